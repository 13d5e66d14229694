// One local search of the tuner: stabilize, then meet the requirements, then improve the objective.
import { lazy } from "../../base/memo";
import { minimizeMaximum, type MinimaxResult, type MinimaxSample, type Pieces } from "../minimize/minimax";
import type { Candidate, DecisionVector } from "../minimize/search";
import type { DesignSpace } from "./design-space";
import { computeMerit, getLevel, getWorstSlack, LEVELS, selectDecisiveTerms, type Term } from "./merit";

export interface DesignEvaluation<T extends Term> {
  readonly terms: readonly T[];
  /** The terms at nearby values, which need be right only to first order. */
  evaluateNearby(values: DecisionVector): readonly Term[];
}

/** An evaluated point. Its `cost` is the merit of its terms. */
export interface Design<T extends Term> extends Candidate, DesignEvaluation<T> {
  readonly values: DecisionVector;
  readonly level: number;
}

export interface EvaluationScope {
  /** Those to evaluate; all by default. */
  readonly requirements?: readonly string[];
  /** Whether a term rules the design out, so that later ones may be omitted. */
  isDecisive?(term: Term): boolean;
}

export const isUnstableTerm = ({ status }: Term): boolean => status === "unstable";

export interface DesignProblem<T extends Term> {
  readonly space: DesignSpace;
  /**
   * @param isExact Otherwise a discontinuous figure may be replaced by a continuous bound.
   */
  evaluate(values: DecisionVector, isExact: boolean, scope?: EvaluationScope): DesignEvaluation<T>;
}

export interface Goal extends EvaluationScope {
  /** The requirement whose slack is maximized while the others hold. Without it, the worst slack of all is. */
  readonly objective?: string;
  /** Any feasible design will do. */
  readonly stopsWhenFeasible?: boolean;
  /** The worst slack need only be roughly the largest, as when the values will be rounded. */
  readonly isRough?: boolean;
  /** The slack that requirements keep while the objective is improved. */
  readonly minSlack?: number;
  /** Of each stage of a descent. */
  readonly maxIterations: number;
}

export interface DescentResult<T extends Term> {
  readonly design: Design<T>;
  readonly status: MinimaxResult<unknown>["status"];
}

const DEFAULT_MIN_SLACK = 1e-6;
/** The weights of the exact penalty, tried in turn until its minimum is feasible. */
const PENALTY_WEIGHTS = [4, 40, 1e3, 1e5];
const OBJECTIVE_TOLERANCE = 1e-7;
const SLACK_TOLERANCE = 2e-3;
/** Of a slack that need only be roughly the largest, relative to it. */
const ROUGH_SLACK_TOLERANCE = 0.3;
/** Variables without a range could raise a slack without bound, so their search ends at this one. */
const SUFFICIENT_SLACK = 1;
const MAX_SLACK = 1e12;

export function evaluateDesign<T extends Term>(
  problem: DesignProblem<T>,
  goal: Goal,
  point: DecisionVector,
  isExact: boolean,
): Design<T> {
  const values = problem.space.toValues(point);
  const evaluation = problem.evaluate(values, isExact, goal);
  const [cost, level] = [computeMerit(evaluation.terms, goal.objective), getLevel(evaluation.terms, goal.objective)];
  return { ...evaluation, point, values, cost, level };
}

/** The inverse hyperbolic sine keeps the order of violations, and makes large ones about linear in the coordinates. */
const toViolation = (slack: number): number => Math.asinh(-Math.max(-MAX_SLACK, Math.min(MAX_SLACK, slack)));

function toPieces(terms: readonly Term[], transform = toViolation): Map<string, number[]> {
  return new Map(terms.map(({ key, slacks }) => [key, slacks.map(transform)]));
}

const withBranchSlacks = (term: Term): Term =>
  term.getBranchSlacks ? { ...term, slacks: [...term.slacks, ...term.getBranchSlacks()] } : term;

function findMaximum(pieces: Pieces): number {
  let maximum = -Infinity;
  for (const values of pieces.values()) for (const value of values) maximum = Math.max(maximum, value);
  return maximum;
}

function getViolationTolerance(violation: number, { isRough }: Goal): number {
  if (violation > 0) return Math.min(0.01 * violation + 1e-7, 5 * SLACK_TOLERANCE);
  return isRough ? -ROUGH_SLACK_TOLERANCE * violation : SLACK_TOLERANCE * Math.min(1, 1e-3 - 10 * violation);
}

interface Stage<T extends Term> {
  getPieces(terms: readonly Term[]): Pieces;
  /** A design above this level is outside the domain. */
  readonly maxLevel: number;
  isFinished(design: Design<T>): boolean;
  getTolerance(value: number): number;
}

/** Descends from `start`, and returns the best design that it evaluated, with exact terms. */
export function descend<T extends Term>(
  problem: DesignProblem<T>,
  goal: Goal,
  start: DecisionVector,
  onImprovement: (design: Design<T>) => void,
): DescentResult<T> {
  const { objective, maxIterations, minSlack = DEFAULT_MIN_SLACK } = goal;
  const { space } = problem;
  let best = evaluateDesign(problem, goal, start, false);
  let status: DescentResult<T>["status"] = "converged";

  function runStage(from: Design<T>, { getPieces, maxLevel, isFinished, getTolerance }: Stage<T>): Design<T> {
    const toSample = (design: Design<T>): MinimaxSample & { design: Design<T> } => {
      if (design.cost < best.cost) onImprovement((best = design));
      const value =
        design.level > maxLevel ? Infinity : isFinished(design) ? -Infinity : findMaximum(getPieces(design.terms));
      return {
        point: design.point,
        value,
        getPieces: lazy(() => getPieces(design.terms.map(withBranchSlacks))),
        evaluateNearby: (point) => getPieces(design.evaluateNearby(space.toValues(point)).map(withBranchSlacks)),
        design,
      };
    };
    const scope = maxLevel < LEVELS.unstable ? { ...goal, isDecisive: isUnstableTerm } : goal;
    const evaluate = (point: DecisionVector): ReturnType<typeof toSample> =>
      toSample(evaluateDesign(problem, scope, point, false));
    const result = minimizeMaximum(evaluate, toSample(from), space.getDescentBox(start), {
      maxIterations,
      getTolerance,
    });
    status = result.status;
    return result.sample.design;
  }

  if (best.level === LEVELS.unstable) {
    runStage(best, {
      getPieces: (terms) => toPieces(selectDecisiveTerms(terms, LEVELS.unstable)),
      maxLevel: LEVELS.unstable,
      isFinished: ({ level }) => level < LEVELS.unstable,
      getTolerance: (value) => 1e-3 * Math.abs(value),
    });
  }
  if (best.level <= LEVELS.violated) {
    const isFeasibilityEnough = goal.stopsWhenFeasible || objective !== undefined;
    runStage(best, {
      getPieces: (terms) => toPieces(selectDecisiveTerms(terms, LEVELS.violated, objective)),
      maxLevel: LEVELS.violated,
      isFinished: ({ level, terms }) =>
        level === LEVELS.feasible &&
        (isFeasibilityEnough || (space.hasUnboundedVariable && getWorstSlack(terms) >= SUFFICIENT_SLACK)),
      getTolerance: (value) => getViolationTolerance(value, goal),
    });
  }
  if (best.level === LEVELS.feasible && objective !== undefined) {
    let end = best;
    for (const weight of PENALTY_WEIGHTS) {
      const isNearlyFeasible = getWorstSlack(selectDecisiveTerms(end.terms, LEVELS.violated, objective)) > -0.01;
      const scale = Math.abs(getWorstSlack(selectDecisiveTerms(best.terms, LEVELS.feasible, objective))) || 1;
      end = runStage(isNearlyFeasible ? end : best, {
        getPieces: (terms) => getPenaltyPieces(terms, { objective, scale, weight, minSlack }),
        maxLevel: LEVELS.violated,
        isFinished: () => false,
        getTolerance: () => OBJECTIVE_TOLERANCE,
      });
      if (end.level === LEVELS.feasible) break;
    }
  }
  return { design: evaluateDesign(problem, goal, best.point, true), status };
}

/** The exact penalty f + weight·max(0, violations), as the maximum of f and of each f + weight·violation. */
function getPenaltyPieces(
  terms: readonly Term[],
  { objective, scale, weight, minSlack }: { objective: string; scale: number; weight: number; minSlack: number },
): Pieces {
  const pieces = toPieces(selectDecisiveTerms(terms, LEVELS.feasible, objective), (slack) =>
    toViolation(slack / scale),
  );
  const cost = findMaximum(pieces);
  const constraints = selectDecisiveTerms(terms, LEVELS.violated, objective);
  return new Map([...pieces, ...toPieces(constraints, (slack) => cost + weight * toViolation(slack - minSlack))]);
}
