// Low-rank Gramians of a sparse model, and the small balanced model that holds all they know.
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { limits } from "../../base/limits";
import { memoizeWithNotes } from "../../base/memo";
import { getColumnRange, hstack } from "../../dense/blocks";
import { scale, scaleColumns, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times, transposeTimes } from "../../dense/product";
import { svd } from "../../dense/svd";
import { solveLowRankAdi, type AdiResult, type AdiStep } from "../../matrix-equations/adi";
import { estimateAdiCosts, planAdiShifts } from "../../matrix-equations/adi-shifts";
import { closeDelays } from "../../systems/delay-channels";
import { asSparseModel, isLargeSparse, type LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getDelayDecomposition } from "../../systems/realize";
import { getShiftedSolver, type Pencil } from "../../systems/shifted-solver";
import { StateSpace } from "../../systems/state-space";
import type { GramianFactors } from "../gramians";
import { splitStable } from "../split";
import { AdiExpansion } from "./adi-expansion";
import { findStabilityCertificate } from "./certificates";
import { Deflation, estimatePoleMagnitudeRange } from "./eigenvalues";
import { projectPortsOnFinitePart } from "./finite-part";
import {
  describeNonStablePole,
  extractUnstablePart,
  MAX_UNSTABLE_POLE_COUNT,
  toContinuousPencil,
  type UnstablePart,
} from "./stability";

export interface LowRankBalancing {
  /** The Hankel singular values that the factors hold, descending. */
  readonly values: readonly number[];
  /** The first `order` balanced states. */
  truncated(order: number): Realization;
}

/** A dense model with the response of a sparse one. */
export interface CompactModel {
  /** The stable part. */
  readonly model: Realization;
  /** The rest, if there are poles that do not decay. */
  readonly unstable?: Realization;
  /** Twice the sum of the computed Hankel values that it leaves out. */
  readonly bound: number;
  /** Whether the Gramians met their tolerance. If not, the model is only an approximation, and `bound` no bound. */
  readonly converged: boolean;
  readonly residuals: readonly number[];
  readonly shifts: readonly Complex[];
}

export const GRAMIAN_TOLERANCE = 1e-12;
const MAX_STEPS = 400;
const MAX_COLUMNS = 1200;
/** Relative to the largest, Hankel values below this are within the error of the Gramians. */
const HANKEL_DROP_TOLERANCE = 1e-11;
const MAX_POLE_RATIO = 1e7;
/** The operations of balancing factors of k columns, over k³. */
const SVD_COST = 40;

/** Square-root balancing from any factors of the Gramians of (A, E, B) and (Aᵀ, Eᵀ, Cᵀ). */
export function balanceLowRank(system: StateSpace, { reachable, observable }: GramianFactors): LowRankBalancing {
  const solver = getShiftedSolver(system);
  const { B, C, D } = projectPortsOnFinitePart(system);
  const { U, values, V } = svd(transposeTimes(observable, solver.timesE(reachable)));
  return {
    values: Array.from(values),
    truncated(order) {
      const weights = values.slice(0, order).map((value) => 1 / Math.sqrt(value));
      const weighted = (vectors: Matrix): Matrix => scaleColumns(getColumnRange(vectors, 0, order), weights);
      const right = times(reachable, weighted(V));
      // The left basis is as tall as the system, and need not be formed.
      const projected = transposeTimes(weighted(U), transposeTimes(observable, hstack(solver.timesA(right), B)));
      const A = getColumnRange(projected, 0, order);
      return { A, B: getColumnRange(projected, order), C: times(C, right), D, dt: system.dt };
    },
  };
}

function checkUnstablePart(system: StateSpace): UnstablePart {
  // A smaller model is left to the dense methods, which can split any.
  const part = isLargeSparse(system) && extractUnstablePart(system);
  if (part) return part;
  throw new SsmError(
    "argument",
    `this large model has ${describeNonStablePole(system)}, and its unstable part could not be split off for balancing: that ` +
      `takes at most ${MAX_UNSTABLE_POLE_COUNT} such poles, with independent eigenvectors, and a rest that is provably ` +
      'stable; method="rational-krylov" reduces it all the same',
  );
}

/** For a symmetric model with a stability certificate, whose poles are real; otherwise there are none. */
function planShifts(system: StateSpace, maxColumns: number): Complex[] {
  const pencil = toContinuousPencil(system);
  const solver = getShiftedSolver(pencil);
  if (!solver.symmetric || !findStabilityCertificate(system)) return [];
  const { factorization, step } = estimateAdiCosts(solver, system.inputs + system.outputs);
  const width = Math.max(system.inputs, system.outputs);
  return planAdiShifts(
    estimatePoleMagnitudeRange(pencil),
    { tol: GRAMIAN_TOLERANCE, maxSteps: Math.min(MAX_STEPS, maxColumns / width) },
    (shiftCount, stepCount) => shiftCount * factorization + stepCount * step + SVD_COST * (stepCount * width) ** 3,
  );
}

/**
 * The rounding errors of the solves, about ε·fastest/slowest, perturb the coefficients of the expansion, but only the
 * span of stored factors. So the factors are stored if they fit, unless those errors are known to be negligible.
 */
function getMaxStoredColumns(pencil: Pencil, hasRealPoles: boolean): number {
  const { slowest, fastest } = estimatePoleMagnitudeRange(pencil);
  const isWellConditioned = hasRealPoles && getShiftedSolver(pencil).mass() && fastest <= MAX_POLE_RATIO * slowest;
  return isWellConditioned ? 0 : limits.matrixElements / pencil.A.rows;
}

function balanceByAdi(system: StateSpace, deflation?: Deflation): LowRankBalancing & AdiResult {
  const { B, C, D } = projectPortsOnFinitePart(system);
  const pencil = toContinuousPencil(system);
  const gain = system.dt > 0 ? Math.SQRT2 : 1;
  // Past half the states, dense methods are the quicker ones.
  const maxColumns = isLargeSparse(system) ? MAX_COLUMNS : system.states / 2;
  const plannedShifts = planShifts(system, maxColumns);
  const expansion = new AdiExpansion();
  let stored: Matrix[][] | undefined = [[new Matrix(system.states, 0)], [new Matrix(system.states, 0)]];
  let freeColumnCount = getMaxStoredColumns(pencil, plannedShifts.length > 0);
  const onStep = (step: AdiStep): void => {
    expansion.addStep(step);
    freeColumnCount -= step.blocks.length * step.blocks[0].cols;
    if (freeColumnCount < 0) stored = undefined;
    stored?.[step.equationIndex].push(...step.blocks);
  };
  const run = solveLowRankAdi(pencil, [{ B: scale(B, gain) }, { B: scale(transpose(C), gain), transposed: true }], {
    tol: GRAMIAN_TOLERANCE,
    maxSteps: MAX_STEPS,
    maxColumns,
    plannedShifts,
    reuseShifts: true,
    deflation,
    onStep,
  });
  if (!((run.residuals.at(-1) ?? 0) < 1e3))
    throw new SsmError("numeric", "the iteration for the Gramians diverges, so the model looks unstable");
  if (stored) {
    const [reachable, observable] = stored.splice(0).map((blocks) => hstack(...blocks));
    return { ...run, ...balanceLowRank(system, { reachable, observable }) };
  }
  const { system: series, ...factors } = expansion.realize(run.shifts, D, system.dt);
  return { ...run, ...balanceLowRank(series, factors) };
}

/** Only the small model is cached, not the factors, which are as tall as the system. */
const tryCompactModel = memoizeWithNotes((system: StateSpace): CompactModel | SsmError =>
  tryCompute(() => {
    const unstable = describeNonStablePole(system) ? checkUnstablePart(system) : undefined;
    const { values, truncated, converged, residuals, shifts } = balanceByAdi(system, unstable?.deflation);
    const order = values.filter((value) => value > HANKEL_DROP_TOLERANCE * values[0]).length;
    const bound = 2 * values.slice(order).reduce((sum, value) => sum + value, 0);
    // The last states are as inexact as they are weak, and may come out unstable.
    const model = splitStable(truncated(order)).stable;
    return { model, unstable: unstable?.model, bound, converged, residuals, shifts };
  }),
);

/**
 * For a sparse model without delays. One small enough for dense methods has none if it is unstable, of a higher index
 * or too rich for low-rank Gramians; a larger one then gets an error or a warning.
 */
export function getCompactModel(system: StateSpace): CompactModel | undefined {
  const compact = tryCompactModel(system);
  if (!isLargeSparse(system)) return compact instanceof SsmError || !compact.converged ? undefined : compact;
  if (compact instanceof SsmError) throw compact;
  if (!compact.converged) {
    const { residuals } = compact;
    const state = `their residual is ${formatNumber(residuals[residuals.length - 1], 2)} after ${formatCount(residuals.length, "step")}`;
    const cause = "many lightly damped modes or many inputs and outputs do this";
    emitWarning(
      "not-converged",
      `the low-rank Gramians have not converged, so this is approximate: ${state}; ${cause}`,
    );
  }
  return compact;
}

/** The compact model of a stable system, if it is exact to the tolerance of the Gramians. */
export function getExactCompactModel(system: StateSpace): Realization | undefined {
  if (typeof tryCompute(() => describeNonStablePole(system)) === "string") return undefined;
  const compact = tryCompactModel(system);
  return compact instanceof SsmError || !compact.converged ? undefined : compact.model;
}

/**
 * For results that depend on inputs and outputs alone: the compact model of a stable sparse system, with its delays and
 * names. Any other system is returned unchanged.
 */
export const getSurrogateModel = memoizeWithNotes((system: LinearSystem): LinearSystem => {
  const sparse = asSparseModel(system);
  const opened = sparse && getDelayDecomposition(sparse);
  const model = opened && getExactCompactModel(opened.core);
  return model ? closeDelays({ ...opened, core: new StateSpace(model) }, system.names) : system;
});
