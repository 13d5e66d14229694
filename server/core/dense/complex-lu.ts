// The complex LU factorization with partial pivoting.
import * as z from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { getBlock, selectRows } from "./blocks";
import { adjoint, computeModuli } from "./entrywise";
import { createSingularError } from "./lu";
import { ComplexMatrix } from "./matrix";
import { estimateInverseNorm, oneNorm } from "./norms";
import { multiplyComplex } from "./product";

/** Indices from `from` to `to`, the end excluded. */
type Span = readonly [from: number, to: number];

/** Below this on any side, copying a block to the kernels costs more than they save. */
const KERNEL_SIDE = 16;

const getWidth = ([from, to]: Span): number => to - from;
const splitInHalves = ([from, to]: Span): [Span, Span] => [
  [from, (from + to) >> 1],
  [(from + to) >> 1, to],
];

/** X(rows, cols) −= T(rows, inner)·X(inner, cols) */
function eliminate(T: ComplexMatrix, X: ComplexMatrix, rows: Span, inner: Span, cols: Span): void {
  const [re, im, n] = [X.re.data, X.im.data, X.rows];
  const [top, bottom] = rows;
  if (Math.min(getWidth(rows), getWidth(inner), getWidth(cols)) >= KERNEL_SIDE) {
    throwIfCancelled();
    const getSubmatrix = (M: ComplexMatrix, r: Span, c: Span): ComplexMatrix =>
      new ComplexMatrix(getBlock(M.re, ...r, ...c), getBlock(M.im, ...r, ...c));
    const product = multiplyComplex(getSubmatrix(T, rows, inner), getSubmatrix(X, inner, cols));
    for (let j = cols[0], k = 0; j < cols[1]; j++)
      for (let i = top; i < bottom; i++, k++) {
        re[i + j * n] -= product.re.data[k];
        im[i + j * n] -= product.im.data[k];
      }
    return;
  }
  const [tRe, tIm] = [T.re.data, T.im.data];
  for (let j = cols[0]; j < cols[1]; j++)
    for (let k = inner[0]; k < inner[1]; k++) {
      const xRe = re[k + j * n];
      const xIm = im[k + j * n];
      for (let i = top; i < bottom; i++) {
        re[i + j * n] -= tRe[i + k * n] * xRe - tIm[i + k * n] * xIm;
        im[i + j * n] -= tRe[i + k * n] * xIm + tIm[i + k * n] * xRe;
      }
    }
}

/** Overwrites X(span, cols) with T(span, span)⁻¹·X(span, cols), reading one triangle of T. */
function substitute(T: ComplexMatrix, X: ComplexMatrix, span: Span, cols: Span, upper: boolean, unit: boolean): void {
  if (getWidth(span) > 1) {
    const [first, second] = upper ? splitInHalves(span).reverse() : splitInHalves(span);
    substitute(T, X, first, cols, upper, unit);
    eliminate(T, X, second, first, cols);
    substitute(T, X, second, cols, upper, unit);
  } else if (getWidth(span) === 1 && !unit) {
    const [k] = span;
    for (let j = cols[0]; j < cols[1]; j++) X.set(k, j, z.divide(X.get(k, j), T.get(k, k)));
  }
}

function swapRows(data: Float64Array, n: number, a: number, b: number): void {
  for (let start = 0; start < data.length; start += n) {
    const temporary = data[start + a];
    data[start + a] = data[start + b];
    data[start + b] = temporary;
  }
}

/** A(permutation, :) = L·U by recursive halving (Toledo, 1997). Solves need a square A. */
export class ComplexLu {
  readonly permutation: Int32Array;
  private hasZeroPivot = false;
  private sign = 1;
  private readonly factors: ComplexMatrix;
  private readonly all: Span;

  constructor(private readonly A: ComplexMatrix) {
    this.factors = A.copy();
    this.all = [0, Math.min(A.rows, A.cols)];
    this.permutation = new Int32Array(A.rows).map((_, k) => k);
    this.factor(this.all);
    substitute(this.factors, this.factors, this.all, [this.all[1], A.cols], false, true);
  }

  get L(): ComplexMatrix {
    const getEntry = (i: number, j: number): z.Complex => (i > j ? this.factors.get(i, j) : z.complex(Number(i === j)));
    return ComplexMatrix.build(this.A.rows, this.all[1], getEntry);
  }

  get U(): ComplexMatrix {
    return ComplexMatrix.build(this.all[1], this.A.cols, (i, j) => (i <= j ? this.factors.get(i, j) : z.complex(0)));
  }

  /** Whether a pivot is zero, or no larger than the rounding error of the sum that gave it. */
  get singular(): boolean {
    const { re, im } = this.factors;
    const getMagnitude = (i: number, j: number): number => Math.abs(re.get(i, j)) + Math.abs(im.get(i, j));
    for (let k = 0; k < this.all[1]; k++) {
      let cancelled = 0;
      for (let j = 0; j < k; j++) cancelled += getMagnitude(k, j) * getMagnitude(j, k);
      if (getMagnitude(k, k) <= Math.sqrt(k) * Number.EPSILON * cancelled) return true;
    }
    return false;
  }

  /** A⁻¹B. Only a pivot of exactly 0 is rejected, so this also serves inverse iteration. */
  solve(B: ComplexMatrix): ComplexMatrix {
    if (this.hasZeroPivot) throw createSingularError(this.A);
    const X = new ComplexMatrix(selectRows(B.re, this.permutation), selectRows(B.im, this.permutation));
    substitute(this.factors, X, this.all, [0, X.cols], false, true);
    substitute(this.factors, X, this.all, [0, X.cols], true, false);
    return X;
  }

  /** A⁻ᴴB */
  solveAdjoint(B: ComplexMatrix): ComplexMatrix {
    if (this.hasZeroPivot) throw createSingularError(this.A);
    const [adjointFactors, X] = [adjoint(this.factors), B.copy()];
    substitute(adjointFactors, X, this.all, [0, X.cols], false, false);
    substitute(adjointFactors, X, this.all, [0, X.cols], true, true);
    const inverse = new Int32Array(X.rows);
    this.permutation.forEach((row, k) => (inverse[row] = k));
    return new ComplexMatrix(selectRows(X.re, inverse), selectRows(X.im, inverse));
  }

  determinant(): z.Complex {
    let product = z.complex(this.sign);
    for (let k = 0; k < this.A.rows; k++) product = z.multiply(product, this.factors.get(k, k));
    return product;
  }

  /** An estimate of 1 / (‖A‖₁·‖A⁻¹‖₁). */
  reciprocalCondition(): number {
    if (this.hasZeroPivot) return 0;
    if (this.A.rows === 0) return 1;
    return 1 / (oneNorm(computeModuli(this.A)) * estimateInverseNorm(this.A.rows, this));
  }

  private factor(cols: Span): void {
    if (getWidth(cols) === 1) this.pivot(cols[0]);
    if (getWidth(cols) <= 1) return;
    const [left, right] = splitInHalves(cols);
    this.factor(left);
    substitute(this.factors, this.factors, left, right, false, true);
    eliminate(this.factors, this.factors, [right[0], this.A.rows], left, right);
    this.factor(right);
  }

  private pivot(k: number): void {
    const { factors, permutation } = this;
    const [re, im, n] = [factors.re.getColumnView(k), factors.im.getColumnView(k), factors.rows];
    let best = k;
    for (let i = k + 1; i < n; i++)
      if (Math.abs(re[i]) + Math.abs(im[i]) > Math.abs(re[best]) + Math.abs(im[best])) best = i;
    if (re[best] === 0 && im[best] === 0) {
      this.hasZeroPivot = true;
      return;
    }
    if (best !== k) {
      swapRows(factors.re.data, n, k, best);
      swapRows(factors.im.data, n, k, best);
      [permutation[k], permutation[best]] = [permutation[best], permutation[k]];
      this.sign = -this.sign;
    }
    const pivot = z.complex(re[k], im[k]);
    for (let i = k + 1; i < n; i++) ({ re: re[i], im: im[i] } = z.divide(z.complex(re[i], im[i]), pivot));
  }
}

export const complexLu = (A: ComplexMatrix): ComplexLu => new ComplexLu(A);

/** A⁻¹B; an error if A is singular to working precision. */
export function solveComplex(A: ComplexMatrix, B: ComplexMatrix): ComplexMatrix {
  const factors = complexLu(A);
  if (factors.singular) throw createSingularError(A);
  return factors.solve(B);
}
