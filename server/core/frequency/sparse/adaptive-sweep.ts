// The frequency response of a large model from few factorisations. Each is spent where the last two interpolants
// disagree most, and tests the interpolant before it improves it.
//
// The interpolant matches values and derivatives on the frequency axis (Mayo and Antoulas, "A framework for the
// solution of the generalized realization problem"). Its matrices are those of the two-sided projection on the solves
// behind the samples, but come from the samples alone, so nothing of the full model's size is kept.
import * as z from "../../base/complex";
import { fromContinuousImage, fromImageFrequency } from "../../analysis/bilinear";
import { estimatePoleMagnitudeRange } from "../../analysis/large/eigenvalues";
import { definePointJob, runPointJob, solvedPoints, type DescriptorMatrices } from "../../analysis/large/point-jobs";
import { SsmError, tryCompute } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { memoize, memoizeWithNotes } from "../../base/memo";
import { fromBlocks, getColumnRange, hstack, vstack } from "../../dense/blocks";
import {
  addComplex,
  combineLinearly,
  minus,
  negate,
  scale,
  scaleByComplex,
  scaleColumns,
  subtractComplex,
} from "../../dense/entrywise";
import { ComplexMatrix, toComplex, type Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { multiplyComplex } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { svd } from "../../dense/svd";
import { project, type Realization } from "../../systems/realization";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";
import { evaluateRealization } from "../evaluators";

/** G and dG/ds at s = jw, for w > 0. */
interface HermiteSample {
  readonly w: number;
  readonly value: ComplexMatrix;
  readonly derivative: ComplexMatrix;
}

/** Directions this much weaker than the strongest are the rounding of the solves. */
const NOISE_TOLERANCE = 1e-12;

const conjugateMatrix = ({ re, im }: ComplexMatrix): ComplexMatrix => new ComplexMatrix(re, negate(im));

/** The divided differences of a function between all samples and their conjugates, in real form. */
function createLoewnerMatrix(samples: readonly HermiteSample[]): Matrix {
  const divided = (a: ComplexMatrix, b: ComplexMatrix, gap: number): ComplexMatrix =>
    scaleByComplex(subtractComplex(a, b), z.complex(0, -1 / gap));
  return fromBlocks(
    samples.map((left) =>
      samples.map((right) => {
        const P = left === right ? left.derivative : divided(left.value, right.value, left.w - right.w);
        const Q = divided(left.value, conjugateMatrix(right.value), left.w + right.w);
        // With these weights the singular values are near the Hankel singular values, whatever the range of w.
        const weight = -Math.sqrt(left.w * right.w) / 2;
        return fromBlocks([
          [combineLinearly(weight, P.re, weight, Q.re), combineLinearly(weight, P.im, -weight, Q.im)],
          [combineLinearly(weight, P.im, weight, Q.im), combineLinearly(-weight, P.re, weight, Q.re)],
        ]);
      }),
    ),
  );
}

/** @param D The value at infinity. */
function createLoewnerModel(original: readonly HermiteSample[], D: Matrix): Realization {
  const samples = original.map((each) => ({
    ...each,
    value: new ComplexMatrix(minus(each.value.re, D), each.value.im),
  }));
  const timesS = samples.map(({ w, value, derivative }) => ({
    w,
    value: scaleByComplex(value, z.complex(0, w)),
    derivative: addComplex(value, scaleByComplex(derivative, z.complex(0, w))),
  }));
  const parts = samples.flatMap(({ w, value }) => [scale(value.re, Math.sqrt(w)), scale(value.im, Math.sqrt(w))]);
  const { U, values, V } = svd(createLoewnerMatrix(samples));
  const weights = values.filter((value) => value > NOISE_TOLERANCE * values[0]).map((value) => 1 / Math.sqrt(value));
  const [left, right] = [U, V].map((vectors) => scaleColumns(getColumnRange(vectors, 0, weights.length), weights));
  return project({ A: createLoewnerMatrix(timesS), B: vstack(...parts), C: hstack(...parts), D, dt: 0 }, left, right);
}

// Values and derivatives of a large model's frequency response.

/** A discrete system is sampled as its continuous image, at z = (1 + s)/(1 − s). */
const toSamplePoint = ({ dt }: DescriptorMatrices, w: number): z.Complex =>
  dt > 0 ? z.polar(1, 2 * Math.atan(w)) : z.complex(0, w);

/** A pole on the axis is stepped past. */
function computeHermiteSample(system: DescriptorMatrices, w: number): HermiteSample {
  const { B, C, D, dt } = system;
  const solver = getShiftedSolver(system);
  const point = toSamplePoint(system, w);
  const factors = solver.tryAt(point) ?? solver.at(z.multiply(point, z.polar(1 + 1e-9, 1e-9)));
  const X = toComplex(factors.solve(B));
  const Y = factors.solve(new ComplexMatrix(solver.timesE(X.re), solver.timesE(X.im)));
  const chain = dt > 0 ? z.divide(z.complex(-2), z.complex(1 - w * w, -2 * w)) : z.complex(-1);
  return {
    w,
    value: addComplex(multiplyComplex(C, X), toComplex(D)),
    derivative: scaleByComplex(multiplyComplex(C, Y), chain),
  };
}

export const HERMITE_SAMPLE_JOB = definePointJob("sampling", computeHermiteSample);

/** They outlive a sweep that is cancelled, so the next one goes on where it stopped. */
const getSampleCache = memoize((_system: DescriptorMatrices) => new Map<number, HermiteSample>());

/** @param onSample Called after each new sample. */
function computeHermiteSamples(system: StateSpace, w: readonly number[], onSample: () => void): HermiteSample[] {
  const cache = getSampleCache(system);
  const missing = w.filter((frequency) => !cache.has(frequency));
  const emitSample = ({ w, value }: HermiteSample): void =>
    solvedPoints.emit({ core: system, point: toSamplePoint(system, w), value });
  for (const frequency of w) if (cache.has(frequency)) emitSample(cache.get(frequency) as HermiteSample);
  for (const sample of runPointJob(HERMITE_SAMPLE_JOB, system, missing)) {
    cache.set(sample.w, sample);
    emitSample(sample);
    onSample();
  }
  return w.map((frequency) => cache.get(frequency) as HermiteSample);
}

export interface AdaptiveSweep {
  /** The full model's own response, at ascending frequencies. */
  readonly samples: readonly Pick<HermiteSample, "w" | "value">[];
  /** A small model through the samples. Poles that do not show in the response mean nothing, and may be unstable. */
  readonly interpolant: Realization;
  /** The largest error of the interpolant at the last samples, before they were added to it. */
  readonly maxError: number;
  /** Whether that is negligible beside the peak gain. */
  readonly converged: boolean;
  /** Whether the gain stays bounded at high frequency. If not, the interpolant holds only up to the last sample. */
  readonly proper: boolean;
}

/** Relative to the peak gain. */
export const SWEEP_ACCURACY = 1e-7;
const MAX_SAMPLES = 160;
/** The side of the Loewner matrix, whose SVD is the cost of an iteration. */
const MAX_COLUMNS = 640;
const CANDIDATES_PER_DECADE = 12;

const computeResponseNorm = ({ re, im }: ComplexMatrix): number => Math.hypot(frobeniusNorm(re), frobeniusNorm(im));

export function createLogarithmicGrid(from: number, to: number, perDecade: number): number[] {
  const steps = Math.max(2, Math.ceil(perDecade * Math.log10(to / from)));
  return Array.from({ length: steps + 1 }, (_, k) => from * (to / from) ** (k / steps));
}

/** Two values three decades apart, beyond the poles. At index 2, rounding makes s·E − A singular if s is too large. */
function sampleBeyondPoles(system: StateSpace, factor: number): ComplexMatrix[] {
  const w = factor * estimatePoleMagnitudeRange(system).fastest;
  const values = tryCompute(() => [w / 1e3, w].map((frequency) => computeHermiteSample(system, frequency).value));
  if (!(values instanceof SsmError)) return values;
  if (factor < 1) throw values;
  return sampleBeyondPoles(system, factor / 100);
}

/** A singular E may hide a feedthrough, or a gain that grows without bound. */
export const getHighFrequencyGain = memoize((system: StateSpace): { D: Realization["D"]; proper: boolean } => {
  if (system.dt > 0) return { D: computeHermiteSample(system, 1e16).value.re, proper: true };
  if (getShiftedSolver(system).mass()) return { D: system.D, proper: true };
  const [near, far] = sampleBeyondPoles(system, 1e7);
  const proper = computeResponseNorm(far) <= 10 * computeResponseNorm(near);
  const vanishing =
    computeResponseNorm(subtractComplex(far, toComplex(system.D))) <
    0.1 * computeResponseNorm(subtractComplex(near, far));
  return { D: proper && !vanishing ? far.re : system.D, proper };
});

function getSweepBand(system: StateSpace): [number, number] {
  if (system.dt > 0) return [1e-6, 1e3];
  const { slowest, fastest } = estimatePoleMagnitudeRange(system);
  return [slowest / 3, 3 * fastest];
}

const evaluateModel = (model: Realization, w: readonly number[]): ComplexMatrix[] =>
  evaluateRealization(
    model,
    w.map((frequency) => z.complex(0, frequency)),
  );

/** The largest difference of the two models, and up to `count` of its local maxima that are clear of the samples. */
function findLargestDisagreements(
  models: Realization[],
  samples: readonly HermiteSample[],
  grid: number[],
  count: number,
): { w: number[]; maxDifference: number } {
  const [low, high] = [grid[0], grid[grid.length - 1]];
  const resonances = computeEigenvalues(models[0].A).filter(
    ({ re, im }) => im > 3 * Math.abs(re) && im > low && im < high,
  );
  const w = [...grid, ...resonances.map(({ im }) => im)]
    .filter((candidate) => samples.every((sample) => Math.abs(sample.w - candidate) > 1e-4 * candidate))
    .sort((a, b) => a - b);
  const [latest, earlier] = models.map((model) => evaluateModel(model, w));
  const differences = latest.map((value, k) => computeResponseNorm(subtractComplex(value, earlier[k])));
  const selected: number[] = [];
  for (const k of [...w.keys()].sort((a, b) => differences[b] - differences[a] || 0)) {
    const isLocalMaximum = !(differences[k - 1] > differences[k]) && !(differences[k + 1] > differences[k]);
    if (isLocalMaximum && selected.length < count && selected.every((other) => Math.abs(other - w[k]) > 1e-3 * w[k]))
      selected.push(w[k]);
  }
  return { w: selected, maxDifference: Math.max(0, ...differences) };
}

/** For a system without delays. */
export const getAdaptiveSweep = memoizeWithNotes((system: StateSpace): AdaptiveSweep => {
  const { D, proper } = getHighFrequencyGain(system);
  const band = getSweepBand(system);
  const grid = createLogarithmicGrid(...band, CANDIDATES_PER_DECADE);
  const maxSampleCount = Math.min(MAX_SAMPLES, Math.max(8, MAX_COLUMNS / (system.inputs + system.outputs)));
  const sampleWithProgress = (w: readonly number[], fraction: (sampleCount: number) => number): HermiteSample[] => {
    let sampleCount = 0;
    return computeHermiteSamples(system, w, () => reportProgress("Sweeping the frequencies", fraction(++sampleCount)));
  };
  const coarse = createLogarithmicGrid(...band, 0.7);
  const samples = sampleWithProgress(coarse, (sampleCount) => (0.3 * sampleCount) / coarse.length);
  const getPeakGain = (): number => Math.max(...samples.map(({ value }) => computeResponseNorm(value)));
  const everyOther = samples.filter((_, k) => k % 2 === 0);
  let models = [createLoewnerModel(samples, D), createLoewnerModel(everyOther, D)];
  let maxError = getPeakGain();
  while (samples.length < maxSampleCount) {
    const digits = Math.min(1, Math.max(0, Math.log(maxError / getPeakGain()) / Math.log(SWEEP_ACCURACY)));
    const { w, maxDifference } = findLargestDisagreements(
      models,
      samples,
      grid,
      Math.max(2, Math.floor(samples.length / 3)),
    );
    // The last samples tested the previous interpolant. The latest may have a spurious pole, so the two must also agree.
    if (w.length === 0 || Math.max(maxError, maxDifference) <= SWEEP_ACCURACY * getPeakGain()) break;
    const newSamples = sampleWithProgress(w, () => 0.3 + 0.7 * Math.max(digits, samples.length / maxSampleCount));
    maxError = Math.max(
      ...evaluateModel(models[0], w).map((value, k) =>
        computeResponseNorm(subtractComplex(value, newSamples[k].value)),
      ),
    );
    samples.push(...newSamples);
    models = [createLoewnerModel(samples, D), models[0]];
  }
  return {
    samples: samples.map(({ w, value }) => ({ w: fromImageFrequency(w, system.dt), value })).sort((a, b) => a.w - b.w),
    interpolant: fromContinuousImage(models[0], system.dt),
    maxError,
    converged: maxError <= SWEEP_ACCURACY * getPeakGain(),
    proper,
  };
});
