import fc from "fast-check";
import { expect, test } from "vitest";
import {
  createPowerSum,
  findCommonOrder,
  findPowerSumRoots,
  multiply,
} from "../../../../server/core/fractional/systems/power-sum";
import * as z from "../../../../server/core/base/complex";

const sumOf = (...terms) => createPowerSum(terms.map(([coefficient, order]) => ({ coefficient, order })));

/** The argument principle on the rays arg s = ±angle, in steps so short that no turn is missed. */
function rootsWithin(sum, angle) {
  const at = (logRadius) => {
    const top = Math.max(...sum.map(({ order }) => order * logRadius));
    const terms = sum.map(({ coefficient, order }) =>
      z.polar(coefficient * Math.exp(order * logRadius - top), order * angle),
    );
    return terms.reduce((a, b) => z.add(a, b));
  };
  const turn = (from, to) => {
    const change = z.angle(z.divide(at(to), at(from)));
    const middle = (from + to) / 2;
    return Math.abs(change) < 0.3 || to - from < 1e-9 ? change : turn(from, middle) + turn(middle, to);
  };
  let turned = 0;
  for (let u = -9; u < 9; u += 0.004) turned += turn(Math.sinh(u), Math.sinh(u + 0.004));
  return Math.round((sum[0].order * angle - turned) / Math.PI) + 0;
}

const coefficient = fc.tuple(fc.constantFrom(1, 1, -1), fc.integer({ min: -150, max: 150 }));
const sums = (unit) =>
  fc
    .array(fc.tuple(coefficient, fc.integer({ min: 0, max: 12 }), unit), { minLength: 1, maxLength: 6 })
    .map((terms) => {
      let order = 0;
      return sumOf(
        [1, 0],
        ...terms.map(([[sign, size], gap, step]) => [sign * 10 ** (size / 100), (order += (gap + 1) * step)]),
      );
    });

test.each([
  ["with a common order", fc.constant(0.1)],
  ["of a degree above 200", fc.constantFrom(0.101, 0.057)],
  ["without a common order", fc.constantFrom(Math.SQRT2 / 10, Math.PI / 50, Math.E / 20)],
])("the roots of sums %s are as many as the argument principle counts", (_, unit) => {
  const holds = (sum) => {
    const roots = findPowerSumRoots(sum);
    for (const angle of [Math.PI / 2 + 1e-4, 3]) {
      expect(roots.filter((root) => Math.abs(z.angle(root)) < angle)).toHaveLength(rootsWithin(sum, angle));
    }
  };
  fc.assert(fc.property(sums(unit), holds), { seed: 1, numRuns: 12 });
});

test("Newton's method finds no root where it has only run away", () => {
  expect(findPowerSumRoots(sumOf([1, Math.SQRT2], [2, Math.PI / 4], [1, 0]))).toEqual([]);
});

test("a repeated root without a common order comes out repeated, and accurate", () => {
  const factor = multiply(sumOf([1, Math.SQRT2], [1, 0]), sumOf([1, Math.PI / 4], [1, 0]));
  const upper = findPowerSumRoots(multiply(factor, factor)).filter(({ im }) => im > 0);
  expect(upper).toHaveLength(2);
  for (const root of upper) expect(z.distance(root, z.polar(1, Math.PI / Math.SQRT2))).toBeLessThan(1e-10);
});

test.each([
  [[2.2, 0.9, 0], 0.1],
  [[1, 1 / 3, 0.5], 1 / 6],
  [[Math.SQRT2, 0], Math.SQRT2],
  [[Math.SQRT2, 1], undefined],
])("the common order of %s is %s", (orders, q) => {
  expect(findCommonOrder(sumOf(...orders.map((order) => [1, order])))).toBe(q);
});
