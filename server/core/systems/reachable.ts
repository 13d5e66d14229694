// Which states the inputs reach, or the outputs see. Three tests decide, because each has a blind spot.
import { Random } from "../base/random";
import { findIrreducibleBlocks, getPrincipalSubmatrix } from "../dense/balance";
import { selectRows } from "../dense/blocks";
import { scaleColumns, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { getStructuredSchur } from "../dense/spectrum";
import {
  computeOrthogonalComplement,
  computeStaircase,
  findUnreachableDirections,
  passesControllabilityPrecheck,
  type ReferenceNorms,
  type Side,
  type StaircaseTolerance,
} from "./controllability-tests";
import { findReachableByPredicate } from "./graph";
import type { Realization } from "./realization";
import { computeColumnScaling } from "./scaling";

const MIN_PRECHECK_ORDER = 100;

/** The states that a chain of nonzero entries joins to an input, or to an output, in ascending order. */
export function findConnectedStates({ A, B, C }: Realization, side: Side): number[] {
  const ports = side === "inputs" ? B : transpose(C);
  const touched = Array.from(ports.data).flatMap((entry, k) => (entry === 0 ? [] : k % A.rows));
  const acts = (from: number, to: number): boolean => (side === "inputs" ? A.get(to, from) : A.get(from, to)) !== 0;
  return [...findReachableByPredicate(A.rows, acts, touched)].sort((a, b) => a - b);
}

/**
 * Orthonormal columns that span the controllable subspace of an equilibrated system ("inputs"), or the complement of
 * its unobservable subspace ("outputs"). Where exact zeros settle the matter they are columns of the identity.
 * @param source The system that this one was projected from, whose size sets the level of its rounding.
 */
export function computeReachableSubspace(system: Realization, side: Side, tolerance?: number, source = system): Matrix {
  const n = system.A.rows;
  const states = findConnectedStates(system, side);
  const selection = new Matrix(n, states.length);
  states.forEach((state, k) => selection.set(state, k, 1));
  if (states.length === 0) return selection;
  const A = getPrincipalSubmatrix(system.A, states);
  const [ports, sourcePorts] = [system, source].map(({ B, C }) => (side === "inputs" ? B : transpose(C)));
  const factors = computeColumnScaling(sourcePorts);
  const sizes = { A: oneNorm(source === system ? A : source.A), B: frobeniusNorm(scaleColumns(sourcePorts, factors)) };
  const basis = computeNumericalBasis(A, selectRows(scaleColumns(ports, factors), states), side, sizes, tolerance);
  return basis && basis.cols < states.length ? times(selection, basis) : selection;
}

/**
 * The modal test alone would drop the fast end of a long chain of lags, whose eigenvectors barely touch B. The
 * staircase alone mistakes its own amplified rounding for a coupling. So what the modal test suspects is put to the
 * staircase, which is believed if it finds the same steps again in slightly disturbed data.
 */
function computeNumericalBasis(
  A: Matrix,
  B: Matrix,
  side: Side,
  sizes: ReferenceNorms,
  tolerance?: number,
): Matrix | undefined {
  const F = side === "inputs" ? A : transpose(A);
  if (tolerance === undefined && hasCostlyModes(A) && passesControllabilityPrecheck(F, B, sizes)) return undefined;
  const unreached = findUnreachableDirections(A, B, side, sizes, tolerance);
  if (unreached.cols === 0) return undefined;
  const createRelativeTolerance = (level: number): StaircaseTolerance => ({ A: level * sizes.A, B: level * sizes.B });
  if (tolerance === undefined) {
    const minTolerance = createRelativeTolerance(8 * Number.EPSILON);
    const { basis, steps } = computeStaircase(F, B, minTolerance);
    const random = new Random(1);
    const again = computeStaircase(
      perturbMatrix(F, sizes.A, random),
      perturbMatrix(B, sizes.B, random),
      minTolerance,
      steps.length,
    ).steps;
    if (steps.every((step, k) => Math.abs(step - again[k]) <= 0.01 * step)) return basis;
  }
  const basis = computeOrthogonalComplement(unreached);
  // Nearly parallel eigenvectors can each miss B while the plane they span does not.
  const allowed = createRelativeTolerance(Math.max(1e-7, 10 * (tolerance ?? 0)));
  const isInvariant =
    frobeniusNorm(transposeTimes(unreached, B)) <= allowed.B &&
    frobeniusNorm(times(transposeTimes(unreached, F), basis)) <= allowed.A;
  return isInvariant ? basis : computeStaircase(F, B, createRelativeTolerance(tolerance ?? 1e-12)).basis;
}

/** Whether the modal test would have to start with the Schur form of a large matrix that does not fall apart. */
export const hasCostlyModes = (A: Matrix): boolean =>
  A.rows >= MIN_PRECHECK_ORDER && !getStructuredSchur.isCached(A) && findIrreducibleBlocks(A).length === 1;

/** Exact zeros are structure, and stay. */
function perturbMatrix(M: Matrix, size: number, random: Random): Matrix {
  return M.map((entry) => (entry === 0 ? 0 : entry + 1e-14 * size * (2 * random.uniform() - 1)));
}
