// Classical methods that reduce the denominator polynomial and then fit the numerator, mostly by factor division.
import { SsmError } from "../../base/errors";
import type { Polynomial } from "../../polynomial/polynomial";
import { findPolynomialRoots } from "../../polynomial/roots";
import { defineMethod, type MethodResult, type ReductionProblem } from "../method";
import { MAX_POLYNOMIAL_DEGREE, reduceEachChannel, type Channel } from "../polynomial/channel";
import {
  computeRouthConvergent,
  computeRouthTable,
  computeStableRouthTable,
  getRouthQuotients,
} from "../polynomial/routh-table";
import { computeMomentNumerator, computePadeDenominator, createNoModelError } from "../polynomial/series-fit";
import { withImpliedOrder } from "../truncation";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

export const TEXTBOOK_METHOD = {
  requires: ["continuous", "no-integrator"],
  perChannel: true,
  maxAutoStates: MAX_POLYNOMIAL_DEGREE,
  options: {},
  details: { moments: "How many time moments it keeps." },
} as const;

export const STABLE_TEXTBOOK_METHOD = {
  ...TEXTBOOK_METHOD,
  requires: [...TEXTBOOK_METHOD.requires, "stable"],
  preservesStability: true,
} as const;

/** Gives each denominator the numerator that keeps the first `order` time moments. */
export function reduceByFactorDivision(
  problem: ReductionProblem,
  computeDenominator: (channel: Channel) => Polynomial,
): MethodResult {
  const model = reduceEachChannel(problem, (channel) => {
    const den = computeDenominator(channel);
    return { num: computeMomentNumerator(den, channel.moments(problem.order)), den };
  });
  return { model, details: { moments: problem.order } };
}

export const pade = defineMethod({
  ...TEXTBOOK_METHOD,
  name: "pade",
  summary: "The Padé approximant: keeps 2·`order` time moments, the most possible, but may be unstable.",
  sparse: "named",
  preservesStability: false,
  stableAlternatives: ["routh", "least-squares-pade"],
  run: (problem) => ({
    ...reduceByFactorDivision(problem, (channel) => computePadeDenominator(channel, problem.order)),
    details: { moments: 2 * problem.order },
  }),
});

/** Hutton and Friedland (1975). Factor division gives the numerator of their β table. */
export const routh = defineMethod({
  ...STABLE_TEXTBOOK_METHOD,
  name: "routh",
  summary: "Routh approximation: a stable denominator from the Routh table of the reciprocal system.",
  run: (problem) =>
    reduceByFactorDivision(problem, (channel) => {
      const rows = computeStableRouthTable(channel.polynomials().den.toReversed(), problem.order + 1);
      return computeRouthConvergent(getRouthQuotients(rows)).toReversed();
    }),
});

/** Krishnamurthy and Seshadri (1978). */
export const routhStability = defineMethod({
  ...STABLE_TEXTBOOK_METHOD,
  name: "routh-stability",
  summary: "Reads numerator and denominator off two rows of their Routh tables. It keeps only the DC gain.",
  run(problem) {
    const model = reduceEachChannel(problem, (channel) => {
      const { num, den } = channel.polynomials();
      return {
        num: reduceNumerator(num, problem.order - 1),
        den: interleaveRows(computeStableRouthTable(den), problem.order),
      };
    });
    return { model, details: { moments: 1 } };
  },
});

function reduceNumerator(num: Polynomial, degree: number): Polynomial {
  if (num.length <= degree + 1) return num;
  const needed = num.length - Math.max(degree - 1, 0);
  const rows = computeRouthTable(num, needed);
  if (rows.length < needed) throw createNoModelError(degree + 1, "the Routh table of the numerator has a zero pivot");
  return interleaveRows(rows, degree);
}

/** The polynomial that the rows of s^degree and s^(degree − 1) make together. */
function interleaveRows(rows: readonly (readonly number[])[], degree: number): number[] {
  const first = rows[0].length + rows[1].length - 1 - degree;
  return Array.from({ length: degree + 1 }, (_, k) => rows[first + (k % 2)][k >> 1]);
}

/** Chen, Chang and Han (1979). The roots of the two parts interlace on the imaginary axis, and so do those kept. */
export const stabilityEquation = defineMethod({
  ...STABLE_TEXTBOOK_METHOD,
  name: "stability-equation",
  summary: "Keeps the slowest factors of the denominator's even and odd parts. Mikhailov's criterion gives the same.",
  run: (problem) =>
    reduceByFactorDivision(problem, (channel) => {
      const [even, odd] = computeStableRouthTable(channel.polynomials().den.toReversed());
      return poly.add(selectSlowestFactors(even, problem.order >> 1), [
        ...selectSlowestFactors(odd, (problem.order - 1) >> 1),
        0,
      ]);
    }),
});

/** a₀·Π(1 + s²/zᵢ) over the `count` smallest zᵢ, for a part given in rising powers of s². */
function selectSlowestFactors(part: readonly number[], count: number): Polynomial {
  const squares = findPolynomialRoots(part.toReversed())
    .map(z.abs)
    .sort((a, b) => a - b);
  return squares.slice(0, count).reduce((product, square) => poly.multiply(product, [1 / square, 0, 1]), [part[0]]);
}

export const coefficientTruncation = defineMethod({
  ...TEXTBOOK_METHOD,
  name: "coefficient-truncation",
  summary: "Drops the highest powers of the denominator. It is sure to stay stable only up to order 3.",
  preservesStability: false,
  stableAlternatives: ["routh", "stability-equation"],
  run: (problem) =>
    reduceByFactorDivision(problem, (channel) => {
      const den = channel.polynomials().den.slice(-problem.order - 1);
      if (den[0] === 0) throw createNoModelError(problem.order, `the denominator has no term in s^${problem.order}`);
      return den;
    }),
});

/** Lucas (1983). */
export const factorDivision = defineMethod({
  ...TEXTBOOK_METHOD,
  name: "factor-division",
  summary: "For a denominator that you choose, the numerator that keeps `order` time moments.",
  preservesStability: false,
  maxAutoStates: 0,
  sparse: "named",
  options: {
    denominator: { type: "vector", impliesOrder: true, summary: "The denominator, highest power first." },
  },
  run(problem, { denominator = [] }) {
    const den = poly.trim(denominator);
    if (den.length < 2) {
      const need = 'method "factor-division" needs a denominator of degree 1 or more, as in denominator=[1, 3, 2]';
      throw new SsmError("argument", need, "denominator");
    }
    if (den[den.length - 1] === 0) {
      throw new SsmError("argument", "the denominator has a root at 0, so it cannot keep the DC gain", "denominator");
    }
    return reduceByFactorDivision(withImpliedOrder(problem, den.length - 1, "denominator"), () => den);
  },
});
