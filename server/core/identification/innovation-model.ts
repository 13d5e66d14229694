// Discrete state-space predictors, and the exact sampling of a linear system for them.
import { abs } from "../base/complex";
import { getColumnViews, getRowRange, vstack } from "../dense/blocks";
import { isFiniteMatrix, minus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { openDelays } from "../systems/delay-channels";
import type { LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getExplicitForm } from "../systems/realize";
import { c2d } from "../systems/sampling/c2d";
import { computeHoldEquivalent } from "../systems/sampling/hold";
import { toSampleCount } from "../systems/sampling/methods";
import { toStateSpace } from "../systems/to-state-space";
import { range } from "../systems/wiring";
import type { Experiment, IdentificationData } from "./data";
import { advancePredictor } from "./predictor-recursion";
import type { Predictor } from "./prediction-error";

/** x⁺ = A·x + B·u + K·e and y = C·x + D·u + e, where input j is delayed by `inputDelays[j]` samples. */
export interface InnovationModel extends Omit<Realization, "dt"> {
  /** Absent for an output-error model. */
  readonly K?: Matrix;
  readonly inputDelays?: readonly number[];
  /** The leading states that belong to the system. Any others hold a delayed sample. The default is all. */
  readonly stateCount?: number;
  /** The first row at which no input from before the record enters. The default is 0. */
  readonly settledRow?: number;
  /** With linear inputs, x is the system's state less `stateOffset`·u. */
  readonly stateOffset?: Matrix;
}

export type Sampling = Pick<IdentificationData, "dt" | "intersample">;

export const computeSpectralRadius = (A: Matrix): number => Math.max(0, ...computeEigenvalues(A).map(abs));

export const getPredictorMatrix = ({ A, C, K }: InnovationModel): Matrix => (K ? minus(A, times(K, C)) : A);

/** The exact discrete form of a continuous system whose input j is delayed by `delays[j]` seconds. */
export function sampleRealization(
  system: Realization,
  { dt, intersample }: Sampling,
  delays: readonly number[] = [],
): InnovationModel {
  const [n, p, m] = [system.A.rows, system.C.rows, system.B.cols];
  const counts = range(0, m).map((j) => toSampleCount(delays[j] ?? 0, dt));
  // The feedthrough to the states, taken as further outputs, is their offset.
  const extended =
    intersample === "foh"
      ? { ...system, C: vstack(system.C, Matrix.identity(n)), D: vstack(system.D, new Matrix(n, m)) }
      : system;
  const fractions = { input: counts.map(({ fraction }) => fraction), output: range(0, extended.C.rows).fill(0) };
  const { A, B, C, D } = computeHoldEquivalent(extended, dt, intersample, fractions);
  return {
    A,
    B,
    C: getRowRange(C, 0, p),
    D: getRowRange(D, 0, p),
    inputDelays: counts.map((count) => count.whole),
    stateCount: n,
    settledRow: Math.max(0, ...counts.map((count) => count.whole + Math.ceil(count.fraction))),
    stateOffset: intersample === "foh" ? getRowRange(D, p) : undefined,
  };
}

/**
 * `system` at the sample time of the data, in the state coordinates of `ss(system)`. A discrete one must have that sample time.
 * @throws SsmError if it is improper, or has a continuous delay inside a loop.
 */
export function sampleSystem(system: LinearSystem, sampling: Sampling): InnovationModel {
  const model = toStateSpace(system);
  const { core, times: internalDelays, input, output } = openDelays(model);
  if (internalDelays.length > 0 || output.some((delay) => delay !== output[0]))
    return getExplicitForm(system.dt > 0 ? model : c2d(model, sampling.dt, { method: sampling.intersample }));
  const delays = input.map((delay) => delay + output[0]);
  if (system.dt === 0) return sampleRealization(getExplicitForm(core), sampling, delays);
  return { ...getExplicitForm(core), inputDelays: delays, settledRow: Math.max(0, ...delays) };
}

/** `signal` delayed by `count` samples, with `initialValue` before it. */
export function delaySignal(signal: Float64Array, count: number, initialValue: number): Float64Array {
  if (count === 0) return signal;
  const delayed = new Float64Array(signal.length).fill(initialValue, 0, count);
  if (count < signal.length) delayed.set(signal.subarray(0, signal.length - count), count);
  return delayed;
}

export interface PredictorOptions {
  /** The row at which an initial state is added. The default is 0. */
  readonly firstRow?: number;
  /** Whether the inputs before the record equal their first sample. Otherwise they are zero. */
  readonly holdsFirstInput?: boolean;
}

/** The one-step predictions of each output. Without `K` they are the simulated outputs, and `y` may have no columns. */
export function predictOutputs(
  model: InnovationModel,
  { y, u }: Pick<Experiment, "y" | "u">,
  x0: Float64Array | undefined,
  options: PredictorOptions,
): Float64Array[] {
  const firstRow = Math.min(options.firstRow ?? 0, y.rows);
  const inputs = getColumnViews(u).map((input, j) =>
    delaySignal(input, model.inputDelays?.[j] ?? 0, options.holdsFirstInput ? input[0] : 0),
  );
  const x = new Float64Array(model.A.rows);
  if (model.stateOffset) x.set(times(model.stateOffset, Matrix.column(inputs.map((input) => -input[0]))).data);
  const [outputs, predictions] = [getColumnViews(y), range(0, model.C.rows).map(() => new Float64Array(y.rows))];
  if (firstRow > 0) advancePredictor(model, inputs, outputs, x, predictions, 0, firstRow);
  x0?.forEach((entry, k) => (x[k] += entry));
  advancePredictor(model, inputs, outputs, x, predictions, firstRow, y.rows);
  return predictions;
}

/** A free response has ended once it is below this fraction of its peak. */
export const DECAY_TOLERANCE = 1e-18;

/** −C·Aᵏ from `firstRow` on, by output and state, until all entries have decayed. */
function computeObservabilityColumns(
  A: Matrix,
  C: Matrix,
  stateCount: number,
  firstRow: number,
  rowCount: number,
): Float64Array[][] {
  // Each doubling appends the rows so far, multiplied by the matching power of A.
  let blocks = range(0, C.rows).map((i) => getRowRange(C, i, i + 1).map((entry) => -entry));
  const hasDecayed = (power: Matrix): boolean => power.data.every((entry) => Math.abs(entry) <= DECAY_TOLERANCE);
  for (let power = A; firstRow + blocks[0].rows < rowCount && !hasDecayed(power); power = times(power, power))
    blocks = blocks.map((block) =>
      vstack(block, times(getRowRange(block, 0, Math.min(block.rows, rowCount - firstRow - block.rows)), power)),
    );
  return blocks.map((block) =>
    getColumnViews(block)
      .slice(0, stateCount)
      .map((column) => {
        const response = new Float64Array(Math.min(rowCount, firstRow + block.rows));
        if (firstRow < rowCount) response.set(column, firstRow);
        return response;
      }),
  );
}

function subtractFrom(values: Float64Array, subtrahend: Float64Array): Float64Array {
  for (let k = 0; k < values.length; k++) subtrahend[k] = values[k] - subtrahend[k];
  return subtrahend;
}

export function createInnovationPredictor(model: InnovationModel, options: PredictorOptions = {}): Predictor {
  const { stateCount = model.A.rows } = model;
  const computeErrors = (experiment: Experiment, x0?: Float64Array): Float64Array[] =>
    predictOutputs(model, experiment, x0, options).map((predictions, i) =>
      subtractFrom(experiment.y.getColumnView(i), predictions),
    );
  return {
    stateCount,
    computeErrors,
    computeFreeResponses({ y, u }) {
      if (!model.K || isFiniteMatrix(y))
        return computeObservabilityColumns(
          getPredictorMatrix(model),
          model.C,
          stateCount,
          options.firstRow ?? 0,
          y.rows,
        );
      // Missing outputs make the predictor time-varying. Multiplying by 0 keeps their NaN.
      const unforced = { y: y.map((entry) => 0 * entry), u: new Matrix(u.rows, u.cols), startTime: 0 };
      const byState = getColumnViews(Matrix.identity(stateCount)).map((x0) => computeErrors(unforced, x0));
      return range(0, y.cols).map((i) => byState.map((errors) => errors[i]));
    },
  };
}
