import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as z from "../../../../server/core/base/complex";
import * as poly from "../../../../server/core/polynomial/polynomial";

const polynomial = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1, maxLength: 7 });

describe("polynomials", () => {
  it("have a degree that leading zeros do not change", () => {
    expect([[0, 0, 1, 2], [0], []].map(poly.degree)).toEqual([1, 0, 0]);
    expect(poly.trim([0, 0])).toEqual([0]);
  });

  it("add, multiply and differentiate as their values do", () => {
    fc.assert(
      fc.property(polynomial, polynomial, (p, q) => {
        const at = (r) => poly.evaluate(r, 3) + 0;
        expect(at(poly.subtract(p, q))).toBe(at(p) - at(q));
        expect(at(poly.multiply(p, q))).toBe(at(p) * at(q) + 0);
        const byProductRule = at(poly.derivative(p)) * at(q) + at(p) * at(poly.derivative(q)) + 0;
        expect(at(poly.derivative(poly.multiply(p, q)))).toBe(byProductRule);
      }),
    );
  });

  it("divide with a remainder of lower degree", () => {
    expect(poly.divide([1, 0, 0, 5], [0, 1, 2])).toEqual({ quotient: [1, -2, 4], remainder: [-3] });
    expect(poly.divide([3], [1, 0, 1])).toEqual({ quotient: [0], remainder: [0, 3] });
    expect(() => poly.divide([1], [0])).toThrow(/zero polynomial/);
  });

  it("take complex arguments", () => {
    expect(poly.evaluateComplex([1, 2, 3], z.complex(1, 2))).toEqual(z.complex(2, 8));
  });
});
