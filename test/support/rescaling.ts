// Changes of units, under which a design must stay the same.
import { expect } from "vitest";
import { Random } from "../../server/core/base/random";
import { minus, scaleColumns, scaleRows } from "../../server/core/dense/entrywise";
import { frobeniusNorm } from "../../server/core/dense/norms";

/** Factors from 1e-6 to 1e6, and their reciprocals. */
export function createRandomScaling(count, seed) {
  const random = new Random(seed);
  const units = Array.from({ length: count }, () => 10 ** (12 * random.uniform() - 6));
  return [units, units.map((unit) => 1 / unit)];
}

export const scaleRowsAndColumns = (left, M, right) => scaleRows(scaleColumns(M, right), left);

export function expectClose(actual, expected, tolerance) {
  expect([actual.rows, actual.cols]).toEqual([expected.rows, expected.cols]);
  expect(frobeniusNorm(minus(actual, expected))).toBeLessThanOrEqual(tolerance * frobeniusNorm(expected));
}
