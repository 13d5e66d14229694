import fc from "fast-check";
import { expect, test } from "vitest";
import { transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { solveTriangular } from "../../../../server/core/dense/triangular";
import { expectRounding, createRandomMatrix } from "../../../support/matrices";

test("reads only the triangle it is told to", () => {
  const options = fc.record({ upper: fc.boolean(), transposed: fc.boolean(), unitDiagonal: fc.boolean() });
  fc.assert(
    fc.property(fc.nat(70), fc.nat(9), options, (n, cols, { upper, transposed, unitDiagonal }) => {
      const [stored, B] = [createRandomMatrix(n), createRandomMatrix(n, cols, 2)];
      const T = Matrix.build(n, n, (i, j) => {
        if (i === j) return unitDiagonal ? 1 : stored.get(i, j);
        return i < j === upper ? stored.get(i, j) : 0;
      });
      const X = solveTriangular(stored, B, { upper, transposed, unitDiagonal });
      expectRounding(times(transposed ? transpose(T) : T, X), B, frobeniusNorm(T) * frobeniusNorm(X));
    }),
    { numRuns: 80 },
  );
});

test("rejects a zero on the diagonal", () => {
  expect(() => solveTriangular(Matrix.diagonal([1, 0]), new Matrix(2, 1), { upper: true })).toThrow("entry 2");
});
