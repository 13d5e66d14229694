// The stopping criteria and the convergence report of the fractional solvers.
import { emitWarning } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";

export interface StoppingCriteria {
  /** With 0, exactly `maxIterations` steps run, and there is no warning. */
  readonly tol: number;
  readonly maxIterations: number;
}

export interface IterationResult {
  readonly converged: boolean;
  readonly iterations: number;
  readonly residuals: readonly number[];
}

/** Offers more iterations where the residuals were still falling when they ran out. */
export function warnIfNotConverged(
  run: IterationResult,
  stopping: Partial<StoppingCriteria> & Pick<StoppingCriteria, "maxIterations">,
  failure: string,
  hint: string,
): void {
  if (run.converged || stopping.tol === 0) return;
  const { residuals, iterations } = run;
  const [halfway, last] = [residuals[Math.floor((residuals.length - 1) / 2)], residuals.at(-1) ?? NaN];
  const recentMax = residuals.slice(-Math.ceil(residuals.length / 10)).reduce((max, value) => Math.max(max, value), 0);
  const isDecreasing = iterations >= stopping.maxIterations && !(residuals.length > 2 && recentMax > 0.9 * halfway);
  const suggestedLimit = Math.max(200, 5 * stopping.maxIterations);
  emitWarning(
    "not-converged",
    `${failure} after ${formatCount(iterations, "iteration")} (residual ${formatNumber(last, 2)}); ${isDecreasing ? "raise max_iter" : hint}`,
    isDecreasing
      ? [{ title: `Allow ${suggestedLimit} iterations`, options: { max_iter: String(suggestedLimit) } }]
      : [],
  );
}
