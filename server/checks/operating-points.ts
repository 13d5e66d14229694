// Finds and formats the operating points that a file defines for a nonlinear model.
import { getStoredValues, toFull } from "../core/algebra/numeric";
import { formatNumber } from "../core/base/format";
import { maxAbs } from "../core/dense/norms";
import type { EquilibriumSearchResult } from "../core/nonlinear/equilibria";
import { getSignalName, NonlinearSystem, type StateInputPoint } from "../core/nonlinear/system";
import type { SignalNames, Signals } from "../core/systems/signals";
import type { Evaluation } from "../runtime/evaluation";
import type { Program, StatementNode } from "../runtime/program";
import { asNumeric, getMainValue, RecordValue } from "../runtime/values";
import { getCalledFunctionName, getDefiningExpression, getDefinition, type Definition } from "./definition";

export type NonlinearDefinition = Definition<NonlinearSystem>;

export interface NamedPoint extends StateInputPoint {
  readonly step: StatementNode;
  readonly name: string;
}

/** The definition of M, where the step is `name = trim(M, …)`. */
function findTrimmedStatement(program: Program, statementNode: StatementNode): StatementNode | undefined {
  const call =
    getCalledFunctionName(program, statementNode) === "trim" ? getDefiningExpression(statementNode) : undefined;
  const first = call?.type === "call" ? call.arguments[0]?.value : undefined;
  return first?.type === "name" ? program.bindings.get(first)?.step : undefined;
}

export function getNonlinearDefinition(
  evaluation: Evaluation,
  statementNode: StatementNode,
): NonlinearDefinition | undefined {
  const definition = getDefinition(evaluation, statementNode);
  return definition?.system instanceof NonlinearSystem ? (definition as NonlinearDefinition) : undefined;
}

export function findTrimmedModel(
  evaluation: Evaluation,
  statementNode: StatementNode,
): NonlinearDefinition | undefined {
  const source = findTrimmedStatement(evaluation.program, statementNode);
  return source && getNonlinearDefinition(evaluation, source);
}

/** Those that `trim` found. */
export function findNamedOperatingPoints({ evaluation, step: own }: NonlinearDefinition): NamedPoint[] {
  const { program } = evaluation;
  return program.statementNodes.flatMap((statementNode) => {
    const result =
      findTrimmedStatement(program, statementNode) === own ? getDefinition(evaluation, statementNode) : undefined;
    const record = result && getMainValue(result.value);
    if (!result || !(record instanceof RecordValue) || record.details.get("converged")?.() !== true) return [];
    const [x, u] = ["x", "u"].map((field) => {
      const vector = asNumeric(getMainValue(record.details.get(field)?.() ?? ""));
      return vector && getStoredValues(toFull(vector)).re;
    });
    return x && u ? [{ step: statementNode, name: result.name, x, u }] : [];
  });
}

const NAMED_VALUES = 4;

/** "angle = 0.5, speed = 0", or "x(1) … x(20) in 0.1..1.5". */
export function formatSignalValues(system: Signals, group: keyof SignalNames, values: Float64Array): string {
  const rounding = 1e-9 * maxAbs(values);
  const formatValue = (value: number): string => formatNumber(Math.abs(value) <= rounding ? 0 : value);
  if (values.length <= NAMED_VALUES)
    return Array.from(values, (value, k) => `${getSignalName(system, group, k)} = ${formatValue(value)}`).join(", ");
  const [min, max] = [Math.min, Math.max].map((pick) => formatValue(values.reduce((a, b) => pick(a, b))));
  const [first, last] = [0, values.length - 1].map((k) => getSignalName(system, group, k));
  return `${first} … ${last} ${min === max ? `= ${min}` : `in ${min}..${max}`}`;
}

/** "angle = 0.5, speed = 0 with torque = 4.703" */
export function formatOperatingPoint(system: Signals, { x, u }: StateInputPoint): string {
  return [formatSignalValues(system, "states", x), formatSignalValues(system, "inputs", u)]
    .filter(Boolean)
    .join(" with ");
}

export function formatTrimCall({ name }: NonlinearDefinition, { u, guess }: EquilibriumSearchResult): string {
  return `trim(${[name, u.length > 0 && `u=${u[0]}`, guess && `x0=${guess}`].filter(Boolean).join(", ")})`;
}
