// The Karhunen–Loève modes of a random field, from its covariance at quadrature points (Nyström's method).
import { SsmError } from "../base/errors";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { selectColumns } from "../dense/blocks";
import { getDiagonal, minus, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";

export interface FieldModes {
  /** The columns √λₖ·φₖ. */
  readonly factor: Matrix;
  readonly values: readonly number[];
  /** Orthonormal in the weights. */
  readonly modes: Matrix;
  readonly captured: number;
}

/** Asymmetry and negative eigenvalues up to this fraction are taken for rounding in the data. */
const ROUNDING_TOLERANCE = 1e-8;

function checkArguments(C: Matrix, weights: readonly number[], terms: number): void {
  const n = C.rows;
  if (C.cols !== n) throw new SsmError("shape", `a covariance matrix is square, but C is ${formatSize(C)}`, "C");
  if (weights.length !== n && weights.length !== 1)
    throw new SsmError("shape", `C has ${formatCount(n, "point")}, but there are ${weights.length} weights`, "weights");
  if (terms > n) throw new SsmError("argument", `C has only ${formatCount(n, "mode")}, but terms is ${terms}`, "terms");
  if (maxAbs(minus(C, transpose(C)).data) > ROUNDING_TOLERANCE * maxAbs(C.data))
    throw new SsmError("argument", "a covariance matrix is symmetric, but C is not", "C");
}

function getModeSign(mode: Float64Array): number {
  const floor = 1e-6 * maxAbs(mode);
  return Math.sign(mode.find((entry) => Math.abs(entry) > floor) ?? 1);
}

/**
 * The first `terms` modes of the covariance `C`, by decreasing eigenvalue.
 * @param weights Positive; a single one serves every point.
 * @throws SsmError if `C` is not symmetric positive semidefinite, or the sizes do not match.
 */
export function karhunenLoeve(C: Matrix, weights: readonly number[], terms: number): FieldModes {
  checkArguments(C, weights, terms);
  const roots = Array.from({ length: C.rows }, (_, k) => Math.sqrt(weights[k % weights.length]));
  const weighted = scaleColumns(scaleRows(C, roots), roots);
  const { values: eigenvalues, vectors } = computeSymmetricEigen(weighted);
  const descending = [...eigenvalues.keys()].sort((a, b) => eigenvalues[b] - eigenvalues[a]);
  const minEigenvalue = eigenvalues[descending[C.rows - 1]];
  if (minEigenvalue < -ROUNDING_TOLERANCE * maxAbs(eigenvalues)) {
    const problem = `a covariance has no negative eigenvalue, but the weighted C has ${formatNumber(minEigenvalue)}`;
    throw new SsmError("argument", problem, "C");
  }
  const kept = descending.slice(0, terms);
  const values = kept.map((k) => Math.max(eigenvalues[k], 0));
  const unsigned = scaleRows(
    selectColumns(vectors, kept),
    roots.map((root) => 1 / root),
  );
  const modes = scaleColumns(
    unsigned,
    kept.map((_, k) => getModeSign(unsigned.getColumnView(k))),
  );
  const variance = getDiagonal(weighted).reduce((sum, entry) => sum + entry, 0);
  const captured = variance > 0 ? Math.min(1, values.reduce((sum, value) => sum + value, 0) / variance) : 1;
  return { factor: scaleColumns(modes, values.map(Math.sqrt)), values, modes, captured };
}
