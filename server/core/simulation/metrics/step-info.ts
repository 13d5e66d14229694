// Step-response metrics, measured on dense output. Crossings and peaks are refined between samples.
import { describeStabilityUncertainty, findNonStablePoles } from "../../analysis/boundary";
import { getChannels } from "../../analysis/channels";
import { computeDcGain, computeRealizationDcGain } from "../../analysis/dc-gain";
import { computeResidueNorms } from "../../analysis/dominance";
import { getSurrogateModel } from "../../analysis/large/gramians";
import { SsmError } from "../../base/errors";
import { countOperations } from "../../base/execution-context";
import { formatMode } from "../../base/format";
import { memoize } from "../../base/memo";
import { findBracketedRoot, type FunctionSample } from "../../optimization/bracketed";
import type { LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { isSiso } from "../../systems/signals";
import { getDelayFreeForm, removeHiddenNonStableModes } from "../delay-free-form";
import { createUnitForcing } from "../delay/dde-solver";
import { getDelayedLoop } from "../delay/delayed-loop";
import { doesResponseSettle } from "../delay/settling";
import {
  evaluateSegment,
  findMonotoneBreakpoints,
  getSegmentEnd,
  getSegmentRange,
  getSegmentSamples,
  mapSegments,
  type ResponseSegment,
} from "../dense-output";
import { createUnitResponseSystem, estimateDecayTime, getModalRates } from "../free-response";
import { generateChannelSegments, generateFreeSegments, SETTLING_TOLERANCE } from "./segment-integrals";
import * as z from "../../base/complex";

export interface StepMetrics {
  readonly riseTime: number;
  readonly settlingTime: number;
  /** Percent of the final value. */
  readonly overshoot: number;
  readonly undershoot: number;
  /** The largest size of the response. One that only approaches its final value peaks at t = Inf. */
  readonly peak: number;
  readonly peakTime: number;
  readonly final: number;
  /** The points of the response, over its final value, that determine the metrics. Absent if that value is 0. */
  readonly samples?: {
    readonly rise: readonly FunctionSample[];
    readonly top: FunctionSample;
    readonly bottom: FunctionSample;
    readonly settling: SettlingSample;
  };
}

/** Where the response enters the band for the last time, or the later swing that sets the continuous settling time. */
interface SettlingSample extends FunctionSample {
  readonly isSwing?: boolean;
}

export interface StepThresholds {
  /** The settling band, as a fraction of the final value. */
  readonly band: number;
  /** The fractions of the final value between which the rise is timed. */
  readonly rise: readonly [number, number];
  /** Gives upper bounds of the settling and rise times that are continuous in the response, for an optimizer. */
  readonly isContinuous?: boolean;
}

export const DEFAULT_STEP_THRESHOLDS: StepThresholds = { band: 0.02, rise: [0.1, 0.9] };

interface StepCurve {
  readonly final: number;
  /** Only the samples count. */
  readonly discrete: boolean;
  /** The sample time, if the segments of a discrete curve may skip samples. */
  readonly dt?: number;
  /** Of any discrete system, also where `dt` is absent. */
  readonly sampleTime?: number;
  /** After this time the curve is analytic, so it cannot arrive at its final value and stay. */
  readonly lastJumpTime?: number;
  /** For a response that rings too long to follow. */
  readonly tail?: ModalTail;
  /** The accuracy of the values, relative to the largest. */
  readonly noise: number;
  /** From this time on, the distance from the final value only shrinks from one swing to the next. */
  readonly decayTime: number;
  segments(): Iterable<ResponseSegment>;
}

interface ModalTail {
  /** A decreasing bound on |y/final − 1|. */
  getEnvelope(time: number): number;
  /** The segments of y/final between two times. */
  generateSegments(start: number, end: number): Iterable<ResponseSegment>;
  /** The shortest period of a mode. */
  readonly period: number;
}

/** A response that needs more samples, or more radians of one oscillation, is not followed sample by sample. */
const MAX_FOLLOWED_LENGTH = 1e4;

/** A swing at time t that reaches the fraction r < 1 of the band raises the continuous settling time to t·r^this. */
export const ENVELOPE_EXPONENT = 16;
/** Swings below this fraction of the band are negligible there. */
const MIN_ENVELOPE_FRACTION = 0.75;

interface Scan {
  readonly top: FunctionSample;
  readonly bottom: FunctionSample;
  /** When each of the levels was first reached. */
  readonly reached: readonly number[];
  readonly settled: number;
  readonly settling: SettlingSample;
}

export function measureStepCurve(
  curve: StepCurve,
  { band, rise, isContinuous = false }: StepThresholds = DEFAULT_STEP_THRESHOLDS,
): StepMetrics {
  const { final, noise } = curve;
  const unit = final || 1;
  const normalized = mapSegments(curve.segments(), (y) => y / unit);
  const { top, bottom, reached, settled, settling } = scanSegments(
    curve,
    normalized,
    final / unit,
    final === 0 ? Infinity : band,
    rise,
    isContinuous,
  );
  const farthest = top.y >= -bottom.y ? top : bottom;
  const size = Math.abs(farthest.y);
  const peak = size * Math.abs(unit);
  if (final === 0 || noise * size > 1) {
    // With nothing to rise to, the band is measured against the peak.
    const settlingTime = peak === 0 ? 0 : scanSegments(curve, curve.segments(), 0, band * peak, []).settled;
    const overshoot = peak === 0 ? 0 : Infinity;
    return { riseTime: 0, settlingTime, overshoot, undershoot: 0, peak, peakTime: farthest.x, final: 0 };
  }
  const percent = (excess: number): number => (excess > noise * size ? 100 * excess : 0);
  // The interpolated crossings of a discrete response precede the true ones by up to a sample.
  const padding = isContinuous ? (curve.sampleTime ?? 0) : 0;
  const passes = percent(size - 1) > 0;
  return {
    riseTime: reached[1] - reached[0] + padding,
    settlingTime: settled + padding,
    overshoot: percent(top.y - 1),
    undershoot: percent(-bottom.y),
    peak: passes ? peak : Math.abs(final),
    peakTime: passes
      ? farthest.x
      : findArrivalTime(curve, settled, curve.lastJumpTime ?? Math.max(farthest.x, settled)),
    final,
    samples: { rise: reached.map((x, k) => ({ x, y: rise[k] })), top, bottom, settling },
  };
}

/** When a response without overshoot is at its final value: at once after a jump, as a deadbeat one is, or never. */
function findArrivalTime({ segments, final, noise }: StepCurve, settled: number, until: number): number {
  let before = 0;
  for (const segment of segments()) {
    countOperations(16 * segment.values.length);
    for (const { x, y } of getSegmentSamples(segment)) {
      const gap = Math.abs(y / final - 1);
      if (gap <= noise) return x <= settled || before > 1e3 * noise ? x : Infinity;
      if (x > until || gap < 1e3 * noise) return Infinity;
      before = gap;
    }
  }
  return Infinity;
}

function scanSegments(
  curve: StepCurve,
  segments: Iterable<ResponseSegment>,
  final: number,
  band: number,
  levels: readonly number[],
  isContinuous = false,
): Scan {
  const getPoints = (segment: ResponseSegment): FunctionSample[] => getBreakpoints(curve, segment);
  let top: FunctionSample = { x: 0, y: -Infinity };
  let bottom: FunctionSample = { x: 0, y: Infinity };
  const reached: number[] = [];
  /** The last segment with a sample outside the band, and the later ones that may leave it between samples. */
  let candidates: ResponseSegment[] = [];
  let lastLarge = 0;
  for (const segment of segments) {
    countOperations(16 * segment.values.length);
    const { low, high, slack } = getSegmentRange(segment);
    const rounding = 1e-3 * curve.noise * Math.max(Math.abs(high), Math.abs(low));
    const nextLevel = final === 0 ? Infinity : (levels[reached.length] ?? Infinity);
    if (high + slack > top.y + rounding || low - slack < bottom.y - rounding || high + slack >= nextLevel) {
      const points = getPoints(segment);
      points.forEach((point, k) => {
        if (point.y > top.y + rounding) top = point;
        if (point.y < bottom.y - rounding) bottom = point;
        while (point.y >= levels[reached.length] - rounding) {
          reached.push(
            k === 0
              ? point.x
              : findCrossingTime(curve, segment, points[k - 1], point, levels[reached.length], isContinuous),
          );
        }
      });
    }
    const distance = Math.max(high - final, final - low);
    if (distance > band) candidates = [];
    if (distance + slack > (isContinuous ? MIN_ENVELOPE_FRACTION * band : band)) candidates.push(segment);
    const excursion = final === 0 ? Math.max(top.y, -bottom.y) : top.y - final;
    if (distance > Math.min(band, excursion) / 4) lastLarge = segment.start + segment.step * segment.values.length;
    if (segment.start > Math.max(curve.decayTime, 1.3 * lastLarge) && (final === 0 || reached.length === levels.length))
      break;
    const end = getSegmentEnd(segment);
    if (curve.tail && final === 1 && reached.length === levels.length) {
      // No later swing can exceed the extrema, so only the settling time is still open.
      if (curve.tail.getEnvelope(end) > Math.min(top.y - 1, 1 - bottom.y)) continue;
      const settling = findTailBandEntry(curve, curve.tail, end, band);
      if (settling) return { top, bottom, reached, settled: settling.x, settling };
      break;
    }
  }
  let settling: SettlingSample = findLastBandEntry(curve, candidates, final, band, isContinuous) ?? { x: 0, y: final };
  let settled = settling.x;
  for (const { x, y } of isContinuous ? candidates.flatMap(getPoints).filter(({ x }) => x > settled) : []) {
    const time = x * (Math.abs(y - final) / band) ** ENVELOPE_EXPONENT;
    if (time > settled) [settled, settling] = [time, { x, y, isSwing: true }];
  }
  return { top, bottom, reached, settled, settling };
}

/** The points between which a segment is monotonic. Those of a discrete curve are samples. */
function getBreakpoints({ discrete, dt }: StepCurve, segment: ResponseSegment): FunctionSample[] {
  if (!discrete) return findMonotoneBreakpoints(segment);
  if (dt === undefined || segment.step < 1.5 * dt) return getSegmentSamples(segment);
  return findMonotoneBreakpoints(segment).map(({ x: time }) => {
    const x = dt * Math.round(time / dt);
    return { x, y: evaluateSegment(segment, x) };
  });
}

/** Where the curve enters the band for the last time in `segments`, or `undefined` if it is never outside. */
function findLastBandEntry(
  curve: StepCurve,
  segments: readonly ResponseSegment[],
  final: number,
  band: number,
  isContinuous = false,
): FunctionSample | undefined {
  for (const segment of segments.toReversed()) {
    const points = getBreakpoints(curve, segment);
    const last = points.findLastIndex(({ y }) => Math.abs(y - final) > band);
    if (last < 0) continue;
    const edge = final + Math.sign(points[last].y - final) * band;
    return last + 1 < points.length
      ? { x: findCrossingTime(curve, segment, points[last], points[last + 1], edge, isContinuous), y: edge }
      : points[last];
  }
  return undefined;
}

/** Searches backward in growing windows, from where the envelope enters the band down to `start`. */
function findTailBandEntry(curve: StepCurve, tail: ModalTail, start: number, band: number): FunctionSample | undefined {
  if (tail.getEnvelope(start) <= band) return undefined;
  let upper = 2 * start;
  while (tail.getEnvelope(upper) > band) upper *= 2;
  let end = findBracketedRoot((time) => tail.getEnvelope(time) - band, start, upper) + tail.period;
  for (let length = 8 * tail.period; end > start; length = Math.min(2 * length, MAX_FOLLOWED_LENGTH * tail.period)) {
    const from = Math.max(start, end - length);
    const entry = findLastBandEntry(curve, [...tail.generateSegments(from, end)], 1, band);
    if (entry) return entry;
    end = from;
  }
  return undefined;
}

/** For a stable continuous system, from the sum of its modes' amplitudes. `undefined` if it rings only briefly. */
function createModalTail(system: Realization, final: number, delay: number): ModalTail | undefined {
  const { rates } = getModalRates(system);
  const ringing = rates.filter(({ re, im }) => Math.abs(im) > -re * MAX_FOLLOWED_LENGTH);
  if (final === 0 || ringing.length === 0) return undefined;
  const amplitudes = computeResidueNorms(system).map((residue, k) => residue / z.abs(rates[k]) / Math.abs(final));
  if (!amplitudes.every(Number.isFinite)) return undefined;
  const freeSystem = createUnitResponseSystem(system, "step");
  return {
    period: (2 * Math.PI) / Math.max(...ringing.map(({ im }) => im)),
    getEnvelope: (time) =>
      amplitudes.reduce((sum, amplitude, k) => sum + amplitude * Math.exp(rates[k].re * Math.max(time - delay, 0)), 0),
    *generateSegments(from, end) {
      const start = freeSystem.transition.advance(freeSystem.start, from - delay);
      const segments = generateFreeSegments(system, { ...freeSystem, start }, end - from);
      for (const segment of mapSegments(segments, (y) => y / final)) yield { ...segment, start: segment.start + from };
    },
  };
}

function findCrossingTime(
  { discrete, dt, sampleTime }: StepCurve,
  segment: ResponseSegment,
  before: FunctionSample,
  after: FunctionSample,
  level: number,
  isContinuous: boolean,
): number {
  const isInterpolated = isContinuous && sampleTime !== undefined;
  if (discrete && (dt === undefined || after.x - before.x < 1.5 * dt))
    return isInterpolated ? before.x + ((after.x - before.x) * (level - before.y)) / (after.y - before.y) : after.x;
  const time = findBracketedRoot((t) => evaluateSegment(segment, t) - level, before.x, after.x);
  return dt === undefined || isInterpolated ? time : dt * Math.ceil(time / dt);
}

/** The latest metrics of a channel, since several requirements usually read the same ones. */
const getMetricsCache = memoize((_: LinearSystem): { key?: string; metrics?: StepMetrics } => ({}));

/** The metrics of each channel, the output changing fastest. */
export function computeStepMetrics(system: LinearSystem, limits?: StepThresholds): StepMetrics[] {
  return getChannels(getSurrogateModel(system)).map((channel, c) => {
    const which = isSiso(system)
      ? ""
      : ` of channel (${(c % system.outputs) + 1}, ${Math.floor(c / system.outputs) + 1})`;
    // This runs on every call, so that each caller gets its warnings and notes.
    const curve = createStepCurve(channel, `the step response${which} has no final value`);
    const [cache, key] = [getMetricsCache(channel), JSON.stringify(limits)];
    if (!cache.metrics || cache.key !== key) [cache.metrics, cache.key] = [measureStepCurve(curve, limits), key];
    return cache.metrics;
  });
}

function createStepCurve(channel: LinearSystem, problem: string): StepCurve {
  const form = getDelayFreeForm(channel);
  if (!form) {
    if (
      !doesResponseSettle(
        channel,
        createUnitForcing(getDelayedLoop(channel), "step", 0),
        () => computeDcGain(channel).data,
        SETTLING_TOLERANCE,
      )
    ) {
      throw new SsmError("argument", `${problem}, as the system with its delay is not stable`, "G");
    }
    const segments = (): Iterable<ResponseSegment> => generateChannelSegments(channel, "step", Infinity);
    return { segments, final: computeDcGain(channel).data[0], discrete: false, noise: 1e-7, decayTime: Infinity };
  }
  const system = removeHiddenNonStableModes(form.realization);
  const failing = findNonStablePoles(system);
  const uncertainty = describeStabilityUncertainty(failing);
  if (uncertainty) throw new SsmError("numeric", `${problem} that can be trusted, as ${uncertainty}`, "G");
  const nonStablePole = failing.at(0);
  if (nonStablePole) {
    const cause = `the system is not stable: the pole at ${formatMode(nonStablePole.pole)} does not decay`;
    throw new SsmError("argument", `${problem}, as ${cause}`, "G");
  }
  const decayTime = form.delays[0] + estimateDecayTime(getModalRates(system), 3);
  const { dt } = channel;
  const final = computeRealizationDcGain(system).data[0];
  const [delay] = form.delays;
  const freeSystem = createUnitResponseSystem(system, "step");
  const mayStride = dt > 0 && decayTime >= MAX_FOLLOWED_LENGTH * dt;
  const segments = (): Iterable<ResponseSegment> =>
    generateFreeSegments(system, freeSystem, Infinity, delay, mayStride);
  const curve = { segments, final, discrete: dt > 0, sampleTime: dt, noise: 1e-10, decayTime };
  if (dt === 0) return { ...curve, lastJumpTime: delay, tail: createModalTail(system, final, delay) };
  return mayStride ? { ...curve, dt } : curve;
}

/** The metrics of recorded samples, which are joined by straight lines. The last is taken as the final value. */
export function computeSampledStepMetrics(
  t: readonly number[],
  y: Float64Array,
  limits?: StepThresholds,
  final = y[y.length - 1],
): StepMetrics {
  const segments = (): ResponseSegment[] =>
    t.slice(1).map((end, k) => ({ start: t[k], step: end - t[k], values: y.subarray(k, k + 2) }));
  return measureStepCurve({ segments, final, discrete: false, noise: 1e-12, decayTime: Infinity }, limits);
}
