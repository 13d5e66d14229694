// Arithmetic on the entries of zpk and tf systems.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { blockDiagonal, hstack, vstack } from "../../dense/blocks";
import { isZeroMatrix } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import type { RootProduct } from "../../polynomial/factored";
import { refineSum, tryAddDelayedTerms, tryExpandSum } from "../../polynomial/factored-sum";
import type { Polynomial } from "../../polynomial/polynomial";
import {
  applyEntryOperation,
  CoefficientRangeError,
  getTestPoint,
  selectTestFrequencies,
  toFactored,
} from "../coefficients";
import { toTransferFunction, toZeroPoleGain } from "../convert";
import { factorize, getDcPoint } from "../factorize";
import { realizeFactored } from "../realize-entries";
import { scaleGain, TransferFunction, ZeroPoleGain, type Factored, type Rational } from "../transfer-function";
import { createAlgebraicLoopError, range } from "../wiring";
import { EntryForm, type EntryAlgebra } from "./entry-form";
import * as poly from "../../polynomial/polynomial";

const constant = (gain: number, n = 0): Factored => ({
  zeros: [],
  poles: new Array<Complex>(n).fill(z.complex(0)),
  gain,
  delay: 0,
});

const multiplyFactored = (a: Factored, b: Factored): Factored => ({
  zeros: [...a.zeros, ...b.zeros],
  poles: [...a.poles, ...b.poles],
  gain: b.gain === 0 ? 0 : scaleGain(a.gain, [z.complex(b.gain)], []),
  delay: 0,
});

const FACTORED_ALGEBRA: EntryAlgebra<Factored, ZeroPoleGain> = {
  rank: 1,
  from: toZeroPoleGain,
  build: (entries, dt, names) => new ZeroPoleGain(entries, dt, names),
  constant,
  degrees: ({ zeros, poles }) => ({ num: zeros.length, den: poles.length }),
  isZero: ({ gain }) => gain === 0,
  multiply: multiplyFactored,
  reciprocal: ({ zeros, poles, gain }) => ({ zeros: poles, poles: zeros, gain: 1 / gain, delay: 0 }),
  add: addFactored,

  close(g, h, sign, dt) {
    const difference = addFactored(constant(1), multiplyFactored(constant(-sign), multiplyFactored(g, h)), false, dt);
    if (difference.gain === 0 || difference.zeros.length < difference.poles.length) throw createAlgebraicLoopError();
    return { zeros: [...g.zeros, ...h.poles], poles: difference.zeros, gain: g.gain / difference.gain, delay: 0 };
  },
};

export const FACTORED_FORM = new EntryForm(FACTORED_ALGEBRA);

/**
 * Roots that both terms of the numerator have are kept exactly. Where the expanded polynomial would blur the rest,
 * they are the zeros of the two in parallel.
 */
function addFactored(a: Factored, b: Factored, sharesDenominator: boolean, dt: number): Factored {
  const poles = partition(a.poles, b.poles);
  const zeros = partition(a.zeros, b.zeros);
  const shared = sharesDenominator && poles.first.length + poles.second.length === 0;
  const terms = [
    { roots: [...zeros.first, ...poles.second], gain: a.gain },
    { roots: [...zeros.second, ...poles.first], gain: b.gain },
  ];
  const frequencies = selectTestFrequencies([...terms[0].roots, ...terms[1].roots], dt);
  const testPoints = frequencies.map((frequency) => getTestPoint(frequency, dt));
  const estimateByRealization = (): RootProduct =>
    estimateParallelZeros(
      { ...a, zeros: zeros.first, poles: poles.first },
      { ...b, zeros: zeros.second, poles: poles.second },
      dt,
    );
  const sum =
    tryExpandSum(terms[0], terms[1], getDcPoint(dt), testPoints) ??
    tryAddDelayedTerms(terms[0], terms[1]) ??
    refineSum(terms[0], terms[1], estimateByRealization(), testPoints);
  return {
    zeros: [...sum.roots, ...zeros.both, ...(shared ? [] : poles.both)],
    poles: shared ? a.poles : [...a.poles, ...b.poles],
    gain: sum.gain,
    delay: 0,
  };
}

/** The zeros and the gain of a + b, from a realization. */
function estimateParallelZeros(a: Factored, b: Factored, dt: number): RootProduct {
  const [first, second] = [realizeFactored(a, dt), realizeFactored(b, dt)];
  const [direct, ...powers] = range(0, 1 + Math.max(first.polynomial.length, second.polynomial.length)).map((k) => {
    const [x, y] = [first, second].map(({ D, polynomial }) => [D, ...polynomial].at(k)?.data[0] ?? 0);
    return Matrix.scalar(Math.abs(x + y) <= 4 * Number.EPSILON * Math.abs(x) ? 0 : x + y);
  });
  const parallel = {
    A: blockDiagonal(first.A, second.A),
    B: vstack(first.B, second.B),
    C: hstack(first.C, second.C),
    D: direct,
    polynomial: powers.slice(0, powers.findLastIndex((P) => !isZeroMatrix(P)) + 1),
  };
  const { zeros, gain } = factorize(parallel, dt, [...a.poles, ...b.poles]);
  return { roots: zeros, gain };
}

function partition(
  these: readonly Complex[],
  those: readonly Complex[],
): { both: Complex[]; first: Complex[]; second: Complex[] } {
  const [both, first, second]: Complex[][] = [[], [], [...those]];
  for (const root of these) {
    const match = second.findIndex((other) => z.distance(root, other) === 0);
    if (match < 0) first.push(root);
    else both.push(...second.splice(match, 1));
  }
  return { both, first, second };
}

export const RATIONAL_FORM = new EntryForm<Rational, TransferFunction>({
  rank: 0,
  from: toTransferFunction,
  build: (entries, dt, names) => new TransferFunction(entries, dt, names),
  constant: (k, n = 0) => ({ num: [k], den: poly.pad([1], n + 1).reverse(), delay: 0 }),
  degrees: ({ num, den }) => ({ num: num.length - 1, den: den.length - 1 }),
  isZero: ({ num }) => poly.isZero(num),
  multiply: multiplyRational,
  reciprocal: ({ num, den, factors }) => ({
    num: den,
    den: num,
    delay: 0,
    factors: factors && FACTORED_ALGEBRA.reciprocal({ ...factors, delay: 0 }),
  }),
  add: addRational,
  close: (g, h, sign, dt) =>
    applyEntryOperation({
      operands: [g, h],
      operandDt: dt,
      resultDt: dt,
      solvesForRoots: true,
      onCoefficients() {
        const den = sumOfProducts(g.den, h.den, poly.scale(g.num, -sign), h.num);
        if (poly.isZero(den) || den.length < g.den.length + h.den.length - 1) throw createAlgebraicLoopError();
        return { num: product(g.num, h.den), den, delay: 0 };
      },
      onFactors: ([forward, back]) => FACTORED_ALGEBRA.close(forward, back, sign, dt),
    }),
});

/** k·xⁿ/xᵐ, which shifts and scales the coefficients of another factor without changing their condition. */
const isMonomial = ({ num, den }: Rational): boolean =>
  [num, den].every((p) => p.every((coefficient, index) => index === 0 || coefficient === 0));

function multiplyRational(a: Rational, b: Rational, dt: number): Rational {
  const onCoefficients = (): Rational => ({ num: product(a.num, b.num), den: product(a.den, b.den), delay: 0 });
  if (!a.factors && !b.factors && (isMonomial(a) || isMonomial(b))) return onCoefficients();
  return applyEntryOperation({
    operands: [a, b],
    operandDt: dt,
    resultDt: dt,
    solvesForRoots: false,
    onCoefficients,
    onFactors: ([first, second]) => FACTORED_ALGEBRA.multiply(first, second, dt),
  });
}

/** a + b, without their delays. */
export function addRational(a: Rational, b: Rational, sharesDenominator: boolean, dt: number): Rational {
  const isShared = sharesDenominator && haveSameDenominator(a, b, dt);
  const onCoefficients = (): Rational =>
    isShared
      ? { num: sumOfProducts(a.num, [1], b.num, [1]), den: a.den, delay: 0 }
      : { num: sumOfProducts(a.num, b.den, b.num, a.den), den: product(a.den, b.den), delay: 0 };
  // A polynomial that is written term by term is its coefficients.
  if (!a.factors && !b.factors && (isMonomial(a) || isMonomial(b)) && [a, b].every(({ den }) => den.length === 1))
    return onCoefficients();
  return applyEntryOperation({
    operands: [a, b],
    operandDt: dt,
    resultDt: dt,
    solvesForRoots: true,
    onCoefficients,
    onFactors: ([first, second]) =>
      FACTORED_ALGEBRA.add(first, isShared ? { ...second, poles: first.poles } : second, isShared, dt),
  });
}

/** Different clustered poles can round to the same coefficients, so stored factors are compared too. */
function haveSameDenominator(a: Rational, b: Rational, dt: number): boolean {
  if (a.den.length !== b.den.length || a.den.some((coefficient, k) => coefficient !== b.den[k])) return false;
  if (!a.factors || !b.factors) return true;
  const [first, second] = [a, b].map((entry) => toFactored(entry, dt).poles.toSorted(z.compareDescending));
  return first.every((pole, k) => z.distance(pole, second[k]) <= 4 * Number.EPSILON * z.abs(pole));
}

function product(p: Polynomial, q: Polynomial): number[] {
  const result = poly.multiply(p, q);
  if (result.every(Number.isFinite) && (result[0] !== 0 || p[0] === 0 || q[0] === 0)) return poly.trim(result);
  throw new CoefficientRangeError(
    `the coefficients of this degree-${result.length - 1} polynomial leave the range of numbers`,
  );
}

/** p·q + r·t. What rounding leaves of a coefficient that cancels would be a root far away or next to 0, so it goes. */
function sumOfProducts(p: Polynomial, q: Polynomial, r: Polynomial, t: Polynomial): number[] {
  const sum = poly.add(product(p, q), product(r, t));
  const sizes = poly.add(product(p.map(Math.abs), q.map(Math.abs)), product(r.map(Math.abs), t.map(Math.abs)));
  return poly.trim(sum.map((value, k) => (Math.abs(value) <= 2 * Number.EPSILON * sizes[k] ? 0 : value)));
}
