// Expressions in the parameters of a file, which generated code evaluates at run time.
import { SsmError } from "../base/errors";
import { CALL, DIVIDE, ExpressionGraph, MULTIPLY, SUM, type ArithmeticCode, type NodeId } from "./graph";
import type { ScalarFunction } from "./functions";
import { ProgramGraph } from "./program-graph";

const MAX_NODE_COUNT = 100_000;

const createValueError = (): SsmError => new SsmError("argument", "the value of a run-time parameter is not known yet");

/** Its variables are the parameters. Every use of their present values throws, so no result can silently ignore a change. */
export class ParameterGraph extends ExpressionGraph {
  constructor(
    private readonly names: readonly string[],
    defaultValues: readonly number[],
  ) {
    super(Float64Array.from(defaultValues));
  }

  /** A product with 0 is 0, so that a scaled matrix keeps its zeros. Throws an SsmError at MAX_NODE_COUNT. */
  override applyArithmetic(code: ArithmeticCode, a: NodeId, b: NodeId): NodeId {
    const isZero = (node: NodeId): boolean => this.isConstant(node) && this.values[node] === 0;
    if ((code === MULTIPLY && (isZero(a) || isZero(b))) || (code === DIVIDE && isZero(a))) return this.constant(0);
    if (this.codes.length > MAX_NODE_COUNT)
      throw new SsmError("argument", `more than ${MAX_NODE_COUNT} operations depend on run-time parameters`);
    return super.applyArithmetic(code, a, b);
  }

  override decideCondition(condition: NodeId): number {
    if (this.isConstant(condition)) return this.values[condition];
    throw createValueError();
  }

  /**
   * Records `nodes` on `target`.
   * @throws SsmError unless `target` is a program with parameters.
   */
  copyNodes(nodes: readonly NodeId[], target: ExpressionGraph): NodeId[] {
    if (!(target instanceof ProgramGraph && target.hasParameters)) throw createValueError();
    const copies = new Map<NodeId, NodeId>();
    const copyNode = (node: NodeId): NodeId => {
      if (node < this.variableCount) return target.recordParameter("file", this.names[node], this.values[node]);
      if (this.isConstant(node)) return target.constant(this.values[node]);
      const [code, operands] = [this.codes[node], this.getOperands(node).map((one) => copies.get(one) as NodeId)];
      if (code === SUM) return target.sum(operands, this.getWeights(node));
      if (code === CALL) return target.call(this.functions[node] as ScalarFunction, operands[0], operands[1]);
      return target.applyArithmetic(code as ArithmeticCode, operands[0], operands[1]);
    };
    for (const node of this.listDependencies(nodes)) copies.set(node, copyNode(node));
    return nodes.map((node) => copies.get(node) as NodeId);
  }
}
