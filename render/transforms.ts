// Figure transformations: channel selection and frequency unit conversion.
import type { Axis, Chart, Figure, Guide, Series } from "../protocol/figure";
import type { FrequencyUnit } from "../protocol/panel";
import type { Range } from "./scale";

/** A chart without a title, such as the phase of a Bode plot, belongs to the channel of the one above it. */
export function getChannelName({ charts }: Figure, row: number, column: number): string | undefined {
  return charts.slice(0, row + 1).findLast((above) => above[column]?.title !== undefined)?.[column].title;
}

export function getChannelNames(figure: Figure): string[] {
  return [...new Set(figure.charts.flat().flatMap((chart) => chart.title ?? []))];
}

/** The charts of one channel, in a column; the whole figure if it has no such channel. */
export function selectChannel(figure: Figure, channel: string | undefined): Figure {
  if (channel === undefined) return figure;
  const kept = figure.charts.flatMap((charts, row) =>
    charts.filter((_, column) => getChannelName(figure, row, column) === channel),
  );
  return kept.length === 0 ? figure : { ...figure, charts: kept.map((chart) => [chart]) };
}

const toHertz = (w: number): number => w / (2 * Math.PI);
const allToHertz = (values: readonly (number | null)[]): (number | null)[] =>
  values.map((w) => (w === null ? null : toHertz(w)));

/** "Time (s)". */
export const formatAxisTitle = ({ label, unit }: Pick<Axis, "label" | "unit">): string =>
  unit ? `${label} (${unit})` : label;

/** Identifies the quantity, unit and scale of `axis`. It is the key of a horizontal range in a saved zoom. */
export const getAxisKey = (axis: Axis): string => `${formatAxisTitle(axis)} ${axis.scale ?? "linear"}`;

/** The complex plane keeps its units, or the angle of a pole would no longer show its damping. */
const hasFrequencyAxis = ({ x, y }: Chart): boolean => x.unit === "rad/s" && y.unit !== "rad/s";

function convertParameterToHertz(series: Series): Series {
  const { parameter } = series;
  if (parameter?.unit !== "rad/s") return series;
  return { ...series, parameter: { ...parameter, unit: "Hz", values: allToHertz(parameter.values) } };
}

function convertGuideToHertz(guide: Guide): Guide {
  if (guide.type === "box")
    return { ...guide, left: guide.left && toHertz(guide.left), right: guide.right && toHertz(guide.right) };
  return "x" in guide && guide.type !== "region" ? { ...guide, x: toHertz(guide.x) } : guide;
}

function convertChartToHertz(chart: Chart): Chart {
  const series = chart.series.map(convertParameterToHertz);
  if (!hasFrequencyAxis(chart)) return { ...chart, series };
  const { min, max } = chart.x;
  return {
    ...chart,
    x: { ...chart.x, unit: "Hz", min: min && toHertz(min), max: max && toHertz(max) },
    series: series.map((curve) => ({ ...curve, x: allToHertz(curve.x) })),
    guides: chart.guides?.map(convertGuideToHertz),
  };
}

/** @param defaultUnit Applies unless `figure` has a unit of its own. */
export function withFrequencyUnit(figure: Figure, defaultUnit: FrequencyUnit): Figure {
  const unit = figure.frequencyUnit ?? defaultUnit;
  return unit === "Hz" ? { ...figure, charts: figure.charts.map((row) => row.map(convertChartToHertz)) } : figure;
}

/** Converts the frequency ranges of `zoom`, stored in either unit, to `unit`. `figure` is in rad/s. */
export function convertZoom(
  zoom: Readonly<Record<string, Range>>,
  figure: Figure,
  unit: FrequencyUnit,
): Record<string, Range> {
  const ranges = new Map(Object.entries(zoom));
  const [otherUnit, factor] = unit === "Hz" ? ["rad/s", toHertz(1)] : ["Hz", 2 * Math.PI];
  for (const { x } of figure.charts.flat().filter(hasFrequencyAxis)) {
    const [key, otherKey] = [getAxisKey({ ...x, unit }), getAxisKey({ ...x, unit: otherUnit })];
    const range = ranges.get(otherKey);
    if (range && !ranges.has(key)) ranges.set(key, [factor * range[0], factor * range[1]]);
    ranges.delete(otherKey);
  }
  return Object.fromEntries(ranges);
}
