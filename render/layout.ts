// Where each chart of a figure goes, in pixels, and what its axes show.
import type { Chart, Figure } from "../protocol/figure";
import {
  computeHorizontalScale,
  computeTicks,
  computeVerticalScale,
  equalizeScales,
  isGraph,
  isLog,
  toAxisFraction,
  toAxisValue,
  type Range,
  type Scale,
  type Tick,
  type TickStyle,
} from "./scale";
import type { Box } from "./shapes";
import { estimateTextWidth } from "./theme";
import { formatAxisTitle, getAxisKey } from "./transforms";

export interface AxisLayout extends Scale {
  /** Its name in a `Zoom`. Charts of the same quantity share their horizontal ruler. */
  readonly key: string;
  readonly ticks: readonly Tick[];
  /** Absent where a neighbour's title serves. */
  readonly title?: string;
}

export interface Pane {
  /** Without the hidden series. */
  readonly chart: Chart;
  /** Earlier curves, to compare with. */
  readonly pinnedSeries: Chart["series"];
  readonly box: Box;
  readonly x: AxisLayout;
  readonly y: AxisLayout;
  /** The chart below continues this one, as phase does magnitude, and labels the ticks for both. */
  readonly continued: boolean;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly panes: readonly Pane[];
}

/** The ranges that the user chose, by ruler. */
export type Zoom = Readonly<Record<string, Range>>;

export interface SeriesVisibility {
  readonly hidden?: readonly string[];
  readonly pinned?: Figure;
}

export interface LayoutOptions extends SeriesVisibility {
  readonly width: number;
  /** Of each chart's frame. Without it, the height suits the width. */
  readonly chartHeight?: number;
  /** Room to leave above the charts. */
  readonly top?: number;
  readonly zoom?: Zoom;
}

export const TITLE_HEIGHT = 18;
export const TICK_LABEL_HEIGHT = 18;
const RIGHT_MARGIN = 14;
const ROW_GAP = 8;
const MIN_COLUMN = 130;

export const toPixelX = ({ box, x }: Pane, value: number): number => box.left + box.width * toAxisFraction(x, value);
export const toPixelY = ({ box, y }: Pane, value: number): number =>
  box.top + box.height * (1 - toAxisFraction(y, value));
export const toValueX = ({ box, x }: Pane, pixel: number): number => toAxisValue(x, (pixel - box.left) / box.width);
export const toValueY = ({ box, y }: Pane, pixel: number): number => toAxisValue(y, 1 - (pixel - box.top) / box.height);

interface Cell {
  readonly key: string;
  readonly chart: Chart;
  readonly pinnedSeries: Chart["series"];
}

const isRound = (chart: Chart): boolean =>
  !isLog(chart.x) &&
  !isLog(chart.y) &&
  (chart.guides ?? []).some(({ type }) => type === "unit-circle" || type === "sector");
const withGhosts = ({ chart, pinnedSeries: pinnedSeries }: Cell): Chart => ({
  ...chart,
  series: [...chart.series, ...pinnedSeries],
});
const getMaxLabelWidth = (ticks: readonly Tick[]): number =>
  Math.max(0, ...ticks.map(({ label }) => estimateTextWidth(label ?? "")));

/** The charts of `figure` without the `hidden` series, each with its `pinned` series. */
export function getVisibleCells(figure: Figure, { hidden = [], pinned }: SeriesVisibility): Cell[][] {
  const isShown = (name?: string): boolean => name === undefined || !hidden.includes(name);
  return figure.charts.map((charts, row) =>
    charts.map((chart, column) => {
      const earlier = pinned?.charts[row]?.[column];
      const comparable = earlier && getAxisKey(earlier.y) === getAxisKey(chart.y);
      const series = chart.series.filter(({ name }) => isShown(name));
      // Pinned curves hold the axis open, so that it stands still while a response gets quicker.
      const max = comparable && chart.x.max && earlier.x.max ? Math.max(chart.x.max, earlier.x.max) : chart.x.max;
      return {
        key: `${row},${column}`,
        chart: {
          ...chart,
          x: { ...chart.x, max },
          series,
          guides: chart.guides?.filter((guide) => isShown(guide.series)),
        },
        pinnedSeries: comparable ? earlier.series.filter(({ name }) => isShown(name)) : [],
      };
    }),
  );
}

/** Moves the columns that do not fit to bands further down. */
function wrapColumns(cells: readonly Cell[][], width: number): Cell[][] {
  const columns = Math.max(1, ...cells.map((row) => row.length));
  const fitting = Math.max(1, Math.floor(width / MIN_COLUMN));
  const perBand = columns === 3 && fitting < 3 ? 1 : Math.ceil(columns / Math.ceil(columns / fitting));
  const bands = Array.from({ length: Math.ceil(columns / perBand) }, (_, band) =>
    cells.map((row) => row.slice(band * perBand, (band + 1) * perBand)),
  );
  return bands.flat().filter((row) => row.length > 0);
}

function chooseChartHeight(rows: readonly Cell[][], columnWidth: number): number {
  // Bounds lie a few dB apart, and each needs space for its hatching.
  if (rows.length === 1 && rows[0][0].chart.series.some(({ hatched }) => hatched)) {
    return Math.round(Math.min(440, Math.max(240, 0.75 * columnWidth)));
  }
  const isPlane = rows.length === 1 && !rows[0][0].chart.series.every(isGraph);
  const [ratio, least, most] = isPlane ? [0.6, 170, 300] : rows.length === 1 ? [0.42, 150, 240] : [0.3, 96, 160];
  return Math.round(Math.min(most, Math.max(least, ratio * columnWidth)));
}

function getTickStyle(chart: Chart, axis: "x" | "y"): TickStyle {
  if (chart[axis].unit === "°") return "angle";
  if (chart[axis].unit === "dB") return "decibel";
  if (chart.series.some(({ style }) => style === "cells")) return "whole";
  return axis === "x" && chart.series.some(({ style }) => style === "bars") ? "whole" : "decimal";
}

function computeHorizontalTicks(scale: Scale, width: number, steps: TickStyle): Tick[] {
  const labelWidth = getMaxLabelWidth(computeTicks(scale, width / 50, steps));
  return computeTicks(scale, width / Math.max(scale.log ? 34 : 44, labelWidth + 14), steps);
}

/** The scales of every cell, for frames of this width over height. */
function computeScales(cells: readonly Cell[], zoom: Zoom, aspect: number): Map<Cell, readonly [Scale, Scale]> {
  const shared = new Map<string, Scale>();
  for (const quantity of new Set(cells.map(({ chart }) => getAxisKey(chart.x)))) {
    const fitted = computeHorizontalScale(
      cells.filter(({ chart }) => getAxisKey(chart.x) === quantity).map(withGhosts),
    );
    shared.set(quantity, { ...fitted, range: zoom[quantity] ?? fitted.range });
  }
  const scales = (cell: Cell): readonly [Scale, Scale] => {
    const quantity = getAxisKey(cell.chart.x);
    const x = shared.get(quantity) as Scale;
    const fitted = computeVerticalScale(withGhosts(cell), zoom[quantity]);
    const y = { ...fitted, range: zoom[cell.key] ?? fitted.range };
    return isRound(cell.chart) ? equalizeScales(x, y, aspect) : [x, y];
  };
  return new Map(cells.map((cell) => [cell, scales(cell)]));
}

/** Frames of equal size, with the left margin that the tick labels of each column need. */
function layOutColumns(
  rows: readonly Cell[][],
  width: number,
  labelWidth: (cell: Cell) => number,
): Omit<Box, "top" | "height">[] {
  const count = Math.max(...rows.map((row) => row.length));
  const margins = Array.from({ length: count }, (_, column) => {
    const rowInsets = rows.map((row) =>
      row[column] ? labelWidth(row[column]) + (getVerticalTitle(row, column) ? TITLE_HEIGHT : 0) : 0,
    );
    // A floor keeps the frames still while a slider changes the labels.
    return 8 + Math.max(column === 0 ? 46 : 26, ...rowInsets);
  });
  const frame = Math.max(20, (width - RIGHT_MARGIN - margins.reduce((sum, margin) => sum + margin + 4, -4)) / count);
  let right = -4;
  return margins.map((margin) => {
    const left = Math.round(right + 4 + margin);
    right = left + Math.floor(frame);
    return { left, width: Math.floor(frame) };
  });
}

function getVerticalTitle(row: readonly Cell[], column: number): string | undefined {
  const title = formatAxisTitle(row[column].chart.y);
  return title === "" || (column > 0 && title === formatAxisTitle(row[column - 1].chart.y)) ? undefined : title;
}

export function layOutFigure(figure: Figure, options: LayoutOptions): Layout {
  const { width, zoom = {} } = options;
  const rows = wrapColumns(getVisibleCells(figure, options), width);
  if (rows.length === 0) return { width, height: options.top ?? 0, panes: [] };
  const height = options.chartHeight ?? chooseChartHeight(rows, width / rows[0].length);
  const computeVerticalTicks = (cell: Cell, scale: Scale): Tick[] =>
    computeTicks(scale, height / 24, getTickStyle(cell.chart, "y"));

  // Labels decide the width of the frames, and on a round chart that width decides the labels: so estimate first.
  const estimatedScales = computeScales(rows.flat(), zoom, Math.max(20, width / rows[0].length - 70) / height);
  const columns = layOutColumns(rows, width, (cell) =>
    getMaxLabelWidth(computeVerticalTicks(cell, estimatedScales.get(cell)?.[1] as Scale)),
  );
  const anyRound = rows.flat().some(({ chart }) => isRound(chart));
  const scales = anyRound ? computeScales(rows.flat(), zoom, columns[0].width / height) : estimatedScales;

  let top = options.top ?? 0;
  const panes = rows.flatMap((row, r) => {
    top += row.some(({ chart }) => chart.title) ? TITLE_HEIGHT + (r > 0 ? ROW_GAP : 0) : ROW_GAP;
    const rowPanes = row.map((cell, c): Pane => {
      const { chart, pinnedSeries: pinnedSeries, key } = cell;
      const [x, y] = scales.get(cell) as readonly [Scale, Scale];
      const below = rows[r + 1]?.[c]?.chart;
      const sharedBelow = below !== undefined && getAxisKey(below.x) === getAxisKey(chart.x);
      const ticks = computeHorizontalTicks(x, columns[c].width, getTickStyle(chart, "x"));
      return {
        chart,
        pinnedSeries: pinnedSeries,
        box: { ...columns[c], top, height },
        x: {
          ...x,
          key: getAxisKey(chart.x),
          ticks,
          title: sharedBelow ? undefined : formatAxisTitle(chart.x) || undefined,
        },
        y: { ...y, key, ticks: computeVerticalTicks(cell, y), title: getVerticalTitle(row, c) },
        continued: sharedBelow && !below.title,
      };
    });
    top += height + (rowPanes.every((pane) => pane.continued) ? 4 : TICK_LABEL_HEIGHT + 2);
    top += rowPanes.some((pane) => pane.x.title) ? TITLE_HEIGHT : 0;
    return rowPanes;
  });
  return { width, height: top, panes };
}
