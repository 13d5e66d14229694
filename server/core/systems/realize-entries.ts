// State-space realizations of transfer functions: of one entry, and of a matrix of entries.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { fromBlocks, hstack, setBlock, vstack } from "../dense/blocks";
import { combineLinearly, scale, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { findConnectedGroups } from "../dense/spectrum";
import { scaleByPowerOfTwo } from "../polynomial/factored";
import { fromRoots } from "../polynomial/roots";
import { getRealizationFactors } from "./coefficients";
import type { SplitForm } from "./descriptor";
import { computeMinimalRealization } from "./minimal";
import { joinInParallel, type States } from "./realization";
import type { Factored, Rational } from "./transfer-function";
import * as poly from "../polynomial/polynomial";

/** Beyond 2^±this, a realization is scaled as it is built, since `scaleStates` works on finite squares of entries. */
const MAX_UNSCALED_EXPONENT = 200;
/** A longer chain of sections is interleaved. */
const MAX_SEQUENTIAL_SECTIONS = 6;

/** A realization of the SISO `entry`, without its delay. It uses the factors where coefficients are inaccurate. */
export function realizeEntry(entry: Rational, dt: number): SplitForm {
  const factors = getRealizationFactors(entry, dt);
  return factors ? realizeFactored(factors, dt) : realizeRational(entry, getFrequencyExponent(entry.den));
}

/** log₂ of the geometric mean of the nonzero roots if their product is extreme, and otherwise 0. */
function getFrequencyExponent(den: poly.Polynomial): number {
  const degree = den.findLastIndex((coefficient) => coefficient !== 0);
  const exponent = Math.log2(Math.abs(den[degree])) - Math.log2(Math.abs(den[0]));
  return Math.abs(exponent) > MAX_UNSCALED_EXPONENT ? Math.round(exponent / degree) : 0;
}

/** The controllable companion form, in the variable s/2^frequencyExponent. */
export function realizeRational({ num, den }: Pick<Rational, "num" | "den">, frequencyExponent = 0): SplitForm {
  const n = den.length - 1;
  const { quotient, remainder } = poly.divide(num, den);
  const [direct = 0, ...powers] = quotient.toReversed();
  const rest = poly.pad(remainder, n);
  const unit = 2 ** frequencyExponent;
  const normalize = (coefficient: number, index: number): number =>
    scaleByPowerOfTwo(coefficient, -frequencyExponent * index) / den[0];
  return {
    A: Matrix.build(n, n, (i, j) => (i === 0 ? 0 - normalize(den[j + 1], j) : i === j + 1 ? unit : 0)),
    B: Matrix.identity(n, 1),
    C: Matrix.build(1, n, (_, j) => normalize(rest[j], j)),
    D: Matrix.scalar(direct),
    polynomial: powers.map(Matrix.scalar),
  };
}

interface Section {
  readonly poles: Complex[];
  readonly zeros: Complex[];
}

/** A chain of first- and second-order sections, whose A is block triangular and shows the poles as given. */
export function realizeFactored({ zeros, poles, gain }: Factored, dt: number): SplitForm {
  // Slow zeros are paired first: with a much faster pole, their section's low-frequency gain would cancel to rounding.
  const getSpeed = (root: Complex): number => z.distance(root, z.complex(dt > 0 ? 1 : 0));
  const slowestFirst = zeros.toSorted((a, b) => getSpeed(a) - getSpeed(b));
  const { sections, spareZeros: unassignedZeros } = pairIntoSections(slowestFirst, poles);
  const getFrequency = ({ poles: [pole] }: Section): number => (dt > 0 ? Math.abs(z.angle(pole)) : Math.abs(pole.im));
  const ordered =
    sections.length > MAX_SEQUENTIAL_SECTIONS
      ? interleave(sections.toSorted((a, b) => getFrequency(a) - getFrequency(b)))
      : sections;
  const exponents = ordered.map((section) => getGainExponent(section, dt));
  const isExtreme = exponents.reduce((sum, exponent) => sum + Math.abs(exponent), 0) > MAX_UNSCALED_EXPONENT;
  const parts = ordered.map((section, k) => scaleOutput(realizeSection(section), isExtreme ? 2 ** -exponents[k] : 1));
  const remainingGain = isExtreme
    ? scaleByPowerOfTwo(
        gain,
        exponents.reduce((sum, exponent) => sum + exponent),
      )
    : gain;
  const proper = cascadeAll(parts);
  return scaleOutput(multiplyByPolynomial(proper, fromRoots(unassignedZeros)), remainingGain);
}

function scaleOutput({ A, B, C, D, polynomial }: SplitForm, gain: number): SplitForm {
  return { A, B, C: scale(C, gain), D: scale(D, gain), polynomial: polynomial.map((P) => scale(P, gain)) };
}

/**
 * Bit-reversed order. Every partial chain then samples all resonances evenly; in sorted order, the first half of a long
 * filter amplifies by many decades what the second half attenuates, and the result loses those digits.
 */
function interleave(sections: readonly Section[]): readonly Section[] {
  if (sections.length < 3) return sections;
  return [0, 1].flatMap((parity) => interleave(sections.filter((_, index) => index % 2 === parity)));
}

/** About log₂ of a section's gain at the frequency of its poles. */
function getGainExponent({ zeros, poles }: Section, dt: number): number {
  const getRate = (root: Complex): number => z.distance(root, z.complex(dt > 0 ? 1 : 0));
  const rate = Math.max(...poles.map(getRate)) || Math.max(0, ...zeros.map(getRate)) || 1;
  const logNumerator = zeros.reduce((sum, zero) => sum + Math.log2(Math.max(rate, getRate(zero))), 0);
  return Math.round(logNumerator - poles.length * Math.log2(rate));
}

/** Complex zeros go to two real poles if the nearest complex poles are this many times farther away. */
const MAX_PAIRING_RATIO = 100;

/** Gives each zero to the nearest poles whose section has capacity for it, so that no section has an extreme gain. */
function pairIntoSections(
  zeros: readonly Complex[],
  poles: readonly Complex[],
): { sections: Section[]; spareZeros: Complex[] } {
  const sections: Section[] = poles
    .filter((pole) => pole.im >= 0)
    .map((pole) => ({ poles: pole.im > 0 ? [pole, z.conj(pole)] : [pole], zeros: [] }));
  const unassignedZeros: Complex[] = [];
  const findSectionsWithCapacity = (zero: Complex, capacity: number): Section[] =>
    sections
      .filter((section) => section.poles.length - section.zeros.length >= capacity)
      .sort((a, b) => z.distance(a.poles[0], zero) - z.distance(b.poles[0], zero));
  for (const zero of zeros.filter(({ im }) => im > 0)) {
    let host = findSectionsWithCapacity(zero, 2).at(0);
    const [first, second] = findSectionsWithCapacity(zero, 1).filter((section) => section.poles.length === 1);
    // Over a much faster pair of poles, the section's low-frequency gain would cancel to rounding.
    const isTooFar = (pair: Section): boolean =>
      z.distance(pair.poles[0], zero) > MAX_PAIRING_RATIO * z.distance(second.poles[0], zero);
    if (second && (!host || isTooFar(host))) {
      host = first;
      host.poles.push(...sections.splice(sections.indexOf(second), 1)[0].poles);
    }
    (host?.zeros ?? unassignedZeros).push(zero, z.conj(zero));
  }
  for (const zero of zeros.filter(({ im }) => im === 0))
    (findSectionsWithCapacity(zero, 1).at(0)?.zeros ?? unassignedZeros).push(zero);
  return { sections, spareZeros: unassignedZeros };
}

/** With t = s − Re p₁, the states are [1; t]/den. Differences of roots are taken first, so near ones keep their digits. */
function realizeSection({ zeros, poles }: Section): SplitForm {
  const { re: first, im } = poles[0];
  const num = poly.pad(fromRoots(zeros.map((zero) => z.complex(zero.re - first, zero.im))), poles.length + 1);
  const common = { D: Matrix.scalar(num[0]), polynomial: [] };
  if (poles.length === 1) return { A: Matrix.scalar(first), B: Matrix.scalar(1), C: Matrix.scalar(num[1]), ...common };
  const second = poles[1].re;
  const A = Matrix.fromRows([
    [first, 1],
    [0 - im * im, second],
  ]);
  const C = Matrix.row([num[2] - num[0] * im * im, num[1] - num[0] * (first - second)]);
  return { A, B: Matrix.column([0, 1]), C, ...common };
}

/** By halves, so that the entries of A are copied O(n²) times in total. */
function cascadeAll(parts: readonly SplitForm[]): SplitForm {
  if (parts.length < 2) return parts[0] ?? realizeRational({ num: [1], den: [1] });
  const middle = parts.length >> 1;
  return cascade(cascadeAll(parts.slice(0, middle)), cascadeAll(parts.slice(middle)));
}

/** `second` after `first`, both proper. */
function cascade(first: SplitForm, second: SplitForm): SplitForm {
  return {
    A: fromBlocks([
      [second.A, times(second.B, first.C)],
      [new Matrix(first.A.rows, second.A.cols), first.A],
    ]),
    B: vstack(times(second.B, first.D), first.B),
    C: hstack(second.C, times(second.D, first.C)),
    D: times(second.D, first.D),
    polynomial: [],
  };
}

/** p(s)·G for a proper G and a monic p, by Horner's rule on s·C(sI − A)⁻¹B = CB + CA(sI − A)⁻¹B. */
function multiplyByPolynomial(G: SplitForm, p: poly.Polynomial): SplitForm {
  return p.slice(1).reduce(
    ({ A, B, C, D, polynomial }, coefficient) => ({
      A,
      B,
      C: combineLinearly(1, times(C, A), coefficient, G.C),
      D: combineLinearly(1, times(C, B), coefficient, G.D),
      polynomial: polynomial.length > 0 || D.data[0] !== 0 ? [D, ...polynomial] : [],
    }),
    G,
  );
}

export interface PositionedEntry {
  readonly form: SplitForm;
  readonly output: number;
  readonly input: number;
}

/** Joins the SISO realizations `entries` into one with `outputs` × `inputs` channels. */
export function realizeMatrix(
  entries: readonly PositionedEntry[],
  outputs: number,
  inputs: number,
  dt: number,
): SplitForm {
  const degree = entries.reduce((highest, { form }) => Math.max(highest, form.polynomial.length), 0);
  const [D, ...polynomial] = Array.from({ length: degree + 1 }, () => new Matrix(outputs, inputs));
  for (const { form, output, input } of entries) {
    D.set(output, input, form.D.data[0]);
    form.polynomial.forEach((P, k) => polynomial[k].set(output, input, P.data[0]));
  }
  const none = { A: new Matrix(0, 0), B: new Matrix(0, inputs), C: new Matrix(outputs, 0) };
  const dynamic = entries.filter(({ form }) => form.A.rows > 0);
  const blocks = withSharedPolesOnce(createSharedBlocks(dynamic, outputs, inputs), dt);
  return { ...joinInParallel([none, ...blocks]), D, polynomial };
}

/**
 * A pole that several entries show may be one mode of the system, so blocks with poles in common are made minimal
 * together. The others stay as typed, where a fast pole in one channel cannot disturb a slow one in the next.
 */
function withSharedPolesOnce(blocks: readonly States[], dt: number): readonly States[] {
  if (blocks.length < 2) return blocks;
  const poles = blocks.map(({ A }) => computeEigenvalues(A));
  const sizes = poles.map((list) => Math.max(...list.map(z.abs)));
  // Rounding scatters a k-fold pole by ε^(1/k). This is generous, since a false match costs only time.
  const tolerances = blocks.map(({ A }) => Math.min(0.1, 1e-6 ** (1 / A.rows)));
  const areAlike = (i: number, j: number): boolean => {
    const floor = 1e-6 * Math.max(sizes[i], sizes[j]);
    const tolerance = Math.max(tolerances[i], tolerances[j]);
    return poles[i].some((p) => poles[j].some((q) => z.distance(p, q) <= tolerance * z.abs(p) + floor));
  };
  return findConnectedGroups(blocks.length, areAlike).map((members) => {
    const group = joinInParallel(members.sort((a, b) => a - b).map((k) => blocks[k]));
    if (members.length === 1) return group;
    return computeMinimalRealization({ ...group, D: new Matrix(group.C.rows, group.B.cols), dt });
  });
}

/** By columns, or by rows where that takes fewer states. What is shared here needs no rank decision later. */
function createSharedBlocks(entries: readonly PositionedEntry[], outputs: number, inputs: number): States[] {
  const byColumn = createColumnBlocks(entries, outputs, inputs);
  const mirrored = entries.map(({ form, output, input }) => ({ form, output: input, input: output }));
  const byRow = createColumnBlocks(mirrored, inputs, outputs);
  const states = (blocks: readonly States[]): number => blocks.reduce((sum, { A }) => sum + A.rows, 0);
  if (states(byRow) >= states(byColumn)) return byColumn;
  return byRow.map(({ A, B, C }) => ({ A: transpose(A), B: transpose(C), C: transpose(B) }));
}

/** Entries of one column with the same denominator share their states. */
function createColumnBlocks(entries: readonly PositionedEntry[], outputs: number, inputs: number): States[] {
  const areSame = (X: Matrix, Y: Matrix): boolean => X.rows === Y.rows && X.data.every((x, k) => x === Y.data[k]);
  const blocks: (States & { first: PositionedEntry })[] = [];
  for (const entry of entries.toSorted((a, b) => a.input - b.input)) {
    const { A, B, C } = entry.form;
    let shared = blocks.find(
      ({ first }) => first.input === entry.input && areSame(first.form.A, A) && areSame(first.form.B, B),
    );
    if (!shared) {
      shared = { A, B: new Matrix(A.rows, inputs), C: new Matrix(outputs, A.rows), first: entry };
      setBlock(shared.B, 0, entry.input, B);
      blocks.push(shared);
    }
    setBlock(shared.C, entry.output, 0, C);
  }
  return blocks;
}
