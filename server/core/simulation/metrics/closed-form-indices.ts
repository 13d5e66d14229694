// Integral performance indices in closed form, from partial fractions or the Routh table, for searches that evaluate
// thousands of them.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { countOperations } from "../../base/execution-context";
import type { Rational } from "../../systems/transfer-function";
import type { PerformanceIndex } from "./performance-indices";
import * as poly from "../../polynomial/polynomial";

/** The signal Re(weight·exp(pole·t)). Of a conjugate pair only the upper pole is kept, with twice its residue. */
interface Term {
  readonly pole: Complex;
  readonly weight: Complex;
}

export interface StepModes {
  readonly final: number;
  readonly terms: readonly Term[];
}

/** Terms this much larger than the response cancel, as those of crowded poles do, and leave too few digits. */
const MAX_CANCELLATION_RATIO = 1e4;
/** A term below this fraction of the final value no longer sets the step. */
const TERM_DROP_TOLERANCE = 1e-8;
/** The longest step near a zero, in radians of the fastest term. */
const RESOLUTION = 0.5;
const MAX_STEPS = 5000;

/** The step response of a stable system with these poles. A repeated pole gives weights that are not finite. */
export function computeStepModes({ num, den }: Rational, poles: readonly Complex[]): StepModes {
  const terms = poles.flatMap((pole, k) => {
    if (pole.im < 0) return [];
    let derivative = z.scale(pole, den[0] / (pole.im > 0 ? 2 : 1));
    for (let j = 0; j < poles.length; j++) if (j !== k) derivative = z.multiply(derivative, z.subtract(pole, poles[j]));
    return [{ pole, weight: z.divide(poly.evaluateComplex(num, pole), derivative) }];
  });
  return { final: num[num.length - 1] / den[den.length - 1], terms };
}

/**
 * An index of the difference of two step responses, whose final values must be equal if `end` is infinite.
 * It is `undefined` where poles are too crowded for partial fractions.
 */
export function computeModalIndex(
  first: StepModes,
  second: StepModes,
  index: PerformanceIndex,
  end: number,
): number | undefined {
  const terms = [...first.terms, ...second.terms.map(({ pole, weight }) => ({ pole, weight: z.scale(weight, -1) }))];
  const final = Math.max(Math.abs(first.final), Math.abs(second.final));
  if (!(sumWeightMagnitudes(terms) <= MAX_CANCELLATION_RATIO * final)) return undefined;
  const offset = end < Infinity ? first.final - second.final : 0;
  const error = offset === 0 ? terms : [...terms, { pole: z.complex(0), weight: z.complex(offset) }];
  const timed = index === "itae" || index === "itse";
  if (index === "iae" || index === "itae") return integrateAbsolute(error, timed, end, TERM_DROP_TOLERANCE * final);
  return Math.max(0, integrateTerms(squareTerms(error), timed, end));
}

const sumWeightMagnitudes = (terms: readonly Term[]): number =>
  terms.reduce((sum, { weight }) => sum + z.abs(weight), 0);

/** Re a·Re b = Re(ab + ab̄)/2 */
function squareTerms(terms: readonly Term[]): Term[] {
  return terms.flatMap((a, i) =>
    terms.slice(i).flatMap((b, j) => {
      const weight = z.scale(a.weight, j === 0 ? 0.5 : 1);
      return [
        { pole: z.add(a.pole, b.pole), weight: z.multiply(weight, b.weight) },
        { pole: z.add(a.pole, z.conj(b.pole)), weight: z.multiply(weight, z.conj(b.weight)) },
      ];
    }),
  );
}

/** ∫e, or ∫t·e, from 0 to `end`. */
function integrateTerms(terms: readonly Term[], timed: boolean, end: number): number {
  return terms.reduce(
    (sum, { pole, weight }) => sum + z.multiply(weight, integrateExponential(pole, timed, end)).re,
    0,
  );
}

function integrateExponential(p: Complex, timed: boolean, end: number): Complex {
  const one = z.complex(1);
  if (end === Infinity) return z.divide(one, timed ? z.multiply(p, p) : z.scale(p, -1));
  const x = z.scale(p, end);
  if (Math.abs(x.re) + Math.abs(x.im) < 1e-3) {
    // The formulas below cancel here, so three terms of their series stand in.
    const k = timed ? 2 : 1;
    return z.scale(poly.evaluateComplex([0.5 / (k + 2), 1 / (k + 1), 1 / k], x), end ** k);
  }
  const growth = z.exp(x);
  const unweighted = z.divide(z.subtract(growth, one), p);
  return timed ? z.divide(z.subtract(z.scale(growth, end), unweighted), p) : unweighted;
}

/** Exact between the zeros of e. */
function integrateAbsolute(terms: readonly Term[], timed: boolean, end: number, floor: number): number {
  const { zeros, reached } = findSignChanges(createSampler(terms, floor), end);
  const areas = [...zeros, reached].map((t) => integrateTerms(terms, timed, t));
  const followed = areas.reduce((sum, area, k) => sum + Math.abs(area - (areas[k - 1] ?? 0)), 0);
  if (reached === end) return followed;
  // What rings on after thousands of swings is taken at the mean of its envelope.
  const envelope = terms.map(({ pole, weight }) => ({
    pole: z.complex(pole.re),
    weight: z.complex(z.abs(weight) * (pole.im > 0 ? 2 / Math.PI : 1)),
  }));
  return followed + integrateTerms(envelope, timed, end) - integrateTerms(envelope, timed, reached);
}

interface Sample {
  readonly t: number;
  readonly value: number;
  readonly derivative: number;
  /** How far on the next sample may be; infinite once the sign cannot change again. */
  readonly stride: number;
}

function createSampler(terms: readonly Term[], floor: number): (t: number) => Sample {
  const [sizes, speeds] = [terms.map(({ weight }) => z.abs(weight)), terms.map(({ pole }) => z.abs(pole))];
  return (t) => {
    let [value, derivative, steepest, fastest] = [0, 0, 0, 0];
    for (let k = 0; k < terms.length; k++) {
      const { pole, weight } = terms[k];
      const decay = Math.exp(pole.re * t);
      if (sizes[k] * decay <= floor * TERM_DROP_TOLERANCE) continue;
      const now = z.multiply(weight, pole.im === 0 ? z.complex(decay) : z.polar(decay, pole.im * t));
      value += now.re;
      derivative += now.re * pole.re - now.im * pole.im;
      steepest += sizes[k] * decay * speeds[k];
      if (sizes[k] * decay > floor) fastest = Math.max(fastest, speeds[k]);
    }
    // Both responses start alike, so zeros crowd near t = 0 and the steps start short.
    const step = Math.min(RESOLUTION / fastest, t + RESOLUTION / fastest / 64);
    return { t, value, derivative, stride: Math.max(step, Math.abs(value) / steepest || 0) };
  };
}

function findSignChanges(at: (t: number) => Sample, end: number): { zeros: number[]; reached: number } {
  const zeros: number[] = [];
  let last = at(0);
  for (let steps = 0; last.t < end && last.stride < Infinity; steps++) {
    if (steps === MAX_STEPS) return { zeros, reached: last.t };
    const next = at(Math.min(end, last.t + last.stride));
    if (last.value * next.value < 0) zeros.push(findZeroCrossing(last, next, at));
    else if (last.value * last.derivative < 0 && next.value * next.derivative > 0) {
      // It turns back between the samples, perhaps after a short crossing.
      const turn = at(last.t + ((next.t - last.t) * last.derivative) / (last.derivative - next.derivative));
      if (last.value * turn.value < 0) zeros.push(findZeroCrossing(last, turn, at), findZeroCrossing(turn, next, at));
    }
    last = next;
  }
  return { zeros, reached: end };
}

/** Newton's method within a bracket. The integral depends on a zero only to second order, so few steps do. */
function findZeroCrossing(before: Sample, after: Sample, at: (t: number) => Sample): number {
  const enough = 1e-3 * (after.t - before.t);
  let [low, high] = [before.t, after.t];
  let t = low + ((high - low) * before.value) / (before.value - after.value);
  while (high - low > enough) {
    const { value, derivative } = at(t);
    if (value * before.value > 0) low = t;
    else high = t;
    const newton = t - value / derivative;
    if (Math.abs(newton - t) <= enough) return Math.min(high, Math.max(low, newton));
    t = low < newton && newton < high ? newton : (low + high) / 2;
  }
  return t;
}

/** A Routh entry that has lost more than this fraction of its terms' size leaves too few digits. */
const CANCELLATION_TOLERANCE = 1e-5;

/**
 * ∫h² over t > 0, where h has the strictly proper transform num/den, by Åström's recursion on the Routh table
 * ("Introduction to Stochastic Control Theory", 1970). It is `undefined` unless den is clearly stable.
 */
export function integrateSquaredImpulse(
  num: poly.Polynomial,
  den: poly.Polynomial,
  cancelled = CANCELLATION_TOLERANCE,
): number | undefined {
  const a = poly.scale(den, Math.sign(den[0]));
  const b = poly.pad(num, den.length - 1);
  let sum = 0;
  for (let k = 0; k < b.length; k++) {
    countOperations(a.length);
    if (!(a[k + 1] > 0)) return undefined;
    const [alpha, beta] = [a[k] / a[k + 1], b[k] / a[k + 1]];
    sum += beta ** 2 / (2 * alpha);
    for (let i = k + 2; i + 1 < a.length; i += 2) {
      const before = a[i];
      a[i] -= alpha * a[i + 1];
      b[i] -= beta * a[i + 1];
      if (a[i] < cancelled * before) return undefined;
    }
  }
  return Number.isFinite(sum) ? sum : undefined;
}

/** The numerator of (G(s) − G(0))/s, whose impulse response is the transient of G's step response. */
export function computeTransientNumerator({ num, den }: Rational): number[] {
  return poly.subtract(num, poly.scale(den, num[num.length - 1] / den[den.length - 1])).slice(0, -1);
}
