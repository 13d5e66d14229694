// Q·(x ⊗ x), stored by its nonzero products so that neither n² columns nor x ⊗ x is formed, and the Jacobian
// ∂f/∂x = A + 2Q(x ⊗ I) + Σ uᵢNᵢ, whose sparsity pattern is computed once.
import * as z from "../../base/complex";
import { throwIfCancelled } from "../../base/execution-context";
import { selectRows, setBlock } from "../../dense/blocks";
import { scaleColumns, transpose } from "../../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../dense/matrix";
import { times } from "../../dense/product";
import { findEntryIndex } from "../../sparse/blocks";
import { sparseTimes, sparseTimesDense, sparseTransposeTimes, sparseTransposeTimesDense } from "../../sparse/product";
import {
  checkSparseAllocationLimit,
  fromTriplets,
  getColumnIndices,
  toSparse,
  withValues,
  type SparseMatrix,
} from "../../sparse/sparse-matrix";
import type { StateMatrix } from "../../systems/state-space";

/** Entries of a sparse matrix, in any order. */
export class Triplets {
  private readonly rows: number[] = [];
  private readonly cols: number[] = [];
  private readonly values: number[] = [];

  add(row: number, col: number, value: number): void {
    if (value === 0) return;
    checkSparseAllocationLimit(row + 1, col + 1, this.values.length + 1);
    this.rows.push(row);
    this.cols.push(col);
    this.values.push(value);
  }

  matrix(rows: number, cols: number): SparseMatrix {
    return fromTriplets(rows, cols, this.rows, this.cols, this.values);
  }
}

export class QuadraticTerms {
  /** Column k of `weights` multiplies x[first[k]]·x[second[k]], where first[k] ≤ second[k]. */
  constructor(
    readonly first: Int32Array,
    readonly second: Int32Array,
    readonly weights: SparseMatrix,
  ) {}

  /** @param fill Calls `add` for each term weight·xᵢ·xⱼ of a row. */
  static collect(
    n: number,
    fill: (add: (row: number, i: number, j: number, weight: number) => void) => void,
  ): QuadraticTerms {
    const products = new Map<number, number>();
    const weights = new Triplets();
    fill((row, i, j, weight) => {
      const key = Math.min(i, j) * n + Math.max(i, j);
      if (!products.has(key)) products.set(key, products.size);
      weights.add(row, products.get(key) as number, weight);
    });
    const first = Int32Array.from(products.keys(), (key) => Math.floor(key / n));
    const second = Int32Array.from(products.keys(), (key) => key % n);
    return new QuadraticTerms(first, second, weights.matrix(n, products.size));
  }

  /** From an n×n² matrix whose column i·n + j multiplies xᵢ·xⱼ. */
  static of(Q: StateMatrix): QuadraticTerms {
    const [n, stored] = [Q.rows, toSparse(Q)];
    return QuadraticTerms.collect(n, (add) =>
      getColumnIndices(stored).forEach((col, k) => add(stored.rowIndex[k], Math.floor(col / n), col % n, stored.re[k])),
    );
  }

  /** Calls `visit` for each term weight·xᵢ·xⱼ of a row. */
  forEach(visit: (row: number, i: number, j: number, weight: number) => void): void {
    const { columnStart, rowIndex, re, cols } = this.weights;
    for (let k = 0; k < cols; k++)
      for (let p = columnStart[k]; p < columnStart[k + 1]; p++)
        visit(rowIndex[p], this.first[k], this.second[k], re[p]);
  }

  /** Q itself, symmetric in i and j. */
  matrix(): SparseMatrix {
    const n = this.weights.rows;
    checkSparseAllocationLimit(n, n * n, 2 * this.weights.nonzeros);
    const entries = new Triplets();
    this.forEach((row, i, j, weight) => {
      entries.add(row, i * n + j, weight / 2);
      entries.add(row, j * n + i, weight / 2);
    });
    return entries.matrix(n, n * n);
  }

  /** Q·(x ⊗ x) */
  at(x: Float64Array): Float64Array {
    const products = new Matrix(this.first.length, 1);
    for (let k = 0; k < products.rows; k++) products.data[k] = x[this.first[k]] * x[this.second[k]];
    return sparseTimes(this.weights, products).data;
  }

  /** Q·(a ⊗ b) for two columns. */
  times(a: ComplexMatrix, b: ComplexMatrix): ComplexMatrix {
    const product = (i: number, j: number): z.Complex => z.multiply(a.get(i, 0), b.get(j, 0));
    const products = ComplexMatrix.build(this.first.length, 1, (k) => {
      const [i, j] = [this.first[k], this.second[k]];
      return z.scale(z.add(product(i, j), product(j, i)), 0.5);
    });
    return toComplex(sparseTimesDense(this.weights, products));
  }

  /** The row oᵀ·Q·(r ⊗ I), as a column. Nothing is conjugated. */
  between(o: ComplexMatrix, r: ComplexMatrix): ComplexMatrix {
    const weights = toComplex(sparseTransposeTimesDense(this.weights, o));
    const result = ComplexMatrix.zeros(o.rows, 1);
    const gain = (to: number, from: number, weight: z.Complex): void =>
      result.set(to, 0, z.add(result.get(to, 0), z.multiply(weight, r.get(from, 0))));
    this.first.forEach((i, k) => {
      const half = z.scale(weights.get(k, 0), 0.5);
      gain(i, this.second[k], half);
      gain(this.second[k], i, half);
    });
    return result;
  }

  /** Wᵀ·Q·(V ⊗ V), one block of r columns at a time. */
  projected(W: Matrix, V: Matrix): QuadraticTerms {
    const r = V.cols;
    const result = new Matrix(r, r * r);
    const weights = transpose(sparseTransposeTimes(this.weights, W));
    const [left, right] = [selectRows(V, this.first), selectRows(V, this.second)];
    for (let a = 0; a < r; a++) {
      throwIfCancelled();
      setBlock(result, 0, a * r, times(scaleColumns(weights, left.getColumnView(a)), right));
    }
    return QuadraticTerms.of(result);
  }
}

export class JacobianPattern {
  private readonly pattern: SparseMatrix;
  /** For each term: where it is stored, its weight, and the entry of [x; u; 1] that multiplies it. */
  private readonly entryIndices: Int32Array;
  private readonly weights: Float64Array;
  private readonly factors: Int32Array;

  constructor(A: StateMatrix, N: readonly StateMatrix[], Q?: QuadraticTerms) {
    const n = A.rows;
    const matrices = [...N, A].map(toSparse);
    const length = matrices.reduce((sum, M) => sum + M.nonzeros, 2 * (Q?.weights.nonzeros ?? 0));
    const [rows, cols] = [new Int32Array(length), new Int32Array(length)];
    [this.weights, this.factors] = [new Float64Array(length), new Int32Array(length)];
    let next = 0;
    const add = (row: number, col: number, weight: number, factor: number): void => {
      rows[next] = row;
      cols[next] = col;
      this.weights[next] = weight;
      this.factors[next++] = factor;
    };
    matrices.forEach((M, k) => getColumnIndices(M).forEach((col, p) => add(M.rowIndex[p], col, M.re[p], n + k)));
    Q?.forEach((row, i, j, weight) => {
      add(row, i, weight, j);
      add(row, j, weight, i);
    });
    this.pattern = fromTriplets(n, n, rows, cols, new Float64Array(length).fill(1));
    this.entryIndices = rows.map((row, k) => findEntryIndex(this.pattern, row, cols[k]));
  }

  at(x: Float64Array, u: Float64Array): SparseMatrix {
    const { entryIndices: indices, weights, factors } = this;
    const point = new Float64Array(x.length + u.length + 1).fill(1);
    point.set(x);
    point.set(u, x.length);
    const values = new Float64Array(this.pattern.nonzeros);
    for (let k = 0; k < indices.length; k++) values[indices[k]] += weights[k] * point[factors[k]];
    return withValues(this.pattern, values);
  }
}
