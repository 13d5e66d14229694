// What is shaded under the curves: the bands and regions of series, and what guides exclude.
import type { Band, Guide, Series } from "../protocol/figure";
import { computeCurvePath, decimatePath, FAINT_OPACITY, getDrawnSeries, toPixelPath, toStairs } from "./curves";
import type { Pane } from "./layout";
import { isDrawable, toAxisFraction, type Scale } from "./scale";
import { createFillShape, createStrokeShape, formatPath, type Path, type Point, type Shape } from "./shapes";
import type { LegendEntry, Theme } from "./theme";

export const AREA_OPACITY = 0.22;
const SECTOR_OPACITY = 0.15;
const MET_REGION_OPACITY = 0.06;
const FAILED_REGION_OPACITY = 0.12;

const getPathPoints = (path: Path): Point[] => path.filter((point) => point !== null);

/** One outline for each stretch between gaps. */
function computeBandOutlines(pane: Pane, { x, style }: Series, band: Band): Point[][] {
  // On a logarithmic axis, a band that reaches zero runs off the bottom.
  const floor = pane.y.log ? pane.y.range[0] / 2 : -Infinity;
  const floored = band.lower.map((value) => (value !== null && value <= 0 ? Math.max(value, floor) : value));
  const [lower, upper] = [floored, band.upper].map((y) => computeCurvePath(pane, { x, y }, true));
  const outlines: Point[][] = [];
  for (let first = 0, end = 0; first < x.length; first = ++end) {
    while (lower[end] && upper[end]) end++;
    const edge = (path: Path): Point[] => {
      const points = decimatePath(path.slice(first, end), pane.box.width);
      return getPathPoints(style === "stairs" ? toStairs(points) : points);
    };
    if (end > first + 1) outlines.push([...edge(lower), ...edge(upper).reverse()]);
  }
  return outlines;
}

function orientCounterclockwise(outline: Point[]): Point[] {
  const area = outline.reduce((sum, [x, y], k) => {
    const [nextX, nextY] = outline[(k + 1) % outline.length];
    return sum + x * nextY - nextX * y;
  }, 0);
  return area < 0 ? outline.reverse() : outline;
}

const formatOutlines = ({ box }: Pane, outlines: readonly Point[][]): string =>
  outlines.map((outline) => `${formatPath(toPixelPath(box, outline))}z`).join("");

/** The outlines of a series turn the same way and are filled as one path, so that overlaps are no darker. */
export function createAreaShapes(pane: Pane, legend: ReadonlyMap<string, LegendEntry>, theme: Theme): Shape[] {
  return getDrawnSeries(pane).flatMap((series) => {
    const outlines = [
      ...(series.band ? computeBandOutlines(pane, series, series.band) : []),
      ...(series.region ?? []).map((polygon) => getPathPoints(computeCurvePath(pane, polygon, false))),
    ].filter((outline) => outline.length > 2);
    if (outlines.length === 0) return [];
    const fill = legend.get(series.name)?.color ?? theme.muted;
    const opacity = AREA_OPACITY * (series.faint ? FAINT_OPACITY : 1);
    return createFillShape(formatOutlines(pane, outlines.map(orientCounterclockwise)), fill, opacity);
  });
}

/** The corners, counterclockwise, in fractions of the frame. */
function getBoxOutline(
  { x, y }: Pane,
  { left, right, bottom, top }: Partial<Extract<Guide, { type: "box" }>>,
): Point[] {
  const toFraction = (scale: Scale, end: number | undefined, unbounded: number): number => {
    if (end === undefined) return unbounded;
    return isDrawable(scale.log, end) ? Math.max(-1, Math.min(2, toAxisFraction(scale, end))) : -1;
  };
  const [x0, x1, y0, y1] = [
    toFraction(x, left, -1),
    toFraction(x, right, 2),
    toFraction(y, bottom, -1),
    toFraction(y, top, 2),
  ];
  return [
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ];
}

/** The wedge reaches well beyond the chart, which clips it. */
function getSectorOutline(pane: Pane, degrees: number): Point[] {
  const reach = 3 * Math.max(...[...pane.x.range, ...pane.y.range].map(Math.abs));
  const angles = Array.from({ length: 13 }, (_, k) => ((Math.min(degrees, 180) * Math.PI) / 180) * (k / 6 - 1));
  const apex = degrees < 180 ? [0] : [];
  const [x, y] = [Math.cos, Math.sin].map((project) => [...apex, ...angles.map((angle) => reach * project(angle))]);
  return getPathPoints(computeCurvePath(pane, { x, y }, false));
}

export function getGuideColor(
  { met, series = "" }: Guide,
  legend: ReadonlyMap<string, LegendEntry>,
  theme: Theme,
): string {
  return met === undefined ? (legend.get(series)?.color ?? theme.muted) : met ? theme.met : theme.failed;
}

/** What a met requirement excludes is grey, since green would read as the allowed side. */
export function createRegionShapes(pane: Pane, legend: ReadonlyMap<string, LegendEntry>, theme: Theme): Shape[] {
  return (pane.chart.guides ?? []).flatMap((guide) => {
    const color = getGuideColor(guide, legend, theme);
    const shade = (outlines: Point[][]): Shape =>
      createFillShape(
        formatOutlines(pane, outlines),
        guide.met ? theme.text : color,
        guide.met ? MET_REGION_OPACITY : FAILED_REGION_OPACITY,
      );
    if (guide.type === "box") return shade([getBoxOutline(pane, guide)]);
    if (guide.type === "sector") {
      const data = formatOutlines(pane, [getSectorOutline(pane, guide.angle)]);
      return [createFillShape(data, color, SECTOR_OPACITY), createStrokeShape(data, { stroke: color })];
    }
    if (guide.type !== "region") return [];
    const outline = orientCounterclockwise(getPathPoints(computeCurvePath(pane, guide, false)));
    const edge = createStrokeShape(formatOutlines(pane, [outline]), { stroke: color });
    if (!guide.isOutside) return [shade([outline]), edge];
    // The frame of the complement must contain the outline, whose coordinates `computeCurvePath` limits.
    const reach = 1 + Math.max(1, ...outline.flat().map(Math.abs));
    return [
      shade([
        outline,
        [
          [-reach, -reach],
          [-reach, reach],
          [reach, reach],
          [reach, -reach],
        ],
      ]),
      edge,
    ];
  });
}
