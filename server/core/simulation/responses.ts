// Step, impulse and initial responses of any proper system, at given times or at times chosen to show them.
import { getChannels } from "../analysis/channels";
import { computeDcGain } from "../analysis/dc-gain";
import { getSurrogateModel } from "../analysis/large/gramians";
import { SsmError } from "../base/errors";
import { formatCount, formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { hstack } from "../dense/blocks";
import { isZeroMatrix } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { getStructuredSchur } from "../dense/spectrum";
import { hasDelay, isStateSpace, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { fromUserStates, getRealization } from "../systems/realize";
import { toStateSpace } from "../systems/to-state-space";
import {
  getDelayFreeForm,
  removeHiddenNonStableModes,
  removeHiddenUnstableModes,
  type DelayFreeForm,
} from "./delay-free-form";
import { createUnitForcing, integrateDde, listStateJumpArrivals, sampleDde, type DdeForcing } from "./delay/dde-solver";
import { getDelayedLoop, TIME_TOLERANCE, type DelayedLoop } from "./delay/delayed-loop";
import { estimateDelayedHorizon } from "./delay/settling";
import {
  createFreeResponseSystem,
  createUnitResponseSystem,
  getModalRates,
  type AutonomousSystem,
  type Excitation,
} from "./free-response";
import {
  chooseDefaultHorizon,
  createDisplayTimes,
  getSegmentTimes,
  getTimeBeforeJump,
  mergeTimes,
  roundUpHorizon,
} from "./horizon";
import type { InitialState } from "./input";
import { asSparseSimulationModel, simulateSparseInitialResponse, simulateSparseUnitResponse } from "./sparse-responses";
import { sampleFreeResponse } from "./transition-stepper";

export interface TimeResponse {
  /** The time at which it may be infinite without having overflowed, as the impulse response of 1/√s is at 0. */
  readonly singularAt?: number;
  /** How long it is worth watching; 0 when it has no time scale. */
  horizon(): number;
  /** Times from 0 to `horizon` that show it. */
  times(horizon: number): readonly number[];
  /** A row for each of the ascending times, and a column for each channel. Discrete outputs hold between samples. */
  at(t: readonly number[]): Matrix;
}

/** A horizon for all, in round figures. */
export function getCommonHorizon(responses: readonly TimeResponse[]): number {
  return roundUpHorizon(Math.max(...responses.map((response) => response.horizon())) || 10);
}

/** The columns of all, side by side. */
export function concatenateResponses(responses: readonly TimeResponse[]): TimeResponse {
  return {
    horizon: () => Math.max(...responses.map((response) => response.horizon())),
    times: (horizon) => mergeTimes(responses.map((response) => response.times(horizon))),
    at: (t) => hstack(...responses.map((response) => response.at(t))),
  };
}

/**
 * The step or impulse response of each channel of a proper system, from the zero state. It is evaluated on demand.
 * The impulse that a continuous feedthrough passes on is omitted.
 */
export function simulateUnitResponse(provided: LinearSystem, excitation: Excitation): TimeResponse {
  const large = asSparseSimulationModel(provided);
  if (large) return simulateSparseUnitResponse(large, excitation);
  const system = getSurrogateModel(provided);
  const form = getDelayFreeForm(system);
  if (!form && !isStateSpace(system))
    return concatenateResponses(getChannels(system).map((one) => simulateUnitResponse(one, excitation)));
  if (!form) {
    const loop = getDelayedLoop(system);
    const finals = (input: number): Float64Array =>
      excitation === "step" ? computeDcGain(system).getColumnView(input) : new Float64Array(system.outputs);
    const byInput = (_: unknown, input: number): TimeResponse =>
      createDelayedResponse(system, createUnitForcing(loop, excitation, input), () => finals(input));
    return concatenateResponses(Array.from({ length: system.inputs }, byInput));
  }
  return createUnitResponse(form, excitation);
}

/** From this order on, the poles cost more than a response at given times. */
const MIN_PROBED_ORDER = 40;
/** A hidden mode that grows no more than this turns no rounding error into a visible one. */
const MAX_HARMLESS_GROWTH = 30;

function createUnitResponse({ realization, delays }: DelayFreeForm, excitation: Excitation): TimeResponse {
  const { A, D, dt } = realization;
  const jumps = dt === 0 && (excitation === "impulse" || !isZeroMatrix(D));
  const fullSystem = lazy(() => createUnitResponseSystem(realization, excitation));
  const getFreeSystem = (part: Realization): AutonomousSystem =>
    part === realization ? fullSystem() : createUnitResponseSystem(part, excitation);
  const horizon = (): number => {
    const visible = removeHiddenNonStableModes(realization);
    return chooseDefaultHorizon(getFreeSystem(visible), getModalRates(visible));
  };
  const createResponse = (part: Realization): TimeResponse =>
    createDelayFreeResponse(part, getFreeSystem(part), horizon, delays, jumps);
  const getResponse = lazy(() => createResponse(removeHiddenUnstableModes(realization)));
  if (A.rows < MIN_PROBED_ORDER) return getResponse();
  return {
    horizon: () => getResponse().horizon(),
    times: (end) => getResponse().times(end),
    at(t) {
      if (getStructuredSchur.isCached(A)) return getResponse().at(t);
      const y = createResponse(realization).at(t);
      const growth = fullSystem().transition.estimateGrowth(A.rows, t.at(-1) ?? 0, t.length);
      return growth <= MAX_HARMLESS_GROWTH ? y : getResponse().at(t);
    },
  };
}

/** From the state `x0`, in the user's coordinates, with no input and empty delays. */
export function simulateInitialResponse(system: LinearSystem, x0: readonly number[]): TimeResponse {
  const large = asSparseSimulationModel(system);
  if (large) return simulateSparseInitialResponse(large, checkInitialState(large, x0));
  if (system.dt === 0 && hasDelay(system)) {
    const loop = getDelayedLoop(system);
    return createDelayedResponse(system, createInitialStateForcing(loop, x0), () => new Float64Array(system.outputs));
  }
  const realization = getRealization(system);
  const freeSystem = createFreeResponseSystem(realization, toRealizationState(system, x0));
  const delays = new Array<number>(system.outputs).fill(0);
  return createDelayFreeResponse(
    realization,
    freeSystem,
    () => chooseDefaultHorizon(freeSystem, getModalRates(realization)),
    delays,
    false,
  );
}

/** The state of `getRealization(system)` that the user's `x0` stands for. */
export const toRealizationState = (system: LinearSystem, x0: InitialState | undefined): Matrix =>
  fromUserStates(system, checkInitialState(system, x0));

/** `x0` as a column of the right length. */
export function checkInitialState(system: LinearSystem, x0: InitialState | undefined): Matrix {
  const { states } = toStateSpace(system);
  if (x0 && x0.length !== states && !(x0.length === 1 && x0[0] === 0)) {
    throw new SsmError(
      "shape",
      `the system has ${formatCount(states, "state")}, but x0 has ${formatCount(x0.length, "value")}`,
      "x0",
    );
  }
  return x0?.length === states ? Matrix.column(x0) : new Matrix(states, 1);
}

export function createInitialStateForcing(loop: DelayedLoop, x0: InitialState | undefined): DdeForcing {
  const start = toRealizationState(loop.model, x0);
  return { start, input: () => 0, sources: isZeroMatrix(start) ? [] : listStateJumpArrivals(loop, 0) };
}

function createDelayFreeResponse(
  realization: Realization,
  freeSystem: AutonomousSystem,
  horizon: () => number,
  delays: readonly number[],
  jumps: boolean,
): TimeResponse {
  const { dt } = realization;
  const longest = Math.max(...delays);
  return {
    horizon: lazy(() => Math.max(longest + horizon(), 1.5 * longest, 10 * dt)),
    times: (end) => {
      const before = jumps ? delays.filter((delay) => delay > 0 && delay < end).map(getTimeBeforeJump) : [];
      const t = createDisplayTimes(getModalRates(realization), end, delays);
      return before.length > 0 ? mergeTimes([t, before]) : t;
    },
    at: (t) => {
      const y = new Matrix(t.length, delays.length);
      for (const delay of new Set(delays)) {
        const values = sampleFreeResponse(
          freeSystem,
          t.map((time) => getTimeSinceDelay(time, delay, dt)),
        );
        for (const c of delays.keys()) if (delays[c] === delay) y.getColumnView(c).set(values.getColumnView(c));
      }
      return y;
    },
  };
}

export function getTimeSinceDelay(time: number, delay: number, dt: number): number {
  if (dt > 0) return Math.floor((time - delay) / dt + 1e-6) * dt;
  return Math.abs(time - delay) <= TIME_TOLERANCE * delay ? 0 : time - delay;
}

function createDelayedResponse(system: LinearSystem, forcing: DdeForcing, finals: () => Float64Array): TimeResponse {
  const loop = getDelayedLoop(system);
  return {
    horizon: lazy(() => estimateDelayedHorizon(system, forcing, finals)),
    times: (end) => getSegmentTimes(integrateDde(loop, forcing), end),
    at: (t) => sampleDde(loop, forcing, t),
  };
}

/** Rejects a response that has left the range of numbers. The `sources` of its columns may start at infinity. */
export function checkFiniteResponse(y: Matrix, t: readonly number[], sources: readonly TimeResponse[] = []): Matrix {
  const isSingular = (time: number): boolean =>
    sources.some(({ singularAt }) => singularAt !== undefined && getTimeSinceDelay(time, singularAt, 0) === 0);
  let first = t.length;
  for (let k = 0; k < y.data.length; k++) {
    if (!Number.isFinite(y.data[k]) && !isSingular(t[k % y.rows])) first = Math.min(first, k % y.rows);
  }
  if (first === t.length) return y;
  const problem = `the response grows beyond the largest number by t = ${formatNumber(t[first])}, as the system is unstable`;
  throw new SsmError("numeric", `${problem}; use a shorter time`, "t");
}
