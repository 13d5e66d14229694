/**
 * `shape`: sizes do not fit. `argument`: a wrong value or kind. `numeric`: a valid question with no answer.
 * `limit`: too large or too long. `file`: unreadable data.
 */
export type ErrorCode = "shape" | "argument" | "numeric" | "limit" | "file";

/** An error in the user's input. Any other exception is an internal error. */
export class SsmError extends Error {
  /** @param parameter The invalid parameter, as the language names it; the diagnostic then marks that argument. */
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly parameter?: string,
  ) {
    super(message);
    this.name = "SsmError";
  }
}

/** A name of a loaded .ssm file has no value because a statement that assigns to it was rejected. */
export class RejectedAssignmentError extends SsmError {}

/** Whether `error` is a `RejectedAssignmentError` or wraps one. */
export function isRejectedAssignment(error: unknown): boolean {
  return error instanceof RejectedAssignmentError || (error instanceof SsmError && isRejectedAssignment(error.cause));
}

/** Unwinds work that an edit made stale. Code that catches errors must let it pass. */
export class CancellationError extends Error {
  constructor() {
    super("cancelled");
    this.name = "Cancelled";
  }
}

/**
 * The result of `compute`, or the error that says why these inputs have none. Limits, rejected assignments and
 * cancellation pass through.
 */
export function tryCompute<T>(compute: () => T): T | SsmError {
  try {
    return compute();
  } catch (error) {
    if (error instanceof SsmError && error.code !== "limit" && !isRejectedAssignment(error)) return error;
    throw error;
  }
}
