// Quick fixes for a loop: `sampled` around its discrete parts, and anti-windup around its controller.
import { getChildren, getDescendants, type Edit, type Fix, type Node } from "../../grammar/tree";
import { SsmError, tryCompute } from "../core/base/errors";
import { LinearBlock, NonlinearSystem } from "../core/nonlinear/system";
import { hasIntegrator } from "../core/nonlinear/windup";
import { isLinearSystem, isStatic } from "../core/systems/linear-system";
import type { Evaluation } from "../runtime/evaluation";
import { withAncestors, type Program, type StatementNode } from "../runtime/program";
import type { Value } from "../runtime/values";
import { getDefiningExpression } from "./definition";
import { evaluateSubexpression, getSourceText } from "./subexpressions";

const isDiscrete = (value: Value): boolean =>
  value instanceof NonlinearSystem ? value.dt > 0 : isLinearSystem(value) && value.dt > 0 && !isStatic(value);

const CONTAINER_TYPES: readonly Node["type"][] = ["list", "binary", "unary", "group", "call"];

/** Wraps each largest discrete operand within `failed`, a connection of systems with different time bases. */
export function createSampledFixes(evaluation: Evaluation, statementNode: StatementNode, failed: Node): Fix[] {
  const findDiscreteOperands = (node: Node): Node[] => {
    const isOperand = node !== failed && node.type !== "list";
    const value = isOperand ? evaluateSubexpression(evaluation, statementNode, node) : undefined;
    if (value !== undefined) return isDiscrete(value) ? [node] : [];
    return CONTAINER_TYPES.includes(node.type) ? getChildren(node).flatMap(findDiscreteOperands) : [];
  };
  const operands = findDiscreteOperands(failed);
  const edits = operands.flatMap(({ type, start, end }): Edit[] => [
    { start, end: start, text: type === "group" ? "sampled" : "sampled(" },
    ...(type === "group" ? [] : [{ start: end, end, text: ")" }]),
  ]);
  const [first] = operands.map((node) => getSourceText(evaluation, node));
  const title =
    operands.length === 1 && first.length <= 30 ? `Write sampled(${first})` : "Wrap the discrete systems in sampled(…)";
  return operands.length > 0 ? [{ title, edits }] : [];
}

/** The call of the library function `name` that `node` is, or that it names. */
function findCall(program: Program, node: Node, name: string): Node<"call"> | undefined {
  const definition = node.type === "name" ? program.bindings.get(node)?.step : undefined;
  const call = definition ? getDefiningExpression(definition) : node;
  const isMatch =
    call?.type === "call" &&
    call.callee.type === "name" &&
    call.callee.name === name &&
    !program.bindings.has(call.callee);
  return isMatch ? call : undefined;
}

export function isIntegratingSystem(value: Value | undefined): boolean {
  const block = isLinearSystem(value) ? tryCompute(() => LinearBlock.of(value)) : undefined;
  return block !== undefined && !(block instanceof SsmError) && hasIntegrator(block.model);
}

/** Replaces `saturation(a, b) * K`, in this statement or one that it uses, with `anti_windup(K, a, b)`. */
export function createAntiWindupFixes(evaluation: Evaluation, loop: StatementNode): Fix[] {
  const { program } = evaluation;
  return withAncestors([loop]).flatMap((statementNode) =>
    getDescendants(statementNode.statement).flatMap((node): Fix[] => {
      if (node.type !== "binary" || node.operator !== "*") return [];
      const factor = node.left.type === "binary" && node.left.operator === "*" ? node.left.right : node.left;
      const saturation = findCall(program, factor, "saturation");
      const sampler = node.right.type === "call" ? findCall(program, node.right, "sampled") : undefined;
      const controller = sampler?.arguments[0].value ?? node.right;
      if (!saturation || !isIntegratingSystem(evaluateSubexpression(evaluation, statementNode, controller))) return [];
      const parts = [controller, ...saturation.arguments].map((part) => getSourceText(evaluation, part));
      const limited = `anti_windup(${parts.join(", ")})`;
      const edit = { start: factor.start, end: node.right.end, text: sampler ? `sampled(${limited})` : limited };
      return [{ title: "Move the limits into the controller, with anti-windup", edits: [edit] }];
    }),
  );
}
