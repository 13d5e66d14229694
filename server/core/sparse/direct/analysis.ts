// All that a factorisation can know from where the nonzeros are. Matrices with one pattern share it.
import { formatNumber, formatSize } from "../../base/format";
import { createLimitError, limits } from "../../base/limits";
import { sumValues } from "../../dense/norms";
import {
  computeBucketOffsets,
  createIndexRange,
  getColumnIndices,
  orderByKey,
  type SparseMatrix,
} from "../sparse-matrix";
import { computeNestedDissectionOrder } from "./dissection";
import {
  computeMinimumDegreeOrder,
  createGraph,
  findSetRoot,
  gatherIndices,
  invertPermutation,
  type Graph,
} from "./ordering";

export interface SymbolicFactorization {
  /** Whether only the lower triangle is worked on, for L·D·Lᵀ. */
  readonly symmetric: boolean;
  /** The rows and columns in the planned order of elimination. Pivoting departs from it where it must. */
  readonly rowOrder: Int32Array;
  readonly columnOrder: Int32Array;
  /** The stored entries in the order in which the fronts take them in, with the column of each. */
  readonly entryOrder: Int32Array;
  readonly entryColumn: Int32Array;
  /** The fronts, each laid out as the class FrontPlan in kernels/assembly/multifrontal.ts. */
  readonly plan: Int32Array;
  readonly fronts: number;
  /** The numbers in the factors, if no pivot is delayed. */
  readonly factorEntries: number;
  /** The floating-point operations of one real factorisation, likewise. */
  readonly operationCount: number;
}

const STEP_FIELDS = 4;

/** Factors are workspace, and may have this many times `matrixElements` entries. */
const FACTOR_LIMIT_RATIO = 2;

export function checkFactorAllocationLimit(A: { rows: number; cols: number }, entries: number): void {
  if (entries <= FACTOR_LIMIT_RATIO * limits.matrixElements) return;
  const problem = `the factors of this ${formatSize(A)} sparse matrix would fill in to ${formatNumber(entries, 2)} numbers`;
  throw createLimitError(`${problem}, too many to hold`, "matrixElements");
}

/** Entries of the matrix, with rows and columns numbered by step of elimination, and grouped by front. */
interface Entries {
  readonly row: Int32Array;
  readonly col: Int32Array;
  readonly start: Int32Array;
}

/** A front holds its own pivots, then the later variables that its entries and its children's fronts touch. */
function writePlan({ order, first, parent, size }: AssemblyTree, entries: Entries): Int32Array {
  const fronts = parent.length;
  const plan = new Int32Array(STEP_FIELDS * fronts + 2 * sumValues(size) - order.length + 2 * entries.row.length);
  const [listedIn, localIndex] = [new Int32Array(order.length).fill(ROOT), new Int32Array(order.length)];
  /** Fronts whose parent is still to come, and where in the plan the variables that they pass on begin. */
  const [pendingFronts, updateStart] = [[] as number[], new Int32Array(fronts)];
  const getUpdateSize = (front: number): number => size[front] - first[front + 1] + first[front];
  let [front, end] = [0, 0];
  const list = (variable: number): void => {
    if (listedIn[variable] !== front) plan[end++] = variable;
    listedIn[variable] = front;
  };
  for (; front < fronts; front++) {
    const step = end;
    const children = pendingFronts.splice(pendingFronts.findLastIndex((other) => parent[other] !== front) + 1);
    end += STEP_FIELDS;
    for (let variable = first[front]; variable < first[front + 1]; variable++) list(variable);
    updateStart[front] = end;
    for (let k = entries.start[front]; k < entries.start[front + 1]; k++)
      list(Math.max(entries.row[k], entries.col[k]));
    for (const child of children) for (let k = 0; k < getUpdateSize(child); k++) list(plan[updateStart[child] + k]);
    plan.subarray(updateStart[front], end).sort();
    for (let k = 0; k < size[front]; k++) localIndex[plan[step + STEP_FIELDS + k]] = k;
    for (const child of children) {
      const count = getUpdateSize(child);
      for (let k = updateStart[child]; k < updateStart[child] + count; k++) plan[k + count] = localIndex[plan[k]];
    }
    end += getUpdateSize(front);
    for (let k = entries.start[front]; k < entries.start[front + 1]; k++) {
      plan[end++] = localIndex[entries.row[k]];
      plan[end++] = localIndex[entries.col[k]];
    }
    plan.set(
      [first[front + 1] - first[front], size[front], children.length, entries.start[front + 1] - entries.start[front]],
      step,
    );
    if (parent[front] !== ROOT) pendingFronts.push(front);
  }
  return plan;
}

/** @param diagonalRows For each column, the row to put on its diagonal. Not for a symmetric matrix. */
export function analyzePattern(
  A: SparseMatrix,
  symmetric: boolean,
  diagonalRows = createIndexRange(A.rows),
): SymbolicFactorization {
  const vertexOfRow = gatherIndices(invertPermutation(diagonalRows), A.rowIndex.subarray(0, A.nonzeros));
  const columns = getColumnIndices(A);
  const graph = createGraph(A.rows, vertexOfRow, columns);
  const tree = chooseAssemblyTree(graph);
  const { order, first, size } = tree;
  const factorEntries = size.reduce((sum, rows, f) => sum + (symmetric ? 1 : 2) * rows * (first[f + 1] - first[f]), 0);
  checkFactorAllocationLimit(A, factorEntries);

  const step = invertPermutation(order);
  const [row, col] = [gatherIndices(step, vertexOfRow), gatherIndices(step, columns)];
  const frontIndex = new Int32Array(A.rows);
  for (let front = 0; front < size.length; front++) frontIndex.fill(front, first[front], first[front + 1]);
  // An entry goes to the front that first needs it. The upper triangle of a symmetric matrix goes to none.
  const entryFront = new Int32Array(A.nonzeros);
  for (let k = 0; k < entryFront.length; k++)
    entryFront[k] = symmetric && row[k] < col[k] ? size.length : frontIndex[Math.min(row[k], col[k])];
  const start = computeBucketOffsets(entryFront, size.length + 1);
  const entryOrder = orderByKey(entryFront, size.length + 1).slice(0, start[size.length]);
  return {
    symmetric,
    rowOrder: gatherIndices(diagonalRows, order),
    columnOrder: order,
    entryOrder,
    entryColumn: gatherIndices(columns, entryOrder),
    plan: writePlan(tree, { row: gatherIndices(row, entryOrder), col: gatherIndices(col, entryOrder), start }),
    fronts: size.length,
    factorEntries,
    operationCount: (symmetric ? 1 : 2) * countTreeOperations(tree),
  };
}

// Which variables are eliminated together, and in what order (Liu, "The role of elimination trees in sparse
// factorization"). Nothing here costs more than the graph's edges, however much the factors will fill.

export const ROOT = -1;

/** Fronts are numbered so that each subtree is a run that ends in its root. */
interface AssemblyTree {
  /** The vertices in order of elimination. Front f eliminates those from `first[f]` to `first[f + 1]`. */
  readonly order: Int32Array;
  readonly first: Int32Array;
  readonly parent: Int32Array;
  /** The rows of each front. */
  readonly size: Int32Array;
}

/** The parent of step k is the first later step that its elimination changes. */
function computeEliminationTree({ size, start, neighbors }: Graph, order: Int32Array): Int32Array {
  const step = invertPermutation(order);
  const parent = new Int32Array(size).fill(ROOT);
  const subtree = createIndexRange(size);
  for (let k = 0; k < size; k++)
    for (let edge = start[order[k]]; edge < start[order[k] + 1]; edge++) {
      if (step[neighbors[edge]] > k) continue;
      const root = findSetRoot(subtree, step[neighbors[edge]]);
      if (root !== k) parent[root] = subtree[root] = k;
    }
  return parent;
}

/** The index of each node when every subtree is made a run. Parents come after their children, before and after. */
function computePostorder(parent: Int32Array): Int32Array {
  const n = parent.length;
  const descendants = new Int32Array(n);
  for (let k = 0; k < n; k++) if (parent[k] !== ROOT) descendants[parent[k]] += descendants[k] + 1;
  // Each subtree takes the last indices that are still free in its parent's run.
  const [localIndex, freeEnd] = [new Int32Array(n), new Int32Array(n + 1).fill(n)];
  for (let k = n - 1; k >= 0; k--) {
    const owner = parent[k] === ROOT ? n : parent[k];
    freeEnd[k] = localIndex[k] = freeEnd[owner] - 1;
    freeEnd[owner] = localIndex[k] - descendants[k];
  }
  return localIndex;
}

/**
 * The nonzeros in each column of the factor, for a postordered tree. Row i of the factor is the union of the paths up
 * to i from its neighbours: so count 1 at each, take 1 off where a path joins the one before, and sum over subtrees
 * (Gilbert, Ng and Peyton, "An efficient algorithm to compute row and column counts").
 */
function computeColumnCounts({ size, start, neighbors }: Graph, order: Int32Array, parent: Int32Array): Int32Array {
  const step = invertPermutation(order);
  const counts = new Int32Array(size);
  const lastInRow = new Int32Array(size).fill(ROOT);
  const finished = createIndexRange(size);
  for (let j = 0; j < size; j++) {
    for (let edge = start[order[j]]; edge < start[order[j] + 1]; edge++) {
      const i = step[neighbors[edge]];
      if (i < j) continue;
      counts[j]++;
      if (lastInRow[i] !== ROOT) counts[findSetRoot(finished, lastInRow[i])]--;
      lastInRow[i] = j;
    }
    if (lastInRow[j] === ROOT) counts[j]++;
    if (parent[j] === ROOT) continue;
    counts[parent[j]] += counts[j] - 1;
    finished[j] = parent[j];
  }
  return counts;
}

/** Each front costs some fixed work, so a few stored zeros, or a small fraction of them, are worth one front less. */
const FREE_ZEROS = 16;
const MAX_ZERO_FRACTION = 0.08;

/** Merges nodes into their parents (Ashcraft and Grimes, 1989). `size` grows, and the result names each node's top. */
function amalgamate(parent: Int32Array, size: Int32Array): Int32Array {
  const n = parent.length;
  const [pivots, zeros, top] = [new Int32Array(n).fill(1), new Float64Array(n), createIndexRange(n)];
  for (let child = 0; child < n; child++) {
    const owner = parent[child];
    if (owner === ROOT) continue;
    const rows = size[owner] + pivots[child];
    const added = pivots[child] * (rows - size[child]);
    const total = zeros[owner] + zeros[child] + added;
    if (added > 0 && total > FREE_ZEROS + MAX_ZERO_FRACTION * rows * (pivots[owner] + pivots[child])) continue;
    pivots[owner] += pivots[child];
    size[owner] = rows;
    zeros[owner] = total;
    top[child] = owner;
  }
  for (let k = n - 1; k >= 0; k--) top[k] = top[top[k]];
  return top;
}

/** Those of L·D·Lᵀ: a pivot with r rows left in its front costs r². */
const countTreeOperations = ({ first, size }: AssemblyTree): number =>
  size.reduce((sum, rows, f) => sum + (rows ** 3 - (rows - first[f + 1] + first[f]) ** 3) / 3, 0);

/** Below this many operations per adjacency, a second ordering costs more than it could save in a few factorisations. */
const MIN_OPERATIONS_FOR_DISSECTION = 2000;

/** Minimum degree suits circuits and small meshes; nested dissection suits large meshes, and solid ones. */
function chooseAssemblyTree(graph: Graph): AssemblyTree {
  const tree = createAssemblyTree(graph, computeMinimumDegreeOrder(graph));
  const operationCount = countTreeOperations(tree);
  if (operationCount <= MIN_OPERATIONS_FOR_DISSECTION * graph.neighbors.length) return tree;
  const dissected = createAssemblyTree(graph, computeNestedDissectionOrder(graph));
  return countTreeOperations(dissected) < operationCount ? dissected : tree;
}

/** For eliminating the vertices in an order that fills just as `suggested` does. */
function createAssemblyTree(graph: Graph, suggested: Int32Array): AssemblyTree {
  const tree = computeEliminationTree(graph, suggested);
  const localIndex = computePostorder(tree);
  const before = invertPermutation(localIndex);
  const order = gatherIndices(suggested, before);
  const parent = before.map((k) => (tree[k] === ROOT ? ROOT : localIndex[tree[k]]));
  const size = computeColumnCounts(graph, order, parent);
  const top = amalgamate(parent, size);
  const tops = top.filter((node, k) => node === k);
  const numbers = new Int32Array(graph.size);
  tops.forEach((node, front) => (numbers[node] = front));
  const frontIndex = gatherIndices(numbers, top);
  return {
    order: gatherIndices(order, orderByKey(frontIndex, tops.length)),
    first: computeBucketOffsets(frontIndex, tops.length),
    parent: tops.map((node) => (parent[node] === ROOT ? ROOT : frontIndex[parent[node]])),
    size: gatherIndices(size, tops),
  };
}
