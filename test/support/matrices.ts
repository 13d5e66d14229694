// Matrices that are hard on decompositions, and the measures by which those are judged.
import fc from "fast-check";
import { Matrix as Reference } from "ml-matrix";
import { expect } from "vitest";
import { Random } from "../../server/core/base/random";
import { minus, scale } from "../../server/core/dense/entrywise";
import { Matrix } from "../../server/core/dense/matrix";
import { frobeniusNorm } from "../../server/core/dense/norms";
import { times, transposeTimes } from "../../server/core/dense/product";

export const toReference = (A) => new Reference(A.toRows());
export const fromReference = (A) => Matrix.fromRows(A.to2DArray());

export function createRandomMatrix(rows, cols = rows, seed = 1) {
  const random = new Random(seed);
  return Matrix.build(rows, cols, () => random.normal());
}

/** A quarter of the entries are 0, and the others have sizes from 10^−digits to 10^digits in no pattern. */
export function createBadlyScaledMatrix(n, digits, seed) {
  const random = new Random(seed);
  return Matrix.build(n, n, () =>
    random.integerBelow(4) ? random.normal() * 10 ** (random.integerBelow(2 * digits) - digits) : 0,
  );
}

const createWeightedFamily = (weight) => (rows, cols, seed) => {
  const random = new Random(seed);
  return Matrix.build(rows, cols, (i, j) => weight(i / rows, j / cols, random) * random.normal());
};

/** H·A·H′ for two reflectors, which are the same if A is square. */
function mixByReflectors(A, seed) {
  const mirror = (n) => {
    const v = createRandomMatrix(n, 1, seed);
    const factor = 2 / frobeniusNorm(v) ** 2;
    return Matrix.build(n, n, (i, j) => (i === j ? 1 : 0) - factor * v.data[i] * v.data[j]);
  };
  return times(mirror(A.rows), A, mirror(A.cols));
}

export const FAMILIES = {
  random: createRandomMatrix,
  graded: createWeightedFamily((i, j) => 10 ** (-12 * (i + j))),
  gradedUpwards: createWeightedFamily((i, j) => 10 ** (12 * (i + j))),
  badlyScaled: createWeightedFamily((i, j) => 10 ** (10 * (Math.sin(40 * i) - Math.sin(40 * j)))),
  sparse: createWeightedFamily((_i, _j, random) => (random.integerBelow(12) === 0 ? 1 : 0)),
  huge: (rows, cols, seed) => scale(createRandomMatrix(rows, cols, seed), 1e150),
  tiny: (rows, cols, seed) => scale(createRandomMatrix(rows, cols, seed), 1e-150),
  lowRank: (rows, cols, seed) => times(createRandomMatrix(rows, 2, seed), createRandomMatrix(2, cols, seed + 1)),
  defective: (rows, cols, seed) =>
    mixByReflectors(
      Matrix.build(rows, cols, (i, j) => (j === i ? -1 : j === i + 1 ? 1 : 0)),
      seed,
    ),
  repeated: (rows, cols, seed) =>
    mixByReflectors(
      Matrix.build(rows, cols, (i, j) => (j === i ? 1 + (i % 3) : 0)),
      seed,
    ),
  cyclic: (rows, cols) => Matrix.build(rows, cols, (i, j) => (i === (j + 1) % rows ? 1 : 0)),
  ones: (rows, cols) => Matrix.filled(rows, cols, 1),
  zero: (rows, cols) => new Matrix(rows, cols),
};

const sizeUpTo = (largest) => fc.oneof(fc.integer({ min: 0, max: 9 }), fc.integer({ min: 10, max: largest }));

/** Checks `property(A, seed)` on matrices of every family, from empty up to the size `largest`. */
export function forEachIllConditionedMatrix({ largest, square = false, runs = 8 }, property) {
  for (const [family, make] of Object.entries(FAMILIES)) {
    const size = sizeUpTo(largest);
    fc.assert(
      fc.property(fc.constant(family), size, size, fc.nat(), (_family, rows, cols, seed) => {
        property(make(rows, square ? rows : cols, seed), seed);
      }),
      { numRuns: runs, unbiased: true, endOnFailure: true },
    );
  }
}

/** ‖actual − expected‖ ≤ 4·(n + 2)·ε·size, the level of rounding for a backward stable method. */
export function expectRounding(actual, expected, size = frobeniusNorm(expected)) {
  expect([actual.rows, actual.cols]).toEqual([expected.rows, expected.cols]);
  const n = Math.max(expected.rows, expected.cols);
  expect(frobeniusNorm(minus(actual, expected))).toBeLessThanOrEqual(4 * (n + 2) * Number.EPSILON * size);
}

export function expectOrthonormal(Q) {
  const error = frobeniusNorm(minus(transposeTimes(Q, Q), Matrix.identity(Q.cols)));
  expect(error).toBeLessThanOrEqual(8 * (Q.rows + 2) * Number.EPSILON);
}

/** Nothing below the diagonal (`bands` = 0) or the subdiagonal (1). */
export function expectUpper(A, bands = 0) {
  expect(A.data.every((entry, k) => entry === 0 || k % A.rows <= Math.floor(k / A.rows) + bands)).toBe(true);
}
