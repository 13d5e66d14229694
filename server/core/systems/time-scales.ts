// A system as a sum of subsystems, each with poles of similar magnitude. A rank tolerance relative to ‖A‖ cannot
// resolve poles many decades below ‖A‖, and an orthogonal transformation adds errors of that size to them. The
// decoupling here (Chang, "Singular perturbations of a general boundary value problem") is a block elimination, which
// keeps the relative accuracy of small entries and every exact zero of a block triangular A.
import * as z from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { findIrreducibleBlocks, getPrincipalSubmatrix } from "../dense/balance";
import { getBlock, getColumnRange, getRowRange, hstack, selectColumns, setBlock, vstack } from "../dense/blocks";
import { minus, negate, plus, transpose } from "../dense/entrywise";
import { lu, solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { pivotedQr } from "../dense/qr";
import { reorderSchurPartially, schur } from "../dense/schur";
import { getEigenvalueEnclosures } from "../dense/spectrum";
import { keepStates, type Realization } from "./realization";
import { applyStateScaling, computeStateScaling } from "./scaling";

export interface BoundedRealization {
  readonly system: Realization;
  /** Nonnegative matrices: the rounding error of each entry of `system` is about ε times the entry here. */
  readonly magnitudes: Realization;
}

/** An interval of pole magnitudes, error radii included. */
interface Interval {
  readonly low: number;
  readonly high: number;
}

/** A circle around the origin with `slowCount` poles inside it. */
interface Gap {
  readonly radius: number;
  readonly slowCount: number;
}

/** Poles whose magnitudes are within this ratio stay in one subsystem. */
const MAX_SPAN = 100;
/** The smallest ratio of magnitudes across a split. The decoupling iteration gains this factor in each step. */
const MIN_GAP = 1.5;
/** From `LARGE_ORDER` states on, only a split that converges in a few steps is worth its cost. */
const MIN_GAP_AT_LARGE_ORDER = 30;
const LARGE_ORDER = 100;
const MAX_ITERATIONS = 200;

export const toMagnitudes = (M: Matrix): Matrix => M.map(Math.abs);

/**
 * Subsystems whose sum is the system without its D, fastest first. Poles that are exactly 0 get their own subsystem.
 * @param bounded An equilibrated system. For a discrete one, pass A − I.
 * @param poleError An absolute error of every nonzero pole, in addition to what the entries of A explain.
 */
export function separateTimeScales(bounded: BoundedRealization, poleError: number): BoundedRealization[] {
  const intervals = getEigenvalueEnclosures(bounded.system.A)
    .map(({ value, radius }) => {
      const error = radius + (z.abs(value) > 0 ? poleError : 0);
      return { low: Math.max(0, z.abs(value) - error), high: z.abs(value) + error };
    })
    .sort((a, b) => a.low - b.low || a.high - b.high);
  const parts: BoundedRealization[] = [];
  let remainder = bounded;
  for (const { radius, slowCount } of findGaps(intervals)) {
    const split = decouple(remainder, radius, slowCount);
    if (!split) continue;
    parts.push(split.fast);
    // A subsystem is accurate at its fastest poles only, so each remainder is taken from the original system.
    remainder = ((remainder === bounded ? split : decouple(bounded, radius, slowCount)) ?? split).slow;
  }
  return [...parts, remainder];
}

/** The circles between the subsystems, largest first. `offset` poles are slower than all `intervals`. */
function findGaps(intervals: readonly Interval[], offset = 0): Gap[] {
  const gap = findWidestGap(intervals);
  if (!gap) return [];
  const slowCount = offset + gap.slowCount;
  return [
    ...findGaps(intervals.slice(gap.slowCount), slowCount),
    { ...gap, slowCount },
    ...findGaps(intervals.slice(0, gap.slowCount), offset),
  ];
}

/** `undefined` if the poles need no split or allow none. */
function findWidestGap(intervals: readonly Interval[]): Gap | undefined {
  if (intervals.length < 2 || intervals[intervals.length - 1].high <= MAX_SPAN * intervals[0].low) return undefined;
  let widestRatio = intervals.length < LARGE_ORDER ? MIN_GAP : MIN_GAP_AT_LARGE_ORDER;
  let gap: Gap | undefined;
  for (let slowCount = 1, high = 0; slowCount < intervals.length; slowCount++) {
    high = Math.max(high, intervals[slowCount - 1].high);
    const { low } = intervals[slowCount];
    // Poles at 0 are split off last, when the other poles of the subsystem have one scale.
    const ratio = high === 0 && low > 0 ? 1.01 * widestRatio : low / high;
    if (!(ratio > widestRatio)) continue;
    widestRatio = ratio;
    gap = { radius: high === 0 ? low / 2 : Math.sqrt(low) * Math.sqrt(high), slowCount };
  }
  return gap;
}

/**
 * Orders the states so that the slow ones come first, and estimates L such that x_fast = −L·x_slow on the invariant
 * subspace of the poles inside `radius`. Both groups stay in block triangular order.
 */
function partitionStates(A: Matrix, radius: number): { order: number[]; L: Matrix } {
  const [slow, fast]: number[][] = [[], []];
  const estimates: [row: number, column: number, value: Matrix][] = [];
  for (const states of findIrreducibleBlocks(A)) {
    const form = schur(getPrincipalSubmatrix(A, states));
    const fastCount = form.values.filter((value) => z.abs(value) > radius).length;
    if (fastCount === 0 || fastCount === states.length) {
      (fastCount === 0 ? slow : fast).push(...states);
      continue;
    }
    const left = transpose(reorderSchurPartially(form, (value) => z.abs(value) <= radius, "trailing").U);
    const { permutation } = pivotedQr(left);
    const [pivots, others] = [permutation.slice(0, fastCount), permutation.slice(fastCount)];
    estimates.push([fast.length, slow.length, solve(selectColumns(left, pivots), selectColumns(left, others))]);
    fast.push(...pivots.map((k) => states[k]));
    slow.push(...others.map((k) => states[k]));
  }
  const L = new Matrix(fast.length, slow.length);
  for (const [row, column, value] of estimates) setBlock(L, row, column, value);
  return { order: [...slow, ...fast], L };
}

/** The fixed point of `update`, to the rounding error of each entry; `undefined` if it is not reached. */
function findFixedPoint(start: Matrix, update: (X: Matrix) => { next: Matrix; bound: Matrix }): Matrix | undefined {
  for (let X = start, iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    throwIfCancelled();
    const { next, bound } = update(X);
    const tolerance = (iteration < MAX_ITERATIONS / 2 ? 2 : 100) * Number.EPSILON;
    if (next.data.every((entry, k) => Math.abs(entry - X.data[k]) <= tolerance * bound.data[k])) return next;
    X = next;
  }
  return undefined;
}

const multiplyMagnitudes = (...factors: Matrix[]): Matrix =>
  factors.map(toMagnitudes).reduce((product, factor) => times(product, factor));

/** The subsystems with the poles outside and inside `radius`; `undefined` if the decoupling does not converge. */
function decouple(
  bounded: BoundedRealization,
  radius: number,
  slowCount: number,
): Record<"fast" | "slow", BoundedRealization> | undefined {
  const { order, L: estimate } = partitionStates(bounded.system.A, radius);
  if (estimate.cols !== slowCount) return undefined;
  const [{ A, B, C, D }, sizes] = [bounded.system, bounded.magnitudes].map((part) => keepStates(part, order));
  const n = A.rows;
  const [slowColumns, fastColumns] = [getColumnRange(A, 0, slowCount), getColumnRange(A, slowCount)];
  const [slowIdentity, fastIdentity] = [slowCount, n - slowCount].map((size) => Matrix.identity(size));
  // Inverse subspace iteration, normalized so that the basis is [I; −L].
  const L = findFixedPoint(estimate, (X) => {
    const W = hstack(X, fastIdentity);
    const factors = lu(times(W, fastColumns));
    const next = factors.solve(times(W, slowColumns));
    return { next, bound: multiplyMagnitudes(factors.solve(fastIdentity), W, A, vstack(slowIdentity, next)) };
  });
  if (!L) return undefined;
  const [fastW, slowV] = [hstack(L, fastIdentity), vstack(slowIdentity, negate(L))];
  const [fastA, slowA] = [times(fastW, fastColumns), times(getRowRange(A, 0, slowCount), slowV)];
  const [coupling, inverse] = [getBlock(A, 0, slowCount, slowCount, n), lu(fastA).solve(fastIdentity)];
  // H·fastA − slowA·H = coupling
  const H = findFixedPoint(new Matrix(slowCount, n - slowCount), (X) => {
    const residual = minus(plus(coupling, times(slowA, X)), times(X, fastA));
    const terms = [toMagnitudes(coupling), multiplyMagnitudes(slowA, X), multiplyMagnitudes(X, fastA)].reduce(plus);
    return { next: plus(X, times(residual, inverse)), bound: multiplyMagnitudes(terms, inverse) };
  });
  if (!H) return undefined;
  const fastV = vstack(H, minus(fastIdentity, times(L, H)));
  const slowW = hstack(minus(slowIdentity, times(H, L)), negate(H));
  const fast = { A: fastA, B: times(fastW, B), C: times(C, fastV), D, dt: 0 };
  const slow = { A: slowA, B: times(slowW, B), C: times(C, slowV), D, dt: 0 };
  // First-order error bounds. An error in A also rotates each invariant subspace, by about fastA⁻¹ times that error.
  const [fastInput, slowInput] = [times(fastV, times(inverse, fast.B)), times(slowV, slow.B)];
  const [fastOutput, slowOutput] = [times(times(fast.C, inverse), fastW), times(slow.C, slowW)];
  const fastMagnitudes = {
    ...fast,
    A: multiplyMagnitudes(fastW, sizes.A, fastV),
    B: plus(multiplyMagnitudes(fastW, sizes.B), multiplyMagnitudes(inverse, fastW, sizes.A, slowInput)),
    C: plus(multiplyMagnitudes(sizes.C, fastV), multiplyMagnitudes(slowOutput, sizes.A, fastV, inverse)),
  };
  const slowMagnitudes = {
    ...slow,
    A: multiplyMagnitudes(slowW, sizes.A, slowV),
    B: multiplyMagnitudes(slowW, plus(sizes.B, multiplyMagnitudes(sizes.A, fastInput))),
    C: multiplyMagnitudes(plus(sizes.C, multiplyMagnitudes(fastOutput, sizes.A)), slowV),
  };
  return { fast: rescaleBounded(fast, fastMagnitudes), slow: rescaleBounded(slow, slowMagnitudes) };
}

/** Scales by the magnitudes of B and C, so that an entry that is only rounding error is not amplified. */
function rescaleBounded(system: Realization, magnitudes: Realization): BoundedRealization {
  const scaling = computeStateScaling({ ...magnitudes, A: system.A });
  return { system: applyStateScaling(system, scaling), magnitudes: applyStateScaling(magnitudes, scaling) };
}
