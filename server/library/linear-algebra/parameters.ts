import { isFiniteNumeric, type Numeric } from "../../core/algebra/numeric";
import { createDiagonalMatrix } from "../../core/algebra/patterns";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import type { OutputContext } from "../../runtime/declaration";
import { asNumeric } from "../../runtime/values";
import { denseMatrix, numeric, refine } from "../parameters";

/** Real or complex; a sparse matrix is filled in. */
export const finiteDense = refine(denseMatrix, "a matrix without NaN or Inf", isFiniteNumeric);

/** As it is stored. */
export const finiteNumeric = refine(numeric, finiteDense.typeDescription, isFiniteNumeric);

/** The argument of that name, which must be square. */
export function checkSquareArgument<T extends Numeric>(A: T, name = "A"): T {
  if (A.rows === A.cols) return A;
  throw new SsmError("shape", `${name} must be square, but it is ${formatSize(A)}`, name);
}

/** The eigenvectors and the diagonal matrix of eigenvalues. A single target takes the eigenvalues as a column. */
export const EIGEN_OUTPUTS = {
  V: ({ main, outputCount, getDetail }: OutputContext<unknown>) => (outputCount === 1 ? main : getDetail("vectors")),
  D: ({ main }: OutputContext<unknown>) => createDiagonalMatrix(asNumeric(main) as Numeric, 0),
};
