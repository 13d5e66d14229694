// A chart's series as shapes, with optional hatching. A `Path` is in fractions of the frame until `toPixelPath`.
import type { Series } from "../protocol/figure";
import type { Pane } from "./layout";
import {
  createFillShape,
  createStrokeShape,
  formatBox,
  formatCircle,
  formatPath,
  formatPoint,
  type Box,
  type Path,
  type Point,
  type Shape,
  type Stroke,
} from "./shapes";
import { createAxisMapping, isDrawable, isGraph, isMarkers, toAxisFraction } from "./scale";
import { DASHED, type LegendEntry, type Theme } from "./theme";

/** In pixels. */
const [SPACING, DEPTH] = [7, 4.5];

/** The part of the way from `from` to `to`, as two fractions of it, that lies between 0 and 1. */
function clipSegment(from: number, to: number): [number, number] {
  if (from === to) return from >= 0 && from <= 1 ? [0, 1] : [1, 0];
  const ends = [from / (from - to), (from - 1) / (from - to)];
  return [Math.max(0, Math.min(...ends)), Math.min(1, Math.max(...ends))];
}

/** In fractions of the frame, as `path` is. */
export function findLastVisiblePoint(path: Path): Point | undefined {
  for (let index = path.length - 1; index > 0; index--) {
    const [from, to] = [path[index - 1], path[index]];
    if (!from || !to) continue;
    const [across, up] = [clipSegment(from[0], to[0]), clipSegment(from[1], to[1])];
    const end = Math.min(across[1], up[1]);
    if (Math.max(across[0], up[0]) < end) return [from[0] + end * (to[0] - from[0]), from[1] + end * (to[1] - from[1])];
  }
  return undefined;
}

/** The strokes to the right of a path, seen along it, where it is within the frame. */
export function createHatching(path: Path, { width, height }: Pick<Box, "width" | "height">): Path {
  const strokes: Path = [];
  let untilNext = SPACING / 2;
  path.forEach((to, k) => {
    const from = path[k - 1];
    if (!from || !to) return;
    const [dx, dy] = [(to[0] - from[0]) * width, (to[1] - from[1]) * height];
    const length = Math.hypot(dx, dy);
    const [across, up] = [clipSegment(from[0], to[0]), clipSegment(from[1], to[1])];
    const [start, end] = [length * Math.max(across[0], up[0]), length * Math.min(across[1], up[1])];
    if (!(start < end)) return;
    const stroke = [(DEPTH * (dy - dx)) / length / width, (-DEPTH * (dx + dy)) / length / height];
    let arcLength = start + untilNext;
    for (; arcLength < end; arcLength += SPACING) {
      const foot: Point = [from[0] + (dx * arcLength) / length / width, from[1] + (dy * arcLength) / length / height];
      strokes.push(foot, [foot[0] + stroke[0], foot[1] + stroke[1]], null);
    }
    untilNext = arcLength - end;
  });
  return strokes;
}

export const FAINT_OPACITY = 0.35;
/** Browsers drop paths with coordinates far beyond this many frames. */
const MAX_OVERSHOOT_FRAMES = 2000;

const isInside = ([x, y]: Point): boolean => Math.abs(x - 0.5) <= 0.5001 && Math.abs(y - 0.5) <= 0.5001;

const toPixel = ({ left, top, width, height }: Box, [across, up]: Point): Point => [
  left + across * width,
  top + (1 - up) * height,
];

export const toPixelPath = (box: Box, path: Path): Path => path.map((point) => point && toPixel(box, point));

/** Holds each value until the next point. */
export const toStairs = (path: Path): Path =>
  path.flatMap((point, index): Path => {
    const previous = path[index - 1];
    return point && previous ? [[point[0], previous[1]], point] : [point];
  });

export function computeCurvePath(
  { x: horizontal, y: vertical }: Pane,
  { x, y }: Pick<Series, "x" | "y">,
  graph: boolean,
): Path {
  const [toAcross, toUp] = [horizontal, vertical].map(createAxisMapping);
  const shrink = (size: number): number => Math.min(1, MAX_OVERSHOOT_FRAMES / Math.abs(size));
  return x.map((at, k) => {
    const value = y[k];
    if (!isDrawable(horizontal.log, at) || !isDrawable(vertical.log, value)) return null;
    const across = toAcross(at);
    const up = toUp(value);
    if (graph) return [across * shrink(across), up * shrink(up)];
    const both = shrink(Math.max(Math.abs(across), Math.abs(up)));
    return [across * both, up * both];
  });
}

/** Keeps the first, lowest, highest and last point in each half pixel, so a curve of any length keeps its peaks. */
export function decimatePath(path: Path, width: number): Path {
  const getPixelColumn = (point: Point | null): number =>
    point ? Math.floor(Math.min(1.01, Math.max(-0.01, point[0])) * 2 * width) : NaN;
  if (path.length < width) return path;
  const kept: Path = [];
  for (let first = 0, last = 0; first < path.length; first = ++last) {
    const height = (k: number): number => path[k]?.[1] ?? NaN;
    let [lowest, highest] = [first, first];
    while (last + 1 < path.length && getPixelColumn(path[last + 1]) === getPixelColumn(path[first])) {
      last++;
      if (height(last) < height(lowest)) lowest = last;
      if (height(last) > height(highest)) highest = last;
    }
    for (const k of new Set([first, Math.min(lowest, highest), Math.max(lowest, highest), last])) kept.push(path[k]);
  }
  return kept;
}

/** Whether it swings so often that at the usual width it would be a blot, and hide the curves beneath. */
function isDense({ box }: Pane, path: Path): boolean {
  const rise = (to: Point | null, from: Point | null | undefined): number =>
    to && from && isInside(to) ? Math.min(1, Math.abs(to[1] - from[1])) : 0;
  return box.height * path.reduce((sum, point, k) => sum + rise(point, path[k - 1]), 0) > 8 * box.width;
}

const createPathShape = ({ box }: Pane, path: Path, stroke: Stroke): Shape =>
  createStrokeShape(formatPath(toPixelPath(box, path)), stroke);

function createMarkerShape({ box }: Pane, path: Path, style: Series["style"], stroke: Stroke): Shape {
  const centers = path.flatMap((point) => (point && isInside(point) ? [toPixel(box, point)] : []));
  const isCrowded = centers.length > 60;
  const radius = isCrowded ? 2.5 : 4;
  const formatMarker = ([x, y]: Point): string => {
    if (style === "poles")
      return `M${formatPoint([x - radius, y - radius])}l${2 * radius} ${2 * radius}m0 ${-2 * radius}l${-2 * radius} ${2 * radius}`;
    if (style === "closed-loop-poles")
      return formatBox({ left: x - radius, top: y - radius, width: 2 * radius, height: 2 * radius });
    return formatCircle([x, y], style === "points" ? radius - 1 : radius);
  };
  const data = centers.map(formatMarker).join("");
  return style === "poles" || style === "zeros"
    ? createStrokeShape(data, isCrowded ? { ...stroke, lineWidth: 1 } : stroke)
    : createFillShape(data, stroke.stroke, stroke.opacity);
}

/** Bars are thick stems, so that on a logarithmic axis too they rise from the bottom. */
function createBarShape(pane: Pane, path: Path, stroke: Stroke): Shape {
  const clamp = (up: number): number => Math.min(1, Math.max(0, up));
  const base = pane.y.log ? 0 : clamp(toAxisFraction(pane.y, 0));
  const spacing = pane.box.width / (pane.x.range[1] - pane.x.range[0]);
  const stems = path.flatMap((point): Path =>
    point && isInside([point[0], 0]) ? [[point[0], base], [point[0], clamp(point[1])], null] : [],
  );
  return createPathShape(pane, stems, {
    ...stroke,
    lineWidth: Math.min(36, spacing < 3 ? spacing + 0.5 : 0.75 * spacing),
  });
}

function createCellShapes(
  { box, x, y }: Pane,
  path: Path,
  { parameter }: Series,
  { stroke, opacity = 1 }: Stroke,
): Shape[] {
  const [width, height] = [box.width / (x.range[1] - x.range[0]), box.height / (y.range[1] - y.range[0])];
  return path.flatMap((point, index) => {
    const shade = Math.min(1, parameter?.values[index] ?? 0);
    if (!point || !isInside(point) || !(shade > 0.004)) return [];
    const [centerX, centerY] = toPixel(box, point);
    return createFillShape(
      formatBox({ left: centerX - width / 2, top: centerY - height / 2, width, height }),
      stroke,
      shade * opacity,
    );
  });
}

/** The outline of an arrowhead along the positive x-axis, in pixels. */
const ARROWHEAD: readonly Point[] = [
  [4, 0],
  [-4, 4],
  [-2, 0],
  [-4, -4],
];

/** An arrowhead halfway along the visible part of each unbroken stretch. */
function createArrowShape({ box }: Pane, path: Path, { stroke, opacity }: Stroke): Shape {
  const stretches: { at: Point; angle: number; arcLength: number }[][] = [[]];
  path.forEach((to, k) => {
    const [from, steps] = [path[k - 1], stretches[stretches.length - 1]];
    if (!to) stretches.push([]);
    if (!from || !to || !isInside(from) || !isInside(to)) return;
    const [dx, dy] = [(to[0] - from[0]) * box.width, (from[1] - to[1]) * box.height];
    steps.push({ at: to, angle: Math.atan2(dy, dx), arcLength: (steps.at(-1)?.arcLength ?? 0) + Math.hypot(dx, dy) });
  });
  const outlines = stretches.map((steps) => {
    const length = steps.at(-1)?.arcLength ?? 0;
    const middle = length > 40 ? steps.find(({ arcLength }) => arcLength >= length / 2) : undefined;
    if (!middle) return "";
    const [[x, y], cos, sin] = [toPixel(box, middle.at), Math.cos(middle.angle), Math.sin(middle.angle)];
    return formatPath(
      ARROWHEAD.map(([along, across]) => [x + along * cos - across * sin, y + along * sin + across * cos]),
    );
  });
  return createFillShape(outlines.join(""), stroke, opacity);
}

const isDrawnAsMarkers = (series: Series): boolean =>
  series.style !== "cells" && series.style !== "bars" && (isMarkers(series) || series.x.length === 1);

function createSeriesShapes(pane: Pane, series: Series, entry: LegendEntry | undefined, theme: Theme): Shape[] {
  const { style } = series;
  const stroke = {
    stroke: entry?.color ?? theme.muted,
    lineWidth: theme.lineWidth,
    opacity: series.faint ? FAINT_OPACITY : undefined,
  };
  const graph = isGraph(series);
  const path = computeCurvePath(pane, series, graph);
  if (style === "cells") return createCellShapes(pane, path, series, stroke);
  if (style === "bars") return [createBarShape(pane, path, stroke)];
  if (isDrawnAsMarkers(series)) return [createMarkerShape(pane, path, isMarkers(series) ? style : "points", stroke)];
  const points = graph ? decimatePath(path, pane.box.width) : path;
  const curve = createPathShape(pane, style === "stairs" ? toStairs(points) : points, {
    ...stroke,
    lineWidth: theme.lineWidth * (isDense(pane, points) ? 0.5 : series.emphasised ? 1.4 : 1),
    lineDash: style === "dashed" ? DASHED : entry?.dashes,
  });
  if (series.hatched)
    return [
      createPathShape(pane, createHatching(path, pane.box), { ...stroke, lineWidth: theme.lineWidth / 2 }),
      curve,
    ];
  return series.parameter ? [curve, createArrowShape(pane, path, stroke)] : [curve];
}

function createUnitCircle(pane: Pane, theme: Theme): Shape[] {
  if (!pane.chart.guides?.some((guide) => guide.type === "unit-circle")) return [];
  const angles = Array.from({ length: 361 }, (_, degrees) => (degrees * Math.PI) / 180);
  const path = computeCurvePath(pane, { x: angles.map(Math.cos), y: angles.map(Math.sin) }, false);
  return [createPathShape(pane, path, { stroke: theme.muted, lineDash: [2, 3] })];
}

/** The pinned series, drawn faint, and then the chart's own. */
export const getDrawnSeries = ({ pinnedSeries, chart }: Pane): Series[] => [
  ...pinnedSeries.map((series) => ({ ...series, faint: true })),
  ...chart.series,
];

/** From the back to the front. Lines need clipping to the frame, while a marker on the frame is drawn whole. */
export function createCurveShapes(
  pane: Pane,
  legend: ReadonlyMap<string, LegendEntry>,
  theme: Theme,
  layer: "lines" | "markers",
): Shape[] {
  const shapes = getDrawnSeries(pane)
    .filter((series) => isDrawnAsMarkers(series) === (layer === "markers"))
    .flatMap((series) => createSeriesShapes(pane, series, legend.get(series.name), theme));
  return layer === "lines" ? [...createUnitCircle(pane, theme), ...shapes] : shapes;
}
