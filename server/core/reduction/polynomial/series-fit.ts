// Polynomials whose ratio keeps the first terms of a series.
import { SsmError } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { scaleColumns, scaleRows, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { maxAbs, sumValues } from "../../dense/norms";
import type { Polynomial } from "../../polynomial/polynomial";
import { scaleVariable, zeroIfCancelled, type Channel } from "./channel";

/** As many terms of a·series as the series has, all lowest power first. */
export const multiplyTruncated = (a: readonly number[], series: readonly number[]): number[] =>
  series.map((_, i) => {
    const terms = a.slice(0, i + 1).map((factor, j) => factor * series[i - j]);
    const [sum, size] = [terms, terms.map(Math.abs)].map((list) => sumValues(list));
    return zeroIfCancelled(sum, size);
  });

/** Factor division (Lucas, 1983): the numerator over `den` that keeps these time moments. */
export const computeMomentNumerator = (den: Polynomial, moments: readonly number[]): number[] =>
  multiplyTruncated(den.toReversed(), moments).reverse();

/** Equations less well conditioned than this leave under three digits. */
const MIN_RECIPROCAL_CONDITION = 1e-13;

/**
 * 1, d₁ … d_q with Σ dⱼ·cᵢ₋ⱼ = 0 for i = p + 1 … p + q: the denominator of the approximant of degree p over q,
 * lowest power first. Nothing when the equations are singular.
 */
export function solveSeriesDenominator(c: readonly number[], p: number, q: number): number[] | undefined {
  const equations = Matrix.build(q, q, (i, j) => c[p + i - j] ?? 0);
  const reciprocalSizes = (M: Matrix): number[] =>
    Array.from({ length: q }, (_, j) => 1 / (maxAbs(M.getColumnView(j)) || 1));
  const rows = reciprocalSizes(transpose(equations));
  const columns = reciprocalSizes(scaleRows(equations, rows));
  const factors = lu(scaleColumns(scaleRows(equations, rows), columns));
  if (factors.singular || factors.reciprocalCondition() < 4 * Number.EPSILON) return undefined;
  if (factors.reciprocalCondition() < MIN_RECIPROCAL_CONDITION) {
    const problem = `the time moments barely determine ${q} poles, so some of them are mostly rounding`;
    emitWarning("ill-conditioned", `${problem}; take a lower order, or method="balanced"`);
  }
  const solution = factors.solve(Matrix.build(q, 1, (i) => -c[p + 1 + i] * rows[i]));
  return [1, ...scaleRows(solution, columns).data];
}

export function createNoModelError(order: number, cause: string): SsmError {
  const hint = 'try another order, or method="balanced"';
  return new SsmError("numeric", `there is no such model of order ${order}: ${cause}; ${hint}`, "order");
}

/** The monic denominator of the Padé approximant of degree order − 1 over order. */
export function computePadeDenominator(channel: Channel, order: number): number[] {
  const unit = channel.getMinPoleMagnitude();
  const d = solveSeriesDenominator(channel.moments(2 * order, unit), order - 1, order);
  // A last coefficient of 0 is a pole at infinity.
  const vanishes = d && Math.abs(d[order]) <= 1e-13 * Math.abs(d[order - 1]);
  if (!d || vanishes) throw createNoModelError(order, "Padé's equations are singular to working precision");
  const den = scaleVariable(d.toReversed(), 1 / unit);
  return den.map((coefficient) => coefficient / den[0]);
}
