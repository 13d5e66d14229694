// Step, initial, forced and periodic responses of nonlinear models.
import type { Figure, Series } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { hstack } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { findPeriodicState } from "../../core/nonlinear/periodic";
import { DEFAULT_TOLERANCES } from "../../core/nonlinear/simulate";
import { LinearBlock, NonlinearSystem } from "../../core/nonlinear/system";
import { simulateInitialResponse, simulateUnitResponse } from "../../core/simulation/responses";
import { findSignal, type Signals } from "../../core/systems/signals";
import { toStateSpace } from "../../core/systems/to-state-space";
import { define, option, optional, required } from "../../runtime/declaration";
import { FunctionValue, normalizeValue, toDetails, withDetails, type Value } from "../../runtime/values";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import { createInputSeries, createTimeFigure, type Trace } from "../figures/time";
import {
  either,
  finiteNumber,
  finiteVector,
  nonnegativeInteger,
  nonnegativeNumber,
  positiveInteger,
  positiveNumber,
  refine,
  text,
} from "../parameters";
import { increasingTimes, timeSpan } from "../responses/parameters";
import { SmoothResponse } from "../responses/step-info";
import { createSampleTimes } from "../responses/time";
import {
  checkConsecutiveSamples,
  chooseTimes,
  models,
  selectPrimaryMember,
  simulateMembers,
  toOverlayMembers,
  type OverlayInput,
  type OverlayMember,
} from "./overlay";
import {
  anyModel,
  broadcastSignalValues,
  createUnknownSignalError,
  inputSignal,
  MODEL_EXAMPLE,
  resolveStateValues,
  stateValues,
  toInputSignal,
  type StateValues,
} from "./parameters";
import { createSignalDetails, toTrace } from "./signals";

const TOLERANCES = {
  tol: option(
    refine(positiveNumber, "a number from 1e-13 to 0.1", (tol) => tol >= 1e-13 && tol <= 0.1),
    "The relative error allowed in each step.",
    DEFAULT_TOLERANCES.tol,
  ),
  abs_tol: option(
    positiveNumber,
    "The error allowed in a state near 0. The default is 1e-9, or 1e-6 of the state's peak if that is below 1e-4.",
  ),
};

const DETAILS = {
  t: "The times, as a column.",
  y: "The outputs, one row per time. Each model's columns follow those of the one before.",
  x: "The states, one row per time, each model's in its own coordinates.",
  steps: "How many steps the integrator took. A linear system needs none.",
};

const START =
  'The state at the start: a vector, a scalar for every state, or names and values such as `{"angle", 0.5}`.';

function toSettings(args: {
  tol: number;
  abs_tol?: number;
  x0: StateValues;
}): Pick<OverlayInput, "tol" | "absTol" | "delayHistories"> {
  return { tol: args.tol, absTol: args.abs_tol, delayHistories: args.x0.delayHistories };
}

function createResponseRecord(
  members: readonly OverlayMember[],
  overlayInput: OverlayInput,
  mayRefine: boolean,
  draw: (traces: Trace[]) => Figure,
): Value {
  const responses = simulateMembers(members, overlayInput);
  const fields = toDetails({
    t: Matrix.column(overlayInput.t),
    y: hstack(...responses.map(({ y }) => y)),
    x: () => hstack(...responses.map(({ x }) => x())),
    steps: responses.reduce((sum, { steps }) => sum + steps, 0),
  });
  const getSegments = (column: number): ReturnType<SmoothResponse["getSegments"]> =>
    responses.flatMap(({ y, segments }) => segments?.() ?? new Array<undefined>(y.cols).fill(undefined))[column];
  const signals = createSignalDetails(
    responses[members.indexOf(selectPrimaryMember(members))],
    overlayInput,
    mayRefine,
  );
  return new SmoothResponse(
    new Map([...fields, ...toDetails(new Map([...signals].filter(([name]) => !fields.has(name))))]),
    { figure: () => draw(responses.map((response) => toTrace(response, overlayInput.t, mayRefine))) },
    getSegments,
    Math.min(overlayInput.tol, DEFAULT_TOLERANCES.tol),
  );
}

function getInitialPoint(
  primaryMember: OverlayMember,
  x0: StateValues,
  u0: readonly number[],
): [Float64Array, Float64Array] {
  const { system } = primaryMember;
  return [
    resolveStateValues(x0, system instanceof NonlinearSystem ? system : toStateSpace(system), "x0"),
    broadcastSignalValues(u0, primaryMember.system.inputs, "input", "u0"),
  ];
}

function selectStepInputs({ label, system }: OverlayMember, input: number | string): number[] {
  if (system.inputs === 0) {
    throw new SsmError("argument", `${label} has no input to step; use initial(${label}, x0)`, "M");
  }
  const names = system.names.inputs ?? [];
  const result = typeof input === "string" ? findSignal(names, input) : input <= system.inputs ? [input - 1] : [];
  if (result.length > 0) return result;
  if (typeof input === "string") throw createUnknownSignalError(input, "input", names, "input");
  throw new SsmError(
    "shape",
    `there is no input ${input}: the model has ${formatCount(system.inputs, "input")}`,
    "input",
  );
}

const step = define({
  name: "step",
  summary:
    "The response of a nonlinear model to a step on one input at t = 0. It is not rescaled by the step's size. " +
    "Each named signal and state is a field too, as in `run.torque`.",
  parameters: {
    M: models,
    t: timeSpan,
    amplitude: option(finiteNumber, "The size of the step.", 1),
    input: option(
      { ...either(positiveInteger, text), completes: "signal" },
      "The input that steps, by position or name.",
      1,
    ),
    x0: option(stateValues, START, [0]),
    u0: option(finiteVector, "The inputs before the step.", [0]),
    ...TOLERANCES,
  },
  details: DETAILS,
  example: `${MODEL_EXAMPLE}\nstep(pendulum, 10, amplitude=5)`,
  run(args, call) {
    const members = toOverlayMembers(args.M, call);
    const primaryMember = selectPrimaryMember(members);
    const stepped = selectStepInputs(primaryMember, args.input);
    const [x0, u0] = getInitialPoint(primaryMember, args.x0, args.u0);
    const u = u0.map((value, j) => (stepped.includes(j) ? value + args.amplitude : value));
    const t = chooseTimes(primaryMember, [x0, u0, u], args.t, (linear) => simulateUnitResponse(linear, "step"));
    const overlayInput = {
      ...toSettings(args),
      t,
      x0,
      u0,
      u: { startTime: 0, evaluate: () => u, isConstant: true },
      isCurved: false,
    };
    const oneInput = ({ outputs, dt, names }: Signals): Signals => ({
      inputs: 1,
      outputs,
      dt,
      names: { outputs: names.outputs, inputs: [names.inputs?.[stepped[0]] || `u${stepped[0] + 1}`] },
    });
    return createResponseRecord(members, overlayInput, typeof args.t !== "object", (traces) =>
      createTimeFigure(
        "step",
        traces.map((trace) => ({ ...trace, system: oneInput(trace.system) })),
      ),
    );
  },
});

const initial = define({
  name: "initial",
  summary: "The response of a nonlinear model from a state, under constant inputs.",
  parameters: {
    M: models,
    x0: required(stateValues, START),
    t: timeSpan,
    u0: option(finiteVector, "The inputs throughout.", [0]),
    ...TOLERANCES,
  },
  details: DETAILS,
  example: `${MODEL_EXAMPLE}\ninitial(pendulum, [3; 0], 20)`,
  run(args, call) {
    const members = toOverlayMembers(args.M, call);
    const primaryMember = selectPrimaryMember(members);
    const [x0, u0] = getInitialPoint(primaryMember, args.x0, args.u0);
    const t = chooseTimes(primaryMember, [x0, u0], args.t, (linear) =>
      x0.some(Boolean) || u0.length === 0
        ? simulateInitialResponse(linear, [...x0])
        : simulateUnitResponse(linear, "step"),
    );
    const overlayInput = {
      ...toSettings(args),
      t,
      x0,
      u0,
      u: { startTime: 0, evaluate: () => u0, isConstant: true },
      isCurved: false,
    };
    return createResponseRecord(members, overlayInput, typeof args.t !== "object", (traces) =>
      createTimeFigure("initial", traces),
    );
  },
});

const lsim = define({
  name: "lsim",
  summary:
    "The response of a nonlinear model to any input. Samples are joined by straight lines, and a function is " +
    "evaluated wherever the integrator needs it. No step passes one of the times, or a jump or peak of that function.",
  parameters: {
    M: models,
    u: required(
      inputSignal,
      "The input: one row per time and one column per input, a constant, or a function of time.",
    ),
    t: optional(increasingTimes, "The times, in seconds. For a discrete model they default to 0, dt, 2·dt, …"),
    x0: optional(stateValues, START, [0]),
    u0: option(
      finiteVector,
      "The inputs at which a linear system beside the model rests, unless `linearize` gave it.",
      [0],
    ),
    ...TOLERANCES,
  },
  details: DETAILS,
  example: `${MODEL_EXAMPLE}\nlsim(pendulum, t => 6*sin(3*t), 0:0.05:10)`,
  run(args, call) {
    const members = toOverlayMembers(args.M, call);
    const primaryMember = selectPrimaryMember(members);
    const t = args.t ?? createSampleTimes(primaryMember.system, args.u);
    if (t.length === 0) throw new SsmError("shape", "u has no samples", "u");
    checkConsecutiveSamples(t, primaryMember.system.dt);
    const [[x0, u0], u] = [
      getInitialPoint(primaryMember, args.x0, args.u0),
      toInputSignal(primaryMember.system, args.u, t),
    ];
    const overlayInput = { ...toSettings(args), t, x0, u0, u, isCurved: args.u instanceof FunctionValue };
    const driven = (): Series[] =>
      u0.length === 1
        ? [
            createInputSeries(
              call.label("u"),
              t,
              t.map((time) => u.evaluate(time)[0]),
            ),
          ]
        : [];
    return createResponseRecord(members, overlayInput, false, (traces) => createTimeFigure("lsim", traces, driven()));
  },
});

export const responses = [step, initial, lsim];

export const periodic = define({
  name: "periodic_state",
  summary:
    "The state to which a model returns after one period of an input: the `x0` of a response with no transient. " +
    "It extrapolates a few simulated periods, as `fixed_point` does, so slow decay costs no more, and the motion " +
    "that it finds need not be stable. `plot` draws the residuals. A model with a continuous delay is simulated until it repeats, for 10 periods per iteration.",
  parameters: {
    M: required(anyModel, "A model, or a linear system."),
    u: required(inputSignal, "The input, as for `lsim`."),
    t: required(increasingTimes, "Times from the start of one period to its end."),
    x0: option(finiteVector, "The first guess.", [0]),
    order: option(positiveInteger, "That of each extrapolation. The default is the number of states, up to 10."),
    tol: option(nonnegativeNumber, "The largest change over a period, relative to the state.", 1e-6),
    max_iter: option(nonnegativeInteger, "The maximum number of extrapolations.", 30),
  },
  details: {
    converged: "Whether the state repeats within `tol`.",
    iterations: "How many extrapolations were made.",
    residuals: "The change over a period at the first guess and after each extrapolation, as a row.",
    periods: "How many periods were simulated.",
  },
  example: `${MODEL_EXAMPLE}\nperiodic_state(pendulum, t => sin(2*t), [0, pi])`,
  run({ M, u, t, x0, order, tol, max_iter: maxIterations }) {
    const system = M instanceof NonlinearSystem ? M : LinearBlock.of(M);
    if (system.states === 0) throw new SsmError("argument", "the system has no states", "M");
    if (t.length < 2) throw new SsmError("argument", "t must hold both ends of a period, as [0, 2*pi] does", "t");
    checkConsecutiveSamples(t, system.dt);
    const forcing = {
      t,
      u: toInputSignal(system, u, t),
      x0: broadcastSignalValues(x0, system.states, "state", "x0"),
    };
    const { x, converged, residuals, evaluations, delayHistories } = findPeriodicState(system, forcing, {
      order,
      tol,
      maxIterations,
    });
    return withDetails(
      normalizeValue(x),
      { converged, iterations: residuals.length - 1, residuals: Matrix.row(residuals), periods: evaluations },
      { figure: (label) => createHistoryFigure(label, residuals), delayHistories },
    );
  },
});
