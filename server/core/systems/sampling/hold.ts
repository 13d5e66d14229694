// Hold equivalents, exact also when delays are fractions of a sample. Time is counted in samples here.
import { SsmError } from "../../base/errors";
import { getBlock, hstack, selectColumns, selectRows, setBlock, vstack } from "../../dense/blocks";
import { invertEntries, plus, scale, scaleRows } from "../../dense/entrywise";
import { expm } from "../../dense/expm";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import type { Realization } from "../realization";
import { computeColumnScaling, computeStateScaling } from "../scaling";
import { createSelectionMatrix, range } from "../wiring";
import { SAMPLE_FRACTION_TOLERANCE, type Hold } from "./methods";

/** What remains of each delay beyond integer samples, from 0 up to 1. */
export interface FractionalDelays {
  readonly input: readonly number[];
  readonly output: readonly number[];
}

/** The shares of the samples u[k + 1], u[k] and u[k − 1] in something. */
interface SampleCoefficients<T> {
  readonly next: T;
  readonly now: T;
  readonly last: T;
}

/** A search over sample times may ask for dt = 0, where any scale serves. */
const toSampleRate = (dt: number): number => 1 / (dt || 1);

const mapSamples = <T>(make: (sample: keyof SampleCoefficients<T>) => T): SampleCoefficients<T> => ({
  next: make("next"),
  now: make("now"),
  last: make("last"),
});

/**
 * The states keep their meaning under "zoh". After them come the last sample of each input with a fractional delay,
 * and the coming value of each such output.
 */
export function computeHoldEquivalent(
  system: Realization,
  dt: number,
  hold: Hold,
  fractions?: FractionalDelays,
): Realization {
  const { input = range(0, system.B.cols).fill(0), output = range(0, system.C.rows).fill(0) } = fractions ?? {};
  // With this shift no state counts as slower than the sampling, so the tiny terms of a long chain keep their digits.
  const scaling = computeStateScaling(system, toSampleRate(dt), toSampleRate(dt));
  if (hold === "zoh" && !input.some(Boolean) && !output.some(Boolean)) {
    const { flow, step } = computeHoldInterval(system, scaling, dt, 1, false);
    return { A: flow, B: step, C: system.C, D: system.D, dt };
  }
  return assemble(new HeldSystem(system, scaling, dt, hold, input), output, dt);
}

/** With ξ = x − next·u as the state, the coming sample drops out of the update. */
function assemble(held: HeldSystem, outputFractions: readonly number[], dt: number): Realization {
  const { states: n, inputs: m } = held;
  const positive = (fractions: readonly number[]): number[] =>
    range(0, fractions.length).filter((k) => fractions[k] > 0);
  const [lateIn, lateOut] = [positive(held.fractions), positive(outputFractions)];
  const size = n + lateIn.length + lateOut.length;
  const step = held.stateAt(1);
  const onStatesAndInputs = ({ transition: flow, last, now }: IntersampleValue): Matrix =>
    hstack(flow, selectColumns(last, lateIn), new Matrix(flow.rows, lateOut.length), plus(now, times(flow, step.next)));
  // An output that is late by g is the one 1 − g into the sample before.
  const readings = outputFractions.map((fraction, i) => held.outputAt(fraction > 0 ? 1 - fraction : 0, i));
  const update = vstack(
    onStatesAndInputs(step),
    hstack(new Matrix(lateIn.length, size), createSelectionMatrix(lateIn, m)),
    ...lateOut.map((i) => onStatesAndInputs(readings[i])),
  );
  const outputs = vstack(
    new Matrix(0, size + m),
    ...readings.map((reading, i) =>
      lateOut.includes(i)
        ? hstack(createSelectionMatrix([n + lateIn.length + lateOut.indexOf(i)], size), reading.next)
        : onStatesAndInputs(reading),
    ),
  );
  const [A, C] = [update, outputs].map((M) => getBlock(M, 0, M.rows, 0, size));
  const [B, D] = [update, outputs].map((M) => getBlock(M, 0, M.rows, size, size + m));
  return { A, B, C, D, dt };
}

/** A value between two samples: flow·x[k] + next·u[k + 1] + now·u[k] + last·u[k − 1]. */
interface IntersampleValue extends SampleCoefficients<Matrix> {
  readonly transition: Matrix;
}

/** What a stretch of time makes of the state, of a unit step, and of a unit ramp in each input. */
type HoldInterval = Readonly<Record<"flow" | "step" | "ramp", Matrix>>;

/**
 * One block exponential, so A may be singular (Van Loan, Computing integrals involving the matrix exponential). It is
 * taken with the states divided by `scaling`, and with inputs of size 1. Without `needsRamp`, the ramp is 0.
 */
function computeHoldInterval(
  { A, B }: Realization,
  scaling: Float64Array,
  dt: number,
  length: number,
  needsRamp: boolean,
): HoldInterval {
  const { rows: n, cols: m } = B;
  const size = n + (needsRamp ? 2 * m : m);
  const inputScaling = computeColumnScaling(scaleRows(B, invertEntries(scaling)), toSampleRate(dt));
  const factors = new Float64Array(size);
  factors.set(scaling);
  for (let first = n; first < size; first += m) factors.set(inputScaling, first);
  const generator = new Matrix(size, size);
  setBlock(generator, 0, 0, A);
  setBlock(generator, 0, n, B);
  const [entries, duration] = [generator.data, length * dt];
  for (let k = 0; k < entries.length; k++) entries[k] *= duration;
  for (let j = 0; j < m && needsRamp; j++) generator.set(n + j, n + m + j, length);
  const exponential = length === 0 ? Matrix.identity(size) : expm(generator, factors);
  return {
    flow: getBlock(exponential, 0, n, 0, n),
    step: getBlock(exponential, 0, n, n, n + m),
    ramp: needsRamp ? getBlock(exponential, 0, n, n + m, size) : new Matrix(n, m),
  };
}

class HeldSystem {
  readonly states: number;
  readonly inputs: number;
  private readonly stateCache = new Map<number, IntersampleValue>();
  private readonly intervalCache = new Map<number, HoldInterval>();

  constructor(
    private readonly system: Realization,
    private readonly scaling: Float64Array,
    private readonly dt: number,
    private readonly hold: Hold,
    readonly fractions: readonly number[],
  ) {
    [this.states, this.inputs] = [system.A.rows, system.B.cols];
  }

  stateAt(time: number): IntersampleValue {
    const known = this.stateCache.get(time);
    if (known) return known;
    const columns = this.fractions.map((_, j) =>
      this.hold === "impulse" ? this.kicked(time, j) : this.driven(time, j),
    );
    const contributions = mapSamples((sample) =>
      hstack(new Matrix(this.states, 0), ...columns.map((column) => column[sample])),
    );
    const state = { transition: this.getInterval(time).flow, ...contributions };
    this.stateCache.set(time, state);
    return state;
  }

  outputAt(time: number, i: number): IntersampleValue {
    const [state, C, D] = [this.stateAt(time), selectRows(this.system.C, [i]), selectRows(this.system.D, [i])];
    if (this.hold === "impulse" && this.fractions.some((fraction, j) => D.data[j] !== 0 && fraction + time > 0)) {
      const problem = 'with feedthrough and a fractional delay, "impulse" would put an impulse between two samples';
      throw new SsmError("argument", `${problem}; use "zoh" or "foh"`, "method");
    }
    const direct = (sample: keyof SampleCoefficients<number>): Matrix =>
      Matrix.build(
        1,
        this.inputs,
        (_, j) => D.data[j] * this.getInputCoefficients(time, this.fractions[j]).value[sample],
      );
    return {
      transition: times(C, state.transition),
      ...mapSamples((sample) => plus(times(C, state[sample]), direct(sample))),
    };
  }

  /** The held input just after `time`, when it is late by `fraction`. */
  private getInputCoefficients(
    time: number,
    fraction: number,
  ): { value: SampleCoefficients<number>; slope: SampleCoefficients<number> } {
    const arrived = time >= fraction - SAMPLE_FRACTION_TOLERANCE / 2;
    const slope = this.hold === "foh" ? 1 : 0;
    const progress = slope * (time - fraction + (arrived ? 0 : 1));
    const getWeights = (from: number, to: number): SampleCoefficients<number> =>
      arrived ? { next: to, now: from, last: 0 } : { next: 0, now: to, last: from };
    return { value: getWeights(1 - progress, progress), slope: getWeights(-slope, slope) };
  }

  /** The hold integral, split where the next sample of input j arrives. */
  private driven(time: number, j: number): SampleCoefficients<Matrix> {
    const fraction = this.fractions[j];
    const split = Math.min(fraction, time);
    const piece = (start: number, length: number): SampleCoefficients<Matrix> => {
      const [{ value, slope }, { step, ramp }] = [this.getInputCoefficients(start, fraction), this.getInterval(length)];
      return mapSamples((k) =>
        Matrix.build(this.states, 1, (i) => value[k] * step.get(i, j) + slope[k] * ramp.get(i, j)),
      );
    };
    if (split === 0) return piece(0, time);
    const [before, after] = [piece(0, split), piece(split, time - split)];
    return mapSamples((sample) => plus(times(this.getInterval(time - split).flow, before[sample]), after[sample]));
  }

  /** An impulse that is not late counts as part of the state at its own sample. */
  private kicked(time: number, j: number): SampleCoefficients<Matrix> {
    const [source, instant] = this.fractions[j] > 0 ? ["now", this.fractions[j]] : ["next", 1];
    return mapSamples((sample) =>
      sample === source && time >= instant - SAMPLE_FRACTION_TOLERANCE / 2
        ? times(this.getInterval(Math.max(0, time - instant)).flow, scale(selectColumns(this.system.B, [j]), this.dt))
        : new Matrix(this.states, 1),
    );
  }

  private getInterval(length: number): HoldInterval {
    let interval = this.intervalCache.get(length);
    if (interval) return interval;
    interval = computeHoldInterval(this.system, this.scaling, this.dt, length, this.hold === "foh");
    this.intervalCache.set(length, interval);
    return interval;
  }
}
