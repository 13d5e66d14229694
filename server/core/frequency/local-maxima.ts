// The search for the peaks of a gain curve: local maxima of samples, refined by Brent's method.
import type { Peak } from "../analysis/peak-gain";
import { findBracketedMaximum } from "../optimization/bracketed";

export interface PeakSearchOptions {
  /** The number of local maxima to refine, highest sample first. */
  readonly maxCount: number;
  /** The relative tolerance on the frequency. */
  readonly tolerance: number;
  /** A sample below this fraction of the highest is not refined. */
  readonly minRatio?: number;
}

/** The highest of `peaks`. A later one must be higher by more than `tolerance`, so a plateau is reported at its start. */
export const selectHighestPeak = (peaks: readonly Peak[], tolerance = 1e-12): Peak =>
  peaks.reduce((highest, peak) => (peak.gain > highest.gain * (1 + tolerance) ? peak : highest));

/**
 * Refines the highest local maxima of a sampled curve, each between its neighbouring samples.
 * @param gains The values of `computeGain` at the ascending frequencies `w`.
 * @returns The peaks, in descending order of their samples.
 */
export function findLocalMaxima(
  computeGain: (w: number) => number,
  w: readonly number[],
  gains: readonly number[],
  { maxCount, tolerance, minRatio }: PeakSearchOptions,
): Peak[] {
  const minGain = minRatio ? minRatio * gains.reduce((max, gain) => Math.max(max, gain)) : 0;
  return [...w.keys()]
    .filter((k) => !(gains[k] < minGain || gains[k - 1] > gains[k] || gains[k + 1] > gains[k]))
    .sort((a, b) => gains[b] - gains[a] || 0)
    .slice(0, maxCount)
    .map((k) => {
      const samples = [k, k - 1, k + 1]
        .filter((index) => index in w)
        .map((index) => ({ x: w[index], y: gains[index] }));
      const { x, y } = findBracketedMaximum(computeGain, w[k - 1] ?? w[k], w[k + 1] ?? w[k], tolerance, samples);
      return selectHighestPeak([
        { gain: gains[k], w: w[k] },
        { gain: y, w: x },
      ]);
    });
}
