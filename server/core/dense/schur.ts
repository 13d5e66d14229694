// The real Schur form: computation, reordering and eigenvectors.
import { complex, type Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import type { View } from "../kernels/exports";
import { getMemoryViews } from "../kernels/views";
import { checkFinite, checkSquare, createConvergenceError } from "./argument-checks";
import { findIrreducibleBlocks, getPrincipalSubmatrix } from "./balance";
import { getRowRange, selectColumns, selectRows } from "./blocks";
import { antiTranspose } from "./entrywise";
import { ComplexMatrix, type Matrix } from "./matrix";
import { vectorNorm } from "./norms";
import { times } from "./product";
import { withWorkspace, type Workspace } from "./workspace";

/** A = U·T·Uᵀ */
export interface Schur {
  readonly U: Matrix;
  /** Upper triangular, but for a block [a b; c a] with b·c < 0 for each pair of eigenvalues a ± i·√(−b·c). */
  readonly T: Matrix;
  /** In the order of the diagonal; of a pair, the one with the positive imaginary part comes first. */
  readonly values: Complex[];
}

/** The eigenvalues of an n×n Schur form in the workspace. */
export function copyOutEigenvalues(workspace: Workspace, t: View, n: number): Complex[] {
  const [re, im] = [workspace.kernels.vector(n), workspace.kernels.vector(n)];
  workspace.kernels.readEigenvalues(t, re, im);
  const { numbers } = getMemoryViews(workspace.kernels);
  const values: Complex[] = [];
  for (let k = 0; k < n; k++) values.push(complex(numbers[(re >>> 3) + k], numbers[(im >>> 3) + k]));
  return values;
}

/** Overwrites `t`, a copy of A, with its Schur form, or only the diagonal blocks of that. `u` may have no rows. */
function reduce({ kernels }: Workspace, A: Matrix, t: View, u: View, needsTriangle = true): void {
  const scaleFactor = kernels.normalize(t);
  kernels.reduceToHessenberg(t, u);
  if (!kernels.hessenbergToSchur(t, u, needsTriangle)) throw createConvergenceError("the eigenvalue iteration", A);
  kernels.scaleMatrix(scaleFactor, t);
}

/**
 * The real Schur form. A is not scaled, so U is orthogonal. It is permuted to block triangular form, which the
 * iteration keeps: the parts of a cascade then do not disturb each other's eigenvalues, even where these coincide.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function schur(A: Matrix): Schur {
  checkSquare(A, "the Schur form");
  checkFinite(A, "the Schur form");
  const order = findIrreducibleBlocks(A).flat();
  const permuted = getPrincipalSubmatrix(A, order);
  const form = withWorkspace((workspace) => {
    const t = workspace.copyIn(permuted);
    const u = workspace.zeros(A.rows, A.rows);
    reduce(workspace, A, t, u);
    return { U: workspace.copyOut(u), T: workspace.copyOut(t), values: copyOutEigenvalues(workspace, t, A.rows) };
  });
  if (permuted === A) return form;
  const indices = new Int32Array(A.rows);
  order.forEach((index, k) => (indices[index] = k));
  return { ...form, U: selectRows(form.U, indices) };
}

function computeIrreducibleEigenvalues(A: Matrix): Complex[] {
  if (A.rows === 1) return [complex(A.data[0])];
  return withWorkspace((workspace, kernels) => {
    const t = workspace.copyIn(A);
    kernels.balance(t, kernels.vector(A.rows));
    reduce(workspace, A, t, kernels.matrix(0, A.rows), false);
    return copyOutEigenvalues(workspace, t, A.rows);
  });
}

/**
 * In no particular order, but with each pair together. Each irreducible block is balanced and solved alone.
 * @throws SsmError if `A` is not square or not finite, or if the iteration does not converge.
 */
export function computeEigenvalues(A: Matrix): Complex[] {
  checkSquare(A, "finding eigenvalues");
  checkFinite(A, "finding eigenvalues");
  return findIrreducibleBlocks(A).flatMap((indices) =>
    computeIrreducibleEigenvalues(getPrincipalSubmatrix(A, indices)),
  );
}

/**
 * The `values` of `schur(A)` for an irreducible A, and the largest of their relative condition numbers κ·‖A‖/|λ| in the
 * Frobenius norm. It forms no Schur vectors.
 * @param form The Schur form of A, if that is known. It does not change the result.
 * @returns undefined if an eigenvalue is repeated or exceeds `maxCondition`.
 */
export function findWellConditionedEigenvalues(
  A: Matrix,
  maxCondition: number,
  form?: Schur,
): { values: Complex[]; condition: number } | undefined {
  return withWorkspace((workspace, kernels) => {
    const t = workspace.copyInFinite(form?.T ?? A, "the Schur form");
    if (!form) reduce(workspace, A, t, kernels.matrix(0, A.rows));
    const condition = kernels.computeWorstCondition(t, maxCondition);
    if (condition === Infinity) return undefined;
    return { values: form?.values ?? copyOutEigenvalues(workspace, t, A.rows), condition };
  });
}

/** The Schur form of Aᵀ from that of A. */
export function transposeSchur({ U, T, values }: Schur): Schur {
  const reversed = values.map((_, k) => values.length - 1 - k);
  return {
    U: selectColumns(U, reversed),
    T: antiTranspose(T),
    values: reversed.map((k) => values[k + Math.sign(values[k].im)]),
  };
}

type EigenvalueSelector = (value: Complex, index: number) => boolean;

/**
 * The Schur form with the `count` eigenvalues that are `leading` first, each group in its old order. The first `count`
 * columns of U then span their invariant subspace. A pair leads if either of its members does.
 * @throws SsmError if eigenvalues of the two groups are too close to exchange.
 */
export function reorderSchur({ U, T, values }: Schur, leading: EigenvalueSelector): Schur & { readonly count: number } {
  const chosen = selectConjugatePairs(values, leading);
  if (chosen.every((flag, k) => k === 0 || flag <= chosen[k - 1])) {
    return { U, T, values, count: chosen.lastIndexOf(1) + 1 };
  }
  return withWorkspace((workspace) => {
    const { t, u, count } = reorder(workspace, { U, T, values }, chosen);
    return {
      U: workspace.copyOut(u),
      T: workspace.copyOut(t),
      values: copyOutEigenvalues(workspace, t, T.rows),
      count,
    };
  });
}

/** Of the form so reordered, only the columns of U and the diagonal block of T at one end: what leads, or the rest. */
export function reorderSchurPartially(
  schur: Schur,
  leading: EigenvalueSelector,
  end: "leading" | "trailing",
): Pick<Schur, "U" | "T"> {
  return withWorkspace((workspace, kernels) => {
    const { t, u, count } = reorder(workspace, schur, selectConjugatePairs(schur.values, leading));
    const [from, to] = end === "leading" ? [0, count] : [count, schur.T.rows];
    const [U, T] = [u, t].map((view) => workspace.copyOut(kernels.columnsView(view, from, to)));
    return { U, T: getRowRange(T, from, to) };
  });
}

function selectConjugatePairs(values: readonly Complex[], leading: EigenvalueSelector): number[] {
  const selected = values.map((value, k) => leading(value, k));
  return values.map(({ im }, k) => Number(selected[k] || selected[k + Math.sign(im)]));
}

function reorder(workspace: Workspace, { U, T }: Schur, chosen: number[]): { t: View; u: View; count: number } {
  const { kernels } = workspace;
  const [t, u] = [workspace.copyIn(T), workspace.copyIn(U)];
  const scaleFactor = kernels.normalize(t);
  const count = kernels.reorderSchur(t, u, workspace.copyInVector(chosen));
  if (count < 0) {
    throw new SsmError(
      "numeric",
      "the eigenvalues cannot be split there: some on either side are too close to separate",
    );
  }
  kernels.scaleMatrix(scaleFactor, t);
  return { t, u, count };
}

/** Scales re + i·im to length 1, with its largest entry real and positive. */
function normalize(re: Float64Array, im: Float64Array): void {
  const length = Math.hypot(vectorNorm(re), vectorNorm(im));
  let [at, largest] = [0, 0];
  for (let k = 0; k < re.length; k++) {
    const square = (re[k] /= length) ** 2 + (im[k] /= length) ** 2;
    if (square > largest) [at, largest] = [k, square];
  }
  const [cos, sin] = [re[at] / Math.sqrt(largest), im[at] / Math.sqrt(largest)];
  for (let k = 0; k < re.length; k++) {
    const real = cos * re[k] + sin * im[k];
    im[k] = k === at ? 0 : cos * im[k] - sin * re[k] + 0; // adding 0 turns −0 into 0
    re[k] = real;
  }
}

function computeRightEigenvectors({ U, T, values }: Schur): ComplexMatrix {
  const parts = withWorkspace((workspace, kernels) => {
    const [t, x] = [workspace.copyIn(T), workspace.zeros(T.rows, T.rows)];
    kernels.normalize(t);
    kernels.computeTriangularEigenvectors(t, x);
    return workspace.copyOut(x);
  });
  const vectors = new ComplexMatrix(times(U, parts));
  values.forEach((value, k) => {
    if (value.im < 0) return;
    const [re, im] = [vectors.re.getColumnView(k), vectors.im.getColumnView(k)];
    if (value.im > 0) im.set(vectors.re.getColumnView(k + 1));
    normalize(re, im);
    if (value.im === 0) return;
    vectors.re.getColumnView(k + 1).set(re);
    const conjugate = vectors.im.getColumnView(k + 1);
    for (let i = 0; i < im.length; i++) conjugate[i] = 0 - im[i];
  });
  return vectors;
}

/**
 * The eigenvectors of A = U·T·Uᵀ: column k has A·x = λ·x, or xᴴ·A = λ·xᴴ on the left, for λ = `values[k]`. Each has
 * length 1 and its largest entry positive. Those of a defective eigenvalue are parallel to rounding.
 */
export function computeSchurEigenvectors(schur: Schur, side: "left" | "right"): ComplexMatrix {
  if (side === "right") return computeRightEigenvectors(schur);
  // Reversing the order also exchanges each vector with its conjugate, as is needed.
  const { re, im, cols } = computeRightEigenvectors(transposeSchur(schur));
  const reversed = schur.values.map((_, k) => cols - 1 - k);
  return new ComplexMatrix(selectColumns(re, reversed), selectColumns(im, reversed));
}
