// Normalised coprime factors, and the gap metrics that are defined by them.
import { toContinuousImage } from "../analysis/bilinear";
import { isStableRealization } from "../analysis/boundary";
import { computePeakGain } from "../analysis/peak-gain";
import { SsmError } from "../base/errors";
import { suppressWarnings } from "../base/execution-context";
import { hstack, vstack } from "../dense/blocks";
import { cholesky } from "../dense/cholesky";
import { minus, plus, shiftDiagonal, symmetrize, negate } from "../dense/entrywise";
import { solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { solveTriangular } from "../dense/triangular";
import { solveRiccati, type RiccatiSolution } from "../matrix-equations/riccati";
import { concatenate, multiply } from "../systems/arithmetic";
import type { LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import { toDualSystem, type Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { formatChannels } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import { synthesizeHinf } from "./hinf";

/** The Riccati solution of the state feedback that minimises the energy of y and u. */
export function solveGraphRiccati({ A, B, C, D, dt }: Realization): RiccatiSolution & { readonly R: Matrix } {
  const [Q, R] = [symmetrize(transposeTimes(C, C)), shiftDiagonal(symmetrize(transposeTimes(D, D)), 1)];
  return { ...solveRiccati({ A, B, Q, R, N: transposeTimes(C, D), discrete: dt > 0 }), R };
}

/** The stable [M; N] with G = NM⁻¹ and MᴴM + NᴴN = I, for a stabilisable and detectable `G`. */
export function computeRightCoprimeFactors(G: Realization): Realization {
  const { A, B, C, D, dt } = G;
  const { X, K, R } = solveGraphRiccati(G);
  const root = cholesky(dt > 0 ? plus(R, symmetrize(transposeTimes(B, times(X, B)))) : R);
  if (!root)
    throw new SsmError("numeric", "the gain is too large for the coprime factors to be normalised; scale the system");
  const weight = solveTriangular(root, Matrix.identity(B.cols), { upper: true });
  return {
    A: minus(A, times(B, K)),
    B: times(B, weight),
    C: vstack(negate(K), minus(C, times(D, K))),
    D: vstack(weight, times(D, weight)),
    dt,
  };
}

/** The stable [M, N] with G = M⁻¹N and MMᴴ + NNᴴ = I, for a stabilisable and detectable `G`. */
export const computeLeftCoprimeFactors = (G: Realization): Realization =>
  toDualSystem(computeRightCoprimeFactors(toDualSystem(G)));

/** A realization of the transfer matrix of `system` that has no hidden non-stable mode. */
export function getStabilizableRealization(system: LinearSystem): Realization {
  const realization = getRealization(system);
  return isStableRealization(realization) ? realization : computeMinimalRealization(realization);
}

/** Whether det(G2ᴴG1) has winding number 0, for the right factors `first` and `second` in continuous time. */
function hasZeroWindingNumber(first: Realization, second: Realization): boolean {
  const dual = toDualSystem(second);
  const conjugate = new StateSpace({ ...dual, A: negate(dual.A), B: negate(dual.B) });
  const { A, B, C, D } = getRealization(multiply(conjugate, new StateSpace(first)));
  const zeros = computeEigenvalues(minus(A, times(B, solve(D, C))));
  return zeros.filter(({ re }) => re > 0).length === second.A.rows;
}

/** inf ‖first − second·Q‖∞ over stable Q (Georgiou, "On the computation of the gap metric", 1988). */
function computeDirectedGap(first: Realization, second: Realization): number {
  const size = first.B.cols;
  const measurement = hstack(Matrix.identity(size), new Matrix(size, size));
  const system = concatenate([[concatenate([[new StateSpace(first), new StateSpace(second)]])], [measurement]]);
  const plant = { system, measurementCount: size, controlCount: size };
  return suppressWarnings(() => synthesizeHinf(plant, { tolerance: 4e-4 })).gamma;
}

/** Distances within this of 0 or 1 need no further test. */
const GAP_RESOLUTION = 1e-7;

/**
 * The gap, to 1e-3, and the ν-gap (Vinnicombe, "Frequency domain uncertainty and the graph topology", 1993).
 * @throws SsmError if the systems differ in size, or one is not rational and proper.
 */
export function computeGapMetrics(G1: LinearSystem, G2: LinearSystem): { gap: number; nuGap: number } {
  if (G1.inputs !== G2.inputs || G1.outputs !== G2.outputs) {
    throw new SsmError("shape", `G1 has ${formatChannels(G1)}, but G2 has ${formatChannels(G2)}`, "G2");
  }
  const systems = [G1, G2].map(getStabilizableRealization);
  // The factors are stable, so the bilinear map exists; it preserves both metrics.
  const [first, second] = systems.map((G) => toContinuousImage(computeRightCoprimeFactors(G)));
  const left = new StateSpace(toContinuousImage(computeLeftCoprimeFactors(systems[1])));
  const [m, p] = [G1.inputs, G1.outputs];
  const exchange = vstack(hstack(new Matrix(p, m), Matrix.identity(p)), negate(Matrix.identity(m, m + p)));
  const { gain } = computePeakGain(getRealization(multiply(multiply(left, exchange), new StateSpace(first))));
  if (gain > 1 - GAP_RESOLUTION || !hasZeroWindingNumber(first, second)) return { gap: 1, nuGap: 1 };
  if (gain < GAP_RESOLUTION) return { gap: gain, nuGap: gain };
  const gap = Math.max(gain, computeDirectedGap(first, second), computeDirectedGap(second, first));
  return { gap: Math.min(1, gap), nuGap: gain };
}
