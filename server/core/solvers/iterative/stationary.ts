// x ← x + α·S⁻¹(b − A·x). Jacobi, Gauss–Seidel, SOR, SSOR and Richardson differ in the splitting S.
import { computeSpectrum } from "../../algebra/eigenproblem";
import { toRealIfPossible, type Dense } from "../../algebra/numeric";
import { arnoldi } from "../../krylov/arnoldi";
import {
  applyOperator,
  composeOperators,
  isNearlyHermitian,
  runRealOrComplex,
  toMatrixOperator,
  type Operator,
} from "../../krylov/operator";
import { addTo, axpby, createRandomVector, createZeroVector, norm, scale, stackColumns } from "../../krylov/vectors";
import type { SparseMatrix } from "../../sparse/sparse-matrix";
import { createJacobiPreconditioner } from "./preconditioners";
import { solveSquare, type SquareMethod } from "./square";
import { computeRitzRange, conjugateGradients, createPreconditionerApplication } from "./symmetric";
import * as z from "../../base/complex";

const MAX_DENSE = 300;
const RITZ_STEPS = 50;
const RATE_SWEEPS = 10;

/** S⁻¹ is the problem's preconditioner. */
export function createStationaryMethod(name: string, alpha = 1): SquareMethod {
  return {
    name,
    preconditionsItself: true,
    explicit: true,
    begin: () => (cycle) => {
      const { A, x } = cycle;
      const [precondition, r] = [createPreconditionerApplication(cycle), cycle.vector(cycle.r)];
      do addTo(x, alpha, precondition(r));
      while (!cycle.recordStep(norm(axpby(A.apply(x, r), 1, cycle.r, -1))));
      return undefined;
    },
  };
}

/** G = I − α·S⁻¹A, which takes each error to the next. */
export function createIterationOperator(A: Operator, inverse: Operator | undefined, alpha = 1): Operator {
  const { rows, cols, complex, apply } = inverse ? composeOperators(inverse, A) : A;
  return { rows, cols, complex, apply: (x, out) => axpby(apply(x, out), 1, x, -alpha) };
}

function toExplicitMatrix(G: Operator): Dense {
  return runRealOrComplex(G.complex, (complex) => {
    const columns = Array.from({ length: G.cols }, (_, j) => {
      const unit = createZeroVector(G.cols, complex);
      unit.re[j] = 1;
      return applyOperator(G, unit);
    });
    return toRealIfPossible(stackColumns(columns, G.rows));
  });
}

/** From all the eigenvalues of a small G, and estimated by Ritz values for a large one. */
export function estimateSpectralRadius(G: Operator, steps = RITZ_STEPS): number {
  const projected = (): Dense => {
    const process = arnoldi(G, stackColumns([createRandomVector(G.rows, false)]), steps, "as-needed");
    return process.getHessenberg(process.steps);
  };
  const { values } = computeSpectrum(G.rows <= MAX_DENSE ? toExplicitMatrix(G) : projected());
  return Math.max(0, ...values.map(z.abs));
}

/**
 * Jacobi's radius for a large definite A, from the Ritz values of D⁻¹A. Young's value depends on its distance from 1,
 * which on a fine grid a fixed number of steps overestimates many times.
 */
function estimateJacobiRadius(A: SparseMatrix): number | undefined {
  if (A.rows <= MAX_DENSE || !isNearlyHermitian(A)) return undefined;
  // The diagonal has no zero, so the first entry stored is its first.
  const sign = Math.sign(A.re[0]);
  const signed = (M: Operator): Operator => ({ ...M, apply: (x, out) => scale(M.apply(x, out), sign) });
  const { status, tridiagonal } = solveSquare(conjugateGradients, {
    A: signed(toMatrixOperator(A)),
    inverse: signed(createJacobiPreconditioner(A)),
    b: stackColumns([createRandomVector(A.rows, false)]),
    // Well below the component that a random b has in the slowest mode, so that this mode must be found.
    tol: 0.01 / Math.sqrt(A.rows),
    maxIterations: 2 * A.rows,
  });
  if (status !== "converged") return undefined;
  const [minRitzValue, maxRitzValue] = computeRitzRange(tridiagonal);
  return Math.max(1 - minRitzValue, maxRitzValue - 1);
}

/** Young's 2/(1 + √(1 − μ²)), where μ is Jacobi's spectral radius; 1 where Jacobi does not converge. */
export function computeOptimalRelaxation(A: SparseMatrix): number {
  const mu =
    estimateJacobiRadius(A) ??
    estimateSpectralRadius(createIterationOperator(toMatrixOperator(A), createJacobiPreconditioner(A)));
  return mu < 1 ? 2 / (1 + Math.sqrt(1 - mu * mu)) : 1;
}

/** Estimates the factor by which each of the last RATE_SWEEPS sweeps changed the residual. */
/** Estimates the factor by which each of the last RATE_SWEEPS sweeps changed the residual. */
export function estimateConvergenceRate(residuals: readonly number[]): number {
  const last = residuals.length - 1;
  const sweeps = Math.min(RATE_SWEEPS, last);
  return sweeps === 0 ? 0 : (residuals[last] / residuals[last - sweeps]) ** (1 / sweeps);
}
