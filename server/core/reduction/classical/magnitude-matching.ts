import { cancelRoots } from "../../analysis/minimal-system";
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatComplex } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { isSelfConjugate } from "../../polynomial/complex-polynomial";
import { findPolynomialRoots, fromRoots } from "../../polynomial/roots";
import { toZeroPoleGain } from "../../systems/convert";
import { factorize } from "../../systems/factorize";
import { isEntrywise } from "../../systems/linear-system";
import { computeMinimalRealization } from "../../systems/minimal";
import { mapEntries, TransferFunction, type Factored } from "../../systems/transfer-function";
import { defineMethod, type ReductionProblem } from "../method";
import {
  checkReducedDegree,
  getProblemChannels,
  MAX_POLYNOMIAL_DEGREE,
  zeroIfCancelled,
  type Channel,
  type Ratio,
} from "../polynomial/channel";
import { multiplyTruncated, solveSeriesDenominator } from "../polynomial/series-fit";
import { withImpliedOrder } from "../truncation";
import Decimal from "decimal.js";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

/** The zeros of a larger state-space channel cost too much, so its time moments are used. */
const MAX_FACTORED_ORDER = 200;

/** Hsia (1972). His nonlinear equations are a Padé problem in x = ω², followed by a spectral factorization. */
export const magnitudeMatching = defineMethod({
  name: "magnitude-matching",
  summary: "A stable, minimum-phase model whose gain follows the original's at low frequency. It ignores the phase.",
  requires: ["continuous", "stable"],
  preservesStability: true,
  perChannel: true,
  maxAutoStates: MAX_POLYNOMIAL_DEGREE,
  sparse: "named",
  options: {
    num_order: { type: "count", summary: "The number of zeros, at most `order`. Without it, `order` − 1." },
    poles: { type: "complexVector", impliesOrder: true, summary: "Fixes the poles in advance." },
  },
  details: { matched: "How many coefficients of |G(jω)|² in powers of ω² it keeps, the constant included." },
  run(problem, { num_order: numOrder, poles }) {
    if (poles) checkStablePoles(poles);
    const q = poles ? withImpliedOrder(problem, poles.length, "poles").order : problem.order;
    const p = numOrder ?? q - 1;
    checkReducedDegree(q);
    if (p > q) throw new SsmError("argument", `num_order is ${p}, but it can be at most the order, ${q}`, "num_order");
    const entries = mapEntries(getProblemChannels(problem), (channel, i, j) =>
      matchMagnitude(channel, findFactors(problem, channel, i, j), p, q, poles),
    );
    return {
      model: new TransferFunction(entries),
      details: { matched: poles ? p + 1 : p + q + 1 },
    };
  },
});

function checkStablePoles(poles: readonly Complex[]): void {
  const invalidPole = poles.find((pole) => !(pole.re < 0 && Number.isFinite(z.abs(pole))));
  if (invalidPole)
    throw new SsmError("argument", `poles holds ${formatComplex(invalidPole)}, which is not a stable pole`, "poles");
  if (!isSelfConjugate(poles)) throw new SsmError("argument", "complex poles must come in conjugate pairs", "poles");
}

/** The zeros and poles of a channel; `undefined` above `MAX_FACTORED_ORDER` states. */
function findFactors(
  { original }: ReductionProblem,
  channel: Channel,
  output: number,
  input: number,
): Factored | undefined {
  if (isEntrywise(original)) return toZeroPoleGain(original).entries[output][input];
  if (channel.order() > MAX_FACTORED_ORDER) return undefined;
  return factorize(
    { ...computeMinimalRealization(channel.realization), D: Matrix.scalar(channel.feedthrough), polynomial: [] },
    0,
  );
}

function matchMagnitude(
  channel: Channel,
  factors: Factored | undefined,
  p: number,
  q: number,
  fixed: readonly Complex[] | undefined,
): Ratio {
  if (channel.order() === 0) return { num: [channel.feedthrough], den: [1] };
  const [first] = channel.moments(1);
  const gain = zeroIfCancelled(first + channel.feedthrough, Math.abs(first));
  if (gain === 0) {
    const problem = 'method "magnitude-matching" needs a DC gain other than 0';
    throw new SsmError(
      "argument",
      `${problem}; reduce G/s and multiply the result by s, or use method="balanced"`,
      "G",
    );
  }
  // The magnitude does not depend on the half-plane of a zero, so all-pass factors cancel.
  const own =
    factors && cancelRoots({ ...factors, zeros: factors.zeros.map(({ re, im }) => z.complex(-Math.abs(re), im)) });
  const isWithinDegrees = own && !fixed && own.zeros.length <= p && own.poles.length <= q;
  if (isWithinDegrees && (own.zeros.length === p || own.poles.length === q)) {
    return withDcGain(gain, own.zeros, own.poles);
  }
  const magnitudes = factors ? [...factors.poles, ...(fixed ?? [])].map(z.abs) : [channel.getMinPoleMagnitude()];
  const fastest = Math.max(...magnitudes, ...(own?.zeros.map(z.abs) ?? []));
  const unit = Math.sqrt(Math.min(...magnitudes)) * Math.sqrt(Math.max(...magnitudes));
  const approximant = own
    ? approximateSquaredMagnitude(own, { p, q, unit }, fixed)
    : approximateFromMoments(channel, gain, { p, q, unit }, fixed);
  if (!approximant || isWithinDegrees) {
    const problem = `the equations for degree ${p} over ${q} are singular: a lower order already matches`;
    throw new SsmError("numeric", `${problem}; lower order or num_order`, "order");
  }
  const zeros = findStableFactors(approximant.num, unit, fastest);
  const poles = fixed ?? findStableFactors(approximant.den, unit, fastest);
  if (!zeros || !poles || zeros.length > poles.length) {
    const problem = `no real model of degree ${p} over ${q} has this magnitude`;
    throw new SsmError("numeric", `${problem}; try another num_order, or method="balanced"`, "num_order");
  }
  return withDcGain(gain, zeros, poles);
}

function withDcGain(gain: number, zeros: readonly Complex[], poles: readonly Complex[]): Ratio {
  const [num, den] = [fromRoots(zeros), fromRoots(poles)];
  return { num: poly.scale(num, (gain * den[poles.length]) / num[zeros.length]), den };
}

/** `approximateSquaredMagnitude` in double precision, from the time moments of a channel with the DC gain `gain`. */
function approximateFromMoments(
  channel: Channel,
  gain: number,
  { p, q, unit }: Record<"p" | "q" | "unit", number>,
  fixed: readonly Complex[] | undefined,
): AscendingRatio | undefined {
  const moments = channel.moments(2 * (p + q) + 1, unit).slice(1);
  const series = expandSquaredMagnitude([1, ...moments.map((moment) => moment / gain)]);
  const den = fixed ? expandSquaredFactors(fixed, unit) : solveSeriesDenominator(series, p, q);
  return den && { num: multiplyTruncated(den, series.slice(0, p + 1)), den };
}

/** The series of G(s)·G(−s) in x = −s², from that of G, both lowest power first. */
function expandSquaredMagnitude(c: readonly number[]): number[] {
  const alternating = (series: readonly number[]): number[] => series.map((term, k) => (k % 2 === 0 ? term : -term));
  return alternating(multiplyTruncated(c, alternating(c)).filter((_, k) => k % 2 === 0));
}

/** Π(1 + x/λ²), lowest power first. */
const expandSquaredFactors = (poles: readonly Complex[], unit: number): number[] =>
  fromRoots(poles.map((pole) => z.divide(z.complex(-(unit ** 2)), z.multiply(pole, pole))));

/**
 * The roots −√(−x) in s; `undefined` if a root x is real and positive, where a squared magnitude would change sign.
 * Leading terms that are negligible even at the frequency `fastest` are rounding errors, and are dropped.
 */
function findStableFactors(ascending: readonly number[], unit: number, fastest: number): Complex[] | undefined {
  const decades = ascending.map((term, k) => Math.log10(Math.abs(term)) + 2 * k * Math.log10(fastest / unit));
  const degree = decades.findLastIndex((size) => size >= Math.max(...decades) - 10);
  const result = findPolynomialRoots(ascending.slice(0, degree + 1).reverse());
  if (result.some((x) => x.re >= 0 && Math.abs(x.im) <= 1e-9 * z.abs(x))) return undefined;
  return result.map((x) => z.scale(z.sqrt(z.scale(x, -1)), -unit));
}

// The Padé approximant of a squared magnitude in x = ω². A pole k decades above the slowest enters term n of the series
// 2kn digits down, so double precision loses it although the approximant is well conditioned as a function of the
// roots. The series and its equations are therefore computed with as many digits as the roots require.

/** Lowest power first, with constant term 1. */
type AscendingRatio = Record<"num" | "den", number[]>;

const GUARD_DIGITS = 40;
const MAX_DIGITS = 1000;
/** A coefficient that cancels to this fraction of its terms is the rounding error of the roots, as in a Butterworth filter. */
const ROOT_ROUNDING = 1e-13;

/**
 * The approximant of degree `p` over `q` to Π(1 + x·(unit/zero)²) / Π(1 + x·(unit/pole)²).
 * @param fixedPoles If provided, they give the denominator, and only the numerator is fitted.
 * @returns `undefined` if the equations are singular.
 */
function approximateSquaredMagnitude(
  { zeros, poles }: Record<"zeros" | "poles", readonly Complex[]>,
  { p, q, unit }: Record<"p" | "q" | "unit", number>,
  fixedPoles?: readonly Complex[],
): AscendingRatio | undefined {
  const decades = [...zeros, ...poles].map((root) => Math.log10(z.abs(root)));
  const span = Math.max(...decades) - Math.min(...decades);
  const digits = Math.min(MAX_DIGITS, Math.ceil(GUARD_DIGITS + (2 * span + 4) * (p + q)));
  const Real = Decimal.clone({ precision: digits + GUARD_DIGITS });
  const expand = (roots: readonly Complex[]): Decimal[] => expandSquaredFactorsExtended(Real, roots, unit, p + q + 1);
  const [numerator, denominator] = [expand(zeros), expand(poles)];
  const series: Decimal[] = [];
  numerator.forEach((term, k) =>
    series.push(series.reduce((sum, earlier, j) => sum.minus(earlier.times(denominator[k - j])), term)),
  );
  const negligible = new Real(10).pow(-digits);
  const den = fixedPoles ? expand(fixedPoles).slice(0, q + 1) : solveDenominator(Real, series, p, q, negligible);
  if (!den) return undefined;
  const num = multiplySeries(series.slice(0, p + 1), den);
  return { num: num.map((term) => term.toNumber()), den: den.map((term) => term.toNumber()) };
}

/** As many terms of series·factor as `series` has. */
const multiplySeries = (series: readonly Decimal[], factor: readonly Decimal[]): Decimal[] =>
  series.map((_, k) =>
    factor
      .slice(0, k + 1)
      .map((coefficient, j) => coefficient.times(series[k - j]))
      .reduce((sum, term) => sum.plus(term)),
  );

/** The first `termCount` coefficients of Π(1 + x·(unit/root)²), for roots that are closed under conjugation. */
function expandSquaredFactorsExtended(
  Real: Decimal.Constructor,
  roots: readonly Complex[],
  unit: number,
  termCount: number,
): Decimal[] {
  let product = Array.from({ length: termCount }, (_, k) => new Real(k === 0 ? 1 : 0));
  let magnitudes = product;
  for (const root of roots.filter(({ im }) => im >= 0)) {
    throwIfCancelled();
    const reciprocal = z.divide(z.complex(unit), root);
    const square = z.multiply(reciprocal, reciprocal);
    const size = z.abs(square);
    const [factor, bound] = [square.re, size].map((linear) =>
      (root.im > 0 ? [1, 2 * linear, size * size] : [1, linear]).map((coefficient) => new Real(coefficient)),
    );
    [product, magnitudes] = [multiplySeries(product, factor), multiplySeries(magnitudes, bound)];
  }
  return product.map((term, k) => (term.abs().lte(magnitudes[k].times(ROOT_ROUNDING)) ? new Real(0) : term));
}

/**
 * 1, d₁ … d_q with Σ dⱼ·seriesᵢ₋ⱼ = 0 for i = p + 1 … p + q, by Gaussian elimination with partial pivoting.
 * @param negligible A difference below this fraction of its operands is 0.
 */
function solveDenominator(
  Real: Decimal.Constructor,
  series: readonly Decimal[],
  p: number,
  q: number,
  negligible: Decimal,
): Decimal[] | undefined {
  const zero = new Real(0);
  const subtract = (a: Decimal, b: Decimal): Decimal => {
    const difference = a.minus(b);
    return difference.abs().lte(a.abs().times(negligible)) ? zero : difference;
  };
  const rows = Array.from({ length: q }, (_, i) => [
    ...Array.from({ length: q }, (_, j) => series[p + i - j] ?? zero),
    series[p + 1 + i].neg(),
  ]);
  for (let k = 0; k < q; k++) {
    throwIfCancelled();
    for (let i = k + 1; i < q; i++) if (rows[i][k].abs().gt(rows[k][k].abs())) [rows[k], rows[i]] = [rows[i], rows[k]];
    if (rows[k][k].isZero()) return undefined;
    for (let i = k + 1; i < q; i++) {
      const multiplier = rows[i][k].div(rows[k][k]);
      for (let j = k + 1; j <= q; j++) rows[i][j] = subtract(rows[i][j], multiplier.times(rows[k][j]));
    }
  }
  const solution = new Array<Decimal>(q);
  for (let k = q - 1; k >= 0; k--) {
    let sum = rows[k][q];
    for (let j = k + 1; j < q; j++) sum = subtract(sum, rows[k][j].times(solution[j]));
    solution[k] = sum.div(rows[k][k]);
  }
  return [new Real(1), ...solution];
}
