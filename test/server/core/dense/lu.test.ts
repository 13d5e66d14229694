import { determinant } from "ml-matrix";
import { expect, test } from "vitest";
import { selectRows } from "../../../../server/core/dense/blocks";
import { scale } from "../../../../server/core/dense/entrywise";
import { lu, solve } from "../../../../server/core/dense/lu";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm, maxAbs, oneNorm } from "../../../../server/core/dense/norms";
import { times, transposeTimes } from "../../../../server/core/dense/product";
import {
  expectRounding,
  forEachIllConditionedMatrix,
  createRandomMatrix,
  toReference,
} from "../../../support/matrices";

const inverse = (A) => solve(A, Matrix.identity(A.rows));
test("L·U is A with its rows permuted", () => {
  forEachIllConditionedMatrix({ largest: 90 }, (A) => {
    const { L, U, permutation } = lu(A);
    expectRounding(times(L, U), selectRows(A, permutation));
    expect(maxAbs(L.data)).toBeLessThanOrEqual(1);
  });
});

test("solutions have a residual at the level of rounding", () => {
  forEachIllConditionedMatrix({ largest: 90, square: true }, (A, seed) => {
    const factors = lu(A);
    if (factors.singular) return;
    const B = createRandomMatrix(A.rows, seed % 7, seed);
    const [X, Y] = [factors.solve(B), factors.solveTransposed(B)];
    expectRounding(times(A, X), B, frobeniusNorm(A) * frobeniusNorm(X));
    expectRounding(transposeTimes(A, Y), B, frobeniusNorm(A) * frobeniusNorm(Y));
  });
});

test("a pivot lost to rounding is singular, and a badly scaled one is not", () => {
  const counting = Matrix.build(3, 3, (i, j) => 3 * i + j + 1);
  expect(() => inverse(counting)).toThrow("singular");
  expect(() => inverse(scale(counting, 0.1))).toThrow("singular");
  expect([...solve(Matrix.diagonal([1e-200, 1]), Matrix.column([1e-200, 2])).data]).toEqual([1, 2]);
});

test("the determinant overflows only if its value does", () => {
  const A = createRandomMatrix(12);
  expect(lu(A).determinant() / determinant(toReference(A))).toBeCloseTo(1, 12);
  expect(lu(Matrix.diagonal([1e200, 1e200, -1e-150, 1e-250])).determinant()).toBeCloseTo(-1, 12);
  expect(lu(Matrix.diagonal([2, 3, 7])).determinant()).toBe(42);
  expect(lu(new Matrix(0, 0)).determinant()).toBe(1);
});

test.each([1, 5, 40])("estimates the condition within a factor of 3 at n = %i", (n) => {
  const A = createRandomMatrix(n, n, n);
  const ratio = lu(A).reciprocalCondition() * oneNorm(A) * oneNorm(inverse(A));
  expect(ratio).toBeGreaterThan(0.999);
  expect(ratio).toBeLessThan(3);
});

test("names the entry that is not finite", () => {
  expect(() => lu(Matrix.build(3, 3, (i, j) => (i === 1 && j === 2 ? NaN : 1)))).toThrow("NaN in row 2, column 3");
  expect(() => lu(Matrix.scalar(-Infinity))).toThrow("-Inf in row 1, column 1");
});
