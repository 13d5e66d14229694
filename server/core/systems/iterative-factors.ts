// Solves with a sparse matrix whose factors would not fit, by the Krylov solver that suits it.
import { add, multiply, negate, subtract } from "../algebra/arithmetic";
import { concatenate } from "../algebra/indexing";
import { norm as matrixNorm } from "../algebra/norm";
import {
  createScalarMatrix,
  isComplex,
  mapRealAndImaginary,
  toComplex,
  toRealIfPossible,
  type Dense,
  type Numeric,
} from "../algebra/numeric";
import { transpose } from "../algebra/product";
import type { Complex } from "../base/complex";
import { emitNote } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { createLimitError } from "../base/limits";
import { lazy } from "../base/memo";
import { getBlock, getColumnRange } from "../dense/blocks";
import { toMatrixOperator } from "../krylov/operator";
import { copyColumn, createRandomVector, stackColumns } from "../krylov/vectors";
import { selectSolvers, type SolverCandidate } from "../solvers/iterative/solver-selection";
import { solveSquare } from "../solvers/iterative/square";
import { sparseTimesDense, sparseTransposeTimesDense } from "../sparse/product";
import { toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { extractSecondOrderMatrices, type StructureMatrices } from "./second-order";
import type { Factors } from "./shifted-solver";

const TOL = 1e-12;
/** A residual that rounding keeps above TOL is accepted up to this. */
const MAX_ACCEPTED_RESIDUAL = 1e-8;
const MAX_STEPS = 3000;

/** The latest solutions for each column of a right side. Those at the frequency before are good first guesses. */
export class WarmStartCache {
  private readonly latest = new Map<string, Dense[]>();

  /** The one that leaves the least residual, if that is less than zero leaves. */
  findBestStart(cacheKey: string, M: SparseMatrix, b: Dense): Dense | undefined {
    let [best, minResidual]: [Dense | undefined, number] = [undefined, matrixNorm(b, "fro")];
    for (const earlier of this.latest.get(cacheKey) ?? []) {
      const x = earlier.kind === "complex" && !isComplex(M) && !isComplex(b) ? earlier.re : earlier;
      const residual = matrixNorm(subtract(b, multiply(M, x)), "fro");
      if (residual < minResidual) [best, minResidual] = [x, residual];
    }
    return best;
  }

  /** Two are kept, as a sweep solves for a value and for a derivative at each frequency. */
  add(cacheKey: string, x: Dense): void {
    this.latest.set(cacheKey, [x, ...(this.latest.get(cacheKey) ?? []).slice(0, 1)]);
  }
}

/** @param name That of the matrix whose factors do not fit. */
function solveColumn(name: string, M: SparseMatrix, solvers: SolverCandidate[], b: Dense, start?: Dense): Dense {
  for (let x0 = start; ; solvers.shift()) {
    const [{ method, inverse }] = solvers;
    const problem = { A: toMatrixOperator(M), b, x0, inverse: inverse(), tol: TOL, maxIterations: MAX_STEPS };
    const { x, status, rounding, final, history } = solveSquare(method, problem);
    if (status === "converged" || (rounding && final.error <= MAX_ACCEPTED_RESIDUAL)) {
      emitNote(
        `Solved iteratively, by ${method.name}, as the factors of ${name} would exceed twice ssm.limits.matrixElements.`,
      );
      return x;
    }
    if (solvers.length === 1) {
      const outcome = `a residual of ${formatNumber(final.error, 2)} after ${formatCount(history.iterations, "step")}`;
      throw createLimitError(
        `the factors of ${name} are too large to hold, and ${method.name} left ${outcome}`,
        "matrixElements",
      );
    }
    x0 = final.error < 1 ? x : undefined;
  }
}

/** It serves where factors would. A solve that does not converge is an error, never a rough answer. */
export class IterativeFactors {
  readonly bytes: number;
  private readonly forward = lazy(() => this.createSolver(this.M, "forward"));
  private readonly transposed = lazy(() => this.createSolver(transpose(this.M, false) as SparseMatrix, "transposed"));

  constructor(
    private readonly M: SparseMatrix,
    private readonly earlier = new WarmStartCache(),
    private readonly name = "s·E − A",
  ) {
    // The matrix by columns and by rows, and its incomplete factors, for each of the two solves.
    this.bytes = 6 * M.nonzeros * (M.im ? 20 : 12);
  }

  solve(B: Dense): Dense {
    return this.forward()(B);
  }

  solveTransposed(B: Dense): Dense {
    return this.transposed()(B);
  }

  /** From two steps of inverse iteration. */
  reciprocalCondition(): number {
    const once = this.solve(stackColumns([createRandomVector(this.M.rows, false)]));
    return matrixNorm(once, "fro") / matrixNorm(this.solveTransposed(once), "fro") / matrixNorm(this.M, 1);
  }

  /** A solver that has failed on the matrix is not tried on it again. */
  private createSolver(M: SparseMatrix, side: string): (B: Dense) => Dense {
    const solvers = selectSolvers(M);
    return (B) => {
      const complex = isComplex(M) || isComplex(B);
      const columns = Array.from({ length: B.cols }, (_, j) => {
        const [b, cacheKey] = [mapRealAndImaginary(B, (part) => getColumnRange(part, j, j + 1)), `${side} ${j}`];
        const x = solveColumn(this.name, M, solvers, b, this.earlier.findBestStart(cacheKey, M, b));
        this.earlier.add(cacheKey, x);
        return copyColumn(x, 0, complex);
      });
      return stackColumns(columns, M.rows);
    };
  }
}

// Iterative solvers for s·E − A, used when its factors exceed the memory limit.

/** s·X + Y, as a real matrix where it is one. */
const addScaled = (s: Numeric, X: Numeric, Y: Numeric): SparseMatrix =>
  toSparse(toRealIfPossible(add(multiply(s, X), Y)));

const splitHalves = (B: Dense): Dense[] =>
  [0, B.rows / 2].map((top) => mapRealAndImaginary(B, (part) => getBlock(part, top, top + B.rows / 2, 0, B.cols)));

/**
 * [s·I −I; K s·M + D], through s²·M + s·D + K. That has half the size and a diagonal to precondition with, and is real
 * and symmetric at a real s, and at s = jω without damping.
 */
function factorSecondOrder({ M, D, K }: StructureMatrices, s: Dense, earlier: WarmStartCache): Factors {
  const damped = addScaled(s, M, D);
  const inner = new IterativeFactors(addScaled(s, damped, K), earlier);
  const joined = (B: Dense, top: Numeric, bottom: Numeric): Dense => {
    const X = concatenate([[top], [bottom]]) as Dense;
    return s.kind === "complex" || B.kind === "complex" ? toComplex(X) : X;
  };
  return {
    solve(B) {
      const [first, second] = splitHalves(B);
      const q = inner.solve(add(second, sparseTimesDense(damped, first)) as Dense);
      return joined(B, q, subtract(multiply(s, q), first));
    },
    solveTransposed(B) {
      const [first, second] = splitHalves(B);
      const p = inner.solveTransposed(add(first, multiply(s, second)) as Dense);
      return joined(B, subtract(sparseTransposeTimesDense(damped, p), second), p);
    },
    reciprocalCondition: () => inner.reciprocalCondition(),
    bytes: inner.bytes,
  };
}

/** The shifts share their latest solutions, so each solve can start from the one at the shift before. */
export function createIterativePencilSolver(A: SparseMatrix, E: SparseMatrix): (shift: Complex) => Factors {
  const [structure, earlier] = [extractSecondOrderMatrices(A, E), new WarmStartCache()];
  if (structure) return (shift) => factorSecondOrder(structure, createScalarMatrix(shift), earlier);
  return (shift) => new IterativeFactors(addScaled(createScalarMatrix(shift), E, negate(A)), earlier);
}
