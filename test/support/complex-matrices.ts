// The measures of matrices.ts, for complex matrices.
import { expect } from "vitest";
import { adjoint, computeModuli, subtractComplex } from "../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../server/core/dense/matrix";
import { frobeniusNorm } from "../../server/core/dense/norms";
import { multiplyComplex } from "../../server/core/dense/product";
import { createRandomMatrix, FAMILIES, forEachIllConditionedMatrix } from "./matrices";

export const computeComplexNorm = (A) => frobeniusNorm(computeModuli(toComplex(A)));
export const multiplyAll = (...factors) => factors.reduce((left, right) => multiplyComplex(left, right));

export const createRandomComplex = (rows, cols = rows, seed = 1) =>
  new ComplexMatrix(createRandomMatrix(rows, cols, seed), createRandomMatrix(rows, cols, seed + 0.5));

/** Each hard real matrix with every entry turned by the phases of its row and column, or with a hard imaginary part. */
export function forEachIllConditionedComplex(options, property) {
  const makers = Object.values(FAMILIES);
  forEachIllConditionedMatrix(options, (A, seed) => {
    const turned = (part) => Matrix.build(A.rows, A.cols, (i, j) => A.get(i, j) * part(1 + i * i - j * j));
    const other = makers[seed % makers.length](A.rows, A.cols, seed + 3);
    property(seed % 2 ? new ComplexMatrix(turned(Math.cos), turned(Math.sin)) : new ComplexMatrix(A, other), seed);
  });
}

/** ‖actual − expected‖ ≤ 8·(n + 2)·ε·size; complex products round about twice as much as real ones. */
export function expectComplexRounding(actual, expected, size = computeComplexNorm(expected)) {
  expect([actual.rows, actual.cols]).toEqual([expected.rows, expected.cols]);
  const error = computeComplexNorm(subtractComplex(toComplex(actual), toComplex(expected)));
  expect(error).toBeLessThanOrEqual(8 * (Math.max(expected.rows, expected.cols) + 2) * Number.EPSILON * size);
}

export const expectUnitary = (Q) => expectComplexRounding(multiplyAll(adjoint(Q), Q), Matrix.identity(Q.cols));

export const createComplexDiagonal = (values) =>
  ComplexMatrix.build(values.length, values.length, (i, j) => (i === j ? values[i] : { re: 0, im: 0 }));
