// Pivots are judged by size, so rows and columns are first brought to like units. Powers of two do it without rounding.
import { throwIfCancelled } from "../../base/execution-context";
import { findEntryIndex } from "../blocks";
import type { SparseMatrix } from "../sparse-matrix";

/** diag(rows)·A·diag(cols) has no entry much above 1. */
export interface Scaling {
  readonly rows: Float64Array;
  readonly cols: Float64Array;
}

/** Factors beyond 2 to this power could make a right side overflow. */
const MAX_EXPONENT = 400;

/** Looked up, as `**` would take longer than the elimination of a thin matrix. */
const POWERS = Float64Array.from({ length: 1201 }, (_, k) => 2 ** (k - 600));

const toPowersOfTwo = (exponents: Float64Array): Float64Array => exponents.map((exponent) => 2 ** Math.round(exponent));

/** The quick way, to a diagonal near 1, which serves if that leaves nothing large beside it: definite matrices do. */
function tryDiagonalScaling(A: SparseMatrix): Scaling | undefined {
  const sizes = A.im ? computeEntryMagnitudes(A) : A.re;
  const factors = new Float64Array(A.rows);
  for (let j = 0; j < A.cols; j++) {
    const size = Math.abs(sizes[findEntryIndex(A, j, j)]);
    if (!(size > 0)) return undefined;
    factors[j] = POWERS[600 - Math.round(Math.log2(size) / 2)];
  }
  const { columnStart, rowIndex } = A;
  for (let j = 0, k = 0; j < A.cols; j++)
    for (const end = columnStart[j + 1], maxMagnitude = 4 / factors[j]; k < end; k++)
      if (factors[rowIndex[k]] * Math.abs(sizes[k]) > maxMagnitude) return undefined;
  return { rows: factors, cols: factors };
}

/** Divides each row and each column by the root of its largest entry. */
function computeMaxEntryScaling(A: SparseMatrix, sizes: Float64Array): Scaling {
  const [inRow, inColumn] = [new Float64Array(A.rows), new Float64Array(A.cols)];
  for (let j = 0; j < A.cols; j++)
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      inRow[A.rowIndex[k]] = Math.max(inRow[A.rowIndex[k]], sizes[k]);
      inColumn[j] = Math.max(inColumn[j], sizes[k]);
    }
  const [rows, cols] = [inRow, inColumn].map((largest) => toPowersOfTwo(largest.map((size) => -Math.log2(size) / 2)));
  return { rows, cols };
}

/** The scaling, or else a column that makes A singular whatever its nonzeros are. */
export function equilibrate(A: SparseMatrix, symmetric: boolean): Scaling | { unmatched: number } {
  const quick = tryDiagonalScaling(A);
  if (quick) return quick;
  const sizes = computeEntryMagnitudes(A);
  const matching = findMaximumWeightMatching(A, sizes);
  if ("unmatched" in matching) return matching;
  const { rowExponents, columnExponents } = matching;
  // The geometric mean of both sides keeps symmetry and the bound of 1 (Duff and Pralet, 2005).
  const mean = symmetric ? rowExponents.map((exponent, k) => (exponent + columnExponents[k]) / 2) : undefined;
  const exponents = [mean ?? rowExponents, mean ?? columnExponents];
  if (exponents.some((side) => side.some((exponent) => Math.abs(exponent) > MAX_EXPONENT)))
    return computeMaxEntryScaling(A, sizes);
  const [rows, cols] = exponents.map(toPowersOfTwo);
  return { rows, cols };
}

// Pairs each column with a row so that the product of the paired entries is greatest (Duff and Koster, "On algorithms
// for permuting large entries to the diagonal of a sparse matrix"). The dual variables of this assignment problem
// scale the matrix so that those entries are 1 and no other is larger, whatever units rows and columns had.

export interface Matching {
  /** For each column. */
  readonly rows: Int32Array;
  /** Base-2 logarithms of the scale factors. */
  readonly rowExponents: Float64Array;
  readonly columnExponents: Float64Array;
}

const FREE = -1;

/** Costs are integers, in this many steps per octave, so that ties are exact. */
const STEPS = 4;

/** A binary heap of numbers, least first. */
class Heap {
  private readonly items: number[] = [];

  push(item: number): void {
    const { items } = this;
    let at = items.length;
    for (; at > 0 && items[(at - 1) >> 1] > item; at = (at - 1) >> 1) items[at] = items[(at - 1) >> 1];
    items[at] = item;
  }

  pop(): number | undefined {
    const { items } = this;
    const [minimum, moved] = [items[0], items.pop()];
    if (moved === undefined || items.length === 0) return moved;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && items[child + 1] < items[child]) child++;
      if (items[child] >= moved) break;
      items[at] = items[child];
    }
    items[at] = moved;
    return minimum;
  }
}

/** Keeps cost − rowPrice − columnPrice ≥ 0 for every entry, and 0 for the paired ones. */
class Assignment {
  readonly matchedRow: Int32Array;
  readonly rowPrice: Float64Array;
  readonly columnPrice: Float64Array;
  private readonly matchedColumn: Int32Array;
  private readonly cost: Float64Array;
  private readonly distance: Float64Array;
  private readonly reachedFrom: Int32Array;

  constructor(
    private readonly A: SparseMatrix,
    sizes: Float64Array,
  ) {
    const { rows: n, columnStart, rowIndex } = A;
    const cost = (this.cost = new Float64Array(sizes.length));
    const rowPrice = (this.rowPrice = new Float64Array(n).fill(Infinity));
    const columnPrice = (this.columnPrice = new Float64Array(n).fill(Infinity));
    this.matchedRow = new Int32Array(n).fill(FREE);
    this.matchedColumn = new Int32Array(n).fill(FREE);
    this.distance = new Float64Array(n).fill(Infinity);
    this.reachedFrom = new Int32Array(n);
    for (let k = 0; k < cost.length; k++) {
      cost[k] = -Math.round(STEPS * Math.log2(sizes[k]));
      rowPrice[rowIndex[k]] = Math.min(rowPrice[rowIndex[k]], cost[k]);
    }
    for (let j = 0; j < n; j++)
      for (let k = columnStart[j]; k < columnStart[j + 1]; k++) {
        if (cost[k] < Infinity) columnPrice[j] = Math.min(columnPrice[j], cost[k] - rowPrice[rowIndex[k]]);
      }
  }

  /** Takes the entries that cost nothing extra, as far as they do not clash. */
  pairGreedily(diagonalOnly: boolean): void {
    const { columnStart, rowIndex } = this.A;
    for (let j = 0; j < this.A.cols; j++)
      for (let k = columnStart[j]; k < columnStart[j + 1] && this.matchedRow[j] === FREE; k++) {
        const i = rowIndex[k];
        if ((diagonalOnly && i !== j) || this.matchedColumn[i] !== FREE) continue;
        if (this.cost[k] - this.rowPrice[i] - this.columnPrice[j] === 0)
          this.matchedColumn[(this.matchedRow[j] = i)] = j;
      }
  }

  /** Pairs one more column, by Dijkstra's shortest path to a free row; false if there is no path. */
  augment(source: number): boolean {
    const { A, distance, matchedColumn, rowPrice, columnPrice } = this;
    const [heap, reached] = [new Heap(), [] as number[]];
    let [shortest, target] = [Infinity, FREE];
    for (let j = source, base = 0; base < shortest;) {
      for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
        const i = A.rowIndex[k];
        const length = base + this.cost[k] - rowPrice[i] - columnPrice[j];
        if (!(length < distance[i] && length < shortest)) continue;
        if (distance[i] === Infinity) reached.push(i);
        distance[i] = length;
        this.reachedFrom[i] = j;
        if (matchedColumn[i] === FREE) [shortest, target] = [length, i];
        else heap.push(length * A.rows + i);
      }
      const nearest = this.takeNearest(heap);
      if (nearest === FREE) break;
      j = matchedColumn[nearest];
      base = distance[nearest];
    }
    if (target === FREE) return false;
    columnPrice[source] += shortest;
    for (const i of reached) {
      const gain = shortest - distance[i];
      distance[i] = Infinity;
      if (gain <= 0) continue;
      rowPrice[i] -= gain;
      columnPrice[matchedColumn[i]] += gain;
    }
    for (let i = target; i !== FREE;) {
      const j = (matchedColumn[i] = this.reachedFrom[i]);
      [i, this.matchedRow[j]] = [this.matchedRow[j], i];
    }
    return true;
  }

  /** The heap holds distance·n + row, and still holds distances that have since been beaten. */
  private takeNearest(heap: Heap): number {
    const n = this.A.rows;
    for (let item = heap.pop(); item !== undefined; item = heap.pop()) {
      if (this.distance[item % n] * n + (item % n) === item) return item % n;
    }
    return FREE;
  }
}

/** |re| + |im| of each stored entry. */
export function computeEntryMagnitudes({ re, im, nonzeros }: SparseMatrix): Float64Array {
  const sizes = new Float64Array(nonzeros);
  for (let k = 0; k < nonzeros; k++) sizes[k] = im ? Math.abs(re[k]) + Math.abs(im[k]) : Math.abs(re[k]);
  return sizes;
}

/** The matching, or else a column that can have no row, so that A is singular whatever its nonzeros are. */
export function findMaximumWeightMatching(
  A: SparseMatrix,
  sizes = computeEntryMagnitudes(A),
): Matching | { unmatched: number } {
  const assignment = new Assignment(A, sizes);
  assignment.pairGreedily(true);
  assignment.pairGreedily(false);
  for (let j = 0; j < A.cols; j++) {
    if (assignment.matchedRow[j] !== FREE) continue;
    throwIfCancelled();
    if (!assignment.augment(j)) return { unmatched: j };
  }
  return {
    rows: assignment.matchedRow,
    rowExponents: assignment.rowPrice.map((price) => price / STEPS),
    columnExponents: assignment.columnPrice.map((price) => price / STEPS),
  };
}
