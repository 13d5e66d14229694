// The single-shift QZ algorithm on a complex pencil S − λT, which keeps Q·(S − λT)·Zᴴ as it was. A T without rows
// stands for the identity; it is then the QR algorithm, and Z is not used. S and T come scaled to about 1.
import {
  complex,
  Complex,
  ComplexView,
  conjugate,
  imaginary,
  minus,
  modulus,
  complexQuotient,
  plus,
  real,
  scaleByReal,
  divideByReal,
  complexSqrt,
  times,
} from "./complex-view";
import { allocate, column, countOperations } from "./memory";
import { frobeniusNorm } from "./qz";
import { EPSILON, hypot, multiplyAdd, TINY } from "./vector";

const MAX_SWEEPS_PER_EIGENVALUE = 300;

@unmanaged
class ComplexPencil {
  S: ComplexView;
  T: ComplexView;
  Q: ComplexView;
  Z: ComplexView;

  t(row: i32, col: i32): Complex {
    return this.T.rows > 0 ? this.T.get(row, col) : complex(row === col ? 1 : 0, 0);
  }

  rotateRows(row: i32, sLeft: i32): void {
    applyRowRotation(this.S, row, sLeft);
    if (this.T.rows > 0) applyRowRotation(this.T, row, row);
    applyColumnRotation(this.Q, row, row + 1, this.Q.rows, true);
  }

  /** Zeroes T(row, col) from the right, with the next column. */
  eliminateInT(row: i32, col: i32, sBottom: i32): void {
    setRotation(this.T.get(row, col + 1), this.T.get(row, col));
    applyColumnRotation(this.S, col + 1, col, sBottom, false);
    applyColumnRotation(this.T, col + 1, col, row + 1, false);
    applyColumnRotation(this.Z, col + 1, col, this.Z.rows, false);
    this.T.set(row, col, complex(0, 0));
  }

  /** Follows a rotation of rows k and k + 1. */
  restoreTriangle(k: i32, sBottom: i32): void {
    if (this.T.rows > 0) this.eliminateInT(k + 1, k, sBottom);
    else applyColumnRotation(this.S, k, k + 1, sBottom, true);
  }

  /** Zeroes S(row + 1, col) from the left. */
  eliminate(row: i32, col: i32): void {
    setRotation(this.S.get(row, col), this.S.get(row + 1, col));
    this.rotateRows(row, col);
    this.S.set(row + 1, col, complex(0, 0));
  }
}

function computeRoundingLevel(A: ComplexView): f64 {
  return max(TINY, EPSILON * hypot(frobeniusNorm(A.re), frobeniusNorm(A.im)));
}

/** The first row of the unreduced block that ends at `high`. */
function findBlockStart(S: ComplexView, high: i32, negligible: f64): i32 {
  for (let k = high; k > 0; k--) {
    const neighbors = modulus(S.get(k, k)) + modulus(S.get(k - 1, k - 1));
    if (modulus(S.get(k, k - 1)) > max(negligible, EPSILON * neighbors)) continue;
    S.set(k, k - 1, complex(0, 0));
    return k;
  }
  return 0;
}

/** If T has a negligible diagonal entry in the block, splits an infinite eigenvalue off its top. */
function deflateInfinite(P: ComplexPencil, low: i32, high: i32, negligible: f64): bool {
  let at = low;
  while (at <= high && modulus(P.T.get(at, at)) > negligible) at++;
  if (at > high) return false;
  P.T.set(at, at, complex(0, 0));
  for (let k = at; k > low; k--) {
    P.eliminateInT(k - 1, k - 1, min(k + 2, high + 1));
    if (k < high) P.eliminate(k, k - 1);
  }
  if (low < high) P.eliminate(low, low);
  return low < high;
}

/** Wilkinson's shift: the eigenvalue of the 2×2 block at k that is nearer to its last diagonal ratio. */
function computeWilkinsonShift(P: ComplexPencil, k: i32): Complex {
  const S = P.S;
  const last = complexQuotient(S.get(k + 1, k + 1), P.t(k + 1, k + 1));
  const below = complexQuotient(S.get(k + 1, k), times(P.t(k, k), P.t(k + 1, k + 1)));
  const half = scaleByReal(
    minus(minus(complexQuotient(S.get(k, k), P.t(k, k)), last), times(below, P.t(k, k + 1))),
    0.5,
  );
  const coupling = times(below, minus(S.get(k, k + 1), times(last, P.t(k, k + 1))));
  const root = complexSqrt(plus(times(half, half), coupling));
  const far = modulus(plus(half, root)) > modulus(minus(half, root)) ? plus(half, root) : minus(half, root);
  return modulus(far) === 0 ? last : minus(last, complexQuotient(coupling, far));
}

function sweep(P: ComplexPencil, low: i32, high: i32, shift: Complex): void {
  setRotation(minus(P.S.get(low, low), times(shift, P.t(low, low))), P.S.get(low + 1, low));
  P.rotateRows(low, low);
  for (let k = low; k < high; k++) {
    if (k > low) P.eliminate(k, k - 1);
    P.restoreTriangle(k, min(k + 3, high + 1));
  }
}

/** Makes S triangular. T must be triangular already, and S Hessenberg if T is the identity. False if it fails. */
export function iterateComplexQz(S: ComplexView, T: ComplexView, Q: ComplexView, Z: ComplexView): bool {
  const P = changetype<ComplexPencil>(allocate(offsetof<ComplexPencil>()));
  P.S = S;
  P.T = T;
  P.Q = Q;
  P.Z = Z;
  for (let j = 0; j < T.rows - 2; j++) {
    for (let i = S.rows - 2; i > j; i--) {
      P.eliminate(i, j);
      P.restoreTriangle(i, S.rows);
    }
  }

  const sNoise = computeRoundingLevel(S);
  const tNoise = 4 * computeRoundingLevel(T);
  for (let high = S.rows - 1, sweeps = 0; high >= 0;) {
    const low = findBlockStart(S, high, sweeps < 30 ? TINY : sNoise);
    if (T.rows > 0 && deflateInfinite(P, low, high, tNoise)) continue;
    if (low === high) {
      high -= 1;
      sweeps = 0;
      continue;
    }
    if (++sweeps > MAX_SWEEPS_PER_EIGENVALUE) return false;
    // An arbitrary shift breaks the symmetry on which the usual ones can cycle.
    const exceptionalShift =
      sweeps % 10 === 0 ? modulus(complexQuotient(S.get(high, high - 1), P.t(high - 1, high - 1))) : 0;
    sweep(
      P,
      low,
      high,
      plus(computeWilkinsonShift(P, high - 1), complex(0.75 * exceptionalShift, 0.25 * exceptionalShift)),
    );
  }
  return true;
}

// The current complex rotation takes a pair (x, y) to (c·x + s·y, c·y − s̄·x), with a real c.

let cosine: f64 = 1;
let sineRe: f64 = 0;
let sineIm: f64 = 0;

function phase(a: Complex): Complex {
  const size = modulus(a);
  if (size === 0) return complex(1, 0);
  // Subnormal numbers have too few digits to give a modulus of 1.
  return size < TINY ? phase(divideByReal(a, TINY)) : divideByReal(a, size);
}

/** Sets the current rotation to the one that maps (a, b) into (r, 0). */
export function setRotation(a: Complex, b: Complex): void {
  const length = hypot(modulus(a), modulus(b));
  if (length > 0 && length < TINY) return setRotation(divideByReal(a, TINY), divideByReal(b, TINY));
  const sine = length === 0 ? b : times(phase(a), conjugate(divideByReal(b, length)));
  cosine = length === 0 ? 1 : modulus(a) / length;
  sineRe = real(sine);
  sineIm = imaginary(sine);
}

/** Rotates rows `row` and `row + 1` from column `left` on. The two entries of a column are one SIMD pair. */
export function applyRowRotation(A: ComplexView, row: i32, left: i32): void {
  if (sineRe === 0 && sineIm === 0) return;
  const c = f64x2.splat(cosine);
  const along = f64x2(sineRe, -sineRe);
  const across = f64x2.splat(sineIm);
  const back = f64x2.neg(across);
  const step = usize(A.re.across);
  for (let p = A.re.at(row, left), q = A.im.at(row, left), j = A.cols - left; j > 0; j--, p += step, q += step) {
    const re = v128.load(p);
    const im = v128.load(q);
    const otherRe = v128.shuffle<f64>(re, re, 1, 0);
    const otherIm = v128.shuffle<f64>(im, im, 1, 0);
    v128.store(p, multiplyAdd(back, otherIm, multiplyAdd(along, otherRe, f64x2.mul(c, re))));
    v128.store(q, multiplyAdd(across, otherRe, multiplyAdd(along, otherIm, f64x2.mul(c, im))));
  }
  countOperations(60 * f64(A.cols));
}

/** Rotates two columns down to row `rows`. With `adjoint` it uses s̄ for s, which undoes `applyRowRotation` in a product. */
export function applyColumnRotation(A: ComplexView, first: i32, second: i32, rows: i32, adjoint: bool): void {
  if (sineRe === 0 && sineIm === 0) return;
  const sine = complex(sineRe, adjoint ? -sineIm : sineIm);
  const c = f64x2.splat(cosine);
  const sRe = f64x2.splat(real(sine));
  const sIm = f64x2.splat(imaginary(sine));
  const minusRe = f64x2.neg(sRe);
  const minusIm = f64x2.neg(sIm);
  const xRe = column(A.re, 0, first);
  const xIm = column(A.im, 0, first);
  const yRe = column(A.re, 0, second);
  const yIm = column(A.im, 0, second);
  let i = 0;
  for (; i + 2 <= rows; i += 2) {
    const pRe = xRe.pair(i);
    const pIm = xIm.pair(i);
    const qRe = yRe.pair(i);
    const qIm = yIm.pair(i);
    xRe.setPair(i, multiplyAdd(minusIm, qIm, multiplyAdd(sRe, qRe, f64x2.mul(c, pRe))));
    xIm.setPair(i, multiplyAdd(sIm, qRe, multiplyAdd(sRe, qIm, f64x2.mul(c, pIm))));
    yRe.setPair(i, multiplyAdd(minusIm, pIm, multiplyAdd(minusRe, pRe, f64x2.mul(c, qRe))));
    yIm.setPair(i, multiplyAdd(sIm, pRe, multiplyAdd(minusRe, pIm, f64x2.mul(c, qIm))));
  }
  if (i < rows) {
    const x = A.get(i, first);
    const y = A.get(i, second);
    A.set(i, first, plus(scaleByReal(x, cosine), times(sine, y)));
    A.set(i, second, minus(scaleByReal(y, cosine), times(conjugate(sine), x)));
  }
}
