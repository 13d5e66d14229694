// Matrices made by laying out the entries of others. Sparse input gives a sparse result.
import { SsmError } from "../base/errors";
import { checkAllocationLimit } from "../base/limits";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import {
  checkSparseAllocationLimit,
  fromTriplets,
  getColumnIndices,
  removeStoredZeros,
  toSparse,
  withValues,
  type SparseMatrix,
} from "../sparse/sparse-matrix";
import { createIndexRange, select, selectLinear } from "./indexing";
import { mapRealAndImaginary, type Numeric } from "./numeric";

const getVectorLength = (v: Numeric): number => v.rows * v.cols;

/** The nonzero entries, column by column, with their rows and columns from 0. */
export function toTriplets(A: Numeric): { i: Int32Array; j: Int32Array; re: Float64Array; im?: Float64Array } {
  const S = A.kind === "sparse" ? removeStoredZeros(A) : toSparse(A);
  return { i: S.rowIndex, j: getColumnIndices(S), re: S.re, im: S.im };
}

/** The square matrix with the vector v on the diagonal `offset` positions above the main one. */
export function createDiagonalMatrix(v: Numeric, offset: number): Numeric {
  const [n, top, left] = [getVectorLength(v) + Math.abs(offset), Math.max(0, -offset), Math.max(0, offset)];
  if (v.kind !== "sparse")
    return mapRealAndImaginary(v, ({ data }) => Matrix.build(n, n, (i, j) => (j - i === offset ? data[i - top] : 0)));
  const { i, j, re, im } = toTriplets(v);
  const indices = (start: number): Int32Array => i.map((row, k) => start + row + j[k]);
  return fromTriplets(n, n, indices(top), indices(left), re, im);
}

/** As a column. */
export function extractDiagonal(A: Numeric, offset: number): Numeric {
  const [top, left] = [Math.max(0, -offset), Math.max(0, offset)];
  const length = Math.max(0, Math.min(A.rows - top, A.cols - left));
  return selectLinear(
    A,
    Float64Array.from({ length }, (_, k) => top + k + (left + k) * A.rows),
  );
}

/** Zero outside the diagonals `lowest` to `highest`, counted upward from the main one. */
export function extractBand(A: Numeric, lowest: number, highest: number): Numeric {
  const isInBand = (i: number, j: number): boolean => j - i >= lowest && j - i <= highest;
  if (A.kind !== "sparse")
    return mapRealAndImaginary(A, (part) =>
      Matrix.build(A.rows, A.cols, (i, j) => (isInBand(i, j) ? part.get(i, j) : 0)),
    );
  const columns = getColumnIndices(A);
  const kept = (values: Float64Array): Float64Array =>
    values.map((value, k) => (isInBand(A.rowIndex[k], columns[k]) ? value : 0));
  return removeStoredZeros(withValues(A, kept(A.re), A.im && kept(A.im)));
}

/** Entry (i, j) is entry `cols − 1 + i − j` of the vector v, which so runs from the top right to the bottom left. */
export function createToeplitz(v: Numeric, rows: number, cols: number): Numeric {
  if (v.kind !== "sparse")
    return mapRealAndImaginary(v, ({ data }) => Matrix.build(rows, cols, (i, j) => data[cols - 1 + i - j]));
  const { i, j, re, im } = toTriplets(v);
  const bands = Array.from(re, (part, k) => ({ offset: cols - 1 - i[k] - j[k], re: [part], im: im && [im[k]] }));
  return fromDiagonals(rows, cols, bands);
}

/** The entries of a diagonal, or one value for all of them. */
export interface Diagonal {
  readonly offset: number;
  readonly re: ArrayLike<number>;
  readonly im?: ArrayLike<number>;
}

export function fromDiagonals(rows: number, cols: number, diagonals: readonly Diagonal[]): SparseMatrix {
  const lengths = diagonals.map(({ offset }) => Math.max(0, Math.min(rows, cols, rows + offset, cols - offset)));
  const total = sumValues(lengths);
  checkSparseAllocationLimit(rows, cols, total);
  const [i, j, re, im] = [
    new Int32Array(total),
    new Int32Array(total),
    new Float64Array(total),
    new Float64Array(total),
  ];
  let next = 0;
  diagonals.forEach((values, index) => {
    const valueCount = values.re.length;
    if (valueCount !== 1 && valueCount !== lengths[index]) {
      throw new SsmError(
        "shape",
        `diagonal ${values.offset} needs one value or ${lengths[index]}, but it has ${valueCount}`,
      );
    }
    for (let k = 0; k < lengths[index]; k++, next++) {
      i[next] = k + Math.max(0, -values.offset);
      j[next] = k + Math.max(0, values.offset);
      re[next] = values.re[k % valueCount];
      im[next] = values.im?.[k % valueCount] ?? 0;
    }
  });
  return fromTriplets(rows, cols, i, j, re, im);
}

/** `rowCopies` by `columnCopies` copies of A. */
export function tileMatrix(A: Numeric, rowCopies: number, columnCopies: number): Numeric {
  const [rows, cols] = [A.rows * rowCopies, A.cols * columnCopies];
  checkSparseAllocationLimit(rows, cols, 0);
  if (A.kind !== "sparse") checkAllocationLimit(rows, cols);
  const cycle = (length: number, period: number): Int32Array => createIndexRange(length).map((k) => k % period);
  return select(A, cycle(rows, A.rows), cycle(cols, A.cols));
}

/** `count` evenly spaced numbers, with both ends exact and symmetric ranges symmetric. */
export function linspace(first: number, last: number, count: number): Matrix {
  const step = (last - first) / (count - 1);
  return Matrix.build(1, count, (_, k) => {
    const fromEnd = count - 1 - k;
    if (fromEnd === 0 || k === 0) return fromEnd === 0 ? last : first;
    return k === fromEnd ? first / 2 + last / 2 : k < fromEnd ? first + k * step : last - fromEnd * step;
  });
}
