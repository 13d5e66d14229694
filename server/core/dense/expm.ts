// The matrix exponential. kernels/assembly/exponential.ts describes the method.
import { SsmError } from "../base/errors";
import { checkFiniteComplex, checkSquare } from "./argument-checks";
import { getBlock, toRealBlockForm } from "./blocks";
import { ComplexMatrix, type Matrix } from "./matrix";
import { withWorkspace } from "./workspace";

const TASK = "the matrix exponential";

/**
 * The matrix exponential; a `numeric` error if it overflows.
 * @param scaling Powers of two. It works on diag(scaling)⁻¹·A·diag(scaling), whose norm the rounding errors follow.
 *   By default it balances A.
 */
export function expm(A: Matrix, scaling?: Float64Array): Matrix {
  checkSquare(A, TASK);
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    if (scaling) kernels.applySimilarity(a, workspace.copyInVector(scaling), false);
    kernels.exponentiate(a, !scaling);
    if (scaling) kernels.applySimilarity(a, workspace.copyInVector(scaling), true);
    if (kernels.isFiniteMatrix(a)) return workspace.copyOut(a);
    throw new SsmError("numeric", `${TASK} overflows: its entries grow past 1e308`);
  });
}

/** exp(A) − I for a square, finite A. It keeps the digits of entries far below 1, and is not finite after an overflow. */
export function expm1(A: Matrix): Matrix {
  return withWorkspace((workspace, kernels) => {
    const a = workspace.copyInFinite(A, TASK);
    kernels.exponentiateMinusIdentity(a);
    return workspace.copyOut(a);
  });
}

/** Real matrices of the form [re −im; im re] add and multiply as complex ones do, so their exponentials agree too. */
export function complexExpm(A: ComplexMatrix): ComplexMatrix {
  checkSquare(A.re, TASK);
  checkFiniteComplex(A, TASK);
  const n = A.rows;
  const real = expm(toRealBlockForm(A));
  return new ComplexMatrix(getBlock(real, 0, n, 0, n), getBlock(real, n, 2 * n, 0, n));
}
