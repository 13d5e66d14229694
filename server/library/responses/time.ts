// Declarations of the time responses: step, impulse, initial and lsim.
import type { Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { hstack } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { hasCovariance } from "../../core/identification/estimate";
import type { Excitation } from "../../core/simulation/free-response";
import { mergeTimes } from "../../core/simulation/horizon";
import { createSimulationInput, type SimulationInput } from "../../core/simulation/input";
import { checkFiniteResponse, concatenateResponses, type TimeResponse } from "../../core/simulation/responses";
import { RestartedBasis, Trapezoidal } from "../../core/simulation/trapezoidal";
import { isLinearSystem } from "../../core/systems/linear-system";
import type { Signals } from "../../core/systems/signals";
import { toStateSpace } from "../../core/systems/to-state-space";
import {
  define,
  option,
  optional,
  required,
  rest,
  type Declaration,
  type LibraryPart,
} from "../../runtime/declaration";
import { getCapability, type System } from "../../runtime/system-type";
import { createRecord, type FunctionValue, type Value } from "../../runtime/values";
import type { LabeledSystem } from "../figures/layout";
import { withTimeDrafts } from "../figures/partial-figures";
import { refineTrace } from "../figures/refinement";
import { computeTraces, createTimeFigure, type Trace } from "../figures/time";
import { computeStepDeviations } from "../identification/confidence";
import { either, finiteVector, nonnegativeNumber, createChoiceType, positiveInteger } from "../parameters";
import { linearSystem } from "../systems/parameters";
import {
  getInputSeries,
  increasingTimes,
  inputSignal,
  labelSystems,
  overlaid,
  sampleInput,
  timeSpan,
} from "./parameters";
import { gensig, lsiminfo } from "./signals";
import { stepinfo } from "./step-info";

const TIME_OUTPUTS = { y: "y", t: "t", x: "x" };

const METHODS = {
  trapezoidal: "One step of the trapezoidal rule from each time to the next, with one factorization.",
  "arnoldi-lyapunov": "The same steps in a small Krylov basis that is rebuilt as the state moves. Only E is factored.",
};

const steppedSimulation = define({
  name: "lsim",
  summary:
    "The response of a continuous system by fixed steps, for very large models. Its accuracy depends on the spacing of `t`.",
  parameters: {
    G: rest(linearSystem, "One or more systems. They share a figure, and their columns follow each other in the data."),
    u: inputSignal,
    t: required(increasingTimes, "The times, evenly spaced, in seconds."),
    x0: optional(finiteVector, "The state at the first time. By default it is 0."),
    method: required(createChoiceType(METHODS), "How to solve each step."),
    order: option(
      positiveInteger,
      '"arnoldi-lyapunov": the size of the basis. It doubles when a fresh one is too small.',
      20,
    ),
    tol: option(nonnegativeNumber, '"arnoldi-lyapunov": the relative residual allowed in a step.', 1e-8),
  },
  details: {
    t: "The times, as a column.",
    y: "The outputs, one row per time.",
    x: "The full states, one row per time, in the coordinates of `ss(G)`.",
    restarts: '"arnoldi-lyapunov": the number of bases, less one.',
    order: '"arnoldi-lyapunov": the size of the last basis.',
  },
  outputs: TIME_OUTPUTS,
  example:
    'G = ss(tridiag(50, 3, -4, 1), eye(50, 1), ones(1, 50))\nlsim(G, t => 1, 0:0.1:5, method="arnoldi-lyapunov", order=8)',
  run({ G, u, t, x0, method, order, tol }, call) {
    const restarted = method === "arnoldi-lyapunov";
    const unused = restarted ? undefined : ["order", "tol"].find((name) => call.isProvided(name));
    if (unused)
      throw new SsmError(
        "argument",
        `method "${method}" has no option ${unused}; it goes with "arnoldi-lyapunov"`,
        unused,
      );
    const samples = sampleInput(u, t);
    const runs = labelSystems(G, call).map((item) => {
      const rule = new Trapezoidal(
        toStateSpace(item.system),
        createSimulationInput(item.system, samples, t, x0),
        method,
      );
      const createBasis = (): RestartedBasis | undefined =>
        restarted ? new RestartedBasis(rule, order, tol) : undefined;
      const basis = createBasis();
      const y = checkFiniteResponse(rule.simulate(basis?.solve ?? rule.solveFullOrder).y, t);
      return { ...item, t, y, basis, states: () => rule.simulate(createBasis()?.solve ?? rule.solveFullOrder, true).x };
    });
    const bases = runs.flatMap(({ basis }) => basis ?? []);
    return createRecord(
      {
        t: Matrix.column(t),
        y: hstack(...runs.map(({ y }) => y)),
        x: () => checkFiniteResponse(hstack(...runs.map(({ states }) => states())), t),
        restarts: restarted ? bases.reduce((sum, { restarts }) => sum + restarts, 0) : undefined,
        order: restarted ? Math.max(...bases.map(({ size }) => size)) : undefined,
      },
      { figure: () => createTimeFigure("lsim", runs, getInputSeries(call, t, samples)) },
    );
  },
});

const TIMES = "The times, as a column.";
const STATES = "The states, one row per time, in the coordinates of `ss(G)`.";

/** A discrete system alone has no value between its samples. Beside others it holds each one. */
export function checkSampleTimes(systems: readonly LabeledSystem<System>[], t: readonly number[]): void {
  const { dt } = systems[0].system;
  const off =
    systems.length === 1 && dt > 0 ? t.find((time) => Math.abs(time / dt - Math.round(time / dt)) > 1e-6) : undefined;
  if (off === undefined) return;
  const problem = `t must hold multiples of the sample time ${formatNumber(dt)}, but has ${formatNumber(off, 8)}`;
  throw new SsmError("argument", `${problem}; give a final time, or a range with that step`, "t");
}

function createTimeRecord(
  kind: Excitation | "initial",
  systems: readonly LabeledSystem<System>[],
  span: number | readonly number[] | undefined,
  respond: (system: System) => TimeResponse,
  states: (system: System, t: readonly number[]) => Matrix,
): Value {
  if (typeof span === "object") checkSampleTimes(systems, span);
  const responses = systems.map(({ system }) => respond(system));
  const drawn = withTimeDrafts(
    systems,
    (parts) => createTimeFigure(kind, parts),
    () => computeTraces(systems, responses, span),
  );
  const t = lazy(() => mergeTimes(drawn.map((trace) => trace.t)));
  const haveSameTimes = (): boolean => drawn.every((trace) => trace.t.length === t().length);
  return createRecord(
    {
      t: () => Matrix.column(t()),
      y: () =>
        checkFiniteResponse(
          haveSameTimes() ? hstack(...drawn.map(({ y }) => y)) : concatenateResponses(responses).at(t()),
          t(),
          responses,
        ),
      y_std:
        kind === "step" && systems.some(({ system }) => hasCovariance(system))
          ? () => hstack(...systems.map(({ system }) => computeStepDeviations(system, t())))
          : undefined,
      x: () => checkFiniteResponse(hstack(...systems.map(({ system }) => states(system, t()))), t(), responses),
    },
    {
      figure(_, { time } = {}) {
        const isRefined = time !== undefined && typeof span !== "object";
        return createTimeFigure(
          kind,
          isRefined ? drawn.map((trace, k) => refineTrace(trace, responses[k], time)) : drawn,
        );
      },
    },
  );
}

function defineUnitResponse(name: Excitation, summary: string, example: string): Declaration {
  return define({
    name,
    summary,
    parameters: { G: overlaid, t: timeSpan },
    details: {
      t: `${TIMES} Those chosen for a stiff system are closer at first.`,
      y: "The outputs: one row per time and one column per channel, the output changing fastest.",
      x: `${STATES} Each input's columns follow those of the one before.`,
      ...(name === "step" && { y_std: "For an estimate with a covariance: the standard deviation of `y`." }),
    },
    outputs: TIME_OUTPUTS,
    example,
    run: ({ G, t }, call) =>
      createTimeRecord(
        name,
        labelSystems(G, call),
        t,
        (system) => getCapability(system, "timeResponse").simulateUnitResponse(name),
        (system, times) => getCapability(system, "timeResponse").simulateUnitStates(name, times),
      ),
  });
}

const initial = define({
  name: "initial",
  summary: "The response to an initial state, with no input. Delays start empty.",
  parameters: { G: overlaid, x0: required(finiteVector, "The state at t = 0."), t: timeSpan },
  details: { t: TIMES, y: "The outputs, one row per time.", x: STATES },
  outputs: TIME_OUTPUTS,
  example: "initial(ss([0 1; -4 -1], [0; 1], [1 0]), [1; 0])",
  run: ({ G, x0, t }, call) =>
    createTimeRecord(
      "initial",
      labelSystems(G, call),
      t,
      (system) => getCapability(system, "timeResponse").simulateInitialResponse(x0),
      (system, times) => getCapability(system, "timeResponse").simulateInitialStates(x0, times),
    ),
});

export function createSampleTimes({ dt, inputs }: Signals, u: Matrix | FunctionValue): number[] {
  if (dt > 0 && u instanceof Matrix)
    return Array.from({ length: inputs === 1 ? u.data.length : u.rows }, (_, k) => k * dt);
  throw new SsmError("argument", "lsim needs the times t, except for a discrete system with samples of u", "t");
}

const FIXED_STEP_HINT = 'for fixed steps, write method="trapezoidal" or "arnoldi-lyapunov"';

const hold = createChoiceType({ foh: "Linear from each sample to the next.", zoh: "Constant until the next sample." });

const lsim = define({
  name: "lsim",
  summary:
    "The response to any input. A continuous input is linear between its samples, or held, and the result is then exact " +
    "however far apart or uneven they are.",
  parameters: {
    G: overlaid,
    u: inputSignal,
    t: optional(increasingTimes, "The times, in seconds. For a discrete system they default to 0, dt, 2·dt, …"),
    x0: optional(
      either(finiteVector, hold),
      "The state at the first time, 0 by default. It may be left out before `method`.",
    ),
    method: optional(
      { ...hold, hint: () => FIXED_STEP_HINT },
      "The input between its samples, for a continuous system.",
      "foh",
    ),
  },
  details: { t: TIMES, y: "The outputs, one row per time.", x: STATES },
  outputs: TIME_OUTPUTS,
  example: "t = 0:0.05:10\nlsim(1 / (s^2 + s + 1), sin(2*t), t)",
  run: ({ G, u, t: provided, x0: stateOrHold, method }, call) => {
    const systems = labelSystems(G, call);
    const x0 = typeof stateOrHold === "object" && stateOrHold.length > 0 ? stateOrHold : undefined;
    const isHeld = stateOrHold === "zoh" || method === "zoh";
    if (isHeld && !systems.every(({ system }) => isLinearSystem(system)))
      throw new SsmError("argument", 'method "zoh" needs G to be an ss, tf or zpk system', "G");
    const t = provided ?? createSampleTimes(systems[0].system, u);
    if (t.length === 0) throw new SsmError("shape", "u has no samples", "u");
    const samples = sampleInput(u, t);
    const simulated = (
      item: LabeledSystem<System>,
    ): Trace & LabeledSystem<System> & { experiment: SimulationInput } => {
      const simulationInput = { ...createSimulationInput(item.system, samples, t, x0), isHeld };
      return {
        ...item,
        t,
        experiment: simulationInput,
        y: checkFiniteResponse(getCapability(item.system, "timeResponse").simulateForcedResponse(simulationInput), t),
      };
    };
    const draw = (parts: readonly Trace[]): Figure => createTimeFigure("lsim", parts, getInputSeries(call, t, samples));
    const runs = withTimeDrafts(systems, draw, () => systems.map(simulated));
    return createRecord(
      {
        t: Matrix.column(t),
        y: hstack(...runs.map(({ y }) => y)),
        x: () =>
          checkFiniteResponse(
            hstack(
              ...runs.map(({ system, experiment: simulationInput }) =>
                getCapability(system, "timeResponse").simulateForcedStates(simulationInput),
              ),
            ),
            t,
          ),
      },
      { figure: () => draw(runs) },
    );
  },
});

export const time: LibraryPart = {
  group: "Time",
  functions: [
    defineUnitResponse(
      "step",
      "The response to a unit step at t = 0 on each input, from rest. Delays are exact.",
      "step(4 / (s^2 + s + 4), 10)",
    ),
    defineUnitResponse(
      "impulse",
      "The response to a unit impulse at t = 0 on each input, or to a pulse of height 1 when discrete. The impulse " +
        "that a continuous feedthrough passes on is left out.",
      "impulse(1 / (s + 1)^2)",
    ),
    initial,
    lsim,
    steppedSimulation,
    gensig,
    ...stepinfo,
    lsiminfo,
  ],
};
