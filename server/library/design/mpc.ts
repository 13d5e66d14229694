// Model predictive control: the declarations, the value type and the figure of a plan.
import type { Chart, Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { PredictiveController, type MpcPlan } from "../../core/design/mpc/controller";
import { designMpc } from "../../core/design/mpc/design";
import { range } from "../../core/systems/wiring";
import { define, option, optional, required } from "../../runtime/declaration";
import type { ValueType } from "../../runtime/value-type";
import { normalizeValue, toDetails, withDetails } from "../../runtime/values";
import { describeDimensions, nonlinearValueType } from "../nonlinear/kind";
import { limitVector } from "../optimization/quadprog";
import { defineParameterType, finiteMatrix, finiteVector, positiveInteger, positiveNumber } from "../parameters";
import { linearSystem } from "../systems/parameters";
import { getNameDetails } from "../systems/system-type";

export const mpcValueType: ValueType<PredictiveController> = {
  ...(nonlinearValueType as unknown as ValueType<PredictiveController>),
  names: ["mpc"],
  typeDescription: () => "a predictive controller",
  summary: (K) => `predictive controller: horizon ${K.design.horizon}, ${describeDimensions(K)}`,
  hint: (_, label) => `${label} is nonlinear; ${label}.linear is the controller while no limit is active`,
  details: (K) =>
    toDetails({
      dt: K.dt,
      ...getNameDetails(K),
      linear: K.getLinearController,
      horizon: K.design.horizon,
      control_horizon: K.design.controlHorizon,
    }),
};

/** One value for each of `count` signals of G. A scalar serves them all. */
function broadcastValues(values: ArrayLike<number>, count: number, itemName: string, parameter: string): Float64Array {
  if (values.length === count) return Float64Array.from(values);
  if (values.length === 1 && (itemName !== "state" || values[0] === 0)) return new Float64Array(count).fill(values[0]);
  const problem = `G has ${formatCount(count, itemName)}, but ${parameter} has ${formatCount(values.length, "value")}`;
  throw new SsmError(
    "shape",
    itemName === "state" ? `${problem}; the states are those of ss(absorb_delay(G))` : problem,
    parameter,
  );
}

function createPlanFigure({ design, dt }: PredictiveController, plan: MpcPlan, label: string): Figure {
  const { horizon, limits, plant } = design;
  const createCharts = (values: Matrix, group: "inputs" | "outputs", bounds: readonly Float64Array[]): Chart[][] =>
    range(0, values.cols).map((channel) => {
      const [isInput, symbol] = group === "inputs" ? [true, "u"] : [false, "y"];
      const steps = range(isInput ? 0 : 1, horizon + 1);
      const y = steps.map((k) => values.get(isInput ? Math.min(k, values.rows - 1) : k - 1, channel));
      const guides = bounds.map((bound, side) => ({
        type: "horizontal" as const,
        y: bound[channel],
        label: `${symbol}_${side === 0 ? "min" : "max"}`,
      }));
      return [
        {
          x: { label: "Time", unit: "s", min: 0 },
          y: { label: plant.names[group]?.[channel] || `${symbol}(${channel + 1})` },
          series: [{ name: label, style: isInput ? "stairs" : "line", x: steps.map((k) => k * dt), y }],
          guides: guides.filter((guide) => Number.isFinite(guide.y)),
        },
      ];
    });
  const charts = [
    ...createCharts(plan.getOutputs(), "outputs", [limits.yMin, limits.yMax]),
    ...createCharts(plan.getInputs(), "inputs", [limits.uMin, limits.uMax]),
  ];
  return { kind: "data", title: "Predicted outputs and planned inputs", charts };
}

const EXAMPLE = `cart = c2d(ss([0 1; 0 0], [0; 1], [1 0], 0), 0.1)
K = mpc(cart, 20, u_min=-1, u_max=1, du_max=0.5)`;

const mpc = define({
  name: "mpc",
  summary:
    "A predictive controller from `[r; y]` to `u`, with an offset-free Kalman filter. " +
    "It minimises Σ (y − r)'Q(y − r) + Σ Δu'RΔu within the limits.",
  parameters: {
    G: required(linearSystem, "The plant: discrete and strictly proper, with or without delays."),
    horizon: required(positiveInteger, "The number of predicted samples."),
    control_horizon: optional(positiveInteger, "The number of moves, after which u is held; `horizon` by default."),
    Q: option(finiteMatrix, "The weight on the output errors: a number, a diagonal or a matrix; 1 by default."),
    R: option(finiteMatrix, "The weight on the input moves, likewise; 0.1 by default."),
    u_min: option(limitVector, "The hard lower limits of the inputs. A number serves every channel."),
    u_max: option(limitVector, "The hard upper limits of the inputs."),
    du_max: option(limitVector, "The hard limits on the change of the inputs per sample."),
    y_min: option(limitVector, "The soft lower limits of the outputs, which are met whenever they can be."),
    y_max: option(limitVector, "The soft upper limits of the outputs."),
    noise: option(positiveNumber, "The relative measurement noise. A larger value gives a slower estimator.", 1),
  },
  details: {
    linear: "The controller from `[r; y]` to `u` while no limit is active, for margins.",
    horizon: "The number of predicted samples.",
    control_horizon: "The number of moves.",
  },
  example: EXAMPLE,
  run(args) {
    const { G, horizon, control_horizon = horizon, Q = Matrix.scalar(1), R = Matrix.scalar(0.1), noise } = args;
    const readLimit = (name: "u_min" | "u_max" | "du_max" | "y_min" | "y_max"): Float64Array => {
      const values = args[name]?.data.length ? args[name].data : [name.endsWith("min") ? -Infinity : Infinity];
      return name.startsWith("y")
        ? broadcastValues(values, G.outputs, "output", name)
        : broadcastValues(values, G.inputs, "input", name);
    };
    const limits = {
      uMin: readLimit("u_min"),
      uMax: readLimit("u_max"),
      duMax: readLimit("du_max"),
      yMin: readLimit("y_min"),
      yMax: readLimit("y_max"),
    };
    return designMpc(G, { horizon, controlHorizon: control_horizon, Q, R, limits, noise });
  },
});

const predictiveController = defineParameterType("a result of mpc", (main) =>
  main instanceof PredictiveController ? main : undefined,
);

const mpcmove = define({
  name: "mpcmove",
  summary:
    "The first input of the optimal plan from the state `x`, with no disturbance. `plot` draws the plan and its limits.",
  parameters: {
    K: required(predictiveController, "The controller."),
    x: required(finiteVector, "The state of the plant, with its delays as states. 0 is the plant at rest."),
    r: required(finiteVector, "The reference. A number serves every output."),
    u_previous: required(finiteVector, "The input of the previous sample."),
  },
  details: {
    u: "The planned inputs, a row for each step of the control horizon.",
    y: "The predicted outputs, a row for each step of the horizon.",
    cost: "The cost of the plan, without the penalty on output violations.",
    iterations: "The number of changes of the active set, from that of the controller's previous problem.",
  },
  example: `${EXAMPLE}\nmpcmove(K, [0; 0], 1, 0)`,
  run({ K, x, r, u_previous }) {
    const { A, B, C } = K.design.plant;
    const plan = K.computePlan(
      broadcastValues(x, A.rows, "state", "x"),
      broadcastValues(r, C.rows, "output", "r"),
      broadcastValues(u_previous, B.cols, "input", "u_previous"),
    );
    return withDetails(
      normalizeValue(Matrix.wrapColumn(plan.firstInput)),
      { u: plan.getInputs, y: plan.getOutputs, cost: plan.getCost, iterations: plan.iterationCount },
      { figure: (label) => createPlanFigure(K, plan, label) },
    );
  },
});

export const predictiveControl = [mpc, mpcmove];
