// The singular value decomposition: bidiagonal reduction, then QR iteration or divide and conquer.
import { diagonalizeBidiagonal } from "./bidiagonal-svd";
import { sharedRotation } from "./elementary-transforms";
import { applyReflectors, expandReflectors, factorQr, makeReflector } from "./householder";
import {
  clearBelow,
  column,
  cloneMatrix,
  copyDiagonal,
  mark,
  matrix,
  release,
  copyRow,
  setIdentity,
  Vector,
  vector,
  View,
  zeros,
} from "./memory";
import { addProduct, addTimesVector, addTransposeTimesVector } from "./product";
import { GRADED, mergeRankOne } from "./rank-one-merge";
import { divide, findMaxAbsIndex, findMaxAbs, roundDownToPowerOfTwo, scale, swap } from "./vector";

/** From this ratio of rows to columns, it pays to reduce to a square triangle first. */
const TALL = 1.6;

function sortValues(n: i32, values: Vector, U: View, V: View): void {
  for (let k = 0; k < n; k++) {
    const largest = k + findMaxAbsIndex(n - k, values.from(k));
    swap(1, values.from(k), values.from(largest));
    swap(U.rows, column(U, 0, k), column(U, 0, largest));
    swap(V.rows, column(V, 0, k), column(V, 0, largest));
    if (values[k] < 0) scale(V.rows, -1, column(V, 0, k));
    values[k] = abs(values[k]);
  }
}

function factorThroughBidiagonal(A: View, values: Vector, U: View, V: View): bool {
  const n = A.cols;
  const rights = matrix(n - 1, n - 1);
  const leftTaus = vector(n);
  const rightTaus = vector(n);
  reduceToBidiagonal(A, rights, leftTaus, rightTaus);
  for (let k = 0; k < n; k++) values[k] = A.get(k, k);
  const upper = copyDiagonal(rights);
  if (V.rows === 0) return diagonalizeBidiagonal(n, values, upper, U, V);
  setIdentity(V);
  if (isSuitableForDivideAndConquer(n, values, upper)) {
    setIdentity(U);
    if (!divideBidiagonal(values, upper, U.square(0, n), V)) return false;
    applyReflectors(A, leftTaus, U);
    applyReflectors(rights, rightTaus, V.from(1, 0));
    return true;
  }
  expandReflectors(A, leftTaus, U);
  expandReflectors(rights, rightTaus, V.from(1, 1));
  return diagonalizeBidiagonal(n, values, upper, U.columnRange(0, n), V);
}

/**
 * A = U·diag(values)·Vᵀ for an A no wider than tall, which is destroyed. U is square or shaped like A; U and V have
 * no rows if only the values are requested. Returns whether it converged.
 */
export function factorSvd(A: View, values: Vector, U: View, V: View): bool {
  const start = mark();
  const n = A.cols;
  let converged: bool;
  if (A.rows > TALL * n && n > 0) {
    const taus = vector(n);
    factorQr(A, taus);
    const R = cloneMatrix(A.square(0, n));
    clearBelow(R, 0);
    setIdentity(U);
    converged = factorSvd(R, values, U.block(0, 0, min(U.rows, n), n), V);
    if (U.rows > 0) applyReflectors(A, taus, U);
  } else {
    converged = n === 0 || factorThroughBidiagonal(A, values, U, V);
    sortValues(n, values, U, V);
  }
  release(start);
  return converged;
}

// Reduction to upper bidiagonal form by panels (Dongarra, Sorensen and Hammarling, "Block reduction of matrices to
// condensed forms for eigenvalue computations").

/** Steps to a panel; each adds two terms to the update. */
const STEPS = 16;

/** y −= factor·P·(Qᵀ·x), over the first `terms` columns of P and Q. */
function subtractLowRank(factor: f64, P: View, Q: View, terms: i32, x: Vector, y: Vector): void {
  const weights = vector(terms);
  addTransposeTimesVector(1, Q.columnRange(0, terms), x, weights);
  addTimesVector(-factor, P.columnRange(0, terms), weights, y);
}

function copyReflector(n: i32, stored: Vector, v: Vector): void {
  for (let i = 0; i < n; i++) v[i] = i === 0 ? 1 : stored[i];
}

/**
 * Reduces the first rows and columns of A. The rest waits, its true value being A − L·Rᵀ. Left reflectors are kept
 * in A, and right ones in the columns of `rights`.
 */
function reducePanel(A: View, rights: View, leftTaus: Vector, rightTaus: Vector): void {
  const start = mark();
  const m = A.rows;
  const n = A.cols;
  const steps = min(STEPS, n);
  const L = zeros(m, 2 * steps);
  const R = zeros(n, 2 * steps);
  for (let j = 0; j < steps; j++) {
    const terms = 2 * j;
    const x = column(A, j, j);
    addTimesVector(-1, L.block(j, 0, m - j, terms), copyRow(R, j), x);
    leftTaus[j] = makeReflector(m - j, x);
    const width = n - j - 1;
    if (width === 0) break;
    const u = column(L, j, terms);
    copyReflector(m - j, x, u);
    addTransposeTimesVector(leftTaus[j], A.from(j, j + 1), u, column(R, j + 1, terms));
    subtractLowRank(leftTaus[j], R.from(j + 1, 0), L.from(j, 0), terms, u, column(R, j + 1, terms));

    const row = column(rights, j, j);
    for (let k = 0; k < width; k++) row[k] = A.get(j, j + 1 + k);
    addTimesVector(-1, R.block(j + 1, 0, width, terms + 1), copyRow(L, j), row);
    rightTaus[j] = makeReflector(width, row);
    const v = column(R, j + 1, terms + 1);
    copyReflector(width, row, v);
    addTimesVector(rightTaus[j], A.from(j + 1, j + 1), v, column(L, j + 1, terms + 1));
    subtractLowRank(rightTaus[j], L.from(j + 1, 0), R.from(j + 1, 0), terms + 1, v, column(L, j + 1, terms + 1));
  }
  addProduct(-1, L.from(steps, 0), R.from(steps, 0).transposed, A.from(steps, steps));
  release(start);
}

/**
 * A = U·B·Vᵀ for an A no wider than tall. The diagonal of B and the reflectors of U overwrite A. The superdiagonal
 * and the reflectors of V, which leave the first row alone, fill the square `rights`, one smaller than A is wide.
 */
function reduceToBidiagonal(A: View, rights: View, leftTaus: Vector, rightTaus: Vector): void {
  const start = mark();
  for (let k = 0; k < A.cols; k += STEPS) {
    reducePanel(A.from(k, k), rights.from(k, k), leftTaus.from(k), rightTaus.from(k));
  }
  release(start);
}

// The SVD of a bidiagonal matrix by divide and conquer. Taking out one row leaves two smaller bidiagonal matrices, of
// which the upper has one column more than rows.

const MIN_DIVIDED = 48;

function findBidiagonalMaxAbs(n: i32, diagonal: Vector, upper: Vector): f64 {
  return max(findMaxAbs(n, diagonal), findMaxAbs(n - 1, upper));
}

/** Whether division is both faster than the QR iteration and, since no value is tiny, about as accurate. */
function isSuitableForDivideAndConquer(n: i32, diagonal: Vector, upper: Vector): bool {
  if (n < MIN_DIVIDED) return false;
  const threshold = GRADED * findBidiagonalMaxAbs(n, diagonal, upper);
  // The least of these bounds is within √n of the smallest singular value (Demmel and Kahan).
  let bound = abs(diagonal[0]);
  for (let k = 1; k < n && bound > threshold; k++) bound = abs(diagonal[k]) * (bound / (bound + abs(upper[k - 1])));
  return bound > threshold;
}

/** If V is one larger than U, the matrix has that extra column, and the last column of V ends as its null vector. */
function solveHalves(diagonal: Vector, upper: Vector, U: View, V: View): bool {
  const n = U.cols;
  if (n === 0) return true;
  const row = n / 2;
  const next = row + 1;
  if (!solveHalves(diagonal, upper, U.square(0, row), V.square(0, next))) return false;
  if (!solveHalves(diagonal.from(next), upper.from(next), U.from(next, next), V.from(next, next))) return false;
  const z = vector(V.cols);
  for (let j = 0; j < V.cols; j++) z[j] = j < next ? diagonal[row] * V.get(row, j) : upper[row] * V.get(next, j);
  if (V.cols > n) {
    z[row] = sharedRotation.annihilate(z[row], z[n]);
    sharedRotation.applyToVectors(V.rows, column(V, 0, row), column(V, 0, n));
  }
  return mergeRankOne(diagonal, z, row, U, V.columnRange(0, n));
}

/** Overwrites `diagonal` with the singular values, in no order, and the identities U and V with the vectors. */
function divideBidiagonal(diagonal: Vector, upper: Vector, U: View, V: View): bool {
  const start = mark();
  const n = U.cols;
  const unit = roundDownToPowerOfTwo(findBidiagonalMaxAbs(n, diagonal, upper));
  divide(n, diagonal, unit);
  divide(n - 1, upper, unit);
  const converged = solveHalves(diagonal, upper, U, V);
  scale(n, unit, diagonal);
  release(start);
  return converged;
}
