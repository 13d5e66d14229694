// Correlation tests of one-step prediction errors: whiteness, and independence of past inputs.
import { gamma } from "../algebra/special-functions";
import { SsmError, tryCompute } from "../base/errors";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import { range } from "../systems/wiring";
import { correlate } from "./hankel-factor";
import { filterSignal } from "./regression";
import { computeChannelStatistics, getChannelRecords, type IdentificationData } from "./data";

const SIGNIFICANCE_LEVEL = 0.01;

export interface CorrelationTest {
  /** At the lags 0, 1, … */
  readonly correlations: readonly number[];
  /** The magnitude that chance exceeds with the significance level. */
  readonly bound: number;
}

export interface ResidualAnalysis {
  /** One per output, with a bound for each single lag. */
  readonly autocorrelations: readonly CorrelationTest[];
  /** One per channel, the output changing fastest, with a bound for all lags together. */
  readonly crossCorrelations: readonly CorrelationTest[];
  readonly ljungBox: readonly number[];
  readonly isWhite: boolean;
  readonly isIndependent: boolean;
}

/** P(χ² > x), from the series of the lower incomplete gamma function. The absolute error is about 1e-13. */
export function computeChiSquareTail(x: number, degreesOfFreedom: number): number {
  const [shape, half] = [degreesOfFreedom / 2, x / 2];
  if (x > 2 * degreesOfFreedom + 200) return 0;
  let logTerm = shape * Math.log(half) - half - Math.log(gamma(1 + (shape % 1)));
  for (let factor = shape; factor >= 1; factor--) logTerm -= Math.log(factor);
  let sum = 0;
  for (let k = 1; k + shape < half || logTerm > -40; logTerm += Math.log(half / (shape + k++)))
    sum += Math.exp(logTerm);
  return 1 - sum;
}

/** The z with P(|Z| > z) = `probability` for a standard normal Z, by bisection. */
function findNormalBound(probability: number): number {
  let [low, high] = [0, 8];
  while (high - low > 1e-9) {
    const middle = (low + high) / 2;
    if (computeChiSquareTail(middle ** 2, 1) > probability) low = middle;
    else high = middle;
  }
  return high;
}

/** The records with zero mean and unit sum of squares. Missing samples become 0, and zeros are appended. */
function standardize(records: readonly Float64Array[], paddingCount: number): Float64Array[] {
  const { count, mean, deviation } = computeChannelStatistics(records);
  const factor = 1 / (deviation * Math.sqrt(count));
  return records.map((record) => {
    const standardized = new Float64Array(record.length + paddingCount);
    for (let k = 0; k < record.length; k++) standardized[k] = (record[k] - mean) * factor || 0;
    return standardized;
  });
}

/** Σ later(t)·earlier(t − lag) within each experiment, for each lag up to `maxLag`, which is also the padding. */
function correlateRecords(later: readonly Float64Array[], earlier: readonly Float64Array[], maxLag: number): number[] {
  const sums = range(0, maxLag + 1).fill(0);
  later.forEach((record, index) =>
    correlate(earlier[index], record, record.length - maxLag, maxLag + 1).forEach((sum, lag) => (sums[lag] += sum)),
  );
  return sums;
}

/**
 * The Ljung–Box test of each output's errors, and a test of their correlation with each input that uses Bartlett's
 * variance and Bonferroni's correction over the lags. Both are at the 1 % level.
 *
 * @param errorsByOutput By output and experiment, from `firstRow` on.
 * @throws SsmError if the errors overflow, or there are no more of them than `maxLag`.
 */
export function analyzeResiduals(
  data: IdentificationData,
  errorsByOutput: readonly (readonly Float64Array[])[],
  firstRow: number,
  maxLag: number,
): ResidualAnalysis {
  const outputs = errorsByOutput.map((errors) => {
    const { count, mean, deviation } = computeChannelStatistics(errors);
    if (count <= maxLag)
      throw new SsmError("argument", `lags = ${maxLag} needs more samples than that, but there are ${count}`, "lags");
    if (!Number.isFinite(mean + deviation))
      throw new SsmError("numeric", "the prediction errors overflow, as the predictor is unstable");
    const records = standardize(errors, maxLag);
    return { count, records, correlations: correlateRecords(records, records, maxLag).with(0, 1) };
  });
  const [singleBound, jointBound] = [1, maxLag + 1].map((testCount) => findNormalBound(SIGNIFICANCE_LEVEL / testCount));
  const crossCorrelations = range(0, data.inputs).flatMap((j) => {
    const input = standardize(
      getChannelRecords(data, "u", j).map((record) => record.subarray(firstRow)),
      maxLag,
    );
    const inputCorrelations = correlateRecords(input, input, maxLag);
    return outputs.map(({ count, records, correlations }) => {
      const spread = 1 + 2 * sumValues(correlations.slice(1).map((value, k) => value * inputCorrelations[k + 1]));
      // The truncated sum can fall to zero by chance.
      return {
        correlations: correlateRecords(records, input, maxLag),
        bound: jointBound * Math.sqrt(Math.max(spread, 0.05) / count),
      };
    });
  });
  const ljungBox = outputs.map(
    ({ count, correlations }) =>
      count * (count + 2) * sumValues(correlations.slice(1).map((value, k) => value ** 2 / (count - k - 1))),
  );
  return {
    autocorrelations: outputs.map(({ count, correlations }) => ({
      correlations,
      bound: singleBound / Math.sqrt(count),
    })),
    crossCorrelations,
    ljungBox,
    isWhite: ljungBox.every((statistic) => computeChiSquareTail(statistic, maxLag) >= SIGNIFICANCE_LEVEL),
    isIndependent: crossCorrelations.every(({ correlations, bound }) =>
      correlations.every((value) => Math.abs(value) <= bound),
    ),
  };
}

/** The innovations of a second-order autoregression, by the Yule–Walker equations. The first two of a record are NaN. */
export function whitenErrors(records: readonly Float64Array[]): Float64Array[] {
  const standardized = standardize(records, 2);
  const [, r1, r2] = correlateRecords(standardized, standardized, 2);
  const coefficients = [1, (r1 * (r2 - 1)) / (1 - r1 * r1), (r1 * r1 - r2) / (1 - r1 * r1)];
  return records.map((record) => filterSignal(coefficients, [1], record).fill(NaN, 0, 2));
}

const SCREENING_LAG_COUNT = 25;
/** With fewer samples, the tests would pass a clearly worse local minimum. */
export const MIN_SCREENED_SAMPLES = 1000;
/** Stricter than `SIGNIFICANCE_LEVEL`, since passing ends the search for a better model. */
const SCREENING_LEVEL = 0.1;

/** Whether errors, as `analyzeResiduals` takes them, pass both its tests with a margin. */
export function isClearlyNoise(
  data: IdentificationData,
  errorsByOutput: readonly (readonly Float64Array[])[],
  firstRow: number,
): boolean {
  if (data.sampleCount < MIN_SCREENED_SAMPLES) return false;
  const analysis = tryCompute(() => analyzeResiduals(data, errorsByOutput, firstRow, SCREENING_LAG_COUNT));
  if (analysis instanceof SsmError || !analysis.isIndependent) return false;
  return analysis.ljungBox.every((statistic) => computeChiSquareTail(statistic, SCREENING_LAG_COUNT) > SCREENING_LEVEL);
}

export const toCorrelationRows = (tests: readonly CorrelationTest[]): Matrix =>
  Matrix.fromRows(tests.map(({ correlations }) => correlations));
