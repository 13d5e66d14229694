// Units for the states in which rounding errors do least harm, whatever units the user chose.
//
// States that act on each other both ways are balanced by A alone (Osborne, On pre-conditioning of matrices, 1960).
// That leaves one free factor per such cluster, which is set so that the cluster is as strongly reached from the
// inputs as it is seen at the outputs. B and C stay out of the first step because their pull would build up along a
// chain of states, and turn a symmetric A into one with hopelessly sensitive eigenvalues.
import { memoize } from "../base/memo";
import { computeOffDiagonalBalancing, findIrreducibleBlocks, getPrincipalSubmatrix } from "../dense/balance";
import { invertEntries, scale, scaleColumns, scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeScaledMaximum } from "../dense/norms";
import { buildGraph, findComponentsByPredicate, reverseGraph, type Graph } from "./graph";
import type { Realization } from "./realization";

export interface ScaledRealization extends Realization {
  /** Powers of two: the states before scaling are diag(scaling)·x. */
  readonly scaling: Float64Array;
}

/** A link this much weaker than the states at its ends, such as rounding leaves, does not tie a cluster together. */
const WEAK_COUPLING = 1e-3;
const MAX_SWEEPS = 200;
/** No factor leaves 2^±this, so that scaled entries stay finite. */
const MAX_EXPONENT = 480;

/** `system` after a diagonal similarity that reduces rounding error, with the `scaling` applied. */
export function scaleStates(system: Realization): ScaledRealization {
  const scaling = computeStateScaling(system);
  if (scaling.some((factor) => factor !== scaling[0])) return { ...applyStateScaling(system, scaling), scaling };
  // A common factor leaves A as it is, with its factorizations.
  const { A, B, C, D, dt } = system;
  return { A, B: scale(B, 1 / scaling[0]), C: scale(C, scaling[0]), D, dt, scaling };
}

/**
 * @param idleRate The time scale to assume when every state is a pure integrator.
 * @param shift The dynamics are those of A − shift·I. A fast-sampled system is close to I, so by default it is 1 there.
 */
export function computeStateScaling(system: Realization, idleRate = 1, shift = system.dt > 0 ? 1 : 0): Float64Array {
  const { A } = system;
  const { factors, rates } = balanceLoops(A, findIrreducibleBlocks(A));
  for (let k = 0; k < A.rows; k++) rates[k] = Math.max(rates[k], Math.abs(A.get(k, k) - shift));
  const isStrong = (from: number, to: number): boolean =>
    (Math.abs(A.get(to, from)) * factors[from]) / factors[to] > WEAK_COUPLING * Math.min(rates[from], rates[to]);
  const clusters = findComponentsByPredicate(A.rows, isStrong);
  const exponents = computeClusterExponents(system, factors, clusters, rates, idleRate);
  const scaling = new Float64Array(A.rows);
  clusters.forEach((members, k) => {
    for (const state of members) {
      const exponent = Math.round(Math.log2(factors[state])) + Math.round(exponents[k]);
      scaling[state] = 2 ** Math.max(-MAX_EXPONENT, Math.min(MAX_EXPONENT, exponent));
    }
  });
  return scaling;
}

/** Back in the units that the states had before scaling. */
export const removeStateScaling = (system: ScaledRealization): Realization =>
  applyStateScaling(system, invertEntries(system.scaling));

/** With the states diag(scaling)⁻¹·x. */
export function applyStateScaling({ A, B, C, D, dt }: Realization, scaling: Float64Array): Realization {
  const inverses = invertEntries(scaling);
  const similar = A.copy();
  const { data, rows } = similar;
  for (let j = 0, k = 0; j < rows; j++) {
    const factor = scaling[j];
    for (let i = 0; i < rows; i++) data[k++] *= factor * inverses[i];
  }
  return { A: similar, B: scaleRows(B, inverses), C: scaleColumns(C, scaling), D, dt };
}

/** Equalises each state's row and column within its loop. A state's rate is the size they then have. */
function balanceLoops(A: Matrix, loops: readonly number[][]): Record<"factors" | "rates", Float64Array> {
  if (loops.length === 1) return computeOffDiagonalBalancing(A);
  const factors = new Float64Array(A.rows).fill(1);
  const rates = new Float64Array(A.rows);
  for (const members of loops) {
    if (members.length === 1) continue;
    const loop = computeOffDiagonalBalancing(getPrincipalSubmatrix(A, members));
    members.forEach((state, k) => {
      factors[state] = loop.factors[k];
      rates[state] = loop.rates[k];
    });
  }
  return { factors, rates };
}

/**
 * Half of log₂(reach/sight) per cluster, where each is the gain of the strongest path from an input or to an output.
 * They mimic the Gramians' diagonals. Afterwards no link exceeds the geometric mean of its two clusters' rates.
 * @param factors The scaling of the states that comes first.
 */
function computeClusterExponents(
  system: Realization,
  factors: Float64Array,
  clusters: readonly number[][],
  stateRates: Float64Array,
  idleRate: number,
): ArrayLike<number> {
  if (clusters.length === 1) {
    // There are no paths to search, and the rate cancels.
    const reach = computeScaledMaximum(system.B, invertEntries(factors), undefined);
    const sight = computeScaledMaximum(system.C, undefined, factors);
    if (reach > 0 && sight > 0) return [(Math.log2(reach) - Math.log2(sight)) / 2];
  }
  const { A, B, C } = applyStateScaling(system, factors);
  const typicalRate = computeUpperMedian(stateRates.filter((rate) => rate > 0)) ?? idleRate;
  const rates = clusters.map((members) => Math.log2(Math.max(typicalRate, ...members.map((k) => stateRates[k]))));
  const each = (size: number): number[][] => [Array.from({ length: size }, (_, k) => k)];
  const links = clusters.length > 1 ? computeMaxExponents(A, clusters, clusters) : new Matrix(1, 1);
  const [inputs, outputs] = [
    computeMaxExponents(B, clusters, each(B.cols)),
    computeMaxExponents(C, each(C.rows), clusters),
  ];
  const graph = buildGraph(clusters.length, (from, to) => from !== to && links.get(to, from) > -Infinity);
  const reach = new PathGains(graph, (from, to) => links.get(to, from) - rates[to]);
  const outputPathGains = new PathGains(reverseGraph(graph), (from, to) => links.get(from, to) - rates[to]);
  reach.raise(rates.map((rate, k) => [k, inputs.data[k] - rate]));
  outputPathGains.raise(rates.map((rate, k): [number, number] => [k, outputs.data[k] - rate]).reverse());

  // A cluster that is not reached, or not seen, is made as prominent as a typical one on the side that it has.
  const levels = reach.gains.map((gain, k) => gain + outputPathGains.gains[k]);
  const level = computeUpperMedian(levels.filter(Number.isFinite)) ?? -Math.log2(typicalRate);
  const complete = (k: number): void => {
    if (reach.gains[k] === -Infinity)
      reach.raise([[k, outputPathGains.gains[k] > -Infinity ? level - outputPathGains.gains[k] : 0]]);
    if (outputPathGains.gains[k] === -Infinity) outputPathGains.raise([[k, level - reach.gains[k]]]);
  };
  for (const k of clusters.keys()) if (reach.gains[k] > -Infinity || outputPathGains.gains[k] > -Infinity) complete(k);
  for (const k of clusters.keys()) complete(k);
  return reach.gains.map((gain, k) => (gain - outputPathGains.gains[k]) / 2);
}

/** log₂ of the largest entry in each block. */
function computeMaxExponents(M: Matrix, rowGroups: readonly number[][], columnGroups: readonly number[][]): Matrix {
  const exponents = new Matrix(rowGroups.length, columnGroups.length);
  const groupOfRow = new Int32Array(M.rows);
  rowGroups.forEach((rows, group) => rows.forEach((row) => (groupOfRow[row] = group)));
  columnGroups.forEach((cols, group) => {
    const largest = exponents.getColumnView(group);
    for (const col of cols) raiseTo(largest, M.getColumnView(col), groupOfRow);
  });
  return exponents.map((largest) => (largest === 0 ? -Infinity : Math.log2(largest)));
}

function raiseTo(largest: Float64Array, column: Float64Array, groupOfRow: Int32Array): void {
  for (let row = 0; row < column.length; row++) {
    const size = Math.abs(column[row]);
    if (size > largest[groupOfRow[row]]) largest[groupOfRow[row]] = size;
  }
}

const computeUpperMedian = (values: Float64Array): number | undefined => values.toSorted().at(values.length >> 1);

/** The largest sum of weights along a path to each node, by Bellman–Ford relaxation. */
class PathGains {
  readonly gains: Float64Array;

  constructor(
    private readonly graph: Graph,
    private readonly weight: (from: number, to: number) => number,
  ) {
    this.gains = new Float64Array(graph.length).fill(-Infinity);
  }

  raise(sources: readonly (readonly [node: number, gain: number])[]): void {
    for (const [node, gain] of sources) this.gains[node] = gain;
    const pending = new Set(sources.map(([node]) => node));
    // No cycle gains, as links between clusters are weaker than the clusters; the cap only guards against rounding.
    let visits = MAX_SWEEPS * this.graph.length;
    for (const from of pending) {
      if (visits-- === 0) return;
      pending.delete(from);
      for (const to of this.graph[from]) {
        const gain = this.gains[from] + this.weight(from, to);
        if (!(gain > this.gains[to] + 0.01)) continue;
        this.gains[to] = gain;
        pending.add(to);
      }
    }
  }
}

// The scaling that comes before a rank decision, so that the decision does not depend on anyone's units.

export interface EquilibratedSystem {
  readonly system: Realization;
  /** The given states are these factors times the new ones. */
  readonly scaling: Float64Array;
}

/** A system that is well scaled already stays the same object, and so keeps its factorizations. */
export const equilibrate = memoize((provided: Realization): EquilibratedSystem => {
  const scaling = computeStateScaling(provided);
  const even = Math.max(...scaling) <= 4 * Math.min(...scaling);
  return even
    ? { system: provided, scaling: scaling.fill(1) }
    : { system: applyStateScaling(provided, scaling), scaling };
});

/** Powers of two that bring the largest entry of each nonzero column near `size`. */
export function computeColumnScaling(M: Matrix, size = 1): number[] {
  const factors: number[] = [];
  for (let j = 0, k = 0; j < M.cols; j++) {
    let largest = 0;
    for (let i = 0; i < M.rows; i++) largest = Math.max(largest, Math.abs(M.data[k++]));
    factors.push(2 ** Math.round(Math.log2(size / (largest || size))));
  }
  return factors;
}
