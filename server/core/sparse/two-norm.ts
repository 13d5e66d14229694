import { emitWarning, throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { Random } from "../base/random";
import { combineLinearly, scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { sparseAssemble, sparseTranspose } from "./blocks";
import { sparseTransposeTimes } from "./product";
import { withValues, type SparseMatrix } from "./sparse-matrix";

const MAX_STEPS = 2048;
const TOLERANCE = 1e-13;

/** [Re −Im; Im Re], which has the same singular values. */
function toRealForm(A: SparseMatrix): SparseMatrix {
  if (!A.im) return A;
  const [re, im, minusIm] = [A.re, A.im, A.im.map((part) => -part)].map((values) => withValues(A, values));
  const parts = [re, minusIm, im, re].map((part, k) => ({ part, top: (k >> 1) * A.rows, left: (k & 1) * A.cols }));
  return sparseAssemble(2 * A.rows, 2 * A.cols, parts);
}

/** The largest eigenvalue of the symmetric tridiagonal matrix with these entries beside a zero diagonal, by bisection. */
function computeLargestEigenvalue(offDiagonal: readonly number[]): number {
  let low = Math.max(...offDiagonal);
  let high = 2 * low;
  while (high - low > 2 * Number.EPSILON * high) {
    const shift = (low + high) / 2;
    let pivot = shift;
    for (let k = 0; k < offDiagonal.length && pivot > 0; k++) pivot = shift - offDiagonal[k] * (offDiagonal[k] / pivot);
    if (pivot > 0) high = shift;
    else low = shift;
  }
  return (low + high) / 2;
}

/**
 * The largest singular value, by Golub–Kahan bidiagonalisation. The vectors may lose their orthogonality: that only
 * repeats values already found.
 */
export function sparseTwoNorm(matrix: SparseMatrix): number {
  const A = toRealForm(matrix);
  // Products along rows run in the kernels.
  const transposed = sparseTranspose(A);
  const random = new Random(1);
  const start = Matrix.build(A.cols, 1, () => random.normal());
  let [previous, current] = [new Matrix(A.rows, 1), scale(start, 1 / frobeniusNorm(start))];
  const offDiagonal = [0];
  let [estimate, change] = [0, 1];
  for (let step = 1; step <= MAX_STEPS; step++) {
    const image = sparseTransposeTimes(step % 2 === 1 ? transposed : A, current);
    const next = combineLinearly(1, image, -offDiagonal[step - 1], previous);
    offDiagonal.push(frobeniusNorm(next));
    if (offDiagonal[step] <= Number.EPSILON * offDiagonal[1]) return computeLargestEigenvalue(offDiagonal);
    [previous, current] = [current, scale(next, 1 / offDiagonal[step])];
    throwIfCancelled();
    if (step < 16 || !Number.isInteger(Math.log2(step))) continue;
    const better = computeLargestEigenvalue(offDiagonal);
    [estimate, change] = [better, 1 - estimate / better];
    if (change <= TOLERANCE) return estimate;
  }
  const errorDescription = `may be too low by about ${formatNumber(change, 1)} of itself`;
  emitWarning(
    "not-converged",
    `the 2-norm of this sparse matrix ${errorDescription}; the norms 1, Inf and "fro" are exact`,
  );
  return estimate;
}
