// The interface of every time-stepping method, the driver loop that samples one at output times, and the simplest
// implementation: the iteration of a recurrence.
import { reportProgress, throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";

/**
 * A time-stepping method with dense output. Returned arrays belong to the stepper: read them before its next call.
 * Where several initial states are integrated together, states and outputs hold one run after another.
 */
export interface Stepper {
  /** The end of the last step, or the time of the start or restart. */
  readonly time: number;
  /** The latest time whose outputs are known. It is before `time` if they may jump there, and after it if they hold. */
  readonly denseOutputEnd: number;
  readonly outputCount: number;
  /**
   * Takes one accepted step that ends at or before `stopTime`, which must be after `time`.
   * @returns false if the solution has overflowed.
   */
  advance(stopTime: number): boolean;
  /** The state at a time within the last step. */
  interpolateState(time: number): Float64Array;
  /** The outputs at a time from the start of the last step to `denseOutputEnd`. */
  interpolateOutputs(time: number): Float64Array;
  /** A fast path: writes the rows of `y` from `firstRow` on that the last step yields at once, and returns the next row. */
  writeOutputBlock?(t: ArrayLike<number>, firstRow: number, y: Matrix): number;
  /** Discards the solution after `time`, which is within the last step, and continues from `state`. */
  restart(time: number, state: Float64Array): void;
}

/** A reset of the state, or a change of the equations, at a time within the last step. */
export interface StepEvent {
  readonly time: number;
  readonly state: Float64Array;
}

/** Called after each accepted step, before its outputs are sampled. The stepper restarts at a returned event. */
export type StepHook = (stepper: Stepper, stepStart: number) => StepEvent | undefined;

export interface SamplingOptions {
  /** Ascending times at which a step must end. */
  readonly stopTimes?: ArrayLike<number>;
  readonly onStep?: StepHook;
  /** Called when a step has added rows to `y`, of which the first `rowCount` are final. */
  readonly onRows?: (y: Matrix, rowCount: number) => void;
  /** The number of states to record in `x`. */
  readonly stateCount?: number;
  /** Progress is reported once in this many steps. By default it is not reported. */
  readonly progressInterval?: number;
}

/** `x` and `y` have a row for each output time. */
export interface SimulationResult {
  readonly x: Matrix;
  readonly y: Matrix;
  readonly stepCount: number;
}

const STEPS_PER_CANCELLATION_CHECK = 16;

function writeRow({ data, rows, cols }: Matrix, row: number, values: Float64Array): void {
  for (let column = 0; column < cols; column++) data[row + column * rows] = values[column];
}

/**
 * Advances `stepper` and samples its dense output at the ascending times `t`.
 *
 * @returns Rows before the stepper's start are 0, those after an overflow are Infinity, and a row at the time of an
 *   event holds the values after it.
 */
export function sampleSolution(
  stepper: Stepper,
  t: ArrayLike<number>,
  { stopTimes = [], onStep, onRows, stateCount = 0, progressInterval }: SamplingOptions = {},
): SimulationResult {
  const [x, y] = [new Matrix(t.length, stateCount), new Matrix(t.length, stepper.outputCount)];
  const startTime = stepper.time;
  let [row, stopIndex, stepCount] = [0, 0, 0];
  const writeRowsBefore = (limit: number): void => {
    for (const end = stepper.denseOutputEnd; row < t.length && t[row] <= end && t[row] < limit; row++) {
      writeRow(y, row, stepper.interpolateOutputs(t[row]));
      if (stateCount > 0) writeRow(x, row, stepper.interpolateState(t[row]));
    }
  };
  while (row < t.length && t[row] < startTime) row++;
  for (let reportedRow = row; ;) {
    const stepStart = stepper.time;
    while (stopIndex < stopTimes.length && stopTimes[stopIndex] <= stepStart) stopIndex++;
    const stopTime = stopIndex < stopTimes.length ? stopTimes[stopIndex] : Infinity;
    if (stateCount === 0 && stepper.writeOutputBlock) row = stepper.writeOutputBlock(t, row, y);
    writeRowsBefore(stopTime);
    if (stepCount > 0 && row > reportedRow) onRows?.(y, row);
    reportedRow = row;
    if (row === t.length) break;
    if (progressInterval === undefined) {
      if (stepCount % STEPS_PER_CANCELLATION_CHECK === 0) throwIfCancelled();
    } else if (stepCount % progressInterval === 0) {
      reportProgress("Simulating", (stepStart - startTime) / (t[t.length - 1] - startTime || 1));
    }
    if (!stepper.advance(stopTime)) {
      for (const values of [x, y]) for (let j = 0; j < values.cols; j++) values.getColumnView(j).fill(Infinity, row);
      break;
    }
    stepCount++;
    const event = onStep?.(stepper, stepStart);
    if (!event) continue;
    writeRowsBefore(event.time);
    stepper.restart(event.time, event.state);
  }
  return { x, y, stepCount };
}

/** Times closer than this fraction of the sample time denote the same sample. */
export const SAMPLE_TOLERANCE = 1e-6;

/** x(k + 1) = f(x(k), k) and y(k) = h(x(k), k), where sample k lasts from `startTime` + k·`dt`. */
export interface StateRecurrence {
  readonly startTime: number;
  readonly dt: number;
  readonly outputCount: number;
  /** `undefined` on overflow. */
  computeNextState(x: Float64Array, sampleIndex: number): Float64Array | undefined;
  computeOutputs(x: Float64Array, sampleIndex: number): Float64Array;
}

/** Takes one sample per step. The dense output is a zero-order hold. */
export class DiscreteStepper implements Stepper {
  time: number;
  readonly outputCount: number;
  private sampleIndex = 0;
  private previousState: Float64Array;

  constructor(
    private readonly recurrence: StateRecurrence,
    private state: Float64Array,
  ) {
    [this.time, this.outputCount, this.previousState] = [recurrence.startTime, recurrence.outputCount, state];
  }

  get denseOutputEnd(): number {
    return this.getSampleTime(this.sampleIndex + 1 - SAMPLE_TOLERANCE);
  }

  advance(stopTime: number): boolean {
    if (stopTime > this.denseOutputEnd) {
      const next = this.recurrence.computeNextState(this.state, this.sampleIndex);
      if (!next) return false;
      this.previousState = this.state;
      this.state = next;
      this.sampleIndex++;
      const sampleTime = this.getSampleTime(this.sampleIndex);
      if (stopTime > sampleTime + SAMPLE_TOLERANCE * this.recurrence.dt) stopTime = sampleTime;
    }
    this.time = stopTime;
    return true;
  }

  interpolateState(time: number): Float64Array {
    return this.findSampleIndex(time) < this.sampleIndex ? this.previousState : this.state;
  }

  interpolateOutputs(time: number): Float64Array {
    return this.recurrence.computeOutputs(this.interpolateState(time), this.findSampleIndex(time));
  }

  restart(time: number, state: Float64Array): void {
    [this.time, this.state, this.sampleIndex] = [time, state, this.findSampleIndex(time)];
  }

  private getSampleTime(sampleIndex: number): number {
    return this.recurrence.startTime + sampleIndex * this.recurrence.dt;
  }

  private findSampleIndex(time: number): number {
    return this.sampleIndex - Number(time <= this.getSampleTime(this.sampleIndex - SAMPLE_TOLERANCE));
  }
}
