import { SsmError } from "../base/errors";
import { checkRightHandSide, checkSquare } from "./argument-checks";
import { Matrix } from "./matrix";
import { withWorkspace } from "./workspace";

export interface TriangularOptions {
  /** Which triangle of T, as it is stored, to read. */
  readonly upper: boolean;
  readonly transposed?: boolean;
  /** Takes the diagonal to be ones, whatever is stored there. */
  readonly unitDiagonal?: boolean;
}

/**
 * X with T·X = B, or Tᵀ·X = B.
 * @throws SsmError if `T` is not square, not finite or singular, or if `B` has a different row count.
 */
export function solveTriangular(T: Matrix, B: Matrix, options: TriangularOptions): Matrix {
  const { upper, transposed = false, unitDiagonal = false } = options;
  checkSquare(T, "a triangular solve");
  checkRightHandSide(T, B);
  for (let k = 0; k < T.rows && !unitDiagonal; k++) {
    if (T.get(k, k) !== 0) continue;
    throw new SsmError("numeric", `the triangular matrix is singular: entry ${k + 1} of its diagonal is 0`);
  }
  return withWorkspace((workspace, kernels) => {
    const t = workspace.copyInFinite(T, "a triangular solve");
    const x = workspace.copyIn(B);
    kernels.solveTriangular(transposed ? kernels.transposedView(t) : t, x, upper !== transposed, unitDiagonal);
    return workspace.copyOut(x);
  });
}

/** The first `rows` rows of A, with zeros below the diagonal. */
export function getUpperTriangle(A: Matrix, rows = A.rows): Matrix {
  const result = new Matrix(rows, A.cols);
  for (let j = 0; j < A.cols; j++) {
    for (let i = 0; i < Math.min(j + 1, rows); i++) result.data[i + j * rows] = A.data[i + j * A.rows];
  }
  return result;
}
