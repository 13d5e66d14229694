// The symmetric and Hermitian eigenvalue problems.
import { EigenvalueDecomposition, Matrix as MlMatrix } from "ml-matrix";
import { checkFinite, checkSquare, createConvergenceError } from "./argument-checks";
import { selectColumns } from "./blocks";
import { complexHessenberg } from "./complex-schur";
import { symmetrize } from "./entrywise";
import { Matrix, type ComplexMatrix } from "./matrix";
import { maxAbs } from "./norms";
import { multiplyComplex } from "./product";
import { withWorkspace } from "./workspace";

const TASK = "the symmetric eigenvalue problem";
/** Up to this size ml-matrix keeps pace with the kernels (bench/dense-small.bench.ts). */
const CROSSOVER = 6;

/** A = vectors·diag(values)·vectorsᵀ */
export interface SymmetricEigen {
  /** Ascending. */
  readonly values: Float64Array;
  readonly vectors: Matrix;
}

/** For an exactly symmetric, finite A. */
export function computeSymmetricEigenInKernels(A: Matrix): SymmetricEigen {
  const { values, vectors } = withWorkspace((workspace, kernels) => {
    const [a, v, diagonal] = [workspace.copyIn(A), workspace.zeros(A.rows, A.rows), kernels.vector(A.rows)];
    const scaleFactor = kernels.normalize(a);
    if (!kernels.diagonalizeSymmetric(a, diagonal, v)) throw createConvergenceError(TASK, A);
    return {
      values: workspace.copyOutVector(diagonal, A.rows).map((value) => value * scaleFactor),
      vectors: workspace.copyOut(v),
    };
  });
  const order = [...values.keys()].sort((i, j) => values[i] - values[j]);
  return { values: values.sort(), vectors: selectColumns(vectors, order) };
}

function computeSymmetricEigenByMlMatrix(A: Matrix): SymmetricEigen {
  const entries = new MlMatrix(A.rows, A.cols);
  for (let i = 0; i < A.rows; i++) for (let j = 0; j < A.cols; j++) entries.set(i, j, A.get(i, j));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(entries, { assumeSymmetric: true });
  return {
    values: new Float64Array(realEigenvalues),
    vectors: Matrix.build(A.rows, A.cols, (i, j) => eigenvectorMatrix.get(i, j)),
  };
}

/** ml-matrix neither scales nor caps its iteration, and it loses the small eigenvalues of a graded matrix. */
function isSuitableForMlMatrix(A: Matrix): boolean {
  if (A.rows === 0 || A.rows > CROSSOVER) return false;
  const largest = maxAbs(A.data);
  for (let k = 0; k < A.rows; k++) if (Math.abs(A.get(k, k)) < 1e-3 * largest) return false;
  for (const entry of A.data) if (entry !== 0 && Math.abs(entry) < 1e-50) return false;
  return largest > 1e-20 && largest < 1e20;
}

/**
 * The eigendecomposition of (A + Aᵀ)/2, so `A` need be symmetric only to rounding error.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function computeSymmetricEigen(A: Matrix): SymmetricEigen {
  checkSquare(A, TASK);
  checkFinite(A, TASK);
  const symmetric = symmetrize(A);
  return isSuitableForMlMatrix(symmetric)
    ? computeSymmetricEigenByMlMatrix(symmetric)
    : computeSymmetricEigenInKernels(symmetric);
}

/** A = vectors·diag(values)·vectorsᴴ for a Hermitian A, whose Hessenberg form is real and tridiagonal. */
export function computeHermitianEigen(A: ComplexMatrix): { values: Float64Array; vectors: ComplexMatrix } {
  const { Q, H } = complexHessenberg(A);
  const tridiagonal = Matrix.build(A.rows, A.rows, (i, j) => H.re.get(Math.max(i, j), Math.min(i, j)));
  const { values, vectors } = computeSymmetricEigen(tridiagonal);
  return { values, vectors: multiplyComplex(Q, vectors) };
}
