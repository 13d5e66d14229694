import { expect, test } from "vitest";
import { cholesky } from "../../../../server/core/dense/cholesky";
import { shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { transposeTimes } from "../../../../server/core/dense/product";
import { expectRounding, expectUpper, forEachIllConditionedMatrix } from "../../../support/matrices";

test("RᵀR is A", () => {
  forEachIllConditionedMatrix({ largest: 110 }, (F) => {
    const A = shiftDiagonal(transposeTimes(F, F), 1e-12 * frobeniusNorm(F) ** 2 || 1);
    const R = cholesky(A);
    expectUpper(R);
    expectRounding(transposeTimes(R, R), A);
  });
});

test.each([0, -1])("a last pivot of %i is not positive definite", (last) => {
  expect(cholesky(Matrix.diagonal([...Array(50).fill(1), last]))).toBeUndefined();
});
