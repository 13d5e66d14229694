import { EigenvalueDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { abs, complex, polar } from "../../../../server/core/base/complex";
import { Random } from "../../../../server/core/base/random";
import { hstack } from "../../../../server/core/dense/blocks";
import { combineLinearly, scaleColumns, transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm, vectorNorm } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { computeEigenvalues, computeSchurEigenvectors, reorderSchur, schur } from "../../../../server/core/dense/schur";
import {
  createBadlyScaledMatrix,
  createRandomMatrix,
  expectRounding,
  FAMILIES,
  forEachIllConditionedMatrix,
  toReference,
} from "../../../support/matrices";
import { expectSchurForm, expectSpectrum } from "../../../support/spectra";

test("U·T·Uᵀ is A", () => {
  forEachIllConditionedMatrix({ largest: 200, square: true }, (A) => expectSchurForm(schur(A), A));
});

test.each([2, 7, 60, 170])("eigenvalues agree with ml-matrix at n = %i, in any units", (n) => {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(toReference(createRandomMatrix(n)));
  const expected = realEigenvalues.map((re, k) => complex(re, imaginaryEigenvalues[k]));
  expectSpectrum(computeEigenvalues(createRandomMatrix(n)), expected, () => 1e-11);
  expectSpectrum(computeEigenvalues(FAMILIES.badlyScaled(n, n, 1)), expected, () => 1e-11);
  for (const unit of [1e-300, 1e300]) {
    const values = computeEigenvalues(createRandomMatrix(n).map((entry) => entry * unit));
    const rescaled = values.map(({ re, im }) => complex(re / unit, im / unit));
    expectSpectrum(rescaled, expected, () => 1e-11);
  }
});

test.each([3, 4, 100, 150])("a cyclic shift of %i, on which ordinary shifts stall, has the roots of unity", (n) => {
  const roots = Array.from({ length: n }, (_, k) => polar(1, (2 * Math.PI * k) / n));
  expectSpectrum(computeEigenvalues(FAMILIES.cyclic(n, n)), roots, () => 1e-13);
});

test("weakly coupled swaps converge", () => {
  for (let digits = 1; digits < 17; digits++) {
    const h = 10 ** -digits;
    const A = Matrix.fromRows([
      [0, 1, 0, 0],
      [1, 0, h, 0],
      [0, -h, 0, 1],
      [0, 0, 1, 0],
    ]);
    expectSchurForm(schur(A), A);
  }
});

test.each([11, 1025, 1548, 3416, 16140, 18463])("converges where products of entries underflow (seed %i)", (seed) => {
  const A = createBadlyScaledMatrix(6, 150, seed);
  expectSchurForm(schur(A), A);
  expect(computeEigenvalues(A).map(abs).filter(Number.isFinite)).toHaveLength(6);
});

test("a cascade of equal oscillators keeps its poles exactly", () => {
  const section = [
    [0, 1],
    [-5, -2],
  ];
  const A = Matrix.build(100, 100, (i, j) => (i >> 1 === j >> 1 ? section[i % 2][j % 2] : i === j + 3 ? 1 : 0));
  const poles = Array.from({ length: 100 }, (_, k) => complex(-1, k % 2 ? 2 : -2));
  expectSpectrum(computeEigenvalues(A), poles, () => 1e-14);
  expectSpectrum(schur(A).values, poles, () => 1e-14);
});

test("a slow pole beside a fast one keeps its digits", () => {
  const A = Matrix.fromRows([
    [0, 1],
    [-1, -1e9],
  ]);
  expectSpectrum(computeEigenvalues(A), [complex(-1e9), complex(-1e-9)], (value) => 1e-15 * abs(value));
});

test("rejects what has no eigenvalues", () => {
  expect(() => schur(new Matrix(2, 3))).toThrow("square");
  expect(() => computeEigenvalues(Matrix.diagonal([1, NaN]))).toThrow("NaN in row 2, column 2");
});

test("any choice leaves a Schur form of the same matrix", () => {
  forEachIllConditionedMatrix({ largest: 130, square: true }, (A, seed) => {
    const random = new Random(seed);
    const reordered = reorderSchur(schur(A), () => random.integerBelow(3) === 0);
    expectSchurForm(reordered, A);
  });
});

test.each([6, 40, 200])("the stable eigenvalues of %i come first", (n) => {
  const form = schur(createRandomMatrix(n));
  const stable = form.values.filter(({ re }) => re < 0);
  const { values, count } = reorderSchur(form, ({ re }) => re < 0);
  expectSpectrum(values.slice(0, count), stable, () => 1e-11);
});

test.each([476, 729, 1330])("badly scaled blocks can be swapped (seed %i)", (seed) => {
  const A = createBadlyScaledMatrix(6, 15, seed);
  const reordered = reorderSchur(schur(A), (_, k) => k > 3);
  expectSchurForm(reordered, A);
});

test("a pair is never split", () => {
  const form = schur(createRandomMatrix(12));
  const last = form.values.findLastIndex(({ im }) => im < 0);
  const { values, count } = reorderSchur(form, (_, k) => k === last);
  expect(count).toBe(2);
  expect(values[1].im).toBeCloseTo(form.values[last].im, 12);
});

function expectEigenvectors(A, side) {
  const form = schur(A);
  const { re, im } = computeSchurEigenvectors(form, side);
  const [real, imaginary] = [form.values.map((value) => value.re), form.values.map((value) => value.im)];
  // A left vector is a right one of Aᵀ for the conjugate eigenvalue.
  const [operator, sign] = side === "right" ? [A, 1] : [transpose(A), -1];
  const expected = hstack(
    combineLinearly(1, scaleColumns(re, real), -sign, scaleColumns(im, imaginary)),
    combineLinearly(1, scaleColumns(im, real), sign, scaleColumns(re, imaginary)),
  );
  expectRounding(times(operator, hstack(re, im)), expected, frobeniusNorm(A));
  expect(real.every((_, k) => Math.abs(vectorNorm([...re.getColumnView(k), ...im.getColumnView(k)]) - 1) < 1e-14)).toBe(
    true,
  );
}

test.each(["right", "left"])("%s eigenvectors have length 1 and a residual at the level of rounding", (side) => {
  forEachIllConditionedMatrix({ largest: 70, square: true }, (A) => expectEigenvectors(A, side));
});

test.each([0, -1])("a long Jordan block at %i does not overflow", (value) => {
  const A = Matrix.build(60, 60, (i, j) => (i === j ? value : j === i + 1 ? 1e90 : 0));
  expectEigenvectors(A, "right");
});

test("a repeated eigenvalue that is not defective has independent vectors", () => {
  expect(computeSchurEigenvectors(schur(Matrix.identity(3)), "right").re).toEqual(Matrix.identity(3));
});
