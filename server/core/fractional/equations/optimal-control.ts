// The bounded input that minimizes ∫ cost dt subject to Dᵅx = f(t, x, u), by forward–backward sweeps on the
// Hamiltonian H = cost + λ'f (Das, Samanta and De la Sen, "Stability analysis and optimal control of a fractional
// order synthetic drugs transmission model", 2021).
import { gamma } from "../../algebra/special-functions";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, reportProgress, runWithHooks, throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { isFiniteMatrix } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs, oneNorm } from "../../dense/norms";
import { computeEigenvalues } from "../../dense/schur";
import { realDot } from "../../krylov/vectors";
import { approximateJacobian, findCharacteristicScale, withNaNOnError } from "../../optimization/finite-differences";
import { solveCaputo } from "./adams";
import { formatState } from "./equilibrium";
import { checkStepCount, createUniformTimes, MAX_STEP_COUNT } from "./grid";
import { improveInput, Relaxation, type FixedPointIterate } from "./input-update";
import { warnIfNotConverged, type IterationResult, type StoppingCriteria } from "./iteration";
import * as z from "../../base/complex";

interface ControlProblem {
  f(t: number, x: Float64Array, u: Float64Array): Float64Array;
  cost(t: number, x: Float64Array, u: Float64Array): number;
  readonly x0: readonly number[];
  /** One for each state. */
  readonly orders: readonly number[];
  readonly horizon: number;
  readonly steps: number;
  /** One for each input. */
  readonly lower: readonly number[];
  readonly upper: readonly number[];
}

/** One vector for each time. */
type VectorTrajectory = readonly Float64Array[];

const allocateTrajectory = (...problem: Parameters<typeof solveCaputo>): Float64Array[] =>
  solveCaputo(...problem)
    .toRows()
    .map((row) => Float64Array.from(row));

const simulateStates = (
  { f, x0, orders }: ControlProblem,
  t: readonly number[],
  u: VectorTrajectory,
): VectorTrajectory => allocateTrajectory((k, state) => f(t[k], state, u[k]), x0, orders, t);

// The scheme is explicit, so too long a step can give states and costates that are finite and mean nothing.

/** How far the states may move when the step is halved, relative to the largest. */
const GRID_ERROR = 0.05;

const COARSE_GRID_MESSAGE = "the grid is too coarse for the model's fastest mode; raise steps";

/** The scheme loses a decaying mode λ at hᵅ·|λ| = Γ(α + 2). The first rows of each matrix are ∂f/∂x at one time. */
function isGridTooCoarse({ orders, horizon, steps }: ControlProblem, derivatives: readonly Matrix[]): boolean {
  const gains = orders.map((alpha) => (horizon / steps) ** alpha / gamma(alpha + 2));
  return derivatives.some((J) => {
    throwIfCancelled();
    const scaled = Matrix.build(J.cols, J.cols, (i, j) => gains[i] * J.get(i, j));
    return oneNorm(scaled) > 1 && computeEigenvalues(scaled).some((value) => z.abs(value) > 1);
  });
}

function measureRefinementChange(problem: ControlProblem, x: VectorTrajectory, u: VectorTrajectory): number {
  if (2 * problem.steps > MAX_STEP_COUNT) return 0;
  const t = createUniformTimes(0, problem.horizon, 2 * problem.steps);
  const between = t.map((_, k) => u[Math.floor(k / 2)].map((value, i) => (value + u[Math.ceil(k / 2)][i]) / 2));
  const fine = tryCompute(() => simulateStates(problem, t, between));
  if (fine instanceof SsmError) return 0;
  const gap = maxAbs(x.map((state, k) => maxAbs(state.map((value, i) => value - fine[2 * k][i]))));
  return gap && gap / maxAbs(x.map((state) => maxAbs(state)));
}

/** The scheme is explicit, so too long a step can give states and costates that are finite but wrong. */
function warnOfCoarseGrid(
  problem: ControlProblem,
  path: { x: VectorTrajectory; u: VectorTrajectory; jacobians: readonly Matrix[] },
): void {
  const steps = 10 * problem.steps;
  const suggestedFixes = [{ title: `Use ${steps} steps`, options: { steps: String(steps) } }];
  if (isGridTooCoarse(problem, path.jacobians))
    return emitWarning("not-converged", COARSE_GRID_MESSAGE, suggestedFixes);
  const change = measureRefinementChange(problem, path.x, path.u);
  if (change <= GRID_ERROR) return;
  const description = `half the step moves x by ${formatNumber(100 * change, 2)} %`;
  emitWarning("not-converged", `the grid is too coarse: ${description}; raise steps`, suggestedFixes);
}

// The bounded input that minimises ∫ cost dt subject to Dᵅx = f(t, x, u), by forward–backward sweeps on the Hamiltonian
// H = cost + λ'f (Das, Samanta and De la Sen, "Stability analysis and optimal control of a fractional order synthetic
// drugs transmission model", 2021).

export interface OptimalControl extends IterationResult {
  readonly cost: number;
  readonly t: readonly number[];
  readonly x: Matrix;
  readonly u: Matrix;
  readonly costate: Matrix;
}

const getPeaks = (path: VectorTrajectory): Float64Array =>
  path[0].map((_, j) => maxAbs(path.map((values) => values[j])));

/** The peak of each state along the path; for a state that stays at 0, the magnitude at which it changes the cost. */
function estimateStateScales(
  { cost }: ControlProblem,
  t: readonly number[],
  x: VectorTrajectory,
  u: VectorTrajectory,
): Float64Array {
  const index = t.length >> 1;
  const reference = cost(t[index], x[index], u[index]);
  const changesCost = (state: number, scale: number): boolean => {
    const value = tryCompute(() => cost(t[index], x[index].with(state, scale), u[index]));
    return value instanceof SsmError || !(Math.abs(value - reference) < 0.1 * Math.abs(reference));
  };
  return getPeaks(x).map((peak, state) => peak || (findCharacteristicScale((scale) => changesCost(state, scale)) ?? 1));
}

/** At each time ∂f/∂x, above the row ∂cost/∂x. */
function computeJacobiansAlong(
  problem: ControlProblem,
  t: readonly number[],
  x: VectorTrajectory,
  u: VectorTrajectory,
): Matrix[] {
  const { f, cost, orders } = problem;
  const scales = estimateStateScales(problem, t, x, u);
  const n = orders.length;
  return t.map((time, k) => {
    const evaluateRatesAndCost = (state: Float64Array): Float64Array =>
      Float64Array.of(...f(time, state, u[k]), cost(time, state, u[k]));
    const J = approximateJacobian(withNaNOnError(evaluateRatesAndCost, n + 1), x[k], n + 1, {
      scales,
      rejectUnbounded: true,
    });
    if (isFiniteMatrix(J)) return J;
    const name = J.toRows()[n].every(Number.isFinite) ? "f" : "cost";
    const where = `at t = ${formatNumber(time)}, where x is ${formatState(x[k])} and u is ${formatState(u[k])}`;
    throw new SsmError("numeric", `${name} or its derivative is not finite ${where}`, name);
  });
}

/**
 * The right Riemann–Liouville derivative of λ is ∂H/∂x, with λ(T) = 0. In reversed time that is a Caputo problem
 * from rest.
 */
function solveCostate(
  { orders }: ControlProblem,
  t: readonly number[],
  derivatives: readonly Matrix[],
): VectorTrajectory {
  const n = orders.length;
  const rate = (k: number, costate: Float64Array): Float64Array => {
    const J = derivatives[t.length - 1 - k];
    return costate.map((_, j) => J.get(n, j) + realDot(costate, J.getColumnView(j)));
  };
  return allocateTrajectory(rate, new Float64Array(n), orders, t).reverse();
}

function findBestInput(
  problem: ControlProblem,
  t: number,
  x: Float64Array,
  costate: Float64Array,
  u: Float64Array,
  scales: Float64Array,
): Float64Array {
  const v = u.slice();
  for (let i = 0; i < v.length; i++) {
    const H = (value: number): number => {
      const input = v.with(i, value);
      return problem.cost(t, x, input) + realDot(costate, problem.f(t, x, input));
    };
    const best = improveInput(H, v[i], problem.lower[i], problem.upper[i], scales[i]);
    if (best === undefined) {
      const description = `the Hamiltonian has no minimum in ${v.length > 1 ? `u(${i + 1})` : "u"} at t = ${formatNumber(t)}`;
      throw new SsmError("numeric", `${description}; give bounds or a cost that is convex in u`);
    }
    v[i] = best;
  }
  return v;
}

function checkProblem({ x0, steps, lower, upper }: ControlProblem): void {
  checkStepCount(steps, "steps");
  checkAllocationLimit(steps + 1, x0.length * (x0.length + 1) + lower.length);
  const crossed = lower.findIndex((bound, i) => !(bound <= upper[i] && bound < Infinity && upper[i] > -Infinity));
  if (crossed < 0) return;
  const bounds = `lower is ${formatNumber(lower[crossed])} and upper is ${formatNumber(upper[crossed])}`;
  throw new SsmError("argument", `lower must not be above upper, and a finite input must fit, but ${bounds}`, "lower");
}

/** As a guess, it holds the inputs one time after another, and how the Hamiltonian would change them. */
interface Sweep extends FixedPointIterate {
  readonly u: VectorTrajectory;
  readonly x: VectorTrajectory;
  readonly costate: VectorTrajectory;
  readonly jacobians: readonly Matrix[];
  readonly residual: number;
}

/** Forward, backward, and to the best input, from inputs that may lie outside the bounds. */
function sweep(problem: ControlProblem, t: readonly number[], inputs: Float64Array): Sweep {
  const { lower, upper, horizon, steps } = problem;
  const m = lower.length;
  const point = inputs.map((value, k) => Math.min(upper[k % m], Math.max(lower[k % m], value)));
  const u = t.map((_, k) => point.subarray(k * m, (k + 1) * m));
  const x = simulateStates(problem, t, u);
  const derivatives = computeJacobiansAlong(problem, t, x, u);
  const v = new Float64Array(inputs.length);
  const inputScales = getPeaks(u).map((peak) => peak || 1);
  const costate = tryCompute(() => {
    const path = solveCostate(problem, t, derivatives);
    t.forEach((time, k) => v.set(findBestInput(problem, time, x[k], path[k], u[k], inputScales), k * m));
    return path;
  });
  if (costate instanceof SsmError)
    throw isGridTooCoarse(problem, derivatives) ? new SsmError("numeric", COARSE_GRID_MESSAGE, "steps") : costate;
  const change = v.map((value, k) => value - point[k]);
  const total = t.reduce((sum, time, k) => sum + problem.cost(time, x[k], u[k]) / (k % steps === 0 ? 2 : 1), 0);
  const residual = maxAbs(change) / (maxAbs(v) || maxAbs(point) || 1);
  return { u, x, costate, jacobians: derivatives, point, change, cost: (total * horizon) / steps, residual };
}

/** How often a step that leaves the model's domain is shortened. */
const MAX_BACKTRACKS = 20;
/** An input chatters, as on a singular arc, if after `sweepFraction` of the sweeps the latest all exceed `residual`. */
const CHATTERING = { sweepFraction: 0.5, sweepCount: 20, residual: 0.5 };

/**
 * Returns the converged sweep, or else the one of lowest cost with a warning. Also warns if the grid is too coarse.
 * @throws SsmError if the bounds are inconsistent, the model is not finite, or the Hamiltonian has no minimum.
 */
export function solveOptimalControl(problem: ControlProblem, stopping: StoppingCriteria): OptimalControl {
  checkProblem(problem);
  const { horizon, steps } = problem;
  const t = createUniformTimes(0, horizon, steps);
  const sweepFrom = (inputs: Float64Array): Sweep =>
    runWithHooks({ progress: throwIfCancelled }, () => sweep(problem, t, inputs));
  const relaxation = new Relaxation();
  let last = sweepFrom(new Float64Array(t.length * problem.lower.length));
  let best = last;
  const residuals = [last.residual];
  while (residuals.length < stopping.maxIterations && !(last.residual <= stopping.tol && stopping.tol > 0)) {
    reportProgress("Seeking the optimal input", residuals.length / stopping.maxIterations);
    const isLate = stopping.tol > 0 && residuals.length > CHATTERING.sweepFraction * stopping.maxIterations;
    // Mixing is then chaotic, so the remaining sweeps descend from the cheapest input.
    const isChattering = isLate && Math.min(...residuals.slice(-CHATTERING.sweepCount)) > CHATTERING.residual;
    const inputs = isChattering ? relaxation.descend(best, last === best) : relaxation.next(last);
    let next = tryCompute(() => sweepFrom(inputs));
    for (let k = 0; k < MAX_BACKTRACKS && next instanceof SsmError; k++)
      next = tryCompute(() => sweepFrom(relaxation.backtrack()));
    if (next instanceof SsmError) throw next;
    residuals.push((last = next).residual);
    if (last.cost < best.cost) best = last;
  }
  const run = { converged: last.residual <= stopping.tol, iterations: residuals.length, residuals };
  const result = run.converged || stopping.tol === 0 ? last : best;
  const { x, u, costate, cost } = result;
  if (stopping.tol > 0) warnOfCoarseGrid(problem, result);
  warnIfNotConverged(run, stopping, "the input has not converged", "shorten the horizon, or add a cost on u^2");
  const [states, inputs, costates] = [x, u, costate].map((path) => Matrix.fromRows(path));
  return { ...run, cost, t, x: states, u: inputs, costate: costates };
}
