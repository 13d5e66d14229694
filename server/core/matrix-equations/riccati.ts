// The stabilising solution of an algebraic Riccati equation, and the diagnosis when none exists.
import * as z from "../base/complex";
import type { ClassifiedPole } from "../analysis/boundary";
import { findDecoupledModes } from "../analysis/modes";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress, suppressWarnings } from "../base/execution-context";
import { formatMode, formatNumber } from "../base/format";
import { balanceMatrix } from "../dense/balance";
import {
  invertEntries,
  isFiniteMatrix,
  isZeroMatrix,
  minus,
  plus,
  scaleColumns,
  scaleRows,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { lu } from "../dense/lu";
import { hasLyapunovCertificate, solveDiscreteLyapunov, solveLyapunov } from "../dense/lyapunov";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import type { Realization } from "../systems/realization";
import { solveByDoubling, solveByHamiltonian, solveByPencil, type SubspaceSolution } from "./riccati-methods";
import {
  evaluateRiccatiCandidate,
  listCandidateScalings,
  rescaleRiccatiProblem,
  toHamiltonian,
  type DiagonalScaling,
  type RiccatiCandidate,
  type RiccatiProblem,
} from "./riccati-problem";
import {
  checkPositiveDefinite,
  checkSquareParameter,
  checkStateDimension,
  computeSquareRootFactor,
  isDefinite,
  isSemidefinite,
  scaleSymmetrically,
  toCrossWeight,
  toSymmetricWeight,
  toUnitDiagonal,
} from "./weights";

export interface RiccatiSolution {
  /** The solution that makes A − BK stable. */
  readonly X: Matrix;
  readonly K: Matrix;
  /** The eigenvalues of A − BK. */
  readonly poles: readonly z.Complex[];
  /** Relative to the equation's terms, in balanced units. */
  readonly residual: number;
}

export interface Weights {
  readonly Q: Matrix;
  readonly R: Matrix;
  readonly N?: Matrix;
}

interface Trial extends RiccatiSolution {
  /** So near to a problem without a solution that rounding may have made this one up. */
  readonly borderline: boolean;
}

type RiccatiMethod = (problem: RiccatiProblem) => SubspaceSolution | undefined;

const TARGET_RESIDUAL = 1e-14;
const WARNING_RESIDUAL = 1e-8;
const MAX_NEWTON_STEPS = 10;
/** Below this order the Schur and QZ forms take no longer. */
const MIN_DOUBLING_ORDER = 10;

/**
 * Assembles a Riccati problem; a scalar weight is that multiple of the identity.
 *
 * @throws SsmError if a size is wrong, or Q or R is not symmetric.
 */
export function createRiccatiProblem(A: Matrix, B: Matrix, { Q, R, N }: Weights, discrete: boolean): RiccatiProblem {
  checkSquareParameter(A, "A");
  checkStateDimension(B, "B", "rows", A.rows);
  return {
    A,
    B,
    Q: toSymmetricWeight(Q, "Q", A.rows, "state"),
    R: toSymmetricWeight(R, "R", B.cols, "input"),
    N: toCrossWeight(N, "N", A.rows, B.cols, "a row for each state and a column for each input"),
    discrete,
  };
}

/**
 * The stabilising solution of AᵀX + XA − (XB + N)R⁻¹(XB + N)ᵀ + Q = 0, or in discrete time of
 * AᵀXA − X − (AᵀXB + N)(R + BᵀXB)⁻¹(AᵀXB + N)ᵀ + Q = 0. Q and R may be indefinite.
 */
export function solveRiccati(problem: RiccatiProblem, purpose: RiccatiContext = { task: "control" }): RiccatiSolution {
  const { A, B, R, discrete } = problem;
  if (A.rows === 0) return { X: A, K: new Matrix(B.cols, 0), poles: [], residual: 0 };
  if (B.cols === 0) throw new SsmError("argument", `there is no ${purpose.task === "control" ? "input" : "output"}`);
  const conditioning = lu(toUnitDiagonal(R)).reciprocalCondition();
  if (!discrete && conditioning < Number.EPSILON) checkPositiveDefinite(R, "R");
  const method = discrete || conditioning < 1e-6 ? solveByPencil : solveByHamiltonian;
  const mayDouble = conditioning >= 1e-6 && A.rows >= MIN_DOUBLING_ORDER;

  let best: Trial | undefined;
  for (const scaling of listCandidateScalings(problem)) {
    // Doubling is not backward stable, so its answer stands only if the residual shows it as good as any.
    const doublingTrial = mayDouble ? tryWithScaling(problem, scaling, solveByDoubling) : undefined;
    const trial =
      doublingTrial && doublingTrial.residual <= TARGET_RESIDUAL
        ? doublingTrial
        : tryWithScaling(problem, scaling, method);
    if (trial && (!best || trial.residual < best.residual)) best = trial;
    if (!best || best.borderline) checkRiccatiSolvable(problem, purpose);
    if (best && best.residual < WARNING_RESIDUAL ** 1.5) break;
  }
  if (!best || best.residual > 1e-3) throw createNoSolutionError(problem);
  if (best.residual > WARNING_RESIDUAL) {
    const residual = formatNumber(best.residual, 2);
    emitWarning("ill-conditioned", `the Riccati equation is solved only to a relative residual of ${residual}`);
  }
  return best;
}

function tryWithScaling(problem: RiccatiProblem, scaling: DiagonalScaling, method: RiccatiMethod): Trial | undefined {
  const trial = suppressWarnings(() => tryCompute(() => solveWithScaling(problem, scaling, method)));
  return trial instanceof SsmError ? undefined : trial;
}

function solveWithScaling(problem: RiccatiProblem, scaling: DiagonalScaling, method: RiccatiMethod): Trial | undefined {
  const scaled = rescaleRiccatiProblem(problem, scaling);
  reportProgress("Solving the Riccati equation", 0);
  const start = method(scaled);
  if (!start || !isFiniteMatrix(start.X)) return undefined;
  reportProgress("Solving the Riccati equation", 0.8);
  const { X, K, residual } = refineSolution(scaled, evaluateRiccatiCandidate(scaled, start.X));
  if (!isFiniteMatrix(K) || Number.isNaN(residual)) return undefined;

  const poles = computeEigenvalues(getClosedLoopMatrix(scaled, K)).toSorted(z.compareDescending);
  const clearance = computeStabilityClearance(poles, scaled);
  if (!(clearance > 0)) return undefined;
  const inverse = invertEntries(scaling.states);
  return {
    X: scaleSymmetrically(X, inverse),
    K: scaleRows(scaleColumns(K, inverse), scaling.inputs),
    poles,
    residual,
    // Rounding moves a fourfold eigenvalue on the boundary by ε^¼.
    borderline: clearance < 1e-3 || start.estimateMinSingularValue() < 1e-10,
  };
}

const getClosedLoopMatrix = ({ A, B }: RiccatiProblem, K: Matrix): Matrix => minus(A, times(B, K));

/** The least distance of a pole from instability, relative to the fastest rate. */
function computeStabilityClearance(poles: readonly z.Complex[], { A, discrete }: RiccatiProblem): number {
  const radius = Math.max(...poles.map(z.abs));
  return discrete ? 1 - radius : -poles[0].re / Math.max(radius, maxAbs(A.data));
}

/** Newton's method (Kleinman, 1968; Hewer, 1971), for as long as the residual exceeds `targetResidual` and falls. */
export function refineSolution(
  problem: RiccatiProblem,
  start: RiccatiCandidate,
  targetResidual = TARGET_RESIDUAL,
): RiccatiCandidate {
  const solveEquation = problem.discrete ? solveDiscreteLyapunov : solveLyapunov;
  let best = start;
  for (let step = 0; step < MAX_NEWTON_STEPS && best.residual > targetResidual; step++) {
    const { X, K, remainder } = best;
    const next = tryCompute(() =>
      evaluateRiccatiCandidate(
        problem,
        symmetrize(plus(X, solveEquation(transpose(getClosedLoopMatrix(problem, K)), remainder))),
      ),
    );
    if (next instanceof SsmError || !(next.residual < best.residual)) break;
    best = next;
  }
  return best;
}

/** An estimator is designed as the regulator of (Aᵀ, Cᵀ), but its errors have names of their own. */
interface RiccatiContext {
  readonly task: "control" | "estimation";
  readonly states?: readonly string[];
}

/** "the mode at 2", and the state that takes most part in it when that has a name. */
export function describeMode({ pole, getState }: ClassifiedPole, names?: readonly string[]): string {
  const name = names?.[getState()];
  return `the mode at ${formatMode(pole)}${name ? `, which is mostly ${name},` : ""}`;
}

/** The pair (A, B) as a system, for the mode analysis. */
export function toPairRealization(A: Matrix, B: Matrix, discrete: boolean): Realization {
  return { A, B, C: new Matrix(0, A.rows), D: new Matrix(0, B.cols), dt: discrete ? 1 : 0 };
}

function checkRiccatiSolvable(problem: RiccatiProblem, { task, states }: RiccatiContext): void {
  const { A, B, R, N, discrete } = problem;
  // Where every mode decays by itself, none needs an input, or a weight unless N moves it.
  if (isZeroMatrix(N) && hasLyapunovCertificate(balanceMatrix(A).A, discrete)) return;
  const uncontrollableMode = findDecoupledModes(toPairRealization(A, B, discrete), "inputs").find(
    ({ stability }) => stability !== "stable",
  );
  if (uncontrollableMode) {
    const mode = describeMode(uncontrollableMode, states);
    throw new SsmError(
      "numeric",
      task === "control"
        ? `(A, B) is not stabilisable: ${mode} cannot be reached`
        : `(A, C) is not detectable: ${mode} cannot be seen`,
    );
  }

  const uncrossed = isDefinite(R) ? toHamiltonian(problem) : isZeroMatrix(N) ? problem : undefined;
  if (!uncrossed || !isSemidefinite(uncrossed.Q)) return;
  const weighted = toPairRealization(transpose(uncrossed.A), computeSquareRootFactor(uncrossed.Q), discrete);
  const free = findDecoupledModes(weighted, "inputs").find(({ stability }) => stability === "marginal");
  if (!free) return;
  const mode = `${describeMode(free, states)} is on the ${describeBoundary(discrete)}`;
  throw new SsmError(
    "numeric",
    task === "control"
      ? `no stabilising gain is optimal: ${mode} and costs nothing, so (A, Q) is not detectable; give it weight in Q`
      : `no stable filter is optimal: ${mode} and no process noise drives it; add some noise there`,
  );
}

const describeBoundary = (discrete: boolean): string => (discrete ? "unit circle" : "imaginary axis");

function createNoSolutionError({ Q, R, discrete }: RiccatiProblem): SsmError {
  const hint = !isDefinite(R)
    ? "; to be sure of one, R must be positive definite"
    : !isSemidefinite(Q)
      ? "; to be sure of one, Q must be positive semidefinite"
      : ", or the plant is too close to losing control of an unstable mode";
  const matrixName = discrete ? "pencil" : "Hamiltonian";
  return new SsmError(
    "numeric",
    `the Riccati equation has no stabilising solution: its ${matrixName} has eigenvalues on the ${describeBoundary(discrete)}${hint}`,
  );
}
