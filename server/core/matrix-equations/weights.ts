// Validation of the matrices of a design (sizes, symmetry, definiteness, independent of row scaling), and square roots
// of weights.
import { SsmError } from "../base/errors";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { fromBlocks } from "../dense/blocks";
import { cholesky } from "../dense/cholesky";
import {
  getDiagonal,
  invertEntries,
  scaleColumns,
  scaleRows,
  scaleRowsAndColumns,
  shiftDiagonal,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";

interface Size {
  readonly rows: number;
  readonly cols: number;
}

export function checkSquareParameter(M: Size, name: string): void {
  if (M.rows !== M.cols) throw new SsmError("shape", `${name} must be square, but it is ${formatSize(M)}`, name);
}

/** @param reason Why that size: "a row for each state". */
export function checkSize(M: Size, name: string, rows: number, cols: number, reason: string): void {
  if (M.rows === rows && M.cols === cols) return;
  const transposed = M.rows === cols && M.cols === rows ? "; transpose it" : "";
  const message = `${name} must be ${formatSize({ rows, cols })} (${reason}), but it is ${formatSize(M)}${transposed}`;
  throw new SsmError("shape", message, name);
}

/** For a matrix whose other side is free. */
export function checkStateDimension(M: Size, name: string, side: "rows" | "cols", states: number): void {
  if (M[side] === states) return;
  const need = formatCount(states, side === "rows" ? "row" : "column");
  const transposed = M[side === "rows" ? "cols" : "rows"] === states ? "; transpose it" : "";
  const message = `${name} must have ${need}, one for each state, but it is ${formatSize(M)}${transposed}`;
  throw new SsmError("shape", message, name);
}

/** What rounding in the products that formed a weight can do to its symmetry or definiteness. */
const ROUNDING_TOLERANCE = 1e-10;

/** diag(factors)·M·diag(factors) */
export const scaleSymmetrically = (M: Matrix, factors: ArrayLike<number>): Matrix =>
  scaleRowsAndColumns(M, factors, factors);

const computeRowScales = (M: Matrix): Float64Array => getDiagonal(M).map((entry) => Math.sqrt(Math.abs(entry)) || 1);

/** M in the units that make its diagonal ±1 or 0. */
export const toUnitDiagonal = (M: Matrix): Matrix => scaleSymmetrically(M, invertEntries(computeRowScales(M)));

/**
 * M as a symmetric matrix with a row for each of `size` items; a number stands for that multiple of I.
 * @param itemName What a row stands for: "state", "input".
 */
export function toSymmetricWeight(M: Matrix, name: string, size: number, itemName: string): Matrix {
  if (M.data.length === 1) return Matrix.diagonal(new Float64Array(size).fill(M.data[0]));
  checkSize(M, name, size, size, `a row and a column for each ${itemName}`);
  const scaling = computeRowScales(M);
  const noise = size * Number.EPSILON * maxAbs(M.data);
  for (let j = 0; j < size; j++)
    for (let i = 0; i < j; i++) {
      const [upper, lower] = [M.get(i, j), M.get(j, i)];
      if (Math.abs(upper - lower) <= noise + 1e-8 * Math.max(Math.abs(upper), scaling[i] * scaling[j])) continue;
      const symbol = name.includes(" ") ? "entry " : name;
      const entries = `${symbol}(${i + 1}, ${j + 1}) is ${formatNumber(upper, 10)} and ${symbol}(${j + 1}, ${i + 1}) is ${formatNumber(lower, 10)}`;
      throw new SsmError("argument", `${name} must be symmetric, but ${entries}`, name);
    }
  return symmetrize(M);
}

/** M, or zeros when it is left out or typed as 0. */
export function toCrossWeight(M: Matrix | undefined, name: string, rows: number, cols: number, reason: string): Matrix {
  if (!M || (M.data.length === 1 && M.data[0] === 0)) return new Matrix(rows, cols);
  checkSize(M, name, rows, cols, reason);
  return M;
}

/** [Q N; Nᵀ R] */
export function createJointWeight(Q: Matrix, N: Matrix, R: Matrix): Matrix {
  return fromBlocks([
    [Q, N],
    [transpose(N), R],
  ]);
}

export function isDefinite(M: Matrix): boolean {
  return cholesky(shiftDiagonal(toUnitDiagonal(M), -M.rows * Number.EPSILON)) !== undefined;
}

export function isSemidefinite(M: Matrix): boolean {
  const noise = 10 * M.rows * Number.EPSILON * maxAbs(M.data);
  if (noise === 0 || cholesky(shiftDiagonal(M, noise))) return true;
  const emptyWhereZero = getDiagonal(M).every((entry, k) => entry !== 0 || maxAbs(M.getColumnView(k)) === 0);
  return emptyWhereZero && cholesky(shiftDiagonal(toUnitDiagonal(M), ROUNDING_TOLERANCE)) !== undefined;
}

function createDefinitenessError(M: Matrix, name: string, definiteness: string, parameter: string): SsmError {
  const minEigenvalue = formatNumber(Math.min(...computeSymmetricEigen(M).values));
  const result = M.rows === 1 ? `it is ${minEigenvalue}` : `its smallest eigenvalue is ${minEigenvalue}`;
  return new SsmError("argument", `${name} must be positive ${definiteness}, but ${result}`, parameter);
}

export function checkPositiveDefinite(M: Matrix, name: string, parameter = name): void {
  if (!isDefinite(M)) throw createDefinitenessError(M, name, "definite", parameter);
}

export function checkPositiveSemidefinite(M: Matrix, name: string, parameter = name): void {
  if (!isSemidefinite(M)) throw createDefinitenessError(M, name, "semidefinite", parameter);
}

/** A square F with FFᵀ = M, for a semidefinite M: Cholesky's factor where there is one. */
export function computeSquareRootFactor(M: Matrix): Matrix {
  const R = isDefinite(M) ? cholesky(M) : undefined;
  if (R) return transpose(R);
  const { values, vectors } = computeSymmetricEigen(toUnitDiagonal(M));
  // The root of an eigenvalue that is only rounding would be 1e-8, and leak noise where there is none.
  const roots = values.map((value) => (value > 10 * M.rows * Number.EPSILON ? Math.sqrt(value) : 0));
  const scaling = getDiagonal(M).map((entry) => Math.sqrt(Math.max(entry, 0)));
  return scaleRows(scaleColumns(vectors, roots), scaling);
}
