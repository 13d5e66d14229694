// Householder reflectors, and the QR factorizations built from them.
//
// Householder reflectors I − τ·v·vᵀ with v[0] = 1. A factorisation keeps each v in the entries that it zeroed.
// A panel of them multiplies out to I − V·T·Vᵀ with a triangular T (Schreiber and Van Loan, "A storage-efficient WY
// representation for products of Householder transformations").
import {
  column,
  cloneMatrix,
  mark,
  release,
  setIdentity,
  countOperations,
  Vector,
  vector,
  View,
  zeros,
} from "./memory";
import { addProduct, addTimesVector, addTransposeTimesVector, product } from "./product";
import { addMultiple, divide, dot, hypot, findMaxAbsIndex, norm, scale, swap, TINY } from "./vector";

/** Reflectors to a panel. */
export const PANEL = 32;

/** Returns τ of the reflector that takes x to β·e₁, and overwrites x with β and the rest of v. */
export function makeReflector(n: i32, x: Vector): f64 {
  const tail = norm(n - 1, x.from(1));
  if (tail === 0) return 0;
  const head = x[0];
  const beta = -copysign(hypot(head, tail), head);
  if (abs(beta) < TINY) {
    // Subnormal numbers have too few digits to give an orthogonal reflector.
    divide(n, x, TINY);
    const tau = makeReflector(n, x);
    x[0] *= TINY;
    return tau;
  }
  scale(n - 1, 1 / (head - beta), x.from(1));
  x[0] = beta;
  return (beta - head) / beta;
}

/** A ← (I − τ·v·vᵀ)·A. It takes v[0] to be 1, whatever is stored there. */
export function reflectRows(v: Vector, tau: f64, A: View): void {
  if (tau === 0) return;
  const tail = A.rows - 1;
  for (let j = 0; j < A.cols; j++) {
    const x = column(A, 0, j);
    const weight = tau * (x[0] + dot(tail, v.from(1), x.from(1)));
    x[0] -= weight;
    addMultiple(tail, -weight, v.from(1), x.from(1));
  }
  countOperations(4 * f64(A.rows) * A.cols);
}

/** A ← A·(I − τ·v·vᵀ), likewise. */
export function reflectColumns(v: Vector, tau: f64, A: View): void {
  if (tau === 0) return;
  const start = mark();
  const image = vector(A.rows);
  addMultiple(A.rows, 1, column(A, 0, 0), image);
  addTimesVector(1, A.from(0, 1), v.from(1), image);
  for (let j = 0; j < A.cols; j++) addMultiple(A.rows, j === 0 ? -tau : -tau * v[j], image, column(A, 0, j));
  release(start);
}

/** Fills column k of T, given in `overlaps` the products of reflector k with those before it. */
export function extendPanelFactor(T: View, k: i32, tau: f64, overlaps: Vector): void {
  addTimesVector(-tau, T.square(0, k), overlaps, column(T, 0, k));
  T.set(k, k, tau);
}

/** A ← Q·A or Qᵀ·A, where Q = I − V·T·Vᵀ. */
export function applyPanel(V: View, T: View, A: View, transposed: bool): void {
  const start = mark();
  addProduct(-1, V, product(transposed ? T.transposed : T, product(V.transposed, A)), A);
  release(start);
}

/** A ← Q·A or Qᵀ·A, where Q is the product of the few reflectors kept below the diagonal of `stored`. */
export function applyStoredPanel(stored: View, taus: Vector, A: View, transposed: bool): void {
  const start = mark();
  const count = stored.cols;
  if (A.cols < 16 || A.rows < 48) {
    for (let step = 0; step < count; step++) {
      const k = transposed ? step : count - 1 - step;
      reflectRows(column(stored, k, k), taus[k], A.from(k, 0));
    }
  } else {
    const V = cloneMatrix(stored);
    const T = zeros(count, count);
    for (let k = 0; k < count; k++) {
      for (let i = 0; i <= k; i++) V.set(i, k, i === k ? 1 : 0);
      const overlaps = vector(k);
      addTransposeTimesVector(1, V.block(k, 0, V.rows - k, k), column(V, k, k), overlaps);
      extendPanelFactor(T, k, taus[k], overlaps);
    }
    applyPanel(V, T, A, transposed);
  }
  release(start);
}

function applyPanelsBackwards(stored: View, taus: Vector, A: View, isIdentity: bool): void {
  const start = mark();
  const count = min(stored.rows, stored.cols);
  for (let k = ((count + PANEL - 1) / PANEL - 1) * PANEL; k >= 0; k -= PANEL) {
    const panel = stored.block(k, k, stored.rows - k, min(PANEL, count - k));
    applyStoredPanel(panel, taus.from(k), A.from(k, isIdentity ? k : 0), false);
  }
  release(start);
}

/** A ← Q·A, where Q is the product of the reflectors kept below the diagonal of `stored`. */
export function applyReflectors(stored: View, taus: Vector, A: View): void {
  applyPanelsBackwards(stored, taus, A, false);
}

/** Fills Q with the leading columns of that product. */
export function expandReflectors(stored: View, taus: Vector, Q: View): void {
  setIdentity(Q);
  applyPanelsBackwards(stored, taus, Q, true);
}

// Both factorisations overwrite A with R and, below the diagonal, the reflectors.

function eliminateColumn(A: View, k: i32): f64 {
  const tau = makeReflector(A.rows - k, column(A, k, k));
  reflectRows(column(A, k, k), tau, A.from(k, k + 1));
  return tau;
}

export function factorQr(A: View, taus: Vector): void {
  const start = mark();
  const steps = min(A.rows, A.cols);
  for (let k = 0; k < steps; k += PANEL) {
    const panel = A.block(k, k, A.rows - k, min(PANEL, steps - k));
    for (let j = 0; j < panel.cols; j++) taus[k + j] = eliminateColumn(panel, j);
    applyStoredPanel(panel, taus.from(k), A.from(k, k + panel.cols), true);
  }
  release(start);
}

/**
 * Takes the longest remaining column at each step; column k of R comes from column `order[k]`. A length is updated
 * until half its digits have cancelled, then measured again (Drmač and Bujanović, "On the failure of rank-revealing
 * QR factorization software").
 */
export function factorPivotedQr(A: View, taus: Vector, order: Vector): void {
  const start = mark();
  const lengths = vector(A.cols);
  const measured = vector(A.cols);
  for (let j = 0; j < A.cols; j++) {
    order[j] = j;
    lengths[j] = norm(A.rows, column(A, 0, j));
    measured[j] = lengths[j];
  }
  for (let k = 0; k < min(A.rows, A.cols); k++) {
    const longest = k + findMaxAbsIndex(A.cols - k, lengths.from(k));
    swap(A.rows, column(A, 0, k), column(A, 0, longest));
    swap(1, order.from(k), order.from(longest));
    lengths[longest] = lengths[k];
    measured[longest] = measured[k];
    taus[k] = eliminateColumn(A, k);
    for (let j = k + 1; j < A.cols; j++) {
      if (lengths[j] === 0) continue;
      const removed = A.get(k, j) / lengths[j];
      lengths[j] *= sqrt(max(0, (1 - removed) * (1 + removed)));
      if (lengths[j] > 1e-4 * measured[j]) continue;
      lengths[j] = norm(A.rows - k - 1, column(A, k + 1, j));
      measured[j] = lengths[j];
    }
  }
  release(start);
}
