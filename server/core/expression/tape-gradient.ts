// The gradient of one node of a tape, by reverse differentiation of only the nodes that it depends on.
import { CALL, DIVIDE, LEAF, MULTIPLY, SUBTRACT, type NodeId } from "./graph";
import type { Tape } from "./tape";

export class TapeGradient {
  /** The variables that the node depends on, ascending, and its partial derivatives after `update`. */
  readonly variables: Int32Array;
  readonly partials: Float64Array;
  /** The node and all that it depends on, descending. */
  private readonly dependencies: Int32Array;
  /** Parallel to `dependencies`. */
  private readonly adjoints: Float64Array;
  /** The index in `dependencies` of each operand, in the order in which `update` visits them. */
  private readonly operandIndices: Int32Array;
  private readonly isConstant: boolean;
  private isOutdated = true;

  constructor(
    private readonly tape: Tape,
    target: NodeId,
  ) {
    const { codes, starts, operands } = tape.nodes;
    const getOperands = (node: NodeId): NodeId[] => Array.from(operands.subarray(starts[node], starts[node + 1]));
    const reached = new Set([target]);
    for (const node of reached) for (const operand of getOperands(node)) reached.add(operand);
    const dependencies = [...reached].sort((a, b) => b - a);
    const indices = new Map(dependencies.map((node, index) => [node, index]));
    this.dependencies = Int32Array.from(dependencies);
    this.operandIndices = Int32Array.from(dependencies.flatMap(getOperands), (node) => indices.get(node) as number);
    this.variables = this.dependencies.filter((node) => node < tape.variableCount).reverse();
    this.adjoints = new Float64Array(dependencies.length);
    this.partials = new Float64Array(this.variables.length);
    this.isConstant = dependencies.every((node) => ![MULTIPLY, DIVIDE, CALL].some((code) => code === codes[node]));
  }

  /** Differentiates the tape's latest run. */
  update(): void {
    if (!this.isOutdated) return;
    this.isOutdated = !this.isConstant;
    const { codes, starts, operands, weights, functions, values } = this.tape.nodes;
    const { dependencies, adjoints, operandIndices, partials } = this;
    for (let index = 0; index < adjoints.length; index++) adjoints[index] = index === 0 ? 1 : 0;
    for (let index = 0, position = 0; index < dependencies.length; index++) {
      const node = dependencies[index];
      const code = codes[node];
      const first = starts[node];
      const offset = position - first;
      position += starts[node + 1] - first;
      if (adjoints[index] === 0 || code === LEAF) continue;
      const a = values[operands[first]];
      const b = values[operands[first + 1]];
      const derivatives = functions[node]?.derivatives;
      for (let k = first, end = derivatives ? first + derivatives.length : starts[node + 1]; k < end; k++) {
        let partial = weights[k];
        if (derivatives) partial = derivatives[k - first](a, b, values[node]);
        else if (code === MULTIPLY) partial = k === first ? b : a;
        else if (code === DIVIDE) partial = (k === first ? 1 : -values[node]) / b;
        else if (code === SUBTRACT && k > first) partial = -1;
        adjoints[operandIndices[offset + k]] += adjoints[index] * partial;
      }
    }
    for (let k = 0; k < partials.length; k++) partials[k] = adjoints[adjoints.length - 1 - k];
  }
}
