// The roots of a sum of two factored polynomials.
import * as z from "../base/complex";
import { evaluateRatio } from "./factored";
import * as poly from "./polynomial";
import type { Complex } from "../base/complex";
import { iterateAberth, MAX_COMPANION_DEGREE, spreadOnCircle, type PolynomialValue } from "./aberth";
import type { RootProduct } from "./factored";
import { findPolynomialRoots, fromRoots } from "./roots";

/** An estimate with a smaller relative error in its values is not refined. */
const ACCEPTED_ERROR = 32 * Number.EPSILON;
const ONE = z.complex(1);

/** Above this degree, expanded coefficients seldom determine the roots. */
const MAX_EXPANDED_DEGREE = 16;
/** The relative error in its values at which an expanded sum is accepted. */
const MAX_EXPANSION_ERROR = 256 * Number.EPSILON;

/** The largest relative error of `sum` at `testPoints`. */
function measureError(
  first: RootProduct,
  second: RootProduct,
  sum: RootProduct,
  testPoints: readonly Complex[],
): number {
  let maxError = 0;
  for (const x of testPoints)
    maxError = Math.max(
      maxError,
      z.distance(z.add(evaluateRatio(first, sum, x), evaluateRatio(second, sum, x)), ONE) || 0,
    );
  return maxError;
}

/**
 * first + second, from its coefficients in x − `center`, which resolve a cluster of roots at that point.
 * @returns `undefined` if the highest or lowest coefficient cancels, or the result is inaccurate at `testPoints`.
 */
export function tryExpandSum(
  first: RootProduct,
  second: RootProduct,
  center: Complex,
  testPoints: readonly Complex[],
): RootProduct | undefined {
  if (Math.max(first.roots.length, second.roots.length) > MAX_EXPANDED_DEGREE || testPoints.length === 0)
    return undefined;
  const shift = (points: readonly Complex[]): Complex[] => points.map((point) => z.subtract(point, center));
  const [a, b] = [first, second].map(({ roots, gain }) => ({ roots: shift(roots), gain }));
  const [p, q] = [a, b].map(({ roots, gain }) => poly.scale(fromRoots(roots), gain));
  const [sum, term] = [poly.add(p, q), poly.pad(p, q.length)];
  const isCancelled = (k: number): boolean => !(Math.abs(sum[k]) > 1e-4 * Math.abs(term[k]));
  if (isCancelled(0) || isCancelled(sum.length - 1) || !sum.every(Number.isFinite)) return undefined;
  const estimate = { roots: findPolynomialRoots(sum), gain: sum[0] };
  if (measureError(a, b, estimate, shift(testPoints)) > MAX_EXPANSION_ERROR) return undefined;
  return { roots: estimate.roots.map((root) => z.add(root, center)), gain: estimate.gain };
}

/**
 * first + second, from an estimate of it. An eigenvalue solver's error is relative to the largest root, which can
 * exceed the width of a cluster; each product, by contrast, is evaluated to full relative accuracy everywhere. The
 * estimate stays unless the refined product is more accurate at `testPoints`, as it may not be at a multiple root.
 */
export function refineSum(
  first: RootProduct,
  second: RootProduct,
  estimate: RootProduct,
  testPoints: readonly Complex[],
): RootProduct {
  if (first.gain === 0 || second.gain === 0) return estimate;
  const error = estimate.gain === 0 ? 0 : measureError(first, second, estimate, testPoints);
  if (error <= ACCEPTED_ERROR) return estimate;
  const degree = Math.max(first.roots.length, second.roots.length);
  const leading = [first, second].map(({ roots, gain }) => (roots.length === degree ? gain : 0));
  const hasFullDegree = Math.abs(leading[0] + leading[1]) > 1e-8 * Math.abs(leading[0]);
  const radius = 10 * Math.max(1, ...estimate.roots.map(z.abs));
  const missing = Array.from({ length: hasFullDegree ? degree - estimate.roots.length : 0 }, (_, k) =>
    z.polar(radius, k + 1),
  );
  // The offsets separate equal estimates and let two real estimates become a complex pair.
  const starts = [...estimate.roots, ...missing];
  const maxModulus = Math.max(...starts.map(z.abs)) || 1;
  const { roots } = iterateAberth(
    (x) => evaluateSum(first, second, x),
    starts.map((root, k) => z.add(root, z.polar(1e-9 * (z.abs(root) || maxModulus), k + 1))),
  );
  if (!roots.every((root) => Number.isFinite(z.abs(root)))) return estimate;
  const refined = { roots, gain: hasFullDegree ? leading[0] + leading[1] : estimate.gain };
  return measureError(first, second, refined, testPoints) < error / 4 ? refined : estimate;
}

/** Σ 1/(x − root) */
const sumReciprocals = (x: Complex, roots: readonly Complex[]): Complex =>
  roots.reduce((sum, root) => z.add(sum, z.divide(ONE, z.subtract(x, root))), z.complex(0));

/**
 * x^exponent·first + second at x, divided by its larger term.
 * @param exponent The number of further roots of `first` at the origin, which then cost nothing.
 */
function evaluateSum(first: RootProduct, second: RootProduct, x: Complex, exponent = 0): PolynomialValue {
  const ratio = evaluateRatio(second, first, x);
  const logRatio = z.subtract(z.log(ratio), exponent > 0 ? z.scale(z.log(x), exponent) : z.complex(0));
  const [a, b] =
    logRatio.re <= 0
      ? [ONE, exponent > 0 ? z.exp(logRatio) : ratio]
      : [exponent > 0 ? z.exp(z.scale(logRatio, -1)) : z.divide(ONE, ratio), ONE];
  const rate = z.add(sumReciprocals(x, first.roots), exponent > 0 ? z.divide(z.complex(exponent), x) : z.complex(0));
  const derivative = z.add(z.multiply(a, rate), z.multiply(b, sumReciprocals(x, second.roots)));
  return { value: z.add(a, b), derivative, noise: 4 * (1 + exponent) * Number.EPSILON };
}

/**
 * first + second, where the term of higher degree has most of its roots at the origin, as in a loop with a long delay.
 * @returns undefined for other terms, or if the sum has a multiple root.
 */
export function tryAddDelayedTerms(...terms: [RootProduct, RootProduct]): RootProduct | undefined {
  const [high, low] = terms.toSorted((a, b) => b.roots.length - a.roots.length);
  const undelayed = { ...high, roots: high.roots.filter((root) => z.abs(root) > 0) };
  const degree = high.roots.length;
  if (degree <= MAX_COMPANION_DEGREE || 4 * Math.max(undelayed.roots.length, low.roots.length) > degree)
    return undefined;
  // The geometric mean of the moduli of the roots.
  const logProduct = low.roots.reduce(
    (sum, root) => sum + Math.log(z.abs(root)),
    Math.log(Math.abs(low.gain / high.gain)),
  );
  if (!Number.isFinite(logProduct)) return undefined;
  const { roots, relativeError } = iterateAberth(
    (x) => evaluateSum(undelayed, low, x, degree - undelayed.roots.length),
    spreadOnCircle(Math.exp(logProduct / degree), degree),
  );
  return relativeError < Infinity ? { roots, gain: high.gain } : undefined;
}
