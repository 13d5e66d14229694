// Reorders a quasi-triangular pencil by swapping neighbouring blocks (Kågström, "A direct method for reordering
// eigenvalues in the generalized real Schur form of a regular matrix pair").
import { clear, column, cloneMatrix, mark, release, Vector, vector, View, zeros } from "./memory";
import { setRotation, frobeniusNorm, pencil, Pencil, applyRowRotation } from "./qz";
import { addMultiple, EPSILON, findMaxAbsIndex, swap, TINY } from "./vector";

/** Overwrites x with M⁻¹x, by elimination with row pivoting. A zero pivot is taken to be ε. */
function solveSmall(M: View, x: Vector): void {
  const n = M.rows;
  for (let k = 0; k < n; k++) {
    const pivot = k + findMaxAbsIndex(n - k, column(M, k, k));
    for (let j = k; j < n; j++) swap(1, column(M, k, j), column(M, pivot, j));
    swap(1, x.from(k), x.from(pivot));
    if (abs(M.get(k, k)) < EPSILON * EPSILON) M.set(k, k, EPSILON);
    const below = column(M, k + 1, k);
    for (let j = k + 1; j < n; j++) addMultiple(n - k - 1, -M.get(k, j) / M.get(k, k), below, column(M, k + 1, j));
    addMultiple(n - k - 1, -x[k] / M.get(k, k), below, x.from(k + 1));
  }
  for (let k = n - 1; k >= 0; k--) {
    x[k] /= M.get(k, k);
    addMultiple(k, -x[k], column(M, 0, k), x);
  }
}

/** The entries of R, then of L, with M₁₁·R − L·M₂₂ = −M₁₂ for both M = S and M = T. M₁₁ has p rows. */
function solveCoupling(S: View, T: View, p: i32): Vector {
  const q = S.rows - p;
  const system = zeros(2 * p * q, 2 * p * q);
  const x = vector(2 * p * q);
  for (let half = 0; half < 2; half++) {
    const M = half === 0 ? S : T;
    const size = max(TINY, frobeniusNorm(M));
    for (let j = 0; j < q; j++) {
      for (let i = 0; i < p; i++) {
        const row = half * p * q + i + j * p;
        for (let k = 0; k < p; k++) system.set(row, k + j * p, M.get(i, k) / size);
        for (let k = 0; k < q; k++) system.set(row, p * q + i + k * p, -M.get(p + k, p + j) / size);
        x[row] = -M.get(i, p + j) / size;
      }
    }
  }
  solveSmall(system, x);
  return x;
}

/** Rotates the rows, or the columns, from `at` so that the span of [X; I] comes first. X is p×q. */
function rotateSubspaceToFront(P: Pencil, at: i32, p: i32, q: i32, X: Vector, rows: bool): void {
  const basis = zeros(p + q, q);
  for (let j = 0; j < q; j++) {
    for (let i = 0; i < p; i++) basis.set(i, j, X[i + j * p]);
    basis.set(p + j, j, 1);
  }
  for (let j = 0; j < q; j++) {
    for (let i = p + j - 1; i >= j; i--) {
      setRotation(basis.get(i, j), basis.get(i + 1, j));
      applyRowRotation(basis, i, j);
      if (rows) P.rotateRows(at + i, at, at);
      else P.rotateColumns(at + i, at + i + 1, at + p + q, at + p + q);
    }
  }
}

function exchange(P: Pencil, at: i32, p: i32, q: i32, coupling: Vector): void {
  rotateSubspaceToFront(P, at, p, q, coupling, false);
  rotateSubspaceToFront(P, at, p, q, coupling.from(p * q), true);
}

/** Swaps the block of p rows at `at` with the next, of q rows. It is tried on a copy first, and may be rejected. */
function swapBlocks(P: Pencil, at: i32, p: i32, q: i32): bool {
  const trial = pencil(
    cloneMatrix(P.S.square(at, at + p + q)),
    cloneMatrix(P.T.square(at, at + p + q)),
    zeros(0, 4),
    zeros(0, 4),
  );
  const firstIsInfinite = p === 1 && trial.T.get(0, 0) === 0;
  const secondIsInfinite = q === 1 && trial.T.get(p, p) === 0;
  const coupling = solveCoupling(trial.S, trial.T, p);
  exchange(trial, 0, p, q, coupling);
  for (let half = 0; half < 2; half++) {
    const M = half === 0 ? trial.S : trial.T;
    if (!(frobeniusNorm(M.block(q, 0, p, q)) <= 100 * EPSILON * frobeniusNorm(M))) return false;
  }

  exchange(P, at, p, q, coupling);
  clear(P.S.block(at + q, at, p, q));
  clear(P.T.block(at + q, at, p, q));
  if (q === 2) P.restoreTriangle(at, at + 2);
  if (p === 2) P.restoreTriangle(at + q, at + q + 2);
  if (firstIsInfinite) P.T.set(at + q, at + q, 0);
  if (secondIsInfinite) P.T.set(at, at, 0);
  return true;
}

/** Moves to the top the blocks whose first row has `leading` ≠ 0. Returns their rows, or −1 if a swap is rejected. */
export function reorderPencil(S: View, T: View, Q: View, Z: View, leading: Vector): i32 {
  const P = pencil(S, T, Q, Z);
  let reorderedCount = 0;
  for (let k = 0; k < S.rows; k++) {
    const size = k + 1 < S.rows && S.get(k + 1, k) !== 0 ? 2 : 1;
    const first = k;
    k += size - 1;
    if (leading[first] === 0) continue;
    for (let at = first; at > reorderedCount;) {
      const above = at - 2 >= reorderedCount && S.get(at - 1, at - 2) !== 0 ? 2 : 1;
      const start = mark();
      at -= above;
      if (!swapBlocks(P, at, above, size)) return -1;
      release(start);
    }
    reorderedCount += size;
  }
  return reorderedCount;
}
