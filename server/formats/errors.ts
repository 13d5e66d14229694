// What every reader says of a bad file. "It" is the file or the variable, which `load` names.
import { SsmError } from "../core/base/errors";
import { createLimitError, limits } from "../core/base/limits";

const MAX_NESTING = 64;

export const createCorruptFileError = (reason: string): SsmError => new SsmError("file", `it is corrupt: ${reason}`);

export const createTruncatedFileError = (missing?: number): SsmError =>
  new SsmError("file", `it is truncated${missing ? `: ${missing} bytes are missing` : ""}`);

export const createLineError = (line: number, problem: string): SsmError =>
  new SsmError("file", `line ${line} ${problem}`);

/** A piece of the file, short enough for a message. */
export const truncateForMessage = (text: string): string =>
  `"${(text.length > 40 ? `${text.slice(0, 39)}…` : text).replace(/\p{Cc}/gu, " ")}"`;

export function checkDecompressedSize(bytes: number): void {
  const megabytes = Math.ceil(bytes / 2 ** 20);
  if (!(bytes <= limits.fileMegabytes * 2 ** 20))
    throw createLimitError(`it decompresses to ${megabytes} MB`, "fileMegabytes");
}

export function checkNestingDepth(depth: number): void {
  if (depth > MAX_NESTING) throw new SsmError("limit", `its cells or structs are nested more than ${MAX_NESTING} deep`);
}

/** The size of the matrix in which all dimensions after the first are merged. */
export const mergeTrailingDimensions = ([rows = 1, ...others]: readonly number[]): [rows: number, cols: number] => [
  rows,
  others.reduce((product, size) => product * size, 1),
];

export function toMatrixSize(dimensions: readonly number[]): [rows: number, cols: number] {
  if (dimensions.slice(2).some((size) => size !== 1)) {
    throw new SsmError("file", `it is a ${dimensions.join("×")} array, and only matrices can be read`);
  }
  return [dimensions[0] ?? 1, dimensions[1] ?? 1];
}
