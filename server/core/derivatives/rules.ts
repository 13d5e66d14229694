// The derivatives of scalar functions, and of functions of one row or column. At a kink the derivative is 0.
import { digamma } from "../algebra/special-functions";
import { vectorNorm } from "../dense/norms";
import {
  combineGradients,
  scaleGradient,
  sumWeightedGradients,
  ZERO_GRADIENT,
  type DualNumber,
  type Gradient,
} from "./dual";

/** @param y The function's value at x. */
export type UnaryDerivative = (x: number, y: number) => number;

const DEGREE = Math.PI / 180;
const DECIBELS_PER_NEPER = 20 / Math.LN10;

export const UNARY_DERIVATIVES = {
  abs: (x) => Math.sign(x),
  sqrt: (_, y) => 0.5 / y,
  exp: (_, y) => y,
  log: (x) => 1 / x,
  log10: (x) => 1 / (x * Math.LN10),
  log2: (x) => 1 / (x * Math.LN2),
  sin: (x) => Math.cos(x),
  cos: (x) => -Math.sin(x),
  tan: (_, y) => 1 + y * y,
  asin: (x) => 1 / Math.sqrt((1 - x) * (1 + x)),
  acos: (x) => -1 / Math.sqrt((1 - x) * (1 + x)),
  atan: (x) => 1 / (1 + x * x),
  sind: (x) => DEGREE * Math.cos(DEGREE * x),
  cosd: (x) => -DEGREE * Math.sin(DEGREE * x),
  tand: (_, y) => DEGREE * (1 + y * y),
  asind: (x) => 1 / (DEGREE * Math.sqrt((1 - x) * (1 + x))),
  acosd: (x) => -1 / (DEGREE * Math.sqrt((1 - x) * (1 + x))),
  atand: (x) => 1 / (DEGREE * (1 + x * x)),
  sinh: (x) => Math.cosh(x),
  cosh: (x) => Math.sinh(x),
  tanh: (x) => 1 / Math.cosh(x) ** 2,
  asinh: (x) => 1 / Math.hypot(1, x),
  acosh: (x) => 1 / (Math.sqrt(x - 1) * Math.sqrt(x + 1)),
  atanh: (x) => 1 / ((1 - x) * (1 + x)),
  real: () => 1,
  conj: () => 1,
  db: (x) => DECIBELS_PER_NEPER / x,
  mag2db: (x) => DECIBELS_PER_NEPER / x,
  db2mag: (_, y) => y / DECIBELS_PER_NEPER,
  deg2rad: () => Math.PI / 180,
  rad2deg: () => 180 / Math.PI,
  gamma: (x, y) => y * digamma(x),
} satisfies Record<string, UnaryDerivative>;

/** @param z The function's value at its arguments a and b. */
export type BinaryDerivative = (a: number, b: number, z: number) => number;

const REMAINDER_DERIVATIVES: Record<string, BinaryDerivative> = {
  x: () => 1,
  y: (x, y, z) => y && -Math.round((x - z) / y),
};

/** By parameter, in the order of the arguments. */
export const BINARY_DERIVATIVES: Record<string, Record<string, BinaryDerivative>> = {
  atan2: {
    y: (y, x) => x / Math.hypot(x, y) / Math.hypot(x, y),
    x: (y, x) => -y / Math.hypot(x, y) / Math.hypot(x, y),
  },
  hypot: { x: (x, _, z) => z && x / z, y: (_, y, z) => z && y / z },
  mod: REMAINDER_DERIVATIVES,
  rem: REMAINDER_DERIVATIVES,
};

type Line = readonly DualNumber[];

const getPrimalValues = (line: Line): number[] => line.map(({ value }) => value);

export const differentiateSum = (line: Line): Gradient =>
  sumWeightedGradients(new Float64Array(line.length).fill(1), line);
export const differentiateMean = (line: Line): Gradient => scaleGradient(1 / line.length, differentiateSum(line));

/** Each factor's derivative is the product of the others, found without dividing, since it may be 0. */
export function differentiateProduct(line: Line): Gradient {
  const derivatives = new Float64Array(line.length);
  for (let k = 0, before = 1; k < line.length; before *= line[k++].value) derivatives[k] = before;
  for (let k = line.length - 1, after = 1; k >= 0; after *= line[k--].value) derivatives[k] *= after;
  return sumWeightedGradients(derivatives, line);
}

export function differentiateDeviation(line: Line, population: boolean): Gradient {
  const mean = line.reduce((sum, { value }) => sum + value, 0) / line.length;
  const deviations = getPrimalValues(line).map((value) => value - mean);
  const size = vectorNorm(deviations) * Math.sqrt(population ? line.length : line.length - 1);
  return size === 0
    ? ZERO_GRADIENT
    : sumWeightedGradients(
        deviations.map((deviation) => deviation / size),
        line,
      );
}

/** Of the p-norm, whose value is `norm`. */
export function differentiateNorm(line: Line, p: number, norm: number): Gradient {
  if (norm === 0) return ZERO_GRADIENT;
  if (p === Infinity) {
    const largest = line.find(({ value }) => Math.abs(value) === norm) ?? line[0];
    return scaleGradient(Math.sign(largest.value), largest);
  }
  return sumWeightedGradients(
    getPrimalValues(line).map((value) => Math.sign(value) * (Math.abs(value) / norm) ** (p - 1)),
    line,
  );
}

export function differentiateCumulativeSum(line: Line): Gradient[] {
  let total = ZERO_GRADIENT;
  return line.map((x) => (total = combineGradients(1, total, 1, x)));
}

export function differentiateCumulativeProduct(line: Line): Gradient[] {
  let [product, gradient] = [1, ZERO_GRADIENT];
  return line.map((x) => {
    gradient = combineGradients(x.value, gradient, product, x);
    product *= x.value;
    return gradient;
  });
}

export function differentiateDifferences(line: readonly Gradient[], order: number): readonly Gradient[] {
  let current = line;
  for (let pass = 0; pass < order && current.length > 0; pass++) {
    const previous = current;
    current = previous.slice(1).map((next, k) => combineGradients(1, next, -1, previous[k]));
  }
  return current;
}
