// Linear solves with the Newton iteration matrix I − c·J: by dense or sparse LU, by a static-pivot LU for small fill-in,
// or by GMRES on Jacobian-vector products (Knoll and Keyes, "Jacobian-free Newton–Krylov methods: a survey of approaches
// and applications").
import { SsmError, tryCompute } from "../base/errors";
import { tryWithinLimits } from "../base/limits";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { createFunctionOperator } from "../krylov/operator";
import type { VectorFunction } from "../optimization/finite-differences";
import { getDefaultRestart, gmres } from "../solvers/iterative/gmres";
import { solveSquare } from "../solvers/iterative/square";
import { findEntryIndex } from "../sparse/blocks";
import type { SymbolicFactorization } from "../sparse/direct/analysis";
import { analyzeMatrix, SparseFactors, tryFactorSparse } from "../sparse/direct/factors";
import { invertPermutation } from "../sparse/direct/ordering";
import {
  createIndexRange,
  fromTriplets,
  getColumnIndices,
  toSparse,
  withValues,
  type SparseMatrix,
} from "../sparse/sparse-matrix";
import { IterativeFactors } from "../systems/iterative-factors";
import type { StateMatrix } from "../systems/state-space";

/** Entries of the factors for each row, beyond which dense fronts are quicker. */
const MAX_FILL = 30;
/** A larger multiplier calls for another pivot. */
const MAX_MULTIPLIER = 1e6;

class StaticPivotLu {
  /** Column j of the factors is `starts[j]` up to the next start: U, then the pivot at `pivots[j]`, then L. */
  private constructor(
    private readonly order: Int32Array,
    private readonly starts: Int32Array,
    private readonly pivots: Int32Array,
    private readonly rows: Int32Array,
    private readonly inverseOrder: Int32Array,
  ) {}

  /**
   * `undefined` when the factors would not be thin.
   * @param A It stores its whole diagonal.
   * @param order Of elimination, for rows and columns alike.
   */
  static plan(A: SparseMatrix, order: Int32Array): StaticPivotLu | undefined {
    const [n, inverseOrder] = [A.rows, invertPermutation(order)];
    const [starts, pivots, seenIn] = [new Int32Array(n + 1), new Int32Array(n), new Int32Array(n).fill(-1)];
    const rows: number[] = [];
    for (let j = 0; j < n; j++) {
      const column: number[] = [];
      const reach = (row: number): void => {
        if (seenIn[row] !== j) column.push(row);
        seenIn[row] = j;
      };
      for (let p = A.columnStart[order[j]]; p < A.columnStart[order[j] + 1]; p++) reach(inverseOrder[A.rowIndex[p]]);
      for (const k of column) if (k < j) for (let p = pivots[k] + 1; p < starts[k + 1]; p++) reach(rows[p]);
      pivots[j] = rows.length + column.sort((a, b) => a - b).indexOf(j);
      for (const row of column) rows.push(row);
      starts[j + 1] = rows.length;
      if (rows.length > MAX_FILL * n) return undefined;
    }
    return new StaticPivotLu(order, starts, pivots, Int32Array.from(rows), inverseOrder);
  }

  /** The solve, in place, with a matrix of the planned pattern, or nothing when a diagonal pivot is too small. */
  factor({ columnStart, rowIndex, re }: SparseMatrix): ((right: Float64Array) => Float64Array) | undefined {
    const { order, starts, pivots, rows, inverseOrder } = this;
    const [values, work] = [new Float64Array(rows.length), new Float64Array(order.length)];
    for (let j = 0; j < order.length; j++) {
      for (let p = columnStart[order[j]]; p < columnStart[order[j] + 1]; p++) work[inverseOrder[rowIndex[p]]] = re[p];
      for (let q = starts[j]; q < pivots[j]; q++) {
        const k = rows[q];
        const above = (values[q] = work[k]);
        for (let p = pivots[k] + 1; p < starts[k + 1]; p++) work[rows[p]] -= values[p] * above;
      }
      const reciprocal = (values[pivots[j]] = 1 / work[j]);
      if (!(Math.abs(reciprocal) <= MAX_MULTIPLIER)) return undefined;
      for (let p = pivots[j] + 1; p < starts[j + 1]; p++) {
        if (!(Math.abs((values[p] = work[rows[p]] * reciprocal)) <= MAX_MULTIPLIER)) return undefined;
      }
      for (let p = starts[j]; p < starts[j + 1]; p++) work[rows[p]] = 0;
    }
    return (right) => this.solve(values, work, right);
  }

  private solve(values: Float64Array, work: Float64Array, right: Float64Array): Float64Array {
    const { order, starts, pivots, rows } = this;
    const n = order.length;
    for (let j = 0; j < n; j++) work[j] = right[order[j]];
    for (let j = 0; j < n; j++) {
      for (let p = pivots[j] + 1, entry = work[j]; p < starts[j + 1]; p++) work[rows[p]] -= values[p] * entry;
    }
    for (let j = n - 1; j >= 0; j--) {
      const entry = (right[order[j]] = work[j] * values[pivots[j]]);
      for (let p = starts[j]; p < pivots[j]; p++) work[rows[p]] -= values[p] * entry;
    }
    return right;
  }
}

// Solves with I − c·J for one Jacobian after another.

/** It may overwrite the right side. */
export type Solve = (right: Float64Array) => Float64Array;

const toVectorSolver =
  (factors: Pick<SparseFactors, "solve">): Solve =>
  (right) =>
    (factors.solve(Matrix.wrapColumn(right)) as Matrix).data;

/** By the sparse LU, or by preconditioned GMRES when that would not fit. `undefined` for a singular matrix. */
export function createSparseSolver(M: SparseMatrix, analysis?: SymbolicFactorization): Solve | undefined {
  const factors = tryWithinLimits(() => tryFactorSparse(M, analysis));
  if (typeof factors === "string") return toVectorSolver(new IterativeFactors(M));
  return factors instanceof SparseFactors ? toVectorSolver(factors) : undefined;
}

/** The matrix only steers an iteration, so an infinite derivative, as sqrt has at 0, can be left out. */
const finiteOrZero = (value: number): number => (Number.isFinite(value) ? value : 0);

const areEqual = (a: Int32Array, b: Int32Array): boolean =>
  a === b || (a.length === b.length && a.every((entry, k) => entry === b[k]));

/** The indices of J's entries and of the diagonal, ordered once for all Jacobians that have them. */
class Pattern {
  private readonly union: SparseMatrix;
  private readonly entryIndices: Int32Array;
  private readonly diagonal: Int32Array;
  /** Absent when the factors would not fit. */
  private readonly analysis?: SymbolicFactorization;
  private readonly thin?: StaticPivotLu;

  constructor(private readonly J: SparseMatrix) {
    const [all, rows, cols] = [createIndexRange(J.rows), J.rowIndex.subarray(0, J.nonzeros), getColumnIndices(J)];
    const ones = new Float64Array(J.nonzeros + J.rows).fill(1);
    this.union = fromTriplets(J.rows, J.cols, [...rows, ...all], [...cols, ...all], ones);
    this.entryIndices = rows.map((row, k) => findEntryIndex(this.union, row, cols[k]));
    this.diagonal = all.map((k) => findEntryIndex(this.union, k, k));
    // With its whole diagonal, the pattern is not singular.
    const analysis = tryWithinLimits(() => analyzeMatrix(this.union, false) as SymbolicFactorization);
    if (typeof analysis === "string") return;
    [this.analysis, this.thin] = [analysis, StaticPivotLu.plan(this.union, analysis.columnOrder)];
  }

  matchesPattern({ columnStart, rowIndex }: SparseMatrix): boolean {
    return areEqual(columnStart, this.J.columnStart) && areEqual(rowIndex, this.J.rowIndex);
  }

  factor({ re }: SparseMatrix, c: number): Solve | undefined {
    const { entryIndices: indices, diagonal } = this;
    const values = new Float64Array(this.union.nonzeros);
    for (let k = 0; k < indices.length; k++) values[indices[k]] = finiteOrZero(-c * re[k]);
    for (let k = 0; k < diagonal.length; k++) values[diagonal[k]] += 1;
    const W = withValues(this.union, values);
    if (!this.analysis) return toVectorSolver(new IterativeFactors(W));
    return this.thin?.factor(W) ?? createSparseSolver(W, this.analysis);
  }
}

/** Up to here, a call of the dense kernels costs more than the elimination. */
const MAX_STATIC_PIVOT_STATES = 20;

export class IterationMatrix {
  private pattern?: Pattern;
  private full?: SparseMatrix;

  /** `undefined` when I − c·J is singular. */
  factor(J: StateMatrix, c: number): Solve | undefined {
    if (J.kind === "sparse" || (J.rows > 0 && J.rows <= MAX_STATIC_PIVOT_STATES)) {
      const stored =
        J.kind === "sparse" ? J : withValues((this.full ??= toSparse(Matrix.filled(J.rows, J.cols, 1))), J.data);
      if (!this.pattern?.matchesPattern(stored)) this.pattern = new Pattern(stored);
      return this.pattern.factor(stored, c);
    }
    const W = J.map((derivative) => finiteOrZero(-c * derivative));
    for (let k = 0; k < W.rows; k++) W.data[k * (W.rows + 1)] += 1;
    const factors = lu(W);
    return factors.singular ? undefined : (right) => factors.solve(Matrix.wrapColumn(right)).data;
  }
}

// Newton steps where the Jacobian is too large to hold: GMRES on its products, each a difference of two residuals
// (Knoll and Keyes, "Jacobian-free Newton–Krylov methods: a survey of approaches and applications").

/** Differences have about eight digits, and the outer iteration makes up for the rest. */
const TOL = 1e-5;
const MAX_STEPS = 1000;

/** The best solution that it reaches, which is NaN if the products are not finite. */
export function solveByProducts(product: VectorFunction, right: Float64Array): { x: Float64Array; converged: boolean } {
  const n = right.length;
  const A = createFunctionOperator({ rows: n, cols: n }, (v) => Matrix.column(product((v as Matrix).data)));
  const method = gmres({ restart: getDefaultRestart(n), orthogonalization: "as-needed" });
  const result = tryCompute(() =>
    solveSquare(method, { A, b: Matrix.column(right), tol: TOL, maxIterations: MAX_STEPS }),
  );
  if (!(result instanceof SsmError)) return { x: (result.x as Matrix).data, converged: result.status === "converged" };
  return { x: new Float64Array(n).fill(NaN), converged: false };
}
