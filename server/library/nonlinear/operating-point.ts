import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { mapLinearStates } from "../../core/nonlinear/hybrid/linearize";
import { linearize } from "../../core/nonlinear/linearize";
import { LinearBlock, NonlinearSystem } from "../../core/nonlinear/system";
import type { LinearSystem } from "../../core/systems/linear-system";
import { findSignal } from "../../core/systems/signals";
import { StateSpace } from "../../core/systems/state-space";
import { toStateSpace } from "../../core/systems/to-state-space";
import { range } from "../../core/systems/wiring";
import { define, option, optional, required } from "../../runtime/declaration";
import { createRecord, getMainValue, withDetails, type Value } from "../../runtime/values";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import { findLiftedEquilibrium } from "../lifting/derivation";
import { anyRecord, defineParameterType, finiteVector, nonnegativeInteger, nonnegativeNumber } from "../parameters";
import { markDeviations } from "./deviations";
import {
  anyModel,
  broadcastSignalValues,
  createUnknownSignalError,
  MODEL_EXAMPLE,
  namedValues,
  resolveStateValues,
  stateValues,
  type NamedValue,
  type StateValues,
} from "./parameters";

const M = required(anyModel, "A model, or a linear system.");
const toEquilibriumSystem = (system: NonlinearSystem | LinearSystem): NonlinearSystem =>
  system instanceof NonlinearSystem ? system.toEquilibriumForm() : LinearBlock.atRest(system);

/** A name is looked for among the states, then the inputs, then the outputs. */
function locateSignal(
  { names }: NonlinearSystem,
  [name, values]: NamedValue,
): { group: string; index: number; value: number }[] {
  const groups = ["states", "inputs", "outputs"] as const;
  for (const group of groups) {
    const indices = findSignal(names[group] ?? [], name);
    if (indices.length === 0) continue;
    if (values.length !== 1 && values.length !== indices.length) {
      const sizes = `${formatCount(indices.length, "entry", "entries")}, but fix gives it ${formatCount(values.length, "value")}`;
      throw new SsmError("shape", `"${name}" has ${sizes}`, "fix");
    }
    return indices.map((index, k) => ({ group, index, value: values[k] ?? values[0] }));
  }
  throw createUnknownSignalError(
    name,
    "signal",
    groups.flatMap((group) => names[group] ?? []),
    "fix",
  );
}

const RECOVERY_NOTES = {
  steps: "Damping by the residual failed, so the search began again, damped by the length of its steps.",
  extrapolation: "Newton's method stalled, so the search went on by extrapolating the model's own iterates.",
};

const trimming = define({
  name: "trim",
  summary:
    "An operating point: the states and inputs at which a model is at rest, whether stable there or not. With `y` " +
    "or `fix`, the inputs that are not pinned are solved for too. `plot` draws the residuals.",
  parameters: {
    M,
    u: option(finiteVector, "Holds all inputs at these values."),
    y: option(finiteVector, "Demands these values of all outputs."),
    fix: option(namedValues, "Pins states, inputs or outputs by name."),
    x0: option(stateValues, "The first guess of the states.", [0]),
    u0: option(finiteVector, "The first guess of the inputs.", [0]),
    tol: option(
      nonnegativeNumber,
      "The largest residual allowed, in the units of the equations. Without it, each equation is solved to the rounding of its own terms.",
    ),
    max_iter: option(nonnegativeInteger, "The maximum number of Newton steps.", 100),
  },
  details: {
    x: "The states, as a column.",
    u: "The inputs.",
    y: "The outputs.",
    converged: "Whether it is an equilibrium. If not, it is the last point tried.",
    iterations: "How many Newton steps were taken.",
    residuals: "The largest residual at the first guess and after each step, as a row.",
  },
  example: `${MODEL_EXAMPLE}\ntrim(pendulum, y=0.5).u`,
  run(args) {
    const system = toEquilibriumSystem(args.M);
    const { states: n, inputs, outputs } = system;
    const x = resolveStateValues(args.x0, system, "x0");
    const u = broadcastSignalValues(args.u ?? args.u0, inputs, "input", args.u ? "u" : "u0");
    const pinned = new Set(args.u || !(args.y || args.fix) ? range(n, n + inputs) : []);
    const demands = new Map(args.y && broadcastSignalValues(args.y, outputs, "output", "y").entries());
    for (const { group, index, value } of (args.fix ?? []).flatMap((pin) => locateSignal(system, pin))) {
      if (group === "outputs") demands.set(index, value);
      else {
        (group === "states" ? x : u)[index] = value;
        pinned.add(group === "states" ? index : n + index);
      }
    }
    const result = findLiftedEquilibrium(system, {
      x,
      u,
      pinned,
      demands,
      tol: args.tol,
      maxIterations: args.max_iter,
    });
    const { converged, residuals, rescue } = result;
    const iterations = residuals.length - (rescue ? 2 : 1);
    const notes = [
      `The largest residual is ${formatNumber(residuals[residuals.length - 1], 3)}, after ${formatCount(iterations, "step")}.`,
      ...(rescue ? [RECOVERY_NOTES[rescue]] : []),
    ];
    return createRecord(
      { ...toColumns(result), converged, iterations, residuals: Matrix.row(residuals) },
      { notes, figure: (label) => createHistoryFigure(label, residuals) },
    );
  },
});

function toColumns({ x, u, y }: Record<"x" | "u" | "y", Float64Array>): Record<string, Matrix> {
  return { x: Matrix.column(x), u: Matrix.column(u), y: Matrix.column(y) };
}

function toLinearizedValue(
  model: NonlinearSystem | LinearSystem,
  point: { x: StateValues; u: readonly number[] },
): Value {
  const resting = toEquilibriumSystem(model);
  const [x, u] = [
    resolveStateValues(point.x, resting, "x"),
    broadcastSignalValues(point.u, resting.inputs, "input", "u"),
  ];
  const { system, y, drift, unsupportedReason } = linearize(resting, x, u);
  const linear = model instanceof NonlinearSystem ? system : new StateSpace(toStateSpace(model));
  const indices = mapLinearStates(resting, linear.states);
  const embed = (state: Float64Array): Float64Array => Float64Array.from(indices, (k) => (k < 0 ? 0 : state[k] - x[k]));
  return withDetails(
    markDeviations(linear, { model, x, u, y, embed }),
    { ...toColumns({ x, u, y }), drift: Matrix.column(drift) },
    { notes: unsupportedReason ? [`Derivatives are by differences (${unsupportedReason}).`] : [] },
  );
}

const LINEARIZED = {
  x: "The states at the point, as a column.",
  u: "The inputs there.",
  y: "The outputs there.",
  drift: "`der` of the states there, or `next` less the states: 0 at an equilibrium.",
};

export const operatingPoint = defineParameterType("a result of trim", (main) => {
  const [x, u] = ["x", "u"].map((name) => {
    const field = anyRecord.read(main, main)?.details.get(name)?.();
    return field === undefined ? undefined : finiteVector.read(getMainValue(field), field);
  });
  return x && u && { x, u };
});

export const operatingPoints = [
  trimming,
  define({
    name: "linearize",
    summary:
      "The state-space system of small deviations from a point, with the model's signal names. Its matrices are exact " +
      "derivatives: `if`, `min` and `max` follow the active branch. With `sampled` blocks it is discrete, at their common period.",
    parameters: {
      M,
      x: optional(stateValues, "The states at the point.", [0]),
      u: optional(finiteVector, "The inputs at the point.", [0]),
    },
    details: LINEARIZED,
    example: `${MODEL_EXAMPLE}\nlinearize(pendulum, x=[0; 0], u=0)`,
    run: (args) => toLinearizedValue(args.M, args),
  }),
  define({
    name: "linearize",
    summary: "The same, at an operating point.",
    parameters: { M, op: required(operatingPoint, "The point.") },
    details: LINEARIZED,
    example: `${MODEL_EXAMPLE}\nlinearize(pendulum, trim(pendulum, y=0.5))`,
    run: (args) => toLinearizedValue(args.M, args.op),
  }),
];
