import { describe, expect, test } from "vitest";
import { Matrix } from "../../../../server/core/dense/matrix";
import { DdeStepper } from "../../../../server/core/simulation/delay/dde-solver";
import { createFreeResponseSystem } from "../../../../server/core/simulation/free-response";
import { LaguerreStepper } from "../../../../server/core/simulation/implicit-laguerre";
import { SdirkStepper } from "../../../../server/core/simulation/sdirk";
import { DiscreteStepper, sampleSolution } from "../../../../server/core/simulation/stepper";
import { TransitionStepper } from "../../../../server/core/simulation/transition-stepper";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { createRealization } from "../../../support/realizations";

const [ZERO, ONE] = [Matrix.scalar(0), Matrix.scalar(1)];
const TIMES = Array.from({ length: 97 }, (_, k) => k / 32);
const DECAY = createRealization(Matrix.scalar(-1), ONE, ONE);

/** x′ = a·x + b·x(t − 1) from x = 1, with y = x. */
function createDdeStepper(a, b) {
  const core = createRealization(Matrix.scalar(a), Matrix.row([0, b]), Matrix.column([1, 1]));
  const loop = { core, times: [1], inputs: 1, outputs: 1, deflatedPoles: [] };
  return new DdeStepper(loop, {
    start: ONE,
    input: () => 0,
    sources: [{ time: 1, signalIndex: 1, derivativeOrder: 0, weight: 1 }],
  });
}

const createDiscreteStepper = (computeNextState) =>
  new DiscreteStepper(
    { startTime: 0, dt: 1 / 32, outputCount: 1, computeNextState, computeOutputs: (x) => x },
    Float64Array.of(1),
  );

const ODE_PROBLEM = {
  startTime: 0,
  endTime: 3,
  outputCount: 1,
  evaluateInput: () => new Float64Array(0),
  computeDerivative: (x) => x.map((value) => -value),
  computeJacobian: () => Matrix.scalar(-1),
  computeOutputs: (x) => x,
};

/** Each solves x′ = −x from x = 1, with y = x. */
const STEPPER_FACTORIES = {
  transition: () => new TransitionStepper(createFreeResponseSystem(DECAY, ONE), TIMES),
  collocation: () => createDdeStepper(-1, 0),
  Laguerre: () => new LaguerreStepper(new StateSpace(DECAY), ONE, [{ end: 3, value: ZERO, slope: ZERO }]),
  SDIRK: () => new SdirkStepper(ODE_PROBLEM, Float64Array.of(1), { tol: 1e-10, absTol: 1e-12 }),
  discrete: () => createDiscreteStepper((x) => x.map((value) => value * Math.exp(-1 / 32))),
};

/** A hook that adds 1 to the state at `eventTime`. */
const createJumpHook = (eventTime) => (stepper, stepStart) =>
  stepStart < eventTime && eventTime <= stepper.time
    ? { time: eventTime, state: stepper.interpolateState(eventTime).map((value) => value + 1) }
    : undefined;

function expectSamples(values, getExpected) {
  TIMES.forEach((time, k) => expect(values.data[k], `t = ${time}`).toBeCloseTo(getExpected(time), 6));
}

describe.each(Object.entries(STEPPER_FACTORIES))("the %s stepper", (_, createStepper) => {
  test("has dense output for outputs and states", () => {
    const { x, y } = sampleSolution(createStepper(), TIMES, { stateCount: 1 });
    for (const values of [x, y]) expectSamples(values, (time) => Math.exp(-time));
  });

  test("ends a step at each stop time", () => {
    const [stopTimes, stepEnds] = [[0.3, 1, 1.7], []];
    const { y } = sampleSolution(createStepper(), TIMES, { stopTimes, onStep: ({ time }) => void stepEnds.push(time) });
    expect(stepEnds).toEqual(expect.arrayContaining(stopTimes));
    expectSamples(y, (time) => Math.exp(-time));
  });

  test.each([[[]], [[23 / 32]]])("restarts at an event, with the stop times %j", (stopTimes) => {
    const { y } = sampleSolution(createStepper(), TIMES, { stopTimes, onStep: createJumpHook(23 / 32) });
    expectSamples(y, (time) => Math.exp(-time) + (time >= 23 / 32 ? Math.exp(23 / 32 - time) : 0));
  });
});

test("a state jump at a restart propagates through a delay", () => {
  const getResponse = (time) => (time < 0 ? 0 : 1 - Math.max(0, time - 1) + Math.max(0, time - 2) ** 2 / 2);
  const { y } = sampleSolution(createDdeStepper(0, -1), TIMES, { onStep: createJumpHook(0.3) });
  expectSamples(y, (time) => getResponse(time) + getResponse(time - 0.3));
});

test("rows before the start are 0, and rows after an overflow are Infinity", () => {
  const { y, stepCount } = sampleSolution(
    createDiscreteStepper(() => undefined),
    [-1, 0, 1],
  );
  expect([...y.data, stepCount]).toEqual([0, 1, Infinity, 0]);
});
