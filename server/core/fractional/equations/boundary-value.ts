// Dᵅv = f(t, v, Dᵅv) on (0, T] with the Riemann–Liouville derivative, where each of v's lower derivatives starts at η
// times its end value (Riaz, Zada, Ali, Popa, Rezapour and Etemad, "On a Riemann–Liouville type implicit coupled system
// via generalized boundary conditions", 2021). The unknown is d = Dᵅv, constant on each of some equal cells.
import { createCausalFilter } from "../../algebra/fft";
import { factorial, gamma } from "../../algebra/special-functions";
import { SsmError } from "../../base/errors";
import { reportProgress, throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { realDot } from "../../krylov/vectors";
import { checkStepCount, computePowerDifference, createUniformTimes } from "./grid";
import { warnIfNotConverged, type IterationResult, type StoppingCriteria } from "./iteration";

export interface Equation {
  readonly alpha: number;
  /** D^(α − n + j)·v(0) = eta[j]·D^(α − n + j)·v(T), for n = ⌈α⌉ values of j. */
  readonly eta: readonly number[];
}

/** What each cell adds to Iᵃd(t) when d is 1 on it. */
function computeCellIntegrals(a: number, t: number, h: number, cells: number): Float64Array {
  const gain = h ** a / gamma(a + 1);
  return new Float64Array(cells).map((_, k) => {
    const since = t / h - k;
    return gain * (since > 1 ? computePowerDifference(since - 1, a) : Math.max(0, since) ** a);
  });
}

/** The map from d to v = Iᵅd + Σ cⱼ·t^(α − n + j)/Γ(α − n + j + 1), which stands in for Green's function. */
class SolutionOperator {
  /** cⱼ is the j-th of these times d. */
  private readonly constants: Float64Array[] = [];
  private readonly gammas: number[];
  private readonly h: number;

  constructor(
    private readonly equation: Equation,
    horizon: number,
    private readonly cells: number,
  ) {
    const { alpha, eta } = equation;
    const n = Math.ceil(alpha);
    if (eta.length !== n) {
      const need = `the order ${formatNumber(alpha)} needs ${formatCount(n, "value")} of eta`;
      throw new SsmError("shape", `${need}, but it has ${eta.length}`, "eta");
    }
    if (eta.includes(1))
      throw new SsmError("argument", "eta must differ from 1: the periodic problem is singular", "eta");
    checkAllocationLimit(cells, n);
    this.h = horizon / cells;
    this.gammas = eta.map((_, j) => gamma(alpha - n + j + 1));
    for (let j = n - 1; j >= 0; j--) {
      throwIfCancelled();
      const atEnd = computeCellIntegrals(n - j, horizon, this.h, cells);
      for (let i = j + 1; i < n; i++) {
        const weight = horizon ** (i - j) / factorial(i - j);
        this.constants[i].forEach((entry, k) => (atEnd[k] += weight * entry));
      }
      this.constants[j] = atEnd.map((entry) => (eta[j] / (1 - eta[j])) * entry);
    }
  }

  /** The part of v that the end conditions add. It is infinite at 0 unless α is an integer or c₀ is 0. */
  homogeneous(d: Float64Array): (t: number) => number {
    const lowest = this.equation.alpha - this.constants.length;
    const factors = this.constants.map((row, j) => realDot(row, d) / this.gammas[j]);
    return (t) => factors.reduce((sum, factor, j) => sum + (factor && factor * t ** (lowest + j)), 0);
  }

  at(d: Float64Array, t: readonly number[]): number[] {
    const added = this.homogeneous(d);
    return t.map((time) => {
      throwIfCancelled();
      return realDot(computeCellIntegrals(this.equation.alpha, time, this.h, this.cells), d) + added(time);
    });
  }

  /** d ↦ v at the middle of each cell, where the integral is a convolution. */
  atMidpoints(): (d: Float64Array) => Float64Array {
    const { h, cells } = this;
    const integrate = createCausalFilter(
      computeCellIntegrals(this.equation.alpha, (cells - 0.5) * h, h, cells).reverse(),
    );
    return (d) => {
      const added = this.homogeneous(d);
      return integrate(d).map((integral, k) => integral + added((k + 0.5) * h));
    };
  }

  /** tᵖᵒʷᵉʳ·∫|G(t, τ)| dτ. With the power n − α it has a limit at t = 0. */
  rowSum(t: number, power: number): number {
    const { alpha, eta } = this.equation;
    const row = computeCellIntegrals(alpha, t, this.h, this.cells).map((entry) => entry * t ** power);
    this.constants.forEach((constant, j) => {
      if (eta[j] === 0) return;
      const factor = t ** (j + (power - (eta.length - alpha))) / this.gammas[j];
      constant.forEach((entry, k) => (row[k] += entry && entry * factor));
    });
    return row.reduce((sum, entry) => sum + Math.abs(entry), 0);
  }
}

export interface BoundaryProblem {
  f(t: number, v: Float64Array, d: Float64Array): Float64Array;
  readonly equations: readonly Equation[];
  readonly horizon: number;
  readonly cells: number;
}

const MIN_STALLED_ITERATIONS = 100;

/** Picard's iteration d ← f(t, v, d) from d = 0. The solution has a row for each of the times. */
export function solveBoundaryProblem(
  { f, equations, horizon, cells }: BoundaryProblem,
  t: readonly number[],
  stopping: StoppingCriteria,
): IterationResult & { x: Matrix } {
  checkStepCount(cells, "steps");
  const outside = t.find((time) => time < 0 || time > horizon * (1 + 1e-12));
  if (outside !== undefined) {
    const problem = `t must lie between 0 and the horizon ${formatNumber(horizon)}, but holds ${formatNumber(outside)}`;
    throw new SsmError("argument", problem, "t");
  }
  let d = new Matrix(cells, equations.length);
  const operators = equations.map((equation) => new SolutionOperator(equation, horizon, cells));
  const solvers = operators.map((operator) => operator.atMidpoints());
  const residuals: number[] = [];
  let converged = false;
  let peaks = equations.map(() => 0);
  while (residuals.length < stopping.maxIterations && !(converged && stopping.tol > 0)) {
    reportProgress("Solving a boundary-value problem", residuals.length / stopping.maxIterations);
    const [v, next] = [solvers.map((solve, i) => solve(d.getColumnView(i))), new Matrix(d.rows, d.cols)];
    for (let k = 0; k < cells; k++) {
      const values = Float64Array.from(v, (column) => column[k]);
      const derivatives = values.map((_, i) => d.get(k, i));
      f(((k + 0.5) * horizon) / cells, values, derivatives).forEach((value, i) => next.set(k, i, value));
    }
    if (!next.data.every((value) => Math.abs(value) < 1e150)) {
      if (residuals.length === 0) throw new SsmError("numeric", "f is not finite where v and d are 0", "f");
      break;
    }
    const changes = equations.map((_, i) => maxAbs(next.getColumnView(i).map((value, k) => value - d.get(k, i))));
    peaks = peaks.map((peak, i) => Math.max(peak, maxAbs(next.getColumnView(i))));
    // An equation that holds only the rounding error of the others never converges relative to itself.
    const hasStalled = maxAbs(changes) >= (residuals.at(-1) ?? Infinity) && residuals.length >= MIN_STALLED_ITERATIONS;
    const floor = hasStalled ? Number.EPSILON * maxAbs(peaks) : 0;
    residuals.push(maxAbs(changes));
    converged = changes.every((change, i) => change <= Math.max(stopping.tol * peaks[i], floor));
    d = next;
  }
  const run = { converged, iterations: residuals.length, residuals };
  warnIfNotConverged(run, stopping, "the solution has not converged", "the equations are not a contraction");
  const columns = operators.map((operator, i) => operator.at(d.getColumnView(i), t));
  return { ...run, x: Matrix.build(t.length, columns.length, (k, i) => columns[i][k]) };
}

const [GAIN_CELLS, GAIN_TIMES] = [400, 200];

export interface HyersUlam {
  readonly gains: readonly number[];
  readonly contraction: number;
  readonly unique: boolean;
  readonly stable: boolean;
  readonly constant: number;
  readonly bound: number;
}

/** The largest x₁ + x₂ with x₁ ≤ e₁·(L₁·x₂ + 1) and x₂ ≤ e₂·(L₂·x₁ + 1). */
function computeCoupledBound(e: readonly number[], L: readonly number[]): number {
  const a = e.map((gain, i) => gain * L[i]);
  if (!(e.every((gain) => gain >= 0 && gain < Infinity) && a[0] * a[1] < 1)) return Infinity;
  return (e[0] + e[1] + a[0] * e[1] + a[1] * e[0]) / (1 - a[0] * a[1]);
}

/** The supremum over t of tᵖᵒʷᵉʳ·∫|G(t, τ)| dτ. */
function computeGreenGain(equation: Equation, horizon: number, power: number): number {
  const operator = new SolutionOperator(equation, horizon, GAIN_CELLS);
  return maxAbs(createUniformTimes(0, horizon, GAIN_TIMES).map((t) => operator.rowSum(t, power)));
}

/** For two equations, of which each depends on the other's v with the constant L and on its own d with the constant L̄. */
export function analyzeHyersUlamStability(
  equations: readonly Equation[],
  L: readonly number[],
  Lbar: readonly number[],
  horizon: number,
): HyersUlam {
  const gains = equations.map((equation) =>
    computeGreenGain(equation, horizon, Math.ceil(equation.alpha) - equation.alpha),
  );
  const contraction = gains.reduce((sum, Q, i) => sum + (Lbar[i] < 1 ? (Q * L[i]) / (1 - Lbar[i]) : Infinity), 0);
  const constant = computeCoupledBound(
    gains.map((Q, i) => Q / (1 - Q * Lbar[i])),
    L,
  );
  // |Δd| ≤ L·|Δv| + L̄·|Δd| + ε and |Δv| ≤ Q·|Δd| give Q/(1 − L̄), where the paper has Q/(1 − Q·L̄). Its weight on v is
  // left out too, since f is Lipschitz in v itself.
  const bound = computeCoupledBound(
    equations.map((equation, i) => computeGreenGain(equation, horizon, 0) / (1 - Lbar[i])),
    L,
  );
  return { gains, contraction, unique: contraction < 1, stable: constant < Infinity, constant, bound };
}
