// Power series of one channel, lowest power first.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { countOperations, throwIfCancelled } from "../../base/execution-context";
import type { Polynomial } from "../../polynomial/polynomial";
import type { Factored, Rational } from "../../systems/transfer-function";

export type Series = readonly Complex[];

const ZERO = z.complex(0);

/** The first n terms, here and below. */
export function multiplySeries(a: Series, b: Series, n: number): Series {
  return Array.from({ length: n }, (_, k) => {
    throwIfCancelled();
    return b.slice(0, k + 1).reduce((sum, term, j) => z.add(sum, z.multiply(term, a[k - j] ?? ZERO)), ZERO);
  });
}

/** cₖ = (aₖ − Σ bⱼ·cₖ₋ⱼ)/b₀ */
export function divideSeries(a: Series, b: Series, n: number): Series {
  const c: Complex[] = [];
  for (let k = 0; k < n; k++) {
    throwIfCancelled();
    const rest = b
      .slice(1, k + 1)
      .reduce((sum, term, j) => z.subtract(sum, z.multiply(term, c[k - j - 1])), a[k] ?? ZERO);
    c.push(z.divide(rest, b[0]));
  }
  return c;
}

/** e^(−τ·point)·(−τ)ᵏ/k! */
export function expandDelaySeries(delay: number, point: Complex, n: number): Series {
  const terms = [z.exp(z.scale(point, -delay))];
  for (let k = 1; k < n; k++) terms.push(z.scale(terms[k - 1], -delay / k));
  return terms;
}

/** Of num/den without the delay; nothing at a pole that no zero cancels. */
export function expandRationalSeries({ num, den }: Rational, point: Complex, n: number): Series | undefined {
  const [numerator, denominator] = [num, den].map((p) => shiftPolynomial(p, point));
  const multiplicity = denominator.findIndex((term) => z.abs(term) > 0);
  if (numerator.slice(0, multiplicity).some((term) => z.abs(term) > 0)) return undefined;
  return divideSeries(numerator.slice(multiplicity), denominator.slice(multiplicity), n);
}

/** In powers of s − point. A coefficient that is only rounding is 0, so that a root at the point shows. */
function shiftPolynomial(p: Polynomial, point: Complex): Series {
  const terms = p.map((coefficient) => z.complex(coefficient));
  const sizes = p.map(Math.abs);
  for (let end = p.length; end > 1; end--) {
    countOperations(end);
    for (let k = 1; k < end; k++) {
      terms[k] = z.add(terms[k], z.multiply(terms[k - 1], point));
      sizes[k] += sizes[k - 1] * z.abs(point);
    }
  }
  return terms.map((term, k) => (z.abs(term) < Number.EPSILON * sizes[k] ? ZERO : term)).reverse();
}

/** As `expandRationalSeries`, one factor at a time. */
export function expandFactoredSeries({ zeros, poles, gain }: Factored, point: Complex, n: number): Series | undefined {
  const getNonzeroFactors = (roots: readonly Complex[]): Series[] =>
    roots.filter((root) => z.distance(root, point) > 0).map((root) => [z.subtract(point, root), z.complex(1)]);
  const [numerator, denominator] = [getNonzeroFactors(zeros), getNonzeroFactors(poles)];
  const power = gain === 0 ? 0 : zeros.length - numerator.length - (poles.length - denominator.length);
  if (power < 0) return undefined;
  let series: Series = Array.from({ length: n }, (_, k) => z.complex(k === power ? gain : 0));
  for (let k = 0; k < Math.max(numerator.length, denominator.length); k++) {
    if (k < numerator.length) series = multiplySeries(series, numerator[k], n);
    if (k < denominator.length) series = divideSeries(series, denominator[k], n);
  }
  return series;
}
