// Complex Householder reflectors H = I − τ·v·vᴴ, and the reductions made of them. Each leaves a real number where it
// zeroes a column, so a Hermitian matrix becomes real tridiagonal and any matrix real bidiagonal.
import {
  addColumn,
  addTimesColumn,
  complex,
  Complex,
  ComplexView,
  complexZeros,
  conjugate,
  imaginary,
  minus,
  modulus,
  complexQuotient,
  real,
  scaleByReal,
  divideByReal,
  times,
} from "./complex-view";
import { clear, column, mark, release, setIdentity } from "./memory";
import { addTransposeTimesVector } from "./product";
import { hypot, norm, TINY } from "./vector";

/** Fills the column v, and returns τ, such that Hᴴ·x = β·e₁ with a real β. The column x becomes that. */
function makeReflector(x: ComplexView, v: ComplexView): Complex {
  const n = x.rows;
  const tail = hypot(norm(n - 1, column(x.re, 1, 0)), norm(n - 1, column(x.im, 1, 0)));
  const head = x.get(0, 0);
  v.set(0, 0, complex(1, 0));
  if (tail === 0 && imaginary(head) === 0) return complex(0, 0);
  const beta = -copysign(hypot(modulus(head), tail), real(head));
  if (abs(beta) < TINY) {
    // Subnormal numbers have too few digits to give a unitary reflector.
    for (let i = 0; i < n; i++) x.set(i, 0, divideByReal(x.get(i, 0), TINY));
    const tau = makeReflector(x, v);
    x.set(0, 0, scaleByReal(x.get(0, 0), TINY));
    return tau;
  }
  const gap = minus(head, complex(beta, 0));
  const factor = complexQuotient(complex(1, 0), gap);
  for (let i = 1; i < n; i++) v.set(i, 0, times(factor, x.get(i, 0)));
  clear(x.re);
  clear(x.im);
  x.re.set(0, 0, beta);
  return divideByReal(gap, -beta);
}

/** A ← (I − τ·v·vᴴ)·A */
function reflectRows(v: ComplexView, tau: Complex, A: ComplexView): void {
  if (modulus(tau) === 0) return;
  const start = mark();
  const weights = complexZeros(A.cols, 1);
  addTransposeTimesVector(1, A.re, column(v.re, 0, 0), column(weights.re, 0, 0));
  addTransposeTimesVector(1, A.im, column(v.im, 0, 0), column(weights.re, 0, 0));
  addTransposeTimesVector(1, A.im, column(v.re, 0, 0), column(weights.im, 0, 0));
  addTransposeTimesVector(-1, A.re, column(v.im, 0, 0), column(weights.im, 0, 0));
  for (let j = 0; j < A.cols; j++) addColumn(A.rows, times(scaleByReal(tau, -1), weights.get(j, 0)), v, 0, A, j);
  release(start);
}

/** A ← A·(I − τ·v·vᴴ) */
function reflectColumns(v: ComplexView, tau: Complex, A: ComplexView): void {
  if (modulus(tau) === 0) return;
  const start = mark();
  const image = complexZeros(A.rows, 1);
  addTimesColumn(1, A, v, image);
  for (let j = 0; j < A.cols; j++)
    addColumn(A.rows, times(scaleByReal(tau, -1), conjugate(v.get(j, 0))), image, 0, A, j);
  release(start);
}

/** Reflector k acts from row k + offset on. Its v is column k of `vectors`. Q may have no columns. */
function expand(vectors: ComplexView, taus: ComplexView, offset: i32, Q: ComplexView): void {
  if (Q.cols === 0) return;
  setIdentity(Q.re);
  for (let k = taus.rows - 1; k >= 0; k--) {
    reflectRows(vectors.column(k + offset, k), taus.get(k, 0), Q.from(k + offset, k + offset));
  }
}

/** Zeroes column k of A below row `top`, and keeps the reflector as number k. */
function eliminateColumn(A: ComplexView, top: i32, k: i32, vectors: ComplexView, taus: ComplexView): void {
  taus.set(k, 0, makeReflector(A.column(top, k), vectors.column(top, k)));
  reflectRows(vectors.column(top, k), conjugate(taus.get(k, 0)), A.from(top, k + 1));
}

/** A = Q·R. A becomes R, and Q comes as zeros. */
export function factorComplexQr(A: ComplexView, Q: ComplexView): void {
  const taus = complexZeros(min(A.rows, A.cols), 1);
  const vectors = complexZeros(A.rows, taus.rows);
  for (let k = 0; k < taus.rows; k++) eliminateColumn(A, k, k, vectors, taus);
  expand(vectors, taus, 0, Q);
}

/** A = Q·H·Qᴴ. A becomes H, and Q comes as zeros. */
export function reduceComplexHessenberg(A: ComplexView, Q: ComplexView): void {
  const taus = complexZeros(max(0, A.rows - 1), 1);
  const vectors = complexZeros(A.rows, taus.rows);
  for (let k = 0; k < taus.rows; k++) {
    eliminateColumn(A, k + 1, k, vectors, taus);
    reflectColumns(vectors.column(k + 1, k), taus.get(k, 0), A.from(0, k + 1));
  }
  expand(vectors, taus, 1, Q);
}

/** A = U·B·Vᴴ, for no more columns than rows (Golub and Kahan). A becomes B, and U and V come as zeros. */
export function reduceComplexBidiagonal(A: ComplexView, U: ComplexView, V: ComplexView): void {
  const n = A.cols;
  const leftTaus = complexZeros(n, 1);
  const left = complexZeros(A.rows, n);
  const rightTaus = complexZeros(max(0, n - 1), 1);
  const right = complexZeros(n, n);
  const row = complexZeros(n, 1);
  for (let k = 0; k < n; k++) {
    eliminateColumn(A, k, k, left, leftTaus);
    if (k === n - 1) break;
    for (let j = k + 1; j < n; j++) row.set(j, 0, conjugate(A.get(k, j)));
    rightTaus.set(k, 0, makeReflector(row.column(k + 1, 0), right.column(k + 1, k)));
    for (let j = k + 1; j < n; j++) A.set(k, j, row.get(j, 0));
    reflectColumns(right.column(k + 1, k), rightTaus.get(k, 0), A.from(k + 1, k + 1));
  }
  expand(left, leftTaus, 0, U);
  expand(right, rightTaus, 1, V);
}
