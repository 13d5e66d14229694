// Splits the expression of an open loop into its blocks, and tells the compensator from the plant.
import { printNode } from "../../../grammar/print";
import { getDescendants, type Expression, type Node } from "../../../grammar/tree";
import { isPolynomial } from "../../checks/definition";
import { isLinearSystem, isTransferFunction } from "../../core/systems/linear-system";
import { getArgumentLabel } from "../../runtime/calls";
import type { Evaluation } from "../../runtime/evaluation";
import { isExpressionLocal, type StatementNode } from "../../runtime/program";
import { asNumeric, FunctionValue, getMainValue, type Value } from "../../runtime/values";

/** An expression, with the statement that holds it. */
export interface SourceExpression {
  readonly owner: StatementNode;
  readonly expression: Expression;
}

export interface Block extends SourceExpression {
  readonly id: string;
  readonly label: string;
  /** The factors of `expression` that are other blocks. They count as 1. */
  readonly otherFactors: ReadonlySet<Expression>;
  /** "inline" is the unnamed factors beside other blocks; "empty" is where such a factor could be inserted. */
  readonly form: "named" | "inline" | "empty";
  /** Why it cannot change, where that shows from its position in the product. */
  readonly problem?: string;
}

/** The library functions whose arguments are coefficients, roots or formulas for them. */
const TRANSPARENT_FUNCTIONS = new Set(
  "tf zpk pid pidstd pid_series c2d series parallel minreal conv poly sqrt exp log log10 abs sin cos tan sind cosd tand deg2rad db2mag conj complex".split(
    " ",
  ),
);
const LOOP_FUNCTIONS = new Set(["bode", "bodemag", "margin", "diskmargin", "rlocus"]);
const COMPENSATOR_NAME = /^([CKD]([\d_].*|[a-z]?)|G_?c|P_?ID?|PD)$|ctrl|control|comp|regul|lead|lag|notch|pid/i;
const PLANT_NAME = /^[GPH]([\d_].*|[a-z]?)$|plant|sys|process|model|sensor|motor|actuator|delay/i;
const MAX_INLINE_LABEL_LENGTH = 14;

/** The top-level statement that `node` names. */
export function getNamedStatement({ program }: Evaluation, node: Node): StatementNode | undefined {
  const declared = node.type === "name" ? program.bindings.get(node) : undefined;
  return declared && !isExpressionLocal(declared.role) ? declared.step : undefined;
}

export function getNamedValue(evaluation: Evaluation, node: Node): Value | undefined {
  const source = getNamedStatement(evaluation, node);
  const value = source && evaluation.outcome(source).value;
  return value === undefined ? undefined : getMainValue(value);
}

/** The right side of `name = …`. */
export function getDefinitionValue({ statement }: StatementNode): Expression | undefined {
  return statement.type === "definition" && !statement.parameters ? statement.value : undefined;
}

/** Whether `value` is s or z itself. */
export function isTransformVariable(value: Value | undefined): boolean {
  if (!isTransferFunction(value) || value.entries.flat().length > 1) return false;
  const { num, den, delay } = value.entries[0][0];
  return delay === 0 && String(num) === "1,0" && String(den) === "1";
}

export function isSystemName(evaluation: Evaluation, node: Node): boolean {
  const value = getNamedValue(evaluation, node);
  const isOther = value instanceof FunctionValue || isTransformVariable(value);
  return typeof value === "object" && !isOther && !asNumeric(value) && value.kind !== "record" && value.kind !== "list";
}

export const getLibraryCallee = ({ program }: Evaluation, node: Node): string | undefined =>
  node.type === "call" && node.callee.type === "name" && !program.bindings.has(node.callee)
    ? node.callee.name
    : undefined;

/** Whether the arguments of the call or index `node` lead to numbers that may be rewritten. */
export function isTransparentCall(evaluation: Evaluation, node: Node<"call">): boolean {
  const name = getLibraryCallee(evaluation, node);
  if (name) return TRANSPARENT_FUNCTIONS.has(name) || (name === "ss" && node.arguments.length === 1);
  return node.callee.type === "name" && !isSystemName(evaluation, node.callee);
}

interface Factor {
  readonly node: Expression;
  readonly isDivisor: boolean;
}

function getFactors(evaluation: Evaluation, node: Expression, isDivisor = false): Factor[] {
  const split = (part: Expression, isInverted = false): Factor[] =>
    getFactors(evaluation, part, isDivisor !== isInverted);
  if (node.type === "group") return split(node.inner);
  if (node.type === "unary" && node.operator !== "not") return split(node.operand);
  if (node.type === "binary" && (node.operator === "*" || node.operator === "/"))
    return [...split(node.left), ...split(node.right, node.operator === "/")];
  const name = getLibraryCallee(evaluation, node);
  if (node.type === "call" && name === "series" && node.arguments.length === 2)
    return node.arguments.flatMap(({ value }) => split(value));
  if (node.type === "call" && name === "minreal" && node.arguments.length > 0) return split(node.arguments[0].value);
  return [{ node, isDivisor }];
}

/** The factors that are blocks of their own: named systems, and what is computed from them or by other functions. */
function selectOtherFactors(evaluation: Evaluation, factors: readonly Factor[]): Factor[] {
  const isPolynomialName = ({ node }: Factor): boolean => {
    const system = getNamedValue(evaluation, node);
    return isSystemName(evaluation, node) && isLinearSystem(system) && isPolynomial({ system });
  };
  // In `num/den`, the two names are parts of one block.
  const isFraction = factors.some((factor) => factor.isDivisor && isPolynomialName(factor));
  return factors.filter((factor) => {
    const { node } = factor;
    if (isFraction && isPolynomialName(factor)) return false;
    const isOpaque = node.type === "detail" || (node.type === "call" && !isTransparentCall(evaluation, node));
    return isOpaque || getDescendants(node).some((part) => isSystemName(evaluation, part));
  });
}

/** The blocks of the product `expression`, in source order, and last those of its unnamed factors. */
function splitProduct(
  evaluation: Evaluation,
  { owner, expression }: SourceExpression,
  visited: Set<StatementNode>,
): Block[] {
  const factors = getFactors(evaluation, expression);
  const others = selectOtherFactors(evaluation, factors);
  const id = owner.name ?? "";
  const otherFactors = new Set<Expression>();
  const whole: Block = { id, label: owner.name ?? "loop", owner, expression, otherFactors, form: "named" };
  if (others.length === 0 || (factors.length === 1 && factors[0].node.type !== "name" && owner.name)) return [whole];

  const blocks = others.flatMap(({ node, isDivisor }): Block[] => {
    otherFactors.add(node);
    const source = getNamedStatement(evaluation, node);
    const value = source && getDefinitionValue(source);
    if (source && visited.has(source)) return [];
    if (source) visited.add(source);
    if (source && value && !isDivisor) return splitProduct(evaluation, { owner: source, expression: value }, visited);
    const label = getArgumentLabel({ value: node });
    const problem = isDivisor
      ? "the loop is divided by it"
      : source &&
        `it is defined by a \`${source.statement.type === "target" ? "[…] =" : source.statement.type}\` statement`;
    return [
      {
        id: `${id} ${otherFactors.size}`,
        label,
        owner,
        expression: node,
        otherFactors: new Set(),
        form: "named",
        problem,
      },
    ];
  });
  const own = factors.filter(({ node }) => !otherFactors.has(node));
  const text = own
    .map(({ node, isDivisor }, index) => `${isDivisor ? "/" : index > 0 ? "*" : ""}${printNode(node)}`)
    .join("");
  const isShort = text.length <= MAX_INLINE_LABEL_LENGTH && own.every(({ node }) => node.type === "name");
  const label =
    own.length > 0 && isShort
      ? text
      : own.every(({ node }) => node.type === "number")
        ? "gain"
        : (owner.name ?? "inline");
  return [...blocks, { ...whole, label, form: own.length > 0 ? "inline" : "empty" }];
}

/** The blocks of `loop`. Of the empty ones only the outermost is kept, which comes last. */
export function findBlocks(evaluation: Evaluation, loop: SourceExpression): Block[] {
  const blocks = splitProduct(evaluation, loop, new Set());
  return blocks.filter(({ form }, index) => form !== "empty" || index === blocks.length - 1);
}

/** Whether the name or the text of `block` marks it as a compensator or as a plant. */
export function classifyBlock(
  evaluation: Evaluation,
  { label, form, expression }: Block,
): "compensator" | "plant" | undefined {
  if (form !== "named") return undefined;
  if (COMPENSATOR_NAME.test(label)) return "compensator";
  if (getDescendants(expression).some((node) => getLibraryCallee(evaluation, node)?.startsWith("pid")))
    return "compensator";
  return PLANT_NAME.test(label) ? "plant" : undefined;
}

/**
 * The expression that a figure's curve `subject` stands for.
 *
 * @param plot The statement that draws it. Without one, `subject` is a name.
 */
export function findLoop(
  evaluation: Evaluation,
  plot: StatementNode | undefined,
  subject: string,
): SourceExpression | undefined {
  const search = (owner: StatementNode, expression: Expression): SourceExpression[] => {
    const source = getNamedStatement(evaluation, expression);
    const value = source && getDefinitionValue(source);
    if (source && value && !isSystemName(evaluation, expression)) return search(source, value);
    if (expression.type === "call" && LOOP_FUNCTIONS.has(getLibraryCallee(evaluation, expression) ?? ""))
      return expression.arguments.flatMap((argument) => (argument.name ? [] : search(owner, argument.value)));
    return getArgumentLabel({ value: expression }) === subject ? [{ owner, expression }] : [];
  };
  if (plot?.statement.type === "plot")
    return plot.statement.arguments.flatMap(({ name, value }) => (name ? [] : search(plot, value)))[0];
  const owner = evaluation.program.definitions.get(subject);
  const expression = owner && getDefinitionValue(owner);
  return expression && { owner, expression };
}
