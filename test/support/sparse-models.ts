// Sparse matrices that are hard on a direct solver in different ways.
import { add, multiply, transpose } from "../../server/core/algebra/arithmetic";
import { concatenate, createIndexRange, select } from "../../server/core/algebra/indexing";
import { createDiagonalMatrix, fromDiagonals } from "../../server/core/algebra/patterns";
import { kronecker } from "../../server/core/algebra/product";
import { Random } from "../../server/core/base/random";
import { Matrix } from "../../server/core/dense/matrix";
import { fromTriplets, sparseIdentity, sparseZeros, toSparse } from "../../server/core/sparse/sparse-matrix";

export const createTridiagonal = (n, ...values) =>
  fromDiagonals(
    n,
    n,
    values.map((value, k) => ({ offset: k - 1, re: [value] })),
  );

/** The Laplacian of a square grid, with a `flow` along one side. */
export function createGridLaplacian(side, flow = 0) {
  const identity = sparseIdentity(side);
  return add(
    kronecker(identity, createTridiagonal(side, 1 + flow, -2, 1 - flow)),
    kronecker(createTridiagonal(side, 1, -2, 1), identity),
  );
}

function createPermutation(n, random) {
  const keys = Array.from({ length: n }, () => random.uniform());
  return createIndexRange(n).sort((a, b) => keys[a] - keys[b]);
}

/** With `perRow` entries in each row, which cover every column too. */
export function createRandomSparse(rows, cols, perRow, seed, complex = false) {
  const random = new Random(seed);
  const permutation = createPermutation(Math.max(rows, cols), random);
  const i = Array.from({ length: permutation.length * perRow }, (_, k) => k % rows);
  const j = i.map((_, k) => (k < permutation.length ? permutation[k] % cols : random.integerBelow(cols)));
  const values = () => i.map(() => random.normal());
  return fromTriplets(rows, cols, i, j, values(), complex ? values() : undefined);
}

const symmetrizeSparse = (A) => add(A, transpose(A, false));
const getGridSide = (n) => Math.ceil(Math.sqrt(n));

/** Each gives a regular matrix of about n rows. */
export const SPARSE_FAMILIES = {
  scattered: (n, seed, complex) => createRandomSparse(n, n, 3, seed, complex),
  "nearly full": (n, seed, complex) => createRandomSparse(n, n, n, seed, complex),
  "symmetric and scattered": (n, seed, complex) => symmetrizeSparse(createRandomSparse(n, n, 2, seed, complex)),
  "symmetric and nearly full": (n, seed, complex) => symmetrizeSparse(createRandomSparse(n, n, n, seed, complex)),
  "weak on the diagonal": (n, seed, complex) =>
    add(createRandomSparse(n, n, 3, seed, complex), multiply(Matrix.scalar(1e-9), sparseIdentity(n))),
  "two blocks off the diagonal": (n, seed, complex) => {
    const [B, zero] = [createRandomSparse(n, n, 3, seed, complex), sparseZeros(n, n)];
    return concatenate([
      [zero, B],
      [transpose(B, false), zero],
    ]);
  },
  "a saddle point": (n, seed, complex) => {
    const K = createGridLaplacian(getGridSide(n) + 1);
    const B = createRandomSparse(K.rows >> 2, K.rows, 1, seed, complex);
    return concatenate([
      [K, transpose(B, false)],
      [B, sparseZeros(B.rows, B.rows)],
    ]);
  },
  "a grid": (n) => createGridLaplacian(getGridSide(n)),
  "a grid with strong flow": (n) => createGridLaplacian(getGridSide(n), 50),
  "an indefinite grid": (n) =>
    add(createGridLaplacian(getGridSide(n)), multiply(Matrix.scalar(3.987), sparseIdentity(getGridSide(n) ** 2))),
  "a grid with shuffled rows": (n, seed) => {
    const A = createGridLaplacian(getGridSide(n), 0.3);
    return select(A, createPermutation(A.rows, new Random(seed)), createIndexRange(A.rows));
  },
  "an arrow": (n) =>
    concatenate([
      [Matrix.scalar(0), Matrix.filled(1, n, 1)],
      [Matrix.filled(n, 1, 2), createTridiagonal(n, 1, -3, 1)],
    ]),
};

/** A diagonal of factors from 10^−decades to 10^decades. */
export function createScalingMatrix(n, decades, seed) {
  const random = new Random(seed);
  return createDiagonalMatrix(toSparse(Matrix.build(n, 1, () => 10 ** (decades * (2 * random.uniform() - 1)))), 0);
}
