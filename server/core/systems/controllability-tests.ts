// Numerical controllability tests of a pair (A, B): the staircase form, the PBH test and a fast sufficient test.
import { countOperations, throwIfCancelled } from "../base/execution-context";
import { memoize } from "../base/memo";
import { Random } from "../base/random";
import { getColumnRange, hstack, setBlock } from "../dense/blocks";
import { shiftDiagonal, transpose } from "../dense/entrywise";
import { computeHessenbergSubdiagonal } from "../dense/hessenberg";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { reorderSchurPartially } from "../dense/schur";
import {
  findConnectedGroups,
  getEigenvalueEnclosures,
  getLeftEigenvectors,
  getRightEigenvectors,
  getStructuredSchur,
} from "../dense/spectrum";
import { svd } from "../dense/svd";
import { withKrylovBasis } from "../krylov/gram-schmidt";
import * as z from "../base/complex";

export interface Staircase {
  /** Orthonormal columns that span the reachable states. In this basis A is block Hessenberg and B is [B₁; 0]. */
  readonly basis: Matrix;
  /** The singular values of B₁ and of each block below the diagonal: one for each column of the basis. */
  readonly steps: readonly number[];
}

/** Singular values up to these count as zero. */
export interface StaircaseTolerance {
  readonly A: number;
  readonly B: number;
}

/**
 * The orthogonal controllability staircase (Van Dooren, 1981), built a block of columns at a time:
 * each is the part of A times the block before that the basis does not yet span.
 */
export function computeStaircase(A: Matrix, B: Matrix, tolerance: StaircaseTolerance, limit = A.rows): Staircase {
  return withKrylovBasis(A, (basis) => {
    const steps: number[] = [];
    for (let candidates = B; steps.length < limit && candidates.cols > 0;) {
      throwIfCancelled();
      const { U, values } = svd(basis.orthogonalize(candidates, 2));
      const threshold = steps.length > 0 ? tolerance.A : tolerance.B;
      const rank = Math.min(values.filter((value) => value > threshold).length, limit - steps.length);
      if (rank === 0) break;
      // The direction of a small singular value is orthogonal to the basis only relative to the largest.
      const directions =
        rank === 1 ? getColumnRange(U, 0, 1) : qr(basis.orthogonalize(getColumnRange(U, 0, rank), 1)).Q;
      steps.push(...values.subarray(0, rank));
      candidates = basis.extend(directions);
    }
    return { basis: basis.getColumns(), steps };
  });
}

/** Orthonormal columns that span what is orthogonal to the independent columns of X. */
export function computeOrthogonalComplement(X: Matrix): Matrix {
  if (X.cols === X.rows) return new Matrix(X.rows, 0);
  return X.cols === 0 ? Matrix.identity(X.rows) : getColumnRange(qr(X, { full: true }).Q, X.cols);
}

// The Popov–Belevitch–Hautus test: a mode is out of reach when a left eigenvector of it is orthogonal to B.

/** "inputs" asks about the pair (A, B), "outputs" about (Aᵀ, Cᵀ). */
export type Side = "inputs" | "outputs";

export interface ModeGroup {
  /** Positions in the Schur form; conjugates are together. */
  readonly members: readonly number[];
  /** The distance to the nearest other eigenvalue. */
  readonly gap: number;
}

/** The norms of A and B to which their rounding errors are proportional. */
export interface ReferenceNorms {
  readonly A: number;
  readonly B: number;
}

const ROUNDING_TOLERANCE = 200 * Number.EPSILON;
/** However close other modes lie, a coupling above this is taken as real. */
const MAX_NOISE = 1e-8;

/** Sets of eigenvalues too close for their eigenvectors to be told apart. */
export const getModeGroups = memoize((A: Matrix): ModeGroup[] => {
  const located = getEigenvalueEnclosures(A);
  const folded = located.map(({ value }) => z.complex(value.re, Math.abs(value.im)));
  const floor = ROUNDING_TOLERANCE * oneNorm(A);
  const reach = located.map(({ radius }, k) => 2 * radius + 1e-6 * z.abs(folded[k]) + floor);
  const close = (i: number, j: number): boolean => z.distance(folded[i], folded[j]) <= reach[i] + reach[j];
  return findConnectedGroups(A.rows, close).map((members) => {
    const inside = new Uint8Array(A.rows);
    for (const k of members) {
      countOperations(A.rows);
      inside[k] = 1;
    }
    let gap = Infinity;
    for (const k of members) {
      countOperations(A.rows);
      for (let other = 0; other < A.rows; other++) {
        if (!inside[other]) gap = Math.min(gap, z.distance(folded[other], folded[k]));
      }
    }
    return { members, gap };
  });
});

/** Whether the group is one real eigenvalue or one complex pair. */
export function isSimple(A: Matrix, { members }: ModeGroup): boolean {
  const { center, radius } = getEigenvalueEnclosures(A)[members[0]];
  const complexPair = getStructuredSchur(A).values[members[0]].im !== 0 && Math.abs(center.im) > radius;
  return members.length === 1 || (members.length === 2 && complexPair);
}

/**
 * Columns that span the directions which B does not reach, found group by group. Unlike the staircase, whose rounding
 * errors grow from step to step, each test carries only the error of one invariant subspace.
 * @param tolerance Couplings below it, relative to A and B, count as zero even when they are above rounding.
 */
export function findUnreachableDirections(
  A: Matrix,
  B: Matrix,
  side: Side,
  { A: sizeA, B: sizeB }: ReferenceNorms,
  tolerance = 0,
): Matrix {
  const parts = getModeGroups(A).map((group) => {
    const noise = (size: number): number =>
      Math.max(tolerance, Math.min(ROUNDING_TOLERANCE * (1 + size / group.gap), MAX_NOISE));
    const minB = noise(sizeA) * sizeB;
    if (isSimple(A, group)) {
      const { re, im } = side === "inputs" ? getLeftEigenvectors(A) : getRightEigenvectors(A);
      const vector = hstack(...[re, im].map((part) => Matrix.column(part.getColumnView(group.members[0]))));
      const unreached = frobeniusNorm(transposeTimes(vector, B)) <= minB * frobeniusNorm(vector);
      return getColumnRange(vector, 0, unreached ? group.members.length : 0);
    }
    const { subspace, restricted } = computeInvariantSubspace(A, group, side);
    const coupling = transposeTimes(subspace, B);
    const offset = oneNorm(shiftDiagonal(restricted, -getEigenvalueEnclosures(A)[group.members[0]].center.re));
    const minA = noise(offset) * sizeA + (offset * minB) / Math.max(frobeniusNorm(coupling), minB);
    return times(
      subspace,
      computeOrthogonalComplement(computeStaircase(restricted, coupling, { A: minA, B: minB }).basis),
    );
  });
  const directions = hstack(new Matrix(A.rows, 0), ...parts);
  return directions.cols > 0 ? qr(directions).Q : directions;
}

/** The group's left invariant subspace of A (of Aᵀ, for the outputs), and that matrix restricted to it. */
export function computeInvariantSubspace(
  A: Matrix,
  { members }: ModeGroup,
  side: Side,
): { subspace: Matrix; restricted: Matrix } {
  throwIfCancelled();
  const inside = new Set(members);
  const leads = side === "outputs";
  const { U, T } = reorderSchurPartially(
    getStructuredSchur(A),
    (_, k) => inside.has(k) === leads,
    leads ? "leading" : "trailing",
  );
  return { subspace: U, restricted: leads ? transpose(T) : T };
}

// A test that proves a well-coupled pair controllable without its Schur form.

/** Thousands of times the couplings that the modal test takes for rounding. */
const PERTURBATION_SIZE = 1e-10;
const MAX_CHANGE = 0.1;

/**
 * For one input b, the Hessenberg form of [0 0; b A] is the staircase, and with its steps hₖ the determinant of
 * [b Ab A²b …] is ∏hₖⁿ⁻ᵏ. Large steps prove nothing, as rounding grows from each to the next. But that determinant has
 * each mode's coupling as a factor, so if it hardly changes when the data are disturbed, every coupling is far above
 * the disturbance. Several inputs are mixed into one. "No" settles nothing: repeated poles need all the inputs.
 */
export function passesControllabilityPrecheck(A: Matrix, B: Matrix, sizes: ReferenceNorms): boolean {
  const n = A.rows;
  const random = new Random(1);
  const mixture = Matrix.build(B.cols, 1, () => (1 + random.uniform()) / 2);
  const bordered = new Matrix(n + 1, n + 1);
  setBlock(bordered, 1, 0, times(B, mixture));
  setBlock(bordered, 1, 1, A);
  const steps = computeHessenbergSubdiagonal(bordered);
  const disturbance = (col: number): number => PERTURBATION_SIZE * (col === 0 ? sizes.B : sizes.A);
  if (!steps.every((step, k) => Math.abs(step) > disturbance(k))) return false;

  for (let j = 0; j <= n; j++) perturbEntries(bordered.getColumnView(j).subarray(1), disturbance(j), random);
  const again = computeHessenbergSubdiagonal(bordered);
  return steps.reduce((sum, step, k) => sum + (n - k) * Math.abs(Math.log(Math.abs(again[k] / step))), 0) < MAX_CHANGE;
}

function perturbEntries(entries: Float64Array, size: number, random: Random): void {
  for (let k = 0; k < entries.length; k++) entries[k] += size * (2 * random.uniform() - 1);
}
