import fc from "fast-check";
import { expect, it } from "vitest";
import { computePoles } from "../../../../../server/core/analysis/poles";
import {
  expandContinuedFraction,
  expandSeries,
  fromQuotients,
} from "../../../../../server/core/analysis/series/continued-fraction";
import { Random } from "../../../../../server/core/base/random";
import { findPolynomialRoots } from "../../../../../server/core/polynomial/roots";
import { toTransferFunction } from "../../../../../server/core/systems/convert";
import { expectRelative, seeds } from "../../../../support/realizations";
import { asSystem, expectSameTerms, getMoments, plants } from "../../../../support/reduction";

const quotients = (signs) =>
  fc.tuple(fc.integer({ min: 2, max: 7 }), seeds).map(([length, seed]) => {
    const random = new Random(seed);
    return Array.from({ length }, () => (0.5 + 2 * random.uniform()) * signs[random.integerBelow(signs.length)]);
  });

function expectSameQuotients(actual, expected) {
  expect(actual).toHaveLength(expected.length);
  actual.forEach((quotient, k) => expectRelative(quotient, expected[k], 1e-6));
}

it("expands a fraction back into its quotients", () => {
  fc.assert(
    fc.property(quotients([1, -1]), fc.constantFrom(undefined, 20), (h, count) => {
      const expansion = expandContinuedFraction(fromQuotients(h), count);
      expectSameQuotients(expansion.quotients, h);
      expect(expansion.complete).toBe(true);
    }),
  );
});

it("keeps as many Taylor coefficients as it has quotients, and needs no more", () => {
  fc.assert(
    fc.property(plants(4, 6), fc.integer({ min: 1, max: 5 }), (G, count) => {
      const { quotients: h, complete } = expandContinuedFraction(toTransferFunction(asSystem(G)), count);
      expect(complete).toBe(false);
      expectSameTerms(getMoments, fromQuotients(h), G, count);
      expectSameQuotients(expandSeries(getMoments(G, count).map(({ re }) => re.data[0])).quotients, h);
    }),
  );
});

it("has quotients whose product is the constant term of the denominator", () => {
  fc.assert(
    fc.property(plants(1, 3), (G) => {
      const ratio = toTransferFunction(asSystem(G));
      const product = expandContinuedFraction(ratio).quotients.reduce((a, b) => a * b);
      expectRelative(product, ratio.entries[0][0].den.at(-1), 1e-6);
    }),
  );
});

it("gives real, stable poles that interlace with the zeros when every quotient is positive", () => {
  fc.assert(
    fc.property(quotients([1]), (h) => {
      const ladder = fromQuotients(h);
      const [result, zeros] = [computePoles(ladder), findPolynomialRoots(toTransferFunction(ladder).entries[0][0].num)];
      const alternating = result.flatMap((pole, k) => [pole, ...zeros.slice(k, k + 1)]);
      expect(alternating.every(({ re, im }, k) => im === 0 && re < (alternating[k - 1]?.re ?? 0))).toBe(true);
    }),
  );
});
