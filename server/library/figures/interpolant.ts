import type { Figure } from "../../../protocol/figure";
import { toPlotValues } from "./layout";

export interface InterpolantCurve {
  readonly data: readonly number[];
  at(points: readonly number[]): readonly number[];
}

const SAMPLES = 400;
const MAX_CURVES = 12;

/** Functions of one variable over the span of their nodes, with the data as dots. */
export function createInterpolantFigure(
  label: string,
  nodes: readonly number[],
  curves: readonly InterpolantCurve[],
): Figure {
  const sorted = nodes.toSorted((a, b) => a - b);
  const margin = nodes.length === 1 ? 1 : 0;
  const [low, high] = [sorted[0] - margin, sorted[nodes.length - 1] + margin];
  const x = Array.from({ length: SAMPLES + 1 }, (_, k) => low + ((high - low) * k) / SAMPLES);
  const series = curves.slice(0, MAX_CURVES).flatMap(({ data, at }, k) => {
    const name = curves.length > 1 ? `${label}, column ${k + 1}` : label;
    return [
      { name, style: "line", x, y: toPlotValues(at(x)) },
      { name, style: "points", x: nodes, y: toPlotValues(data) },
    ] as const;
  });
  const note = curves.length > MAX_CURVES ? `The first ${MAX_CURVES} of ${curves.length} columns.` : undefined;
  const chart = { x: { label: "x" }, y: { label: "Value" }, series };
  return { kind: "interpolant", title: "Interpolation", charts: [[chart]], note };
}
