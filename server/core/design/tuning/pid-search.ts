// The PID gains that minimise an integral performance index (Namratha and Hema Latha, 2014), and the fast closed-loop
// evaluation for that search.
import { computeDcGain, computeRegularDcGain } from "../../analysis/dc-gain";
import { computePoles } from "../../analysis/poles";
import { getSchurForm, subtractRealizations } from "../../analysis/split";
import { abs, type Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, suppressWarnings } from "../../base/execution-context";
import { lazy } from "../../base/memo";
import {
  checkFiniteBox,
  Objective,
  warnIfNotConverged,
  type Box,
  type CostFunction,
  type DecisionVector,
  type Minimum,
} from "../../optimization/minimize/search";
import { findPolynomialRoots } from "../../polynomial/roots";
import {
  computeModalIndex,
  computeStepModes,
  computeTransientNumerator,
  integrateSquaredImpulse,
} from "../../simulation/metrics/closed-form-indices";
import { computeRationalIndices, type PerformanceIndex } from "../../simulation/metrics/performance-indices";
import { toTransferFunction } from "../../systems/convert";
import { hasDelay, type LinearSystem } from "../../systems/linear-system";
import { getOrder } from "../../systems/order";
import { pade } from "../../systems/pade";
import { createPidController, type PidGains } from "../../systems/pid";
import { getRealization } from "../../systems/realize";
import { toStateSpace } from "../../systems/to-state-space";
import { toMonic, TransferFunction, type Rational } from "../../systems/transfer-function";
import {
  checkContinuousSisoModel,
  checkReferenceModel,
  closeUnityLoop,
  computeStepErrorIndex,
  estimateCostHorizon,
  stabilizes,
} from "./loop";
import * as poly from "../../polynomial/polynomial";

export interface PidSearch extends TuningObjective {
  /** Of kp, ki and kd. */
  readonly box: Box;
  readonly tf: number;
  /** The result is checked on it. */
  readonly plant: LinearSystem;
  /** Where the box may grow, `box` is what it became. */
  search(cost: CostFunction, box: Box): Minimum & { readonly box?: Box };
}

export interface OptimalPid {
  readonly gains: PidGains;
  readonly cost: number;
  readonly minimum: Minimum;
  /** The names of the free gains that ended at a limit. */
  readonly atBound: readonly string[];
  readonly stable: boolean;
  plantCost(): number;
}

const PADE_ORDER = 6;

const approximateDelay = (system: LinearSystem): LinearSystem => (hasDelay(system) ? pade(system, PADE_ORDER) : system);

/**
 * Minimises the performance index over the gains in `request.box`. Warns if the loop on `request.plant` is unstable.
 *
 * @throws SsmError if no gains in the box stabilise G, or the steady-state error makes the index infinite.
 */
export function optimizePid(G: LinearSystem, request: PidSearch): OptimalPid {
  const { box, tf, plant, reference, index, end } = request;
  checkContinuousSisoModel(G, "G");
  checkContinuousSisoModel(plant, "plant");
  checkReferenceModel(reference, "reference");
  checkFiniteBox(box, "the limits of the gains must be finite; give a first guess and expand=true");
  const model = approximateDelay(G);
  const trial = createLoopEvaluator(model, { reference: approximateDelay(reference), index, end });
  const toGains = ([kp, ki, kd]: DecisionVector): PidGains => ({ kp, ki, kd, tf });
  const penalty = computePenalty([model, approximateDelay(reference)], index);
  const cost: CostFunction = (x) => {
    const outcome = trial(toGains(x));
    // The faster it grows the more it costs, which leads the search to the stable loops.
    if (outcome.status === "unstable") return penalty * (1 + outcome.growth);
    return outcome.status === "stable" ? outcome.cost : outcome.status === "improper" ? Infinity : penalty;
  };
  const isFixed = box.lower.every((low, k) => low === box.upper[k]);
  const minimum: ReturnType<PidSearch["search"]> = isFixed
    ? { ...new Objective(cost).evaluate(box.lower), iterations: 0, evaluations: 1, converged: true, costs: [] }
    : request.search(cost, box);
  const isStabilizing = (x: DecisionVector): boolean =>
    suppressWarnings(() => stabilizes(createPidController(toGains(x)), model));
  const point = removeUnusedIntegral(minimum, minimum.box ?? box, cost, isStabilizing);
  const gains = toGains(point);
  const { status } = trial(gains);
  if (status === "steady-state error")
    throw new SsmError("numeric", "the steady-state error is not zero; allow ki > 0 or give t_final=");
  const controller = createPidController(gains);
  if (status !== "stable" || !stabilizes(controller, model)) throw createNoStableLoopError(isFixed);
  warnIfNotConverged(minimum);

  const stable = plant === model || stabilizes(controller, plant);
  if (!stable) emitWarning("unstable", describeInstability(plant, gains, plant === G));
  const plantCost = (): number => {
    const loop = closeUnityLoop(controller, plant);
    const horizon = end === Infinity && hasDelay(plant) ? estimateCostHorizon(closeUnityLoop(controller, model)) : end;
    return computeStepErrorIndex(loop, reference, index, horizon);
  };
  return {
    gains,
    cost: computeStepErrorIndex(closeUnityLoop(controller, model), reference, index, end),
    minimum,
    atBound: listGainsAtBound(point, minimum.box ?? box),
    stable,
    plantCost: stable ? lazy(plantCost) : () => Infinity,
  };
}

/** Above the cost of every stable loop. An index grows with the time scale, or with its square if it is weighted by time. */
function computePenalty(systems: readonly LinearSystem[], index: TuningObjective["index"]): number {
  const lags = systems.flatMap((system) => computePoles(system).map((pole) => 1 / abs(pole))).filter(Number.isFinite);
  return Math.max(1e12, 1e6 * Math.max(0, ...lags) ** (index === "itae" || index === "itse" ? 2 : 1));
}

/**
 * A plant that integrates may be best with no integral action. The search only nears ki = 0, which leaves the loop a
 * pole within rounding of 0.
 */
function removeUnusedIntegral(
  best: Minimum,
  { lower, upper }: Box,
  cost: CostFunction,
  isStabilizing: (x: DecisionVector) => boolean,
): DecisionVector {
  if (best.point[1] === 0 || lower[1] > 0 || upper[1] < 0) return best.point;
  const proportional = best.point.with(1, 0);
  const isNoWorse = cost(proportional) <= best.cost * (1 + 1e-9) || !isStabilizing(best.point);
  return isNoWorse && isStabilizing(proportional) ? proportional : best.point;
}

function createNoStableLoopError(isFixed: boolean): SsmError {
  const hint = "widen the limits, or allow negative gains if the plant's gain is negative";
  const note = isFixed ? " (they fix all three)" : "";
  return new SsmError("numeric", `no stabilising gains between lower and upper${note}; ${hint}`);
}

function describeInstability(plant: LinearSystem, { kd, tf }: PidGains, tunedOnIt: boolean): string {
  const filter = hasDelay(plant) && kd !== 0 && tf === 0 ? ", or filter the derivative with tf=" : "";
  return tunedOnIt
    ? `these gains leave the loop unstable with the true delay, though not with its Padé model; lower the limits${filter}`
    : `these gains leave the loop around the full plant unstable; use a higher-order model or lower limits${filter}`;
}

function listGainsAtBound(x: DecisionVector, { lower, upper }: Box): string[] {
  const isNear = (k: number): boolean => Math.min(x[k] - lower[k], upper[k] - x[k]) <= 1e-3 * (upper[k] - lower[k]);
  return ["kp", "ki", "kd"].filter((_, k) => lower[k] < upper[k] && isNear(k));
}

interface TuningObjective {
  readonly reference: LinearSystem;
  readonly index: PerformanceIndex;
  readonly end: number;
}

export type LoopTrial =
  | { readonly status: "improper" | "steady-state error" }
  /** With the largest real part of a pole. */
  | { readonly status: "unstable"; readonly growth: number }
  | { readonly status: "stable"; readonly cost: number };

/** Above this order, coefficients are too inexact and the loop is formed in state space. */
const POLYNOMIAL_ORDER = 20;

/** For a plant and a reference without delays. */
function createLoopEvaluator(G: LinearSystem, goal: TuningObjective): (gains: PidGains) => LoopTrial {
  const small = [G, goal.reference].every((system) => getOrder(system) <= POLYNOMIAL_ORDER);
  return small ? createPolynomialEvaluator(G, goal) : createStateSpaceEvaluator(toStateSpace(G), goal);
}

const getSpectralAbscissa = (values: readonly Complex[]): number => Math.max(...values.map(({ re }) => re));

function missesFinalValue(final: number, { reference, end }: TuningObjective): boolean {
  const requested = computeDcGain(reference).data[0];
  return end === Infinity && !(Math.abs(final - requested) <= 1e-8 * Math.abs(requested));
}

/** One Schur form gives both the stability and the cost. The reference is stable, so a pole that grows is the loop's. */
function createStateSpaceEvaluator(G: LinearSystem, goal: TuningObjective): (gains: PidGains) => LoopTrial {
  const { reference, index, end } = goal;
  return (gains) => {
    const T = tryCompute(() => getRealization(closeUnityLoop(createPidController(gains), G)));
    if (T instanceof SsmError) return { status: "improper" };
    const error = subtractRealizations(T, getRealization(reference));
    const growth = getSpectralAbscissa(getSchurForm(error).values);
    if (growth >= 0) return { status: "unstable", growth };
    if (missesFinalValue(computeRegularDcGain(T).data[0], goal)) return { status: "steady-state error" };
    return { status: "stable", cost: computeRationalIndices(error, "step", end === Infinity, end)(index) };
  };
}

/** Only the controller's own factor s is cancelled, so that a hidden unstable pole counts. */
function computeLoopPolynomials({ kp, ki, kd, tf }: PidGains, plant: Rational): Rational {
  const terms = ki === 0 ? 2 : 3;
  const num = poly.trim(poly.multiply([kd + kp * tf, kp + ki * tf, ki].slice(0, terms), plant.num));
  return { num, den: poly.trim(poly.add(num, poly.multiply([tf, 1, 0].slice(0, terms), plant.den))), delay: 0 };
}

function createPolynomialEvaluator(G: LinearSystem, goal: TuningObjective): (gains: PidGains) => LoopTrial {
  const { reference, index, end } = goal;
  const [plant, requested] = [G, reference].map((system) => toMonic(toTransferFunction(system).entries[0][0]));
  const [referenceTransient, referenceModes] = [
    computeTransientNumerator(requested),
    computeStepModes(requested, findPolynomialRoots(requested.den)),
  ];
  const routhIse = (T: Rational): number | undefined => {
    const num = poly.subtract(
      poly.multiply(computeTransientNumerator(T), requested.den),
      poly.multiply(referenceTransient, T.den),
    );
    return integrateSquaredImpulse(num, poly.multiply(T.den, requested.den));
  };
  return (gains) => {
    const T = computeLoopPolynomials(gains, plant);
    if (T.num.length > T.den.length || T.den[0] === 0) return { status: "improper" };
    const misses = missesFinalValue(T.num[T.num.length - 1] / T.den[T.den.length - 1], goal);
    // The recursion gives a value only for a stable loop, so it needs no roots.
    const routhCost = index === "ise" && end === Infinity && !misses ? routhIse(T) : undefined;
    if (routhCost !== undefined) return { status: "stable", cost: routhCost };
    const loopPoles = findPolynomialRoots(T.den);
    if (getSpectralAbscissa(loopPoles) >= 0) return { status: "unstable", growth: getSpectralAbscissa(loopPoles) };
    if (misses) return { status: "steady-state error" };
    const modal = computeModalIndex(computeStepModes(T, loopPoles), referenceModes, index, end);
    return {
      status: "stable",
      cost: modal ?? computeStepErrorIndex(TransferFunction.of(T.num, T.den), reference, index, end),
    };
  };
}
