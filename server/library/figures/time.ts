import type { Axis, Figure, Guide, Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import type { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { hasCovariance } from "../../core/identification/estimate";
import type { Limits } from "../../core/nonlinear/system";
import { roundUpHorizon } from "../../core/simulation/horizon";
import { checkFiniteResponse, getCommonHorizon, type TimeResponse } from "../../core/simulation/responses";
import type { Signals } from "../../core/systems/signals";
import { computeChaosMoments, createDeviationBand } from "../../core/uncertain/chaos/statistics";
import type { Envelope } from "../../core/uncertain/envelope";
import { getCapability, type System } from "../../runtime/system-type";
import { computeStepDeviations } from "../identification/confidence";
import {
  createChannelGrid,
  decimateMinMax,
  hasSpread,
  toPlotValues,
  withSpreadNote,
  type ChannelItem,
  type LabeledSystem,
} from "./layout";

export interface Trace extends LabeledSystem<Signals> {
  readonly t: readonly number[];
  /** A column for each channel. */
  readonly y: Matrix;
  /** About `y`, and of its size. */
  readonly band?: Envelope;
  /** For each channel, the range to which a block limits it. */
  readonly limits?: readonly (Limits | undefined)[];
}

const TITLES = {
  step: "Step response",
  impulse: "Impulse response",
  initial: "Response to the initial state",
  lsim: "Simulation",
};

/** Points for all channels of one system, and for one channel at least. */
const POINTS = 20_000;
const CHANNEL_POINTS = 4000;

/** Each system at its own times, up to the horizon given or one that suits them all. */
export function computeTraces(
  systems: readonly LabeledSystem<Signals>[],
  responses: readonly TimeResponse[],
  times?: number | readonly number[],
): Trace[] {
  const span = times ?? getCommonHorizon(responses);
  return systems.map((item, k) => {
    const t = typeof span === "number" ? responses[k].times(span) : span;
    const y = responses[k].at(t);
    // An unstable system may overflow on the horizon of a slower one; its curve then just ends.
    return { ...item, t, y: systems.length > 1 && times === undefined ? y : checkFiniteResponse(y, t, responses) };
  });
}

function createSeries({ item: { label, system, t, y, band }, channel }: ChannelItem<Trace>): Series {
  const columns = [y, ...(band ? [band.lower, band.upper] : [])].map((values) => values.getColumnView(channel));
  const maxPointCount = Math.max(CHANNEL_POINTS, POINTS / y.cols) / columns.length;
  const indices = columns.map((values) => decimateMinMax(values, Math.floor(maxPointCount)));
  const kept = band ? [...new Set(indices.flat())].sort((a, b) => a - b) : indices[0];
  const [line, lower, upper] = columns.map((values) => toPlotValues(kept.map((k) => values[k])));
  const style = system.dt > 0 ? "stairs" : "line";
  return { name: label, style, x: kept.map((k) => t[k]), y: line, ...(band && { band: { lower, upper } }) };
}

export function createInputSeries(name: string, t: readonly number[], u: ArrayLike<number>): Series {
  const kept = decimateMinMax(u, CHANNEL_POINTS);
  return { name, style: "dashed", x: kept.map((k) => t[k]), y: kept.map((k) => u[k]) };
}

/** A curve that ends this much higher than the others ever are, and is still growing, leaves the chart. */
const DIVERGENCE_RATIO = 20;

function computeRangeWithoutDivergent(channelItems: readonly ChannelItem<Trace>[]): Pick<Axis, "min" | "max"> {
  const drawn = channelItems.flatMap(({ item: { t, y, band }, channel }) =>
    [y, ...(band ? [band.lower, band.upper] : [])].map((values) => ({ t, y: values.getColumnView(channel) })),
  );
  if (drawn.length < 2) return {};
  const curves = drawn.map(({ t, y }) => {
    const size = maxAbs(y);
    return {
      size,
      grows: !(size <= 4 * maxAbs(y.filter((_, k) => t[k] <= t[y.length - 1] / 2))) || !(size < Infinity),
    };
  });
  const size = Math.max(0, ...curves.filter(({ grows }) => !grows).map((bounded) => bounded.size));
  const diverges = curves.some((other) => other.grows && !(other.size <= DIVERGENCE_RATIO * size));
  return size > 0 && diverges ? { min: -roundUpHorizon(size), max: roundUpHorizon(2 * size) } : {};
}

/** A limit this many times farther from 0 than the signal would flatten the curve. */
const MAX_LIMIT_RATIO = 10;

function createLimitGuides(channelItems: readonly ChannelItem<Trace>[]): { guides?: Guide[] } {
  const guides = channelItems.flatMap(({ item: { label, limits, y }, channel }) =>
    [limits?.[channel]?.lower ?? NaN, limits?.[channel]?.upper ?? NaN]
      .filter((limit) => Math.abs(limit) <= MAX_LIMIT_RATIO * maxAbs(y.getColumnView(channel)))
      .map((limit): Guide => ({ type: "horizontal", y: limit, label: `limit ${formatNumber(limit)}`, series: label })),
  );
  return guides.length > 0 ? { guides } : {};
}

function toDisplayed(trace: Trace, kind: keyof typeof TITLES): Trace {
  if (kind === "step" && hasCovariance(trace.system))
    return { ...trace, band: createDeviationBand(trace.y, computeStepDeviations(trace.system as System, trace.t)) };
  if (!hasSpread(trace.system)) return trace;
  const { mean, std } = computeChaosMoments(trace.y, trace.system);
  return { ...trace, system: trace.system.signals, y: mean, band: createDeviationBand(mean, std) };
}

/** @param extra Further curves for every chart, such as the input. */
export function createTimeFigure(
  kind: keyof typeof TITLES,
  items: readonly Trace[],
  extra: readonly Series[] = [],
): Figure {
  const [min, max] = [Math.min(...items.map(({ t }) => t[0])), Math.max(...items.map(({ t }) => t[t.length - 1]))];
  const grid = createChannelGrid(
    items.map((item) => toDisplayed(item, kind)),
    { maxGridSize: [6, 4], outputsOnly: kind === "initial" || kind === "lsim" },
    (channelItems) => [
      {
        x: { label: "Time", unit: "s", ...(max > min && { min, max }) },
        y: { label: "Amplitude", ...computeRangeWithoutDivergent(channelItems) },
        series: [...channelItems.map(createSeries), ...extra],
        ...createLimitGuides(channelItems),
      },
    ],
  );
  return withSpreadNote({ kind, title: TITLES[kind], ...grid }, items);
}

export function createStepFigure(systems: readonly LabeledSystem<System>[]): Figure {
  const responses = systems.map(({ system }) => getCapability(system, "timeResponse").simulateUnitResponse("step"));
  return createTimeFigure("step", computeTraces(systems, responses));
}
