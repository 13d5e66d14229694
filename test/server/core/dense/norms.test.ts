import { expect, test } from "vitest";
import { vectorNorm } from "../../../../server/core/dense/norms";

test.each([-1074, -700, -470, 0, 470, 700, 1020])("a length is exact at the size 2^%i", (exponent) => {
  const unit = 2 ** exponent;
  expect(vectorNorm([3 * unit, 0, -4 * unit])).toBe(5 * unit);
});

test("zeros, Inf and NaN give their like", () => {
  expect([[], [0, 0], [1, -Infinity], [1, NaN]].map(vectorNorm)).toEqual([0, 0, Infinity, NaN]);
});
