// Eigenvalues of matrices too large to be dense.
import { isComplex, toRealIfPossible } from "../../core/algebra/numeric";
import { findLargestEigenpairs, findNearestEigenpairs } from "../../core/analysis/large/eigenvalues";
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { selectColumns } from "../../core/dense/blocks";
import { normalizeColumns } from "../../core/dense/complex-schur";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { toSparse } from "../../core/sparse/sparse-matrix";
import type { Pencil } from "../../core/systems/shifted-solver";
import type { StateMatrix } from "../../core/systems/state-space";
import { define, option, optional, required, type LibraryPart, type ParameterType } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { complexNumber, positiveInteger, refine } from "../parameters";
import { checkSquareArgument, EIGEN_OUTPUTS, finiteNumeric } from "./parameters";
import * as z from "../../core/base/complex";

export const realStored = refine(
  finiteNumeric,
  "a real matrix without NaN or Inf",
  (A) => !isComplex(A),
) as ParameterType<StateMatrix>;

const E = option(realStored, "The mass matrix, the identity by default. It may be singular.");

export function toPencil(A: StateMatrix, E?: StateMatrix): Pencil {
  checkSquareArgument(A);
  if (!E || (E.rows === A.rows && E.cols === A.cols)) return { A, E };
  throw new SsmError("shape", `E must be ${formatSize(A)} like A, but it is ${formatSize(E)}`, "E");
}

const eigs = define({
  name: "eigs",
  summary:
    "The `k` eigenvalues of A·x = λ·E·x nearest `sigma`, as a column by descending real part. A sparse A stays " +
    "sparse, and repeated eigenvalues are found as often as they occur.",
  parameters: {
    A: required(finiteNumeric, "A square matrix."),
    k: optional(positiveInteger, "How many. By default 6, or all of a smaller matrix."),
    sigma: option(
      refine(complexNumber, "a number", ({ re, im }) => !Number.isNaN(re) && Number.isFinite(im)),
      "The point to look around, 0 by default. `Inf` gives the eigenvalues of largest modulus.",
    ),
    E,
  },
  details: {
    vectors: "An eigenvector of length 1 for each eigenvalue, as columns in the same order.",
    converged: "Whether all of them met the tolerance.",
    residual: "The largest relative residual of the iteration.",
  },
  outputs: EIGEN_OUTPUTS,
  example: "eigs(tridiag(1000, 1, -2, 1), 3)",
  run({ A, k = Math.min(6, A.rows), sigma = z.complex(0), E }) {
    const pencil = toPencil(A.kind === "complex" ? toSparse(A) : A, E);
    if (k > A.rows || k === 0)
      throw new SsmError("argument", `A is ${formatSize(A)}, so it has no ${formatCount(k || 1, "eigenvalue")}`, "k");
    const pairs = Number.isFinite(sigma.re)
      ? findNearestEigenpairs(pencil, k, sigma)
      : findLargestEigenpairs(pencil, k);
    const { values, converged, residual } = pairs;
    if (!converged) {
      const hint = "they are clustered relative to their distance from sigma, so move it closer or raise k";
      emitWarning("not-converged", `the eigenvalues still have a residual of ${formatNumber(residual, 2)}; ${hint}`);
    }
    const order = [...values.keys()].sort((a, b) => z.compareDescending(values[a], values[b]));
    const vectors = (): Matrix | ComplexMatrix => {
      const { re, im } = normalizeColumns(pairs.vectors(), new Float64Array(A.rows).fill(1));
      return toRealIfPossible(new ComplexMatrix(selectColumns(re, order), selectColumns(im, order)));
    };
    return withDetails(ComplexMatrix.column(order.map((index) => values[index])), { vectors, converged, residual });
  },
});

export const largeAlgebra: LibraryPart = { group: "Large matrices", functions: [eigs] };
