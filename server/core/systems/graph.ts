// Which states or signals act on which, read from the zeros of a matrix.
import { listIndices } from "../dense/balance";

/** `graph[k]` lists the nodes that node k acts on. */
export type Graph = readonly (readonly number[])[];

/** The adjacency lists of `size` nodes, with an edge wherever `acts(from, to)` is true. */
export function buildGraph(size: number, acts: (from: number, to: number) => boolean): Graph {
  return Array.from({ length: size }, (_, from) => {
    const targets: number[] = [];
    for (let to = 0; to < size; to++) if (acts(from, to)) targets.push(to);
    return targets;
  });
}

export function reverseGraph(graph: Graph): Graph {
  const result = graph.map((): number[] => []);
  graph.forEach((targets, from) => targets.forEach((to) => result[to].push(from)));
  return result;
}

/** The sources and all that they act on, however indirectly. */
export function findReachableNodes(graph: Graph, sources: Iterable<number>): Set<number> {
  const reached = new Set(sources);
  for (const node of reached) for (const target of graph[node]) reached.add(target);
  return reached;
}

/** The same without building the graph. It asks only about nodes not yet reached, so a dense graph takes no time. */
export function findReachableByPredicate(
  size: number,
  acts: (from: number, to: number) => boolean,
  sources: Iterable<number>,
): Set<number> {
  return new Set(extendReached([...new Set(sources)], size, acts));
}

/** Appends to the distinct nodes `reached` all that they act on, and returns that array. */
function extendReached(reached: number[], size: number, acts: (from: number, to: number) => boolean): number[] {
  const rest = listIndices(size);
  for (const node of reached) rest[node] = -1;
  for (let next = 0, restCount = size; next < reached.length && restCount > 0; next++) {
    let keptCount = 0;
    for (let k = 0; k < restCount; k++) {
      if (rest[k] < 0) continue;
      if (acts(reached[next], rest[k])) reached.push(rest[k]);
      else rest[keptCount++] = rest[k];
    }
    restCount = keptCount;
  }
  return reached;
}

/** The `findStronglyConnectedComponents` of a graph that often has just one. */
export function findComponentsByPredicate(size: number, acts: (from: number, to: number) => boolean): number[][] {
  const reachesAllNodes = (links: typeof acts): boolean => size > 0 && extendReached([0], size, links).length === size;
  const isStronglyConnected = reachesAllNodes(acts) && reachesAllNodes((from, to) => acts(to, from));
  return isStronglyConnected ? [listIndices(size)] : findStronglyConnectedComponents(buildGraph(size, acts));
}

/** Strongly connected components, each listed before those it acts on (Kosaraju's two searches). */
export function findStronglyConnectedComponents(graph: Graph): number[][] {
  const backward = reverseGraph(graph);
  const isAssigned = new Uint8Array(graph.length);
  const result: number[][] = [];
  for (const root of computeFinishingOrder(graph).reverse()) {
    if (isAssigned[root]) continue;
    isAssigned[root] = 1;
    const members = [root];
    for (const node of members) {
      for (const source of backward[node]) {
        if (!isAssigned[source]) members.push(source);
        isAssigned[source] = 1;
      }
    }
    result.push(members.sort((a, b) => a - b));
  }
  return result;
}

function computeFinishingOrder(graph: Graph): number[] {
  const next = new Int32Array(graph.length).fill(-1);
  const order: number[] = [];
  for (let root = 0; root < graph.length; root++) {
    if (next[root] >= 0) continue;
    next[root] = 0;
    const path = [root];
    while (path.length > 0) {
      const node = path[path.length - 1];
      if (next[node] === graph[node].length) {
        order.push(node);
        path.pop();
        continue;
      }
      const target = graph[node][next[node]++];
      if (next[target] >= 0) continue;
      next[target] = 0;
      path.push(target);
    }
  }
  return order;
}
