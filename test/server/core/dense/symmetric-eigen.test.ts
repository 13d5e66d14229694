import { EigenvalueDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { scaleColumns, shiftDiagonal, symmetrize } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { timesTranspose } from "../../../../server/core/dense/product";
import { computeSymmetricEigen, computeSymmetricEigenInKernels } from "../../../../server/core/dense/symmetric-eigen";
import {
  expectOrthonormal,
  expectRounding,
  forEachIllConditionedMatrix,
  createRandomMatrix,
  toReference,
  createBadlyScaledMatrix,
} from "../../../support/matrices";

function expectDecomposition(A) {
  const { values, vectors } = computeSymmetricEigen(A);
  expectOrthonormal(vectors);
  expectRounding(timesTranspose(scaleColumns(vectors, values), vectors), symmetrize(A));
  expect(values.every((value, k) => value <= (values[k + 1] ?? Infinity))).toBe(true);
}

test("V·Λ·Vᵀ is the symmetric part of A", () => {
  forEachIllConditionedMatrix({ largest: 120, square: true }, expectDecomposition);
});

test("copes with the clusters of glued Wilkinson matrices", () => {
  const link = (k) => (k % 21 === 0 ? 1e-9 : 1);
  expectDecomposition(
    Matrix.build(126, 126, (i, j) => (i === j ? Math.abs((i % 21) - 10) : i === j + 1 ? 2 * link(i) : 0)),
  );
});

test("converges where the bulge underflows", () => {
  expectDecomposition(createBadlyScaledMatrix(6, 150, 20586));
});

test.each([2, 3, 6])("both methods agree at n = %i", (n) => {
  const A = shiftDiagonal(symmetrize(createRandomMatrix(n)), 4);
  expectDecomposition(A);
  expectRounding(
    Matrix.column(computeSymmetricEigen(A).values),
    Matrix.column(computeSymmetricEigenInKernels(A).values),
  );
});

test("a small graded matrix keeps the digits of its small eigenvalue", () => {
  const A = Matrix.fromRows([
    [1, 1e-12],
    [1e-12, 1e-20],
  ]);
  expect(computeSymmetricEigen(A).values[0] / (1e-20 - 1e-24)).toBeCloseTo(1, 12);
});

test("agrees with ml-matrix", () => {
  const A = symmetrize(createRandomMatrix(80));
  const { realEigenvalues } = new EigenvalueDecomposition(toReference(A));
  expectRounding(Matrix.column(computeSymmetricEigen(A).values), Matrix.column(realEigenvalues));
});
