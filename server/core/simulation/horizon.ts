// For how long a response is worth showing, and at which times.
import * as z from "../base/complex";
import { getSegmentEnd, getSegmentRange, takeUntilTime, type ResponseSegment } from "./dense-output";
import {
  estimateDecayTime,
  generateStepBlocks,
  propagateSegments,
  STEPS_PER_BLOCK,
  type AutonomousSystem,
  type ModalRates,
} from "./free-response";

/** A response looks settled within this fraction of its swing. */
const VISUAL_SETTLING_BAND = 0.005;
/** A mode that has decayed by exp(−this) no longer shows. */
const VISIBLE_LIFETIME = 8;
/** Radians a step: some twenty points to a period. */
const VISIBLE_RESOLUTION = 0.3;
/** The default horizon follows an oscillation for this many points at most, unless a slower mode needs longer. */
const DEFAULT_POINT_LIMIT = 50_000;
const MAX_POINTS = 1_000_000;
const MIN_POINTS = 256;

/** The next of 1, 1.2, 1.5, 2, … times a power of ten. */
export function roundUpHorizon(time: number): number {
  const exponent = Math.floor(Math.log10(time));
  const digits = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((round) => round * 10 ** exponent >= time * (1 - 1e-9));
  return Number(`${digits ?? 10}e${exponent}`);
}

/** When the last channel looks settled at the value on which the steps end. */
export function findSettlingTime(steps: readonly ResponseSegment[][]): number {
  const finals = steps[steps.length - 1].map(({ values }) => values[values.length - 1]);
  const distance = (segment: ResponseSegment, c: number): number => {
    const { low, high } = getSegmentRange(segment);
    return Math.max(high - finals[c], finals[c] - low);
  };
  const amplitudes = finals.map((_, c) =>
    steps.reduce((amplitude, segments) => Math.max(amplitude, distance(segments[c], c)), 0),
  );
  const noise = 1e-9 * Math.max(...amplitudes, ...finals.map(Math.abs));
  const times = amplitudes.map((amplitude, c) => {
    const band = Math.max(VISUAL_SETTLING_BAND * amplitude, noise);
    const segment = steps.findLast((segments) => distance(segments[c], c) > band)?.[c];
    return segment
      ? segment.start + segment.step * (1 + segment.values.findLastIndex((y) => Math.abs(y - finals[c]) > band))
      : 0;
  });
  return Math.max(...times);
}

/**
 * A decaying response until it has settled, a growing one for five time constants, a sustained oscillation for ten periods.
 * The point limit truncates a long oscillation, but not the slower modes beneath it.
 */
export function chooseDefaultHorizon(freeSystem: AutonomousSystem, modes: ModalRates): number {
  const horizon = computeLimitedHorizon(freeSystem, modes);
  if (horizon < getTimeCoveredByPoints(modes, DEFAULT_POINT_LIMIT)) return horizon;
  const slow = selectSlowModes(modes);
  return slow ? Math.max(horizon, Math.min(computeLimitedHorizon(freeSystem, slow), estimateHorizon(slow))) : horizon;
}

/** Of the sets of modes below half the largest rate, a quarter of it and so on, the one with the longest horizon. */
function selectSlowModes(modes: ModalRates): ModalRates | undefined {
  let [selected, longest]: [ModalRates | undefined, number] = [undefined, 0];
  for (let { rates } = modes; rates.some(({ re, im }) => re !== 0 || im !== 0);) {
    const fastest = Math.max(...rates.map(z.abs));
    rates = rates.filter((rate) => z.abs(rate) < fastest / 2);
    const horizon = rates.length > 0 ? estimateHorizon({ ...modes, rates }) : 0;
    if (horizon > longest) [selected, longest] = [{ ...modes, rates }, horizon];
  }
  return selected;
}

/** Whether a mode would hardly decay within `duration`, so that it is shown as a steady oscillation or a ramp. */
const isSteady = ({ re, im }: z.Complex, duration: number): boolean =>
  re === 0 || (-re * duration < 1 && -re < 1e-3 * Math.abs(im));

/** The horizon that the poles alone suggest, within `DEFAULT_POINT_LIMIT`. */
function estimateHorizon(modes: ModalRates): number {
  const limit = getTimeCoveredByPoints(modes, DEFAULT_POINT_LIMIT);
  const growth = Math.max(0, ...modes.rates.map(({ re }) => re));
  if (growth > 0) return Math.min(5 / growth, limit);
  const steady = modes.rates.filter((rate) => isSteady(rate, limit));
  const periods = steady.filter(({ im }) => im > 0).map(({ im }) => (2 * Math.PI) / im);
  const decay = estimateDecayTime({ ...modes, rates: modes.rates.filter((rate) => !isSteady(rate, limit)) }, 6);
  return Math.min(Math.max(decay, 10 * Math.max(0, ...periods), steady.length > 0 ? 20 * modes.dt : 0), limit);
}

/** The horizon within `DEFAULT_POINT_LIMIT` for `modes`: from the simulated response if they all decay. */
function computeLimitedHorizon(freeSystem: AutonomousSystem, modes: ModalRates): number {
  const [estimate, limit] = [estimateHorizon(modes), getTimeCoveredByPoints(modes, DEFAULT_POINT_LIMIT)];
  if (estimate === 0 || modes.rates.some((rate) => rate.re > 0 || isSteady(rate, limit))) return estimate;
  const end = estimateDecayTime(modes, 12);
  const stepOptions = { resolution: 1, lifetime: VISIBLE_LIFETIME, maxStep: end / (4 * STEPS_PER_BLOCK) };
  return Math.min(
    1.2 * findSettlingTime([...takeUntilTime(propagateSegments(freeSystem, modes, stepOptions), end)]) || estimate,
    limit,
  );
}

/** The time by which showing every mode takes this many points. */
function getTimeCoveredByPoints({ rates, dt }: ModalRates, points: number): number {
  const lives = rates
    .map((rate) => ({
      density: z.abs(rate) / VISIBLE_RESOLUTION,
      end: rate.re < 0 ? -VISIBLE_LIFETIME / rate.re : Infinity,
    }))
    .sort((a, b) => b.density - a.density);
  let t = 0;
  for (const { density, end } of lives) {
    const needed = Math.min(density, 1 / dt) * Math.max(0, end - t);
    if (needed > points) return t + points / Math.min(density, 1 / dt);
    if (needed > 0) [t, points] = [end, points - needed];
  }
  return Infinity;
}

/**
 * Times from 0 to `horizon` that show every mode while it lasts: evenly spaced, unless the system is stiff. The count
 * starts again at each of the `delays`. A discrete system gets every sample, while those are not too many.
 */
export function createDisplayTimes(modes: ModalRates, horizon: number, delays: readonly number[]): number[] {
  const { dt } = modes;
  const samples = Math.floor(horizon / dt + 1e-9);
  if (samples <= 2 * DEFAULT_POINT_LIMIT) return Array.from({ length: samples + 1 }, (_, k) => k * dt);
  const crowding = Math.max(1, horizon / getTimeCoveredByPoints(modes, MAX_POINTS));
  const stepOptions = {
    resolution: VISIBLE_RESOLUTION * crowding,
    lifetime: VISIBLE_LIFETIME,
    maxStep: horizon / MIN_POINTS,
  };
  const starts = [...new Set([0, ...delays.filter((delay) => delay < horizon)])].sort((a, b) => a - b);
  const end = dt > 0 ? samples * dt : horizon;
  const t: number[] = [];
  starts.forEach((from, index) => {
    const to = starts[index + 1] ?? end;
    const waiting = from < Math.min(...delays);
    for (const { start, step } of generateStepBlocks(waiting ? { ...modes, rates: [] } : modes, stepOptions)) {
      for (let k = 0; k < STEPS_PER_BLOCK; k++) {
        const time = from + (start + k * step);
        if (time > to - 1e-6 * step) return;
        t.push(time);
      }
    }
  });
  return [...t, end];
}

/** The ascending times of all lists, once each. */
export function mergeTimes(lists: readonly (readonly number[])[]): readonly number[] {
  if (lists.length === 1) return lists[0];
  const all = Float64Array.from(lists.flat()).sort();
  return Array.from(all).filter((time, k) => k === 0 || time - all[k - 1] > 1e-13 * time);
}

/** So little before a jump that a line from there to the jump is vertical. */
export const getTimeBeforeJump = (time: number): number => time * (1 - 1e-9);

/** The times of the steps' samples, and a time just before each jump. */
export function getSegmentTimes(steps: Iterable<ResponseSegment[]>, horizon: number): number[] {
  const t: number[] = [];
  let previous: ResponseSegment[] = [];
  for (const segments of takeUntilTime(steps, horizon)) {
    const { start, step, values } = segments[0];
    const jumps = previous.some(({ values: before }, c) => {
      const [left, right] = [before[before.length - 1], segments[c].values[0]];
      return Math.abs(left - right) > 1e-6 * Math.max(Math.abs(left), Math.abs(right));
    });
    if (jumps) t.push(getTimeBeforeJump(start));
    const parts = Math.max(3, Math.ceil((step * (values.length - 1) * MIN_POINTS) / horizon));
    for (let k = 0; k < parts; k++) t.push(start + (k / parts) * (getSegmentEnd(segments[0]) - start));
    previous = segments;
  }
  return [...t.filter((time) => time < horizon * (1 - 1e-10)), horizon];
}
