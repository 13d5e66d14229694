import { expect, test } from "vitest";
import { minus } from "../../../../server/core/dense/entrywise";
import { maxAbs } from "../../../../server/core/dense/norms";
import { transposeTimes } from "../../../../server/core/dense/product";
import { sparseTransposeTimes } from "../../../../server/core/sparse/product";
import { toSparse } from "../../../../server/core/sparse/sparse-matrix";
import { createRandomMatrix } from "../../../support/matrices";

test.each([1, 3, 8, 19])("Aᵀ·X with %d columns is the dense product, whatever the shape of A", (cols) => {
  for (const shape of [
    [23, 5],
    [4, 31],
    [0, 2],
    [2, 0],
  ]) {
    const A = createRandomMatrix(...shape).map((entry) => (entry > 0.3 ? entry : 0));
    const X = createRandomMatrix(A.rows, cols, 2);
    expect(maxAbs(minus(sparseTransposeTimes(toSparse(A), X), transposeTimes(A, X)).data)).toBeLessThan(1e-13);
  }
});
