// Direct methods for a Riccati equation: X = VU⁻¹ from the stable subspace [U; V], or doubling.
import type { Complex } from "../base/complex";
import { fromBlocks, getBlock, getColumnRange, vstack } from "../dense/blocks";
import { isZeroMatrix, negate, symmetrize, transpose } from "../dense/entrywise";
import { lu, solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { oneNorm, vectorNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { qz, reorderQz } from "../dense/qz";
import { reorderSchur, schur } from "../dense/schur";
import { withWorkspace } from "../dense/workspace";
import { toHamiltonian, toHamiltonianMatrix, type RiccatiProblem } from "./riccati-problem";

export interface SubspaceSolution {
  readonly X: Matrix;
  /** About the smallest singular value of U. Near rounding level, the subspace may have no X at all. */
  estimateMinSingularValue(): number;
}

/** Tests all 2n eigenvalues before they are reordered. If it fails, there is no solution. */
type SpectrumTest = (values: readonly Complex[]) => boolean;

/** By the ordered Schur form of the Hamiltonian (Laub, 1979). Continuous time, with a well-conditioned R. */
export function solveByHamiltonian(problem: RiccatiProblem, isAccepted?: SpectrumTest): SubspaceSolution | undefined {
  const form = schur(toHamiltonianMatrix(toHamiltonian(problem)));
  if (isAccepted?.(form.values) === false) return undefined;
  const { U, count } = reorderSchur(form, (value) => value.re < 0);
  return extractGraphSolution(U, count);
}

/** By the ordered QZ form of the extended pencil, which inverts neither A nor R (Van Dooren, 1981). */
export function solveByPencil(problem: RiccatiProblem, isAccepted?: SpectrumTest): SubspaceSolution | undefined {
  const form = qz(...createExtendedPencil(problem), { left: false });
  if (isAccepted?.(form.values) === false) return undefined;
  const { Z, count } = reorderQz(form, ({ re, im }) =>
    problem.discrete ? Math.hypot(re, im) < 1 : re < 0 && Number.isFinite(re),
  );
  return extractGraphSolution(Z, count);
}

/** The optimality conditions in state, costate and input, with the input removed by an orthogonal projection. */
function createExtendedPencil({ A, B, Q, R, N, discrete }: RiccatiProblem): [Matrix, Matrix] {
  const [n, m] = [B.rows, B.cols];
  const [I, O, none] = [Matrix.identity(n), new Matrix(n, n), new Matrix(m, n)];
  const [At, Bt] = [transpose(A), transpose(B)];
  const left = fromBlocks([
    [A, O],
    [negate(Q), discrete ? I : negate(At)],
    [transpose(N), discrete ? none : Bt],
  ]);
  const right = fromBlocks([
    [I, O],
    [O, discrete ? At : I],
    [none, discrete ? negate(Bt) : none],
  ]);
  const complement = getColumnRange(qr(vstack(B, negate(N), R), { full: true }).Q, m);
  return [transposeTimes(complement, left), transposeTimes(complement, right)];
}

function extractGraphSolution(basis: Matrix, stableCount: number): SubspaceSolution | undefined {
  const n = basis.rows / 2;
  if (stableCount !== n) return undefined;
  const U = getBlock(basis, 0, n, 0, n);
  const factors = lu(U);
  if (factors.singular) return undefined;
  const X = symmetrize(factors.solveTransposed(transpose(getBlock(basis, n, 2 * n, 0, n))));
  return { X, estimateMinSingularValue: () => factors.reciprocalCondition() * oneNorm(U) };
}

/** Enough for a closed-loop pole within 1e-6 of the unit circle, or with a damping ratio of about that. */
const MAX_DOUBLINGS = 25;

/**
 * By doubling, which kernels/assembly/doubling.ts describes. It gives up where the optimal transition matrix does not
 * vanish, as when Q leaves an unstable mode out. It is not backward stable. R must be invertible.
 */
export function solveByDoubling(problem: RiccatiProblem, maxDoublings = MAX_DOUBLINGS): SubspaceSolution | undefined {
  const { B, R, N, discrete } = problem;
  const W = symmetrize(solve(R, Matrix.identity(R.rows)));
  const { A, Q } = isZeroMatrix(N) ? problem : toHamiltonian(problem);
  const shift = discrete ? 0 : estimateTypicalRate(A, times(B, W), times(Q, B));
  return withWorkspace((workspace, kernels) => {
    const [a, b, w, q] = [A, B, W, Q].map((M) => workspace.copyIn(M));
    if (!kernels.solveRiccatiByDoubling(a, b, w, q, shift, maxDoublings)) return undefined;
    const X = workspace.copyOut(q);
    return { X, estimateMinSingularValue: () => 1 / (1 + oneNorm(X)) };
  });
}

/**
 * About the geometric mean of the moduli of the Hamiltonian's eigenvalues, from the diagonal of its square. The product
 * of G and Q is BW·QBᵀ.
 */
function estimateTypicalRate(A: Matrix, BW: Matrix, QB: Matrix): number {
  let [logSum, count] = [0, 0];
  for (let state = 0; state < A.rows; state++) {
    let feedback = 0;
    for (let input = 0; input < BW.cols; input++) feedback += BW.get(state, input) * QB.get(state, input);
    const rate = Math.hypot(vectorNorm(A.getColumnView(state)), Math.sqrt(Math.abs(feedback)));
    if (rate > 0) [logSum, count] = [logSum + Math.log(rate), count + 1];
  }
  // The factor keeps the shift off the eigenvalues of a diagonal A.
  return 1.1 * Math.exp(logSum / (count || 1));
}
