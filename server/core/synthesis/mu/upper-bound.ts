// The upper bound on μ of a matrix: Osborne balancing, then the method of centres on the D and G scalings.
import { findCenter, getBarrierDegree } from "./lmi";
import { ScalingLmi } from "./scaling-lmi";
import {
  applyScalings,
  balanceChannels,
  composeScalings,
  computeFrobeniusNorm,
  createBlockScalings,
  evaluateScaledBound,
  type Scalings,
} from "./scalings";
import { splitRepeatedBlocks, type BlockStructure } from "./structure";
import { runPowerIteration } from "./power-iteration";
import { computeLargestGain } from "../../analysis/peak-gain";
import { computeModuli, scaleByReal } from "../../dense/entrywise";
import { ComplexMatrix } from "../../dense/matrix";
import { vectorNorm } from "../../dense/norms";
import * as z from "../../base/complex";

export interface UpperBound extends Scalings {
  readonly bound: number;
}

/** The minimisation stops within about this fraction of the infimum. */
const GAP_TOLERANCE = 5e-6;
/** The weight of the slack grows by this factor from one centre to the next. */
const WEIGHT_GROWTH = 10;
const MAX_CENTER_COUNT = 40;
/** The bound on G, relative to D and to the level. It limits the rounding error of the bound. */
const MAX_RELATIVE_G = 1e5;
/** A triangular M attains its infimum only as D → 0, so the minimisation stops at this fraction of the first bound. */
const MIN_RELATIVE_BOUND = 1e-8;
/** A repeated scalar is scaled in parts of this size, since the work grows as the sixth power of it. */
const MAX_BLOCK_SIZE = 12;

const withBound = (M: ComplexMatrix, scalings: Scalings): UpperBound => ({
  ...scalings,
  bound: evaluateScaledBound(applyScalings(M, scalings), scalings.G),
});

/**
 * For full blocks, the power iteration gives an `attainedGain`, and the scalings that are optimal if the largest
 * singular value is simple there. `upper` is the better of those and `balanced`.
 */
function improveByPowerIteration(
  M: ComplexMatrix,
  structure: BlockStructure,
  balanced: UpperBound,
): { upper: UpperBound; attainedGain: number } {
  const unchanged = { upper: balanced, attainedGain: 0 };
  if (structure.some(({ type }) => type !== "full")) return unchanged;
  const N = scaleByReal(applyScalings(M, balanced), 1 / balanced.bound);
  const start = ComplexMatrix.build(M.cols, 1, (i) => z.polar(1, i * i));
  const { gain, converged, output, left } = runPowerIteration(N, structure, start);
  if (!converged) return unchanged;
  const [outputModuli, leftModuli] = [output, left].map((column) => computeModuli(column).data);
  const factors = Float64Array.from(structure, ({ rowStart, rowCount, columnStart, columnCount }) => {
    const leftLength = vectorNorm(leftModuli.subarray(columnStart, columnStart + columnCount));
    return Math.sqrt(leftLength / vectorNorm(outputModuli.subarray(rowStart, rowStart + rowCount)));
  });
  const corrected = factors.every((factor) => Math.abs(Math.log(factor)) < 5)
    ? withBound(M, composeScalings(balanced, createBlockScalings(structure, factors)))
    : balanced;
  return { upper: corrected.bound < balanced.bound ? corrected : balanced, attainedGain: gain * balanced.bound };
}

/**
 * Follows the central path from `start` until the bound is at most `target`. Each centre is taken in the coordinates
 * of the previous one, where D = I and the level is 1, so that the slack is the relative change of the squared bound.
 */
function minimizeBound(M: ComplexMatrix, structure: BlockStructure, start: UpperBound, target: number): UpperBound {
  const lmi = new ScalingLmi(splitRepeatedBlocks(structure, MAX_BLOCK_SIZE), MAX_RELATIVE_G);
  let [best, current, gap] = [start, start, 1];
  for (let count = 0; count < MAX_CENTER_COUNT && best.bound > target; count++) {
    const level = current.bound;
    const problem = lmi.createProblem(scaleByReal(applyScalings(M, current), 1 / level));
    const degree = getBarrierDegree(problem);
    const G = current.G && scaleByReal(current.G, 1 / level);
    const center = findCenter(problem, lmi.toVariables(gap / degree, G), degree / gap);
    const step = center && lmi.toScalings(center);
    if (!center || !step) break;
    current = withBound(M, composeScalings(current, { ...step, G: step.G && scaleByReal(step.G, level) }));
    if (current.bound < best.bound) best = current;
    const progress = Math.max(0, 1 - (current.bound / level) ** 2);
    if (gap + progress < 4 * GAP_TOLERANCE) break;
    gap = Math.max(gap / WEIGHT_GROWTH, Math.min(gap, progress), 2 * GAP_TOLERANCE);
  }
  return best;
}

/** Shrinks G while the bound stays at most `level`, since a large G is ill-conditioned. */
function shrinkRealScalings(M: ComplexMatrix, upper: UpperBound, level: number): UpperBound {
  if (!upper.G || upper.bound > level || computeLargestGain(upper.G) <= level) return upper;
  const shrunk = withBound(M, { ...upper, G: scaleByReal(upper.G, 0.25) });
  return shrunk.bound > level ? upper : shrinkRealScalings(M, shrunk, level);
}

/**
 * An upper bound on the structured singular value of a finite `M`, with the scalings that prove it.
 * @param target The minimisation stops at a bound of at most this.
 */
export function computeUpperBound(M: ComplexMatrix, structure: BlockStructure, target = 0): UpperBound {
  const balanced = withBound(M, balanceChannels(M, structure));
  if (balanced.bound <= target) return balanced;
  const { upper, attainedGain } = improveByPowerIteration(M, structure, balanced);
  const level = Math.max(target, attainedGain * (1 + GAP_TOLERANCE), MIN_RELATIVE_BOUND * balanced.bound);
  return upper.bound <= level ? upper : shrinkRealScalings(M, minimizeBound(M, structure, upper, level), level);
}

/** Smaller limits for a test that runs at many frequencies. A large G also makes the crossing frequencies inaccurate. */
const FEASIBILITY_LIMITS = { blockSize: 6, relativeG: 100, centerCount: 12 };
/** Below this Frobenius norm the balancing alone is used. */
const SMALL_NORM = 0.7;

/**
 * Scalings that prove μ(`M`) < 1, or undefined if none were found. They lie well inside the inequalities, so unlike
 * optimal ones they stay valid at nearby frequencies.
 */
export function findFeasibleScalings(M: ComplexMatrix, structure: BlockStructure): Scalings | undefined {
  const { blockSize, relativeG, centerCount } = FEASIBILITY_LIMITS;
  const balancing = balanceChannels(M, structure);
  const N = applyScalings(M, balancing);
  const norm = computeFrobeniusNorm(N);
  if (norm < SMALL_NORM) return balancing;
  const lmi = new ScalingLmi(splitRepeatedBlocks(structure, blockSize), relativeG * norm);
  const problem = lmi.createProblem(N);
  let x: Float64Array | undefined = lmi.toVariables(norm ** 2);
  for (let count = 0, weight = M.cols / norm ** 2; count < centerCount; count++, weight *= WEIGHT_GROWTH) {
    x = findCenter(problem, x, weight);
    if (!x || x[0] > getBarrierDegree(problem) / weight) break;
    const scalings = x[0] < 0 && lmi.toScalings(x);
    if (scalings) return composeScalings(balancing, scalings);
  }
  return undefined;
}
