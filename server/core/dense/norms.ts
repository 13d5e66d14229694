// Vector and matrix norms that need no decomposition, and 1-norm estimators for implicit matrices.
import { computeModuli, scaleByReal } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import * as z from "../base/complex";

/** The sum of `values`, accumulated from the first to the last. */
export function sumValues(values: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k];
  return sum;
}

/** The largest absolute value; 0 if `values` is empty. */
export function maxAbs(values: ArrayLike<number>): number {
  let largest = 0;
  for (let k = 0; k < values.length; k++) largest = Math.max(largest, Math.abs(values[k]));
  return largest;
}

/** The largest absolute entry of diag(rowFactors)·A·diag(columnFactors), for positive factors, which default to 1. */
export function computeScaledMaximum(
  { data, rows, cols }: Matrix,
  rowFactors: Float64Array | undefined,
  columnFactors: Float64Array | undefined,
): number {
  let largest = 0;
  for (let j = 0, k = 0; j < cols; j++) {
    const columnFactor = columnFactors ? columnFactors[j] : 1;
    for (let i = 0; i < rows; i++) {
      const size = Math.abs(data[k++]) * columnFactor * (rowFactors ? rowFactors[i] : 1);
      if (size > largest) largest = size;
    }
  }
  return largest;
}

/** Σ (factor·value)². It is separate from `vectorNorm`: with both loops in one function, Node 20 can drop its compiled code on every call. */
export function sumOfSquares(values: ArrayLike<number>, factor = 1): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) {
    const scaled = values[k] * factor;
    sum += scaled * scaled;
  }
  return sum;
}

/** Where the squares would overflow or vanish, it scales by a power of two. */
export function vectorNorm(values: ArrayLike<number>): number {
  const squares = sumOfSquares(values, 1);
  if (squares > 1e-280 && squares < 1e280) return Math.sqrt(squares);
  const largest = maxAbs(values);
  if (largest === 0 || !Number.isFinite(largest)) return largest;
  const scaleFactor = 2 ** (largest > 1 ? 600 : -600);
  return scaleFactor * Math.sqrt(sumOfSquares(values, 1 / scaleFactor));
}

/** The 2-norm of each column of `A`. */
export const computeColumnNorms = (A: Matrix): number[] =>
  Array.from({ length: A.cols }, (_, j) => vectorNorm(A.getColumnView(j)));

/** The factors that scale each column of `A` to unit 2-norm; 1 for a zero column. */
export const computeUnitColumnScaling = (A: Matrix): number[] => computeColumnNorms(A).map((norm) => 1 / (norm || 1));

export const frobeniusNorm = (A: Matrix): number => vectorNorm(A.data);

function sumAbsoluteValues(values: Float64Array, from: number, to: number): number {
  let sum = 0;
  for (let k = from; k < to; k++) sum += Math.abs(values[k]);
  return sum;
}

/** The largest column sum. */
export function oneNorm({ data, rows, cols }: Matrix): number {
  let largest = 0;
  for (let j = 0; j < cols; j++) largest = Math.max(largest, sumAbsoluteValues(data, j * rows, (j + 1) * rows));
  return largest;
}

/** The largest row sum. */
export function infinityNorm(A: Matrix): number {
  const sums = new Float64Array(A.rows);
  for (let j = 0, k = 0; j < A.cols; j++) for (let i = 0; i < A.rows; i++) sums[i] += Math.abs(A.data[k++]);
  return maxAbs(sums);
}

/** A power of two near the largest entry of the parts, by which they can be divided without rounding. */
export function getPowerOfTwoScale(...parts: Matrix[]): number {
  const largest = maxAbs(parts.map((part) => maxAbs(part.data))) || 1;
  return 2 ** Math.min(1022, Math.max(-1022, Math.round(Math.log2(largest))));
}

/** A divided by a power of two, `unit`, that brings its largest entry near 1. */
export function normalizeByPowerOfTwo(A: ComplexMatrix): { scaled: ComplexMatrix; unit: number } {
  const scaleFactor = getPowerOfTwoScale(A.re, A.im);
  return { scaled: scaleByReal(A, 1 / scaleFactor), unit: scaleFactor };
}

type Operator = (x: Matrix) => Matrix;

const MAX_REAL_ITERATIONS = 5;

/**
 * A lower bound on the 1-norm of an n×n matrix known only by its products with vectors, seldom off by more than a
 * factor of 3 (Hager, "Condition estimates"; Higham, "FORTRAN codes for estimating the one-norm of a real or complex
 * matrix").
 */
export function estimateOneNorm(n: number, apply: Operator, applyTransposed: Operator): number {
  let x = Matrix.filled(n, 1, 1 / n);
  let estimate = 0;
  for (let step = 0; step < MAX_REAL_ITERATIONS; step++) {
    const image = apply(x);
    const size = oneNorm(image);
    if (!Number.isFinite(size)) return Infinity;
    if (size <= estimate) break;
    estimate = size;
    const gradient = applyTransposed(image.map((entry) => (entry < 0 ? -1 : 1))).data;
    const steepest = maxAbs(gradient);
    if (!Number.isFinite(steepest)) return Infinity;
    const vertex = gradient.findIndex((entry) => Math.abs(entry) === steepest);
    if (x.data[vertex] === 1) break;
    x = Matrix.build(n, 1, (i) => (i === vertex ? 1 : 0));
  }
  // The ascent can stall on structured matrices, which this vector is unlikely to suit as well.
  const alternating = Matrix.build(n, 1, (i) => (i % 2 ? -1 : 1) * (1 + i / Math.max(1, n - 1)));
  return Math.max(estimate, oneNorm(apply(alternating)) / oneNorm(alternating));
}

export interface ComplexSolver {
  solve(B: ComplexMatrix): ComplexMatrix;
  solveAdjoint(B: ComplexMatrix): ComplexMatrix;
}

const MAX_COMPLEX_ITERATIONS = 4;

/** A lower bound of ‖A⁻¹‖₁, rarely below a third of it, from a few solves (Hager, 1984; Higham, 1988). */
export function estimateInverseNorm(n: number, solver: ComplexSolver): number {
  let probe = Matrix.filled(n, 1, 1 / n);
  let estimate = 0;
  for (let step = 0; step < MAX_COMPLEX_ITERATIONS; step++) {
    const image = solver.solve(new ComplexMatrix(probe));
    const sizes = computeModuli(image);
    const size = oneNorm(sizes);
    if (!Number.isFinite(size)) return Infinity;
    if (size <= estimate) break;
    estimate = size;
    const directions = ComplexMatrix.build(n, 1, (i) =>
      sizes.data[i] === 0 ? z.complex(1) : z.divide(image.get(i, 0), z.complex(sizes.data[i])),
    );
    const gradient = computeModuli(solver.solveAdjoint(directions)).data;
    probe = new Matrix(n, 1);
    probe.data[Math.max(0, gradient.indexOf(maxAbs(gradient)))] = 1;
  }
  // The climb can stall on patterned matrices; a probe of alternating signs catches those.
  const alternating = Matrix.build(n, 1, (i) => (i % 2 ? -1 : 1) * (1 + i / n));
  return Math.max(
    estimate,
    oneNorm(computeModuli(solver.solve(new ComplexMatrix(alternating)))) / oneNorm(alternating),
  );
}
