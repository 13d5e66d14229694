import { SsmError } from "./errors";
import { reserveMemory, throwIfCancelled } from "./execution-context";

/** Each is the setting `ssm.limits.NAME`. */
export interface Limits {
  /** Entries of one dense matrix, or nonzeros of a sparse one. */
  matrixElements: number;
  /** Size of a loaded file, after decompression. */
  fileMegabytes: number;
  secondsPerDefinition: number;
  /** All values of one file and of the files that it loads, with the intermediate results of a statement. */
  memoryMegabytes: number;
  /** Results kept between edits. */
  cacheMegabytes: number;
  /** That one computation may use. */
  threads: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  matrixElements: 25_000_000,
  fileMegabytes: 512,
  secondsPerDefinition: 120,
  memoryMegabytes: 1024,
  cacheMegabytes: 512,
  threads: 8,
};

/** The limits in force in this thread. */
export const limits: Limits = { ...DEFAULT_LIMITS };

export function createLimitError(problem: string, setting: keyof Limits): SsmError {
  return new SsmError(
    "limit",
    `${problem}; the setting ssm.limits.${setting} (now ${limits[setting]}) raises the limit`,
  );
}

/**
 * Call before allocating a `rows`×`cols` matrix. An empty one counts by its nonzero dimension, which loops still run
 * over.
 * @throws SsmError if it exceeds `limits.matrixElements` or the memory limit.
 */
export function checkAllocationLimit(rows: number, cols: number): void {
  if (!(Math.max(rows, 1) * Math.max(cols, 1) <= limits.matrixElements)) {
    throw createLimitError(`a ${rows}×${cols} matrix is too large to hold`, "matrixElements");
  }
  reserveMemory(rows * cols * Float64Array.BYTES_PER_ELEMENT);
}

export const TOO_LARGE = "too large";

/** The result, or `TOO_LARGE` when it would not fit. */
export function tryWithinLimits<T>(work: () => T): T | typeof TOO_LARGE {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SsmError && error.code === "limit")) throw error;
    // If it was the time that ran out, this says so again.
    throwIfCancelled();
    return TOO_LARGE;
  }
}
