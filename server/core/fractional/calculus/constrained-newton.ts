// Minimization by a modified Newton method, with at most one equality constraint. Every iterate is feasible.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { getColumnRange } from "../../dense/blocks";
import { combineLinearly, plus, scale, symmetrize } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, maxAbs } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { qr } from "../../dense/qr";
import { computeSymmetricEigen } from "../../dense/symmetric-eigen";
import { realDot } from "../../krylov/vectors";
import { backtrack, solveNewton, type NewtonProblem } from "../../optimization/newton";
import type { IterationResult, StoppingCriteria } from "../equations/iteration";

export interface SecondOrderDerivatives {
  readonly gradient: Matrix;
  readonly hessian: Matrix;
  /** The sum of the sizes of what makes up the value, against which rounding is measured. */
  readonly size: number;
}

/** A function of a column. Its value is NaN where it has none. */
export interface SmoothFunction {
  value(c: Matrix): number;
  differentiate(c: Matrix): SecondOrderDerivatives;
}

/** A point this many times farther out than the start is on its way to infinity. */
const DIVERGENCE_RATIO = 1e12;
/** Curvatures, relative to the largest: what counts as none, and what differences cannot tell from none. */
const [ZERO_CURVATURE, CURVATURE_NOISE] = [1e-12, 1e-6];

/** The point where the constraint is 0, by Newton steps along its gradient. */
function restoreFeasibility(constraint: SmoothFunction | undefined, start: Matrix): Matrix | undefined {
  if (!constraint) return start;
  if (!Number.isFinite(constraint.value(start))) return undefined;
  const problem: NewtonProblem = {
    computeResidual: (c) => Float64Array.of(constraint.value(Matrix.column(c))),
    linearize(c, [violation]) {
      const { gradient, size } = constraint.differentiate(Matrix.column(c));
      const step = scale(gradient, violation / frobeniusNorm(gradient) ** 2).data;
      return {
        getTermSizes: () => Float64Array.of(size),
        computeStep: () => ({ step, meritFunctions: step.every(Number.isFinite) ? [maxAbs] : [] }),
      };
    },
  };
  const { z, converged } = solveNewton(problem, start.data, { maxIterations: 60, backwardTolerance: 1e-14 });
  return converged ? Matrix.column(z) : undefined;
}

/** The lowest-cost point that meets the constraint, from the start and from either side of it, where its gradient may be 0. */
function findFeasibleStart(cost: SmoothFunction, constraint: SmoothFunction | undefined, start: Matrix): Matrix {
  const perturbation = Matrix.build(start.rows, 1, (i) => 0.1 ** (i + 1));
  const starts = constraint ? [start, plus(start, perturbation), combineLinearly(1, start, -1, perturbation)] : [start];
  const result = starts
    .flatMap((c) => restoreFeasibility(constraint, c) ?? [])
    .filter((c) => Number.isFinite(cost.value(c)));
  if (result.length > 0) return result.reduce((best, c) => (cost.value(c) < cost.value(best) ? c : best));
  if (constraint) throw new SsmError("numeric", "no curve was found on which the constraint has that level", "level");
  throw new SsmError("numeric", "L is not finite on the straight line that the search starts from", "L");
}

interface Proposal {
  readonly newton: Matrix;
  /** The predicted decrease of the cost, relative to the cost's size. */
  readonly predictedDecrease: number;
  /** A direction in which the cost curves down. */
  readonly negativeCurvatureDirection?: Matrix;
  readonly size: number;
}

/** Newton's step on the Lagrangian, along the constraint, with each curvature replaced by its size. */
function computeNewtonStep(cost: SmoothFunction, constraint: SmoothFunction | undefined, c: Matrix): Proposal {
  const { gradient, size, hessian } = cost.differentiate(c);
  let [tangentBasis, curvature] = [Matrix.identity(c.rows), hessian];
  const constraintDerivatives = constraint?.differentiate(c);
  if (constraintDerivatives && frobeniusNorm(constraintDerivatives.gradient) > 0) {
    const multiplier =
      -realDot(gradient.data, constraintDerivatives.gradient.data) / frobeniusNorm(constraintDerivatives.gradient) ** 2;
    tangentBasis = getColumnRange(qr(constraintDerivatives.gradient, { full: true }).Q, 1);
    curvature = combineLinearly(1, hessian, multiplier, constraintDerivatives.hessian);
  }
  if (tangentBasis.cols === 0) return { newton: new Matrix(c.rows, 1), predictedDecrease: 0, size };
  const { values, vectors } = computeSymmetricEigen(
    symmetrize(transposeTimes(tangentBasis, times(curvature, tangentBasis))),
  );
  const directions = times(tangentBasis, vectors);
  const derivatives = transposeTimes(directions, gradient).data;
  const floor = ZERO_CURVATURE * maxAbs(values) || maxAbs(derivatives) || 1;
  const lengths = derivatives.map((derivative, k) => -derivative / Math.max(Math.abs(values[k]), floor));
  const lowest = values.indexOf(Math.min(...values));
  const hasNegativeCurvature = values[lowest] < -CURVATURE_NOISE * maxAbs(values);
  return {
    newton: times(directions, Matrix.column(lengths)),
    predictedDecrease: -realDot(derivatives, lengths) / 2 / (size || 1),
    negativeCurvatureDirection: hasNegativeCurvature
      ? scale(Matrix.column(directions.getColumnView(lowest)), derivatives[lowest] > 0 ? -1 : 1)
      : undefined,
    size,
  };
}

/** The step is halved until the cost is below `maxCost`, or doubled while it goes on falling. */
function searchLine(
  at: (length: number) => { c: Matrix; cost: number } | undefined,
  maxCost: number,
  maxNorm: number,
): Matrix | undefined {
  const accepted = backtrack((length) => {
    const best = at(length);
    return best && best.cost < maxCost ? { length, best } : undefined;
  });
  if (!accepted) return undefined;
  let { length, best } = accepted;
  while (length >= 1) {
    if (frobeniusNorm(best.c) > maxNorm || best.cost === -Infinity) {
      throw new SsmError("numeric", "the cost has no minimum: it is unbounded below", "L");
    }
    const farther = at((length *= 2));
    if (!(farther && farther.cost < best.cost)) break;
    best = farther;
  }
  return best.c;
}

/**
 * Whether the cost only tends to its value at `c` along the ray from `start`, as exp(x) does. It then stays level beyond
 * `c`. So does a cost with a flat minimum, but that reaches the level abruptly and not by rounding.
 */
function isAsymptote(cost: SmoothFunction, constraint: SmoothFunction | undefined, start: Matrix, c: Matrix): boolean {
  const minCost = cost.value(c);
  const getExcess = (fraction: number): number => {
    const point = restoreFeasibility(constraint, combineLinearly(1 - fraction, start, fraction, c));
    return point ? cost.value(point) - minCost : NaN;
  };
  const drop = getExcess(0);
  const rounding = 1e-13 * drop + 8 * Number.EPSILON * Math.abs(minCost);
  if (!(drop > 1e6 * rounding && [1.5, 2].every((fraction) => getExcess(fraction) <= 1e-9 * drop))) return false;
  let [low, high] = [0, 1];
  for (let count = 0; count < 20; count++) {
    const middle = (low + high) / 2;
    [low, high] = getExcess(middle) > rounding ? [middle, high] : [low, middle];
  }
  return getExcess(0.8 * high) <= 1e4 * rounding;
}

/** From the origin, in coordinates where 1 is a typical magnitude. The residuals are the sizes of Newton's steps, relative to the point. */
export function minimizeSmooth(
  cost: SmoothFunction,
  constraint: SmoothFunction | undefined,
  unknowns: number,
  { tol, maxIterations }: StoppingCriteria,
): IterationResult & { c: Matrix } {
  let c = findFeasibleStart(cost, constraint, new Matrix(unknowns, 1));
  const start = c;
  const maxNorm = DIVERGENCE_RATIO * Math.max(1, frobeniusNorm(c));
  const residuals: number[] = [];
  let converged = false;
  while (residuals.length < maxIterations && !(converged && tol > 0)) {
    throwIfCancelled();
    const { newton, predictedDecrease, negativeCurvatureDirection, size } = computeNewtonStep(cost, constraint, c);
    const move = (step: Matrix, maxCost: number): Matrix | undefined => {
      const at = (length: number): { c: Matrix; cost: number } | undefined => {
        const trial = restoreFeasibility(constraint, combineLinearly(1, c, length, step));
        return trial && { c: trial, cost: cost.value(trial) };
      };
      return searchLine(at, maxCost, maxNorm);
    };
    const residual = frobeniusNorm(newton) / Math.max(1, frobeniusNorm(c));
    residuals.push(residual);
    const next = residual > tol && predictedDecrease > Number.EPSILON ? move(newton, cost.value(c)) : undefined;
    // A stationary point may be a saddle.
    const lower =
      next ?? (negativeCurvatureDirection && move(negativeCurvatureDirection, cost.value(c) - 1e-10 * size));
    converged = !lower && (residual <= Math.max(tol, CURVATURE_NOISE) || predictedDecrease < 1e-10);
    if (!lower && tol > 0) break;
    c = lower ?? c;
  }
  // The second ray moves only the first coefficient, since other terms of the cost may hold the rest at their optimum.
  const origins = c.rows > 0 && tol > 0 ? [start, Matrix.column(c.data.with(0, start.data[0]))] : [];
  if (origins.some((origin) => isAsymptote(cost, constraint, origin, c))) {
    throw new SsmError(
      "numeric",
      "the cost has no minimum: it only approaches its infimum as x grows without bound",
      "L",
    );
  }
  return { c, converged, iterations: residuals.length, residuals };
}
