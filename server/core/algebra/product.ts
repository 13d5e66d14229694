import { SsmError } from "../base/errors";
import { formatCount, formatSize } from "../base/format";
import { adjoint, transpose as realTranspose } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { multiplyComplex, times } from "../dense/product";
import { sparseTranspose } from "../sparse/blocks";
import { denseTimesSparse, sparseKronecker, sparseProduct, sparseTimesDense } from "../sparse/product";
import { toSparse, withValues } from "../sparse/sparse-matrix";
import { applyBinary, zipEntries } from "./entries";
import { getEntry, isScalar, mapRealAndImaginary, toRealIfPossible, type Numeric } from "./numeric";
import { PRODUCT } from "./scalar-functions";

/**
 * A·B. It is sparse when both are, or when one is and the other is a scalar.
 * @throws SsmError if neither is a scalar and the inner dimensions differ.
 */
export function multiply(A: Numeric, B: Numeric): Numeric {
  if (isScalar(A) || isScalar(B)) return zipEntries(PRODUCT, A, B);
  if (A.cols !== B.rows) {
    const reason = `the first has ${formatCount(A.cols, "column")} and the second ${formatCount(B.rows, "row")}`;
    const hint = A.rows === B.rows && A.cols === B.cols ? "; .* multiplies entry by entry" : "";
    throw new SsmError("shape", `cannot multiply a ${formatSize(A)} by a ${formatSize(B)} matrix: ${reason}${hint}`);
  }
  if (A.kind === "sparse") return B.kind === "sparse" ? sparseProduct(A, B) : toRealIfPossible(sparseTimesDense(A, B));
  if (B.kind === "sparse") return toRealIfPossible(denseTimesSparse(A, B));
  return A.kind === "matrix" && B.kind === "matrix" ? times(A, B) : toRealIfPossible(multiplyComplex(A, B));
}

export function transpose(A: Numeric, conjugate: boolean): Numeric {
  if (A.kind !== "sparse")
    return conjugate && A.kind === "complex" ? adjoint(A) : mapRealAndImaginary(A, realTranspose);
  const flipped = sparseTranspose(A);
  const im = conjugate ? flipped.im?.map((part) => 0 - part) : flipped.im;
  return withValues(flipped, flipped.re, im);
}

/** The block matrix of A(i, j)·B. It is sparse when either is. */
export function kronecker(A: Numeric, B: Numeric): Numeric {
  if (A.kind === "sparse" || B.kind === "sparse") return sparseKronecker(toSparse(A), toSparse(B));
  const [rows, cols] = [A.rows * B.rows, A.cols * B.cols];
  if (A.kind === "matrix" && B.kind === "matrix") {
    return Matrix.build(
      rows,
      cols,
      (i, j) => A.get((i / B.rows) | 0, (j / B.cols) | 0) * B.get(i % B.rows, j % B.cols),
    );
  }
  return toRealIfPossible(
    ComplexMatrix.build(rows, cols, (i, j) =>
      applyBinary(PRODUCT, getEntry(A, (i / B.rows) | 0, (j / B.cols) | 0), getEntry(B, i % B.rows, j % B.cols)),
    ),
  );
}
