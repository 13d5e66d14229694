// The sparse direct solver: L·D·Lᵀ for a symmetric matrix, real or complex, and L·D·U for any other.
import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatSize } from "../../base/format";
import { lazy, memoize } from "../../base/memo";
import { checkRightHandSide } from "../../dense/argument-checks";
import { getColumnViews } from "../../dense/blocks";
import { isFiniteMatrix, negate } from "../../dense/entrywise";
import { ComplexMatrix, Matrix, type Dense } from "../../dense/matrix";
import { estimateInverseNorm, estimateOneNorm } from "../../dense/norms";
import { findEntryIndex } from "../blocks";
import type { SparseMatrix } from "../sparse-matrix";
import { analyzePattern, type SymbolicFactorization } from "./analysis";
import { eliminate, solveWithFactors, type Elimination } from "./elimination";
import { gatherIndices, invertPermutation } from "./ordering";
import { computeEntryMagnitudes, equilibrate, findMaximumWeightMatching, type Scaling } from "./scaling";

/** Why a matrix has no factors. */
export class Singularity {
  /** @param structural Whether it is singular whatever the values of its nonzeros. */
  constructor(
    readonly column: number,
    readonly structural: boolean,
  ) {}

  get reason(): string {
    const column = `column ${this.column + 1}`;
    return this.structural ? `its zeros leave ${column} without a pivot` : `${column} is a combination of others`;
  }
}

const getParts = (A: Dense): Float64Array[] =>
  A.kind === "matrix" ? getColumnViews(A) : getColumnViews(A.re).flatMap((re, j) => [re, A.im.getColumnView(j)]);
const conjugateMatrix = (A: Dense): Dense => (A.kind === "matrix" ? A : new ComplexMatrix(A.re, negate(A.im)));

function isOdd(permutation: Int32Array): boolean {
  const visited = new Uint8Array(permutation.length);
  let exchanges = permutation.length;
  for (let start = 0; start < permutation.length; start++) {
    if (!visited[start]) exchanges--;
    for (let k = start; !visited[k]; k = permutation[k]) visited[k] = 1;
  }
  return exchanges % 2 === 1;
}

/** Each solve is real when both the matrix and the right sides are. */
export class SparseFactors {
  constructor(
    readonly matrix: SparseMatrix,
    private readonly analysis: SymbolicFactorization,
    readonly scaling: Scaling,
    readonly elimination: Elimination,
  ) {}

  /** X with A·X = B. */
  solve(B: Dense): Dense {
    return this.substitute(B, false, this.scaling);
  }

  /** X with Aᵀ·X = B; nothing is conjugated. */
  solveTransposed(B: Dense): Dense {
    return this.substitute(B, true, this.scaling);
  }

  /** X with Aᴴ·X = B. */
  solveAdjoint(B: Dense): Dense {
    return conjugateMatrix(this.solveTransposed(conjugateMatrix(B)));
  }

  /** The memory that the factors take, in bytes. */
  get bytes(): number {
    return this.elimination.chunks.reduce((sum, piece) => sum + piece.byteLength, 0);
  }

  /** How many eigenvalues are negative, by Sylvester's law of inertia; undefined unless A is real and symmetric. */
  countNegativeEigenvalues(): number | undefined {
    const { complex, pivotValues } = this.elimination;
    return this.analysis.symmetric && !complex ? pivotValues.filter((part) => part < 0).length : undefined;
  }

  determinant(): z.Complex {
    const { pivotRows, pivotValues } = this.elimination;
    const { rowOrder, columnOrder } = this.analysis;
    const rowOfColumn = gatherIndices(rowOrder, gatherIndices(pivotRows, invertPermutation(columnOrder)));
    // The exponent is kept apart, so that only the result can overflow.
    let [fraction, exponent] = [z.complex(isOdd(rowOfColumn) ? -1 : 1), 0];
    for (let k = 0; k < pivotRows.length; k++) {
      const product = z.multiply(fraction, z.complex(pivotValues[2 * k], pivotValues[2 * k + 1]));
      const shift = Math.round(Math.log2(z.abs(product)));
      fraction = z.divide(product, z.complex(2 ** shift));
      exponent += shift - Math.round(Math.log2(this.scaling.rows[k]) + Math.log2(this.scaling.cols[k]));
    }
    const half = Math.trunc(exponent / 2);
    const restored = (part: number): number => (part === 0 ? 0 : part * 2 ** half * 2 ** (exponent - half));
    return z.complex(restored(fraction.re), restored(fraction.im));
  }

  /** An estimate of 1/(‖S‖₁·‖S⁻¹‖₁) for the equilibrated matrix S, which costs about six solves. */
  readonly reciprocalCondition = lazy(() => this.estimateReciprocalCondition());

  private estimateReciprocalCondition(): number {
    const { matrix: A, scaling } = this;
    if (A.rows === 0) return 1;
    const sizes = computeEntryMagnitudes(A);
    let norm = 0;
    for (let j = 0; j < A.cols; j++) {
      let sum = 0;
      for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) sum += sizes[k] * scaling.rows[A.rowIndex[k]];
      norm = Math.max(norm, sum * scaling.cols[j]);
    }
    const ones = new Float64Array(A.rows).fill(1);
    const solve = <T extends Dense>(B: T, transposed: boolean): T =>
      this.substitute(B, transposed, { rows: ones, cols: ones }) as T;
    const inverseNorm = A.im
      ? estimateInverseNorm(A.rows, {
          solve: (B) => solve(B, false),
          solveAdjoint: (B) => conjugateMatrix(solve(conjugateMatrix(B), true)) as ComplexMatrix,
        })
      : estimateOneNorm(
          A.rows,
          (x) => solve(x, false),
          (x) => solve(x, true),
        );
    return Math.min(1, 1 / (norm * inverseNorm)) || 0;
  }

  private substitute(B: Dense, transposed: boolean, scaling: Scaling): Dense {
    checkRightHandSide(this.matrix, B);
    const right = B.kind === "matrix" && this.elimination.complex ? new ComplexMatrix(B) : B;
    const X = right.kind === "matrix" ? new Matrix(B.rows, B.cols) : ComplexMatrix.zeros(B.rows, B.cols);
    const rows = { order: this.analysis.rowOrder, scale: scaling.rows };
    const cols = { order: this.analysis.columnOrder, scale: scaling.cols };
    const [input, output] = transposed ? [cols, rows] : [rows, cols];
    solveWithFactors(this.elimination, { input, output, transposed }, getParts(right), getParts(X));
    return X;
  }
}

/** Whether A equals its transpose exactly, stored zeros included. Nothing is conjugated. */
export const isSymmetric = memoize((A: SparseMatrix): boolean => {
  if (A.rows !== A.cols) return false;
  const { columnStart, rowIndex, re, im } = A;
  // Going by columns meets the entries of each row in ascending order, as the column of that number lists them.
  const next = columnStart.slice();
  for (let j = 0, k = 0; j < A.cols; j++)
    for (const end = columnStart[j + 1]; k < end; k++) {
      const mirror = next[rowIndex[k]]++;
      const isInColumn = mirror < columnStart[rowIndex[k] + 1];
      if (!isInColumn || rowIndex[mirror] !== j || re[mirror] !== re[k] || (im && im[mirror] !== im[k])) return false;
    }
  return true;
});

/** The analysis for matrices that have A's pattern, and its symmetry if `symmetric`. Its values choose the diagonal. */
export function analyzeMatrix(A: SparseMatrix, symmetric: boolean): SymbolicFactorization | Singularity {
  let hasDiagonal = true;
  for (let j = 0; j < A.cols && hasDiagonal; j++) hasDiagonal = findEntryIndex(A, j, j) >= 0;
  if (symmetric || hasDiagonal) return analyzePattern(A, symmetric);
  const matching = findMaximumWeightMatching(A);
  return "unmatched" in matching ? new Singularity(matching.unmatched, true) : analyzePattern(A, false, matching.rows);
}

export function checkFactorable(A: SparseMatrix): void {
  if (A.rows !== A.cols)
    throw new SsmError("shape", `elimination needs a square matrix, but this one is ${formatSize(A)}`);
  if ([A.re, A.im].some((values) => values && !isFiniteMatrix(new Matrix(A.nonzeros, 1, values)))) {
    throw new SsmError("argument", "elimination needs finite numbers, but the sparse matrix holds NaN or Inf");
  }
}

/** @param analysis That of a matrix with the same stored pattern, to save its work. */
export function tryFactorSparse(A: SparseMatrix, analysis?: SymbolicFactorization): SparseFactors | Singularity {
  checkFactorable(A);
  const planned = analysis ?? analyzeMatrix(A, isSymmetric(A));
  if (planned instanceof Singularity) return planned;
  const scaling = equilibrate(A, planned.symmetric);
  if ("unmatched" in scaling) return new Singularity(scaling.unmatched, true);
  const elimination = eliminate(A, planned, scaling);
  if ("dependent" in elimination) return new Singularity(elimination.dependent, false);
  return new SparseFactors(A, planned, scaling, elimination);
}

/**
 * Factors the square matrix `A`. `reciprocalCondition` of the result estimates how near it is to singular.
 * @throws SsmError if `A` is not square or not finite, or is singular to working precision.
 */
export function factorSparse(A: SparseMatrix): SparseFactors {
  const factors = tryFactorSparse(A);
  if (factors instanceof SparseFactors) return factors;
  throw new SsmError("numeric", `the ${formatSize(A)} sparse matrix is singular: ${factors.reason}`);
}
