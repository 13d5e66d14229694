// Tunes the tunables of a variation so that its conditions hold, and verifies the result on the conditions as written.
import { MAX_SMALL_SIZE } from "../../core/optimization/minimize/minimax";
import { SsmError } from "../../core/base/errors";
import { reportProgress, runWithHooks, throwIfCancelled } from "../../core/base/execution-context";
import { formatList } from "../../core/base/format";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import { findConflict } from "../../core/optimization/tuning/conflict";
import {
  evaluateDesign,
  type Design,
  type DesignEvaluation,
  type DesignProblem,
  type EvaluationScope,
  type Goal,
} from "../../core/optimization/tuning/descent";
import { searchDesign } from "../../core/optimization/tuning/design-search";
import { DesignSpace } from "../../core/optimization/tuning/design-space";
import { getWorstSlack, LEVELS, type Term } from "../../core/optimization/tuning/merit";
import { roundDesign } from "../../core/optimization/tuning/rounding";
import { isUndefined } from "../requirements/constraints";
import type { TunableVariation } from "../varying/tunables";
import type { ExpressionContext } from "../varying/varying";
import { CallRecorder, catchInputError, type CallCache } from "./call-recorder";
import { TermCollector, type ConditionTerm, type TermContext } from "./terms";

export interface TunerOptions {
  readonly seed?: number;
  /** The number of local searches. By default it depends on the problem, and on whether they succeed. */
  readonly startCount?: number;
  /** Of each stage of a local search. */
  readonly maxIterations?: number;
  /** The worst slack need only be roughly the largest. */
  readonly isRough?: boolean;
  /** Called with the best values so far. */
  onImprovement?(values: DecisionVector): void;
}

export interface TuningResult {
  readonly values: DecisionVector;
  /** The conditions were evaluated as written at `values`, and hold. */
  readonly isFeasible: boolean;
  readonly slack: number;
  /** NaN if there is none, or it has no value. */
  readonly cost: number;
  /** If infeasible: a term for each of the requirements that conflict, at its best while the others hold. */
  readonly conflict: readonly ConditionTerm[];
  /** Why a feasible result may not be the optimum. */
  readonly warning?: string;
}

/** An expression had no value at any point that the search tried. */
export class UndefinedExpressionError extends SsmError {
  constructor(
    message: string,
    readonly sourceIndex: number,
  ) {
    super("numeric", message);
  }
}

const [START_COUNT_WITH_COST, MAX_START_COUNT] = [3, 10];
const MAX_SCENARIO_ITERATIONS = 20;
const SILENT_HOOKS = { warn(): void {}, note(): void {}, progress(): void {} };

/** The index, among the variation's sources, of the one that `term` belongs to. */
export const getSourceIndex = ({ requirement }: Pick<ConditionTerm, "requirement">): number => parseInt(requirement);

export class Tuner implements DesignProblem<ConditionTerm> {
  readonly space: DesignSpace;
  evaluationCount = 0;
  private readonly context: TermContext;
  private readonly caches: Record<"exact" | "continuous", CallCache> = {
    exact: new WeakMap(),
    continuous: new WeakMap(),
  };
  private readonly costRequirement?: string;
  /** The requirements that have had a value, or a system to stabilize, at some point. */
  private readonly definedRequirements = new Set<string>();

  /** @param costIndex Which of the variation's sources is the cost. The others are conditions. */
  constructor(
    readonly variation: TunableVariation,
    private readonly costIndex?: number,
  ) {
    this.space = new DesignSpace(variation.variables);
    this.context = { valueTypes: variation.valueTypes, scales: new Map(), scenarios: new Map() };
    this.costRequirement = costIndex === undefined ? undefined : `${costIndex}/`;
    // These two evaluations show the recorders which calls depend on no tunable.
    for (const isExact of [false, true]) this.evaluate(this.getInitialValues(), isExact);
  }

  evaluate(
    values: DecisionVector,
    isExact: boolean,
    { requirements, isDecisive }: EvaluationScope = {},
  ): DesignEvaluation<ConditionTerm> {
    const createRecorder = (base?: CallRecorder): CallRecorder =>
      new CallRecorder(this.caches[isExact ? "exact" : "continuous"], !isExact, base);
    const collect = (at: DecisionVector, recorder: CallRecorder): ConditionTerm[] =>
      this.collectTerms(at, recorder, new TermCollector(this.context, requirements), isDecisive);
    const recorder = createRecorder();
    const terms = collect(values, recorder);
    for (const { requirement, status } of terms) if (status !== "undefined") this.definedRequirements.add(requirement);
    return { terms, evaluateNearby: (nearby) => collect(nearby, createRecorder(recorder)) };
  }

  /** @throws UndefinedExpressionError if a condition or the cost fails at every point. */
  solve({ seed = 0, startCount, maxIterations, isRough, onImprovement }: TunerOptions = {}): TuningResult {
    const size = this.space.variables.length;
    const hasCost = this.costRequirement !== undefined;
    const goal = { objective: this.costRequirement, maxIterations: maxIterations ?? 100 + 20 * size, isRough };
    const options = {
      seed,
      minStartCount: startCount ?? (hasCost && size <= MAX_SMALL_SIZE ? START_COUNT_WITH_COST : 1),
      maxStartCount: startCount ?? MAX_START_COUNT,
      usesEvolution: startCount === undefined,
      onImprovement: ({ values }: Design<ConditionTerm>) => onImprovement?.(values),
    };
    reportProgress("Tuning", 0);
    let { design, status } = runWithHooks(SILENT_HOOKS, () =>
      searchDesign(this, goal, this.getInitialValues(), options),
    );
    for (let iteration = 1; iteration <= MAX_SCENARIO_ITERATIONS && design.level === LEVELS.feasible; iteration++) {
      if (!this.addWorstCases(design.values)) break;
      reportProgress("Tuning against the worst cases", iteration / MAX_SCENARIO_ITERATIONS);
      const previousSlack = this.getSlack(design);
      design = evaluateDesign(this, goal, design.point, true);
      if (design.level === LEVELS.feasible && (hasCost || this.getSlack(design) >= 0.9 * previousSlack)) break;
      // A worst case inside the ranges moves with the design, so a growing slack makes the iteration finite.
      const tightened = { ...goal, minSlack: Math.min(1e-3, 1e-6 * 3 ** iteration) };
      const { values } = design;
      ({ design, status } = runWithHooks(SILENT_HOOKS, () =>
        searchDesign(this, tightened, values, { ...options, minStartCount: 1 }),
      ));
    }
    this.checkDefined(design);
    const isFeasible = design.level === LEVELS.feasible && this.holdsAsWritten(design.values);
    const costTerm = design.terms.find(({ requirement, status }) => requirement === goal.objective && status === "met");
    return {
      values: design.values,
      isFeasible,
      slack: isFeasible ? this.getSlack(design) : Math.min(this.getSlack(design), -Number.MIN_VALUE),
      cost: costTerm ? -costTerm.slacks[0] : NaN,
      conflict: design.level === LEVELS.feasible ? [] : this.explainConflict(design, goal, seed),
      warning:
        isFeasible && hasCost ? this.describeUnfinishedSearch(design, status === "iteration-limit", goal) : undefined,
    };
  }

  /** `values` with the fewest significant digits that keep them feasible, or with four if they are infeasible. */
  round(values: DecisionVector): { values: DecisionVector; isFeasible: boolean } {
    const { variables } = this.space;
    const verdicts = new Map<string, boolean>();
    const isDecisive = ({ status }: Term): boolean => status !== "met";
    // The terms test that each loop is stable, but they hold only some scenarios of a `robust`.
    const verify = (at: DecisionVector): boolean => {
      const isFeasible =
        verdicts.get(at.join()) ??
        (!this.evaluate(at, true, { isDecisive }).terms.some(isDecisive) &&
          (this.context.scenarios.size === 0 || this.holdsAsWritten(at)));
      verdicts.set(at.join(), isFeasible);
      return isFeasible;
    };
    const rounded = roundDesign(values, variables, verify);
    return { values: rounded, isFeasible: verify(rounded) && this.holdsAsWritten(rounded) };
  }

  private getInitialValues(): DecisionVector {
    return this.space.variables.map(({ value }) => value);
  }

  private getConditions(): { source: ExpressionContext; index: number }[] {
    return this.variation.sources.flatMap((source, index) => (index === this.costIndex ? [] : { source, index }));
  }

  private collectTerms(
    values: DecisionVector,
    recorder: CallRecorder,
    collector: TermCollector,
    isDecisive?: EvaluationScope["isDecisive"],
  ): ConditionTerm[] {
    throwIfCancelled();
    this.evaluationCount++;
    const trial = this.variation.createTrial(values, recorder);
    const terms: ConditionTerm[] = [];
    runWithHooks(SILENT_HOOKS, () => {
      for (const [index, source] of this.variation.sources.entries()) {
        if (isDecisive && terms.some(isDecisive)) return;
        const collect = index === this.costIndex ? collector.collectCost : collector.collectCondition;
        for (const term of collect.call(collector, trial, source, `${index}/`)) terms.push(term);
      }
    });
    // A term takes the time limit for one more error.
    throwIfCancelled();
    return terms;
  }

  private holdsAsWritten(values: DecisionVector): boolean {
    const trial = this.variation.createTrial(values);
    this.evaluationCount++;
    const holds = this.getConditions().every(({ source }) => {
      const result = runWithHooks(SILENT_HOOKS, () => catchInputError(() => trial.judge(source)));
      return !(result instanceof SsmError) && result.isSatisfied && !result.clauses.some(isUndefined);
    });
    throwIfCancelled();
    return holds;
  }

  /** Runs each `robust` at `values`. Returns whether that added a scenario. */
  private addWorstCases(values: DecisionVector): boolean {
    if (this.context.scenarios.size === 0) return false;
    const collector = new TermCollector(this.context);
    this.collectTerms(values, new CallRecorder(this.caches.exact, false), collector);
    return runWithHooks(SILENT_HOOKS, () => collector.worstCaseSearches.map((search) => search())).includes(true);
  }

  private getSlack({ terms, level }: Design<ConditionTerm>): number {
    if (level === LEVELS.undefined) return -Infinity;
    return getWorstSlack(
      terms.filter(({ requirement, status }) => requirement !== this.costRequirement || status !== "met"),
    );
  }

  private checkDefined({ terms }: Design<ConditionTerm>): void {
    const defined = [...this.definedRequirements];
    const term = terms.find(({ requirement }) => !defined.some((other) => other.startsWith(requirement)));
    if (!term) return;
    const message = `\`${term.getLabel()}\` has no value at any of the ${this.evaluationCount} points tried: ${term.error}`;
    throw new UndefinedExpressionError(message, getSourceIndex(term));
  }

  private explainConflict(design: Design<ConditionTerm>, goal: Goal, seed: number): ConditionTerm[] {
    reportProgress("Finding the requirements that conflict", 0.5);
    return runWithHooks(SILENT_HOOKS, () => findConflict(this, design, goal, seed));
  }

  private describeUnfinishedSearch(
    { values }: Design<ConditionTerm>,
    isAtLimit: boolean,
    goal: Goal,
  ): string | undefined {
    const index = this.space.findDivergedVariable(values);
    const tunable = this.variation.tunables.findLast(({ offset }) => offset <= index);
    if (tunable) return `the cost keeps falling as \`${tunable.name}\` grows without bound; give it a range`;
    return isAtLimit ? `the cost was still falling after max_iter = ${goal.maxIterations} iterations` : undefined;
  }
}

/** "the best value is 3.2", or why the term has no such value. */
function describeBestValue(term: ConditionTerm): string {
  if (term.status === "unstable") return "a system in it stays unstable";
  if (term.status === "undefined") return `it has no value (${term.error})`;
  const measured = term.getMeasuredText?.();
  return measured === undefined ? "it stays false" : `the best value is ${measured}`;
}

/** @param formatLocation Text to put after the label of a term. */
export function describeConflict(
  conflict: readonly ConditionTerm[],
  formatLocation: (term: ConditionTerm) => string = () => "",
): string {
  const labels = conflict.map((term) => `\`${term.getLabel()}\`${formatLocation(term)}`);
  if (conflict.length === 0) return "no values were found at which the condition holds as written";
  if (conflict.length === 1) return `no values were found that meet ${labels[0]}: ${describeBestValue(conflict[0])}`;
  const others = conflict.length === 2 ? "the other holds" : "the others hold";
  const limits = conflict.map((term) => `for \`${term.getLabel()}\` ${describeBestValue(term)}`);
  return `no values were found that meet ${formatList(labels)} together. While ${others}, ${limits.join("; ")}`;
}
