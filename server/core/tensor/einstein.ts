// The Einstein product, which unfolding turns into the product of matrices, and its inverse.
import { leftDivide, multiply } from "../algebra/arithmetic";
import { concatenate, select } from "../algebra/indexing";
import type { Numeric } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import { sparseProduct } from "../sparse/product";
import { createIndexRange, fromTriplets, getColumnIndices, type SparseMatrix } from "../sparse/sparse-matrix";
import { countEntries, fold, formatShape, Tensor, unfold, type Shape } from "./tensor";

export const isSameShape = (a: Shape, b: Shape): boolean => formatShape(a) === formatShape(b);

const describeModes = (name: string, which: "first" | "last", modes: Shape): string =>
  modes.length === 1
    ? `the ${which} mode of ${name} is ${modes[0]}`
    : `the ${which} ${modes.length} modes of ${name} are ${formatShape(modes)}`;

function checkModes({ shape }: Tensor, name: string, n: number): void {
  if (n > shape.length)
    throw new SsmError("shape", `${name} has only ${formatCount(shape.length, "mode")}, but ${n} have to meet`);
}

/**
 * Sums over the last n modes of A and the first n of B.
 * @throws SsmError if the sizes of the contracted modes differ.
 */
export function computeEinsteinProduct(A: Tensor, B: Tensor, n: number): Tensor | Numeric {
  checkModes(A, "A", n);
  checkModes(B, "B", n);
  const kept = A.shape.length - n;
  const [last, first] = [A.shape.slice(kept), B.shape.slice(0, n)];
  if (!isSameShape(last, first)) {
    throw new SsmError("shape", `${describeModes("A", "last", last)} but ${describeModes("B", "first", first)}`);
  }
  const [rowShape, columnShape] = [A.shape.slice(0, kept), B.shape.slice(n)];
  const product =
    A.unfolding.kind === "sparse" && B.unfolding.kind === "sparse"
      ? contractSparse(A.unfolding, B.unfolding, countEntries(rowShape), countEntries(first), countEntries(columnShape))
      : multiply(unfold(A, kept), unfold(B, n));
  return fold(product, [...rowShape, ...columnShape], kept);
}

/**
 * The product of A, read as rows×inner, and B, read as inner×cols. The inner indices may be far too many to number,
 * so only those in use are.
 */
function contractSparse(A: SparseMatrix, B: SparseMatrix, rows: number, inner: number, cols: number): SparseMatrix {
  if (A.cols === inner && B.rows === inner) return sparseProduct(A, B);
  const [a, b] = [A, B].map((M) => Float64Array.from(getColumnIndices(M), (col, k) => M.rowIndex[k] + col * M.rows));
  const numbers = new Map<number, number>();
  const getCompactIndex = (index: number): number => numbers.get(index) ?? numbers.set(index, numbers.size).size - 1;
  const [rowsOfA, colsOfA] = [
    a.map((index) => index % rows),
    a.map((index) => getCompactIndex(Math.floor(index / rows))),
  ];
  const [rowsOfB, colsOfB] = [
    b.map((index) => getCompactIndex(index % inner)),
    b.map((index) => Math.floor(index / inner)),
  ];
  return sparseProduct(
    fromTriplets(rows, numbers.size, rowsOfA, colsOfA, A.re, A.im),
    fromTriplets(numbers.size, cols, rowsOfB, colsOfB, B.re, B.im),
  );
}

/**
 * The X with A∗X = B.
 * @throws SsmError if the sizes of the contracted modes differ.
 */
export function solveEinstein(A: Tensor, B: Tensor): Tensor | Numeric {
  checkModes(B, "B", A.rowModes);
  const first = B.shape.slice(0, A.rowModes);
  if (!isSameShape(A.rowShape, first)) {
    throw new SsmError("shape", `${describeModes("A", "first", A.rowShape)} but ${describeModes("B", "first", first)}`);
  }
  const X = leftDivide(A.unfolding, unfold(B, A.rowModes));
  return fold(X, [...A.columnShape, ...B.shape.slice(A.rowModes)], A.columnShape.length);
}

/** The J of a tensor of shape [J, J], which maps arrays of shape J to their like. */
export function getOperandShape({ shape }: Tensor, name: string, rowModes = Math.ceil(shape.length / 2)): Shape {
  const [rowShape, columnShape] = [shape.slice(0, rowModes), shape.slice(rowModes)];
  if (isSameShape(rowShape, columnShape)) return rowShape;
  const shapesText = `${formatShape(rowShape) || "none"} and ${formatShape(columnShape) || "none"}`;
  throw new SsmError("shape", `${name} must have the same row modes as column modes, but they are ${shapesText}`, name);
}

/** The modes of T that follow the state modes J, or with `trailing` those that precede them. */
export function getNonStateModes(T: Tensor, J: Shape, name: string, trailing = false): Shape {
  const split = trailing ? Math.max(0, T.shape.length - J.length) : J.length;
  const [first, last] = [T.shape.slice(0, split), T.shape.slice(split)];
  if (isSameShape(trailing ? last : first, J)) return trailing ? first : last;
  const need = `${trailing ? "end" : "begin"} with the modes ${formatShape(J)} of the state`;
  throw new SsmError("shape", `${name} must ${need}, but is ${formatShape(T.shape)}`, name);
}

/** Joins along `mode`, counted from 0. Modes that a part lacks have size 1. */
export function joinAlong(mode: number, parts: readonly Tensor[]): Tensor | Numeric {
  const modes = Math.max(mode + 1, ...parts.map(({ shape }) => shape.length));
  const shapes = parts.map(({ shape }) => Array.from({ length: modes }, (_, k) => shape[k] ?? 1));
  const mismatchedShape = shapes.find((shape) => !isSameShape(shape.with(mode, 0), shapes[0].with(mode, 0)));
  if (mismatchedShape) {
    const shapesText = `${formatShape(shapes[0])} and ${formatShape(mismatchedShape)}`;
    throw new SsmError("shape", `the parts may differ only in mode ${mode + 1}, but they are ${shapesText}`);
  }
  const rowModes = parts[0].shape.length > 2 ? parts[0].rowModes : Math.ceil(modes / 2);
  const sizes = shapes.map((shape) => shape[mode]);
  const total = sumValues(sizes);
  const shape = shapes[0].with(mode, total);
  if (countEntries(shape) === 0) return fold(new Matrix(0, 0), shape, rowModes);

  // The unfoldings are put end to end, and then their rows or columns are dealt out in turn.
  const unfoldings = parts.map(({ unfolding }, k) => new Tensor(unfolding, shapes[k], rowModes).unfolding);
  const isRow = mode < rowModes;
  const joined = concatenate(isRow ? unfoldings.map((part) => [part]) : [unfoldings]);
  const faster = countEntries(shape.slice(isRow ? 0 : rowModes, mode));
  const slower = countEntries(shape.slice(mode + 1, isRow ? rowModes : modes));
  if (slower === 1) return fold(joined, shape, rowModes);
  const runs = sizes.map((size) => size * faster);
  const order = interleaveRuns(runs, slower);
  const interleaved = isRow
    ? select(joined, order, createIndexRange(joined.cols))
    : select(joined, createIndexRange(joined.rows), order);
  return fold(interleaved, shape, rowModes);
}

/** For lists that lie end to end, each of `repeatCount` runs: the positions of every list's first run, then of the second, and so on. */
function interleaveRuns(runs: readonly number[], repeatCount: number): Int32Array {
  const period = sumValues(runs);
  checkAllocationLimit(period, repeatCount);
  const order = new Int32Array(period * repeatCount);
  let offset = 0;
  for (const run of runs) {
    for (let k = 0; k < run * repeatCount; k++)
      order[Math.floor(k / run) * period + offset + (k % run)] = offset * repeatCount + k;
    offset += run;
  }
  return order;
}
