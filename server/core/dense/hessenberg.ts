// The Hessenberg form, and the frequency response of a system in that form.
import { hypot, type Complex } from "../base/complex";
import { checkSquare } from "./argument-checks";
import { antiTranspose } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import { withWorkspace } from "./workspace";

const TASK = "the Hessenberg form";

export interface Hessenberg {
  /** Orthogonal, with the first column of the identity. */
  readonly Q: Matrix;
  readonly H: Matrix;
}

/**
 * A = Q·H·Qᵀ, where H is zero below its subdiagonal.
 * @throws SsmError if `A` is not square or not finite.
 */
export function hessenberg(A: Matrix): Hessenberg {
  checkSquare(A, TASK);
  return withWorkspace((workspace, kernels) => {
    const h = workspace.copyInFinite(A, TASK);
    const q = workspace.zeros(A.rows, A.rows);
    kernels.reduceToHessenberg(h, q);
    return { Q: workspace.copyOut(q), H: workspace.copyOut(h) };
  });
}

/** The entries below the diagonal of that H, at half the cost. */
export function computeHessenbergSubdiagonal(A: Matrix): Float64Array {
  return withWorkspace((workspace, kernels) => {
    const h = workspace.copyInFinite(A, TASK);
    return workspace.copyOutVector(kernels.findSubdiagonal(h), A.rows - 1);
  });
}

const RESPONSE_TASK = "a frequency response";
/** Each input costs one solve a point, so with fewer outputs it can pay to work on the transposed system. */
const SOLVES_PER_TRANSPOSE = 8;

/**
 * C·(p·I − H)⁻¹·B at each point p, in O(n²) for each point and input. H is upper Hessenberg or a Schur form; zeros
 * above a band or a block diagonal cost nothing. At an exact eigenvalue every entry is Infinity, even one that the
 * mode does not reach. At an infinite point the result is 0.
 */
export function evaluateHessenbergResponse(
  H: Matrix,
  B: Matrix,
  C: Matrix,
  points: readonly Complex[],
): ComplexMatrix[] {
  if ((B.cols - C.rows) * points.length > SOLVES_PER_TRANSPOSE) {
    const dual = evaluateHessenbergResponse(antiTranspose(H), antiTranspose(C), antiTranspose(B), points);
    return dual.map(({ re, im }) => new ComplexMatrix(antiTranspose(re), antiTranspose(im)));
  }
  const [re, im] = withWorkspace((workspace, kernels) => {
    const size = C.rows * B.cols;
    const parts = [workspace.zeros(size, points.length), workspace.zeros(size, points.length)] as const;
    kernels.evaluateShiftedResponse(
      workspace.copyInFinite(H, RESPONSE_TASK),
      workspace.copyInFinite(B, RESPONSE_TASK),
      workspace.copyInFinite(C, RESPONSE_TASK),
      workspace.copyInVector(points.map((point) => point.re)),
      workspace.copyInVector(points.map((point) => point.im)),
      ...parts,
    );
    return parts.map((part) => workspace.copyOut(part));
  });
  const at = (part: Matrix, k: number): Matrix => new Matrix(C.rows, B.cols, part.getColumnView(k));
  return points.map((point, k) =>
    hypot(point.re, point.im) === Infinity
      ? ComplexMatrix.zeros(C.rows, B.cols)
      : new ComplexMatrix(at(re, k), at(im, k)),
  );
}
