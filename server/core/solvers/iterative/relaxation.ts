// Least squares by fixed sweeps: along the gradient, over the columns, or over the rows.
import { transpose } from "../../algebra/product";
import { computeDenseSingularValues } from "../../algebra/subspaces";
import { arnoldi } from "../../krylov/arnoldi";
import { composeOperators, createAdjointOperator, type TwoSidedOperator } from "../../krylov/operator";
import {
  addTo,
  addToEntry,
  assign,
  createRandomVector,
  getSubvector,
  getVectorEntry,
  negateScalar,
  norm,
  stackColumns,
  type Vector,
} from "../../krylov/vectors";
import type { SparseMatrix } from "../../sparse/sparse-matrix";
import type { TerminationReason } from "./driver";
import type { LeastSquaresCycle, LeastSquaresMethod } from "./least-squares";
import * as z from "../../base/complex";

const NORM_STEPS = 40;

export const INCONSISTENT_MESSAGE = "the equations look inconsistent; extended=true finds the least-squares solution";

/** The columns aⱼ of a sparse matrix, one at a time. */
class Columns {
  readonly lengths: Float64Array;

  constructor(private readonly A: SparseMatrix) {
    const stored = { re: A.re, im: A.im };
    this.lengths = Float64Array.from({ length: A.cols }, (_, j) =>
      norm(getSubvector(stored, A.columnStart[j], A.columnStart[j + 1])),
    );
  }

  /** aⱼᴴv */
  dot(j: number, v: Vector): z.Complex {
    const { columnStart, rowIndex, re, im } = this.A;
    let [sumRe, sumIm] = [0, 0];
    for (let k = columnStart[j]; k < columnStart[j + 1]; k++) {
      const i = rowIndex[k];
      sumRe += re[k] * v.re[i];
      if (v.im) sumIm += re[k] * v.im[i];
      if (!v.im || !im) continue;
      sumRe += im[k] * v.im[i];
      sumIm -= im[k] * v.re[i];
    }
    return z.complex(sumRe, sumIm);
  }

  /** v ← v + t·aⱼ */
  addTo(v: Vector, t: z.Complex, j: number): void {
    const { columnStart, rowIndex, re, im } = this.A;
    for (let k = columnStart[j]; k < columnStart[j + 1]; k++) {
      const imaginary = im ? im[k] : 0;
      v.re[rowIndex[k]] += t.re * re[k] - t.im * imaginary;
      if (v.im) v.im[rowIndex[k]] += t.re * imaginary + t.im * re[k];
    }
  }

  /** ω·value/‖aⱼ‖², or 0 for a zero column. */
  step(j: number, value: z.Complex, omega: number): z.Complex {
    const length = this.lengths[j];
    return length === 0 ? z.complex(0) : z.scale(z.scale(value, 1 / length), omega / length);
  }

  /** Takes from r, column by column, ω times its part along each, and adds the weights to x. */
  relax(r: Vector, omega: number, x?: Vector): void {
    for (let j = 0; j < this.A.cols; j++) {
      const t = this.step(j, this.dot(j, r), omega);
      this.addTo(r, negateScalar(t), j);
      if (x) addToEntry(x, j, t);
    }
  }
}

/** @param prepare Gives the sweep, which changes x. r and the gradient are fresh before each. */
function createSweepMethod(
  name: string,
  prepare: (cycle: LeastSquaresCycle) => () => void,
  reason = `${name} no longer changes x, short of the tolerance; raise tol, or use lsqr`,
): LeastSquaresMethod {
  const cycle = (pass: LeastSquaresCycle): TerminationReason | undefined => {
    const { x } = pass;
    const [sweep, before] = [prepare(pass), pass.vector(x.re.length)];
    for (;;) {
      assign(before, x);
      sweep();
      if (pass.recordExplicitResidual()) return undefined;
      if (!pass.hasFixedStepCount && norm(addTo(before, -1, x)) <= 1e-15 * norm(x))
        return { status: "stagnated", reason };
    }
  };
  return { name, explicit: true, pass: cycle };
}

/** ‖A‖₂², from below, by Ritz values of AᴴA. */
export function estimateSquaredNorm(A: TwoSidedOperator): number {
  if (A.cols === 0) return 0;
  const process = arnoldi(
    composeOperators(createAdjointOperator(A), A),
    stackColumns([createRandomVector(A.cols, false)]),
    NORM_STEPS,
    "mgs",
  );
  return computeDenseSingularValues(process.getHessenberg(process.steps))[0];
}

export const landweber = (alpha: number): LeastSquaresMethod =>
  createSweepMethod(
    "landweber",
    ({ x, gradient }) =>
      () =>
        addTo(x, alpha, gradient),
  );

export function columnJacobi(A: SparseMatrix, omega: number): LeastSquaresMethod {
  const columns = new Columns(A);
  return createSweepMethod("lsq_jacobi", ({ x, gradient }) => () => {
    for (let j = 0; j < A.cols; j++) addToEntry(x, j, columns.step(j, getVectorEntry(gradient, j), omega));
  });
}

export function columnGaussSeidel(A: SparseMatrix, omega: number): LeastSquaresMethod {
  const columns = new Columns(A);
  return createSweepMethod(
    "lsq_gauss_seidel",
    ({ x, r }) =>
      () =>
        columns.relax(r, omega, x),
  );
}

/** Projects x on each equation in turn. Popa's extension also removes from b the part y that no x can fit. */
export function kaczmarz(A: SparseMatrix, omega: number, extended: boolean): LeastSquaresMethod {
  const [columns, rows] = [new Columns(A), new Columns(transpose(A, true) as SparseMatrix)];
  const prepare = ({ x, b, vector }: LeastSquaresCycle): (() => void) => {
    const y = extended ? assign(vector(A.rows), b) : vector(A.rows);
    return () => {
      if (extended) columns.relax(y, 1);
      for (let i = 0; i < A.rows; i++) {
        const misfit = z.subtract(z.subtract(getVectorEntry(b, i), getVectorEntry(y, i)), rows.dot(i, x));
        rows.addTo(x, rows.step(i, misfit, omega), i);
      }
    };
  };
  return createSweepMethod("kaczmarz", prepare, extended ? undefined : INCONSISTENT_MESSAGE);
}
