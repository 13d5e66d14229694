// What the factorisations that improve one factor at a time share.
import { countOperations, emitWarning, type SuggestedFix } from "../base/execution-context";
import { formatCount } from "../base/format";
import type { Matrix } from "../dense/matrix";

export interface StoppingCriteria {
  /** 0 asks for exactly `maxIterations`. */
  readonly tol: number;
  readonly maxIterations: number;
}

export interface ConvergenceHistory {
  readonly residuals: readonly number[];
  readonly iterations: number;
  readonly converged: boolean;
}

export const getLastResidual = (history: readonly number[]): number => history[history.length - 1];

/** The fit is good enough, or what is minimised has stopped changing. */
export function hasConverged(tol: number, residuals: readonly number[], costs = residuals): boolean {
  const previous = costs[costs.length - 2];
  const isStagnant = Number.isFinite(previous) && Math.abs(previous - getLastResidual(costs)) <= tol * previous;
  return tol > 0 && (getLastResidual(residuals) <= tol || isStagnant);
}

export function warnIfImproving(
  task: string,
  step: "iteration" | "sweep",
  { converged, iterations }: ConvergenceHistory,
  { tol }: StoppingCriteria,
  fasterMethod?: string,
): void {
  if (converged || tol === 0) return;
  const suggestedLimit = Math.max(1000, 10 * iterations);
  const suggestedFixes: SuggestedFix[] = [
    { title: `Allow ${suggestedLimit} ${step}s`, options: { max_iter: String(suggestedLimit) } },
  ];
  if (fasterMethod)
    suggestedFixes.unshift({ title: `Use method "${fasterMethod}"`, options: { method: `"${fasterMethod}"` } });
  const hint = fasterMethod ? `raise max_iter or use "${fasterMethod}"` : "raise max_iter or tol";
  emitWarning(
    "not-converged",
    `${task} was still improving after ${formatCount(iterations, step)}; ${hint}`,
    suggestedFixes,
  );
}

/** The first of `runs` results with the least cost. */
export function selectBestRun<T>(runs: number, run: (runIndex: number) => T, cost: (result: T) => number): T {
  let best = run(0);
  for (let runIndex = 1; runIndex < runs; runIndex++) {
    const result = run(runIndex);
    if (cost(result) < cost(best)) best = result;
  }
  return best;
}

/** Positions from the largest key to the smallest. */
export const argsortDescending = (keys: ArrayLike<number>): number[] =>
  Array.from(keys, (_, k) => k).sort((a, b) => keys[b] - keys[a]);

/**
 * One pass of hierarchical alternating least squares toward U·Q = P with U ≥ floor: each column in turn becomes the
 * best one, given the others (Cichocki, Zdunek, Phan and Amari, "Nonnegative Matrix and Tensor Factorizations").
 */
export function updateHalsColumns(start: Matrix, P: Matrix, Q: Matrix, floor: number): Matrix {
  const U = start.copy();
  for (let j = 0; j < U.cols; j++) {
    if (Q.get(j, j) === 0) continue;
    const misfit = P.getColumnView(j).slice();
    for (let l = 0; l < U.cols; l++) {
      countOperations(U.rows);
      const [column, weight] = [U.getColumnView(l), Q.get(l, j)];
      for (let i = 0; i < U.rows; i++) misfit[i] -= column[i] * weight;
    }
    for (let i = 0; i < U.rows; i++) U.set(i, j, Math.max(U.get(i, j) + misfit[i] / Q.get(j, j), floor));
  }
  return U;
}

export function zipMatrices(A: Matrix, B: Matrix, combine: (a: number, b: number) => number): Matrix {
  const result = A.copy();
  for (let k = 0; k < result.data.length; k++) result.data[k] = combine(A.data[k], B.data[k]);
  return result;
}
