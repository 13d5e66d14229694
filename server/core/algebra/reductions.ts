// Operations along one dimension of a matrix: reductions, statistics, extrema and sorting.
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { toSparse } from "../sparse/sparse-matrix";
import { subtract } from "./arithmetic";
import { applyBinary, zipEntries, type BinaryOperation } from "./entries";
import { createIndexRange, select } from "./indexing";
import {
  getEntry,
  getStoredValues,
  isComplex,
  isScalar,
  mapRealAndImaginary,
  toFull,
  toRealIfPossible,
  type Numeric,
} from "./numeric";
import { transpose } from "./product";
import { PRODUCT } from "./scalar-functions";
import * as z from "../base/complex";

/** 1 works down each column, and 2 along each row. */
export type Dimension = 1 | 2;

/** Down the columns, except that a row is taken along its length. */
export const getDefaultDimension = (A: Numeric): Dimension => (A.rows === 1 ? 2 : 1);

/** Does along `dim` what `work` does down columns. */
export function applyAlongDimension(A: Numeric, dim: Dimension, work: (columns: Numeric) => Numeric): Numeric {
  return dim === 1 ? work(A) : transpose(work(transpose(A, false)), false);
}

/** One column or row. */
export interface MatrixSlice {
  readonly length: number;
  /** The stored entries; in a sparse matrix the others are 0. */
  readonly re: Float64Array;
  readonly im?: Float64Array;
  /** Where the stored entries of a sparse matrix are. */
  readonly indices?: Int32Array;
}

function getColumnSlice(A: Numeric, col: number): MatrixSlice {
  const { re, im } = getStoredValues(A);
  const [from, to] = A.kind === "sparse" ? A.columnStart.subarray(col, col + 2) : [col * A.rows, (col + 1) * A.rows];
  const indices = A.kind === "sparse" ? A.rowIndex.subarray(from, to) : undefined;
  return { length: A.rows, re: re.subarray(from, to), im: im?.subarray(from, to), indices };
}

/** Sparse if `original` is, unless it is a single number. */
function withSameStorage(original: Numeric, result: Numeric): Numeric {
  return original.kind === "sparse" && !isScalar(result) ? toSparse(result) : result;
}

/** One number for each line. With no `dim`, a 0×0 matrix is one empty line, so that sum([]) is 0. */
export function reduceSlices(
  A: Numeric,
  dim: Dimension | undefined,
  reduce: (slice: MatrixSlice) => z.Complex,
): Numeric {
  return applyAlongDimension(A, dim ?? getDefaultDimension(A), (columns) => {
    if (!dim && A.rows + A.cols === 0)
      return toRealIfPossible(ComplexMatrix.scalar(reduce({ length: 0, re: new Float64Array() })));
    return withSameStorage(
      A,
      toRealIfPossible(ComplexMatrix.build(1, columns.cols, (_, j) => reduce(getColumnSlice(columns, j)))),
    );
  });
}

export function flipMatrix(A: Numeric, dim: Dimension = getDefaultDimension(A)): Numeric {
  return applyAlongDimension(A, dim, (columns) =>
    select(columns, createIndexRange(columns.rows).reverse(), createIndexRange(columns.cols)),
  );
}

// Sums, products and statistics of the columns or rows of a matrix.

/** With the rounding errors carried along (Neumaier, 1974), so that long sums lose no digits. */
function sumCompensated(values: Float64Array | undefined): number {
  let [sum, compensation] = [0, 0];
  for (const value of values ?? []) {
    const next = sum + value;
    compensation += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
    sum = next;
  }
  return Number.isFinite(sum) ? sum + compensation : sum;
}

export const computeSum = ({ re, im }: MatrixSlice): z.Complex => z.complex(sumCompensated(re), sumCompensated(im));
export const computeMean = (slice: MatrixSlice): z.Complex => z.divide(computeSum(slice), z.complex(slice.length));

export function computeProduct({ length, re, im }: MatrixSlice): z.Complex {
  const start = z.complex(re.length < length ? 0 : 1);
  return re.reduce((product, part, k) => applyBinary(PRODUCT, product, z.complex(part, im?.[k])), start);
}

/** Of a sample, which divides by one less than its size, or of a whole `population`. */
export function computeStandardDeviation(slice: MatrixSlice, population: boolean): number {
  const mean = computeMean(slice);
  const deviations = slice.re.map((part, k) => Math.hypot(part - mean.re, (slice.im?.[k] ?? 0) - mean.im));
  const ofZeros = z.abs(mean) * Math.sqrt(slice.length - slice.re.length);
  return (
    Math.hypot(vectorNorm(deviations), ofZeros) / Math.sqrt(population ? slice.length : Math.max(1, slice.length - 1))
  );
}

export function countNonzeros({ re, im }: Omit<MatrixSlice, "length">): number {
  return re.reduce((nonzeros, part, k) => nonzeros + Number(part !== 0 || (im?.[k] ?? 0) !== 0), 0);
}

/** Running sums or products. */
export function accumulate(f: BinaryOperation, A: Numeric, dim = getDefaultDimension(A)): Numeric {
  const running = applyAlongDimension(toFull(A), dim, (columns) => {
    let last = z.complex(0);
    const next = (i: number, j: number): z.Complex =>
      (last = i === 0 ? getEntry(columns, i, j) : applyBinary(f, last, getEntry(columns, i, j)));
    return toRealIfPossible(ComplexMatrix.build(columns.rows, columns.cols, next));
  });
  return withSameStorage(A, running);
}

/**
 * Each entry less the one before it, `order` times over. Without `dim`, the differences continue along the row once
 * the columns are reduced to one entry, as in MATLAB.
 */
export function computeDifferences(A: Numeric, order: number, dim?: Dimension): Numeric {
  if (dim === undefined) {
    if (order === 0) return A;
    if (A.rows === 0) return computeDifferences(A, order, 1);
    const columnOrder = Math.min(order, A.rows - 1);
    const result = computeDifferences(A, columnOrder, 1);
    const rowOrder = order - columnOrder;
    return rowOrder >= A.cols && A.cols > 0 ? new Matrix(0, 0) : computeDifferences(result, rowOrder, 2);
  }
  return applyAlongDimension(A, dim, (columns) => {
    let result = columns;
    const cols = createIndexRange(columns.cols);
    for (let step = 0; step < order && result.rows > 0; step++) {
      const rows = createIndexRange(result.rows);
      result = subtract(select(result, rows.subarray(1), cols), select(result, rows.subarray(0, -1), cols));
    }
    return result;
  });
}

// Least, greatest and sorted entries. Complex numbers are ordered by modulus, then by angle.

/** 1 seeks the greatest, and −1 the least. */
export type ExtremumSign = 1 | -1;

/** Values, and where in its line each was found, from 1. */
export interface IndexedValues {
  readonly values: Numeric;
  readonly index: () => Numeric;
}

const isComplexNaN = ({ re, im }: z.Complex): boolean => Number.isNaN(re) || Number.isNaN(im);
const compareNumbers = (a: number, b: number): number => Number(a > b) - Number(a < b);

function compareValues(a: z.Complex, b: z.Complex, asComplex: boolean): number {
  return asComplex
    ? compareNumbers(z.abs(a), z.abs(b)) || compareNumbers(z.angle(a), z.angle(b))
    : compareNumbers(a.re, b.re);
}

/** NaN loses to everything. */
function isMoreExtreme(a: z.Complex, b: z.Complex, sign: ExtremumSign, asComplex: boolean): boolean {
  return !isComplexNaN(a) && (isComplexNaN(b) || sign * compareValues(a, b, asComplex) > 0);
}

const getStoredValue = ({ re, im }: MatrixSlice, k: number): z.Complex => z.complex(re[k], im?.[k]);

/** The first of the extreme entries. */
function findExtremum(slice: MatrixSlice, sign: ExtremumSign): { value: z.Complex; index: number } {
  const { indices, re } = slice;
  const asComplex = slice.im !== undefined;
  let best = { value: z.complex(NaN), index: 0 };
  for (let k = 0; k < re.length; k++) {
    if (isMoreExtreme(getStoredValue(slice, k), best.value, sign, asComplex))
      best = { value: getStoredValue(slice, k), index: indices?.[k] ?? k };
  }
  if (!indices || re.length === slice.length || isMoreExtreme(best.value, z.complex(0), sign, asComplex)) return best;
  const firstGap = indices.findIndex((index, k) => index !== k);
  return { value: z.complex(0), index: firstGap < 0 ? re.length : firstGap };
}

export function findExtrema(A: Numeric, sign: ExtremumSign, dim: Dimension = getDefaultDimension(A)): IndexedValues {
  if ((dim === 1 ? A.rows : A.cols) === 0) return { values: A, index: () => A };
  return {
    values: reduceSlices(A, dim, (slice) => findExtremum(slice, sign).value),
    index: () => toFull(reduceSlices(A, dim, (slice) => z.complex(findExtremum(slice, sign).index + 1))),
  };
}

/** The greater or the lesser of each pair of entries. */
export function computePairwiseExtrema(A: Numeric, B: Numeric, sign: ExtremumSign): Numeric {
  const asComplex = isComplex(A) || isComplex(B);
  const complex = (x: z.Complex, y: z.Complex): z.Complex => (isMoreExtreme(y, x, sign, asComplex) ? y : x);
  return zipEntries({ verb: "compare", real: (x, y) => complex(z.complex(x), z.complex(y)).re, complex }, A, B);
}

/** Stable. NaN counts as the greatest. */
export function sortEntries(A: Numeric, descending: boolean, dim: Dimension = getDefaultDimension(A)): IndexedValues {
  const dense = toFull(A);
  const index = applyAlongDimension(dense, dim, (columns) => {
    const permutation = new Matrix(columns.rows, columns.cols);
    for (let j = 0; j < columns.cols; j++) {
      const slice = getColumnSlice(columns, j);
      const ascending = (a: z.Complex, b: z.Complex): number =>
        Number(isComplexNaN(a)) - Number(isComplexNaN(b)) || compareValues(a, b, slice.im !== undefined);
      const byValue = (a: number, b: number): number => ascending(getStoredValue(slice, a), getStoredValue(slice, b));
      permutation
        .getColumnView(j)
        .set(createIndexRange(slice.length).sort(descending ? (a, b) => byValue(b, a) : byValue));
    }
    return permutation;
  }) as Matrix;
  const values = mapRealAndImaginary(dense, (part) =>
    Matrix.build(A.rows, A.cols, (i, j) => (dim === 1 ? part.get(index.get(i, j), j) : part.get(i, index.get(i, j)))),
  );
  return { values: withSameStorage(A, values), index: () => index.map((index) => index + 1) };
}
