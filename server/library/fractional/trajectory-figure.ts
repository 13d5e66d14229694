import type { Chart, Figure, Series } from "../../../protocol/figure";
import type { Matrix } from "../../core/dense/matrix";
import { decimateMinMax, toPlotValues } from "../figures/layout";

const [MAX_CURVES, MAX_POINTS] = [12, 4000];

/** A chart for each named matrix, with a curve for each column. A single curve takes the name `label`. */
export function createTrajectoryFigure(
  title: string,
  label: string,
  t: readonly number[],
  paths: Record<string, Matrix>,
): Figure {
  const entries = Object.entries(paths);
  const order = [...t.keys()].sort((a, b) => t[a] - t[b]);
  const charts = entries.map(([name, values]): Chart[] => {
    const series = Array.from({ length: Math.min(values.cols, MAX_CURVES) }, (_, i): Series => {
      const column = order.map((k) => values.get(k, i));
      const kept = decimateMinMax(column, MAX_POINTS);
      return {
        name: values.cols > 1 ? `${name}(${i + 1})` : entries.length > 1 ? name : label,
        style: t.length > 1 ? "line" : "points",
        x: kept.map((k) => t[order[k]]),
        y: toPlotValues(kept.map((k) => column[k])),
      };
    });
    return [{ x: { label: "Time", unit: "s" }, y: { label: name }, series }];
  });
  const isCut = entries.some(([, values]) => values.cols > MAX_CURVES);
  return { kind: "paths", title, charts, ...(isCut && { note: `Only the first ${MAX_CURVES} curves are shown.` }) };
}
