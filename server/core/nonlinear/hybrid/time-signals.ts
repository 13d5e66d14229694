// The parameters of a diagram that are functions of time: its external inputs and its delayed signals.
import { DelayLine, type Arrival, type DelayHistory } from "../../simulation/delay/delay-line";
import type { InputSignal } from "../../simulation/input";
import type { DiagramLayout } from "./layout";

/** Discontinuities in higher derivatives are left to step-size control. */
const MAX_TRACKED_DERIVATIVE_ORDER = 2;
/** Instants closer than this fraction of the time are the same. */
const RELATIVE_TIME_TOLERANCE = 1e-13;

/** Between `intervalStart` and `intervalEnd` the signals are smooth. At either end they have their limit from inside. */
export class TimeSignals {
  intervalStart: number;
  intervalEnd = Infinity;
  /** Set if all signals are known to be constant within each interval. */
  isHeld = false;
  readonly lines: readonly DelayLine[];
  private readonly arrivals: Arrival[][];
  private readonly minTimeScale: number;
  private readonly rates: Float64Array;
  private readonly earlier: Float64Array;
  private readonly constantInput?: Float64Array;

  /** @param x0 Holds the signal of each delay before the start. */
  constructor(
    private readonly layout: DiagramLayout,
    private readonly input: InputSignal,
    private readonly span: number,
    x0: Float64Array,
  ) {
    this.intervalStart = input.startTime;
    this.lines = layout.delays.map(({ delay, stateIndex }) => new DelayLine(delay, input.startTime, x0[stateIndex]));
    this.arrivals = this.lines.map(() => []);
    this.minTimeScale = Math.max(1e-6 * span, ...this.lines.map(({ delay }) => Math.min(delay, span)), 1e-200);
    [this.rates, this.earlier] = [new Float64Array(layout.parameterCount), new Float64Array(layout.parameterCount)];
    this.constantInput = input.isConstant ? input.evaluate(input.startTime) : undefined;
  }

  getHistories(time: number): DelayHistory[] {
    return this.lines.map((line, k) => ({
      delay: line.delay,
      segments: line.getRemainingSegments(time),
      arrivals: this.arrivals[k].map((arrival) => ({ ...arrival, time: arrival.time - time })),
    }));
  }

  /** Before the first step. Returns false, and changes nothing, if `histories` are those of other delays. */
  setHistories(histories: readonly DelayHistory[]): boolean {
    const { lines, input } = this;
    if (histories.length !== lines.length || histories.some(({ delay }, k) => delay !== lines[k].delay)) return false;
    histories.forEach(({ segments, arrivals }, k) => {
      lines[k].setPast(segments, input.startTime);
      this.arrivals[k] = arrivals.map((arrival) => ({ ...arrival, time: arrival.time + input.startTime }));
    });
    this.takeArrivals(input.startTime);
    return true;
  }

  getTolerance(time: number): number {
    return RELATIVE_TIME_TOLERANCE * Math.max(Math.abs(time), this.minTimeScale);
  }

  /** Writes the signals at `time` into `parameters`. */
  load(time: number, parameters: Float64Array): void {
    if (this.isHeld && time > this.intervalStart) return;
    const tolerance = this.getTolerance(time);
    const isAtStart = time <= this.intervalStart + 2 * tolerance;
    this.loadInput(
      isAtStart ? this.intervalStart + 2 * tolerance : Math.min(time, this.intervalEnd - 2 * tolerance),
      parameters,
    );
    for (let k = 0; k < this.lines.length; k++)
      parameters[this.layout.delays[k].parameterIndex] = this.lines[k].read(
        time,
        isAtStart ? 2 * tolerance : -2 * tolerance,
      );
  }

  /** Writes the inputs at exactly `time`, and returns whether that changed one by more than rounding. */
  loadInput(time: number, parameters: Float64Array): boolean {
    const values = this.constantInput ?? this.input.evaluate(time);
    let hasJumped = false;
    for (let j = 0; j < values.length; j++) {
      if (Math.abs(parameters[j] - values[j]) > 1e-9 * Math.abs(values[j])) hasJumped = true;
      parameters[j] = values[j];
    }
    return hasJumped;
  }

  /** The time derivative of each parameter, by a difference within the interval. */
  computeRates(time: number): Float64Array {
    const { rates, earlier } = this;
    if (this.isHeld) return rates;
    const step = 1e-7 * this.span + 1e4 * this.getTolerance(time);
    const [low, high] = [Math.max(time - step, this.intervalStart), Math.min(time + step, this.intervalEnd)];
    this.load(low, earlier);
    this.load(high, rates);
    for (let j = 0; j < rates.length; j++) rates[j] = high > low ? (rates[j] - earlier[j]) / (high - low) : 0;
    return rates;
  }

  /** When the next discontinuity leaves a delay. */
  getNextArrivalTime(): number {
    let time = Infinity;
    for (const queue of this.arrivals) if (queue.length > 0) time = Math.min(time, queue[0].time);
    return time;
  }

  /** Removes the discontinuities that arrive at `time`, and returns their lowest derivative order. */
  takeArrivals(time: number): number {
    let order = Infinity;
    for (const queue of this.arrivals)
      while (queue.length > 0 && queue[0].time <= time + this.getTolerance(time))
        order = Math.min(order, (queue.shift() as Arrival).derivativeOrder);
    return order;
  }

  /** Notes a discontinuity that enters delay number `index` at `time`. */
  scheduleArrival(index: number, time: number, derivativeOrder: number): void {
    if (derivativeOrder <= MAX_TRACKED_DERIVATIVE_ORDER)
      this.arrivals[index].push({ time: time + this.lines[index].delay, derivativeOrder });
  }
}
