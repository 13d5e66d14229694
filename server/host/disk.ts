// Read-only file system access: regular files, unsaved editor buffers and directory listings.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, realpathSync, statSync, type Dirent, type Stats } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { SsmError } from "../core/base/errors";
import { createLimitError, limits } from "../core/base/limits";
import { decodeText } from "../formats/text";
import type { FileReader } from "../runtime/evaluation";
import { openHdf5 } from "./hdf5/client";

export interface DiskOptions {
  /** Where relative paths start in a document that is not saved yet. */
  readonly baseDirectory?: string;
  /** When given, as in an untrusted workspace, only files inside these directories are read. */
  readonly confinedTo?: readonly string[];
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  ELOOP: "its symbolic links form a cycle",
};

function isInside(directory: string, path: string): boolean {
  const relativePath = relative(directory, path);
  return relativePath !== ".." && !relativePath.startsWith(`..${sep}`) && !isAbsolute(relativePath);
}

/**
 * One spelling per file: symbolic links are resolved, and on a case-insensitive volume (Windows, macOS) the letter
 * case is the stored one. A `path` that does not exist is returned unchanged.
 */
export function getCanonicalPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

export class Disk implements FileReader {
  readonly openHdf5 = openHdf5;

  constructor(protected readonly options: DiskOptions = {}) {}

  resolve(path: string, from: string | undefined): string {
    const directory = from ? dirname(from) : this.options.baseDirectory;
    // Either slash separates directories, so that a file written on Windows works everywhere.
    const portable = path.replaceAll("\\", "/");
    if (directory === undefined && !isAbsolute(portable)) {
      throw new SsmError("file", `"${path}" is relative to this file, so save the file first`);
    }
    const absolute = resolve(directory ?? "", portable);
    // Before any look at the path: on Windows even that contacts the host of a network path.
    this.checkInside(absolute, this.options.confinedTo);
    return absolute;
  }

  stamp(path: string): string {
    try {
      const { size, mtimeMs, ctimeMs } = statSync(path);
      return `${size} ${mtimeMs} ${ctimeMs}`;
    } catch {
      return "unreadable";
    }
  }

  read(path: string): Uint8Array {
    try {
      const target = realpathSync(path);
      this.checkInside(
        target,
        this.options.confinedTo?.map((directory) => realpathSync(directory)),
      );
      checkReadable(path, statSync(target));
      return readFileSync(target);
    } catch (error) {
      if (error instanceof SsmError) throw error;
      const { code = "", message } = error as NodeJS.ErrnoException;
      throw new SsmError("file", `cannot read ${path}: ${REASONS[code] ?? message}`);
    }
  }

  readText(path: string): string {
    const bytes = this.read(path);
    try {
      return decodeText(bytes);
    } catch (error) {
      throw error instanceof SsmError ? new SsmError("file", `cannot read ${path}: ${error.message}`) : error;
    }
  }

  protected checkInside(path: string, directories: readonly string[] | undefined): void {
    if (!directories || directories.some((directory) => isInside(directory, path))) return;
    throw new SsmError("file", `${path} is outside the workspace; trust the workspace to load it`);
  }
}

function checkReadable(path: string, stats: Stats): void {
  if (!stats.isFile()) {
    throw new SsmError(
      "file",
      `cannot read ${path}: it is ${stats.isDirectory() ? "a directory" : "not a regular file"}`,
    );
  }
  const megabytes = stats.size / 2 ** 20;
  if (megabytes > limits.fileMegabytes)
    throw createLimitError(`${path} has ${Math.ceil(megabytes)} MB`, "fileMegabytes");
}

const hashText = (text: string): string => createHash("sha1").update(text).digest("base64");

export class BufferedDisk extends Disk {
  constructor(
    options: DiskOptions,
    private readonly findBuffer: (canonicalPath: string) => string | undefined,
  ) {
    super(options);
  }

  /** The stamp of a .ssm file is the hash of its text, so opening, saving or closing it recomputes nothing. */
  override stamp(path: string): string {
    try {
      return /\.ssm$/i.test(path) ? hashText(this.readText(path)) : super.stamp(path);
    } catch {
      // The statement that loads the file reports why it cannot be read.
      return super.stamp(path);
    }
  }

  override readText(path: string): string {
    const canonicalPath = getCanonicalPath(path);
    const buffer = this.findBuffer(canonicalPath);
    if (buffer === undefined) return super.readText(path);
    this.checkInside(canonicalPath, this.options.confinedTo?.map(getCanonicalPath));
    return buffer;
  }
}

export function readDirectory(directory: string): Dirent[] {
  try {
    return readdirSync(directory, { withFileTypes: true });
  } catch {
    return [];
  }
}

export function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Hidden directories and node_modules are left out, and links to directories are not followed. */
export function findSourceFiles(roots: readonly string[], maxDirectoryCount = Infinity): string[] {
  const directories = new Set(roots);
  const sources: string[] = [];
  for (const directory of directories) {
    for (const entry of readDirectory(directory)) {
      const path = join(directory, entry.name);
      if (!entry.isDirectory()) {
        if (/\.ssm$/i.test(entry.name)) sources.push(path);
      } else if (directories.size < maxDirectoryCount && !entry.name.startsWith(".") && entry.name !== "node_modules") {
        directories.add(path);
      }
    }
  }
  return sources;
}
