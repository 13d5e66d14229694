// The adjacency graph of a sparse matrix, and its fill-reducing ordering.
import { throwIfCancelled } from "../../base/execution-context";
import { computeBucketOffsets } from "../sparse-matrix";

/** An undirected graph. Vertex v has the neighbours `start[v]` to `start[v + 1]`, the end excluded. */
export interface Graph {
  readonly size: number;
  readonly start: Int32Array;
  readonly neighbors: Int32Array;
}

/** With an edge from i[k] to j[k] for each k; loops and repeats are dropped. */
export function createGraph(size: number, i: Int32Array, j: Int32Array): Graph {
  const ends = new Int32Array(2 * i.length);
  ends.set(i);
  ends.set(j, i.length);
  const start = computeBucketOffsets(ends, size);
  const next = start.slice();
  for (let k = 0; k < i.length; k++) {
    ends[next[i[k]]++] = j[k];
    ends[next[j[k]]++] = i[k];
  }
  const seenFrom = new Int32Array(size).fill(-1);
  let length = 0;
  for (let v = 0; v < size; v++) {
    const first = start[v];
    start[v] = length;
    seenFrom[v] = v;
    for (let k = first; k < next[v]; k++) {
      if (seenFrom[ends[k]] === v) continue;
      seenFrom[ends[k]] = v;
      ends[length++] = ends[k];
    }
  }
  start[size] = length;
  return { size, start, neighbors: ends.subarray(0, length) };
}

/** A vertex that is adjacent to nearly all would be updated at every step, only to come last anyway. */
export const isDenseVertex = ({ size, start }: Graph, v: number): boolean =>
  start[v + 1] - start[v] > Math.max(16, 10 * Math.sqrt(size));

/** The index of each item in `order`. */
export function invertPermutation(order: Int32Array): Int32Array {
  const indices = new Int32Array(order.length);
  for (let k = 0; k < order.length; k++) indices[order[k]] = k;
  return indices;
}

/** `table[keys[k]]` for each k. */
export function gatherIndices(table: Int32Array, keys: Int32Array): Int32Array {
  const values = new Int32Array(keys.length);
  for (let k = 0; k < keys.length; k++) values[k] = table[keys[k]];
  return values;
}

/** The representative of x in a forest of disjoint sets, whose paths are halved on the way. */
export function findSetRoot(links: Int32Array, x: number): number {
  let at = x;
  while (links[at] !== at) at = links[at] = links[links[at]];
  return at;
}

// An elimination order with little fill (Amestoy, Davis and Duff, "An approximate minimum degree ordering algorithm").
//
// Eliminating a variable joins all its neighbours. That clique is kept as an element, which lists its members, so the
// graph never grows. Each variable lists the elements it is in, then the variables it touches besides.

const NONE = -1;
const [VARIABLE, ELEMENT, ELIMINATED] = [0, 1, 2];

/** Variables by degree, in doubly linked lists. */
class DegreeQueue {
  private readonly head: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private minDegree = 0;

  constructor(size: number) {
    this.head = new Int32Array(size + 1).fill(NONE);
    this.next = new Int32Array(size);
    this.previous = new Int32Array(size);
  }

  insert(v: number, degree: number): void {
    const first = this.head[degree];
    this.next[v] = first;
    this.previous[v] = NONE;
    if (first !== NONE) this.previous[first] = v;
    this.head[degree] = v;
    if (degree < this.minDegree) this.minDegree = degree;
  }

  remove(v: number, degree: number): void {
    const before = this.previous[v];
    const after = this.next[v];
    if (after !== NONE) this.previous[after] = before;
    if (before === NONE) this.head[degree] = after;
    else this.next[before] = after;
  }

  popMinDegree(): number {
    while (this.head[this.minDegree] === NONE) this.minDegree++;
    const v = this.head[this.minDegree];
    this.remove(v, this.minDegree);
    return v;
  }
}

class QuotientGraph {
  readonly order: Int32Array;
  private ordered = 0;
  private remaining = 0;
  /** All lists. New ones go at `used`. */
  private pool: Int32Array;
  private used: number;
  private readonly state: Uint8Array;
  private readonly start: Int32Array;
  private readonly length: Int32Array;
  private readonly elementCount: Int32Array;
  /** How many variables each stands for: those with the same neighbours are merged, and kept in a ring. */
  private readonly weight: Int32Array;
  private readonly ring: Int32Array;
  /** Of a variable, a bound on the weight of its neighbours. Of an element, the weight of its members. */
  private readonly degree: Int32Array;
  /** The last pivot that reached each node, and the weight that an element has outside that pivot's. */
  private readonly reachedBy: Int32Array;
  private readonly outside: Int32Array;
  /** Variables by a hash of their lists. */
  private readonly hash: Int32Array;
  private readonly bucket: Int32Array;
  private readonly nextInBucket: Int32Array;
  private readonly listedBy: Float64Array;
  private comparisons = 0;
  private readonly queue: DegreeQueue;
  /** 1 for a variable that counts in degrees, but is never a pivot. */
  private readonly isDeferred: Uint8Array;

  constructor(
    graph: Graph,
    private readonly deferred: readonly number[],
  ) {
    const { size, start, neighbors } = graph;
    const filled = (value: number): Int32Array => new Int32Array(size).fill(value);
    this.order = filled(0);
    this.pool = new Int32Array(2 * neighbors.length + size);
    this.pool.set(neighbors);
    this.used = neighbors.length;
    this.state = new Uint8Array(size);
    this.start = start.slice(0, size);
    this.length = filled(0);
    this.elementCount = filled(0);
    this.weight = filled(1);
    this.ring = filled(0);
    this.degree = filled(0);
    this.reachedBy = filled(NONE);
    this.outside = filled(0);
    this.hash = filled(0);
    this.bucket = filled(NONE);
    this.nextInBucket = filled(NONE);
    this.listedBy = new Float64Array(size);
    this.queue = new DegreeQueue(size);
    this.isDeferred = new Uint8Array(size);
    for (const v of deferred) this.isDeferred[v] = 1;
    for (let v = 0, last = size; v < size; v++) {
      this.ring[v] = v;
      this.length[v] = this.degree[v] = start[v + 1] - start[v];
      if (isDenseVertex(graph, v)) {
        this.state[v] = ELIMINATED;
        this.order[--last] = v;
      } else {
        if (!this.isDeferred[v]) this.queue.insert(v, this.degree[v]);
        this.remaining++;
      }
    }
  }

  eliminateAll(): void {
    for (let step = 0; this.remaining > this.deferred.length; step++) {
      if (step % 1024 === 0) throwIfCancelled();
      const pivot = this.queue.popMinDegree();
      this.emit(pivot);
      this.formElement(pivot);
      const { pool, state } = this;
      const first = this.start[pivot];
      const end = first + this.length[pivot];
      for (let k = first; k < end; k++) this.measureOverlaps(pool[k], pivot);
      for (let k = first; k < end; k++) this.updateList(pool[k], pivot);
      for (let k = first; k < end; k++)
        if (state[pool[k]] === VARIABLE) this.mergeIndistinguishable(this.hash[pool[k]]);
      this.requeueMembers(pivot);
    }
    this.order.set(this.deferred, this.ordered);
  }

  private emit(v: number): void {
    let member = v;
    do {
      this.order[this.ordered++] = member;
      member = this.ring[member];
    } while (member !== v);
    this.remaining -= this.weight[v];
    this.state[v] = ELIMINATED;
  }

  /** The pivot becomes the element of all that it reaches, and absorbs the elements it was in. */
  private formElement(pivot: number): void {
    if (this.used + this.remaining > this.pool.length) this.compact(pivot);
    const { pool, start, length, state } = this;
    const first = this.used;
    const elementsEnd = start[pivot] + this.elementCount[pivot];
    for (let k = start[pivot]; k < elementsEnd; k++) {
      const element = pool[k];
      if (state[element] === ELEMENT) this.appendVariables(start[element], start[element] + length[element], pivot);
      state[element] = ELIMINATED;
    }
    this.appendVariables(elementsEnd, start[pivot] + length[pivot], pivot);
    start[pivot] = first;
    length[pivot] = this.used - first;
    state[pivot] = ELEMENT;
  }

  private appendVariables(from: number, to: number, pivot: number): void {
    const { pool, state, reachedBy } = this;
    for (let k = from; k < to; k++) {
      const v = pool[k];
      if (state[v] !== VARIABLE || reachedBy[v] === pivot) continue;
      reachedBy[v] = pivot;
      pool[this.used++] = v;
      if (!this.isDeferred[v]) this.queue.remove(v, this.degree[v]);
    }
  }

  /** Copies the lists still needed to a fresh pool. Together they never grow, so there is free capacity after them. */
  private compact(pivot: number): void {
    const [old, { start, length }] = [this.pool, this];
    this.pool = new Int32Array(old.length);
    this.used = 0;
    for (let v = 0; v < start.length; v++) {
      if (this.state[v] === ELIMINATED && v !== pivot) continue;
      for (let k = 0; k < length[v]; k++) this.pool[this.used + k] = old[start[v] + k];
      start[v] = this.used;
      this.used += length[v];
    }
  }

  private measureOverlaps(v: number, pivot: number): void {
    const { pool, reachedBy, outside } = this;
    for (let k = this.start[v], end = k + this.elementCount[v]; k < end; k++) {
      const element = pool[k];
      outside[element] = (reachedBy[element] === pivot ? outside[element] : this.degree[element]) - this.weight[v];
      reachedBy[element] = pivot;
    }
  }

  /** Drops from v's list what the new element covers, adds that element, and bounds v's degree outside it. */
  private updateList(v: number, pivot: number): void {
    const { pool, state, outside } = this;
    const first = this.start[v];
    let end = first;
    let degree = 0;
    let hash = 0;
    for (let k = first, stop = first + this.elementCount[v]; k < stop; k++) {
      const element = pool[k];
      if (outside[element] === 0) state[element] = ELIMINATED;
      if (state[element] !== ELEMENT) continue;
      degree += outside[element];
      hash = (hash + (pool[end++] = element)) | 0;
    }
    const elementsEnd = end;
    for (let k = first + this.elementCount[v], stop = first + this.length[v]; k < stop; k++) {
      const other = pool[k];
      if (state[other] !== VARIABLE || this.reachedBy[other] === pivot) continue;
      degree += this.weight[other];
      hash = (hash + (pool[end++] = other)) | 0;
    }
    // With no neighbour outside the element, v follows the pivot at no cost.
    if (end === first && !this.isDeferred[v]) return this.emit(v);
    // The list has lost the pivot or an absorbed element, so one more fits.
    pool[end] = pool[elementsEnd];
    pool[elementsEnd] = pool[first];
    pool[first] = pivot;
    this.elementCount[v] = elementsEnd - first + 1;
    this.length[v] = end - first + 1;
    this.degree[v] = Math.min(this.degree[v], degree);
    this.hash[v] = (hash >>> 0) % state.length;
    this.nextInBucket[v] = this.bucket[this.hash[v]];
    this.bucket[this.hash[v]] = v;
  }

  /** Merges the variables of one bucket that have equal lists, and empties it. */
  private mergeIndistinguishable(hash: number): void {
    const { pool, state, start, length, nextInBucket, listedBy, ring, isDeferred } = this;
    for (let v = this.bucket[hash]; v !== NONE && nextInBucket[v] !== NONE; v = nextInBucket[v]) {
      if (state[v] !== VARIABLE) continue;
      const stamp = ++this.comparisons;
      for (let k = 0; k < length[v]; k++) listedBy[pool[start[v] + k]] = stamp;
      for (let twin = nextInBucket[v]; twin !== NONE; twin = nextInBucket[twin]) {
        let equal = state[twin] === VARIABLE && length[twin] === length[v] && isDeferred[twin] === isDeferred[v];
        for (let k = 0; equal && k < length[v]; k++) equal = listedBy[pool[start[twin] + k]] === stamp;
        if (!equal) continue;
        this.weight[v] += this.weight[twin];
        state[twin] = ELIMINATED;
        const kept = ring[v];
        ring[v] = ring[twin];
        ring[twin] = kept;
      }
    }
    this.bucket[hash] = NONE;
  }

  private requeueMembers(pivot: number): void {
    const { pool, weight, degree } = this;
    const first = this.start[pivot];
    let end = first;
    let total = 0;
    for (let k = first, stop = first + this.length[pivot]; k < stop; k++) {
      if (this.state[pool[k]] === VARIABLE) total += weight[(pool[end++] = pool[k])];
    }
    for (let k = first; k < end; k++) {
      const v = pool[k];
      degree[v] = Math.min(degree[v] + total, this.remaining) - weight[v];
      if (!this.isDeferred[v]) this.queue.insert(v, degree[v]);
    }
    degree[pivot] = total;
    this.length[pivot] = end - first;
    this.used = end;
  }
}

/**
 * The vertices in the order in which to eliminate them.
 * @param deferred Vertices, none of them dense, that follow the others in this order. Only dense ones come later.
 */
export function computeMinimumDegreeOrder(graph: Graph, deferred: readonly number[] = []): Int32Array {
  const quotient = new QuotientGraph(graph, deferred);
  quotient.eliminateAll();
  return quotient.order;
}
