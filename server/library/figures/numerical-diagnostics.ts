// Figures of numerical methods: iteration histories, residuals, Hankel singular values and model resolution.
import type { Figure, Series } from "../../../protocol/figure";
import { getEntry } from "../../core/algebra/numeric";
import { computeTruncationBounds } from "../../core/analysis/balancing";
import { formatCount, formatNumber } from "../../core/base/format";
import type { SolverRun } from "../../core/solvers/iterative/driver";
import type { ResolutionMatrix } from "../../core/solvers/resolution";
import { toPlotValues } from "./layout";
import * as z from "../../core/base/complex";

/** Residuals on a logarithmic axis, where an exact 0 is a gap. `first` is the iteration of the first. */
export function createHistoryFigure(name: string, residuals: readonly number[], first = 0): Figure {
  const x = residuals.map((_, k) => first + k);
  const y = toPlotValues(residuals.map((residual) => residual || NaN));
  const series = [{ name, style: residuals.length > 1 ? "line" : "points", x, y }] as const;
  const chart = { x: { label: "Iteration" }, y: { label: "Residual", scale: "log" }, series } as const;
  return { kind: "residuals", title: "Convergence", charts: [[chart]] };
}

/** An exact zero has no place on a logarithmic axis, so it is drawn at the level of rounding. */
const FLOOR = Number.EPSILON / 2;

/** An iterative solver's history. Those of several solvers overlay. */
export function createResidualFigure(
  label: string,
  { degrees, residuals, normalResiduals }: SolverRun["history"],
  tol: number,
): Figure {
  const curve = (name: string, style: Series["style"], values: readonly number[]): Series => ({
    name,
    style: degrees.length === 1 ? "points" : style,
    x: degrees,
    y: values.map((value) => (Number.isFinite(value) ? value || FLOOR : null)),
  });
  const series = [curve(label, "line", residuals)];
  if (normalResiduals.length > 0) series.push(curve(`${label}, normal equations`, "dashed", normalResiduals));
  const guides = tol > 0 ? [{ type: "horizontal" as const, y: tol, label: `tol ${formatNumber(tol)}` }] : [];
  return {
    kind: "residuals",
    title: "Convergence",
    charts: [[{ x: { label: "Iteration" }, y: { label: "Residual", scale: "log" }, series, guides }]],
  };
}

/** Each state's Hankel value as a bar, and the error bound of stopping there as a line. */
export function createHankelFigure(label: string, values: readonly number[]): Figure {
  const nonStableCount = values.filter((value) => value === Infinity).length;
  // What lies below this is rounding, and would only squeeze the rest of a logarithmic axis.
  const noise = Number.EPSILON * (values[nonStableCount] ?? 0);
  const displayed = (value: number): number | null => (value > noise && value < Infinity ? value : null);
  const x = values.slice(0, values.findLastIndex((value) => value > noise) + 1).map((_, k) => k + 1);
  const bounds = computeTruncationBounds(values);
  const series = [
    { name: label, style: "bars", x, y: x.map((order) => displayed(values[order - 1])) },
    { name: "error bound at this order", style: "dashed", x, y: x.map((order) => displayed(bounds[order])) },
  ] as const;
  return {
    kind: "hsvd",
    title: `Hankel singular values of ${label}`,
    note:
      nonStableCount > 0
        ? `${formatCount(nonStableCount, "unstable or marginal mode")} first, with no bar: the value is infinite.`
        : undefined,
    charts: [[{ x: { label: "State" }, y: { label: "Hankel value", scale: "log" }, series }]],
  };
}

/** More unknowns than this make cells too small to see, and only the diagonal is drawn. */
const MAX_MAP = 60;

/** The model resolution as a heat map. */
export function createResolutionFigure(label: string, model: ResolutionMatrix, n: number): Figure {
  const figure = { kind: "resolution", title: `Model resolution of ${label}` };
  if (n > MAX_MAP) {
    const y = Array.from(model.diagonal().data);
    const series: Series[] = [{ name: label, style: "line", x: y.map((_, k) => k + 1), y }];
    const note = "The diagonal of the matrix: 1 is an unknown that the data determine.";
    return { ...figure, note, charts: [[{ x: { label: "Unknown" }, y: { label: "Resolution" }, series }]] };
  }
  const R = model.matrix();
  const cells = Array.from({ length: n * n }, (_, k) => [k % n, Math.floor(k / n)]);
  const parameter = { label: "Weight", values: cells.map(([i, j]) => z.abs(getEntry(R, i, j))) };
  const [x, y] = [1, 0].map((axis) => cells.map((cell) => cell[axis] + 1));
  const axis = (name: string): Figure["charts"][0][0]["x"] => ({ label: name, min: 0.5, max: n + 0.5 });
  const series: Series[] = [{ name: label, style: "cells", x, y, parameter }];
  const note = "How much of each true unknown is in each estimate. Full colour is 1; a clean diagonal is perfect.";
  return { ...figure, note, charts: [[{ x: axis(`True unknown of ${label}`), y: axis("Estimate"), series }]] };
}
