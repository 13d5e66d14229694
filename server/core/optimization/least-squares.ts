// Nonlinear least squares with bounds, by the Levenberg–Marquardt method.
//
// The variables are scaled by the norms of the Jacobian's columns (Moré, "The Levenberg-Marquardt algorithm:
// implementation and theory"), so neither the steps nor the stopping tests depend on the units of x or r.
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { getBlock, getColumnViews, selectColumns } from "../dense/blocks";
import { scaleColumns } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeColumnNorms, vectorNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { computeTriangularFactor } from "../dense/streaming-qr";
import { svd } from "../dense/svd";
import { approximateJacobian, withNaNOnError, type VectorFunction } from "./finite-differences";

export interface LeastSquaresProblem {
  /** r(x), of constant length. A non-finite entry or an SsmError at a trial point rejects that step. */
  readonly computeResidual: VectorFunction;
  /** ∂r/∂x at `x`, whose residual is `r`. The default is central differences. */
  computeJacobian?(x: Float64Array, r: Float64Array): Matrix;
  /** In place of `computeJacobian`, where J is too tall to store: the square triangular QR factor of [J r]. */
  factorJacobian?(x: Float64Array, r: Float64Array): Matrix;
}

export interface LeastSquaresOptions {
  /** The maximum count of accepted steps. The default is 200. */
  readonly maxIterations?: number;
  /**
   * Converged once a Gauss–Newton step would lower ‖r‖² by less than this fraction, or several consecutive steps have
   * each done so. The default is 1e-14.
   */
  readonly costTolerance?: number;
  /** Converged once the scaled Gauss–Newton step is below this fraction of the scaled x. The default is 1e-12. */
  readonly stepTolerance?: number;
  /** Converged once ‖r‖ is at most this. The default is 0. */
  readonly residualTolerance?: number;
  /** r is evaluated only within these bounds, which may be infinite. The start is projected onto them. */
  readonly bounds?: { readonly lower: ArrayLike<number>; readonly upper: ArrayLike<number> };
  /** The typical magnitude of each variable, for the default differences. The default is |start|, or 1 where that is 0. */
  readonly scales?: ArrayLike<number>;
}

export interface LeastSquaresResult {
  readonly x: Float64Array;
  readonly residual: Float64Array;
  /** ‖residual‖². */
  readonly cost: number;
  /** R, square and upper triangular, with RᵀR = JᵀJ at `x`. */
  readonly jacobianFactor: Matrix;
  /** False if `maxIterations` was reached. True means a stationary point, whose residual need not be zero. */
  readonly converged: boolean;
  readonly iterations: number;
}

const INITIAL_DAMPING = 1e-4;
/** Singular values of the scaled Jacobian below this fraction of the largest are treated as zero. */
const RANK_TOLERANCE = 1e-13;
/** The smallest ratio of actual to predicted decrease at which a step is accepted. */
const MIN_GAIN_RATIO = 1e-4;
const MAX_REJECTED_STEPS = 40;
const MAX_STALLED_STEPS = 5;

/** The linearized problem min ‖R·step + projectedResidual‖ over the variables that are free to move. */
class DampedStepSolver {
  private readonly values: Float64Array;
  private readonly V: Matrix;
  private readonly coefficients: Float64Array;

  constructor(
    R: Matrix,
    projectedResidual: Matrix,
    private readonly columnScales: Float64Array,
    private readonly freeIndices: readonly number[],
  ) {
    const inverseScales = freeIndices.map((j) => 1 / columnScales[j]);
    const { U, values, V } = svd(scaleColumns(selectColumns(R, freeIndices), inverseScales));
    [this.values, this.V] = [values, V];
    this.coefficients = transposeTimes(U, projectedResidual).data.map((coefficient, k) =>
      values[k] > RANK_TOLERANCE * values[0] ? coefficient : 0,
    );
  }

  /** The norm of the part of the residual that an undamped step removes. */
  getReducibleNorm(): number {
    return vectorNorm(this.coefficients);
  }

  computeStep(damping: number): Float64Array {
    const { values, coefficients, columnScales } = this;
    const weights = coefficients.map((entry, k) => entry && (-entry * values[k]) / (values[k] ** 2 + damping));
    const scaledStep = times(this.V, Matrix.wrapColumn(weights)).data;
    const step = new Float64Array(columnScales.length);
    this.freeIndices.forEach((j, k) => (step[j] = scaledStep[k] / columnScales[j]));
    return step;
  }
}

function createJacobianFactorizer(
  problem: LeastSquaresProblem,
  start: Float64Array,
  { bounds, scales = start.map((entry) => Math.abs(entry) || 1) }: LeastSquaresOptions,
): (x: Float64Array, r: Float64Array) => Matrix {
  return (x, r) => {
    if (problem.factorJacobian) return problem.factorJacobian(x, r);
    const J =
      problem.computeJacobian?.(x, r) ??
      approximateJacobian(withNaNOnError(problem.computeResidual, r.length), x, r.length, { scales, bounds, value: r });
    const index = J.data.findIndex((entry) => !Number.isFinite(entry));
    if (index < 0) return computeTriangularFactor([...getColumnViews(J), r]);
    const [row, column] = [(index % J.rows) + 1, Math.floor(index / J.rows) + 1];
    throw new SsmError("numeric", `the derivative of residual ${row} with respect to variable ${column} is not finite`);
  };
}

/**
 * Finds a local minimum of ‖r(x)‖² from `start`. There may be fewer residuals than variables, and the Jacobian may be
 * rank deficient: each step has the least scaled norm.
 *
 * @throws SsmError if r(start) or a Jacobian is not finite. Errors of `computeResidual` at `start` propagate.
 */
export function solveNonlinearLeastSquares(
  problem: LeastSquaresProblem,
  start: ArrayLike<number>,
  options: LeastSquaresOptions = {},
): LeastSquaresResult {
  const { maxIterations = 200, costTolerance = 1e-14, stepTolerance = 1e-12, residualTolerance = 0, bounds } = options;
  const project = (point: Float64Array): Float64Array =>
    bounds ? point.map((entry, j) => Math.min(Math.max(entry, bounds.lower[j]), bounds.upper[j])) : point;
  const n = start.length;
  let x = project(Float64Array.from(start));
  let residual = problem.computeResidual(x);
  let norm = vectorNorm(residual);
  if (!Number.isFinite(norm)) throw new SsmError("numeric", "the residual is not finite at the starting point");
  const factorJacobian = createJacobianFactorizer(problem, x, options);
  const columnScales = new Float64Array(n);
  const getScaledNorm = (vector: Float64Array): number => vectorNorm(vector.map((entry, j) => entry * columnScales[j]));
  let [damping, stalledCount] = [INITIAL_DAMPING, 0];

  for (let iterations = 0; ; iterations++) {
    const factor = factorJacobian(x, residual);
    const [R, projectedResidual] = [getBlock(factor, 0, n, 0, n), getBlock(factor, 0, n, n, n + 1)];
    const createResult = (converged: boolean): LeastSquaresResult => {
      return { x, residual, cost: norm ** 2, jacobianFactor: R, converged, iterations };
    };
    // A scale may halve per iteration, so that a start with huge derivatives does not freeze its variable.
    computeColumnNorms(R).forEach((columnNorm, j) => (columnScales[j] = Math.max(columnScales[j] / 2, columnNorm)));
    const gradient = transposeTimes(R, projectedResidual).data;
    const isBlocked = (j: number, direction: number): boolean =>
      bounds !== undefined && (direction < 0 ? x[j] <= bounds.lower[j] : direction > 0 && x[j] >= bounds.upper[j]);
    const freeIndices = [...x.keys()].filter((j) => columnScales[j] > 0 && !isBlocked(j, -gradient[j]));
    if (norm <= residualTolerance || freeIndices.length === 0 || stalledCount >= MAX_STALLED_STEPS)
      return createResult(true);
    const solver = new DampedStepSolver(R, projectedResidual, columnScales, freeIndices);
    if ((solver.getReducibleNorm() / norm) ** 2 <= costTolerance) return createResult(true);
    if (getScaledNorm(solver.computeStep(0)) <= stepTolerance * getScaledNorm(x)) return createResult(true);
    if (iterations >= maxIterations) return createResult(false);

    for (let rejectedCount = 0, growth = 2; ; rejectedCount++, damping *= growth, growth *= 2) {
      throwIfCancelled();
      let step = solver.computeStep(damping);
      // A variable at a bound that the step would cross is held, and the others are solved for without it.
      const movable = freeIndices.filter((j) => !isBlocked(j, step[j]));
      if (movable.length > 0 && movable.length < freeIndices.length)
        step = new DampedStepSolver(R, projectedResidual, columnScales, movable).computeStep(damping);
      const trial = project(x.map((entry, j) => entry + step[j]));
      const change = times(R, Matrix.wrapColumn(trial.map((entry, j) => entry - x[j]))).data;
      // Relative to ‖r‖², which may overflow or underflow.
      const predictedDecrease = change.reduce(
        (sum, entry, k) => sum - (entry / norm) * ((2 * projectedResidual.data[k] + entry) / norm),
        0,
      );
      // No representable step lowers the cost: x is stationary to the accuracy of r.
      if (rejectedCount > MAX_REJECTED_STEPS || vectorNorm(change) <= Number.EPSILON * norm) return createResult(true);
      if (!(predictedDecrease > 0)) continue;
      const trialResidual = tryCompute(() => problem.computeResidual(trial));
      if (trialResidual instanceof SsmError) continue;
      const trialNorm = vectorNorm(trialResidual);
      const gainRatio = (1 - (trialNorm / norm) ** 2) / predictedDecrease;
      if (!(gainRatio > MIN_GAIN_RATIO)) continue;
      stalledCount = gainRatio * predictedDecrease <= costTolerance ? stalledCount + 1 : 0;
      [x, residual, norm] = [trial, trialResidual, trialNorm];
      damping = Math.max(damping * Math.max(0.1, 1 - (2 * gainRatio - 1) ** 3), RANK_TOLERANCE ** 2);
      break;
    }
  }
}
