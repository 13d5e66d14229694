import { Random } from "../../server/core/base/random";
import { shiftDiagonal } from "../../server/core/dense/entrywise";
import { Matrix } from "../../server/core/dense/matrix";

export function createRandomMatrix(rows: number, cols = rows, seed = 1): Matrix {
  const random = new Random(seed);
  return Matrix.build(rows, cols, () => random.normal());
}

/** Dense, with its eigenvalues spread over a disc of radius about √n just left of the imaginary axis. */
export const createStableMatrix = (n: number, seed = 1): Matrix =>
  shiftDiagonal(createRandomMatrix(n, n, seed), -1.2 * Math.sqrt(n));
