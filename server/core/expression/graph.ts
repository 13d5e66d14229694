// The expression graph: scalar equations as a directed acyclic graph in topological order. Simulation and Jacobians
// replay it as a tape (tape.ts), and lifting expands it into polynomials (nonlinear/lifting/analytic-graph.ts).
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { checkAllocationLimit } from "../base/limits";
import { POWER, SCALAR_FUNCTIONS, type ScalarFunction } from "./functions";

/** Operation codes. A `LEAF` is a variable or a constant, and a `SUM` is weighted. */
export const [LEAF, ADD, SUBTRACT, MULTIPLY, DIVIDE, SUM, CALL] = [0, 1, 2, 3, 4, 5, 6] as const;

export type ArithmeticCode = typeof ADD | typeof SUBTRACT | typeof MULTIPLY | typeof DIVIDE;

/** The index of a node in its graph. */
export type NodeId = number;

/** Common subexpressions are eliminated only among this many nodes, which bounds the size of the lookup tables. */
const MAX_SHARED_NODE_COUNT = 2 ** 15;

/** A term that has no Taylor series at the recording point. The message continues a sentence that starts with the term. */
export class NotAnalyticError extends SsmError {
  constructor(reason: string) {
    super("argument", `is not analytic here: ${reason}`);
  }
}

/**
 * Records operations and evaluates them at the recording point, so that conditions can be decided while recording.
 * The first nodes are the variables. Operations on constants are folded.
 *
 * Every method that adds a node throws a `limit` SsmError if the graph exceeds the allocation limit.
 */
export class ExpressionGraph {
  /**
   * Whether the graph is for algebraic manipulation. Only then may it hold closed forms that are numerically unsafe to
   * replay, such as a matrix inverse by cofactors.
   */
  readonly isSymbolic: boolean = false;
  /** Whether functions without an expression may be recorded as calls (opaque.ts). */
  allowsOpaqueCalls = false;
  /** Whether all equations of a system may be one such call, which hides their switches. */
  allowsOpaqueSystems = false;
  /** Names the block or equation that is being recorded, for messages. */
  sourceLabel = "";
  readonly variableCount: number;
  /** By node, at the recording point. */
  readonly values: number[];
  readonly codes: number[];
  /** By node: the function of a `CALL`. */
  readonly functions: (ScalarFunction | undefined)[];
  /** The operands of a node are `operands[starts[node]]` up to, but excluding, `operands[starts[node + 1]]`. */
  readonly starts: number[];
  readonly operands: NodeId[] = [];
  /** Parallel to `operands`; 1 except in a `SUM`. */
  readonly weights: number[] = [];
  /** The conditions that were decided while recording. The graph is valid only where they have the same outcome. */
  readonly guards = new Map<NodeId, boolean>();
  private readonly constants = new Map<number | "-0", NodeId>();
  /** By operation, then by operand pair. */
  private readonly sharedNodes = new Map<ArithmeticCode | ScalarFunction, Map<number, NodeId>>();

  /** @param point The values of the variables. */
  constructor(point: Float64Array) {
    this.variableCount = point.length;
    this.values = Array.from(point);
    this.codes = this.values.map(() => LEAF);
    this.functions = this.values.map(() => undefined);
    this.starts = new Array<number>(point.length + 1).fill(0);
  }

  isConstant(node: NodeId): boolean {
    return node >= this.variableCount && this.codes[node] === LEAF;
  }

  getOperands(node: NodeId): NodeId[] {
    return this.operands.slice(this.starts[node], this.starts[node + 1]);
  }

  getWeights(node: NodeId): number[] {
    return this.weights.slice(this.starts[node], this.starts[node + 1]);
  }

  /** The nodes that `results` depend on, themselves included, in evaluation order. */
  listDependencies(results: readonly NodeId[]): NodeId[] {
    const reached = new Set(results);
    for (const node of reached) for (const operand of this.getOperands(node)) reached.add(operand);
    return [...reached].sort((a, b) => a - b);
  }

  constant(value: number): NodeId {
    const key = Object.is(value, -0) ? "-0" : value;
    const node = this.constants.get(key) ?? this.appendNode(LEAF, value, []);
    this.constants.set(key, node);
    return node;
  }

  applyArithmetic(code: ArithmeticCode, a: NodeId, b: NodeId): NodeId {
    const [x, y] = [this.values[a], this.values[b]];
    const value = code === ADD ? x + y : code === SUBTRACT ? x - y : code === MULTIPLY ? x * y : x / y;
    return this.appendShared(code, value, a, b);
  }

  add(a: NodeId, b: NodeId): NodeId {
    return this.applyArithmetic(ADD, a, b);
  }

  subtract(a: NodeId, b: NodeId): NodeId {
    return this.applyArithmetic(SUBTRACT, a, b);
  }

  multiply(a: NodeId, b: NodeId): NodeId {
    return this.applyArithmetic(MULTIPLY, a, b);
  }

  divide(a: NodeId, b: NodeId): NodeId {
    return this.applyArithmetic(DIVIDE, a, b);
  }

  scale(factor: number, node: NodeId): NodeId {
    return this.multiply(this.constant(factor), node);
  }

  /** Σ weights[k]·nodes[k] */
  sum(nodes: readonly NodeId[], weights: readonly number[] = nodes.map(() => 1)): NodeId {
    if (nodes.length === 1 && weights[0] === 1) return nodes[0];
    const value = nodes.reduce((total, node, k) => total + weights[k] * this.values[node], 0);
    if (nodes.every((node) => this.isConstant(node))) return this.constant(value);
    return this.appendNode(SUM, value, nodes, weights);
  }

  /** f(a, b). A unary function is stored with b equal to a. */
  call(f: ScalarFunction, a: NodeId, b = a): NodeId {
    return this.appendShared(f, f.evaluate(this.values[a], this.values[b]), a, b);
  }

  /** The constant exponents 2, 3 and 4 become products, which replay ten times faster. */
  power(base: NodeId, exponent: NodeId): NodeId {
    const degree = this.isConstant(exponent) ? this.values[exponent] : NaN;
    if (degree !== 2 && degree !== 3 && degree !== 4) return this.call(POWER, base, exponent);
    const square = this.multiply(base, base);
    return degree === 2 ? square : this.multiply(square, degree === 3 ? base : square);
  }

  /** The Euclidean norm of one or more nodes, without intermediate overflow. */
  norm(nodes: readonly NodeId[]): NodeId {
    const { abs, hypot } = SCALAR_FUNCTIONS;
    const magnitudes = nodes.map((node) => this.call(abs, node));
    return reducePairwise(magnitudes, (a, b) => this.call(hypot, a, b));
  }

  /** Returns the value of `condition` at the recording point, and adds a guard on whether it is zero. */
  decideCondition(condition: NodeId): number {
    this.guards.set(condition, this.values[condition] !== 0);
    return this.values[condition];
  }

  protected appendNode(
    code: number,
    value: number,
    operands: readonly NodeId[],
    weights?: readonly number[],
    f?: ScalarFunction,
  ): NodeId {
    if (this.codes.length % 1024 === 0) {
      throwIfCancelled();
      checkAllocationLimit(this.operands.length, 4);
    }
    for (let k = 0; k < operands.length; k++) {
      this.operands.push(operands[k]);
      this.weights.push(weights ? weights[k] : 1);
    }
    this.codes.push(code);
    this.starts.push(this.operands.length);
    this.functions.push(f);
    return this.values.push(value) - 1;
  }

  /** Reuses an identical node: a flow between two states is often written in the equations of both. */
  private appendShared(operation: ArithmeticCode | ScalarFunction, value: number, a: NodeId, b: NodeId): NodeId {
    // A non-finite result keeps its node, from which the tape names the cause.
    if (this.isConstant(a) && this.isConstant(b) && Number.isFinite(value)) return this.constant(value);
    const append = (): NodeId =>
      typeof operation === "number"
        ? this.appendNode(operation, value, [a, b])
        : this.appendNode(CALL, value, [a, b], undefined, operation);
    if (this.codes.length >= MAX_SHARED_NODE_COUNT) return append();
    const nodes = this.sharedNodes.get(operation) ?? new Map<number, NodeId>();
    const key = a * MAX_SHARED_NODE_COUNT + b;
    const node = nodes.get(key) ?? append();
    this.sharedNodes.set(operation, nodes.set(key, node));
    return node;
  }
}

/** Combines one or more nodes as a balanced tree, which keeps the intermediate gradients short. */
export function reducePairwise(nodes: readonly NodeId[], combine: (a: NodeId, b: NodeId) => NodeId): NodeId {
  const middle = nodes.length >> 1;
  if (middle === 0) return nodes[0];
  return combine(reducePairwise(nodes.slice(0, middle), combine), reducePairwise(nodes.slice(middle), combine));
}
