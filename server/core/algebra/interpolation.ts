// Piecewise polynomial interpolation in one dimension.
import { countOperations } from "../base/execution-context";

export type InterpolationMethod = "linear" | "nearest" | "previous" | "next" | "pchip" | "spline";

type Samples = ArrayLike<number>;

/** The index of the interval [knots[k], knots[k + 1]) that contains `x`, or of the nearest one. */
function findInterval(knots: Samples, x: number): number {
  let [low, high] = [0, knots.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x < knots[middle]) high = middle;
    else low = middle;
  }
  return low;
}

function computeSecants(knots: Samples, values: Samples): { h: Float64Array; secants: Float64Array } {
  const h = Float64Array.from({ length: knots.length - 1 }, (_, k) => knots[k + 1] - knots[k]);
  return { h, secants: h.map((width, k) => (values[k + 1] - values[k]) / width) };
}

/** The derivative at the outer end of two adjacent intervals, of the parabola through their three knots. */
const computeEndDerivative = (h0: number, h1: number, secant0: number, secant1: number): number =>
  ((2 * h0 + h1) * secant0 - h0 * secant1) / (h0 + h1);

/** The derivatives that preserve monotonicity (Fritsch and Butland, 1984). Needs three knots. */
function computePchipDerivatives(knots: Samples, values: Samples): Float64Array {
  const { h, secants } = computeSecants(knots, values);
  const last = h.length;
  const limitEndDerivative = (outer: number, inner: number): number => {
    const derivative = computeEndDerivative(h[outer], h[inner], secants[outer], secants[inner]);
    if (Math.sign(derivative) !== Math.sign(secants[outer])) return 0;
    return Math.abs(derivative) > 3 * Math.abs(secants[outer]) ? 3 * secants[outer] : derivative;
  };
  return Float64Array.from({ length: last + 1 }, (_, k) => {
    if (k === 0) return limitEndDerivative(0, 1);
    if (k === last) return limitEndDerivative(last - 1, last - 2);
    if (Math.sign(secants[k - 1]) * Math.sign(secants[k]) <= 0) return 0;
    const [left, right] = [2 * h[k] + h[k - 1], h[k] + 2 * h[k - 1]];
    return (left + right) / (left / secants[k - 1] + right / secants[k]);
  });
}

/** The derivatives of the not-a-knot cubic spline, from its tridiagonal system. Needs three knots. */
function computeSplineDerivatives(knots: Samples, values: Samples): Float64Array {
  const { h, secants } = computeSecants(knots, values);
  const last = h.length;
  if (last === 2) {
    return Float64Array.of(
      computeEndDerivative(h[0], h[1], secants[0], secants[1]),
      (h[1] * secants[0] + h[0] * secants[1]) / (h[0] + h[1]),
      computeEndDerivative(h[1], h[0], secants[1], secants[0]),
    );
  }
  const getEndRightSide = (outer: number, inner: number): number =>
    ((3 * h[outer] + 2 * h[inner]) * h[inner] * secants[outer] + h[outer] ** 2 * secants[inner]) /
    (h[outer] + h[inner]);
  const getRow = (k: number): [lower: number, diagonal: number, upper: number, rightSide: number] => {
    if (k === 0) return [0, h[1], h[0] + h[1], getEndRightSide(0, 1)];
    if (k === last) return [h[k - 1] + h[k - 2], h[k - 2], 0, getEndRightSide(k - 1, k - 2)];
    return [h[k], 2 * (h[k - 1] + h[k]), h[k - 1], 3 * (h[k] * secants[k - 1] + h[k - 1] * secants[k])];
  };
  const [ratios, derivatives] = [new Float64Array(last + 1), new Float64Array(last + 1)];
  for (let k = 0; k <= last; k++) {
    const [lower, diagonal, upper, rightSide] = getRow(k);
    const pivot = diagonal - (k > 0 ? lower * ratios[k - 1] : 0);
    ratios[k] = upper / pivot;
    derivatives[k] = (rightSide - (k > 0 ? lower * derivatives[k - 1] : 0)) / pivot;
  }
  for (let k = last - 1; k >= 0; k--) derivatives[k] -= ratios[k] * derivatives[k + 1];
  return derivatives;
}

export interface Spline {
  value(x: number): number;
  derivative(x: number): number;
}

/** The piecewise cubic through three or more points with strictly ascending `knots`. Its end pieces continue. */
export function createCubicInterpolant(knots: Samples, values: Samples, method: "pchip" | "spline"): Spline {
  const derivatives = (method === "pchip" ? computePchipDerivatives : computeSplineDerivatives)(knots, values);
  const evaluatePiece = (x: number, isDerivative: boolean): number => {
    const k = findInterval(knots, x);
    const [h, offset] = [knots[k + 1] - knots[k], x - knots[k]];
    const secant = (values[k + 1] - values[k]) / h;
    const quadratic = (3 * secant - 2 * derivatives[k] - derivatives[k + 1]) / h;
    const cubic = (derivatives[k] + derivatives[k + 1] - 2 * secant) / (h * h);
    if (isDerivative) return derivatives[k] + offset * (2 * quadratic + 3 * offset * cubic);
    return values[k] + offset * (derivatives[k] + offset * (quadratic + offset * cubic));
  };
  return { value: (x) => evaluatePiece(x, false), derivative: (x) => evaluatePiece(x, true) };
}

/**
 * Interpolates two or more points with strictly ascending `knots`, in O(log n) per evaluation.
 * Outside the knots the end pieces continue; `previous` below them and `next` above them give NaN.
 */
export function createInterpolant(
  knots: Samples,
  values: Samples,
  method: InterpolationMethod = "linear",
): (x: number) => number {
  countOperations(knots.length);
  if ((method === "pchip" || method === "spline") && knots.length > 2)
    return createCubicInterpolant(knots, values, method).value;
  return (x) => {
    if (Number.isNaN(x)) return NaN;
    const k = findInterval(knots, x);
    const [left, right] = [knots[k], knots[k + 1]];
    if (x === left || x === right) return values[x === left ? k : k + 1];
    if (method === "nearest") return values[x < (left + right) / 2 ? k : k + 1];
    if (method === "previous") return x < left ? NaN : values[x > right ? k + 1 : k];
    if (method === "next") return x > right ? NaN : values[x < left ? k : k + 1];
    return values[k] + ((x - left) / (right - left)) * (values[k + 1] - values[k]);
  };
}

/** The not-a-knot cubic spline through three or more heights, evenly spaced from 0 to 1. */
export function createUniformSpline(heights: readonly number[]): Spline {
  const knots = heights.map((_, k) => k / (heights.length - 1));
  return createCubicInterpolant(knots, heights, "spline");
}
