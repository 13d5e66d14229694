import { column, mark, matrix, release, View } from "./memory";
import { addTimesVector } from "./product";
import { findMaxAbsEntry, scaleMatrix } from "./scaling";
import { getImaginaryPart, getBlockSize, getPrecedingBlockSize } from "./schur-blocks";
import { DIFFERENCE, solveSmallSylvester } from "./small-sylvester";
import { EPSILON } from "./vector";

// At a defective eigenvalue the vector grows at every step. With these bounds and a normalized T it stays finite.
const MIN_PIVOT: f64 = 1e-150;
const MAX_ENTRY: f64 = 1e20;

/** Moves the solved rows `top` to `bottom` of X to the right side of the rows above. */
function substituteUpwards(T: View, X: View, top: i32, bottom: i32): void {
  const coupling = T.block(0, top, top, bottom - top);
  for (let j = 0; j < X.cols; j++) addTimesVector(-1, coupling, column(X, top, j), column(X, 0, j));
}

/** Solves T·X = X·Λ, where Λ is the eigenvalue at k, or [a ω; −ω a] for a pair. */
function backSubstitute(T: View, k: i32, X: View): void {
  const size = X.cols;
  const value = matrix(size, size);
  value.set(0, 0, T.get(k, k));
  X.set(k, 0, 1);
  if (size === 2) {
    const omega = getImaginaryPart(T, k);
    value.set(0, 1, omega);
    value.set(1, 0, -omega);
    value.set(1, 1, T.get(k, k));
    const ratio = omega / T.get(k, k + 1);
    X.set(k, 0, 1 / max(1, abs(ratio)));
    X.set(k + 1, 1, ratio / max(1, abs(ratio)));
  }
  substituteUpwards(T, X, k, k + size);
  const floor = max(MIN_PIVOT, EPSILON * findMaxAbsEntry(value));
  const start = mark();
  for (let bottom = k; bottom > 0; bottom -= getPrecedingBlockSize(T, bottom)) {
    const top = bottom - getPrecedingBlockSize(T, bottom);
    const unknown = X.rowRange(top, bottom);
    solveSmallSylvester(DIFFERENCE, T.square(top, bottom), value, unknown, floor);
    if (findMaxAbsEntry(unknown) > MAX_ENTRY) scaleMatrix(1 / findMaxAbsEntry(unknown), X);
    substituteUpwards(T, X, top, bottom);
    release(start);
  }
}

/** Fills X, which starts as zeros, with the right eigenvectors of T. A pair gets a real and an imaginary part. */
export function computeTriangularEigenvectors(T: View, X: View): void {
  const start = mark();
  for (let k = 0; k < T.rows; k += getBlockSize(T, k)) {
    backSubstitute(T, k, X.columnRange(k, k + getBlockSize(T, k)));
    release(start);
  }
}
