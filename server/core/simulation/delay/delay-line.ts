// The past of one signal as piecewise polynomials, for a delay in a nonlinear loop.
import { evaluateSegment, getSegmentEnd, type ResponseSegment } from "../dense-output";

const SEGMENT_INTERVALS = 5;
/** The position in a segment, between two samples, where its interpolation error is measured. */
const TEST_POSITION = 0.07;
const MAX_SUBDIVISION_DEPTH = 10;

/** A discontinuity that is inside a delay. */
export interface Arrival {
  readonly time: number;
  /** 0 for a jump, k for a jump in the k-th derivative. */
  readonly derivativeOrder: number;
}

/** The contents of a delay at the end of a simulation, from which another continues. Times count from that end. */
export interface DelayHistory {
  readonly delay: number;
  readonly segments: readonly ResponseSegment[];
  readonly arrivals: readonly Arrival[];
}

export class DelayLine {
  private segments: ResponseSegment[];
  private index = 0;
  private peak = 0;

  /** @param initialValue The signal before `startTime`. */
  constructor(
    readonly delay: number,
    startTime: number,
    initialValue: number,
  ) {
    this.segments = [{ start: startTime - delay, step: delay, values: Float64Array.of(initialValue) }];
  }

  /**
   * The signal at `time` − `delay`.
   * @param bias Shifts the time by which a segment is chosen: positive for the limit from the right at a jump.
   */
  read(time: number, bias: number): number {
    const { segments } = this;
    const selectionTime = time - this.delay + bias;
    while (this.index > 0 && segments[this.index].start > selectionTime) this.index--;
    while (this.index + 1 < segments.length && segments[this.index + 1].start <= selectionTime) this.index++;
    const segment = segments[this.index];
    if (segment.values.length === 1) return segment.values[0];
    return evaluateSegment(segment, Math.max(segment.start, Math.min(time - this.delay, getSegmentEnd(segment))));
  }

  /** The signal has this value from `start` until the next segment. */
  appendConstant(start: number, value: number): void {
    const { values } = this.segments[this.segments.length - 1];
    if (values.length > 1 || values[0] !== value)
      this.segments.push({ start, step: 0, values: Float64Array.of(value) });
  }

  /** Appends a stretch where `signal` is smooth, in as many segments as the relative tolerance `tol` needs. */
  appendSmooth(start: number, end: number, signal: (time: number) => number, tol: number, depth = 0): void {
    const step = (end - start) / SEGMENT_INTERVALS;
    const values = new Float64Array(SEGMENT_INTERVALS + 1);
    for (let k = 0; k <= SEGMENT_INTERVALS; k++) {
      values[k] = signal(k === SEGMENT_INTERVALS ? end : start + k * step);
      this.peak = Math.max(this.peak, Math.abs(values[k]));
    }
    const [segment, testTime] = [{ start, step, values }, start + TEST_POSITION * (end - start)];
    const mayDivide = depth < MAX_SUBDIVISION_DEPTH && step > 1e-10 * Math.abs(end);
    if (!mayDivide || !(Math.abs(evaluateSegment(segment, testTime) - signal(testTime)) > tol * this.peak)) {
      this.segments.push(segment);
      return;
    }
    this.appendSmooth(start, (start + end) / 2, signal, tol, depth + 1);
    this.appendSmooth((start + end) / 2, end, signal, tol, depth + 1);
  }

  /** The segments that can still be read after `time`, with their times counted from it. */
  getRemainingSegments(time: number): ResponseSegment[] {
    const first = this.segments.findLastIndex(({ start }) => start <= time - this.delay);
    return this.segments.slice(Math.max(first, 0)).map((segment) => ({ ...segment, start: segment.start - time }));
  }

  /** Replaces the signal before `startTime` with the result of `getRemainingSegments`. */
  setPast(segments: readonly ResponseSegment[], startTime: number): void {
    this.segments = segments.map((segment) => ({ ...segment, start: segment.start + startTime }));
  }

  /** Discards the segments that can no longer be read once the simulation has reached `time`. */
  discardBefore(time: number): void {
    const half = this.segments.length >> 1;
    if (half < 64 || this.segments[half + 1].start >= time - this.delay) return;
    this.segments.splice(0, half);
    this.index = Math.max(0, this.index - half);
  }
}
