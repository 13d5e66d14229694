// The phase, continuous from its low-frequency value: 90° for each zero at the origin, −90° for each pole there, and
// ±180° more if the gain is negative. A root on the axis is passed as if it were slightly stable. Angles are radians.
import * as z from "../base/complex";
import { mapChannels } from "../analysis/channels";
import { memoize } from "../base/memo";
import { isOnUnitCircle, type ChannelFactors } from "./break-frequencies";
import { computeIntervalFraction, findFloorIndex, isFiniteComplex } from "./evaluators";
import type { FrequencyModel } from "./model";
import { wrapAngle, type Sweep } from "./sweep";

/** A channel's phase at any frequency, to well within half a turn. */
export type PhaseEstimator = (w: number) => number;

/** The angle of `value` on the turn nearest to `estimate`. Zero and Inf have no angle of their own. */
export function unwrapPhaseNear(estimate: number, value: z.Complex): number {
  if (!isFiniteComplex(value) || (value.re === 0 && value.im === 0)) return estimate;
  const angle = z.angle(value);
  return angle + 2 * Math.PI * Math.round((estimate - angle) / (2 * Math.PI));
}

/** The angle of 1 − jw/root. */
function getContinuousFactorAngle({ re, im }: z.Complex, w: number): number {
  if (re === 0 && im === 0) return Math.PI / 2;
  const size = z.hypot(re, im);
  return Math.atan2((0 - re / size) * w, size - (im / size) * w);
}

/** The angle of (exp(jθ) − root)/(1 − root). Each term is the angle of a number in the right half-plane. */
function getDiscreteFactorAngle(root: z.Complex, theta: number): number {
  if (root.re === 1 && root.im === 0) return (Math.PI + theta) / 2;
  const [size, angle] = [z.abs(root), z.angle(root)];
  const turn = (radius: number, at: number): number => Math.atan2(-radius * Math.sin(at), 1 - radius * Math.cos(at));
  if (size > 1 && !isOnUnitCircle(root)) return turn(1 / size, theta - angle) - turn(1 / size, -angle);
  return theta + turn(Math.min(size, 1), angle - theta) - turn(Math.min(size, 1), angle);
}

export function createFactorPhaseEstimator({ poles, zeros, delay }: ChannelFactors, dt: number): PhaseEstimator {
  return (w) => {
    let phase = -w * delay;
    for (const zero of zeros)
      phase += dt > 0 ? getDiscreteFactorAngle(zero, w * dt) : getContinuousFactorAngle(zero, w);
    for (const pole of poles)
      phase -= dt > 0 ? getDiscreteFactorAngle(pole, w * dt) : getContinuousFactorAngle(pole, w);
    return phase;
  };
}

/** The factors give all but the sign of the gain, which is read where the response is largest, and so most accurate. */
const getFactoredPhaseEstimators = memoize((model: FrequencyModel): PhaseEstimator[] => {
  const [from, to] = model.getSearchBand();
  const probes = [0.03, 0.2, 0.35, 0.47, 0.6, 0.75, 0.93].map((fraction) => from * (to / from) ** fraction);
  const response = model.computeResponse(probes).map((matrix) => matrix.entries());
  return model.getFeatures().channels.map((factors, c) => {
    const estimatePhase = createFactorPhaseEstimator(factors, model.dt);
    const sizes = response.map((values) => (isFiniteComplex(values[c]) ? z.abs(values[c]) : 0));
    const best = sizes.indexOf(Math.max(...sizes));
    if (sizes[best] === 0) return () => 0;
    // Outside the corners the largest value may still be rounding noise, so all that are not tiny have a vote.
    const votes = probes.map((w, k) =>
      sizes[k] > 1e-8 * sizes[best] ? Math.cos(z.angle(response[k][c]) - estimatePhase(w)) : 0,
    );
    if (votes.reduce((sum, vote) => sum + vote) >= 0) return estimatePhase;
    const sign = estimatePhase(from) > estimatePhase(0) + 1e-12 ? -1 : 1;
    return (w) => estimatePhase(w) + sign * Math.PI;
  });
});

/** Follows what the known factors leave of the phase along a sweep that starts on the low-frequency asymptote. */
export function createTrackedPhaseEstimator(
  w: readonly number[],
  values: readonly z.Complex[],
  known: PhaseEstimator,
): PhaseEstimator {
  const first = w.findIndex((frequency) => frequency > 0);
  const later = Math.max(first, findFloorIndex(w, 2 * w[first]), Math.min(first + 1, w.length - 1));
  const slope = first < 0 ? 0 : Math.log(z.abs(values[later]) / z.abs(values[first])) / Math.log(w[later] / w[first]);
  const asymptote = Number.isFinite(slope) ? (Math.round(slope) * Math.PI) / 2 : 0;
  const residualPhases = [unwrapPhaseNear(asymptote + 1e-12, values[0]) - known(w[0])];
  for (let k = 1; k < w.length; k++) {
    const hasNoAngle = !isFiniteComplex(values[k]) || z.abs(values[k]) === 0;
    // Half a turn in one step is a zero on the axis, which leads.
    residualPhases.push(
      residualPhases[k - 1] +
        (hasNoAngle ? 0 : wrapAngle(z.angle(values[k]) - known(w[k]) - residualPhases[k - 1] - 1e-3) + 1e-3),
    );
  }
  return (frequency) => {
    const k = findFloorIndex(w, frequency);
    const inside = frequency > w[k] && k + 1 < w.length;
    return (
      known(frequency) +
      residualPhases[k] +
      (inside ? computeIntervalFraction(w[k], w[k + 1], frequency) * (residualPhases[k + 1] - residualPhases[k]) : 0)
    );
  };
}

/**
 * The phase estimator of each channel.
 * @param getCoveringSweep A sweep from the start of the search band over all frequencies of interest. It is asked for only
 * when the factors are not all known.
 */
export function createPhaseEstimators(model: FrequencyModel, getCoveringSweep: () => Sweep): PhaseEstimator[] {
  const features = model.data ? undefined : model.getFeatures();
  if (features?.complete) return getFactoredPhaseEstimators(model);
  const { w, response } = getCoveringSweep();
  // The poles are left to the sweep, which is fine around them, unless they lie on the axis.
  const known = (c: number): PhaseEstimator => {
    if (!features) return () => 0;
    const factors = features.channels[c];
    const poles = factors.poles.filter((pole) => (model.dt > 0 ? isOnUnitCircle(pole) : pole.re === 0));
    return createFactorPhaseEstimator({ ...factors, poles }, model.dt);
  };
  return mapChannels(model, (i, j) =>
    createTrackedPhaseEstimator(
      w,
      response.map((matrix) => matrix.get(i, j)),
      known(i + j * model.outputs),
    ),
  );
}
