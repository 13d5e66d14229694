import { describe, expect, it } from "vitest";
import { selectRows } from "../../../../server/core/dense/blocks";
import { complexLu, solveComplex } from "../../../../server/core/dense/complex-lu";
import { adjoint, computeModuli, subtractComplex } from "../../../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../../../../server/core/dense/matrix";
import { oneNorm } from "../../../../server/core/dense/norms";
import { multiplyComplex } from "../../../../server/core/dense/product";
import { createRandomMatrix } from "../../../support/matrices";

const random = (rows, cols, seed) =>
  new ComplexMatrix(createRandomMatrix(rows, cols, seed), createRandomMatrix(rows, cols, seed + 1));
const size = (A) => oneNorm(computeModuli(A));
const fromParts = (re, im) => new ComplexMatrix(Matrix.fromRows(re), Matrix.fromRows(im));

describe("complex LU", () => {
  it.each([
    [1, 1],
    [7, 7],
    [70, 70],
    [9, 4],
    [4, 9],
  ])("factors a %i×%i matrix", (rows, cols) => {
    const A = random(rows, cols, 1);
    const { L, U, permutation } = complexLu(A);
    const permuted = new ComplexMatrix(selectRows(A.re, permutation), selectRows(A.im, permutation));
    expect(size(subtractComplex(multiplyComplex(L, U), permuted))).toBeLessThan(1e-14 * size(A));
  });

  it.each([1, 5, 70])("solves with A and its adjoint, and estimates the condition, at size %i", (n) => {
    const [A, B] = [random(n, n, 3), random(n, 20, 5)];
    const factors = complexLu(A);
    for (const [M, X] of [
      [A, factors.solve(B)],
      [adjoint(A), factors.solveAdjoint(B)],
    ]) {
      expect(size(subtractComplex(multiplyComplex(M, X), B))).toBeLessThan(1e-14 * size(A) * size(X));
    }
    const condition = size(A) * size(factors.solve(new ComplexMatrix(Matrix.identity(n))));
    expect(condition * factors.reciprocalCondition()).toBeGreaterThan(0.999);
    expect(condition * factors.reciprocalCondition()).toBeLessThan(3);
  });

  it("gives the determinant with its sign", () => {
    expect(
      complexLu(
        fromParts(
          [
            [0, 2],
            [1, 5],
          ],
          [
            [0, 0],
            [1, 0],
          ],
        ),
      ).determinant(),
    ).toEqual({ re: -2, im: -2 });
  });

  it("rejects a singular matrix", () => {
    const A = fromParts(
      [
        [1, 0],
        [0, -1],
      ],
      [
        [0, 1],
        [1, 0],
      ],
    );
    expect(() => solveComplex(A, A)).toThrow(/singular/);
  });
});
