// Far below its peak, the computed gain of a large model is rounding or interpolation error, which is not drawn.
import type { Axis, Chart, Figure, Guide, PlotWindow, Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import { getRowRange } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import {
  computeBodeCurves,
  computeSigmaCurves,
  type BodeCurves,
  type Frequencies,
  type SigmaCurves,
} from "../../core/frequency/curves";
import { computeMargins } from "../../core/frequency/margins";
import { getResponseInterpolant } from "../../core/frequency/sparse/interpolant";
import { asSparseModel, isStateSpace } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { computeBodeStatistics } from "../../core/uncertain/chaos/statistics";
import { selectMeanOutputs } from "../../core/uncertain/chaos/system";
import type { BodeEnvelope } from "../../core/uncertain/envelope";
import { getFrequencyModel, type System } from "../../runtime/system-type";
import { computeBodeBand } from "../identification/confidence";
import { narrowFrequencyRange } from "./frequency-range";
import {
  createChannelGrid,
  FREQUENCY_AXIS,
  hasSpread,
  toDecibels,
  toPlotValues,
  withNote,
  withSpreadNote,
  type ChannelItem,
  type LabeledSystem,
} from "./layout";

/** From this order on, a dense model's orthogonal transformations leave an error in proportion to its peak gain. */
const MIN_DENSE_STATES = 30;
/** That error with a margin, as a fraction of the peak gain. */
const DENSE_NOISE = 1e-13;

/**
 * For each row of `gains`, the gain below which it is noise.
 *
 * @param isSwept Whether the frequencies were chosen by a sweep, which takes a sparse model's gains from its interpolant.
 */
export function getNoiseFloors(system: System, gains: Matrix, isSwept: boolean): number[] {
  const isLarge = isStateSpace(system) && system.states >= MIN_DENSE_STATES;
  const isSparse = isLarge && asSparseModel(system) !== undefined;
  const channelFloors = isSparse && isSwept ? getResponseInterpolant(system)?.channelFloors : undefined;
  return Array.from({ length: gains.rows }, (_, row) => {
    if (!isLarge || isSparse) return channelFloors?.[row] ?? 0;
    return DENSE_NOISE * maxAbs(getRowRange(gains, row, row + 1).data.filter(Number.isFinite));
  });
}

/** `values` with NaN wherever `gains` is below the floor of its row. */
const maskNoise = (values: Matrix, gains: Matrix, floors: readonly number[]): Matrix =>
  Matrix.build(values.rows, values.cols, (row, column) =>
    gains.get(row, column) < floors[row] ? NaN : values.get(row, column),
  );

export const containsNoise = (gains: Matrix, floors: readonly number[]): boolean =>
  gains.data.some((gain, index) => gain < floors[index % gains.rows]);

const withNoiseNote = (figure: Figure): Figure =>
  withNote(figure, "A curve ends where its gain falls below the accuracy of the computation.");

export interface BodeOptions {
  readonly frequencies?: Frequencies;
  /** Marks the gain and phase margins of each single loop. */
  readonly margins?: boolean;
  /** Gets more points, unless `frequencies` lists them. */
  readonly window?: PlotWindow;
}

export interface BodeItem extends LabeledSystem<System> {
  readonly curves: BodeCurves;
  /** About the curves, at their frequencies. */
  readonly band?: BodeEnvelope;
}

/** A delay's phase falls without end. It is shown this far below where it starts, in degrees. */
const DELAY_DEPTH = 360;

const selectLoops = <T extends LabeledSystem<System>>(systems: readonly T[]): T[] =>
  systems.filter(({ system }) => isSiso(system));

/** Those given, or a band that shows all systems and their margins. */
export function chooseFrequencies(systems: readonly LabeledSystem<System>[], options: BodeOptions): Frequencies {
  const detail = options.window?.frequency;
  if (options.frequencies) return "w" in options.frequencies ? options.frequencies : { ...options.frequencies, detail };
  const marks = options.margins
    ? selectLoops(systems).map(({ system }) => computeMargins(getFrequencyModel(system)))
    : [];
  const crossovers = marks.flatMap(({ wGm, wPm }) => [wGm, wPm]);
  const bands = systems.map(({ system }) => getFrequencyModel(system).getPlotBand(crossovers));
  return { band: [Math.min(...bands.map(([from]) => from)), Math.max(...bands.map(([, to]) => to))], detail };
}

export function computeBodeItems(systems: readonly LabeledSystem<System>[], options: BodeOptions): BodeItem[] {
  const frequencies = chooseFrequencies(systems, options);
  return systems.map((item) => ({ ...item, curves: computeBodeCurves(getFrequencyModel(item.system), frequencies) }));
}

/** @param items Those of `systems` without a window, if the caller has them. */
export function createBodeFigure(
  systems: readonly LabeledSystem<System>[],
  options: BodeOptions = {},
  items?: readonly BodeItem[],
): Figure {
  const hasWindow = options.window?.frequency !== undefined;
  const figure = drawBode((!hasWindow && items) || computeBodeItems(systems, options), options.margins);
  return hasWindow || options.frequencies ? figure : narrowFrequencyRange(figure, options.margins);
}

/** A row of `values` against the positive frequencies, ascending. */
function createFrequencySeries(name: string, w: readonly number[], values: Matrix, row: number): Series {
  const order = [...w.keys()].filter((k) => w[k] > 0).sort((a, b) => w[a] - w[b]);
  const { data } = getRowRange(values, row, row + 1);
  return {
    name,
    style: order.length > 1 ? "line" : "points",
    x: order.map((k) => w[k]),
    y: toPlotValues(order.map((k) => data[k])),
  };
}

function getBand({ band, curves }: BodeItem, part: "gain" | "phase", channel: number): Pick<Series, "band"> {
  if (!band) return {};
  const edge = (side: "lower" | "upper"): Series["y"] =>
    createFrequencySeries(
      "",
      curves.w,
      part === "gain" ? band.magnitude[side].map(toDecibels) : band.phase[side],
      channel,
    ).y;
  return { band: { lower: edge("lower"), upper: edge("upper") } };
}

/** Its `system` tells the channels and the delay of what is drawn. */
function toDisplayed(item: BodeItem): BodeItem {
  const { system, curves } = item;
  return hasSpread(system)
    ? { ...item, system: selectMeanOutputs(system), ...computeBodeStatistics(system, curves) }
    : { ...item, band: item.band ?? computeBodeBand(system, curves) };
}

export function drawBode(items: readonly BodeItem[], withMargins = false): Figure {
  const drawn = items.map(toDisplayed).map((item) => {
    const { magnitude, isSwept = false } = item.curves;
    const floors = getNoiseFloors(item.system, magnitude, isSwept);
    return {
      ...item,
      gain: maskNoise(magnitude.map(toDecibels), magnitude, floors),
      phase: maskNoise(item.curves.phase(), magnitude, floors),
      isMasked: containsNoise(magnitude, floors),
    };
  });
  const marks = withMargins ? selectLoops(items).map(createMarginGuides) : [];
  const grid = createChannelGrid(drawn, { maxGridSize: [4, 4] }, (channelItems): Chart[] => {
    const series = (part: "gain" | "phase"): Series[] =>
      channelItems.map(({ item, channel }) => ({
        ...createFrequencySeries(item.label, item.curves.w, item[part], channel),
        ...getBand(item, part, channel),
      }));
    const guides = (part: "gain" | "phase"): Guide[] =>
      channelItems[0]?.channel === 0 ? marks.flatMap((mark) => mark[part]) : [];
    return [
      { x: FREQUENCY_AXIS, y: { label: "Magnitude", unit: "dB" }, series: series("gain"), guides: guides("gain") },
      {
        x: FREQUENCY_AXIS,
        y: createPhaseAxis(channelItems, series("phase"), guides("phase")),
        series: series("phase"),
        guides: guides("phase"),
      },
    ];
  });
  const figure = { kind: "bode", title: withMargins ? "Bode plot with margins" : "Bode plot", ...grid };
  return withSpreadNote(drawn.some(({ isMasked }) => isMasked) ? withNoiseNote(figure) : figure, items);
}

function createPhaseAxis(
  channelItems: readonly ChannelItem<BodeItem>[],
  series: readonly Series[],
  guides: readonly Guide[],
): Axis {
  const axis = { label: "Phase", unit: "°" };
  const lowest = series.map(({ y }) => y.reduce<number>((least, phase) => Math.min(least, phase ?? least), Infinity));
  const floors = channelItems.map(({ item }, k) =>
    getFrequencyModel(item.system).hasDelay() ? (series[k].y[0] ?? 0) - DELAY_DEPTH : lowest[k],
  );
  const floor = Math.min(
    ...floors,
    ...guides.map((guide) => (guide.type === "span" ? Math.min(guide.from, guide.to) - 90 : 0)),
  );
  return Math.min(...lowest) < floor - 180 ? { ...axis, min: 180 * Math.floor(floor / 180 + 0.1) } : axis;
}

function createMarginGuides({ label: series, system }: LabeledSystem<System>): { gain: Guide[]; phase: Guide[] } {
  const { gm, pm, wGm, wPm } = computeMargins(getFrequencyModel(system));
  const gain: Guide[] = [{ type: "horizontal", y: 0 }];
  const phase: Guide[] = [];
  if (wGm > 0 && wGm < Infinity) {
    gain.push({
      type: "span",
      x: wGm,
      from: -toDecibels(gm),
      to: 0,
      label: `GM ${formatNumber(toDecibels(gm), 3)} dB`,
      series,
    });
  }
  if (wPm > 0 && wPm < Infinity) {
    const to = computeBodeCurves(getFrequencyModel(system), { w: [wPm] }).phase().data[0];
    const from = Math.round(to - pm);
    phase.push(
      { type: "horizontal", y: from },
      { type: "span", x: wPm, from, to, label: `PM ${formatNumber(pm, 3)}°`, series },
    );
  }
  return { gain, phase: phase.length > 0 ? phase : [{ type: "horizontal", y: -180 }] };
}

export interface SigmaItem extends LabeledSystem<System> {
  readonly curves: SigmaCurves;
  /** Whether a sweep chose the frequencies. */
  readonly isSwept?: boolean;
}

export function computeSigmaItems(
  systems: readonly LabeledSystem<System>[],
  requestedFrequencies?: Frequencies,
  window?: PlotWindow,
): SigmaItem[] {
  const frequencies = chooseFrequencies(systems, { frequencies: requestedFrequencies, window });
  return systems.map((item) => ({
    ...item,
    curves: computeSigmaCurves(getFrequencyModel(item.system), frequencies),
    isSwept: "band" in frequencies,
  }));
}

export const createSigmaFigure = (systems: readonly LabeledSystem<System>[]): Figure =>
  drawSigma(computeSigmaItems(systems));

export function drawSigma(items: readonly SigmaItem[]): Figure {
  const series = items.flatMap(({ label, system, isSwept, curves: { w, values } }) => {
    const floor = (isSwept && isStateSpace(system) && getResponseInterpolant(system)?.floor) || 0;
    // What a singular matrix has of its last values is rounding.
    const gains = values.copy();
    for (let k = 0; k < w.length; k++) {
      gains
        .getColumnView(k)
        .set(
          values
            .getColumnView(k)
            .map((value, _, all) => (value > Math.max(floor, 1e-14 * all[0]) ? toDecibels(value) : NaN)),
        );
    }
    return Array.from({ length: gains.rows }, (_, row) => createFrequencySeries(label, w, gains, row));
  });
  const chart = { x: FREQUENCY_AXIS, y: { label: "Singular values", unit: "dB" }, series };
  return { kind: "sigma", title: "Singular values", charts: [[chart]] };
}
