// A \ B for a sparse A, with nothing of A's size ever dense.
import { throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { sparseColumns } from "../sparse/blocks";
import type { SparseFactors } from "../sparse/direct/factors";
import { findSetRoot } from "../sparse/direct/ordering";
import { sparseTimesDense } from "../sparse/product";
import {
  checkSparseAllocationLimit,
  fromTriplets,
  orderByKey,
  computeBucketOffsets,
  sparseIdentity,
  sparseZeros,
  type SparseMatrix,
} from "../sparse/sparse-matrix";
import { mapEntries, zipEntries } from "./entries";
import { concatenate, createIndexRange } from "./indexing";
import { getStoredValues, toFull, toRealIfPossible, type Dense, type Numeric } from "./numeric";
import { toTriplets } from "./patterns";
import { transpose } from "./product";
import { DIFFERENCE, ELEMENTARY, SUM } from "./scalar-functions";

const MAX_REFINEMENTS = 3;

const computeAbsoluteValues = (A: Numeric): Numeric => mapEntries(ELEMENTARY.abs, A);

/**
 * Pivots that spare fill may cost a few digits. Iterative refinement wins them back, until each equation holds to the
 * rounding of its own terms (Arioli, Demmel and Duff, "Solving sparse linear systems with sparse backward error").
 */
export function solveWithRefinement(factors: SparseFactors, B: Dense): Dense {
  const A = factors.matrix;
  const [sizesOfA, sizesOfB] = [computeAbsoluteValues(A) as SparseMatrix, getStoredValues(computeAbsoluteValues(B)).re];
  let X = factors.solve(B);
  for (let step = 0, previousError = Infinity; step < MAX_REFINEMENTS; step++) {
    const residual = zipEntries(DIFFERENCE, B, sparseTimesDense(A, X)) as Dense;
    const terms = getStoredValues(sparseTimesDense(sizesOfA, computeAbsoluteValues(X) as Matrix)).re;
    const error = maxAbs(
      getStoredValues(computeAbsoluteValues(residual)).re.map((size, k) => size && size / (terms[k] + sizesOfB[k])),
    );
    if (!(error > Number.EPSILON && error < previousError / 2)) break;
    [X, previousError] = [zipEntries(SUM, X, factors.solve(residual)) as Dense, error];
  }
  return toRealIfPossible(X);
}

/** Names each row and column by the independent block of equations that it belongs to. */
function findIndependentBlocks(A: SparseMatrix): { rowBlocks: Int32Array; columnBlocks: Int32Array } {
  const links = createIndexRange(A.rows);
  const firstRow = (col: number): number => A.rowIndex[A.columnStart[col]];
  for (let j = 0; j < A.cols; j++)
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      links[findSetRoot(links, A.rowIndex[k])] = findSetRoot(links, firstRow(j));
    }
  const rowBlocks = createIndexRange(A.rows).map((row) => findSetRoot(links, row));
  return { rowBlocks, columnBlocks: createIndexRange(A.cols).map((col) => rowBlocks[firstRow(col)]) };
}

/** Right sides that are dense at one time. */
const BATCH = 32;

/**
 * The sparse solution for a sparse B. Parts of B in different blocks of A do not meet, so they share one right side;
 * a diagonal or block-diagonal A then takes a few solves, not one for each column.
 */
export function solveForSparse(factors: SparseFactors, B: SparseMatrix): SparseMatrix {
  const n = B.rows;
  const { rowBlocks, columnBlocks } = findIndependentBlocks(factors.matrix);
  const [members, start] = [orderByKey(columnBlocks, n), computeBucketOffsets(columnBlocks, n)];
  const { i, j, re, im } = toTriplets(B);
  /** For each shared right side, the blocks that it serves and the column of B that it is in each. */
  const parts: { block: number; col: number }[][] = [];
  const [sidesUsed, lastColumn] = [new Int32Array(n), new Int32Array(n).fill(-1)];
  let nonzeros = 0;
  const side = i.map((row, k) => {
    const block = rowBlocks[row];
    if (lastColumn[block] !== j[k]) {
      (parts[sidesUsed[block]++] ??= []).push({ block, col: (lastColumn[block] = j[k]) });
      nonzeros += start[block + 1] - start[block];
    }
    return sidesUsed[block] - 1;
  });
  checkSparseAllocationLimit(n, B.cols, nonzeros);
  const shared = fromTriplets(n, parts.length, i, side, re, im);
  const [rows, cols, valuesRe] = [new Int32Array(nonzeros), new Int32Array(nonzeros), new Float64Array(nonzeros)];
  const valuesIm = im || factors.matrix.im ? new Float64Array(nonzeros) : undefined;
  for (let first = 0, end = 0; first < parts.length; first += BATCH) {
    throwIfCancelled();
    const batch = parts.slice(first, first + BATCH);
    const X = getStoredValues(
      solveWithRefinement(
        factors,
        toFull(
          sparseColumns(
            shared,
            batch.map((_, k) => first + k),
          ),
        ),
      ),
    );
    batch.forEach((served, k) => {
      for (const { block, col } of served)
        for (let member = start[block]; member < start[block + 1]; member++, end++) {
          rows[end] = members[member];
          cols[end] = col;
          valuesRe[end] = X.re[members[member] + k * n];
          if (valuesIm && X.im) valuesIm[end] = X.im[members[member] + k * n];
        }
    });
  }
  return fromTriplets(n, B.cols, rows, cols, valuesRe, valuesIm);
}

/**
 * A square system in the residual r and the solution x, where the rows `solution` hold x: [I A; Aᴴ 0]·[r; x] = [B; 0]
 * for a tall A, and [I Aᴴ; A 0]·[x; r] = [0; B] for the minimum-norm solution with a wide one (Björck, 1967).
 */
export function createAugmentedSystem(
  A: SparseMatrix,
  B: Numeric,
): { matrix: SparseMatrix; right: Numeric; solution: Int32Array } {
  const isTall = A.rows > A.cols;
  const tall = isTall ? A : transpose(A, true);
  const matrix = concatenate([
    [sparseIdentity(tall.rows), tall],
    [transpose(tall, true), sparseZeros(tall.cols, tall.cols)],
  ]) as SparseMatrix;
  const zeros = B.kind === "sparse" ? sparseZeros(A.cols, B.cols) : new Matrix(A.cols, B.cols);
  const right = concatenate(isTall ? [[B], [zeros]] : [[zeros], [B]]);
  return { matrix, right, solution: createIndexRange(A.cols).map((k) => (isTall ? A.rows + k : k)) };
}
