// An equilibrium, by damped Gauss–Newton steps on the states and inputs that are not pinned.
import { multiply, subtract } from "../algebra/arithmetic";
import { concatenate } from "../algebra/indexing";
import { solveLinear } from "../algebra/linear-solve";
import { isFiniteNumeric } from "../algebra/numeric";
import { computePseudoInverse } from "../algebra/subspaces";
import { SsmError, tryCompute } from "../base/errors";
import { emitNote, emitWarning, suppressWarnings } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { TOO_LARGE, tryWithinLimits } from "../base/limits";
import { vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { maxAbs, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { createJacobianVectorProduct, type VectorFunction } from "../optimization/finite-differences";
import { solveNewton, type NewtonProblem, type NewtonStep, type ResidualNorm } from "../optimization/newton";
import { createSparseSolver, solveByProducts } from "../simulation/iteration-matrix";
import { findFixedPoint } from "../solvers/extrapolation";
import { sparseAssemble, sparseSelect } from "../sparse/blocks";
import {
  getColumnIndices,
  removeStoredZeros,
  sparseIdentity,
  toSparse,
  withValues,
  type SparseMatrix,
} from "../sparse/sparse-matrix";
import { toDenseMatrix } from "../systems/state-space";
import { range } from "../systems/wiring";
import { approximateJacobians } from "./jacobians";
import { computeDrift, findMaxAbsIndex, getDriftName, rowSumNorm } from "./linearize";
import { checkDefined, concatenateVectors, getSignalName, type Jacobians, type NonlinearSystem } from "./system";

const MIN_DAMPING = 1e-9;
const MAX_DIFFERENCED_STATES = 500;

export interface TrimProblem {
  /** The first guess, which holds the pinned values too. */
  readonly x: Float64Array;
  readonly u: Float64Array;
  /** Positions among the states followed by the inputs. */
  readonly pinned: ReadonlySet<number>;
  /** The demanded value of an output, by its position. */
  readonly demands?: ReadonlyMap<number, number>;
  /** On the residual. Without it the test is relative to the terms of each equation. With 0, exactly `maxIterations` steps are taken. */
  readonly tol?: number;
  readonly maxIterations?: number;
}

export interface Equilibrium {
  readonly x: Float64Array;
  readonly u: Float64Array;
  readonly y: Float64Array;
  readonly converged: boolean;
  /** The largest residual at the start and after each step. */
  readonly residuals: readonly number[];
  /** What led on after the first search had failed: damping by the steps' length, or extrapolating a map's iterates. */
  readonly rescue?: "steps" | "extrapolation";
}

interface TrimResult {
  readonly point: Float64Array;
  readonly r: Float64Array;
  readonly converged: boolean;
  readonly residuals: readonly number[];
}

/** How a damped step is judged: by the residual, by the Newton step, or by the residual of equilibrated equations. */
type Merit = "residual" | "step" | "equilibrated";

interface LinearModel {
  readonly solve: VectorFunction;
  /** ‖∂r/∂z‖∞, or what the products have shown of it. */
  readonly gain: number;
  /** Absent where the Jacobian exceeds the size limit. */
  readonly J?: SparseMatrix;
}

/** Up to this size the singular values are always worth their cost, and up to the second when elimination fails. */
const [MAX_SVD_SIZE, MAX_FALLBACK_SVD_SIZE] = [100, 700];

/** pinv(J)·r: the shortest of the steps that fit best. */
function solveMinimumNorm(J: SparseMatrix, r: Float64Array): Float64Array {
  const [size, right] = [Math.max(J.rows, J.cols), Matrix.column(r)];
  if (J.nonzeros === 0) return new Float64Array(J.cols);
  if (size > MAX_SVD_SIZE) {
    // With full rank, which is the rule, elimination gives the same step.
    const step =
      J.rows === J.cols
        ? createSparseSolver(J)?.(r)
        : tryCompute(() => suppressWarnings(() => (solveLinear(J, right) as Matrix).data));
    if (step && !(step instanceof SsmError)) return step;
  }
  if (size <= MAX_FALLBACK_SVD_SIZE) return times(computePseudoInverse(toDenseMatrix(J)) as Matrix, right).data;
  // The pseudoinverse is the limit of Tikhonov's regularisation.
  const damping = multiply(Matrix.scalar(1e-7 * maxAbs(J.re)), sparseIdentity(J.cols));
  const padded = vstack(right, new Matrix(J.cols, 1));
  return suppressWarnings(() => (solveLinear(concatenate([[J], [damping]]), padded) as Matrix).data);
}

const EQUILIBRATION_SWEEPS = 40;

/**
 * Scales J so that the nonzero entries of each row and column have a geometric mean of 1, which removes their units
 * (Curtis and Reid, "On the Automatic Scaling of Matrices for Gaussian Elimination").
 */
function equilibrate(J: SparseMatrix): { solve: VectorFunction; scaleRows: VectorFunction } {
  const [rows, columns] = [J.rowIndex, getColumnIndices(J)];
  const entries = J.re.slice(0, J.nonzeros);
  const logEntries = entries.map((entry) => Math.log(Math.abs(entry)));
  const averageLogs = (size: number, indices: ArrayLike<number>, getOffset: (k: number) => number): Float64Array => {
    const [sums, counts] = [new Float64Array(size), new Float64Array(size)];
    logEntries.forEach((logEntry, k) => {
      sums[indices[k]] += logEntry - getOffset(k);
      counts[indices[k]]++;
    });
    return sums.map((sum, index) => sum / (counts[index] || 1));
  };
  let [rowLogs, columnLogs]: Float64Array[] = [new Float64Array(J.rows), new Float64Array(J.cols)];
  for (let sweep = 0; sweep < EQUILIBRATION_SWEEPS; sweep++) {
    rowLogs = averageLogs(J.rows, rows, (k) => columnLogs[columns[k]]);
    columnLogs = averageLogs(J.cols, columns, (k) => rowLogs[rows[k]]);
  }
  const [rowSizes, columnSizes] = [rowLogs.map(Math.exp), columnLogs.map(Math.exp)];
  const scaled = withValues(
    J,
    entries.map((entry, k) => entry / rowSizes[rows[k]] / columnSizes[columns[k]]),
  );
  const scaleRows: VectorFunction = (r) => r.map((entry, i) => entry / rowSizes[i]);
  return {
    scaleRows,
    solve: (r) => solveMinimumNorm(scaled, scaleRows(r)).map((entry, j) => entry / columnSizes[j]),
  };
}

/** |∂r/∂z|·|z| */
function getTermSizes(z: Float64Array, { J, gain }: LinearModel, rowCount: number): Float64Array {
  const sizes = new Float64Array(rowCount);
  if (!J) return sizes.fill(gain * maxAbs(z));
  getColumnIndices(J).forEach((column, k) => (sizes[J.rowIndex[k]] += Math.abs(J.re[k] * z[column])));
  return sizes;
}

function computeTrimStep(
  model: LinearModel,
  z: Float64Array,
  r: Float64Array,
  merit: Merit,
  hasTol: boolean,
): NewtonStep {
  if (merit === "equilibrated" && model.J) {
    const { solve, scaleRows } = equilibrate(model.J);
    return {
      step: solve(r),
      meritFunctions: [(residual) => vectorNorm(scaleRows(residual))],
      isAtRoundingLevel: maxAbs(scaleRows(r)) <= 1e-12 * maxAbs(scaleRows(getTermSizes(z, model, r.length))),
    };
  }
  const step = model.solve(r);
  const isNoise = maxAbs(r) <= 1e-12 * model.gain * maxAbs(z);
  const computeMerit: ResidualNorm = (residual) => vectorNorm(merit === "step" ? model.solve(residual) : residual);
  return {
    step,
    meritFunctions: isNoise && maxAbs(step) <= 1e-13 * maxAbs(z) ? [] : [computeMerit],
    // A norm over all equations hides those in small units, so by default it decides only after equilibration.
    isAtRoundingLevel: isNoise && (hasTol || !model.J),
  };
}

class TrimEquations {
  readonly unknowns: readonly number[];
  readonly demands: readonly [output: number, value: number][];
  hasDamped = false;
  /** Set once the Jacobian has not fitted. */
  private byProducts = false;

  constructor(
    private readonly system: NonlinearSystem,
    { pinned, demands = new Map() }: TrimProblem,
  ) {
    this.unknowns = range(0, system.states + system.inputs).filter((k) => !pinned.has(k));
    this.demands = [...demands];
  }

  split(point: Float64Array): [x: Float64Array, u: Float64Array] {
    return [point.slice(0, this.system.states), point.slice(this.system.states)];
  }

  solve(start: Float64Array, tol: number | undefined, maxIterations: number, merit: Merit = "residual"): TrimResult {
    const problem: NewtonProblem = {
      computeResidual: (z) => this.residual(this.withUnknowns(start, z)),
      linearize: (z, r) => {
        const model = this.linearModel(this.withUnknowns(start, z), r);
        return {
          getTermSizes: (point) => getTermSizes(point, model, r.length),
          computeStep: () => computeTrimStep(model, z, r, merit, tol !== undefined),
        };
      },
    };
    const z0 = Float64Array.from(this.unknowns, (k) => start[k]);
    const result = solveNewton(problem, z0, { tol, maxIterations, norm: maxAbs, minDamping: MIN_DAMPING });
    this.hasDamped ||= result.hasDamped;
    return { ...result, point: this.withUnknowns(start, result.z) };
  }

  private withUnknowns(point: Float64Array, z: Float64Array): Float64Array {
    const moved = point.slice();
    this.unknowns.forEach((k, j) => (moved[k] = z[j]));
    return moved;
  }

  private linearModel(point: Float64Array, r: Float64Array): LinearModel {
    const { unknowns } = this;
    const isSquare = r.length === unknowns.length;
    const J = this.byProducts ? TOO_LARGE : isSquare ? tryWithinLimits(() => this.slopes(point)) : this.slopes(point);
    if (J !== TOO_LARGE) return { solve: (right) => solveMinimumNorm(J, right), gain: rowSumNorm(J), J };
    this.byProducts = true;
    emitNote("Solved by gmres on products with the Jacobian, which would exceed ssm.limits.matrixElements.");
    const product = createJacobianVectorProduct(
      (z) => this.residual(this.withUnknowns(point, z)),
      Float64Array.from(unknowns, (k) => point[k]),
    );
    return { solve: (right) => solveByProducts(product, right).x, gain: maxAbs(product(r.map(Math.sign))) };
  }

  private residual(point: Float64Array): Float64Array {
    const [x, u] = this.split(point);
    const y = this.demands.length > 0 ? this.system.h(x, u) : [];
    return concatenateVectors(
      computeDrift(this.system, x, u),
      Float64Array.from(this.demands, ([k, value]) => y[k] - value),
    );
  }

  /** Where a slope is infinite, as that of sqrt is at the default guess 0, a chord shows the way off. */
  private slopes(point: Float64Array): SparseMatrix {
    const { system } = this;
    let J = this.assembled(system.jacobians(...this.split(point)));
    if (isFiniteNumeric(J)) return removeStoredZeros(J);
    if (system.states <= MAX_DIFFERENCED_STATES) J = this.assembled(approximateJacobians(system, ...this.split(point)));
    return removeStoredZeros(
      withValues(
        J,
        J.re.map((derivative) => (Number.isFinite(derivative) ? derivative : 0)),
      ),
    );
  }

  private assembled({ A, B, C, D }: Jacobians): SparseMatrix {
    const { states: n, inputs, outputs, dt } = this.system;
    const drift = dt > 0 ? subtract(toSparse(A), sparseIdentity(n)) : A;
    const parts = [drift, B, C, D].map((part, k) => ({
      part: toSparse(part),
      top: k < 2 ? 0 : n,
      left: k % 2 ? n : 0,
    }));
    const rows = [...range(0, n), ...this.demands.map(([output]) => n + output)];
    return sparseSelect(sparseAssemble(n + outputs, n + inputs, parts), rows, this.unknowns);
  }
}

function warnOfFailure(
  system: NonlinearSystem,
  trimming: TrimEquations,
  { r, residuals }: TrimResult,
  maxIterations: number,
): void {
  const k = findMaxAbsIndex(r);
  const [output] = trimming.demands[k - system.states] ?? [];
  const left =
    output === undefined
      ? `${getDriftName(system, k)} is still ${formatNumber(r[k], 3)}`
      : `${getSignalName(system, "outputs", output)} is still off by ${formatNumber(Math.abs(r[k]), 3)}`;
  const ranOut = residuals.length > maxIterations;
  const more = 5 * Math.max(maxIterations, 20);
  const hint = r.length > trimming.unknowns.length ? "pin fewer signals or try another x0" : "try another x0";
  const suggestedFixes = ranOut ? [{ title: `Allow ${more} iterations`, options: { max_iter: String(more) } }] : [];
  emitWarning(
    "not-converged",
    `no equilibrium found; ${left}; ${hint}${ranOut ? " or raise max_iter" : ""}`,
    suggestedFixes,
  );
}

/** Newton's method stops at any dip of the residual; a map's own iterates pass through such dips. */
function trimByExtrapolation(
  system: NonlinearSystem,
  trimming: TrimEquations,
  problem: TrimProblem & { maxIterations: number },
): TrimResult | undefined {
  const { x, u, tol, maxIterations } = problem;
  const { unknowns, demands } = trimming;
  const seeksStatesOnly =
    unknowns.length === system.states && unknowns.every((k, j) => k === j) && demands.length === 0;
  if (system.dt === 0 || !seeksStatesOnly) return undefined;
  const next = (state: Matrix): Matrix => Matrix.column(system.f(state.data, u));
  for (const warmup of [0, 20]) {
    const result = suppressWarnings(() =>
      findFixedPoint((state) => next(state as Matrix), Matrix.column(x), { warmup, maxIterations }),
    );
    const polished = trimming.solve(concatenateVectors((result.x as Matrix).data, u), tol, maxIterations);
    if (polished.converged) return polished;
  }
  return undefined;
}

/** Warns when there is none to be found, and then gives the last point. */
export function trim(system: NonlinearSystem, provided: TrimProblem): Equilibrium {
  const { tol, maxIterations = 100 } = provided;
  const problem = { ...provided, maxIterations };
  const [trimming, start] = [new TrimEquations(system, problem), concatenateVectors(problem.x, problem.u)];
  const parts = trimming.demands.length > 0 ? (["f", "h"] as const) : (["f"] as const);
  checkDefined(system, problem.x, problem.u, "at the first guess; try another x0", parts);
  let first = trimming.solve(start, tol, maxIterations);
  if (!first.converged && tol === undefined && first.residuals.length <= maxIterations) {
    const remaining = maxIterations + 1 - first.residuals.length;
    const continued = trimming.solve(first.point, tol, remaining, "equilibrated");
    if (continued.converged) first = { ...continued, residuals: [...first.residuals, ...continued.residuals.slice(1)] };
  }
  let [result, rescue]: [TrimResult, Equilibrium["rescue"]] = [first, undefined];
  const goOn = (way: Equilibrium["rescue"], second: TrimResult | undefined): void => {
    if (second?.converged)
      [result, rescue] = [{ ...second, residuals: [...first.residuals, ...second.residuals] }, way];
  };
  // The residual's length depends on the units of the equations, and that of the step does not: Deuflhard's natural
  // monotonicity test, in "Newton Methods for Nonlinear Problems".
  if (!first.converged && tol !== 0 && trimming.hasDamped)
    goOn("steps", trimming.solve(start, tol, maxIterations, "step"));
  const hasStalled = !result.converged && tol !== 0 && first.residuals.length <= maxIterations;
  if (hasStalled) goOn("extrapolation", trimByExtrapolation(system, trimming, problem));
  if (!result.converged && tol !== 0) warnOfFailure(system, trimming, result, maxIterations);
  const [x, u] = trimming.split(result.point);
  return { x, u, y: system.h(x, u), converged: result.converged, residuals: result.residuals, rescue };
}

/** The equilibrium under constant inputs. */
export const findEquilibriumForInput = (system: NonlinearSystem, u: Float64Array, x: Float64Array): Equilibrium =>
  trim(system, { x, u, pinned: new Set(range(system.states, system.states + system.inputs)) });
