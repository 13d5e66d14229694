import { expect, test } from "vitest";
import { scale, scaleColumns, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { expm, expm1 } from "../../../../server/core/dense/expm";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm, oneNorm } from "../../../../server/core/dense/norms";
import { times, timesTranspose } from "../../../../server/core/dense/product";
import { qr } from "../../../../server/core/dense/qr";
import { expectRounding, createRandomMatrix, forEachIllConditionedMatrix } from "../../../support/matrices";

function expectDigits(actual, rows, digits = 13) {
  rows.forEach((row, i) =>
    row.forEach((entry, j) => expect((actual.get(i, j) - entry) / (entry || 1e-300)).toBeCloseTo(0, digits)),
  );
}

test.each([0, 1e-3, 0.1, 0.8, 2, 4, 60])(
  "a symmetric matrix of size %d has the exponentials of its eigenvalues",
  (size) => {
    const { Q } = qr(createRandomMatrix(30));
    const values = Array.from({ length: 30 }, (_, k) => size * Math.cos(k));
    const withValues = (list) => timesTranspose(scaleColumns(Q, list), Q);
    expectRounding(expm(withValues(values)), withValues(values.map(Math.exp)));
  },
);

test("a rotation generator gives the rotation, in any units", () => {
  for (const unit of [1, 1e100]) {
    const A = Matrix.fromRows([
      [0, 10 * unit],
      [-10 / unit, 0],
    ]);
    expectDigits(expm(A), [
      [Math.cos(10), Math.sin(10) * unit],
      [-Math.sin(10) / unit, Math.cos(10)],
    ]);
  }
});

test.each([
  [1, 1e12, -1],
  [-1, 1, -1e12],
  [-50, 3, -1e-3],
  [-1, 1e150, -1e150],
])("[%d %d; 0 %d] keeps every entry's digits", (a, b, d) => {
  const A = Matrix.fromRows([
    [a, b],
    [0, d],
  ]);
  expectDigits(expm(A), [
    [Math.exp(a), (b * (Math.exp(a) - Math.exp(d))) / (a - d)],
    [0, Math.exp(d)],
  ]);
});

test("a chain of integrators gives the powers of time", () => {
  const chain = Matrix.build(4, 4, (i, j) => (j === i + 1 ? 1 : 0));
  expectDigits(expm(scale(chain, 300)), [[1, 300, 45_000, 4_500_000]]);
});

test.each([0.25, 1, 3])("at norm %d it is the Taylor series to rounding, for hard matrices", (size) => {
  forEachIllConditionedMatrix({ largest: 30, square: true, runs: 2 }, (provided) => {
    const A = provided.map((entry) => (entry / (oneNorm(provided) || 1)) * size);
    let increment = new Matrix(A.rows, A.rows);
    for (let k = 40; k > 0; k--) increment = scale(times(A, shiftDiagonal(increment, 1)), 1 / k);
    expectRounding(expm1(A), increment, frobeniusNorm(A) * Math.exp(size));
    expectRounding(expm(A), shiftDiagonal(increment, 1), Math.sqrt(A.rows) * Math.exp(size));
  });
});

test("an integrator is exact, and a tiny matrix keeps its digits beside the identity", () => {
  expect(expm(Matrix.build(2, 2, (i, j) => (j > i ? 0.1 : 0))).toRows()).toEqual([
    [1, 0.1],
    [0, 1],
  ]);
  expectDigits(expm1(Matrix.diagonal([1e-30, -1e-9, 5])), [[1e-30], [0, Math.expm1(-1e-9)], [0, 0, Math.expm1(5)]], 14);
});

test.each([0, -0.01, -0.2, -1])(
  "a chain of 16 lags with the pole %d keeps the digits of its smallest entry",
  (pole) => {
    const chain = Matrix.build(16, 16, (i, j) => (j === i ? pole : Number(j === i + 1)));
    const row = [Math.exp(pole)];
    for (let k = 1; k < 16; k++) row.push(row[k - 1] / k);
    expectDigits(expm(chain, new Float64Array(16).fill(1)), [row], 9);
  },
);

test("powers that are small only by cancellation do not set the scaling", () => {
  // The square of N is 0, so exp(N − I) is (I + N)/e.
  const N = Matrix.build(2, 2, (i) => (i === 0 ? 1000 : -1000));
  expectDigits(expm(shiftDiagonal(N, -1)), scale(shiftDiagonal(N, 1), 1 / Math.E).toRows(), 8);
});

test("handles the empty matrix, and names overflow", () => {
  expect(expm(new Matrix(0, 0)).rows).toBe(0);
  expect(() => expm(Matrix.diagonal([800, 1]))).toThrow("overflows");
});
