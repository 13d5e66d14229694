// Dense Lyapunov equations: solutions, Cholesky factors of solutions, and stability certificates.
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatMode } from "../base/format";
import { memoize } from "../base/memo";
import { checkFinite, checkRightHandSide } from "./argument-checks";
import { minus, negate, scale, shiftDiagonal, symmetrize, transpose } from "./entrywise";
import { Matrix } from "./matrix";
import { frobeniusNorm, maxAbs } from "./norms";
import { transposeSchur, type Schur } from "./schur";
import { ENTRY_ERROR, getStructuredSchur } from "./spectrum";
import { solveMatrixEquation } from "./sylvester";
import { withWorkspace } from "./workspace";
import * as z from "../base/complex";

function solveLyapunovInTimeDomain(A: Matrix, Q: Matrix, discrete: boolean): Matrix {
  const X = solveMatrixEquation(A, A, negate(Q), discrete);
  const isSymmetric = maxAbs(minus(Q, transpose(Q)).data) <= Q.rows * Number.EPSILON * maxAbs(Q.data);
  return isSymmetric ? symmetrize(X) : X;
}

/**
 * X with A·X + X·Aᵀ + Q = 0. It is exactly symmetric if Q is so to rounding. A need not be stable.
 * @throws SsmError if the dimensions differ, an entry is not finite, or the solution is not unique.
 */
export const solveLyapunov = (A: Matrix, Q: Matrix): Matrix => solveLyapunovInTimeDomain(A, Q, false);

/**
 * X with A·X·Aᵀ − X + Q = 0, likewise.
 * @throws SsmError if the dimensions differ, an entry is not finite, or the solution is not unique.
 */
export const solveDiscreteLyapunov = (A: Matrix, Q: Matrix): Matrix => solveLyapunovInTimeDomain(A, Q, true);

export interface LyapunovFactorOptions {
  /** Solves A·X·Aᵀ − X + B·Bᵀ = 0. */
  readonly discrete?: boolean;
  /** Puts Aᵀ in place of A. B still has a row for each state, so pass Cᵀ for an observability Gramian. */
  readonly transposed?: boolean;
}

/**
 * A square Z for which X = Z·Zᵀ solves A·X + X·Aᵀ + B·Bᵀ = 0, given the Schur form of a stable A. X is never formed, so
 * Z keeps twice as many of its small directions' digits (Hammarling's method).
 * @throws SsmError if an eigenvalue is not stable, or if the factor overflows.
 */
export function solveLyapunovFactor(schur: Schur, B: Matrix, options: LyapunovFactorOptions = {}): Matrix {
  const { discrete = false, transposed = false } = options;
  const { U, T, values } = transposed ? transposeSchur(schur) : schur;
  checkRightHandSide(T, B);
  checkFinite(B, "a Gramian");
  const isStablePole = ({ re, im }: Complex): boolean => (discrete ? (1 - re) * (1 + re) > im * im : re < 0);
  const nonStablePole = values.find((value) => !isStablePole(value));
  if (nonStablePole) {
    throw new SsmError(
      "numeric",
      `a Gramian needs a stable system, but the mode at ${formatMode(nonStablePole)} is not stable`,
    );
  }
  return withWorkspace((workspace, kernels) => {
    const n = T.rows;
    const [u, reduced] = [workspace.copyIn(U), workspace.zeros(n, B.cols)];
    const [r, factor] = [workspace.zeros(n, n), workspace.zeros(n, n)];
    kernels.addAnyProduct(1, kernels.transposedView(u), workspace.copyIn(B), reduced, true);
    kernels.factorLyapunov(workspace.copyIn(T), reduced, r, discrete);
    if (!kernels.isFiniteMatrix(r))
      throw new SsmError("numeric", "the Gramian overflows; rescale the states or the inputs");
    kernels.addAnyProduct(1, u, r, factor, true);
    return workspace.copyOut(factor);
  });
}

// A proof of stability from one triangular Lyapunov equation. It costs a fraction of the eigenvectors, and holds for
// defective eigenvalues too.

/** How many times the rounding in A and in its Schur form the margin must be. */
const SAFETY = 10;

/** ‖X‖ for T·X + X·Tᵀ = I or T·X·Tᵀ − X = I; infinite if it is so large that rounding may have spoilt it. */
function computeGramianNorm(T: Matrix, discrete: boolean): number {
  const X = withWorkspace((workspace, kernels) => {
    const [t, x] = [workspace.copyIn(T), workspace.copyIn(Matrix.identity(T.rows))];
    kernels.solveLyapunov(t, x, discrete);
    return workspace.copyOut(x);
  });
  const [size, operator] = [frobeniusNorm(X), discrete ? frobeniusNorm(T) ** 2 + 1 : 2 * frobeniusNorm(T)];
  return ENTRY_ERROR * operator * size < 0.5 ? size : Infinity;
}

/**
 * T + E is stable while ‖E‖ times the largest ‖(sI − T)⁻¹‖ on the boundary is below 1. If the poles are at least 2σ
 * inside, and X is the Gramian of T + σI, then that resolvent, the integral of exp(−σt)·exp((T + σI − sI)t), is at most
 * √(‖X‖/2σ) by Cauchy and Schwarz. In discrete time T/(1 − σ) gives √(‖X‖/σ) likewise.
 */
function isStableUnderRounding(A: Matrix, discrete: boolean): boolean {
  const { T, values } = getStructuredSchur(A);
  const rounding = SAFETY * A.rows * ENTRY_ERROR * Math.max(frobeniusNorm(T), discrete ? 1 : 0);
  const sigma =
    values.reduce((minimum, pole) => Math.min(minimum, discrete ? 1 - z.abs(pole) : -pole.re), Infinity) / 2;
  if (!(sigma > rounding)) return false;
  const moved = discrete ? scale(T, 1 / (1 - sigma)) : shiftDiagonal(T, sigma);
  return rounding * Math.sqrt(computeGramianNorm(moved, discrete)) < Math.sqrt(sigma);
}

const [hasContinuousCertificate, hasDiscreteCertificate] = [false, true].map((discrete) =>
  memoize((A: Matrix) => isStableUnderRounding(A, discrete)),
);

/** Whether every matrix within rounding of A is stable. "No" settles nothing: a stiff matrix is often too close. */
export const hasLyapunovCertificate = (A: Matrix, discrete: boolean): boolean =>
  discrete ? hasDiscreteCertificate(A) : hasContinuousCertificate(A);
