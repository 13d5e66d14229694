// Balancing of matrices and pencils, by diagonal scaling and by permutation to block triangular form.
import { throwIfCancelled } from "../base/execution-context";
import { checkSquare } from "./argument-checks";
import { computeModuli, scaleColumns, scaleComplex, scaleRows } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import { maxAbs, sumValues } from "./norms";
import { withWorkspace } from "./workspace";

export interface BalancedMatrix {
  /** diag(scaling)⁻¹·A·diag(scaling) */
  readonly A: Matrix;
  /** Powers of two, so nothing is rounded. */
  readonly scaling: Float64Array;
}

/**
 * A similar matrix in which each row is about as long as its column.
 * @throws SsmError if `A` is not square or not finite.
 */
export function balanceMatrix(A: Matrix): BalancedMatrix {
  checkSquare(A, "balancing");
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, "balancing");
    const scaling = kernels.vector(A.rows);
    kernels.balance(a, scaling);
    return { A: workspace.copyOut(a), scaling: workspace.copyOutVector(scaling, A.rows) };
  });
}

/**
 * The factors D that give each row of D⁻¹·A·D the absolute sum of its column, both without the diagonal, for an
 * irreducible A. `rates` holds those sums.
 */
export function computeOffDiagonalBalancing(A: Matrix): Record<"factors" | "rates", Float64Array> {
  return withWorkspace((workspace, kernels) => {
    const [factors, rates] = [kernels.vector(A.rows), kernels.vector(A.rows)];
    kernels.balanceOffDiagonal(workspace.copyIn(A), factors, rates);
    return { factors: workspace.copyOutVector(factors, A.rows), rates: workspace.copyOutVector(rates, A.rows) };
  });
}

/** diag(scaling)⁻¹·A·diag(scaling), balanced by the moduli of its entries. */
export function balanceComplex(A: ComplexMatrix): { A: ComplexMatrix; scaling: Float64Array } {
  const { scaling } = balanceMatrix(computeModuli(A));
  const inverse = scaling.map((factor) => 1 / factor);
  return { A: scaleComplex(A, inverse, scaling), scaling };
}

export interface BalancedPencil {
  /** diag(left)·A·diag(right) */
  readonly A: Matrix;
  readonly E: Matrix;
  /** Powers of two, so nothing is rounded. An eigenvector of the balanced pencil, times `right`, is one of the given. */
  readonly left: Float64Array;
  readonly right: Float64Array;
}

const MAX_SWEEPS = 100;

/**
 * An equivalent pencil in which the rows and the columns of |A| + |E| have like sums (Lemonnier and Van Dooren,
 * "Balancing regular matrix pencils"). A and E count equally whatever their sizes, so the unit of λ does not matter.
 */
export function balancePencil(A: Matrix, E: Matrix): BalancedPencil {
  const rows = new Float64Array(A.rows).fill(1);
  const cols = new Float64Array(A.cols).fill(1);
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    throwIfCancelled();
    const change = Math.max(equilibrateSide(rows, [A, E], rows, cols), equilibrateSide(cols, [A, E], rows, cols));
    if (change < 0.1) break;
  }
  const [left, right] = [rows, cols].map((factors) => factors.map((factor) => 2 ** Math.round(Math.log2(factor))));
  const apply = (M: Matrix): Matrix => scaleRows(scaleColumns(M, right), left);
  return { A: apply(A), E: apply(E), left, right };
}

/** Updates `side`, which is `rows` or `cols`, and returns the largest change in binary orders of magnitude. */
function equilibrateSide(side: Float64Array, parts: readonly Matrix[], rows: Float64Array, cols: Float64Array): number {
  const relativeSums = new Float64Array(side.length);
  for (const M of parts) {
    const sums = new Float64Array(side.length);
    for (let j = 0, k = 0; j < M.cols; j++)
      for (let i = 0; i < M.rows; i++) sums[side === rows ? i : j] += rows[i] * Math.abs(M.data[k++]) * cols[j];
    const largest = maxAbs(sums) || 1;
    sums.forEach((sum, k) => (relativeSums[k] += sum / largest));
  }
  const logs = relativeSums.filter((fraction) => fraction > 1e-300).map(Math.log2);
  const mean = sumValues(logs) / logs.length;
  relativeSums.forEach((fraction, k) => (side[k] *= fraction > 1e-300 ? 2 ** mean / fraction : 1));
  return maxAbs(logs.map((value) => value - mean));
}

/** `count` consecutive integers. `Array.from` takes ten times as long. */
export function listIndices(count: number, first = 0): number[] {
  const indices: number[] = [];
  for (let k = 0; k < count; k++) indices.push(first + k);
  return indices;
}

/**
 * Groups the indices of a square matrix so that, taken in this order, it is block upper triangular with blocks as
 * small as can be: the strong components of its graph (Tarjan, "Depth-first search and linear graph algorithms").
 * A matrix already in that form keeps its order.
 */
export function findIrreducibleBlocks({ rows: n, data }: Matrix): number[][] {
  let chained = 1;
  while (chained < n && data[chained * (n + 1) - 1] !== 0 && data[chained * (n + 1) - n] !== 0) chained++;
  // Where each index is linked both ways with the next, as in a dense matrix, there is nothing to search.
  if (chained === n) return [listIndices(n)];
  const blocks: number[][] = [];
  /** Visited indices that are in no block yet. */
  const stack: number[] = [];
  /** 0 before a visit, then the place in `stack` counted from 1, then n + 1. */
  const stackIndex = new Int32Array(n);
  const lowLink = new Int32Array(n);
  const nextRow = new Int32Array(n);
  for (let root = 0; root < n; root++) {
    const path = stackIndex[root] ? [] : [root];
    while (path.length > 0) {
      const j = path[path.length - 1];
      if (!stackIndex[j]) stackIndex[j] = lowLink[j] = stack.push(j);
      let i = nextRow[j];
      for (; i < n; i++) {
        if (data[i + j * n] === 0) continue;
        if (!stackIndex[i]) break;
        if (stackIndex[i] <= n && lowLink[i] < lowLink[j]) lowLink[j] = lowLink[i];
      }
      nextRow[j] = i;
      if (i < n) {
        path.push(i);
        continue;
      }
      path.pop();
      if (lowLink[j] < stackIndex[j]) continue;
      const block = stack.splice(stackIndex[j] - 1).sort((a, b) => a - b);
      for (const member of block) stackIndex[member] = n + 1;
      blocks.push(block);
    }
  }
  return blocks;
}

/** The rows and columns of A with these indices, in this order. */
export function getPrincipalSubmatrix(A: Matrix, indices: readonly number[]): Matrix {
  const n = indices.length;
  if (n === A.rows && indices.every((index, k) => index === k)) return A;
  const result = new Matrix(n, n);
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) result.data[i + j * n] = A.data[indices[i] + indices[j] * A.rows];
  }
  return result;
}
