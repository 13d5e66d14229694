// The complex Schur form and the eigenvalue problem of a complex matrix.
import * as z from "../base/complex";
import { checkFiniteComplex, checkSquare, createConvergenceError } from "./argument-checks";
import { balanceComplex } from "./balance";
import { computeModuli, getComplexDiagonal, scaleByReal, scaleRows } from "./entrywise";
import { ComplexMatrix, type Matrix } from "./matrix";
import { normalizeByPowerOfTwo, vectorNorm } from "./norms";
import { multiplyComplex } from "./product";
import { schur } from "./schur";
import { OMITTED_FACTOR, transformComplex } from "./workspace";

const TASK = "the Schur form";

/** A = U·T·Uᴴ with a unitary U and an upper triangular T. */
export interface ComplexSchur {
  readonly U: ComplexMatrix;
  readonly T: ComplexMatrix;
  /** The diagonal of T. */
  readonly values: z.Complex[];
}

export interface ComplexEigen {
  readonly values: z.Complex[];
  /** A column of length 1 for each value. */
  readonly vectors: ComplexMatrix;
}

/** A = Q·H·Qᴴ with an upper Hessenberg H, whose subdiagonal is real. Without `vectors`, Q is empty. */
export function complexHessenberg(A: ComplexMatrix, vectors = true): { Q: ComplexMatrix; H: ComplexMatrix } {
  checkSquare(A.re, TASK);
  checkFiniteComplex(A, TASK);
  const [H, Q] = transformComplex(
    [A, vectors ? ComplexMatrix.zeros(A.rows, A.rows) : OMITTED_FACTOR],
    (kernels, a, q) => kernels.reduceComplexHessenberg(a, q),
  );
  return { Q, H };
}

function triangularize({ Q, H }: { Q: ComplexMatrix; H: ComplexMatrix }): ComplexSchur {
  const { scaled, unit: scaleFactor } = normalizeByPowerOfTwo(H);
  const [triangle, U] = transformComplex([scaled, Q, OMITTED_FACTOR], (kernels, h, q, none) => {
    if (!kernels.iterateComplexQz(h, none, q, none)) throw createConvergenceError(TASK, H.re);
  });
  const T = scaleByReal(triangle, scaleFactor);
  return { U, T, values: getComplexDiagonal(T) };
}

/**
 * Without balancing. A real matrix goes through its real Schur form, so its real eigenvalues stay exactly real.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function complexSchur(A: ComplexMatrix | Matrix): ComplexSchur {
  if (A.kind === "complex") return triangularize(complexHessenberg(A));
  const { U, T } = schur(A);
  return triangularize({ Q: new ComplexMatrix(U), H: new ComplexMatrix(T) });
}

/**
 * The eigenvalues of `A` after balancing, in no particular order.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function computeComplexEigenvalues(A: ComplexMatrix): z.Complex[] {
  return triangularize(complexHessenberg(balanceComplex(A).A, false)).values;
}

/**
 * The eigenvalues and unit right eigenvectors of `A`, after balancing.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function computeComplexEigen(A: ComplexMatrix): ComplexEigen {
  const balanced = balanceComplex(A);
  const { U, T, values } = complexSchur(balanced.A);
  return { values, vectors: normalizeColumns(multiplyComplex(U, computeTriangularEigenvectors(T)), balanced.scaling) };
}

/** The right eigenvectors of S − λT, or of S alone, for upper triangular S and T. */
export function computeTriangularEigenvectors(S: ComplexMatrix, T = OMITTED_FACTOR): ComplexMatrix {
  const inputs = [
    ComplexMatrix.zeros(S.rows, S.rows),
    normalizeByPowerOfTwo(S).scaled,
    normalizeByPowerOfTwo(T).scaled,
  ];
  return transformComplex(inputs, (kernels, x, s, t) => kernels.computeComplexEigenvectors(s, t, x))[0];
}

/** The columns of diag(scaling)·V, each brought to length 1 with its largest entry real and positive. */
export function normalizeColumns(V: ComplexMatrix, scaling: Float64Array): ComplexMatrix {
  const result = new ComplexMatrix(scaleRows(V.re, scaling), scaleRows(V.im, scaling));
  const sizes = computeModuli(result);
  for (let j = 0; j < V.cols; j++) {
    const column = sizes.getColumnView(j);
    // Rounding must not decide between entries of one size.
    const largest = column.reduce((best, size, i) => (size > column[best] * (1 + 1e-10) ? i : best), 0);
    const divisor = z.scale(result.get(largest, j), vectorNorm(column) / column[largest]);
    for (let i = 0; i < V.rows; i++) result.set(i, j, z.divide(result.get(i, j), divisor));
    result.im.set(largest, j, 0);
  }
  return result;
}
