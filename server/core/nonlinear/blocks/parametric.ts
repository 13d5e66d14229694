// Systems whose coefficients are expressions in run-time parameters. They can be connected and exported, not simulated.
import { SsmError } from "../../base/errors";
import { SCALAR_FUNCTIONS } from "../../expression/functions";
import type { ExpressionGraph, NodeId } from "../../expression/graph";
import { ExpressionMatrix, recordInnerProduct } from "../../expression/matrix";
import type { ParameterGraph } from "../../expression/parameter-graph";
import { TransferFunction } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import { GraphSystem } from "../graph-system";
import { series } from "../interconnection";
import type { EquationGroup, NonlinearSystem } from "../system";

const isZero = (graph: ExpressionGraph, node: NodeId): boolean => graph.isConstant(node) && graph.values[node] === 0;

export class ParametricStateSpace extends GraphSystem {
  /** @param matrix [A B; C D], on a `ParameterGraph`. */
  constructor(
    private readonly matrix: ExpressionMatrix,
    states: number,
    dt: number,
  ) {
    super({ states, inputs: matrix.cols - states, outputs: matrix.rows - states, dt, names: {} });
  }

  override withTimeBase(dt: number): ParametricStateSpace {
    return new ParametricStateSpace(this.matrix, this.states, dt);
  }

  override feedthrough(): number[][] {
    const { matrix, states } = this;
    return range(states, matrix.rows).map((row) =>
      range(0, this.inputs).filter((j) => !isZero(matrix.graph, matrix.entries[row + (states + j) * matrix.rows])),
    );
  }

  record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    const transposed = this.matrix.transpose();
    const rows = part === "f" ? range(0, this.states) : range(this.states, this.matrix.rows);
    return rows.map((row) =>
      recordInnerProduct(graph, (this.matrix.graph as ParameterGraph).copyNodes(transposed.getColumn(row), graph), [
        ...x,
        ...u,
      ]),
    );
  }
}

/** A saturation with one channel. */
export class ParametricSaturation extends GraphSystem {
  constructor(
    private readonly parameters: ParameterGraph,
    private readonly limits: readonly [lower: NodeId, upper: NodeId],
    dt = 0,
  ) {
    super({ states: 0, inputs: 1, outputs: 1, dt, names: {} });
  }

  override withTimeBase(dt: number): ParametricSaturation {
    return new ParametricSaturation(this.parameters, this.limits, dt);
  }

  override feedthrough(): number[][] {
    return [[0]];
  }

  record(graph: ExpressionGraph, part: EquationGroup, _: readonly NodeId[], [input]: readonly NodeId[]): NodeId[] {
    const [lower, upper] = this.parameters.copyNodes(this.limits, graph);
    return part === "f"
      ? []
      : [graph.call(SCALAR_FUNCTIONS.min, graph.call(SCALAR_FUNCTIONS.max, input, lower), upper)];
  }
}

/** A SISO transfer function. Its coefficients are nodes of `graph`, highest power first. It may be improper. */
export class ParametricTransfer {
  readonly kind = "parametric-transfer";
  readonly num: readonly NodeId[];
  readonly den: readonly NodeId[];

  /** @param delay In seconds, or in samples when `dt` > 0. */
  constructor(
    readonly graph: ParameterGraph,
    num: readonly NodeId[],
    den: readonly NodeId[],
    readonly dt = 0,
    readonly delay = 0,
  ) {
    [this.num, this.den] = [num, den].map((polynomial) =>
      polynomial.slice(polynomial.findIndex((node) => !isZero(graph, node))),
    );
  }

  multiply(other: ParametricTransfer): ParametricTransfer {
    const [num, den] = [this.sumProducts([this.num, other.num]), this.sumProducts([this.den, other.den])];
    return new ParametricTransfer(this.graph, num, den, this.dt || other.dt, this.delay + other.delay);
  }

  /** The delays must be equal. */
  add(other: ParametricTransfer): ParametricTransfer {
    const one = [this.graph.constant(1)];
    const [own, others] = this.den.join() === other.den.join() ? [one, one] : [this.den, other.den];
    const num = this.sumProducts([this.num, others], [other.num, own]);
    return new ParametricTransfer(
      this.graph,
      num,
      this.sumProducts([this.den, others]),
      this.dt || other.dt,
      this.delay,
    );
  }

  negate(): ParametricTransfer {
    return new ParametricTransfer(
      this.graph,
      this.sumProducts([this.num, [this.graph.constant(-1)]]),
      this.den,
      this.dt,
      this.delay,
    );
  }

  invert(): ParametricTransfer {
    return new ParametricTransfer(this.graph, this.den, this.num, this.dt, -this.delay);
  }

  /**
   * The observer canonical form, with its delay at the input.
   * @throws SsmError if it is improper, or its leading coefficient is 0 at the default values.
   */
  toBlock(): NonlinearSystem {
    const { graph, num, den, dt, delay } = this;
    const n = den.length - 1;
    if (num.length > den.length || graph.values[den[0]] === 0)
      throw new SsmError("argument", "the system is not proper");
    const normalize = (node: NodeId | undefined): NodeId =>
      node === undefined || isZero(graph, node) ? graph.constant(0) : graph.divide(node, den[0]);
    const [a, b] = [den.map(normalize), den.map((_, k) => normalize(num[k - (den.length - num.length)]))];
    const matrix = ExpressionMatrix.build(graph, { rows: n + 1, cols: n + 1 }, (index) => {
      const [i, j] = [index % (n + 1), Math.floor(index / (n + 1))];
      if (i === n) return j === n ? b[0] : graph.constant(Number(j === 0));
      if (j === n) return graph.subtract(b[i + 1], graph.multiply(a[i + 1], b[0]));
      return j === 0 ? graph.scale(-1, a[i + 1]) : graph.constant(Number(j === i + 1));
    });
    const block = new ParametricStateSpace(matrix, n, dt);
    return delay === 0 ? block : series(TransferFunction.of([1], [1], dt, delay), block);
  }

  /** The sum of the products of pairs of polynomials. A coefficient without terms is the constant 0. */
  private sumProducts(...pairs: (readonly [readonly NodeId[], readonly NodeId[]])[]): NodeId[] {
    const { graph } = this;
    const termsByPower: NodeId[][] = [];
    for (const [p, q] of pairs) {
      p.forEach((a, i) =>
        q.forEach((b, j) => {
          const terms = (termsByPower[p.length + q.length - 2 - i - j] ??= []);
          if (!isZero(graph, a) && !isZero(graph, b)) terms.push(graph.multiply(a, b));
        }),
      );
    }
    return termsByPower.map((terms) => graph.sum(terms)).reverse();
  }
}
