// The real QZ algorithm (Moler and Stewart, "An algorithm for generalized matrix eigenvalue problems"), with Ward's
// single shift where the shifts are real. S and T come scaled to about 1.
import { allocate, column, countOperations, Vector, vector, View } from "./memory";
import { EPSILON, hypot, multiplyAdd, norm, TINY } from "./vector";

const MAX_SWEEPS_PER_EIGENVALUE = 300;

export function frobeniusNorm(A: View): f64 {
  let size: f64 = 0;
  for (let j = 0; j < A.cols; j++) size = hypot(size, norm(A.rows, column(A, 0, j)));
  return size;
}

/** Makes S upper Hessenberg, and keeps T upper triangular. */
export function reducePencil(S: View, T: View, Q: View, Z: View): void {
  const P = pencil(S, T, Q, Z);
  for (let j = 0; j < S.cols - 2; j++) {
    for (let i = S.rows - 2; i > j; i--) {
      P.eliminate(i, j);
      P.restoreTriangle(i, S.rows);
    }
  }
}

/**
 * Writes an eigenvalue of the 2×2 block at k to `value` as (re, im): that with im > 0, or the real one nearer to
 * the block's last diagonal ratio. The block is first shifted by its smaller ratio, against cancellation.
 */
function computeBlockEigenvalue(S: View, T: View, k: i32, value: Vector): void {
  const first = S.get(k, k) / T.get(k, k);
  const last = S.get(k + 1, k + 1) / T.get(k + 1, k + 1);
  const origin = abs(first) < abs(last) ? first : last;
  const below = S.get(k + 1, k) / (T.get(k, k) * T.get(k + 1, k + 1));
  const half = ((abs(first) < abs(last) ? last - first : first - last) - below * T.get(k, k + 1)) / 2;
  const coupling = below * (S.get(k, k + 1) - origin * T.get(k, k + 1));
  const discriminant = half * half + coupling;
  value[1] = discriminant < 0 ? sqrt(-discriminant) : 0;
  const far = discriminant < 0 ? half : half + copysign(sqrt(discriminant), half);
  const near = discriminant < 0 || far === 0 ? half : -coupling / far;
  value[0] = origin + (abs(origin + far - last) < abs(origin + near - last) ? far : near);
}

/** The first row of the unreduced block that ends at `high`. */
function findBlockStart(S: View, high: i32, negligible: f64): i32 {
  for (let k = high; k > 0; k--) {
    if (abs(S.get(k, k - 1)) > max(negligible, EPSILON * (abs(S.get(k, k)) + abs(S.get(k - 1, k - 1))))) continue;
    S.set(k, k - 1, 0);
    return k;
  }
  return 0;
}

/** Moves the zero at T(at, at) to the top of the block, where it splits off as an infinite eigenvalue. */
function deflateInfinite(P: Pencil, low: i32, at: i32, high: i32): void {
  const T = P.T;
  for (let k = at; k > low; k--) {
    setRotation(T.get(k - 1, k), T.get(k - 1, k - 1));
    P.rotateColumns(k, k - 1, min(k + 2, high + 1), k);
    T.set(k - 1, k - 1, 0);
    if (k < high) P.eliminate(k, k - 1);
  }
  P.eliminate(low, low);
}

function singleSweep(P: Pencil, low: i32, high: i32, shift: f64): void {
  setRotation(P.S.get(low, low) - shift * P.T.get(low, low), P.S.get(low + 1, low));
  P.rotateRows(low, low, low);
  for (let k = low; k < high; k++) {
    if (k > low) P.eliminate(k, k - 1);
    P.restoreTriangle(k, min(k + 3, high + 1));
  }
}

/** Starts from the first column of (M − re)² + im², with M = S·T⁻¹, and chases the bulge off the end. */
function doubleSweep(P: Pencil, low: i32, high: i32, re: f64, im: f64): void {
  const S = P.S;
  const T = P.T;
  const m11 = S.get(low, low) / T.get(low, low);
  const m21 = S.get(low + 1, low) / T.get(low, low);
  const m12 = (S.get(low, low + 1) - m11 * T.get(low, low + 1)) / T.get(low + 1, low + 1);
  const m22 = (S.get(low + 1, low + 1) - m21 * T.get(low, low + 1)) / T.get(low + 1, low + 1);
  const x = (m11 - re) * (m11 - re) + im * im + m12 * m21;
  const y = m21 * (m11 - re + (m22 - re));
  const z = (m21 * S.get(low + 2, low + 1)) / T.get(low + 1, low + 1);

  setRotation(y, z);
  P.rotateRows(low + 1, low, low + 1);
  P.restoreTriangle(low + 1, min(low + 4, high + 1));
  setRotation(x, z === 0 ? y : hypot(y, z));
  P.rotateRows(low, low, low);
  P.restoreTriangle(low, min(low + 4, high + 1));
  for (let k = low + 1; k < high; k++) {
    for (let row = min(k + 1, high - 1); row >= k; row--) {
      P.eliminate(row, k - 1);
      P.restoreTriangle(row, min(k + 4, high + 1));
    }
  }
}

/** The first row from `low` to `high` where T has a negligible diagonal entry, now set to 0; otherwise −1. */
function findInfinite(T: View, low: i32, high: i32, negligible: f64): i32 {
  for (let k = low; k <= high; k++) {
    if (abs(T.get(k, k)) > negligible) continue;
    T.set(k, k, 0);
    return k;
  }
  return -1;
}

/**
 * Takes a Hessenberg-triangular pencil to quasi-triangular form, in which only complex pairs have 2×2 blocks.
 * Eigenvalue k is (re[k] + i·im[k]) / beta[k]. False if it did not converge.
 */
export function iterateQz(S: View, T: View, Q: View, Z: View, re: Vector, im: Vector, beta: Vector): bool {
  const P = pencil(S, T, Q, Z);
  const sNoise = EPSILON * frobeniusNorm(S);
  const tNoise = max(TINY, 4 * EPSILON * frobeniusNorm(T));
  const shift = vector(2);
  for (let high = S.rows - 1, sweeps = 0; high >= 0;) {
    // Small entries are judged by their neighbours, which keeps small eigenvalues accurate, unless that stalls.
    const low = findBlockStart(S, high, sweeps < 30 ? TINY : sNoise);
    const infinite = findInfinite(T, low, high, tNoise);
    if (low === high) {
      re[high] = T.get(high, high) < 0 ? -S.get(high, high) : S.get(high, high);
      im[high] = 0;
      beta[high] = abs(T.get(high, high));
      high -= 1;
      sweeps = 0;
      continue;
    }
    if (infinite >= 0) {
      deflateInfinite(P, low, infinite, high);
      continue;
    }
    computeBlockEigenvalue(S, T, high - 1, shift);
    if (low === high - 1 && shift[1] > 0) {
      const size = sqrt(abs(T.get(low, low) * T.get(high, high)));
      for (let k = low; k <= high; k++) {
        re[k] = shift[0] * size;
        im[k] = (k === low ? shift[1] : -shift[1]) * size;
        beta[k] = size;
      }
      high -= 2;
      sweeps = 0;
      continue;
    }
    if (++sweeps > MAX_SWEEPS_PER_EIGENVALUE) return false;
    // An arbitrary shift breaks the symmetry on which the usual ones can cycle.
    const exceptionalShift = sweeps % 10 === 0 ? 0.75 * abs(S.get(high, high - 1) / T.get(high - 1, high - 1)) : 0;
    if (shift[1] === 0) singleSweep(P, low, high, shift[0] + exceptionalShift);
    else doubleSweep(P, low, high, shift[0] + exceptionalShift, shift[1]);
  }
  return true;
}

// A real pencil S − λT under rotations of neighbouring rows and columns, which keep Q·(S − λT)·Zᵀ as it was.

/** The current rotation takes a pair (x, y) to (cosine·x + sine·y, cosine·y − sine·x). */
let cosine: f64 = 1;
let sine: f64 = 0;

/**
 * By how much (c, s) is longer than 1. A length just above 1 rounds to 1 more often than one just below, so when T
 * is orthogonal, uncorrected rotations all err the same way and their errors add up.
 */
function computeExcessLength(c: f64, s: f64): f64 {
  const larger = max(abs(c), abs(s));
  const smaller = min(abs(c), abs(s));
  return ((larger - 1) * (larger + 1) + smaller * smaller) / 2;
}

/** Sets the current rotation to the one that maps (a, b) into (r, 0). */
export function setRotation(a: f64, b: f64): void {
  const length = hypot(a, b);
  // Subnormal numbers have too few digits to give an orthogonal rotation.
  if (b !== 0 && length < TINY) return setRotation(a / TINY, b / TINY);
  cosine = b === 0 ? 1 : a / length;
  sine = b === 0 ? 0 : b / length;
  const excess = computeExcessLength(cosine, sine);
  cosine -= cosine * excess;
  sine -= sine * excess;
}

/** Rotates rows `row` and `row + 1` from column `left` on. The two entries of a column are one SIMD pair. */
export function applyRowRotation(A: View, row: i32, left: i32): void {
  const straight = f64x2.splat(cosine);
  const crossed = f64x2(sine, -sine);
  const step = usize(A.across);
  for (let at = A.at(row, left), end = A.at(row, A.cols); at < end; at += step) {
    const pair = v128.load(at);
    v128.store(at, multiplyAdd(straight, pair, f64x2.mul(crossed, v128.shuffle<f64>(pair, pair, 1, 0))));
  }
}

function applyColumnRotation(A: View, first: i32, second: i32, rows: i32): void {
  const x = column(A, 0, first);
  const y = column(A, 0, second);
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(sine);
  const minusS = f64x2.neg(s);
  let i = 0;
  for (; i + 2 <= rows; i += 2) {
    const p = x.pair(i);
    const q = y.pair(i);
    x.setPair(i, multiplyAdd(s, q, f64x2.mul(c, p)));
    y.setPair(i, multiplyAdd(minusS, p, f64x2.mul(c, q)));
  }
  if (i < rows) {
    const p = x[i];
    x[i] = cosine * p + sine * y[i];
    y[i] = cosine * y[i] - sine * p;
  }
}

/** Q and Z may have no rows, when they are not requested. */
@unmanaged
export class Pencil {
  S: View;
  T: View;
  Q: View;
  Z: View;

  /** The current rotation on rows `row` and `row + 1`, which are zero left of `sLeft` in S and of `tLeft` in T. */
  rotateRows(row: i32, sLeft: i32, tLeft: i32): void {
    if (sine === 0) return;
    applyRowRotation(this.S, row, sLeft);
    applyRowRotation(this.T, row, tLeft);
    applyColumnRotation(this.Q, row, row + 1, this.Q.rows);
    countOperations(18 * f64(this.S.rows));
  }

  /** The same on two columns, which are zero from row `sBottom` down in S and from `tBottom` in T. */
  rotateColumns(first: i32, second: i32, sBottom: i32, tBottom: i32): void {
    if (sine === 0) return;
    applyColumnRotation(this.S, first, second, sBottom);
    applyColumnRotation(this.T, first, second, tBottom);
    applyColumnRotation(this.Z, first, second, this.Z.rows);
  }

  /** Zeroes T(k + 1, k) from the right. */
  restoreTriangle(k: i32, sBottom: i32): void {
    setRotation(this.T.get(k + 1, k + 1), this.T.get(k + 1, k));
    this.rotateColumns(k + 1, k, sBottom, k + 2);
    this.T.set(k + 1, k, 0);
  }

  /** Zeroes S(row + 1, col) from the left. */
  eliminate(row: i32, col: i32): void {
    setRotation(this.S.get(row, col), this.S.get(row + 1, col));
    this.rotateRows(row, col, row);
    this.S.set(row + 1, col, 0);
  }
}

export function pencil(S: View, T: View, Q: View, Z: View): Pencil {
  const result = changetype<Pencil>(allocate(offsetof<Pencil>()));
  result.S = S;
  result.T = T;
  result.Q = Q;
  result.Z = Z;
  return result;
}
