// Continuous transfer functions from frequency data: vector fitting for the poles, then weighted least squares.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { getColumnRange } from "../dense/blocks";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { maxAbs, sumOfSquares, vectorNorm } from "../dense/norms";
import { evaluateHessenbergResponse, hessenberg } from "../dense/hessenberg";
import { times, transposeTimes } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { approximateJacobian } from "../optimization/finite-differences";
import { solveNonlinearLeastSquares } from "../optimization/least-squares";
import { evaluateComplex } from "../polynomial/polynomial";
import { FrequencyData } from "../systems/frequency-data";
import { TransferFunction, type Rational } from "../systems/transfer-function";
import { range } from "../systems/wiring";
import { getChannelParameterNames, toChannel, type ChannelForm, type DelayRequest } from "./channel-forms";
import { combineChannelFits, type PartialFit } from "./continuous-estimators";
import type { Intersample } from "./data";
import { computeFitStatistics, computeParameterStatistics, RANK_TOLERANCES, type Estimate } from "./estimate";
import { sampleSystem } from "./innovation-model";
import { checkSampleCount, collectSuccessful, DEFAULT_MAX_ITERATIONS } from "./minimization";
import { computeRelativeWeights, solveEquilibrated, toFrequencySamples } from "./samples";
import { vectorFit } from "./vector-fit";

export interface FrequencyFitOptions {
  /** A factor on the error at each frequency. The default is 1. */
  readonly weights?: readonly number[];
  readonly maxIterations?: number;
  /** Of the inputs, where the data have a sample time. */
  readonly intersample?: Intersample;
}

const MAX_SCANNED_DELAYS = 120;
const MAX_START_COUNT = 4;

/** The response of `channel`; for data with a sample time, that of its hold equivalent. */
function computeResponse(channel: Rational, { w, dt }: FrequencyData, intersample: Intersample): z.Complex[] {
  const { num, den, delay } = channel;
  if (dt === 0)
    return w.map((frequency) =>
      z.multiply(
        z.divide(evaluateComplex(num, z.complex(0, frequency)), evaluateComplex(den, z.complex(0, frequency))),
        z.polar(1, -frequency * delay),
      ),
    );
  const { A, B, C, D, inputDelays = [0] } = sampleSystem(new TransferFunction([[channel]]), { dt, intersample });
  const { Q, H } = hessenberg(A);
  return evaluateHessenbergResponse(
    H,
    transposeTimes(Q, B),
    times(C, Q),
    w.map((frequency) => z.polar(1, frequency * dt)),
  ).map((value, k) =>
    z.multiply(z.add(value.get(0, 0), z.complex(D.data[0])), z.polar(1, -w[k] * dt * inputDelays[0])),
  );
}

/** Delays an eighth of a turn apart at the highest frequency, as far as the phase lag of the data allows. */
function listDelays(
  delay: DelayRequest,
  w: readonly number[],
  values: readonly z.Complex[],
  poleCount: number,
): number[] {
  if (typeof delay === "number") return [delay];
  const maxFrequency = w[w.length - 1];
  // A step of more than half a turn wraps, so the steepest local slope bounds the delay as well.
  const steps = values.slice(1).map((value, k) => -z.angle(z.multiply(value, z.conj(values[k]))));
  const slopes = steps.map((step, k) => step / (w[k + 1] - w[k])).sort((a, b) => a - b);
  const lagBound = (steps.reduce((sum, step) => sum + step, 0) + poleCount * Math.PI) / maxFrequency;
  const upper = delay[1] < Infinity ? delay[1] : Math.max(delay[0], lagBound, 1.2 * slopes[slopes.length >> 1]);
  const count = Math.min(MAX_SCANNED_DELAYS, Math.max(8, Math.ceil(((upper - delay[0]) * maxFrequency * 4) / Math.PI)));
  return range(0, count + 1).map((k) => delay[0] + ((upper - delay[0]) * k) / count);
}

interface ChannelProblem {
  /** The indices of the frequencies with a positive weight. */
  readonly used: readonly number[];
  readonly weights: readonly number[];
  readonly intersample: Intersample;
  getScales(parameters: Float64Array): number[];
  createResidual(factors: readonly number[]): (parameters: Float64Array) => Float64Array;
}

/** Vector fits at the best delays of a grid, and one of the relative error. */
function createStarts(
  { w, dt }: FrequencyData,
  values: readonly z.Complex[],
  form: ChannelForm,
  delay: DelayRequest,
  { used, weights, intersample, getScales, createResidual }: ChannelProblem,
): Float64Array[] {
  const names = getChannelParameterNames(form, delay);
  const [computeResidual, peakGain] = [createResidual(weights), maxAbs(values.map(z.abs)) || 1];
  const relativeWeights = computeRelativeWeights(values.map((value) => z.scale(value, 1 / peakGain)));

  const createStart = (time: number, factors: readonly number[]): Float64Array => {
    const lead = time + (intersample === "zoh" ? dt / 2 : 0);
    const advanced = used.map((k) => ComplexMatrix.scalar(z.multiply(values[k], z.polar(1, w[k] * lead))));
    const samples = {
      ...toFrequencySamples(
        new FrequencyData(
          advanced,
          used.map((k) => w[k]),
        ),
      ),
      weights: [used.map((k) => factors[k])],
    };
    const poles =
      form.poleCount === 0
        ? []
        : computeEigenvalues(
            vectorFit.prepare(samples, typeof delay === "number" ? undefined : false)(form.poleCount).model.A,
          );
    const start = Float64Array.from(
      [...form.fromPoles(poles.map((pole) => z.scale(pole, samples.frequencyScale))), time].slice(0, names.length),
    );
    // The numerator leads the parameters, and its differences are exact.
    const [computeErrors, count] = [createResidual(factors), form.linearIndices.length];
    const errors = computeErrors(start);
    const J = approximateJacobian(computeErrors, start, errors.length, {
      scales: getScales(start).map((size, j) => (j < count ? 1e5 * size : 0)),
    });
    start.set(solveEquilibrated(getColumnRange(J, 0, count), Matrix.wrapColumn(errors)).data.map((step) => -step));
    return start;
  };
  const rankStarts = (attempts: readonly (() => Float64Array)[]): Float64Array[] =>
    collectSuccessful(
      attempts.map((attempt) => () => {
        const start = attempt();
        return { start, cost: vectorNorm(computeResidual(start)) };
      }),
    )
      .sort((a, b) => a.cost - b.cost)
      .slice(0, MAX_START_COUNT)
      .map(({ start }) => start);
  const scanned = rankStarts(
    listDelays(delay, w, values, form.poleCount).map((time) => () => createStart(time, weights)),
  );
  const bestDelay = scanned[0] ? toChannel(form, delay, scanned[0]).delay : 0;
  return [...scanned, ...rankStarts([() => createStart(bestDelay, relativeWeights)])];
}

/** The root mean square of the weighted real and imaginary parts about their mean. */
function computeWeightedDeviation(
  values: readonly z.Complex[],
  weights: readonly number[],
  used: readonly number[],
): number {
  const totalWeight = sumOfSquares(weights);
  const mean = used.reduce((sum, k) => z.add(sum, z.scale(values[k], weights[k] ** 2 / totalWeight)), z.complex(0));
  return vectorNorm(used.map((k) => weights[k] * z.distance(values[k], mean))) / Math.sqrt(2 * used.length);
}

function fitChannel(
  data: FrequencyData,
  values: readonly z.Complex[],
  form: ChannelForm,
  delay: DelayRequest,
  options: FrequencyFitOptions,
): PartialFit {
  const { w } = data;
  const { weights = w.map(() => 1), maxIterations = DEFAULT_MAX_ITERATIONS, intersample = "zoh" } = options;
  const names = getChannelParameterNames(form, delay);
  const used = [...w.keys()].filter((k) => weights[k] > 0);
  checkSampleCount(2 * used.length, names.length);
  const units = {
    gain: maxAbs(values.map(z.abs)) || 1,
    shortestTime: 1 / w[w.length - 1],
    longestTime: 1 / (w[0] || w[1]),
  };
  const getScales = (parameters: Float64Array): number[] => [...form.getScales(parameters, units), units.shortestTime];
  const createResidual =
    (factors: readonly number[]) =>
    (parameters: Float64Array): Float64Array => {
      const response = computeResponse(toChannel(form, delay, parameters), data, intersample);
      const residual = new Float64Array(2 * used.length);
      used.forEach((k, row) =>
        residual.set(
          [factors[k] * (response[k].re - values[k].re), factors[k] * (response[k].im - values[k].im)],
          2 * row,
        ),
      );
      return residual;
    };
  const computeResidual = createResidual(weights);
  const starts = createStarts(data, values, form, delay, { used, weights, intersample, getScales, createResidual });
  const [lower, upper] = [0, 1].map((side) => [
    ...form.names.map(() => (side ? Infinity : -Infinity)),
    typeof delay === "number" ? delay : delay[side],
  ]);
  const bounds = { lower, upper };
  const computeJacobian = (x: Float64Array, value: Float64Array): Matrix =>
    approximateJacobian(computeResidual, x, value.length, { scales: getScales(x), value, bounds });
  const [best] = collectSuccessful(
    starts.map(
      (start) => () =>
        solveNonlinearLeastSquares({ computeResidual, computeJacobian }, start, {
          maxIterations,
          bounds,
          costTolerance: 1e-10,
        }),
    ),
  ).sort((a, b) => a.cost - b.cost);
  if (!best)
    throw new SsmError(
      "numeric",
      `no model with ${formatCount(form.poleCount, "pole")} has a finite response at these frequencies`,
      "np",
    );

  const deviation = computeWeightedDeviation(values, weights, used);
  const fit = computeFitStatistics([best.cost], [2 * used.length], [deviation], names.length, best.converged);
  return {
    fit,
    parameters: computeParameterStatistics(
      { names, values: best.x },
      best.jacobianFactor,
      fit.noiseVariance[0],
      RANK_TOLERANCES.differences / 100,
    ),
  };
}

/**
 * A continuous model of least weighted squared error in each channel. It may be unstable, as the data may be.
 * @throws SsmError if `weights` has not one entry per frequency, or there are too few frequencies.
 */
export function estimateFromFrequencyData(
  data: FrequencyData,
  form: ChannelForm,
  delay: DelayRequest,
  options: FrequencyFitOptions = {},
): Estimate<TransferFunction> {
  if (options.weights && options.weights.length !== data.w.length) {
    const counts = `${formatCount(options.weights.length, "value")} for ${formatCount(data.w.length, "frequency", "frequencies")}`;
    throw new SsmError("shape", `weights needs one value per frequency, but has ${counts}`, "weights");
  }
  const fits = range(0, data.outputs).flatMap((i) =>
    range(0, data.inputs).map((j) =>
      fitChannel(
        data,
        data.response.map((value) => value.get(i, j)),
        form,
        delay,
        options,
      ),
    ),
  );
  return combineChannelFits(data, form, delay, fits);
}
