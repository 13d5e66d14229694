// For how long and at which times a fractional response is shown, and the metrics of its step. Its tail decays like a
// power of t, so it is followed in octaves of time.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatMode } from "../../base/format";
import { lazy } from "../../base/memo";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import {
  createConstantSegment,
  getSegmentEnd,
  getSegmentRange,
  type ResponseSegment,
} from "../../simulation/dense-output";
import { getTimeBeforeJump, mergeTimes } from "../../simulation/horizon";
import { measureStepCurve, type StepMetrics, type StepThresholds } from "../../simulation/metrics/step-info";
import { getTimeSinceDelay, type TimeResponse } from "../../simulation/responses";
import type { FractionalSystem } from "../systems/system";
import { getGrowthRate, type LaplaceTransform } from "./inversion";
import { createStepSignal, evaluateSignal, type LaplaceSignal } from "./signals";
import * as z from "../../base/complex";

/** By default a response runs until it is this near its final value, or for this many of its slowest time constants. */
const [SETTLING_BAND, MAX_RUN] = [0.02, 1e4];
const [EVEN_POINTS, MAX_POINTS] = [256, 10_000];
/** Radians a step. */
const RESOLUTION = 0.25;
/** A mode that has decayed by exp(−this) no longer shows, and no longer counts. */
const [VISIBLE_LIFETIME, LIFETIME] = [7, 16];
const MAX_TIME = 1e100;

/** The size of the fastest pole that has not decayed by exp(−lifetime) at t, beside the one that grows most. */
export function getFastestActiveRate(transform: LaplaceTransform, t: number, lifetime: number): number {
  const sigma = getGrowthRate(transform);
  return transform.poles.reduce(
    (maxRate, p) => ((sigma - p.re) * t < lifetime ? Math.max(maxRate, z.abs(p)) : maxRate),
    0,
  );
}

const getSlowestDecay = ({ transform }: LaplaceSignal): number =>
  transform.poles.reduce((time, { re }) => (re < 0 ? Math.max(time, -1 / re) : time), 0);

function sampleSignal(signal: LaplaceSignal, t: readonly number[]): Matrix {
  const y = new Matrix(t.length, signal.transform.channels);
  t.forEach((time, k) => {
    if (k % 16 === 0) throwIfCancelled();
    evaluateSignal(signal, time).forEach((value, c) => y.set(k, c, value));
  });
  return y;
}

/** The segments of all channels from `first` on, without the delay: octaves, or less where a pole still oscillates. */
function* generateSegments(
  signal: LaplaceSignal,
  first: number,
  steps: number,
  lifetime: number,
): Generator<ResponseSegment[]> {
  for (let start = first; start < MAX_TIME;) {
    const step = Math.min(start / steps, RESOLUTION / getFastestActiveRate(signal.transform, start, lifetime));
    const t = Array.from({ length: steps + 1 }, (_, k) => start + k * step);
    const y = sampleSignal(signal, t);
    yield Array.from({ length: y.cols }, (_, c) => ({ start, step, values: y.getColumnView(c) }));
    start = t[steps];
  }
}

const getMaxDeviation = (final: number, segment: ResponseSegment): number => {
  const { low, high } = getSegmentRange(segment);
  return Math.max(high - final, final - low);
};

/** When every channel is within 2 % of its final value, or of its largest where it ends at 0. */
function findSettlingHorizon(signal: LaplaceSignal, [low, high]: readonly [number, number]): number {
  const [finals, longest] = [signal.final(), MAX_RUN / low];
  const decayTime = Math.max(10 / low, 3 * getSlowestDecay(signal));
  const sizes = finals.map((final, c) => Math.abs(final || signal.start[c]));
  let [settled, points] = [0, 0];
  for (const segments of generateSegments(signal, 0.1 / high, 8, VISIBLE_LIFETIME)) {
    segments.forEach(({ start, step, values }, c) => {
      if (finals[c] === 0) sizes[c] = Math.max(sizes[c], maxAbs(values));
      const band = Math.max(SETTLING_BAND * sizes[c], 1e-7 * maxAbs(sizes));
      const last = values.findLastIndex((y) => Math.abs(y - finals[c]) > band);
      if (last >= 0) settled = Math.max(settled, start + (last + 1) * step);
    });
    const end = getSegmentEnd(segments[0]);
    if (end > longest || end > Math.max(decayTime, 2 * settled) || (points += 8) > MAX_POINTS / 2) break;
  }
  return Math.min(longest, 1.1 * settled || 10 / low);
}

function estimateSignalHorizon(signal: LaplaceSignal): number {
  const { poles } = signal.transform;
  const growth = getGrowthRate(signal.transform);
  if (growth > 0)
    return Math.min(5 / growth, (RESOLUTION * MAX_POINTS) / getFastestActiveRate(signal.transform, 5 / growth, 5));
  const periods = poles.filter(({ re, im }) => re === 0 && im > 0).map(({ im }) => (2 * Math.PI) / im);
  if (periods.length > 0) return 10 * Math.max(...periods);
  const corners = signal.corners();
  if (!corners) return 0;
  const settles = poles.every(({ re }) => re < 0) && signal.start.every(Number.isFinite);
  return settles ? findSettlingHorizon(signal, corners) : Math.max(10 / corners[0], 4 * getSlowestDecay(signal));
}

/** Even steps, closer where a pole oscillates, and closer still at the start, where the slope may be infinite. */
function createSignalDisplayTimes(signal: LaplaceSignal, horizon: number): readonly number[] {
  const { delay, transform } = signal;
  if (horizon <= delay) return [0, horizon];
  const span = horizon - delay;
  const own = [0];
  // Points close to an infinite start would only flatten the rest of the curve.
  let time = span / EVEN_POINTS / (signal.start.every(Number.isFinite) ? 1000 : 1);
  while (time < span * (1 - 1e-6)) {
    own.push(time);
    const swinging = Math.max(RESOLUTION / getFastestActiveRate(transform, time, VISIBLE_LIFETIME), time / MAX_POINTS);
    time += Math.min(span / EVEN_POINTS, swinging, time);
  }
  return mergeTimes([delay > 0 ? [0, getTimeBeforeJump(delay)] : [], own.map((since) => delay + since), [horizon]]);
}

export function toTimeResponse(signal: LaplaceSignal): TimeResponse {
  const { delay } = signal;
  return {
    singularAt: delay,
    horizon: lazy(() =>
      delay > 0 ? Math.max(delay + (estimateSignalHorizon(signal) || 10), 1.5 * delay) : estimateSignalHorizon(signal),
    ),
    times: (horizon) => createSignalDisplayTimes(signal, horizon),
    at: (t) =>
      sampleSignal(
        signal,
        t.map((time) => getTimeSinceDelay(time, delay, 0)),
      ),
  };
}

/** The step of each channel, until no swing is left and the tail is well inside the `band`. */
function computeSettlingSegments(signal: LaplaceSignal, band: number): ResponseSegment[][] {
  const finals = signal.final();
  const [[low], [, high]] = [signal.corners(10) ?? [1], signal.corners(1e4) ?? [1, 1]];
  const first = 1e-3 / high;
  const opening = evaluateSignal(signal, first);
  const steps: ResponseSegment[][] = [
    Array.from(opening, (y, c) => ({ start: 0, step: first, values: Float64Array.of(signal.start[c], y) })),
  ];
  const sizes = finals.map((final, c) => Math.abs(final || signal.start[c]));
  const decayTime = Math.max(10 / low, 6 * getSlowestDecay(signal));
  let lastLarge = 0;
  for (const segments of generateSegments(signal, first, 32, LIFETIME)) {
    steps.push(segments);
    segments.forEach((segment, c) => {
      if (finals[c] === 0) sizes[c] = Math.max(sizes[c], maxAbs(segment.values));
      if (getMaxDeviation(finals[c], segment) > Math.max(band / 2, 1e-7) * sizes[c]) lastLarge = getSegmentEnd(segment);
    });
    if (segments[0].start > Math.max(decayTime, 1.3 * lastLarge)) break;
  }
  return steps;
}

/** The metrics of each channel, the output changing fastest. A time that never comes is Inf. */
export function computeFractionalStepMetrics(G: FractionalSystem, limits: StepThresholds): StepMetrics[] {
  const signal = createStepSignal(G);
  const nonStablePole = signal.transform.poles.find(({ re }) => re >= 0);
  if (nonStablePole) {
    const cause = `the system is not stable: the pole at ${formatMode(nonStablePole)} does not decay`;
    throw new SsmError("argument", `the step response has no final value, as ${cause}`, "G");
  }
  const steps = computeSettlingSegments(signal, Math.min(limits.band, 1 - limits.rise[1] || 1));
  const waiting = G.delay > 0 ? [createConstantSegment(0, G.delay, 0)] : [];
  return Array.from(signal.final(), (final, c) => {
    const segments = [...waiting, ...steps.map((all) => ({ ...all[c], start: all[c].start + G.delay }))];
    const metrics = measureStepCurve(
      { segments: () => segments, final, discrete: false, noise: 1e-7, decayTime: Infinity },
      limits,
    );
    const { riseTime, settlingTime } = metrics;
    return {
      ...metrics,
      riseTime: Number.isNaN(riseTime) ? Infinity : riseTime,
      settlingTime: settlingTime < MAX_TIME ? settlingTime : Infinity,
    };
  });
}
