// Integral performance indices of the difference between two systems' step or impulse responses, channel by channel.
import * as z from "../../base/complex";
import { getChannels } from "../../analysis/channels";
import { computeDcGain } from "../../analysis/dc-gain";
import { getSurrogateModel } from "../../analysis/large/gramians";
import { getSchurForm, subtractRealizations } from "../../analysis/split";
import { isStable } from "../../analysis/stability";
import { SsmError } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatNumber, formatSize } from "../../base/format";
import { lazy } from "../../base/memo";
import { getBlock } from "../../dense/blocks";
import { isZeroMatrix, minus, shiftDiagonal } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { solveLyapunovFactor } from "../../dense/lyapunov";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import { getFrequencyFeatures } from "../../frequency/break-frequencies";
import { evaluateTransferMatrix } from "../../frequency/response";
import { hasDelay, isStatic, isTransferFunction, type LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getRealization, isProper } from "../../systems/realize";
import { isSiso } from "../../systems/signals";
import { getDelayFreeForm } from "../delay-free-form";
import { getDelayedLoop } from "../delay/delayed-loop";
import { createConstantSegment, getSegmentEnd, mapSegments, subtractSegments } from "../dense-output";
import { createFreeResponseSystem, createUnitResponseSystem, type Excitation } from "../free-response";
import { computeTransientNumerator, integrateSquaredImpulse } from "./closed-form-indices";
import {
  createUniformIntegrals,
  generateChannelSegments,
  generateFreeSegments,
  integrateSegments,
  sumSegments,
  type ErrorIntegrals,
} from "./segment-integrals";
import * as poly from "../../polynomial/polynomial";

export type PerformanceIndex = keyof ErrorIntegrals;

export interface PerformanceIndexOptions {
  readonly end: number;
  readonly excitation: Excitation;
  /** Whether each step response is measured from its own final value. */
  readonly transient: boolean;
}

/** An index of one channel, or of all as an outputs × inputs matrix. Work is shared between the four. */
export type PerformanceIndices<T> = (index: PerformanceIndex) => T;

/** Final values this close, relative to the gains, count as equal. */
const GAIN_TOLERANCE = 1e-8;

export function computePerformanceIndices(
  original: LinearSystem,
  other: LinearSystem,
  options: PerformanceIndexOptions,
): PerformanceIndices<Matrix> {
  const [G, R] = [getSurrogateModel(original), getSurrogateModel(other)];
  const dt = checkComparable(G, R);
  const general = lazy((): PerformanceIndices<number>[] => {
    const [originals, others] = [getChannels(G), getChannels(R)];
    if (options.excitation === "impulse" && dt === 0) originals.forEach((g, c) => checkEqualFeedthrough(g, others[c]));
    const needsFinals = options.end === Infinity || (options.transient && options.excitation === "step");
    const unstable = needsFinals ? [G, R].findIndex((system) => !isStable(system)) : -1;
    if (unstable < 0) return originals.map((g, c) => computeChannelIndices(g, others[c], dt, options));
    const problem = `the ${unstable === 0 ? "first" : "second"} system is not stable`;
    if (options.end < Infinity) {
      throw new SsmError("argument", `transient=true needs final values, but ${problem}`, "transient");
    }
    emitWarning("unstable", `${problem}, so the integral diverges; give t_final= for a finite horizon`);
    return originals.map(() => () => Infinity);
  });
  return (index) => {
    const quick = index === "ise" ? computeLowOrderIse(G, R, options) : undefined;
    if (quick !== undefined) return Matrix.scalar(quick);
    return new Matrix(
      G.outputs,
      G.inputs,
      Float64Array.from(general(), (indices) => indices(index)),
    );
  };
}

/** The common sample time. */
function checkComparable(G: LinearSystem, R: LinearSystem): number {
  const size = ({ outputs, inputs }: LinearSystem): string => formatSize({ rows: outputs, cols: inputs });
  if (size(G) !== size(R)) throw new SsmError("shape", `G is ${size(G)} but R is ${size(R)}`, "R");
  for (const [name, system] of Object.entries({ G, R })) {
    if (!isProper(system)) throw new SsmError("argument", `${name} is improper, so its response holds impulses`, name);
  }
  if (isStatic(R)) return G.dt;
  if (isStatic(G)) return R.dt;
  if (Math.abs(G.dt - R.dt) <= 1e-12 * G.dt) return G.dt;
  const [first, second] = [G.dt, R.dt].map((dt) => (dt > 0 ? formatNumber(dt) : "0 (continuous)"));
  throw new SsmError("argument", `sample times ${first} and ${second} differ; use c2d or d2d on one system`, "R");
}

/** What passes an impulse straight on, and when. A loop that recirculates it has no one gain, and gives NaN. */
function getDelayedFeedthrough(channel: LinearSystem): { gain: number; delay: number } {
  const form = getDelayFreeForm(channel);
  if (form) return { gain: form.realization.D.data[0], delay: form.delays[0] };
  const { D } = getDelayedLoop(channel).core;
  let pathGains = getBlock(D, 1, D.rows, 0, 1);
  for (let k = 1; k < D.rows; k++, pathGains = times(getBlock(D, 1, D.rows, 1, D.cols), pathGains)) {
    if (!isZeroMatrix(times(getBlock(D, 0, 1, 1, D.cols), pathGains))) return { gain: NaN, delay: 0 };
  }
  return { gain: D.data[0], delay: 0 };
}

function checkEqualFeedthrough(g: LinearSystem, r: LinearSystem): void {
  const [a, b] = [getDelayedFeedthrough(g), getDelayedFeedthrough(r)];
  if (g === r || (Math.abs(a.gain - b.gain) <= 1e-12 * Math.abs(a.gain) && (a.gain === 0 || a.delay === b.delay)))
    return;
  const gains =
    a.gain === b.gain || Number.isNaN(a.gain + b.gain)
      ? "in their delays"
      : `(${formatNumber(a.gain)} and ${formatNumber(b.gain)})`;
  throw new SsmError(
    "argument",
    `the feedthroughs differ ${gains}, so the error holds an impulse; use input="step"`,
    "input",
  );
}

function computeChannelIndices(
  g: LinearSystem,
  r: LinearSystem,
  dt: number,
  options: PerformanceIndexOptions,
): PerformanceIndices<number> {
  const { end, excitation } = options;
  const fromFinals = excitation === "step" && (end === Infinity || options.transient);
  const finals = [g, r].map((system) => (fromFinals ? computeDcGain(system).data[0] : 0));
  if (!options.transient && !areGainsEqual(g, finals)) {
    const digits = [4, 6, 8, 10].find(
      (displayed) => formatNumber(finals[0], displayed) !== formatNumber(finals[1], displayed),
    );
    const values = finals.map((final) => formatNumber(final, digits)).join(" and ");
    emitWarning(
      "not-converged",
      `the final values differ (${values}), so the integral diverges; give t_final= or transient=true`,
      [{ title: "Compare the transients only", options: { transient: "true" } }],
    );
    return () => Infinity;
  }
  if (dt > 0 || !(hasDelay(g) || hasDelay(r))) {
    return computeRationalIndices(
      { ...subtractRealizations(getRealization(g), getRealization(r)), dt },
      excitation,
      fromFinals,
      end,
    );
  }
  const integrals = lazy(() => integrateDelayedError([g, r], finals, options));
  return (index) => integrals()[index];
}

/** Each response is followed on its own, less its entry of `finals`. */
function integrateDelayedError(
  pair: readonly LinearSystem[],
  finals: readonly number[],
  { end, excitation }: PerformanceIndexOptions,
): ErrorIntegrals {
  const curves = pair.map((system, k) => [
    ...mapSegments(generateChannelSegments(system, excitation, end), (y) => y - finals[k]),
  ]);
  const ends = curves.map((segments) => getSegmentEnd(segments[segments.length - 1]));
  // A response stops early when it has overflowed, or, on an endless horizon, when it has settled.
  if (end < Infinity && Math.min(...ends) < end * (1 - 1e-9)) return createUniformIntegrals(Infinity);
  const [first, second] = curves.map((segments, k) => [
    ...segments,
    createConstantSegment(ends[k], 2 * Math.max(...ends), 0),
  ]);
  return integrateSegments(subtractSegments(first, second), end);
}

/** Two gains that are both near 0 are judged against the gain at the slowest corner. */
function areGainsEqual(g: LinearSystem, [a, b]: readonly number[]): boolean {
  if (Math.abs(a - b) <= GAIN_TOLERANCE * Math.max(Math.abs(a), Math.abs(b))) return true;
  const slowest = getFrequencyFeatures(g).band?.[0] ?? 1;
  const [typical] = evaluateTransferMatrix(g, [z.complex(g.dt > 0 ? Math.exp(Math.min(1, slowest * g.dt)) : slowest)]);
  return Math.abs(a - b) <= GAIN_TOLERANCE * z.abs(typical.get(0, 0));
}

/** @param decaying Whether the step error is taken without its final value. It is then c·exp(At)·A⁻¹b. */
export function computeRationalIndices(
  error: Realization,
  excitation: Excitation,
  decaying: boolean,
  end: number,
): PerformanceIndices<number> {
  const { A, B, C, D, dt } = error;
  const start = decaying && A.rows > 0 ? lu(shiftDiagonal(A, dt > 0 ? -1 : 0)).solve(B) : B;
  const integrals = lazy(() => {
    const segments = generateFreeSegments(
      error,
      decaying ? createFreeResponseSystem(error, start) : createUnitResponseSystem(error, excitation),
      end,
    );
    return dt > 0 ? sumSegments(segments, end, dt) : integrateSegments(segments, end);
  });
  if (end < Infinity) return (index) => integrals()[index];
  // With AP + PAᵀ + x₀x₀ᵀ = 0 and AQ + QAᵀ + P = 0, ∫e² = cPcᵀ and ∫t·e² = cQcᵀ. Factors keep a small error's digits.
  const factor = (right: Matrix): Matrix =>
    A.rows > 0 ? solveLyapunovFactor(getSchurForm(error), right, { discrete: dt > 0 }) : right;
  const energy = (Z: Matrix): number => frobeniusNorm(times(C, Z)) ** 2;
  const P = lazy(() => factor(start));
  // A discrete impulse response starts with D, and its state a sample later.
  const late = dt > 0 && !decaying;
  return (index) => {
    if (index === "ise") return (dt || 1) * (energy(P()) + (late ? D.data[0] ** 2 : 0));
    if (index === "itse") return (dt || 1) ** 2 * energy(factor(dt > 0 && !late ? times(A, P()) : P()));
    return integrals()[index];
  };
}

/** The combined order up to which coefficients are accurate enough for `computeLowOrderIse`. */
const SMALL_ORDER = 12;

/** The step ISE of two small transfer functions in O(n²), for searches. `undefined` leaves it to the general method. */
function computeLowOrderIse(
  G: LinearSystem,
  R: LinearSystem,
  { end, excitation, transient }: PerformanceIndexOptions,
): number | undefined {
  if (!isTransferFunction(G) || !isTransferFunction(R) || !isSiso(G) || G.dt > 0 || R.dt > 0) return undefined;
  const [g, r] = [G.entries[0][0], R.entries[0][0]];
  if (end < Infinity || excitation !== "step" || g.delay + r.delay > 0) return undefined;
  if (g.den.length + r.den.length - 2 > SMALL_ORDER || g.factors || r.factors) return undefined;
  const [a, b] = [g, r].map(({ num, den }) => num[num.length - 1] / den[den.length - 1]);
  if (!transient && !(Math.abs(a - b) <= GAIN_TOLERANCE * Math.abs(a))) return undefined;
  const num = poly.subtract(
    poly.multiply(computeTransientNumerator(g), r.den),
    poly.multiply(computeTransientNumerator(r), g.den),
  );
  return integrateSquaredImpulse(num, poly.multiply(g.den, r.den));
}

/** G(0) − R(0), which means something only when both are stable. */
export function computeDcError(G: LinearSystem, R: LinearSystem): Matrix {
  if (isStable(G) && isStable(R)) return minus(computeDcGain(G), computeDcGain(R));
  throw new SsmError("argument", "dc_error is the difference of the final values, so both systems must be stable");
}

/** Σ∫g² over the channels of a continuous system with internal delays, by quadrature along its simulated impulse response. */
export function computeDelayedImpulseEnergy(system: LinearSystem): number {
  const settles = isProper(system) && isStable(system);
  const energy = (channel: LinearSystem): number =>
    settles && getDelayedFeedthrough(channel).gain === 0
      ? integrateSegments(generateChannelSegments(channel, "impulse", Infinity), Infinity).ise
      : Infinity;
  return getChannels(system).reduce((sum, channel) => sum + energy(channel), 0);
}
