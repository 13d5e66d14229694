// An expression graph for code generation. It holds every outcome of its conditions, and has nodes for run-time
// parameters and for routines that have no expression.
import { SsmError } from "../base/errors";
import { ADD, DIVIDE, ExpressionGraph, MULTIPLY, SUM, type ArithmeticCode, type NodeId } from "./graph";

/** Further operation codes. `SELECT` has the operands (condition, if true, if false); a `RESULT` has its `ROUTINE`. */
export const [SELECT, PARAMETER, ROUTINE, RESULT] = [16, 17, 18, 19] as const;

/** An iterative computation for which each target language has its own implementation. */
export interface Routine {
  readonly resultCount: number;
  computeResults(operands: Float64Array): Float64Array;
  withPrecision(real: "double" | "float"): Routine;
}

/** The value of a state at a bumpless start: `node`, plus the requested value of the signal `output`. */
export interface StartValue {
  readonly node: NodeId;
  readonly output?: NodeId;
}

const MAX_PATH_COUNT = 4096;

/** Every linear operation is a `SUM` without zero terms. The values of nodes that are not constant have no meaning. */
export class ProgramGraph extends ExpressionGraph {
  readonly routines = new Map<NodeId, Routine>();
  readonly resultIndices = new Map<NodeId, number>();
  readonly parameterNames = new Map<NodeId, string>();
  /** By state variable. */
  readonly startValues = new Map<NodeId, StartValue>();
  private readonly nodesByKey = new Map<string, NodeId>();
  /** The outcomes that the current path must take, in the order of its conditions. Further conditions are true. */
  private forcedOutcomes: readonly boolean[] = [];
  private outcomes = new Map<NodeId, boolean>();

  /** @param hasParameters Whether blocks should record their settings by `recordParameter`, and not as constants. */
  constructor(
    variableCount: number,
    readonly hasParameters = false,
  ) {
    super(new Float64Array(variableCount));
  }

  override applyArithmetic(code: ArithmeticCode, a: NodeId, b: NodeId): NodeId {
    if (code !== MULTIPLY && code !== DIVIDE) return this.sum([a, b], [1, code === ADD ? 1 : -1]);
    const [factor, other] = code === MULTIPLY && this.isConstant(a) ? [a, b] : [b, a];
    const isScaling = this.isConstant(factor) && (code === MULTIPLY || Math.abs(this.values[factor]) === 1);
    return isScaling ? this.sum([other], [this.values[factor]]) : super.applyArithmetic(code, a, b);
  }

  override sum(nodes: readonly NodeId[], weights: readonly number[] = nodes.map(() => 1)): NodeId {
    const terms = new Map<NodeId, number>();
    let offset = 0;
    nodes.forEach((node, k) => {
      if (weights[k] === 0) return;
      if (this.isConstant(node)) return void (offset += weights[k] * this.values[node]);
      const isScaled = this.codes[node] === SUM && this.starts[node + 1] === this.starts[node] + 1;
      const [operand, factor] = isScaled ? [this.getOperands(node)[0], this.getWeights(node)[0]] : [node, 1];
      terms.set(operand, (terms.get(operand) ?? 0) + weights[k] * factor);
    });
    if (offset !== 0) terms.set(this.constant(offset), 1);
    const operands = [...terms.keys()].filter((node) => terms.get(node) !== 0);
    const factors = operands.map((node) => terms.get(node) as number);
    if (operands.length === 0) return this.constant(0);
    if (operands.length === 1 && factors[0] === 1) return operands[0];
    const value = operands.reduce((total, node, k) => total + factors[k] * this.values[node], 0);
    return this.findOrAppend(`${operands.join()} * ${factors.join()}`, () =>
      this.appendNode(SUM, value, operands, factors),
    );
  }

  override decideCondition(condition: NodeId): number {
    if (this.isConstant(condition)) return this.values[condition];
    if (!this.outcomes.has(condition)) this.outcomes.set(condition, this.forcedOutcomes[this.outcomes.size] ?? true);
    return Number(this.outcomes.get(condition));
  }

  /** A value that can be changed at run time. Equal `owner` and `name` give the same node. */
  recordParameter(owner: NodeId | string, name: string, value: number): NodeId {
    const node = this.findOrAppend(`parameter ${owner} ${name}`, () => this.appendNode(PARAMETER, value, []));
    this.parameterNames.set(node, name);
    return node;
  }

  recordRoutine(routine: Routine, operands: readonly NodeId[]): NodeId[] {
    const isSameCall = ([node, other]: [NodeId, Routine]): boolean =>
      other === routine && this.getOperands(node).every((operand, k) => operand === operands[k]);
    const call = [...this.routines].find(isSameCall)?.[0] ?? this.appendNode(ROUTINE, 0, operands);
    this.routines.set(call, routine);
    return Array.from({ length: routine.resultCount }, (_, index) => {
      const node = this.findOrAppend(`result ${call} ${index}`, () => this.appendNode(RESULT, 0, [call]));
      this.resultIndices.set(node, index);
      return node;
    });
  }

  /**
   * Calls `record` once for each combination of outcomes of its conditions, and merges the results by `SELECT` nodes.
   *
   * @throws SsmError if there are too many combinations.
   */
  recordAllPaths(record: () => readonly NodeId[]): readonly NodeId[] {
    let pathCount = 0;
    const recordSubtree = (prefix: readonly boolean[]): readonly NodeId[] => {
      if (++pathCount > MAX_PATH_COUNT)
        throw new SsmError(
          "limit",
          `its conditions have more than ${MAX_PATH_COUNT} combinations; use min, max or interp1 for some`,
        );
      [this.forcedOutcomes, this.outcomes] = [prefix, new Map()];
      let results = record();
      const [conditions, outcomes] = [[...this.outcomes.keys()], [...this.outcomes.values()]];
      for (let depth = conditions.length - 1; depth >= prefix.length; depth--) {
        const alternatives = recordSubtree([...outcomes.slice(0, depth), false]);
        results = results.map((node, k) => this.select(conditions[depth], node, alternatives[k]));
      }
      return results;
    };
    return recordSubtree([]);
  }

  /** `node` − `variable` without that subtraction, if `node` is a sum in which `variable` has a weight near 1. */
  findIncrement(node: NodeId, variable: NodeId, maxWeightError: number, depth = 4): NodeId | undefined {
    if (node === variable) return this.constant(0);
    if (this.codes[node] !== SUM || depth === 0) return undefined;
    const [operands, weights] = [this.getOperands(node), this.getWeights(node)];
    const index = operands.indexOf(variable);
    if (index >= 0 && Math.abs(weights[index] - 1) <= maxWeightError)
      return this.sum(operands, weights.with(index, weights[index] - 1));
    for (const [k, operand] of operands.entries()) {
      const increment = weights[k] === 1 ? this.findIncrement(operand, variable, maxWeightError, depth - 1) : undefined;
      if (increment !== undefined) return this.sum(operands.with(k, increment), weights);
    }
    return undefined;
  }

  protected select(condition: NodeId, ifTrue: NodeId, ifFalse: NodeId): NodeId {
    if (ifTrue === ifFalse) return ifTrue;
    return this.findOrAppend(`${condition} ? ${ifTrue} : ${ifFalse}`, () =>
      this.appendNode(SELECT, 0, [condition, ifTrue, ifFalse]),
    );
  }

  private findOrAppend(key: string, append: () => NodeId): NodeId {
    const node = this.nodesByKey.get(key) ?? append();
    this.nodesByKey.set(key, node);
    return node;
  }
}
