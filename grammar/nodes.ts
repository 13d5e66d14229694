// Builds the tree's nodes from tokens, and holds the rules that the grammar alone does not express.
import type { TokenType } from "chevrotain";
import { getProductFixes } from "./juxtaposition";
import { createInsertionFix, createSyntaxProblem, SyntaxRuleError } from "./problems";
import type { Token } from "./tokens";
import type { Argument, BinaryOperator, Expression, Identifier, Node, Span } from "./tree";
import * as T from "./tokens";

/** How tightly each kind of operator binds. Powers, transposes and calls bind more tightly than all of them. */
export const PRECEDENCE = { or: 1, and: 2, not: 3, comparison: 4, interval: 5, range: 6, sum: 7, product: 8, sign: 9 };

const OPERATORS = new Map<TokenType, { operator?: BinaryOperator; symbol?: "&" | "|"; level: number }>([
  [T.Bar, { operator: "or", symbol: "|", level: PRECEDENCE.or }],
  [T.Ampersand, { operator: "and", symbol: "&", level: PRECEDENCE.and }],
  [T.Or, { operator: "or", level: PRECEDENCE.or }],
  [T.And, { operator: "and", level: PRECEDENCE.and }],
  [T.Equal, { operator: "==", level: PRECEDENCE.comparison }],
  [T.NotEqual, { operator: "!=", level: PRECEDENCE.comparison }],
  [T.Less, { operator: "<", level: PRECEDENCE.comparison }],
  [T.LessEqual, { operator: "<=", level: PRECEDENCE.comparison }],
  [T.Greater, { operator: ">", level: PRECEDENCE.comparison }],
  [T.GreaterEqual, { operator: ">=", level: PRECEDENCE.comparison }],
  [T.DotDot, { level: PRECEDENCE.interval }],
  [T.Colon, { level: PRECEDENCE.range }],
  [T.Plus, { operator: "+", level: PRECEDENCE.sum }],
  [T.Minus, { operator: "-", level: PRECEDENCE.sum }],
  [T.Times, { operator: "*", level: PRECEDENCE.product }],
  [T.Slash, { operator: "/", level: PRECEDENCE.product }],
  [T.Backslash, { operator: "\\", level: PRECEDENCE.product }],
  [T.DotTimes, { operator: ".*", level: PRECEDENCE.product }],
  [T.DotSlash, { operator: "./", level: PRECEDENCE.product }],
  [T.Power, { operator: "^", level: 0 }],
  [T.DotPower, { operator: ".^", level: 0 }],
]);

/** The level of an infix operator, and 0 for any other token. */
export function getPrecedence(type: TokenType): number {
  return OPERATORS.get(type)?.level ?? 0;
}

export function joinSpans(first: Span, last: Span): Span {
  return { start: first.start, end: last.end };
}

/** Letters that look the same are the same name, whether an accent is a character of its own or not. */
export function createIdentifier({ image, start, end }: Token): Identifier {
  return { name: image.normalize(), start, end };
}

export function createNameNode(token: Token): Expression {
  return { type: "name", name: createIdentifier(token).name, start: token.start, end: token.end };
}

export function createNumberNode({ image, start, end }: Token): Expression {
  const imaginary = image.endsWith("i") || image.endsWith("j");
  return { type: "number", start, end, value: parseFloat(image.replace(/[−–]/, "-")), imaginary };
}

export function createStringNode({ image, start, end }: Token): Node<"text"> {
  const closer = image[image.length - 1];
  return { type: "text", start, end, value: image.slice(1, -1).replaceAll(closer + closer, closer) };
}

export function createUnaryNode(sign: Token, operand: Expression): Expression {
  if (sign.tokenType === T.Tilde)
    return { type: "unary", ...joinSpans(sign, operand), operator: "not", symbol: "~", operand };
  const operator = sign.tokenType === T.Not ? "not" : sign.tokenType === T.Plus ? "+" : "-";
  return { type: "unary", start: sign.start, end: operand.end, operator, operand };
}

function isOrdering(operator: BinaryOperator): boolean {
  return operator[0] === "<" || operator[0] === ">";
}

export function createInfixNode(left: Expression, sign: Token, right: Expression, source: string): Expression {
  const { start } = left;
  const { end } = right;
  const { operator, symbol } = OPERATORS.get(sign.tokenType) ?? {};
  if (operator) {
    if (isOrdering(operator) && left.type === "binary" && isOrdering(left.operator)) {
      const middle = source.slice(left.right.start, left.right.end);
      const message = "Comparisons do not chain: the second would compare true or false. Join them with `and`.";
      const fix = createInsertionFix("Join the comparisons with `and`", left.end, ` and ${middle}`);
      throw new SyntaxRuleError(createSyntaxProblem({ start, end }, message, fix));
    }
    const node = { type: "binary", start, end, operator, left, right } as const;
    return symbol ? { ...node, symbol } : node;
  }
  if (sign.tokenType === T.DotDot) {
    if (left.type !== "interval") return { type: "interval", start, end, lower: left, upper: right };
    throw new SyntaxRuleError(
      createSyntaxProblem(sign, "An interval has two ends, as in `1..2`. For steps, write `1:0.5:2`."),
    );
  }
  if (left.type !== "range") return { type: "range", start, end, from: left, to: right };
  if (!left.step) return { type: "range", start, end, from: left.from, step: left.to, to: right };
  throw new SyntaxRuleError(createSyntaxProblem(sign, "A range has at most three parts: `first:step:last`."));
}

/** @param tokens Those of the whole statement. */
export function createCallNode(
  callee: Expression,
  open: Token,
  list: Argument[],
  close: Token,
  tokens: readonly Token[],
): Expression {
  if (callee.type === "number") {
    const fixes = getProductFixes(tokens, { errorIndex: tokens.indexOf(open) });
    throw new SyntaxRuleError(
      createSyntaxProblem(joinSpans(callee, open), "A product needs `*`, as in `2*(s + 1)`.", ...fixes),
    );
  }
  return { type: "call", start: callee.start, end: close.end, callee, arguments: list };
}

export function createDestructuringNode(
  open: Token,
  targets: readonly (Identifier | undefined)[],
  value: Expression,
): Node<"destructuring"> {
  const requestedOutputs = targets.map((target) => target !== undefined);
  const source = value.type === "call" ? { ...value, requestedOutputs } : value;
  return { type: "destructuring", ...joinSpans(open, value), targets, value: source };
}

export function createDetailNode(target: Expression, name: Token): Expression {
  if (target.type === "number")
    throw new SyntaxRuleError(createSyntaxProblem(joinSpans(target, name), "A number has no details."));
  return { type: "detail", start: target.start, end: name.end, target, detail: createIdentifier(name) };
}

export function checkArgumentOrder(list: readonly Argument[]): void {
  const misplacedArgument = list.find((argument, index) => !argument.name && list[index - 1]?.name);
  if (misplacedArgument)
    throw new SyntaxRuleError(
      createSyntaxProblem(misplacedArgument, "An argument without a name must come before the named ones."),
    );
}

export function checkDistinct(parameters: readonly Identifier[]): void {
  const seen = new Set<string>();
  for (const parameter of parameters) {
    if (seen.has(parameter.name)) {
      throw new SyntaxRuleError(
        createSyntaxProblem(parameter, `Two parameters are named \`${parameter.name}\`. Rename one.`),
      );
    }
    seen.add(parameter.name);
  }
}
