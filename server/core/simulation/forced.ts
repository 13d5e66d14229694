// The response to sampled inputs.
import { getSurrogateModel } from "../analysis/large/gramians";
import { fromBlocks, getColumnRange, hstack, vstack } from "../dense/blocks";
import { isZeroMatrix, scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { findFloorIndex, findFloorIndexNear } from "../frequency/evaluators";
import { hasDelay, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { range } from "../systems/wiring";
import { getDelayFreeForm, removeHiddenUnstableModes, type DelayFreeForm } from "./delay-free-form";
import { sampleDde, type DdeForcing } from "./delay/dde-solver";
import {
  DERIVATIVE_JUMP,
  estimateLoopRate,
  getDelayedLoop,
  JUMP,
  MAX_TRACKED_DERIVATIVE_ORDER,
  type DelayedLoop,
  type Discontinuity,
} from "./delay/delayed-loop";
import { mergeTimes } from "./horizon";
import type { SampledInput } from "./input";
import { checkInitialState, createInitialStateForcing, getTimeSinceDelay, toRealizationState } from "./responses";
import { asSparseSimulationModel, simulateSparseForcedResponse } from "./sparse-responses";
import { StateTransition } from "./state-transition";
import { sampleSolution } from "./stepper";
import { TransitionStepper } from "./transition-stepper";

/**
 * The response to input samples. A continuous input is linear between them, and 0 before the first.
 *
 * @returns A row for each time and a column for each output; not finite after an overflow.
 * @throws SsmError (`shape`) if `x0` does not have one value for each state.
 */
export function simulateForcedResponse(provided: LinearSystem, simulationInput: SampledInput): Matrix {
  const large = asSparseSimulationModel(provided);
  if (large) return simulateSparseForcedResponse(large, simulationInput, checkInitialState(large, simulationInput.x0));
  const system = simulationInput.x0 ? provided : getSurrogateModel(provided);
  if (system.dt === 0 && hasDelay(system)) {
    const form = simulationInput.x0 ? undefined : getDelayFreeForm(system);
    return form
      ? simulateShiftedChannels(form, simulationInput)
      : simulateForcedLoop(getDelayedLoop(system), simulationInput);
  }
  const start = toRealizationState(system, simulationInput.x0);
  if (!isZeroMatrix(start)) return simulateForcedRealization(getRealization(system), start, simulationInput);
  const realization = removeHiddenUnstableModes(getRealization(system));
  return simulateForcedRealization(realization, new Matrix(realization.A.rows, 1), simulationInput);
}

/** Each channel's response without its delay, read at the earlier times. */
function simulateShiftedChannels(
  { realization, delays }: DelayFreeForm,
  { t: absolute, u, isHeld }: SampledInput,
): Matrix {
  const { A, B, C, D, dt } = removeHiddenUnstableModes(realization);
  const t = absolute.map((time) => time - absolute[0]);
  const y = new Matrix(t.length, C.rows);
  for (let j = 0; j < B.cols; j++) {
    const channel = { A, B: getColumnRange(B, j, j + 1), C, D: getColumnRange(D, j, j + 1), dt };
    const own = delays.slice(j * C.rows, (j + 1) * C.rows);
    const earlier = (delay: number): number[] => t.map((time) => getTimeSinceDelay(time, delay, dt));
    const grid = mergeTimes([t, ...[...new Set(own)].map(earlier)].map((times) => times.filter((time) => time >= 0)));
    const input = Matrix.column(
      grid.map((time) => (isHeld ? getHeldSample(t, u, j, time) : interpolateInputSample(t, u, j, time))),
    );
    const undelayed = simulateForcedRealization(channel, new Matrix(A.rows, 1), { t: grid, u: input, isHeld });
    own.forEach((delay, i) =>
      earlier(delay).forEach((time, k) => {
        if (time >= 0) y.data[k + i * y.rows] += undelayed.get(findFloorIndex(grid, time), i);
      }),
    );
  }
  return y;
}

function getInputSlope(t: readonly number[], u: Matrix, j: number, k: number): number {
  return t.length > 1 ? (u.get(k + 1, j) - u.get(k, j)) / (t[k + 1] - t[k]) : 0;
}

/** A time within rounding of a sample counts as that sample's. */
function getHeldSample(t: readonly number[], u: Matrix, j: number, time: number): number {
  return u.get(Math.max(0, findFloorIndex(t, time + 1e-12 * t[t.length - 1])), j);
}

function interpolateInputSample(
  t: readonly number[],
  u: Matrix,
  j: number,
  time: number,
  floorIndex = findFloorIndex(t, time),
): number {
  const k = Math.max(0, Math.min(floorIndex, t.length - 2));
  return u.get(k, j) + getInputSlope(t, u, j, k) * (time - t[k]);
}

/** Exact: between samples the state [x; u; u'·span] moves freely. */
export function simulateForcedRealization(
  { A, B, C, D, dt }: Realization,
  start: Matrix,
  { t, u, isHeld }: SampledInput,
): Matrix {
  const [n, m] = [A.rows, B.cols];
  const span = t[t.length - 1] - t[0] || 1;
  const zeros = (rows: number, cols: number): Matrix => new Matrix(rows, cols);
  const generator = fromBlocks([
    [A, B, zeros(n, m)],
    [zeros(m, n + m), scale(Matrix.identity(m), isHeld ? 0 : 1 / span)],
    [zeros(m, n + 2 * m)],
  ]);
  const system = {
    transition: new StateTransition(generator, dt),
    C: hstack(C, D, zeros(C.rows, m)),
    start: vstack(start, zeros(2 * m, 1)),
  };
  return sampleSolution(new TransitionStepper(system, t, t[0], u), t).y;
}

/** A propagated discontinuity that moves a signal by less than this fraction within a step need not end that step. */
const NEGLIGIBLE_EFFECT = 1e-8;

/**
 * The breakpoints of input `j`. Each pass through the states multiplies the effect of one by about the loop's rate
 * times the step length, which the longest gap between them bounds. So those of a finely sampled input fade early.
 */
function listInputBreakpoints(loop: DelayedLoop, { t, u, isHeld }: SampledInput, j: number): Discontinuity[] {
  const breakpoints: Discontinuity[] = [{ time: 0, signalIndex: j, derivativeOrder: JUMP, weight: 1 }];
  const derivativeOrder = isHeld ? JUMP : DERIVATIVE_JUMP;
  const changes: number[] = [];
  let maxGap = 0;
  for (let k = 1; k < t.length - derivativeOrder; k++) {
    const change = isHeld ? u.get(k, j) - u.get(k - 1, j) : getInputSlope(t, u, j, k) - getInputSlope(t, u, j, k - 1);
    if (change === 0) continue;
    maxGap = Math.max(maxGap, t[k] - breakpoints[breakpoints.length - 1].time);
    breakpoints.push({ time: t[k], signalIndex: j, derivativeOrder, weight: 1, maxDerivativeOrder: derivativeOrder });
    changes.push(Math.abs(change));
  }
  maxGap = Math.max(maxGap, t[t.length - 1] - breakpoints[breakpoints.length - 1].time);
  const [decay, size] = [estimateLoopRate(loop) * maxGap, maxAbs(u.getColumnView(j))];
  changes.forEach((change, k) => {
    let order = derivativeOrder;
    let effect = (decay * (isHeld ? change : change * maxGap)) / size;
    for (; order < MAX_TRACKED_DERIVATIVE_ORDER && effect > NEGLIGIBLE_EFFECT; effect *= decay) order++;
    breakpoints[k + 1].maxDerivativeOrder = order;
  });
  return breakpoints;
}

export function simulateForcedLoop(loop: DelayedLoop, { t: absolute, u, x0, isHeld }: SampledInput): Matrix {
  const t = absolute.map((time) => time - absolute[0]);
  const { start, sources: stateJumps } = createInitialStateForcing(loop, x0);
  let sampleIndex = 0;
  const forcing: DdeForcing = {
    start,
    input(j, time, stepMiddle) {
      sampleIndex = findFloorIndexNear(t, isHeld ? stepMiddle + 1e-12 * t[t.length - 1] : time, sampleIndex);
      return isHeld ? u.get(sampleIndex, j) : interpolateInputSample(t, u, j, time, sampleIndex);
    },
    sources: stateJumps.concat(...range(0, u.cols).map((j) => listInputBreakpoints(loop, { t, u, isHeld }, j))),
  };
  return sampleDde(loop, forcing, t);
}
