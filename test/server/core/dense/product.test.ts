import { expect, test } from "vitest";
import { transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, timesTranspose, transposeTimes } from "../../../../server/core/dense/product";
import {
  expectRounding,
  forEachIllConditionedMatrix,
  fromReference,
  createRandomMatrix,
  toReference,
} from "../../../support/matrices";

function expectProduct(A, B) {
  const empty = A.data.length * B.data.length === 0;
  const expected = empty ? new Matrix(A.rows, B.cols) : fromReference(toReference(A).mmul(toReference(B)));
  for (const actual of [times(A, B), transposeTimes(transpose(A), B), timesTranspose(A, transpose(B))]) {
    expectRounding(actual, expected, frobeniusNorm(A) * frobeniusNorm(B));
  }
}

test("agrees with ml-matrix for every shape and transpose", () => {
  forEachIllConditionedMatrix({ largest: 70 }, (A, seed) =>
    expectProduct(A, createRandomMatrix(A.cols, seed % 23, seed)),
  );
});

test.each([
  [131, 261, 7],
  [5, 9, 1030],
  [64, 128, 64],
  [301, 203, 1],
])("crosses the edges of blocks at %i×%i×%i", (rows, depth, cols) => {
  expectProduct(createRandomMatrix(rows, depth), createRandomMatrix(depth, cols, 2));
});

test("0·Inf is NaN, however large the factors", () => {
  for (const n of [2, 40]) {
    const B = Matrix.identity(n);
    B.set(0, 0, Infinity);
    expect(times(new Matrix(n, n), B).get(1, 0)).toBeNaN();
  }
});

test("a chain never forms a needless outer product", () => {
  const x = Matrix.filled(20_000, 1, 1);
  expect(times(x, transpose(x), x).get(7, 0)).toBe(20_000);
});

test("names sizes that do not fit", () => {
  expect(() => times(new Matrix(2, 3), new Matrix(2, 3))).toThrow("cannot multiply 2×3 by 2×3");
});
