// Several systems under one input and on common times, in the coordinates of the first nonlinear model among them.
import { isStable } from "../../core/analysis/stability";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import { lazy } from "../../core/base/memo";
import { getColumnRange, selectRows } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { findFloorIndex } from "../../core/frequency/evaluators";
import { BlockDiagram } from "../../core/nonlinear/diagram";
import { GraphSystem } from "../../core/nonlinear/graph-system";
import { withSignalsAsOutputs } from "../../core/nonlinear/interconnection";
import { linearize } from "../../core/nonlinear/linearize";
import { computeOutputSegments, DEFAULT_TOLERANCES, simulate, simulateScaled } from "../../core/nonlinear/simulate";
import { LinearBlock, NonlinearSystem } from "../../core/nonlinear/system";
import type { ResponseSegment } from "../../core/simulation/dense-output";
import { simulateForcedResponse } from "../../core/simulation/forced";
import type { InputSignal, SimulationInput } from "../../core/simulation/input";
import {
  checkFiniteResponse,
  getCommonHorizon,
  simulateUnitResponse,
  type TimeResponse,
} from "../../core/simulation/responses";
import { simulateForcedStates } from "../../core/simulation/states";
import { hasDelay, isLargeSparse, type LinearSystem } from "../../core/systems/linear-system";
import { toStateSpace } from "../../core/systems/to-state-space";
import { range } from "../../core/systems/wiring";
import { rest, type Call } from "../../runtime/declaration";
import { getPresentation, type Value } from "../../runtime/values";
import { getLinearizedModel } from "../lifting/derivation";
import { defineParameterType, either, createListType, refine } from "../parameters";
import { getOperatingPoint, type OperatingPoint } from "./deviations";
import { anyModel } from "./parameters";

export interface OverlayMember {
  readonly label: string;
  readonly system: NonlinearSystem | LinearSystem;
  /** With its details. */
  readonly value: Value;
}

const member = defineParameterType(anyModel.typeDescription, (main, value) => {
  const system = anyModel.read(main, value);
  return system && { system, value };
});

export const models = rest(
  {
    ...either(
      member,
      refine(createListType(member, ""), "", (list) => list.length > 0),
    ),
    typeDescription: member.typeDescription,
  },
  "One or more models. Beside a nonlinear one, a linearised, lifted or reduced one is shown in that model's coordinates.",
);

export function toOverlayMembers(
  provided: readonly (Omit<OverlayMember, "label"> | Omit<OverlayMember, "label">[])[],
  call: Call,
): OverlayMember[] {
  return provided.flatMap((item, index) => {
    const label = call.label("M", index);
    return Array.isArray(item) ? item.map((one, k) => ({ ...one, label: `${label}(${k + 1})` })) : { ...item, label };
  });
}

const isAbsolute = ({ system, value }: OverlayMember): boolean =>
  system instanceof NonlinearSystem && !getOperatingPoint(value) && getPresentation(value).original === undefined;

/** The member whose states and inputs the arguments mean. */
export const selectPrimaryMember = (members: readonly OverlayMember[]): OverlayMember =>
  members.find(isAbsolute) ?? members[0];

export const countMemberStates = ({ system }: OverlayMember): number =>
  (system instanceof NonlinearSystem ? system : toStateSpace(system)).states;

export interface OverlayInput extends SimulationInput<InputSignal> {
  readonly x0: Float64Array;
  readonly tol: number;
  /** Without it, the default is scaled to each state. */
  readonly absTol?: number;
  /** The input at which a system that knows no operating point is taken to be at rest. */
  readonly u0: Float64Array;
  /** Whether the input is more than straight lines between the times. */
  readonly isCurved: boolean;
}

export interface Response extends OverlayMember {
  readonly y: Matrix;
  /** The outputs of `withSignalsAsOutputs`, if the run has recorded them. */
  readonly outputsAndSignals?: Matrix;
  readonly steps: number;
  x(): Matrix;
  /** For each output, where the response was integrated. */
  segments?(): ResponseSegment[][];
}

/** The solution is exact for an input that is straight between the times. */
function simulateLinear(
  system: LinearSystem,
  { t, u: { startTime: start, evaluate }, x0 }: OverlayInput,
): Omit<Response, keyof OverlayMember> {
  const { dt } = system;
  const samples = dt > 0 ? Math.floor((t[t.length - 1] - start) / dt + 1e-6) + 1 : 0;
  checkAllocationLimit(samples, 1);
  const times = dt > 0 ? range(0, samples).map((k) => start + k * dt) : t[0] > start ? [start, ...t] : t;
  const rows = t.map((time) => findFloorIndex(times, time + 1e-6 * dt));
  const u = Matrix.fromRows(times.map(evaluate));
  const simulationInput: SimulationInput = { t: times, u, x0: x0.some(Boolean) ? x0 : undefined };
  const picked = (values: Matrix): Matrix => checkFiniteResponse(selectRows(values, rows), t);
  return {
    y: picked(simulateForcedResponse(system, simulationInput)),
    x: () => picked(simulateForcedStates(system, simulationInput)),
    steps: 0,
  };
}

/** The dense output of a continuous model, for each output. */
export const simulateSegments = (model: NonlinearSystem, input: OverlayInput): ResponseSegment[][] =>
  computeOutputSegments(model, input, { tol: input.tol, absTol: input.absTol ?? DEFAULT_TOLERANCES.absTol });

/** The response of `system` in its own coordinates. */
export function simulateOwn(
  system: OverlayMember["system"],
  overlayInput: OverlayInput,
): Omit<Response, keyof OverlayMember> {
  const isNonlinear = system instanceof NonlinearSystem;
  if (!isNonlinear && (!overlayInput.isCurved || hasDelay(system) || toStateSpace(system).E))
    return simulateLinear(system, overlayInput);
  const model = isNonlinear ? system : LinearBlock.of(system);
  const tolerances = { tol: overlayInput.tol, absTol: overlayInput.absTol ?? DEFAULT_TOLERANCES.absTol };
  // A hybrid run is costly, so it records the named signals at once.
  const simulated = model.isHybrid ? withSignalsAsOutputs(model) : model;
  const options = { segmentOutputCount: model.isHybrid ? model.outputs : 0 };
  const { x, y, stepCount, absTol, recorder } =
    overlayInput.absTol === undefined
      ? simulateScaled(simulated, overlayInput, tolerances, options)
      : { ...simulate(simulated, overlayInput, tolerances, options), ...tolerances };
  const simulateAgain = (): ResponseSegment[][] =>
    computeOutputSegments(model, overlayInput, { ...tolerances, absTol });
  return {
    y: model.isHybrid ? getColumnRange(y, 0, model.outputs) : y,
    outputsAndSignals: model.isHybrid ? y : undefined,
    steps: stepCount,
    x: () => x,
    segments: model.dt > 0 ? undefined : recorder ? () => recorder.createSegments() : lazy(simulateAgain),
  };
}

function simulateInDeviations(
  item: OverlayMember,
  overlayInput: OverlayInput,
  { u, y, embed }: Omit<OperatingPoint, "model" | "x">,
): Response {
  const x0 = embed?.(overlayInput.x0) ?? new Float64Array(countMemberStates(item));
  const evaluate = (time: number): Float64Array => overlayInput.u.evaluate(time).map((value, j) => value - u[j]);
  const { segments, ...response } = simulateOwn(item.system, {
    ...overlayInput,
    x0,
    delayHistories: undefined,
    u: { ...overlayInput.u, evaluate },
  });
  const raised = (chain: ResponseSegment[], i: number): ResponseSegment[] =>
    chain.map((segment) => ({ ...segment, values: segment.values.map((value) => value + (y[i] ?? 0)) }));
  return {
    ...item,
    ...response,
    y: Matrix.build(response.y.rows, response.y.cols, (k, i) => response.y.get(k, i) + (y[i] ?? 0)),
    segments: segments && lazy(() => segments().map(raised)),
  };
}

function simulateMember(item: OverlayMember, primaryMember: OverlayMember, overlayInput: OverlayInput): Response {
  const [model, { inputs }] = [primaryMember.system, item.system];
  if (inputs !== model.inputs) {
    throw new SsmError(
      "shape",
      `it has ${formatCount(inputs, "input")}, but ${primaryMember.label} has ${model.inputs}`,
    );
  }
  if (model instanceof NonlinearSystem && isAbsolute(primaryMember) && !isAbsolute(item)) {
    const point = getOperatingPoint(item.value);
    if (!point)
      return simulateInDeviations(item, overlayInput, {
        u: overlayInput.u0,
        y: model.h(overlayInput.x0, overlayInput.u0),
      });
    return simulateInDeviations(
      item,
      overlayInput,
      point.x.length === model.states ? point : { ...point, embed: undefined },
    );
  }
  const states = countMemberStates(item);
  if (states !== overlayInput.x0.length && overlayInput.x0.some(Boolean)) {
    throw new SsmError(
      "shape",
      `it has ${formatCount(states, "state")}, but x0 has ${formatCount(overlayInput.x0.length, "value")}`,
      "x0",
    );
  }
  return {
    ...item,
    ...simulateOwn(
      item.system,
      states === overlayInput.x0.length ? overlayInput : { ...overlayInput, x0: new Float64Array(states) },
    ),
  };
}

export function simulateMembers(members: readonly OverlayMember[], overlayInput: OverlayInput): Response[] {
  const primaryMember = selectPrimaryMember(members);
  return members.map((item) => {
    try {
      return simulateMember(item, primaryMember, overlayInput);
    } catch (error) {
      if (members.length === 1 || !(error instanceof SsmError)) throw error;
      throw new SsmError(error.code, `in \`${item.label}\`: ${error.message}`, error.parameter);
    }
  });
}

// The times at which a step or an initial response of a nonlinear model is reported.

const INTERVALS = 500;
const MAX_SAMPLES = 10_000;

export function checkConsecutiveSamples(t: readonly number[], dt: number): void {
  const first = Math.round(t[0] / dt);
  const off = dt > 0 ? t.findIndex((time, k) => Math.abs(time / dt - first - k) > 1e-6) : -1;
  if (off < 0) return;
  const problem = `t must be consecutive multiples of the sample time ${formatNumber(dt)}, but has ${formatNumber(t[off], 8)}`;
  throw new SsmError("argument", `${problem}; give a range with that step`, "t");
}

function createUniformTimes(end: number, dt: number): number[] {
  if (dt === 0) return range(0, INTERVALS + 1).map((k) => (end * k) / INTERVALS);
  const samples = Math.floor(end / dt + 1e-9);
  const stride = Math.max(1, Math.ceil(samples / MAX_SAMPLES));
  return range(0, Math.floor(samples / stride) + 1).map((k) => k * stride * dt);
}

/**
 * Those given, or else those that the linearisation at the start would get.
 * @param respond The same experiment on a linear system.
 */
export function chooseTimes(
  { system }: OverlayMember,
  [x0, u0, u = u0]: readonly [x0: Float64Array, u0: Float64Array, u?: Float64Array],
  span: number | readonly number[] | undefined,
  respond: (linear: LinearSystem) => TimeResponse,
): readonly number[] {
  if (typeof span === "object") {
    if (span[0] < 0) throw new SsmError("argument", "the response starts at 0, so t cannot be negative", "t");
    checkConsecutiveSamples(span, system.dt);
    return span;
  }
  const hasBlocks =
    system instanceof BlockDiagram &&
    system.parts.blocks.some((block) => block.isHybrid || block instanceof GraphSystem);
  // The linearisation says little about the time scales of a loop that is limited or sampled.
  if (hasBlocks && span !== undefined) return createUniformTimes(span, system.dt);
  const chosen = (): readonly number[] | undefined => {
    const isNonlinear = system instanceof NonlinearSystem;
    const model = isNonlinear ? getLinearizedModel(system) : undefined;
    const linear = model ?? (isNonlinear ? linearize(system, x0, u0).system : system);
    // With a final time given, the poles of a large model are not worth their cost.
    if (isNonlinear && ((span !== undefined && isLargeSparse(linear)) || !isStable(linear))) return undefined;
    const response = model ? simulateUnitResponse(model, "step") : respond(linear);
    return response.times(span ?? getCommonHorizon([response]));
  };
  const times = tryCompute(() => suppressWarnings(chosen));
  if (!times || times instanceof SsmError) return createUniformTimes(span ?? Math.max(10, 10 * system.dt), system.dt);
  return hasBlocks ? extendUntilSettled(system, times[times.length - 1], x0, u) : times;
}

const MAX_HORIZON_DOUBLINGS = 6;

/** A limit slows the response. The horizon is doubled until the response settles, and stays as it was if it never does. */
function extendUntilSettled(system: NonlinearSystem, horizon: number, x0: Float64Array, u: Float64Array): number[] {
  const isSettled = (values: Float64Array): boolean => {
    const distances = values.map((value) => value - values[values.length - 1]);
    return maxAbs(distances.subarray(Math.floor(0.8 * values.length))) <= 0.005 * maxAbs(distances);
  };
  for (let doubling = 0; doubling <= MAX_HORIZON_DOUBLINGS; doubling++) {
    const t = createUniformTimes(horizon * 2 ** doubling, system.dt);
    const result = tryCompute(() =>
      simulate(system, { t, x0, u: { startTime: 0, evaluate: () => u, isConstant: true } }, DEFAULT_TOLERANCES),
    );
    if (result instanceof SsmError) break;
    // The first output decides, since a control signal may keep cycling between two counts of a quantizer.
    if (system.outputs === 0 || isSettled(result.y.getColumnView(0))) return t;
  }
  return createUniformTimes(horizon, system.dt);
}
