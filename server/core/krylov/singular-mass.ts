// Projection with a singular E, as in a circuit. The Krylov space then holds directions with little or no mass, and
// (WᵀEV)⁻¹ would mix their huge rates into the slow ones. So WᵀEV is made diagonal, which keeps each rate in a row of
// its own, and a direction without mass is given a trace of it: a very fast pole stands for its algebraic equation.
import type { Complex } from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { hstack, vstack } from "../dense/blocks";
import {
  combineLinearly,
  minus,
  scale,
  scaleColumns,
  scaleRows,
  shiftDiagonal,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { evaluateHessenbergResponse, hessenberg } from "../dense/hessenberg";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { svd } from "../dense/svd";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { computeNormBound } from "./adaptive-shifts";
import { DEPENDENCE_TOLERANCE } from "./gram-schmidt";
import type { Projection, RationalSpace } from "./rational-space";

export interface GradedProjection extends Projection {
  /** The diagonal of WᵀEV. */
  readonly masses: Float64Array;
}

export interface GradedProjections {
  /** One for each side. */
  readonly projections: readonly GradedProjection[];
  /** How many directions had no mass. */
  readonly masslessCount: number;
  /** The left basis, with WᵀEV = I but for those. */
  computeDualBasis(): Matrix;
}

/** Up to this condition, inverting WᵀEV costs few digits. */
const MAX_MASS_CONDITION = 1e6;

/** M = left·diag(values)·rightᵀ. Equal sides for a semidefinite M keep a passive model passive. */
function diagonalizeMass(M: Matrix, oneSided: boolean): { left: Matrix; values: Float64Array; right: Matrix } {
  const roundingLevel = DEPENDENCE_TOLERANCE * frobeniusNorm(M);
  if (oneSided && frobeniusNorm(minus(M, transpose(M))) <= roundingLevel) {
    // Negated, so that the heaviest direction comes first.
    const { values, vectors } = computeSymmetricEigen(scale(symmetrize(M), -1));
    if (values[M.rows - 1] <= roundingLevel)
      return { left: vectors, values: values.map((value) => -value), right: vectors };
  }
  const { U, values, V } = svd(M);
  return { left: U, values, right: V };
}

/** Divided by a trace of mass, the rounding in a K that should be dissipative would be a fast growth. */
function enforceDissipativity(K: Matrix, sizeOfA: number): Matrix {
  const roundingLevel = Number.EPSILON * K.rows * frobeniusNorm(K);
  const growth = computeSymmetricEigen(symmetrize(K)).values[K.rows - 1];
  const isRounding = growth > -roundingLevel && growth < roundingLevel + 10 * Number.EPSILON * sizeOfA;
  return isRounding ? shiftDiagonal(K, -(Math.max(growth, 0) + roundingLevel)) : K;
}

/** Undefined where the ungraded projection serves, and where nothing has mass. */
export function computeGradedProjections(space: RationalSpace): GradedProjections | undefined {
  const { V, W, sides } = space;
  const [input, output] = sides;
  if (!input.solver.E || V.cols < 2 || V.cols !== W.cols) return undefined;
  const { left, values, right } = diagonalizeMass(space.products.WEV, !output);
  if (!(values[0] > MAX_MASS_CONDITION * values[V.cols - 1]) || input.solver.mass()) return undefined;
  const masses = values.map((value) => Math.max(value, DEPENDENCE_TOLERANCE * values[0]));
  const inverse = masses.map((mass) => 1 / mass);
  const [rotatedV, rotatedW, rotatedA] = [
    times(V, right),
    times(W, left),
    transposeTimes(left, times(space.products.WAV, right)),
  ];
  const K = output ? rotatedA : enforceDissipativity(rotatedA, computeNormBound(input.solver.A));
  const createProjection = (side: Projection["side"], own: Matrix, other: Matrix, A: Matrix): GradedProjection => ({
    side,
    V: own,
    A: scaleRows(A, inverse),
    B: scaleRows(transposeTimes(other, side.B), inverse),
    masses,
  });
  return {
    projections: [
      createProjection(input, rotatedV, rotatedW, K),
      ...(output ? [createProjection(output, rotatedW, rotatedV, transpose(K))] : []),
    ],
    masslessCount: masses.filter((mass, k) => mass > values[k]).length,
    computeDualBasis: () => scaleColumns(rotatedW, inverse),
  };
}

/** ‖B − (sE − A)·V·x(s)‖F / ‖B‖F at each point. The added mass spoils the low rank that `computeResidualNorms` relies on. */
export function computeGradedResidualNorms(
  { side, V, A, B, masses }: GradedProjection,
  points: readonly Complex[],
): number[] {
  const roots = masses.map(Math.sqrt);
  const inverse = roots.map((root) => 1 / root);
  const { Q, H } = hessenberg(scaleColumns(scaleRows(A, roots), inverse));
  const { R } = qr(hstack(side.timesE(V), side.timesA(V), side.B));
  const [unit, zero] = [Matrix.identity(B.cols), new Matrix(B.cols, B.cols)];
  const states = evaluateHessenbergResponse(H, transposeTimes(Q, scaleRows(B, roots)), scaleRows(Q, inverse), points);
  return states.map(({ re, im }, k) => {
    throwIfCancelled();
    const s = points[k];
    const parts = [
      vstack(combineLinearly(-s.re, re, s.im, im), re, unit),
      vstack(combineLinearly(-s.re, im, -s.im, re), im, zero),
    ];
    const norm = frobeniusNorm(times(R, hstack(...parts))) / frobeniusNorm(side.B);
    return Number.isNaN(norm) ? Infinity : norm;
  });
}
