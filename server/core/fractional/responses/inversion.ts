// The inverse Laplace transform at one time: the trapezoid rule on a vertical line gives an alternating series, which
// Euler's binomial mean sums (Abate and Whitt, "Numerical inversion of Laplace transforms of probability distributions").
import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";

export interface LaplaceTransform {
  readonly channels: number;
  /** Its singularities off the negative real axis. */
  readonly poles: readonly z.Complex[];
  /** For each point, the value of each channel. */
  at(points: readonly z.Complex[]): z.Complex[][];
}

/** The line lies this far right of the poles, in units of 1/t. The rule's error is about exp(−2·SHIFT). */
const SHIFT = 10;
/** A transform that falls faster than this power of s moves the line. */
const STEEP = 4;
/** The terms are smooth in k from this far off a singularity, so that the mean can cut the series there. */
const CLEARANCE = 40;
/** The mean of 13 successive partial sums, as weights on the 12 terms that only some of them hold. */
const TAPER = [4095, 4083, 4017, 3797, 3302, 2510, 1586, 794, 299, 79, 13, 1].map((fraction) => fraction / 4096);
/** After this many half periods of a pole, rounding in its place has taken the digits. */
const MAX_HALF_PERIODS = 1e9;

export const getGrowthRate = ({ poles }: Pick<LaplaceTransform, "poles">): number =>
  poles.reduce((rate, { re }) => Math.max(rate, re), 0);

/**
 * The stretches of k that are summed: the start, and around each pole near the line. Between them the series is smooth
 * and alternates, so it adds nothing once both ends are tapered. The work then does not grow with the time.
 */
function listSummationRanges(poles: readonly z.Complex[], sigma: number, t: number): [first: number, last: number][] {
  const centres = poles
    .filter(({ re, im }) => im > 0 && (sigma - re) * t < Math.PI * CLEARANCE)
    .map(({ im }) => Math.round((im * t) / Math.PI))
    .sort((a, b) => a - b);
  const result: [number, number][] = [[0, CLEARANCE]];
  for (const center of centres) {
    if (center > MAX_HALF_PERIODS) {
      throw new SsmError(
        "limit",
        `the response exceeds ${formatNumber(MAX_HALF_PERIODS)} half periods by t = ${formatNumber(t)}`,
        "t",
      );
    }
    const previous = result[result.length - 1];
    if (center - CLEARANCE <= previous[1] + 2 * TAPER.length) previous[1] = center + CLEARANCE;
    else result.push([center - CLEARANCE, center + CLEARANCE]);
  }
  return result;
}

/** The p for which the values along the line fall like |s|⁻ᵖ. The response then rises like tᵖ⁻¹. */
function estimateDecayOrder(values: readonly z.Complex[][]): number {
  const largest = (from: number, to: number): number =>
    values.slice(from, to).reduce((size, all) => all.reduce((most, value) => Math.max(most, z.abs(value)), size), 0);
  const far = CLEARANCE - 4;
  return Math.log(largest(0, 4) / largest(far, CLEARANCE)) / Math.log((Math.PI * far) / SHIFT);
}

/** Each channel at t > 0, to about 1e-8 of the response's size. */
export function invertLaplace(transform: LaplaceTransform, t: number): Float64Array {
  const sigma = getGrowthRate(transform);
  const [heights, weights]: [number[], number[]] = [[], []];
  for (const [first, last] of listSummationRanges(transform.poles, sigma, t)) {
    for (let k = Math.max(0, first - TAPER.length); k <= last + TAPER.length; k++) {
      const fraction = k === 0 ? 0.5 : k < first ? TAPER[first - k - 1] : k > last ? TAPER[k - last - 1] : 1;
      heights.push((Math.PI * k) / t);
      weights.push(k % 2 === 0 ? fraction : -fraction);
    }
  }
  const along = (shift: number): z.Complex[][] => transform.at(heights.map((w) => z.complex(sigma + shift / t, w)));
  const usual = along(SHIFT);
  // The rule's error is exp(−2·shift) times the response at 3t, so a steep rise needs a line farther out.
  const order = estimateDecayOrder(usual);
  const shift = order > STEEP && order < Infinity ? SHIFT + ((order - 1) * Math.log(3)) / 2 : SHIFT;
  const sums = new Float64Array(transform.channels);
  (shift === SHIFT ? usual : along(shift)).forEach((values, k) => {
    for (let c = 0; c < sums.length; c++) sums[c] += weights[k] * values[c].re;
  });
  return sums.map((sum) => sum && (sum / t) * Math.exp(shift + sigma * t));
}

/** The transform times sᵖ. */
export function multiplyByPowerOfS(transform: LaplaceTransform, p: number): LaplaceTransform {
  const factor = (s: z.Complex): z.Complex =>
    p === -1 ? z.divide(z.complex(1), s) : z.polar(z.abs(s) ** p, p * z.angle(s));
  return {
    ...transform,
    at: (points) =>
      transform.at(points).map((values, k) => {
        const weight = factor(points[k]);
        return values.map((value) => z.multiply(value, weight));
      }),
  };
}
