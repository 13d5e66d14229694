// Finds the `param`s that a file uses where only an integer is valid.
import { getDescendants, type Expression, type Identifier, type Node } from "../../../grammar/tree";
import { memoize } from "../../core/base/memo";
import type { Declaration } from "../declaration";
import type { Evaluation } from "../evaluation";
import type { Declared, Program, StatementNode } from "../program";
import { FunctionValue, type Value } from "../values";

function takesInteger({ parameters }: Declaration, key: number | string): boolean {
  const positional = Object.values(parameters).filter(({ mode }) => mode !== "option");
  const repeated = positional.at(-1)?.mode === "rest" ? positional.at(-1) : undefined;
  const type = (typeof key === "number" ? (positional[key] ?? repeated) : parameters[key])?.type;
  return type?.read?.(2, 2) !== undefined && type.read(2.5, 2.5) === undefined;
}

const createNumber = ({ start, end }: Node, value: number): Expression => ({
  type: "number",
  value,
  imaginary: false,
  start,
  end,
});

/** Evaluates a subexpression of `statementNode` on its own, with 1 for each local name. Returns undefined if it fails. */
function evaluateIsolated(
  evaluation: Evaluation,
  statementNode: StatementNode,
  expression: Expression,
): Value | undefined {
  const { program } = evaluation;
  const inputs = new Set<StatementNode>();
  const replaceLocals = (part: unknown): unknown => {
    if (typeof part !== "object" || part === null) return part;
    if (Array.isArray(part)) return part.map(replaceLocals);
    const node = part as Node;
    const declared = program.bindings.get(node as Identifier);
    if (node.type !== "name") {
      return declared
        ? node
        : Object.fromEntries(Object.entries(node).map(([key, child]) => [key, replaceLocals(child)]));
    }
    if (declared?.step === statementNode) return createNumber(node, 1);
    if (declared) inputs.add(declared.step);
    return node;
  };
  const { start, end } = expression;
  const value = replaceLocals(expression) as Expression;
  const statement: Node<"definition"> = { type: "definition", name: { name: "probe", start, end }, value, start, end };
  const probe: StatementNode = {
    index: statementNode.index,
    statement,
    inputs: [...inputs],
    sound: statementNode.sound,
  };
  return evaluation.evaluateTemporary(probe).value;
}

/** The parameters of the user-defined function that `callee` names. */
function getFunctionParameters({ bindings }: Program, callee: Expression): readonly Identifier[] | undefined {
  const declared = callee.type === "name" ? bindings.get(callee) : undefined;
  const definition =
    declared &&
    getDescendants(declared.step.statement).find(
      (node): node is Node<"definition"> => node.type === "definition" && node.name === declared.identifier,
    );
  return definition?.parameters ?? (definition?.value.type === "lambda" ? definition.value.parameters : undefined);
}

/** Whether `node` is the name `declared`, or a sum or an integer multiple of it. */
function isIntegerFunctionOf(
  program: Program,
  node: Node | undefined,
  declared: Declared,
  includesProducts: boolean,
): boolean {
  const test = (operand: Node): boolean => isIntegerFunctionOf(program, operand, declared, includesProducts);
  if (node?.type === "name") return program.bindings.get(node) === declared;
  if (node?.type === "group") return test(node.inner);
  if (node?.type === "unary") return node.operator !== "not" && test(node.operand);
  if (node?.type !== "binary") return false;
  const operands = [node.left, node.right];
  const literals = operands.filter((operand) => operand.type === "number");
  if (!literals.every(({ value }) => Number.isInteger(value))) return false;
  const isIntegerMultiple = includesProducts && node.operator === "*" && literals.length > 0;
  return (node.operator === "+" || node.operator === "-" || isIntegerMultiple) && operands.some(test);
}

type OperandTest = (operand: Node | undefined) => boolean;

/** Whether `isUse` holds for a node that `param` reaches, directly or through definitions and function arguments. */
function hasUse(
  program: Program,
  param: StatementNode,
  includesProducts: boolean,
  isUse: (node: Node, isParam: OperandTest, statementNode: StatementNode) => boolean,
): boolean {
  const names = new Set(
    program.declared.filter(({ step: statementNode, role }) => statementNode === param && role === "param"),
  );
  const addName = (identifier: Identifier | undefined): void => {
    const declared = identifier && program.bindings.get(identifier);
    if (declared) names.add(declared);
  };
  for (const declared of names) {
    const isParam: OperandTest = (operand) => isIntegerFunctionOf(program, operand, declared, includesProducts);
    const statementNodes = program.statementNodes.filter(({ statement: { start, end } }) =>
      declared.references.some((reference) => start <= reference.start && reference.start < end),
    );
    for (const statementNode of statementNodes) {
      for (const node of getDescendants(statementNode.statement)) {
        if (isUse(node, isParam, statementNode)) return true;
        if (node.type === "definition" && !node.parameters && isParam(node.value)) addName(node.name);
        if (node.type !== "call") continue;
        for (const [index, { name, value }] of node.arguments.entries()) {
          const parameters = isParam(value) ? getFunctionParameters(program, node.callee) : undefined;
          addName(name ? parameters?.find((parameter) => parameter.name === name.name) : parameters?.[index]);
        }
      }
    }
  }
  return false;
}

/** Whether a non-integer value of `param` is an error, as in `reduce(G, order=n)`, `v(n)` and `1/(s + 1)^n`. */
export function requiresInteger(evaluation: Evaluation, param: StatementNode): boolean {
  const { program, engine } = evaluation;
  return hasUse(program, param, true, (node, isParam, statementNode) => {
    const evaluate = (expression: Expression): Value | undefined =>
      evaluateIsolated(evaluation, statementNode, expression);
    if (node.type === "signals") return node.signals.some(({ size }) => isParam(size));
    if (node.type === "binary" && node.operator.endsWith("^") && isParam(node.right)) {
      // It depends on the base: `s^1.5` and `10^1.5` are valid, `(s + 1)^1.5` is not.
      const isValid = (exponent: number): boolean =>
        evaluate({ ...node, right: createNumber(node, exponent) }) !== undefined;
      return !isValid(1.5) && isValid(1);
    }
    if (node.type !== "call" || !node.arguments.some(({ value }) => isParam(value))) return false;
    const { callee } = node;
    if (callee.type === "name" && !program.bindings.has(callee)) {
      const declarations = engine.library.functions.get(callee.name)?.declarations ?? [];
      // `factorial` is declared for any matrix, and checks the entries itself.
      return (
        callee.name === "factorial" ||
        node.arguments.some(
          ({ name, value }, index) =>
            isParam(value) && declarations.some((declaration) => takesInteger(declaration, name?.name ?? index)),
        )
      );
    }
    const role = callee.type === "name" ? program.bindings.get(callee)?.role : undefined;
    if (role === "state" || role === "input") return true;
    const target = role === "parameter" || getFunctionParameters(program, callee) ? undefined : evaluate(callee);
    if (target === undefined || target instanceof FunctionValue) return false;
    const isValid = (index: number): boolean => {
      const replaced = node.arguments.map((argument) =>
        isParam(argument.value) ? { ...argument, value: createNumber(node, index) } : argument,
      );
      return evaluate({ ...node, arguments: replaced }) !== undefined;
    };
    return !isValid(1.5) && isValid(1);
  });
}

const getCountCache = memoize<Evaluation, Map<StatementNode, boolean>>(() => new Map());

/** Whether `param` must be an integer, or is the end of a range with a step of 1, as in `1:n`. */
export function isCount(evaluation: Evaluation, param: StatementNode): boolean {
  const cache = getCountCache(evaluation);
  const isRangeEnd = (node: Node, isParam: OperandTest): boolean =>
    node.type === "range" && !node.step && isParam(node.to);
  const result =
    cache.get(param) ?? (hasUse(evaluation.program, param, false, isRangeEnd) || requiresInteger(evaluation, param));
  cache.set(param, result);
  return result;
}
