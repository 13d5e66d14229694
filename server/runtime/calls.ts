// `f(x)` is a call or an index, which only the value of `f` decides.
import { printNode } from "../../grammar/print";
import type { Argument, Expression, Node } from "../../grammar/tree";
import { SsmError, tryCompute } from "../core/base/errors";
import { suppressWarnings } from "../core/base/execution-context";
import { lazy } from "../core/base/memo";
import type { Compiler } from "./compiler";
import { getEvaluationContext } from "./evaluation-context";
import type { CompiledExpression, Frame, FrameLayout } from "./frames";
import { ArgumentError, LibraryFunction } from "./library";
import { isLogicalOperation } from "./logic";
import { applyIndex } from "./operators";
import { invokeForOutputs } from "./outputs";
import { ALL, type Subscript } from "./subscripts";
import { ValueTypes } from "./value-type";
import { FunctionValue, getMainValue, type CallArguments, type Value } from "./values";

const MAX_LABEL_LENGTH = 60;

/** An argument's source text, short enough for a legend. */
export function getArgumentLabel({ value }: Pick<Argument, "value">): string {
  const text = printNode(value);
  return text.length > MAX_LABEL_LENGTH ? `${text.slice(0, MAX_LABEL_LENGTH - 1)}…` : text;
}

interface CompiledArgument {
  readonly node: Expression;
  readonly code: CompiledExpression;
}

function evaluateSubscripts(
  target: Value,
  args: readonly CompiledArgument[],
  frame: Frame,
  valueTypes: ValueTypes,
): Subscript[] {
  const { ends } = getEvaluationContext();
  return args.map((argument, k) => {
    if (argument.node.type === "all") return ALL;
    ends.push(() => {
      const shape = valueTypes.shape(target) ?? [];
      return args.length === 1 ? shape.reduce((all, extent) => all * extent, 1) : (shape[k] ?? 1);
    });
    try {
      return getMainValue(argument.code(frame));
    } finally {
      ends.pop();
    }
  });
}

/** The arguments between the first and the last index the first, so they may use `:` and `end`. */
function evaluateWithSubscripts(args: readonly CompiledArgument[], frame: Frame, valueTypes: ValueTypes): Value[] {
  if (args.length < 3) return args.map(({ code }) => code(frame));
  const target = args[0].code(frame);
  const subscripts = evaluateSubscripts(target, args.slice(1, -1), frame, valueTypes);
  return [
    target,
    ...subscripts.map((subscript) => (subscript === ALL ? ":" : subscript)),
    args[args.length - 1].code(frame),
  ];
}

export function compileCall(compiler: Compiler, node: Node<"call">, layout: FrameLayout): CompiledExpression {
  const { locator, valueTypes, home } = compiler;
  const { requestedOutputs } = node;
  const callee = compiler.operand(node.callee, layout);
  const compileArgument = (value: Expression, key: number | string): CompiledExpression => {
    const isCondition = isLogicalOperation(value) && compiler.hasParameterFlag(node.callee, key, "isCondition");
    const code = isCondition ? compiler.condition(value, layout) : compiler.compile(value, layout);
    if (!compiler.hasParameterFlag(node.callee, key, "toleratesErrors")) return code;
    return (frame) => {
      const result = suppressWarnings(() => tryCompute(() => code(frame)));
      return result instanceof SsmError ? NaN : result;
    };
  };
  const args = node.arguments.map((argument, index) => ({
    name: argument.name?.name,
    node: argument.value,
    code: compileArgument(argument.value, argument.name?.name ?? index),
    label: lazy(() => getArgumentLabel(argument)),
  }));
  const positional = args.filter(({ name }) => name === undefined);
  const named = args.filter(({ name }) => name !== undefined);
  const repeated = named.find((argument) => named.find(({ name }) => name === argument.name) !== argument);
  const findArgument = (key?: number | string): (typeof args)[number] | undefined =>
    typeof key === "number" ? positional[key] : named.find(({ name }) => name === key);
  const label: CallArguments["label"] = (key) => findArgument(key)?.label();

  function call(target: FunctionValue, frame: Frame): Value {
    if (repeated) locator.fail(repeated.node, "argument", `${repeated.name} is given twice`);
    const { seedsDrawn } = getEvaluationContext();
    const provided: CallArguments = {
      positional:
        target instanceof LibraryFunction && target.takesSubscripts
          ? evaluateWithSubscripts(positional, frame, valueTypes)
          : positional.map(({ code }) => code(frame)),
      named: named.length > 0 ? new Map(named.map(({ name, code }) => [name as string, code(frame)])) : undefined,
      label,
      source(key) {
        const argument = findArgument(key);
        return argument && { node: argument.node, layout, frame, home, seedsDrawn };
      },
    };
    try {
      return requestedOutputs && target instanceof LibraryFunction
        ? invokeForOutputs(target, provided, requestedOutputs, valueTypes)
        : target.invoke(provided);
    } catch (error) {
      const culprit =
        error instanceof ArgumentError && error.callee === target ? findArgument(error.key)?.node : undefined;
      throw locator.locate(error, culprit ?? node, node.callee.type === "name" ? node.callee.name : undefined);
    }
  }

  return (frame) => {
    const target = callee(frame);
    if (target instanceof FunctionValue) return call(target, frame);
    const subscripts = named.length === 0 ? evaluateSubscripts(target, args, frame, valueTypes) : undefined;
    // `k(x + 1)` with a number k is most often a product that lacks its sign.
    const isProduct = typeof target === "number" && subscripts?.some((index) => index !== 1 && isScalarOrSystem(index));
    if (subscripts && !isProduct) return applyIndex(target, subscripts, valueTypes);
    const problem = `\`${getArgumentLabel({ value: node.callee })}\` is ${valueTypes.typeDescription(target)}, not a function`;
    throw new SsmError(isProduct ? "shape" : "argument", isProduct ? `${problem}; to multiply, write *` : problem);
  };
}

const isScalarOrSystem = (index: Subscript): boolean =>
  typeof index === "number" || (typeof index === "object" && index.kind !== "matrix");
