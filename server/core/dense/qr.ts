// QR factorizations, real and complex, and single Householder reflectors.
import type { Vector, View } from "../kernels/exports";
import { checkFiniteComplex } from "./argument-checks";
import { getRowRange } from "./blocks";
import { ComplexMatrix, type Matrix } from "./matrix";
import { maxAbs, vectorNorm } from "./norms";
import { getUpperTriangle } from "./triangular";
import { transformComplex, withWorkspace, type Workspace } from "./workspace";

const TASK = "the QR factorisation";

export interface Qr {
  readonly Q: Matrix;
  readonly R: Matrix;
}

export interface PivotedQr extends Qr {
  /** Column k of Q·R is column `permutation[k]` of A. */
  readonly permutation: number[];
}

interface QrOptions {
  /** Makes Q square. Otherwise it has min(rows, cols) columns. */
  readonly full?: boolean;
}

function copyOutFactors(workspace: Workspace, stored: View, taus: Vector, full: boolean): Qr {
  const packed = workspace.copyOut(stored);
  const width = full ? packed.rows : Math.min(packed.rows, packed.cols);
  const q = workspace.zeros(packed.rows, width);
  workspace.kernels.expandReflectors(stored, taus, q);
  return { Q: workspace.copyOut(q), R: getUpperTriangle(packed, width) };
}

/**
 * A = Q·R by Householder reflectors. The diagonal of R may have either sign.
 * @throws SsmError if `A` is not finite.
 */
export function qr(A: Matrix, { full = false }: QrOptions = {}): Qr {
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    const taus = kernels.vector(A.cols);
    kernels.factorQr(a, taus);
    return copyOutFactors(workspace, a, taus, full);
  });
}

/**
 * QR with the columns ordered so that the diagonal of R falls in size, which shows the rank.
 * @throws SsmError if `A` is not finite.
 */
export function pivotedQr(A: Matrix, { full = false }: QrOptions = {}): PivotedQr {
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    const taus = kernels.vector(A.cols);
    const order = kernels.vector(A.cols);
    kernels.factorPivotedQr(a, taus, order);
    return {
      ...copyOutFactors(workspace, a, taus, full),
      permutation: Array.from(workspace.copyOutVector(order, A.cols)),
    };
  });
}

/**
 * A = Q·R by Householder reflectors. The diagonal of R is real, of either sign.
 * @throws SsmError if `A` is not finite.
 */
export function complexQr(A: ComplexMatrix, { full = false }: QrOptions = {}): { Q: ComplexMatrix; R: ComplexMatrix } {
  checkFiniteComplex(A, "the QR factorisation");
  const width = full ? A.rows : Math.min(A.rows, A.cols);
  const [R, Q] = transformComplex([A, ComplexMatrix.zeros(A.rows, width)], (kernels, a, q) =>
    kernels.factorComplexQr(a, q),
  );
  return { Q, R: new ComplexMatrix(getRowRange(R.re, 0, width), getRowRange(R.im, 0, width)) };
}

// Reflectors, applied in place to part of a matrix, for algorithms that decide step by step.
// Ranges exclude their ends.

/** The symmetric orthogonal matrix I − tau·v·vᵀ. */
export interface Reflector {
  readonly v: Float64Array;
  readonly tau: number;
  /** The one entry left of the vector it was made for. */
  readonly beta: number;
}

/** The reflector that zeroes all of x but entry `pivotIndex`. */
export function createReflector(x: ArrayLike<number>, pivotIndex = 0): Reflector {
  const scaleFactor = maxAbs(x) || 1;
  const v = new Float64Array(x.length);
  for (let k = 0; k < v.length; k++) v[k] = x[k] / scaleFactor;
  const head = v[pivotIndex];
  v[pivotIndex] = 0;
  const tail = vectorNorm(v);
  const beta = tail === 0 ? head : (head < 0 ? 1 : -1) * Math.hypot(head, tail);
  if (tail !== 0) for (let k = 0; k < v.length; k++) v[k] /= head - beta;
  v[pivotIndex] = 1;
  return { v, tau: tail === 0 ? 0 : (beta - head) / beta, beta: beta * scaleFactor };
}

/** A ← H·A on the rows from `top`, in columns `left` to `right`. */
export function reflectRows(A: Matrix, { v, tau }: Reflector, top: number, left = 0, right = A.cols): void {
  if (tau === 0) return;
  const { data, rows } = A;
  for (let j = left; j < right; j++) {
    const start = top + j * rows;
    let weight = 0;
    for (let k = 0; k < v.length; k++) weight += v[k] * data[start + k];
    weight *= tau;
    for (let k = 0; k < v.length; k++) data[start + k] -= weight * v[k];
  }
}

/** A ← A·H on the columns from `left`, in rows `top` to `bottom`. */
export function reflectColumns(A: Matrix, { v, tau }: Reflector, left: number, top = 0, bottom = A.rows): void {
  if (tau === 0) return;
  const { data, rows } = A;
  const image = new Float64Array(bottom - top);
  for (let k = 0; k < v.length; k++) {
    const start = top + (left + k) * rows;
    const weight = v[k];
    for (let i = 0; i < image.length; i++) image[i] += weight * data[start + i];
  }
  for (let k = 0; k < v.length; k++) {
    const start = top + (left + k) * rows;
    const weight = tau * v[k];
    for (let i = 0; i < image.length; i++) data[start + i] -= weight * image[i];
  }
}
