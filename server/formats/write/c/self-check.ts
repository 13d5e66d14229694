// Compares the arithmetic of generated code with the double-precision model, on a fixed test signal.
import { SsmError } from "../../../core/base/errors";
import { formatNumber } from "../../../core/base/format";
import { Random } from "../../../core/base/random";
import { maxAbs } from "../../../core/dense/norms";
import { getSignalName, type NonlinearSystem } from "../../../core/nonlinear/system";
import type { StepFunction } from "./program";

/** The inputs and the model's outputs, by sample. */
export interface TestVectors {
  readonly inputs: readonly Float64Array[];
  readonly outputs: readonly Float64Array[];
  /** The largest magnitude of each output. */
  readonly peaks: Float64Array;
}

export interface Deviation {
  /** Of each output. */
  readonly maxErrors: Float64Array;
  /** The largest error relative to its output's peak, and the index of that output. */
  readonly relativeError: number;
  readonly outputIndex: number;
  /** The fraction of samples with an error above the tolerance. */
  readonly failureRate: number;
}

export const MAX_RELATIVE_ERROR = 1e-3;
/** Rounding can move a switch of a relay or a quantizer by one sample. */
const MAX_FAILURE_RATE = 0.01;
/** The run of an unstable system ends when a signal exceeds the input by this factor. */
const MAX_GROWTH = 1e15;
const MIN_SAMPLE_COUNT = 10;
const INPUT_PERTURBATION = 1e-12;
/** A run that amplifies the perturbation by the first factor is retained until it does so by the second. */
const [CHAOTIC_GAIN, MAX_RETAINED_GAIN] = [1e3, 100];
/** Every input level is exact in 16 bits. */
const LEVEL_COUNT = 2 ** 14;

/** Random levels, held for 1 sample at first, then for 16, and then for half of the run. */
function simulateModel(system: NonlinearSystem, sampleCount: number, lower: number, upper: number): TestVectors {
  const random = new Random(1);
  const [inputs, outputs, peaks] = [[] as Float64Array[], [] as Float64Array[], new Float64Array(system.outputs)];
  let [state, input]: Float64Array[] = [new Float64Array(system.states), new Float64Array(system.inputs)];
  const isBounded = (value: number): boolean => Math.abs(value) < MAX_GROWTH * Math.max(upper, 1);
  for (let k = 0; k < sampleCount && state.every(isBounded); k++) {
    const isChanged = k < 50 || (k % 16 === 0 && k < sampleCount / 2);
    if (isChanged) input = input.map(() => lower + ((upper - lower) * random.integerBelow(LEVEL_COUNT)) / LEVEL_COUNT);
    const output = system.h(state, input);
    if (!output.every(isBounded)) break;
    inputs.push(input);
    outputs.push(output);
    output.forEach((value, i) => (peaks[i] = Math.max(peaks[i], Math.abs(value))));
    state = system.f(state, input);
  }
  return { inputs, outputs, peaks };
}

/**
 * A controller that is unstable on its own, but limited, can be chaotic outside its loop, and then no arithmetic follows
 * it for long. Such a run is cut where it starts to amplify a perturbation of its inputs.
 */
function truncateChaoticRun(system: NonlinearSystem, vectors: TestVectors): TestVectors {
  const { inputs, outputs, peaks } = vectors;
  let state: Float64Array = new Float64Array(system.states);
  const gains = inputs.map((input, k) => {
    const perturbed = input.map((value) => value * (1 + INPUT_PERTURBATION));
    const errors = system.h(state, perturbed).map((value, i) => (value - outputs[k][i]) / (peaks[i] || 1));
    state = system.f(state, perturbed);
    return maxAbs(errors) / INPUT_PERTURBATION;
  });
  const divergedCount = gains.filter((gain) => gain > CHAOTIC_GAIN).length;
  if (divergedCount <= MAX_FAILURE_RATE * inputs.length) return vectors;
  const sampleCount = Math.max(
    MIN_SAMPLE_COUNT,
    gains.findIndex((gain) => gain > MAX_RETAINED_GAIN),
  );
  return { inputs: inputs.slice(0, sampleCount), outputs: outputs.slice(0, sampleCount), peaks };
}

/**
 * Simulates `system` from rest with inputs within ±`inputRange`, or with positive ones if that gives a longer run.
 *
 * @throws SsmError if the equations are not finite from the start.
 */
export function createTestVectors(system: NonlinearSystem, sampleCount: number, inputRange: number): TestVectors {
  const signed = simulateModel(system, sampleCount, -inputRange, inputRange);
  if (signed.inputs.length === sampleCount)
    return system.kind === "linear" ? signed : truncateChaoticRun(system, signed);
  const positive = simulateModel(system, sampleCount, inputRange / 2, inputRange);
  const vectors = positive.inputs.length > signed.inputs.length ? positive : signed;
  if (vectors.inputs.length >= MIN_SAMPLE_COUNT || (vectors.inputs.length > 1 && system.kind === "linear"))
    return vectors;
  throw new SsmError(
    "numeric",
    `from the zero state, with inputs up to ${formatNumber(inputRange)}, the model overflows or is undefined at sample ` +
      `${vectors.inputs.length + 1}; define its states as deviations from the operating point, or change --input-range`,
  );
}

export function measureDeviation(
  step: StepFunction,
  { inputs, outputs, peaks }: TestVectors,
  tolerance = MAX_RELATIVE_ERROR,
): Deviation {
  const maxErrors = new Float64Array(peaks.length);
  const getScale = (i: number): number => peaks[i] || Math.max(...peaks) || 1;
  let failureCount = 0;
  inputs.forEach((input, k) => {
    const errors = step(input).map((value, i) => (Number.isNaN(value) ? Infinity : Math.abs(value - outputs[k][i])));
    errors.forEach((error, i) => (maxErrors[i] = Math.max(maxErrors[i], error)));
    if (errors.some((error, i) => error > tolerance * getScale(i))) failureCount++;
  });
  const relativeErrors = maxErrors.map((error, i) => error / getScale(i));
  const relativeError = Math.max(0, ...relativeErrors);
  return {
    maxErrors,
    relativeError,
    outputIndex: relativeErrors.indexOf(relativeError),
    failureRate: failureCount / inputs.length,
  };
}

/** Throws an SsmError that ends with `hint` if the generated code does not follow the model. */
export function checkDeviation(system: NonlinearSystem, deviation: Deviation, precision: string, hint: string): void {
  const { relativeError, outputIndex, failureRate } = deviation;
  if (failureRate <= MAX_FAILURE_RATE && relativeError < Infinity) return;
  throw new SsmError(
    "numeric",
    `in ${precision} arithmetic ${getSignalName(system, "outputs", outputIndex)} differs from the model by ` +
      `${formatNumber(100 * relativeError, 2)} % of its peak; ${hint}`,
  );
}
