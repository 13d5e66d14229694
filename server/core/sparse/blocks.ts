// Cutting and joining sparse matrices, in time proportional to their nonzeros and sides.
import { getColumnIndices, orderByKey, computeBucketOffsets, SparseBuilder, SparseMatrix } from "./sparse-matrix";

/** Where entry (row, col) is stored, or −1. */
export function findEntryIndex(A: SparseMatrix, row: number, col: number): number {
  let low = A.columnStart[col];
  let high = A.columnStart[col + 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (A.rowIndex[middle] === row) return middle;
    if (A.rowIndex[middle] < row) low = middle + 1;
    else high = middle;
  }
  return -1;
}

/** Aᵀ, without conjugating. */
export function sparseTranspose(A: SparseMatrix): SparseMatrix {
  const rowIndex = A.rowIndex.subarray(0, A.nonzeros);
  const order = orderByKey(rowIndex, A.rows);
  const columns = getColumnIndices(A);
  const reordered = (values: Float64Array): Float64Array => {
    const result = new Float64Array(order.length);
    for (let k = 0; k < order.length; k++) result[k] = values[order[k]];
    return result;
  };
  const newRows = order.map((position) => columns[position]);
  return new SparseMatrix(
    A.cols,
    A.rows,
    computeBucketOffsets(rowIndex, A.rows),
    newRows,
    reordered(A.re),
    A.im && reordered(A.im),
  );
}

export function sparseColumns(A: SparseMatrix, cols: ArrayLike<number>): SparseMatrix {
  let nonzeros = 0;
  for (let j = 0; j < cols.length; j++) nonzeros += A.columnStart[cols[j] + 1] - A.columnStart[cols[j]];
  const result = new SparseBuilder(A.rows, cols.length, nonzeros);
  for (let j = 0; j < cols.length; j++) {
    result.pushColumn(A, cols[j]);
    result.endColumn();
  }
  return result.finish();
}

/** The entries at (row(i, j), col(i, j)), each found by bisection. */
export function sparseGather(
  A: SparseMatrix,
  size: { rows: number; cols: number },
  getSourceIndex: (i: number, j: number) => readonly [row: number, col: number],
): SparseMatrix {
  const result = new SparseBuilder(size.rows, size.cols, size.rows * size.cols);
  for (let j = 0; j < size.cols; j++) {
    for (let i = 0; i < size.rows; i++) {
      const k = findEntryIndex(A, ...getSourceIndex(i, j));
      if (k >= 0) result.push(i, A.re[k], A.im?.[k]);
    }
    result.endColumn();
  }
  return result.finish();
}

/** A(rows, cols); indices may repeat and come in any order. */
export function sparseSelect(A: SparseMatrix, rows: ArrayLike<number>, cols: ArrayLike<number>): SparseMatrix {
  // A few entries, as a loop over A(i, j) asks for, must not cost a pass over all rows.
  if (rows.length * cols.length < A.rows / 8) {
    return sparseGather(A, { rows: rows.length, cols: cols.length }, (i, j) => [rows[i], cols[j]]);
  }
  return sparseTranspose(sparseColumns(sparseTranspose(sparseColumns(A, cols)), rows));
}

export function sparseReshape(A: SparseMatrix, rows: number, cols: number): SparseMatrix {
  const result = new SparseBuilder(rows, cols, A.nonzeros);
  let top = 0;
  for (let j = 0; j < A.cols; j++) {
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      const index = A.rowIndex[k] + j * A.rows;
      for (; index >= top + rows; top += rows) result.endColumn();
      result.push(index - top, A.re[k], A.im?.[k]);
    }
  }
  if (cols > 0) result.endColumn();
  return result.finish();
}

/** A part of a larger matrix, and where its corner goes. */
export interface PositionedBlock<Part> {
  readonly part: Part;
  readonly top: number;
  readonly left: number;
}

/** Parts that do not overlap, listed from the top down. */
export function sparseAssemble(
  rows: number,
  cols: number,
  parts: readonly PositionedBlock<SparseMatrix>[],
): SparseMatrix {
  const nonzeros = parts.reduce((sum, { part }) => sum + part.nonzeros, 0);
  const result = new SparseBuilder(rows, cols, nonzeros);
  const crossing: number[] = [];
  const columns: number[] = [];
  parts.forEach(({ part, left }, index) => {
    for (let j = 0; j < part.cols; j++) {
      if (part.columnStart[j] === part.columnStart[j + 1]) continue;
      crossing.push(index);
      columns.push(left + j);
    }
  });
  const order = orderByKey(columns, cols);
  for (let j = 0, k = 0; j < cols; j++) {
    for (; k < order.length && columns[order[k]] === j; k++) {
      const { part, top, left } = parts[crossing[order[k]]];
      result.pushColumn(part, j - left, top);
    }
    result.endColumn();
  }
  return result.finish();
}
