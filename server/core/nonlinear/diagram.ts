// A flat block diagram. With v the inputs of all blocks, w their outputs and r the external inputs,
// v = loop·w + input·r and y = output·w.
import { add } from "../algebra/arithmetic";
import { blockDiagonal } from "../algebra/indexing";
import { lazy } from "../base/memo";
import { areAllFinite, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import type { ScalarFunction } from "../expression/functions";
import type { ExpressionGraph, NodeId } from "../expression/graph";
import { sparseProduct } from "../sparse/product";
import { toDense, toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { checkNames, type SignalNames } from "../systems/signals";
import { range } from "../systems/wiring";
import { evaluateTape, GraphSystem, recordSystemTape } from "./graph-system";
import { chooseFasterStorage } from "./jacobians";
import { getRowSources, scheduleOutputs, type PositionedBlock, type Schedule, type WiringRows } from "./schedule";
import { LinearBlock, NonlinearSystem, type EquationGroup, type Jacobians, type Limits } from "./system";

export interface Wiring {
  readonly loop: Matrix;
  readonly input: Matrix;
  readonly output: Matrix;
}

/** Signal k is row k of `weights` times [w; r]. */
export interface NamedSignals {
  readonly names: readonly string[];
  readonly weights: Matrix;
}

export interface DiagramParts {
  /** None is a diagram itself, and all suit the sample time `dt`. */
  readonly blocks: readonly NonlinearSystem[];
  readonly wiring: Wiring;
  readonly dt: number;
  readonly names: SignalNames;
  readonly signals: NamedSignals;
}

/** Up to this many states, a diagram of blocks without conditions is evaluated from one tape. */
const MAX_TAPED_STATES = 100;

/** Zero weights are left out, so that a signal which is not wired cannot spread its NaN. */
function multiplyRow(rows: SparseMatrix, row: number, values: Float64Array): number {
  let sum = 0;
  for (let k = rows.columnStart[row]; k < rows.columnStart[row + 1]; k++) sum += rows.re[k] * values[rows.rowIndex[k]];
  return sum;
}

function recordRowSum(graph: ExpressionGraph, row: number, ...terms: [SparseMatrix, readonly NodeId[]][]): NodeId {
  return graph.sum(
    terms.flatMap(([rows, nodes]) => getRowSources(rows, row).map((k) => nodes[k])),
    terms.flatMap(([{ re, columnStart }]) => [...re.subarray(columnStart[row], columnStart[row + 1])]),
  );
}

/** A name that two blocks share stays with the first. */
function mergeStateNames(blocks: readonly NonlinearSystem[]): string[] {
  const taken = new Set<string>();
  const all = blocks.flatMap(({ states, names }) => names.states ?? new Array<string>(states).fill(""));
  return all.map((name) => (taken.has(name) ? "" : (taken.add(name), name)));
}

/** The nodes of a recorded diagram. */
export interface RecordedSignals {
  readonly outputs: NodeId[];
  getBlockInputs(positioned: PositionedBlock): NodeId[];
}

/** The constructor throws an SsmError if the diagram has an algebraic loop. */
export class BlockDiagram extends NonlinearSystem {
  readonly kind = "nonlinear";
  readonly positionedBlocks: readonly PositionedBlock[];
  readonly schedule: Schedule;
  readonly rows: WiringRows;
  private readonly getTape?: Record<EquationGroup, () => ReturnType<typeof recordSystemTape>>;

  constructor(readonly parts: DiagramParts) {
    const { blocks, wiring, dt, names } = parts;
    const stateNames = names.states ?? mergeStateNames(blocks);
    const sizes = {
      states: blocks.reduce((sum, { states }) => sum + states, 0),
      inputs: wiring.input.cols,
      outputs: wiring.output.rows,
    };
    super({ ...sizes, dt, names: { ...checkNames(names, sizes), states: stateNames } });
    let [x, v, w] = [0, 0, 0];
    this.positionedBlocks = blocks.map((block) => {
      const positioned = { block, x, v, w };
      [x, v, w] = [x + block.states, v + block.inputs, w + block.outputs];
      return positioned;
    });
    const [loop, input, output] = [wiring.loop, wiring.input, wiring.output].map((M) => toSparse(transpose(M)));
    this.rows = { loop, input, output };
    this.schedule = scheduleOutputs(this.positionedBlocks, this.rows, parts);
    if (
      this.states <= MAX_TAPED_STATES &&
      blocks.every((block) => block instanceof GraphSystem || block instanceof LinearBlock)
    )
      this.getTape = { f: lazy(() => recordSystemTape(this, "f")), h: lazy(() => recordSystemTape(this, "h")) };
  }

  override get auxiliaryStates(): readonly number[] {
    return this.positionedBlocks.flatMap(({ block, x }) => block.auxiliaryStates.map((k) => x + k));
  }

  override get isHybrid(): boolean {
    return this.parts.blocks.some((block) => block.isHybrid);
  }

  override get adoptsTimeBase(): boolean {
    return this.parts.blocks.every((block) => block.adoptsTimeBase);
  }

  override get description(): string {
    const nonlinearBlocks = this.parts.blocks.filter((block) => !(block instanceof LinearBlock));
    return nonlinearBlocks.map(({ description }) => description).join(" with ") || "a linear system";
  }

  override withTimeBase(dt: number): BlockDiagram {
    return new BlockDiagram({ ...this.parts, dt, blocks: this.parts.blocks.map((block) => block.withTimeBase(dt)) });
  }

  override toEquilibriumForm(): BlockDiagram {
    const blocks = this.parts.blocks.map((block) => block.toEquilibriumForm());
    return blocks.every((block, k) => block === this.parts.blocks[k])
      ? this
      : new BlockDiagram({ ...this.parts, blocks });
  }

  override getOutputLimits(output: number): Limits | undefined {
    const sources = getRowSources(this.rows.output, output);
    if (sources.length !== 1) return undefined;
    const { block, w } = this.positionedBlocks.findLast((one) => one.w <= sources[0]) as PositionedBlock;
    const [limits, weight] = [
      block.getOutputLimits?.(sources[0] - w),
      this.parts.wiring.output.get(output, sources[0]),
    ];
    const ends = limits && [weight * limits.lower, weight * limits.upper];
    return ends && { lower: Math.min(...ends), upper: Math.max(...ends) };
  }

  f(x: Float64Array, r: Float64Array): Float64Array {
    if (this.getTape) return evaluateTape(this.getTape.f(), x, r);
    const [w, f] = [this.computeBlockOutputs(x, r), new Float64Array(this.states)];
    for (const one of this.positionedBlocks)
      if (one.block.states > 0) f.set(one.block.f(...this.getBlockPoint(one, x, r, w)), one.x);
    return f;
  }

  h(x: Float64Array, r: Float64Array): Float64Array {
    if (this.getTape) return evaluateTape(this.getTape.h(), x, r);
    const w = this.computeBlockOutputs(x, r);
    return new Float64Array(this.outputs).map((_, i) => multiplyRow(this.rows.output, i, w));
  }

  override record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], r: readonly NodeId[]): NodeId[] {
    const recordBlock = ({ block, x: first }: PositionedBlock, group: EquationGroup, v: NodeId[]): NodeId[] =>
      block.record(graph, group, x.slice(first, first + block.states), v);
    const { outputs, getBlockInputs } = this.recordSignals(graph, r, (one, v) => recordBlock(one, "h", v));
    if (part === "h") return outputs;
    return this.positionedBlocks.flatMap((one) =>
      one.block.states > 0 ? recordBlock(one, "f", getBlockInputs(one)) : [],
    );
  }

  /** Records the wiring in signal order. An input of a block that is not known yet, and so not needed, is 0. */
  recordSignals(
    graph: ExpressionGraph,
    r: readonly NodeId[],
    recordOutputs: (positioned: PositionedBlock, inputs: NodeId[]) => NodeId[],
  ): RecordedSignals {
    const { loop, input, output } = this.rows;
    const w = new Array<NodeId>(loop.rows).fill(graph.constant(0));
    const getBlockInputs = ({ block, v }: PositionedBlock): NodeId[] =>
      range(v, v + block.inputs).map((row) => recordRowSum(graph, row, [loop, w], [input, r]));
    for (const { positioned, outputs, inputs } of this.schedule.steps) {
      const known = range(0, positioned.block.inputs).map((j) =>
        inputs.includes(j) ? recordRowSum(graph, positioned.v + j, [loop, w], [input, r]) : graph.constant(0),
      );
      const nodes = recordOutputs(positioned, known);
      for (const i of outputs) w[positioned.w + i] = nodes[i];
    }
    return { outputs: range(0, this.outputs).map((row) => recordRowSum(graph, row, [output, w])), getBlockInputs };
  }

  /** The states and the inputs of each block. */
  getBlockPoints(x: Float64Array, r: Float64Array): [x: Float64Array, u: Float64Array][] {
    const w = this.computeBlockOutputs(x, r);
    return this.positionedBlocks.map((one) => this.getBlockPoint(one, x, r, w));
  }

  jacobians(x: Float64Array, r: Float64Array): Jacobians {
    const { blocks, wiring } = this.parts;
    const parts = this.getBlockPoints(x, r).map((point, k) => blocks[k].jacobians(...point));
    const [A, B, C, D] = (["A", "B", "C", "D"] as const).map((name) =>
      toSparse(blockDiagonal(parts.map((part) => toSparse(part[name])))),
    );
    const [loop, input, output] = [wiring.loop, wiring.input, wiring.output].map(toSparse);
    const plus = (P: SparseMatrix, Q: SparseMatrix): SparseMatrix => toSparse(add(P, Q));
    // With no algebraic loop, the series for (I − D·loop)⁻¹ ends.
    const around = sparseProduct(D, loop);
    const sumSeries = (first: SparseMatrix): SparseMatrix =>
      this.schedule.steps.slice(1).reduce((sum) => plus(first, sparseProduct(around, sum)), first);
    const [wx, wr] = [sumSeries(C), sumSeries(sparseProduct(D, input))];
    const multiplyToDense = (P: SparseMatrix, Q: SparseMatrix): Matrix => toDense(sparseProduct(P, Q)) as Matrix;
    return {
      A: chooseFasterStorage(plus(A, sparseProduct(B, sparseProduct(loop, wx)))),
      B: multiplyToDense(B, plus(sparseProduct(loop, wr), input)),
      C: multiplyToDense(output, wx),
      D: multiplyToDense(output, wr),
      unsupportedReason: parts.find(({ unsupportedReason }) => unsupportedReason)?.unsupportedReason,
    };
  }

  override feedthrough(): number[][] {
    return range(0, this.outputs).map((i) => [
      ...new Set(getRowSources(this.rows.output, i).flatMap((k) => this.schedule.directInputs[k])),
    ]);
  }

  override listCalls(x: Float64Array, r: Float64Array): ScalarFunction[] {
    return this.getBlockPoints(x, r).flatMap((point, k) => this.parts.blocks[k].listCalls?.(...point) ?? []);
  }

  override causeAt(x: Float64Array, r: Float64Array, requested: EquationGroup): string | undefined {
    const points = this.getBlockPoints(x, r);
    for (const part of requested === "f" ? (["h", "f"] as const) : [requested]) {
      for (const [k, block] of this.parts.blocks.entries()) {
        const entry = areAllFinite(points[k][1])
          ? block[part](...points[k]).findIndex((value) => !Number.isFinite(value))
          : -1;
        if (entry >= 0) return block.causeAt?.(...points[k], part, entry);
      }
    }
    return undefined;
  }

  private getBlockPoint(
    { block, ...first }: PositionedBlock,
    x: Float64Array,
    r: Float64Array,
    w: Float64Array,
  ): [Float64Array, Float64Array] {
    const v = new Float64Array(block.inputs);
    for (let j = 0; j < v.length; j++)
      v[j] = multiplyRow(this.rows.loop, first.v + j, w) + multiplyRow(this.rows.input, first.v + j, r);
    return [x.subarray(first.x, first.x + block.states), v];
  }

  private computeBlockOutputs(x: Float64Array, r: Float64Array): Float64Array {
    const w = new Float64Array(this.rows.loop.rows);
    for (const { positioned } of this.schedule.steps)
      w.set(positioned.block.h(...this.getBlockPoint(positioned, x, r, w)), positioned.w);
    return w;
  }
}

/** `system` itself, or a diagram of that one block. */
export function toDiagram(system: NonlinearSystem): BlockDiagram {
  if (system instanceof BlockDiagram) return system;
  const { inputs, outputs, dt, names } = system;
  return new BlockDiagram({
    blocks: [system],
    wiring: { loop: new Matrix(inputs, outputs), input: Matrix.identity(inputs), output: Matrix.identity(outputs) },
    dt,
    names: { inputs: names.inputs, outputs: names.outputs },
    signals: { names: [], weights: new Matrix(0, outputs + inputs) },
  });
}
