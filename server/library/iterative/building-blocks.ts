// The parts of the iterative solvers that are of use by themselves.
import { computeSpectrum } from "../../core/algebra/eigenproblem";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { arnoldi, toBasisMatrix } from "../../core/krylov/arnoldi";
import { computeOrthogonalPolynomials } from "../../core/polynomial/pade-approximant";
import { checkColumns } from "../../core/solvers/iterative/driver";
import { incompleteCholesky, incompleteLu } from "../../core/solvers/iterative/preconditioners";
import { checkSquareOperator } from "../../core/solvers/iterative/square";
import { toSparse } from "../../core/sparse/sparse-matrix";
import { define, option, required, type Declaration } from "../../runtime/declaration";
import { createList, createRecord, withDetails } from "../../runtime/values";
import { finiteVector, nonnegativeNumber, positiveInteger } from "../parameters";
import { ORTHOGONALIZATION } from "./krylov";
import { checkCholeskyInput, column, finiteNumeric, LINEAR_SYSTEM_PARAMETERS, toOperator } from "./solver";

export const BUILDING_BLOCKS: readonly Declaration[] = [
  define({
    name: "ilu",
    summary:
      "The incomplete LU factors with no fill: `L*U` equals A wherever A has an entry. Give the result as `preconditioner`.",
    parameters: { A: required(finiteNumeric, "A square matrix.") },
    details: { L: "Sparse and lower triangular, with ones on its diagonal.", U: "Sparse and upper triangular." },
    example: "A = tridiag(40, -1.4, 2.5, -0.6)\ngmres(A, ones(40, 1), preconditioner=ilu(A)).iterations",
    run({ A }) {
      checkSquareOperator(A);
      return createRecord({ ...incompleteLu(toSparse(A)) });
    },
  }),
  define({
    name: "ichol",
    summary: "The incomplete Cholesky factor with no fill. Give the result as `preconditioner`.",
    parameters: {
      A: required(finiteNumeric, "A symmetric or Hermitian positive definite matrix, or its lower triangle."),
      shift: option(
        nonnegativeNumber,
        "Adds this fraction of the diagonal first, which avoids a pivot that is not positive.",
        0,
      ),
    },
    details: { L: "Sparse and lower triangular.", U: "`L'`." },
    example: "ichol(tridiag(5, -1, 2, -1)).L",
    run({ A, shift }) {
      checkSquareOperator(A);
      const entries = toSparse(A);
      checkCholeskyInput(entries);
      return createRecord({ ...incompleteCholesky(entries, shift) });
    },
  }),
  define({
    name: "arnoldi",
    summary:
      "An orthonormal basis V of the Krylov space of `v, A*v, A^2*v, …`, with `A*V(:, 1:k) = V*V.H`. It has k + 1 columns unless the space closes first.",
    parameters: {
      A: LINEAR_SYSTEM_PARAMETERS.A,
      v: required(column, "The starting vector."),
      k: required(positiveInteger, "The maximum number of steps."),
      ...ORTHOGONALIZATION,
    },
    details: {
      H: "Upper Hessenberg, with a row for each column of V and a column for each step.",
      steps: "The steps taken.",
      invariant: "Whether the space closed, so that A maps it into itself.",
      ritz_values: "The eigenvalues of the square top of H, which estimate those of A.",
    },
    example: "arnoldi(diag([1 1 2 2 5 5]), ones(6, 1), 5).ritz_values",
    run({ A, v, k, orthogonalization }) {
      const operator = toOperator(A, { rows: v.rows });
      checkSquareOperator(operator);
      checkColumns("v", v, operator.rows);
      const process = arnoldi(operator, v, k, orthogonalization);
      const top = process.getHessenberg(process.steps);
      return withDetails(toBasisMatrix(process.basis), {
        H: process.getHessenberg(),
        steps: process.steps,
        invariant: process.isInvariant,
        ritz_values: () => ComplexMatrix.column(computeSpectrum(top).values),
      });
    },
  }),
  define({
    name: "orthogonal_polynomials",
    summary:
      "The monic polynomials that are orthogonal for given moments, as a list from the constant 1. A degree whose Hankel determinant vanishes has none.",
    parameters: {
      c: required(finiteVector, "The moments, from the zeroth. Degree k needs 2k of them."),
      tol: option(nonnegativeNumber, "A sum counts as zero at this fraction of the size of its terms.", 1e-10),
    },
    details: { degrees: "Those of the polynomials." },
    example: "orthogonal_polynomials([2, 0, 2/3, 0, 2/5, 0])",
    run({ c, tol }) {
      const result = computeOrthogonalPolynomials(c, tol);
      return withDetails(createList(result.map((p) => Matrix.row(p))), {
        degrees: Matrix.row(result.map((p) => p.length - 1)),
      });
    },
  }),
];
