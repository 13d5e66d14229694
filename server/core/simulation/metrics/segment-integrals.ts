// One channel's response as segments, accurate to about eight digits between samples, and their error integrals.
import { computeDcGain } from "../../analysis/dc-gain";
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { findBracketedRoot } from "../../optimization/bracketed";
import type { LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getDelayFreeForm, removeHiddenNonStableModes, removeHiddenUnstableModes } from "../delay-free-form";
import { createUnitForcing, integrateDde } from "../delay/dde-solver";
import { getDelayedLoop } from "../delay/delayed-loop";
import { integrateUntilSettled } from "../delay/settling";
import {
  createConstantSegment,
  evaluateSegment,
  findMonotoneBreakpoints,
  getSegmentEnd,
  getSegmentRange,
  takeUntilTime,
  type ResponseSegment,
} from "../dense-output";
import {
  createUnitResponseSystem,
  estimateDecayTime,
  getModalRates,
  propagateSegments,
  STEPS_PER_BLOCK,
  type AutonomousSystem,
  type Excitation,
} from "../free-response";

const RESOLUTION = 0.2;
const LIFETIME = 25;
/** How near to its final value a loop with a delay is followed. */
export const SETTLING_TOLERANCE = 1e-7;
const MAX_SAMPLES = 1e8;

/**
 * Up to `end`, or until a stable response has died out. A discrete one has every sample.
 *
 * @param mayStride Lets the segments of a discrete system skip samples where no mode that is alive needs them.
 */
export function* generateFreeSegments(
  system: Realization,
  freeSystem: AutonomousSystem,
  end: number,
  delay = 0,
  mayStride = false,
): Generator<ResponseSegment> {
  const modes = getModalRates(system, end === Infinity);
  if (end === Infinity && modes.rates.some(({ re }) => re >= 0)) {
    throw new SsmError("numeric", "the slowest pole is lost in the rounding of the fastest; give a final time");
  }
  const last = (end < Infinity ? end - delay : estimateDecayTime(modes, LIFETIME)) || delay || 1;
  if (delay > 0) yield createConstantSegment(0, delay, 0);
  if (last < 0) return;
  const stepOptions = {
    resolution: RESOLUTION,
    lifetime: LIFETIME,
    maxStep: (mayStride ? 0 : system.dt) || last / (2 * STEPS_PER_BLOCK),
  };
  let samples = 0;
  for (const [segment] of takeUntilTime(propagateSegments(freeSystem, modes, stepOptions), last)) {
    yield delay === 0 ? segment : { ...segment, start: segment.start + delay };
    if ((samples += STEPS_PER_BLOCK) < MAX_SAMPLES) continue;
    const problem = `the response still oscillates at t = ${formatNumber(segment.start)}, after ${formatNumber(MAX_SAMPLES)} samples`;
    throw new SsmError("limit", `${problem}; it is too lightly damped to follow to its end`);
  }
}

/** Up to `end`, or until it has settled, which the caller has checked that it does. */
export function* generateChannelSegments(
  channel: LinearSystem,
  excitation: Excitation,
  end: number,
): Generator<ResponseSegment> {
  const form = getDelayFreeForm(channel);
  if (form) {
    const system =
      end < Infinity ? removeHiddenUnstableModes(form.realization) : removeHiddenNonStableModes(form.realization);
    yield* generateFreeSegments(system, createUnitResponseSystem(system, excitation), end, form.delays[0]);
    return;
  }
  const loop = getDelayedLoop(channel);
  const forcing = createUnitForcing(loop, excitation, 0);
  const steps =
    end < Infinity
      ? takeUntilTime(integrateDde(loop, forcing), end)
      : integrateUntilSettled(
          channel,
          forcing,
          excitation === "step" ? computeDcGain(channel).data : new Float64Array(1),
          SETTLING_TOLERANCE,
        );
  for (const [segment] of steps) yield segment;
}

/** ∫e², ∫|e|, ∫t|e| and ∫t·e². */
export interface ErrorIntegrals {
  ise: number;
  iae: number;
  itae: number;
  itse: number;
}

export const createUniformIntegrals = (value: number): ErrorIntegrals => ({
  ise: value,
  iae: value,
  itae: value,
  itse: value,
});

/** Three-point Gauss–Legendre on 0..1. */
const GAUSS = [
  { node: 0.5 - Math.sqrt(0.15), weight: 5 / 18 },
  { node: 0.5, weight: 8 / 18 },
  { node: 0.5 + Math.sqrt(0.15), weight: 5 / 18 },
];

function add(sums: ErrorIntegrals, weight: number, t: number, e: number): void {
  sums.ise += weight * e * e;
  sums.iae += weight * Math.abs(e);
  sums.itae += weight * t * Math.abs(e);
  sums.itse += weight * t * e * e;
}

/** The times of the samples and of the zeros between them, where |e| has its derivative jumps. */
function findSmoothBreakpoints(segment: ResponseSegment, floor: number): number[] {
  const { low, high, slack } = getSegmentRange(segment);
  if (low > slack || high < -slack || Math.max(high, -low) <= floor) {
    return Array.from(segment.values, (_, k) => segment.start + k * segment.step);
  }
  return findMonotoneBreakpoints(segment).flatMap(({ x, y }, k, points) =>
    k > 0 && y * points[k - 1].y < 0
      ? [findBracketedRoot((t) => evaluateSegment(segment, t), points[k - 1].x, x), x]
      : [x],
  );
}

/** From 0 to `end`, or as far as the segments go. All are Inf once e overflows. */
export function integrateSegments(segments: Iterable<ResponseSegment>, end: number): ErrorIntegrals {
  const sums = createUniformIntegrals(0);
  for (const segment of segments) {
    const floor = (1e-10 * sums.iae) / getSegmentEnd(segment);
    const times = findSmoothBreakpoints(segment, floor);
    for (let k = 1; k < times.length && times[k - 1] < end; k++) {
      const [from, width] = [times[k - 1], Math.min(times[k], end) - times[k - 1]];
      for (const { node, weight } of GAUSS)
        add(sums, weight * width, from + node * width, evaluateSegment(segment, from + node * width));
    }
    if (!Number.isFinite(sums.iae)) return createUniformIntegrals(Infinity);
    if (getSegmentEnd(segment) >= end) break;
  }
  return sums;
}

/** dt·Σ over the samples before `end`. The segments hold every sample. */
export function sumSegments(segments: Iterable<ResponseSegment>, end: number, dt: number): ErrorIntegrals {
  const sums = createUniformIntegrals(0);
  for (const { start, values } of segments) {
    for (let k = 0; k + 1 < values.length; k++) {
      if (start + k * dt >= end - 1e-9 * dt) return sums;
      add(sums, dt, start + k * dt, values[k]);
    }
    if (!Number.isFinite(sums.iae)) return createUniformIntegrals(Infinity);
  }
  return sums;
}
