// Frequencies so close that the response is nearly a straight line on a Bode plot from each to the next.
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import type { ComplexMatrix } from "../dense/matrix";
import type { FrequencyFeatures } from "./break-frequencies";
import type { FrequencyModel } from "./model";
import * as z from "../base/complex";

export interface Sweep {
  /** Ascending. */
  readonly w: readonly number[];
  readonly response: readonly ComplexMatrix[];
}

export type Band = readonly [from: number, to: number];

export interface GridResolution {
  /** A step, as a fraction of the distance to the nearest pole or zero. */
  readonly step: number;
  /** How near, relatively, the sweep comes to a root on the axis. */
  readonly closest: number;
}

export const PLOT_RESOLUTION: GridResolution = { step: 0.08, closest: 1e-3 };
/** Crossings and peaks are refined afterwards, so the sweep only has to bracket them. */
export const SEARCH_RESOLUTION: GridResolution = { step: 0.15, closest: 1e-9 };

/** With more roots than this, each gets fewer points. */
const MANY_ROOTS = 40;
/** How many points refinement may add. */
const REFINEMENT_BUDGET = 3000;
const MAX_GRID_POINTS = 1_000_000;
const SPARSE_BUDGET = 300;

export const getNyquistFrequency = ({ dt }: { dt: number }): number => Math.PI / dt;

/** Steps that shrink near each root, so that no resonance is stepped over, and that hit the top of each. */
export function createInitialGrid(
  { roots, ripple }: Pick<FrequencyFeatures, "roots" | "ripple">,
  [from, to]: Band,
  resolution: GridResolution,
): number[] {
  const resonances = roots.filter(({ re, im }) => Math.abs(re) < im);
  const step = resolution.step * Math.min(0.4 / resolution.step, Math.max(1, resonances.length / MANY_ROOTS));
  const w = resonances.filter(({ re, im }) => re !== 0 && im > from && im < to).map(({ im }) => im);
  for (let frequency = from; frequency < to * (1 - 1e-9);) {
    if (w.push(frequency) > MAX_GRID_POINTS) {
      const band = `${formatNumber(from)} to ${formatNumber(to)} rad/s`;
      throw new SsmError(
        "numeric",
        `a sweep from ${band} needs more than ${MAX_GRID_POINTS} points; choose lower frequencies`,
      );
    }
    let squared = Math.min(1, (2 / (ripple * frequency)) ** 2);
    for (const { re, im } of resonances) {
      const minDistance = re === 0 ? resolution.closest : 1e-13;
      squared = Math.min(squared, Math.max(minDistance ** 2, (re / frequency) ** 2 + (1 - im / frequency) ** 2));
    }
    frequency *= 1 + step * Math.sqrt(squared);
  }
  return [...w, to]
    .sort((a, b) => a - b)
    .filter((frequency, k, all) => k === 0 || frequency > all[k - 1] * (1 + 1e-14));
}

/** Samples `model` over `band`, and refines where its features are incomplete. Measured data are returned unchanged. */
export function sweepFrequencies(model: FrequencyModel, band: Band, resolution: GridResolution): Sweep {
  if (model.data) return model.data;
  const features = model.getFeatures();
  const w = createInitialGrid(features, band, resolution);
  const seeded = { w, response: model.computeSweepResponse(w) };
  if (features.complete) return seeded;
  const withoutDelays = (response: ComplexMatrix, frequency: number): z.Complex[] =>
    response.entries().map((value, k) => z.multiply(value, z.polar(1, frequency * features.channels[k].delay)));
  return refineSweep(model, seeded, withoutDelays, resolution);
}

/** A sweep of the search band, fine enough to bracket every crossing and peak. */
export const sweepSearchBand = (model: FrequencyModel): Sweep =>
  sweepFrequencies(model, model.getSearchBand(), SEARCH_RESOLUTION);

interface Sample {
  readonly w: number;
  readonly response: ComplexMatrix;
  readonly logs: readonly z.Complex[];
}

/** Halves the intervals in which one of the `curves` bends or turns sharply, the worst first. */
export function refineSweep(
  model: FrequencyModel,
  start: Sweep,
  curves: (response: ComplexMatrix, w: number) => z.Complex[],
  resolution: GridResolution,
): Sweep {
  const toSamples = ({ w, response }: Sweep): Sample[] =>
    w.map((frequency, k) => ({ w: frequency, response: response[k], logs: curves(response[k], frequency).map(z.log) }));
  let samples = toSamples(start);
  // Far below its peak a curve is rounding noise, which no refinement smooths.
  const interpolantFloor = model.getInterpolantFloor();
  const noise = Math.log(interpolantFloor ?? 0);
  const floors = samples[0].logs.map((_, c) =>
    samples.reduce((top, { logs }) => Math.max(top, logs[c].re - 30), noise),
  );
  const limit =
    samples.length + (interpolantFloor === undefined ? Math.max(REFINEMENT_BUDGET, samples.length) : SPARSE_BUDGET);
  while (samples.length < limit) {
    throwIfCancelled();
    const roughness = computeRoughness(samples, floors);
    const w = [...roughness.keys()]
      .filter(
        (k) => roughness[k] > 4 * resolution.step && samples[k + 1].w > samples[k].w * (1 + resolution.closest / 100),
      )
      .sort((a, b) => roughness[b] - roughness[a])
      .slice(0, Math.ceil((limit - samples.length) / 3))
      .map((k) => (samples[k].w + samples[k + 1].w) / 2);
    if (w.length === 0) break;
    samples = [...samples, ...toSamples({ w, response: model.computeSweepResponse(w) })].sort((a, b) => a.w - b.w);
  }
  return { w: samples.map(({ w }) => w), response: samples.map(({ response }) => response) };
}

/** Into (−π, π]. */
export const wrapAngle = (angle: number): number => angle - 2 * Math.PI * Math.ceil(angle / (2 * Math.PI) - 0.5);

/** For each interval, the largest turn across it, or change of slope from a neighbour, in radians and nepers. */
function computeRoughness(samples: readonly Sample[], floors: readonly number[]): Float64Array {
  const roughness = new Float64Array(samples.length - 1);
  const widths = roughness.map((_, k) => Math.log(samples[k + 1].w / samples[k].w));
  floors.forEach((floor, c) => {
    let slope = NaN;
    for (let k = 0; k < roughness.length; k++) {
      const [a, b] = [samples[k].logs[c], samples[k + 1].logs[c]];
      const previous = slope;
      slope = Math.max(a.re, b.re) > floor ? (b.re - a.re) / widths[k] : NaN;
      if (!Number.isFinite(slope)) continue;
      roughness[k] = Math.max(roughness[k], Math.abs(wrapAngle(b.im - a.im)));
      const bend = Math.abs(slope - previous) * Math.min(widths[k], widths[k - 1]);
      if (bend > roughness[k]) roughness[k] = bend;
      if (bend > roughness[k - 1]) roughness[k - 1] = bend;
    }
  });
  return roughness;
}
