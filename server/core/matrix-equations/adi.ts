// Low-rank ADI for A·X·Eᵀ + E·X·Aᵀ + B·Bᵀ = 0, in real arithmetic and with the exact residual W·Wᵀ (Benner, Kürschner
// and Saak, "An improved numerical method for balanced truncation for symmetric second-order systems").
import { mapRealAndImaginary } from "../algebra/numeric";
import { estimatePoleMagnitudeRange, findNearestEigenpairs, type Deflation } from "../analysis/large/eigenvalues";
import { splitRightSide } from "../analysis/large/finite-part";
import { createInputOperator } from "../analysis/large/krylov-operators";
import { SsmError } from "../base/errors";
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatCount, formatMode, formatNumber } from "../base/format";
import { limits } from "../base/limits";
import { getColumnRange, hstack } from "../dense/blocks";
import { combineLinearly, scale } from "../dense/entrywise";
import { Matrix, type Dense } from "../dense/matrix";
import { frobeniusNorm, sumValues } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { getShiftedSolver, type Pencil, type ShiftedSolver } from "../systems/shifted-solver";
import { computeRitzPoles, estimateAdiCosts, selectAdiShifts, type RitzPole } from "./adi-shifts";
import { computeTrueResidual } from "./krylov-lyapunov";
import * as z from "../base/complex";

export interface AdiEquation {
  readonly B: Matrix;
  /** With Aᵀ and Eᵀ in place of A and E. */
  readonly transposed?: boolean;
}

/** What one step adds to the factor Z of one equation, where X ≈ Z·Zᵀ. */
export interface AdiStep {
  readonly equationIndex: number;
  readonly shift: z.Complex;
  /** One block of columns for a real shift, and two for a complex one. */
  readonly blocks: readonly Matrix[];
  /** The W of each equation, which the next step overwrites. The equations take a step in turn, so the later ones have not taken this one yet. */
  readonly residualFactors: readonly Matrix[];
}

export interface AdiSettings {
  /** For ‖residual‖F/‖BᵀB‖F. */
  readonly tol: number;
  readonly maxSteps: number;
  readonly maxColumns?: number;
  /** Used before any projection shift. */
  readonly plannedShifts?: readonly z.Complex[];
  /** Whether a projection shift may serve several steps, which trades factorisations for columns of Z. */
  readonly reuseShifts?: boolean;
  readonly task?: string;
  /** Poles to leave out. Each step removes them anew, as it would magnify what rounding leaves of unstable ones. */
  readonly deflation?: Deflation;
  onStep?(step: AdiStep): void;
}

export interface AdiResult {
  /** The largest relative residual after each step. */
  readonly residuals: number[];
  /** A complex one stands for its conjugate too. */
  readonly shifts: z.Complex[];
  readonly converged: boolean;
  /** Where the residual that is left lies, the heaviest first. An unstable pole shows here. */
  getResidualPoles(): z.Complex[];
}

/** No transient of a stable model grows this much. */
const DIVERGENCE_THRESHOLD = 1e24;
const SHIFTS_PER_PROJECTION = 4;
const PROJECTED = { blocks: 10, columns: 32, elements: 6e6 };

const computeSquaredNorm = (W: Matrix): number => frobeniusNorm(transposeTimes(W, W));

/** A factor of the same Z·Zᵀ with orthogonal columns of descending length, and none that rounding would lose. */
function compressFactor(Z: Matrix): Matrix {
  if (Z.cols === 0) return Z;
  const { values, vectors } = computeSymmetricEigen(scale(transposeTimes(Z, Z), -1));
  return times(
    Z,
    getColumnRange(vectors, 0, Math.min(Z.rows, values.filter((value) => value < 1e-16 * values[0]).length)),
  );
}

// In place, since allocating a tall matrix takes longer than a pass over it.

function scaleInPlace(X: Matrix, factor: number): Matrix {
  const { data } = X;
  for (let k = 0; k < data.length; k++) data[k] *= factor;
  return X;
}

function subtractMultiple(y: Float64Array, factor: number, x: Float64Array): void {
  for (let k = 0; k < y.length; k++) y[k] -= factor * x[k];
}

class Iteration {
  residual: number;
  columns = 0;
  W: Matrix;
  readonly transposed: boolean;
  private latest: Matrix[] = [];
  private readonly initial: number;

  constructor(
    private readonly solver: ShiftedSolver,
    { B, transposed = false }: AdiEquation,
    private readonly deflation?: Deflation,
  ) {
    this.W = deflation?.rightSide(B, transposed) ?? B.copy();
    [this.transposed, this.initial] = [transposed, computeSquaredNorm(this.W)];
    this.residual = this.initial > 0 ? 1 : 0;
  }

  /** One step with σ, or two with σ and its conjugate, from (σE − A)⁻¹W, which it may overwrite. Returns the new blocks of Z. */
  step({ re, im }: z.Complex, solved: Dense): Matrix[] {
    const { deflation } = this;
    const V = deflation ? mapRealAndImaginary(solved, (part) => deflation.states(part, this.transposed)) : solved;
    const gain = Math.sqrt((V.kind === "matrix" ? 2 : 4) * re);
    const added =
      V.kind === "matrix"
        ? [scaleInPlace(V, gain)]
        : [combineLinearly(gain, V.re, (gain * re) / im, V.im), scale(V.im, gain * Math.hypot(1, re / im))];
    subtractMultiple(this.W.data, gain, this.solver.timesE(added[0], this.transposed).data);
    if (deflation) this.W = deflation.rightSide(this.W, this.transposed);
    this.residual = computeSquaredNorm(this.W) / this.initial;
    const columnCount = Math.min(PROJECTED.columns, PROJECTED.elements / V.rows);
    const blockCount = Math.max(2, Math.min(PROJECTED.blocks, Math.floor(columnCount / V.cols)));
    this.latest = [...this.latest, ...added].slice(-blockCount);
    this.columns += added.length * V.cols;
    return added;
  }

  poles(): RitzPole[] {
    if (this.latest.length === 0 || !(this.residual < Infinity)) return [];
    // Without an E the residual is a state too, and the one that matters most.
    const span = hstack(...this.latest, ...(this.solver.E ? [] : [this.W]));
    return computeRitzPoles(this.solver, span, this.W, this.transposed);
  }
}

/** (σE − A)⁻¹W for each iteration. With a symmetric pencil they share one pass through the factors. */
function solveResidualFactors(solver: ShiftedSolver, shift: z.Complex, iterations: readonly Iteration[]): Dense[] {
  const factors = solver.at(shift);
  if (iterations.length === 1 || !solver.symmetric)
    return iterations.map(({ W, transposed }) => (transposed ? factors.solveTransposed(W) : factors.solve(W)));
  const solved = factors.solve(hstack(...iterations.map(({ W }) => W)));
  let end = 0;
  return iterations.map(({ W }) => {
    const start = end;
    end += W.data.length;
    return mapRealAndImaginary(solved, ({ data }) => new Matrix(W.rows, W.cols, data.subarray(start, end)));
  });
}

/** How many steps a projection shift serves: more steps gain less each, so it grows slower than the ratio of costs. */
function chooseRepeatCount(solver: ShiftedSolver, equations: readonly AdiEquation[]): number {
  const { factorization, step } = estimateAdiCosts(solver, sumValues(equations.map(({ B }) => B.cols)));
  return Math.max(1, Math.floor(Math.sqrt(factorization / step)));
}

/**
 * Solves Lyapunov equations on one pencil with common shifts, so that each factorisation serves all of them. The columns
 * of the solutions go to `onStep`. Non-convergence is reported in `converged`, without a warning.
 */
export function solveLowRankAdi(pencil: Pencil, equations: readonly AdiEquation[], settings: AdiSettings): AdiResult {
  const { tol, maxSteps, maxColumns = Infinity, plannedShifts = [], task = "Solving for the Gramians" } = settings;
  const solver = getShiftedSolver(pencil);
  const { slowest, fastest } = estimatePoleMagnitudeRange(pencil);
  const iterations = equations.map((equation) => new Iteration(solver, equation, settings.deflation));
  const getWorstIteration = (): Iteration => iterations.reduce((a, b) => (b.residual <= a.residual ? a : b));
  const spread = [0.5, 0.1, 0.9].map((fraction) => z.complex(slowest * (fastest / slowest) ** fraction));
  const repeatCount = settings.reuseShifts ? chooseRepeatCount(solver, equations) : 1;
  const [shifts, residuals]: [z.Complex[], number[]] = [[], []];
  const shouldContinue = ({ residual, columns }: Iteration): boolean =>
    residual > tol && residual < DIVERGENCE_THRESHOLD && columns < maxColumns && shifts.length < maxSteps;
  // A function of its own, so that no reference to the factors outlives the step.
  const runStep = (requested: z.Complex): void => {
    // No factor moves a shift off a pole at 0.
    const nearby = [requested, z.scale(requested, 1.001), z.add(requested, z.complex(slowest))];
    const shift = nearby.find((candidate) => solver.tryAt(candidate)) ?? requested;
    const active = iterations.filter(({ residual }) => residual > tol);
    solveResidualFactors(solver, shift, active).forEach((solved, k) => {
      const blocks = active[k].step(shift, solved);
      const residualFactors = iterations.map(({ W }) => W);
      settings.onStep?.({ equationIndex: iterations.indexOf(active[k]), shift, blocks, residualFactors });
    });
    shifts.push(shift);
    residuals.push(getWorstIteration().residual);
  };
  while (shouldContinue(getWorstIteration())) {
    const chosen =
      shifts.length < plannedShifts.length
        ? plannedShifts
        : selectAdiShifts(getWorstIteration().poles(), SHIFTS_PER_PROJECTION, repeatCount);
    for (const requested of solver.ahead(chosen.length > 0 ? chosen : spread)) {
      const stepFraction = shifts.length / Math.max(plannedShifts.length || maxSteps, shifts.length);
      reportProgress(task, Math.max(0, Math.log(getWorstIteration().residual) / Math.log(tol), stepFraction));
      runStep(requested);
      if (!shouldContinue(getWorstIteration())) break;
    }
  }
  return {
    residuals,
    shifts,
    converged: getWorstIteration().residual <= tol,
    getResidualPoles: () =>
      getWorstIteration()
        .poles()
        .sort((a, b) => b.weight - a.weight)
        .map(({ pole }) => pole),
  };
}

export interface AdiFactor extends Pick<AdiResult, "residuals" | "shifts" | "converged"> {
  readonly Z: Matrix;
  residual(): number;
}

/** Below this the recurrence goes on falling, but the residual of Z does not. */
const ROUNDING_LEVEL = 1e-14;

/** Z·Zᵀ solves A·X·Eᵀ + E·X·Aᵀ + B·Bᵀ = 0. With a singular E, B stands for its part that drives the finite poles. */
export function computeAdiFactor(pencil: Pencil, B: Matrix, tol: number, maxSteps: number): AdiFactor {
  const finite = getShiftedSolver(pencil).mass() ? B : splitRightSide(pencil, B).finite;
  let stored = [new Matrix(B.rows, 0)];
  const onStep = ({ blocks }: AdiStep): void => {
    const elementCount = sumValues([...stored, ...blocks].map(({ data }) => data.length));
    if (elementCount > limits.matrixElements) stored = [compressFactor(hstack(...stored))];
    stored.push(...blocks);
  };
  const run = solveLowRankAdi(pencil, [{ B: finite }], { tol, maxSteps, onStep });
  const { residuals, shifts, converged, getResidualPoles } = run;
  const reached = residuals.at(-1) ?? 0;
  const result = (): AdiFactor => {
    const Z = compressFactor(hstack(...stored));
    const residual = (): number =>
      reached < ROUNDING_LEVEL ? computeTrueResidual(createInputOperator(pencil, finite), Z) : reached;
    return { Z, residuals, shifts, converged, residual };
  };
  if (converged) return result();
  const [dominantPole] = getResidualPoles();
  const nearby = dominantPole && findNearestEigenpairs(pencil, 1, dominantPole, { maxRestarts: 5 });
  const pole = nearby?.converged ? nearby.values.find(({ re, im }) => re >= -1e-11 * Math.abs(im)) : undefined;
  if (pole || !(reached < 1e3)) {
    const cause = pole ? `it has the eigenvalue ${formatMode(pole)}` : "the iteration diverges";
    throw new SsmError("numeric", `A must be stable for X to have a factor, but ${cause}`, "A");
  }
  const state = `the residual is ${formatNumber(reached, 2)} after ${formatCount(residuals.length, "step")}`;
  if (tol > 0) emitWarning("not-converged", `${state}, above tol=${formatNumber(tol)}; raise max_iter or tol`);
  return result();
}
