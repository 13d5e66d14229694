import { CancellationError, SsmError } from "../core/base/errors";
import { runWithHooks } from "../core/base/execution-context";
import { getActiveTime } from "../core/base/suspension";
import type { Evaluation } from "../runtime/evaluation";
import type { StatementNode } from "../runtime/program";

class DeadlineExceeded extends CancellationError {}

export const TIMED_OUT = Symbol("too slow");

/** Optional work that the user is waiting for: its result, the error that says why there is none, or `TIMED_OUT`. */
export function runWithDeadline<T>(
  evaluation: Evaluation,
  statementNode: StatementNode,
  ms: number,
  work: (timedEngine: Evaluation["engine"]) => T,
): T | SsmError | typeof TIMED_OUT {
  const deadline = getActiveTime() + ms;
  const checkpoint = (): void => {
    evaluation.engine.poll?.();
    if (getActiveTime() > deadline) throw new DeadlineExceeded();
  };
  try {
    return evaluation.within(statementNode, () =>
      runWithHooks({ throwIfCancelled: checkpoint }, () => work({ ...evaluation.engine, poll: checkpoint })),
    );
  } catch (error) {
    if (error instanceof SsmError) return error;
    if (error instanceof DeadlineExceeded) return TIMED_OUT;
    throw error;
  }
}

/** The result of `runWithDeadline`, if it has one. */
export function getResultIfSuccessful<T>(result: T | SsmError | typeof TIMED_OUT): T | undefined {
  return result === TIMED_OUT || result instanceof SsmError ? undefined : result;
}
