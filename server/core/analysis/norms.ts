// The H2 and H∞ norms.
import { suppressWarnings } from "../base/execution-context";
import { memoize } from "../base/memo";
import { isZeroMatrix } from "../dense/entrywise";
import { frobeniusNorm, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { findPeakBySweep, findSparsePeakGain } from "../frequency/peak";
import { computeDelayedImpulseEnergy } from "../simulation/metrics/performance-indices";
import { select } from "../systems/arithmetic";
import {
  asSparseModel,
  isEntrywise,
  isFrequencyData,
  isLargeSparse,
  isTransferFunction,
  type LinearSystem,
} from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getProperSplit, isProper } from "../systems/realize";
import { isAsymptoticallyStable, isStableRealization } from "./boundary";
import { getControllabilityFactor } from "./gramians";
import { getDelayFreeRealization, hasInternalDelay, removeIoDelays } from "./io-delays";
import { getCompactModel, getSurrogateModel } from "./large/gramians";
import { getSparseStability } from "./large/stability";
import { computeLargestGain, computePeakGain, type Peak } from "./peak-gain";
import { isStable } from "./stability";

/** √trace(CPCᵀ), with the feedthrough's energy when discrete. Infinite when unstable, or continuous with feedthrough. */
export function computeRealizationH2Norm(system: Realization): number {
  const { C, D, dt } = system;
  if ((dt === 0 && !isZeroMatrix(D)) || !isStableRealization(system)) return Infinity;
  return Math.hypot(frobeniusNorm(times(C, getControllabilityFactor(system))), frobeniusNorm(D));
}

/** The H2 norm. It is Inf if `system` is unstable, or continuous and not strictly proper. */
export function computeH2Norm(system: LinearSystem): number {
  if (isEntrywise(system) && hasInternalDelay(system)) {
    // The energies of the channels add, and no channel's depends on its delay.
    return vectorNorm(system.entries.flatMap((row, i) => row.map((_, j) => computeH2Norm(select(system, [i], [j])))));
  }
  if (hasInternalDelay(system)) return Math.sqrt(computeDelayedImpulseEnergy(system));
  const sparse = asSparseModel(removeIoDelays(system));
  if (sparse && getSparseStability(sparse).poles.length > 0) return Infinity;
  const compact = sparse && getCompactModel(sparse);
  if (compact) return computeRealizationH2Norm(compact.model);
  const { proper, polynomial } = getProperSplit(removeIoDelays(system));
  if (system.dt === 0 && (polynomial.length > 0 || !isZeroMatrix(proper.D))) return Infinity;
  if (!isAsymptoticallyStable(proper, isTransferFunction(system))) return Infinity;
  return vectorNorm([computeRealizationH2Norm(proper), ...polynomial.map(frobeniusNorm)]);
}

/** The H∞ norm and its frequency: Inf at w = NaN if `system` is unstable, and the largest sample of frd data. */
export const computeHinfNorm = memoize((system: LinearSystem): Peak =>
  isFrequencyData(system) || isStable(system) ? computeLinfNorm(system) : { gain: Infinity, w: NaN },
);

/** The peak gain on the stability boundary and its frequency, whether or not `system` is stable. */
export const computeLinfNorm = memoize((system: LinearSystem): Peak => {
  if (isFrequencyData(system)) {
    const gains = system.response.map(computeLargestGain);
    const peakIndex = gains.reduce((best, gain, k) => (gain > gains[best] ? k : best), 0);
    return { gain: gains[peakIndex], w: system.w[peakIndex] };
  }
  // The surrogate of a large model comes from its Gramians, which need stability.
  const surrogate = suppressWarnings(() => isStable(system)) ? getSurrogateModel(system) : system;
  if (surrogate !== system) return computeHinfNorm(surrogate);
  if (isLargeSparse(system) && !hasInternalDelay(system)) return findSparsePeakGain(getDelayDecomposition(system).core);
  const proper = isProper(system.dt > 0 ? getDelayDecomposition(system).core : system);
  if (!proper && system.dt === 0) return { gain: Infinity, w: Infinity };
  if (!proper || hasInternalDelay(system)) return findPeakBySweep(system, computeLargestGain);
  return computePeakGain(getDelayFreeRealization(system));
});
