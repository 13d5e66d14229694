// Polynomial roots from the companion matrix, with deflation and detection of multiple roots.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { computeComplexEigenvalues } from "../dense/complex-schur";
import { ComplexMatrix } from "../dense/matrix";
import { computeEigenvalues } from "../dense/schur";
import { findHighDegreeRoots, MAX_COMPANION_DEGREE } from "./aberth";
import { scaleComplexByPowerOfTwo } from "./factored";
import * as cpoly from "./complex-polynomial";
import * as poly from "./polynomial";

/** Squares of scaled coefficients must not overflow. */
const MAX_EXPONENT = 480;

/**
 * The roots of `p` with multiplicity, sorted by `z.compareDescending`. Complex roots are exact conjugate pairs.
 * @throws SsmError if a coefficient is not finite.
 */
export function findPolynomialRoots(p: poly.Polynomial): z.Complex[] {
  const simple = p.length > MAX_COMPANION_DEGREE ? findHighDegreeRoots(p) : undefined;
  return simple ? [...simple.roots] : findRootsByEigenvalues(cpoly.fromParts(p));
}

/** The same for coefficients that may be complex. */
export const findComplexRoots = (p: cpoly.ComplexPolynomial): z.Complex[] =>
  cpoly.isReal(p) ? findPolynomialRoots(cpoly.getRealParts(p)) : findRootsByEigenvalues(p);

function findRootsByEigenvalues(p: cpoly.ComplexPolynomial): z.Complex[] {
  if (!p.every((coefficient) => Number.isFinite(z.abs(coefficient)))) {
    throw new SsmError("argument", "a polynomial with NaN or Inf in it has no roots");
  }
  const trimmed = cpoly.trim(p);
  const reduced = cpoly.trim(trimmed.toReversed()).reverse();
  const atZero = Array.from({ length: trimmed.length - reduced.length }, () => z.complex(0));
  const result = findNonzeroRoots(reduced);
  const merged = cpoly.isReal(p) ? mergeMultipleRoots(cpoly.getRealParts(reduced), result) : result;
  return [...merged, ...atZero].map(({ re, im }) => z.complex(re + 0, im + 0)).sort(z.compareDescending);
}

/** The monic polynomial with these roots, which come in conjugate pairs; otherwise its real part. */
export const fromRoots = (values: readonly z.Complex[]): number[] => cpoly.getRealParts(cpoly.fromRoots(values));

/**
 * The companion matrix gives the largest roots well, but may lose far smaller ones. Those are then found again,
 * in what is left when the large ones are divided out from the constant term upward (Peters and Wilkinson, 1971).
 */
function findNonzeroRoots(p: cpoly.ComplexPolynomial): z.Complex[] {
  if (p.length < 3) return p.length < 2 ? [] : [z.divide(z.scale(p[1], -1), p[0])];
  const estimates = findScaledRoots(p).sort((a, b) => z.abs(b) - z.abs(a));
  if (estimates.every((root) => computeBackwardError(p, root) <= 2 * p.length * Number.EPSILON)) return estimates;
  const large = selectLeadingGroup(estimates);
  if (large.length === estimates.length) return estimates;
  const reciprocals = large.map((root) => z.divide(z.complex(1), root));
  const factor = cpoly.isReal(p) ? cpoly.fromParts(fromRoots(reciprocals)) : cpoly.fromRoots(reciprocals);
  const rest = cpoly.divide(p.toReversed(), factor).quotient.reverse();
  return [...large, ...findNonzeroRoots(rest)];
}

/** Those before the widest gap in modulus that comes within a factor of 100 of the first; all if there is no gap. */
function selectLeadingGroup(descending: readonly z.Complex[]): z.Complex[] {
  const sizes = descending.map(z.abs);
  let [end, widest] = [sizes.length, 1.5];
  for (let k = 1; k < sizes.length && sizes[k - 1] >= sizes[0] / 100; k++) {
    if (sizes[k - 1] > widest * sizes[k]) [end, widest] = [k, sizes[k - 1] / sizes[k]];
  }
  return descending.slice(0, end);
}

/** The least relative change of the coefficients that makes x a root. */
export function computeBackwardError(p: cpoly.ComplexPolynomial, x: z.Complex): number {
  const [q, point] = z.abs(x) > 1 ? [p.toReversed(), z.divide(z.complex(1), x)] : [p, x];
  return z.abs(cpoly.evaluate(q, point)) / poly.evaluate(q.map(z.abs), z.abs(point));
}

/**
 * Solves for x / 2^shift, so that the unit of x does not matter. The shift brings the geometric mean of the roots
 * near 1, or the largest root if the coefficients would then leave the range of numbers.
 */
function findScaledRoots(p: cpoly.ComplexPolynomial): z.Complex[] {
  const logs = p.map((coefficient) => Math.log2(z.abs(coefficient)));
  const logRatios = logs.slice(1).map((log, k) => (log - logs[0]) / (k + 1));
  const mean = Math.round(logRatios[logRatios.length - 1]);
  const inRange = logRatios.every((logRatio, k) => (logRatio - mean) * (k + 1) < MAX_EXPONENT);
  const shift = inRange ? mean : Math.round(Math.max(...logRatios));
  const scaled = p.map((coefficient, k) => scaleComplexByPowerOfTwo(coefficient, -shift * k - Math.round(logs[0])));
  const values =
    p.length === 3 && cpoly.isReal(p) ? findQuadraticRoots(cpoly.getRealParts(scaled)) : findCompanionRoots(scaled);
  return values.map((value) => scaleComplexByPowerOfTwo(value, shift));
}

function findCompanionRoots(p: cpoly.ComplexPolynomial): z.Complex[] {
  const companion = ComplexMatrix.build(p.length - 1, p.length - 1, (i, j) =>
    i === 0 ? z.divide(z.scale(p[j + 1], -1), p[0]) : z.complex(Number(i === j + 1)),
  );
  return cpoly.isReal(p) ? computeEigenvalues(companion.re) : computeComplexEigenvalues(companion);
}

/** The smaller real root comes from the product of the two, which avoids cancellation. */
function findQuadraticRoots([a, b, c]: poly.Polynomial): z.Complex[] {
  const discriminant = b * b - 4 * a * c;
  const spread = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return [spread, -spread].map((im) => z.complex(-b / (2 * a), im / (2 * a)));
  const q = -(b + (b < 0 ? -spread : spread)) / 2;
  return [z.complex(q / a), z.complex(c / q)];
}

// Rounding scatters an m-fold root over a circle of radius ε^(1/m), which would make (s + 1)³ look oscillatory.

/** How many times its own width a cluster must lie from all other roots. */
const ISOLATION = 8;

/** Replaces each isolated cluster by its centre, if p has a multiple root there to within rounding. */
function mergeMultipleRoots(p: poly.Polynomial, values: readonly z.Complex[]): z.Complex[] {
  const merged = new Map<z.Complex, z.Complex>();
  for (const seed of values) {
    countOperations(values.length);
    if (seed.im < 0 || merged.has(seed)) continue;
    for (const cluster of listClusters(seed, values)) {
      const onAxis = cluster.some(({ im }) => im <= 0);
      const center = findMultipleRoot(p, cluster, onAxis);
      if (!center) continue;
      for (const member of cluster) merged.set(member, center);
      if (!onAxis)
        for (const mirror of sortByDistance(z.conj(seed), values).slice(0, cluster.length))
          merged.set(mirror, z.conj(center));
    }
  }
  return values.map((value) => merged.get(value) ?? value);
}

const sortByDistance = (point: z.Complex, values: readonly z.Complex[]): z.Complex[] =>
  values
    .map((value) => ({ value, distance: z.distance(value, point) }))
    .sort((a, b) => a.distance - b.distance)
    .map(({ value }) => value);

/** From the smallest to the largest. */
function listClusters(seed: z.Complex, values: readonly z.Complex[]): z.Complex[][] {
  const neighbors = sortByDistance(seed, values);
  const distances = [...neighbors.map((value) => z.distance(value, seed)), Infinity];
  const clusters: z.Complex[][] = [];
  for (let size = 2; distances[size - 1] < z.abs(seed); size++) {
    if (distances[size] > ISOLATION * distances[size - 1]) clusters.push(neighbors.slice(0, size));
  }
  return clusters;
}

/** An m-fold root of p is a simple one of its derivative m − 1, where Newton's method finds it to full accuracy. */
function findMultipleRoot(p: poly.Polynomial, cluster: readonly z.Complex[], onAxis: boolean): z.Complex | undefined {
  const derivatives = [p];
  while (derivatives.length < cluster.length) derivatives.push(poly.derivative(derivatives[derivatives.length - 1]));
  const last = derivatives[cluster.length - 1];
  const mean = z.scale(cluster.reduce(z.add), 1 / cluster.length);
  const start = onAxis ? z.complex(mean.re) : mean;
  const step = z.divide(poly.evaluateComplex(last, start), poly.evaluateComplex(poly.derivative(last), start));
  const center = z.subtract(start, step);
  const isZeroAtCenter = (q: poly.Polynomial): boolean =>
    z.abs(poly.evaluateComplex(q, center)) / poly.evaluate(q.map(Math.abs), z.abs(center)) <= 2 * Number.EPSILON;
  return derivatives.every(isZeroAtCenter) ? center : undefined;
}
