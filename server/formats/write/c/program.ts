// One sample of a discrete system as a straight-line program, and its execution in the arithmetic of the target.
import { countOperations } from "../../../core/base/execution-context";
import type { ScalarFunction } from "../../../core/expression/functions";
import { CALL, DIVIDE, MULTIPLY, SUM, type NodeId } from "../../../core/expression/graph";
import { ProgramGraph, RESULT, ROUTINE, SELECT, type Routine } from "../../../core/expression/program-graph";
import type { Dimensions, NonlinearSystem } from "../../../core/nonlinear/system";
import type { RealType } from "../../../core/optimization/active-set";
import { range } from "../../../core/systems/wiring";

/** A state whose own weight is this close to 1 is updated by an increment, except in double precision. */
export const MAX_DELTA_WEIGHT = 0.125;

export interface StateUpdate {
  readonly node: NodeId;
  /** Whether `node` is added to the state by compensated summation; otherwise it replaces the state. */
  readonly isIncrement: boolean;
}

/** The variables of `graph` are the states, then the inputs. */
export interface Program extends Dimensions {
  readonly graph: ProgramGraph;
  readonly updates: readonly StateUpdate[];
  readonly results: readonly NodeId[];
  /** All that the updates and results depend on, in evaluation order. */
  readonly nodes: readonly NodeId[];
}

/** Returns the outputs of one sample, and advances the state. */
export type StepFunction = (input: Float64Array) => Float64Array;

/**
 * Records every branch of the equations. With `usesIncrements`, slow states get the delta form (Middleton and Goodwin,
 * Digital Control and Estimation): fast sampling leaves their weight so close to 1 that a float cannot hold the difference.
 *
 * @throws SsmError if an equation has no expression.
 */
export function recordProgram(system: NonlinearSystem, { usesIncrements = false, hasParameters = false }): Program {
  const { states, inputs, outputs, dt, names } = system;
  const graph = new ProgramGraph(states + inputs, hasParameters);
  const [x, u] = [range(0, states), range(states, states + inputs)];
  const [results, next] = (["h", "f"] as const).map((part) =>
    graph.recordAllPaths(() => system.record(graph, part, x, u)),
  );
  const updates = next.map((node, k) => {
    const increment = usesIncrements ? graph.findIncrement(node, k, MAX_DELTA_WEIGHT) : undefined;
    return { node: increment ?? node, isIncrement: increment !== undefined };
  });
  const nodes = graph.listDependencies([...results, ...updates.map(({ node }) => node)]);
  return { states, inputs, outputs, dt, names, graph, updates, results, nodes };
}

/** Additions, multiplications and other operations of one sample, without those inside routines. */
export function countProgramOperations({ graph, nodes, updates }: Program): number {
  const countNode = (node: NodeId): number => {
    if (graph.codes[node] !== SUM)
      return Number([MULTIPLY, DIVIDE, CALL, SELECT].some((code) => code === graph.codes[node]));
    return graph.getWeights(node).reduce((count, weight) => count + (Math.abs(weight) === 1 ? 1 : 2), -1);
  };
  return nodes.reduce(
    (count, node) => count + countNode(node),
    4 * updates.filter((update) => update.isIncrement).length,
  );
}

/** Runs `program` from rest, rounding after each operation as the generated C does. */
export function createRoundedStep(
  { graph, nodes, updates, results, states }: Program,
  real: RealType,
  routineReal = real,
): StepFunction {
  const isFloat = real === "float";
  const round = (value: number): number => (isFloat ? Math.fround(value) : value);
  const { codes, starts, operands, functions } = graph;
  const [values, weights] = [graph.values, graph.weights].map((list) => Float64Array.from(list, round));
  const [next, residuals] = [new Float64Array(states), new Float64Array(states)];
  const operations = nodes.filter((node) => starts[node] < starts[node + 1]);
  const routines = new Map([...graph.routines].map(([node, routine]) => [node, routine.withPrecision(routineReal)]));
  const routineResults = new Map<NodeId, Float64Array>();
  const evaluateNode = (node: NodeId): number => {
    const [code, first] = [codes[node], starts[node]];
    if (code === SUM) {
      let total = 0;
      for (let k = first; k < starts[node + 1]; k++) total = round(total + round(weights[k] * values[operands[k]]));
      return total;
    }
    const a = values[operands[first]];
    const b = values[operands[first + 1]];
    if (code === MULTIPLY) return a * b;
    if (code === DIVIDE) return a / b;
    if (code === SELECT) return a !== 0 ? b : values[operands[first + 2]];
    if (code === RESULT)
      return (routineResults.get(operands[first]) as Float64Array)[graph.resultIndices.get(node) as number];
    if (code !== ROUTINE) return (functions[node] as ScalarFunction).evaluate(a, b);
    const point = Float64Array.from(graph.getOperands(node), (operand) => values[operand]);
    routineResults.set(node, (routines.get(node) as Routine).computeResults(point));
    return 0;
  };
  return (input) => {
    countOperations(operands.length);
    for (let j = 0; j < input.length; j++) values[states + j] = round(input[j]);
    for (const node of operations) values[node] = round(evaluateNode(node));
    const output = new Float64Array(results.length).map((_, k) => values[results[k]]);
    updates.forEach(({ node, isIncrement }, k) => {
      const addend = round(values[node] + residuals[k]);
      next[k] = isIncrement ? round(values[k] + addend) : values[node];
      if (isIncrement) residuals[k] = round(addend - round(next[k] - values[k]));
    });
    values.set(next);
    return output;
  };
}
