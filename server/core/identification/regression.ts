// Linear regression on lagged samples: ARX models, the delay of least loss, and Steiglitz–McBride iterations.
import { abs, scale } from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { getBlock, getColumnViews, vstack } from "../dense/blocks";
import { scaleColumns } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeUnitColumnScaling, sumOfSquares, sumValues } from "../dense/norms";
import { times } from "../dense/product";
import { StreamingQr } from "../dense/streaming-qr";
import { computeSingularValues } from "../dense/svd";
import { findPolynomialRoots, fromRoots } from "../polynomial/roots";
import { range } from "../systems/wiring";
import { findCompleteRanges, getChannelName, type IdentificationData } from "./data";
import { correlate, factorHankelMatrix } from "./hankel-factor";
import { addMultiple } from "./prediction-error";
import { interpolateMissing } from "./resampling";
import { solveEquilibrated } from "./samples";

/** The orders of A·y = B·u + e. `nb` and `nk` have an entry per input. */
export interface ArxOrders {
  readonly na: number;
  readonly nb: readonly number[];
  readonly nk: readonly number[];
}

export interface ArxRegression {
  /** a₁…, then the b of each input. */
  readonly parameters: Float64Array;
  /** The triangular factor of the regressors, in that order. */
  readonly R: Matrix;
  readonly squaredError: number;
  readonly rowCount: number;
}

/** `signal` filtered by num/den from rest. Both are in rising powers of 1/z, and den[0] is 1. */
export function filterSignal(num: ArrayLike<number>, den: ArrayLike<number>, signal: Float64Array): Float64Array {
  const result = new Float64Array(signal.length);
  countOperations(signal.length * (num.length + den.length));
  for (let lag = 0; lag < num.length; lag++) {
    const coefficient = num[lag];
    if (coefficient !== 0) for (let k = lag; k < signal.length; k++) result[k] += coefficient * signal[k - lag];
  }
  divideInPlace(result, den);
  return result;
}

/** `divideInPlace` for an order up to 4, with the past samples in registers. */
function divideByQuartic(signal: Float64Array, den: ArrayLike<number>, start: number): void {
  const a1 = den[1];
  const a2 = den[2] ?? 0;
  const a3 = den[3] ?? 0;
  const a4 = den[4] ?? 0;
  let past1 = signal[start - 1] ?? 0;
  let past2 = signal[start - 2] ?? 0;
  let past3 = signal[start - 3] ?? 0;
  let past4 = signal[start - 4] ?? 0;
  for (let k = start; k < signal.length; k++) {
    const value = signal[k] - a4 * past4 - a3 * past3 - a2 * past2 - a1 * past1;
    past4 = past3;
    past3 = past2;
    past2 = past1;
    past1 = value;
    signal[k] = value;
  }
}

/** Filters `signal` by 1/den in place, from row `start` on. Earlier rows are taken as filtered already. */
export function divideInPlace(signal: Float64Array, den: ArrayLike<number>, start = 0): void {
  const order = den.length - 1;
  if (order === 0) return;
  if (order <= 4) return divideByQuartic(signal, den, start);
  const coefficients = Float64Array.from(den);
  for (let k = start; k < signal.length; k++) {
    let sum = signal[k];
    // The latest sample comes last, so that the other terms do not wait for it.
    for (let lag = order < k ? order : k; lag > 0; lag--) sum -= coefficients[lag] * signal[k - lag];
    signal[k] = sum;
  }
}

export const computeRootRadius = (polynomial: readonly number[]): number =>
  Math.max(0, ...findPolynomialRoots([...polynomial]).map(abs));

/** The monic polynomial with its roots outside the unit circle mirrored into it. */
export function stabilizePolynomial(polynomial: readonly number[]): number[] {
  const roots = findPolynomialRoots([...polynomial]);
  if (roots.every((root) => abs(root) <= 1)) return [...polynomial];
  return fromRoots(roots.map((root) => scale(root, 1 / Math.max(1, abs(root)) ** 2)));
}

export const getMaxLag = ({ na, nb, nk }: ArxOrders): number =>
  Math.max(na, ...nb.map((count, j) => (count > 0 ? count + nk[j] - 1 : 0)));

/** Least squares on the complete rows from `firstRow` on. No row spans two experiments or a missing output. */
export function regressArx(data: IdentificationData, orders: ArxOrders, firstRow = getMaxLag(orders)): ArxRegression {
  const { na, nb, nk } = orders;
  const count = na + sumValues(nb);
  const factorization = new StreamingQr(count + 1, data.sampleCount);
  for (const { y, u } of data.experiments) {
    for (const [rangeStart, end] of findCompleteRanges([y.data])) {
      const start = Math.max(firstRow, rangeStart + na);
      if (start >= end) continue;
      const getLagged = (signal: Float64Array, lag: number): Float64Array => signal.subarray(start - lag, end - lag);
      factorization.append([
        ...range(1, na + 1).map((lag) => getLagged(y.data, lag)),
        ...getColumnViews(u).flatMap((input, j) => range(nk[j], nk[j] + nb[j]).map((lag) => getLagged(input, lag))),
        getLagged(y.data, 0),
      ]);
    }
  }
  const factor = factorization.getFactor();
  const R = scaleColumns(
    getBlock(factor, 0, count, 0, count),
    range(0, count).map((j) => (j < na ? -1 : 1)),
  );
  const parameters =
    count > 0 ? solveEquilibrated(R, getBlock(factor, 0, count, count, count + 1)).data : new Float64Array(0);
  const residual = times(factor, Matrix.column([...parameters.map((value, j) => (j < na ? value : -value)), 1]));
  return { parameters, R, squaredError: sumOfSquares(residual.data), rowCount: factorization.rowCount };
}

/** The numerical rank of the columns of `R`, each scaled to unit norm. */
export const computeScaledRank = (R: Matrix): number =>
  R.cols === 0
    ? 0
    : computeSingularValues(scaleColumns(R, computeUnitColumnScaling(R))).filter((value) => value > 1e-9).length;

/** @throws SsmError if the lagged inputs that `orders` asks for are linearly dependent. */
export function checkExcitation(data: IdentificationData, { nb, nk }: Omit<ArxOrders, "na">): void {
  const { R } = regressArx(data, { na: 0, nb, nk });
  const rank = computeScaledRank(R);
  if (rank === R.cols) return;
  const subject = data.inputs > 1 ? "the inputs do" : `the input ${getChannelName(data, "inputs", 0)} does`;
  const problem = `${subject} not excite the orders requested: ${R.cols} lagged samples have rank ${rank}`;
  throw new SsmError("numeric", `${problem}; lower the orders, or use a richer input such as idinput gives`, "data");
}

/** `data` with `count` zero samples before each experiment, which is what a start at rest means. */
export function prependRest(data: IdentificationData, count: number): IdentificationData {
  const prepend = (samples: Matrix): Matrix => vstack(new Matrix(count, samples.cols), samples);
  return data.withExperiments(
    data.experiments.map(({ y, u, startTime }) => ({ y: prepend(y), u: prepend(u), startTime })),
  );
}

/** `data` with its missing outputs interpolated. That is accurate enough for an initial estimate only. */
export const fillMissingOutputs = (data: IdentificationData): IdentificationData =>
  data.withExperiments(
    data.experiments.map((experiment) => {
      const { samples, missingCount } = interpolateMissing(experiment.y);
      return missingCount > 0 ? { ...experiment, y: samples.map((entry) => entry || 0) } : experiment;
    }),
  );

/** Earlier output errors are mostly model error, and whitening them slows the convergence. */
const FIRST_WHITENED_ITERATION = 3;

/** The pole of a first-order autoregression of den·y − Σ numⱼ·uⱼ. Each segment holds the inputs, then the output. */
function estimateNoisePole(
  segments: readonly Float64Array[][],
  nums: readonly Float64Array[],
  den: readonly number[],
  width: number,
): number {
  let [variance, covariance] = [0, 0];
  for (const channels of segments.filter(([{ length }]) => length > width)) {
    const errors = filterSignal(den, [1], channels[nums.length]);
    nums.forEach((num, j) =>
      num.forEach((entry, lag) =>
        addMultiple(errors.subarray(lag), -entry, channels[j].subarray(0, errors.length - lag)),
      ),
    );
    const settled = errors.subarray(width);
    const sums = correlate(settled, settled, settled.length - 1, 2);
    [variance, covariance] = [variance + sums[0], covariance + sums[1]];
  }
  return covariance / variance || 0;
}

/** Filters `signal` by 1 − pole/z in place. */
function cancelPole(signal: Float64Array, pole: number): void {
  for (let k = signal.length - 1; k > 0; k--) signal[k] -= pole * signal[k - 1];
}

/**
 * The stable denominator after `iterationCount` Steiglitz–McBride iterations, on data without missing outputs.
 *
 * @param whitensNoise Whether each regression is prefiltered by the inverse of a first-order model of the previous output
 *   errors. Otherwise coloured noise biases the result.
 */
export function iterateSteiglitzMcBride(
  data: IdentificationData,
  orders: ArxOrders,
  iterationCount: number,
  whitensNoise = false,
): number[] {
  const { na, nb, nk } = orders;
  const [width, maxDelay, output] = [Math.max(na + 1, ...nb), Math.max(...nk), data.inputs];
  // The regressors, the output, then the lags that the Hankel factor needs besides. Its lags count forward in time.
  const used = [
    ...range(1, na + 1).map((lag) => output * width + lag),
    ...nb.flatMap((count, j) => range(j * width, j * width + count)),
    output * width,
  ];
  const columns = [...new Set([...used, ...range(0, (output + 1) * width)])].map((index) => ({
    channel: Math.floor(index / width),
    lag: width - 1 - (index % width),
  }));
  const count = used.length - 1;
  const signals = data.experiments.map(({ y, u }) => [...getColumnViews(u), y.data]);
  const buffers = signals.map((channels) => channels.map(({ length }) => new Float64Array(length)));
  let den = [1];
  let nums: Float64Array[] = [];
  for (let iteration = 0; iteration <= iterationCount; iteration++) {
    const segments = signals.map((channels, index) =>
      channels.map((signal, channel) => {
        const [filtered, delay] = [buffers[index][channel], nk[channel] ?? 0];
        filtered.set(signal);
        divideInPlace(filtered, den);
        return filtered.subarray(maxDelay - delay, Math.max(0, signal.length - delay));
      }),
    );
    if (whitensNoise && iteration >= FIRST_WHITENED_ITERATION) {
      const pole = estimateNoisePole(segments, nums, den, width);
      for (const signal of segments.flat()) cancelPole(signal, pole);
    }
    const R = factorHankelMatrix(segments, columns, width);
    const solution = solveEquilibrated(getBlock(R, 0, count, 0, count), getBlock(R, 0, count, count, count + 1));
    const previous = den;
    let offset = na;
    nums = nb.map((length) => solution.data.subarray(offset, (offset += length)));
    den = stabilizePolynomial([1, ...solution.data.subarray(0, na).map((coefficient) => -coefficient)]);
    if (den.every((coefficient, k) => Math.abs(coefficient - previous[k]) <= 1e-2 * Math.abs(sumValues(den)))) break;
  }
  return den;
}
