// Polynomials with complex coefficients, highest power first. The conventions are those of polynomial.ts.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import * as poly from "./polynomial";

export type ComplexPolynomial = readonly z.Complex[];

export const getRealParts = (p: ComplexPolynomial): number[] => p.map(({ re }) => re + 0);
const getImaginaryParts = (p: ComplexPolynomial): number[] => p.map(({ im }) => im);
export const fromParts = (re: poly.Polynomial, im?: poly.Polynomial): z.Complex[] =>
  re.map((part, k) => z.complex(part, im?.[k]));
export const isReal = (p: ComplexPolynomial): boolean => p.every(({ im }) => im === 0);

/** Applies a map that is linear over the reals. */
export const mapRealAndImaginary = (
  p: ComplexPolynomial,
  map: (part: poly.Polynomial) => poly.Polynomial,
): z.Complex[] => fromParts(map(getRealParts(p)), map(getImaginaryParts(p)));

/** Without leading zeros; the zero polynomial has no coefficients left. */
export function trim(p: ComplexPolynomial): z.Complex[] {
  const first = p.findIndex(({ re, im }) => re !== 0 || im !== 0);
  return first < 0 ? [] : p.slice(first);
}

export function multiply(p: ComplexPolynomial, q: ComplexPolynomial): z.Complex[] {
  const [a, b, c, d] = [getRealParts(p), getImaginaryParts(p), getRealParts(q), getImaginaryParts(q)];
  if (isReal(p) && isReal(q)) return fromParts(poly.multiply(a, c));
  const re = poly.subtract(poly.multiply(a, c), poly.multiply(b, d));
  return fromParts(re, poly.add(poly.multiply(a, d), poly.multiply(b, c)));
}

/** p = quotient·q + remainder. The remainder has as many coefficients as p. */
export function divide(p: ComplexPolynomial, q: ComplexPolynomial): { quotient: z.Complex[]; remainder: z.Complex[] } {
  const [divisor, remainder] = [trim(q), [...p]];
  if (divisor.length === 0) throw new SsmError("numeric", "the divisor is the zero polynomial");
  const quotient: z.Complex[] = [];
  for (let k = 0; k + divisor.length <= p.length; k++) {
    countOperations(divisor.length);
    quotient.push(z.divide(remainder[k], divisor[0]));
    remainder[k] = z.complex(0);
    for (let j = 1; j < divisor.length; j++)
      remainder[k + j] = z.subtract(remainder[k + j], z.multiply(quotient[k], divisor[j]));
  }
  return { quotient: quotient.length > 0 ? quotient : [z.complex(0)], remainder };
}

export function evaluate(p: ComplexPolynomial, x: z.Complex): z.Complex {
  countOperations(p.length);
  return p.length === 0 ? z.complex(0) : p.reduce((value, coefficient) => z.add(z.multiply(value, x), coefficient));
}

/** The monic polynomial with these roots. */
export function fromRoots(values: readonly z.Complex[]): z.Complex[] {
  const coefficients = [z.complex(1)];
  for (const root of sortInLejaOrder(values)) {
    countOperations(coefficients.length);
    coefficients.push(z.complex(0));
    for (let k = coefficients.length - 1; k > 0; k--)
      coefficients[k] = z.subtract(coefficients[k], z.multiply(root, coefficients[k - 1]));
  }
  return coefficients;
}

/** Each point as far as can be from those before it, which keeps the partial products from growing and cancelling. */
function sortInLejaOrder(values: readonly z.Complex[]): z.Complex[] {
  const remaining = values.map((value) => ({ value, logDistance: 0 }));
  const ordered: z.Complex[] = [];
  while (remaining.length > 0) {
    countOperations(remaining.length);
    const farthest = remaining.reduce(
      (best, { logDistance: logDistance }, k) => (logDistance > remaining[best].logDistance ? k : best),
      0,
    );
    const [{ value }] = remaining.splice(farthest, 1);
    ordered.push(value);
    // Without the floor, all repeats would be infinitely near, and come last in their given order.
    for (const other of remaining) other.logDistance += Math.log(z.distance(other.value, value) + 1e-3 * z.abs(value));
  }
  return ordered;
}

/** Whether the values that are not real come in conjugate pairs, to within rounding. */
export function isSelfConjugate(values: readonly z.Complex[]): boolean {
  const unmatched = [...values];
  for (let value = unmatched.pop(); value; value = unmatched.pop()) {
    countOperations(unmatched.length);
    const [mirror, tolerance] = [z.conj(value), 8 * values.length * Number.EPSILON * z.abs(value)];
    if (!(Math.abs(value.im) > tolerance)) continue;
    const partner = unmatched.findIndex((other) => z.distance(other, mirror) <= tolerance);
    if (partner < 0) return false;
    unmatched.splice(partner, 1);
  }
  return true;
}
