// The generalized Schur (QZ) form of a pencil, real and complex.
import { complex, type Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatSize } from "../base/format";
import type { View } from "../kernels/exports";
import { checkFinite, checkSquare, createConvergenceError } from "./argument-checks";
import { balancePencil } from "./balance";
import { computeTriangularEigenvectors, normalizeColumns, type ComplexEigen } from "./complex-schur";
import { adjoint, computeModuli, getComplexDiagonal, scale, scaleByReal, scaleComplex } from "./entrywise";
import { ComplexMatrix, createComplexIdentity, Matrix, toComplex, type Dense } from "./matrix";
import { frobeniusNorm, getPowerOfTwoScale, normalizeByPowerOfTwo } from "./norms";
import { multiplyComplex, transposeTimes } from "./product";
import { complexQr, qr } from "./qr";
import { transformComplex, withWorkspace, type Workspace } from "./workspace";
import * as z from "../base/complex";

const TASK = "the generalised Schur form";

/** A = Q·S·Zᵀ and E = Q·T·Zᵀ with orthogonal Q and Z. T is upper triangular; S has a 2×2 block for each complex pair. */
export interface PencilFactors {
  readonly Q: Matrix;
  readonly Z: Matrix;
  readonly S: Matrix;
  readonly T: Matrix;
}

interface Qz extends PencilFactors {
  /** In diagonal order, the eigenvalues are alpha / beta. An infinite one has a beta of exactly 0. */
  readonly alpha: readonly Complex[];
  readonly beta: Float64Array;
  /** Those ratios: Inf where beta is 0, and NaN where alpha vanishes too, so that the pencil is singular. */
  readonly values: readonly Complex[];
}

export interface QzOptions {
  /** Whether to form Q, and Z. One that is not formed has no rows. */
  readonly left?: boolean;
  readonly right?: boolean;
}

function checkPencil(A: Matrix, E: Matrix): void {
  checkSquare(A, TASK);
  if (E.rows !== A.rows || E.cols !== A.cols) {
    throw new SsmError("shape", `E must be ${formatSize(A)} like A, but it is ${formatSize(E)}`, "E");
  }
  checkFinite(A, TASK);
  checkFinite(E, TASK);
}

/**
 * The generalised real Schur form of A − λE, without balancing.
 * @throws SsmError if `A` and `E` are not square, finite and of equal size, or if the iteration does not converge.
 */
export function qz(A: Matrix, E: Matrix, { left = true, right = true }: QzOptions = {}): Qz {
  checkPencil(A, E);
  const { Q, R } = qr(E);
  const none = new Matrix(0, A.cols);
  const start = { Q: left ? Q : none, Z: right ? Matrix.identity(A.rows) : none, S: transposeTimes(Q, A), T: R };
  return runQzIteration(start, (workspace, ...views) => workspace.kernels.reducePencil(...views));
}

/**
 * The eigenvalues of A − λE, after balancing, as `Qz.values` gives them.
 * @throws SsmError if `A` and `E` are not square, finite and of equal size, or if the iteration does not converge.
 */
export function computeGeneralizedEigenvalues(A: Matrix, E: Matrix): Complex[] {
  checkPencil(A, E);
  const balanced = balancePencil(A, E);
  return [...qz(balanced.A, balanced.E, { left: false, right: false }).values];
}

/** alpha / beta, given what rounding can have left of an alpha of 0. */
function toPencilEigenvalue({ re, im }: Complex, beta: number, roundingLevel: number): Complex {
  if (beta > 0) return complex(re / beta, im / beta);
  return complex(Math.hypot(re, im) <= roundingLevel ? NaN : Infinity);
}

/** Lets `prepare` bring the pencil to Hessenberg-triangular form in the kernels, and iterates from there. */
function runQzIteration(
  { Q, Z, S, T }: PencilFactors,
  prepare: (workspace: Workspace, ...views: [S: View, T: View, Q: View, Z: View]) => void,
): Qz {
  const n = S.rows;
  const [sUnit, tUnit] = [getPowerOfTwoScale(S), getPowerOfTwoScale(T)];
  const roundingLevel = 10 * n * Number.EPSILON * frobeniusNorm(S);
  return withWorkspace((workspace, kernels) => {
    const [s, t, q, z] = [scale(S, 1 / sUnit), scale(T, 1 / tUnit), Q, Z].map((M) => workspace.copyIn(M));
    prepare(workspace, s, t, q, z);
    const parts = [kernels.vector(n), kernels.vector(n), kernels.vector(n)] as const;
    if (!kernels.iterateQz(s, t, q, z, ...parts)) throw createConvergenceError(TASK, S);
    const [re, im, divisors] = parts.map((part) => workspace.copyOutVector(part, n));
    const alpha = Array.from(re, (_, k) => complex(re[k] * sUnit, im[k] * sUnit));
    const beta = divisors.map((divisor) => divisor * tUnit);
    return {
      Q: workspace.copyOut(q),
      Z: workspace.copyOut(z),
      S: scale(workspace.copyOut(s), sUnit),
      T: scale(workspace.copyOut(t), tUnit),
      alpha,
      beta,
      values: alpha.map((top, k) => toPencilEigenvalue(top, beta[k], roundingLevel)),
    };
  });
}

/**
 * The same pencil with the chosen eigenvalues first, so that the first `count` columns of Z span their deflating
 * subspace. A complex pair is judged by its first member. An infinite eigenvalue is offered as Inf.
 */
export function reorderQz(form: Qz, leading: (value: Complex, index: number) => boolean): Qz & { count: number } {
  const chosen = form.values.map((value, index) => Number(leading(value, index)));
  let count = 0;
  const ordered = runQzIteration(form, (workspace, ...views) => {
    count = workspace.kernels.reorderPencil(...views, workspace.copyInVector(chosen));
    if (count < 0) throw new SsmError("numeric", "some eigenvalues of the pencil are too close together to separate");
  });
  return { ...ordered, count };
}

/** A = Q·S·Zᴴ and E = Q·T·Zᴴ with unitary Q and Z, and upper triangular S and T. */
interface Factors {
  readonly Q: ComplexMatrix;
  readonly Z: ComplexMatrix;
  readonly S: ComplexMatrix;
  readonly T: ComplexMatrix;
}

export interface ComplexQz extends Factors {
  /** In diagonal order: Inf for an infinite eigenvalue, and NaN where the pencil is singular. */
  readonly values: z.Complex[];
}

/** A form with a triangular T. The real algorithm does nearly all the work for a real pencil, and much faster. */
function createInitialForm(A: Dense, E: Dense): Factors {
  if (A.kind === "matrix" && E.kind === "matrix") {
    const { Q, Z, S, T } = qz(A, E);
    return { Q: toComplex(Q), Z: toComplex(Z), S: toComplex(S), T: toComplex(T) };
  }
  checkPencil(computeModuli(toComplex(A)), computeModuli(toComplex(E)));
  const { Q, R } = complexQr(toComplex(E));
  return { Q, Z: createComplexIdentity(A.rows), S: multiplyComplex(adjoint(Q), A), T: R };
}

/**
 * The generalised complex Schur form of A − λE, without balancing.
 * @throws SsmError if `A` and `E` are not square, finite and of equal size, or if the iteration does not converge.
 */
export function complexQz(A: Dense, E: Dense): ComplexQz {
  const start = createInitialForm(A, E);
  const [first, second] = [normalizeByPowerOfTwo(start.S), normalizeByPowerOfTwo(start.T)];
  const [upper, lower, Q, Z] = transformComplex(
    [first.scaled, second.scaled, start.Q, start.Z],
    (kernels, ...views) => {
      const [s, t, q, right] = views;
      if (!kernels.iterateComplexQz(s, t, q, right))
        throw createConvergenceError("the generalised Schur form", start.S.re);
    },
  );
  const [S, T] = [scaleByReal(upper, first.unit), scaleByReal(lower, second.unit)];
  const roundingLevel = 10 * S.rows * Number.EPSILON * frobeniusNorm(computeModuli(S));
  const values = getComplexDiagonal(T).map((beta, k) =>
    z.abs(beta) > 0 ? z.divide(S.get(k, k), beta) : toPencilEigenvalue(S.get(k, k), 0, roundingLevel),
  );
  return { Q, Z, S, T, values };
}

/** The λ and x with A·x = λ·E·x, after balancing. */
export function computeGeneralizedEigen(A: Dense, E: Dense): ComplexEigen {
  const [sizeOfA, sizeOfE] = [A, E].map((M) => (M.kind === "complex" ? computeModuli(M) : M));
  checkPencil(sizeOfA, sizeOfE);
  const balanced = balancePencil(sizeOfA, sizeOfE);
  const apply = (M: Dense, real: Matrix): Dense =>
    M.kind === "complex" ? scaleComplex(M, balanced.left, balanced.right) : real;
  const { Z, S, T, values } = complexQz(apply(A, balanced.A), apply(E, balanced.E));
  return { values, vectors: normalizeColumns(multiplyComplex(Z, computeTriangularEigenvectors(S, T)), balanced.right) };
}
