// The input of a simulation: its type, its validation and interpolation, and the breakpoints of an input function.
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { findFloorIndex } from "../frequency/evaluators";
import type { Signals } from "../systems/signals";
import type { DelayHistory } from "./delay/delay-line";

export type InputFunction = (time: number) => Float64Array;

/** An input that can be evaluated at any time from `startTime` on, where the simulation starts. */
export interface InputSignal {
  readonly startTime: number;
  readonly evaluate: InputFunction;
  /** Ascending times, besides the output times, at which a step must end. */
  readonly breakpoints?: readonly number[];
  readonly isConstant?: boolean;
}

export type InitialState = readonly number[] | Float64Array;

export interface SimulationInput<Signal extends Matrix | InputSignal = Matrix> {
  /** The output times, ascending. */
  readonly t: readonly number[];
  /** Samples have a row for each time and a column for each input, and start the simulation at `t[0]`. */
  readonly u: Signal;
  /** The state at the start; 0 by default. */
  readonly x0?: InitialState;
  /** For a nonlinear model with these delays: their contents at the start, in place of the constants in `x0`. */
  readonly delayHistories?: readonly DelayHistory[];
}

export interface SampledInput extends SimulationInput {
  /** Each sample holds until the next, in place of linear interpolation. Only linear systems support it. */
  readonly isHeld?: boolean;
}

/**
 * Validates input samples against `system`. A single input may be given as a row.
 *
 * @throws SsmError if `u` has the wrong size, or if `t` does not advance by the sample time of a discrete system.
 */
export function createSimulationInput(
  system: Signals,
  u: Matrix,
  t: readonly number[],
  x0?: readonly number[],
): SimulationInput {
  const samples = system.inputs === 1 && u.rows === 1 ? transpose(u) : u;
  if (samples.rows !== t.length || samples.cols !== system.inputs) {
    const need = `a row for each of the ${formatCount(t.length, "time")} and a column for each of the ${formatCount(system.inputs, "input")}`;
    const hint = u.cols === t.length && u.rows === system.inputs ? "; its transpose u' would fit" : "";
    throw new SsmError("shape", `u must have ${need}, but is ${formatSize(u)}${hint}`, "u");
  }
  const off = system.dt > 0 ? t.findIndex((time, k) => Math.abs((time - t[0]) / system.dt - k) > 1e-6) : -1;
  if (off >= 0) {
    const step = formatNumber(t[off] - t[off - 1], 8);
    throw new SsmError(
      "argument",
      `t must advance by the sample time ${formatNumber(system.dt)}, but has a step of ${step}`,
      "t",
    );
  }
  return { t, u: samples, x0 };
}

/** Linear between the samples, of which there is a row for each time. */
export function interpolateInput(t: readonly number[], u: Matrix): InputFunction {
  return (time) => {
    const k = Math.max(0, Math.min(findFloorIndex(t, time), t.length - 2));
    const [next, values] = [Math.min(k + 1, t.length - 1), new Float64Array(u.cols)];
    const fraction = next === k ? 0 : (time - t[k]) / (t[next] - t[k]);
    for (let j = 0; j < u.cols; j++) {
      values[j] = fraction === 1 ? u.get(next, j) : u.get(k, j) + fraction * (u.get(next, j) - u.get(k, j));
    }
    return values;
  };
}

const SCAN_INTERVALS = 2 ** 15;
/** A change below this fraction of the input's peak is rounding error. */
const NEGLIGIBLE_CHANGE = 1e-10;

/** The first time with the value after the jump, by bisection; `undefined` if `signal` is continuous in the interval. */
function locateJump(signal: (time: number) => number, low: number, high: number): number | undefined {
  let [before, after] = [signal(low), signal(high)];
  const minJump = Math.abs(after - before) / 8;
  for (let count = 0; count < 60 && Math.abs(after - before) >= minJump; count++) {
    const middle = (low + high) / 2;
    if (middle === low || middle === high) break;
    const value = signal(middle);
    if (Math.abs(value - before) > Math.abs(after - value)) [high, after] = [middle, value];
    else [low, before] = [middle, value];
  }
  return Math.abs(after - before) >= minJump ? high : undefined;
}

/**
 * The jumps and the local extrema of each input between the first and the last of the times `t`, ascending.
 * @param switchTimes Known breakpoints, which are included.
 */
export function findBreakpoints(
  input: InputFunction,
  t: readonly number[],
  switchTimes: readonly number[] = [],
): number[] {
  const [start, span] = [t[0], t[t.length - 1] - t[0]];
  if (!(span > 0)) return [];
  const getTime = (index: number): number => Math.min(t[t.length - 1], start + (span * index) / SCAN_INTERVALS);
  const channels = Array.from(input(start), () => new Float64Array(SCAN_INTERVALS + 1));
  for (let index = 0; index <= SCAN_INTERVALS; index++) {
    if (index % 256 === 0) throwIfCancelled();
    const values = input(getTime(index));
    for (let channel = 0; channel < channels.length; channel++) channels[channel][index] = values[channel];
  }
  const breakpoints = [...switchTimes];
  channels.forEach((values, channel) => {
    const threshold = NEGLIGIBLE_CHANGE * maxAbs(values);
    const getChange = (index: number): number => values[index + 1] - values[index] || 0;
    for (let index = 0, direction = 0; index < SCAN_INTERVALS; index++) {
      const change = getChange(index);
      if (Math.abs(change) <= threshold) continue;
      const isAbrupt = Math.abs(change) > 2 * Math.min(Math.abs(getChange(index - 1)), Math.abs(getChange(index + 1)));
      if (isAbrupt) throwIfCancelled();
      const jump = isAbrupt
        ? locateJump((time) => input(time)[channel], getTime(index), getTime(index + 1))
        : undefined;
      if (jump !== undefined) breakpoints.push(jump);
      else if (direction * change < 0) breakpoints.push(getTime(index));
      direction = Math.sign(change);
    }
  });
  // A step of rounding size would leave a meaningless slope.
  const minGap = 1e-12 * Math.max(span, Math.abs(start));
  return breakpoints
    .sort((a, b) => a - b)
    .filter((time, k) => {
      const index = findFloorIndex(t, time);
      return [t[index], t[index + 1], breakpoints[k - 1]].every((other) => !(Math.abs(time - other) <= minGap));
    });
}
