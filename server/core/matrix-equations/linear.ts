// Lyapunov and Sylvester equations, real or complex.
import { isHermitian } from "../algebra/eigenproblem";
import type { Dense } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { formatSize } from "../base/format";
import { solveComplexSylvester, solveGeneralizedLyapunov } from "../dense/complex-sylvester";
import { addComplex, adjoint, scaleByReal } from "../dense/entrywise";
import { solveDiscreteLyapunov, solveLyapunov } from "../dense/lyapunov";
import { ComplexMatrix } from "../dense/matrix";
import { solveSylvester } from "../dense/sylvester";

function checkShape(M: Dense, name: string, rows: number, cols: number): void {
  if (M.rows === rows && M.cols === cols) return;
  throw new SsmError("shape", `${name} must be ${formatSize({ rows, cols })}, but it is ${formatSize(M)}`, name);
}

/** X with A·X·Eᴴ + E·X·Aᴴ + Q = 0, or when `discrete` A·X·Aᴴ − E·X·Eᴴ + Q = 0. A is square. */
export function solveLyapunovEquation(A: Dense, Q: Dense, E: Dense | undefined, discrete: boolean): Dense {
  checkShape(Q, "Q", A.rows, A.rows);
  if (E) checkShape(E, "E", A.rows, A.rows);
  if (!E && A.kind === "matrix" && Q.kind === "matrix") return (discrete ? solveDiscreteLyapunov : solveLyapunov)(A, Q);
  const raw = solveGeneralizedLyapunov(A, Q, E, discrete);
  const X = isHermitian(Q) ? scaleByReal(addComplex(raw, adjoint(raw)), 0.5) : raw;
  return [A, Q, E].some((M) => M instanceof ComplexMatrix) ? X : X.re;
}

/** X with A·X + X·B = C. A and B are square. */
export function solveSylvesterEquation(A: Dense, B: Dense, C: Dense): Dense {
  checkShape(C, "C", A.rows, B.rows);
  const allReal = A.kind === "matrix" && B.kind === "matrix" && C.kind === "matrix";
  return allReal ? solveSylvester(A, B, C) : solveComplexSylvester(A, B, C);
}
