// A nonlinear model beside all that the file derives from it: linearised, lifted and reduced.
import type { Expression } from "../../../grammar/tree";
import type { Card } from "../../../protocol/panel";
import { getDefiningExpression } from "../../checks/definition";
import {
  findNamedOperatingPoints,
  getNonlinearDefinition,
  type NonlinearDefinition,
} from "../../checks/operating-points";
import { isBilinear } from "../../core/nonlinear/bilinear/system";
import { getOperatingPoint } from "../../library/nonlinear/deviations";
import type { PlotSubject } from "../../runtime/plot";
import { withAncestors, type Program, type StatementNode } from "../../runtime/program";
import { getMainValue, type Value } from "../../runtime/values";
import { createComparisonFigures, isOwnModel } from "../system-types/nonlinear-comparison";
import type { CardHead, PanelRequestContext } from "./panel-request";

const MAX_COMPANIONS = 6;
const MAX_BILINEAR_STATES = 500;
const DERIVING = ["linearize", "lift", "carleman", "reduce"];

/** The M of `reduce(linearize(M, op))`. */
function getSource(program: Program, node: Expression | undefined): StatementNode | undefined {
  if (node?.type === "name") return program.bindings.get(node)?.step;
  const derives = node?.type === "call" && node.callee.type === "name" && DERIVING.includes(node.callee.name);
  return derives ? getSource(program, node.arguments[0]?.value as Expression | undefined) : undefined;
}

function findDerivedStatements(
  context: PanelRequestContext,
  { step: own, system }: NonlinearDefinition,
): StatementNode[] {
  const { program } = context.evaluation;
  const family = new Set<StatementNode | undefined>([own]);
  return program.statementNodes.filter((statementNode) => {
    const node = getDefiningExpression(statementNode);
    const value =
      node?.type === "call" && family.has(getSource(program, node))
        ? context.getOutcome(statementNode)?.value
        : undefined;
    return value !== undefined && getOperatingPoint(value)?.model === system && family.add(statementNode);
  });
}

/** A Carleman model can take a hundred times as long to simulate as the model itself. */
function isSlow(
  { evaluation }: PanelRequestContext,
  statementNode: StatementNode,
  { system }: NonlinearDefinition,
): boolean {
  const companion = getNonlinearDefinition(evaluation, statementNode)?.system;
  return !!companion && isBilinear(companion) && companion.states > Math.max(system.states, MAX_BILINEAR_STATES);
}

/** The step's own model, or the one that it stands for. */
function findUnderlyingModel(
  { evaluation }: PanelRequestContext,
  statementNode: StatementNode,
): NonlinearDefinition | undefined {
  const value = evaluation.outcome(statementNode).value as Value;
  if (isOwnModel(value)) return getNonlinearDefinition(evaluation, statementNode);
  const model = getOperatingPoint(value)?.model;
  const defines = (source: StatementNode): boolean => getMainValue(evaluation.outcome(source).value ?? false) === model;
  const source = model && withAncestors([statementNode]).find(defines);
  return source && getNonlinearDefinition(evaluation, source);
}

/** None unless the step defines a nonlinear model, or a system that stands for one. */
export function createNonlinearCards(
  context: PanelRequestContext,
  statementNode: StatementNode,
  head: CardHead,
): Card[] {
  const model = findUnderlyingModel(context, statementNode);
  if (!model) return [];
  // Those of the step's own operating point come first.
  const companions = [...new Set([statementNode, ...findDerivedStatements(context, model)])]
    .filter((other) => other !== model.step && (other === statementNode || !isSlow(context, other, model)))
    .slice(0, MAX_COMPANIONS);
  const getSubject = (member: StatementNode): PlotSubject => ({
    label: member.name ?? "",
    value: context.evaluation.outcome(member).value as Value,
  });
  const points = statementNode === model.step ? findNamedOperatingPoints(model) : [];
  const uses = [model.step, ...companions, ...points.map((point) => point.step)];
  const comparison = { model: getSubject(model.step), others: companions.map(getSubject), points, linearizes: true };
  return context.createCards(
    { ...head, id: `${head.id} nonlinear`, title: `Response of ${model.name}` },
    {
      name: JSON.stringify(["nonlinear", uses.map(({ name }) => name)]),
      uses,
      compute: () => createComparisonFigures(context.library, comparison),
    },
  );
}
