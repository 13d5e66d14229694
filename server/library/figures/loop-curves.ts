// Nyquist and Nichols plots: the frequency response as a curve that passes the critical point −1.
import type { Axis, CurveParameter, Figure, Guide, Series } from "../../../protocol/figure";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { getRowRange } from "../../core/dense/blocks";
import type { ComplexMatrix } from "../../core/dense/matrix";
import { computePolarCurve } from "../../core/frequency/curves";
import type { Sweep } from "../../core/frequency/sweep";
import { isFrequencyData } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { getFrequencyModel, type System } from "../../runtime/system-type";
import type { BodeItem } from "./bode";
import { createChannelGrid, toDecibels, toPlotValues, type LabeledSystem } from "./layout";
import * as z from "../../core/base/complex";

export interface NyquistItem extends LabeledSystem<System> {
  readonly curves: Sweep;
  /** Polygons to shade, for a single channel. */
  readonly region?: readonly (readonly z.Complex[])[];
}

const createFrequencyParameter = (w: readonly number[]): CurveParameter => ({
  label: "Frequency",
  unit: "rad/s",
  values: w,
});

/** The closed-loop grids have no meaning for one channel of several. */
const isSingleLoop = (items: readonly LabeledSystem<System>[]): boolean => items.every(({ system }) => isSiso(system));

/** A curve that comes from infinity is shown no farther out than this. */
const MAX_VIEW = 20;

/** A curve has reached its limit when a further decade moves it by less than this fraction of its size. */
const LIMIT_TOLERANCE = 1e-3;
const MAX_EXTRA_DECADES = 12;

/**
 * Continues a curve from the band around its corners to DC and towards infinite frequency, so that it closes with its
 * mirror image. An unbounded curve is continued until it has left the view. Measured data end where they end.
 */
export function extendToLimits<Item extends NyquistItem>(item: Item): Item {
  const { system, curves } = item;
  if (isFrequencyData(system)) return item;
  let [w, response] = [[...curves.w], [...curves.response]];
  const getValueAt = (frequency: number): ComplexMatrix | undefined => {
    const values = tryCompute(() => suppressWarnings(() => getFrequencyModel(system).computeResponse([frequency])));
    return values instanceof SsmError ? undefined : values[0];
  };
  const sizes = response[0]
    .entries()
    .map((_, channel) =>
      response.reduce((size, { re, im }) => Math.max(size, Math.hypot(re.data[channel], im.data[channel])), 0),
    );
  const getChanges = (end: ComplexMatrix, next: ComplexMatrix): number[] => {
    const nextEntries = next.entries();
    return end.entries().map((value, channel) => z.distance(value, nextEntries[channel]) / (sizes[channel] || 1));
  };
  const needsExtension = (end: ComplexMatrix, next: ComplexMatrix | undefined): boolean => {
    if (!next) return false;
    const [gains, nextGains] = [end, next].map((value) => value.entries().map(z.abs));
    const hasLeftView = (channel: number): boolean =>
      gains[channel] > 2 * MAX_VIEW && nextGains[channel] > 3 * gains[channel];
    return getChanges(end, next).some((change, channel) => change > LIMIT_TOLERANCE && !hasLeftView(channel));
  };

  for (let decade = 0; decade < MAX_EXTRA_DECADES && needsExtension(response[0], getValueAt(w[0] / 10)); decade++) {
    const lower = computePolarCurve(getFrequencyModel(system), { band: [w[0] / 10, w[0]] });
    [w, response] = [
      [...lower.w.slice(0, -1), ...w],
      [...lower.response.slice(0, -1), ...response],
    ];
  }
  // A discrete curve ends at the Nyquist frequency, and a delay circles without a limit.
  for (
    let decade = 0;
    decade < MAX_EXTRA_DECADES && system.dt === 0 && !getFrequencyModel(system).hasDelay();
    decade++
  ) {
    const last = w[w.length - 1];
    if (!needsExtension(response[response.length - 1], getValueAt(10 * last))) break;
    const upper = computePolarCurve(getFrequencyModel(system), { band: [last, 10 * last] });
    [w, response] = [
      [...w, ...upper.w.slice(1)],
      [...response, ...upper.response.slice(1)],
    ];
  }
  const dcGain = getValueAt(0);
  const reachesDc = dcGain && getChanges(response[0], dcGain).every((change) => change < 100 * LIMIT_TOLERANCE);
  return { ...item, curves: reachesDc ? { w: [0, ...w], response: [dcGain, ...response] } : { w, response } };
}

export function drawNyquist(items: readonly NyquistItem[]): Figure {
  const grid = createChannelGrid(items, { maxGridSize: [4, 4] }, (channelItems) => {
    const curves = channelItems.map(({ item, channel }) =>
      item.curves.response.map(({ re, im }) => z.complex(re.data[channel], im.data[channel])),
    );
    const radius = computeViewRadius(
      curves,
      channelItems.map(({ item }) => item.curves.w),
    );
    const series = channelItems.flatMap(({ item: { label: name, curves: curve, region: polygons } }, k): Series[] => {
      // Through a pole on the axis the curve goes round at infinity, so the line breaks there.
      const displayed = curves[k].map((value, at, all) =>
        at > 0 && passesPole(all[at - 1], value) ? z.complex(NaN, NaN) : value,
      );
      const [x, y] = [toPlotValues(displayed.map(({ re }) => re)), toPlotValues(displayed.map(({ im }) => im))];
      const region = polygons?.map((points) => ({ x: points.map(({ re }) => re), y: points.map(({ im }) => im) }));
      return [
        { name, style: x.length > 1 ? "line" : "points", x, y, parameter: createFrequencyParameter(curve.w), region },
        { name, style: "dashed", x, y: toPlotValues(displayed.map(({ im }) => 0 - im)) },
      ];
    });
    const view = (label: string): Axis => (radius < Infinity ? { label, min: -radius, max: radius } : { label });
    const guides: Guide[] = [
      { type: "point", x: -1, y: 0, label: "−1" },
      { type: "horizontal", y: 0 },
    ];
    return [
      {
        x: view("Real part"),
        y: view("Imaginary part"),
        series,
        guides,
        grid: isSingleLoop(items) ? { type: "m-circles" } : undefined,
      },
    ];
  });
  return { kind: "nyquist", title: "Nyquist plot", ...grid };
}

export function passesPole(before: z.Complex, after: z.Complex): boolean {
  return Math.min(z.abs(before), z.abs(after)) > MAX_VIEW && Math.abs(z.angle(z.divide(after, before))) > 3;
}

/** Inf if every curve is bounded. Otherwise enough to show where the curves cross the real axis. */
function computeViewRadius(curves: readonly z.Complex[][], frequencies: readonly (readonly number[])[]): number {
  const grows = (curve: readonly z.Complex[], w: readonly number[], from: number, to: number): boolean =>
    Math.log(z.abs(curve[to]) / z.abs(curve[from])) > 0.5 * Math.abs(Math.log(w[to] / w[from]));
  const unbounded = curves.some(
    (curve, k) =>
      curve.length > 2 &&
      (grows(curve, frequencies[k], 1, 0) ||
        grows(curve, frequencies[k], curve.length - 2, curve.length - 1) ||
        curve.some((value, at) => at > 0 && passesPole(curve[at - 1], value))),
  );
  if (!unbounded) return Infinity;
  const crossings = curves.flatMap((curve) =>
    curve.filter((value, k) => k > 0 && value.im > 0 !== curve[k - 1].im > 0),
  );
  return Math.ceil(Math.max(2, ...crossings.map((value) => 1.3 * z.abs(value)).filter((size) => size <= MAX_VIEW)));
}

/** The most critical points that are marked along the phase axis. */
const MAX_TURNS = 12;

export function drawNichols(items: readonly BodeItem[]): Figure {
  const grid = createChannelGrid(items, { maxGridSize: [4, 4] }, (channelItems) => {
    const phases = channelItems.map(({ item, channel }) => getRowRange(item.curves.phase(), channel, channel + 1).data);
    const series = channelItems.map(({ item: { label: name, curves }, channel }, k): Series => {
      const gain = getRowRange(curves.magnitude, channel, channel + 1).data.map(toDecibels);
      return {
        name,
        style: "line",
        x: toPlotValues(phases[k]),
        y: toPlotValues(gain),
        parameter: createFrequencyParameter(curves.w),
      };
    });
    const turns = new Set(phases.flatMap((phase) => Array.from(phase, (angle) => Math.round((angle + 179) / 360))));
    const critical = [...turns]
      .slice(0, MAX_TURNS)
      .map((turn): Guide => ({ type: "point", x: 360 * turn - 180, y: 0 }));
    const guides: Guide[] = [{ type: "horizontal", y: 0 }, ...critical];
    return [
      {
        x: { label: "Phase", unit: "°" },
        y: { label: "Magnitude", unit: "dB" },
        series,
        guides,
        grid: isSingleLoop(items) ? { type: "nichols" } : undefined,
      },
    ];
  });
  return { kind: "nichols", title: "Nichols chart", ...grid };
}
