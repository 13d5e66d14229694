// Sums of terms c·sᵃ with real a ≥ 0: the numerators and denominators of fractional transfer functions.
import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { memoize } from "../../base/memo";
import type { Polynomial } from "../../polynomial/polynomial";
import { findPolynomialRoots } from "../../polynomial/roots";

export interface Term {
  readonly coefficient: number;
  readonly order: number;
}

/** Highest order first, with distinct orders and no zero coefficient. Zero has no terms. */
export type PowerSum = readonly Term[];

/** Orders this close are the same. */
export const ORDER_TOLERANCE = 1e-12;
const MAX_PRODUCTS = 1_000_000;

export const ONE: PowerSum = [{ coefficient: 1, order: 0 }];

const snapOrder = (order: number): number =>
  Math.abs(order - Math.round(order)) <= ORDER_TOLERANCE ? Math.round(order) + 0 : order;

/** Merges equal orders, and drops what cancels to rounding. */
export function createPowerSum(terms: readonly Term[]): PowerSum {
  const groups: { coefficient: number; order: number; size: number }[] = [];
  for (const { coefficient, order } of terms.toSorted((a, b) => b.order - a.order)) {
    if (!(groups.length > 0 && groups[groups.length - 1].order - order <= ORDER_TOLERANCE)) {
      groups.push({ coefficient: 0, order: snapOrder(order), size: 0 });
    }
    groups[groups.length - 1].coefficient += coefficient;
    groups[groups.length - 1].size += Math.abs(coefficient);
  }
  return groups
    .filter(({ coefficient, size }) => !(size < Infinity && Math.abs(coefficient) <= 2 * Number.EPSILON * size))
    .map(({ coefficient, order }) => ({ coefficient, order }));
}

/** The polynomial p in sᵠ. */
export const fromPolynomial = (p: Polynomial, q = 1): PowerSum =>
  createPowerSum(p.map((coefficient, k) => ({ coefficient, order: q * (p.length - 1 - k) })));

/** The polynomial in sᵠ, with each order rounded to a multiple of q. */
export function toPolynomial(sum: PowerSum, q = 1): number[] {
  const degree = Math.round((sum[0]?.order ?? 0) / q);
  const p = new Array<number>(degree + 1).fill(0);
  for (const { coefficient, order } of sum) p[degree - Math.round(order / q)] += coefficient;
  return p;
}

export const hasIntegerOrders = (sum: PowerSum): boolean => sum.every(({ order }) => Number.isInteger(order));

export const add = (a: PowerSum, b: PowerSum): PowerSum => createPowerSum([...a, ...b]);

/** factor·sᵖᵒʷᵉʳ·sum */
export const scale = (sum: PowerSum, factor: number, power = 0): PowerSum =>
  createPowerSum(sum.map(({ coefficient, order }) => ({ coefficient: factor * coefficient, order: order + power })));

export function multiply(a: PowerSum, b: PowerSum): PowerSum {
  if (a.length * b.length > MAX_PRODUCTS) {
    throw new SsmError("limit", `sums of ${a.length} and ${b.length} powers of s are too long to multiply`);
  }
  throwIfCancelled();
  return createPowerSum(a.flatMap(({ coefficient, order }) => scale(b, coefficient, order)));
}

export const areEqual = (a: PowerSum, b: PowerSum): boolean =>
  a.length === b.length &&
  a.every((term, k) => term.coefficient === b[k].coefficient && Math.abs(term.order - b[k].order) <= ORDER_TOLERANCE);

/** The limit of coefficient·xᵖᵒʷᵉʳ as x grows. */
export const computePowerLimit = (coefficient: number, power: number): number =>
  Math.abs(power) <= ORDER_TOLERANCE ? coefficient : power > 0 ? coefficient * Infinity : 0;

export interface ScaledValue extends z.Complex {
  /** The value is (re + j·im)·exp(exponent), so that no power overflows. */
  readonly exponent: number;
  /** The sum of the terms' sizes on the same scale, against which rounding is measured. */
  readonly size: number;
}

/** The sum at s = exp(logS), or its `derivative`-th derivative with respect to log s. */
export function evaluateAtLog(sum: PowerSum, logS: z.Complex, derivative = 0): ScaledValue {
  const exponent = sum.length === 0 ? 0 : sum[logS.re > 0 ? 0 : sum.length - 1].order * logS.re;
  let re = 0;
  let im = 0;
  let size = 0;
  for (const { coefficient, order } of sum) {
    const term = coefficient * Math.exp(order * logS.re - exponent) * (derivative === 0 ? 1 : order ** derivative);
    re += order === 0 ? term : term * Math.cos(order * logS.im);
    im += order === 0 ? 0 : term * Math.sin(order * logS.im);
    size += Math.abs(term);
  }
  return { re, im, exponent, size };
}

/**
 * The logarithms of the |s| below which the lowest term is `ratio` times every other, and above which the highest is.
 * For a single term they are Inf and −Inf.
 */
export function findDominanceLimits(sum: PowerSum, ratio: number): [low: number, high: number] {
  const balance = (main: Term, other: Term): number =>
    (Math.log(Math.abs(main.coefficient)) - Math.log(ratio * Math.abs(other.coefficient))) / (other.order - main.order);
  return [
    sum.slice(0, -1).reduce((low, term) => Math.min(low, balance(sum[sum.length - 1], term)), Infinity),
    sum.slice(1).reduce((high, term) => Math.max(high, balance(sum[0], term)), -Infinity),
  ];
}

const MAX_DENOMINATOR = 1000;
const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

function findDenominator(order: number): number | undefined {
  for (let denominator = 1; denominator <= MAX_DENOMINATOR; denominator++) {
    if (Math.abs(order - Math.round(order * denominator) / denominator) <= 10 * ORDER_TOLERANCE) return denominator;
  }
  return undefined;
}

/** The greatest common divisor of the orders, read as fractions with denominators up to 1000. One order is its own. */
export function findCommonOrder(terms: readonly Term[]): number | undefined {
  const orders = [...new Set(terms.map(({ order }) => order))].filter((order) => order > 0);
  if (orders.length < 2) return orders[0];
  let denominator = 1;
  for (const order of orders) {
    const own = findDenominator(order);
    if (!own || denominator > 1e9) return undefined;
    denominator *= own / gcd(own, denominator);
  }
  return orders.map((order) => Math.round(order * denominator)).reduce(gcd) / denominator || undefined;
}

// The zeros of a sum of powers of s on the principal sheet. They are sought as log s, where the sum is Σ c·exp(a·log s).

/** Of the polynomial in w = sᵠ whose roots are the candidates. */
export const MAX_CANDIDATE_DEGREE = 200;
/** How far inside the cut a root must lie, and how far beyond it a candidate may, in radians. */
const [INSIDE_CUT, BEYOND_CUT] = [1e-9, 0.5];
const ROOT_TOLERANCE = 1e-7;
const NEWTON_STEPS = 60;

/** The values of log s with sᵠ = w and an angle from 0 up to `maxAngle`. */
export function listLogBranches(w: z.Complex, q: number, maxAngle = Math.PI - INSIDE_CUT): z.Complex[] {
  const { re, im } = z.log(z.complex(w.re, w.im + 0));
  const result: z.Complex[] = [];
  for (let angle = im < 0 ? im + 2 * Math.PI : im; angle < q * maxAngle; angle += 2 * Math.PI) {
    result.push(z.complex(re / q, angle / q));
  }
  return result;
}

/** s and its conjugate. An angle of exactly π/2 gives a point exactly on the axis. */
export function toConjugatePoints(logS: z.Complex): z.Complex[] {
  const s = logS.im === Math.PI / 2 ? z.complex(0, Math.exp(logS.re)) : z.exp(logS);
  return logS.im === 0 ? [s] : [s, z.conj(s)];
}

function isNumericallyZero(sum: PowerSum, logS: z.Complex, derivative = 0): boolean {
  const value = evaluateAtLog(sum, logS, derivative);
  return z.abs(value) <= 8 * Number.EPSILON * (1 + sum[0].order * z.abs(logS)) * value.size;
}

/** Newton's method on that derivative of the sum. */
function polishRoot(sum: PowerSum, start: z.Complex, derivative = 0): z.Complex | undefined {
  for (let step = 0, at = start; step < NEWTON_STEPS; step++) {
    const change = z.divide(evaluateAtLog(sum, at, derivative), evaluateAtLog(sum, at, derivative + 1));
    if (isNumericallyZero(sum, at, derivative)) return z.abs(change) < 1e-11 ? z.subtract(at, change) : at;
    at = z.subtract(at, change);
    if (!(Math.abs(at.im) < 4 * Math.PI)) break;
  }
  return undefined;
}

/** A root of multiplicity m is a simple one of the derivative m − 1, which gives it to full accuracy. */
function withMultiplicity(sum: PowerSum, root: z.Complex, known = 1): z.Complex[] {
  const closer = known < sum.length - 1 ? polishRoot(sum, root, known) : undefined;
  const lower = Array.from({ length: known }, (_, k) => k);
  const isRoot = closer && z.distance(closer, root) < 0.05 && lower.every((k) => isNumericallyZero(sum, closer, k));
  return isRoot ? withMultiplicity(sum, closer, known + 1) : lower.map(() => root);
}

function findCandidateRoots(sum: PowerSum, q: number): z.Complex[] {
  const result = findPolynomialRoots(toPolynomial(sum, q)).filter((w) => z.abs(w) > 0);
  return result.flatMap((w) => listLogBranches(w, q, Math.PI + BEYOND_CUT));
}

/** The polynomial's roots are the sum's own, so polishing only sharpens the simple ones. */
function findCommensurateRoots(sum: PowerSum, q: number): z.Complex[] {
  return findCandidateRoots(sum, q).map((start, k, all) => {
    const gap = Math.min(...all.map((other, j) => (j === k ? 1 : z.distance(other, start))));
    const root = gap > 0 ? polishRoot(sum, start) : undefined;
    return root && z.distance(root, start) < gap / 4 ? z.complex(root.re, Math.abs(root.im)) : start;
  });
}

/** Rounding the orders can merge two terms, or move a root far, so Newton also starts wherever two terms balance. */
function findBalancePoints(sum: PowerSum): z.Complex[] {
  const angles = [0, 0.4, 0.9, 1.4, 1.9, 2.4, 2.9];
  return sum.flatMap((high, k) =>
    sum.slice(k + 1, k + 4).flatMap((low) => {
      const re = Math.log(Math.abs(low.coefficient / high.coefficient)) / (high.order - low.order);
      return angles.map((angle) => z.complex(re, angle));
    }),
  );
}

function findIncommensurateRoots(sum: PowerSum): z.Complex[] {
  const result: z.Complex[] = [];
  const isNew = (root: z.Complex): boolean =>
    result.every((other) => z.distance(other, root) > ROOT_TOLERANCE * Math.max(1, z.abs(root)));
  const upper = ({ re, im }: z.Complex): z.Complex => z.complex(re, Math.abs(im) < ROOT_TOLERANCE ? 0 : Math.abs(im));
  // Beyond these one term outweighs all others. Newton can run off so far that rounding hides this.
  const [low, high] = findDominanceLimits(sum, sum.length);
  for (const start of [...findCandidateRoots(sum, sum[0].order / MAX_CANDIDATE_DEGREE), ...findBalancePoints(sum)]) {
    throwIfCancelled();
    const root = polishRoot(sum, start);
    if (!root || root.re < low || root.re > high) continue;
    const copies = isNew(upper(root)) ? withMultiplicity(sum, upper(root)).map(upper) : [];
    if (copies.length > 0 && isNew(copies[0])) result.push(...copies);
  }
  return result;
}

/** Those with |arg s| < π, by descending real part. s = 0 counts once when there is no constant term. */
export const findPowerSumRoots = memoize((original: PowerSum): z.Complex[] => {
  const lowest = original.at(-1)?.order ?? 0;
  const origin = lowest > 0 ? [z.complex(0)] : [];
  if (original.length < 2) return origin;
  const sum = scale(original, 1, -lowest);
  const q = findCommonOrder(sum);
  const logs =
    q && sum[0].order / q < MAX_CANDIDATE_DEGREE + 0.5 ? findCommensurateRoots(sum, q) : findIncommensurateRoots(sum);
  const snapToAxis = (root: z.Complex): z.Complex => {
    const onAxis = z.complex(root.re, Math.PI / 2);
    return z.distance(root, onAxis) < ROOT_TOLERANCE && isNumericallyZero(sum, onAxis) ? onAxis : root;
  };
  const inside = logs.filter(({ im }) => im < Math.PI - INSIDE_CUT);
  return [...inside.map(snapToAxis).flatMap(toConjugatePoints), ...origin].sort(z.compareDescending);
});
