import * as z from "../base/complex";
import { isZeroMatrix } from "../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex, type Dense } from "../dense/matrix";
import { findEntryIndex } from "../sparse/blocks";
import { toDense, withValues, type SparseMatrix } from "../sparse/sparse-matrix";

export { toComplex, type Dense };

/** Any matrix of numbers. A scalar is 1×1. */
export type Numeric = Dense | SparseMatrix;

export const toFull = (A: Numeric): Dense => (A.kind === "sparse" ? toDense(A) : A);

/** Real when every imaginary part is 0. */
export function toRealIfPossible(A: Dense): Dense;
export function toRealIfPossible(A: Numeric): Numeric;
export function toRealIfPossible(A: Numeric): Numeric {
  if (A.kind === "complex") return isZeroMatrix(A.im) ? A.re : A;
  return A.kind === "sparse" && A.im?.every((part) => part === 0) ? withValues(A, A.re) : A;
}

export const isScalar = (A: Numeric): boolean => A.rows === 1 && A.cols === 1;
export const isVector = (A: Numeric): boolean => A.rows === 1 || A.cols === 1;
export const isEmpty = (A: Numeric): boolean => A.rows === 0 || A.cols === 0;
export const isComplex = (A: Numeric): boolean => getStoredValues(A).im !== undefined;

/** Every entry of a dense matrix, or the nonzeros of a sparse one, column by column. */
export function getStoredValues(A: Numeric): { readonly re: Float64Array; readonly im?: Float64Array } {
  if (A.kind === "sparse") return A;
  return A.kind === "matrix" ? { re: A.data } : { re: A.re.data, im: A.im.data };
}

export function isFiniteNumeric(A: Numeric): boolean {
  const { re, im } = getStoredValues(A);
  return re.every(Number.isFinite) && (im?.every(Number.isFinite) ?? true);
}

export function getEntry(A: Numeric, row: number, col: number): z.Complex {
  if (A.kind === "complex") return A.get(row, col);
  if (A.kind === "matrix") return z.complex(A.get(row, col));
  const k = findEntryIndex(A, row, col);
  return k < 0 ? z.complex(0) : z.complex(A.re[k], A.im?.[k]);
}

export const createScalarMatrix = (value: z.Complex): Dense =>
  value.im === 0 ? Matrix.scalar(value.re) : ComplexMatrix.scalar(value);

/** Applies a map that is linear over the reals to the real and the imaginary part. */
export function mapRealAndImaginary(A: Dense, map: (part: Matrix) => Matrix): Dense {
  return A.kind === "matrix" ? map(A) : toRealIfPossible(new ComplexMatrix(map(A.re), map(A.im)));
}
