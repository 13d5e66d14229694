// Eigenvalues and eigenvectors of any dense matrix or pencil, by the method that suits it.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { balanceMatrix } from "../dense/balance";
import { selectColumns } from "../dense/blocks";
import { cholesky } from "../dense/cholesky";
import {
  computeComplexEigen,
  computeComplexEigenvalues,
  normalizeColumns,
  type ComplexEigen,
} from "../dense/complex-schur";
import { transpose } from "../dense/entrywise";
import { ComplexMatrix, type Matrix } from "../dense/matrix";
import { computeGeneralizedEigen, computeGeneralizedEigenvalues } from "../dense/qz";
import { computeEigenvalues, computeSchurEigenvectors, schur } from "../dense/schur";
import { computeHermitianEigen, computeSymmetricEigen } from "../dense/symmetric-eigen";
import { solveTriangular } from "../dense/triangular";
import { getEntry, toComplex, type Dense } from "./numeric";

export interface Spectrum {
  /** By descending real part, then imaginary part. */
  readonly values: readonly z.Complex[];
  /** A column for each value, of length 1 and with its largest entry positive. */
  vectors(): ComplexMatrix;
}

/**
 * The λ and x with A·x = λ·x, or A·x = λ·E·x.
 * @throws SsmError if an entry is not finite, or if the pencil is singular.
 */
export function computeSpectrum(A: Dense, E?: Dense): Spectrum {
  if (E) return computePencilSpectrum(A, E);
  if (isHermitian(A)) return toRealSpectrum(A.kind === "matrix" ? computeSymmetricEigen(A) : computeHermitianEigen(A));
  if (A.kind === "complex") return sortSpectrum(computeComplexEigenvalues(A), () => computeComplexEigen(A));
  return sortSpectrum(computeEigenvalues(A), () => {
    const balanced = balanceMatrix(A);
    const form = schur(balanced.A);
    return {
      values: form.values,
      vectors: normalizeColumns(computeSchurEigenvectors(form, "right"), balanced.scaling),
    };
  });
}

function computePencilSpectrum(A: Dense, E: Dense): Spectrum {
  if (A.kind === "complex" || E.kind === "complex") {
    const eigen = computeGeneralizedEigen(A, E);
    return sortSpectrum(checkRegular(eigen.values), () => eigen);
  }
  const R = A.rows === E.rows && isHermitian(A) && isHermitian(E) ? cholesky(E) : undefined;
  if (R) return computeDefiniteSpectrum(A, R);
  const { values, vectors } = sortSpectrum(checkRegular(computeGeneralizedEigenvalues(A, E)), () =>
    computeGeneralizedEigen(A, E),
  );
  const clearImaginaryParts = (V: ComplexMatrix): ComplexMatrix => {
    values.forEach(({ im }, k) => im === 0 && V.im.getColumnView(k).fill(0));
    return V;
  };
  return { values, vectors: () => clearImaginaryParts(vectors()) };
}

/** With E = RᵀR, as for stiffness and mass, the eigenvalues are those of the symmetric R⁻ᵀAR⁻¹, and so real. */
function computeDefiniteSpectrum(A: Matrix, R: Matrix): Spectrum {
  const divide = (M: Matrix): Matrix => solveTriangular(R, M, { upper: true, transposed: true });
  const { values, vectors } = computeSymmetricEigen(divide(transpose(divide(A))));
  return toRealSpectrum({ values, vectors: solveTriangular(R, vectors, { upper: true }) });
}

function toRealSpectrum({ values, vectors }: { values: Float64Array; vectors: Dense }): Spectrum {
  const numbers = Array.from(values, (value) => z.complex(value));
  const unscaled = new Float64Array(values.length).fill(1);
  return sortSpectrum(numbers, () => ({ values: numbers, vectors: normalizeColumns(toComplex(vectors), unscaled) }));
}

function checkRegular(values: z.Complex[]): z.Complex[] {
  if (!values.some(({ re }) => Number.isNaN(re))) return values;
  throw new SsmError("numeric", "A − λE is singular for every λ, so its eigenvalues are undefined");
}

/** The vectors cost more, so they come from a second computation, whose values are matched to the first. */
function sortSpectrum(unsorted: readonly z.Complex[], withVectors: () => ComplexEigen): Spectrum {
  const values = unsorted.toSorted((a, b) => (a.re === b.re ? b.im - a.im : b.re - a.re));
  const vectors = (): ComplexMatrix => {
    const eigen = withVectors();
    const free = eigen.values.map((_, index) => index);
    const order = values.map((value) => {
      const gaps = free.map((index) => z.distance(eigen.values[index], value) || 0);
      return free.splice(gaps.indexOf(Math.min(...gaps)), 1)[0];
    });
    return new ComplexMatrix(selectColumns(eigen.vectors.re, order), selectColumns(eigen.vectors.im, order));
  };
  return { values, vectors };
}

/**
 * The first entry above the diagonal, or on it, that is not the conjugate of its mirror image. Each pair is judged
 * by its own size and that of its two diagonal entries, so the units of rows and columns do not matter.
 */
export function findFirstAsymmetry(A: Dense, tolerance: number): [row: number, col: number] | undefined {
  const units = Array.from({ length: A.rows }, (_, k) => Math.sqrt(z.abs(getEntry(A, k, k))));
  for (let j = 0; j < A.cols; j++)
    for (let i = 0; i <= j; i++) {
      const [upper, lower] = [getEntry(A, i, j), z.conj(getEntry(A, j, i))];
      if (upper.re === lower.re && upper.im === lower.im) continue;
      if (z.distance(upper, lower) > tolerance * Math.max(z.abs(upper), units[i] * units[j])) return [i, j];
    }
  return undefined;
}

/** Symmetric, if it is real; to rounding. */
export const isHermitian = (A: Dense): boolean => A.rows === A.cols && !findFirstAsymmetry(A, 4 * Number.EPSILON);
