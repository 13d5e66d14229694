// What the tunings share: which plants and references they take, and the check of a controller on the real plant.
import { isStable } from "../../analysis/stability";
import { SsmError, tryCompute } from "../../base/errors";
import { suppressWarnings } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { findPeakBySweep } from "../../frequency/peak";
import { computePerformanceIndices, type PerformanceIndex } from "../../simulation/metrics/performance-indices";
import { computeStepMetrics } from "../../simulation/metrics/step-info";
import { multiply } from "../../systems/arithmetic";
import { feedback } from "../../systems/connections";
import { hasDelay, isFrequencyData, type LinearSystem } from "../../systems/linear-system";
import { pade } from "../../systems/pade";
import { isProper } from "../../systems/realize";
import { formatChannels, isSiso } from "../../systems/signals";
import * as z from "../../base/complex";

/** @param name The parameter that holds the system. */
export function checkContinuousSisoModel(system: LinearSystem, name: string): void {
  const unsupportedReason = getUnsupportedReason(system);
  if (unsupportedReason) throw new SsmError("argument", `${name} ${unsupportedReason}`, name);
}

function getUnsupportedReason(system: LinearSystem): string | undefined {
  if (isFrequencyData(system)) return "is measured data, but this tuning needs a model; fit one first";
  if (!isSiso(system)) {
    return `has ${formatChannels(system)}, but this tuning needs one of each; pick a channel by indexing, or use lqr`;
  }
  if (system.dt > 0) {
    return `has the sample time ${formatNumber(system.dt)}, but this tuning needs a continuous system; use d2c, or pidtune`;
  }
  return isProper(system) ? undefined : "is improper; give it a fast pole for each zero too many";
}

export function checkReferenceModel(reference: LinearSystem, name: string): void {
  checkContinuousSisoModel(reference, name);
  if (!isStable(reference))
    throw new SsmError("argument", "the reference is not stable, so no loop can follow it", name);
}

export const closeUnityLoop = (controller: LinearSystem, plant: LinearSystem): LinearSystem =>
  feedback(multiply(controller, plant), Matrix.scalar(1));

/** Nothing is cancelled, so a hidden pole counts. A loop that is improper has a pole at infinity. */
export function stabilizes(controller: LinearSystem, plant: LinearSystem): boolean {
  // A delay in a loop whose gain grows without bound gives poles ever further to the right.
  if (hasDelay(plant) && !isProper(multiply(controller, pade(plant, 1)))) return false;
  const loop = tryCompute(() => closeUnityLoop(controller, plant));
  return !(loop instanceof SsmError) && isProper(loop) && isStable(loop);
}

/** The peak of |1/(1 + GC)| over frequency, whether or not the loop is stable. */
export function computePeakSensitivity(controller: LinearSystem, plant: LinearSystem): number {
  const sensitivity = feedback(Matrix.scalar(1), multiply(controller, plant));
  return findPeakBySweep(sensitivity, (response) => z.abs(response.get(0, 0))).gain;
}

/** An index of the difference of two step responses, up to `end`. */
export function computeStepErrorIndex(
  loop: LinearSystem,
  reference: LinearSystem,
  index: PerformanceIndex,
  end: number,
): number {
  return suppressWarnings(
    () => computePerformanceIndices(loop, reference, { end, excitation: "step", transient: false })(index).data[0],
  );
}

/** How long a loop with a delay is followed: ten times the settling time of `model`, if it has one. */
export const estimateCostHorizon = (model: LinearSystem): number =>
  10 * computeStepMetrics(model)[0].settlingTime || Infinity;
