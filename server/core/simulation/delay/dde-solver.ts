// The method of steps for a system with internal delays (Bellen and Zennaro, "Numerical Methods for Delay
// Differential Equations"), with exact propagation of the state, so that stiffness does not limit the step.
import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { memoize } from "../../base/memo";
import { areAllFinite, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs, oneNorm } from "../../dense/norms";
import { transposeTimes } from "../../dense/product";
import { findFloorIndex, findFloorIndexNear } from "../../frequency/evaluators";
import { evaluateSegment, NODE_WEIGHTS, type ResponseSegment } from "../dense-output";
import type { Excitation } from "../free-response";
import { roundTo44Bits } from "../state-transition";
import { sampleSolution, type Stepper } from "../stepper";
import { COLLOCATION_DEGREE, COLLOCATION_NODE_COUNT, computeStepMap, readsHistory } from "./collocation";
import { deflateState } from "./deflation";
import {
  DiscontinuityQueue,
  estimateUncancelledSizes,
  IMPULSE,
  JUMP,
  TIME_TOLERANCE,
  type DelayedLoop,
  type Discontinuity,
} from "./delayed-loop";

/** What moves the system from t = 0. Before that, every delay is empty. */
export interface DdeForcing {
  readonly start: Matrix;
  /** A polynomial between the `sources`. At a jump, `stepMiddle` tells on which side `t` is meant. */
  input(index: number, t: number, stepMiddle: number): number;
  readonly sources: readonly Discontinuity[];
}

/** A jump of the state at `time` reaches the end of each delay. */
export const listStateJumpArrivals = ({ times: delays, inputs }: DelayedLoop, time: number): Discontinuity[] =>
  delays.map((delay, k) => ({ time: time + delay, signalIndex: inputs + k, derivativeOrder: JUMP, weight: 1 }));

export function createUnitForcing(loop: DelayedLoop, excitation: Excitation, input: number): DdeForcing {
  return {
    start: new Matrix(loop.core.A.rows, 1),
    input: (index) => Number(excitation === "step" && index === input),
    sources: [{ time: 0, signalIndex: input, derivativeOrder: excitation === "step" ? JUMP : IMPULSE, weight: 1 }],
  };
}

/** The largest sixth difference in a step, relative to the signal. The error is some hundred times smaller. */
const TOLERANCE = 3e-7;
const FIFTH_DIFFERENCE_WEIGHT = 0.01;
const MAX_STEPS = 300_000;
const STEPS_PER_SOURCE = 10;
const CACHED_ENTRIES = 1e7;
/** Up to this many entries, a plain loop ends before a step map could be copied to the kernels. */
const MAX_INLINE_MAP_SIZE = 4000;
const BLOCK_BYTES = 256 * COLLOCATION_NODE_COUNT * Float64Array.BYTES_PER_ELEMENT;

const getStepMapCache = memoize((_: DelayedLoop) => new Map<number, Matrix | undefined>());

/**
 * The interval between two discontinuities is bisected until the signals are smooth in each step, so the same few step
 * lengths recur and share their matrices. `advance` throws (`limit`) after MAX_STEPS steps.
 */
export class DdeStepper implements Stepper {
  time = 0;
  denseOutputEnd = -Infinity;
  readonly outputCount: number;
  /** The outputs over the last step. */
  segments: ResponseSegment[] = [];
  private state: Float64Array;
  private stepStartState: Float64Array;
  private readonly outputs: Float64Array;
  private readonly starts: number[] = [];
  /** The segments of each z, one per step, and the index of the one that was read last. */
  private readonly history: ResponseSegment[][];
  private readonly historyIndices: number[];
  private block = new ArrayBuffer(0);
  private blockOffset = 0;
  private readonly maps: Map<number, Matrix | undefined>;
  /** The input and the output of the step map. */
  private readonly known: Matrix;
  private readonly result: Float64Array;
  /** The largest magnitude so far of each of u, w, y and z. */
  private readonly sizes: Float64Array;
  private uncancelledSizes?: Float64Array;
  private readonly discontinuities: DiscontinuityQueue;
  /** It is divided into `stepCount` equal steps, of which `stepIndex` have been taken. */
  private interval = { start: 0, end: 0, length: 0, stepCount: 0, stepIndex: 0 };
  private readonly minLength: number;
  private readonly maxLength: number;
  private preferredLength: number;
  private readonly deflationInterval: number;
  private deflationTime: number;

  constructor(
    private readonly loop: DelayedLoop,
    private readonly forcing: DdeForcing,
  ) {
    const { A, D } = loop.core;
    [this.state, this.stepStartState] = [forcing.start.data.slice(), forcing.start.data.slice()];
    [this.history, this.historyIndices] = [loop.times.map(() => []), loop.times.map(() => 0)];
    this.maps = getStepMapCache(loop);
    this.known = new Matrix(A.rows + COLLOCATION_NODE_COUNT * D.cols, 1);
    this.result = new Float64Array(this.known.rows + COLLOCATION_NODE_COUNT * D.rows);
    [this.outputCount, this.outputs] = [loop.outputs, new Float64Array(loop.outputs)];
    this.sizes = new Float64Array(D.rows + D.cols);
    this.discontinuities = new DiscontinuityQueue(loop, forcing.sources);
    this.minLength = 1e-4 * Math.min(1 / oneNorm(A), ...loop.times);
    // A nonzero initial state can excite a removable mode, which must then grow.
    const deflatedPoles = maxAbs(this.state) > 0 ? [] : loop.deflatedPoles.map(({ center }) => center);
    // The segments must resolve the mode that is subtracted from them, which grows by a factor e between subtractions.
    this.maxLength = 0.5 / Math.max(0, ...deflatedPoles.map(z.abs));
    this.deflationInterval = 1 / Math.max(0, ...deflatedPoles.map(({ re }) => re));
    // The history before t = 0 is not stored, so nothing can be subtracted until it has left every delay.
    this.deflationTime = Math.max(this.deflationInterval, ...loop.times);
    this.preferredLength = Math.min(this.maxLength, ...loop.times);
  }

  advance(stopTime: number): boolean {
    if (this.interval.stepIndex === this.interval.stepCount || stopTime < this.interval.end)
      this.beginInterval(stopTime);
    for (const { interval } = this; ; throwIfCancelled()) {
      const start = interval.start + (interval.stepIndex / interval.stepCount) * interval.length;
      const length = interval.length / interval.stepCount;
      const result = this.tryStep(this.state, start, length);
      const error = result ? this.estimateError(result) : Infinity;
      if (!result || (!(error <= 1) && length > Math.max(this.minLength, 1e3 * TIME_TOLERANCE * start))) {
        interval.stepCount *= 2;
        interval.stepIndex *= 2;
        this.preferredLength = length / 2;
        continue;
      }
      if (!areAllFinite(result)) return false;
      this.accept(start, length, result);
      this.time = ++interval.stepIndex === interval.stepCount ? interval.end : start + length;
      if (start + length >= this.deflationTime) this.deflate(start + length);
      if (error > 2 ** -COLLOCATION_NODE_COUNT || 2 * length > this.maxLength) return true;
      this.preferredLength = Math.max(this.preferredLength, 2 * length);
      if (interval.stepIndex % 2 === 0) {
        interval.stepCount /= 2;
        interval.stepIndex /= 2;
      }
      return true;
    }
  }

  /** Inside a step, this repeats the step with a shorter length. */
  interpolateState(time: number): Float64Array {
    if (time >= this.time) return this.state;
    const start = this.starts[this.starts.length - 1];
    const result = this.tryStep(this.stepStartState, start, time - start);
    return result?.slice(0, this.state.length) ?? this.state.map(() => NaN);
  }

  interpolateOutputs(time: number): Float64Array {
    for (let i = 0; i < this.outputs.length; i++) this.outputs[i] = evaluateSegment(this.segments[i], time);
    return this.outputs;
  }

  restart(time: number, state: Float64Array): void {
    [this.time, this.state, this.denseOutputEnd, this.deflationTime] = [time, state.slice(), -Infinity, Infinity];
    this.interval.stepIndex = this.interval.stepCount;
    for (const jump of listStateJumpArrivals(this.loop, time)) this.discontinuities.add(jump);
  }

  /** Applies the impulses that arrive now, and divides the time until the next discontinuity into steps. */
  private beginInterval(stopTime: number): void {
    const { time: start, discontinuities, preferredLength, state } = this;
    for (const { derivativeOrder: order, signalIndex: signal, weight } of discontinuities.takeArrivals(start))
      if (order === IMPULSE) this.loop.core.B.getColumnView(signal).forEach((entry, k) => (state[k] += weight * entry));
    const { nextTime } = discontinuities;
    let end = nextTime < Infinity ? nextTime : start + 2 ** Math.ceil(Math.log2(start + preferredLength));
    if (stopTime <= end * (1 + TIME_TOLERANCE)) end = stopTime;
    const length = roundTimeDifference(end - start, end);
    const stepCount = length <= preferredLength ? 1 : 2 ** Math.ceil(Math.log2(length / preferredLength) - 1e-6);
    this.interval = { start, end, length, stepCount, stepIndex: 0 };
  }

  /** The end state and the signals of a trial step, in `this.result`. */
  private tryStep(state: Float64Array, start: number, length: number): Float64Array | undefined {
    const map = this.map(roundTo44Bits(length));
    if (!map) return undefined;
    const { inputs, times: delays } = this.loop;
    const known = this.known.data;
    known.set(state);
    for (let node = 0; node < COLLOCATION_NODE_COUNT; node++) {
      const t = start + (node / COLLOCATION_DEGREE) * length;
      const at = state.length + node;
      // The ends of a step look at the history from inside the step, as it may jump there.
      const inward = 4 * TIME_TOLERANCE * (start + length) * (node === COLLOCATION_DEGREE ? -1 : 1);
      for (let j = 0; j < inputs; j++)
        known[at + j * COLLOCATION_NODE_COUNT] = this.forcing.input(j, t, start + length / 2);
      for (let k = 0; k < delays.length; k++)
        known[at + (inputs + k) * COLLOCATION_NODE_COUNT] = readsHistory(node, length, delays[k])
          ? this.evaluateHistory(k, t - delays[k], inward)
          : 0;
    }
    if (map.data.length > MAX_INLINE_MAP_SIZE) this.result.set(transposeTimes(map, this.known).data);
    else multiplyTransposedInto(this.result, map, known);
    return this.result;
  }

  /** How far the signals of a step are from polynomials of lower degree, in units of the tolerance. */
  private estimateError(result: Float64Array): number {
    const { sizes } = this;
    const { D, C } = this.loop.core;
    const uncancelled = (this.uncancelledSizes ??= estimateUncancelledSizes(this.loop, sizes));
    let worst = 0;
    for (let signal = 0; signal < sizes.length; signal++) {
      const first = this.getSignalOffset(signal);
      // The sixth difference of a signal that is odd about the middle of the step is 0, however long the step.
      const difference = Math.max(
        computeAbsoluteDifference(result, first, COLLOCATION_NODE_COUNT),
        FIFTH_DIFFERENCE_WEIGHT * computeAbsoluteDifference(result, first, COLLOCATION_NODE_COUNT - 1),
      );
      // An output in which large terms cancel cannot be smoother than their rounding.
      let terms = 0;
      if (signal >= D.cols) {
        for (let k = 0; k < C.cols; k++) terms += Math.abs(C.get(signal - D.cols, k) * result[k]);
        for (let k = 0; k < D.cols; k++) terms += Math.abs(D.get(signal - D.cols, k)) * sizes[k];
      }
      const scale = Math.max(sizes[signal], findMaxNodeValue(result, first), 1e-3 * terms, 1e-2 * uncancelled[signal]);
      if (difference !== 0) worst = Math.max(worst, difference / scale);
    }
    return worst / TOLERANCE;
  }

  private accept(start: number, length: number, result: Float64Array): void {
    if (this.starts.length >= MAX_STEPS + STEPS_PER_SOURCE * this.forcing.sources.length) {
      throw new SsmError(
        "limit",
        `the simulation of the delays took ${this.starts.length} steps to reach t = ${formatNumber(start)}; use a shorter time`,
      );
    }
    const { sizes, history, stepStartState: state } = this;
    const { D } = this.loop.core;
    this.stepStartState = this.state;
    this.state = state;
    for (let k = 0; k < state.length; k++) state[k] = result[k];
    for (let signal = 0; signal < sizes.length; signal++) {
      const size = findMaxNodeValue(result, this.getSignalOffset(signal));
      if (size <= sizes[signal]) continue;
      sizes[signal] = size;
      this.uncancelledSizes = undefined;
    }
    this.segments = [];
    for (let i = 0; i < D.rows; i++) {
      const values = this.storeNodeValues(result, this.getSignalOffset(D.cols + i));
      const list = i < this.outputCount ? this.segments : history[i - this.outputCount];
      list.push({ start, step: length / COLLOCATION_DEGREE, values });
    }
    this.starts.push(start);
    this.denseOutputEnd = (start + length) * (1 - 4 * TIME_TOLERANCE);
  }

  /** A copy in the current block, since a buffer of its own would cost more than the step. */
  private storeNodeValues(result: Float64Array, first: number): Float64Array {
    if (this.blockOffset === this.block.byteLength) [this.block, this.blockOffset] = [new ArrayBuffer(BLOCK_BYTES), 0];
    const values = new Float64Array(this.block, this.blockOffset, COLLOCATION_NODE_COUNT);
    this.blockOffset += COLLOCATION_NODE_COUNT * Float64Array.BYTES_PER_ELEMENT;
    for (let node = 0; node < COLLOCATION_NODE_COUNT; node++) values[node] = result[first + node];
    return values;
  }

  private deflate(time: number): void {
    const history = this.loop.times.map((delay, k) =>
      this.history[k].slice(findFloorIndex(this.starts, Math.max(0, time - delay))),
    );
    deflateState(this.loop, { time, state: this.state, history, impulses: this.discontinuities.pendingImpulses });
    this.deflationTime = time + this.deflationInterval;
  }

  private getSignalOffset(signalIndex: number): number {
    return this.state.length + signalIndex * COLLOCATION_NODE_COUNT;
  }

  private evaluateHistory(channel: number, t: number, nudge: number): number {
    const { starts, historyIndices } = this;
    if (t + nudge < 0 || starts.length === 0) return 0;
    historyIndices[channel] = findFloorIndexNear(starts, t + nudge, historyIndices[channel]);
    return evaluateSegment(this.history[channel][historyIndices[channel]], t);
  }

  /** The transpose of the step map, so that each entry of a result is a contiguous sum. */
  private map(length: number): Matrix | undefined {
    const { maps } = this;
    const cached = maps.get(length);
    if (cached || maps.has(length)) return cached;
    const map = computeStepMap(this.loop, length);
    if (maps.size * (map?.data.length ?? 0) > CACHED_ENTRIES) maps.clear();
    maps.set(length, map && transpose(map));
    return maps.get(length);
  }
}

/** result ← Mᵀ·x */
function multiplyTransposedInto(result: Float64Array, { data, rows, cols }: Matrix, x: Float64Array): void {
  for (let j = 0, at = 0; j < cols; j++) {
    let sum = 0;
    for (let i = 0; i < rows; i++) sum += data[at++] * x[i];
    result[j] = sum;
  }
}

/** The modulus of the highest finite difference of `count` values from index `first` on. */
function computeAbsoluteDifference(values: Float64Array, first: number, count: number): number {
  const weights = NODE_WEIGHTS[count];
  let sum = 0;
  for (let k = 0; k < count; k++) sum += weights[k] * values[first + k];
  return Math.abs(sum);
}

function findMaxNodeValue(values: Float64Array, first: number): number {
  let largest = 0;
  for (let k = first; k < first + COLLOCATION_NODE_COUNT; k++) largest = Math.max(largest, Math.abs(values[k]));
  return largest;
}

/** The segments of all outputs, step by step. The sequence ends only on overflow. */
export function* integrateDde(loop: DelayedLoop, forcing: DdeForcing): Generator<ResponseSegment[]> {
  for (const stepper = new DdeStepper(loop, forcing); stepper.advance(Infinity); throwIfCancelled())
    yield stepper.segments;
}

/** A difference of times near `time`, without the digits that their rounding has spoilt. */
function roundTimeDifference(difference: number, time: number): number {
  const unit = 2 ** (Math.floor(Math.log2(time)) - 44);
  return Math.round(difference / unit) * unit;
}

/** The outputs, with a row for each of the ascending times `t`. Rows after an overflow are Infinity. */
export const sampleDde = (loop: DelayedLoop, forcing: DdeForcing, t: ArrayLike<number>): Matrix =>
  sampleSolution(new DdeStepper(loop, forcing), t).y;
