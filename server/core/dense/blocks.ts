// Cutting and joining real matrices. Callers have checked that sizes fit.
import { negate } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";

/** From this length on, making a view to copy from costs less than a loop. */
const LONG_RUN = 64;

function copyRun(source: Float64Array, from: number, target: Float64Array, to: number, length: number): void {
  if (length >= LONG_RUN) target.set(source.subarray(from, from + length), to);
  else for (let k = 0; k < length; k++) target[to + k] = source[from + k];
}

/** Rows `top` to `bottom` and columns `left` to `right`, the ends excluded. */
export function getBlock(A: Matrix, top: number, bottom: number, left: number, right: number): Matrix {
  const result = new Matrix(bottom - top, right - left);
  for (let j = left; j < right; j++)
    copyRun(A.data, top + j * A.rows, result.data, (j - left) * result.rows, result.rows);
  return result;
}

export const getRowRange = (A: Matrix, top: number, bottom = A.rows): Matrix => getBlock(A, top, bottom, 0, A.cols);
export const getColumnRange = (A: Matrix, left: number, right = A.cols): Matrix => getBlock(A, 0, A.rows, left, right);

export function selectRows(A: Matrix, rows: ArrayLike<number>): Matrix {
  const result = new Matrix(rows.length, A.cols);
  for (let j = 0, k = 0; j < A.cols; j++)
    for (let i = 0; i < rows.length; i++) result.data[k++] = A.data[rows[i] + j * A.rows];
  return result;
}

export function selectColumns(A: Matrix, cols: ArrayLike<number>): Matrix {
  const result = new Matrix(A.rows, cols.length);
  for (let j = 0; j < cols.length; j++) copyRun(A.data, cols[j] * A.rows, result.data, j * A.rows, A.rows);
  return result;
}

/** Writes `part` into `target`, with its corner at (`top`, `left`). */
export function setBlock(target: Matrix, top: number, left: number, part: Matrix): void {
  for (let j = 0; j < part.cols; j++) {
    copyRun(part.data, j * part.rows, target.data, top + (left + j) * target.rows, part.rows);
  }
}

const sumDimension = (parts: readonly Matrix[], side: "rows" | "cols"): number =>
  parts.reduce((sum, part) => sum + part[side], 0);

/** [A B; C D] from [[A, B], [C, D]]. */
export function fromBlocks(grid: readonly (readonly Matrix[])[]): Matrix {
  const firsts = grid.map((row) => row[0]);
  const result = new Matrix(sumDimension(firsts, "rows"), sumDimension(grid[0], "cols"));
  let top = 0;
  for (const row of grid) {
    let left = 0;
    for (const part of row) {
      setBlock(result, top, left, part);
      left += part.cols;
    }
    top += row[0].rows;
  }
  return result;
}

/** [A B …] */
export const hstack = (...parts: Matrix[]): Matrix => fromBlocks([parts]);

/** [A; B; …] */
export const vstack = (...parts: Matrix[]): Matrix => fromBlocks(parts.map((part) => [part]));

export function blockDiagonal(...parts: Matrix[]): Matrix {
  const result = new Matrix(sumDimension(parts, "rows"), sumDimension(parts, "cols"));
  let [top, left] = [0, 0];
  for (const part of parts) {
    setBlock(result, top, left, part);
    top += part.rows;
    left += part.cols;
  }
  return result;
}

/** Views of the columns of `A`, which share its storage. */
export const getColumnViews = (A: Matrix): Float64Array[] =>
  Array.from({ length: A.cols }, (_, j) => A.getColumnView(j));

/** [Re −Im; Im Re]. These real matrices add and multiply as the complex ones do, and have the same singular values. */
export const toRealBlockForm = ({ re, im }: ComplexMatrix): Matrix => vstack(hstack(re, negate(im)), hstack(im, re));
