// Structure that proves a sparse model stable, at the cost of a factorisation or two.
import { add, subtract } from "../../algebra/arithmetic";
import { complex } from "../../base/complex";
import { tryWithinLimits } from "../../base/limits";
import { memoize } from "../../base/memo";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { findEntryIndex, sparseTranspose } from "../../sparse/blocks";
import { isSymmetric as isExactlySymmetric, SparseFactors, tryFactorSparse } from "../../sparse/direct/factors";
import {
  createIndexRange,
  fromTriplets,
  getColumnIndices,
  toSparse,
  withValues,
  type SparseMatrix,
} from "../../sparse/sparse-matrix";
import { extractSecondOrderMatrices } from "../../systems/second-order";
import { getShiftedSolver } from "../../systems/shifted-solver";
import { getMassMatrix, type StateSpace } from "../../systems/state-space";

/** A matrix nearer than this to singular may owe the sign of a pivot to rounding. */
const MIN_RECIPROCAL_CONDITION = 1e-14;

const addSparse = (A: SparseMatrix, B: SparseMatrix): SparseMatrix => toSparse(add(A, B));
const subtractSparse = (A: SparseMatrix, B: SparseMatrix): SparseMatrix => toSparse(subtract(A, B));
const negateSparse = (A: SparseMatrix): SparseMatrix =>
  withValues(
    A,
    A.re.map((entry) => -entry),
  );

const isSymmetric = (A: SparseMatrix): boolean =>
  isExactlySymmetric(A) || maxAbs(subtractSparse(A, sparseTranspose(A)).re) <= 1e-14 * maxAbs(A.re);

function getSparseDiagonal(A: SparseMatrix): Float64Array {
  const diagonal = new Float64Array(A.rows);
  for (let j = 0; j < A.cols; j++) diagonal[j] = A.re[findEntryIndex(A, j, j)] ?? 0;
  return diagonal;
}

const createSparseDiagonal = (values: Float64Array): SparseMatrix =>
  fromTriplets(values.length, values.length, createIndexRange(values.length), createIndexRange(values.length), values);

const isDiagonal = (A: SparseMatrix): boolean =>
  getColumnIndices(A).every((j, k) => A.rowIndex[k] === j || A.re[k] === 0);

/** Whether A + Aᵀ is positive definite, by the signs of its pivots. */
function hasDefiniteSymmetricPart(A: SparseMatrix): boolean {
  if (!getSparseDiagonal(A).every((entry) => entry > 0)) return false;
  if (isDiagonal(A)) return true;
  return hasPositivePivots(tryWithinLimits(() => tryFactorSparse(addSparse(A, sparseTranspose(A)))));
}

const hasPositivePivots = (factors: unknown): boolean =>
  factors instanceof SparseFactors &&
  factors.countNegativeEigenvalues() === 0 &&
  factors.reciprocalCondition() > MIN_RECIPROCAL_CONDITION;

/** Whether −A and E are symmetric positive definite, from the factors that all later work on the model needs anyway. */
function isDefinitePencil(system: StateSpace, A: SparseMatrix, E: SparseMatrix): boolean {
  if (!getSparseDiagonal(A).every((entry) => entry < 0) || !isExactlySymmetric(A) || !isExactlySymmetric(E))
    return false;
  const solver = getShiftedSolver(system);
  return (
    solver.plan !== undefined &&
    hasPositivePivots(solver.tryAt(complex(0))) &&
    (!system.E || hasPositivePivots(solver.mass()))
  );
}

/** Symmetric to rounding, and clearly definite. */
export const isPositiveDefinite = (A: SparseMatrix): boolean => isSymmetric(A) && hasDefiniteSymmetricPart(A);

/** Symmetric, and positive semidefinite to rounding. */
function isPositiveSemidefinite(E: SparseMatrix): boolean {
  const floor = 1e-12 * maxAbs(E.re);
  return (
    isSymmetric(E) &&
    hasDefiniteSymmetricPart(
      addSparse(
        E,
        createSparseDiagonal(getSparseDiagonal(E).map((entry) => 1e-12 * entry || floor ** 2 / maxAbs(E.re))),
      ),
    )
  );
}

/** Whether each diagonal entry outweighs the rest of its row, after some scaling of the states: an H-matrix. */
function isHMatrix(diagonal: Float64Array, A: SparseMatrix): boolean {
  if (!diagonal.every((entry) => entry > 0)) return false;
  const factors = tryWithinLimits(() =>
    tryFactorSparse(subtractSparse(createSparseDiagonal(diagonal), withValues(A, A.re.map(Math.abs)))),
  );
  if (!(factors instanceof SparseFactors) || factors.reciprocalCondition() <= MIN_RECIPROCAL_CONDITION) return false;
  return (factors.solve(Matrix.column(diagonal)) as Matrix).data.every((entry) => entry > 0);
}

/** Whether it is [I 0; 0 M]·x' = [0 I; −K −D]·x with M and K symmetric positive definite, and D + Dᵀ too. */
function isDampedStructure(A: SparseMatrix, E: SparseMatrix): boolean {
  const structure = extractSecondOrderMatrices(A, E);
  if (!structure) return false;
  const { M, D, K } = structure;
  return isPositiveSemidefinite(M) && isSymmetric(K) && hasDefiniteSymmetricPart(K) && hasDefiniteSymmetricPart(D);
}

/** Why every pole decays, in words that follow "as", if the structure shows it. */
export const findStabilityCertificate = memoize((system: StateSpace): string | undefined => {
  const [A, E] = [toSparse(system.A), toSparse(getMassMatrix(system))];
  const withE = (description: string): string =>
    system.E ? `${description} and E is symmetric and not negative` : description;
  if (system.dt > 0) {
    const inside =
      isSymmetric(A) &&
      isSymmetric(E) &&
      hasDefiniteSymmetricPart(subtractSparse(E, A)) &&
      hasDefiniteSymmetricPart(addSparse(E, A));
    if (inside) return `A is symmetric and ${system.E ? "E" : "I"} ± A is positive definite`;
    return isDiagonal(E) && isHMatrix(getSparseDiagonal(E), A) ? "even abs(A) is a contraction" : undefined;
  }
  if (isDefinitePencil(system, A, E) || (hasDefiniteSymmetricPart(negateSparse(A)) && isPositiveSemidefinite(E)))
    return withE(isSymmetric(A) ? "A is symmetric negative definite" : "A + A' is negative definite");
  if (isDampedStructure(A, E)) return "its mass, damping and stiffness are positive definite";
  const diagonal = getSparseDiagonal(A);
  const dominant =
    isDiagonal(E) &&
    E.re.every((entry) => entry >= 0) &&
    isHMatrix(
      diagonal.map((entry) => -entry),
      subtractSparse(A, createSparseDiagonal(diagonal)),
    );
  return dominant ? "the negative diagonal of A dominates it" : undefined;
});
