// The Cholesky factorization, real and complex.
import { checkSquare } from "./argument-checks";
import { ComplexMatrix, Matrix } from "./matrix";
import { withWorkspace } from "./workspace";

const TASK = "the Cholesky factorisation";

/**
 * The upper triangular R with A = RᵀR, or undefined if A is not positive definite. It reads A's upper triangle.
 * @throws SsmError if `A` is not square or not finite.
 */
export function cholesky(A: Matrix): Matrix | undefined {
  checkSquare(A, TASK);
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    return kernels.factorCholesky(a) ? workspace.copyOut(a) : undefined;
  });
}

/**
 * The upper triangular R with RᴴR = A, or `undefined` when A is not positive definite. With each entry a + bi written
 * as the block [a −b; b a], R is still triangular, because its diagonal is real; so the real factorisation finds it.
 */
export function complexCholesky({ re, im, rows, cols }: ComplexMatrix): ComplexMatrix | undefined {
  const real = Matrix.build(2 * rows, 2 * cols, (i, j) => {
    const side = (i % 2) - (j % 2);
    return side === 0 ? re.get(i >> 1, j >> 1) : side * im.get(i >> 1, j >> 1);
  });
  const R = cholesky(real);
  if (!R) return undefined;
  return new ComplexMatrix(
    Matrix.build(rows, cols, (i, j) => R.get(2 * i, 2 * j)),
    Matrix.build(rows, cols, (i, j) => (i < j ? R.get(2 * i + 1, 2 * j) : 0)),
  );
}
