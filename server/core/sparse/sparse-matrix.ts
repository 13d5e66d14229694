// The compressed sparse column matrix, its builder and its conversions.
import { formatSize } from "../base/format";
import { createLimitError, limits } from "../base/limits";
import { ComplexMatrix, Matrix } from "../dense/matrix";
/**
 * Compressed columns. Column j holds the entries `columnStart[j]` to `columnStart[j + 1]`, the end excluded,
 * by ascending row and without duplicates. `im` is absent when the matrix is real.
 */
export class SparseMatrix {
  readonly kind = "sparse";

  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly columnStart: Int32Array,
    readonly rowIndex: Int32Array,
    readonly re: Float64Array,
    readonly im?: Float64Array,
  ) {}

  get nonzeros(): number {
    return this.columnStart[this.cols];
  }
}

/** Rejects a sparse matrix before its memory is taken. Rows and columns each cost a word, however empty. */
export function checkSparseAllocationLimit(rows: number, cols: number, nonzeros: number): void {
  // A vector has only one side to index, at half the bytes of an entry.
  const side = Math.max(rows, cols) / (Math.min(rows, cols) === 1 ? 2 : 1);
  if (!(Math.max(side, nonzeros) <= limits.matrixElements)) {
    const filling = nonzeros > Math.max(rows, cols) ? ` with ${nonzeros} nonzeros` : "";
    throw createLimitError(`a ${rows}×${cols} sparse matrix${filling} is too large to hold`, "matrixElements");
  }
}

/** Collects a sparse matrix column by column, each by ascending row. Zeros are not stored. */
export class SparseBuilder {
  private readonly columnStart: Int32Array;
  private readonly rowIndex: Int32Array;
  private readonly re: Float64Array;
  private im?: Float64Array;
  private column = 0;
  private length = 0;

  /** @param capacity At least as many entries as will be pushed. */
  constructor(
    private readonly rows: number,
    private readonly cols: number,
    capacity: number,
  ) {
    checkSparseAllocationLimit(rows, cols, capacity);
    this.columnStart = new Int32Array(cols + 1);
    this.rowIndex = new Int32Array(capacity);
    this.re = new Float64Array(capacity);
  }

  push(row: number, re: number, im = 0): void {
    if (im !== 0) (this.im ??= new Float64Array(this.re.length))[this.length] = im;
    else if (re === 0) return;
    this.rowIndex[this.length] = row;
    this.re[this.length++] = re;
  }

  /** Pushes column `col` of A, moved down by `top` rows. */
  pushColumn(A: SparseMatrix, col: number, top = 0): void {
    for (let k = A.columnStart[col]; k < A.columnStart[col + 1]; k++)
      this.push(top + A.rowIndex[k], A.re[k], A.im?.[k]);
  }

  endColumn(): void {
    this.columnStart[++this.column] = this.length;
  }

  finish(): SparseMatrix {
    const { length } = this;
    const used = <T extends Int32Array | Float64Array>(array: T): T =>
      array.length === length ? array : (array.slice(0, length) as T);
    this.columnStart.fill(length, this.column + 1);
    const im = this.im && used(this.im);
    return new SparseMatrix(this.rows, this.cols, this.columnStart, used(this.rowIndex), used(this.re), im);
  }
}

/** 0, 1, …, length − 1 */
export function createIndexRange(length: number): Int32Array {
  const indices = new Int32Array(length);
  for (let k = 0; k < length; k++) indices[k] = k;
  return indices;
}

/** Where each key's run begins once the keys are sorted; the last element is their number. */
export function computeBucketOffsets(keys: ArrayLike<number>, keyCount: number, length = keys.length): Int32Array {
  const starts = new Int32Array(keyCount + 1);
  for (let k = 0; k < length; k++) starts[keys[k] + 1]++;
  for (let key = 0; key < keyCount; key++) starts[key + 1] += starts[key];
  return starts;
}

/** A stable counting sort of positions, taken in the order `initialOrder`, by their keys. */
export function orderByKey(keys: ArrayLike<number>, keyCount: number, initialOrder?: Int32Array): Int32Array {
  const next = computeBucketOffsets(keys, keyCount);
  const order = new Int32Array(keys.length);
  for (let k = 0; k < keys.length; k++) {
    const position = initialOrder ? initialOrder[k] : k;
    order[next[keys[position]]++] = position;
  }
  return order;
}

/** Entry (i[k], j[k]) is re[k] + im[k]·i; indices start at 0 and are in range. Entries at one position add up. */
export function fromTriplets(
  rows: number,
  cols: number,
  i: ArrayLike<number>,
  j: ArrayLike<number>,
  re: ArrayLike<number>,
  im?: ArrayLike<number>,
): SparseMatrix {
  const result = new SparseBuilder(rows, cols, i.length);
  const order = orderByKey(j, cols, orderByKey(i, rows));
  for (let col = 0, k = 0; col < cols; col++) {
    while (k < order.length && j[order[k]] === col) {
      const row = i[order[k]];
      let sumRe = 0;
      let sumIm = 0;
      for (; k < order.length && j[order[k]] === col && i[order[k]] === row; k++) {
        sumRe += re[order[k]];
        if (im) sumIm += im[order[k]];
      }
      result.push(row, sumRe, sumIm);
    }
    result.endColumn();
  }
  return result.finish();
}

/** The column of each stored entry, as `rowIndex` holds its row. */
export function getColumnIndices(A: SparseMatrix): Int32Array {
  const columns = new Int32Array(A.nonzeros);
  for (let j = 0; j < A.cols; j++) for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) columns[k] = j;
  return columns;
}

export function toSparse(A: Matrix | ComplexMatrix | SparseMatrix): SparseMatrix {
  if (A.kind === "sparse") return A;
  const [re, im] = A.kind === "matrix" ? [A.data] : [A.re.data, A.im.data];
  let nonzeros = 0;
  for (let k = 0; k < re.length; k++) if (re[k] !== 0 || (im && im[k] !== 0)) nonzeros++;
  const result = new SparseBuilder(A.rows, A.cols, nonzeros);
  for (let j = 0, k = 0; j < A.cols; j++) {
    for (let i = 0; i < A.rows; i++, k++) result.push(i, re[k], im?.[k]);
    result.endColumn();
  }
  return result.finish();
}

/**
 * A dense copy of `A`.
 * @throws SsmError if it would exceed `limits.matrixElements`.
 */
export function toDense(A: SparseMatrix): Matrix | ComplexMatrix {
  if (A.rows * A.cols > limits.matrixElements) {
    throw createLimitError(
      `this would make a ${formatSize(A)} sparse matrix dense, too large to hold`,
      "matrixElements",
    );
  }
  const scatter = (values: Float64Array): Matrix => {
    const result = new Matrix(A.rows, A.cols);
    for (let j = 0; j < A.cols; j++)
      for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) result.set(A.rowIndex[k], j, values[k]);
    return result;
  };
  return A.im ? new ComplexMatrix(scatter(A.re), scatter(A.im)) : scatter(A.re);
}

/** Other values in the positions of A's. Zeros among them stay stored. */
export function withValues(A: SparseMatrix, re: Float64Array, im?: Float64Array): SparseMatrix {
  return new SparseMatrix(A.rows, A.cols, A.columnStart, A.rowIndex, re, im);
}

/** Without stored zeros, and real if every imaginary part is 0. */
export function removeStoredZeros(A: SparseMatrix): SparseMatrix {
  const result = new SparseBuilder(A.rows, A.cols, A.nonzeros);
  for (let j = 0; j < A.cols; j++) {
    result.pushColumn(A, j);
    result.endColumn();
  }
  return result.finish();
}

export function sparseZeros(rows: number, cols: number): SparseMatrix {
  return new SparseBuilder(rows, cols, 0).finish();
}

export function sparseIdentity(rows: number, cols = rows): SparseMatrix {
  const result = new SparseBuilder(rows, cols, Math.min(rows, cols));
  for (let k = 0; k < Math.min(rows, cols); k++) {
    result.push(k, 1);
    result.endColumn();
  }
  return result.finish();
}
