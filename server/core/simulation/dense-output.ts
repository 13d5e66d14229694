// A response is followed as a chain of segments. Each is smooth, and sampled so finely that interpolation is as good as
// evaluation; jumps and derivative jumps lie between segments.
import { findBracketedMaximum, type FunctionSample } from "../optimization/bracketed";

export interface ResponseSegment {
  readonly start: number;
  /** The time between samples. */
  readonly step: number;
  /** Both ends included: the limit from the right at the start, and from the left at the end. */
  readonly values: Float64Array;
}

const STENCIL = 8;

/** (−1)^k·C(n − 1, k): the barycentric weights of n equally spaced nodes, and also their highest difference. */
export const NODE_WEIGHTS: readonly (readonly number[])[] = Array.from({ length: STENCIL + 1 }, (_, n) => {
  let weight = 1;
  return Array.from({ length: n }, (_, k) => (k === 0 ? weight : (weight = (-weight * (n - k)) / k)));
});

export const getSegmentEnd = (segment: ResponseSegment): number =>
  segment.start + segment.step * (segment.values.length - 1);

/** The polynomial through the samples nearest to t. */
export function evaluateSegment({ start, step, values }: ResponseSegment, t: number): number {
  const position = (t - start) / step;
  const weights = NODE_WEIGHTS[Math.min(STENCIL, values.length)];
  const first = Math.max(0, Math.min(values.length - weights.length, Math.ceil(position) - STENCIL / 2));
  let [sum, total] = [0, 0];
  for (let k = 0; k < weights.length; k++) {
    const offset = position - (first + k);
    if (offset === 0) return values[first + k];
    sum += (weights[k] / offset) * values[first + k];
    total += weights[k] / offset;
  }
  return sum / total;
}

/** The lowest and highest sample, and how far the segment may pass them between samples. */
export function getSegmentRange({ values }: ResponseSegment): { low: number; high: number; slack: number } {
  let [low, high, bend] = [values[0], values[0], 0];
  for (let k = 1; k < values.length; k++) {
    low = Math.min(low, values[k]);
    high = Math.max(high, values[k]);
    if (k > 1) bend = Math.max(bend, Math.abs(values[k] - 2 * values[k - 1] + values[k - 2]));
  }
  return { low, high, slack: bend / 4 };
}

export function getSegmentSamples({ start, step, values }: ResponseSegment): FunctionSample[] {
  const samples: FunctionSample[] = [];
  for (let k = 0; k < values.length; k++) samples.push({ x: start + k * step, y: values[k] });
  return samples;
}

/** The samples and the turning points between them, in order, so that the segment is monotone from each to the next. */
export function findMonotoneBreakpoints(segment: ResponseSegment): FunctionSample[] {
  const points = getSegmentSamples(segment);
  const turns: FunctionSample[] = [];
  points.forEach(({ y }, k) => {
    const [before, after] = [points[k - 1] ?? points[k], points[k + 1] ?? points[k]];
    const rounding = 1e-13 * Math.abs(y);
    if ((y - before.y) * (after.y - y) > 0 || Math.abs(2 * y - before.y - after.y) <= rounding) return;
    const sign = Math.sign(2 * y - before.y - after.y);
    // At an end, the segment turns inside the last interval only if it is heading back there.
    const inward = k === 0 ? 1 : k === points.length - 1 ? -1 : 0;
    if (inward !== 0 && sign * (evaluateSegment(segment, points[k].x + inward * 1e-4 * segment.step) - y) <= 0) return;
    const top = findBracketedMaximum((t) => sign * evaluateSegment(segment, t), before.x, after.x);
    if (top.y > sign * y) turns.push({ x: top.x, y: sign * top.y });
  });
  return turns.length === 0 ? points : [...points, ...turns].sort((a, b) => a.x - b.x);
}

export function createConstantSegment(start: number, end: number, value: number): ResponseSegment {
  return { start, step: end - start, values: Float64Array.of(value, value) };
}

export function* mapSegments(
  segments: Iterable<ResponseSegment>,
  change: (value: number) => number,
): Generator<ResponseSegment> {
  for (const { start, step, values } of segments) {
    const changed = new Float64Array(values.length);
    for (let k = 0; k < values.length; k++) changed[k] = change(values[k]);
    yield { start, step, values: changed };
  }
}

/** a − b, as far as both go. */
export function* subtractSegments(
  a: Iterable<ResponseSegment>,
  b: Iterable<ResponseSegment>,
): Generator<ResponseSegment> {
  const [first, second] = [a[Symbol.iterator](), b[Symbol.iterator]()];
  let [left, right] = [first.next(), second.next()];
  for (let start = 0; !left.done && !right.done;) {
    const [minuend, subtrahend] = [left.value, right.value];
    const end = Math.min(getSegmentEnd(minuend), getSegmentEnd(subtrahend));
    const steps = Math.max(STENCIL, Math.ceil((end - start) / Math.min(minuend.step, subtrahend.step)));
    const step = (end - start) / steps;
    const at = (_: unknown, k: number): number =>
      evaluateSegment(minuend, start + k * step) - evaluateSegment(subtrahend, start + k * step);
    if (step > 0) yield { start, step, values: Float64Array.from({ length: steps + 1 }, at) };
    if (getSegmentEnd(minuend) <= end) left = first.next();
    if (getSegmentEnd(subtrahend) <= end) right = second.next();
    start = end;
  }
}

/** The steps that begin before `end`. */
export function* takeUntilTime(steps: Iterable<ResponseSegment[]>, end: number): Generator<ResponseSegment[]> {
  for (const segments of steps) {
    yield segments;
    if (getSegmentEnd(segments[0]) >= end) return;
  }
}

/** The steps until each channel has stayed within `tolerance` of its final value, relative to its largest distance. */
export function* takeUntilSettled(
  steps: Iterable<ResponseSegment[]>,
  finals: ArrayLike<number>,
  tolerance: number,
  minQuiet: number,
): Generator<ResponseSegment[]> {
  const sizes = Array.from(finals, Math.abs);
  let quietFrom = 0;
  for (const segments of steps) {
    yield segments;
    const distances = segments
      .map(getSegmentRange)
      .map(({ low, high }, c) => Math.max(high - finals[c], finals[c] - low));
    distances.forEach((distance, c) => (sizes[c] = Math.max(sizes[c], distance)));
    const floor = 1e-4 * Math.max(...sizes);
    const end = getSegmentEnd(segments[0]);
    if (distances.some((distance, c) => distance > tolerance * Math.max(sizes[c], floor))) quietFrom = end;
    if (end - quietFrom > Math.max(minQuiet, end / 4)) return;
  }
}
