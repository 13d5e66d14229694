// Laurent series of a system with delays, from samples on a circle (Lyness and Moler, "Numerical
// Differentiation of Analytic Functions", 1967). They give the response where its terms cancel, as at s = 0.
import * as z from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { memoize } from "../base/memo";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { ENTRY_ERROR, getEigenvalueEnclosures } from "../dense/spectrum";
import { computeComplexSingularValues } from "../dense/svd";
import { replaceDelays } from "../systems/delay-channels";
import { asSparseModel, isLargeSparse } from "../systems/linear-system";
import { getDelayDecomposition, getProperSplit } from "../systems/realize";
import { StateSpace } from "../systems/state-space";
import { range } from "../systems/wiring";
import {
  closeInternalDelays,
  computeReturnDifference,
  evaluateDelayFree,
  getComplexBlock,
  withDelayedColumns,
} from "./core-response";
import { COMPLEX_INFINITY } from "./evaluators";

/** A disk that contains no characteristic root but its center. */
export interface IsolatedRoot {
  readonly radius: number;
  /** Of the center, with hidden modes included. It is 0 if the center is not a root. */
  readonly multiplicity: number;
}

/** The series of the system without its input and output delays, in powers of (s − center)/radius. */
export interface LaurentSeries extends IsolatedRoot {
  readonly center: z.Complex;
  /** `entries[i][j][k]` multiplies the power k − multiplicity. Leading coefficients that are rounding error are 0. */
  readonly entries: readonly (readonly (readonly z.Complex[])[])[];
}

/** The number of nonnegative powers in a series. */
const TERM_COUNT = 28;
/** The number of further Fourier coefficients, which are 0 in exact arithmetic and so measure the rounding error. */
const NOISE_TERM_COUNT = 4;
const NOISE_FACTOR = 30;
/** A coefficient below this fraction of the largest does not separate a root, or a pole, from the center. */
const ROOT_TOLERANCE = 1e-11;
const POLE_TOLERANCE = 1e-9;
const RANK_TOLERANCE = 1e-7;
const MAX_CONTRACTION_COUNT = 24;

/** Whether the system has internal delays, and is analysed in dense form. */
export const isExpandable = (system: StateSpace): boolean =>
  system.delays.internal !== undefined && !isLargeSparse(system) && !asSparseModel(system);

/** The state matrices with the delays cut open, and with them shorted. */
const getStateMatrices = memoize((system: StateSpace): Matrix[] => {
  const open = getProperSplit(getDelayDecomposition(system).core).proper.A;
  if (!system.delays.internal) return [open];
  const shorted = tryCompute(() =>
    getProperSplit(replaceDelays(system, () => StateSpace.gain(Matrix.scalar(1), system.dt))),
  );
  return shorted instanceof SsmError ? [open] : [open, shorted.proper.A];
});

/** The poles with the delays cut open and shorted, except those at `point`. Those of the true loop lie around these. */
export function estimateOtherPoles(system: StateSpace, point: z.Complex): z.Complex[] {
  const matrices = getStateMatrices(system);
  const size = Math.max(...matrices.map(oneNorm));
  const rounding = Math.max(10 * ENTRY_ERROR * size, POLE_TOLERANCE * z.abs(point));
  return matrices
    .flatMap((A) => getEigenvalueEnclosures(A))
    .filter(({ center, radius }) => z.distance(center, point) > Math.max(rounding, Math.min(radius, 1e-8 * size)))
    .map(({ value }) => value);
}

const getUnitRoots = (count: number): z.Complex[] =>
  range(0, count).map((k) => z.polar(1, (2 * Math.PI * (k + 0.5)) / count));

/** From the samples at `getUnitRoots`, the coefficients from `lowestPower` upward and the size of their error. */
function computeCoefficients(
  samples: readonly z.Complex[],
  lowestPower: number,
): { coefficients: z.Complex[]; noise: number } {
  const count = samples.length;
  const twiddles = range(0, 2 * count).map((k) => z.polar(1 / count, (-Math.PI * k) / count));
  const spectrum = range(lowestPower, lowestPower + count).map((power) =>
    samples.reduce(
      (sum, sample, k) => z.add(sum, z.multiply(sample, twiddles[((power + 2 * count) * (2 * k + 1)) % (2 * count)])),
      z.complex(0),
    ),
  );
  const noise = NOISE_FACTOR * Math.max(...spectrum.splice(-NOISE_TERM_COUNT).map(z.abs));
  return { coefficients: spectrum, noise };
}

/** det(I − Hzw·Δ)·det(sI − A) on the circle, up to a constant factor. It is an entire function. */
function sampleCharacteristic(system: StateSpace, center: z.Complex, radius: number, shift: z.Complex): z.Complex[] {
  const { core, times } = getDelayDecomposition(system);
  const eigenvalues = getEigenvalueEnclosures(getProperSplit(core).proper.A).map(({ value }) => value);
  const points = getUnitRoots(TERM_COUNT + NOISE_TERM_COUNT).map((unit) => z.add(center, z.scale(unit, radius)));
  return evaluateDelayFree(core, points).map((H, k) => {
    const loop = getComplexBlock(H, system.outputs, H.rows, system.inputs, H.cols);
    return eigenvalues.reduce(
      (product, pole) =>
        z.multiply(product, z.scale(z.subtract(points[k], pole), 1 / Math.max(radius, z.distance(pole, center)))),
      times.length > 0
        ? computeReturnDifference(withDelayedColumns(loop, times, z.add(points[k], shift), system.dt))
        : z.complex(1),
    );
  });
}

/**
 * Contracts a circle until the first nonzero Taylor coefficient of the characteristic function exceeds the sum of the
 * others. By Rouché's theorem no other root is then inside.
 * @param shift Each delay is evaluated at s + shift.
 */
export function isolateRoot(system: StateSpace, center: z.Complex, shift = z.complex(0)): IsolatedRoot {
  const totalDelay = getDelayDecomposition(system).times.reduce((sum, time) => sum + time, 0);
  const distances = estimateOtherPoles(system, center).map((pole) => z.distance(pole, center));
  let radius = Math.min(1 / totalDelay, ...distances) / 2;
  if (radius === Infinity) radius = z.abs(center) || 1;
  for (let contraction = 0; contraction < MAX_CONTRACTION_COUNT; contraction++, radius /= 3) {
    throwIfCancelled();
    const { coefficients, noise } = computeCoefficients(sampleCharacteristic(system, center, radius, shift), 0);
    const sizes = coefficients.map(z.abs);
    const largest = Math.max(...sizes);
    const multiplicity = sizes.findIndex((size) => size > Math.max(noise, ROOT_TOLERANCE * largest));
    if (1.9 * sizes[multiplicity] > sizes.reduce((sum, size) => sum + size)) return { radius, multiplicity };
  }
  // Rounding error hides the characteristic function on every circle, so nothing is known about this point.
  return { radius: 0, multiplicity: 0 };
}

/** @param shift Each delay is evaluated at s + shift. */
export function computeLaurentSeries(system: StateSpace, center: z.Complex, shift = z.complex(0)): LaurentSeries {
  const { core, times } = getDelayDecomposition(system);
  const root = isolateRoot(system, center, shift);
  const { multiplicity } = root;
  // The nearest other pole is then at least 3 radii away, and aliasing is below 3^−TERM_COUNT.
  const radius = root.radius / 3;
  const points = getUnitRoots(multiplicity + TERM_COUNT + NOISE_TERM_COUNT).map((unit) =>
    z.add(center, z.scale(unit, radius)),
  );
  const values = evaluateDelayFree(core, points).map((H, k) =>
    closeInternalDelays(H, times, z.add(points[k], shift), system.dt),
  );
  const expandEntry = (i: number, j: number): z.Complex[] => {
    const samples = values.map((value) => value.get(i, j));
    const { coefficients, noise } = computeCoefficients(samples, -multiplicity);
    const largest = Math.max(...coefficients.map(z.abs));
    const leading = coefficients.findIndex(
      (value, k) => z.abs(value) > Math.max(noise, (k < multiplicity ? POLE_TOLERANCE : 1e-14) * largest),
    );
    const isReal = center.im === 0 && shift.im === 0;
    return coefficients.map((value, k) =>
      leading < 0 || k < leading ? z.complex(0) : isReal ? z.complex(value.re) : value,
    );
  };
  const entries = range(0, system.outputs).map((i) => range(0, system.inputs).map((j) => expandEntry(i, j)));
  return { center, radius, multiplicity, entries };
}

const getSeriesCache = memoize((_: StateSpace) => new Map<string, LaurentSeries>());

/** `computeLaurentSeries`, once for each center. */
export function getLaurentSeries(system: StateSpace, center: z.Complex): LaurentSeries {
  const [cache, key] = [getSeriesCache(system), `${center.re} ${center.im}`];
  const series = cache.get(key) ?? computeLaurentSeries(system, center);
  cache.set(key, series);
  return series;
}

/** The value at a `point` within half the radius. At the center, an entry that has a pole there is Inf. */
export function evaluateLaurentSeries(series: LaurentSeries, point: z.Complex): ComplexMatrix {
  const { center, radius, multiplicity, entries } = series;
  const offset = z.scale(z.subtract(point, center), 1 / radius);
  const evaluatePolynomial = (ascending: readonly z.Complex[], x: z.Complex): z.Complex =>
    ascending.reduceRight((sum, coefficient) => z.add(z.multiply(sum, x), coefficient), z.complex(0));
  return ComplexMatrix.build(entries.length, entries[0].length, (i, j) => {
    const regular = evaluatePolynomial(entries[i][j].slice(multiplicity), offset);
    const principal = entries[i][j].slice(0, multiplicity).reverse();
    if (principal.every((coefficient) => z.abs(coefficient) === 0)) return regular;
    if (z.abs(offset) === 0) return COMPLEX_INFINITY;
    return z.add(regular, evaluatePolynomial([z.complex(0), ...principal], z.divide(z.complex(1), offset)));
  });
}

/** The limit at a real center, approached from the right, so that an infinite entry has a sign. */
export function getLimitAtCenter({ multiplicity, entries }: LaurentSeries): Matrix {
  return Matrix.build(entries.length, entries[0].length, (i, j) => {
    const singular = entries[i][j].slice(0, multiplicity).find(({ re }) => re !== 0);
    return singular ? singular.re * Infinity : entries[i][j][multiplicity].re;
  });
}

/** The McMillan degree of the pole at the center: the rank of the Hankel matrix of the principal part. */
export function computePoleDegree({ multiplicity, entries }: LaurentSeries): number {
  const getSize = (coefficients: readonly z.Complex[]): number => Math.max(...coefficients.map(z.abs));
  const principal = entries.map((row) => row.map((coefficients) => coefficients.slice(0, multiplicity).reverse()));
  const [p, m] = [entries.length, entries[0].length];
  if (multiplicity === 0) return 0;
  if (p * m === 1) return 1 + principal[0][0].findLastIndex((coefficient) => z.abs(coefficient) > 0);
  const rowSizes = principal.map((row) => getSize(row.flat()) || 1);
  const columnSizes = range(0, m).map(
    (j) => Math.max(...principal.map((row, i) => getSize(row[j]) / rowSizes[i])) || 1,
  );
  const hankel = ComplexMatrix.build(p * multiplicity, m * multiplicity, (row, column) => {
    const [i, j] = [row % p, column % m];
    const coefficient = principal[i][j].at(Math.floor(row / p) + Math.floor(column / m)) ?? z.complex(0);
    return z.scale(coefficient, 1 / rowSizes[i] / columnSizes[j]);
  });
  return computeComplexSingularValues(hankel).filter((value) => value > RANK_TOLERANCE).length;
}
