// The data readout: finds the samples nearest to the pointer and displays their values.
import type { Series } from "../../protocol/figure";
import type { FrequencyUnit } from "../../protocol/panel";
import { formatAxisNumber, formatQuantity } from "../../render/labels";
import { toPixelX, toPixelY, type Pane } from "../../render/layout";
import type { Box } from "../../render/shapes";
import { isDrawable, isGraph } from "../../render/scale";
import { createElement, replaceChildren } from "./dom";

/** A point of a series, and its place in pixels. */
export interface PlotSample {
  readonly series: Series;
  readonly index: number;
  readonly isPinned?: boolean;
  readonly left: number;
  readonly top: number;
}

export interface Readout {
  readonly heading: string;
  readonly rows: readonly {
    readonly label: string;
    readonly value: string;
    readonly series?: string;
    readonly isPinned?: boolean;
  }[];
  readonly samples: readonly PlotSample[];
  /** Whether the samples are those of all curves at one x. */
  readonly across: boolean;
}

const MARKER_DESCRIPTIONS: Partial<Record<Series["style"], string>> = {
  poles: "pole",
  zeros: "zero",
  "closed-loop-poles": "closed-loop pole",
};

/** How near the pointer must come to a point in the plane, in pixels. */
const HIT_RADIUS = 40;

/** The points of a series between the left and right edges. */
export function getVisibleSamples(pane: Pane, series: Series): PlotSample[] {
  const { box } = pane;
  return series.x.flatMap((x, index) => {
    const y = series.y[index];
    if (!isDrawable(pane.x.log, x) || !isDrawable(pane.y.log, y)) return [];
    const left = toPixelX(pane, x);
    return left < box.left - 1 || left > box.left + box.width + 1
      ? []
      : { series, index, left, top: toPixelY(pane, y) };
  });
}

/** The visible points of each of the chart's series, and then of each pinned one. */
function getSamplesBySeries(pane: Pane): PlotSample[][] {
  return [
    ...pane.chart.series.map((series) => getVisibleSamples(pane, series)),
    ...pane.pinnedSeries.map((series) =>
      getVisibleSamples(pane, series).map((sample) => ({ ...sample, isPinned: true })),
    ),
  ];
}

const getSampleName = ({ series, isPinned }: PlotSample, defaultName = ""): string =>
  `${series.name || defaultName}${isPinned ? " (pinned)" : ""}`;

function findNearestSample(
  samples: readonly PlotSample[],
  computeDistance: (sample: PlotSample) => number,
): PlotSample | undefined {
  return samples.reduce<PlotSample | undefined>(
    (best, sample) => (best && computeDistance(best) <= computeDistance(sample) ? best : sample),
    undefined,
  );
}

const getSampleValue = ({ series, index }: PlotSample, axis: "x" | "y"): number => series[axis][index] ?? NaN;

/** " (0.9 to 1.1)", where the curve has a band. */
function formatBand({ series: { band }, index }: PlotSample): string {
  const [lower, upper] = [band?.lower[index], band?.upper[index]];
  return typeof lower === "number" && typeof upper === "number"
    ? ` (${formatAxisNumber(lower)} to ${formatAxisNumber(upper)})`
    : "";
}

function readAcross(pane: Pane, left: number): Readout | undefined {
  const computeDistance = (sample: PlotSample): number => Math.abs(sample.left - left);
  const samples = getSamplesBySeries(pane).flatMap((all) => {
    // A bar is half a step wide on each side.
    const reach = all[0]?.series.style === "bars" ? (toPixelX(pane, 1) - toPixelX(pane, 0)) / 2 : HIT_RADIUS;
    const reached = all.length > 0 && left > all[0].left - reach && left <= all[all.length - 1].left + reach;
    return (reached && findNearestSample(all, computeDistance)) || [];
  });
  const closest = findNearestSample(samples, computeDistance);
  if (!closest) return undefined;
  const { x, y } = pane.chart;
  const rows = samples.map((sample) => {
    // Curves need not share their x values; a value that was taken elsewhere says where.
    const elsewhere =
      Math.abs(sample.left - closest.left) > 1 ? ` at ${formatAxisNumber(getSampleValue(sample, "x"))}` : "";
    return {
      label: getSampleName(sample, y.label),
      series: sample.series.name,
      isPinned: sample.isPinned,
      value: formatQuantity(getSampleValue(sample, "y"), y.unit) + formatBand(sample) + elsewhere,
    };
  });
  return { heading: `${x.label} ${formatQuantity(getSampleValue(closest, "x"), x.unit)}`, rows, samples, across: true };
}

/** Damping and natural frequency, for a point of the s-plane. */
function createDampingRows(re: number, im: number, unit: FrequencyUnit): Readout["rows"] {
  const size = Math.hypot(re, im);
  if (!(size > 0 && size < Infinity)) return [];
  return [
    { label: "Damping", value: formatAxisNumber(-re / size) },
    { label: "Frequency", value: formatQuantity(unit === "Hz" ? size / (2 * Math.PI) : size, unit) },
  ];
}

function createModeRows(pane: Pane, sample: PlotSample, unit: FrequencyUnit): Readout["rows"] {
  const [re, im] = [getSampleValue(sample, "x"), getSampleValue(sample, "y")];
  const size = Math.hypot(re, im);
  if (pane.chart.guides?.some(({ type }) => type === "unit-circle")) {
    const dt = pane.chart.grid?.type === "z-plane" ? pane.chart.grid.dt : undefined;
    const modeRows = dt ? createDampingRows(Math.log(size) / dt, Math.atan2(im, re) / dt, unit) : [];
    return [{ label: "Magnitude", value: formatAxisNumber(size) }, ...modeRows];
  }
  if (size === 0) return [];
  if (pane.chart.guides?.some(({ type }) => type === "sector")) {
    return [
      { label: "Magnitude", value: formatAxisNumber(size) },
      { label: "Angle", value: formatQuantity((180 / Math.PI) * Math.atan2(im, re), "°") },
    ];
  }
  return createDampingRows(re, im, unit);
}

export function readSample(pane: Pane, sample: PlotSample, unit: FrequencyUnit): Readout | undefined {
  if (pane.chart.series.every(isGraph)) return readAcross(pane, sample.left);
  const { style, parameter } = sample.series;
  const at = parameter?.values[sample.index];
  const { x, y } = pane.chart;
  const typeDescription = MARKER_DESCRIPTIONS[style];
  const isPolePlot = pane.chart.series.some((series) => series.style === "poles" || series.style === "zeros");
  const rows = [
    ...(parameter && typeof at === "number"
      ? [{ label: parameter.label, value: formatQuantity(at, parameter.unit) }]
      : []),
    { label: x.label, value: formatQuantity(getSampleValue(sample, "x"), x.unit) },
    { label: y.label, value: formatQuantity(getSampleValue(sample, "y"), y.unit) },
    ...(isPolePlot ? createModeRows(pane, sample, unit) : []),
  ];
  return {
    heading: [getSampleName(sample), typeDescription].filter(Boolean).join(": "),
    rows,
    samples: [sample],
    across: false,
  };
}

export function computeReadout(pane: Pane, left: number, top: number, unit: FrequencyUnit): Readout | undefined {
  if (pane.chart.series.every(isGraph)) return readAcross(pane, left);
  const computeDistance = (sample: PlotSample): number => Math.hypot(sample.left - left, sample.top - top);
  const closest = findNearestSample(getSamplesBySeries(pane).flat(), computeDistance);
  return closest && computeDistance(closest) <= HIT_RADIUS ? readSample(pane, closest, unit) : undefined;
}

const OFFSET = 12;

export function positionElement(target: HTMLElement, box: Partial<Box>): HTMLElement {
  for (const [side, pixels] of Object.entries(box)) target.style.setProperty(side, `${pixels}px`);
  return target;
}

function withColor(target: HTMLElement, color: string | undefined): HTMLElement {
  target.style.color = color ?? "";
  return target;
}

/** Draws a reading over a chart: a dot on each curve, and the values beside them. */
export function showReadout(
  layer: HTMLElement,
  reading: Readout,
  frame: Box,
  colourOf: (series: string) => string | undefined,
): void {
  const { left, top } = reading.samples[0];
  const dots = reading.samples
    .filter((sample) => sample.top >= frame.top - 1 && sample.top <= frame.top + frame.height + 1)
    .map(({ series, left, top, isPinned }) =>
      positionElement(withColor(createElement(isPinned ? "div.dot.pinned" : "div.dot"), colourOf(series.name)), {
        left,
        top,
      }),
    );
  const rows = reading.rows.map(({ label, value, series, isPinned }) =>
    createElement(
      "div.row",
      {},
      series !== undefined && withColor(createElement(isPinned ? "span.chip.pinned" : "span.chip"), colourOf(series)),
      createElement("span.label", {}, label),
      createElement("span.value", {}, value),
    ),
  );
  const box = createElement("div.readout", {}, createElement("div.heading", {}, reading.heading), ...rows);
  const hairline =
    reading.across && positionElement(createElement("div.hairline"), { left, top: frame.top, height: frame.height });
  replaceChildren(layer, hairline, ...dots, box);

  const fitsRight = left + OFFSET + box.offsetWidth <= layer.clientWidth;
  const level = reading.across ? frame.top + 4 : top + OFFSET;
  positionElement(box, {
    left: Math.max(0, fitsRight ? left + OFFSET : left - OFFSET - box.offsetWidth),
    top: Math.max(0, Math.min(level, layer.clientHeight - box.offsetHeight)),
  });
}
