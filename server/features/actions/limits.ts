// "Add actuator limits and anti-windup", on a linear loop or on a controller.
import type { Expression } from "../../../grammar/tree";
import { getCalledFunctionName, getDefiningExpression, type SystemDefinition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { getSourceText } from "../../checks/subexpressions";
import { formatNumber } from "../../core/base/format";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { isProper } from "../../core/systems/realize";
import { isSiso } from "../../core/systems/signals";
import { Detailed } from "../../runtime/values";
import { rejectAction, type EditProposal, type EvaluateExpression } from "./proposal";

const TITLE = "Add actuator limits and anti-windup";

const isPid = ({ value }: Pick<SystemDefinition, "value">): boolean =>
  value instanceof Detailed && value.details.has("kp");

function checkProper(controller: LinearSystem, label: string): void {
  if (!isProper(controller)) rejectAction(`\`${label}\` is improper; give its derivative a filter, such as tf=0.01`);
}

function proposeForLoop(subject: SystemDefinition, evaluate: EvaluateExpression): EditProposal[] {
  const { evaluation, step: statementNode, name } = subject;
  const call = getDefiningExpression(statementNode);
  const [forward, ...others] = call?.type === "call" ? call.arguments : [];
  if (forward.value.type !== "binary" || forward.value.operator !== "*" || others.length > 1 || !isSiso(subject.system))
    return [];
  const getText = (node: Expression): string => getSourceText(evaluation, node);
  /** A PID is the controller; otherwise it is the factor with the smaller gain roll-off, or the one nearer the input. */
  const rankAsController = (node: Expression): number => {
    const system = evaluate(getText(node), statementNode);
    if (!isLinearSystem(system)) return -1;
    const definition = node.type === "name" ? evaluation.program.bindings.get(node)?.step : undefined;
    const value = definition && evaluation.outcome(definition).value;
    if (getText(node).startsWith("pid") || (value !== undefined && isPid({ value }))) return 2;
    return Number(!isProper(system) || evaluate(`ss(${getText(node)}).D != 0`, statementNode) === true);
  };
  const { left, right } = forward.value;
  const [plant, controller] = (rankAsController(left) > rankAsController(right) ? [right, left] : [left, right]).map(
    getText,
  );
  const system = evaluate(controller, statementNode);
  if (!isLinearSystem(system) || !isLinearSystem(evaluate(plant, statementNode))) return [];
  checkProper(system, controller);
  const sensor = others.length > 0 ? getText(others[0].value) : "1";
  const effort = `feedback(${controller}, (${sensor})*(${plant}))`;
  if (evaluate(`stable(${effort})`, statementNode) !== true)
    rejectAction(`\`${name}\` is not stable, so its control effort has no peak`);
  // Low enough to show in a unit step, and high enough to hold the steady state.
  const size = evaluate(`max(0.5*stepinfo(${effort}).peak, 1.5*abs(dcgain(${effort})))`, statementNode);
  const [limit, limited, value] = [
    createDerivedName(subject, "limit"),
    createDerivedName(subject, "limited"),
    Number(Number(size).toPrecision(2)),
  ];
  return [
    {
      title: `${TITLE} (±${formatNumber(value)})`,
      lines: [
        `${limit} = ${value}`,
        `${limited} = feedback(${plant} * anti_windup(${controller}, -${limit}, ${limit}), ${sensor})`,
      ],
    },
  ];
}

export function proposeActuatorLimits(subject: SystemDefinition, evaluate: EvaluateExpression): EditProposal[] {
  const { evaluation, step: statementNode, name, system } = subject;
  if (getCalledFunctionName(evaluation.program, statementNode) === "feedback") return proposeForLoop(subject, evaluate);
  if (!isPid(subject)) return [];
  checkProper(system, name);
  return [{ title: TITLE, lines: [`${createDerivedName(subject, "limited")} = anti_windup(${name}, -1, 1)`] }];
}
