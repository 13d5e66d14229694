// Linear operators defined by their products (dense, sparse or a function; real or complex), and tests of their
// properties.
import { subtract } from "../algebra/arithmetic";
import { norm as matrixNorm } from "../algebra/norm";
import { getStoredValues, isComplex, toRealIfPossible, type Dense, type Numeric } from "../algebra/numeric";
import { transpose } from "../algebra/product";
import { lazy, memoize } from "../base/memo";
import { getAddress, getSolverArena, runOutsideArena } from "../kernels/solver-arena";
import { sparseTranspose } from "../sparse/blocks";
import type { SparseMatrix } from "../sparse/sparse-matrix";
import { assign, createRandomVector, dot, norm, realDot, stackColumns, zerosLike, type Vector } from "./vectors";
import * as z from "../base/complex";

/** Writes the product with x into `out`, which is another vector, and returns it. */
type MatrixVectorProduct = (x: Vector, out: Vector) => Vector;

export interface Operator {
  readonly rows: number;
  readonly cols: number;
  /** Whether it is known to need complex vectors. A function may only show that later: see `runRealOrComplex`. */
  readonly complex: boolean;
  readonly apply: MatrixVectorProduct;
  /** With the conjugate transpose. */
  readonly applyAdjoint?: MatrixVectorProduct;
}

export type TwoSidedOperator = Required<Operator>;

export const isTwoSided = (A: Operator): A is TwoSidedOperator => A.applyAdjoint !== undefined;

/** A·x, as a new vector. */
export const applyOperator = (A: Operator, x: Vector): Vector => A.apply(x, zerosLike(x, A.rows));

export function createAdjointOperator(A: TwoSidedOperator): TwoSidedOperator {
  return { rows: A.cols, cols: A.rows, complex: A.complex, apply: A.applyAdjoint, applyAdjoint: A.apply };
}

/** y ← y + sign·P·x, where P is a real matrix that has these values. With `overwrite`, y counts as 0. */
type RealProduct = (values: Float64Array, x: Float64Array, y: Float64Array, sign: number, overwrite?: boolean) => void;

/** The product with re + i·im, or with its conjugate. */
function createComplexProduct(product: RealProduct, A: Numeric, conjugate: boolean): MatrixVectorProduct {
  const { re, im } = getStoredValues(A);
  const sign = conjugate ? -1 : 1;
  return (x, out) => {
    product(re, x.re, out.re, 1, true);
    if (!x.im) out.im?.fill(0);
    if (!x.im || !out.im) return out;
    product(re, x.im, out.im, 1, true);
    if (!im) return out;
    product(im, x.im, out.re, -sign);
    product(im, x.re, out.im, sign);
    return out;
  };
}

const denseTimes: RealProduct = (values, x, y, sign, overwrite) => {
  if (overwrite) y.fill(0);
  const m = y.length;
  let j = 0;
  for (; j < x.length - 3; j += 4) {
    const [a, b, c, d] = [sign * x[j], sign * x[j + 1], sign * x[j + 2], sign * x[j + 3]];
    for (let i = 0, k = j * m; i < m; i++, k++) {
      y[i] += a * values[k] + b * values[k + m] + (c * values[k + 2 * m] + d * values[k + 3 * m]);
    }
  }
  for (; j < x.length; j++) for (let i = 0, a = sign * x[j]; i < m; i++) y[i] += a * values[i + j * m];
};

const denseTransposeTimes: RealProduct = (values, x, y, sign, overwrite) => {
  if (overwrite) y.fill(0);
  for (let j = 0; j < y.length; j++) y[j] += sign * realDot(x, values.subarray(j * x.length, (j + 1) * x.length));
};

function gather(
  start: Int32Array,
  index: Int32Array,
  values: Float64Array,
  x: Float64Array,
  y: Float64Array,
  sign: number,
  overwrite = false,
): void {
  const arena = getSolverArena();
  if (arena?.holds(x, y)) {
    const [starts, indices, entries] = [start, index, values].map((array) => arena.copyOf(array));
    if (starts && indices && entries) {
      return arena.kernels.addSparseProduct(
        y.length,
        starts,
        indices,
        entries,
        getAddress(x),
        getAddress(y),
        sign,
        overwrite,
      );
    }
  }
  for (let j = 0, k = 0; j < y.length; j++) {
    let sum = 0;
    for (const end = start[j + 1]; k < end; k++) sum += values[k] * x[index[k]];
    y[j] = (overwrite ? 0 : y[j]) + sign * sum;
  }
}

/** The product with Aᵀ or Aᴴ, which reads each stored column once and writes each entry once. */
function createTransposedProduct(A: SparseMatrix, conjugate: boolean): MatrixVectorProduct {
  return createComplexProduct(
    (values, x, y, sign, overwrite) => gather(A.columnStart, A.rowIndex, values, x, y, sign, overwrite),
    A,
    conjugate,
  );
}

export const toMatrixOperator = memoize((A: Numeric): TwoSidedOperator => {
  const shape = { rows: A.rows, cols: A.cols, complex: isComplex(A) };
  if (A.kind !== "sparse") {
    return {
      ...shape,
      apply: createComplexProduct(denseTimes, A, false),
      applyAdjoint: createComplexProduct(denseTransposeTimes, A, true),
    };
  }
  const byRows = lazy(() => createTransposedProduct(sparseTranspose(A), false));
  return { ...shape, apply: (x, out) => byRows()(x, out), applyAdjoint: createTransposedProduct(A, true) };
});

class ComplexResultError extends Error {}

/** Runs `work` on real vectors unless `complex`, and again on complex ones if a function gives a complex result. */
export function runRealOrComplex<T>(complex: boolean, work: (complex: boolean) => T): T {
  try {
    return work(complex);
  } catch (error) {
    if (complex || !(error instanceof ComplexResultError)) throw error;
    return work(true);
  }
}

export type ColumnMap = (column: Dense) => Dense;

function toProduct(map: ColumnMap): MatrixVectorProduct {
  return (x, out) => {
    const { re, im } = getStoredValues(
      toRealIfPossible(runOutsideArena(() => map(toRealIfPossible(stackColumns([x]))))),
    );
    if (im && !out.im) throw new ComplexResultError("a complex product was asked for on real vectors");
    return assign(out, { re, im });
  };
}

/** From maps that take a column and give one of the right length. */
export function createFunctionOperator(
  { rows, cols, complex = false }: { readonly rows: number; readonly cols: number; readonly complex?: boolean },
  map: ColumnMap,
  adjointMap?: ColumnMap,
): Operator {
  return { rows, cols, complex, apply: toProduct(map), applyAdjoint: adjointMap && toProduct(adjointMap) };
}

/** A·B */
export function composeOperators(A: TwoSidedOperator, B: TwoSidedOperator): TwoSidedOperator;
export function composeOperators(A: Operator, B: Operator): Operator;
export function composeOperators(A: Operator, B: Operator): Operator {
  // One for each solver arena, and held weakly, so that the operator does not keep that memory alive.
  const buffers = new WeakMap<object, Vector>();
  const getIntermediateVector = (x: Vector): Vector => {
    const key = getSolverArena() ?? buffers;
    const cached = buffers.get(key);
    const vector = cached && !cached.im === !x.im ? cached : zerosLike(x, B.rows);
    buffers.set(key, vector);
    return vector;
  };
  return {
    rows: A.rows,
    cols: B.cols,
    complex: A.complex || B.complex,
    apply: (x, out) => A.apply(B.apply(x, getIntermediateVector(x)), out),
    applyAdjoint:
      isTwoSided(A) && isTwoSided(B)
        ? (x, out) => B.applyAdjoint(A.applyAdjoint(x, getIntermediateVector(x)), out)
        : undefined,
  };
}

/** Symmetric, if it is real. */
export const isNearlyHermitian = memoize(
  (A: Numeric): boolean =>
    A.rows === A.cols && matrixNorm(subtract(A, transpose(A, true)), "fro") <= 1e-12 * matrixNorm(A, "fro"),
);

/** Whether uᴴ(A·v) = (B·u)ᴴv for random u and v. It allows for products by finite differences. */
export function areAdjoint(A: Operator, B: MatrixVectorProduct): boolean {
  const [u, v] = [createRandomVector(A.rows, true, 1), createRandomVector(A.cols, true, 2)];
  const [Av, Bu] = [applyOperator(A, v), B(u, zerosLike(v))];
  // Against a standard normal vector, an inner product is about as large as the other vector is long.
  return z.distance(dot(u, Av), dot(Bu, v)) <= 1e-4 * Math.max(norm(Av), norm(Bu));
}

export const isHermitianOperator = (A: Operator): boolean => areAdjoint(A, A.apply);

/** Whether the terms of A·x cancel to rounding. Weighting x at random undoes that, but not a bad scaling of A. */
export function isNullVector(A: Operator, x: Vector): boolean {
  const weighted = createRandomVector(A.cols, x.im !== undefined);
  weighted.im?.fill(0);
  for (let k = 0; k < A.cols; k++) weighted.re[k] *= Math.hypot(x.re[k], x.im?.[k] ?? 0);
  return norm(applyOperator(A, x)) < 1e-11 * norm(applyOperator(A, weighted));
}
