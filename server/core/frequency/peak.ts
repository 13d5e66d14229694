// The peak gain by a frequency sweep, for systems that have no Hamiltonian matrix or too large a one.
import { toContinuousPole } from "../analysis/boundary";
import { computeLargestGain, type Peak } from "../analysis/peak-gain";
import { emitWarning, suppressWarnings } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { isFiniteMatrix, subtractComplex } from "../dense/entrywise";
import { Matrix, toComplex, type ComplexMatrix } from "../dense/matrix";
import { computeEigenvalues } from "../dense/schur";
import { isFrequencyData, isStateSpace, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition } from "../systems/realize";
import { getShiftedSolver } from "../systems/shifted-solver";
import type { StateSpace } from "../systems/state-space";
import { getFrequencyFeatures } from "./break-frequencies";
import { closeInternalDelays, getComplexBlock } from "./core-response";
import { evaluateRealization } from "./evaluators";
import { isExpandable } from "./laurent-series";
import { getLinearFrequencyModel, getSearchBand } from "./linear-model";
import { findLocalMaxima, selectHighestPeak, type PeakSearchOptions } from "./local-maxima";
import type { FrequencyModel } from "./model";
import { computeFrequencyResponse } from "./response";
import { createLogarithmicGrid, getAdaptiveSweep, getHighFrequencyGain } from "./sparse/adaptive-sweep";
import { evaluateBySolve } from "./sparse/solved-response";
import { createInitialGrid, SEARCH_RESOLUTION, sweepFrequencies, type Band } from "./sweep";
import * as z from "../base/complex";

const SWEEP_PEAK_OPTIONS: PeakSearchOptions = { maxCount: 30, minRatio: 0.9, tolerance: 1e-7 };
/** An undamped ripple is followed through at most this many radians of the delays. */
const MAX_RIPPLE_PHASE = 5000;

/** A scalar measure of a transfer matrix, such as its largest singular value. */
type GainMeasure = (response: ComplexMatrix) => number;

/** The maximum of `measure` over `band`, or one of the `limits` (at w = 0 and w = Inf) if none is higher. */
export function findPeakInBand(model: FrequencyModel, measure: GainMeasure, band: Band, limits: readonly Peak[]): Peak {
  const { w, response } = sweepFrequencies(model, band, SEARCH_RESOLUTION);
  const computeGain = (frequency: number): number => measure(model.computeResponse([frequency])[0]);
  const maxima = findLocalMaxima(computeGain, w, response.map(measure), SWEEP_PEAK_OPTIONS);
  return selectHighestPeak([...limits, ...maxima.sort((a, b) => a.w - b.w)], 1e-11);
}

/** The maximum of `measure` over all frequencies. It does not test `system` for stability. */
export function findPeakBySweep(system: LinearSystem, measure: GainMeasure): Peak {
  const model = getLinearFrequencyModel(system);
  const computeGain = (w: number): number => measure(model.computeResponse([w])[0]);
  const band = getPeakSearchBand(system, computeGain);
  const endpoints = model.data ? [] : system.dt > 0 ? [0] : [0, 1e4 * band[1]];
  const limits = endpoints.map((w): Peak => ({ gain: computeGain(w), w: w && Infinity }));
  return findPeakInBand(model, measure, measure === computeLargestGain ? trimRipple(system, band) : band, limits);
}

/** Between two frequencies of a grid that ignores the ripple, its envelope exceeds both samples by less than this factor. */
const ENVELOPE_SAFETY_FACTOR = 1.02;

/**
 * `band` without the high frequencies at which no phase of the internal delays gives as high a gain as one already
 * seen. Following their ripple there would take thousands of points.
 */
function trimRipple(system: LinearSystem, band: Band): Band {
  if (!isStateSpace(system) || system.dt > 0 || !isExpandable(system)) return band;
  const { core, times } = getDelayDecomposition(system);
  const w = createInitialGrid({ ...getFrequencyFeatures(system), ripple: 0 }, band, SEARCH_RESOLUTION);
  const responses = computeFrequencyResponse(core, w);
  const [p, m] = [system.outputs, system.inputs];
  const maxGain = responses.reduce(
    (max, H, k) => Math.max(max, computeLargestGain(closeInternalDelays(H, times, z.complex(0, w[k]), 0))),
    0,
  );
  const lastIndex = responses.findLastIndex((H) => {
    const getGain = (...block: [number, number, number, number]): number =>
      computeLargestGain(getComplexBlock(H, ...block));
    const margin = Math.max(0, 1 - getGain(p, H.rows, m, H.cols));
    const envelope = getGain(0, p, 0, m) + (getGain(0, p, m, H.cols) * getGain(p, H.rows, 0, m)) / margin;
    return !(ENVELOPE_SAFETY_FACTOR * envelope < maxGain);
  });
  return lastIndex >= 0 && maxGain < Infinity ? [band[0], w[lastIndex + 1] ?? band[1]] : band;
}

/** Without roll-off, several delays beat against each other for ever, so the band takes in their common period. */
function getPeakSearchBand(system: LinearSystem, gainAt: (w: number) => number): Band {
  const [from, to] = getSearchBand(system);
  const delays = isFrequencyData(system) || system.dt > 0 ? [] : [...new Set(getDelayDecomposition(system).times)];
  if (delays.length < 2) return [from, to];
  const farGains = (factor: number): number[] => [2, 3, 5, 7, 11].map((k) => gainAt(factor * Math.sqrt(k) * to));
  const [far, farther] = [1e2, 1e5].map(farGains).map((gains) => Math.max(...gains) - Math.min(...gains));
  if (!(farther > 0.03 * far && farther > 1e-6 * gainAt(to))) return [from, to];
  const maxFrequency = MAX_RIPPLE_PHASE / Math.max(getFrequencyFeatures(system).ripple, ...delays);
  const turn = (2 * Math.PI) / Math.min(...delays);
  const isInteger = (turns: number): boolean => Math.abs(turns - Math.round(turns)) < 1e-6;
  for (let period = turn; period < maxFrequency; period += turn) {
    if (delays.every((delay) => isInteger((period * delay) / (2 * Math.PI)))) return [from, to + period];
  }
  const problem = `the gain ripples at all frequencies, and its delays do not repeat below ${formatNumber(maxFrequency)} rad/s`;
  emitWarning("not-converged", `${problem}, so a higher peak may lie beyond; add roll-off`);
  return [from, Math.max(to, maxFrequency)];
}

// Peak gains of a large model. The interpolant says where to look; every gain reported is the model's own.

/** How many of the interpolant's highest local maxima are solved for, when it has converged and when it has not. */
const PEAK_COUNTS = { converged: 2, unconverged: 12 };

const toSamplePoint = (w: number, dt: number): z.Complex => (dt > 0 ? z.polar(1, w * dt) : z.complex(0, w));

/** The peak gain of G − `approximation`, or of G alone. It is a gain that is reached, so it never errs on the high side. */
export function findSparsePeakGain(system: StateSpace, approximation?: Realization): Peak {
  const { dt, inputs, outputs } = system;
  const { D, proper } = getHighFrequencyGain(system);
  if (!proper) return { gain: Infinity, w: Infinity };
  const { samples, interpolant, converged, maxError } = getAdaptiveSweep(system);
  const other = approximation ?? {
    A: new Matrix(0, 0),
    B: new Matrix(0, inputs),
    C: new Matrix(outputs, 0),
    D: new Matrix(outputs, inputs),
    dt,
  };
  const evaluateModel = (model: Realization, w: number): ComplexMatrix =>
    evaluateRealization(model, [toSamplePoint(w, dt)])[0];
  const toPeak = (w: number, value: ComplexMatrix): Peak => {
    const difference = subtractComplex(value, evaluateModel(other, w));
    return {
      w,
      gain: [difference.re, difference.im].every(isFiniteMatrix) ? computeLargestGain(difference) : Infinity,
    };
  };
  const [low, high] = [samples[0].w / 30, dt > 0 ? Math.PI / dt : 30 * samples[samples.length - 1].w];
  const resonances = [interpolant, other]
    .flatMap(({ A }) => computeEigenvalues(A).map((pole) => toContinuousPole(pole, dt)))
    .filter(({ re, im }) => im > 2 * Math.abs(re) && im < high)
    .flatMap(({ re, im }) => [im - Math.abs(re), im, im + Math.abs(re)]);
  const grid = [...new Set([...createLogarithmicGrid(low, high, 12), ...resonances])].sort((a, b) => a - b);
  const estimateGain = (w: number): number => toPeak(w, evaluateModel(interpolant, w)).gain;
  const peakCount = converged ? PEAK_COUNTS.converged : PEAK_COUNTS.unconverged;
  const maxima = findLocalMaxima(estimateGain, grid, grid.map(estimateGain), {
    maxCount: peakCount + 4,
    tolerance: 1e-5,
  })
    .sort((a, b) => b.gain - a.gain || 0)
    .slice(0, peakCount)
    .map(({ w }) => w);
  const solved = [0, ...maxima.filter((w) => w > 1.5 * low)]
    .filter((w) => getShiftedSolver(system).tryAt(toSamplePoint(w, dt)))
    .map((w) => suppressWarnings(() => toPeak(w, evaluateBySolve(system, toSamplePoint(w, dt)))));
  const limit =
    dt > 0 ? [] : [{ w: Infinity, gain: computeLargestGain(subtractComplex(toComplex(D), toComplex(other.D))) }];
  const peak = selectHighestPeak([...solved, ...samples.map(({ w, value }) => toPeak(w, value)), ...limit], 1e-11);
  if (!converged && maxError > 0.01 * peak.gain) {
    const detail = `between its ${samples.length} frequencies the response is known only to ${formatNumber(maxError, 2)}`;
    emitWarning(
      "not-converged",
      `the peak of the sweep is ${formatNumber(peak.gain)}, but ${detail}, so it may be higher`,
    );
  }
  return peak;
}
