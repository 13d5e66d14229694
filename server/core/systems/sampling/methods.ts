// The ways between continuous and discrete time.
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatMode, formatNumber } from "../../base/format";
import { findRootCluster } from "../factorize";
import type { Substitution } from "../substitute";
import { scaleGain, type Factored } from "../transfer-function";
import * as z from "../../base/complex";

/** Exact at the samples for inputs of one shape: steps, straight lines between samples, or impulses. */
export type Hold = "zoh" | "foh" | "impulse";
export type SamplingMethod = Hold | "tustin" | "euler" | "backward" | "matched";

export interface SamplingOptions {
  /** "zoh" by default, or "tustin" with `prewarp`. */
  readonly method?: SamplingMethod;
  /** The frequency in rad/s at which Tustin's rule is exact. */
  readonly prewarp?: number;
}

export type SamplingRule =
  | { readonly family: "hold"; readonly hold: Hold }
  | { readonly family: "substitution"; readonly s: Substitution }
  | { readonly family: "matched" };

/**
 * The discretization rule for the sample time `dt`. The default is "zoh", or "tustin" with `prewarp`.
 *
 * @throws SsmError if `prewarp` is set for another method, or is not below the Nyquist frequency.
 */
export function getSamplingRule(
  { prewarp, method = prewarp ? "tustin" : "zoh" }: SamplingOptions,
  dt: number,
): SamplingRule {
  if (prewarp && method !== "tustin") {
    throw new SsmError("argument", `prewarp belongs to the method "tustin", but the method is "${method}"`, "prewarp");
  }
  if (prewarp && prewarp * dt >= Math.PI) {
    const nyquist = `the Nyquist frequency ${formatNumber(Math.PI / dt)} rad/s`;
    throw new SsmError("argument", `prewarp must be below ${nyquist}, but is ${formatNumber(prewarp)}`, "prewarp");
  }
  const difference = (c: number, d: number): SamplingRule => ({ family: "substitution", s: { a: 1, b: -1, c, d } });
  const half = prewarp ? Math.tan((prewarp * dt) / 2) / prewarp : dt / 2;
  switch (method) {
    case "tustin":
      return difference(half, half);
    case "euler":
      return difference(0, dt);
    case "backward":
      return difference(dt, 0);
    case "matched":
      return { family: "matched" };
    default:
      return { family: "hold", hold: method };
  }
}

/** Fractions of a sample closer than this are the same instant: 0.3/0.1 is not quite 3. */
export const SAMPLE_FRACTION_TOLERANCE = 1e-9;

export function toSampleCount(delay: number, dt: number): { whole: number; fraction: number } {
  const samples = delay / dt;
  const nearest = Math.round(samples);
  if (Math.abs(samples - nearest) <= SAMPLE_FRACTION_TOLERANCE * Math.max(1, nearest))
    return { whole: nearest, fraction: 0 };
  return { whole: Math.floor(samples), fraction: samples - Math.floor(samples) };
}

export function createImproperHoldError(hold: Hold): SsmError {
  return new SsmError(
    "argument",
    `"${hold}" needs a proper system, as an improper one answers a held input with impulses; ` +
      'use method="tustin" or "backward", or add a fast pole',
    "method",
  );
}

// Matching poles and zeros by z = e^(s·dt).

export function toDiscreteRoot(root: Complex, dt: number): Complex {
  const image = z.exp(z.scale(root, dt));
  if (Number.isFinite(z.abs(image))) return image;
  const problem = `the root at ${formatMode(root)} grows beyond the range of numbers in one sample of ${formatNumber(dt)} s`;
  throw new SsmError("numeric", `${problem}; sample faster`, "dt");
}

export function toContinuousRoot(root: Complex, dt: number, typeDescription: "pole" | "zero"): Complex {
  if (root.im !== 0 || root.re > 0) return z.scale(z.log(root), 1 / dt);
  throw new SsmError(
    "numeric",
    `the ${typeDescription} at z = ${formatMode(root)} is not e^(s*dt) for any real s, so no continuous system of this order ` +
      'samples to it; use method="tustin"',
  );
}

/** The factors of Π (z − e^(r·dt))/(s − r) as s → 0. A root at the origin gives dt, so the asymptote matches where the gain cannot. */
function getDcRatios(roots: readonly Complex[], dt: number): Complex[] {
  return roots.map((root) => {
    const { re, im } = z.scale(root, dt);
    if (re === 0 && im === 0) return z.complex(dt);
    const expMinusOne = z.complex(
      Math.expm1(re) * Math.cos(im) - 2 * Math.sin(im / 2) ** 2,
      Math.exp(re) * Math.sin(im),
    );
    if (z.abs(expMinusOne) > 1e-12 * Math.min(1, Math.abs(im))) return z.divide(expMinusOne, root);
    throw new SsmError(
      "numeric",
      `the root at ${formatMode(root)} lies on a multiple of the sampling frequency; change dt`,
    );
  });
}

/** All zeros at infinity but one go to z = −1, which leaves the one sample of delay that a computer needs. */
export function discretizeMatched({ zeros, poles, gain }: Factored, dt: number): Factored {
  const atNyquist = new Array<Complex>(Math.max(0, poles.length - zeros.length - 1)).fill(z.complex(-1));
  return {
    zeros: [...zeros.map((zero) => toDiscreteRoot(zero, dt)), ...atNyquist],
    poles: poles.map((pole) => toDiscreteRoot(pole, dt)),
    gain: scaleGain(gain, getDcRatios(poles, dt), [...getDcRatios(zeros, dt), ...atNyquist.map(() => z.complex(2))]),
    delay: 0,
  };
}

export function undiscretizeMatched(entry: Factored, dt: number): Factored {
  const atNyquist = findRootCluster(z.complex(-1), entry.zeros, 1e-7);
  const zeros = entry.zeros
    .filter((zero) => !atNyquist.includes(zero))
    .map((zero) => toContinuousRoot(zero, dt, "zero"));
  const poles = entry.poles.map((pole) => toContinuousRoot(pole, dt, "pole"));
  const gain = scaleGain(
    entry.gain,
    [...getDcRatios(zeros, dt), ...atNyquist.map(() => z.complex(2))],
    getDcRatios(poles, dt),
  );
  return { zeros, poles, gain, delay: 0 };
}
