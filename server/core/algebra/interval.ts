// Interval arithmetic (Moore, 1966), rounding to nearest. Two operands always vary independently.
import { SsmError } from "../base/errors";
import { formatNumber, formatSize } from "../base/format";
import { Matrix } from "../dense/matrix";
import { realPower } from "./scalar-functions";

export type Bounds = readonly [lower: number, upper: number];

export const formatBounds = ([lower, upper]: Bounds, digits?: number): string =>
  `${formatNumber(lower, digits)}..${formatNumber(upper, digits)}`;

/** A matrix whose entries are known only within bounds. A single interval is 1×1. */
export class Interval {
  readonly kind = "interval";
  readonly rows: number;
  readonly cols: number;

  constructor(
    readonly lower: Matrix,
    readonly upper: Matrix = lower,
  ) {
    this.rows = lower.rows;
    this.cols = lower.cols;
  }

  /** From bounds of each entry, counted down the columns. */
  static build(rows: number, cols: number, entry: (index: number) => Bounds): Interval {
    const result = new Interval(new Matrix(rows, cols), new Matrix(rows, cols));
    for (let k = 0; k < rows * cols; k++) [result.lower.data[k], result.upper.data[k]] = entry(k);
    return result;
  }

  get isScalar(): boolean {
    return this.rows === 1 && this.cols === 1;
  }

  /** A single interval stands for every entry. */
  at(index: number): Bounds {
    return this.isScalar ? [this.lower.data[0], this.upper.data[0]] : [this.lower.data[index], this.upper.data[index]];
  }

  map(f: (x: Bounds) => Bounds): Interval {
    return Interval.build(this.rows, this.cols, (k) => f(this.at(k)));
  }
}

export function zipIntervals(f: (x: Bounds, y: Bounds) => Bounds, X: Interval, Y: Interval): Interval {
  if (!X.isScalar && !Y.isScalar && (X.rows !== Y.rows || X.cols !== Y.cols)) {
    throw new SsmError("shape", `the sizes ${formatSize(X)} and ${formatSize(Y)} differ`);
  }
  const { rows, cols } = X.isScalar ? Y : X;
  return Interval.build(rows, cols, (k) => f(X.at(k), Y.at(k)));
}

/**
 * The interval matrix with these bounds; a scalar bound is broadcast.
 * @throws SsmError if a bound is NaN or `lower` exceeds `upper`.
 */
export function createInterval(lower: Matrix, upper: Matrix): Interval {
  const checkBounds = ([low]: Bounds, [high]: Bounds): Bounds => {
    if (low <= high) return [low, high];
    const [from, to] = [low, high].map((bound) => formatNumber(bound, 15));
    const problem = low > high ? `the lower bound ${from} is above the upper bound ${to}` : "a bound is NaN";
    throw new SsmError("argument", problem);
  };
  return zipIntervals(checkBounds, new Interval(lower), new Interval(upper));
}

const getHull = (...values: number[]): Bounds => [Math.min(...values), Math.max(...values)];
export const containsZero = ([lower, upper]: Bounds): boolean => lower <= 0 && upper >= 0;

/** An infinite bound is not a member, so 0 times it is 0. */
const multiplyBounds = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);

export const negate = ([a, b]: Bounds): Bounds => [0 - b, 0 - a];
export const add = ([a, b]: Bounds, [c, d]: Bounds): Bounds => [a + c, b + d];
export const subtract = (x: Bounds, y: Bounds): Bounds => add(x, negate(y));
export const multiply = (x: Bounds, y: Bounds): Bounds =>
  getHull(...x.flatMap((a) => y.map((b) => multiplyBounds(a, b))));

export function divide(x: Bounds, y: Bounds): Bounds {
  if (containsZero(y)) throw new SsmError("numeric", `the divisor ${formatBounds(y)} contains zero`);
  return getHull(...x.flatMap((a) => y.map((b) => (Number.isFinite(b) ? a / b : 0))));
}

export const abs = (x: Bounds): Bounds => getHull(...x.map(Math.abs), ...(containsZero(x) ? [0] : []));

/** The true range, which a product of copies would overstate. */
export function power(x: Bounds, [exponent, upper]: Bounds): Bounds {
  if (exponent !== upper || !Number.isInteger(exponent)) {
    const exponentText = exponent === upper ? formatNumber(exponent) : formatBounds([exponent, upper]);
    throw new SsmError(
      "argument",
      `a power with an interval needs an integer exponent, not ${exponentText}; use exp and log`,
    );
  }
  if (exponent < 0) return divide([1, 1], power(x, [-exponent, -exponent]));
  return getHull(...(exponent % 2 === 0 ? abs(x) : x).map((bound) => realPower(bound, exponent)));
}

export const exp = ([a, b]: Bounds): Bounds => [Math.exp(a), Math.exp(b)];

export function sqrt(x: Bounds): Bounds {
  if (x[0] < 0) throw new SsmError("numeric", `sqrt needs an interval with no negative member, not ${formatBounds(x)}`);
  return [Math.sqrt(x[0]), Math.sqrt(x[1])];
}

export function log(x: Bounds): Bounds {
  if (x[0] <= 0) throw new SsmError("numeric", `log needs an interval of positive numbers, not ${formatBounds(x)}`);
  return [Math.log(x[0]), Math.log(x[1])];
}

/** The matrix product. */
export function multiplyIntervalMatrices(X: Interval, Y: Interval): Interval {
  if (X.isScalar || Y.isScalar) return zipIntervals(multiply, X, Y);
  if (X.cols !== Y.rows) throw new SsmError("shape", `cannot multiply a ${formatSize(X)} by a ${formatSize(Y)} matrix`);
  return Interval.build(X.rows, Y.cols, (index) => {
    const [i, j] = [index % X.rows, Math.floor(index / X.rows)];
    let sum: Bounds = [0, 0];
    for (let k = 0; k < X.cols; k++) sum = add(sum, multiply(X.at(i + k * X.rows), Y.at(k + j * Y.rows)));
    return sum;
  });
}
