// Inverses, ranks and subspaces.
import { multiply, transpose } from "../../core/algebra/arithmetic";
import { computeSpectrum, findFirstAsymmetry } from "../../core/algebra/eigenproblem";
import { createIndexRange, select } from "../../core/algebra/indexing";
import { determinant, solveLinear } from "../../core/algebra/linear-solve";
import {
  createScalarMatrix,
  getEntry,
  toComplex,
  toFull,
  toRealIfPossible,
  type Dense,
} from "../../core/algebra/numeric";
import {
  computeConditionNumber,
  computeDenseSingularValues,
  computeNullSpace,
  computePseudoInverse,
  computeRangeBasis,
  computeRank,
  computeRankFactorization,
  denseSvd,
} from "../../core/algebra/subspaces";
import { conj } from "../../core/base/complex";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatComplex } from "../../core/base/format";
import { lazy, memoize } from "../../core/base/memo";
import { selectColumns, selectRows } from "../../core/dense/blocks";
import { cholesky, complexCholesky } from "../../core/dense/cholesky";
import { complexLu } from "../../core/dense/complex-lu";
import { complexSchur, normalizeColumns } from "../../core/dense/complex-schur";
import { complexExpm, expm } from "../../core/dense/expm";
import { permuteAndBalance } from "../../core/dense/isolating-balance";
import { lu } from "../../core/dense/lu";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { logm, sqrtm } from "../../core/dense/principal-functions";
import { complexQr, pivotedQr, qr } from "../../core/dense/qr";
import { schur } from "../../core/dense/schur";
import { sparseIdentity } from "../../core/sparse/sparse-matrix";
import { define, MAIN_VALUE, option, optional, required, type LibraryPart } from "../../runtime/declaration";
import { asNumeric, createRecord, withDetails } from "../../runtime/values";
import { either, finiteMatrix, flag, nonnegativeNumber, createChoiceType, realNumber, refine } from "../parameters";
import { checkSquareArgument, EIGEN_OUTPUTS, finiteDense, finiteNumeric } from "./parameters";

const A = required(finiteDense, "The matrix.");
const squareNumericA = required(finiteNumeric, "A square matrix.");
const tol = optional(
  nonnegativeNumber,
  "Singular values up to this count as zero. By default it is the largest one times 2.2e-16 times the longer side.",
);

export const inverses = [
  define({
    name: "inv",
    summary: "The inverse of a matrix. To solve equations, `A \\ b` is faster and more accurate.",
    parameters: { A: squareNumericA },
    example: "inv([1 2; 3 4])",
    run: ({ A }) =>
      solveLinear(checkSquareArgument(A), A.kind === "sparse" ? sparseIdentity(A.rows) : Matrix.identity(A.rows)),
  }),
  define({
    name: "pinv",
    summary: "The Moore–Penrose pseudo-inverse: `pinv(A)*b` is the minimum-norm least-squares solution of A·x = b.",
    parameters: { A, tol },
    example: "pinv([1 2; 2 4; 3 6])",
    run: ({ A, tol }) => computePseudoInverse(A, tol),
  }),
  define({
    name: "det",
    summary: "The determinant. Its size does not tell how near to singular a matrix is; `cond` does.",
    parameters: { A: squareNumericA },
    example: "det([1 2; 3 4])",
    run: ({ A }) => createScalarMatrix(determinant(checkSquareArgument(A))),
  }),
  define({
    name: "rank",
    summary: "The number of independent columns, by the singular values.",
    parameters: { A, tol },
    example: "rank([1 2; 2 4])",
    run: ({ A, tol }) => computeRank(A, tol),
  }),
  define({
    name: "cond",
    summary: "The condition number: the largest singular value over the smallest.",
    parameters: { A },
    example: "cond([1 1; 1 1.001])",
    run: ({ A }) => computeConditionNumber(A),
  }),
  define({
    name: "null",
    summary: "Orthonormal columns that span the solutions of A·x = 0.",
    parameters: { A, tol },
    example: "null([1 1 0; 0 0 1])",
    run: ({ A, tol }) => computeNullSpace(A, tol),
  }),
  define({
    name: "orth",
    summary: "Orthonormal columns that span the columns of A.",
    parameters: { A, tol },
    example: "orth([1 2; 2 4; 0 0])",
    run: ({ A, tol }) => computeRangeBasis(A, tol),
  }),
  define({
    name: "rank_factor",
    summary: "Factors of full rank with A = F·G.",
    parameters: { A, tol },
    details: { F: "As many independent columns as A has rank.", G: "As many orthonormal rows." },
    example: "f = rank_factor([1 2; 2 4; 3 6])\nf.F * f.G",
    run: ({ A, tol }) => createRecord(computeRankFactorization(A, tol)),
  }),
];

const squareA = required(finiteDense, "A square matrix.");

const tryCholesky = (M: Dense): Dense | undefined => (M.kind === "matrix" ? cholesky(M) : complexCholesky(M));

/** The factor of the largest leading block that is positive definite, as the upper triangle of `M` gives it. */
function computePartialCholeskyFactor(M: Dense): Dense {
  const hermitian = ComplexMatrix.build(M.rows, M.cols, (i, j) =>
    i <= j ? getEntry(M, i, j) : conj(getEntry(M, j, i)),
  );
  let factor: Dense = new Matrix(0, 0);
  for (let upper = M.rows, size = upper; factor.rows < upper; size = Math.ceil((factor.rows + upper) / 2)) {
    const indices = createIndexRange(size);
    const candidate = tryCholesky(toRealIfPossible(toFull(select(hermitian, indices, indices))));
    if (candidate) factor = candidate;
    else upper = size - 1;
  }
  return factor;
}

function computeCholeskyFactor(M: Dense): Dense {
  const asymmetry = findFirstAsymmetry(checkSquareArgument(M), 1e-8);
  if (asymmetry) {
    const [i, j] = asymmetry;
    const entry = (row: number, col: number): string =>
      `A(${row + 1}, ${col + 1}) is ${formatComplex(getEntry(M, row, col), 10)}`;
    const result = i === j ? entry(i, j) : `${entry(i, j)} and ${entry(j, i)}`;
    throw new SsmError("argument", `A must be ${M.kind === "matrix" ? "symmetric" : "Hermitian"}, but ${result}`, "A");
  }
  const R = tryCholesky(M);
  if (R) return R;
  const minEigenvalue = formatComplex(computeSpectrum(M).values[M.rows - 1]);
  throw new SsmError("numeric", `A must be positive definite, but its smallest eigenvalue is ${minEigenvalue}`, "A");
}

const economy = optional(
  either(
    createChoiceType({ econ: "The economy size." }),
    refine(realNumber, "0", (value) => value === 0),
  ),
  "Selects the economy size, as in MATLAB; 0 does so only if A has more rows than columns.",
);

interface SvdArguments {
  readonly A: Dense;
  readonly economy?: "econ" | number;
  readonly full?: boolean;
}

const isFullSvd = ({ A, economy, full }: SvdArguments): boolean =>
  full ?? (economy === undefined || (economy === 0 && A.rows <= A.cols));

const getSvdFactors = memoize((args: SvdArguments) => denseSvd(args.A, isFullSvd(args)));

/** The columns w of length 1 with w'·A = λ·w'·E, which are dual to the right eigenvectors `V`. */
function computeLeftEigenvectors(V: Dense, E?: Dense): Dense {
  const dual = tryCompute(() => solveLinear(transpose(E ? multiply(E, V) : V, true), Matrix.identity(V.rows)));
  if (dual instanceof SsmError)
    throw new SsmError("numeric", "the output W needs independent eigenvectors and finite eigenvalues");
  return normalizeColumns(toComplex(toFull(dual)), new Float64Array(V.rows).fill(1));
}

export const decompositions = [
  define({
    name: "eig",
    summary:
      "The eigenvalues, as a column by descending real part. With E they are the λ of A·x = λ·E·x, " +
      "and a singular E makes some of them `Inf`.",
    parameters: { A: squareA, E: optional(finiteDense, "A second matrix of the same size.") },
    details: { vectors: "An eigenvector of length 1 for each eigenvalue, as columns in the same order." },
    outputs: {
      ...EIGEN_OUTPUTS,
      W: ({ args, getDetail }) => computeLeftEigenvectors(asNumeric(getDetail("vectors")) as Dense, args.E),
    },
    example: "e = eig([0 1; -2 -3])\ne.vectors",
    run: ({ A, E }) => {
      const { values, vectors } = computeSpectrum(checkSquareArgument(A), E && checkSquareArgument(E, "E"));
      return withDetails(ComplexMatrix.column(values), { vectors });
    },
  }),
  define({
    name: "svd",
    summary: "The singular values, as a descending column. With `d = svd(A)`, A is `d.U * diag(d) * d.V'`.",
    parameters: {
      A,
      economy,
      full: option(flag, "Makes the details U and V square. As multiple outputs they are square unless this is false."),
    },
    details: { U: "The left singular vectors, as columns.", V: "The right singular vectors, as columns." },
    outputs: {
      U: ({ main, args, outputCount }) => (outputCount === 1 ? main : getSvdFactors(args).U),
      S: ({ main, args }) => {
        const { data } = asNumeric(main) as Matrix;
        const { rows, cols } = isFullSvd(args) ? args.A : { rows: data.length, cols: data.length };
        return Matrix.build(rows, cols, (i, j) => (i === j ? data[i] : 0));
      },
      V: ({ args }) => getSvdFactors(args).V,
    },
    example: "d = svd([3 0; 4 5])\nd.U * diag(d) * d.V'",
    run: ({ A, full = false }) => {
      const factors = lazy(() => denseSvd(A, full));
      return withDetails(Matrix.column(computeDenseSingularValues(A)), { U: () => factors().U, V: () => factors().V });
    },
  }),
  define({
    name: "qr",
    summary:
      "The factors of A = Q·R. With a third output they are those of A·P, whose columns are ordered so that the " +
      "diagonal of R falls. In the economy size, P is a row of indices if `economy` is 0.",
    parameters: { A, economy, full: option(flag, "Makes Q square. With `false` it has no more columns than A.", true) },
    details: { Q: "Orthonormal columns.", R: "Upper triangular.", P: "With three outputs: the column permutation." },
    outputs: { Q: ({ outputCount, getDetail }) => getDetail(outputCount === 1 ? "R" : "Q"), R: "R", P: "P" },
    example: "f = qr([1 2; 3 4; 5 6])\nf.Q * f.R",
    run: ({ A, economy, full }, { outputCount }) => {
      const options = { full: full && economy === undefined };
      if (outputCount === 3) {
        if (A.kind !== "matrix") throw new SsmError("argument", "qr with the output P needs A to be real", "A");
        const { Q, R, permutation } = pivotedQr(A, options);
        const indices = Matrix.row(permutation.map((index) => index + 1));
        return createRecord({ Q, R, P: economy === 0 ? indices : selectColumns(Matrix.identity(A.cols), permutation) });
      }
      return createRecord({ ...(A.kind === "matrix" ? qr(A, options) : complexQr(A, options)) });
    },
  }),
  define({
    name: "lu",
    summary: "The factors of P·A = L·U, by elimination with row pivoting.",
    parameters: { A },
    details: { L: "Lower triangular, with ones on its diagonal.", U: "Upper triangular.", P: "The row permutation." },
    outputs: {
      // Without a target for P, MATLAB folds the permutation into L.
      L: ({ outputCount, getDetail }) => {
        const [L, P] = ["L", "P"].map((name) => asNumeric(getDetail(name)) as Dense);
        return outputCount === 3 ? L : multiply(transpose(P, false), L);
      },
      U: "U",
      P: "P",
    },
    example: "f = lu([1 2; 3 4])\nf.P' * f.L * f.U",
    run: ({ A }) => {
      const { L, U, permutation } = A.kind === "matrix" ? lu(A) : complexLu(A);
      return createRecord({ L, U, P: () => selectRows(Matrix.identity(A.rows), permutation) });
    },
  }),
  define({
    name: "schur",
    summary: "The Schur form A = U·T·U', which has the eigenvalues on the diagonal of T.",
    parameters: {
      A: squareA,
      form: optional(
        createChoiceType({
          real: "For a real matrix T is real, with a 2×2 block for each complex pair.",
          complex: "T is triangular, and complex where the eigenvalues are.",
        }),
        "How complex eigenvalues appear.",
        "real",
      ),
    },
    details: { U: "Orthogonal, or unitary.", T: "Upper triangular, but for the blocks of the real form." },
    outputs: { U: ({ outputCount, getDetail }) => getDetail(outputCount === 1 ? "T" : "U"), T: "T" },
    example: "schur([0 1; -2 -3]).T",
    run: ({ A, form }) => {
      checkSquareArgument(A);
      const { U, T } = A.kind === "matrix" && form === "real" ? schur(A) : complexSchur(A);
      return createRecord({ U, T });
    },
  }),
  define({
    name: "chol",
    summary:
      "The Cholesky factor: the upper triangular R with R'·R = A. With the second output, an A that is not positive " +
      "definite is no error: `flag` is then the first failing row, and R is the factor of the block before it.",
    parameters: { A: required(finiteDense, "A symmetric or Hermitian matrix that is positive definite.") },
    outputs: {
      R: MAIN_VALUE,
      flag: ({ main, args }) => {
        const { rows } = asNumeric(main) as Dense;
        return rows === args.A.rows ? 0 : rows + 1;
      },
    },
    example: "chol([4 2; 2 3])",
    run: ({ A }, { outputCount }) =>
      outputCount === 2 ? computePartialCholeskyFactor(checkSquareArgument(A)) : computeCholeskyFactor(A),
  }),
  define({
    name: "balance",
    summary: "The similar matrix `T \\ A * T` whose rows are about as long as its columns.",
    parameters: { A: required(finiteMatrix, "A real square matrix.") },
    details: { T: "A permutation, scaled by powers of two." },
    outputs: { T: ({ main, outputCount, getDetail }) => (outputCount === 1 ? main : getDetail("T")), B: MAIN_VALUE },
    example: "[T, B] = balance([1 100; 0.01 1])",
    run: ({ A }) => {
      const { T, B } = permuteAndBalance(checkSquareArgument(A));
      return withDetails(B, { T });
    },
  }),
];

const matrixFunctions = [
  define({
    name: "expm",
    summary: "The matrix exponential: `expm(A*t) * x0` solves x' = A·x. `exp` works entry by entry.",
    parameters: { A: squareA },
    example: "expm([0 1; -1 0] * pi/2)",
    run: ({ A }) => {
      checkSquareArgument(A);
      return A.kind === "matrix" ? expm(A) : complexExpm(A);
    },
  }),
  define({
    name: "logm",
    summary: "The principal matrix logarithm. For a real matrix it is real unless an eigenvalue is negative.",
    parameters: { A: squareA },
    example: "logm([1 1; 0 1])",
    run: ({ A }) => logm(checkSquareArgument(A)),
  }),
  define({
    name: "sqrtm",
    summary: "The principal matrix square root. For a real matrix it is real unless an eigenvalue is negative.",
    parameters: { A: squareA },
    example: "sqrtm([5 4; 4 5])",
    run: ({ A }) => sqrtm(checkSquareArgument(A)),
  }),
];

export const denseAlgebra: LibraryPart = {
  group: "Dense algebra",
  functions: [...inverses, ...decompositions, ...matrixFunctions],
};
