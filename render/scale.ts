// Axis ranges and ticks, and their computation from a chart's data.
import type { Axis, Chart, Guide, Range, Series } from "../protocol/figure";
import { formatAxisNumber, formatDecimal, formatExponential, formatPowerOfTen } from "./labels";

export type { Range };

export interface Scale {
  readonly log: boolean;
  readonly range: Range;
}

export interface Tick {
  readonly value: number;
  /** A minor tick has none. */
  readonly label?: string;
}

/** Which values make good ticks on a linear axis. */
export type TickStyle = "decimal" | "angle" | "decibel" | "whole";

const toAxisCoordinate = (log: boolean, value: number): number => (log ? Math.log10(value) : value);
const fromAxisCoordinate = (log: boolean, value: number): number => (log ? 10 ** value : value);

/** A larger range would overflow when it is padded. */
const MAX_AXIS_MAGNITUDE = 1e300;

export function isDrawable(log: boolean, value: number | null | undefined): value is number {
  return (
    typeof value === "number" && Math.abs(value) <= MAX_AXIS_MAGNITUDE && (!log || value >= 1 / MAX_AXIS_MAGNITUDE)
  );
}

/** How far along the axis a value lies: 0 at its start, 1 at its end. */
export const toAxisFraction = (scale: Scale, value: number): number => createAxisMapping(scale)(value);

/** `toAxisFraction` for many values. */
export function createAxisMapping({ log, range }: Scale): (value: number) => number {
  const start = toAxisCoordinate(log, range[0]);
  const length = toAxisCoordinate(log, range[1]) - start;
  return (value) => (toAxisCoordinate(log, value) - start) / length;
}

export function toAxisValue({ log, range: [min, max] }: Scale, fraction: number): number {
  return fromAxisCoordinate(
    log,
    toAxisCoordinate(log, min) + fraction * (toAxisCoordinate(log, max) - toAxisCoordinate(log, min)),
  );
}

/** Whether the ends differ by more than rounding errors, so that ticks can tell them apart. */
export function isResolvable([min, max]: Range): boolean {
  return max - min > 1e-9 * Math.max(Math.abs(min), Math.abs(max), 1 / MAX_AXIS_MAGNITUDE);
}

/** The scale that holds every value, with `padding` (a fraction of their spread) at each end. */
export function fitScale(log: boolean, values: Iterable<number | null>, padding: number): Scale {
  let [min, max] = [Infinity, -Infinity];
  for (const value of values) {
    if (!isDrawable(log, value)) continue;
    min = Math.min(min, value);
    max = Math.max(max, value);
  }
  if (min > max) return { log, range: log ? [0.1, 10] : [-1, 1] };
  if (!isResolvable([min, max])) {
    const halfWidth = Math.abs(min) > 1e-12 ? Math.abs(min) / 2 : 1;
    return { log, range: log ? [min / 10, max * 10] : [min - halfWidth, max + halfWidth] };
  }
  const tight: Scale = { log, range: [min, max] };
  const padded = [toAxisValue(tight, -padding), toAxisValue(tight, 1 + padding)] as const;
  return padding > 0 && padded.every((end) => isDrawable(log, end)) ? { log, range: padded } : tight;
}

function roundStep(minStep: number, steps: TickStyle): number {
  if (steps === "angle" && minStep > 10) {
    return [15, 30, 45].find((step) => step >= minStep) ?? 90 * 2 ** Math.max(0, Math.ceil(Math.log2(minStep / 90)));
  }
  if (steps === "decibel" && minStep > 20 && minStep <= 80) return 20 * Math.ceil(minStep / 20);
  const decade = 10 ** Math.floor(Math.log10(minStep));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= minStep * (1 - 1e-9)) ?? 10);
  return steps === "whole" ? Math.max(1, step) : step;
}

function listMultiples([min, max]: Range, step: number): number[] {
  const first = Math.ceil(min / step - 1e-9);
  const length = Math.floor(max / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(13)));
}

function computeLinearTicks(range: Range, intervals: number, steps: TickStyle): Tick[] {
  let values = listMultiples(range, roundStep((range[1] - range[0]) / intervals, steps));
  // One label alone gives no sense of scale.
  for (let more = intervals + 1; values.length < 2 && more < intervals + 5; more++) {
    values = listMultiples(range, roundStep((range[1] - range[0]) / more, steps));
  }
  // One notation for the whole axis, and the shorter one, since labels reduce the plot area.
  const largest = Math.max(...values.map(Math.abs));
  const label = largest < 1e-3 || largest >= 1e6 ? formatExponential : formatDecimal;
  return values.map((value) => ({ value, label: label(value) }));
}

function computeLogTicks([min, max]: Range, intervals: number): Tick[] {
  const exponents: Range = [Math.log10(min), Math.log10(max)];
  const minStep = (exponents[1] - exponents[0]) / intervals;
  const stride = minStep < 4 ? Math.ceil(minStep) : roundStep(minStep, "whole");
  const decades = listMultiples(exponents, stride);
  if (stride > 1) {
    return listMultiples(exponents, decades.length < 2 ? Math.ceil(stride / 2) : stride).map((exponent) => ({
      value: 10 ** exponent,
      label: formatPowerOfTen(exponent),
    }));
  }
  const labelled = decades.length >= 2 ? [] : intervals >= 3 * (exponents[1] - exponents[0]) ? [1, 2, 5] : [1, 3];
  return listMultiples([Math.floor(exponents[0]), exponents[1]], 1)
    .flatMap((exponent) =>
      [1, 2, 3, 4, 5, 6, 7, 8, 9].map((digit): Tick => {
        const value = digit * 10 ** exponent;
        if (labelled.includes(digit)) return { value, label: formatAxisNumber(value) };
        return digit === 1 ? { value, label: formatPowerOfTen(exponent) } : { value };
      }),
    )
    .filter(({ value }) => value >= min * (1 - 1e-9) && value <= max * (1 + 1e-9));
}

/** Round values within the scale, with labels on about `intervals` + 1 of them or fewer. */
export function computeTicks({ log, range }: Scale, intervals: number, steps: TickStyle = "decimal"): Tick[] {
  const requested = Math.max(1, intervals);
  return log && range[1] / range[0] >= 8
    ? computeLogTicks(range, requested)
    : computeLinearTicks(range, requested, steps);
}

const PADDING = 0.06;

export const isLog = (axis: Axis): boolean => axis.scale === "log";

export const isMarkers = ({ style }: Series): boolean =>
  ["points", "poles", "zeros", "closed-loop-poles", "cells"].includes(style);

/** Whether the series is a curve y(x), as a response is and a Nyquist plot is not. */
export function isGraph(series: Series): boolean {
  if (isMarkers(series) || series.parameter || series.region || series.hatched) return false;
  let previous = -Infinity;
  for (const value of series.x) {
    if (value !== null && value < previous) return false;
    previous = value ?? previous;
  }
  return true;
}

/** The series, and the edges of what it shades. */
function getSeriesOutlines(series: Series): Pick<Series, "x" | "y">[] {
  const { x, band, region = [] } = series;
  return [series, ...(band ? [band.lower, band.upper].map((y) => ({ x, y })) : []), ...region];
}

function getGuideValues(guide: Guide, axis: "x" | "y"): number[] {
  if (guide.type === "unit-circle") return [-1, 1];
  if (guide.type === "box" || guide.type === "region") return [];
  if (guide.type === "sector") return [-guide.radius, guide.radius];
  if (axis === "x") return "x" in guide ? [guide.x] : [];
  if (guide.type === "span") return [guide.from, guide.to];
  return "y" in guide ? [guide.y] : [];
}

/** `fitted`, with the ends that the axis prescribes. */
function withEnds(fitted: Scale, { min, max }: Axis): Scale {
  const { log } = fitted;
  const range: Range = [isDrawable(log, min) ? min : fitted.range[0], isDrawable(log, max) ? max : fitted.range[1]];
  return isResolvable(range) ? { log, range } : fitted;
}

/** The one horizontal scale of charts that show the same quantity. */
export function computeHorizontalScale(charts: readonly Chart[]): Scale {
  const series = charts.flatMap((chart) => chart.series);
  const values = series.flatMap((one) =>
    one.style === "bars"
      ? one.x.flatMap((at) => (at === null ? [] : [at - 0.6, at + 0.6]))
      : getSeriesOutlines(one).flatMap(({ x }) => x),
  );
  const padding = series.every(isGraph) ? 0 : PADDING;
  const log = isLog(charts[0].x);
  const guides = charts.flatMap((chart) => chart.guides ?? []).flatMap((guide) => getGuideValues(guide, "x"));
  const [first, last] = fitScale(log, values, 0).range;
  const outlying = guides.some((x) => x < first || x > last);
  return withEnds(fitScale(log, values.concat(guides), outlying ? PADDING : padding), charts[0].x);
}

/** Rounding splits a repeated real pole into a complex pair, which must not fill the chart. */
function getMinimumVerticalRange({ series }: Chart): number[] {
  const roots = series.filter(({ style }) => style === "poles" || style === "zeros").flatMap(({ x }) => x);
  const nearest = roots.reduce<number>((minStep, x) => (x ? Math.min(minStep, Math.abs(x)) : minStep), Infinity);
  return [-nearest / 2, nearest / 2];
}

/** The vertical scale for all of a chart, or for the part of it between the ends of `window`. */
export function computeVerticalScale(chart: Chart, window?: Range): Scale {
  const log = isLog(chart.y);
  const [from, to] = window ?? [chart.x.min ?? -Infinity, chart.x.max ?? Infinity];
  const isInWindow = (x: number | null): boolean => x !== null && x >= from && x <= to;
  const values = chart.series.flatMap(getSeriesOutlines).flatMap(({ x, y }) => y.filter((_, k) => isInWindow(x[k])));
  if (window && values.some((value) => isDrawable(log, value))) return fitScale(log, values, PADDING);
  if (window) return computeVerticalScale(chart);
  const guides = chart.guides ?? [];
  const baseline = chart.series.some(({ style }) => style === "bars") ? [0] : [];
  // A label sits above its line.
  const padding = guides.some((guide) => guide.type === "horizontal" && guide.label) ? 2 * PADDING : PADDING;
  const marked = guides.flatMap((guide) => getGuideValues(guide, "y"));
  const { min = -Infinity, max = Infinity } = chart.y;
  const displayed = values.map((value) => (value === null ? null : Math.min(max, Math.max(min, value))));
  return withEnds(fitScale(log, displayed.concat(marked, baseline, getMinimumVerticalRange(chart)), padding), chart.y);
}

/** Widens one of two ranges, so that a circle is round in a box of this width over height. */
export function equalizeScales(x: Scale, y: Scale, aspect: number): [Scale, Scale] {
  const spread = ({ range }: Scale): number => range[1] - range[0];
  const widenRange = ({ range: [min, max] }: Scale, to: number): Scale => ({
    log: false,
    range: [(min + max - to) / 2, (min + max + to) / 2],
  });
  const height = Math.max(spread(y), spread(x) / aspect);
  return [widenRange(x, height * aspect), widenRange(y, height)];
}
