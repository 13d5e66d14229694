// The Nyquist criterion on measured SISO data. The data cannot count unstable poles, so the plant is taken to have none.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import type { FrequencyData } from "../systems/frequency-data";
import { findFloorIndex } from "./evaluators";
import { unwrapPhaseNear } from "./phase";

/** The samples of a plant at its positive frequencies, with the sign of its low-frequency gain factored out. */
export interface BodeSamples {
  readonly w: readonly number[];
  readonly logGains: readonly number[];
  /** In radians, continuous from `asymptoticPhase`. */
  readonly phases: readonly number[];
  /** −π/2 for each integrator that the slope of the gain shows at the lowest frequencies. */
  readonly asymptoticPhase: number;
  readonly sign: 1 | -1;
}

/** The low-frequency slope is fitted up to this multiple of the lowest frequency. */
const SLOPE_BAND_RATIO = 3;

function fitSlope(x: readonly number[], y: readonly number[]): number {
  const mean = x.reduce((sum, value) => sum + value, 0) / x.length;
  const sumProducts = (values: readonly number[]): number =>
    x.reduce((sum, value, k) => sum + (value - mean) * values[k], 0);
  return sumProducts(y) / sumProducts(x) || 0;
}

/** Omits the frequency 0 and the samples that are 0, which have no phase. */
export const getBodeSamples = memoize((plant: FrequencyData): BodeSamples => {
  const indices = [...plant.w.keys()].filter((k) => plant.w[k] > 0 && z.abs(plant.response[k].get(0, 0)) > 0);
  const [w, values] = [indices.map((k) => plant.w[k]), indices.map((k) => plant.response[k].get(0, 0))];
  const logGains = values.map((value) => Math.log(z.abs(value)));
  const slopeCount = Math.max(2, findFloorIndex(w, SLOPE_BAND_RATIO * w[0]) + 1);
  const slope = fitSlope(w.slice(0, slopeCount).map(Math.log), logGains);
  // By Bode's relation the phase is about 90° times the slope, and 180° from there if the gain is negative.
  const sign = w.length > 0 && Math.cos(z.angle(values[0]) - (slope * Math.PI) / 2) < 0 ? -1 : 1;
  let phase = (slope * Math.PI) / 2;
  const phases = values.map((value) => (phase = unwrapPhaseNear(phase, z.scale(value, sign))));
  return { w, logGains, phases, asymptoticPhase: (Math.round(slope) * Math.PI) / 2, sign };
});

/** A larger phase step between two samples, in radians, is noise or a resonance, beyond which the phase proves nothing. */
const MAX_SMOOTH_PHASE_STEP = 0.5;

/** A frequency from which the phase leads while the gain falls for two octaves. Only an unstable pole does that. */
export function findUnstablePoleEvidence({ w, logGains, phases }: BodeSamples): number | undefined {
  for (let k = 1, leadStart = 0; k < w.length && Math.abs(phases[k] - phases[k - 1]) < MAX_SMOOTH_PHASE_STEP; k++) {
    if (phases[k] < Math.PI / 6) leadStart = k;
    else if (w[k] >= 4 * w[leadStart] && logGains[k] < logGains[leadStart] - Math.LN2) return w[leadStart];
  }
  return undefined;
}

export function createUnstablePoleError(leadFrequency: number, parameter?: string): SsmError {
  const evidence = `from ${formatNumber(leadFrequency)} rad/s the phase leads while the gain falls`;
  return new SsmError("argument", `${evidence}, as with an unstable pole; fit a model to the data first`, parameter);
}

/**
 * Whether the loop of `plant` and a controller is stable under negative feedback. It is false if the loop gain is still
 * 1 or more where the data end.
 *
 * @param controllerValues The response at `plant.w` of a controller with no unstable pole and the plant's `sign`.
 */
export function isDataLoopStable(plant: BodeSamples, controllerValues: readonly z.Complex[]): boolean {
  let controllerPhase = 0;
  const loop = controllerValues.map((value, k) => {
    controllerPhase = unwrapPhaseNear(controllerPhase, z.scale(value, plant.sign));
    return { logGain: plant.logGains[k] + Math.log(z.abs(value)), phase: plant.phases[k] + controllerPhase };
  });
  // Each stretch with a gain above 1 encircles −1 by the turns that its phase gains. The first starts at the phase 0.
  let encirclementCount = 0;
  for (let k = 1; k < loop.length; k++) {
    const [from, to] = [loop[k - 1], loop[k]];
    if (from.logGain > 0 === to.logGain > 0) continue;
    const crossoverPhase = from.phase + (from.logGain / (from.logGain - to.logGain)) * (to.phase - from.phase);
    encirclementCount += (from.logGain > 0 ? 1 : -1) * Math.round(crossoverPhase / (2 * Math.PI));
  }
  return encirclementCount === 0 && loop[loop.length - 1].logGain < 0;
}
