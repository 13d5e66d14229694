// Splits a condition into terms with normalized slacks. Unlike `require`, it evaluates every operand of `and`.
import { printNode } from "../../../grammar/print";
import type { Expression, Node } from "../../../grammar/tree";
import { SsmError } from "../../core/base/errors";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import { computeMerit, isRelated, type Term } from "../../core/optimization/tuning/merit";
import { expandComprehension } from "../comprehensions";
import type { EvaluationContext } from "../evaluation-context";
import { computeClauseMargins, computeEntryMargins, isUndefined } from "../requirements/constraints";
import { formatMeasuredValue, type Clause } from "../requirements/requirement";
import type { ValueTypes } from "../value-type";
import { getMainValue, getPresentation, type Value } from "../values";
import type { Trial } from "../varying/trial";
import { isLibraryCall, type ExpressionContext } from "../varying/varying";
import { catchInputError, type StabilityRecord } from "./call-recorder";

export interface ConditionTerm extends Term {
  /** The source text of its requirement. */
  getLabel(): string;
  /** The measured value, if it is a comparison that has one. */
  getMeasuredText?(): string | undefined;
  /** Why its status is "undefined". */
  readonly error?: string;
}

/** What the evaluations of one search share. Both maps are by term key. */
export interface TermContext {
  readonly valueTypes: ValueTypes;
  /** The divisors that normalize margins. Each is fixed when first needed, so that slacks stay comparable. */
  readonly scales: Map<string, readonly number[]>;
  /** For each `robust`, the values of its params that stand for their ranges. */
  readonly scenarios: Map<string, DecisionVector[]>;
}

/** A subexpression of the condition, and its position in it. */
interface Operand {
  readonly trial: Trial;
  readonly run: EvaluationContext;
  readonly source: ExpressionContext;
  readonly isNegated: boolean;
  /** A path of segments that each end in "/". It is the same in every scenario and loop iteration. */
  readonly requirement: string;
  /** The scenario and iteration indices. */
  readonly instance: string;
  /** The outermost call of a user function around it. */
  readonly call?: Expression;
}

/** A pole has the slack 1 when its decay rate is this fraction of the typical pole magnitude. */
const UNIT_DECAY_FRACTION = 0.01;

const getKey = ({ requirement, instance }: Operand): string => requirement + instance;

function formatLabel({ source: { node }, isNegated, call }: Operand): string {
  const text = isNegated ? `not (${printNode(node)})` : printNode(node);
  return call ? `${text} in ${printNode(call)}` : text;
}

function getChild(operand: Operand, node: Expression, segment = ""): Operand {
  return { ...operand, source: { ...operand.source, node }, requirement: operand.requirement + segment };
}

/** `term` with the branches of `value`, whose rise by `scale` lowers its slack by 1. */
function withBranches(term: ConditionTerm, { recorder }: Trial, value: Value, scale: number): ConditionTerm {
  const getBranches = term.status === "unstable" ? undefined : recorder?.findBranches(value);
  if (!getBranches) return term;
  const toSlack = (branch: number): number => term.slacks[0] + ((getMainValue(value) as number) - branch) / scale;
  return { ...term, getBranchSlacks: () => getBranches()?.map(toSlack) ?? [] };
}

export class TermCollector {
  /** For each `robust` that was visited, a search that adds its worst cases to the scenarios. */
  readonly worstCaseSearches: (() => boolean)[] = [];

  /** @param requirements Those to evaluate; all by default. */
  constructor(
    private readonly context: TermContext,
    private readonly requirements?: readonly string[],
  ) {}

  collectCondition(trial: Trial, source: ExpressionContext, requirement: string): ConditionTerm[] {
    return this.visit({ trial, run: trial.createContext(source), source, isNegated: false, requirement, instance: "" });
  }

  /** The term whose slack is minus the value of `source`. */
  collectCost(trial: Trial, source: ExpressionContext, requirement: string): ConditionTerm[] {
    const operand = { trial, run: trial.createContext(source), source, isNegated: false, requirement, instance: "" };
    return this.guard(operand, () => {
      const cost = getMainValue(trial.evaluate(source, operand.run));
      if (typeof cost !== "number" || !(cost < Infinity)) {
        const { valueTypes } = this.context;
        const actual = typeof cost === "number" ? valueTypes.summary(cost) : valueTypes.typeDescription(cost);
        throw new SsmError("argument", `the cost must be one finite real number, but it is ${actual}`);
      }
      const term = this.createTerm(operand, trial.recorder?.takeStabilityRecords() ?? [], "met", [-cost]);
      return [withBranches(term, trial, cost, 1)];
    });
  }

  private visit(operand: Operand): ConditionTerm[] {
    return this.guard(operand, () => {
      const { trial, run, source, isNegated } = operand;
      const { node, home } = source;
      if (node.type === "group") return this.visit(getChild(operand, node.inner));
      if (node.type === "unary" && node.operator === "not")
        return this.visit({ ...getChild(operand, node.operand), isNegated: !isNegated });
      if (node.type === "binary" && (node.operator === "and" || node.operator === "or")) {
        const operands = [getChild(operand, node.left, "0/"), getChild(operand, node.right, "1/")];
        const isConjunction = (node.operator === "and") !== isNegated;
        return isConjunction
          ? operands.flatMap((child) => this.visit(child))
          : this.visitDisjunction(operand, operands);
      }
      if (node.type === "call" && !isNegated && node.arguments.length > 0 && !node.arguments[0].name) {
        if (isLibraryCall(node, "robust", home.bindings)) return this.visitRobust(operand, node);
        if (isLibraryCall(node, "all", home.bindings) && node.arguments.length === 1)
          return this.visit(getChild(operand, node.arguments[0].value));
      }
      if (node.type === "comprehension" && node.container === "matrix") return this.visitComprehension(operand, node);
      const expansion = trial.expand(source, run);
      if (!expansion) return [this.evaluateClause(operand)];
      return this.visit({ ...operand, ...expansion, call: operand.call ?? (node.type === "call" ? node : undefined) });
    });
  }

  /** Skips a requirement that is not selected, and turns an evaluation error into a term. */
  private guard(operand: Operand, collect: () => ConditionTerm[]): ConditionTerm[] {
    if (this.requirements?.every((other) => !isRelated(other, operand.requirement))) return [];
    const terms = catchInputError(collect);
    if (!(terms instanceof SsmError)) return terms;
    const term = this.createTerm(operand, operand.trial.recorder?.takeStabilityRecords() ?? [], "undefined", []);
    return [term.status === "undefined" ? { ...term, error: terms.message } : term];
  }

  /** A disjunction is one requirement, with the terms of the operand that is nearer to holding. */
  private visitDisjunction(parent: Operand, [left, right]: readonly Operand[]): ConditionTerm[] {
    // A new trial computes shared definitions again, so that their stability counts for both operands.
    const trial = right.trial.restart();
    const [first, second] = [this.visit(left), this.visit({ ...right, trial, run: trial.createContext(right.source) })];
    const terms = computeMerit(second) < computeMerit(first) ? second : first;
    return terms.map((term) => ({ ...term, requirement: parent.requirement, getLabel: () => formatLabel(parent) }));
  }

  private visitComprehension(operand: Operand, node: Node<"comprehension">): ConditionTerm[] {
    const { trial, run, instance } = operand;
    const evaluate = (sequence: ExpressionContext): ReturnType<Trial["evaluate"]> => trial.evaluate(sequence, run);
    return expandComprehension(trial.bindSource(operand.source), node, evaluate, this.context.valueTypes).flatMap(
      (source, index) => this.visit({ ...operand, source, instance: `${instance}${index},` }),
    );
  }

  /** The condition in each scenario (Apkarian, Dao and Noll, "Parametric robust structured control design"). */
  private visitRobust(operand: Operand, node: Node<"call">): ConditionTerm[] {
    const { trial, run, instance } = operand;
    const source = { ...trial.bindSource(operand.source), node: node.arguments[0].value };
    const variation = run.vary?.(source, run);
    if (!variation?.params.length) return [this.evaluateClause(operand)];
    const nominal = variation.params.map(({ low, high, value }) => Math.min(high, Math.max(low, value)));
    const scenarios = this.context.scenarios.get(getKey(operand)) ?? [nominal];
    this.context.scenarios.set(getKey(operand), scenarios);
    this.worstCaseSearches.push(() => {
      const result = catchInputError(() => trial.evaluate(operand.source));
      const worstCases = result instanceof SsmError ? [] : (getPresentation(result).evidence?.worstCases ?? []);
      const count = scenarios.length;
      for (const values of worstCases)
        if (scenarios.every((other) => other.join() !== values.join())) scenarios.push(values);
      return scenarios.length > count;
    });
    return scenarios.flatMap((values, index) => {
      const inner = variation.createTrial(values, trial.recorder);
      const innerRun = inner.createContext(source);
      return this.visit({ ...operand, trial: inner, run: innerRun, source, instance: `${instance}${index},` });
    });
  }

  private evaluateClause(operand: Operand): ConditionTerm {
    const { trial, run, source, isNegated } = operand;
    const [clause] = trial.judge(source, isNegated, run).clauses;
    const records = trial.recorder?.takeStabilityRecords() ?? [];
    if (isUndefined(clause)) throw new SsmError("numeric", `\`${printNode(source.node)}\` compares NaN`);
    const status = clause.met ? "met" : "violated";
    const term = this.createTerm(
      operand,
      isNegated ? [] : records,
      status,
      this.computeSlacks(operand, clause, records),
    );
    if (!clause.bound || term.status === "unstable") return term;
    const measured = { ...term, getMeasuredText: () => formatMeasuredValue(clause, this.context.valueTypes)[0] };
    const scale = this.context.scales.get(term.key)?.[0];
    const isUpperLimit = clause.bound.operator.startsWith("<") && term.slacks.length === 1;
    return isUpperLimit && scale ? withBranches(measured, trial, clause.measured, scale) : measured;
  }

  /** A comparison's margins are relative to its limits; where those are all 0, to its first largest margin. */
  private computeSlacks(operand: Operand, clause: Clause, records: readonly StabilityRecord[]): number[] {
    if (clause.met && ["==", "!="].includes(clause.bound?.operator ?? "")) return [];
    const entries = computeEntryMargins(clause);
    if (!entries && clause.slack && records.length > 0) {
      const slacks = this.normalizeDecayRates(operand, records.slice(-1));
      return operand.isNegated ? [-slacks[0]] : slacks;
    }
    const margins = entries?.map(({ margin }) => margin) ?? computeClauseMargins(clause).slice(0, 1);
    if (margins.length === 0) return clause.met ? [] : [-1];
    const scales = this.getScales(getKey(operand), () => {
      const limits = entries?.map(({ limit }) => limit) ?? [0];
      const defaultScale = findMaxFiniteMagnitude(limits) || findMaxFiniteMagnitude(margins) || 1;
      return limits.map((limit) => (Number.isFinite(limit) && Math.abs(limit)) || defaultScale);
    });
    return margins.map((margin, k) => margin / scales[k % scales.length]);
  }

  /** The poles of an unstable system take the place of `slacks`, since no other figure has a meaning then. */
  private createTerm(
    operand: Operand,
    records: readonly StabilityRecord[],
    status: Term["status"],
    slacks: readonly number[],
  ): ConditionTerm {
    const unstable = records.filter(({ isStable }) => !isStable);
    return {
      key: getKey(operand),
      requirement: operand.requirement,
      status: unstable.length > 0 ? "unstable" : status,
      slacks: unstable.length > 0 ? this.normalizeDecayRates(operand, unstable) : slacks,
      getLabel: () => formatLabel(operand),
    };
  }

  private normalizeDecayRates(operand: Operand, records: readonly StabilityRecord[]): number[] {
    const [scale] = this.getScales(`${getKey(operand)} poles`, () => [UNIT_DECAY_FRACTION * records[0].typicalRate]);
    return records.flatMap(({ rates }) => rates.map((rate) => rate / scale));
  }

  private getScales(key: string, compute: () => readonly number[]): readonly number[] {
    const scales = this.context.scales.get(key) ?? compute();
    this.context.scales.set(key, scales);
    return scales;
  }
}

const findMaxFiniteMagnitude = (values: readonly number[]): number =>
  values.reduce((max, value) => (Number.isFinite(value) ? Math.max(max, Math.abs(value)) : max), 0);
