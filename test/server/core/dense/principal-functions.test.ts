import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { scale, scaleByReal, scaleColumns, scaleRows } from "../../../../server/core/dense/entrywise";
import { complexExpm, expm } from "../../../../server/core/dense/expm";
import { ComplexMatrix, Matrix } from "../../../../server/core/dense/matrix";
import { logm, sqrtm } from "../../../../server/core/dense/principal-functions";
import { timesTranspose } from "../../../../server/core/dense/product";
import {
  computeComplexNorm,
  createRandomComplex,
  expectComplexRounding,
  multiplyAll,
} from "../../../support/complex-matrices";
import { createRandomMatrix } from "../../../support/matrices";

const size = fc.integer({ min: 1, max: 20 });
const jordan = (value) => Matrix.build(3, 3, (i, j) => (i === j ? value : Number(j === i + 1)));

describe("logm", () => {
  it("undoes expm, and is real for real input", () => {
    fc.assert(
      fc.property(size, fc.nat(), (n, seed) => {
        const A = scale(createRandomMatrix(n, n, seed), 0.7 / Math.sqrt(n));
        const L = logm(expm(A));
        expect(L.kind).toBe("matrix");
        expectComplexRounding(L, A, computeComplexNorm(expm(A)) * 4);
        const C = scaleByReal(createRandomComplex(n, n, seed), 0.5 / Math.sqrt(n));
        expectComplexRounding(logm(complexExpm(C)), C, computeComplexNorm(complexExpm(C)) * 4);
      }),
    );
  });

  it("sums the series of a Jordan block", () => {
    const expected = Matrix.build(3, 3, (i, j) => [Math.log(5), 1 / 5, -1 / 50][j - i] ?? 0);
    expectComplexRounding(logm(jordan(5)), expected);
  });

  it("is exact in every entry when the units differ widely", () => {
    const [units, inverse] = [1, -1].map((sign) => [1e-8, 1, 1e8].map((unit) => unit ** sign));
    const A = scale(createRandomMatrix(3), 0.5);
    const L = logm(scaleRows(scaleColumns(expm(A), units), inverse));
    expectComplexRounding(scaleRows(scaleColumns(L, inverse), units), A, 10);
  });

  it("takes +πi at a negative eigenvalue, and refuses 0", () => {
    expect(logm(Matrix.diagonal([-1, 1])).get(0, 0)).toEqual({ re: 0, im: Math.PI });
    expect(() => logm(jordan(0))).toThrow(/eigenvalue at 0/);
  });
});

describe("sqrtm", () => {
  it("squares to the matrix", () => {
    fc.assert(
      fc.property(size, fc.nat(), fc.boolean(), (n, seed, real) => {
        const A = real ? createRandomMatrix(n, n, seed) : createRandomComplex(n, n, seed);
        const root = sqrtm(A);
        expectComplexRounding(multiplyAll(root, root), A, computeComplexNorm(root) ** 2);
      }),
    );
  });

  it("is real for a singular covariance", () => {
    fc.assert(
      fc.property(size, fc.nat(), (n, seed) => {
        const F = createRandomMatrix(n, 2, seed);
        const root = sqrtm(timesTranspose(F, F));
        expect(root.kind).toBe("matrix");
        expectComplexRounding(multiplyAll(root, root), timesTranspose(F, F), computeComplexNorm(root) ** 2);
      }),
    );
  });

  it("rejects a Jordan block at 0", () => expect(() => sqrtm(jordan(0))).toThrow(/no principal square root/));
});

it("complexExpm of a scalar follows Euler's formula", () => {
  const expected = ComplexMatrix.scalar({ re: Math.E * Math.cos(2), im: Math.E * Math.sin(2) });
  expectComplexRounding(complexExpm(ComplexMatrix.scalar({ re: 1, im: 2 })), expected);
});
