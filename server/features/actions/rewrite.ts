// Actions that say the same thing in another form.
import { getDescendants, type Node } from "../../../grammar/tree";
import {
  getCalledFunctionName,
  getDefiningExpression,
  getSystemDefinition,
  type SystemDefinition,
} from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { isStateSpace } from "../../core/systems/linear-system";
import { toMatrixLiteral, toSystemSource } from "../../formats/source";
import type { Evaluation } from "../../runtime/evaluation";
import type { StatementNode } from "../../runtime/program";
import { asNumeric, Detailed, getMainValue } from "../../runtime/values";
import { rejectAction, type EditProposal } from "./proposal";

const FORMS = ["ss", "tf", "zpk"] as const;
/** Coefficients of a higher degree lose accuracy, and more numbers than these are no longer source to read. */
const MAX_STATES = 12;
const MAX_ENTRIES = 150;

/** Replacing a definition would drop its details, such as `K.P`, from under the lines that read them. */
function canBeReplaced(evaluation: Evaluation, statementNode: StatementNode): boolean {
  if (statementNode.statement.type !== "definition") return false;
  const { value } = evaluation.outcome(statementNode);
  if (!(value instanceof Detailed)) return true;
  const readsDetail = (node: Node): boolean => node.type === "detail" && value.details.has(node.detail.name);
  return !evaluation.program.statementNodes.some(
    (later) => later.inputs.includes(statementNode) && getDescendants(later.statement).some(readsDetail),
  );
}

function proposeConversions(subject: SystemDefinition): EditProposal[] {
  const { evaluation, step: statementNode, system, name } = subject;
  const node = getDefiningExpression(statementNode);
  const inPlace = node !== undefined && canBeReplaced(evaluation, statementNode);
  const isConversion = FORMS.some((form) => form === getCalledFunctionName(evaluation.program, statementNode));
  const inner =
    isConversion && node?.type === "call" && node.arguments.length === 1 ? node.arguments[0].value : undefined;
  // Converting a conversion of a named system starts again from that system.
  const origin =
    inner?.type === "name" && statementNode.inputs.every((input) => getSystemDefinition(evaluation, input))
      ? inner
      : node;
  return FORMS.filter((form) => form !== system.kind).map((form) =>
    inPlace && origin
      ? {
          title: `Rewrite as ${form}`,
          replacement: `${form}(${evaluation.program.tree.text.slice(origin.start, origin.end)})`,
        }
      : { title: `Add a copy as ${form}`, lines: [`${createDerivedName(subject, form)} = ${form}(${name})`] },
  );
}

function proposeLiteral(evaluation: Evaluation, statementNode: StatementNode, source: string): EditProposal[] {
  const node = getDefiningExpression(statementNode);
  const isLiteral = (part: Node): boolean => ["number", "matrix", "unary", "group"].includes(part.type);
  const parts =
    node?.type === "call" && FORMS.some((form) => form === getCalledFunctionName(evaluation.program, statementNode))
      ? node.arguments.map(({ value }) => value)
      : [node];
  if (parts.every((part) => part && getDescendants(part).every(isLiteral))) return [];
  if (canBeReplaced(evaluation, statementNode)) return [{ title: "Rewrite as literal numbers", replacement: source }];
  return [
    {
      title: "Add a copy as literal numbers",
      lines: [`${createDerivedName({ evaluation, name: `${statementNode.name}` }, "literal")} = ${source}`],
    },
  ];
}

export function proposeSystemRewrites(subject: SystemDefinition): EditProposal[] {
  const { system, evaluation, step: statementNode } = subject;
  if (isStateSpace(system) && system.states > MAX_STATES)
    rejectAction(`\`${subject.name}\` has ${system.states} states, and coefficients lose accuracy above ${MAX_STATES}`);
  const hasLiteral = !isStateSpace(system) || !system.delays.internal;
  return [
    ...proposeConversions(subject),
    ...(hasLiteral ? proposeLiteral(evaluation, statementNode, toSystemSource(system)) : []),
  ];
}

/** Freezes a computed matrix, such as a gain. Scalars are excluded, or every line would have a code action. */
export function proposeMatrixRewrites(evaluation: Evaluation, statementNode: StatementNode): EditProposal[] {
  const { value } = evaluation.outcome(statementNode);
  const main = value === undefined ? undefined : getMainValue(value);
  const A = typeof main === "object" || value instanceof Detailed ? main !== undefined && asNumeric(main) : undefined;
  if (!A || statementNode.statement.type !== "definition" || A.rows * A.cols > MAX_ENTRIES) return [];
  return proposeLiteral(evaluation, statementNode, toMatrixLiteral(A));
}
