// The entrywise representations: polynomial coefficients (tf), and zeros, poles and gain (zpk).
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { formatComplex, formatNumber } from "../base/format";
import { divideProducts } from "../polynomial/factored";
import { checkDelay, checkNames, checkSampleTime, type SignalNames, type Signals } from "./signals";
import * as z from "../base/complex";

/** A system given channel by channel: `entries[i][j]` leads from input j to output i. */
export abstract class EntryMatrix<Entry> implements Signals {
  readonly inputs: number;
  readonly outputs: number;
  readonly dt: number;
  readonly names: SignalNames;

  protected constructor(
    readonly entries: readonly (readonly Entry[])[],
    dt: number,
    names: SignalNames,
  ) {
    this.outputs = entries.length;
    this.inputs = entries[0]?.length ?? 0;
    if (this.inputs === 0) throw new SsmError("shape", "a transfer function needs at least one input and one output");
    if (entries.some((row) => row.length !== this.inputs)) {
      throw new SsmError("shape", "every row of a transfer matrix must have the same number of entries");
    }
    this.dt = checkSampleTime(dt);
    this.names = checkNames(names, { inputs: this.inputs, outputs: this.outputs });
  }
}

export function mapEntries<From, To>(
  entries: readonly (readonly From[])[],
  change: (entry: From, output: number, input: number) => To,
): To[][] {
  return entries.map((row, i) => row.map((entry, j) => change(entry, i, j)));
}

export function buildEntries<Entry>(
  outputs: number,
  inputs: number,
  entry: (output: number, input: number) => Entry,
): Entry[][] {
  const entries: Entry[][] = [];
  for (let i = 0; i < outputs; i++) {
    const row: Entry[] = [];
    for (let j = 0; j < inputs; j++) row.push(entry(i, j));
    entries.push(row);
  }
  return entries;
}

/** gain·Π(s − zeros)/Π(s − poles), delayed. Complex roots come in exactly conjugate pairs. */
export interface Factored {
  readonly zeros: readonly Complex[];
  readonly poles: readonly Complex[];
  readonly gain: number;
  /** In seconds, or an integer number of samples when the system is discrete. */
  readonly delay: number;
}

type FactoredParts = Omit<Factored, "delay"> & { readonly delay?: number };

/** A transfer matrix that keeps its factors, so that clustered roots are not blurred by coefficients. */
export class ZeroPoleGain extends EntryMatrix<Factored> {
  readonly kind = "zpk";

  constructor(entries: readonly (readonly FactoredParts[])[], dt = 0, names: SignalNames = {}) {
    super(
      mapEntries(entries, (entry) => checkedFactored(entry, dt)),
      dt,
      names,
    );
  }

  /** A SISO system. */
  static of(zeros: readonly Complex[], poles: readonly Complex[], gain: number, dt = 0, delay = 0): ZeroPoleGain {
    return new ZeroPoleGain([[{ zeros, poles, gain, delay }]], dt);
  }
}

function checkedFactored({ zeros, poles, gain, delay = 0 }: FactoredParts, dt: number): Factored {
  if (!Number.isFinite(gain)) {
    throw new SsmError("argument", `the gain must be finite, but is ${formatNumber(gain)}`, "k");
  }
  const pairedZeros = toConjugatePairs(zeros, "zero");
  return {
    zeros: gain === 0 ? [] : pairedZeros,
    poles: toConjugatePairs(poles, "pole"),
    gain,
    delay: checkDelay(delay, dt),
  };
}

/** gain·Π numerators/Π denominators, for factors in conjugate pairs. Only the result must be in the range of doubles. */
export function scaleGain(gain: number, numerators: readonly Complex[], denominators: readonly Complex[]): number {
  const scaled = divideProducts([z.complex(gain), ...numerators], denominators).re;
  if (gain === 0 || (Number.isFinite(scaled) && Math.abs(scaled) > 1e-308)) return scaled;
  throw new SsmError(
    "numeric",
    "the gain of this transfer function leaves the range of numbers; convert it with ss first",
  );
}

/** How far apart, relatively, rounding may have left a root and its partner's conjugate. */
const PAIRING_TOLERANCE = 1e-9;

function toConjugatePairs(roots: readonly Complex[], typeDescription: "zero" | "pole"): Complex[] {
  const throwArgumentError = (root: Complex, problem: string): never => {
    throw new SsmError("argument", `the ${typeDescription} ${formatComplex(root)} ${problem}`, typeDescription[0]);
  };
  const paired: Complex[] = [];
  const waiting: Complex[] = [];
  for (const root of roots) {
    countOperations(16 + waiting.length);
    const size = z.abs(root);
    if (!Number.isFinite(size)) throwArgumentError(root, "is not finite");
    if (Math.abs(root.im) <= 8 * Number.EPSILON * size) {
      paired.push(z.complex(root.re + 0));
      continue;
    }
    const partner = waiting.findIndex((other) => z.distance(other, z.conj(root)) <= PAIRING_TOLERANCE * size);
    if (partner < 0) waiting.push(root);
    else paired.push(...waiting.splice(partner, 1).flatMap((other) => [other, z.conj(other)]));
  }
  if (waiting.length > 0)
    throwArgumentError(waiting[0], `needs its conjugate ${formatComplex(z.conj(waiting[0]))} beside it`);
  return paired.sort(z.compareDescending);
}

export type Factors = Omit<Factored, "delay">;

/** num/den, delayed. Coefficients are as typed, highest power first, without leading zeros; zero is [0]. */
export interface Rational {
  readonly num: readonly number[];
  readonly den: readonly number[];
  /** In seconds, or an integer number of samples when the system is discrete. */
  readonly delay: number;
  /**
   * Present where rounded coefficients would lose the model, as after fast sampling. The factors then define the entry,
   * and `num` and `den` serve only for display. Code that changes `num` or `den` must not copy this field.
   */
  readonly factors?: Factors;
}

type RationalParts = Omit<Rational, "delay"> & { readonly delay?: number };

/** A matrix of ratios of polynomials in s, or in z when `dt` > 0. They may be improper, and nothing is cancelled. */
export class TransferFunction extends EntryMatrix<Rational> {
  readonly kind = "tf";

  constructor(entries: readonly (readonly RationalParts[])[], dt = 0, names: SignalNames = {}) {
    super(
      mapEntries(entries, (entry) => checkRational(entry, dt)),
      dt,
      names,
    );
  }

  /** A SISO system. */
  static of(num: readonly number[], den: readonly number[], dt = 0, delay = 0): TransferFunction {
    return new TransferFunction([[{ num, den, delay }]], dt);
  }
}

function checkRational({ num, den, delay = 0, factors }: RationalParts, dt: number): Rational {
  countOperations(64 + num.length + den.length);
  const entry = {
    num: checkCoefficients(num, "num"),
    den: checkCoefficients(den, "den"),
    delay: checkDelay(delay, dt),
  };
  if (entry.den[0] === 0) throw new SsmError("argument", "the denominator is zero", "den");
  if (!factors) return entry;
  const { zeros, poles, gain } = checkedFactored(factors, dt);
  return { num: entry.num, den: entry.den, delay: entry.delay, factors: { zeros, poles, gain } };
}

function checkCoefficients(polynomial: readonly number[], name: "num" | "den"): readonly number[] {
  const bad = polynomial.find((coefficient) => !Number.isFinite(coefficient));
  if (bad !== undefined) {
    const part = name === "num" ? "numerator" : "denominator";
    throw new SsmError("argument", `the ${part} holds ${formatNumber(bad)}; its coefficients must be finite`, name);
  }
  // The same array keeps its memoized roots.
  if (polynomial[0] && !polynomial.some((coefficient) => Object.is(coefficient, -0))) return polynomial;
  const first = polynomial.findIndex((coefficient) => coefficient !== 0);
  // Adding 0 turns −0 into 0.
  return first < 0 ? [0] : polynomial.slice(first).map((coefficient) => coefficient + 0);
}

/** Scaled so that the denominator starts with 1. */
export function toMonic(entry: Rational): Rational {
  const { num, den } = entry;
  const scaled = (p: readonly number[]): number[] => p.map((coefficient) => coefficient / den[0] + 0);
  return { ...entry, num: scaled(num), den: scaled(den) };
}
