// The simulation errors of continuous channels with one output, and their exact sensitivities to the parameters.
import { lazy } from "../base/memo";
import { blockDiagonal, getColumnRange, hstack, vstack } from "../dense/blocks";
import { isZeroMatrix, minus, negate } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import type { Realization } from "../systems/realization";
import type { Rational } from "../systems/transfer-function";
import { range } from "../systems/wiring";
import {
  getChannelParameterNames,
  splitParameters,
  toChannel,
  type ChannelForm,
  type ChannelUnits,
  type DelayRequest,
} from "./channel-forms";
import { computeChannelScales, type IdentificationData } from "./data";
import {
  createInnovationPredictor,
  predictOutputs,
  sampleRealization,
  type InnovationModel,
  type Sampling,
} from "./innovation-model";
import {
  FORWARD_DIFFERENCE_STEP,
  toDifferenceQuotient,
  type ModelStructure,
  type PredictionErrorCriterion,
} from "./prediction-error";

type Coefficients = Pick<Rational, "num" | "den">;

/** The controller canonical form. Its state coordinates vary smoothly with the coefficients. */
function realizeChannel({ num, den }: Coefficients): Realization {
  const n = den.length - 1;
  const getNumerator = (k: number): number => (num[k - (den.length - num.length)] ?? 0) / den[0];
  return {
    A: Matrix.build(n, n, (i, j) => (i === 0 ? -den[j + 1] / den[0] : Number(i === j + 1))),
    B: Matrix.identity(n, 1),
    C: Matrix.build(1, n, (_, j) => getNumerator(j + 1) - (getNumerator(0) * den[j + 1]) / den[0]),
    D: Matrix.scalar(getNumerator(0)),
    dt: 0,
  };
}

/**
 * A system with an output (dN − G·dD)/D·u for each of the `derivatives` dN and dD of the channel G = N/D. Its states
 * are those of the channel, then those of a copy that filters the channel's output, unless every dD is zero.
 */
function realizeSensitivities(channel: Coefficients, derivatives: readonly Coefficients[]): Realization {
  const { A, B, C, D } = realizeChannel(channel);
  const rows = derivatives.map(({ num, den }) => {
    const [fromInput, fromOutput] = [num, den].map((polynomial) =>
      realizeChannel({ num: polynomial, den: channel.den }),
    );
    return {
      C: hstack(minus(fromInput.C, times(fromOutput.D, C)), negate(fromOutput.C)),
      D: minus(fromInput.D, times(fromOutput.D, D)),
    };
  });
  const readout = { C: vstack(...rows.map((row) => row.C)), D: vstack(...rows.map((row) => row.D)), dt: 0 };
  if (isZeroMatrix(getColumnRange(readout.C, A.rows)))
    return { ...readout, A, B, C: getColumnRange(readout.C, 0, A.rows) };
  return {
    ...readout,
    A: vstack(hstack(A, new Matrix(A.rows, A.cols)), hstack(times(B, C), A)),
    B: vstack(B, times(B, D)),
  };
}

/** −∂coefficients/∂θ for each parameter. They are at most quadratic in each, so a central difference is exact. */
function differentiateCoefficients(form: ChannelForm, part: Float64Array, scales: readonly number[]): Coefficients[] {
  return form.names.map((_, k) => {
    const [above, below] = [1, -1].map((sign) => form.toRational(part.with(k, part[k] + sign * scales[k])));
    const differentiate = (side: "num" | "den"): number[] =>
      range(0, form.poleCount + 1)
        .map((power) => ((below[side].at(-1 - power) ?? 0) - (above[side].at(-1 - power) ?? 0)) / (2 * scales[k]))
        .reverse();
    return { num: differentiate("num"), den: differentiate("den") };
  });
}

/** The sum of `channels`, each with its own input and states. */
function sampleChannels(channels: readonly Rational[], sampling: Sampling): InnovationModel {
  const blocks = channels.map(realizeChannel);
  const system = {
    A: blockDiagonal(...blocks.map(({ A }) => A)),
    C: hstack(...blocks.map(({ C }) => C)),
    B: blockDiagonal(...blocks.map(({ B }) => B)),
    D: hstack(...blocks.map(({ D }) => D)),
    dt: 0,
  };
  const delays = channels.map(({ delay }) => delay);
  return sampleRealization(system, sampling, delays);
}

export const getDuration = ({ experiments, dt }: IdentificationData): number =>
  dt * experiments.reduce((max, { y }) => Math.max(max, y.rows), 0);

/** An unbounded delay is at most half the record, and any other at most the record. */
export const getDelayBounds = (
  [lower, upper]: Exclude<DelayRequest, number>,
  data: IdentificationData,
): [number, number] => [lower, Math.max(lower, Math.min(upper, getDuration(data) / (upper < Infinity ? 1 : 2)))];

/** One channel per input of the single-output data of `criterion`. */
export function createChannelStructure(
  { data, estimatesState, firstRow }: PredictionErrorCriterion,
  form: ChannelForm,
  delay: DelayRequest,
): ModelStructure {
  const { length } = getChannelParameterNames(form, delay);
  const [outputScale] = computeChannelScales(data, "y");
  const units = computeChannelScales(data, "u").map((rms): ChannelUnits => ({
    gain: outputScale / rms,
    shortestTime: data.dt,
    longestTime: getDuration(data),
  }));
  const withDelay = (values: readonly number[], value: number): number[] => [...values, value].slice(0, length);
  const [lowerDelay, upperDelay] = typeof delay === "number" ? [delay, delay] : getDelayBounds(delay, data);
  // The step must exceed the tolerance within which a delay counts as an integer number of samples.
  const getScales = (part: Float64Array, input: number): number[] =>
    withDelay(form.getScales(part, units[input]), 10 * Math.max(data.dt, part[length - 1]));
  const options = { firstRow, holdsFirstInput: estimatesState };
  const simulate = (system: Realization, time: number, u: Matrix, x0?: Float64Array): Float64Array[] =>
    predictOutputs(sampleRealization(system, data, [time]), { y: new Matrix(u.rows, 0), u }, x0, options);

  /** ∂errors/∂θ for the first `count` of the parameters `part` of one channel. */
  function differentiateChannel(
    part: Float64Array,
    count: number,
    input: number,
    u: Matrix,
    x0?: Float64Array,
  ): Float64Array[] {
    const [channel, scales] = [toChannel(form, delay, part), getScales(part, input)];
    const derivatives = differentiateCoefficients(form, part, scales).slice(0, count);
    const columns = simulate(realizeSensitivities(channel, derivatives), channel.delay, u, x0);
    if (count <= form.names.length) return columns;
    // A difference, since the response has a corner at each delay of whole samples.
    const step = FORWARD_DIFFERENCE_STEP * scales[length - 1];
    const [[current], [later]] = [0, step].map((offset) =>
      simulate(realizeChannel(channel), channel.delay + offset, u, x0),
    );
    return [...columns, toDifferenceQuotient(current, later, step)];
  }

  return {
    bounds: {
      lower: units.flatMap((unit) => withDelay(form.getLowerBounds(unit), lowerDelay)),
      upper: units.flatMap(() =>
        withDelay(
          form.names.map(() => Infinity),
          upperDelay,
        ),
      ),
    },
    getScales: (parameters) => splitParameters(parameters, length).flatMap(getScales),
    createPredictor(parameters) {
      const parts = splitParameters(parameters, length);
      // The stability penalty needs only the poles.
      const getSampled = lazy(() => {
        const channels = parts.map((part) => toChannel(form, delay, part));
        return createInnovationPredictor(sampleChannels(channels, data), options);
      });
      return {
        stateCount: parts.length * form.poleCount,
        computeErrors: (experiment, x0) => getSampled().computeErrors(experiment, x0),
        computeFreeResponses: (experiment) => getSampled().computeFreeResponses(experiment),
        computeSensitivities: ({ u }, x0, _, indices) => [
          parts.flatMap((part, j) => {
            // Trailing columns that `indices` omits are not simulated, as in a fit of the numerator alone.
            const count = j < parts.length - 1 ? length : Math.max(0, Math.max(...indices) - j * length) + 1;
            const state = x0?.subarray(j * form.poleCount, (j + 1) * form.poleCount);
            return differentiateChannel(part, count, j, Matrix.wrapColumn(u.getColumnView(j)), state);
          }),
        ],
        computeSpectralRadius: () =>
          Math.exp(data.dt * Math.max(...parts.map((part) => form.computeAbscissa?.(part) ?? 0))),
      };
    },
  };
}
