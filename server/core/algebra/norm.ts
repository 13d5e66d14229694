import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { maxAbs, vectorNorm } from "../dense/norms";
import { sparseTwoNorm } from "../sparse/two-norm";
import { mapEntries } from "./entries";
import { getStoredValues, isEmpty, isVector, toFull, type Numeric } from "./numeric";
import { computeSum, reduceSlices } from "./reductions";
import { ELEMENTARY } from "./scalar-functions";
import { computeDenseSingularValues } from "./subspaces";

/** Up to this many entries, the SVD of a sparse matrix is quick. */
const DENSE_ENTRIES = 500 * 500;

function computePNorm(sizes: Float64Array, p: number): number {
  const largest = maxAbs(sizes);
  if (p === Infinity || largest === 0 || !Number.isFinite(largest)) return largest;
  if (p === 1) return computeSum({ length: sizes.length, re: sizes }).re;
  return p === 2 ? vectorNorm(sizes) : largest * sizes.reduce((sum, size) => sum + (size / largest) ** p, 0) ** (1 / p);
}

/**
 * The p-norm of a vector; of a matrix, the norm that it induces, or Frobenius's.
 * @throws SsmError if `A` is not a vector and `p` is not 1, 2, Inf or "fro".
 */
export function norm(A: Numeric, p: number | "fro"): number {
  if (isEmpty(A)) return 0;
  const moduli = mapEntries(ELEMENTARY.abs, A);
  const sizes = getStoredValues(moduli).re;
  if (p === "fro" || isVector(A)) return computePNorm(sizes, p === "fro" ? 2 : p);
  if (p === 1 || p === Infinity) return maxAbs(getStoredValues(reduceSlices(moduli, p === 1 ? 1 : 2, computeSum)).re);
  if (p !== 2)
    throw new SsmError(
      "argument",
      `the norm of a matrix needs p to be 1, 2, Inf or "fro", not ${formatNumber(p)}`,
      "p",
    );
  const largest = maxAbs(sizes);
  if (largest === 0 || !Number.isFinite(largest)) return largest;
  if (A.kind === "sparse" && A.rows * A.cols > DENSE_ENTRIES) {
    // The 2-norm lies between the largest entry and √(‖A‖₁·‖A‖∞), which settles it for a diagonal matrix.
    return norm(A, 1) === largest && norm(A, Infinity) === largest ? largest : sparseTwoNorm(A);
  }
  return computeDenseSingularValues(toFull(A))[0];
}
