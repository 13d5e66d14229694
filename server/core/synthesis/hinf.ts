// H∞ synthesis: the search for the optimal level, and the verification of its controller.
import { computePeakGain } from "../analysis/peak-gain";
import { SsmError } from "../base/errors";
import { reportProgress } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { createHinfConditions, type HinfConditions } from "./hinf-conditions";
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
  computeControlPenalty,
  minimizeRegularization,
  NEGLIGIBLE_NORM,
  NO_REGULARIZATION,
  regularizePlant,
  warnIfNotConverged,
  type Regularization,
  type RegularizedDesign,
  type SingularSides,
} from "./regularization";
import { scalePlant, toContinuousPlant, transformPlant, type ScaledPlant } from "./transformations";

export interface HinfOptions {
  /** Any controller with a norm of at most this is accepted. Without it the norm is minimised. */
  readonly gamma?: number;
  /** The relative distance from the optimal norm. */
  readonly tolerance: number;
}

const MAX_LEVEL_COUNT = 100;
/** Below this relative singular value, D12 or D21 counts as rank-deficient. */
const RANK_TOLERANCE = 1e-9;
/** The relative distances above the optimum that are tried when a controller fails verification. */
const BACKOFFS = [1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 1];

interface LevelBracket {
  /** Infeasible, or 0. */
  readonly lower: number;
  /** Feasible. */
  readonly upper: number;
}

/**
 * The next level to test, for an `estimate` of the optimum: one that narrows the bracket to `tolerance` if the estimate
 * is accurate, or else one on the other side of the estimate from the last level.
 */
function selectLevelNear(
  estimate: number,
  { lower, upper }: LevelBracket,
  tolerance: number,
  wasFeasible: boolean,
): number {
  const ratio = 1 + 0.99 * tolerance;
  if (estimate < upper && estimate > upper / ratio) return upper / ratio;
  if (estimate > lower && estimate < lower * ratio) return lower * ratio;
  return estimate * (1 + (wasFeasible ? -0.45 : 0.45) * tolerance);
}

/**
 * Brackets the optimal γ to the relative `tolerance`. Since √ρ(XY) does not increase with γ, the optimum lies between
 * any level and its coupling. 1/ρ is nearly linear in 1/γ², so secant steps replace most bisection steps.
 *
 * @param estimate The first level to try.
 * @param minLevel The search ends at a feasible level below this.
 * @returns undefined if no level is feasible.
 */
function bracketOptimalLevel(
  conditions: HinfConditions,
  tolerance: number,
  estimate: number,
  minLevel: number,
): LevelBracket | undefined {
  const limit = conditions.solveLevel(Infinity);
  if (!limit) return undefined;
  let [lower, upper] = [Math.max(conditions.feedthroughBound, limit.coupling), Infinity];
  let previous = { t: 0, residual: limit.coupling ** -2 };
  let gamma = Math.max(estimate, 1.5 * lower);
  for (let index = 0, expansion = 2; index < MAX_LEVEL_COUNT; index++) {
    const width = Math.log(upper / lower);
    reportProgress("Searching for the optimal gamma", Math.min(1, index / 12));
    const solution = conditions.solveLevel(gamma);
    let secant = NaN;
    if (solution) {
      const { coupling } = solution;
      if (coupling < gamma) [lower, upper] = [Math.max(lower, coupling), gamma];
      else [lower, upper] = [gamma, Math.min(upper, coupling)];
      const current = { t: gamma ** -2, residual: coupling ** -2 - gamma ** -2 };
      secant =
        (current.t - (current.residual * (current.t - previous.t)) / (current.residual - previous.residual)) ** -0.5;
      previous = current;
    } else lower = gamma;
    if (upper <= lower * (1 + tolerance) || upper <= minLevel) break;
    if (lower > minLevel * 1e30) return undefined;

    const candidate = selectLevelNear(secant, { lower, upper }, tolerance, gamma === upper);
    const isProgressing = index % 3 !== 2 || Math.log(upper / lower) < width / 2;
    if (candidate > lower && candidate < upper && isProgressing) gamma = Math.max(candidate, minLevel);
    else if (upper < Infinity && upper < lower * expansion ** 2) gamma = Math.sqrt(lower * upper);
    else {
      gamma = upper < Infinity ? Math.max(upper / expansion, minLevel) : lower * expansion;
      expansion = Math.min(expansion ** 2, 1e4);
    }
  }
  return upper < Infinity ? { lower: Math.min(lower, upper), upper } : undefined;
}

/** A plant with its continuous, scaled form. */
interface PreparedProblem extends ScaledPlant {
  readonly plant: GeneralizedPlant;
}

/** Solves the regular problem `conditions`, and measures each controller on the original plant. */
function designForConditions(
  { plant, restoreController, referenceGain }: PreparedProblem,
  conditions: HinfConditions,
  { gamma: target, tolerance }: HinfOptions,
  regularization: Regularization,
  estimate = referenceGain,
): RegularizedDesign | undefined {
  const designAt = (level: number): RegularizedDesign | undefined => {
    const solution = conditions.solveLevel(level);
    if (!solution || solution.coupling >= level) return undefined;
    const design = verifyController(
      plant,
      () => restoreController(solution.createController()),
      (closedLoop) => computePeakGain(closedLoop).gain,
    );
    const gammaLower = Math.max(conditions.feedthroughBound, solution.coupling);
    return design && { ...design, gammaLower, regularization, converged: true };
  };
  if (target !== undefined) {
    const design = designAt(target);
    if (design && design.gamma <= target) return design;
  }
  const minLevel = NEGLIGIBLE_NORM * referenceGain;
  // The controller is built at least a third of `tolerance` above the optimum, where it has a pole at infinity.
  // The search for ε compares the lower ends of brackets, so it needs narrower ones.
  const width = tolerance * (regularization === NO_REGULARIZATION ? 2 / 3 : 1 / 4);
  const bracket = bracketOptimalLevel(conditions, width, estimate, minLevel);
  if (!bracket) return undefined;
  const optimum = bracket.upper <= minLevel ? minLevel : bracket.lower;
  let best: RegularizedDesign | undefined;
  for (const backoff of [tolerance, ...BACKOFFS.filter((value) => value > 2 * tolerance)]) {
    const level = optimum * (1 + backoff);
    if (best && best.gamma <= level) break;
    const design = designAt(level);
    if (design && !(best && best.gamma <= design.gamma)) best = design;
    if (best && best.gamma <= level * (1 + tolerance)) break;
  }
  // A stable loop below an "infeasible" level shows that the test was wrong, unless regularisation raised that level.
  const isConsistent = (gamma: number): boolean =>
    regularization !== NO_REGULARIZATION || gamma >= bracket.lower * (1 - tolerance);
  return (
    best && {
      ...best,
      gammaLower: bracket.lower,
      converged:
        best.gamma <= optimum * (1 + Math.max(2 * tolerance, 1e-4)) &&
        (optimum === minLevel || isConsistent(best.gamma)),
    }
  );
}

/** @param isInfeasible A sufficient test of a level for the plant itself, from the equation of its regular side. */
function designForSingularPlant(
  problem: PreparedProblem,
  sides: SingularSides,
  options: HinfOptions,
  isInfeasible?: (gamma: number) => boolean,
): RegularizedDesign | undefined {
  const { blocks, referenceGain } = problem;
  // The tolerance is shared between the search for γ and the search for ε.
  const tolerance = options.tolerance / 2;
  const designAt = (epsilon: Regularization, previous?: RegularizedDesign): RegularizedDesign | undefined => {
    const conditions = createHinfConditions(regularizePlant(blocks, epsilon, referenceGain), referenceGain);
    return designForConditions(problem, conditions, { ...options, tolerance }, epsilon, previous?.gamma);
  };
  const target = Math.max(options.gamma ?? 0, 2 * NEGLIGIBLE_NORM * referenceGain);
  const isSufficient = (gamma: number): boolean => gamma <= target || !!isInfeasible?.(gamma / (1 + options.tolerance));
  return minimizeRegularization({ designAt, tolerance: Math.min(0.6 * tolerance, 0.003), isSufficient }, sides);
}

/** Designs with increasing regularisation: none, the singular side, and both sides. */
function* generateDesigns(problem: PreparedProblem, options: HinfOptions): Generator<RegularizedDesign | undefined> {
  const { blocks, referenceGain } = problem;
  const isRankDeficient = (plant: PlantBlocks): boolean => computeControlPenalty(plant, referenceGain) < RANK_TOLERANCE;
  let sides = { control: isRankDeficient(blocks), estimation: isRankDeficient(toDualPlant(blocks)) };
  let isInfeasible: ((gamma: number) => boolean) | undefined;
  if (!sides.control && !sides.estimation) {
    const conditions = createHinfConditions(blocks, referenceGain);
    yield designForConditions(problem, conditions, options, NO_REGULARIZATION);
    sides = {
      control: !conditions.isSolvable("control", Infinity),
      estimation: !conditions.isSolvable("estimation", Infinity),
    };
    isInfeasible = (gamma) => !conditions.isSolvable(sides.control ? "estimation" : "control", gamma);
  }
  if (sides.control !== sides.estimation) yield designForSingularPlant(problem, sides, options, isInfeasible);
  yield designForSingularPlant(problem, BOTH_SIDES, options);
}

/**
 * A stabilising controller u = K·y, of at most the order of `plant`, that minimises the H∞ norm from w to z.
 *
 * @returns The controller with its measured norm. A `not-converged` warning is emitted if a lower norm may exist.
 * @throws SsmError if `getCheckedBlocks` rejects `plant`, or no controller achieves `options.gamma`.
 */
export function synthesizeHinf(plant: GeneralizedPlant, options: HinfOptions): RegularizedDesign {
  const scaled = scalePlant(getCheckedBlocks(plant));
  const problem = {
    ...transformPlant(scaled.blocks, () => scaled, toContinuousPlant),
    referenceGain: scaled.referenceGain,
    plant,
  };
  let best: RegularizedDesign | undefined;
  for (const design of generateDesigns(problem, options)) {
    if (!design) continue;
    const isBetter = !best || design.gamma < best.gamma;
    best = isBetter || !best ? design : { ...best, converged: design.converged };
    if (best.converged || best.gamma <= (options.gamma ?? 0)) break;
  }
  if (!best) throw createIllConditionedPlantError();
  if (options.gamma === undefined) warnIfNotConverged(best);
  else if (best.gamma > options.gamma) {
    const problem = `gamma = ${formatNumber(options.gamma)} is infeasible: the least norm achieved is ${formatNumber(best.gamma)}`;
    throw new SsmError("numeric", problem, "gamma");
  }
  return { ...best, gammaLower: Math.min(best.gammaLower, best.gamma) };
}
