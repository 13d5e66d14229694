// Singular problems: D12 or D21 is rank-deficient, or P12 or P21 has a zero on the stability boundary.
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { vstack } from "../dense/blocks";
import { scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeSingularValues } from "../dense/svd";
import { toDualPlant, type PlantBlocks, type VerifiedDesign } from "./plant";

/** Which of the two Riccati equations of a plant are regularised. */
export interface SingularSides {
  readonly control: boolean;
  readonly estimation: boolean;
}

export const BOTH_SIDES: SingularSides = { control: true, estimation: true };

/** The least singular value of D12 over `referenceGain`; 0 if D12 has more columns than rows. */
export function computeControlPenalty({ D12 }: PlantBlocks, referenceGain: number): number {
  return D12.rows < D12.cols ? 0 : computeSingularValues(D12)[D12.cols - 1] / referenceGain;
}

/** Appends ε·u and ε·C2·x to z. If (A, C2) is detectable, P12 then has full rank on the stability boundary. */
function addPenalties(blocks: PlantBlocks, epsilon: number, referenceGain: number): PlantBlocks {
  const { A, C1, C2, D11, D12 } = blocks;
  const [controlCount, measurementCount] = [D12.cols, C2.rows];
  return {
    ...blocks,
    C1: vstack(C1, scale(C2, epsilon), new Matrix(controlCount, A.rows)),
    D11: vstack(D11, new Matrix(measurementCount + controlCount, D11.cols)),
    D12: vstack(
      D12,
      new Matrix(measurementCount, controlCount),
      scale(Matrix.identity(controlCount), epsilon * referenceGain),
    ),
  };
}

/** The relative size ε of the terms that are added for each side; 0 adds none. */
export type Regularization = Readonly<Record<keyof SingularSides, number>>;

export const NO_REGULARIZATION: Regularization = { control: 0, estimation: 0 };

/** Adds penalties, and by duality input disturbances and measurement noise. */
export function regularizePlant(
  blocks: PlantBlocks,
  { control, estimation }: Regularization,
  referenceGain: number,
): PlantBlocks {
  const penalized = control > 0 ? addPenalties(blocks, control, referenceGain) : blocks;
  return estimation > 0 ? toDualPlant(addPenalties(toDualPlant(penalized), estimation, referenceGain)) : penalized;
}

/** The one number that is reported for `regularization`. */
export const getLargestEpsilon = ({ control, estimation }: Regularization): number => Math.max(control, estimation);

export interface RegularizedDesign extends VerifiedDesign {
  readonly regularization: Regularization;
  /** The optimal norm of the regularised plant, from below. */
  readonly gammaLower: number;
  /** False if the search ended at the limit of double precision, so that a lower norm may exist. */
  readonly converged: boolean;
}

/** A norm below this fraction of the typical gain of the plant counts as 0. */
export const NEGLIGIBLE_NORM = 1e-6;

const INITIAL_EPSILON = 1e-2;
const MAX_DECADE_COUNT = 13;
const MAX_FAILURE_COUNT = 2;
/** The factors by which the ε of one side is raised. The second applies if the first makes that side dominate the norm. */
const HELD_EPSILON_FACTORS = [1e3, 1e2];
/** A search that ends on a larger relative improvement than this has not converged. */
const MAX_FINAL_IMPROVEMENT = 0.01;

interface RegularizationSearch {
  /** The design for one regularisation, or undefined if it fails verification. */
  designAt(regularization: Regularization, previous?: RegularizedDesign): RegularizedDesign | undefined;
  /** The search ends when a decade improves the norm by less than this fraction. */
  readonly tolerance: number;
  /** It also ends at a norm for which this holds. */
  isSufficient(gamma: number): boolean;
}

/** Reduces ε of the selected `sides` by decades, from `initial`. */
function reduceByDecades(
  { designAt, tolerance, isSufficient }: RegularizationSearch,
  sides: SingularSides,
  initial: Regularization,
): RegularizedDesign | undefined {
  let best: RegularizedDesign | undefined;
  let improvement = Infinity;
  for (let decade = 0, failureCount = 0; decade < MAX_DECADE_COUNT && failureCount < MAX_FAILURE_COUNT; decade++) {
    reportProgress("Regularising a singular problem", decade / MAX_DECADE_COUNT);
    const [control, estimation] = (["control", "estimation"] as const).map((side) =>
      sides[side] ? initial[side] / 10 ** decade : initial[side],
    );
    const design = designAt({ control, estimation }, best);
    if (design && isSufficient(design.gamma)) return { ...design, converged: true };
    if (!design || (best && !design.converged && design.gamma >= best.gamma)) {
      if (best) failureCount++;
      continue;
    }
    // The measured norm alone is also constant while ε is so large that the controller is inactive.
    if (best) improvement = Math.max(best.gamma / design.gamma, best.gammaLower / design.gammaLower || 1) - 1;
    if (best && improvement < tolerance)
      return best.gamma > design.gamma * (1 + tolerance / 4) ? design : { ...best, converged: design.converged };
    if (!best || design.gamma < best.gamma || design.gammaLower < best.gammaLower) best = design;
  }
  return best && { ...best, converged: improvement < MAX_FINAL_IMPROVEMENT };
}

/**
 * Reduces the regularisation of `sides` until the measured norm stops improving.
 * @returns undefined if no design passed verification.
 */
export function minimizeRegularization(
  search: RegularizationSearch,
  sides: SingularSides,
): RegularizedDesign | undefined {
  const [control, estimation] = [sides.control, sides.estimation].map((isSingular) =>
    isSingular ? INITIAL_EPSILON : 0,
  );
  let best = reduceByDecades(search, sides, { control, estimation });
  if (!best || !sides.control || !sides.estimation) return best;
  // Often one side exhausts the precision while the other still dominates the norm, so each is in turn held higher.
  const last = best.regularization;
  for (const factor of HELD_EPSILON_FACTORS) {
    for (const heldSide of ["estimation", "control"] as const) {
      if (best.converged) return best;
      const initial = { ...last, [heldSide]: Math.min(INITIAL_EPSILON, factor * last[heldSide]) };
      const design = reduceByDecades(search, { ...sides, [heldSide]: false }, initial);
      if (design && design.gamma < best.gamma * (1 - search.tolerance)) best = design;
    }
  }
  return best;
}

/** Emits a `not-converged` warning if `design` may be far from optimal. */
export function warnIfNotConverged({ converged, gamma, regularization }: RegularizedDesign): void {
  if (converged) return;
  const epsilon = getLargestEpsilon(regularization);
  const cause =
    epsilon > 0
      ? `the problem is singular, and its norm was still decreasing at regularization ${formatNumber(epsilon)}`
      : "the problem is too ill-conditioned to reach tol";
  emitWarning(
    "not-converged",
    `the loop is stable with gamma = ${formatNumber(gamma)}, but a lower norm may exist: ${cause}; ` +
      "weight every control input and add noise to every measurement",
  );
}
