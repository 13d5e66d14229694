// A transfer function whose coefficients vary independently, its arithmetic (which cancels nothing), and its
// Kharitonov systems.
import * as bounds from "../algebra/interval";
import { containsZero, formatBounds, type Bounds } from "../algebra/interval";
import { computeHinfNorm } from "../analysis/norms";
import type { Peak } from "../analysis/peak-gain";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { toTransferFunction } from "../systems/convert";
import { resolveSampleTime } from "../systems/forms/common-form";
import type { LinearSystem } from "../systems/linear-system";
import { checkSampleTime, formatChannels, isSiso } from "../systems/signals";
import { toMonic, TransferFunction } from "../systems/transfer-function";
import type { IntervalPolynomial } from "./interval-polynomial";
import * as ipoly from "./interval-polynomial";

/** Well before this degree, the bounds of a coefficient say nothing about the roots. */
const MAX_DEGREE = 200;

export class IntervalSystem {
  readonly kind = "interval-system";
  /** As written, without leading zeros. */
  readonly num: IntervalPolynomial;
  readonly den: IntervalPolynomial;

  /** @param encloses It was computed in interval arithmetic, so it may hold more than the true combinations. */
  constructor(
    num: IntervalPolynomial,
    den: IntervalPolynomial,
    readonly dt = 0,
    readonly encloses = false,
  ) {
    checkSampleTime(dt);
    this.num = checkCoefficients(num, "num");
    this.den = checkCoefficients(den, "den");
    if (this.order === 0 && containsZero(this.den[0])) {
      if (ipoly.isExactZero(this.den[0])) throw new SsmError("argument", "the denominator is zero", "den");
      throw new SsmError("numeric", `the divisor ${formatBounds(this.den[0])} contains zero`, "den");
    }
  }

  /** A system without intervals takes part with a monic denominator, as `num` and `den` give it. */
  static of(system: LinearSystem): IntervalSystem {
    if (!isSiso(system)) {
      const problem = `an interval system must be SISO, but this system has ${formatChannels(system)}`;
      throw new SsmError("shape", `${problem}; choose a channel, as in G(1, 1)`);
    }
    const { num, den, delay } = toMonic(toTransferFunction(system).entries[0][0]);
    if (delay > 0 && system.dt === 0) {
      throw new SsmError("argument", "an interval system cannot hold a delay; replace it first, as in pade(G, 3)");
    }
    const lag = new Array<number>(checkDegree(delay)).fill(0);
    return new IntervalSystem(ipoly.toExactIntervals(num), ipoly.toExactIntervals([...den, ...lag]), system.dt);
  }

  static gain(value: Bounds): IntervalSystem {
    return new IntervalSystem([value], [[1, 1]]);
  }

  get order(): number {
    return this.den.length - 1;
  }

  get isProper(): boolean {
    return this.num.length <= this.den.length;
  }

  /** The ordinary system with every coefficient at that value. */
  at(member: "lower" | "mid" | "upper"): TransferFunction {
    const select = { lower: ipoly.getLowerBounds, mid: ipoly.getMidpoints, upper: ipoly.getUpperBounds }[member];
    return TransferFunction.of(select(this.num), select(this.den), this.dt);
  }
}

export const isIntervalSystem = (value: unknown): value is IntervalSystem => value instanceof IntervalSystem;

function checkDegree(degree: number): number {
  if (degree <= MAX_DEGREE) return degree;
  throw new SsmError("limit", `an interval system has a degree of at most ${MAX_DEGREE}, not ${formatNumber(degree)}`);
}

function checkCoefficients(p: IntervalPolynomial, name: "num" | "den"): IntervalPolynomial {
  const nonFinite = p.find((coefficient) => !coefficient.every(Number.isFinite));
  if (nonFinite) {
    const part = name === "num" ? "numerator" : "denominator";
    throw new SsmError(
      "argument",
      `the ${part} holds ${formatBounds(nonFinite)}; its coefficients must be finite`,
      name,
    );
  }
  // Adding 0 turns −0 into 0.
  const trimmed = ipoly.trim(p).map(([low, high]): Bounds => [low + 0, high + 0]);
  checkDegree(trimmed.length - 1);
  return trimmed;
}

function createCombinedSystem(
  parts: readonly IntervalSystem[],
  num: IntervalPolynomial,
  den: IntervalPolynomial,
): IntervalSystem {
  const dynamic = parts.filter((part) => part.num.length + part.den.length > 2);
  return new IntervalSystem(num, den, resolveSampleTime(parts, dynamic), true);
}

export const negate = ({ num, den, dt, encloses }: IntervalSystem): IntervalSystem =>
  new IntervalSystem(ipoly.negate(num), den, dt, encloses);

export function invert({ num, den, dt, encloses }: IntervalSystem): IntervalSystem {
  if (!ipoly.containsZeroPolynomial(num)) return new IntervalSystem(den, num, dt, encloses);
  const divisor = num.length === 1 ? `the divisor ${formatBounds(num[0])}` : "the family to divide by";
  throw new SsmError("numeric", `${divisor} contains zero`);
}

export const multiply = (G: IntervalSystem, H: IntervalSystem): IntervalSystem =>
  createCombinedSystem([G, H], ipoly.multiply(G.num, H.num), ipoly.multiply(G.den, H.den));

export const divide = (G: IntervalSystem, H: IntervalSystem): IntervalSystem => multiply(G, invert(H));

export function add(G: IntervalSystem, H: IntervalSystem): IntervalSystem {
  const num = ipoly.add(ipoly.multiply(G.num, H.den), ipoly.multiply(H.num, G.den));
  return createCombinedSystem([G, H], num, ipoly.multiply(G.den, H.den));
}

export const subtract = (G: IntervalSystem, H: IntervalSystem): IntervalSystem => add(G, negate(H));

export function power(G: IntervalSystem, exponent: number): IntervalSystem {
  if (!Number.isInteger(exponent)) {
    const problem = `an interval system can be raised only to an integer power, but this one is ${formatNumber(exponent)}`;
    throw new SsmError("argument", problem);
  }
  if (exponent < 0) return invert(power(G, -exponent));
  checkDegree(exponent * Math.max(1, G.order, G.num.length - 1));
  if (exponent === 0) return new IntervalSystem([[1, 1]], [[1, 1]], G.dt);
  return new Array<IntervalSystem>(exponent).fill(G).reduce(multiply);
}

/** N_G·D_H / (D_G·D_H − sign·N_G·N_H) */
export function feedback(G: IntervalSystem, H: IntervalSystem, sign = -1): IntervalSystem {
  const loop = ipoly.multiply(G.num, H.num);
  const den = ipoly.add(ipoly.multiply(G.den, H.den), sign > 0 ? ipoly.negate(loop) : loop);
  return createCombinedSystem([G, H], ipoly.multiply(G.num, H.den), den);
}

/** N(0)/D(0), or N(1)/D(1) in discrete time. Factors of s that both have in every member cancel. */
export function dcGain({ num, den, dt }: IntervalSystem): Bounds {
  const shared = dt > 0 ? 0 : Math.min(ipoly.countRootsAtOrigin(num), ipoly.countRootsAtOrigin(den));
  const point = dt > 0 ? 1 : 0;
  const [numerator, denominator] = [num, den].map((p) => ipoly.evaluate(p.slice(0, p.length - shared), [point, point]));
  if (!containsZero(denominator)) return bounds.divide(numerator, denominator);
  const divisor = `the denominator at ${dt > 0 ? "z = 1" : "s = 0"}, ${formatBounds(denominator)}, contains zero`;
  throw new SsmError("numeric", `the DC gain has no bounds: ${divisor}`, "G");
}

// The four polynomials that decide a family in continuous time (Kharitonov, 1978), and the 16 systems made of them.

/** The bound that the coefficients of s⁰, s¹, s², s³ take, and so on with period 4: 0 the lower, 1 the upper. */
const PATTERNS = [
  [0, 0, 1, 1],
  [0, 1, 1, 0],
  [1, 0, 0, 1],
  [1, 1, 0, 0],
] as const;

/** The four polynomials that decide the stability of `p` in continuous time (Kharitonov, 1978). */
export function createKharitonovPolynomials(p: IntervalPolynomial): number[][] {
  return PATTERNS.map((pattern) => p.map((ends, k) => ends[pattern[(p.length - 1 - k) % 4]]));
}

/** Entry 4i + j is numerator i over denominator j. Equal ones are one object, so they share their factorisations. */
export const getKharitonovSystems = memoize(({ num, den, dt }: IntervalSystem): TransferFunction[] => {
  const systemCache = new Map<string, TransferFunction>();
  return createKharitonovPolynomials(num).flatMap((numerator) =>
    createKharitonovPolynomials(den).map((denominator) => {
      const key = `${numerator}/${denominator}`;
      const system = systemCache.get(key) ?? TransferFunction.of(numerator, denominator, dt);
      systemCache.set(key, system);
      return system;
    }),
  );
});

export function checkContinuous({ dt }: IntervalSystem, functionName: string): void {
  if (dt === 0) return;
  const problem = `${functionName} needs a continuous interval system, as Kharitonov's theorem fails in discrete time`;
  throw new SsmError("argument", `${problem}; stable, dcgain and the plots work, and .mid is a transfer function`, "G");
}

/** The highest peak gain of a stable continuous family is that of one of the 16 (Mori and Barnett, 1988). */
export function computeWorstCasePeak(G: IntervalSystem): Peak {
  return getKharitonovSystems(G)
    .map(computeHinfNorm)
    .reduce((highest, peak) => (peak.gain > highest.gain ? peak : highest));
}
