// Evaluates each delay-free representation at a point: polynomials, factors, a realization, and measured data.
import * as z from "../base/complex";
import * as poly from "../polynomial/polynomial";
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { findIrreducibleBlocks } from "../dense/balance";
import { negate } from "../dense/entrywise";
import { evaluateHessenbergResponse, hessenberg } from "../dense/hessenberg";
import { ComplexMatrix, type Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { schur } from "../dense/schur";
import { divideProducts, evaluateRatio } from "../polynomial/factored";
import type { FrequencyData } from "../systems/frequency-data";
import type { Realization } from "../systems/realization";
import type { Factors, Rational } from "../systems/transfer-function";

const ZERO = z.complex(0);
export const COMPLEX_INFINITY = z.complex(Infinity);

export const isFiniteComplex = ({ re, im }: z.Complex): boolean => Number.isFinite(re) && Number.isFinite(im);
const isZero = ({ re, im }: z.Complex): boolean => re === 0 && im === 0;

/** value·point^power, a factor at a time, so that it overflows only if the result does. */
function multiplyByPower(value: z.Complex, point: z.Complex, power: number): z.Complex {
  for (let k = 0; k < Math.abs(power); k++) value = power > 0 ? z.multiply(value, point) : z.divide(value, point);
  return isFiniteComplex(value) ? value : COMPLEX_INFINITY;
}

/** Outside the unit circle it is a ratio of polynomials in 1/s, so that no high power of s is formed. */
export function createRationalEvaluator({ num, den, factors }: Rational): (point: z.Complex) => z.Complex {
  if (factors) return createFactoredEvaluator(factors);
  if (poly.isZero(num)) return () => ZERO;
  const [top, bottom] = [num, den].map((p) => p.slice(0, p.findLastIndex((coefficient) => coefficient !== 0) + 1));
  const [topReversed, bottomReversed] = [top.toReversed(), bottom.toReversed()];
  const zerosAtOrigin = num.length - top.length - (den.length - bottom.length);
  return (point) =>
    z.abs(point) <= 1
      ? multiplyByPower(evaluatePolynomialRatio(top, bottom, point), point, zerosAtOrigin)
      : multiplyByPower(
          evaluatePolynomialRatio(topReversed, bottomReversed, z.divide(z.complex(1), point)),
          point,
          num.length - den.length,
        );
}

function evaluatePolynomialRatio(p: poly.Polynomial, q: poly.Polynomial, x: z.Complex): z.Complex {
  const [top, bottom] = [poly.evaluateComplex(p, x), poly.evaluateComplex(q, x)];
  if (!isZero(bottom)) return z.divide(top, bottom);
  return isZero(top) ? evaluatePolynomialRatio(poly.derivative(p), poly.derivative(q), x) : COMPLEX_INFINITY;
}

export function createFactoredEvaluator({ zeros, poles, gain }: Factors): (point: z.Complex) => z.Complex {
  if (gain === 0) return () => ZERO;
  const [top, bottom] = [
    { roots: zeros, gain },
    { roots: poles, gain: 1 },
  ];
  return (point) => {
    const direct = evaluateRatio(top, bottom, point);
    if (isFiniteComplex(direct) && !isZero(direct)) return direct;
    const getNonzeroFactors = (roots: readonly z.Complex[]): z.Complex[] =>
      roots.map((root) => z.subtract(point, root)).filter((factor) => !isZero(factor));
    const [numerator, denominator] = [getNonzeroFactors(zeros), getNonzeroFactors(poles)];
    const vanishing = zeros.length - numerator.length - (poles.length - denominator.length);
    if (vanishing !== 0) return vanishing > 0 ? ZERO : COMPLEX_INFINITY;
    const value = divideProducts([z.complex(gain), ...numerator], denominator);
    return isFiniteComplex(value) ? value : COMPLEX_INFINITY;
  };
}

interface HessenbergRealization {
  readonly H: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
}

/** `system` in the orthonormal basis Q, in which its A is H. */
export function toHessenbergRealization({ B, C, D }: Realization, H: Matrix, Q: Matrix): HessenbergRealization {
  return { H, B: transposeTimes(Q, B), C: times(C, Q), D };
}

/**
 * The Hessenberg form keeps the structure of a companion matrix or a chain, and with it the digits of a gain far below
 * the peak. For a modal model or a cascade of small blocks the Schur form does that, and costs next to nothing.
 */
const getHessenbergRealization = memoize((system: Realization): HessenbergRealization => {
  const smallBlock = Math.max(2, system.A.rows / 8);
  if (findIrreducibleBlocks(system.A).every((states) => states.length <= smallBlock)) {
    const { T, U } = schur(system.A);
    return toHessenbergRealization(system, T, U);
  }
  const { H, Q } = hessenberg(system.A);
  return toHessenbergRealization(system, H, Q);
});

/**
 * C(pI − A)⁻¹B + D at each point, in O(n²) a point (Laub, "Efficient multivariable frequency response
 * computations", 1981). At a pole every entry is Inf.
 */
export function evaluateRealization(system: Realization, points: readonly Complex[]): ComplexMatrix[] {
  if (system.A.rows === 0) return points.map(() => new ComplexMatrix(system.D));
  return evaluateHessenbergRealization(getHessenbergRealization(system), points);
}

/** `evaluateRealization` for a system that is in Hessenberg or Schur form already. */
export function evaluateHessenbergRealization(
  { H, B, C, D }: HessenbergRealization,
  points: readonly Complex[],
): ComplexMatrix[] {
  const values = evaluateHessenbergResponse(H, B, C, points);
  for (const { re } of values) for (let k = 0; k < D.data.length; k++) re.data[k] += D.data[k];
  return values;
}

/** The index of the last of the ascending values that is at most x, or 0 if there is none. */
export function findFloorIndex(values: ArrayLike<number>, x: number): number {
  let [low, high] = [0, values.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/** `findFloorIndex`, in constant time if the result is `guess` or adjacent to it. */
export function findFloorIndexNear(values: ArrayLike<number>, x: number, guess: number): number {
  const index = values[guess] > x ? guess - 1 : guess + 1 < values.length && values[guess + 1] <= x ? guess + 1 : guess;
  const isFloor = index >= 0 && values[index] <= x && (index + 1 === values.length || values[index + 1] > x);
  return isFloor ? index : findFloorIndex(values, x);
}

/** How far w lies from `low` to `high`, on a logarithmic axis where there is one. */
export function computeIntervalFraction(low: number, high: number, w: number): number {
  return low > 0 ? Math.log(w / low) / Math.log(high / low) : (w - low) / (high - low);
}

/** Between two measurements the response follows the straight lines of a Bode plot. */
export function interpolateFrequencyData({ w: known, response }: FrequencyData, frequency: number): ComplexMatrix {
  const [first, last] = [known[0], known[known.length - 1]];
  const w = Math.min(last, Math.max(first, Math.abs(frequency)));
  if (Math.abs(w - Math.abs(frequency)) > 1e-9 * w) {
    const range = `${formatNumber(first)} to ${formatNumber(last)} rad/s`;
    throw new SsmError("argument", `the data covers ${range}, so there is no value at ${formatNumber(frequency)}`, "w");
  }
  const k = findFloorIndex(known, w);
  const value =
    known[k] === w
      ? response[k]
      : interpolateLogPolar(response[k], response[k + 1], computeIntervalFraction(known[k], known[k + 1], w));
  return frequency < 0 ? new ComplexMatrix(value.re, negate(value.im)) : value;
}

function interpolateLogPolar(low: ComplexMatrix, high: ComplexMatrix, fraction: number): ComplexMatrix {
  return ComplexMatrix.build(low.rows, low.cols, (i, j) => {
    const [a, b] = [low.get(i, j), high.get(i, j)];
    if (z.abs(a) === 0 || z.abs(b) === 0) return z.add(z.scale(a, 1 - fraction), z.scale(b, fraction));
    return z.multiply(a, z.exp(z.scale(z.log(z.divide(b, a)), fraction)));
  });
}
