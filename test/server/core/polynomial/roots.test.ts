import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as z from "../../../../server/core/base/complex";
import { Random } from "../../../../server/core/base/random";
import { fromRoots, findPolynomialRoots } from "../../../../server/core/polynomial/roots";

const real = (values) => values.map((value) => z.complex(value));

function worstRelativeError(result, expected) {
  expect(result).toHaveLength(expected.length);
  return Math.max(...expected.map((root) => Math.min(...result.map((x) => z.distance(x, root))) / z.abs(root)));
}

describe("roots", () => {
  it("ignores leading zeros and gives exact zero roots", () => {
    expect(findPolynomialRoots([0, 0, 2, -2, 0, 0])).toEqual(real([1, 0, 0]));
    expect([findPolynomialRoots([]), findPolynomialRoots([0]), findPolynomialRoots([3])]).toEqual([[], [], []]);
  });

  it("rejects NaN", () => {
    expect(() => findPolynomialRoots([1, NaN])).toThrow(/NaN or Inf/);
  });

  it("does not cancel or overflow in a quadratic", () => {
    expect(worstRelativeError(findPolynomialRoots([1, 1e9, 1]), real([-1e9, -1e-9]))).toBeLessThan(1e-15);
    expect(worstRelativeError(findPolynomialRoots([1e-200, 1e100, 1e-100]), real([-1e300, -1e-200]))).toBeLessThan(
      1e-15,
    );
    expect(findPolynomialRoots([1, 0, 4])).toEqual([z.complex(0, 2), z.complex(0, -2)]);
  });

  it("finds every root to its own precision, however widely they are spread", () => {
    fc.assert(
      fc.property(fc.nat(), fc.constantFrom(0.3, 1, 3, 8), (seed, decades) => {
        const random = new Random(seed);
        const expected = [];
        for (let power = -3 * decades; expected.length < 9; power += decades * (0.5 + random.uniform())) {
          const root = z.polar(10 ** power, 0.3 + 2.5 * random.uniform());
          expected.push(...(random.integerBelow(2) ? [root, z.conj(root)] : real([Math.sign(root.re) * z.abs(root)])));
        }
        expect(worstRelativeError(findPolynomialRoots(fromRoots(expected)), expected)).toBeLessThan(1e-12);
      }),
      { numRuns: 200 },
    );
  });

  it("keeps small roots beside a huge one", () => {
    const expected = real([-1e30, -1, -2, -3, -1e-30]);
    expect(worstRelativeError(findPolynomialRoots(fromRoots(expected)), expected)).toBeLessThan(1e-13);
  });

  it("does not depend on the unit of time", () => {
    for (const unit of [1e-9, 1e-3, 1, 1e4, 1e12]) {
      const butterworth = Array.from({ length: 12 }, (_, k) => z.polar(unit, (Math.PI * (2 * k + 13)) / 24));
      expect(worstRelativeError(findPolynomialRoots(fromRoots(butterworth)), butterworth)).toBeLessThan(1e-10);
    }
  });

  it("gives a multiple root as one value", () => {
    for (const [root, times] of [
      [-1, 3],
      [-0.1, 2],
      [-0.3, 5],
      [2e5, 4],
      [-1, 10],
    ]) {
      const expected = real([...new Array(times).fill(root), 7 * root]);
      const result = findPolynomialRoots(fromRoots(expected));
      expect(result.every(({ im }) => im === 0)).toBe(true);
      expect(worstRelativeError(result, expected)).toBeLessThan(1e-13);
    }
    expect(
      worstRelativeError(
        findPolynomialRoots([1, 0, 2, 0, 1]),
        [1, 1, -1, -1].map((im) => z.complex(0, im)),
      ),
    ).toBeLessThan(1e-15);
  });

  it("keeps close roots apart", () => {
    const expected = real([-1, -1.00001, -5]);
    expect(worstRelativeError(findPolynomialRoots(fromRoots(expected)), expected)).toBeLessThan(1e-9);
  });

  it("gives back the polynomial, also when its roots are ill-conditioned", () => {
    const wilkinson = fromRoots(real(Array.from({ length: 20 }, (_, k) => -k - 1)));
    fromRoots(findPolynomialRoots(wilkinson)).forEach((c, k) =>
      expect(Math.abs(c / wilkinson[k] - 1)).toBeLessThan(1e-12),
    );
  });

  it("rebuilds xⁿ − 1 from its roots", () => {
    const p = [1, ...new Array(99).fill(0), -1];
    fromRoots(findPolynomialRoots(p)).forEach((c, k) => expect(Math.abs(c - p[k])).toBeLessThan(1e-11));
  });
});
