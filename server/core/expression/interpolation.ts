// `interp1` and `interp2` on the expression graph. Past the ends of a table the value is constant by default.
import { SsmError } from "../base/errors";
import { COMPARISONS } from "./functions";
import type { ExpressionGraph, NodeId } from "./graph";
import { NotAnalyticError } from "./graph";
import { ExpressionMatrix } from "./matrix";
import type { MatrixCall } from "./matrix-functions";
import { recordClip, recordInterpolationWeights } from "./piecewise";

/** For each staircase method: the comparison, and the position in each interval where the value changes. */
const STAIRCASES: Readonly<Record<string, [keyof typeof COMPARISONS, number]>> = {
  previous: [">=", 1],
  next: [">", 0],
  nearest: [">=", 0.5],
};

function recordWeights(
  graph: ExpressionGraph,
  x: readonly number[],
  query: NodeId,
  method: string,
  extrapolates: boolean,
): NodeId[] {
  const last = x.length - 1;
  if (method !== "linear") {
    const [operator, fraction] = STAIRCASES[method];
    const thresholds = x.slice(1).map((end, k) => graph.constant((1 - fraction) * x[k] + fraction * end));
    const steps = [
      graph.constant(1),
      ...thresholds.map((threshold) => graph.call(COMPARISONS[operator], query, threshold)),
      graph.constant(0),
    ];
    return x.map((_, k) => graph.subtract(steps[k], steps[k + 1]));
  }
  const weights = recordInterpolationWeights(graph, x, query);
  if (!extrapolates) return weights;
  const below = graph.subtract(query, recordClip(graph, query, x[0], Infinity));
  const above = graph.subtract(recordClip(graph, query, x[last], Infinity), graph.constant(x[last]));
  for (const [k, excess] of [
    [0, below],
    [last - 1, above],
  ]) {
    weights[k] = graph.sum([weights[k], excess], [1, -1 / (x[k + 1] - x[k])]);
    weights[k + 1] = graph.sum([weights[k + 1], excess], [1, 1 / (x[k + 1] - x[k])]);
  }
  return weights;
}

/** Σ weights[k]·values[k] */
function recordWeightedSum(graph: ExpressionGraph, weights: readonly NodeId[], values: readonly NodeId[]): NodeId {
  if (values.every((node) => graph.isConstant(node)))
    return graph.sum(
      weights,
      values.map((node) => graph.values[node]),
    );
  return graph.sum(weights.map((weight, k) => graph.multiply(weight, values[k])));
}

export function recordInterp1({ graph, args, getMatrix, getResultSize }: MatrixCall): ExpressionMatrix {
  const [v, queries, method, { extrapolation }] = [getMatrix("v"), getMatrix("xq").entries, String(args.method), args];
  if (graph.isSymbolic) throw new NotAnalyticError("interp1 is not smooth");
  if (
    (method !== "linear" && !Object.hasOwn(STAIRCASES, method)) ||
    (typeof extrapolation === "number" && !Number.isFinite(extrapolation))
  )
    throw new SsmError("argument", `interp1 with the method "${method}" and this extrapolation has no expression`);
  const sampleCount = v.rows === 1 ? v.cols : v.rows;
  const points = (args.x as readonly number[] | undefined) ?? Array.from({ length: sampleCount }, (_, k) => k + 1);
  const sorted = points.map((_, k) => k).sort((a, b) => points[a] - points[b]);
  const isSameConstant = (first: number, second: number): boolean =>
    v.entries.length === sampleCount &&
    [first, second].every((k) => graph.isConstant(v.entries[k])) &&
    graph.values[v.entries[first]] === graph.values[v.entries[second]];
  // Each point is an event of the simulation, and one inside a constant run changes nothing.
  const order = sorted.filter(
    (k, index) =>
      index === 0 ||
      index === sampleCount - 1 ||
      !isSameConstant(k, sorted[index - 1]) ||
      !isSameConstant(k, sorted[index + 1]),
  );
  const x = order.map((k) => points[k]);
  const weights = queries.map((query) => recordWeights(graph, x, query, method, extrapolation === "extrap"));
  return ExpressionMatrix.build(graph, getResultSize(), (index) => {
    const [row, offset] = [index % queries.length, Math.floor(index / queries.length) * sampleCount];
    const value = recordWeightedSum(
      graph,
      weights[row],
      order.map((k) => v.entries[offset + k]),
    );
    if (typeof extrapolation !== "number") return value;
    const isOutside = graph.add(
      graph.call(COMPARISONS["<"], queries[row], graph.constant(x[0])),
      graph.call(COMPARISONS[">"], queries[row], graph.constant(x[x.length - 1])),
    );
    return recordWeightedSum(
      graph,
      [isOutside, graph.subtract(graph.constant(1), isOutside)],
      [graph.constant(extrapolation), value],
    );
  });
}

export function recordInterp2({ graph, args, getMatrix }: MatrixCall): ExpressionMatrix {
  if (graph.isSymbolic) throw new NotAnalyticError("interp2 is not smooth");
  const V = getMatrix("V");
  return getMatrix("xq").zip(getMatrix("yq"), (xq, yq) => {
    const rowWeights = recordInterpolationWeights(graph, args.y as number[], yq);
    const columns = Array.from({ length: V.cols }, (_, j) => recordWeightedSum(graph, rowWeights, V.getColumn(j)));
    return recordWeightedSum(graph, recordInterpolationWeights(graph, args.x as number[], xq), columns);
  });
}
