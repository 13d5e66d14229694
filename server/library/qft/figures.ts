// QFT figures: the Nichols chart, templates, feedforward regions, and gains over frequency.
import type { Axis, Chart, Figure, Guide, Series } from "../../../protocol/figure";
import { formatList, formatNumber } from "../../core/base/format";
import type { Feedforward } from "../../core/design/qft/feedforward";
import { DEGREES_PER_RADIAN } from "../../core/frequency/curves";
import { FREQUENCY_AXIS, toDecibels, toPlotValues } from "../figures/layout";
import * as z from "../../core/base/complex";

export type Span = readonly [from: number, to: number];
export type NicholsPoint = readonly [phase: number, gain: number];

const MAX_LISTED = 12;

export const formatFrequencyName = (w: number): string => `${formatNumber(w)} rad/s`;

/** "0.1, 1 and 4 rad/s" */
export function formatFrequencyList(w: readonly number[]): string {
  const displayed = w.slice(0, MAX_LISTED).map((frequency) => formatNumber(frequency));
  return w.length > displayed.length
    ? `${displayed.join(", ")} rad/s and ${w.length - displayed.length} more`
    : `${formatList(displayed)} rad/s`;
}

/** The indices of the frequencies that a chart has space for, evenly spread. */
export function selectDrawnFrequencies(total: number): { indices: number[]; note?: string } {
  const displayed = Math.min(total, 24);
  const indices = Array.from({ length: displayed }, (_, k) =>
    Math.round((k * (total - 1)) / Math.max(1, displayed - 1)),
  );
  return { indices, note: displayed < total ? `${displayed} of the ${total} frequencies are drawn.` : undefined };
}

/** The position of a value on the chart, with its phase within half a turn of `center`. */
export function toNicholsPoint(value: z.Complex, center: number): NicholsPoint {
  const phase = DEGREES_PER_RADIAN * z.angle(value);
  return [phase - 360 * Math.ceil((phase - center) / 360 - 0.5), toDecibels(z.abs(value))];
}

/** `null` is a gap. */
export function toCoordinates(chartPoints: readonly (NicholsPoint | null)[]): Pick<Series, "x" | "y"> {
  const drawable = chartPoints.map((chartPoint) => (chartPoint?.every(Number.isFinite) ? chartPoint : null));
  return {
    x: drawable.map((chartPoint) => chartPoint && chartPoint[0]),
    y: drawable.map((chartPoint) => chartPoint && chartPoint[1]),
  };
}

/** A curve through the values that leaves one side of the turn about `center` and comes back at the other. */
export function wrapNicholsCurve(
  values: readonly z.Complex[],
  center: number,
): { chartPoint: NicholsPoint | null; index: number }[] {
  const chartPoints = values.map((value) => toNicholsPoint(value, center));
  return chartPoints.flatMap((chartPoint, index) => {
    const before = chartPoints[index - 1];
    if (!before || Math.abs(chartPoint[0] - before[0]) <= 180) return [{ chartPoint, index }];
    const side = chartPoint[0] < before[0] ? 180 : -180;
    const part = (center + side - before[0]) / (chartPoint[0] + 2 * side - before[0]);
    const gain = before[1] + part * (chartPoint[1] - before[1]);
    const crossing: (NicholsPoint | null)[] = [[center + side, gain], null, [center - side, gain], chartPoint];
    return crossing.map((each) => ({ chartPoint: each, index }));
  });
}

/** The critical points between two phases, or the nearest one. */
export function createCriticalPointGuides([from, to]: Span): Guide[] {
  const first = Math.ceil((from + 180) / 360);
  const turns = Math.min(12, Math.floor((to + 180) / 360) - first + 1);
  const points = Array.from({ length: turns }, (_, k): Guide => ({ type: "point", x: 360 * (first + k) - 180, y: 0 }));
  return [{ type: "horizontal", y: 0 }, ...points];
}

export interface NicholsContent {
  readonly series: readonly Series[];
  readonly guides: readonly Guide[];
  readonly phases?: Span;
  readonly gains?: Span;
  readonly notes: readonly (string | false | undefined)[];
}

export function createNicholsFigure(title: string, { series, guides, phases, gains, notes }: NicholsContent): Figure {
  const axis = (label: string, unit: string, span?: Span): Axis => ({ label, unit, min: span?.[0], max: span?.[1] });
  const chart = { x: axis("Phase", "°", phases), y: axis("Magnitude", "dB", gains), series, guides };
  return { kind: "qft", title, charts: [[chart]], note: notes.filter(Boolean).join(" ") || undefined };
}

/** A template of more points than this is drawn with one in each cell of a grid of so many cells a side. */
const [MAX_TEMPLATE_POINTS, CELLS] = [1000, 30];

/** The chart points of a template, kept together about its mean phase, which is put between −360° and 0°. */
export function toTemplatePoints(values: readonly z.Complex[]): NicholsPoint[] {
  const present = values.filter((value) => z.abs(value) > 0);
  const mean = present.reduce((sum, value) => z.add(sum, z.scale(value, 1 / z.abs(value))), z.complex(0));
  // A slight lead stays beside 0°, where the lags are.
  const [center] = toNicholsPoint(mean, -150);
  return values.map((value) => toNicholsPoint(value, center));
}

/** The least and the largest phase, or gain, among the points that exist. */
export function getPointRange(chartPoints: readonly NicholsPoint[], axis: 0 | 1): [number, number] {
  const values = chartPoints.filter(([, gain]) => gain > -Infinity).map((chartPoint) => chartPoint[axis]);
  return [Math.min(...values), Math.max(...values)];
}

function createTemplateSeries(chartPoints: readonly NicholsPoint[], w: number): Series {
  const extents = [getPointRange(chartPoints, 0), getPointRange(chartPoints, 1)];
  const getCellKey = (chartPoint: NicholsPoint): string =>
    extents.map(([low, high], axis) => Math.round((CELLS * (chartPoint[axis] - low)) / (high - low))).join();
  const all = [...chartPoints.keys()];
  const kept =
    chartPoints.length > MAX_TEMPLATE_POINTS
      ? [...new Map(all.map((v) => [getCellKey(chartPoints[v]), v])).values()]
      : all;
  const parameter = { label: "Plant", values: kept.map((v) => v + 1) };
  return {
    name: formatFrequencyName(w),
    style: "points",
    ...toCoordinates(kept.map((v) => chartPoints[v])),
    parameter,
  };
}

export function createTemplatesFigure(w: readonly number[], templates: readonly (readonly z.Complex[])[]): Figure {
  const { indices, note } = selectDrawnFrequencies(w.length);
  const chartPoints = indices.map((k) => toTemplatePoints(templates[k]));
  const labels = chartPoints.flatMap((each, j): Guide[] => {
    const [x, y] = each.reduce((top, chartPoint) => (chartPoint[1] > top[1] ? chartPoint : top));
    const frequency = w[indices[j]];
    return y > -Infinity
      ? [{ type: "label", x, y, label: formatNumber(frequency), series: formatFrequencyName(frequency) }]
      : [];
  });
  const series = chartPoints.map((each, j) => createTemplateSeries(each, w[indices[j]]));
  return createNicholsFigure("QFT templates", {
    series,
    guides: [...createCriticalPointGuides([-180, -180]), ...labels],
    notes: [note],
  });
}

export function createFeedforwardFigure(w: readonly number[], best: readonly Feedforward[]): Figure {
  const { indices, note } = selectDrawnFrequencies(w.length);
  const guides: Guide[] = [];
  const series = indices.flatMap((k): Series[] => {
    const [name, [x, y]] = [formatFrequencyName(w[k]), toNicholsPoint(best[k].g, -180)];
    if (y > -Infinity) guides.push({ type: "label", x, y, label: formatNumber(w[k]), met: best[k].ratio <= 1 });
    // The chart mirrors the plane, so a clockwise edge has what is outside it on its right.
    const edge = wrapNicholsCurve(best[k].traceBoundary(), -180).map(({ chartPoint }) => chartPoint);
    return [
      { name, style: "line", hatched: true, ...toCoordinates(edge) },
      { name, style: "points", ...toCoordinates([[x, y]]) },
    ];
  });
  const none = w.filter((_, k) => best[k].ratio > 1);
  const notes = [
    "The master must keep off the hatched side; each dot is its best value.",
    none.length > 0 && `No master is good enough at ${formatFrequencyList(none)}.`,
    note,
  ];
  return createNicholsFigure("Room for the master feedforward", { series, guides, phases: [-360, 0], notes });
}

export interface Gains {
  readonly name: string;
  /** One for each frequency. */
  readonly values: readonly number[];
  /** Which of them get a dot. */
  readonly marked?: readonly boolean[];
}

/** A chart in dB, with a limit that the values must keep under. */
export function createGainChart(label: string, w: readonly number[], curves: readonly Gains[], limit?: Guide): Chart[] {
  const order = [...w.keys()].sort((a, b) => w[a] - w[b]);
  const series = curves.flatMap(({ name, values, marked }): Series[] => {
    const at = (indices: number[]): Pick<Series, "x" | "y"> => ({
      x: indices.map((k) => w[k]),
      y: toPlotValues(indices.map((k) => toDecibels(values[k]))),
    });
    const dots: Series[] = marked ? [{ name, style: "points", ...at(order.filter((k) => marked[k])) }] : [];
    return [{ name, style: "line", ...at(order) }, ...dots];
  });
  return [{ x: FREQUENCY_AXIS, y: { label, unit: "dB" }, series, guides: limit ? [limit] : [] }];
}
