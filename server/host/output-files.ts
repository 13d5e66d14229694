// Writes output files atomically, and never over a file that the source loads.
import { accessSync, constants, existsSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { writeFileSync as writeAtomically } from "atomically";

/**
 * Writes through a temporary file, so that a failure leaves an existing file unchanged. Symbolic links and the mode
 * are kept. The rename is retried for a second, since Windows rejects it while another program has the file open.
 */
export function replaceFile(path: string, content: string | Uint8Array): void {
  accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  // The library's own write ignores a short count, and would install a truncated file when the disk is full.
  writeAtomically(path, undefined, { tmpCreated: (temporaryPath) => writeFileSync(temporaryPath, content) });
}

const LOCKED = "another program has it open, or it is read-only; close it there and try again";
const WRITE_ERROR_REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such directory",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
  EBUSY: LOCKED,
  EPERM: LOCKED,
};

/** The cause of an error that `replaceFile` threw, for a message to the user. */
export function describeWriteError(error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return WRITE_ERROR_REASONS[code] ?? message;
}

function isSameFile(first: string, second: string): boolean {
  return existsSync(first) && existsSync(second) && realpathSync.native(first) === realpathSync.native(second);
}

/** Writes what was made from the file `source`, and never over it. Gives the reason if it fails. */
export function saveOutput(path: string, content: string | Uint8Array, source?: string): string | undefined {
  const failure = (reason: string): string => `cannot write ${resolve(path)}: ${reason}`;
  try {
    if (source && isSameFile(path, source)) return failure("it is the source file; choose another name");
    if (existsSync(path) && !statSync(path).isFile()) return failure("it is not a regular file");
    replaceFile(path, content);
    return undefined;
  } catch (error) {
    return failure(describeWriteError(error));
  }
}

/** Equal for all paths of one file: through symbolic and hard links, and in any case where case is ignored. */
function getFileIdentity(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** The error message if `outputPath` is the same file as one of `loadedPaths`. */
export function findOverwriteError(outputPath: string, loadedPaths: readonly string[]): string | undefined {
  const identity = getFileIdentity(outputPath);
  const loadedPath = identity && loadedPaths.find((path) => getFileIdentity(path) === identity);
  return loadedPath && `cannot write ${resolve(outputPath)}: the source loads ${loadedPath}; choose another name`;
}
