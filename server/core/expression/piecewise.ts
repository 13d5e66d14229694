// Clipping and table lookup on the expression graph. They use only `min` and `max`, so they need no conditions.
import { SCALAR_FUNCTIONS } from "./functions";
import type { ExpressionGraph, NodeId } from "./graph";

/** An infinite limit adds no node. */
export function recordClip(graph: ExpressionGraph, node: NodeId, lower: number, upper: number): NodeId {
  const raised = lower === -Infinity ? node : graph.call(SCALAR_FUNCTIONS.max, node, graph.constant(lower));
  return upper === Infinity ? raised : graph.call(SCALAR_FUNCTIONS.min, raised, graph.constant(upper));
}

/**
 * The weight of each breakpoint in linear interpolation at `query`, which is constant past the ends.
 *
 * @param breakpoints Strictly ascending.
 */
export function recordInterpolationWeights(
  graph: ExpressionGraph,
  breakpoints: readonly number[],
  query: NodeId,
): NodeId[] {
  const clipped = recordClip(graph, query, breakpoints[0], breakpoints[breakpoints.length - 1]);
  const raised = breakpoints.map((breakpoint, k) =>
    k === breakpoints.length - 1
      ? graph.constant(breakpoint)
      : recordClip(graph, clipped, k > 0 ? breakpoint : -Infinity, Infinity),
  );
  // The fraction of each interval that lies above the query.
  const remainders = raised
    .slice(1)
    .map((end, k) => graph.divide(graph.subtract(end, raised[k]), graph.constant(breakpoints[k + 1] - breakpoints[k])));
  const bounded = [graph.constant(0), ...remainders, graph.constant(1)];
  return breakpoints.map((_, k) => graph.subtract(bounded[k + 1], bounded[k]));
}

export const recordLookup = (
  graph: ExpressionGraph,
  breakpoints: readonly number[],
  values: readonly number[],
  query: NodeId,
): NodeId => graph.sum(recordInterpolationWeights(graph, breakpoints, query), values);
