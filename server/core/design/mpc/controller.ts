// A predictive controller as a discrete nonlinear system from [r; y] to u.
import { SsmError } from "../../base/errors";
import { countOperations } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { lazy } from "../../base/memo";
import { getColumnRange, getRowRange, hstack, setBlock } from "../../dense/blocks";
import { areAllFinite, negate, shiftDiagonal, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { sumOfSquares } from "../../dense/norms";
import { times } from "../../dense/product";
import { ExpressionGraph, type NodeId } from "../../expression/graph";
import { ProgramGraph } from "../../expression/program-graph";
import { approximateJacobians } from "../../nonlinear/jacobians";
import {
  concatenateVectors,
  NonlinearSystem,
  recordLinearMap,
  type EquationGroup,
  type Jacobians,
  type Limits,
} from "../../nonlinear/system";
import { dot } from "../../optimization/active-set";
import type { SignalNames } from "../../systems/signals";
import { StateSpace } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import type { Plant } from "../lqg";
import type { Estimator } from "./estimator";
import { MoveOptimizer, type MpcLimits } from "./move-optimizer";
import type { Prediction, PredictionCost } from "./prediction";

export interface MpcDesign extends PredictionCost {
  readonly plant: Plant;
  readonly limits: MpcLimits;
  readonly estimator: Estimator;
  readonly prediction: Prediction;
  /** The largest pole magnitude of the nominal loop while no limit is active. */
  readonly spectralRadius: number;
}

export interface MpcPlan {
  readonly firstInput: Float64Array;
  readonly iterationCount: number;
  /** One row for each step of the control horizon. */
  getInputs(): Matrix;
  /** One row for each step of the horizon. */
  getOutputs(): Matrix;
  getCost(): number;
}

function createSignalNames({ names, A, B, C }: Plant): SignalNames {
  const rename = (source: readonly string[] | undefined, count: number, suffix: string): string[] =>
    range(0, count).map((k) => (source?.[k] ? source[k].replace(/(\(\d+\))?$/, `${suffix}$1`) : ""));
  const states = [
    ...rename(names.states, A.rows, "_hat"),
    ...rename(undefined, C.rows, ""),
    ...rename(names.inputs, B.cols, "_previous"),
  ];
  const inputs = names.outputs && [...rename(names.outputs, C.rows, "_ref"), ...names.outputs];
  return { states, inputs, outputs: names.inputs };
}

/** The state is [predicted plant state; predicted disturbances; previous input]. */
export class PredictiveController extends NonlinearSystem {
  readonly kind = "nonlinear";
  readonly variant = "mpc";
  readonly optimizer: MoveOptimizer;
  /** Transposed, so that each row is contiguous: C, the filter gain, and [A B] of the estimator. */
  readonly estimatorRows: { readonly output: Matrix; readonly gain: Matrix; readonly transition: Matrix };
  /** The arguments [x; r; y] and the results of the latest sample, which `f` and `h` share. */
  private readonly samplePoint: Float64Array;
  private readonly parameters: Float64Array;
  private readonly innovation: Float64Array;
  private readonly input: Float64Array;

  constructor(readonly design: MpcDesign) {
    const { plant, estimator, prediction, limits } = design;
    const [m, p] = [plant.B.cols, plant.C.rows];
    super({ states: estimator.A.rows + m, inputs: 2 * p, outputs: m, dt: plant.dt, names: createSignalNames(plant) });
    this.optimizer = new MoveOptimizer(prediction, limits);
    this.estimatorRows = {
      output: transpose(estimator.C),
      gain: transpose(estimator.gain),
      transition: transpose(hstack(estimator.A, estimator.B)),
    };
    this.samplePoint = new Float64Array(this.states + this.inputs).fill(NaN);
    this.parameters = new Float64Array(prediction.parameterCount);
    this.innovation = new Float64Array(p);
    this.input = new Float64Array(m);
  }

  /** The controller while no limit is active, with the same states. */
  readonly getLinearController = lazy((): StateSpace => {
    const { estimator, prediction } = this.design;
    const [n, m, p] = [estimator.A.rows, this.outputs, this.inputs / 2];
    // ξ as a function of [state; r; y].
    const parameters = Matrix.identity(n + m + p, n + m + 2 * p);
    setBlock(parameters, 0, 0, shiftDiagonal(negate(times(estimator.gain, estimator.C)), 1));
    setBlock(parameters, 0, n + m + p, estimator.gain);
    const next = times(getRowRange(prediction.closedLoop, 0, n + m), parameters);
    const [A, B] = [getColumnRange(next, 0, n + m), getColumnRange(next, n + m)];
    return new StateSpace({ A, B, C: getRowRange(A, n), D: getRowRange(B, n), dt: this.dt, names: this.names });
  });

  f(x: Float64Array, u: Float64Array): Float64Array {
    this.runSample(x, u);
    const { data, rows, cols } = this.estimatorRows.transition;
    const next = new Float64Array(this.states);
    for (let i = 0; i < cols; i++)
      next[i] = dot(data, i * rows, this.parameters, 0, cols) + dot(data, i * rows + cols, this.input, 0, rows - cols);
    next.set(this.input, cols);
    return next;
  }

  h(x: Float64Array, u: Float64Array): Float64Array {
    this.runSample(x, u);
    return this.input.slice();
  }

  jacobians(x: Float64Array, u: Float64Array): Jacobians {
    this.runSample(x, u);
    return this.optimizer.solver.multipliers.some(Boolean)
      ? approximateJacobians(this, x, u)
      : this.getLinearController();
  }

  override get description(): string {
    return `a predictive controller with horizon ${this.design.horizon}`;
  }

  override getOutputLimits(output: number): Limits {
    const { uMin, uMax } = this.design.limits;
    return { lower: uMin[output], upper: uMax[output] };
  }

  /** For code generation the estimator is written out, and the QP is a routine. */
  override record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    if (!(graph instanceof ProgramGraph)) return super.record(graph, part, x, u);
    const { A, B, C, gain } = this.design.estimator;
    const [predicted, previousInput] = [x.slice(0, A.rows), x.slice(A.rows)];
    const innovation = recordLinearMap(graph, [C, predicted]).map((node, i) => graph.subtract(u[C.rows + i], node));
    const estimate = recordLinearMap(graph, [gain, innovation]).map((node, i) => graph.add(predicted[i], node));
    const input = graph.recordRoutine(this.optimizer, [...estimate, ...previousInput, ...u.slice(0, C.rows)]);
    return part === "h" ? input : [...recordLinearMap(graph, [A, estimate], [B, input]), ...input];
  }

  override feedthrough(): number[][] {
    return range(0, this.outputs).map(() => range(0, this.inputs));
  }

  /**
   * Solves one problem from the plant state `x`, with no disturbance.
   *
   * @throws SsmError if no first move satisfies the input limits, or the solver fails.
   */
  computePlan(x: Float64Array, reference: Float64Array, previousInput: Float64Array): MpcPlan {
    const { prediction, limits, estimator } = this.design;
    previousInput.forEach((value, j) => {
      const distance = Math.max(limits.uMin[j] - value, value - limits.uMax[j]);
      if (distance <= limits.duMax[j]) return;
      const [name, limit] = value < limits.uMin[j] ? ["u_min", limits.uMin[j]] : ["u_max", limits.uMax[j]];
      throw new SsmError(
        "numeric",
        `the problem is infeasible: u_previous = ${formatNumber(value)} for input ${j + 1} is more than ` +
          `du_max = ${formatNumber(limits.duMax[j])} beyond ${name} = ${formatNumber(limit)}`,
        "u_previous",
      );
    });
    const parameters = new Float64Array(prediction.parameterCount);
    parameters.set(x);
    parameters.set(concatenateVectors(previousInput, reference), estimator.A.rows);
    const firstInput = new Float64Array(this.outputs);
    this.samplePoint.fill(NaN);
    if (this.optimizer.computeInput(parameters, firstInput, true) !== "optimal") {
      throw new SsmError(
        "numeric",
        "the plan cannot be computed: from this x the prediction diverges within u_min, u_max and du_max; " +
          "widen them, or shorten horizon",
        "x",
      );
    }
    const { solver, iterationCount } = this.optimizer;
    const point = Float64Array.from([...parameters, ...solver.solution]);
    const predict = (map: Matrix, channelCount: number): Matrix =>
      transpose(new Matrix(channelCount, map.rows / channelCount, times(map, Matrix.wrapColumn(point)).data));
    return {
      firstInput,
      iterationCount,
      getInputs: () => {
        const inputs = predict(prediction.inputs, this.outputs);
        // Clipping removes rounding errors at the limits.
        return Matrix.build(inputs.rows, inputs.cols, (k, j) =>
          k === 0 ? firstInput[j] : Math.min(Math.max(inputs.get(k, j), limits.uMin[j]), limits.uMax[j]),
        );
      },
      getOutputs: () => predict(prediction.outputs, reference.length),
      getCost: () =>
        sumOfSquares(times(prediction.costFactor, Matrix.wrapColumn(parameters)).data) +
        sumOfSquares(point.subarray(parameters.length)),
    };
  }

  private runSample(x: Float64Array, u: Float64Array): void {
    const { samplePoint, parameters, innovation, states, optimizer } = this;
    // This is the only checkpoint, so no other job sees the buffers half written.
    countOperations(optimizer.offsetMap.data.length + optimizer.solver.normals.length * (1 + optimizer.iterationCount));
    let isCached = true;
    for (let k = 0; isCached && k < samplePoint.length; k++)
      isCached = samplePoint[k] === (k < states ? x[k] : u[k - states]);
    if (isCached) return;
    samplePoint.set(x);
    samplePoint.set(u, states);
    const { output, gain } = this.estimatorRows;
    const [n, p] = [output.rows, output.cols];
    parameters.set(x);
    for (let i = 0; i < p; i++) {
      innovation[i] = u[p + i] - dot(output.data, i * n, x, 0, n);
      parameters[states + i] = u[i];
    }
    for (let i = 0; i < n; i++) parameters[i] += dot(gain.data, i * p, innovation, 0, p);
    if (areAllFinite(parameters)) optimizer.computeInput(parameters, this.input);
    else this.input.fill(NaN);
  }
}
