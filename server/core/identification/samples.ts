// Frequency data as the fitting methods read it, and real least squares on complex values.
import { solveLeastSquares } from "../algebra/linear-solve";
import { computeLargestGain } from "../analysis/peak-gain";
import type { Complex } from "../base/complex";
import { suppressWarnings } from "../base/execution-context";
import { hstack, vstack } from "../dense/blocks";
import { scaleByReal, scaleColumns, scaleRows } from "../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../dense/matrix";
import { computeUnitColumnScaling, maxAbs } from "../dense/norms";
import { qr } from "../dense/qr";
import { svd } from "../dense/svd";
import type { Detail } from "../reduction/method";
import type { FrequencyData } from "../systems/frequency-data";
import type { Realization } from "../systems/realization";
import * as z from "../base/complex";

export interface FrequencySamples {
  /** jω/speed, or exp(jω·dt), by rising frequency. */
  readonly points: readonly Complex[];
  /** The response over `gain`, a matrix for each point. */
  readonly values: readonly ComplexMatrix[];
  /** The same, a column for each channel, the output changing fastest. */
  readonly channels: readonly (readonly Complex[])[];
  /** The least-squares weight of each entry of `channels`. Without it all are 1. */
  readonly weights?: readonly (readonly number[])[];
  readonly outputs: number;
  readonly inputs: number;
  readonly dt: number;
  /** The units, in which the peak gain and the middle of the frequency range are 1. */
  readonly gain: number;
  readonly frequencyScale: number;
}

export function toFrequencySamples({ w, response, outputs, inputs, dt }: FrequencyData): FrequencySamples {
  const gain = response.reduce((peak, value) => Math.max(peak, computeLargestGain(value)), 0) || 1;
  const frequencyScale = dt > 0 ? 1 : Math.sqrt(w[0] || w[1]) * Math.sqrt(w[w.length - 1]);
  const values = response.map((value) => scaleByReal(value, 1 / gain));
  const channels = Array.from({ length: outputs * inputs }, (_, k) =>
    values.map((value) => value.get(k % outputs, Math.floor(k / outputs))),
  );
  const points = w.map((frequency) => (dt > 0 ? z.polar(1, frequency * dt) : z.complex(0, frequency / frequencyScale)));
  return { points, values, channels, outputs, inputs, dt, gain, frequencyScale };
}

/** Complex equations in real unknowns, as twice as many real ones. */
export const toRealRows = ({ re, im }: ComplexMatrix): Matrix => vstack(re, im);

/** `toRealRows` of diag(weights)·M. */
export const weightRows = (M: ComplexMatrix, weights?: readonly number[]): Matrix =>
  weights ? scaleRows(toRealRows(M), [...weights, ...weights]) : toRealRows(M);

export const withConstant = ({ re, im }: ComplexMatrix): ComplexMatrix =>
  new ComplexMatrix(hstack(re, Matrix.filled(re.rows, 1, 1)), hstack(im, new Matrix(re.rows, 1)));

/** diag(factors)·M */
export const scaleComplexRows = (M: ComplexMatrix, factors: readonly Complex[]): ComplexMatrix =>
  ComplexMatrix.build(M.rows, M.cols, (i, j) => z.multiply(factors[i], M.get(i, j)));

/** An order above the data's own leaves many best solutions, and any will do. */
export const solveRankDeficient = (A: Matrix, B: Matrix): Matrix =>
  toComplex(suppressWarnings(() => solveLeastSquares(A, B))).re;

/** `solveRankDeficient` for weighted rows, which leave columns of very different lengths. */
export function solveEquilibrated(A: Matrix, B: Matrix): Matrix {
  const factors = computeUnitColumnScaling(A);
  return scaleRows(solveRankDeficient(scaleColumns(A, factors), B), factors);
}

/** A triangle with the same ‖M·x‖, so that the equations of many channels take little memory. */
export const compressRows = (M: Matrix): Matrix => (M.rows > M.cols ? qr(M).R : M);

/** The x that makes ‖M·x‖ least, among those of length 1 when every column of M has length 1. */
export function findNearestNullVector(M: Matrix): Matrix {
  const weights = computeUnitColumnScaling(M);
  const { V } = svd(scaleColumns(M, weights), { full: M.rows < M.cols });
  return scaleRows(Matrix.column(V.getColumnView(M.cols - 1)), weights);
}

export interface FittedModel {
  /** In the units of the samples, with at most as many states as were asked for. */
  readonly model: Realization;
  readonly details?: Readonly<Record<string, Detail>>;
}

export interface Fitter {
  readonly name: string;
  readonly summary: string;
  /** Whether it minimizes the relative error, and so needs `FrequencySamples.weights`. */
  readonly isRelative?: boolean;
  /**
   * Gives the fit of each order from 1, sharing work between them.
   * @param stable Whether the caller is going to mirror unstable poles. Left out, the method chooses.
   */
  prepare(samples: FrequencySamples, stable: boolean | undefined): (order: number) => FittedModel;
}

/** An error this far below the peak gain is rounding. */
export const ROUNDING_ERROR_LEVEL = 1e-12;

// Least-squares weights under which a resonance counts the same at any gain.

/** Gains below this fraction of a channel's peak are weighted equally. */
const DYNAMIC_RANGE = 1e-8;
/** So are gains below this multiple of the noise level, or a noise floor would be fitted as if it were signal. */
const NOISE_MULTIPLE = 30;
/** The same multiple for a noise level that does not grow with the gain. */
const ADDITIVE_NOISE_MULTIPLE = 1000;
const NOISE_HALF_WINDOW = 10;

/** The median size of the fourth differences around each sample, scaled to the deviation of white noise. */
function estimateNoise(channel: readonly Complex[]): number[] {
  let differences = channel;
  for (let order = 0; order < 4; order++) {
    const previous = differences;
    differences = previous.slice(1).map((value, k) => z.subtract(value, previous[k]));
  }
  const sizes = Float64Array.from(differences, (difference) => z.abs(difference) / Math.sqrt(70));
  return channel.map((_, k) => {
    const window = sizes.slice(Math.max(0, k - 2 - NOISE_HALF_WINDOW), k - 1 + NOISE_HALF_WINDOW).sort();
    return window[window.length >> 1] ?? 0;
  });
}

/** 1/|H| for each sample of a channel, in units where the peak gain of all channels is 1. */
export function computeRelativeWeights(channel: readonly Complex[]): number[] {
  const gains = channel.map(z.abs);
  const [peak, noise] = [maxAbs(gains), estimateNoise(channel)];
  const additiveNoise = noise.reduce((minimum, level) => Math.min(minimum, level), Infinity);
  const relativeNoise = noise.reduce(
    (minimum, level, k) => (level / gains[k] < minimum ? level / gains[k] : minimum),
    Infinity,
  );
  const floor = Math.max(DYNAMIC_RANGE * peak, additiveNoise * Math.min(ADDITIVE_NOISE_MULTIPLE, 1 / relativeNoise));
  return gains.map((gain, k) =>
    peak <= ROUNDING_ERROR_LEVEL ? 1 : 1 / Math.max(gain, NOISE_MULTIPLE * noise[k], floor),
  );
}
