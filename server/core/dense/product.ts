// Dense matrix products, real and complex.
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { formatSize } from "../base/format";
import { minus, plus } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import { withWorkspace } from "./workspace";

/** Up to this many multiplications, a plain loop ends before the factors could be copied to the kernels. */
const SMALL_PRODUCT = 400;

/** A matrix or its transpose: entry (i, j) is `matrix.data[i * down + j * across]`. */
interface Factor {
  readonly matrix: Matrix;
  readonly transposed: boolean;
  readonly rows: number;
  readonly cols: number;
  readonly down: number;
  readonly across: number;
}

function toFactor(matrix: Matrix, transposed: boolean): Factor {
  const { rows, cols } = matrix;
  return transposed
    ? { matrix, transposed, rows: cols, cols: rows, down: rows, across: 1 }
    : { matrix, transposed, rows, cols, down: 1, across: rows };
}

function multiplySmall(A: Factor, B: Factor): Matrix {
  const result = new Matrix(A.rows, B.cols);
  const a = A.matrix.data;
  const b = B.matrix.data;
  for (let j = 0, at = 0; j < B.cols; j++) {
    countOperations(A.rows * A.cols);
    for (let i = 0; i < A.rows; i++) {
      let sum = 0;
      for (let k = 0; k < A.cols; k++) sum += a[i * A.down + k * A.across] * b[k * B.down + j * B.across];
      result.data[at++] = sum;
    }
  }
  return result;
}

function multiplyFactors(A: Factor, B: Factor): Matrix {
  if (A.cols !== B.rows) {
    throw new SsmError("shape", `cannot multiply ${formatSize(A)} by ${formatSize(B)}: the inner sizes must match`);
  }
  if (A.rows * A.cols * B.cols <= SMALL_PRODUCT) return multiplySmall(A, B);
  return withWorkspace((workspace, kernels) => {
    const result = workspace.zeros(A.rows, B.cols);
    const a = workspace.copyIn(A.matrix);
    const b = B.matrix === A.matrix ? a : workspace.copyIn(B.matrix);
    // 0·Inf must give NaN, so zeros are skipped only among finite numbers. Up to three columns skip nothing.
    const skipZeros = B.cols > 3 && kernels.isFiniteMatrix(a) === 1 && kernels.isFiniteMatrix(b) === 1;
    const left = A.transposed ? kernels.transposedView(a) : a;
    const right = B.transposed ? kernels.transposedView(b) : b;
    kernels.addAnyProduct(1, left, right, result, skipZeros);
    return workspace.copyOut(result);
  });
}

/**
 * A·B·…, from the left, except that A·(B·C) is used where it is cheaper.
 * @throws SsmError if the inner dimensions differ.
 */
export function times(A: Matrix, B: Matrix, ...more: Matrix[]): Matrix {
  if (more.length === 0) return multiplyFactors(toFactor(A, false), toFactor(B, false));
  const [C, ...rest] = more;
  const leftFirst = A.rows * B.cols * (A.cols + C.cols) <= B.rows * C.cols * (B.cols + A.rows);
  return leftFirst ? times(times(A, B), C, ...rest) : times(A, times(B, C), ...rest);
}

/** Aᵀ·B */
export const transposeTimes = (A: Matrix, B: Matrix): Matrix => multiplyFactors(toFactor(A, true), toFactor(B, false));

/** A·Bᵀ */
export const timesTranspose = (A: Matrix, B: Matrix): Matrix => multiplyFactors(toFactor(A, false), toFactor(B, true));

/** Four real products, or two when one factor is real. Three would lose the accuracy of a small imaginary part. */
export function multiplyComplex(A: ComplexMatrix | Matrix, B: ComplexMatrix | Matrix): ComplexMatrix {
  if (A.kind === "matrix") {
    if (B.kind === "matrix") return new ComplexMatrix(times(A, B));
    return new ComplexMatrix(times(A, B.re), times(A, B.im));
  }
  if (B.kind === "matrix") return new ComplexMatrix(times(A.re, B), times(A.im, B));
  return new ComplexMatrix(minus(times(A.re, B.re), times(A.im, B.im)), plus(times(A.re, B.im), times(A.im, B.re)));
}
