import { expect, test } from "vitest";
import { abs } from "../../../../server/core/base/complex";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { findWellConditionedEigenvalues, schur } from "../../../../server/core/dense/schur";
import {
  complexColumnDot,
  getEigenvalueEnclosures,
  getLeftEigenvectors,
  getRightEigenvectors,
  getSimpleSpectrum,
} from "../../../../server/core/dense/spectrum";
import { createRandomMatrix, FAMILIES, forEachIllConditionedMatrix } from "../../../support/matrices";

test.each([2, 3, 13, 60, 150])("without vectors, n = %i gives the same bits and the condition number", (n) => {
  const A = createRandomMatrix(n, n, n);
  const { values, condition } = findWellConditionedEigenvalues(A, Infinity);
  expect(values).toEqual(schur(A).values);
  const [V, W] = [getRightEigenvectors(A), getLeftEigenvectors(A)];
  const conditions = values.map((value, k) => frobeniusNorm(A) / abs(value) / abs(complexColumnDot(W, V, k)));
  expect(condition / Math.max(...conditions)).toBeCloseTo(1, 8);
  expect(findWellConditionedEigenvalues(A, 0.99 * condition)).toBeUndefined();
});

test.each(["defective", "repeated", "graded", "lowRank"])("a %s matrix has no simple spectrum", (family) => {
  for (const n of [6, 30]) expect(getSimpleSpectrum(FAMILIES[family](n, n, 1))).toBeUndefined();
});

test("where there is a simple spectrum, enclosures merge nothing and stay within its error", () => {
  let simpleCount = 0;
  forEachIllConditionedMatrix({ largest: 40, square: true }, (A) => {
    const spectrum = getSimpleSpectrum(A);
    if (!spectrum) return;
    simpleCount++;
    getEigenvalueEnclosures(A).forEach(({ value, center }, k) => {
      const { re, im } = spectrum.values[k];
      expect(center).toEqual(value);
      expect(Math.hypot(re - value.re, im - value.im)).toBeLessThanOrEqual(spectrum.relativeError * abs(value));
    });
  });
  expect(simpleCount).toBeGreaterThan(0);
});
