import type { Node } from "../../grammar/tree";
import { getStoredValues } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { checkAllocationLimit, createLimitError, limits } from "../core/base/limits";
import { Matrix } from "../core/dense/matrix";
import type { Compiler } from "./compiler";
import { getEvaluationContext } from "./evaluation-context";
import { countStep, type CompiledExpression, type Frame, type FrameLayout } from "./frames";
import { applyBrackets, applyIndex } from "./operators";
import { ALL } from "./subscripts";
import type { ValueTypes } from "./value-type";
import { asNumeric, getMainValue, List, type Value } from "./values";
import type { ExpressionContext } from "./varying/varying";

/** What an item that is not a number costs, in matrix entries, before its contents. */
const ITEM_OVERHEAD = 32;

interface Sequence {
  readonly length: number;
  at(position: number): Value;
}

/** A list's items, a vector's entries, or a matrix's columns. */
export function toSequence(source: Value, valueTypes: ValueTypes, user = "`for`"): Sequence {
  if (source instanceof List) return { length: source.items.length, at: (k) => source.items[k] };
  const size = typeof source === "string" ? undefined : valueTypes.size(source);
  if (!size)
    throw new SsmError(
      "argument",
      `${user} needs a range, a vector or a list, but this is ${valueTypes.typeDescription(source)}`,
    );
  const { rows, cols } = size;
  if (rows > 1 && cols > 1) return { length: cols, at: (k) => applyIndex(source, [ALL, k + 1], valueTypes) };
  if (typeof source === "object" && source.constructor === Matrix) {
    return { length: rows * cols, at: (k) => (source as Matrix).data[k] };
  }
  return { length: rows * cols, at: (k) => applyIndex(source, [k + 1], valueTypes) };
}

/** Where the loop's variable came from in one of its turns, for evaluating it again at other param values. */
function getItemContext(
  sequenceContext: ExpressionContext,
  iteration: number,
  iterationCount: number,
  valueTypes: ValueTypes,
): ExpressionContext {
  if (sequenceContext.node.type === "list") return { ...sequenceContext, node: sequenceContext.node.items[iteration] };
  const pick = (value: Value): Value => {
    const sequence = toSequence(getMainValue(value), valueTypes);
    if (sequence.length === iterationCount) return sequence.at(iteration);
    throw new SsmError(
      "shape",
      `the loop around this call changes its length, from ${iterationCount} to ${sequence.length}`,
    );
  };
  return { ...sequenceContext, pick };
}

/** In matrix entries. */
export function estimateItemSize(item: Value): number {
  if (typeof item !== "object") return 1;
  const main = getMainValue(item);
  if (main instanceof List) return ITEM_OVERHEAD + main.items.length;
  const matrix = asNumeric(main);
  return ITEM_OVERHEAD + (matrix ? getStoredValues(matrix).re.length : 0);
}

/** The body of `node` in each of its iterations, in order. `evaluate` computes the sequence of a loop. */
export function expandComprehension(
  source: ExpressionContext,
  node: Node<"comprehension">,
  evaluate: (sequenceContext: ExpressionContext) => Value,
  valueTypes: ValueTypes,
): ExpressionContext[] {
  const expandLoop = (outer: ExpressionContext, level: number): ExpressionContext[] => {
    if (level === node.loops.length) return [{ ...outer, node: node.body }];
    const sequenceContext = { ...outer, node: node.loops[level].source };
    const sequence = toSequence(getMainValue(evaluate(sequenceContext)), valueTypes);
    const layout = { names: [source.home.bindings.get(node.loops[level].variable)], outer: outer.layout };
    return Array.from({ length: sequence.length }, (_, k) => {
      countStep();
      const origin = (): ExpressionContext => getItemContext(sequenceContext, k, sequence.length, valueTypes);
      return expandLoop(
        { ...outer, layout, frame: { slots: [sequence.at(k)], outer: outer.frame, origin } },
        level + 1,
      );
    }).flat();
  };
  return expandLoop(source, 0);
}

export function compileComprehension(
  compiler: Compiler,
  node: Node<"comprehension">,
  outer: FrameLayout,
): CompiledExpression {
  const { valueTypes, locator, home } = compiler;
  let layout = outer;
  const layouts: FrameLayout[] = [];
  const sources = node.loops.map(({ variable, source }) => {
    const code = compiler.operand(source, layout);
    layouts.push(layout);
    layout = { names: [compiler.bindings.get(variable)], outer: layout };
    return (frame: Frame): Sequence => {
      try {
        return toSequence(code(frame), valueTypes);
      } catch (error) {
        throw locator.locate(error, source);
      }
    };
  });
  const body = node.container === "list" ? compiler.compile(node.body, layout) : compiler.operand(node.body, layout);

  return (start) => {
    if (node.container === "matrix" && sources.length > 2) {
      throw new SsmError("shape", `a matrix has two dimensions, not ${sources.length}; a list {…} can take more loops`);
    }
    const rows: Value[][] = [];
    let elementCount = 0;
    const loop = (level: number, frame: Frame, outerTurns: number): void => {
      const { seedsDrawn } = getEvaluationContext();
      const sequence = sources[level](frame);
      const sequenceContext = { node: node.loops[level].source, layout: layouts[level], frame, home, seedsDrawn };
      const isInnermost = level === sources.length - 1;
      if (rows.length === 0) checkAllocationLimit(outerTurns, sequence.length);
      const row: Value[] = [];
      for (let k = 0; k < sequence.length; k++) {
        countStep();
        const inner = {
          slots: [sequence.at(k)],
          outer: frame,
          origin: () => getItemContext(sequenceContext, k, sequence.length, valueTypes),
        };
        if (isInnermost) elementCount += estimateItemSize((row[k] = body(inner)));
        else loop(level + 1, inner, outerTurns * sequence.length);
        if (elementCount > limits.matrixElements)
          throw createLimitError("this comprehension is too large to hold", "matrixElements");
      }
      if (isInnermost) rows.push(row);
    };
    loop(0, start, 1);
    return node.container === "list" ? new List(rows.flat()) : applyBrackets(rows, valueTypes);
  };
}
