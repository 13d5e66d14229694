// `let` and destructuring.
import { getDefinedNames, type Expression, type LetBinding, type Node } from "../../grammar/tree";
import { formatCount } from "../core/base/format";
import { getArgumentLabel } from "./calls";
import type { Compiler } from "./compiler";
import { getEvaluationContext } from "./evaluation-context";
import type { CompiledExpression, Frame, FrameLayout } from "./frames";
import { getMainValue, List, type Value } from "./values";
import type { ExpressionContext } from "./varying/varying";

/** The values for the targets, in order. A single target also takes a value that is no list. */
function toTargetValues(value: Value, targetCount: number): readonly Value[] | undefined {
  const main = getMainValue(value);
  if (main instanceof List) return main.items;
  return targetCount === 1 ? [value] : undefined;
}

/** The code gives a list with at least one item for each target. */
export function compileDestructuring(
  compiler: Compiler,
  { targets, value: source }: Node<"destructuring">,
  layout: FrameLayout,
): (frame: Frame) => List {
  const code = compiler.compile(source, layout);
  return (frame) => {
    const value = code(frame);
    const items = toTargetValues(value, targets.length);
    if (items && items.length >= targets.length) return new List(items);
    return compiler.locator.fail(
      source,
      items ? "shape" : "argument",
      `${formatCount(targets.length, "target")} need a library call with multiple outputs or a list of as many items, ` +
        `but \`${getArgumentLabel({ value: source })}\` is ${compiler.valueTypes.typeDescription(value)}`,
    );
  };
}

/** For each name of `binding`: the expression that gives its value, for evaluation at other param values. */
function getOrigins(binding: LetBinding): Pick<ExpressionContext, "node" | "pick">[] {
  if (binding.type === "destructuring") {
    const { targets, value: node } = binding;
    return targets.flatMap((target, index) =>
      target ? { node, pick: (value: Value) => toTargetValues(value, targets.length)?.[index] ?? value } : [],
    );
  }
  const { start, end, parameters, value } = binding;
  const node: Expression = parameters ? { type: "lambda", start, end, parameters, body: value } : value;
  return [{ node }];
}

/** The bindings share one frame, and are evaluated in order before the body. */
export function compileLet(compiler: Compiler, node: Node<"let">, outer: FrameLayout): CompiledExpression {
  const { layout, createFrame } = compileLetBindings(compiler, node, outer);
  const body = compiler.compile(node.body, layout);
  return (enclosing) => body(createFrame(enclosing));
}

/** The layout of the body of `node`, and the code that evaluates its bindings. */
export function compileLetBindings(
  compiler: Compiler,
  node: Node<"let">,
  outer: FrameLayout,
): { layout: FrameLayout; createFrame(enclosing: Frame): Frame } {
  const layout = { names: node.bindings.flatMap(getDefinedNames).map((name) => compiler.bindings.get(name)), outer };
  const origins = node.bindings.flatMap(getOrigins);
  const initializers = node.bindings.map((binding): ((frame: Frame) => Value[]) => {
    if (binding.type === "definition") {
      const code = compiler.definition(binding, layout);
      return (frame) => [code(frame)];
    }
    const code = compileDestructuring(compiler, binding, layout);
    return (frame) => code(frame).items.filter((_, index) => binding.targets[index]);
  });
  const createFrame = (enclosing: Frame): Frame => {
    const seedCounts: number[] = [];
    const frame: Frame = {
      slots: [],
      outer: enclosing,
      origin: (slot) => ({ ...origins[slot], layout, frame, home: compiler.home, seedsDrawn: seedCounts[slot] }),
    };
    for (const initialize of initializers) {
      const { seedsDrawn } = getEvaluationContext();
      for (const value of initialize(frame)) {
        frame.slots.push(value);
        seedCounts.push(seedsDrawn);
      }
    }
    return frame;
  };
  return { layout, createFrame };
}
