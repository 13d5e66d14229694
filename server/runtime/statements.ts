// What each kind of statement evaluates to.
import { getDescendants, type Node, type Statement } from "../../grammar/tree";
import { formatNumber } from "../core/base/format";
import { Matrix } from "../core/dense/matrix";
import { getArgumentLabel } from "./calls";
import type { Compiler } from "./compiler";
import { TOP_FRAME, TOP_LAYOUT, UserFunction, type Frame } from "./frames";
import { compileDestructuring } from "./local-bindings";
import { compileModel } from "./model/equations";
import { tryLinearModel } from "./model/linear-model";
import { NonlinearModel } from "./model/nonlinear-model";
import { readPlot, type Plot } from "./plot";
import { isExpressionLocal, withAncestors, type StatementNode } from "./program";
import { evaluateRequirement, type RequirementResult } from "./requirements/requirement";
import type { Value } from "./values";

export interface Bounds {
  readonly low: number;
  readonly high: number;
}

export interface StatementResult {
  /** Of a definition, a `param` or a model. */
  readonly value?: Value;
  /** Of a `param` that has one. */
  readonly range?: Bounds;
  readonly verdict?: RequirementResult;
  readonly plot?: Plot;
}

const formatRange = ({ low, high }: Bounds): string => `${formatNumber(low)}..${formatNumber(high)}`;

function evaluateRange(compiler: Compiler, node: NonNullable<Node<"param">["range"]>): Bounds {
  const range = compiler.operand(node, TOP_LAYOUT)(TOP_FRAME);
  const details = compiler.valueTypes.details(range);
  const [low, high] = [details.get("lower")?.(), details.get("upper")?.()];
  if (typeof low === "number" && typeof high === "number" && Number.isFinite(high - low)) return { low, high };
  return compiler.locator.fail(
    node,
    "argument",
    `a param's range is a finite low..high, but this is ${compiler.valueTypes.typeDescription(range)}`,
  );
}

/** The value of a `tunable` is a finite real number or matrix, and all its entries share the range. */
function evaluateTunable(compiler: Compiler, node: Node<"param">, override?: Value): StatementResult {
  const value = override ?? compiler.operand(node.value, TOP_LAYOUT)(TOP_FRAME);
  const range = node.range && evaluateRange(compiler, node.range);
  const entries = typeof value === "number" ? [value] : value instanceof Matrix ? [...value.data] : [];
  const { name } = node.name;
  if (entries.length === 0 || !entries.every(Number.isFinite)) {
    const actual = typeof value === "number" ? formatNumber(value) : compiler.valueTypes.typeDescription(value);
    const problem = `the tunable \`${name}\` must be a finite real number or a dense matrix of them, but it is ${actual}`;
    compiler.locator.fail(node.value, "argument", problem);
  }
  const outlier = entries.find((entry) => range && (entry < range.low || entry > range.high));
  if (range && outlier !== undefined && override === undefined) {
    const problem = `\`${name}\` ${entries.length > 1 ? "has the entry" : "is"} ${formatNumber(outlier)}`;
    compiler.locator.fail(node.value, "argument", `${problem}, outside its range ${formatRange(range)}`);
  }
  return range ? { value, range } : { value };
}

function evaluateParam(compiler: Compiler, node: Node<"param">, override?: Value): StatementResult {
  const value = override ?? compiler.compile(node.value, TOP_LAYOUT)(TOP_FRAME);
  if (!node.range) return { value };
  const range = evaluateRange(compiler, node.range);
  const number =
    override === undefined ? compiler.real(node.value, TOP_LAYOUT, "a param with a range")(TOP_FRAME) : override;
  // A value set from outside may explore past the range; one in the text contradicts its own line.
  if (override === undefined && !(typeof number === "number" && number >= range.low && number <= range.high)) {
    compiler.locator.fail(
      node.value,
      "argument",
      `\`${node.name.name}\` is ${compiler.valueTypes.summary(number)}, outside its range ${formatRange(range)}`,
    );
  }
  return { value: number, range };
}

/** The system, or for a model with parameters the function that builds it. */
function evaluateModel(compiler: Compiler, model: Node<"model">): Value {
  const { name, parameters } = model;
  const layout = parameters
    ? { names: parameters.map((parameter) => compiler.bindings.get(parameter)), outer: TOP_LAYOUT }
    : TOP_LAYOUT;
  const buildSystem = (frame: Frame): Value => {
    const equations = compileModel(compiler, model, { layout, frame });
    return tryLinearModel(equations) ?? new NonlinearModel(equations);
  };
  if (!parameters) return buildSystem(TOP_FRAME);
  const parameterNames = parameters.map((parameter) => parameter.name);
  return new UserFunction(name.name, parameterNames, buildSystem, TOP_FRAME);
}

/** `over` must name a param on which the plotted values depend. Its values come from its range, or from `values`. */
function checkFamilyOptions({ bindings, locator }: Compiler, { arguments: args }: Node<"plot">): void {
  const [over, values] = ["over", "values"].map((option) => args.find(({ name }) => name?.name === option)?.value);
  if (!over)
    return values && locator.fail(values, "argument", "plot needs over with values, as in over=K, values=[1, 2, 5]");
  const getSource = (node: Node): StatementNode[] => {
    const declared = node.type === "name" ? bindings.get(node) : undefined;
    return declared && !isExpressionLocal(declared.role) ? [declared.step] : [];
  };
  const [param] = getSource(over);
  if (param?.statement.type !== "param")
    return locator.fail(over, "argument", "plot needs over to be the name of a param or tunable, as in over=K");
  if (!param.statement.range && !values)
    locator.fail(
      over,
      "argument",
      `\`${param.name}\` has no range; give it one, as in \`in 1..10\`, or add values=[1, 2, 5]`,
    );
  const inputs = args.flatMap(({ name, value }) => (name ? [] : getDescendants(value).flatMap(getSource)));
  if (!withAncestors(inputs).includes(param))
    locator.fail(over, "argument", `the plotted values do not depend on \`${param.name}\``);
}

/** @param override Replaces the value of a `param`. */
export function evaluateStatement(compiler: Compiler, statement: Statement, override?: Value): StatementResult {
  switch (statement.type) {
    case "definition":
      return { value: compiler.definition(statement, TOP_LAYOUT)(TOP_FRAME) };
    case "destructuring":
      return { value: compileDestructuring(compiler, statement, TOP_LAYOUT)(TOP_FRAME) };
    case "target":
      return { value: compiler.readTarget(statement) };
    case "param":
      return (statement.isTunable ? evaluateTunable : evaluateParam)(compiler, statement, override);
    case "model":
      return { value: evaluateModel(compiler, statement) };
    case "require":
      return { verdict: evaluateRequirement(compiler, statement.condition) };
    case "plot": {
      const args = statement.arguments.map((argument) => ({
        name: argument.name?.name,
        label: getArgumentLabel(argument),
        value: compiler.compile(argument.value, TOP_LAYOUT)(TOP_FRAME),
      }));
      checkFamilyOptions(compiler, statement);
      return { plot: readPlot(args, compiler.valueTypes) };
    }
    case "broken":
      return {};
  }
}
