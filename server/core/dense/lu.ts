// The real LU factorization with partial pivoting.
import { SsmError } from "../base/errors";
import { formatSize } from "../base/format";
import { checkRightHandSide, checkSquare } from "./argument-checks";
import { scale } from "./entrywise";
import { Matrix } from "./matrix";
import { estimateOneNorm, oneNorm } from "./norms";
import { getUpperTriangle } from "./triangular";
import { withWorkspace } from "./workspace";

export const createSingularError = (A: { rows: number; cols: number }): SsmError =>
  new SsmError("numeric", `the ${formatSize(A)} matrix is singular: its rows are not independent`);

/** Row k of L·U is row `permutation[k]` of A. */
export class Lu {
  readonly permutation: number[];
  /** U, and L below its diagonal. */
  private readonly factors: Matrix;
  private readonly sign: number = 1;

  constructor(private readonly A: Matrix) {
    const steps = Math.min(A.rows, A.cols);
    const { factors, exchanges } = withWorkspace((workspace, kernels) => {
      const a = workspace.copyInFinite(A, "the LU factorisation");
      const offsets = kernels.vector(steps);
      kernels.factorLu(a, offsets);
      return { factors: workspace.copyOut(a), exchanges: workspace.copyOutVector(offsets, steps) };
    });
    const order: number[] = [];
    for (let k = 0; k < A.rows; k++) order.push(k);
    for (let k = 0; k < steps; k++) {
      if (exchanges[k] === 0) continue;
      [order[k], order[k + exchanges[k]]] = [order[k + exchanges[k]], order[k]];
      this.sign = -this.sign;
    }
    this.factors = factors;
    this.permutation = order;
  }

  get L(): Matrix {
    return Matrix.build(this.A.rows, this.pivotCount, (i, j) => (i > j ? this.factors.get(i, j) : i === j ? 1 : 0));
  }

  get U(): Matrix {
    return getUpperTriangle(this.factors, this.pivotCount);
  }

  /**
   * Whether a pivot is zero, or no larger than the rounding error of the sum that gave it. Unlike the condition
   * number, this is not misled by the units of rows and columns.
   */
  get singular(): boolean {
    const { factors } = this;
    for (let k = 0; k < this.pivotCount; k++) {
      let cancelled = 0;
      for (let j = 0; j < k; j++) cancelled += Math.abs(factors.get(k, j) * factors.get(j, k));
      if (Math.abs(factors.get(k, k)) <= Math.sqrt(k) * Number.EPSILON * cancelled) return true;
    }
    return false;
  }

  /** X with A·X = B. Only a pivot of exactly 0 is rejected, so this also serves inverse iteration. */
  solve(B: Matrix): Matrix {
    this.checkSolvable(B);
    return this.substitute(this.permute(B, false), false);
  }

  /** X with Aᵀ·X = B. */
  solveTransposed(B: Matrix): Matrix {
    this.checkSolvable(B);
    return this.permute(this.substitute(B, true), true);
  }

  determinant(): number {
    checkSquare(this.A, "a determinant");
    if (this.hasZeroPivot()) return 0;
    // The exponent is kept apart, so that only the result can overflow.
    let [fraction, exponent] = [this.sign, 0];
    for (let k = 0; k < this.pivotCount; k++) {
      const pivot = this.factors.get(k, k);
      const shift = Math.min(1023, Math.round(Math.log2(Math.abs(fraction)) + Math.log2(Math.abs(pivot))));
      fraction *= pivot / 2 ** Math.max(-1074, shift);
      exponent += Math.max(-1074, shift);
    }
    const half = Math.trunc(exponent / 2);
    return fraction * 2 ** half * 2 ** (exponent - half);
  }

  /** An estimate of 1/(‖A‖₁·‖A⁻¹‖₁), from 0 for a singular matrix to 1. */
  reciprocalCondition(): number {
    checkSquare(this.A, "a condition number");
    if (this.pivotCount === 0) return 1;
    if (this.hasZeroPivot()) return 0;
    const size = oneNorm(this.A);
    const condition = estimateOneNorm(
      this.pivotCount,
      (x) => this.solve(scale(x, size)),
      (x) => this.solveTransposed(scale(x, size)),
    );
    return Number.isNaN(condition) ? 0 : Math.min(1, 1 / condition);
  }

  private get pivotCount(): number {
    return Math.min(this.A.rows, this.A.cols);
  }

  private hasZeroPivot(): boolean {
    for (let k = 0; k < this.pivotCount; k++) if (this.factors.get(k, k) === 0) return true;
    return false;
  }

  private checkSolvable(B: Matrix): void {
    checkSquare(this.A, "solving equations by elimination");
    checkRightHandSide(this.A, B);
    if (this.hasZeroPivot()) throw createSingularError(this.A);
  }

  private permute(B: Matrix, backwards: boolean): Matrix {
    const result = new Matrix(B.rows, B.cols);
    for (let top = 0; top < B.data.length; top += B.rows) {
      for (let i = 0; i < B.rows; i++) {
        if (backwards) result.data[top + this.permutation[i]] = B.data[top + i];
        else result.data[top + i] = B.data[top + this.permutation[i]];
      }
    }
    return result;
  }

  private substitute(B: Matrix, transposed: boolean): Matrix {
    return withWorkspace((workspace, kernels) => {
      const stored = workspace.copyIn(this.factors);
      const factors = transposed ? kernels.transposedView(stored) : stored;
      const x = workspace.copyIn(B);
      kernels.solveTriangular(factors, x, false, !transposed);
      kernels.solveTriangular(factors, x, true, transposed);
      return workspace.copyOut(x);
    });
  }
}

/**
 * Gaussian elimination with row pivoting. A may be rectangular or singular.
 * @throws SsmError if `A` is not finite.
 */
export const lu = (A: Matrix): Lu => new Lu(A);

/** X with A·X = B for a square A; an error if A is singular to working precision. */
export function solve(A: Matrix, B: Matrix): Matrix {
  checkSquare(A, "solving equations by elimination");
  const factors = lu(A);
  if (factors.singular) throw createSingularError(A);
  return factors.solve(B);
}
