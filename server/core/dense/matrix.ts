// Dense real and complex matrices, stored column by column.
import { complex, type Complex } from "../base/complex";
import { countOperations, reserveMemory } from "../base/execution-context";
import { checkAllocationLimit } from "../base/limits";

/** What creating a matrix costs besides its entries. */
const OVERHEAD_OPERATION_COUNT = 64;

/** A real matrix, stored column by column. Only the code that created one may write to it. Indices start at 0. */
export class Matrix {
  readonly kind = "matrix";
  readonly data: Float64Array;

  /** Zeros, unless `data` is given; that is kept, not copied. */
  constructor(
    readonly rows: number,
    readonly cols: number,
    data?: Float64Array,
  ) {
    if (!data) checkAllocationLimit(rows, cols);
    this.data = data ?? new Float64Array(rows * cols);
    // This makes every loop that creates matrices interruptible.
    countOperations(OVERHEAD_OPERATION_COUNT + this.data.length);
  }

  static build(rows: number, cols: number, entry: (row: number, col: number) => number): Matrix {
    const result = new Matrix(rows, cols);
    for (let j = 0, k = 0; j < cols; j++) {
      countOperations(rows);
      for (let i = 0; i < rows; i++) result.data[k++] = entry(i, j);
    }
    return result;
  }

  static fromRows(rows: readonly ArrayLike<number>[]): Matrix {
    return Matrix.build(rows.length, rows[0]?.length ?? 0, (i, j) => rows[i][j]);
  }

  static column(values: ArrayLike<number>): Matrix {
    return new Matrix(values.length, 1, new Float64Array(values));
  }

  /** A column that shares these numbers. */
  static wrapColumn(values: Float64Array): Matrix {
    return new Matrix(values.length, 1, values);
  }

  static row(values: ArrayLike<number>): Matrix {
    return new Matrix(1, values.length, new Float64Array(values));
  }

  static scalar(value: number): Matrix {
    return new Matrix(1, 1, Float64Array.of(value));
  }

  static filled(rows: number, cols: number, value: number): Matrix {
    const result = new Matrix(rows, cols);
    result.data.fill(value);
    return result;
  }

  static identity(rows: number, cols = rows): Matrix {
    const result = new Matrix(rows, cols);
    for (let k = 0; k < Math.min(rows, cols); k++) result.set(k, k, 1);
    return result;
  }

  static diagonal(values: ArrayLike<number>): Matrix {
    const result = new Matrix(values.length, values.length);
    for (let k = 0; k < values.length; k++) result.set(k, k, values[k]);
    return result;
  }

  get(row: number, col: number): number {
    return this.data[row + col * this.rows];
  }

  set(row: number, col: number, value: number): void {
    this.data[row + col * this.rows] = value;
  }

  /** A view of one column, not a copy. */
  getColumnView(col: number): Float64Array {
    return this.data.subarray(col * this.rows, (col + 1) * this.rows);
  }

  map(transform: (entry: number) => number): Matrix {
    reserveMemory(this.data.byteLength);
    const data = new Float64Array(this.data.length);
    for (let k = 0; k < data.length; k++) data[k] = transform(this.data[k]);
    return new Matrix(this.rows, this.cols, data);
  }

  copy(): Matrix {
    reserveMemory(this.data.byteLength);
    return new Matrix(this.rows, this.cols, this.data.slice());
  }

  toRows(): number[][] {
    return Array.from({ length: this.rows }, (_, i) => Array.from({ length: this.cols }, (_, j) => this.get(i, j)));
  }
}

/** A complex matrix as two real ones, so that the real kernels serve it too. */
export class ComplexMatrix {
  readonly kind = "complex";
  readonly rows: number;
  readonly cols: number;

  constructor(
    readonly re: Matrix,
    readonly im: Matrix = new Matrix(re.rows, re.cols),
  ) {
    this.rows = re.rows;
    this.cols = re.cols;
  }

  static zeros(rows: number, cols: number): ComplexMatrix {
    return new ComplexMatrix(new Matrix(rows, cols));
  }

  static build(rows: number, cols: number, entry: (row: number, col: number) => Complex): ComplexMatrix {
    const result = ComplexMatrix.zeros(rows, cols);
    for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) result.set(i, j, entry(i, j));
    return result;
  }

  static column(values: readonly Complex[]): ComplexMatrix {
    return ComplexMatrix.build(values.length, 1, (i) => values[i]);
  }

  static row(values: readonly Complex[]): ComplexMatrix {
    return ComplexMatrix.build(1, values.length, (_, j) => values[j]);
  }

  static scalar(value: Complex): ComplexMatrix {
    return ComplexMatrix.column([value]);
  }

  get(row: number, col: number): Complex {
    return complex(this.re.get(row, col), this.im.get(row, col));
  }

  set(row: number, col: number, value: Complex): void {
    this.re.set(row, col, value.re);
    this.im.set(row, col, value.im);
  }

  /** All entries, column by column. */
  entries(): Complex[] {
    const values: Complex[] = [];
    for (let k = 0; k < this.re.data.length; k++) values.push(complex(this.re.data[k], this.im.data[k]));
    return values;
  }

  copy(): ComplexMatrix {
    return new ComplexMatrix(this.re.copy(), this.im.copy());
  }
}

export type Dense = Matrix | ComplexMatrix;

export const toComplex = (A: Dense): ComplexMatrix => (A.kind === "complex" ? A : new ComplexMatrix(A));

export const createComplexIdentity = (n: number): ComplexMatrix => new ComplexMatrix(Matrix.identity(n));
