// The gamma function and its relatives, and Bessel functions.
import { countOperations } from "../base/execution-context";
import * as z from "../base/complex";
/** B₂ₖ / (2k·(2k − 1)), from the Bernoulli numbers: the terms of Stirling's series for log Γ. */
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];

/** From here on, those terms reach full precision. */
const STIRLING_THRESHOLD = 10;
const OVERFLOW = 172;

/** Correctly rounded. */
export function factorial(n: number): number {
  if (n >= OVERFLOW) return Infinity;
  let product = 1n;
  for (let k = 2n; k <= n; k++) product *= k;
  return Number(product);
}

/** sin(πx), exactly 0 at integers. */
export function sinPi(x: number): number {
  const nearest = Math.round(x);
  return (nearest % 2 === 0 ? 1 : -1) * Math.sin(Math.PI * (x - nearest)) + 0;
}

/** Γ(x); Inf at its poles. */
export function gamma(x: number): number {
  if (Number.isInteger(x)) return x > 0 ? factorial(x - 1) : Infinity;
  if (x >= OVERFLOW) return Infinity;
  if (x < 0) return -Math.PI / (x * sinPi(x)) / gamma(-x);
  let [shifted, divisor] = [x, 1];
  for (let k = 1; shifted < STIRLING_THRESHOLD; k++) {
    divisor *= shifted;
    shifted = x + k;
  }
  const series = STIRLING.reduceRight((sum, term) => sum / shifted ** 2 + term, 0) / shifted;
  // The power is taken in two halves, since the whole overflows long before Γ does.
  const half = shifted ** (shifted / 2 - 0.25);
  return (half * Math.exp(-shifted) * half * Math.sqrt(2 * Math.PI) * Math.exp(series)) / divisor;
}

/** ψ(x) = Γ′(x)/Γ(x), from the derivative of Stirling's series. */
export function digamma(x: number): number {
  if (x <= 0) return Number.isInteger(x) ? NaN : digamma(1 - x) - Math.PI / Math.tan(Math.PI * (x - Math.round(x)));
  let [shifted, passed] = [x, 0];
  for (; shifted < STIRLING_THRESHOLD; shifted++) passed += 1 / shifted;
  const series = STIRLING.reduceRight((sum, term, k) => (sum + (2 * k + 1) * term) / shifted ** 2, 0);
  return Math.log(shifted) - 0.5 / shifted - series - passed;
}

// Bessel functions of orders 0 and 1 (Abramowitz and Stegun, chapter 9).

export type BesselOrder = 0 | 1;

const EULER = 0.5772156649015329;
/** From here the asymptotic series reaches rounding before it starts to grow. */
const ASYMPTOTIC_THRESHOLD = 20;
const MAX_ORDER = 64;

/** J₀, J₁, … from their ratios, which the recurrence gives stably downward, and J₀ + 2·ΣJ₂ₖ = 1 (Miller). */
function computeBesselJSequence(x: number): number[] {
  countOperations(16 * MAX_ORDER);
  const J = new Array<number>(MAX_ORDER + 2).fill(0);
  for (let k = MAX_ORDER; k > 0; k--) J[k] = x / (2 * k - x * J[k + 1] || Number.EPSILON);
  J[0] = 1;
  for (let k = 1; k <= MAX_ORDER; k++) J[k] *= J[k - 1];
  const total = J.reduce((sum, value, k) => (k > 0 && k % 2 === 0 ? sum + 2 * value : sum));
  return J.map((value) => value / total);
}

/** Neumann's series for Y₀, or its derivative for Y₁ = −Y₀′. */
function evaluateBySeries(n: BesselOrder, x: number): z.Complex {
  const J = computeBesselJSequence(x);
  let sum = (Math.log(x) - Math.LN2 + EULER) * J[n] - (n === 1 ? J[0] / x : 0);
  for (let k = 1; 2 * k <= MAX_ORDER; k++) {
    sum += ((-1) ** k / k) * (n === 0 ? -2 * J[2 * k] : J[2 * k - 1] - J[2 * k + 1]);
  }
  return z.complex(J[n], (2 / Math.PI) * sum);
}

/** Hankel's expansion. The phase is a product, since x − π/4 would round away digits of a large x. */
function evaluateAsymptotically(n: BesselOrder, x: number): z.Complex {
  let [sum, term] = [z.complex(1), z.complex(1)];
  for (let k = 1; z.abs(term) > Number.EPSILON / 4; k++) {
    term = z.multiply(term, z.complex(0, (4 * n * n - (2 * k - 1) ** 2) / (8 * k * x)));
    sum = z.add(sum, term);
  }
  const wave = z.multiply(z.polar(Math.sqrt(2 / Math.PI / x), x), z.polar(1, (-(2 * n + 1) * Math.PI) / 4));
  return z.multiply(wave, sum);
}

/** Jₙ(x) + i·Yₙ(x), for x ≥ 0. */
export function hankelFirstKind(n: BesselOrder, x: number): z.Complex {
  if (x === Infinity) return z.complex(0);
  return x >= ASYMPTOTIC_THRESHOLD ? evaluateAsymptotically(n, x) : evaluateBySeries(n, x);
}

export const hankelSecondKind = (n: BesselOrder, x: number): z.Complex => z.conj(hankelFirstKind(n, x));
export const besselJ = (n: BesselOrder, x: number): number =>
  (x < 0 ? (-1) ** n : 1) * hankelFirstKind(n, Math.abs(x)).re;
export const besselY = (n: BesselOrder, x: number): number => hankelFirstKind(n, x).im;
