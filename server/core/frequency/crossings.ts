// Level crossings of a function of frequency: gain crossovers and bandwidth. A sweep brackets each root.
import * as z from "../base/complex";
import { computeLargestGain } from "../analysis/peak-gain";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { isFiniteMatrix } from "../dense/entrywise";
import { ComplexMatrix } from "../dense/matrix";
import { findBracketedRoot, findBracketedMaximum, type FunctionSample } from "../optimization/bracketed";
import { isSiso } from "../systems/signals";
import type { FrequencyModel } from "./model";
import { sweepSearchBand, type Sweep } from "./sweep";

/** Closer to a level than this, a curve may be on either side of it by rounding alone. */
const LEVEL_TOLERANCE = 1e-11;

/** An interval in which the curve passes `level` once. */
export interface CrossingBracket {
  readonly from: FunctionSample;
  readonly to: FunctionSample;
  readonly level: number;
}

/**
 * The samples, with each local extremum that may reach a level between them, and without those that are on a level
 * to rounding. A curve that only approaches a level then never crosses it.
 */
export function refineExtremaNearLevel(
  samples: readonly FunctionSample[],
  f: (w: number) => number,
  nearestLevel: (y: number) => number,
): FunctionSample[] {
  const points = samples.filter(({ y }) => Number.isFinite(y));
  const maxima = points.slice(1, -1).flatMap(({ y }, k) => {
    const [before, after] = [points[k], points[k + 2]];
    const sign = Math.sign(nearestLevel(y) - y);
    const [rise, fall] = [sign * (y - before.y), sign * (y - after.y)];
    if (rise < 0 || fall < 0 || rise + fall <= Math.max(LEVEL_TOLERANCE, Math.abs(nearestLevel(y) - y) / 4)) return [];
    const top = findBracketedMaximum((w) => sign * f(w), before.x, after.x);
    return { x: top.x, y: sign * top.y };
  });
  return [...points, ...maxima]
    .filter(({ y }) => Math.abs(y - nearestLevel(y)) > LEVEL_TOLERANCE)
    .sort((a, b) => a.x - b.x);
}

/** Where f passes 0, ascending. */
function findZeroBrackets(samples: readonly FunctionSample[], f: (w: number) => number): CrossingBracket[] {
  return refineExtremaNearLevel(samples, f, () => 0).flatMap((to, k, points) =>
    k > 0 && to.y > 0 !== points[k - 1].y > 0 ? { from: points[k - 1], to, level: 0 } : [],
  );
}

export function solveBracket(f: (w: number) => number, { from, to, level }: CrossingBracket): number {
  return findBracketedRoot((w) => f(w) - level, from.x, to.x);
}

/** The logarithm of the gain ratio is clamped to this, so that a pole or zero on the axis gives a finite sample. */
const MAX_LOG_RATIO = 700;

/** log(gain/level) as a function of frequency, with its samples over `sweep`, the asymptotes and `extraFrequencies`. */
function sampleLogGain(
  model: FrequencyModel,
  { w, response }: Sweep,
  level: number,
  extraFrequencies: readonly number[] = [],
): { logGain: (w: number) => number; samples: FunctionSample[] } {
  const toLogGain = (value: ComplexMatrix): number => {
    const gain = isSiso(model) ? z.abs(value.get(0, 0)) : computeLargestGain(value);
    return Math.max(-MAX_LOG_RATIO, Math.min(MAX_LOG_RATIO, Math.log(gain / level)));
  };
  const logGain = (frequency: number): number => toLogGain(model.computeResponse([frequency])[0]);
  const outer = model.data ? [] : [...new Set([...model.getAsymptoteFrequencies(), ...extraFrequencies])];
  const samples = [...w.map((x, k) => ({ x, y: toLogGain(response[k]) })), ...outer.map((x) => ({ x, y: logGain(x) }))];
  return { logGain, samples: samples.sort((a, b) => a.x - b.x) };
}

/** The frequencies at which the gain crosses 1, ascending. `sweep` covers the search band of `model`. */
export function findGainCrossovers(model: FrequencyModel, sweep: Sweep): number[] {
  const { logGain, samples } = sampleLogGain(model, sweep, 1);
  return findZeroBrackets(samples, logGain).map((bracket) => solveBracket(logGain, bracket));
}

/**
 * The first frequency at which the gain (the largest singular value) is `drop` dB below its DC value, or Inf if there
 * is none. For measured data, the gain at the lowest frequency replaces the DC gain.
 * @throws SsmError if the DC gain is 0 or infinite, or if measured data end before the gain has dropped.
 */
export function computeBandwidth(fullModel: FrequencyModel, drop = 3): number {
  const model = fullModel.getSurrogate();
  const sweep = sweepSearchBand(model);
  const maxFrequency = sweep.w[sweep.w.length - 1];
  const level = getReferenceGain(model, computeLargestGain(sweep.response[0])) * 10 ** (-drop / 20);
  const highFrequencies = model.dt > 0 ? [] : [1e2, 1e4, 1e6].map((factor) => factor * maxFrequency);
  const { logGain, samples } = sampleLogGain(model, sweep, level, highFrequencies);
  if (!model.data) samples.unshift({ x: 0, y: (drop / 20) * Math.LN10 });
  const [first] = findZeroBrackets(samples, logGain);
  if (first) return solveBracket(logGain, first);
  if (!model.data) return Infinity;
  throw new SsmError(
    "numeric",
    `the gain has not dropped by ${formatNumber(drop)} dB at ${formatNumber(maxFrequency)} rad/s, where the data end`,
  );
}

/** The DC gain. One that is negligible beside `lowFrequencyGain` counts as 0. */
function getReferenceGain(model: FrequencyModel, lowFrequencyGain: number): number {
  const dc = model.data?.response[0] ?? new ComplexMatrix(model.getDcGain());
  const gain = isFiniteMatrix(dc.re) ? computeLargestGain(dc) : Infinity;
  if (gain > 1e-9 * lowFrequencyGain && gain < Infinity) return gain;
  const detail = gain === Infinity ? "infinite; close the loop first, or use margin(L).w_pm for the crossover" : "0";
  throw new SsmError("numeric", `the bandwidth is measured from the DC gain, which is ${detail}`);
}
