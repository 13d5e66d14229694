// A tensor is its shape and its unfolding, so that matrix routines serve it, sparse ones too.
import { reshape, select } from "../algebra/indexing";
import { toFull, type Numeric } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { formatCount } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { getColumnRange, hstack } from "../dense/blocks";
import { isFiniteMatrix, isZeroMatrix, minus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { svd } from "../dense/svd";

export type Shape = readonly number[];

export const countEntries = (shape: Shape): number => shape.reduce((product, size) => product * size, 1);
export const formatShape = (shape: Shape): string => shape.join("×");

export class Tensor {
  readonly kind = "tensor";
  /** The row modes down and the others across, the first index fastest. */
  readonly unfolding: Numeric;

  /** @param data Read column by column. */
  constructor(
    data: Numeric,
    readonly shape: Shape,
    readonly rowModes = Math.ceil(shape.length / 2),
  ) {
    if (data.rows * data.cols !== countEntries(shape)) {
      const entries = formatCount(data.rows * data.cols, "entry", "entries");
      throw new SsmError("shape", `${entries} cannot fill ${formatShape(shape)}`);
    }
    this.unfolding = split(data, shape, rowModes);
  }

  /** A matrix as a tensor of two modes. */
  static from(value: Tensor | Numeric): Tensor {
    return value instanceof Tensor ? value : new Tensor(value, [value.rows, value.cols], 1);
  }

  get rowShape(): Shape {
    return this.shape.slice(0, this.rowModes);
  }

  get columnShape(): Shape {
    return this.shape.slice(this.rowModes);
  }
}

function split(data: Numeric, shape: Shape, rowModes: number): Numeric {
  if (rowModes > shape.length) {
    throw new SsmError(
      "shape",
      `this tensor has ${formatCount(shape.length, "mode")}, so ${rowModes} cannot be its rows`,
    );
  }
  const [rows, cols] = [countEntries(shape.slice(0, rowModes)), countEntries(shape.slice(rowModes))];
  return data.rows === rows && data.cols === cols ? data : reshape(data, rows, cols);
}

/** The matrix with the first `rowModes` modes down and the others across. */
export const unfold = (T: Tensor, rowModes = T.rowModes): Numeric => split(T.unfolding, T.shape, rowModes);

/** The value of this shape: a tensor from three modes on, and below that a matrix, a column or a number. */
export function fold(data: Numeric, shape: Shape, rowModes?: number): Tensor | Numeric {
  const T = new Tensor(data, shape, rowModes);
  return shape.length > 2 ? T : unfold(T, Math.min(1, shape.length));
}

/** The linear indices, in an array of this shape, of all combinations of the picked indices. */
export function listLinearIndices(shape: Shape, selections: readonly (readonly number[])[]): number[] {
  checkAllocationLimit(countEntries(selections.map(({ length }) => length)), 1);
  return selections.reduceRight<number[]>(
    (indices, picked, mode) => indices.flatMap((offset) => picked.map((index) => index + shape[mode] * offset)),
    [0],
  );
}

/** For each mode, the indices to keep, from 0; a lone number removes its mode. */
export function slice(T: Tensor, indices: readonly (number | readonly number[])[]): Tensor | Numeric {
  const selections = indices.map((index) => (typeof index === "number" ? [index] : index));
  const getKeptSizes = (some: typeof indices): number[] =>
    some.flatMap((index) => (typeof index === "number" ? [] : index.length));
  const rows = listLinearIndices(T.rowShape, selections.slice(0, T.rowModes));
  const cols = listLinearIndices(T.columnShape, selections.slice(T.rowModes));
  return fold(
    select(T.unfolding, rows, cols),
    getKeptSizes(indices),
    getKeptSizes(indices.slice(0, T.rowModes)).length,
  );
}

// Real dense tensors, one mode at a time. Modes are counted from 0.

export interface RealTensor {
  readonly shape: Shape;
  /** The first index fastest. */
  readonly data: Float64Array;
}

/** @param task The decomposition that needs it, for messages. */
export function toRealTensor(T: Tensor, task: string): RealTensor {
  const createDataError = (requirement: string): SsmError =>
    new SsmError("argument", `${task} needs ${requirement}`, "T");
  const entries = toFull(T.unfolding);
  if (entries.kind === "complex") throw createDataError("real data; stack the real and imaginary parts along a mode");
  if (!isFiniteMatrix(entries)) throw createDataError("finite data, but T holds NaN or Inf");
  if (isZeroMatrix(entries)) throw createDataError("data that are not all zero");
  return { shape: T.shape, data: entries.data };
}

/** Calls back with each entry's index in the tensor and in its matrix of that mode. */
function forEachIndexPair(shape: Shape, mode: number, visit: (inTensor: number, inMatrix: number) => void): void {
  const [before, size, after] = [countEntries(shape.slice(0, mode)), shape[mode], countEntries(shape.slice(mode + 1))];
  for (let k = 0, index = 0; k < after; k++) {
    for (let j = 0; j < size; j++) {
      countOperations(before);
      for (let i = 0; i < before; i++) visit(index++, j + size * (i + before * k));
    }
  }
}

/** T₍ₙ₎: this mode's index down, and all others across. */
export function unfoldMode({ shape, data }: RealTensor, mode: number): Matrix {
  const M = new Matrix(shape[mode], data.length / shape[mode]);
  forEachIndexPair(shape, mode, (inTensor, inMatrix) => (M.data[inMatrix] = data[inTensor]));
  return M;
}

/** T ×ₙ U */
export function multiplyMode(T: RealTensor, U: Matrix, mode: number): RealTensor {
  const M = times(U, unfoldMode(T, mode));
  const [shape, data] = [T.shape.with(mode, U.rows), new Float64Array(M.data.length)];
  forEachIndexPair(shape, mode, (inTensor, inMatrix) => (data[inTensor] = M.data[inMatrix]));
  return { shape, data };
}

/** The leading left singular vectors of T₍ₙ₎, completed to `rank` if it has fewer, and all its singular values. */
export function computeModeBasis(T: RealTensor, mode: number, rank: number): { U: Matrix; values: Float64Array } {
  const M = unfoldMode(T, mode);
  const { U, values } = svd(M.cols < rank ? hstack(M, new Matrix(M.rows, rank - M.cols)) : M);
  return { U: getColumnRange(U, 0, rank), values: values.slice(0, M.cols) };
}

/** ‖T − fit‖ / ‖T‖, from the difference itself: inner products would lose half the digits. */
export function computeRelativeMisfit(T: RealTensor, fit: RealTensor): number {
  const column = ({ data }: RealTensor): Matrix => Matrix.wrapColumn(data);
  return frobeniusNorm(minus(column(T), column(fit))) / vectorNorm(T.data);
}

/** For each column, the sign of its entry of largest magnitude. */
export function getLeadingSigns(U: Matrix): number[] {
  const largest = (column: Float64Array): number => column.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
  return Array.from({ length: U.cols }, (_, j) => Math.sign(largest(U.getColumnView(j))) || 1);
}
