// Products with sparse matrices. Callers have checked that sizes fit.
import { countOperations, throwIfCancelled } from "../base/execution-context";
import { minus, plus } from "../dense/entrywise";
import { ComplexMatrix, Matrix, type Dense } from "../dense/matrix";
import { withWorkspace, type Workspace } from "../dense/workspace";
import type { Vector } from "../kernels/exports";
import { getMemoryViews } from "../kernels/views";
import { checkSparseAllocationLimit, SparseBuilder, type SparseMatrix } from "./sparse-matrix";

/** A product of real factors, where `values` stands in for the values of the sparse one. */
type RealProduct = (A: SparseMatrix, X: Matrix, values?: Float64Array) => Matrix;

/** A·X, with the real part of A. */
export const sparseTimes: RealProduct = (A, X, values = A.re) => {
  const { columnStart, rowIndex } = A;
  const result = new Matrix(A.rows, X.cols);
  for (let col = 0; col < X.cols; col++) {
    countOperations(A.nonzeros + A.cols);
    const [x, y] = [X.getColumnView(col), result.getColumnView(col)];
    for (let j = 0; j < A.cols; j++)
      for (let k = columnStart[j]; k < columnStart[j + 1]; k++) y[rowIndex[k]] += values[k] * x[j];
  }
  return result;
};

function transposeTimesInLanes(A: SparseMatrix, X: Matrix, values: Float64Array, result: Matrix): void {
  withWorkspace((space, kernels) => {
    const [start, index] = [A.columnStart, A.rowIndex].map((indices) => copyInIndices(space, indices));
    const entries = space.copyInVector(values);
    const [columns, x] = [Math.max(A.rows, A.cols), A.rows].map((length) => kernels.vector(LANES * length));
    for (let first = 0; first < X.cols; first += LANES) {
      countOperations(A.nonzeros + A.cols);
      const width = Math.min(LANES, X.cols - first);
      getMemoryViews(kernels).numbers.set(X.data.subarray(first * A.rows, (first + width) * A.rows), columns >>> 3);
      kernels.interleave(A.rows, width, columns, 0, 0, x, LANES);
      kernels.sparseTimesLanes(A.cols, width, start, index, entries, x, columns);
      const products = getMemoryViews(kernels).numbers.subarray(columns >>> 3);
      result.data.set(products.subarray(0, width * A.cols), first * A.cols);
    }
  });
}

/** Below this many entries, a plain loop ends before the matrix could be copied to the kernels. */
const MIN_KERNEL_NONZEROS = 2000;

function transposeTimesByColumns(A: SparseMatrix, X: Matrix, values: Float64Array, result: Matrix): void {
  withWorkspace((space, kernels) => {
    const [start, index] = [A.columnStart, A.rowIndex].map((indices) => copyInIndices(space, indices));
    const [entries, y] = [space.copyInVector(values), kernels.vector(A.cols)];
    for (let col = 0; col < X.cols; col++) {
      countOperations(A.nonzeros + A.cols);
      kernels.addSparseProduct(A.cols, start, index, entries, space.copyInVector(X.getColumnView(col)), y, 1, true);
      result.getColumnView(col).set(getMemoryViews(kernels).numbers.subarray(y >>> 3, (y >>> 3) + A.cols));
    }
  });
}

/** Aᵀ·X, with the real part of A. */
export const sparseTransposeTimes: RealProduct = (A, X, values = A.re) => {
  const { columnStart, rowIndex } = A;
  const result = new Matrix(A.cols, X.cols);
  if (X.cols >= MIN_LANE_COUNT || A.nonzeros >= MIN_KERNEL_NONZEROS) {
    (X.cols >= MIN_LANE_COUNT ? transposeTimesInLanes : transposeTimesByColumns)(A, X, values, result);
    return result;
  }
  for (let col = 0; col < X.cols; col++) {
    countOperations(A.nonzeros + A.cols);
    const [x, y] = [X.getColumnView(col), result.getColumnView(col)];
    for (let j = 0; j < A.cols; j++) {
      let sum = 0;
      for (let k = columnStart[j]; k < columnStart[j + 1]; k++) sum += values[k] * x[rowIndex[k]];
      y[j] = sum;
    }
  }
  return result;
};

/** X·A, with the real part of A. */
const timesSparse: RealProduct = (A, X, values = A.re) => {
  const result = new Matrix(X.rows, A.cols);
  const [x, y, rows] = [X.data, result.data, X.rows];
  for (let j = 0; j < A.cols; j++)
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      countOperations(rows);
      for (let i = 0, start = A.rowIndex[k] * rows; i < rows; i++) y[i + j * rows] += x[start + i] * values[k];
    }
  return result;
};

function extendToComplex(product: RealProduct): (A: SparseMatrix, X: Dense) => Dense {
  return (A, X) => {
    if (X.kind === "matrix") return A.im ? new ComplexMatrix(product(A, X), product(A, X, A.im)) : product(A, X);
    const [re, im] = [product(A, X.re), product(A, X.im)];
    if (!A.im) return new ComplexMatrix(re, im);
    return new ComplexMatrix(minus(re, product(A, X.im, A.im)), plus(im, product(A, X.re, A.im)));
  };
}

/** A·X, each real or complex. */
export const sparseTimesDense = extendToComplex(sparseTimes);

/** Aᵀ·X, without conjugating. */
export const sparseTransposeTimesDense = extendToComplex(sparseTransposeTimes);

export const denseTimesSparse = (X: Dense, A: SparseMatrix): Dense => extendToComplex(timesSparse)(A, X);

/** Columns between cancellation checks. */
const STRIDE = 256;

function countProductNonzeros(A: SparseMatrix, B: SparseMatrix): number {
  const lastColumn = new Int32Array(A.rows).fill(-1);
  let nonzeros = 0;
  for (let j = 0; j < B.cols; j++) {
    for (let q = B.columnStart[j]; q < B.columnStart[j + 1]; q++)
      for (let p = A.columnStart[B.rowIndex[q]]; p < A.columnStart[B.rowIndex[q] + 1]; p++) {
        if (lastColumn[A.rowIndex[p]] !== j) nonzeros++;
        lastColumn[A.rowIndex[p]] = j;
      }
    checkSparseAllocationLimit(A.rows, B.cols, nonzeros);
    if (j % STRIDE === 0) throwIfCancelled();
  }
  return nonzeros;
}

/** A·B, each column summed in a dense accumulator (Gustavson, 1978). */
export function sparseProduct(A: SparseMatrix, B: SparseMatrix): SparseMatrix {
  const result = new SparseBuilder(A.rows, B.cols, countProductNonzeros(A, B));
  const [re, im] = [new Float64Array(A.rows), new Float64Array(A.rows)];
  const [touched, lastColumn] = [new Int32Array(A.rows), new Int32Array(A.rows).fill(-1)];
  for (let j = 0; j < B.cols; j++) {
    let length = 0;
    for (let q = B.columnStart[j]; q < B.columnStart[j + 1]; q++)
      for (let p = A.columnStart[B.rowIndex[q]]; p < A.columnStart[B.rowIndex[q] + 1]; p++) {
        const row = A.rowIndex[p];
        if (lastColumn[row] !== j) touched[length++] = row;
        lastColumn[row] = j;
        re[row] += A.re[p] * B.re[q];
        if (A.im) im[row] += A.im[p] * B.re[q];
        if (B.im) im[row] += A.re[p] * B.im[q];
        if (A.im && B.im) re[row] -= A.im[p] * B.im[q];
      }
    for (const row of touched.subarray(0, length).sort()) {
      result.push(row, re[row], im[row]);
      re[row] = im[row] = 0;
    }
    result.endColumn();
    if (j % STRIDE === 0) throwIfCancelled();
  }
  return result.finish();
}

export function sparseKronecker(A: SparseMatrix, B: SparseMatrix): SparseMatrix {
  const result = new SparseBuilder(A.rows * B.rows, A.cols * B.cols, A.nonzeros * B.nonzeros);
  for (let a = 0; a < A.cols; a++)
    for (let b = 0; b < B.cols; b++) {
      for (let p = A.columnStart[a]; p < A.columnStart[a + 1]; p++)
        for (let q = B.columnStart[b]; q < B.columnStart[b + 1]; q++) {
          const re = A.re[p] * B.re[q] - (A.im && B.im ? A.im[p] * B.im[q] : 0);
          const im = (A.im ? A.im[p] * B.re[q] : 0) + (B.im ? A.re[p] * B.im[q] : 0);
          result.push(A.rowIndex[p] * B.rows + B.rowIndex[q], re, im);
        }
      result.endColumn();
    }
  return result.finish();
}

// What the kernels that take eight real columns at once are handed.

export const LANES = 8;
/** For fewer columns, most of the lanes would be idle. */
export const MIN_LANE_COUNT = 3;

export function copyInIndices({ kernels }: Workspace, indices: Int32Array): Vector {
  const address = kernels.allocate(BigInt(indices.byteLength)) as Vector;
  getMemoryViews(kernels).words.set(indices, address >>> 2);
  return address;
}
