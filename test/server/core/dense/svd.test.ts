import { SingularValueDecomposition } from "ml-matrix";
import { describe, expect, it, test } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { fromBlocks, getColumnRange } from "../../../../server/core/dense/blocks";
import { negate, scaleColumns } from "../../../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../../../../server/core/dense/matrix";
import { times, timesTranspose } from "../../../../server/core/dense/product";
import { qr } from "../../../../server/core/dense/qr";
import { computeComplexSingularValues, computeSingularValues, svd } from "../../../../server/core/dense/svd";
import {
  createRandomMatrix,
  expectOrthonormal,
  expectRounding,
  forEachIllConditionedMatrix,
  toReference,
} from "../../../support/matrices";
import fc from "fast-check";

test.each([false, true])("U·Σ·Vᵀ is A (full: %s)", (full) => {
  forEachIllConditionedMatrix({ largest: 130 }, (A) => {
    const { U, values, V } = svd(A, { full });
    const rank = Math.min(A.rows, A.cols);
    expect([U.cols, values.length, V.cols]).toEqual(full ? [A.rows, rank, A.cols] : [rank, rank, rank]);
    expectOrthonormal(U);
    expectOrthonormal(V);
    expect(values.every((value, k) => value >= (values[k + 1] ?? 0))).toBe(true);
    expectRounding(timesTranspose(scaleColumns(getColumnRange(U, 0, rank), values), getColumnRange(V, 0, rank)), A);
    expectRounding(Matrix.column(computeSingularValues(A)), Matrix.column(values));
  });
});

test("agrees with ml-matrix", () => {
  const A = createRandomMatrix(90, 70);
  const { diagonal } = new SingularValueDecomposition(toReference(A));
  expectRounding(Matrix.column(computeSingularValues(A)), Matrix.column(diagonal));
});

test.each([12, 80])("the small values of a graded matrix of size %i keep their digits", (n) => {
  const expected = Array.from({ length: n }, (_, k) => 10 ** ((-40 * k) / n));
  const A = times(Matrix.diagonal(expected), qr(createRandomMatrix(n)).Q);
  for (const values of [computeSingularValues(A), svd(A).values]) {
    expected.forEach((value, k) => expect(values[k] / value).toBeCloseTo(1, 11));
  }
});

const SPECTRA = {
  equal: () => 1,
  "a few roundings apart": (k) => 1 + (k % 4) + 1e-15 * k,
  "ever closer": (k) => 1 + 2 ** -k,
  "widely spread": (k) => 10 ** (-k / 25),
};

test.each(Object.keys(SPECTRA))("vectors stay orthogonal when the values are %s", (name) => {
  const expected = Float64Array.from({ length: 100 }, (_, k) => SPECTRA[name](k));
  const A = times(scaleColumns(qr(createRandomMatrix(100)).Q, expected), qr(createRandomMatrix(100, 100, 2)).Q);
  const { U, values, V } = svd(A);
  expectOrthonormal(U);
  expectOrthonormal(V);
  expectRounding(Matrix.column(values), Matrix.column(expected.sort().reverse()));
  expectRounding(timesTranspose(scaleColumns(U, values), V), A);
});

test("names the entry that is not finite, also in a wide matrix", () => {
  expect(() => svd(Matrix.row([1, 2, Infinity]))).toThrow("Inf in row 1, column 3");
});

const size = fc.integer({ min: 1, max: 14 });

describe("complexSingularValues", () => {
  it("gives the values that the real form [re −im; im re] has twice, at any scale", () => {
    fc.assert(
      fc.property(size, size, fc.nat(), fc.constantFrom(1, 1e-200, 1e200), (rows, cols, seed, unit) => {
        const random = new Random(seed);
        const { re, im } = ComplexMatrix.build(rows, cols, () => ({ re: random.normal(), im: random.normal() }));
        const doubled = fromBlocks([
          [re, negate(im)],
          [im, re],
        ]);
        const expected = new SingularValueDecomposition(doubled.toRows(), { autoTranspose: true }).diagonal;
        const scaled = (entry) => entry * unit;
        const values = computeComplexSingularValues(new ComplexMatrix(re.map(scaled), im.map(scaled)));
        expect(values).toHaveLength(Math.min(rows, cols));
        values.forEach((value, k) => expect(value / unit).toBeCloseTo(expected[2 * k], 12));
      }),
    );
  });

  it("passes on the infinite gain at a pole", () => {
    expect([...computeComplexSingularValues(ComplexMatrix.scalar({ re: Infinity, im: 0 }))]).toEqual([Infinity]);
  });
});
