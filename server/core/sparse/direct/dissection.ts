// Nested dissection by level structures (George and Liu, "An automatic nested dissection algorithm for irregular finite
// element problems"). A level of a breadth-first search separates the levels before it from those after it, and
// elimination on one side causes no fill on the other. Subgraphs of at most MAX_LEAF_SIZE are left to minimum degree.
import { countOperations } from "../../base/execution-context";
import { createIndexRange } from "../sparse-matrix";
import { computeMinimumDegreeOrder, isDenseVertex, type Graph } from "./ordering";

const MAX_LEAF_SIZE = 200;
/** Each side of a separator has at least this fraction of the vertices, which bounds the recursion depth. */
const MIN_SIDE_FRACTION = 0.2;
/** Searches per subgraph. Each starts where the previous one ended, and so nearer to the periphery. */
const SEARCH_COUNT = 3;
/** The mark of a vertex that is in no subgraph. It is above the number of every search. */
const REMOVED = 2 ** 31 - 1;

/** A connected subgraph in breadth-first order. Level k is `vertices[levelStart[k]]` up to `levelStart[k + 1]`. */
interface LevelStructure {
  readonly vertices: Int32Array;
  readonly levelStart: readonly number[];
}

interface Cut extends LevelStructure {
  readonly level: number;
  /** The separator's size over the product of the sides' sizes. */
  readonly cost: number;
}

/** The cost is Infinity if no level leaves two balanced sides. */
function findBestCut({ vertices, levelStart }: LevelStructure): Cut {
  let [level, cost] = [0, Infinity];
  for (let k = 1; k + 2 < levelStart.length; k++) {
    const [before, after] = [levelStart[k], vertices.length - levelStart[k + 1]];
    const ratio = (levelStart[k + 1] - levelStart[k]) / (before * after);
    if (ratio < cost && Math.min(before, after) >= MIN_SIDE_FRACTION * vertices.length) [level, cost] = [k, ratio];
  }
  return { vertices, levelStart, level, cost };
}

class Dissection {
  /** Each separator comes before those of its two sides. */
  readonly separatorVertices: number[] = [];
  /** The number of the latest search that reached each vertex, or REMOVED. */
  private readonly marks: Int32Array;
  private readonly queue: Int32Array;
  private searchCount = 0;

  constructor(private readonly graph: Graph) {
    this.marks = createIndexRange(graph.size).map((v) => (isDenseVertex(graph, v) ? REMOVED : 0));
    this.queue = new Int32Array(graph.size);
  }

  /** Dissects each connected component of `vertices`, which has no edge to other vertices that are not removed. */
  dissect(vertices: Int32Array): void {
    if (vertices.length <= MAX_LEAF_SIZE) return;
    const lastSearch = this.searchCount;
    for (let k = 0; k < vertices.length; k++)
      if (this.marks[vertices[k]] <= lastSearch) this.dissectComponent(vertices[k]);
  }

  private dissectComponent(root: number): void {
    let best = findBestCut(this.searchFrom(root));
    if (best.vertices.length <= MAX_LEAF_SIZE) return;
    for (let count = 1, latest = best; count < SEARCH_COUNT; count++) {
      latest = findBestCut(this.searchFrom(latest.vertices[latest.vertices.length - 1]));
      if (latest.cost < best.cost) best = latest;
    }
    if (best.cost === Infinity) return;
    const { vertices, levelStart, level } = best;
    this.removeSeparator(best);
    this.dissect(vertices.subarray(0, levelStart[level + 1]));
    this.dissect(vertices.subarray(levelStart[level + 1]));
  }

  /** Only the vertices of the level that are adjacent to the next level separate anything. */
  private removeSeparator({ vertices, levelStart, level }: Cut): void {
    const { marks, graph } = this;
    const nextLevelMark = ++this.searchCount;
    for (const v of vertices.subarray(levelStart[level + 1], levelStart[level + 2])) marks[v] = nextLevelMark;
    for (const v of vertices.subarray(levelStart[level], levelStart[level + 1])) {
      let edge = graph.start[v];
      while (edge < graph.start[v + 1] && marks[graph.neighbors[edge]] !== nextLevelMark) edge++;
      if (edge === graph.start[v + 1]) continue;
      marks[v] = REMOVED;
      this.separatorVertices.push(v);
    }
  }

  private searchFrom(root: number): LevelStructure {
    const { marks, queue } = this;
    const { start, neighbors } = this.graph;
    const search = (marks[root] = ++this.searchCount);
    const levelStart = [0];
    let end = 1;
    queue[0] = root;
    for (let head = 0; head < end; levelStart.push(head))
      for (const levelEnd = end; head < levelEnd; head++)
        for (let edge = start[queue[head]], stop = start[queue[head] + 1]; edge < stop; edge++) {
          const v = neighbors[edge];
          if (marks[v] >= search) continue;
          marks[v] = search;
          queue[end++] = v;
        }
    countOperations(end);
    return { vertices: queue.slice(0, end), levelStart };
  }
}

/** The vertices in order of elimination: the leaf subgraphs by minimum degree, then the separators, outermost last. */
export function computeNestedDissectionOrder(graph: Graph): Int32Array {
  const dissection = new Dissection(graph);
  dissection.dissect(createIndexRange(graph.size));
  return computeMinimumDegreeOrder(graph, dissection.separatorVertices.reverse());
}
