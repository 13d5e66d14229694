// Glover and Doyle, "State-space formulae for all stabilizing controllers that satisfy an H∞-norm bound and relations
// to risk sensitivity" (1988): the existence test and the central controller, for a continuous plant with D22 = 0.
import { abs } from "../base/complex";
import { lazy } from "../base/memo";
import { blockDiagonal, getBlock, getColumnRange, getRowRange, hstack } from "../dense/blocks";
import { cholesky } from "../dense/cholesky";
import {
  invertEntries,
  minus,
  negate,
  plus,
  scale,
  scaleColumns,
  shiftDiagonal,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { lu, solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { computeSingularValues, svd } from "../dense/svd";
import { solveIndefiniteRiccati } from "../matrix-equations/indefinite-riccati";
import { listCandidateScalings, type DiagonalScaling, type RiccatiProblem } from "../matrix-equations/riccati-problem";
import type { Realization } from "../systems/realization";
import { toDualPlant, type PlantBlocks } from "./plant";
import { computeControlPenalty, type SingularSides } from "./regularization";
import { changeLoopBasis, type TransformedPlant } from "./transformations";

/** The solution of the full-information problem at one level γ. */
interface FullInformationSolution {
  readonly X: Matrix;
  /** The worst disturbance is w = F1·x. */
  readonly F1: Matrix;
  /** The optimal control against it is u = F2·x. */
  readonly F2: Matrix;
}

export interface LevelSolution {
  /** √ρ(XY). The level γ is feasible if it exceeds this, which does not increase with γ. */
  readonly coupling: number;
  /** The central controller. It is valid only at a feasible level. */
  createController(): Realization;
}

export interface HinfConditions {
  /** The bound on γ from the part of D11 that no controller changes. */
  readonly feedthroughBound: number;
  /** Whether the Riccati equation of one side has a stabilising positive semidefinite solution at `gamma`. */
  isSolvable(side: keyof SingularSides, gamma: number): boolean;
  /** Undefined if a Riccati equation has no stabilising positive semidefinite solution at `gamma`, which may be Inf. */
  solveLevel(gamma: number): LevelSolution | undefined;
}

const computeNorm = (M: Matrix): number => (M.data.length > 0 ? computeSingularValues(M)[0] : 0);

/** An orthogonal `rotation` and an invertible `scaling` with rotation·D·scaling = [0; I], for D of full column rank. */
function normalizeFeedthrough(D: Matrix): { rotation: Matrix; scaling: Matrix } {
  const { U, values, V } = svd(D, { full: true });
  return {
    rotation: transpose(hstack(getColumnRange(U, D.cols), getColumnRange(U, 0, D.cols))),
    scaling: scaleColumns(V, invertEntries(values)),
  };
}

/** The equivalent plant with D12 = [0; I] and D21 = [0, I]. */
function normalizePlant(original: PlantBlocks): TransformedPlant {
  const [control, estimation] = [original.D12, transpose(original.D21)].map(normalizeFeedthrough);
  const { blocks, restoreController } = changeLoopBasis(original, transpose(estimation.scaling), control.scaling);
  return {
    blocks: {
      ...blocks,
      B1: timesTranspose(blocks.B1, estimation.rotation),
      C1: times(control.rotation, blocks.C1),
      D11: timesTranspose(times(control.rotation, blocks.D11), estimation.rotation),
      D12: times(control.rotation, blocks.D12),
      D21: timesTranspose(blocks.D21, estimation.rotation),
    },
    restoreController,
  };
}

/** The scaling of an equation is rounded to powers of two, so it is reused for levels within this many octaves. */
const MAX_SCALING_OCTAVES = 0.5;

/**
 * The solver of the X equation of a normalised plant. The rows of z that u cancels are eliminated first, so that the
 * constant term is exactly 0 when D12 is square.
 *
 * @param typicalLevel A finite γ above the bound from D11, whose scaling is used at γ = ∞.
 */
function createFullInformationSolver(
  { A, B1, B2, C1, D11 }: PlantBlocks,
  isIllConditioned: boolean,
  typicalLevel: number,
): (gamma: number) => FullInformationSolution | undefined {
  const split = C1.rows - B2.cols;
  const [freeC, cancelledC] = [getRowRange(C1, 0, split), getRowRange(C1, split)];
  const [freeD, cancelledD] = [getRowRange(D11, 0, split), getRowRange(D11, split)];
  const [shiftedA, shiftedB] = [minus(A, times(B2, cancelledC)), minus(B1, times(B2, cancelledD))];
  const Q = symmetrize(transposeTimes(freeC, freeC));
  const createProblem = (gamma: number): RiccatiProblem => {
    const D = scale(freeD, 1 / gamma);
    return {
      A: shiftedA,
      B: hstack(scale(shiftedB, 1 / gamma), B2),
      Q,
      R: blockDiagonal(shiftDiagonal(symmetrize(transposeTimes(D, D)), -1), Matrix.identity(B2.cols)),
      N: hstack(transposeTimes(freeC, D), new Matrix(A.rows, B2.cols)),
      discrete: false,
    };
  };
  let cached: { readonly gamma: number; readonly scaling: DiagonalScaling } | undefined;
  const getScaling = (gamma: number): DiagonalScaling => {
    if (!cached || Math.abs(Math.log2(gamma / cached.gamma)) > MAX_SCALING_OCTAVES)
      cached = { gamma, scaling: listCandidateScalings(createProblem(gamma))[0] };
    return cached.scaling;
  };
  // At γ = ∞ the states of the weights are coupled one way. Balancing then raises G to the size of their poles, and
  // its rounding error hides the small eigenvalues of an integrator. So the scaling of a finite level is tried first.
  const getLimitSolution = lazy(() => {
    const problem = createProblem(Infinity);
    const X = solveIndefiniteRiccati(problem, isIllConditioned, () => getScaling(typicalLevel));
    return { X: X ?? solveIndefiniteRiccati(problem, isIllConditioned) };
  });
  return (gamma) => {
    const problem = createProblem(gamma);
    const X =
      gamma === Infinity
        ? getLimitSolution().X
        : solveIndefiniteRiccati(problem, isIllConditioned, () => getScaling(gamma));
    if (!X) return undefined;
    const gain = transposeTimes(B2, X);
    // X ≥ 0 exactly if its control alone stabilises. Unlike the eigenvalues of a singular X, that needs no tolerance.
    if (!cholesky(X) && computeEigenvalues(minus(shiftedA, times(B2, gain))).some(({ re }) => re >= 0))
      return undefined;
    const { B, R, N } = problem;
    const F1 = scale(getRowRange(solve(R, transpose(plus(times(X, B), N))), 0, B1.cols), -1 / gamma);
    return { X, F1, F2: negate(plus(plus(cancelledC, times(cancelledD, F1)), gain)) };
  };
}

function createCentralController(
  { A, B1, B2, C2, D11 }: PlantBlocks,
  { X, F1, F2 }: FullInformationSolution,
  dual: FullInformationSolution,
  gamma: number,
): Realization {
  const [row, col] = [D11.rows - B2.cols, D11.cols - C2.rows];
  const [D1111, D1112] = [getBlock(D11, 0, row, 0, col), getBlock(D11, 0, row, col, D11.cols)];
  const [D1121, D1122] = [getBlock(D11, row, D11.rows, 0, col), getBlock(D11, row, D11.rows, col, D11.cols)];
  const completion = solve(shiftDiagonal(timesTranspose(D1111, D1111), -(gamma ** 2)), D1112);
  const D = minus(times(D1121, transposeTimes(D1111, completion)), D1122);
  const measured = plus(C2, getRowRange(F1, col));
  const actuated = plus(B2, transpose(getRowRange(dual.F1, row)));
  const coupling = lu(shiftDiagonal(scale(times(dual.X, X), -(gamma ** -2)), 1));
  const B = coupling.solve(minus(times(actuated, D), transpose(dual.F2)));
  return {
    A: minus(plus(A, plus(times(B1, F1), times(B2, F2))), times(B, measured)),
    B,
    C: minus(F2, times(D, measured)),
    D,
    dt: 0,
  };
}

/** The spectral radius of X·Y. */
export const computeProductRadius = (X: Matrix, Y: Matrix): number =>
  Math.max(0, ...computeEigenvalues(times(X, Y)).map(abs));

/** Below this relative singular value of D12 or D21, its Riccati equation is solved by the extended pencil. */
const MIN_HAMILTONIAN_PENALTY = 1e-3;

/** @param original A scaled continuous plant with D22 = 0, D12 of full column rank and D21 of full row rank. */
export function createHinfConditions(original: PlantBlocks, referenceGain: number): HinfConditions {
  const { blocks, restoreController } = normalizePlant(original);
  const { B2, C2, D11 } = blocks;
  const isIllConditioned = (plant: PlantBlocks): boolean =>
    computeControlPenalty(plant, referenceGain) < MIN_HAMILTONIAN_PENALTY;
  const feedthroughBound = Math.max(
    computeNorm(getRowRange(D11, 0, D11.rows - B2.cols)),
    computeNorm(getColumnRange(D11, 0, D11.cols - C2.rows)),
  );
  const typicalLevel = Math.max(referenceGain, 2 * feedthroughBound);
  const solveControl = createFullInformationSolver(blocks, isIllConditioned(original), typicalLevel);
  const solveEstimation = createFullInformationSolver(
    toDualPlant(blocks),
    isIllConditioned(toDualPlant(original)),
    typicalLevel,
  );
  const solvers = [solveControl, solveEstimation];
  // The equation that failed last is solved first, since it is likely to fail again.
  let firstIndex = 0;
  return {
    feedthroughBound,
    isSolvable: (side, gamma) =>
      gamma > feedthroughBound && (side === "control" ? solveControl : solveEstimation)(gamma) !== undefined,
    solveLevel(gamma) {
      if (!(gamma > feedthroughBound * (1 + 1e-12))) return undefined;
      const first = solvers[firstIndex](gamma);
      const second = first && solvers[1 - firstIndex](gamma);
      if (first && !second) firstIndex = 1 - firstIndex;
      if (!first || !second) return undefined;
      const [control, estimation] = firstIndex === 0 ? [first, second] : [second, first];
      return {
        coupling: Math.sqrt(computeProductRadius(control.X, estimation.X)),
        createController: () => restoreController(createCentralController(blocks, control, estimation, gamma)),
      };
    },
  };
}
