// Bartels and Stewart, "Solution of the matrix equation AX + XB = C".
import * as z from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatComplex, formatSize } from "../base/format";
import { checkFinite, checkSquare } from "./argument-checks";
import { balanceMatrix, findIrreducibleBlocks, getPrincipalSubmatrix } from "./balance";
import { isFiniteMatrix, minus, plus, scaleRows, transpose } from "./entrywise";
import type { Matrix } from "./matrix";
import { frobeniusNorm } from "./norms";
import { times, timesTranspose, transposeTimes } from "./product";
import { schur, copyOutEigenvalues } from "./schur";
import { withWorkspace } from "./workspace";

const TASK = "a matrix equation";
const ROUNDING_TOLERANCE = 4 * Number.EPSILON;
const MAX_REFINEMENTS = 2;

/** Eigenvalues, each with how far rounding may have moved it. */
interface Spectrum {
  readonly values: readonly z.Complex[];
  readonly errors: readonly number[];
}

/** A coefficient of an equation, as basis·T·dualᵀ, where dualᵀ is the inverse of basis. */
interface Coefficient extends Spectrum {
  readonly T: Matrix;
  readonly basis: Matrix;
  readonly dual: Matrix;
  readonly isScaled: boolean;
}

interface Solver {
  readonly solve: (C: Matrix) => Matrix;
  readonly isScaled: boolean;
}

function reduceCoefficient(A: Matrix, balancing: boolean): Coefficient {
  checkFinite(A, TASK);
  const { A: balanced, scaling } = balancing ? balanceMatrix(A) : { A, scaling: new Float64Array(A.rows).fill(1) };
  const { U, T, values } = schur(balanced);
  // The Schur form keeps irreducible blocks apart, so a slow block is not blurred by a fast one.
  const errors = findIrreducibleBlocks(balanced).flatMap((indices) =>
    Array<number>(indices.length).fill(ROUNDING_TOLERANCE * frobeniusNorm(getPrincipalSubmatrix(balanced, indices))),
  );
  const inverses = scaling.map((factor) => 1 / factor);
  const isScaled = scaling.some((factor) => factor !== 1);
  return { T, values, errors, isScaled, basis: scaleRows(U, scaling), dual: scaleRows(U, inverses) };
}

function checkUnique(left: Spectrum, right: Spectrum, discrete: boolean): void {
  const sizes = right.values.map(z.abs);
  left.values.forEach((a, i) => {
    const size = z.abs(a);
    for (let j = 0; j < sizes.length; j++) {
      const b = right.values[j];
      const re = discrete ? a.re * b.re - a.im * b.im - 1 : a.re + b.re;
      const im = discrete ? a.re * b.im + a.im * b.re : a.im + b.im;
      const error = discrete ? left.errors[i] * sizes[j] + size * right.errors[j] : left.errors[i] + right.errors[j];
      if (!(Math.abs(re) <= error && Math.abs(im) <= error)) continue;
      const relation = discrete ? "multiply to 1" : "add up to 0";
      throw new SsmError(
        "numeric",
        `the equation has no unique solution: the eigenvalues ${formatComplex(a)} and ${formatComplex(b)} ${relation}`,
      );
    }
  });
}

function checkConstantTerm(A: Matrix, B: Matrix, C: Matrix): void {
  if (C.rows !== A.rows || C.cols !== B.rows) {
    throw new SsmError("shape", `the equation's constant term must be ${A.rows}×${B.rows}, but is ${formatSize(C)}`);
  }
  checkFinite(C, TASK);
}

function checkFiniteSolution(X: Matrix): Matrix {
  if (isFiniteMatrix(X)) return X;
  throw new SsmError("numeric", "the solution of the equation overflows: its entries grow past 1e308");
}

/**
 * X with S·X + X·T = C, for two real Schur forms.
 * @throws SsmError if the dimensions differ, an entry is not finite, or the solution is not unique.
 */
export function solveTriangularSylvester(S: Matrix, T: Matrix, C: Matrix): Matrix {
  checkConstantTerm(S, T, C);
  return withWorkspace((workspace, kernels) => {
    const [s, t, x] = [workspace.copyInFinite(S, TASK), workspace.copyInFinite(T, TASK), workspace.copyIn(C)];
    const [left, right] = [copyOutEigenvalues(workspace, s, S.rows), copyOutEigenvalues(workspace, t, T.rows)].map(
      (values) => ({
        values,
        errors: values.map((value) => Number.EPSILON * z.abs(value)),
      }),
    );
    checkUnique(left, right, false);
    kernels.solveSylvester(s, t, x, false);
    return checkFiniteSolution(workspace.copyOut(x));
  });
}

/** Solves A·X + X·Bᵀ = C or, if `discrete`, A·X·Bᵀ − X = C, for any number of C. */
function createSolver(A: Matrix, B: Matrix, discrete: boolean, balancing: boolean): Solver {
  const left = reduceCoefficient(A, balancing);
  const right = B === A ? left : reduceCoefficient(B, balancing);
  checkUnique(left, right, discrete);
  const solve = (C: Matrix): Matrix => {
    const reduced = times(transposeTimes(left.dual, C), right.dual);
    const Y = withWorkspace((workspace, kernels) => {
      const y = workspace.copyIn(reduced);
      kernels.solveSylvesterTransposed(workspace.copyIn(left.T), workspace.copyIn(right.T), y, discrete);
      return workspace.copyOut(y);
    });
    return checkFiniteSolution(timesTranspose(times(left.basis, Y), right.basis));
  };
  return { solve, isScaled: left.isScaled || right.isScaled };
}

/**
 * X with A·X + X·Bᵀ = C or, if `discrete`, A·X·Bᵀ − X = C. Balancing A and B makes X independent of the units of the
 * states, but if C is not scaled as they are, it can leave a large residual. That is refined away or, failing that,
 * the equation is solved as it stands.
 */
export function solveMatrixEquation(A: Matrix, B: Matrix, C: Matrix, discrete: boolean): Matrix {
  checkSquare(A, TASK);
  checkConstantTerm(A, B, C);
  const { solve, isScaled } = createSolver(A, B, discrete, true);
  let X = solve(C);
  if (!isScaled) return X;
  const size = discrete ? frobeniusNorm(A) * frobeniusNorm(B) + 1 : frobeniusNorm(A) + frobeniusNorm(B);
  for (let refinements = 0; ; refinements++) {
    const image = discrete ? minus(timesTranspose(times(A, X), B), X) : plus(times(A, X), timesTranspose(X, B));
    const residual = minus(C, image);
    if (frobeniusNorm(residual) <= ROUNDING_TOLERANCE * size * frobeniusNorm(X)) return X;
    if (refinements === MAX_REFINEMENTS) break;
    X = plus(X, solve(residual));
  }
  // Unbalanced, the eigenvalues may be too blurred to tell the equation from a singular one.
  const unbalanced = tryCompute(() => createSolver(A, B, discrete, false).solve(C));
  if (!(unbalanced instanceof SsmError)) return unbalanced;
  emitWarning(
    "ill-conditioned",
    "the equation is so badly scaled that its solution may be inaccurate; rescale the states",
  );
  return X;
}

/**
 * X with A·X + X·B = C.
 * @throws SsmError if the dimensions differ, an entry is not finite, or the solution is not unique.
 */
export function solveSylvester(A: Matrix, B: Matrix, C: Matrix): Matrix {
  checkSquare(B, TASK);
  checkFinite(B, TASK);
  return solveMatrixEquation(A, transpose(B), C, false);
}
