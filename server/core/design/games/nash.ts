// Nash equilibria in sampled state feedback (Drăgan, Ivanov, Popa and Bagdasar, "Closed-Loop Nash Equilibrium in the
// Class of Piecewise Constant Strategies in a Linear State Feedback Form for Stochastic LQ Games").
import { computePseudoInverse } from "../../algebra/subspaces";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress, throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { createLimitError, limits } from "../../base/limits";
import { blockDiagonal, getColumnRange, getRowRange, vstack } from "../../dense/blocks";
import { minus, plus, scaleColumns, scaleRows, symmetrize, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix, toComplex } from "../../dense/matrix";
import { frobeniusNorm, maxAbs } from "../../dense/norms";
import { times } from "../../dense/product";
import { createClosedLoopMap, type Game } from "./game";
import { applyCongruence, createMomentFlow } from "./moments";

/** One interval: the stacked gain, and each player's cost xᵀPx from its start on. */
export interface NashStage {
  readonly K: Matrix;
  readonly P: readonly Matrix[];
}

const DIVERGENCE_THRESHOLD = 1e100;
const SINGULARITY_TOLERANCE = 1e-13;
/** A cost this much smaller than the terms that make it has lost all but five digits. */
const MAX_CANCELLATION_RATIO = 1e11;
/** What a small matrix takes besides its entries, counted in entries. */
const MATRIX_OVERHEAD = 24;

const computeColumnScales = (M: Matrix): number[] =>
  Array.from({ length: M.cols }, (_, j) => 1 / (maxAbs(M.getColumnView(j)) || 1));

/** Solves ΠK = Γ, where [Γ Π] holds each player's own rows of its S. `undefined` when there is no solution. */
function solveEquilibriumGain({ states, players }: Game, S: readonly Matrix[]): Matrix | undefined {
  const rows = vstack(...players.map(({ first, end }, k) => getRowRange(S[k], states + first, states + end)));
  // Neither the unit of a player's cost nor that of an input may decide whether Π is singular.
  const even = scaleRows(rows, computeColumnScales(transpose(getColumnRange(rows, states))));
  const [Gamma, Pi] = [getColumnRange(even, 0, states), getColumnRange(even, states)];
  const scales = computeColumnScales(Pi);
  const factors = lu(scaleColumns(Pi, scales));
  if (factors.reciprocalCondition() > SINGULARITY_TOLERANCE) return scaleRows(factors.solve(Gamma), scales);
  const K = times(toComplex(computePseudoInverse(Pi, 10 * SINGULARITY_TOLERANCE * frobeniusNorm(Pi))).re, Gamma);
  return frobeniusNorm(minus(times(Pi, K), Gamma)) <= 1e-8 * frobeniusNorm(Gamma) ? K : undefined;
}

function checkBounded(costs: readonly Matrix[]): void {
  if (costs.every(({ data }) => data.every((entry) => Math.abs(entry) <= DIVERGENCE_THRESHOLD))) return;
  throw new SsmError("numeric", "the cost is unbounded; the players cannot stabilise the plant in mean square");
}

/** The step from the costs at the end of an interval to the stage at its start. `when` names that instant. */
function createRecursionStep(game: Game, dt: number): (later: readonly Matrix[], when: () => string) => NashStage {
  const weights = game.players.map(({ weight }) => weight);
  const { propagate, forcedTerms } = createMomentFlow(game.drift, game.diffusion, dt, weights);
  const free = new Matrix(game.inputs, game.inputs);
  let warned = false;
  return (later, when) => {
    const S = later.map((P, k) => plus(propagate(blockDiagonal(P, free)), forcedTerms[k]));
    checkBounded(S);
    const K = solveEquilibriumGain(game, S);
    if (!K) throw new SsmError("numeric", `no Nash equilibrium in sampled state feedback exists ${when()}`);
    const T = createClosedLoopMap(K);
    const P = S.map((cost) => symmetrize(applyCongruence(cost, T)));
    checkBounded(P);
    const cancels = (cost: Matrix, k: number): boolean =>
      maxAbs(applyCongruence(cost.map(Math.abs), T.map(Math.abs)).data) > MAX_CANCELLATION_RATIO * maxAbs(P[k].data);
    if (!warned && (warned = S.some(cancels))) {
      const problem = "the feedback cancels nearly all of the cost of an interval, so rounding spoils P";
      emitWarning("ill-conditioned", `${problem}; shorten dt, or lower terminal`);
    }
    return { K, P };
  };
}

function countIntervals(horizon: number, dt: number, { states, inputs }: Game): number {
  const intervals = Math.round(horizon / dt);
  if (intervals * (states * inputs + MATRIX_OVERHEAD) > limits.matrixElements) {
    throw createLimitError(`the gains of ${formatNumber(intervals)} intervals are too many to hold`, "matrixElements");
  }
  if (Math.abs(intervals * dt - horizon) <= 1e-9 * horizon) return intervals;
  const problem = `horizon must be a multiple of dt, but it is ${formatNumber(horizon / dt, 11)} times dt`;
  throw new SsmError("argument", problem, "horizon");
}

/**
 * Computes the equilibrium gains in time order, and the costs from t = 0.
 *
 * @throws SsmError if `horizon` is not a multiple of `dt`, a stage has no equilibrium, or the cost is unbounded.
 */
/**
 * Computes the equilibrium gains in time order, and the costs from t = 0.
 *
 * @throws SsmError if `horizon` is not a multiple of `dt`, a stage has no equilibrium, or the cost is unbounded.
 */
export function solveFiniteHorizonNash(
  game: Game,
  dt: number,
  horizon: number,
): { gains: Matrix[]; P: readonly Matrix[] } {
  const intervals = countIntervals(horizon, dt, game);
  const stepBackward = createRecursionStep(game, dt);
  const gains: Matrix[] = [];
  let P: readonly Matrix[] = game.players.map(({ terminal }) => terminal);
  for (let j = intervals - 1; j >= 0; j--) {
    reportProgress("Finding the equilibrium", 1 - j / intervals);
    const stage = stepBackward(P, () => `at t = ${formatNumber(j * dt, 10)}`);
    gains.push(stage.K);
    P = stage.P;
  }
  return { gains: gains.reverse(), P };
}

export interface StationaryNash extends NashStage {
  readonly converged: boolean;
  /** The largest relative change of a P in each step. */
  readonly residuals: readonly number[];
}

function computeRelativeChange(P: Matrix, before: Matrix): number {
  const change = frobeniusNorm(minus(P, before));
  return change === 0 ? 0 : change / frobeniusNorm(P);
}

function warnIfNotConverged(residuals: readonly number[], tol: number): void {
  const [steps, last] = [residuals.length, residuals[residuals.length - 1]];
  const rate = Math.log(residuals[steps >> 1] / last) / (steps / 2);
  // A cost that grows steadily has residuals like 1/k, which halve over the second half of the run.
  const needed = residuals[steps >> 1] > 3 * last ? steps + Math.log(last / tol) / rate : Infinity;
  const limit = Number((2 * needed).toPrecision(2));
  const problem = `the costs have not settled after ${formatCount(steps, "interval")} (residual ${formatNumber(last, 2)})`;
  emitWarning(
    "not-converged",
    `${problem}; the recursion is slow or cycles, so give a finite horizon or raise max_iter`,
    limit <= 1e7 ? [{ title: `Set max_iter=${limit}`, options: { max_iter: String(limit) } }] : [],
  );
}

/**
 * Iterates the backward recursion until the relative change of each cost is at most `tol`; warns after
 * `maxIterations`.
 *
 * @throws SsmError if a stage has no equilibrium, or the cost is unbounded.
 */
/**
 * Iterates the backward recursion until the relative change of each cost is at most `tol`; warns after
 * `maxIterations`.
 *
 * @throws SsmError if a stage has no equilibrium, or the cost is unbounded.
 */
export function solveStationaryNash(game: Game, dt: number, tol: number, maxIterations: number): StationaryNash {
  const stepBackward = createRecursionStep(game, dt);
  const residuals: number[] = [];
  let later: readonly Matrix[] = game.players.map(({ terminal }) => terminal);
  for (;;) {
    throwIfCancelled();
    const { K, P } = stepBackward(
      later,
      () => `at t = T − ${formatNumber((residuals.length + 1) * dt, 10)} for an end T`,
    );
    const residual = Math.max(...P.map((cost, k) => computeRelativeChange(cost, later[k])));
    const converged = residual <= tol;
    residuals.push(residual);
    later = P;
    if (residuals.length < maxIterations && !(converged && tol > 0)) continue;
    if (!converged && tol > 0) warnIfNotConverged(residuals, tol);
    return { K, P, converged, residuals };
  }
}
