// The continuous Riccati equation with an indefinite R, for searches in which "no solution" is an expected answer.
import { isStableRealization } from "../analysis/boundary";
import { SsmError, tryCompute } from "../base/errors";
import { invertEntries, isFiniteMatrix, isZeroMatrix } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { refineSolution, toPairRealization } from "./riccati";
import { solveByDoubling, solveByHamiltonian, solveByPencil, type SubspaceSolution } from "./riccati-methods";
import {
  evaluateRiccatiCandidate,
  listCandidateScalings,
  rescaleRiccatiProblem,
  type DiagonalScaling,
  type RiccatiProblem,
} from "./riccati-problem";
import { scaleSymmetrically } from "./weights";
import * as z from "../base/complex";

/** An eigenvalue whose real part is below this fraction of its modulus lies on the imaginary axis. */
const MIN_DAMPING = 1e-11;
/** Below this order the Schur form takes little longer than doubling. */
const MIN_DOUBLING_ORDER = 20;
/** More would cost as much as the Schur form that must follow a failure. */
const MAX_DOUBLINGS = 16;
const MAX_RESIDUAL_PER_STATE = 20 * Number.EPSILON;
/** Below this residual a Newton step, whose Schur form has half the order of the Hamiltonian, restores the accuracy. */
const MAX_REFINABLE_RESIDUAL = 1e-10;

/**
 * The stabilising solution of a continuous `problem`, without refinement or diagnosis.
 *
 * @param isIllConditioned Selects the extended pencil, which does not invert R, instead of the faster Hamiltonian.
 * @param getScaling Gives the units in which `problem` is solved. A search can reuse those of a similar equation.
 * @returns undefined if the Hamiltonian has an imaginary eigenvalue, or its stable subspace is not a graph.
 */
export function solveIndefiniteRiccati(
  problem: RiccatiProblem,
  isIllConditioned: boolean,
  getScaling = (): DiagonalScaling => listCandidateScalings(problem)[0],
): Matrix | undefined {
  const { A, Q, N } = problem;
  if (A.rows === 0) return A;
  if (isZeroMatrix(Q) && isZeroMatrix(N) && isStableRealization(toPairRealization(A, problem.B, false))) return Q;
  const scaling = getScaling();
  const scaled = rescaleRiccatiProblem(problem, scaling);
  const solution = tryCompute(() =>
    isIllConditioned
      ? solveByPencil(scaled, hasDichotomy)
      : (tryDoubling(scaled) ?? solveByHamiltonian(scaled, hasDichotomy)),
  );
  if (!solution || solution instanceof SsmError || !isFiniteMatrix(solution.X)) return undefined;
  return scaleSymmetrically(solution.X, invertEntries(scaling.states));
}

/** Doubling is not backward stable and cannot prove that there is no solution, so only an accurate one counts. */
function tryDoubling(problem: RiccatiProblem): SubspaceSolution | undefined {
  const solution = problem.A.rows >= MIN_DOUBLING_ORDER ? solveByDoubling(problem, MAX_DOUBLINGS) : undefined;
  if (!solution || !isFiniteMatrix(solution.X)) return undefined;
  const candidate = evaluateRiccatiCandidate(problem, solution.X);
  if (!(candidate.residual <= MAX_REFINABLE_RESIDUAL)) return undefined;
  const maxResidual = MAX_RESIDUAL_PER_STATE * problem.A.rows;
  const { X, residual } = refineSolution(problem, candidate, maxResidual);
  return residual <= maxResidual ? { ...solution, X } : undefined;
}

/**
 * Whether no eigenvalue of a Hamiltonian spectrum is imaginary. Rounding moves such an eigenvalue off the axis, but
 * leaves it without a mirror image −λ̄. That test is independent of scale, so it accepts a pair at ±1e-7.
 */
function hasDichotomy(values: readonly z.Complex[]): boolean {
  return values.every((value) => {
    const distance = Math.abs(value.re);
    const mirror = z.complex(-value.re, value.im);
    return distance > MIN_DAMPING * z.abs(value) && values.some((other) => z.distance(other, mirror) < distance);
  });
}
