// A defined system, with where it came from: a problem that it inherits has been reported at its cause.
import { removeGroups, type Expression } from "../../grammar/tree";
import { hasLongDelayLoop } from "../core/analysis/long-delay-poles";
import {
  isEntrywise,
  isFrequencyData,
  isLinearSystem,
  isTransferFunction,
  type LinearSystem,
} from "../core/systems/linear-system";
import { sumEntryDegrees } from "../core/systems/order";
import type { Evaluation } from "../runtime/evaluation";
import type { Program, StatementNode } from "../runtime/program";
import { getMainValue, type ObjectValue, type Value } from "../runtime/values";

export interface Definition<T extends ObjectValue = ObjectValue> {
  readonly evaluation: Evaluation;
  readonly step: StatementNode;
  readonly name: string;
  /** With its details. */
  readonly value: Value;
  readonly system: T;
}

export type SystemDefinition = Definition<LinearSystem>;

export function getDefinition(evaluation: Evaluation, statementNode: StatementNode): Definition | undefined {
  const { value } = evaluation.outcome(statementNode);
  const system = value && getMainValue(value);
  if (!statementNode.name || value === undefined || typeof system !== "object") return undefined;
  return { evaluation, step: statementNode, name: statementNode.name, value, system };
}

export function getSystemDefinition(
  evaluation: Evaluation,
  statementNode: StatementNode,
): SystemDefinition | undefined {
  const definition = getDefinition(evaluation, statementNode);
  return isLinearSystem(definition?.system) ? (definition as SystemDefinition) : undefined;
}

/** A polynomial in s or z, such as `z` itself: a piece for writing systems with, rather than a system. */
export function isPolynomial({ system }: Pick<SystemDefinition, "system">): boolean {
  return isTransferFunction(system) && system.entries.flat().every(({ den }) => den.length === 1);
}

/** Above this sum of degrees, a transfer function is not realized unasked. */
const MAX_ENTRY_DEGREE_SUM = 400;

/** Whether a short definition stands for so many states that their dense analysis would hold up the editor. */
export const hasManyImplicitStates = (system: LinearSystem): boolean =>
  hasLongDelayLoop(system) || (isEntrywise(system) && sumEntryDegrees(system) > MAX_ENTRY_DEGREE_SUM);

/** The nearest systems that the subject is computed from, also by way of matrices and functions. */
export function findSourceSystems(subject: SystemDefinition): SystemDefinition[] {
  return findNearestSources(subject, isLinearSystem).filter(({ system }) => !isFrequencyData(system));
}

/** The same, for the values that pass `isMatch`. */
export function findNearestSources<T extends ObjectValue>(
  { evaluation, step: statementNode }: Definition,
  isMatch: (value: ObjectValue) => value is T,
): Definition<T>[] {
  const sources: Definition<T>[] = [];
  const reached = new Set(statementNode.inputs);
  for (const input of reached) {
    const source = getDefinition(evaluation, input);
    if (source && isMatch(source.system)) sources.push({ ...source, system: source.system });
    else for (const earlier of input.inputs) reached.add(earlier);
  }
  return sources;
}

export function getDefiningExpression({ statement }: StatementNode): Expression | undefined {
  return statement.type === "definition" ? removeGroups(statement.value) : undefined;
}

/** The library function that the definition is a call of. */
export function getCalledFunctionName(program: Program, statementNode: StatementNode): string | undefined {
  const node = getDefiningExpression(statementNode);
  const callee = node?.type === "call" ? node.callee : undefined;
  return callee?.type === "name" && !program.bindings.has(callee) ? callee.name : undefined;
}

/** Closing a loop makes the poles the designer's own, wherever they were before. */
export function closesLoop({ evaluation, step: statementNode }: Definition): boolean {
  return ["feedback", "lft"].includes(getCalledFunctionName(evaluation.program, statementNode) ?? "");
}
