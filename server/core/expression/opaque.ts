// A vector function that has no expression, as nodes of a graph whose other parts have one.
import { checkAllocationLimit } from "../base/limits";
import type { Matrix } from "../dense/matrix";
import type { ExpressionGraph, NodeId } from "./graph";

export interface OpaqueFunction {
  readonly resultCount: number;
  evaluate(point: Float64Array): Float64Array;
  computeJacobian(point: Float64Array): Matrix;
}

let opaqueCallCount = 0;

/**
 * Records a call of `f`. Each result is a chain of binary nodes, one for each operand, whose last node evaluates `f`.
 */
export function recordOpaqueCall(graph: ExpressionGraph, f: OpaqueFunction, operands: readonly NodeId[]): NodeId[] {
  checkAllocationLimit(f.resultCount * operands.length, 25);
  const [point, callId] = [Float64Array.from(operands, (node) => graph.values[node]), opaqueCallCount++];
  let values: Float64Array | undefined;
  let jacobian: Matrix | undefined;
  return Array.from({ length: f.resultCount }, (_, row) =>
    operands.reduce((previous, operand, column) => {
      const evaluate = (_previous: number, value: number): number => {
        if (point[column] !== value) [point[column], values, jacobian] = [value, undefined, undefined];
        return column === operands.length - 1 ? (values ??= f.evaluate(point))[row] : 0;
      };
      const derivatives = [() => Number(column > 0), () => (jacobian ??= f.computeJacobian(point)).get(row, column)];
      return graph.call({ name: `opaque ${callId}.${row}`, arity: 2, evaluate, derivatives }, previous, operand);
      // The chain starts at a variable, so that none of it is folded into a constant.
    }, 0),
  );
}
