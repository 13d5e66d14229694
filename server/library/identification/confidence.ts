// The standard deviations and the confidence bands of an estimate's Bode and step responses.
import { getRowRange, vstack } from "../../core/dense/blocks";
import { combineLinearly, minus } from "../../core/dense/entrywise";
import type { Matrix } from "../../core/dense/matrix";
import { computeBodeCurves, type BodeCurves } from "../../core/frequency/curves";
import { hasCovariance, propagateCovariance } from "../../core/identification/estimate";
import { createDeviationBand } from "../../core/uncertain/chaos/statistics";
import type { BodeEnvelope } from "../../core/uncertain/envelope";
import { getCapability, getFrequencyModel, type System } from "../../runtime/system-type";

export const BODE_DEVIATION_DETAILS = {
  mag_std: "For an estimate with a covariance: the standard deviation of `mag`.",
  phase_std: "The same for `phase`, in degrees.",
};

/** Zero for a system that is not an estimate with a covariance. */
export function computeBodeDeviations(system: System, w: readonly number[]): Record<"magnitude" | "phase", Matrix> {
  const stackCurves = (model: System): Matrix => {
    const { magnitude, phase } = computeBodeCurves(getFrequencyModel(model), { w });
    return vstack(magnitude, phase());
  };
  const [nominal, channelCount] = [stackCurves(system), system.inputs * system.outputs];
  const computeChange = (nearby: System): Matrix => {
    const change = minus(stackCurves(nearby), nominal);
    // The two phases may be on different branches.
    const phase = getRowRange(change, channelCount).map((angle) => angle - 360 * Math.round(angle / 360));
    return vstack(getRowRange(change, 0, channelCount), phase);
  };
  const deviations = propagateCovariance(system, computeChange) ?? nominal.map(() => 0);
  return { magnitude: getRowRange(deviations, 0, channelCount), phase: getRowRange(deviations, channelCount) };
}

/** Two standard deviations to each side, for an estimate with a covariance. */
export function computeBodeBand(system: System, curves: BodeCurves): BodeEnvelope | undefined {
  if (!hasCovariance(system)) return undefined;
  const { magnitude, phase } = computeBodeDeviations(system, curves.w);
  const { upper } = createDeviationBand(curves.magnitude, magnitude);
  // A logarithmic axis cannot show a lower edge at or below zero.
  const lower = combineLinearly(1, curves.magnitude, -2, magnitude);
  lower.data.forEach((gain, k) => (lower.data[k] = Math.max(gain, curves.magnitude.data[k] / 10)));
  return { magnitude: { lower, upper }, phase: createDeviationBand(curves.phase(), phase) };
}

/** Zero for a system that is not an estimate with a covariance. */
export function computeStepDeviations(system: System, t: readonly number[]): Matrix {
  const simulate = (model: System): Matrix => getCapability(model, "timeResponse").simulateUnitResponse("step").at(t);
  const nominal = simulate(system);
  return propagateCovariance(system, (nearby) => minus(simulate(nearby), nominal)) ?? nominal.map(() => 0);
}
