// Expressions as functions of the `tunable`s that they depend on. The entries of all tunables form one decision vector.
import { maxAbs } from "../../core/dense/norms";
import { Matrix } from "../../core/dense/matrix";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import type { DesignVariable } from "../../core/optimization/tuning/design-space";
import type { EvaluationContext } from "../evaluation-context";
import type { StatementNode } from "../program";
import type { CallRecorder } from "../tuning/call-recorder";
import type { ValueTypes } from "../value-type";
import { asNumeric, getMainValue, normalizeValue, type Value } from "../values";
import { isCount } from "./counts";
import { Dependence, type CallerContext } from "./dependence";
import { createTrialContext, Trial, type TrialContext } from "./trial";
import type { ExpressionContext } from "./varying";

export interface Tunable {
  readonly name: string;
  readonly statementNode: StatementNode;
  /** Its present value; 1×1 for a number. */
  readonly value: Matrix;
  /** The index of its first entry in the decision vector. */
  readonly offset: number;
}

export class TunableVariation {
  /** In the order of the file. Those of loaded files are held fixed. */
  readonly tunables: Tunable[] = [];
  /** One for each entry of each tunable, column by column. */
  readonly variables: DesignVariable[] = [];
  /** For each of `sources`, whether it depends on a tunable. */
  readonly isDependent: readonly boolean[];
  readonly valueTypes: ValueTypes;
  private readonly setting: TrialContext;

  constructor(
    readonly sources: readonly ExpressionContext[],
    caller: CallerContext,
    run: EvaluationContext,
  ) {
    const { evaluation } = caller;
    const dependence = new Dependence(caller, "tunable");
    this.isDependent = sources.map((source) => dependence.visitSource(source));
    this.valueTypes = evaluation.engine.library.valueTypes;
    this.setting = createTrialContext(dependence, evaluation, run);
    for (const statementNode of [...dependence.params.keys()].sort((a, b) => a.index - b.index)) {
      const outcome = evaluation.outcome(statementNode);
      const value = asNumeric(getMainValue(outcome.value as Value)) as Matrix;
      const isInteger = Number.isInteger(outcome.value) && isCount(evaluation, statementNode);
      const magnitude = maxAbs(value.data) || 1;
      this.tunables.push({ name: statementNode.name ?? "", statementNode, value, offset: this.variables.length });
      for (const entry of value.data) this.variables.push({ value: entry, range: outcome.range, magnitude, isInteger });
    }
  }

  /** Whether the value of `statementNode` changes with the tunables. */
  isVaried(statementNode: StatementNode): boolean {
    return this.setting.dependence.steps.has(statementNode);
  }

  createTrial(values: DecisionVector, recorder?: CallRecorder): Trial {
    const entries = this.tunables.map((tunable) => [tunable.statementNode, getTunableValue(tunable, values)] as const);
    return new Trial(this.setting, new Map(entries), recorder);
  }
}

export function getTunableMatrix({ value: { rows, cols }, offset }: Tunable, values: DecisionVector): Matrix {
  return new Matrix(rows, cols, Float64Array.from(values.slice(offset, offset + rows * cols)));
}

export const getTunableValue = (tunable: Tunable, values: DecisionVector): Value =>
  normalizeValue(getTunableMatrix(tunable, values));
