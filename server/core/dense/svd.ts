// The singular value decomposition, real and complex.
import { countOperations } from "../base/execution-context";
import { checkFinite, checkFiniteComplex, createConvergenceError } from "./argument-checks";
import { blockDiagonal, getRowRange } from "./blocks";
import { adjoint, isFiniteMatrix, transpose } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import { maxAbs } from "./norms";
import { multiplyComplex } from "./product";
import { OMITTED_FACTOR, transformComplex, withWorkspace } from "./workspace";

const TASK = "the singular value decomposition";

/** A = U·diag(values)·Vᵀ */
export interface Svd {
  readonly U: Matrix;
  /** Descending; there are min(rows, cols). */
  readonly values: Float64Array;
  readonly V: Matrix;
}

function decompose(A: Matrix, vectors: "none" | "thin" | "full"): Svd {
  const { rows, cols } = A;
  if (rows < cols) {
    checkFinite(A, TASK);
    const { U, values, V } = decompose(transpose(A), vectors);
    return { U: V, values, V: U };
  }
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    const u = workspace.zeros(vectors === "none" ? 0 : rows, vectors === "full" ? rows : cols);
    const v = workspace.zeros(vectors === "none" ? 0 : cols, cols);
    const values = kernels.vector(cols);
    const scaleFactor = kernels.normalize(a);
    if (!kernels.factorSvd(a, values, u, v)) throw createConvergenceError(TASK, A);
    return {
      U: workspace.copyOut(u),
      values: workspace.copyOutVector(values, cols).map((value) => value * scaleFactor),
      V: workspace.copyOut(v),
    };
  });
}

/**
 * A = U·diag(values)·Vᵀ. U and V have min(rows, cols) columns, unless `full` makes them square.
 * @throws SsmError if `A` is not finite.
 */
export const svd = (A: Matrix, { full = false }: { full?: boolean } = {}): Svd => decompose(A, full ? "full" : "thin");

/** The singular values of a finite `A`, in descending order. */
export const computeSingularValues = (A: Matrix): Float64Array => decompose(A, "none").values;

/** A = U·diag(values)·Vᴴ */
export interface ComplexSvd {
  readonly U: ComplexMatrix;
  /** In descending order. */
  readonly values: Float64Array;
  readonly V: ComplexMatrix;
}

/** Up to this many values, rotations cost less than a kernel call. */
const MAX_JACOBI_SIZE = 6;

/** In descending order. All are Inf or NaN when an entry is. */
export function computeComplexSingularValues(A: ComplexMatrix): Float64Array {
  const isSmall = Math.min(A.rows, A.cols) <= MAX_JACOBI_SIZE;
  if (isSmall || !isFiniteMatrix(A.re) || !isFiniteMatrix(A.im)) return computeJacobiSingularValues(A);
  return computeSingularValues(bidiagonalize(A.rows < A.cols ? adjoint(A) : A, OMITTED_FACTOR, OMITTED_FACTOR).B);
}

/**
 * Through a real bidiagonal matrix. With `full`, U and V are square.
 * @throws SsmError if `A` is not finite.
 */
export function complexSvd(A: ComplexMatrix, { full = false }: { readonly full?: boolean } = {}): ComplexSvd {
  checkFiniteComplex(A, "the singular value decomposition");
  if (A.rows < A.cols) {
    const { U, values, V } = complexSvd(adjoint(A), { full });
    return { U: V, values, V: U };
  }
  const width = full ? A.rows : A.cols;
  const { left, B, right } = bidiagonalize(A, ComplexMatrix.zeros(A.rows, width), ComplexMatrix.zeros(A.cols, A.cols));
  const { U, values, V } = svd(B);
  return {
    U: multiplyComplex(left, blockDiagonal(U, Matrix.identity(width - A.cols))),
    values,
    V: multiplyComplex(right, V),
  };
}

function bidiagonalize(
  A: ComplexMatrix,
  leftZeros: ComplexMatrix,
  rightZeros: ComplexMatrix,
): { left: ComplexMatrix; B: Matrix; right: ComplexMatrix } {
  const [B, left, right] = transformComplex([A, leftZeros, rightZeros], (kernels, a, u, v) =>
    kernels.reduceComplexBidiagonal(a, u, v),
  );
  return { left, B: getRowRange(B.re, 0, A.cols), right };
}

// Singular values of a complex matrix with few rows or columns, as frequency responses have by the thousand.

/** Convergence is quadratic, and takes under ten sweeps. */
const MAX_SWEEPS = 40;

/** Rotates pairs of columns until all are orthogonal; their lengths are then the singular values (Hestenes, 1958). */
function computeJacobiSingularValues(A: ComplexMatrix): Float64Array {
  const count = Math.min(A.rows, A.cols);
  const values = new Float64Array(count);
  const scaleFactor = Math.max(maxAbs(A.re.data), maxAbs(A.im.data));
  if (scaleFactor === 0 || !Number.isFinite(scaleFactor)) return values.fill(scaleFactor);

  const span = 2 * Math.max(A.rows, A.cols);
  const columns = interleaveColumns(A, scaleFactor);
  for (let sweep = 0, rotated = true; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (let p = 0; p < count; p++) {
      countOperations(count * count);
      for (let q = p + 1; q < count; q++) rotated = orthogonalize(columns, p * span, q * span, span) || rotated;
    }
  }
  for (let p = 0; p < count; p++) {
    countOperations(count * count);
    values[p] = scaleFactor * Math.sqrt(computeSquaredLength(columns, p * span, span));
  }
  return count > 1 ? values.sort().reverse() : values;
}

/** The columns of A/unit, or its rows if they are fewer, as re, im, re, im, … A short plain array is cheap to make. */
function interleaveColumns({ re, im, rows, cols }: ComplexMatrix, scaleFactor: number): number[] {
  const [count, length, across, along] = rows >= cols ? [cols, rows, rows, 1] : [rows, cols, 1, rows];
  const columns: number[] = [];
  for (let p = 0; p < count; p++) {
    countOperations(count * count);
    for (let i = 0, k = p * across; i < length; i++, k += along)
      columns.push(re.data[k] / scaleFactor, im.data[k] / scaleFactor);
  }
  return columns;
}

function computeSquaredLength(x: readonly number[], start: number, span: number): number {
  let sum = 0;
  for (let k = start; k < start + span; k++) sum += x[k] * x[k];
  return sum;
}

/** Makes the columns that start at `p` and `q` orthogonal. False if that was too small a change to need another sweep. */
function orthogonalize(x: number[], p: number, q: number, span: number): boolean {
  let dotRe = 0;
  let dotIm = 0;
  let first = 0;
  let second = 0;
  for (let k = 0; k < span; k += 2) {
    const uRe = x[p + k];
    const uIm = x[p + k + 1];
    const vRe = x[q + k];
    const vIm = x[q + k + 1];
    dotRe += uRe * vRe + uIm * vIm;
    dotIm += uRe * vIm - uIm * vRe;
    first += uRe * uRe + uIm * uIm;
    second += vRe * vRe + vIm * vIm;
  }
  const dot = Math.sqrt(dotRe * dotRe + dotIm * dotIm);
  const lengths = Math.sqrt(first * second);
  if (dot <= span * Number.EPSILON * lengths) return false;

  const cotangent = (second - first) / (2 * dot);
  const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.sqrt(1 + cotangent * cotangent));
  const c = 1 / Math.sqrt(1 + tangent * tangent);
  const sRe = (c * tangent * dotRe) / dot;
  const sIm = (c * tangent * dotIm) / dot;
  for (let k = 0; k < span; k += 2) {
    const uRe = x[p + k];
    const uIm = x[p + k + 1];
    const vRe = x[q + k];
    const vIm = x[q + k + 1];
    x[p + k] = c * uRe - sRe * vRe - sIm * vIm;
    x[p + k + 1] = c * uIm - sRe * vIm + sIm * vRe;
    x[q + k] = c * vRe + sRe * uRe - sIm * uIm;
    x[q + k + 1] = c * vIm + sRe * uIm + sIm * uRe;
  }
  // Convergence is quadratic, unless the angle is large because the two values are close.
  return dot > 1e-8 * lengths || Math.abs(tangent) > 1e-8;
}
