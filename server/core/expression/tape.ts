// An expression graph compiled to typed arrays, which replays far faster than the language evaluates, and its
// Jacobian by forward differentiation.
import { throwIfCancelled } from "../base/execution-context";
import { createLimitError, limits } from "../base/limits";
import { fromTriplets, withValues, type SparseMatrix } from "../sparse/sparse-matrix";
import type { ScalarFunction } from "./functions";
import { ADD, CALL, DIVIDE, LEAF, MULTIPLY, SUBTRACT, SUM, type ExpressionGraph, type NodeId } from "./graph";

/** The arrays of `ExpressionGraph`, with `values` from the latest run. */
export interface Nodes {
  readonly codes: Uint8Array;
  readonly starts: Int32Array;
  readonly operands: Int32Array;
  readonly weights: Float64Array;
  readonly functions: readonly (ScalarFunction | undefined)[];
  readonly values: Float64Array;
}

export class Tape {
  /** Whether a function returned NaN in the latest run, where the language may continue with a complex number. */
  hasDomainError = false;
  readonly nodes: Nodes;
  readonly variableCount: number;
  readonly results: Int32Array;
  readonly guards: readonly (readonly [node: NodeId, outcome: boolean])[];
  /** The nodes that are neither variables nor constants. */
  private readonly operations: Int32Array;

  /** @param results The nodes of `graph` whose values the tape returns. */
  constructor(graph: ExpressionGraph, results: readonly NodeId[]) {
    this.nodes = {
      codes: Uint8Array.from(graph.codes),
      starts: Int32Array.from(graph.starts),
      operands: Int32Array.from(graph.operands),
      weights: Float64Array.from(graph.weights),
      functions: graph.functions,
      values: Float64Array.from(graph.values),
    };
    this.operations = Int32Array.from(graph.codes.keys()).filter((node) => graph.codes[node] !== LEAF);
    this.variableCount = graph.variableCount;
    this.results = Int32Array.from(results);
    this.guards = [...graph.guards];
  }

  /**
   * Evaluates every node at (x, u). Returns false if a guard has another outcome than it had when recorded.
   * @param operations Ascending, if only these nodes can differ from the latest run.
   */
  run(x: Float64Array, u: Float64Array, operations = this.operations): boolean {
    const { values } = this.nodes;
    for (let k = 0; k < x.length; k++) values[k] = x[k];
    for (let k = 0; k < u.length; k++) values[x.length + k] = u[k];
    this.runOperations(operations);
    return this.guards.length === 0 || this.guards.every(([node, outcome]) => (values[node] !== 0) === outcome);
  }

  /** Evaluates the ascending `operations` from the present values of all other nodes. */
  runOperations(operations: Int32Array): void {
    const { codes, starts, operands, weights, functions, values } = this.nodes;
    let hasDomainError = false;
    for (let position = 0; position < operations.length; position++) {
      const node = operations[position];
      const code = codes[node];
      const first = starts[node];
      if (code === SUM) {
        let total = 0;
        for (let k = first; k < starts[node + 1]; k++) total += weights[k] * values[operands[k]];
        values[node] = total;
      } else {
        const a = values[operands[first]];
        const b = values[operands[first + 1]];
        if (code === MULTIPLY) values[node] = a * b;
        else if (code === ADD) values[node] = a + b;
        else if (code === SUBTRACT) values[node] = a - b;
        else if (code === DIVIDE) values[node] = a / b;
        else if (Number.isNaN((values[node] = (functions[node] as ScalarFunction).evaluate(a, b))))
          hasDomainError = true;
      }
    }
    this.hasDomainError = hasDomainError;
  }

  /** The results of the latest run. */
  getResults(): Float64Array {
    const { results, nodes } = this;
    const resultValues = new Float64Array(results.length);
    for (let k = 0; k < results.length; k++) resultValues[k] = nodes.values[results[k]];
    return resultValues;
  }

  /** The operations that depend on any of `sources` other than through `heldNodes`, ascending. */
  listDependents(sources: readonly NodeId[], heldNodes?: ReadonlySet<NodeId>): Int32Array {
    const { codes, starts, operands } = this.nodes;
    const isReached = new Uint8Array(codes.length);
    for (const node of sources) isReached[node] = 1;
    return this.operations.filter((node) => {
      if (heldNodes?.has(node)) return false;
      for (let k = starts[node]; k < starts[node + 1]; k++) if (isReached[operands[k]]) return (isReached[node] = 1);
      return false;
    });
  }

  /** Those of the ascending `operations` that `targets` depend on. No other operation may lie between them. */
  selectDependencies(targets: Iterable<NodeId>, operations: Int32Array): Int32Array {
    const { starts, operands } = this.nodes;
    const reached = new Set(targets);
    for (const node of operations.toReversed())
      if (reached.has(node)) for (let k = starts[node]; k < starts[node + 1]; k++) reached.add(operands[k]);
    return operations.filter((node) => reached.has(node));
  }

  /** Describes the first operation on the path to `result` that is not finite; `undefined` for an overflow. */
  describeNonFiniteResult(result: number): string | undefined {
    const { codes, starts, operands, functions, values } = this.nodes;
    const getOperands = (node: number): Int32Array => operands.subarray(starts[node], starts[node + 1]);
    let node = this.results[result];
    for (let next: number | undefined = node; next !== undefined;) {
      node = next;
      next = getOperands(node).find((operand) => !Number.isFinite(values[operand]));
    }
    const [a, b] = Array.from(getOperands(node), (operand) => values[operand]);
    const name = functions[node]?.name;
    if ((codes[node] === DIVIDE && b === 0) || (name === "^" && a === 0)) return "division by zero";
    if (name === undefined) return undefined;
    if (!Number.isNaN(values[node])) return a === 0 ? `${name} of 0` : undefined;
    if (name === "^") return "a fractional power of a negative number";
    return `${name} of ${/^(sqrt|log)/.test(name) ? "a negative number" : "a number outside its real domain"}`;
  }
}

function markAffineNodes({ nodes: { codes, starts, operands }, variableCount }: Tape): Uint8Array {
  const isAffine = new Uint8Array(codes.length);
  const isConstant = (node: number): boolean => node >= variableCount && codes[node] === LEAF;
  codes.forEach((code, node) => {
    const first = starts[node];
    let isNodeAffine = code !== CALL;
    if (code === MULTIPLY) isNodeAffine = isConstant(operands[first]) || isConstant(operands[first + 1]);
    if (code === DIVIDE) isNodeAffine = isConstant(operands[first + 1]);
    for (let k = first; isNodeAffine && k < starts[node + 1]; k++) isNodeAffine = isAffine[operands[k]] === 1;
    isAffine[node] = Number(isNodeAffine);
  });
  return isAffine;
}

export class TapeJacobian {
  /** A node's gradient is `derivatives[gradientStarts[node]]` up to the next node's, with respect to the variables in `columns`. */
  private readonly gradientStarts: Int32Array;
  private readonly columns: Int32Array;
  private readonly derivatives: Float64Array;
  /** The partial derivative of each operation with respect to each of its operands. */
  private readonly partials: Float64Array;
  private readonly totals: Float64Array;
  /** The operations with a gradient, and after the first run only those whose gradient can change. */
  private outdatedNodes: Int32Array;
  private readonly nonAffineNodes: Int32Array;
  /** By range of variables: a matrix of indices into `derivatives`, from 1. */
  private readonly layouts = new Map<string, SparseMatrix>();

  constructor(private readonly tape: Tape) {
    const { codes, operands, starts, weights } = tape.nodes;
    const columns: number[] = [];
    const gradientStarts = new Int32Array(codes.length + 1);
    const lastVisitor = new Int32Array(tape.variableCount).fill(-1);
    for (let node = 0; node < codes.length; node++) {
      if (node < tape.variableCount) columns.push(node);
      for (let k = starts[node], end = this.getOperandEnd(node); k < end; k++) {
        for (let p = gradientStarts[operands[k]]; p < gradientStarts[operands[k] + 1]; p++) {
          if (lastVisitor[columns[p]] !== node) columns.push(columns[p]);
          lastVisitor[columns[p]] = node;
        }
      }
      gradientStarts[node + 1] = columns.length;
      if (columns.length > limits.matrixElements)
        throw createLimitError("the Jacobian of these equations has too many nonzeros", "matrixElements");
      if (node % 1024 === 0) throwIfCancelled();
    }
    [this.gradientStarts, this.columns, this.partials] = [gradientStarts, Int32Array.from(columns), weights.slice()];
    this.derivatives = new Float64Array(columns.length).fill(1, 0, tape.variableCount);
    this.totals = new Float64Array(tape.variableCount);
    const isAffine = markAffineNodes(tape);
    this.outdatedNodes = new Int32Array(codes.length)
      .map((_, node) => node)
      .filter((node) => node >= tape.variableCount && gradientStarts[node] < gradientStarts[node + 1]);
    this.nonAffineNodes = this.outdatedNodes.filter((node) => !isAffine[node]);
  }

  /** Differentiates the tape's latest run, and returns false if a derivative is NaN. */
  update(): boolean {
    const { starts, operands } = this.tape.nodes;
    const { gradientStarts, columns, derivatives, partials, totals, outdatedNodes } = this;
    let isDefined = true;
    for (let position = 0; position < outdatedNodes.length; position++) {
      const node = outdatedNodes[position];
      this.setPartials(node);
      for (let k = starts[node], end = this.getOperandEnd(node); k < end; k++) {
        const partial = partials[k];
        for (let p = gradientStarts[operands[k]], last = gradientStarts[operands[k] + 1]; p < last; p++)
          totals[columns[p]] += partial * derivatives[p];
      }
      for (let p = gradientStarts[node]; p < gradientStarts[node + 1]; p++) {
        derivatives[p] = totals[columns[p]];
        totals[columns[p]] = 0;
        if (Number.isNaN(derivatives[p])) isDefined = false;
      }
    }
    if (isDefined) this.outdatedNodes = this.nonAffineNodes;
    return isDefined;
  }

  /** The Jacobian block for `length` variables from index `first`, with one row for each result and a fixed pattern. */
  getBlock(first: number, length: number): SparseMatrix {
    const key = `${first} ${length}`;
    if (!this.layouts.has(key)) this.layouts.set(key, this.createLayout(first, length));
    const layout = this.layouts.get(key) as SparseMatrix;
    const values = new Float64Array(layout.nonzeros);
    for (let k = 0; k < values.length; k++) values[k] = this.derivatives[layout.re[k] - 1];
    return withValues(layout, values);
  }

  /** The end index of the operands that have a partial derivative. */
  private getOperandEnd(node: number): number {
    const { codes, starts, functions } = this.tape.nodes;
    return codes[node] === CALL
      ? starts[node] + (functions[node] as ScalarFunction).derivatives.length
      : starts[node + 1];
  }

  /** The partial derivatives of a sum are its weights, which never change. */
  private setPartials(node: number): void {
    const { codes, starts, operands, functions, values } = this.tape.nodes;
    const { partials, gradientStarts } = this;
    const code = codes[node];
    const k = starts[node];
    if (code === ADD || code === SUM) return;
    const a = values[operands[k]];
    const b = values[operands[k + 1]];
    if (code === SUBTRACT) partials[k + 1] = -1;
    else if (code === CALL) {
      const { derivatives } = functions[node] as ScalarFunction;
      for (let j = 0; j < derivatives.length; j++) {
        if (gradientStarts[operands[k + j]] < gradientStarts[operands[k + j] + 1])
          partials[k + j] = derivatives[j](a, b, values[node]);
      }
    } else {
      partials[k] = code === MULTIPLY ? b : 1 / b;
      partials[k + 1] = code === MULTIPLY ? a : -values[node] / b;
    }
  }

  private createLayout(first: number, length: number): SparseMatrix {
    const [rows, cols, positions]: number[][] = [[], [], []];
    this.tape.results.forEach((node, row) => {
      for (let p = this.gradientStarts[node]; p < this.gradientStarts[node + 1]; p++) {
        if (this.columns[p] < first || this.columns[p] >= first + length) continue;
        rows.push(row);
        cols.push(this.columns[p] - first);
        positions.push(p + 1);
      }
    });
    return fromTriplets(this.tape.results.length, length, rows, cols, positions);
  }
}
