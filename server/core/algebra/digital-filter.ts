// Operations on sampled signals: recursive filtering, correlation and phase unwrapping.
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { ComplexMatrix, Matrix, type Dense } from "../dense/matrix";
import { computeFft, roundUpToPowerOfTwo } from "./fft";

/** b(z⁻¹)/a(z⁻¹), with both of the same length and a[0] = 1. */
export interface DigitalFilter {
  readonly b: Float64Array;
  readonly a: Float64Array;
}

/** @throws SsmError if `a[0]` is 0 or `b` is empty. */
export function createDigitalFilter(b: readonly number[], a: readonly number[]): DigitalFilter {
  if (!a[0]) throw new SsmError("argument", "a(1) must be nonzero", "a");
  if (b.length === 0) throw new SsmError("shape", "b must have at least one coefficient", "b");
  const length = Math.max(a.length, b.length);
  const normalize = (p: readonly number[]): Float64Array => Float64Array.from({ length }, (_, k) => (p[k] ?? 0) / a[0]);
  return { b: normalize(b), a: normalize(a) };
}

/** Filters `signal` in place, in the transposed direct form II. `state` has one entry less than `b`, and is updated. */
export function applyFilter({ b, a }: DigitalFilter, signal: Float64Array, state: Float64Array): void {
  const order = state.length;
  // Without feedback, a NaN or Inf must leave the state again, which 0·y would prevent.
  const isRecursive = a.some((coefficient, k) => k > 0 && coefficient !== 0);
  for (let n = 0; n < signal.length; n++) {
    if (n % 256 === 0) countOperations(256 * (order + 1));
    const x = signal[n];
    const y = (signal[n] = b[0] * x + (order > 0 ? state[0] : 0));
    const feedback = isRecursive ? y : 0;
    for (let k = 1; k < order; k++) state[k - 1] = state[k] + b[k] * x - a[k] * feedback;
    if (order > 0) state[order - 1] = b[order] * x - a[order] * feedback;
  }
}

/** The state after a constant input of 1; zeros if the filter integrates. */
function computeSteadyState({ b, a }: DigitalFilter): Float64Array {
  const sum = (p: Float64Array): number => p.reduce((total, coefficient) => total + coefficient, 0);
  const gain = sum(b) / sum(a);
  const state = new Float64Array(b.length - 1);
  for (let k = state.length; k > 0 && Number.isFinite(gain); k--) state[k - 1] = (state[k] ?? 0) + b[k] - gain * a[k];
  return state;
}

/**
 * Filters `signal` in place, forward and then backward, for zero phase. Each end is extended by an odd reflection of
 * three times the filter's order, and each pass starts in the steady state.
 *
 * @throws SsmError if `signal` is not longer than that reflection.
 */
export function applyZeroPhaseFilter(filter: DigitalFilter, signal: Float64Array): void {
  const [padding, last] = [3 * (filter.b.length - 1), signal.length - 1];
  if (signal.length <= padding)
    throw new SsmError(
      "shape",
      `x needs more than ${padding} samples, 3 times the filter's order, but has ${signal.length}`,
      "x",
    );
  const extended = new Float64Array(signal.length + 2 * padding);
  extended.set(signal, padding);
  for (let k = 1; k <= padding; k++) {
    extended[padding - k] = 2 * signal[0] - signal[k];
    extended[padding + last + k] = 2 * signal[last] - signal[last - k];
  }
  const steadyState = computeSteadyState(filter);
  for (let pass = 0; pass < 2; pass++) {
    applyFilter(
      filter,
      extended,
      steadyState.map((entry) => entry * extended[0]),
    );
    extended.reverse();
  }
  signal.set(extended.subarray(padding, padding + signal.length));
}

/** Σ x[n + lag]·conj(y[n]) for each lag from −maxLag to maxLag, as a column. `x` and `y` are columns. */
export function computeCrossCorrelation(x: Dense, y: Dense, maxLag: number): Dense {
  const sampleCount = Math.max(x.rows, y.rows);
  const length = roundUpToPowerOfTwo(sampleCount + Math.min(maxLag, sampleCount));
  const [X, Y] = [x, y].map((signal) => computeFft(signal, { length }));
  const [xr, xi, yr, yi] = [X.re.data, X.im.data, Y.re.data, Y.im.data];
  const spectrum = new ComplexMatrix(
    Matrix.build(length, 1, (k) => xr[k] * yr[k] + xi[k] * yi[k]),
    Matrix.build(length, 1, (k) => xi[k] * yr[k] - xr[k] * yi[k]),
  );
  const circular = computeFft(spectrum, { isInverse: true });
  const selectLags = ({ data }: Matrix): Matrix =>
    Matrix.build(2 * maxLag + 1, 1, (k) =>
      k - maxLag < x.rows && maxLag - k < y.rows ? data[(k - maxLag + length) % length] : 0,
    );
  return new ComplexMatrix(selectLags(circular.re), selectLags(circular.im));
}

/** Adds multiples of 2π in place, so that no step reaches `threshold`. Entries that are not finite are skipped. */
export function unwrapPhase(phase: Float64Array, threshold = Math.PI): void {
  let [previous, turns] = [NaN, 0];
  phase.forEach((angle, k) => {
    if (!Number.isFinite(angle)) return;
    const step = angle - previous;
    if (Math.abs(step) >= threshold) turns -= Math.sign(step) * Math.ceil(Math.abs(step) / (2 * Math.PI) - 0.5);
    previous = angle;
    phase[k] = angle + 2 * Math.PI * turns;
  });
}
