// The data of Bode, Nyquist, Nichols and singular-value plots, at given frequencies or at ones chosen to show them.
import * as z from "../base/complex";
import { computeLargestGain } from "../analysis/peak-gain";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { Matrix, type ComplexMatrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { computeComplexSingularValues } from "../dense/svd";
import { isSiso } from "../systems/signals";
import type { FrequencyModel } from "./model";
import { createPhaseEstimators, unwrapPhaseNear } from "./phase";
import {
  createInitialGrid,
  getNyquistFrequency,
  PLOT_RESOLUTION,
  refineSweep,
  SEARCH_RESOLUTION,
  sweepFrequencies,
  type Band,
  type Sweep,
} from "./sweep";

export const DEGREES_PER_RADIAN = 180 / Math.PI;

/** The frequencies to use, or a band in which to choose them. A `detail` band is included, and sampled densely. */
export type Frequencies = { readonly w: readonly number[] } | { readonly band: Band; readonly detail?: Band };

const DETAIL_POINT_COUNT = 300;

/** Following the phase through more radians of ripple than this would take too many points. */
const MAX_RIPPLE = 5e4;

/** The part of the band in which the system has a response worth drawing. */
function restrictBand(model: FrequencyModel, [from, to]: Band): Band {
  const maxFrequency = model.data
    ? to
    : Math.min(to, getNyquistFrequency(model), MAX_RIPPLE / 20 / model.getFeatures().ripple);
  return [from < maxFrequency ? from : maxFrequency / 100, maxFrequency];
}

function restrictSweep({ w, response }: Sweep, [from, to]: Band): Sweep {
  const inside = (_: unknown, k: number): boolean => w[k] >= from * (1 - 1e-12) && w[k] <= to * (1 + 1e-12);
  return { w: w.filter(inside), response: response.filter(inside) };
}

function joinSweeps(first: Sweep, second: Sweep): Sweep {
  return { w: [...first.w.slice(0, -1), ...second.w], response: [...first.response.slice(0, -1), ...second.response] };
}

function getCoveringBand({ band, detail = band }: Extract<Frequencies, { band: Band }>): Band {
  return [Math.min(band[0], detail[0]), Math.max(band[1], detail[1])];
}

/** `sweep` with evenly spaced frequencies in the part of `detail` that it covers. Measured data get none. */
function addDetail(model: FrequencyModel, sweep: Sweep, detail: Band | undefined): Sweep {
  if (!detail || model.data) return sweep;
  const [from, to] = [Math.max(detail[0], sweep.w[0]), Math.min(detail[1], sweep.w[sweep.w.length - 1])];
  if (!(from < to)) return sweep;
  const existing = new Set(sweep.w);
  const added = Array.from({ length: DETAIL_POINT_COUNT }, (_, k) => from * (to / from) ** (k / DETAIL_POINT_COUNT))
    .concat(to)
    .filter((frequency) => !existing.has(frequency));
  const [w, response] = [
    [...sweep.w, ...added],
    [...sweep.response, ...model.computeSweepResponse(added)],
  ];
  const order = [...w.keys()].sort((a, b) => w[a] - w[b]);
  return { w: order.map((k) => w[k]), response: order.map((k) => response[k]) };
}

function computeResponseCurve(model: FrequencyModel, frequencies: Frequencies): Sweep {
  if ("w" in frequencies) return { w: frequencies.w, response: model.computeResponse(frequencies.w) };
  const band = restrictBand(model, getCoveringBand(frequencies));
  return addDetail(model, restrictSweep(sweepFrequencies(model, band, PLOT_RESOLUTION), band), frequencies.detail);
}

/** The response for a Nyquist or Nichols plot. Over a band, it resolves about `turns` revolutions of a delay. */
export function computePolarCurve(model: FrequencyModel, frequencies: Frequencies, turns = 20): Sweep {
  const curve = computeResponseCurve(model, frequencies);
  if ("w" in frequencies || model.data) return curve;
  const delay = Math.max(...model.getFeatures().channels.map((channel) => channel.delay));
  if (delay === 0) return curve;
  const lastHighGainIndex = curve.response.findLastIndex((response) => computeLargestGain(response) > 1);
  const reach = Math.min(10 * turns, turns + ((curve.w[lastHighGainIndex] ?? 0) * delay) / (2 * Math.PI));
  const band: Band = [curve.w[0], Math.min(curve.w[curve.w.length - 1], curve.w[0] + (2 * Math.PI * reach) / delay)];
  const delayGrid = createInitialGrid({ roots: [], ripple: delay }, band, PLOT_RESOLUTION);
  const w = [...new Set([...restrictSweep(curve, band).w, ...delayGrid])].sort((a, b) => a - b);
  return { w, response: model.computeSweepResponse(w) };
}

export interface BodeCurves {
  readonly w: readonly number[];
  /** A row for each channel, the output changing fastest. */
  readonly magnitude: Matrix;
  /** Whether a sweep chose the frequencies, so that the gains of a sparse model come from its interpolant. */
  readonly isSwept?: boolean;
  /** In degrees. It is computed when first asked for. */
  phase(): Matrix;
}

/**
 * The magnitude and unwrapped phase of each channel of `model`, at the specified frequencies or over a band.
 * @throws SsmError if a frequency lies outside measured data, or (from `phase`) beyond where the phase can be
 * unwrapped.
 */
export function computeBodeCurves(model: FrequencyModel, frequencies: Frequencies): BodeCurves {
  const curve = computeResponseCurve(model, frequencies);
  const { w, response } = curve;
  const build = (entry: (value: z.Complex, channel: number, k: number) => number): Matrix =>
    Matrix.build(model.outputs * model.inputs, w.length, (c, k) =>
      entry(z.complex(response[k].re.data[c], response[k].im.data[c]), c, k),
    );
  const getCoveringSweep = (): Sweep => {
    if (model.data) return model.data;
    const [start] = model.getSearchBand();
    if ("w" in frequencies) return createTrackingSweep(model, [start, Math.max(2 * start, maxAbs(w))]);
    return start < w[0] ? joinSweeps(sweepFrequencies(model, [start, w[0]], SEARCH_RESOLUTION), curve) : curve;
  };
  const phase = lazy(() => {
    const estimators = createPhaseEstimators(model, getCoveringSweep);
    return build(
      (value, c, k) => DEGREES_PER_RADIAN * unwrapPhaseNear((w[k] < 0 ? -1 : 1) * estimators[c](Math.abs(w[k])), value),
    );
  });
  return { w, magnitude: build(z.abs), phase, isSwept: "band" in frequencies };
}

function createTrackingSweep(model: FrequencyModel, band: Band): Sweep {
  const reach = MAX_RIPPLE / model.getFeatures().ripple;
  if (band[1] <= reach) return sweepFrequencies(model, band, SEARCH_RESOLUTION);
  throw new SsmError(
    "limit",
    `the internal delays give the phase too many turns to unwrap up to ${formatNumber(band[1])} rad/s; ` +
      `stay below ${formatNumber(reach)} rad/s, or use freqresp`,
  );
}

export interface SigmaCurves {
  readonly w: readonly number[];
  /** A column of descending singular values for each frequency. */
  readonly values: Matrix;
}

/** The singular values of `model`, at the specified frequencies or over a band. */
export function computeSigmaCurves(model: FrequencyModel, frequencies: Frequencies): SigmaCurves {
  const singularValues = (response: ComplexMatrix): z.Complex[] =>
    Array.from(computeComplexSingularValues(response), (value) => z.complex(value));
  let curve: Sweep;
  if ("w" in frequencies || model.data || isSiso(model)) curve = computeResponseCurve(model, frequencies);
  else {
    const w = createInitialGrid(
      model.getFeatures(),
      restrictBand(model, getCoveringBand(frequencies)),
      PLOT_RESOLUTION,
    );
    const sweep = refineSweep(model, { w, response: model.computeSweepResponse(w) }, singularValues, PLOT_RESOLUTION);
    curve = addDetail(model, sweep, frequencies.detail);
  }
  const values = new Matrix(Math.min(model.outputs, model.inputs), curve.w.length);
  curve.response.forEach((response, k) => values.getColumnView(k).set(computeComplexSingularValues(response)));
  return { w: curve.w, values };
}
