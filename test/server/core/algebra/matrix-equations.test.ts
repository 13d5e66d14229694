import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addComplex, adjoint, subtractComplex } from "../../../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../../../server/core/dense/matrix";
import { solveLyapunovEquation, solveSylvesterEquation } from "../../../../server/core/matrix-equations/linear";
import {
  computeComplexNorm,
  createRandomComplex,
  expectComplexRounding,
  multiplyAll,
} from "../../../support/complex-matrices";
import { createRandomMatrix } from "../../../support/matrices";

const size = fc.integer({ min: 1, max: 15 });
const sandwich = (L, X, R) => multiplyAll(L, X, adjoint(toComplex(R)));

describe("matrix equations", () => {
  it("leave a residual of rounding size: Lyapunov, with and without E", () => {
    const property = (n, seed, real, discrete, descriptor) => {
      const [A, Q, E] = [0, 1, 2].map((k) => (real ? createRandomMatrix : createRandomComplex)(n, n, seed + k));
      const X = solveLyapunovEquation(A, Q, descriptor ? E : undefined, discrete);
      expect(X.kind).toBe(A.kind);
      const F = descriptor ? E : Matrix.identity(n);
      const [sum, expected] = discrete
        ? [subtractComplex(sandwich(F, X, F), sandwich(A, X, A)), Q]
        : [addComplex(addComplex(sandwich(A, X, F), sandwich(F, X, A)), toComplex(Q)), new Matrix(n, n)];
      expectComplexRounding(
        sum,
        expected,
        (computeComplexNorm(A) + computeComplexNorm(F)) ** 2 * computeComplexNorm(X),
      );
    };
    fc.assert(fc.property(size, fc.nat(), fc.boolean(), fc.boolean(), fc.boolean(), property), { numRuns: 80 });
  });

  it("leave a residual of rounding size: complex Sylvester", () => {
    fc.assert(
      fc.property(size, size, fc.nat(), (n, m, seed) => {
        const [A, B, C] = [
          createRandomComplex(n, n, seed),
          createRandomMatrix(m, m, seed + 1),
          createRandomComplex(n, m, seed + 2),
        ];
        const X = solveSylvesterEquation(A, B, C);
        expectComplexRounding(
          addComplex(multiplyAll(A, X), multiplyAll(X, B)),
          C,
          (computeComplexNorm(A) + computeComplexNorm(B)) * computeComplexNorm(X),
        );
      }),
    );
  });

  it("say why there is no unique solution", () => {
    const I = Matrix.identity(2);
    const spin = ComplexMatrix.scalar({ re: 0, im: 2 });
    expect(() => solveLyapunovEquation(spin, Matrix.scalar(1), undefined, false)).toThrow(/2i and -2i add up to 0/);
    expect(() => solveLyapunovEquation(I, I, Matrix.diagonal([1, 0]), false)).toThrow(/E is singular/);
  });
});
