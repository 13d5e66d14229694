// The largest gain over frequency, by the level-set iteration of Boyd and Balakrishnan, and Bruinsma and Steinbuch (1990).
import * as z from "../base/complex";
import { emitWarning, throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { isZeroMatrix, minus, negate, scale, shiftDiagonal, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import type { ComplexMatrix, Matrix } from "../dense/matrix";
import { frobeniusNorm, oneNorm } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { getSimpleSpectrum, getStructuredSchur } from "../dense/spectrum";
import { computeComplexSingularValues, computeSingularValues } from "../dense/svd";
import { evaluateHessenbergRealization, evaluateRealization, toHessenbergRealization } from "../frequency/evaluators";
import { findLocalMaxima, selectHighestPeak } from "../frequency/local-maxima";
import { toHamiltonianMatrix, type Hamiltonian } from "../matrix-equations/riccati-problem";
import type { Realization } from "../systems/realization";
import { computeBalancedRealization, computeTruncationBounds, getBalancing } from "./balancing";
import { fromImageFrequency, toContinuousImage } from "./bilinear";
import { classifyPoles, getBoundaryDistance, isStableRealization, toContinuousPole } from "./boundary";

export interface Peak {
  readonly gain: number;
  /** In rad/s; infinite when the gain only approaches its peak. */
  readonly w: number;
}

/** The gain at each of the frequencies. */
type GainCurve = (w: readonly number[]) => number[];

const MAX_LEVEL_COUNT = 30;

export const computeLargestGain = (response: ComplexMatrix): number => computeComplexSingularValues(response)[0] ?? 0;

/**
 * The L∞ norm, to the relative `accuracy`. The initial estimate refines the highest local maxima, so that one eigenvalue problem
 * usually confirms it. Eigenvalues only say where to look: every gain comes from the system itself.
 */
export function computePeakGain(system: Realization, accuracy = 1e-7): Peak {
  const { A, D, dt } = system;
  const marginal = classifyPoles(system).find(({ stability }) => stability === "marginal");
  if (marginal) return { gain: Infinity, w: Math.abs(toContinuousPole(marginal.pole, dt).im) };
  const feedthroughGain = computeSingularValues(D)[0] ?? 0;
  if (A.rows === 0) return { gain: feedthroughGain, w: 0 };
  const gains = createGainCurve(system);
  let peak = refineLocalMaxima(gains, listCandidateFrequencies(system), 3);
  if (dt === 0) peak = selectHighestPeak([peak, { gain: feedthroughGain, w: Infinity }]);
  if (peak.gain === 0) return peak;
  const model = toContinuousImage(
    needsCrossingModel(system, peak.gain) ? createCrossingModel(system, accuracy * peak.gain) : system,
  );
  for (let level = 0; level < MAX_LEVEL_COUNT; level++) {
    throwIfCancelled();
    const crossings = findLevelCrossings(model, peak.gain * (1 + 2 * accuracy)).map((w) => fromImageFrequency(w, dt));
    const between = crossings.slice(1).map((w, k) => Math.sqrt(w * crossings[k]));
    const next = crossings.length > 0 ? refineLocalMaxima(gains, [0, ...crossings, ...between], 1) : peak;
    if (next.gain <= peak.gain * (1 + accuracy)) return selectHighestPeak([peak, next]);
    peak = next;
  }
  emitWarning(
    "not-converged",
    `the peak gain did not converge in ${MAX_LEVEL_COUNT} level-set iterations; it is at least ${formatNumber(peak.gain)}`,
  );
  return peak;
}

const hasAccuratePoles = (A: Matrix): boolean => (getSimpleSpectrum(A)?.relativeError ?? Infinity) < 1e-9;

/** The poles have cost a Schur form. If they are well-conditioned, that serves as well as a Hessenberg form. */
function createGainCurve(system: Realization): GainCurve {
  const { A, dt } = system;
  const { T, U } = getStructuredSchur(A);
  const triangular = hasAccuratePoles(A) && toHessenbergRealization(system, T, U);
  return (w) => {
    const points = w.map((value) => (dt > 0 ? z.polar(1, value * dt) : z.complex(0, value)));
    const values = triangular ? evaluateHessenbergRealization(triangular, points) : evaluateRealization(system, points);
    return values.map(computeLargestGain);
  };
}

/** The best of the frequencies, after refining the `count` highest local maxima between their neighbours. */
function refineLocalMaxima(gains: GainCurve, frequencies: readonly number[], count: number): Peak {
  const w = [...new Set(frequencies)].sort((a, b) => a - b);
  return selectHighestPeak(
    findLocalMaxima((at) => gains([at])[0], w, gains(w), { maxCount: count, tolerance: 1e-7, minRatio: 0.7 }),
  );
}

/** DC, each resonance with its two flanks, and each corner with a point on either side. */
function listCandidateFrequencies(system: Realization): number[] {
  const { dt } = system;
  const around = classifyPoles(system).flatMap(({ pole }) => {
    const { re, im } = toContinuousPole(pole, dt);
    // Peaks at well-damped poles are broad, so corners share the points of one coarse grid.
    const corner = 2 ** (Math.round(2 * Math.log2(Math.hypot(re, im))) / 2);
    return im < 0
      ? []
      : im > 2 * Math.abs(re)
        ? [im - Math.abs(re), im, im + Math.abs(re)]
        : [corner / 4, corner, 4 * corner];
  });
  return dt > 0 ? [0, 1 / dt, Math.PI / dt, ...around.filter((w) => w < Math.PI / dt)] : [0, ...around];
}

/** Up to this order, balancing costs more than the Hamiltonian's eigenvalues. */
const MAX_UNREDUCED_ORDER = 24;
/** A peak that is further below the gain of the single modes may be what their cancellation leaves. */
const MAX_CANCELLATION = 1e3;

function needsCrossingModel(system: Realization, gain: number): boolean {
  const { A, B, C, dt } = system;
  if (A.rows > MAX_UNREDUCED_ORDER || !hasAccuratePoles(A)) return true;
  const clearance = Math.min(...classifyPoles(system).map(({ pole }) => Math.abs(getBoundaryDistance(pole, dt))));
  return frobeniusNorm(B) * frobeniusNorm(C) > MAX_CANCELLATION * gain * clearance;
}

/**
 * A model within `maxError` of the system. Balanced truncation makes it small, and in a difference G − R it cancels
 * the two large halves, whose rounding would otherwise hide the crossings of so low a level.
 */
function createCrossingModel(system: Realization, maxError: number): Realization {
  if (!isStableRealization(system)) return system;
  const { values, rank } = getBalancing(system);
  return computeBalancedRealization(
    system,
    Math.min(
      rank,
      computeTruncationBounds(values).findIndex((bound) => bound <= maxError),
    ),
  );
}

/** It has the eigenvalue iw where a singular value of the response at w equals `level`. */
function createLevelHamiltonian(system: Realization, level: number): Hamiltonian {
  const [B, C] = [scale(system.B, 1 / Math.sqrt(level)), scale(system.C, 1 / Math.sqrt(level))];
  const Q = transposeTimes(C, C);
  if (isZeroMatrix(system.D)) return { A: system.A, G: timesTranspose(negate(B), B), Q };
  const D = scale(system.D, 1 / level);
  const R = lu(shiftDiagonal(transposeTimes(D, D), -1));
  const DtC = transposeTimes(D, C);
  const gain = R.solve(DtC);
  return {
    A: minus(system.A, times(B, gain)),
    G: times(B, R.solve(transpose(B))),
    Q: minus(Q, transposeTimes(DtC, gain)),
  };
}

/** Ascending frequencies, among which are all those where a singular value equals `level`. */
function findLevelCrossings(system: Realization, level: number): number[] {
  if (system.A.rows === 0) return [];
  const hamiltonian = toHamiltonianMatrix(createLevelHamiltonian(system, level));
  // Rounding moves a crossing off the axis. A false one costs only an evaluation, so the test is generous.
  const noise = 1e3 * Number.EPSILON * oneNorm(hamiltonian);
  return computeEigenvalues(hamiltonian)
    .filter(({ re, im }) => im > 0 && Math.abs(re) <= 1e-2 * im + noise)
    .map(({ im }) => im)
    .sort((a, b) => a - b);
}
