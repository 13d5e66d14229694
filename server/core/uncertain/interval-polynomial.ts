// Polynomials whose coefficients vary independently. Import as a namespace, `ipoly`.
import * as bounds from "../algebra/interval";
import { containsZero, type Bounds } from "../algebra/interval";
import { throwIfCancelled } from "../base/execution-context";
import type { Polynomial } from "../polynomial/polynomial";
import type { Substitution } from "../systems/substitute";
import * as z from "../base/complex";
import * as poly from "../polynomial/polynomial";

/** Highest power first. */
export type IntervalPolynomial = readonly Bounds[];

const ZERO: Bounds = [0, 0];

export const isExactZero = ([low, high]: Bounds): boolean => low === 0 && high === 0;

export const toExactIntervals = (p: Polynomial): Bounds[] => p.map((coefficient) => [coefficient, coefficient]);
export const getLowerBounds = (p: IntervalPolynomial): number[] => p.map(([low]) => low);
export const getUpperBounds = (p: IntervalPolynomial): number[] => p.map(([, high]) => high);
export const getMidpoints = (p: IntervalPolynomial): number[] => p.map(([low, high]) => low / 2 + high / 2);
const getRadii = (p: IntervalPolynomial): number[] => p.map(([low, high]) => high / 2 - low / 2);

/** Whether the zero polynomial is a member. */
export const containsZeroPolynomial = (p: IntervalPolynomial): boolean => p.every(containsZero);

/** Without leading coefficients that are zero in every member. */
export function trim(p: IntervalPolynomial): Bounds[] {
  const first = p.findIndex((coefficient) => !isExactZero(coefficient));
  return first < 0 ? [ZERO] : p.slice(first);
}

export function pad(p: IntervalPolynomial, length: number): Bounds[] {
  return [...new Array<Bounds>(Math.max(0, length - p.length)).fill(ZERO), ...p];
}

/** How many roots at the origin all members share. */
export const countRootsAtOrigin = (p: IntervalPolynomial): number => p.length - trim(p.toReversed()).length;

export const negate = (p: IntervalPolynomial): Bounds[] => p.map(bounds.negate);

export function add(p: IntervalPolynomial, q: IntervalPolynomial): Bounds[] {
  const aligned = pad(q, p.length);
  return pad(p, q.length).map((coefficient, k) => bounds.add(coefficient, aligned[k]));
}

export function multiply(p: IntervalPolynomial, q: IntervalPolynomial): Bounds[] {
  if (p.length === 0 || q.length === 0) return [];
  const product = new Array<Bounds>(p.length + q.length - 1).fill(ZERO);
  p.forEach((a, i) => {
    throwIfCancelled();
    q.forEach((b, j) => (product[i + j] = bounds.add(product[i + j], bounds.multiply(a, b))));
  });
  return product;
}

/** By Horner's rule, which gives the true range when x is a single point. */
export function evaluate(p: IntervalPolynomial, x: Bounds): Bounds {
  return p.reduce((value, coefficient) => bounds.add(bounds.multiply(value, x), coefficient), ZERO);
}

/**
 * (c·w + d)ⁿ·p((a·w + b)/(c·w + d)), where n counts leading zeros too. That is a constant matrix M on the
 * coefficients, so the midpoints become M·mid and the radii |M|·radius.
 * @param slack Widens each radius by this fraction of the terms of its sum, to cover rounding.
 */
export function substitute(p: IntervalPolynomial, { a, b, c, d }: Substitution, slack = 0): Bounds[] {
  const powers = (factor: Polynomial): number[][] =>
    p.slice(1).reduce((list) => [...list, poly.multiply(list[list.length - 1], factor)], [[1]]);
  const [above, below] = [powers([a, b]), powers([c, d])];
  const columns = p.map((_, k) => {
    throwIfCancelled();
    return poly.multiply(above[p.length - 1 - k], below[k]);
  });
  const [midpoints, radii] = [getMidpoints(p), getRadii(p)];
  return p.map((_, i) => {
    let [center, radius, size] = [0, 0, 0];
    columns.forEach((column, k) => {
      center += column[i] * midpoints[k];
      radius += Math.abs(column[i]) * radii[k];
      size += Math.abs(column[i] * midpoints[k]);
    });
    // What rounding leaves of a coefficient that cancels would be a root far away or next to 0.
    if (Math.abs(center) <= 2 * Number.EPSILON * size) center = 0;
    return [center - radius - slack * size, center + radius + slack * size];
  });
}

/** z = (1 + w)/(1 − w), which takes the unit disc to the left half-plane. */
export const DISC_TO_HALF_PLANE: Substitution = { a: 1, b: 1, c: -1, d: 1 };

/** Whether some member vanishes at `point`, within rounding. The members' values there fill a convex polygon. */
export function containsRoot(p: IntervalPolynomial, point: z.Complex): boolean {
  const powers = p.slice(1).reduce((list) => [z.multiply(list[0], point), ...list], [z.complex(1)]);
  const [center, radii] = [poly.evaluateComplex(getMidpoints(p), point), getRadii(p)];
  const magnitudes = p.map(([low, high]) => Math.max(Math.abs(low), Math.abs(high)));
  const rounding = 1e-9 * poly.evaluate(magnitudes, z.abs(point));
  // Each side of the polygon runs along one of the powers, so these directions would separate it from 0.
  const angles = powers.flatMap((power) => [z.angle(power), z.angle(power) + Math.PI / 2]);
  return angles.every((angle) => {
    const project = ({ re, im }: z.Complex): number => Math.abs(re * Math.cos(angle) + im * Math.sin(angle));
    return project(center) <= powers.reduce((radius, power, k) => radius + radii[k] * project(power), rounding);
  });
}
