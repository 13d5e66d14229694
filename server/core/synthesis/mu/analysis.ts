// Bounds on the structured singular value μ of a matrix, and on its peak over frequency.
import { computeLargestGain, type Peak } from "../../analysis/peak-gain";
import { SsmError } from "../../base/errors";
import { emitNote, emitWarning, reportProgress } from "../../base/execution-context";
import { formatBound, formatNumber } from "../../base/format";
import { isFiniteMatrix } from "../../dense/entrywise";
import { ComplexMatrix } from "../../dense/matrix";
import { getSearchBand } from "../../frequency/linear-model";
import { findPeakBySweep } from "../../frequency/peak";
import { computeFrequencyResponse } from "../../frequency/response";
import { hasDelay, type LinearSystem } from "../../systems/linear-system";
import { getRealization } from "../../systems/realize";
import { computeLowerBound, type LowerBound } from "./lower-bound";
import { findRealLowerPeak, findUpperPeak } from "./peak";
import { checkStructureSize, type BlockStructure } from "./structure";
import { computeUpperBound, type UpperBound } from "./upper-bound";

export interface MuBounds {
  readonly upper: UpperBound;
  readonly lower: LowerBound;
}

export interface MuPeak extends MuBounds {
  /** The frequency of `upper`, in rad/s. */
  readonly w: number;
  /** The frequency of `lower`. */
  readonly wLower: number;
}

/** A lower bound is attained, so an upper bound below it is rounding error. */
const orderBounds = (upper: UpperBound, lower: LowerBound): MuBounds => ({
  upper: { ...upper, bound: Math.max(upper.bound, lower.bound) },
  lower,
});

/** @throws SsmError if `structure` does not fit `M`, or `M` is not finite. */
export function computeMuBounds(M: ComplexMatrix, structure: BlockStructure): MuBounds {
  checkStructureSize(structure, M);
  if (!isFiniteMatrix(M.re) || !isFiniteMatrix(M.im))
    throw new SsmError("argument", "M must be finite, but contains NaN or Inf", "M");
  const upper = computeUpperBound(M, structure);
  return orderBounds(upper, computeLowerBound(M, structure, upper));
}

/** The bounds at each of the frequencies `w`. */
export function sweepMuBounds(system: LinearSystem, structure: BlockStructure, w: readonly number[]): MuBounds[] {
  return computeFrequencyResponse(system, w).map((response, index) => {
    reportProgress("Bounding mu", index / w.length);
    return computeMuBounds(response, structure);
  });
}

/** The highest of each of the `bounds` at the frequencies `w`. */
export function selectMuPeak(bounds: readonly MuBounds[], w: readonly number[]): MuPeak {
  const [upperIndex, lowerIndex] = (["upper", "lower"] as const).map((side) =>
    bounds.reduce((best, sample, index) => (sample[side].bound > bounds[best][side].bound ? index : best), 0),
  );
  return { upper: bounds[upperIndex].upper, lower: bounds[lowerIndex].lower, w: w[upperIndex], wLower: w[lowerIndex] };
}

/** The peak of the upper bound on a sweep, for any linear `system`. `transform` is applied to each response. */
export function sweepUpperPeak(
  system: LinearSystem,
  structure: BlockStructure,
  transform = (response: ComplexMatrix): ComplexMatrix => response,
): Peak {
  let highest = 0;
  return findPeakBySweep(system, (response) => {
    const M = transform(response);
    if (structure.length === 1 && structure[0].type === "full") return computeLargestGain(M);
    if (!isFiniteMatrix(M.re) || !isFiniteMatrix(M.im)) return Infinity;
    // The sweep refines only maxima within 10 % of the highest, so lower samples need no accurate bound.
    const { bound } = computeUpperBound(M, structure, 0.85 * highest);
    highest = Math.max(highest, bound);
    return bound;
  });
}

/** The peak of the bounds over all frequencies, for a stable and proper `system`. One with a delay is only swept. */
export function findMuPeak(system: LinearSystem, structure: BlockStructure): MuPeak {
  if (system.dt === 0 && hasDelay(system)) {
    const w = [Math.min(sweepUpperPeak(system, structure).w, getSearchBand(system)[1])];
    return selectMuPeak(sweepMuBounds(system, structure, w), w);
  }
  const realization = getRealization(system);
  const { w, response, upper, provedBound } = findUpperPeak(realization, structure);
  if (provedBound === Infinity) {
    emitWarning(
      "not-converged",
      `the upper bound ${formatNumber(upper.bound)} is not validated at all frequencies, so the peak may be higher`,
    );
  } else emitNote(`Proved: mu is at most ${formatBound(provedBound)} at every frequency.`);
  const lower = computeLowerBound(response, structure, upper);
  const isDiscontinuous = structure.every(({ type }) => type === "real") && lower.bound < 0.999 * upper.bound;
  const real = isDiscontinuous ? findRealLowerPeak(realization, structure, upper.bound, lower.delta.re) : undefined;
  return real && real.bound > lower.bound
    ? { ...orderBounds(upper, real), w, wLower: real.w }
    : { ...orderBounds(upper, lower), w, wLower: w };
}
