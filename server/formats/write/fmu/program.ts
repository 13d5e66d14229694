// A continuous diagram as the straight-line programs of an FMU: its equations in fixed modes, and its sampled blocks.
import { COMPARISONS, SCALAR_FUNCTIONS, type ScalarFunction } from "../../../core/expression/functions";
import { CALL, DIVIDE, MULTIPLY, SUM, type NodeId } from "../../../core/expression/graph";
import { ProgramGraph, SELECT } from "../../../core/expression/program-graph";
import { isDiscontinuousFunction, isStaircase, type StaircaseName } from "../../../core/expression/switching";
import type { BlockDiagram } from "../../../core/nonlinear/diagram";
import { DiagramLayout } from "../../../core/nonlinear/hybrid/layout";
import { range } from "../../../core/systems/wiring";

/** A central difference has the step RELATIVE_STEP·(|a| + MIN_SCALE). */
const [RELATIVE_STEP, MIN_SCALE] = [6e-6, 0.01];

/** Records each discontinuous function in terms of the mode of a switch. `abs`, `min` and `max` need no event. */
class SwitchedProgramGraph extends ProgramGraph {
  /** The staircase function of each node that is a mode. */
  readonly modeNodes = new Map<NodeId, StaircaseName>();
  recordsModes = true;
  private readonly modeFunctions = new Map<StaircaseName, ScalarFunction>();

  override call(f: ScalarFunction, a: NodeId, b = a): NodeId {
    const { name } = f;
    if (!this.recordsModes || !isDiscontinuousFunction(f) || (this.isConstant(a) && this.isConstant(b)))
      return super.call(f, a, b);
    if (name === "sign") return this.recordSign(a);
    if (isStaircase(name)) return this.recordMode(name, a);
    if (Object.hasOwn(COMPARISONS, name)) return super.call(f, this.recordSign(this.subtract(a, b)), this.constant(0));
    if (!this.isConstant(b) || this.values[b] === 0) return super.call(f, a, b);
    return this.subtract(a, this.multiply(b, this.recordMode(name === "mod" ? "floor" : "fix", this.divide(a, b))));
  }

  /**
   * The time derivatives of `nodes`, from the right, by forward differentiation.
   * @param variableRates Those of the variables that are not constant.
   */
  recordRates(nodes: readonly NodeId[], variableRates: ReadonlyMap<NodeId, NodeId>): NodeId[] {
    const [rates, zero] = [new Map(variableRates), this.constant(0)];
    for (const node of this.listDependencies(nodes)) {
      const operandRates = this.getOperands(node).map((operand) => rates.get(operand) ?? zero);
      if (operandRates.some((rate) => rate !== zero)) rates.set(node, this.recordRate(node, operandRates));
    }
    return nodes.map((node) => rates.get(node) ?? zero);
  }

  private recordRate(node: NodeId, rates: readonly NodeId[]): NodeId {
    const [code, f, [a, b]] = [this.codes[node], this.functions[node] as ScalarFunction, this.getOperands(node)];
    if (code === SUM) return this.sum(rates, this.getWeights(node));
    if (code === MULTIPLY) return this.add(this.multiply(rates[0], b), this.multiply(a, rates[1]));
    if (code === DIVIDE) return this.divide(this.subtract(rates[0], this.multiply(node, rates[1])), b);
    if (code === SELECT) return this.select(a, rates[1], rates[2]);
    const zero = this.constant(0);
    if (code !== CALL || isStaircase(f.name) || Object.hasOwn(COMPARISONS, f.name)) return zero;
    if (f.name === "abs" || f.name === "min" || f.name === "max") {
      const [other, otherRate] = f.name === "abs" ? [zero, this.scale(-1, rates[0])] : [b, rates[1]];
      const isFirst = super.call(COMPARISONS[f.name === "min" ? "<" : ">"], a, other);
      const tieRate = super.call(SCALAR_FUNCTIONS[f.name === "min" ? "min" : "max"], rates[0], otherRate);
      return this.select(super.call(COMPARISONS["=="], a, other), tieRate, this.select(isFirst, rates[0], otherRate));
    }
    const terms = [a, b].slice(0, f.arity).map((operand, k) => {
      if (rates[k] === zero) return zero;
      const magnitude = super.call(SCALAR_FUNCTIONS.abs, operand);
      const step = this.sum([magnitude, this.constant(MIN_SCALE)], [RELATIVE_STEP, RELATIVE_STEP]);
      const [above, below] = [1, -1].map((sign) => {
        const shifted = this.sum([operand, step], [1, sign]);
        return k === 0 ? super.call(f, shifted, f.arity === 1 ? shifted : b) : super.call(f, a, shifted);
      });
      return this.multiply(this.divide(this.sum([above, below], [0.5, -0.5]), step), rates[k]);
    });
    return this.sum(terms);
  }

  /** In a canonical form, so that `v > 0`, `0 < v` and `sign(-v)` share a switch. */
  private recordSign(argument: NodeId): NodeId {
    if (this.isConstant(argument)) return super.call(SCALAR_FUNCTIONS.sign, argument);
    if (this.codes[argument] !== SUM) return this.recordMode("sign", argument);
    const [operands, weights] = [this.getOperands(argument), this.getWeights(argument)];
    if (operands.length === 1) return this.scale(Math.sign(weights[0]), this.recordSign(operands[0]));
    const getRank = (k: number): number => (this.isConstant(operands[k]) ? Infinity : operands[k]);
    const order = range(0, operands.length).sort((i, j) => getRank(i) - getRank(j));
    const orientation = Math.sign(weights[order[0]]);
    const oriented = this.sum(
      order.map((k) => operands[k]),
      order.map((k) => orientation * weights[k]),
    );
    return this.scale(orientation, this.recordMode("sign", oriented));
  }

  private recordMode(staircase: StaircaseName, argument: NodeId): NodeId {
    // A copy of the function keeps a mode apart from a plain call with the same argument.
    if (!this.modeFunctions.has(staircase)) this.modeFunctions.set(staircase, { ...SCALAR_FUNCTIONS[staircase] });
    const node = super.call(this.modeFunctions.get(staircase) as ScalarFunction, argument);
    if (!this.isConstant(node)) this.modeNodes.set(node, staircase);
    return node;
  }
}

export interface FmuSwitch {
  readonly node: NodeId;
  readonly staircase: StaircaseName;
  /** False if it affects only outputs. */
  readonly affectsStates: boolean;
  readonly readsInput: boolean;
}

export interface FmuSampler {
  readonly dt: number;
  /** The indices of its first held output and its first state among the values. */
  readonly firstOutput: number;
  readonly firstState: number;
  readonly outputs: readonly NodeId[];
  readonly nextStates: readonly NodeId[];
}

/**
 * A variable of `graph` is the index of a value, which is its value reference. The values are the variables of
 * `layout`, the states of the samplers, the rates of the delayed signals, and `results`.
 */
export interface FmuProgram {
  readonly graph: ProgramGraph;
  readonly layout: DiagramLayout;
  readonly hasModelExchange: boolean;
  /** Those of `layout`, then the rates of the delays' inputs, of its `reversalResults`, and of the switches' arguments. */
  readonly results: readonly NodeId[];
  readonly firstDelayRate: number;
  readonly firstResult: number;
  readonly switches: readonly FmuSwitch[];
  readonly samplers: readonly FmuSampler[];
  /** Indices into `samplers`, in signal order. */
  readonly schedule: readonly number[];
  /** The index among the values of each state of the diagram. */
  readonly stateIndices: readonly number[];
  /** All that the results and the samplers depend on. */
  readonly nodes: readonly NodeId[];
}

/** @throws SsmError if an equation has no expression. */
export function recordFmuProgram(diagram: BlockDiagram): FmuProgram {
  const layout = new DiagramLayout(diagram);
  const { integratedStates, delays, memories, parameterCount, resultCount } = layout;
  const [channels, stateCount] = [[...new Set(layout.sampledSchedule)], integratedStates.length];
  const firstDelayRate = channels.reduce((sum, { system }) => sum + system.states, stateCount + parameterCount);
  const firstResult = firstDelayRate + delays.length;
  const graph = new SwitchedProgramGraph(firstResult + resultCount, true);
  const recorded = graph.recordAllPaths(() => {
    const { results, monitoredNodes } = layout.record(graph, false);
    return [...results, ...monitoredNodes];
  });
  graph.recordsModes = false;
  const results = recorded.slice(0, resultCount);

  const monitored = new Set(graph.listDependencies(recorded.slice(resultCount)));
  const isInput = (node: NodeId): boolean => node >= stateCount && node < stateCount + diagram.inputs;
  const switches = graph.listDependencies(results).flatMap((node) => {
    const staircase = graph.modeNodes.get(node);
    if (!staircase) return [];
    return {
      node,
      staircase,
      affectsStates: monitored.has(node),
      readsInput: graph.listDependencies([node]).some(isInput),
    };
  });
  const differentiated = [
    ...[...delays.map(({ resultIndex }) => resultIndex), ...layout.reversalResults].map((k) => results[k]),
    ...switches.map(({ node }) => graph.getOperands(node)[0]),
  ];
  const variableRates = new Map([
    ...range(0, stateCount).map((k) => [k, results[k]] as const),
    ...delays.map(({ parameterIndex }, k) => [stateCount + parameterIndex, firstDelayRate + k] as const),
  ]);
  const allResults = [...results, ...graph.recordRates(differentiated, variableRates)];

  const stateIndices = new Array<number>(diagram.states);
  integratedStates.forEach((stateIndex, k) => (stateIndices[stateIndex] = k));
  for (const { stateIndex, parameterIndex } of [...delays, ...memories])
    stateIndices[stateIndex] = stateCount + parameterIndex;
  let stateEnd = stateCount + parameterCount;
  const samplers = channels.map(({ system, parameterIndex, resultIndex, stateIndex }) => {
    const firstState = stateEnd;
    const x = range(firstState, (stateEnd += system.states));
    const u = range(0, system.inputs).map((j) => firstResult + resultIndex + j);
    x.forEach((index, k) => (stateIndices[stateIndex + k] = index));
    const [outputs, nextStates] = (["h", "f"] as const).map((part) =>
      graph.recordAllPaths(() => system.record(graph, part, x, u)),
    );
    return { dt: system.dt, firstOutput: stateCount + parameterIndex, firstState, outputs, nextStates };
  });
  return {
    graph,
    layout,
    results: allResults,
    firstDelayRate,
    firstResult,
    switches,
    samplers,
    stateIndices,
    hasModelExchange: !diagram.isHybrid,
    schedule: layout.sampledSchedule.map((channel) => channels.indexOf(channel)),
    nodes: graph.listDependencies([...allResults, ...samplers.flatMap((one) => [...one.outputs, ...one.nextStates])]),
  };
}
