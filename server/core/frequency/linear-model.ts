// The frequency model of a linear system of integer order: ss, tf, zpk or frd, also delayed or sparse.
import * as z from "../base/complex";
import { toContinuousPole } from "../analysis/boundary";
import { computeDcGain } from "../analysis/dc-gain";
import { getSurrogateModel } from "../analysis/large/gramians";
import { computeLargestGain } from "../analysis/peak-gain";
import { isStable } from "../analysis/stability";
import { tryCompute } from "../base/errors";
import { suppressWarnings } from "../base/execution-context";
import { memoize } from "../base/memo";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { feedback } from "../systems/connections";
import { hasDelay, isFrequencyData, isStateSpace, type LinearSystem } from "../systems/linear-system";
import { isProper } from "../systems/realize";
import { isSiso } from "../systems/signals";
import { getFrequencyFeatures, type FrequencyFeatures } from "./break-frequencies";
import type { FrequencyModel } from "./model";
import { computeFrequencyResponse, evaluateTransferMatrix } from "./response";
import { getResponseInterpolant } from "./sparse/interpolant";
import { getNyquistFrequency, type Band } from "./sweep";

/** The rounding error of a response that is evaluated from a realization, or on the unit circle. */
const ROUNDING_GAIN = 1e-14;

/** The frequency model of `system`. The same system gives the same object, so results can be memoized on it. */
export const getLinearFrequencyModel = memoize((system: LinearSystem): FrequencyModel => ({
  inputs: system.inputs,
  outputs: system.outputs,
  dt: system.dt,
  names: system.names,
  data: isFrequencyData(system) ? system : undefined,
  minResolvedGain: system.dt > 0 || isStateSpace(system) ? ROUNDING_GAIN : 0,
  hasDelay: () => hasDelay(system),
  evaluate: (points) => evaluateTransferMatrix(system, points),
  computeResponse: (w) => computeFrequencyResponse(system, w),
  computeSweepResponse: (w) => computeSweepResponse(system, w),
  getInterpolantFloor: () => getResponseInterpolant(system)?.floor,
  getSurrogate: () => getLinearFrequencyModel(getSurrogateModel(system)),
  getFeatures: () => getFrequencyFeatures(system),
  getSearchBand: () => getSearchBand(system),
  getAsymptoteFrequencies: () => getAsymptoteFrequencies(system),
  getPlotBand: (including) => getDefaultBand(system, including),
  getDcGain: () => computeDcGain(system),
  getHighFrequencyLimit: () => getHighFrequencyLimit(system),
  isClosedLoopStable: () => isClosedLoopStable(system),
}));

/** Whether `L` is stable under negative unit feedback. It is false if the loop is ill-posed or undecidable. */
export function isClosedLoopStable(L: LinearSystem): boolean {
  return suppressWarnings(() => tryCompute(() => isStable(feedback(L, Matrix.identity(L.outputs))))) === true;
}

/** The highest frequency up to which the ripple of internal delays is followed. */
function getMaxRippleFrequency({ ripple, band }: FrequencyFeatures): number {
  return Math.min(2000, Math.max(100, 10 * (band?.[1] ?? 0) * ripple)) / ripple;
}

/** So far beyond the last corner on each side that only the asymptotes lie outside. */
export function getSearchBand(system: LinearSystem): Band {
  if (isFrequencyData(system)) return [system.w[0], system.w[system.w.length - 1]];
  const features = getFrequencyFeatures(system);
  const [low, high] = features.band ?? [1, 1];
  const to = system.dt > 0 ? getNyquistFrequency(system) : Math.min(1e3 * high, getMaxRippleFrequency(features));
  return [1e-3 * Math.min(low, to), to];
}

/** At the frequencies of a sweep. A sparse model's comes from its interpolant, wherever that stands clear of its noise. */
function computeSweepResponse(system: LinearSystem, w: readonly number[]): ComplexMatrix[] {
  const { model, floor = 0, channelFloors = [] } = getResponseInterpolant(system) ?? {};
  if (!model) return computeFrequencyResponse(system, w);
  const values = computeFrequencyResponse(model, w);
  const weakChannels = [...channelFloors.keys()].filter((channel) => channelFloors[channel] < floor);
  const isBelowFloor = ({ re, im }: ComplexMatrix): boolean =>
    maxAbs(re.data) + maxAbs(im.data) < floor || weakChannels.some((c) => Math.hypot(re.data[c], im.data[c]) < floor);
  const belowFloor = [...w.keys()].filter((k) => isBelowFloor(values[k]));
  const solved = computeFrequencyResponse(
    system,
    belowFloor.map((k) => w[k]),
  );
  belowFloor.forEach((k, index) => (values[k] = solved[index]));
  return values;
}

/** Full decades around all corners, and around where an integrator's or a high gain's asymptote passes 1. */
function getDefaultBand(system: LinearSystem, including: readonly number[]): Band {
  if (isFrequencyData(system)) return [system.w.find((w) => w > 0) ?? 1, system.w[system.w.length - 1] || 1];
  const band = findCornerRange(system);
  const [from, to] = getSearchBand(system);
  const crossovers = [
    estimateAsymptoticCrossover(system, from),
    system.dt > 0 ? NaN : estimateAsymptoticCrossover(system, to),
  ];
  const frequencies = [
    ...(band ?? []),
    ...crossovers.filter((w, end) => !band || (end === 0 ? w < band[0] && w > from : w > band[1] && w < to)),
    ...including,
  ].filter((w) => w > 0 && w < Infinity);
  const [low, high] = frequencies.length > 0 ? [Math.min(...frequencies), Math.max(...frequencies)] : [1, 1];
  const maxFrequency =
    system.dt > 0
      ? to
      : Math.min(10 ** Math.ceil(Math.log10(high) + 0.7), getFrequencyFeatures(system).ripple > 0 ? to : Infinity);
  return [10 ** Math.floor(Math.log10(Math.min(low, maxFrequency / 10)) - 0.7), maxFrequency];
}

/** The lowest and highest corner, without zeros far from all poles. With several channels there are always some. */
function findCornerRange(system: LinearSystem): Band | undefined {
  const { band, channels } = getFrequencyFeatures(system);
  const corners = channels
    .flatMap(({ poles, delay }) => [...poles.map((pole) => z.abs(toContinuousPole(pole, system.dt))), 1 / delay])
    .filter((w) => w > 0 && w < Infinity);
  if (!band || corners.length === 0 || getFrequencyFeatures(system).ripple > 0) return band;
  const maxRatio = isSiso(system) ? 1e6 : 5;
  const [low, high] = [corners.reduce((a, b) => Math.min(a, b)), corners.reduce((a, b) => Math.max(a, b))];
  return [Math.max(band[0], low / maxRatio), Math.min(band[1], high * maxRatio)];
}

/** Where the straight line of the gain at w passes 1. NaN when it is level. */
function estimateAsymptoticCrossover(system: LinearSystem, w: number): number {
  const [lower, gain] = computeFrequencyResponse(system, [w / 2, w]).map(computeLargestGain);
  const slope = Math.round(Math.log2(gain / lower));
  return slope === 0 ? NaN : w * gain ** (-1 / slope);
}

function getAsymptoteFrequencies(system: LinearSystem): number[] {
  const [from, to] = getSearchBand(system);
  const low = estimateAsymptoticCrossover(system, from);
  const high = system.dt > 0 ? NaN : estimateAsymptoticCrossover(system, to);
  return [
    ...[low / 4, 4 * low].filter((w) => w > 0 && w < from),
    ...[high / 4, 4 * high].filter((w) => w > to && w < Infinity),
  ];
}

function getHighFrequencyLimit(system: LinearSystem): number {
  if (!isProper(system)) return Infinity;
  const w = 1e3 * getSearchBand(system)[1];
  const [value, limit] = computeFrequencyResponse(system, [w, 1e3 * w]).map((response) => response.get(0, 0));
  if (!(Math.abs(z.abs(limit) / z.abs(value) - 1) < 1e-3)) return 0;
  return hasDelay(system) ? -z.abs(limit) : limit.re;
}
