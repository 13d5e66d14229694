import { describe, expect, it } from "vitest";
import { multiply, subtract } from "../../../../../server/core/algebra/arithmetic";
import { blockDiagonal, concatenate } from "../../../../../server/core/algebra/indexing";
import { norm } from "../../../../../server/core/algebra/norm";
import { createScalarMatrix } from "../../../../../server/core/algebra/numeric";
import { complex } from "../../../../../server/core/base/complex";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { SparsePencil } from "../../../../../server/core/sparse/direct/pencil";
import { sparseIdentity, sparseZeros, toSparse } from "../../../../../server/core/sparse/sparse-matrix";
import { createRandomMatrix } from "../../../../support/matrices";
import {
  createGridLaplacian,
  createRandomSparse,
  createTridiagonal,
  SPARSE_FAMILIES,
} from "../../../../support/sparse-models";

const sparse = (rows) => toSparse(Matrix.fromRows(rows));

const PENCILS = {
  symmetric: [createGridLaplacian(10), createTridiagonal(100, 1, 4, 1)],
  unsymmetric: [createGridLaplacian(10, 3), sparseIdentity(100)],
  complex: [createRandomSparse(100, 100, 3, 1, true), createRandomSparse(100, 100, 2, 2, true)],
  "with a singular E": [
    SPARSE_FAMILIES["a saddle point"](81, 1, false),
    blockDiagonal([sparseIdentity(100), sparseZeros(25, 25)]),
  ],
  "with no diagonal": [SPARSE_FAMILIES["a grid with shuffled rows"](100, 1), createRandomSparse(100, 100, 1, 3)],
};

describe("a sparse pencil", () => {
  it.each(Object.entries(PENCILS))("%s solves at any shift", (_, [A, E]) => {
    const pencil = new SparsePencil(A, E);
    const B = createRandomMatrix(A.rows, 3);
    for (const shift of [complex(0), complex(-1.7), complex(0, 1e-6), complex(2, 3), complex(0, 1e9)]) {
      const X = pencil.factor(shift).solve(B);
      const shifted = subtract(multiply(createScalarMatrix(shift), E), A);
      expect(norm(subtract(multiply(shifted, X), B), 1) / (norm(shifted, 1) * norm(X, 1))).toBeLessThan(1e-13);
    }
  });

  it("stays real at a real shift, and counts the poles to its right", () => {
    const factors = new SparsePencil(createTridiagonal(99, 1, -2, 1)).factor(complex(-2.01));
    expect(factors.solve(createRandomMatrix(99, 1)).kind).toBe("matrix");
    expect(factors.countNegativeEigenvalues()).toBe(50);
  });

  it("fills no more at 0 than at other shifts, for a structure in first-order form", () => {
    const pencil = new SparsePencil(
      concatenate([
        [sparseZeros(900, 900), sparseIdentity(900)],
        [createGridLaplacian(30), createGridLaplacian(30)],
      ]),
    );
    expect(pencil.factor(complex(0)).bytes).toBeLessThan(1.2 * pencil.factor(complex(1)).bytes);
  });

  it("tells a shift on a pole from a singular pencil", () => {
    expect(() =>
      new SparsePencil(
        sparse([
          [-1, 5],
          [0, -2],
        ]),
      ).factor(complex(-2)),
    ).toThrow(/-2 is a pole/);
    const flat = sparse([
      [1, 0],
      [2, 0],
    ]);
    expect(() => new SparsePencil(flat, flat)).toThrow(/for every s.*column 2/);
    const ones = sparse([
      [1, 1],
      [1, 1],
    ]);
    expect(() => new SparsePencil(ones, ones).factor(complex(3))).toThrow(/for every s/);
  });
});
