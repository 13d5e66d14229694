// All roots of a polynomial at once, in O(n²) per sweep where its companion matrix takes O(n³) (Aberth, "Iteration
// methods for finding all zeros of a polynomial simultaneously").
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { countOperations } from "../base/execution-context";
import { limits } from "../base/limits";
import { memoize } from "../base/memo";
import type { Polynomial } from "./polynomial";

/** A polynomial at one point. All three may have a common factor. */
export interface PolynomialValue {
  readonly value: Complex;
  readonly derivative: Complex;
  /** The rounding error of `value`. */
  readonly noise: number;
}

export interface RootSet {
  readonly roots: Complex[];
  /** How far rounding may have moved any of them, relative to its modulus. */
  readonly relativeError: number;
}

/** Up to this degree, eigenvalues are as quick. */
export const MAX_COMPANION_DEGREE = 100;
const MAX_SWEEPS = 200;
/** A root is simple if its error is below this fraction of the distance to the nearest other one. */
const MAX_ERROR_PER_GAP = 1e-3;

/**
 * Refines distinct `estimates` of all roots of a real polynomial.
 * @returns Exact conjugate pairs. `relativeError` is Infinity unless every root has converged and is simple.
 */
export function iterateAberth(evaluate: (x: Complex) => PolynomialValue, estimates: readonly Complex[]): RootSet {
  const [re, im] = [Float64Array.from(estimates, (x) => x.re), Float64Array.from(estimates, (x) => x.im)];
  const pending = new Set(estimates.keys());
  let relativeError = 0;
  for (let sweep = 0; sweep < MAX_SWEEPS && pending.size > 0; sweep++)
    for (const k of pending) {
      countOperations(10 * re.length);
      const x = z.complex(re[k], im[k]);
      const { value, derivative, noise } = evaluate(x);
      const { sum, gap } = sumReciprocalDistances(re, im, k);
      const step = z.divide(value, z.subtract(derivative, z.multiply(value, sum)));
      if (Number.isFinite(z.abs(step))) [re[k], im[k]] = [x.re - step.re, x.im - step.im];
      if (z.abs(step) > 4 * Number.EPSILON * z.abs(x) && z.abs(value) > noise) continue;
      pending.delete(k);
      const error = Math.max(noise, z.abs(value)) / z.abs(derivative);
      relativeError = Math.max(relativeError, error <= MAX_ERROR_PER_GAP * gap ? error / z.abs(x) : Infinity);
    }
  const roots = pairConjugates(estimates.map((_, k) => z.complex(re[k], im[k])));
  return { roots, relativeError: pending.size > 0 ? Infinity : relativeError };
}

/** Σ 1/(x − y) for the point x at `index` and all other points y, and the least |x − y|. */
function sumReciprocalDistances(re: Float64Array, im: Float64Array, index: number): { sum: Complex; gap: number } {
  // In units of |x|, so that the squares stay in range.
  const inverseUnit = 1 / (Math.hypot(re[index], im[index]) || 1);
  let sumRe = 0;
  let sumIm = 0;
  let minSquare = Infinity;
  for (let k = 0; k < re.length; k++) {
    if (k === index) continue;
    const offsetRe = (re[index] - re[k]) * inverseUnit;
    const offsetIm = (im[index] - im[k]) * inverseUnit;
    const square = offsetRe * offsetRe + offsetIm * offsetIm;
    const weight = 1 / square;
    sumRe += offsetRe * weight;
    sumIm -= offsetIm * weight;
    if (square < minSquare) minSquare = square;
  }
  return { sum: z.scale(z.complex(sumRe, sumIm), inverseUnit), gap: Math.sqrt(minSquare) / inverseUnit };
}

/** `count` points on a circle, not symmetric about the real axis. */
export const spreadOnCircle = (radius: number, count: number, phase = 0): Complex[] =>
  Array.from({ length: count }, (_, k) => z.polar(radius, (2 * Math.PI * (k + 0.15)) / count + phase));

/**
 * Each edge of the upper convex hull of (k, log|pₖ|) gives the modulus of as many roots as it spans (Bini, "Numerical
 * computation of polynomial zeros by means of Aberth's method").
 */
function estimateFromNewtonPolygon(p: Polynomial): Complex[] {
  const getSlope = (from: number, to: number): number =>
    (Math.log(Math.abs(p[to])) - Math.log(Math.abs(p[from]))) / (to - from);
  const hull = [0];
  for (let k = 1; k < p.length; k++) {
    if (p[k] === 0) continue;
    while (
      hull.length > 1 &&
      getSlope(hull[hull.length - 2], k) >= getSlope(hull[hull.length - 2], hull[hull.length - 1])
    )
      hull.pop();
    hull.push(k);
  }
  return hull.slice(1).flatMap((to, edge) => spreadOnCircle(Math.exp(getSlope(hull[edge], to)), to - hull[edge], edge));
}

/** Horner's rule, for |x| ≤ 1. */
function evaluateWithDerivative(p: Float64Array, { re, im }: Complex): PolynomialValue {
  const modulus = Math.hypot(re, im);
  let [valueRe, valueIm, slopeRe, slopeIm, size] = [0, 0, 0, 0, 0];
  for (let k = 0; k < p.length; k++) {
    const nextSlope = slopeRe * re - slopeIm * im + valueRe;
    slopeIm = slopeRe * im + slopeIm * re + valueIm;
    slopeRe = nextSlope;
    const nextValue = valueRe * re - valueIm * im + p[k];
    valueIm = valueRe * im + valueIm * re;
    valueRe = nextValue;
    size = size * modulus + Math.abs(p[k]);
  }
  const noise = 4 * Math.sqrt(p.length) * Number.EPSILON * size;
  return { value: z.complex(valueRe, valueIm), derivative: z.complex(slopeRe, slopeIm), noise };
}

/** The roots of `p`, if more than MAX_COMPANION_DEGREE are nonzero and all of those are simple. */
export const findHighDegreeRoots = memoize((p: Polynomial): RootSet | undefined => {
  const degree = p.findLastIndex((coefficient) => coefficient !== 0);
  if (degree <= MAX_COMPANION_DEGREE || p[0] === 0 || !p.every(Number.isFinite)) return undefined;
  // A sweep has a term for each pair of roots, and is refused where the companion matrix would be.
  if (degree ** 2 > limits.matrixElements) return undefined;
  const reduced = p.slice(0, degree + 1);
  const [forward, reversed] = [Float64Array.from(reduced), Float64Array.from(reduced).reverse()];
  const evaluate = (x: Complex): PolynomialValue => {
    if (z.abs(x) <= 1) return evaluateWithDerivative(forward, x);
    // p(x) = xⁿ·q(w) with w = 1/x, so p′(x) = xⁿ·w·(n·q − w·q′).
    const w = z.divide(z.complex(1), x);
    const q = evaluateWithDerivative(reversed, w);
    return { ...q, derivative: z.multiply(w, z.subtract(z.scale(q.value, degree), z.multiply(w, q.derivative))) };
  };
  const { roots, relativeError } = iterateAberth(evaluate, estimateFromNewtonPolygon(reduced));
  const atZero = p.slice(degree + 1).map(() => z.complex(0));
  return relativeError < Infinity
    ? { roots: [...roots, ...atZero].sort(z.compareDescending), relativeError }
    : undefined;
});

/** Each root is paired with the one nearest to its conjugate, and is real if that is itself. */
function pairConjugates(roots: readonly Complex[]): Complex[] {
  const unpaired = roots.toSorted((a, b) => Math.abs(a.im) - Math.abs(b.im));
  const paired: Complex[] = [];
  for (let root = unpaired.pop(); root; root = unpaired.pop()) {
    const conjugate = z.conj(root);
    const distances = unpaired.map((other) => z.distance(other, conjugate));
    const minDistance = Math.min(...distances);
    if (minDistance < Math.abs(root.im)) {
      const mean = z.scale(z.add(conjugate, unpaired.splice(distances.indexOf(minDistance), 1)[0]), 0.5);
      paired.push(mean, z.conj(mean));
    } else paired.push(z.complex(root.re));
  }
  return paired;
}
