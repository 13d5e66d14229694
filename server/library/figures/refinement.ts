// More points for the visible part of a figure, after a zoom or under `xlim`.
import type { Figure, PlotWindow, Range, Series } from "../../../protocol/figure";
import { getRowRange, vstack } from "../../core/dense/blocks";
import type { TimeResponse } from "../../core/simulation/responses";
import type { Trace } from "./time";

/** A window that holds fewer points than this is sampled anew, with twice as many. */
const MIN_WINDOW_POINTS = 200;
/** A curve in the plane is smooth once no visible segment is longer than this fraction of the window. */
const MAX_SEGMENT_FRACTION = 0.01;
const MAX_PLANE_PASSES = 3;
const MAX_SUBDIVISIONS = 16;

/**
 * `trace` with enough points between the times of `window`, and continued to its end.
 *
 * @param response Gave `trace`, from t = 0.
 */
export function refineTrace(trace: Trace, response: TimeResponse, [from, to]: Range): Trace {
  const t = to > trace.t[trace.t.length - 1] ? response.times(to) : trace.t;
  const y = t === trace.t ? trace.y : response.at(t);
  const { dt } = trace.system;
  const [start, end] = [
    dt > 0 ? dt * Math.floor(Math.max(0, from) / dt) : Math.max(0, from),
    Math.min(to, t[t.length - 1]),
  ];
  const [first, last] = [start, end].map((edge) => t.findIndex((time) => time >= edge));
  const exactStep = (end - start) / (2 * MIN_WINDOW_POINTS);
  const step = dt > 0 ? dt * Math.ceil(exactStep / dt) : exactStep;
  const count = Math.round((end - start) / step);
  if (!(step > 0 && count > 0) || last - first >= MIN_WINDOW_POINTS) return { ...trace, t, y };
  const inner = Array.from({ length: count }, (_, index) => start + index * step);
  return {
    ...trace,
    t: [...t.slice(0, first), ...inner, ...t.slice(last)],
    y: vstack(getRowRange(y, 0, first), response.at(inner), getRowRange(y, last, t.length)),
  };
}

/** The parameter values that split the long segments of `series` within `window`. */
function subdivideCurve({ x, y, parameter }: Series, window: NonNullable<PlotWindow["plane"]>): number[] {
  return (parameter?.values ?? []).flatMap((to, index, values) => {
    const from = values[index - 1];
    const ends = [x[index - 1], x[index], y[index - 1], y[index]];
    if (typeof from !== "number" || to === null || !ends.every((end) => typeof end === "number")) return [];
    const [x0, x1, y0, y1] = ends.map((end, k) => {
      const [min, max] = k < 2 ? window.x : window.y;
      return (end - min) / (max - min);
    });
    const length = Math.hypot(x1 - x0, y1 - y0);
    // The curve may leave its chord by a part of the chord's length.
    const isNear = (a: number, b: number): boolean => Math.min(a, b) < 1 + length / 4 && Math.max(a, b) > -length / 4;
    const count =
      isNear(x0, x1) && isNear(y0, y1) ? Math.min(MAX_SUBDIVISIONS, Math.floor(length / MAX_SEGMENT_FRACTION)) : 0;
    return Array.from({ length: count }, (_, k) => from + ((to - from) * (k + 1)) / (count + 1));
  });
}

/**
 * Redraws a figure of parametric curves until they are smooth within `window`.
 *
 * @param redraw Draws it with these further parameter values.
 * @param isSymmetric Whether the figure also shows the mirror image of each curve in the real axis.
 */
export function refinePlaneFigure(
  figure: Figure,
  window: PlotWindow | undefined,
  redraw: (addedValues: readonly number[]) => Figure,
  isSymmetric = false,
): Figure {
  if (!window?.plane) return figure;
  const { x, y } = window.plane;
  const windows = [{ x, y }, ...(isSymmetric ? [{ x, y: [-y[1], -y[0]] as const }] : [])];
  const values = new Set<number>();
  for (let pass = 0; pass < MAX_PLANE_PASSES; pass++) {
    const previousCount = values.size;
    for (const series of figure.charts.flat().flatMap((chart) => chart.series))
      for (const value of windows.flatMap((visible) => subdivideCurve(series, visible))) values.add(value);
    if (values.size === previousCount || values.size > 10 * MIN_WINDOW_POINTS * MAX_PLANE_PASSES) break;
    figure = redraw([...values]);
  }
  return figure;
}

/** The values of both, ascending and distinct. */
export const mergeSorted = (first: readonly number[], second: readonly number[]): number[] =>
  [...new Set([...first, ...second])].sort((a, b) => a - b);
