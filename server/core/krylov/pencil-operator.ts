// The operator of the processes on a pencil: (A, E, B) for a system's inputs, or (Aᵀ, Eᵀ, Cᵀ) for its outputs.
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import type { Dense } from "../dense/matrix";
import type { Matrix } from "../dense/matrix";
import type { SparseMatrix } from "../sparse/sparse-matrix";

interface LinearSolver<T> {
  solve(B: T): T;
  solveTransposed(B: T): T;
}

/** What the processes need of a pencil σE − A. `ShiftedSolver`, in the higher layer `systems`, implements it. */
export interface PencilSolver {
  readonly A: Matrix | SparseMatrix;
  /** The identity if absent. */
  readonly E?: Matrix | SparseMatrix;
  timesA(X: Matrix, transposed: boolean): Matrix;
  timesE(X: Matrix, transposed: boolean): Matrix;
  /** The factors of E, or undefined if it is singular. */
  mass(): LinearSolver<Matrix> | undefined;
  /** The factors of shift·E − A. Throws an SsmError if `shift` is a pole. */
  at(shift: Complex): LinearSolver<Dense>;
  tryAt(shift: Complex): LinearSolver<Dense> | undefined;
  /** Yields each shift with its factors ready, while other threads factor the later ones. */
  ahead(shifts: readonly Complex[]): Generator<Complex>;
}

export class KrylovOperator {
  constructor(
    readonly solver: PencilSolver,
    readonly B: Matrix,
    readonly transposed: boolean,
  ) {}

  timesA(X: Matrix, transposed = false): Matrix {
    return this.solver.timesA(X, transposed !== this.transposed);
  }

  timesE(X: Matrix, transposed = false): Matrix {
    return this.solver.timesE(X, transposed !== this.transposed);
  }

  /** (σE − A)⁻¹X, given the solver's factors at σ. */
  solve(factors: LinearSolver<Dense>, X: Matrix): Dense {
    return this.transposed ? factors.solveTransposed(X) : factors.solve(X);
  }

  /** E⁻¹X */
  solveMass(X: Matrix): Matrix {
    const mass = this.solver.mass();
    if (!mass) throw new SsmError("argument", "E is singular, but this Krylov process has to solve with it", "E");
    return this.transposed ? mass.solveTransposed(X) : mass.solve(X);
  }
}

export type KrylovOperatorPair = readonly [input: KrylovOperator, output: KrylovOperator];
