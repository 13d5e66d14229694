// The steps that projection and balancing methods share.
import { computeTruncationBounds, type Balancing } from "../analysis/balancing";
import { getCompactModel } from "../analysis/large/gramians";
import { addRealizations, splitStable, subtractRealizations } from "../analysis/split";
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { minus, plus, scaleColumns, shiftDiagonal, symmetrize } from "../dense/entrywise";
import { lu, solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { getDcPoint } from "../systems/factorize";
import { isStateSpace } from "../systems/linear-system";
import { project, type Realization } from "../systems/realization";
import { updateProblem, type MethodResult, type ReductionProblem } from "./method";

export type OrderTarget = Pick<ReductionProblem, "order" | "tol">;

export interface StableResult extends MethodResult {
  readonly model: Realization;
  /** The values by which the method ranks the states of the stable part. They become the detail `hsv`. */
  readonly hsv?: readonly number[];
}

type ReduceStable = (stable: Realization, target: OrderTarget) => StableResult;

/** Reduces the stable part, and keeps the rest as it is. The modes that are kept count toward the order. */
export function reduceStablePart(
  problem: OrderTarget & Pick<ReductionProblem, "realization">,
  reduceStable: ReduceStable,
  alternative = "coprime",
): MethodResult {
  return reduceAndRecombine(
    splitStable(problem.realization),
    problem,
    reduceStable,
    `, or use method="${alternative}"`,
  );
}

function reduceAndRecombine(
  { stable, unstable }: Record<"stable" | "unstable", Realization>,
  { order, tol }: OrderTarget,
  reduceStable: ReduceStable,
  otherwise = "",
): MethodResult {
  const kept = unstable.A.rows;
  if (order < kept) {
    const problem = `the system has ${formatCount(kept, "unstable or marginal pole")}, which this method keeps`;
    throw new SsmError("argument", `${problem}; order must be at least ${kept}${otherwise}`, "order");
  }
  const { model, hsv, details, notes = [], bound } = reduceStable(stable, { order: order - kept, tol });
  return {
    model: addRealizations(model, unstable),
    bound,
    details: { ...details, hsv: hsv && Matrix.column([...new Array<number>(kept).fill(Infinity), ...hsv]) },
    notes: kept > 0 ? [...notes, `It keeps the original's ${formatCount(kept, "unstable or marginal pole")}.`] : notes,
    difference: subtractRealizations(stable, model),
  };
}

/** The problem at the order that an option settles, which `order` must not contradict. */
export function withImpliedOrder(problem: ReductionProblem, order: number, option: string): ReductionProblem {
  if (!problem.hasOrder || problem.order === order) return updateProblem(problem, { order });
  throw new SsmError(
    "argument",
    `${option} gives order ${order}, but order is ${problem.order}; leave order out`,
    "order",
  );
}

/** `getUnsupportedReason` for methods that are defined on all of the user's states. */
export const getSingularMassReason = ({ system, realization }: ReductionProblem): string | undefined =>
  isStateSpace(system) && realization.A.rows < system.states ? "needs a nonsingular E" : undefined;

/**
 * `reduceStablePart` for a method that starts from the balanced realization. That of a sparse model comes from
 * low-rank Gramians, and has only the states that are not negligible.
 */
export function reduceFromBalancedForm(problem: ReductionProblem, reduceStable: ReduceStable): MethodResult {
  const compact = problem.sparse && getCompactModel(problem.sparse);
  if (!compact) return reduceStablePart(problem, reduceStable);
  const { order, tol } = problem;
  const target = { order, tol: tol && Math.max(0, tol - compact.bound) };
  const { model: stable, unstable } = compact;
  const { hsv, ...result }: MethodResult & Pick<StableResult, "hsv"> = unstable
    ? reduceAndRecombine({ stable, unstable }, target, reduceStable)
    : reduceStable(stable, target);
  const { details, notes = [], bound } = result;
  const bounded = bound !== undefined && compact.converged;
  const source = `Low-rank ADI gave ${formatCount(compact.model.A.rows, "Hankel value")} in ${formatCount(compact.residuals.length, "step")}`;
  return {
    ...result,
    bound: bounded ? bound + compact.bound : undefined,
    details: { hsv: hsv && Matrix.column(hsv), ...details },
    notes: [...notes, bounded ? `${source}; the bound counts only those that were computed.` : `${source}.`],
  };
}

/** The order asked for, or the smallest whose bound meets `tol`; never past the numerical rank. */
export function chooseOrder({ values, rank }: Balancing, { order, tol }: OrderTarget): number {
  const enough = tol === undefined ? order : computeTruncationBounds(values).findIndex((bound) => bound <= tol);
  return Math.min(order, enough, rank);
}

/** Keeps the first `order` balanced states; the others are dropped, or with `matchDc` held in their steady state. */
export function truncateBalanced(
  system: Realization,
  balancing: Balancing,
  order: number,
  matchDc = false,
): Realization {
  const { left, right } = balancing.bases(order);
  return matchDc ? projectKeepingDc(system, left, right) : project(system, left, right);
}

/**
 * Singular perturbation, as the projection of the reciprocal system G(1/s) (Fernando and Nicholson, 1982).
 * That needs no basis for the dropped states, which are the ones that cannot be balanced accurately.
 */
export function projectKeepingDc(system: Realization, W: Matrix, V: Matrix): Realization {
  const { A, B, C, D, dt } = system;
  const shift = getDcPoint(dt).re;
  const factors = lu(shiftDiagonal(A, -shift));
  const [steadyV, steadyB] = [factors.solve(V), factors.solve(B)];
  const reducedA = solve(transposeTimes(W, steadyV), Matrix.identity(V.cols));
  const reducedC = times(C, steadyV, reducedA);
  const reachedB = transposeTimes(W, steadyB);
  return {
    A: shiftDiagonal(reducedA, shift),
    B: times(reducedA, reachedB),
    C: reducedC,
    D: plus(minus(D, times(C, steadyB)), times(reducedC, reachedB)),
    dt,
  };
}

/** Z with ZZᵀ = the symmetric part of X, which is semidefinite but for rounding. */
export function computeSemidefiniteRoot(X: Matrix): Matrix {
  const { values, vectors } = computeSymmetricEigen(symmetrize(X));
  return scaleColumns(
    vectors,
    values.map((value) => Math.sqrt(Math.max(value, 0))),
  );
}
