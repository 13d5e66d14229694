// Approximate inverses of A = L + D + U, as operators. The splittings also make the stationary iterations.
import { isComplex, mapRealAndImaginary, toComplex, type Numeric } from "../../algebra/numeric";
import { extractBand } from "../../algebra/patterns";
import { transpose } from "../../algebra/product";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { complexLu } from "../../dense/complex-lu";
import { lu } from "../../dense/lu";
import {
  composeOperators,
  createFunctionOperator,
  toMatrixOperator,
  type ColumnMap,
  type TwoSidedOperator,
} from "../../krylov/operator";
import { assign, type Vector } from "../../krylov/vectors";
import { findEntryIndex, sparseTranspose } from "../../sparse/blocks";
import { SparseFactors, tryFactorSparse } from "../../sparse/direct/factors";
import { removeStoredZeros, SparseMatrix, toSparse, withValues } from "../../sparse/sparse-matrix";
import * as z from "../../base/complex";

/** A with its diagonal multiplied by `factor`. */
function scaleDiagonal(matrix: SparseMatrix, factor: number): SparseMatrix {
  const A = removeStoredZeros(matrix);
  const [re, im] = [A.re.slice(), A.im?.slice()];
  for (let j = 0; j < A.cols; j++) {
    const k = findEntryIndex(A, j, j);
    if (k < 0)
      throw new SsmError("argument", `row ${j + 1} has a zero on the diagonal; reorder the equations or use gmres`);
    re[k] *= factor;
    if (im) im[k] *= factor;
  }
  return withValues(A, re, im);
}

const extractScaledDiagonal = (A: SparseMatrix, factor: number): SparseMatrix =>
  scaleDiagonal(extractBand(A, 0, 0) as SparseMatrix, factor);

/** (D/ω)⁻¹ */
export const createJacobiPreconditioner = (A: SparseMatrix, omega = 1): TwoSidedOperator =>
  createTriangularInverse(extractScaledDiagonal(A, 1 / omega), true);

/** (D/ω + L)⁻¹, or (D/ω + U)⁻¹ for a backward sweep. */
export const createSorPreconditioner = (A: SparseMatrix, omega = 1, forward = true): TwoSidedOperator =>
  createTriangularInverse(scaleDiagonal(extractTriangle(A, forward), 1 / omega), forward);

/** A sweep each way: (D/ω + U)⁻¹·((2 − ω)/ω)·D·(D/ω + L)⁻¹ */
export function createSsorPreconditioner(A: SparseMatrix, omega = 1): TwoSidedOperator {
  const middle = toMatrixOperator(extractScaledDiagonal(A, (2 - omega) / omega));
  return composeOperators(
    createSorPreconditioner(A, omega, false),
    composeOperators(middle, createSorPreconditioner(A, omega)),
  );
}

export const createFactorPreconditioner = ({ L, U }: TriangularFactors): TwoSidedOperator =>
  composeOperators(createTriangularInverse(U, false), createTriangularInverse(L, true));

export const PRECONDITIONERS = {
  jacobi: createJacobiPreconditioner,
  ssor: createSsorPreconditioner,
  ilu: (A: SparseMatrix) => createFactorPreconditioner(incompleteLu(A)),
  ichol: (A: SparseMatrix) => createFactorPreconditioner(incompleteCholesky(A)),
} satisfies Record<string, (A: SparseMatrix) => TwoSidedOperator>;

export type PreconditionerName = keyof typeof PRECONDITIONERS;

// Factorisations with no fill: the product equals A wherever A has an entry (Meijerink and van der Vorst, 1977).

interface TriangularFactors {
  readonly L: SparseMatrix;
  readonly U: SparseMatrix;
}

const ROWS_PER_CANCELLATION_CHECK = 256;

export const extractTriangle = (A: SparseMatrix, lower: boolean): SparseMatrix =>
  (lower ? extractBand(A, -A.rows, 0) : extractBand(A, 0, A.cols)) as SparseMatrix;

/** A copy, in which every diagonal entry is stored. */
function withStoredDiagonal(A: SparseMatrix): SparseMatrix {
  const columnStart = new Int32Array(A.cols + 1);
  const rowIndex = new Int32Array(A.nonzeros + A.cols);
  const [re, im] = [new Float64Array(rowIndex.length), A.im && new Float64Array(rowIndex.length)];
  for (let j = 0, end = 0; j < A.cols; j++) {
    let missing = findEntryIndex(A, j, j) < 0;
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      if (missing && A.rowIndex[k] > j) [rowIndex[end++], missing] = [j, false];
      if (im && A.im) im[end] = A.im[k];
      re[end] = A.re[k];
      rowIndex[end++] = A.rowIndex[k];
    }
    if (missing) rowIndex[end++] = j;
    columnStart[j + 1] = end;
  }
  const end = columnStart[A.cols];
  return new SparseMatrix(A.rows, A.cols, columnStart, rowIndex.slice(0, end), re.slice(0, end), im?.slice(0, end));
}

const getStoredValue = (A: SparseMatrix, k: number): z.Complex => z.complex(A.re[k], A.im?.[k]);

function store(A: SparseMatrix, k: number, { re, im }: z.Complex): void {
  A.re[k] = re;
  if (A.im) A.im[k] = im;
}

/** Subtracts `factor` times the stored entries `from` to `to` from column j, where that stores them. */
function subtractOnPattern(A: SparseMatrix, j: number, factor: z.Complex, from: number, to: number): void {
  for (let k = from; k < to; k++) {
    const index = findEntryIndex(A, A.rowIndex[k], j);
    if (index >= 0) store(A, index, z.subtract(getStoredValue(A, index), z.multiply(factor, getStoredValue(A, k))));
  }
}

/** ILU(0). L has a unit diagonal. */
export function incompleteLu(A: SparseMatrix): TriangularFactors {
  // Each stored column of `rows` is a row of A.
  const rows = withStoredDiagonal(sparseTranspose(removeStoredZeros(A)));
  const { columnStart: start, rowIndex: column } = rows;
  const pivots = new Int32Array(A.rows);
  for (let i = 0; i < A.rows; i++) {
    if (i % ROWS_PER_CANCELLATION_CHECK === 0) throwIfCancelled();
    let largest = 0;
    for (let k = start[i]; k < start[i + 1]; k++) largest = Math.max(largest, z.abs(getStoredValue(rows, k)));
    let k = start[i];
    for (; column[k] < i; k++) {
      const multiplier = z.divide(getStoredValue(rows, k), getStoredValue(rows, pivots[column[k]]));
      store(rows, k, multiplier);
      subtractOnPattern(rows, i, multiplier, pivots[column[k]] + 1, start[column[k] + 1]);
    }
    pivots[i] = k;
    if (!(z.abs(getStoredValue(rows, k)) > 1e-14 * largest)) {
      throw new SsmError("numeric", `ilu met a zero pivot in row ${i + 1}; reorder the rows`);
    }
  }
  const U = extractTriangle(sparseTranspose(rows), false);
  for (const k of pivots) store(rows, k, z.complex(1));
  return { L: extractTriangle(sparseTranspose(rows), true), U };
}

/** IC(0) of A + shift·diag(A), from the lower triangle of a Hermitian A. U is Lᴴ. */
export function incompleteCholesky(A: SparseMatrix, shift = 0): TriangularFactors {
  const L = withStoredDiagonal(extractTriangle(removeStoredZeros(A), true));
  const { columnStart: start, rowIndex: row } = L;
  for (let j = 0; j < L.cols; j++) L.re[start[j]] *= 1 + shift;
  for (let j = 0; j < L.cols; j++) {
    if (j % ROWS_PER_CANCELLATION_CHECK === 0) throwIfCancelled();
    const [first, end] = [start[j], start[j + 1]];
    if (!(L.re[first] > 0)) {
      throw new SsmError(
        "numeric",
        `ichol: pivot ${j + 1} is not positive; A is not positive definite, or needs shift=`,
      );
    }
    const root = Math.sqrt(L.re[first]);
    store(L, first, z.complex(root));
    for (let k = first + 1; k < end; k++) store(L, k, z.scale(getStoredValue(L, k), 1 / root));
    for (let k = first + 1; k < end; k++) subtractOnPattern(L, row[k], z.conj(getStoredValue(L, k)), k, end);
  }
  return { L: removeStoredZeros(L), U: transpose(removeStoredZeros(L), true) as SparseMatrix };
}

// The inverse of a matrix as an operator: by substitution where it is triangular, and otherwise by factoring it once.

/** Whether each column of T starts (lower) or ends (upper) on the diagonal. */
function isRegularTriangle({ cols, columnStart, rowIndex }: SparseMatrix, lower: boolean): boolean {
  for (let j = 0; j < cols; j++) {
    const [start, end] = [columnStart[j], columnStart[j + 1]];
    if (start === end || rowIndex[lower ? start : end - 1] !== j) return false;
  }
  return true;
}

class Triangle {
  private readonly reciprocals: Vector;

  constructor(
    private readonly T: SparseMatrix,
    private readonly lower: boolean,
  ) {
    this.reciprocals = { re: new Float64Array(T.cols), im: new Float64Array(T.cols) };
    for (let j = 0; j < T.cols; j++) {
      const k = lower ? T.columnStart[j] : T.columnStart[j + 1] - 1;
      const { re, im } = z.divide(z.complex(1), z.complex(T.re[k], T.im?.[k]));
      this.reciprocals.re[j] = re;
      (this.reciprocals.im as Float64Array)[j] = im;
    }
  }

  /** x ← T⁻¹x, or T⁻ᴴx. */
  solve(x: Vector, adjoint: boolean): Vector {
    if (this.T.im && x.im) this.solveComplex(x.re, x.im, adjoint);
    else {
      this.solveReal(x.re, adjoint);
      if (x.im) this.solveReal(x.im, adjoint);
    }
    return x;
  }

  // A column of T is taken out of the unknowns still to come; as a row of Tᴴ it collects those already found.
  private solveReal(x: Float64Array, adjoint: boolean): void {
    const { columnStart, rowIndex, re, cols } = this.T;
    const [skip, forward, reciprocal] = [Number(this.lower), this.lower !== adjoint, this.reciprocals.re];
    for (let step = 0; step < cols; step++) {
      const j = forward ? step : cols - 1 - step;
      const end = columnStart[j + 1] + skip - 1;
      let value = x[j];
      if (adjoint) for (let k = columnStart[j] + skip; k < end; k++) value -= re[k] * x[rowIndex[k]];
      x[j] = value *= reciprocal[j];
      if (!adjoint) for (let k = columnStart[j] + skip; k < end; k++) x[rowIndex[k]] -= re[k] * value;
    }
  }

  private solveComplex(xRe: Float64Array, xIm: Float64Array, adjoint: boolean): void {
    const { columnStart, rowIndex, re, im = re, cols } = this.T;
    const { re: dRe, im: dIm = dRe } = this.reciprocals;
    const [skip, forward, sign] = [Number(this.lower), this.lower !== adjoint, adjoint ? -1 : 1];
    for (let step = 0; step < cols; step++) {
      const j = forward ? step : cols - 1 - step;
      const end = columnStart[j + 1] + skip - 1;
      let a = xRe[j];
      let b = xIm[j];
      for (let k = columnStart[j] + skip; adjoint && k < end; k++) {
        a -= re[k] * xRe[rowIndex[k]] + im[k] * xIm[rowIndex[k]];
        b -= re[k] * xIm[rowIndex[k]] - im[k] * xRe[rowIndex[k]];
      }
      xRe[j] = a * dRe[j] - sign * b * dIm[j];
      xIm[j] = b * dRe[j] + sign * a * dIm[j];
      for (let k = columnStart[j] + skip; !adjoint && k < end; k++) {
        xRe[rowIndex[k]] -= re[k] * xRe[j] - im[k] * xIm[j];
        xIm[rowIndex[k]] -= re[k] * xIm[j] + im[k] * xRe[j];
      }
    }
  }
}

/** For a triangular T whose diagonal is stored and has no zero. */
function createTriangularInverse(T: SparseMatrix, lower: boolean): TwoSidedOperator {
  const triangle = new Triangle(T, lower);
  return {
    rows: T.rows,
    cols: T.cols,
    complex: T.im !== undefined,
    apply: (x, out) => triangle.solve(assign(out, x), false),
    applyAdjoint: (x, out) => triangle.solve(assign(out, x), true),
  };
}

function createFactoredSolves(M: Numeric): [solve: ColumnMap, solveAdjoint: ColumnMap] | undefined {
  if (M.kind === "matrix") {
    const factors = lu(M);
    if (factors.singular) return undefined;
    return [
      (b) => mapRealAndImaginary(b, (part) => factors.solve(part)),
      (b) => mapRealAndImaginary(b, (part) => factors.solveTransposed(part)),
    ];
  }
  if (M.kind === "complex") {
    const factors = complexLu(M);
    return factors.singular
      ? undefined
      : [(b) => factors.solve(toComplex(b)), (b) => factors.solveAdjoint(toComplex(b))];
  }
  const factors = tryFactorSparse(M);
  return factors instanceof SparseFactors ? [(b) => factors.solve(b), (b) => factors.solveAdjoint(b)] : undefined;
}

/** Of a square, finite M; undefined when it is singular. */
export function createInverseOperator(M: Numeric): TwoSidedOperator | undefined {
  const nonzeros = removeStoredZeros(toSparse(M));
  for (const lower of [true, false])
    if (isRegularTriangle(nonzeros, lower)) return createTriangularInverse(nonzeros, lower);
  const solves = createFactoredSolves(M);
  return (
    solves &&
    (createFunctionOperator({ rows: M.rows, cols: M.cols, complex: isComplex(M) }, ...solves) as TwoSidedOperator)
  );
}
