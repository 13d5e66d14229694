import { expect, test } from "vitest";
import { balanceMatrix } from "../../../../server/core/dense/balance";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { FAMILIES, forEachIllConditionedMatrix, createRandomMatrix } from "../../../support/matrices";

test("is an exact similarity that never grows the matrix", () => {
  forEachIllConditionedMatrix({ largest: 40, square: true }, (A) => {
    const { A: balanced, scaling } = balanceMatrix(A);
    expect(scaling.every((factor) => Number.isInteger(Math.log2(factor)))).toBe(true);
    expect(balanced).toEqual(Matrix.build(A.rows, A.rows, (i, j) => A.get(i, j) * (scaling[j] / scaling[i])));
    expect(frobeniusNorm(balanced)).toBeLessThanOrEqual(frobeniusNorm(A));
  });
});

test("undoes a bad choice of units", () => {
  expect(frobeniusNorm(balanceMatrix(FAMILIES.badlyScaled(20, 20, 1)).A)).toBeLessThan(
    2 * frobeniusNorm(createRandomMatrix(20)),
  );
});
