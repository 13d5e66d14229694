// SISO transfer functions with uncertain coefficients. They may be improper, which an LFT in 1/s cannot be.
// Factors are multiplied out only when they must be, since that repeats their variables.
import type { Complex } from "../../base/complex";
import { vstack } from "../../dense/blocks";
import { isZeroMatrix } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { sumValues } from "../../dense/norms";
import { toZeroPoleGain } from "../../systems/convert";
import type { TransferFunction, ZeroPoleGain } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import {
  addLfts,
  createConstantLft,
  divideStackedLft,
  interconnectLfts,
  Lft,
  multiplyLfts,
  stackDerivatives,
  stackLfts,
} from "./lft";

/** A row of coefficients, highest power first, without integrators. */
type Polynomial = Lft;

/** The product of `numerators` over that of `denominators`. Nothing is cancelled. */
export interface Fraction {
  readonly numerators: readonly Polynomial[];
  readonly denominators: readonly Polynomial[];
}

const getDegree = (p: Polynomial): number => p.cols - 1;
const sumDegrees = (factors: readonly Polynomial[]): number => sumValues(factors.map(getDegree));

/** The matrix that moves `length` coefficients `offset` columns to the right, within `width` columns. */
const createShift = (length: number, offset: number, width: number): Matrix =>
  Matrix.build(length, width, (i, j) => Number(j === i + offset));

const padPolynomial = (p: Polynomial, length: number): Polynomial =>
  multiplyLfts(p, new Lft(createShift(p.cols, length - p.cols, length)));

/** Drops the leading coefficients that are 0 at all values of the variables. */
export function trimPolynomial(p: Polynomial): Polynomial {
  const isZero = (index: number): boolean =>
    isZeroMatrix(Matrix.wrapColumn(p.matrix.getColumnView(p.labels.length + index)));
  const first = range(0, p.cols).find((index) => !isZero(index)) ?? getDegree(p);
  return first === 0 ? p : p.select([0], range(first, p.cols));
}

/** One factor is copied for each coefficient of the other. */
function multiplyPolynomials(p: Polynomial, q: Polynomial): Polynomial {
  const [single, copied] = getDegree(p) * q.labels.length <= getDegree(q) * p.labels.length ? [p, q] : [q, p];
  const width = p.cols + q.cols - 1;
  const toeplitz = interconnectLfts(new Array<Lft>(single.cols).fill(copied), {
    input: vstack(...range(0, single.cols).map((offset) => createShift(copied.cols, offset, width))),
    output: Matrix.identity(single.cols),
  });
  return multiplyLfts(single, toeplitz);
}

const expandFactors = (factors: readonly Polynomial[]): Polynomial =>
  factors.length > 0 ? factors.reduce(multiplyPolynomials) : createConstantLft(1);

function addProducts(first: readonly Polynomial[], second: readonly Polynomial[]): Polynomial {
  const terms = [first, second].map(expandFactors);
  const length = Math.max(...terms.map(({ cols }) => cols));
  return trimPolynomial(addLfts(terms.map((term) => padPolynomial(term, length))));
}

export const addFractions = (a: Fraction, b: Fraction): Fraction => ({
  numerators: [addProducts([...a.numerators, ...b.denominators], [...b.numerators, ...a.denominators])],
  denominators: [...a.denominators, ...b.denominators],
});

export const multiplyFractions = (a: Fraction, b: Fraction): Fraction => ({
  numerators: [...a.numerators, ...b.numerators],
  denominators: [...a.denominators, ...b.denominators],
});

export const invertFraction = ({ numerators, denominators }: Fraction): Fraction => ({
  numerators: denominators,
  denominators: numerators,
});

/** g/(1 + g·h) */
export const closeFractionLoop = (g: Fraction, h: Fraction): Fraction => ({
  numerators: [...g.numerators, ...h.denominators],
  denominators: [addProducts([...g.denominators, ...h.denominators], [...g.numerators, ...h.numerators])],
});

/** The real factors of first and second degree with these `roots`, among which each complex one has its conjugate. */
const toRealFactors = (roots: readonly Complex[]): Polynomial[] =>
  roots
    .filter(({ im }) => im >= 0)
    .map(({ re, im }) => new Lft(Matrix.row(im > 0 ? [1, -2 * re, re ** 2 + im ** 2] : [1, -re])));

/** A SISO `system` without a delay. Low-degree factors can be paired with uncertain ones without expansion. */
export function toFraction(system: TransferFunction | ZeroPoleGain): Fraction {
  if (system.kind === "tf") {
    const { num, den, factors } = system.entries[0][0];
    if (!factors && Math.max(num.length, den.length) <= 3)
      return { numerators: [new Lft(Matrix.row(num))], denominators: [new Lft(Matrix.row(den))] };
  }
  const { zeros, poles, gain } = toZeroPoleGain(system).entries[0][0];
  return { numerators: [createConstantLft(gain), ...toRealFactors(zeros)], denominators: toRealFactors(poles) };
}

/** numerator/denominator on one chain of integrators. Undefined if the leading coefficient is 0 at the origin. */
function realizeSection(numerator: Polynomial, denominator: Polynomial): Lft | undefined {
  const n = getDegree(denominator);
  const derivatives = Lft.fromRealization({
    A: Matrix.build(n, n, (i, j) => Number(i === j + 1)),
    B: Matrix.identity(n, 1),
    C: vstack(new Matrix(1, n), Matrix.identity(n)),
    D: Matrix.identity(n + 1, 1),
  });
  return divideStackedLft(multiplyLfts(stackLfts([padPolynomial(numerator, n + 1), denominator]), derivatives));
}

/** A cascade of proper sections with the poles of `fraction`, or undefined if that is improper. */
export function realizeFraction({ numerators, denominators }: Fraction): Lft | undefined {
  if (sumDegrees(numerators) > sumDegrees(denominators)) return undefined;
  let sections = denominators.map((factor): Fraction => ({ numerators: [], denominators: [factor] }));
  const getRelativeDegree = (section: Fraction): number =>
    sumDegrees(section.denominators) - sumDegrees(section.numerators);
  const gains = numerators.filter((factor) => getDegree(factor) === 0);
  for (const factor of numerators.filter((p) => !gains.includes(p)).sort((p, q) => getDegree(q) - getDegree(p))) {
    sections.sort((a, b) => getRelativeDegree(b) - getRelativeDegree(a));
    let merged: Fraction = { numerators: [factor], denominators: [] };
    while (getRelativeDegree(merged) < 0)
      [merged, sections] = [multiplyFractions(merged, sections[0]), sections.slice(1)];
    sections.push(merged);
  }
  const cascade = sections.map((section) =>
    realizeSection(expandFactors(section.numerators), expandFactors(section.denominators)),
  );
  return cascade.every((section) => section !== undefined)
    ? [...gains, ...cascade].reduce(multiplyLfts, createConstantLft(1))
    : undefined;
}

/** `fraction`·X for an improper `fraction` and a SISO `X`, if the output or the input of `X` can be differentiated. */
export function multiplyByImproperFraction({ numerators, denominators }: Fraction, X: Lft): Lft | undefined {
  const poles = realizeFraction({ numerators: [], denominators });
  if (!poles) return undefined;
  const numerator = expandFactors(numerators);
  for (const side of [X, X.transpose()]) {
    const derivatives = stackDerivatives(multiplyLfts(poles, side), getDegree(numerator));
    if (derivatives) return multiplyLfts(numerator, derivatives);
  }
  return undefined;
}
