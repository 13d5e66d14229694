// What the singular value decomposition says about a real or complex matrix.
import { getColumnRange } from "../dense/blocks";
import { adjoint, scaleColumns, transpose } from "../dense/entrywise";
import { multiplyComplex, times } from "../dense/product";
import { complexSvd, computeComplexSingularValues, computeSingularValues, svd } from "../dense/svd";
import { mapRealAndImaginary, type Dense } from "./numeric";

/** A = U·diag(values)·Vᴴ */
export interface DenseSvd {
  readonly U: Dense;
  readonly values: Float64Array;
  readonly V: Dense;
}

export const denseSvd = (A: Dense, full = false): DenseSvd =>
  A.kind === "matrix" ? svd(A, { full }) : complexSvd(A, { full });

export const computeDenseSingularValues = (A: Dense): Float64Array =>
  A.kind === "matrix" ? computeSingularValues(A) : computeComplexSingularValues(A);

const toAdjoint = (A: Dense): Dense => (A.kind === "matrix" ? transpose(A) : adjoint(A));
const getLeadingColumns = (A: Dense, count: number): Dense =>
  mapRealAndImaginary(A, (part) => getColumnRange(part, 0, count));

/** How many singular values exceed `tolerance`, which by default is what rounding could have left of a zero. */
function countAbove(A: Dense, values: Float64Array, tolerance?: number): number {
  const threshold = tolerance ?? Math.max(A.rows, A.cols) * Number.EPSILON * values[0];
  return values.filter((value) => value > threshold).length;
}

/** The number of singular values above `tolerance`, by default max(rows, cols)·ε·σ₁. */
export const computeRank = (A: Dense, tolerance?: number): number =>
  countAbove(A, computeDenseSingularValues(A), tolerance);

/** The largest singular value over the smallest. */
export function computeConditionNumber(A: Dense): number {
  const values = computeDenseSingularValues(A);
  if (values.length === 0) return 0;
  return values[0] === 0 ? Infinity : values[0] / values[values.length - 1];
}

function computeTruncatedSvd(A: Dense, tolerance?: number): DenseSvd {
  const { U, values, V } = denseSvd(A);
  const rank = countAbove(A, values, tolerance);
  return { U: getLeadingColumns(U, rank), values: values.slice(0, rank), V: getLeadingColumns(V, rank) };
}

/** Orthonormal columns that span the range. */
export const computeRangeBasis = (A: Dense, tolerance?: number): Dense => computeTruncatedSvd(A, tolerance).U;

/** Orthonormal columns that span the null space. */
export function computeNullSpace(A: Dense, tolerance?: number): Dense {
  const { values, V } = denseSvd(A, A.rows < A.cols);
  return mapRealAndImaginary(V, (part) => getColumnRange(part, countAbove(A, values, tolerance)));
}

/** The Moore–Penrose inverse. Singular values up to `tolerance` count as 0, as in `computeRank`. */
export function computePseudoInverse(A: Dense, tolerance?: number): Dense {
  const { U, values, V } = computeTruncatedSvd(A, tolerance);
  const inverses = values.map((value) => 1 / value);
  const [left, right] = [mapRealAndImaginary(V, (part) => scaleColumns(part, inverses)), toAdjoint(U)];
  return left.kind === "matrix" && right.kind === "matrix" ? times(left, right) : multiplyComplex(left, right);
}

/** A = F·G, where F has independent columns and G orthonormal rows. */
export function computeRankFactorization(A: Dense, tolerance?: number): { F: Dense; G: Dense } {
  const { U, values, V } = computeTruncatedSvd(A, tolerance);
  return { F: mapRealAndImaginary(U, (part) => scaleColumns(part, values)), G: toAdjoint(V) };
}
