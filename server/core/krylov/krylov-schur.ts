// The eigenvalues of largest modulus of an operator (Stewart, "A Krylov–Schur algorithm for large eigenproblems").
import * as z from "../base/complex";
import { reportProgress } from "../base/execution-context";
import { getBlock, getColumnRange, selectColumns } from "../dense/blocks";
import { computeComplexEigen } from "../dense/complex-schur";
import { adjoint } from "../dense/entrywise";
import { ComplexMatrix, toComplex } from "../dense/matrix";
import { multiplyComplex } from "../dense/product";
import { complexQr } from "../dense/qr";
import { reorderSchur, schur } from "../dense/schur";
import { ArnoldiProcess } from "./arnoldi";
import { createBasis } from "./basis";
import type { Operator } from "./operator";
import { createRandomVector, type Vector } from "./vectors";

export interface Eigenpairs {
  readonly values: readonly z.Complex[];
  /** A column of length 1 for each value. */
  vectors(): ComplexMatrix;
  /** The largest ‖Op·x − θ·x‖/|θ|. */
  readonly residual: number;
  readonly converged: boolean;
}

interface RitzPairs {
  /** By descending modulus. */
  readonly values: z.Complex[];
  readonly coordinates: ComplexMatrix;
  readonly residuals: number[];
}

const INVARIANCE_TOLERANCE = 1e-14;
const TOLERANCE = 1e-12;
/** Enough to tell that the first excluded value will not overtake a requested one. */
const COARSE_TOLERANCE = 1e-3;
/** Values within this relative distance in modulus are kept or dropped together. */
const TIE_TOLERANCE = 1e-9;

const getColumns = ({ re, im }: ComplexMatrix, cols: readonly number[]): ComplexMatrix =>
  new ComplexMatrix(selectColumns(re, cols), selectColumns(im, cols));
const listLeadingIndices = (count: number): number[] => Array.from({ length: count }, (_, k) => k);

const getSquarePart = (process: ArnoldiProcess): ComplexMatrix => toComplex(process.getHessenberg(process.steps));

function computeRitzPairs(process: ArnoldiProcess): RitzPairs {
  const { values, vectors } = computeComplexEigen(getSquarePart(process));
  const order = [...values.keys()].sort((a, b) => z.abs(values[b]) - z.abs(values[a]));
  const last = process.steps - 1;
  const coupling = process.columns[last][last + 1].re;
  const minModulus = Number.EPSILON * z.abs(values[order[0]]) || 1;
  return {
    values: order.map((k) => values[k]),
    coordinates: getColumns(vectors, order),
    residuals: order.map((k) => (coupling * z.abs(vectors.get(last, k))) / Math.max(z.abs(values[k]), minModulus)),
  };
}

/** Shrinks the space to that of the first `count` Ritz values; a conjugate pair is not split. */
function keepLeading(process: ArnoldiProcess, ritz: RitzPairs, count: number): void {
  const H = getSquarePart(process);
  if (process.complex) {
    const { Q } = complexQr(getColumns(ritz.coordinates, listLeadingIndices(count)));
    process.restart(Q, multiplyComplex(adjoint(Q), multiplyComplex(H, Q)));
    return;
  }
  const form = schur(H.re);
  const leading = [...form.values.keys()].sort((a, b) => z.abs(form.values[b]) - z.abs(form.values[a])).slice(0, count);
  const isKept = ({ im }: z.Complex, k: number): boolean =>
    leading.includes(k) || (im !== 0 && leading.includes(im > 0 ? k + 1 : k - 1));
  const { U, T, count: kept } = reorderSchur(form, isKept);
  process.restart(getColumnRange(U, 0, kept), getBlock(T, 0, kept, 0, kept));
}

/**
 * By descending modulus. One Krylov space holds a single copy of a repeated eigenvalue, so when the requested values have
 * converged they are locked, and the search is repeated from a new direction until it adds nothing.
 */
export function findDominantEigenpairs(operator: Operator, count: number, maxRestarts = 200): Eigenpairs {
  const capacity = Math.min(operator.rows, Math.max(2 * count + 8, 24));
  const process = new ArnoldiProcess(operator, operator.complex, createBasis("as-needed"), INVARIANCE_TOLERANCE);
  let seed = 0;
  const createRandomDirection = (): Vector => createRandomVector(operator.rows, operator.complex, ++seed);
  process.start(createRandomDirection());
  for (let restart = 0, lockedSum = 0; ; restart++) {
    while (process.steps < capacity) {
      reportProgress("Finding eigenvalues", 1 - 0.8 ** (restart + process.steps / capacity));
      process.step();
      if (process.isInvariant && process.steps < operator.rows) process.addDirection(createRandomDirection());
    }
    const ritz = computeRitzPairs(process);
    const residual = Math.max(...ritz.residuals.slice(0, count));
    const sum = ritz.values.slice(0, count).reduce((total, value) => total + Math.log(z.abs(value) || 1e-300), 0);
    const converged = residual <= TOLERANCE;
    const unchanged = lockedSum !== 0 && Math.abs(sum - lockedSum) <= TIE_TOLERANCE * count;
    const isVerified = unchanged && ritz.residuals.slice(count, count + 2).every((each) => each <= COARSE_TOLERANCE);
    if (capacity === operator.rows || (converged && isVerified) || restart >= maxRestarts) {
      const coordinates = getColumns(ritz.coordinates, listLeadingIndices(count));
      const vectors = (): ComplexMatrix => toComplex(process.multiplyBasis(coordinates));
      return { values: ritz.values.slice(0, count), vectors, residual, converged };
    }
    const locking = converged && !unchanged;
    keepLeading(process, ritz, locking ? count : Math.floor((capacity + count) / 2));
    if (!locking) continue;
    lockedSum = sum || Number.MIN_VALUE;
    process.close();
    process.addDirection(createRandomDirection());
  }
}
