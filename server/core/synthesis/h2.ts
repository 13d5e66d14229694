// H2 synthesis (Zhou, Doyle and Glover, "Robust and Optimal Control", chapters 14 and 21).
import { computePseudoInverse } from "../algebra/subspaces";
import { computeRealizationH2Norm } from "../analysis/norms";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { minus, negate, plus, symmetrize, transpose } from "../dense/entrywise";
import { solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { solveRiccati, type RiccatiSolution } from "../matrix-equations/riccati";
import type { Realization } from "../systems/realization";
import {
  createIllConditionedPlantError,
  getCheckedBlocks,
  toDualPlant,
  verifyController,
  type GeneralizedPlant,
  type PlantBlocks,
} from "./plant";
import {
  BOTH_SIDES,
  minimizeRegularization,
  NEGLIGIBLE_NORM,
  NO_REGULARIZATION,
  regularizePlant,
  warnIfNotConverged,
  type Regularization,
  type RegularizedDesign,
} from "./regularization";
import { scalePlant } from "./transformations";

/** The search for ε ends when a decade improves the norm by less than this fraction. */
const REGULARIZATION_TOLERANCE = 2e-3;

function solveStateFeedback({ A, B2, C1, D12, dt }: PlantBlocks): RiccatiSolution {
  const [Q, R] = [C1, D12].map((M) => symmetrize(transposeTimes(M, M)));
  return solveRiccati({ A, B: B2, Q, R, N: transposeTimes(C1, D12), discrete: dt > 0 });
}

/** The pseudo-inverse of a real matrix is real. */
const invertReal = (M: Matrix): Matrix => computePseudoInverse(M) as Matrix;

/**
 * The feedthrough of a continuous controller, which must cancel D11 for the norm to be finite.
 * @throws SsmError if none does.
 */
function computeCancellingFeedthrough({ D11, D12, D21 }: PlantBlocks): Matrix {
  const D = negate(times(invertReal(D12), D11, invertReal(D21)));
  const remainder = frobeniusNorm(plus(D11, times(D12, D, D21)));
  if (remainder <= 1e-10 * frobeniusNorm(D11)) return D;
  throw new SsmError(
    "numeric",
    `the H2 norm is infinite: feedback cannot cancel the feedthrough D11 from w to z (a part of norm ${formatNumber(remainder)} ` +
      "remains); make the weights on that path strictly proper",
    "P",
  );
}

/** The optimal controller of a regular plant with D22 = 0. Without `feedthrough`, it has that of the discrete optimum. */
function createH2Controller(blocks: PlantBlocks, feedthrough: Matrix | undefined): Realization {
  const { A, B1, B2, C2, D11, D12, D21, dt } = blocks;
  const [{ X, K }, { X: Y, K: dualGain }] = [blocks, toDualPlant(blocks)].map(solveStateFeedback);
  const computeDiscreteFeedthrough = (): Matrix => {
    const controlWeight = plus(transposeTimes(D12, D12), transposeTimes(B2, times(X, B2)));
    const innovationCovariance = plus(timesTranspose(D21, D21), timesTranspose(times(C2, Y), C2));
    const disturbanceGain = solve(controlWeight, plus(transposeTimes(B2, times(X, B1)), transposeTimes(D12, D11)));
    const correlation = plus(timesTranspose(times(K, Y), C2), timesTranspose(disturbanceGain, D21));
    return negate(transpose(solve(innovationCovariance, transpose(correlation))));
  };
  const D = feedthrough ?? computeDiscreteFeedthrough();
  const B = plus(transpose(dualGain), times(B2, D));
  return { A: minus(minus(A, times(B2, K)), times(B, C2)), B, C: negate(plus(K, times(D, C2))), D, dt };
}

/** The H2 norm of a loop whose feedthrough, in continuous time, is only rounding error. */
const computeLoopNorm = (loop: Realization): number =>
  computeRealizationH2Norm(loop.dt > 0 ? loop : { ...loop, D: new Matrix(loop.D.rows, loop.D.cols) });

/**
 * The stabilising controller u = K·y that minimises the H2 norm from w to z. A singular problem is regularised.
 * @throws SsmError if `getCheckedBlocks` rejects `plant`, or the norm is infinite for every controller.
 */
export function synthesizeH2(plant: GeneralizedPlant): RegularizedDesign {
  const { blocks, restoreController, referenceGain } = scalePlant(getCheckedBlocks(plant));
  const feedthrough = blocks.dt > 0 ? undefined : computeCancellingFeedthrough(blocks);
  const designAt = (epsilon: Regularization): RegularizedDesign | undefined => {
    const regular = regularizePlant(blocks, epsilon, referenceGain);
    const design = verifyController(
      plant,
      () => restoreController(createH2Controller(regular, feedthrough)),
      computeLoopNorm,
    );
    return design && { ...design, gammaLower: design.gamma, regularization: epsilon, converged: true };
  };
  const isSufficient = (norm: number): boolean => norm <= NEGLIGIBLE_NORM * referenceGain;
  const search = { designAt, tolerance: REGULARIZATION_TOLERANCE, isSufficient };
  const design = designAt(NO_REGULARIZATION) ?? minimizeRegularization(search, BOTH_SIDES);
  if (!design) throw createIllConditionedPlantError();
  warnIfNotConverged(design);
  return design;
}
