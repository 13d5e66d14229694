// Linear systems, least squares and determinants, for real, complex and sparse matrices.
import { complex, type Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatNumber, formatSize } from "../base/format";
import { getColumnRange, getRowRange, selectRows, toRealBlockForm, vstack } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { computeModuli, getDiagonal, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { computeColumnNorms, maxAbs } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { pivotedQr, qr } from "../dense/qr";
import { solveTriangular } from "../dense/triangular";
import { factorSparse, SparseFactors, tryFactorSparse } from "../sparse/direct/factors";
import { toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { createIndexRange, select } from "./indexing";
import {
  isEmpty,
  isFiniteNumeric,
  mapRealAndImaginary,
  toComplex,
  toFull,
  toRealIfPossible,
  type Dense,
  type Numeric,
} from "./numeric";
import { createAugmentedSystem, solveForSparse, solveWithRefinement } from "./sparse-solve";

/** Powers of two that bring the largest entry of each column near 1. */
function computeColumnScaling(magnitudes: Matrix): Float64Array {
  return Float64Array.from({ length: magnitudes.cols }, (_, j) => {
    const largest = maxAbs(magnitudes.getColumnView(j));
    return largest === 0 ? 1 : 2 ** Math.min(1022, -Math.round(Math.log2(largest)));
  });
}

export function warnIfNearlySingular(factors: { reciprocalCondition(): number }): void {
  const reciprocal = factors.reciprocalCondition();
  if (reciprocal >= Number.EPSILON) return;
  const condition = formatNumber(1 / reciprocal, 2);
  emitWarning(
    "ill-conditioned",
    `the matrix is nearly singular (condition ${condition}), so the result may have no correct digits`,
  );
}

function checkRegular(A: Dense, factors: { singular: boolean; reciprocalCondition(): number }): void {
  if (factors.singular) {
    const problem = `the ${formatSize(A)} matrix is singular, so there is no unique solution`;
    throw new SsmError("numeric", `${problem}; pinv gives a least-squares answer`);
  }
  warnIfNearlySingular(factors);
}

/** Rows and columns are equilibrated first, so that their units neither steer the pivots nor raise the warning. */
function solveSquare(A: Dense, B: Dense): Dense {
  const magnitudes = A.kind === "matrix" ? A : computeModuli(A);
  const rowFactors = computeColumnScaling(transpose(magnitudes));
  const columnFactors = computeColumnScaling(scaleRows(magnitudes, rowFactors));
  const scaled = mapRealAndImaginary(A, (part) => scaleColumns(scaleRows(part, rowFactors), columnFactors));
  const right = mapRealAndImaginary(B, (part) => scaleRows(part, rowFactors));
  if (scaled.kind === "matrix") {
    const factors = lu(scaled);
    checkRegular(A, factors);
    return mapRealAndImaginary(right, (part) => scaleRows(factors.solve(part), columnFactors));
  }
  const factors = complexLu(scaled);
  checkRegular(A, factors);
  return mapRealAndImaginary(factors.solve(toComplex(right)), (part) => scaleRows(part, columnFactors));
}

function solveFactored(factors: SparseFactors, B: Numeric): Numeric {
  warnIfNearlySingular(factors);
  return B.kind === "sparse" ? solveForSparse(factors, B) : solveWithRefinement(factors, B);
}

/** Up to this many entries, a sparse least-squares problem goes to the dense method, which also reveals the rank. */
const DENSE_ENTRIES = 500 * 500;

function solveSparseLeastSquares(A: SparseMatrix, B: Numeric): Numeric {
  if (A.rows * A.cols <= DENSE_ENTRIES) return solveLeastSquares(toFull(A), toFull(B));
  const { matrix, right, solution } = createAugmentedSystem(A, B);
  const factors = tryFactorSparse(matrix);
  if (factors instanceof SparseFactors)
    return select(solveFactored(factors, right), solution, createIndexRange(B.cols));
  const side = A.rows > A.cols ? "columns" : "rows";
  throw new SsmError(
    "numeric",
    `the ${side} of the ${formatSize(A)} sparse matrix are not independent, so there is no unique solution`,
  );
}

/**
 * The solution of A·X = B, in the least-squares sense when A is not square. It is sparse when both are.
 * @throws SsmError if `A` is not finite, or is square and singular. A nearly singular `A` emits a warning.
 */
export function solveLinear(A: Numeric, B: Numeric): Numeric {
  if (isEmpty(A) || isEmpty(B)) return new Matrix(A.cols, B.cols);
  if (!isFiniteNumeric(A)) throw new SsmError("argument", "cannot solve with a matrix that holds NaN or Inf");
  if (A.kind !== "sparse") return A.rows === A.cols ? solveSquare(A, toFull(B)) : solveLeastSquares(A, toFull(B));
  const X = A.rows === A.cols ? solveFactored(factorSparse(A), B) : solveSparseLeastSquares(A, B);
  return B.kind === "sparse" ? toSparse(X) : X;
}

/** The determinant of the square matrix `A`, from its LU factors. */
export function determinant(A: Numeric): Complex {
  if (A.kind === "complex") return complexLu(A).determinant();
  if (A.kind === "matrix") return complex(lu(A).determinant());
  const factors = tryFactorSparse(A);
  return factors instanceof SparseFactors ? factors.determinant() : complex(0);
}

/** A ≈ Q·R with as many columns in Q as A has rank; R(:, permutation) is upper trapezoidal. */
function factorRankRevealing(A: Matrix): { Q: Matrix; R: Matrix; permutation: ArrayLike<number> } {
  // Columns of equal length make the rank independent of their units.
  const lengths = computeColumnNorms(A).map((norm) => norm || 1);
  const { Q, R, permutation } = pivotedQr(
    scaleColumns(
      A,
      lengths.map((length) => 1 / length),
    ),
  );
  const rank = getDiagonal(R).filter((pivot) => Math.abs(pivot) > Math.max(A.rows, A.cols) * Number.EPSILON).length;
  const permutedLengths = Array.from(permutation, (column) => lengths[column]);
  return { Q: getColumnRange(Q, 0, rank), R: scaleColumns(getRowRange(R, 0, rank), permutedLengths), permutation };
}

/** The minimum-norm solution of A·X = B, for A of full row rank. */
function solveMinimumNormSystem(A: Matrix, B: Matrix): Matrix {
  const { Q, R } = qr(transpose(A));
  return times(Q, solveTriangular(R, B, { upper: true, transposed: true }));
}

/** By a complete orthogonal decomposition (Golub and Van Loan, Matrix Computations, 5.5). */
function solveRealLeastSquares(A: Matrix, B: Matrix): { X: Matrix; rank: number } {
  if (A.rows < A.cols && factorRankRevealing(transpose(A)).R.rows === A.rows)
    return { X: solveMinimumNormSystem(A, B), rank: A.rows };
  const { Q, R, permutation } = factorRankRevealing(A);
  const projected = transposeTimes(Q, B);
  const permuted =
    R.rows === R.cols ? solveTriangular(R, projected, { upper: true }) : solveMinimumNormSystem(R, projected);
  const indices = new Int32Array(A.cols);
  for (let k = 0; k < A.cols; k++) indices[permutation[k]] = k;
  return { X: selectRows(permuted, indices), rank: R.rows };
}

/** The real form [Re −Im; Im Re] keeps lengths, so it has the same solution and twice the rank. */
function solveComplexLeastSquares(A: ComplexMatrix, B: ComplexMatrix): { X: Dense; rank: number } {
  const { X, rank } = solveRealLeastSquares(toRealBlockForm(A), vstack(B.re, B.im));
  return {
    X: toRealIfPossible(new ComplexMatrix(getRowRange(X, 0, A.cols), getRowRange(X, A.cols))),
    rank: Math.floor(rank / 2),
  };
}

/** The minimum-norm X that minimises ‖A·X − B‖. */
export function solveLeastSquares(A: Dense, B: Dense): Dense {
  const { X, rank } =
    A.kind === "matrix" && B.kind === "matrix"
      ? solveRealLeastSquares(A, B)
      : solveComplexLeastSquares(toComplex(A), toComplex(B));
  if (rank < Math.min(A.rows, A.cols)) {
    emitWarning(
      "ill-conditioned",
      `the ${formatSize(A)} matrix has rank ${rank}; this is the minimum-norm least-squares solution`,
    );
  }
  return X;
}
