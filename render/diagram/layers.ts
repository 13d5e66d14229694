// Assigns a diagram's vertices to layers from left to right, and orders each layer from top to bottom, with dagre.
import {
  graphlib,
  layout,
  type GraphLabel,
  type NodeLabel,
  type EdgeLabel,
  type OrderConstraint,
} from "@dagrejs/dagre";
import type { DiagramGraph, Edge, Vertex } from "./graph";

type LayoutGraph = graphlib.Graph<GraphLabel, NodeLabel, EdgeLabel>;

export interface Layering {
  readonly layers: readonly (readonly Vertex[])[];
  /** The vertices that each edge passes, one in each layer, from left to right. */
  readonly paths: ReadonlyMap<Edge, readonly Vertex[]>;
}

function countCrossings(graph: LayoutGraph): number {
  const ranks: [number, number][][] = [];
  for (const { v, w } of graph.edges()) {
    const { rank = 0, order = 0 } = graph.node(v);
    (ranks[rank] ??= []).push([order, graph.node(w).order ?? 0]);
  }
  const countPairs = (ends: [number, number][]): number =>
    ends.reduce((count, [a, b]) => count + ends.filter(([c, d]) => a < c && b > d).length, 0);
  return ranks.reduce((count, ends) => count + countPairs(ends), 0);
}

/** At each vertex, the edges that keep its direction lie above those that turn back. */
function createFeedbackConstraints(graph: LayoutGraph, { vertices, edges }: DiagramGraph): OrderConstraint[] {
  return vertices.flatMap(({ isReversed }, index) =>
    [graph.successors(`v${index}`) ?? [], graph.predecessors(`v${index}`) ?? []].flatMap((neighbours) => {
      const turnsBack = (id: string): boolean => edges[Number(graph.node(id).edgeObj?.name)].isReversed !== isReversed;
      const [upper, lower] = [neighbours.filter((id) => !turnsBack(id)), neighbours.filter(turnsBack)];
      return upper.flatMap((left) => lower.map((right) => ({ left, right })));
    }),
  );
}

export function assignLayers(diagramGraph: DiagramGraph): Layering {
  const { vertices, edges } = diagramGraph;
  const input: LayoutGraph = new graphlib.Graph({ multigraph: true });
  input.setGraph({ rankdir: "LR" });
  const ids = new Map(vertices.map((vertex, index) => [vertex, `v${index}`]));
  for (const id of ids.values()) input.setNode(id, { width: 1, height: 1 });
  // dagre's initial order is depth-first, so the edges that are added first lie on top.
  const getPrecedence = ({ isReversed, isSideInput, target }: Edge): number =>
    4 * Number(isReversed) + 2 * Number(isSideInput === true) + Number(target.node?.type === "output");
  for (const [index, edge] of [...edges.entries()].sort(([, a], [, b]) => getPrecedence(a) - getPrecedence(b))) {
    const [left, right] = edge.isReversed ? [edge.target, edge.source] : [edge.source, edge.target];
    input.setEdge(ids.get(left) as string, ids.get(right) as string, { weight: edge.isReversed ? 1 : 2 }, `${index}`);
  }

  let labels: NodeLabel[] = [];
  layout(input, {
    // The depth-first order is the textbook's for nested loops. Crossing reduction replaces it only where it is better.
    customOrder(graph, order) {
      const copyLabels = (): NodeLabel[] => graph.nodes().map((id) => ({ ...graph.node(id), id }));
      order(graph, { disableOptimalOrderHeuristic: true });
      labels = copyLabels();
      const crossingCount = countCrossings(graph);
      if (crossingCount === 0) return;
      order(graph, { constraints: createFeedbackConstraints(graph, diagramGraph) });
      if (countCrossings(graph) < crossingCount) labels = copyLabels();
    },
  });

  const layers: Vertex[][] = [];
  const layerIndices = new Map<Vertex, number>();
  const paths = new Map(edges.map((edge) => [edge, [edge.source, edge.target]]));
  // The odd ranks are for dagre's edge labels.
  for (const { id, rank = 0, order = 0, edgeObj } of labels.filter(({ rank = 0 }) => rank % 2 === 0)) {
    const edge = edgeObj && edges[Number(edgeObj.name)];
    const vertex = edge ? { isReversed: edge.isReversed } : vertices[Number((id as string).slice(1))];
    if (edge) paths.get(edge)?.push(vertex);
    (layers[rank / 2] ??= [])[order] = vertex;
    layerIndices.set(vertex, rank / 2);
  }
  for (const path of paths.values()) path.sort((a, b) => (layerIndices.get(a) ?? 0) - (layerIndices.get(b) ?? 0));
  return { layers, paths };
}
