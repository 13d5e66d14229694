// Argument checks of the decompositions. `task` names the computation in messages, as in "the Schur form".
import { SsmError } from "../base/errors";
import { formatNumber, formatSize } from "../base/format";
import { ComplexMatrix, type Matrix } from "./matrix";

export function checkFinite(A: Matrix, task: string): void {
  for (let k = 0; k < A.data.length; k++) {
    if (Number.isFinite(A.data[k])) continue;
    const location = `row ${(k % A.rows) + 1}, column ${Math.floor(k / A.rows) + 1}`;
    throw new SsmError(
      "argument",
      `${task} needs finite numbers, but the matrix has ${formatNumber(A.data[k])} in ${location}`,
    );
  }
}

export function checkSquare(A: Matrix, task: string): void {
  if (A.rows !== A.cols) throw new SsmError("shape", `${task} needs a square matrix, but this one is ${formatSize(A)}`);
}

export function checkRightHandSide(A: Pick<Matrix, "rows" | "cols">, B: Pick<Matrix, "rows" | "cols">): void {
  if (A.rows === B.rows) return;
  throw new SsmError(
    "shape",
    `the matrix is ${formatSize(A)} and the right side ${formatSize(B)}; their rows must match`,
  );
}

export function createConvergenceError(task: string, A: Matrix): SsmError {
  return new SsmError("numeric", `${task} of this ${formatSize(A)} matrix did not converge; try rescaling it`);
}

export function checkFiniteComplex(A: ComplexMatrix, task: string): void {
  checkFinite(A.re, task);
  checkFinite(A.im, task);
}
