// Gram–Schmidt orthogonalisation against a basis V with dual basis W, where WᴴV = I. The dual basis defines the inner
// product: W = V for the Euclidean one, W = M·V for xᴴMy, and the left Lanczos basis for an oblique projection.
// A vector uses the modified form (fused level-1 operations); a block uses the classical form (matrix products).
import * as z from "../base/complex";
import { getColumnRange } from "../dense/blocks";
import { getDiagonal, plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { pivotedQr, qr } from "../dense/qr";
import { withWorkspace, type Workspace } from "../dense/workspace";
import type { View } from "../kernels/exports";
import { addThenDot, addTo, dot, negateScalar, type Vector } from "./vectors";

/** A direction is linearly dependent if orthogonalisation leaves at most this fraction of its norm. */
export const DEPENDENCE_TOLERANCE = 1e-12;

/**
 * One pass of modified Gram–Schmidt: w ← w − V·h, in place, for the first `count` vectors of V.
 *
 * @param W The dual basis. If its vectors are shorter than w, the trailing entries of w are updated but not measured.
 * @returns The coefficients h.
 */
export function orthogonalizeVector(w: Vector, V: readonly Vector[], W = V, count = V.length): z.Complex[] {
  if (count === 0) return [];
  const h = [dot(W[0], w)];
  for (let i = 1; i < count; i++) h.push(addThenDot(w, negateScalar(h[i - 1]), V[i - 1], W[i]));
  addTo(w, negateScalar(h[count - 1]), V[count - 1]);
  return h;
}

/** One pass of classical Gram–Schmidt in kernel memory: X ← X − V·H, in place. Returns H = WᵀX. */
function orthogonalizeView(space: Workspace, X: View, V: View, W: View, rowCount: number, columnCount: number): View {
  const { kernels } = space;
  const coefficients = space.zeros(rowCount, columnCount);
  kernels.addAnyProduct(1, kernels.transposedView(W), X, coefficients, true);
  kernels.addAnyProduct(-1, V, coefficients, X, true);
  return coefficients;
}

/** Splits S = V·coefficients + remainder with Wᵀ·remainder = 0. The second pass removes the rounding error of the first. */
export function orthogonalizeBlock(S: Matrix, V: Matrix, W = V): { coefficients: Matrix; remainder: Matrix } {
  if (V.cols === 0) return { coefficients: new Matrix(0, S.cols), remainder: S };
  return withWorkspace((space) => {
    const [block, basis] = [space.copyIn(S), space.copyIn(V)];
    const dualBasis = W === V ? basis : space.copyIn(W);
    const runPass = (): Matrix => space.copyOut(orthogonalizeView(space, block, basis, dualBasis, V.cols, S.cols));
    const coefficients = plus(runPass(), runPass());
    return { coefficients, remainder: space.copyOut(block) };
  });
}

/**
 * Computes an orthonormal basis of `remainder`, which is orthogonal to V, dropping linearly dependent columns.
 *
 * @param blockNorm The norm of the block before orthogonalisation; the rank decision is relative to it.
 */
export function orthonormalizeRemainder(remainder: Matrix, V: Matrix, blockNorm: number): Matrix {
  const { Q, R } = pivotedQr(remainder);
  const pivots = getDiagonal(R).map(Math.abs);
  const rank = Math.min(pivots.filter((pivot) => pivot > DEPENDENCE_TOLERANCE * blockNorm).length, V.rows - V.cols);
  const directions = getColumnRange(Q, 0, rank);
  // Dividing by a small pivot amplifies the rounding error along V in the larger columns.
  const isAmplified = rank > 1 && pivots[rank - 1] < 1e-2 * pivots[0];
  return isAmplified ? qr(orthogonalizeBlock(directions, V).remainder).Q : directions;
}

/** An orthonormal basis that stays in kernel memory with A: copying either would cost more than a step on a few columns. */
export interface KrylovBasis {
  /** Returns X minus its projection on the basis, after `passCount` passes. */
  orthogonalize(X: Matrix, passCount: number): Matrix;
  /** Appends orthonormal columns, and returns A times them. */
  extend(directions: Matrix): Matrix;
  getColumns(): Matrix;
}

/** Runs `callback` with an empty basis, which is valid until it returns. A must be finite. */
export function withKrylovBasis<T>(A: Matrix, callback: (basis: KrylovBasis) => T): T {
  return withWorkspace((outer, kernels) => {
    const [operator, storage] = [outer.copyIn(A), outer.zeros(A.rows, A.rows)];
    let count = 0;
    const orthogonalize = (X: Matrix, passCount: number): Matrix =>
      withWorkspace((space) => {
        const [block, V] = [space.copyIn(X), kernels.columnsView(storage, 0, count)];
        for (let pass = 0; pass < passCount; pass++) orthogonalizeView(space, block, V, V, count, X.cols);
        return space.copyOut(block);
      });
    const extend = (directions: Matrix): Matrix =>
      withWorkspace((space) => {
        const [added, image] = [space.copyIn(directions), space.zeros(A.rows, directions.cols)];
        kernels.copy(added, kernels.columnsView(storage, count, count + directions.cols));
        count += directions.cols;
        kernels.addAnyProduct(1, operator, added, image, true);
        return space.copyOut(image);
      });
    return callback({ orthogonalize, extend, getColumns: () => outer.copyOut(kernels.columnsView(storage, 0, count)) });
  });
}
