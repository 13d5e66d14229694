// O(n²) arithmetic on real and complex matrices. Callers have checked the dimensions.
import { hypot, type Complex } from "../base/complex";
import { ComplexMatrix, Matrix } from "./matrix";

/** a·A + b·B */
export function combineLinearly(a: number, A: Matrix, b: number, B: Matrix): Matrix {
  const result = new Matrix(A.rows, A.cols);
  const [x, y, sum] = [A.data, B.data, result.data];
  for (let k = 0; k < sum.length; k++) sum[k] = a * x[k] + b * y[k];
  return result;
}

/** Σ weights[k]·terms[k], over the weights. */
export function computeWeightedSum(weights: readonly number[], terms: readonly Matrix[]): Matrix {
  const sum = new Matrix(terms[0].rows, terms[0].cols);
  for (let k = 0; k < weights.length; k++) addMultiple(sum.data, weights[k], terms[k].data);
  return sum;
}

function addMultiple(sum: Float64Array, weight: number, term: Float64Array): void {
  for (let k = 0; k < sum.length; k++) sum[k] += weight * term[k];
}

export const plus = (A: Matrix, B: Matrix): Matrix => combineLinearly(1, A, 1, B);
export const minus = (A: Matrix, B: Matrix): Matrix => combineLinearly(1, A, -1, B);

export function scale(A: Matrix, factor: number): Matrix {
  const result = new Matrix(A.rows, A.cols);
  for (let k = 0; k < result.data.length; k++) result.data[k] = factor * A.data[k];
  return result;
}

export const negate = (A: Matrix): Matrix => scale(A, -1);

/** A + shift·I */
export function shiftDiagonal(A: Matrix, shift: number): Matrix {
  const result = A.copy();
  for (let k = 0; k < Math.min(A.rows, A.cols); k++) result.data[k + k * A.rows] += shift;
  return result;
}

/** diag(factors)·A */
export function scaleRows(A: Matrix, factors: ArrayLike<number>): Matrix {
  const result = A.copy();
  const { data, rows, cols } = result;
  for (let j = 0, k = 0; j < cols; j++) for (let i = 0; i < rows; i++) data[k++] *= factors[i];
  return result;
}

/** A·diag(factors) */
export function scaleColumns(A: Matrix, factors: ArrayLike<number>): Matrix {
  const result = A.copy();
  const { data, rows, cols } = result;
  for (let j = 0, k = 0; j < cols; j++) {
    const factor = factors[j];
    for (let i = 0; i < rows; i++) data[k++] *= factor;
  }
  return result;
}

/** diag(rowFactors)·A·diag(columnFactors) */
export function scaleRowsAndColumns(
  A: Matrix,
  rowFactors: ArrayLike<number>,
  columnFactors: ArrayLike<number>,
): Matrix {
  const result = A.copy();
  const { data, rows, cols } = result;
  for (let j = 0, k = 0; j < cols; j++) {
    const columnFactor = columnFactors[j];
    for (let i = 0; i < rows; i++, k++) data[k] = data[k] * columnFactor * rowFactors[i];
  }
  return result;
}

export function invertEntries(values: ArrayLike<number>): Float64Array {
  const inverses = new Float64Array(values.length);
  for (let k = 0; k < values.length; k++) inverses[k] = 1 / values[k];
  return inverses;
}

export function transpose(A: Matrix): Matrix {
  const result = new Matrix(A.cols, A.rows);
  for (let j = 0, k = 0; j < A.cols; j++) for (let i = 0; i < A.rows; i++) result.data[j + i * A.cols] = A.data[k++];
  return result;
}

/** Aᵀ with its rows and its columns in reverse order, which keeps a Hessenberg or Schur form one. */
export function antiTranspose(A: Matrix): Matrix {
  const result = transpose(A);
  result.data.reverse();
  return result;
}

/** (A + Aᵀ)/2 */
export function symmetrize({ data, rows: n }: Matrix): Matrix {
  const result = new Matrix(n, n);
  const means = result.data;
  for (let j = 0; j < n; j++) {
    for (let i = 0; i <= j; i++) means[i + j * n] = means[j + i * n] = 0.5 * data[i + j * n] + 0.5 * data[j + i * n];
  }
  return result;
}

export function getDiagonal(A: Matrix): Float64Array {
  const diagonal = new Float64Array(Math.min(A.rows, A.cols));
  for (let k = 0; k < diagonal.length; k++) diagonal[k] = A.get(k, k);
  return diagonal;
}

export const isFiniteMatrix = ({ data }: Matrix): boolean => areAllFinite(data);

export function areAllFinite(values: Float64Array): boolean {
  for (let k = 0; k < values.length; k++) if (!Number.isFinite(values[k])) return false;
  return true;
}

export function isZeroMatrix({ data }: Matrix): boolean {
  for (let k = 0; k < data.length; k++) if (data[k] !== 0) return false;
  return true;
}

/** The conjugate transpose. */
export const adjoint = (A: ComplexMatrix): ComplexMatrix => new ComplexMatrix(transpose(A.re), negate(transpose(A.im)));

export const addComplex = (A: ComplexMatrix, B: ComplexMatrix): ComplexMatrix =>
  new ComplexMatrix(plus(A.re, B.re), plus(A.im, B.im));

export const subtractComplex = (A: ComplexMatrix, B: ComplexMatrix): ComplexMatrix =>
  new ComplexMatrix(minus(A.re, B.re), minus(A.im, B.im));

export const scaleByComplex = (A: ComplexMatrix, { re, im }: Complex): ComplexMatrix =>
  new ComplexMatrix(combineLinearly(re, A.re, -im, A.im), combineLinearly(im, A.re, re, A.im));

/** The modulus of each entry. */
export function computeModuli(A: ComplexMatrix): Matrix {
  const result = A.re.copy();
  for (let k = 0; k < result.data.length; k++) result.data[k] = hypot(A.re.data[k], A.im.data[k]);
  return result;
}

export const scaleByReal = ({ re, im }: ComplexMatrix, factor: number): ComplexMatrix =>
  new ComplexMatrix(scale(re, factor), scale(im, factor));

/** diag(left)·A·diag(right) */
export function scaleComplex({ re, im }: ComplexMatrix, left: Float64Array, right: Float64Array): ComplexMatrix {
  return new ComplexMatrix(scaleRowsAndColumns(re, left, right), scaleRowsAndColumns(im, left, right));
}

export const getComplexDiagonal = (T: ComplexMatrix): Complex[] =>
  Array.from({ length: T.rows }, (_, k) => T.get(k, k));
