import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compare } from "../../../../server/core/algebra/entries";
import { blockDiagonal, concatenate, reshape, select, selectLinear } from "../../../../server/core/algebra/indexing";
import { toFull } from "../../../../server/core/algebra/numeric";
import { extractBand, extractDiagonal, fromDiagonals, tileMatrix } from "../../../../server/core/algebra/patterns";
import { kronecker } from "../../../../server/core/algebra/product";
import { flipMatrix } from "../../../../server/core/algebra/reductions";
import { Matrix } from "../../../../server/core/dense/matrix";
import { fromTriplets, sparseIdentity, toSparse } from "../../../../server/core/sparse/sparse-matrix";
import { createIntegerMatrix, expectCanonicalSparse, expectSameEntries } from "../../../support/numeric";
import * as algebra from "../../../../server/core/algebra/arithmetic";

const picks = (extent) => [extent - 1, 0, 1, 0];

const OPERATIONS = {
  sum: algebra.add,
  difference: algebra.subtract,
  "entrywise product": algebra.multiplyEntries,
  "product with a scalar": (A) => algebra.multiply(Matrix.scalar(-2), A),
  negation: algebra.negate,
  product: (A, B) => algebra.multiply(A, algebra.transpose(B, true)),
  cube: (A, B) => algebra.power(algebra.multiply(algebra.transpose(A, false), B), Matrix.scalar(3)),
  squares: (A) => algebra.powerEntries(A, Matrix.scalar(2)),
  comparison: (A, B) => compare("!=", A, B),
  "Kronecker product": kronecker,
  selection: (A) => select(A, picks(A.rows), picks(A.cols)),
  "linear selection": (A) => selectLinear(A, picks(A.rows * A.cols)),
  reshaping: (A) => reshape(A, A.cols, A.rows),
  concatenation: (A, B) => concatenate([[A, toFull(B), new Matrix(0, 0)], [concatenate([[B, A]])]]),
  "block diagonal": (A, B) => blockDiagonal([A, new Matrix(0, 2), B]),
  band: (A) => extractBand(A, -1, 2),
  diagonal: (A) => extractDiagonal(A, 1),
  tiling: (A) => tileMatrix(A, 2, 3),
  flip: (A) => flipMatrix(A, 2),
};

describe("sparse storage", () => {
  const side = fc.integer({ min: 2, max: 6 });

  it.each(Object.entries(OPERATIONS))("is kept by the %s, with the dense result", (_, operate) => {
    fc.assert(
      fc.property(side, side, fc.nat(), fc.boolean(), fc.boolean(), (rows, cols, seed, complexA, complexB) => {
        const [A, B] = [
          createIntegerMatrix(rows, cols, seed, complexA),
          createIntegerMatrix(rows, cols, seed + 1, complexB),
        ];
        const result = operate(toSparse(A), toSparse(B));
        expectCanonicalSparse(result);
        expectSameEntries(result, operate(A, B));
      }),
    );
  });

  it("multiplies with dense matrices on either side", () => {
    for (const valueTypes of [0, 1, 2, 3]) {
      const [A, B] = [createIntegerMatrix(4, 6, 1, valueTypes > 1), createIntegerMatrix(6, 3, 2, valueTypes % 2 === 1)];
      expectSameEntries(algebra.multiply(toSparse(A), B), algebra.multiply(A, B));
      expectSameEntries(algebra.multiply(A, toSparse(B)), algebra.multiply(A, B));
    }
  });

  it("adds up triplets at one place, and drops what cancels", () => {
    const A = fromTriplets(2, 2, [1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [2, 1, 3, -1, 7]);
    expectCanonicalSparse(A);
    expectSameEntries(
      A,
      Matrix.fromRows([
        [7, 0],
        [5, 0],
      ]),
    );
  });

  describe("at 200,000 rows", () => {
    const n = 200_000;
    const A = fromDiagonals(
      n,
      n,
      [-1, 0, 1].map((offset) => ({ offset, re: [offset + 2] })),
    );

    it("works by its nonzeros", () => {
      expect(algebra.subtract(algebra.multiply(A, A), sparseIdentity(n)).nonzeros).toBe(5 * n - 6);
      expectSameEntries(select(A, [n - 1], [n - 2, 0]), Matrix.row([1, 0]));
      expectSameEntries(selectLinear(A, [n * n - 1]), Matrix.scalar(2));
    });

    it("rejects to become dense", () => {
      const limit = expect.objectContaining({ code: "limit" });
      expect(() => algebra.add(A, Matrix.scalar(1))).toThrow(limit);
      expect(() => kronecker(A, A)).toThrow(limit);
      const ones = toSparse(Matrix.filled(n, 1, 1));
      expect(() => algebra.multiply(ones, algebra.transpose(ones, false))).toThrow(limit);
    });
  });
});
