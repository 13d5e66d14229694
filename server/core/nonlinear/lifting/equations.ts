// The input of a lifting: x' = f(x) + Σ gᵢ(x)·uᵢ and y = h(x), recorded at an equilibrium point.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import type { ExpressionGraph, NodeId } from "../../expression/graph";
import { getColumnIndices, toSparse } from "../../sparse/sparse-matrix";
import type { StateMatrix } from "../../systems/state-space";
import type { QuadraticBilinear } from "../bilinear/system";
import { getEquationName, getSignalName, type Dimensions, type StateInputPoint } from "../system";
import { AnalyticGraph, describeAffineRule } from "./analytic-graph";

export const createOrigin = ({ states, inputs }: Dimensions): StateInputPoint => ({
  x: new Float64Array(states),
  u: new Float64Array(inputs),
});

/** A system whose equations can be recorded. */
export interface Liftable {
  readonly system: Dimensions;
  /** Returns the nodes of f, then of h. The variables of `graph` are the states, then the inputs. */
  record(graph: ExpressionGraph): NodeId[];
}

export interface Lifting {
  readonly system: QuadraticBilinear;
  /** Maps a state of the original model to the state of `system`. */
  embed(x: Float64Array): Float64Array;
}

/** `absolute` is the residual that `trim` leaves; `relative` applies to the terms that cancel in a derivative. */
const EQUILIBRIUM_TOLERANCE = { absolute: 1e-10, relative: 1e-6 };

export class NotEquilibriumError extends SsmError {
  /** @param residual For example "der(x) = 1". */
  constructor(readonly residual: string) {
    super("argument", `${residual} at this point, which is not an equilibrium; pass x= and u= from trim`);
  }
}

/**
 * Records the equations of a model at the equilibrium `point`.
 *
 * @returns The graph, and in `roots` the nodes of f followed by those of h.
 * @throws NotEquilibriumError if f is not 0 at `point`.
 * @throws SsmError if the model is discrete, not analytic at `point`, not affine in its inputs, or has feedthrough.
 */
export function getEquationsAtEquilibrium(
  { system, record }: Liftable,
  point: StateInputPoint,
): { graph: AnalyticGraph; roots: NodeId[] } {
  if (system.dt > 0) throw new SsmError("argument", "only a model in continuous time can be lifted", "M");
  const inputNames = Array.from(point.u, (_, k) => getSignalName(system, "inputs", k));
  const graph = new AnalyticGraph(point, inputNames);
  const roots = record(graph);
  roots.slice(system.states).forEach((node, k) => {
    const name = graph.inputNames[node];
    if (name === undefined) return;
    const problem = `the output ${getSignalName(system, "outputs", k)} may not use the input ${name}`;
    throw new SsmError("argument", `${problem}: ${describeAffineRule(name)}`, "M");
  });
  const { absolute, relative } = EQUILIBRIUM_TOLERANCE;
  roots.slice(0, system.states).forEach((node, k) => {
    const value = graph.values[node];
    if (Number.isFinite(value) && Math.abs(value) <= absolute + relative * graph.magnitudes[node]) return;
    throw new NotEquilibriumError(`${getEquationName(system, k)} = ${formatNumber(value)}`);
  });
  return { graph, roots };
}

/** Lets a bilinear or quadratic-bilinear system be lifted again. */
export function toLiftable(system: QuadraticBilinear): Liftable {
  const { linear, Q, N, states: n, outputs } = system;
  const record = (graph: ExpressionGraph): NodeId[] => {
    const sums = Array.from({ length: n + outputs }, () => ({ nodes: [] as NodeId[], weights: [] as number[] }));
    const addTerm = (row: number, weight: number, node: NodeId): void => {
      sums[row].nodes.push(node);
      sums[row].weights.push(weight);
    };
    const addProduct = (M: StateMatrix, getFactor: (col: number) => NodeId, firstRow = 0): void => {
      const sparse = toSparse(M);
      getColumnIndices(sparse).forEach((col, k) =>
        addTerm(firstRow + sparse.rowIndex[k], sparse.re[k], getFactor(col)),
      );
    };
    addProduct(linear.A, (col) => col);
    addProduct(linear.B, (col) => n + col);
    N.forEach((block, input) => addProduct(block, (col) => graph.multiply(col, n + input)));
    Q?.forEach((row, i, j, weight) => addTerm(row, weight, graph.multiply(i, j)));
    addProduct(linear.C, (col) => col, n);
    return sums.map(({ nodes, weights }) => graph.sum(nodes, weights));
  };
  return { system, record };
}
