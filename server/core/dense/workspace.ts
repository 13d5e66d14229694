// Copies real and complex matrices into the kernels' memory and back.
import { checkAllocationLimit } from "../base/limits";
import type { ComplexView, Kernels, Vector, View } from "../kernels/exports";
import { withKernels } from "../kernels/instance";
import { getMemoryViews, getViewLayout } from "../kernels/views";
import { checkFinite } from "./argument-checks";
import { ComplexMatrix, Matrix } from "./matrix";

export class Workspace {
  constructor(readonly kernels: Kernels) {}

  /** A copy of A that kernels may overwrite. */
  copyIn(A: Matrix): View {
    const view = this.kernels.matrix(A.rows, A.cols);
    const { start, stride } = getViewLayout(this.kernels, view);
    const { numbers } = getMemoryViews(this.kernels);
    if (stride === A.rows) numbers.set(A.data, start);
    else for (let j = 0; j < A.cols; j++) numbers.set(A.getColumnView(j), start + j * stride);
    return view;
  }

  /** The same for `task`, such as "the Schur form", which has no answer for NaN or Inf. */
  copyInFinite(A: Matrix, task: string): View {
    const view = this.copyIn(A);
    if (!this.kernels.isFiniteMatrix(view)) checkFinite(A, task);
    return view;
  }

  copyInVector(values: ArrayLike<number>): Vector {
    const vector = this.kernels.vector(values.length);
    getMemoryViews(this.kernels).numbers.set(values, vector >>> 3);
    return vector;
  }

  zeros(rows: number, cols: number): View {
    checkAllocationLimit(rows, cols);
    return this.kernels.zeros(rows, cols);
  }

  copyOut(view: View): Matrix {
    const { start, rows, cols, stride } = getViewLayout(this.kernels, view);
    const { numbers } = getMemoryViews(this.kernels);
    if (stride === rows) return new Matrix(rows, cols, numbers.slice(start, start + rows * cols));
    const result = new Matrix(rows, cols);
    for (let j = 0, top = start; j < cols; j++, top += stride)
      result.getColumnView(j).set(numbers.subarray(top, top + rows));
    return result;
  }

  copyOutVector(vector: Vector, length: number): Float64Array {
    return getMemoryViews(this.kernels).numbers.slice(vector >>> 3, (vector >>> 3) + length);
  }
}

/** Views and vectors live until `work` ends. */
export function withWorkspace<T>(work: (workspace: Workspace, kernels: Kernels) => T): T {
  return withKernels((kernels) => work(new Workspace(kernels), kernels));
}

/** What a kernel takes for a factor that is not requested, or for an identity. */
export const OMITTED_FACTOR = ComplexMatrix.zeros(0, 0);

/** Runs a kernel on copies of the matrices, and returns what it made of each. */
export function transformComplex(
  matrices: readonly ComplexMatrix[],
  work: (kernels: Kernels, ...views: ComplexView[]) => void,
): ComplexMatrix[] {
  return withWorkspace((workspace, kernels) => {
    const parts = matrices.map(({ re, im }) => [workspace.copyIn(re), workspace.copyIn(im)]);
    work(kernels, ...parts.map(([re, im]) => kernels.complexView(re, im)));
    return parts.map(([re, im]) => new ComplexMatrix(workspace.copyOut(re), workspace.copyOut(im)));
  });
}
