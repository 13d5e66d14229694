import { describe, expect, it } from "vitest";
import { multiply, subtract, transpose } from "../../../../../server/core/algebra/arithmetic";
import { blockDiagonal } from "../../../../../server/core/algebra/indexing";
import { norm } from "../../../../../server/core/algebra/norm";
import { toComplex, toFull } from "../../../../../server/core/algebra/numeric";
import { CancellationError } from "../../../../../server/core/base/errors";
import { runWithHooks } from "../../../../../server/core/base/execution-context";
import { complexLu } from "../../../../../server/core/dense/complex-lu";
import { ComplexMatrix, Matrix } from "../../../../../server/core/dense/matrix";
import { computeSymmetricEigen } from "../../../../../server/core/dense/symmetric-eigen";
import { factorSparse } from "../../../../../server/core/sparse/direct/factors";
import { sparseIdentity, sparseZeros, toSparse } from "../../../../../server/core/sparse/sparse-matrix";
import { createRandomMatrix } from "../../../../support/matrices";
import {
  createGridLaplacian,
  createRandomSparse,
  createScalingMatrix,
  createTridiagonal,
  SPARSE_FAMILIES,
} from "../../../../support/sparse-models";
import * as z from "../../../../../server/core/base/complex";

const backwardError = (A, X, B) => norm(subtract(multiply(A, X), B), 1) / (norm(A, 1) * norm(X, 1));
const sparse = (rows) => toSparse(Matrix.fromRows(rows));

describe("sparse factors", () => {
  describe.each(Object.entries(SPARSE_FAMILIES))("of a matrix that is %s", (_, make) => {
    it("solve with it, its transpose and its adjoint", () => {
      for (const [n, sides] of [
        [1, 1],
        [2, 3],
        [7, 1],
        [30, 2],
        [60, 8],
        [90, 13],
        [130, 35],
        [210, 1],
      ]) {
        for (const complex of [false, true]) {
          const A = toSparse(make(n, n + sides, complex));
          const real = createRandomMatrix(A.rows, sides);
          const B = n === 30 ? new ComplexMatrix(real, createRandomMatrix(A.rows, sides, 2)) : real;
          const factors = factorSparse(A);
          expect(backwardError(A, factors.solve(B), B)).toBeLessThan(1e-13);
          expect(backwardError(transpose(A, false), factors.solveTransposed(B), B)).toBeLessThan(1e-13);
          expect(backwardError(transpose(A, true), factors.solveAdjoint(B), B)).toBeLessThan(1e-13);
        }
      }
    });

    it("give the determinant of dense elimination", () => {
      for (let seed = 0; seed < 8; seed++) {
        const A = make(5 + 7 * seed, seed, seed % 2 === 1);
        const expected = complexLu(toComplex(toFull(A))).determinant();
        expect(z.distance(factorSparse(A).determinant(), expected) / z.abs(expected)).toBeLessThan(1e-10);
      }
    });
  });

  it("count the negative eigenvalues of a real symmetric matrix", () => {
    for (const family of ["symmetric and nearly full", "a saddle point", "an indefinite grid", "a grid"]) {
      const A = SPARSE_FAMILIES[family](90, 1, false);
      const negative = computeSymmetricEigen(toFull(A)).values.filter((value) => value < 0);
      expect(factorSparse(A).countNegativeEigenvalues()).toBe(negative.length);
    }
    expect(factorSparse(createGridLaplacian(3, 0.5)).countNegativeEigenvalues()).toBeUndefined();
  });

  it("lose neither accuracy nor sparsity to the units of rows and columns", () => {
    const [A, R, C] = [createGridLaplacian(30, 0.3), createScalingMatrix(900, 12, 1), createScalingMatrix(900, 12, 2)];
    const X = createRandomMatrix(900, 1);
    const factors = factorSparse(multiply(R, multiply(A, C)));
    const result = multiply(C, factors.solve(multiply(R, multiply(A, X))));
    expect(norm(subtract(result, X), 2) / norm(X, 2)).toBeLessThan(1e-11);
    expect(factors.bytes).toBeLessThan(1.5 * factorSparse(A).bytes);
  });

  it("fill little: none for a chain, and far less than the band for a grid", () => {
    expect(factorSparse(createTridiagonal(10_000, 1, -3, 1)).bytes / 8).toBeLessThan(20 * 10_000);
    expect(factorSparse(createGridLaplacian(120)).bytes / 8).toBeLessThan(0.4 * 120 ** 3);
  });

  it("serve an empty matrix, and one that falls into parts", () => {
    expect(factorSparse(sparseZeros(0, 0)).determinant()).toEqual(z.complex(1));
    const A = blockDiagonal([createGridLaplacian(5), sparseIdentity(3), createRandomSparse(9, 9, 3, 1)]);
    const B = createRandomMatrix(A.rows, 2);
    expect(backwardError(A, factorSparse(A).solve(B), B)).toBeLessThan(1e-14);
  });

  it("estimate the condition", () => {
    // The inverse of the second difference of odd size n has the 1-norm (n + 1)² / 8.
    expect(1 / factorSparse(createTridiagonal(999, 1, -2, 1)).reciprocalCondition()).toBeCloseTo(4 * 125_000, 2);
  });

  it("name the column that makes a matrix singular", () => {
    expect(() =>
      factorSparse(
        sparse([
          [1, 0, 2],
          [3, 0, 4],
          [5, 0, 7],
        ]),
      ),
    ).toThrow(/zeros leave column 2 without/);
    expect(() =>
      factorSparse(
        sparse([
          [1, 1, 1],
          [1, 0, 0],
          [1, 0, 0],
        ]),
      ),
    ).toThrow(/zeros leave column [23] without/);
    expect(() =>
      factorSparse(
        sparse([
          [1, 2, 0],
          [4, 8, 0],
          [0, 0, 1],
        ]),
      ),
    ).toThrow(/column [12] is a combination/);
    expect(() =>
      factorSparse(
        sparse([
          [1, NaN],
          [0, 1],
        ]),
      ),
    ).toThrow(/NaN/);
  });

  it("refuse from the analysis what would not fit", () => {
    const A = subtract(createRandomSparse(30_000, 30_000, 4, 1), sparseIdentity(30_000));
    expect(() => factorSparse(A)).toThrow(
      expect.objectContaining({ code: "limit", message: expect.stringMatching(/fill in to \d/) }),
    );
  });

  it("can be cancelled at any point, and then made again", () => {
    const [A, B] = [createGridLaplacian(60), createRandomMatrix(3600, 1)];
    let checkpoints = 0;
    runWithHooks({ throwIfCancelled: () => checkpoints++ }, () => factorSparse(A));
    for (let allowed = 0; allowed < checkpoints - 1; allowed++) {
      let left = allowed;
      const checkpoint = () => {
        if (left-- === 0) throw new CancellationError();
      };
      expect(() => runWithHooks({ throwIfCancelled: checkpoint }, () => factorSparse(A))).toThrow(CancellationError);
    }
    expect(backwardError(A, factorSparse(A).solve(B), B)).toBeLessThan(1e-14);
  });
});
