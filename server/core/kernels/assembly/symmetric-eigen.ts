// The symmetric eigenproblem, through tridiagonal form: by the implicit QR iteration with Wilkinson's shift if the
// matrix is small or graded, and otherwise by divide and conquer.
import { createDeferredTransforms, DeferredTransforms } from "./deferred-transforms";
import { sharedRotation } from "./elementary-transforms";
import { reduceToHessenberg } from "./hessenberg";
import { copyDiagonal, mark, release, setIdentity, countOperations, Vector, vector, View } from "./memory";
import { multiplyRight } from "./product";
import { GRADED, mergeRankOne } from "./rank-one-merge";
import { divide, EPSILON, hypot, findMaxAbs, roundDownToPowerOfTwo, scale } from "./vector";

const MAX_UNDIVIDED = 32;
const MAX_SWEEPS_PER_VALUE = 40;
const SWEEPS_PER_FLUSH = 32;
/** In a normalized matrix this is far below rounding, and the square of anything smaller underflows. */
const NEGLIGIBLE: f64 = 1e-150;

/** Chases from index `from` to index `to`, in either direction. Entry k of `off` joins k and k + 1. */
function sweep(diagonal: Vector, off: Vector, from: i32, to: i32, deferred: DeferredTransforms): void {
  const step = to > from ? 1 : -1;
  const ahead = off.from(step >> 1);
  const corner = ahead[to - step];
  const gap = (diagonal[to - step] - diagonal[to]) / 2;
  const shift = diagonal[to] - corner * (corner / (gap + copysign(hypot(gap, corner), gap)));
  let head = diagonal[from] - shift;
  let bulge = ahead[from];
  for (let k = from; k !== to; k += step) {
    const r = sharedRotation.annihilate(head, bulge);
    deferred.addRotation(sharedRotation, k, k + step);
    if (k !== from) ahead[k - step] = r;
    const mixed = sharedRotation.s * (diagonal[k + step] - diagonal[k]) + 2 * sharedRotation.c * ahead[k];
    diagonal[k] += sharedRotation.s * mixed;
    diagonal[k + step] -= sharedRotation.s * mixed;
    head = ahead[k] = sharedRotation.c * mixed - ahead[k];
    if (k + step === to) break;
    bulge = sharedRotation.s * ahead[k + step];
    ahead[k + step] *= sharedRotation.c;
  }
}

/** Overwrites `values` with the eigenvalues, in no order, and rotates the columns of V to match. */
function iterate(values: Vector, off: Vector, V: View): bool {
  const start = mark();
  const n = V.cols;
  const deferred = createDeferredTransforms(SWEEPS_PER_FLUSH * n);
  let last = n - 1;
  let previousFirst = n;
  let downwards = true;
  for (let sweeps = 0; last > 0 && sweeps < MAX_SWEEPS_PER_VALUE * n;) {
    // Across entries of wildly different sizes the bulge underflows; then small beside the whole is small enough.
    const stalled = sweeps > (MAX_SWEEPS_PER_VALUE * n) / 2;
    const floor = stalled ? EPSILON * max(findMaxAbs(n, values), findMaxAbs(n - 1, off)) : NEGLIGIBLE;
    let first = last;
    for (; first > 0; first--) {
      if (abs(off[first - 1]) <= floor + EPSILON * sqrt(abs(values[first - 1] * values[first]))) break;
    }
    if (first > 0) off[first - 1] = 0;
    if (first === last) {
      last--;
      continue;
    }
    // A graded block is swept from its large end.
    if (last < previousFirst) downwards = abs(values[first]) >= abs(values[last]);
    previousFirst = first;
    deferred.ensureCapacity(last - first, V);
    sweep(values, off, downwards ? first : last, downwards ? last : first, deferred);
    countOperations(50 * f64(last - first));
    sweeps++;
  }
  deferred.applyTo(V);
  release(start);
  return last <= 0;
}

/** The same for a V that starts as the identity. The matrix is two halves, plus a rank-one term that joins them. */
function divideAndConquer(values: Vector, off: Vector, V: View): bool {
  const n = V.cols;
  if (n <= MAX_UNDIVIDED) return iterate(values, off, V);
  const half = n / 2;
  const link = off[half - 1];
  values[half - 1] -= abs(link);
  values[half] -= abs(link);
  if (!divideAndConquer(values, off, V.square(0, half))) return false;
  if (!divideAndConquer(values.from(half), off.from(half), V.square(half, n))) return false;
  const z = vector(n);
  const weight = sqrt(abs(link));
  for (let j = 0; j < n; j++) z[j] = j < half ? weight * V.get(half - 1, j) : copysign(weight, link) * V.get(half, j);
  return mergeRankOne(values, z, -1, V.rowRange(0, 0), V);
}

/** A = V·diag(values)·Vᵀ, in no order, for a symmetric A, which is destroyed. Returns whether it converged. */
export function diagonalizeSymmetric(A: View, values: Vector, V: View): bool {
  const start = mark();
  const n = A.rows;
  reduceToHessenberg(A, V);
  const off = copyDiagonal(A.from(min(1, n), 0));
  let largest: f64 = 0;
  let smallest = Infinity;
  for (let k = 0; k < n; k++) {
    values[k] = A.get(k, k);
    largest = max(largest, abs(values[k]) + abs(off[k]));
    smallest = min(smallest, abs(values[k]) + abs(off[k]));
  }
  let converged: bool;
  if (n <= MAX_UNDIVIDED || smallest <= GRADED * largest) {
    converged = iterate(values, off, V);
  } else {
    const unit = roundDownToPowerOfTwo(largest);
    divide(n, values, unit);
    divide(n, off, unit);
    setIdentity(A);
    converged = divideAndConquer(values, off, A);
    scale(n, unit, values);
    multiplyRight(V, A);
  }
  release(start);
  return converged;
}
