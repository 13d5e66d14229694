import { expect, it } from "vitest";
import { add } from "../../../../../server/core/algebra/arithmetic";
import { blockDiagonal } from "../../../../../server/core/algebra/indexing";
import { kronecker } from "../../../../../server/core/algebra/product";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../../server/core/dense/norms";
import { analyzePattern } from "../../../../../server/core/sparse/direct/analysis";
import { computeNestedDissectionOrder } from "../../../../../server/core/sparse/direct/dissection";
import { tryFactorSparse } from "../../../../../server/core/sparse/direct/factors";
import { createGraph } from "../../../../../server/core/sparse/direct/ordering";
import { sparseTimes } from "../../../../../server/core/sparse/product";
import {
  createIndexRange,
  fromTriplets,
  getColumnIndices,
  sparseIdentity,
} from "../../../../../server/core/sparse/sparse-matrix";
import { createGridLaplacian, createRandomSparse, createTridiagonal } from "../../../../support/sparse-models";

function withHub(A) {
  const indices = createIndexRange(A.rows);
  return add(A, fromTriplets(A.rows, A.rows, indices, new Int32Array(A.rows).fill(7), indices));
}

it.each([
  ["a grid", () => createGridLaplacian(40)],
  ["a chain", () => createTridiagonal(3000, 1, -2, 1)],
  ["components", () => blockDiagonal([createGridLaplacian(20), sparseIdentity(300), createGridLaplacian(25)])],
  ["a grid with a dense vertex", () => withHub(createGridLaplacian(40))],
  ["scattered couplings", () => createRandomSparse(1000, 1000, 3, 1)],
])("orders each vertex of %s once", (_, createMatrix) => {
  const A = createMatrix();
  const order = computeNestedDissectionOrder(createGraph(A.rows, A.rowIndex, getColumnIndices(A)));
  expect(order.sort()).toEqual(createIndexRange(A.rows));
});

it("factors a solid grid in a small multiple of the operations of one planar separator", () => {
  const side = 24;
  const A = add(
    kronecker(createGridLaplacian(side), sparseIdentity(side)),
    kronecker(sparseIdentity(side ** 2), createTridiagonal(side, 1, -2, 1)),
  );
  const analysis = analyzePattern(A, true);
  expect(analysis.operationCount).toBeLessThan(2.5 * side ** 6);
  const expected = Matrix.build(A.rows, 2, (i, j) => Math.sin(i + j));
  const solution = tryFactorSparse(A, analysis).solve(sparseTimes(A, expected));
  expect(maxAbs(solution.data.map((value, k) => value - expected.data[k]))).toBeLessThan(1e-12);
});
