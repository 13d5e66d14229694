// The numerator c over a given d for which c/d meets a/b at the mirror images of its poles. These are the roots of
// m(s) = d(−s), so the condition is b·c ≡ a·d modulo m, and it needs no roots. A search calls this thousands of times.
import { countOperations } from "../../base/execution-context";
import type { Polynomial } from "../../polynomial/polynomial";
import { computeTransientNumerator, integrateSquaredImpulse } from "../../simulation/metrics/closed-form-indices";
import type { Ratio } from "../polynomial/channel";
import * as poly from "../../polynomial/polynomial";

export const NUMERATOR_RULES = {
  improved: "The exact DC gain, and the other coefficients by least squares on the multipoint equations.",
  plain: "Solves the multipoint equations, which gives the least impulse error but loses the DC gain.",
  optimal: "The exact DC gain, and the least step error that the denominator allows.",
};

export type NumeratorRule = keyof typeof NUMERATOR_RULES;

/** A strictly proper, stable channel. */
export interface TargetChannel extends Ratio {
  readonly gain: number;
  /** The numerator of (G(s) − G(0))/s. */
  readonly transient: Polynomial;
}

export function toTargetChannel({ num, den }: Ratio): TargetChannel {
  const gain = num[num.length - 1] / den[den.length - 1];
  return { num, den, gain, transient: computeTransientNumerator({ num, den, delay: 0 }) };
}

/** As many coefficients as the monic d has degree. They are not finite if the equations are singular. */
export function computeMultipointNumerator(G: TargetChannel, d: Polynomial, rule: NumeratorRule): number[] {
  const r = d.length - 1;
  const m = d.map((coefficient, k) => (k % 2 === 0 ? coefficient : -coefficient));
  const w = d.slice(1).map((coefficient, k) => coefficient - m[k + 1]);
  const rows = triangularize(createEquations(G.den, multiplyModulo(rule === "optimal" ? G.transient : G.num, w, m), m));
  const c = backSubstitute(rows, rule === "improved" ? G.gain * d[r] : undefined);
  if (rule !== "optimal") return c;
  // c is the best transient. Of all transients, only w/d must change to make it start at −G(0).
  const fraction = (c[0] + G.gain) / w[0];
  return c.map((_, k) => (k + 1 < r ? c[k + 1] - fraction * w[k + 1] : 0) + G.gain * d[k + 1]);
}

/** A search needs few digits, and must not lose the lightly damped models that lie close to the plant. */
const CANCELLATION_TOLERANCE = 1e-11;

/** ∫ of the squared difference of the step responses, each less its final value; Inf where that cannot be told. */
export function computeTransientError(G: TargetChannel, num: Polynomial, den: Polynomial): number {
  const own = computeTransientNumerator({ num, den, delay: 0 });
  const difference = poly.subtract(poly.multiply(G.transient, den), poly.multiply(own, G.den));
  return integrateSquaredImpulse(difference, poly.multiply(G.den, den), CANCELLATION_TOLERANCE) ?? Infinity;
}

/** Replaces the remainder x by that of s·x. */
function shiftModulo(x: number[], m: Polynomial): void {
  const top = x[0];
  for (let k = 1; k < x.length; k++) x[k - 1] = x[k] - top * m[k];
  x[x.length - 1] = -top * m[x.length];
}

/** p·x modulo m by Horner's rule, where x is a remainder already. */
function multiplyModulo(p: Polynomial, x: Polynomial, m: Polynomial): number[] {
  const result = x.map(() => 0);
  for (const coefficient of p) {
    shiftModulo(result, m);
    for (let k = 0; k < x.length; k++) result[k] += coefficient * x[k];
  }
  return result;
}

/** The rows of [F, h], where the columns of F are b·sʲ modulo m for j = r − 1 … 0. */
function createEquations(b: Polynomial, h: Polynomial, m: Polynomial): number[][] {
  const r = h.length;
  const rows = h.map((right) => new Array<number>(r + 1).fill(right));
  const column = multiplyModulo(b, poly.pad([1], r), m);
  for (let j = r - 1; j >= 0; j--) {
    for (let i = 0; i < r; i++) rows[i][j] = column[i];
    shiftModulo(column, m);
  }
  return rows;
}

/** QR in place. The rows differ in size by powers of the time unit, which rotations bear better than reflections. */
function triangularize(rows: number[][]): number[][] {
  for (let j = 0; j < rows.length; j++) {
    countOperations(rows.length * rows.length);
    for (let i = j + 1; i < rows.length; i++) {
      const [upper, lower] = [rows[j], rows[i]];
      if (lower[j] === 0) continue;
      const size = Math.abs(upper[j]) + Math.abs(lower[j]);
      const length = size * Math.sqrt((upper[j] / size) ** 2 + (lower[j] / size) ** 2);
      const [cos, sin] = [upper[j] / length, lower[j] / length];
      for (let k = j; k < upper.length; k++) {
        const above = upper[k];
        upper[k] = cos * above + sin * lower[k];
        lower[k] = cos * lower[k] - sin * above;
      }
    }
  }
  return rows;
}

/** With the last unknown fixed, the last row holds the whole residual and the others give the least-squares solution. */
function backSubstitute(rows: readonly number[][], last: number | undefined): number[] {
  const r = rows.length;
  const x = new Array<number>(r).fill(last ?? 0);
  for (let i = last === undefined ? r - 1 : r - 2; i >= 0; i--) {
    let rest = rows[i][r];
    for (let k = i + 1; k < r; k++) rest -= rows[i][k] * x[k];
    x[i] = rest / rows[i][i];
  }
  return x;
}
