// Complex numbers and matrices. A matrix is two real views, so the real vector kernels serve it.
import { allocate, column, mark, release, countOperations, View, zeros } from "./memory";
import { addTimesVector } from "./product";
import { addMultiple, EPSILON, hypot } from "./vector";

/** A complex number is the SIMD pair (re, im), so it needs no memory. */
export type Complex = v128;

export function complex(re: f64, im: f64): Complex {
  return f64x2(re, im);
}

export function real(a: Complex): f64 {
  return f64x2.extract_lane(a, 0);
}

export function imaginary(a: Complex): f64 {
  return f64x2.extract_lane(a, 1);
}

export function modulus(a: Complex): f64 {
  return real(a) === 0 && imaginary(a) === 0 ? 0 : hypot(real(a), imaginary(a));
}

export function conjugate(a: Complex): Complex {
  return complex(real(a), -imaginary(a));
}

export function plus(a: Complex, b: Complex): Complex {
  return f64x2.add(a, b);
}

export function minus(a: Complex, b: Complex): Complex {
  return f64x2.sub(a, b);
}

export function scaleByReal(a: Complex, factor: f64): Complex {
  return f64x2.mul(a, f64x2.splat(factor));
}

export function divideByReal(a: Complex, divisor: f64): Complex {
  return f64x2.div(a, f64x2.splat(divisor));
}

export function times(a: Complex, b: Complex): Complex {
  return complex(real(a) * real(b) - imaginary(a) * imaginary(b), real(a) * imaginary(b) + imaginary(a) * real(b));
}

export function complexQuotient(a: Complex, b: Complex): Complex {
  const size = modulus(b);
  return divideByReal(times(a, conjugate(divideByReal(b, size))), size);
}

/** The root with a nonnegative real part; that of a negative number is on the upper imaginary axis. */
export function complexSqrt(a: Complex): Complex {
  const larger = sqrt(modulus(a) / 2 + abs(real(a)) / 2);
  if (larger === 0) return complex(0, 0);
  const smaller = abs(imaginary(a)) / (2 * larger);
  const sign: f64 = imaginary(a) < 0 ? -1 : 1;
  return real(a) >= 0 ? complex(larger, sign * smaller) : complex(smaller, sign * larger);
}

@unmanaged
export class ComplexView {
  re: View;
  im: View;

  @inline get rows(): i32 {
    return this.re.rows;
  }

  @inline get cols(): i32 {
    return this.re.cols;
  }

  @inline get(row: i32, col: i32): Complex {
    return complex(this.re.get(row, col), this.im.get(row, col));
  }

  @inline set(row: i32, col: i32, value: Complex): void {
    this.re.set(row, col, real(value));
    this.im.set(row, col, imaginary(value));
  }

  block(top: i32, left: i32, rows: i32, cols: i32): ComplexView {
    return complexView(this.re.block(top, left, rows, cols), this.im.block(top, left, rows, cols));
  }

  from(top: i32, left: i32): ComplexView {
    return this.block(top, left, this.rows - top, this.cols - left);
  }

  /** Column `col` from row `top` down, as a matrix. */
  column(top: i32, col: i32): ComplexView {
    return this.block(top, col, this.rows - top, 1);
  }
}

export function complexView(re: View, im: View): ComplexView {
  const result = changetype<ComplexView>(allocate(offsetof<ComplexView>()));
  result.re = re;
  result.im = im;
  return result;
}

export function complexZeros(rows: i32, cols: i32): ComplexView {
  return complexView(zeros(rows, cols), zeros(rows, cols));
}

/** Adds `factor` times the first `rows` entries of column `from` of X to column `to` of Y. */
export function addColumn(rows: i32, factor: Complex, X: ComplexView, from: i32, Y: ComplexView, to: i32): void {
  addMultiple(rows, real(factor), column(X.re, 0, from), column(Y.re, 0, to));
  addMultiple(rows, -imaginary(factor), column(X.im, 0, from), column(Y.re, 0, to));
  addMultiple(rows, real(factor), column(X.im, 0, from), column(Y.im, 0, to));
  addMultiple(rows, imaginary(factor), column(X.re, 0, from), column(Y.im, 0, to));
}

/** y += factor·A·x for columns x and y. Only as much of x is read as A has columns. */
export function addTimesColumn(factor: f64, A: ComplexView, x: ComplexView, y: ComplexView): void {
  addTimesVector(factor, A.re, column(x.re, 0, 0), column(y.re, 0, 0));
  addTimesVector(-factor, A.im, column(x.im, 0, 0), column(y.re, 0, 0));
  addTimesVector(factor, A.re, column(x.im, 0, 0), column(y.im, 0, 0));
  addTimesVector(factor, A.im, column(x.re, 0, 0), column(y.im, 0, 0));
}

// What back substitution gives for upper triangular complex matrices. A T without rows stands for the identity.

function getDiagonalEntry(T: ComplexView, k: i32): Complex {
  return T.rows > 0 ? T.get(k, k) : complex(1, 0);
}

/** Takes x[k] times column k of a·S + b·T from the entries of x above it. */
function removeColumn(a: Complex, S: ComplexView, b: Complex, T: ComplexView, k: i32, x: ComplexView): void {
  const weight = scaleByReal(x.get(k, 0), -1);
  addColumn(k, times(a, weight), S, k, x, 0);
  if (T.rows > 0) addColumn(k, times(b, weight), T, k, x, 0);
  countOperations(16 * f64(k));
}

/** One step of solving (a·S + b·T)·x = x in place. A pivot that has vanished is replaced by `minPivot`. */
function substitute(
  a: Complex,
  S: ComplexView,
  b: Complex,
  T: ComplexView,
  k: i32,
  x: ComplexView,
  minPivot: f64,
): void {
  const pivot = plus(times(a, S.get(k, k)), times(b, getDiagonalEntry(T, k)));
  x.set(k, 0, complexQuotient(x.get(k, 0), modulus(pivot) > minPivot * 1e-100 ? pivot : complex(minPivot, 0)));
  removeColumn(a, S, b, T, k, x);
}

/** Fills the zeros of X with the right eigenvectors of S − λT, which come scaled to about 1. */
export function computeComplexEigenvectors(S: ComplexView, T: ComplexView, X: ComplexView): void {
  for (let j = 0; j < S.cols; j++) {
    const x = X.column(0, j);
    const a = getDiagonalEntry(T, j);
    const b = scaleByReal(S.get(j, j), -1);
    x.set(j, 0, complex(1, 0));
    removeColumn(a, S, b, T, j, x);
    for (let k = j - 1; k >= 0; k--) {
      substitute(a, S, b, T, k, x, EPSILON * max(EPSILON, modulus(times(a, b))));
      const size = modulus(x.get(k, 0));
      if (size > 1e50) for (let i = 0; i <= j; i++) x.set(i, 0, divideByReal(x.get(i, 0), size));
    }
  }
}

/** Overwrites U with its principal square root (Björck and Hammarling). `minPivot` replaces a sum of two zero roots. */
export function computeComplexTriangularSqrt(U: ComplexView, minPivot: f64): void {
  const identity = complexZeros(0, 0);
  for (let j = 0; j < U.cols; j++) {
    const x = U.column(0, j);
    U.set(j, j, complexSqrt(U.get(j, j)));
    for (let k = j - 1; k >= 0; k--) substitute(complex(1, 0), U, U.get(j, j), identity, k, x, minPivot);
  }
}

/** X ← (I + weight·S)⁻¹·X for a triangular X. */
export function solveShiftedTriangular(weight: f64, S: ComplexView, X: ComplexView): void {
  const identity = complexZeros(0, 0);
  for (let j = 0; j < X.cols; j++) {
    const x = X.column(0, j);
    for (let k = j; k >= 0; k--) substitute(complex(weight, 0), S, complex(1, 0), identity, k, x, 0);
  }
}

/** Overwrites X with the solution of S·X·U + T·X·V = X, column by column. Here no factor may be left out. */
export function solveComplexSylvester(
  S: ComplexView,
  U: ComplexView,
  T: ComplexView,
  V: ComplexView,
  X: ComplexView,
): void {
  for (let j = 0; j < X.cols; j++) {
    const start = mark();
    const x = X.column(0, j);
    for (let term = 0; term < 2; term++) {
      const known = complexZeros(X.rows, 1);
      addTimesColumn(1, X.block(0, 0, X.rows, j), (term === 0 ? U : V).column(0, j), known);
      addTimesColumn(-1, term === 0 ? S : T, known, x);
    }
    for (let k = X.rows - 1; k >= 0; k--) substitute(U.get(j, j), S, V.get(j, j), T, k, x, 0);
    release(start);
  }
}
