// Verification of a design over a set of plants: worst-case performance and closed-loop stability.
import * as z from "../../base/complex";
import { classifyPoles } from "../../analysis/boundary";
import { computeMinimalSystem } from "../../analysis/minimal-system";
import { isStable } from "../../analysis/stability";
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { memoize } from "../../base/memo";
import { blockDiagonal, hstack, setBlock, vstack } from "../../dense/blocks";
import { combineLinearly, negate } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { concatenate, select } from "../../systems/arithmetic";
import { feedback } from "../../systems/connections";
import { getCommonSampleTime, type Operand } from "../../systems/forms/common-form";
import { asSparseModel, isFrequencyData, type LinearSystem } from "../../systems/linear-system";
import { pade } from "../../systems/pade";
import type { Realization } from "../../systems/realization";
import { getProperSplit } from "../../systems/realize";
import { toStateSpace } from "../../systems/to-state-space";
import { range } from "../../systems/wiring";
import { optimizeFeedforward } from "./feedforward";
import {
  combineControlPaths,
  computeReturnDifference,
  computeUtilization,
  findMaximum,
  getDisturbancePath,
  type FrequencyPointData,
} from "./templates";

/** The worst over the plants at one frequency. The lists have an entry for each loop. */
export interface AchievedPerformance {
  /** |e/d| */
  readonly error: number;
  readonly peak: readonly number[];
  readonly effort: readonly number[];
  readonly noise: readonly number[];
}

/** Whether a size that may be at most `limit` is, but for rounding. */
export const isWithin = (size: number, limit: number): boolean => size <= limit * (1 + 1e-9);

/** Computes the worst-case performance over the plants at one frequency, with the master feedforward `g`. */
export function computeAchievedPerformance(
  { plants, controllers, filters }: FrequencyPointData,
  g: z.Complex,
): AchievedPerformance {
  const loops = plants.map((plant) => {
    const R = computeReturnDifference(plant, controllers);
    const open = z.add(getDisturbancePath(plant), z.multiply(combineControlPaths(plant, filters), g));
    return { plant, size: z.abs(R), error: z.divide(open, R) };
  });
  // A closed-loop pole at this very frequency makes everything infinite.
  const worst = (size: (loop: (typeof loops)[number]) => number): number =>
    findMaximum(loops, (loop) => (loop.size === 0 ? Infinity : size(loop)));
  return {
    error: worst(({ error }) => z.abs(error)),
    peak: controllers.map((c, i) => worst(({ plant, size }) => (z.abs(plant[i]) * z.abs(c)) / size)),
    effort: controllers.map((c, i) =>
      worst(({ error }) => z.distance(z.multiply(filters[i], g), z.multiply(c, error))),
    ),
    noise: controllers.map((c) => worst(({ size }) => z.abs(c) / size)),
  };
}

/** Whether the controllers meet the specifications at this frequency, with the best master if `hasFeedforward`. */
export function isAllowed(pointData: FrequencyPointData, hasFeedforward: boolean): boolean {
  const { tolerance, peak: limit = Infinity } = pointData;
  const { error, peak } = computeAchievedPerformance(pointData, z.complex(0));
  if (!peak.every((size) => isWithin(size, limit))) return false;
  if (tolerance === undefined) return true;
  return isWithin(
    hasFeedforward ? optimizeFeedforward(pointData, tolerance).ratio : computeUtilization(error, tolerance),
    1,
  );
}

const PADE_ORDER = 8;
/** A return difference this small at infinite frequency leaves the loop without a solution. */
const ILL_POSED = 1e-12;

/** A system, with its realization if it is proper and small enough to be dense. */
interface Part {
  readonly system: LinearSystem;
  readonly dense?: Realization;
}

function toRationalSystem(operand: Operand): LinearSystem {
  if (!isFrequencyData(operand))
    return pade(operand.kind === "matrix" ? concatenate([[operand]]) : operand, PADE_ORDER);
  throw new SsmError("argument", "measured responses have no poles, so they cannot tell whether a loop is stable");
}

function toPart(system: LinearSystem): Part {
  const split = asSparseModel(system) ? undefined : getProperSplit(system);
  return { system, dense: split?.polynomial.length === 0 ? split.proper : undefined };
}

const getPaths = memoize((plant: Operand) => {
  const system = toRationalSystem(plant);
  const last = system.inputs - 1;
  const controls = toPart(select(system, [0], range(0, last)));
  return { system, controls, isDisturbancePathStable: isStable(select(system, [0], [last])) };
});

/** With one output the loop is a change of rank one, which is far quicker to make than a general connection. */
function tryRankOneStability(P: Realization, K: Realization, dt: number): boolean | undefined {
  const direct = 1 + times(P.D, K.D).data[0];
  if (Math.abs(direct) <= ILL_POSED) return false;
  const open = blockDiagonal(P.A, K.A);
  setBlock(open, 0, P.A.cols, negate(times(P.B, K.C)));
  const [B, C] = [vstack(negate(times(P.B, K.D)), K.B), hstack(P.C, negate(times(P.D, K.C)))];
  const poles = classifyPoles({ A: combineLinearly(1, open, 1 / direct, times(B, C)), B, C, D: Matrix.scalar(0), dt });
  if (poles.some(({ stability }) => stability === "unstable")) return false;
  return poles.every(({ stability }) => stability === "stable") || undefined;
}

function isLoopStable(P: Part, K: Part): boolean {
  const isStableByRankOne =
    P.dense && K.dense && tryRankOneStability(P.dense, K.dense, getCommonSampleTime([P.system, K.system]));
  return isStableByRankOne ?? isStable(feedback(P.system, K.system));
}

/**
 * The indices of the plants whose closed loop is not stable. A pole of pd that does not decay must be one that the
 * loop hides from y, as when the disturbance enters ahead of an unstable plant.
 */
export function findUnstablePlants(plants: readonly Operand[], controllers: readonly Operand[]): number[] {
  const column = controllers.map((c) => [toRationalSystem(c)]);
  const [K, padded] = [toPart(concatenate(column)), concatenate([...column, [Matrix.scalar(0)]])];
  return [...plants.keys()].filter((v) => {
    reportProgress("Closing each plant's loop", v / plants.length);
    const { system, controls, isDisturbancePathStable } = getPaths(plants[v]);
    if (!isLoopStable(controls, K)) return true;
    if (isDisturbancePathStable) return false;
    return !isStable(computeMinimalSystem(select(feedback(toStateSpace(system), padded), [0], [controllers.length])));
  });
}
