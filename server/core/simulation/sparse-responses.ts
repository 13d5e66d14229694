// Step, impulse, initial and forced responses of a large model, with its input and output delays.
import { toContinuousPole } from "../analysis/boundary";
import { mapChannels } from "../analysis/channels";
import { estimatePoleMagnitudeRange } from "../analysis/large/eigenvalues";
import { projectPortsOnFinitePart, solveMass } from "../analysis/large/finite-part";
import { simulatedParts } from "../analysis/large/point-jobs";
import { findSlowestPoles, getSparseStability } from "../analysis/large/stability";
import { lazy } from "../base/memo";
import { combineLinearly, plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { findFloorIndex } from "../frequency/evaluators";
import { createLogarithmicGrid } from "../frequency/sparse/adaptive-sweep";
import { asSparseModel, isLargeSparse, type LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition } from "../systems/realize";
import { getShiftedSolver } from "../systems/shifted-solver";
import type { StateSpace } from "../systems/state-space";
import { range } from "../systems/wiring";
import type { Excitation } from "./free-response";
import { mergeTimes } from "./horizon";
import { evaluateRamp, LaguerreStepper, type RampSegment } from "./implicit-laguerre";
import type { SampledInput } from "./input";
import type { TimeResponse } from "./responses";
import { DiscreteStepper, sampleSolution, type StateRecurrence, type Stepper } from "./stepper";
import * as z from "../base/complex";

const EVEN_POINTS = 1000;

/** The system, if it is too large to be dense and has no delay inside. */
export function asSparseSimulationModel(system: LinearSystem): StateSpace | undefined {
  const sparse = asSparseModel(system);
  return sparse && isLargeSparse(sparse) && !sparse.delays.internal ? sparse : undefined;
}

/** @param Ex E·x at time 0, with a column for each run. */
function createSparseStepper(system: StateSpace, Ex: Matrix, ramps: readonly RampSegment[]): Stepper {
  if (system.dt === 0) return new LaguerreStepper(system, Ex, ramps);
  const [solver, { B, C, D }, { dt }] = [getShiftedSolver(system), projectPortsOnFinitePart(system), system];
  const rampStarts = ramps.map((_, index) => ramps[index - 1]?.end ?? 0);
  const getInput = (k: number): Matrix => evaluateRamp(ramps, findFloorIndex(rampStarts, (k + 0.5) * dt), k * dt);
  const toMatrix = (x: Float64Array): Matrix => new Matrix(Ex.rows, Ex.cols, x);
  const recurrence: StateRecurrence = {
    startTime: 0,
    dt,
    outputCount: C.rows * Ex.cols,
    computeNextState: (x, k) => solveMass(system, plus(solver.timesA(toMatrix(x)), times(B, getInput(k)))).data,
    computeOutputs: (x, k) => plus(times(C, toMatrix(x)), times(D, getInput(k))).data,
  };
  return new DiscreteStepper(recurrence, solveMass(system, Ex).data);
}

/**
 * A row for each time and a column for each output of each run, where that channel is late by its entry of `delays`.
 * @param start E·x at time 0, a column for each run.
 * @param onPartialResult Receives partial results, with NaN for rows not yet computed.
 */
function simulate(
  system: StateSpace,
  start: Matrix,
  ramps: readonly RampSegment[],
  t: readonly number[],
  delays: readonly number[],
  onPartialResult: (y: () => Matrix) => void,
): Matrix {
  const getElapsedTime = (time: number, delay: number): number =>
    Math.abs(time - delay) <= 1e-12 * delay ? 0 : time - delay;
  const needed = mergeTimes(
    [...new Set(delays)].map((delay) => t.map((time) => getElapsedTime(time, delay)).filter((time) => time >= 0)),
  );
  const applyDelays = (outputs: Matrix, rowCount: number): Matrix => {
    const y = new Matrix(t.length, delays.length);
    delays.forEach((delay, c) => {
      for (let [k, at] = [0, 0]; k < t.length; k++) {
        const time = getElapsedTime(t[k], delay);
        while (at + 1 < needed.length && needed[at + 1] - time < time - needed[at]) at++;
        if (time >= 0) y.set(k, c, at < rowCount ? outputs.get(at, c) : NaN);
      }
    });
    return y;
  };
  const { y } = sampleSolution(createSparseStepper(getDelayDecomposition(system).core, start, ramps), needed, {
    progressInterval: 1,
    onRows: (outputs, rowCount) => onPartialResult(() => applyDelays(outputs, rowCount)),
  });
  return applyDelays(y, y.rows);
}

/** Until the slowest poles have died out, or rung a few times, or the fastest growth has shown. */
function estimateSparseHorizon(core: StateSpace): number {
  const toRate = (pole: z.Complex): z.Complex => toContinuousPole(pole, core.dt);
  const { stability, poles } = getSparseStability(core);
  if (stability === "unstable") return 5 / toRate(poles[0]).re;
  const rates = findSlowestPoles(core).map(toRate);
  const moving = rates.filter((rate) => z.abs(rate) > 1e-9 * z.abs(rates[rates.length - 1]));
  const spans = moving.map((rate) => Math.min(6 / Math.abs(rate.re), (40 * Math.PI) / z.abs(moving[0])));
  if (spans.length > 0) return Math.max(...spans);
  return core.dt > 0 ? 100 * core.dt : 6 / estimatePoleMagnitudeRange(core).slowest;
}

function createSparseResponse(
  system: StateSpace,
  start: Matrix,
  ramps: (end: number) => RampSegment[],
  delays: readonly number[],
): TimeResponse {
  const { dt } = system;
  return {
    horizon: lazy(
      () => Math.max(...delays) + Math.max(estimateSparseHorizon(getDelayDecomposition(system).core), 10 * dt),
    ),
    times(end) {
      const stride = Math.ceil(end / dt / (4 * EVEN_POINTS));
      if (dt > 0) return range(0, Math.floor(end / dt / stride + 1e-9) + 1).map((k) => k * stride * dt);
      const even = range(0, EVEN_POINTS + 1).map((k) => (end * k) / EVEN_POINTS);
      const early = [0, ...createLogarithmicGrid(1e-5 * end, 0.9e-3 * end, 8)];
      const starts = [...new Set(delays)].map((delay) =>
        early.map((time) => delay + time).filter((time) => time < end),
      );
      return mergeTimes([even, ...starts]);
    },
    at: (t) => simulate(system, start, ramps(t[t.length - 1]), t, delays, (y) => simulatedParts.emit({ system, t, y })),
  };
}

const createConstantRamp = (value: Matrix, end: number): RampSegment => ({
  end,
  value,
  slope: new Matrix(value.rows, value.cols),
});
const toSeconds = ({ dt }: StateSpace, delay: number): number => delay * (dt || 1);
const getChannelDelays = (system: StateSpace): number[] =>
  mapChannels(system, (i, j) => toSeconds(system, system.delays.output[i] + system.delays.input[j]));

export function simulateSparseUnitResponse(system: StateSpace, excitation: Excitation): TimeResponse {
  const { states, inputs, dt } = system;
  const [on, off, rest] = [Matrix.identity(inputs), new Matrix(inputs, inputs), new Matrix(states, inputs)];
  const delays = getChannelDelays(system);
  if (excitation === "step") return createSparseResponse(system, rest, (end) => [createConstantRamp(on, end)], delays);
  if (dt > 0)
    return createSparseResponse(
      system,
      rest,
      (end) => [createConstantRamp(on, dt), createConstantRamp(off, end)],
      delays,
    );
  return createSparseResponse(
    system,
    projectPortsOnFinitePart(getDelayDecomposition(system).core).B,
    (end) => [createConstantRamp(off, end)],
    delays,
  );
}

/** @param x0 A column with an entry for each state. */
export function simulateSparseInitialResponse(system: StateSpace, x0: Matrix): TimeResponse {
  const start = getShiftedSolver(getDelayDecomposition(system).core).timesE(x0);
  const delays = system.delays.output.map((delay) => toSeconds(system, delay));
  return createSparseResponse(system, start, (end) => [createConstantRamp(new Matrix(system.inputs, 1), end)], delays);
}

/** Samples that lie on one line share a ramp, so that steps can be longer than the spacing. */
function toRamps(t: readonly number[], getInput: (k: number) => Matrix): RampSegment[] {
  const ramps: RampSegment[] = [];
  for (let k = 0, from = 0; k + 1 < t.length; k++) {
    const [value, next, last] = [getInput(k), getInput(k + 1), ramps.at(-1)];
    const carried = last && combineLinearly(1, last.value, t[k + 1] - from, last.slope);
    if (carried?.data.every((entry, i) => Math.abs(entry - next.data[i]) <= 1e-13 * Math.abs(entry))) {
      ramps[ramps.length - 1] = { ...(last as RampSegment), end: t[k + 1] };
      continue;
    }
    const length = t[k + 1] - t[k];
    ramps.push({ end: t[k + 1], value, slope: combineLinearly(1 / length, next, -1 / length, value) });
    from = t[k];
  }
  return ramps.length > 0 ? ramps : [createConstantRamp(getInput(0), 0)];
}

/** One constant segment for each run of equal samples. It ends just early, so that an output sees its own sample. */
function toHeldRamps(t: readonly number[], getInput: (k: number) => Matrix): RampSegment[] {
  const ramps: RampSegment[] = [];
  t.forEach((time, k) => {
    const value = getInput(k);
    if (ramps.at(-1)?.value.data.every((entry, i) => entry === value.data[i])) ramps.pop();
    ramps.push(createConstantRamp(value, k + 1 < t.length ? t[k + 1] * (1 - 1e-12) : time));
  });
  return ramps;
}

export function simulateSparseForcedResponse(
  system: StateSpace,
  { t: absolute, u, isHeld }: SampledInput,
  x0: Matrix,
): Matrix {
  const { inputs, outputs, states, delays } = system;
  const t = absolute.map((time) => time - absolute[0]);
  const outputDelays = delays.output.map((delay) => toSeconds(system, delay));
  const start = getShiftedSolver(getDelayDecomposition(system).core).timesE(x0);
  const lags = [...new Set([0, ...delays.input])];
  // Inputs with different delays are runs of their own, whose outputs add up. The first run has the initial state.
  const getInput = (k: number): Matrix =>
    Matrix.build(inputs, lags.length, (j, run) => (delays.input[j] === lags[run] ? u.get(k, j) : 0));
  const starts = Matrix.build(states, lags.length, (i, run) => (run === 0 ? start.data[i] : 0));
  const late = lags.flatMap((lag) => outputDelays.map((delay) => delay + toSeconds(system, lag)));
  const sumRuns = (y: Matrix): Matrix =>
    Matrix.build(t.length, outputs, (k, i) => lags.reduce((sum, _, run) => sum + y.get(k, i + run * outputs), 0));
  const onPartialResult = (y: () => Matrix): void =>
    simulatedParts.emit({ system, t: absolute, y: () => sumRuns(y()) });
  return sumRuns(
    simulate(
      system,
      starts,
      (isHeld && system.dt === 0 ? toHeldRamps : toRamps)(t, getInput),
      t,
      late,
      onPartialResult,
    ),
  );
}
