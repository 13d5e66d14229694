// The response of a nonlinear system to an input: at output times, or as dense output.
import { SsmError, tryCompute } from "../base/errors";
import { formatNumber } from "../base/format";
import { tryWithinLimits } from "../base/limits";
import { areAllFinite } from "../dense/entrywise";
import { maxAbs } from "../dense/norms";
import { isDiscontinuousFunction } from "../expression/switching";
import { AutomaticStepper } from "../simulation/automatic-stepper";
import type { DelayHistory } from "../simulation/delay/delay-line";
import type { ResponseSegment } from "../simulation/dense-output";
import type { InputSignal, SimulationInput } from "../simulation/input";
import { createDivergenceError, type OdeProblem, type Tolerances } from "../simulation/sdirk";
import { SegmentRecorder } from "../simulation/segment-recorder";
import {
  DiscreteStepper,
  SAMPLE_TOLERANCE,
  sampleSolution,
  type SimulationResult,
  type StateRecurrence,
  type StepHook,
  type Stepper,
} from "../simulation/stepper";
import { toDiagram } from "./diagram";
import { HybridStepper } from "./hybrid/stepper";
import { checkDefined, describeNonFiniteValue, type NonlinearSystem } from "./system";

export const DEFAULT_TOLERANCES = { tol: 1e-6, absTol: 1e-9 };

/** A state whose peak is below this is too small for an `absTol` that assumes a magnitude of 1. */
const SMALL_PEAK = 1e-4;
/** The `absTol` of a small state is this multiple of the unscaled one, times its peak. */
const SCALED_TOLERANCE_FACTOR = 1000;
/** More states than this are taken to be a discretized field, with one unit for all. */
const MAX_SEPARATELY_SCALED_STATES = 50;

function computeFiniteOutputs(system: NonlinearSystem, x: Float64Array, u: Float64Array, time: number): Float64Array {
  const y = system.h(x, u);
  if (!areAllFinite(y)) checkDefined(system, x, u, `near t = ${formatNumber(time)}`, ["h"]);
  return y;
}

function toOdeProblem(system: NonlinearSystem, { t, u }: SimulationInput<InputSignal>): OdeProblem {
  return {
    startTime: u.startTime,
    endTime: t[t.length - 1],
    outputCount: system.outputs,
    evaluateInput: u.evaluate,
    computeDerivative: (x, input) => system.f(x, input),
    computeJacobian: (x, input) => system.stateJacobian(x, input),
    computeOutputs: (x, time) => computeFiniteOutputs(system, x, u.evaluate(time), time),
    describeNonFiniteDerivative: (x, input) => describeNonFiniteValue(system, x, input),
  };
}

function toRecurrence(system: NonlinearSystem, { t, u }: SimulationInput<InputSignal>): StateRecurrence {
  const [{ dt }, { startTime }] = [system, u];
  let index = 0;
  // A requested time is used as it is: rounding must not move a sample across a jump of the input.
  const getSampleTime = (sampleIndex: number): number => {
    const time = startTime + sampleIndex * dt;
    while (t[index] < time - SAMPLE_TOLERANCE * dt) index++;
    return t[index] <= time + SAMPLE_TOLERANCE * dt ? t[index] : time;
  };
  return {
    startTime,
    dt,
    outputCount: system.outputs,
    computeNextState(x, sampleIndex) {
      const time = getSampleTime(sampleIndex);
      const input = u.evaluate(time);
      const next = system.f(x, input);
      if (areAllFinite(next)) return next;
      throw createDivergenceError(time, describeNonFiniteValue(system, x, input));
    },
    computeOutputs(x, sampleIndex) {
      const time = getSampleTime(sampleIndex);
      return computeFiniteOutputs(system, x, u.evaluate(time), time);
    },
  };
}

/** Above this, a model is searched for switches only if it has a discontinuity. Step-size control resolves a kink. */
const MAX_KINKED_STATES = 200;
/** The limit on states × discontinuities, since each event costs as much as several steps. */
const MAX_EVENT_COST = 1e6;

function shouldLocateSwitches(system: NonlinearSystem, x0: Float64Array, u0: Float64Array): boolean {
  if (system.states <= MAX_KINKED_STATES) return true;
  const discontinuityCount = system.listCalls?.(x0, u0).filter(isDiscontinuousFunction).length ?? 0;
  return discontinuityCount > 0 && discontinuityCount * system.states <= MAX_EVENT_COST;
}

/** The hybrid stepper if `system` is hybrid or has switches that can be recorded, and otherwise a plain one. */
function createContinuousStepper(
  system: NonlinearSystem,
  input: SimulationInput<InputSignal>,
  x0: Float64Array,
  tolerances: Tolerances,
  resolvesOutputs: boolean,
): Stepper {
  const endTime = input.t[input.t.length - 1];
  const createHybrid = (): HybridStepper =>
    new HybridStepper({
      diagram: toDiagram(system),
      input: input.u,
      endTime,
      x0,
      delayHistories: input.delayHistories,
      tolerances,
      resolvesOutputs,
    });
  if (system.isHybrid) return createHybrid();
  const hybrid =
    shouldLocateSwitches(system, x0, input.u.evaluate(input.u.startTime)) &&
    tryWithinLimits(() => tryCompute(createHybrid));
  if (hybrid instanceof HybridStepper && hybrid.hasSwitches) return hybrid;
  return new AutomaticStepper(toOdeProblem(system, input), x0, tolerances);
}

export interface SimulationOptions {
  readonly onStep?: (stepper: Stepper, stepStart: number) => void;
  /** Makes the outputs smooth within each step. */
  readonly resolvesOutputs?: boolean;
  /** Records segments for this many leading outputs, if the run is hybrid, short, and resolves them anyway. */
  readonly segmentOutputCount?: number;
}

export interface NonlinearResult extends SimulationResult {
  readonly recorder?: SegmentRecorder;
  /** At the last time. */
  readonly delayHistories?: readonly DelayHistory[];
}

/** A longer run keeps no segments, since most are never read. */
const MAX_RETAINED_SEGMENTS = 20_000;

/**
 * Simulates `system` from `input.u.startTime`. In continuous time a step ends at each output time, breakpoint, sample
 * and event. A discrete system is read at its latest sample.
 *
 * @throws SsmError (`numeric`) if the solution diverges, leaves the domain of the equations, or has unbounded events.
 */
export function simulate(
  system: NonlinearSystem,
  input: SimulationInput<InputSignal>,
  tolerances: Tolerances,
  { onStep, resolvesOutputs = false, segmentOutputCount = 0 }: SimulationOptions = {},
): NonlinearResult {
  const { t, u } = input;
  const x0 = input.x0 ? Float64Array.from(input.x0) : new Float64Array(system.states);
  const location = `at the start, t = ${formatNumber(u.startTime)}; give another x0`;
  checkDefined(system, x0, u.evaluate(u.startTime), location, ["f"]);
  const isDiscrete = system.dt > 0;
  const stepper = isDiscrete
    ? new DiscreteStepper(toRecurrence(system, input), x0)
    : createContinuousStepper(system, input, x0, tolerances, resolvesOutputs);
  const hybrid = stepper instanceof HybridStepper ? stepper : undefined;
  let recorder =
    hybrid && segmentOutputCount > 0 && hybrid.resolvedOutputCount >= segmentOutputCount
      ? new SegmentRecorder(segmentOutputCount, t[0])
      : undefined;
  const computeOutputs = (time: number): Float64Array =>
    (hybrid as HybridStepper).interpolateSmoothOutputs(time, segmentOutputCount);
  const handleStep: StepHook = (_, stepStart) => {
    const { time } = stepper;
    onStep?.(stepper, stepStart);
    recorder?.recordStep(stepStart, time, computeOutputs);
    if (recorder && recorder.segmentCount > MAX_RETAINED_SEGMENTS) recorder = undefined;
    return hybrid?.isAtInstant ? { time, state: hybrid.interpolateState(time) } : undefined;
  };
  const stopTimes = isDiscrete ? [] : u.breakpoints?.length ? Float64Array.from(t.concat(u.breakpoints)).sort() : t;
  const options = { onStep: handleStep, stopTimes, stateCount: system.states, progressInterval: isDiscrete ? 256 : 64 };
  return {
    ...sampleSolution(stepper, t, options),
    recorder,
    delayHistories: hybrid?.getDelayHistories(),
  };
}

/**
 * `simulate` with `absTol` as a fraction of each state's peak where that is small. A first run finds the peaks.
 * @returns The result, and the `absTol` that reproduces it.
 */
export function simulateScaled(
  system: NonlinearSystem,
  input: SimulationInput<InputSignal>,
  tolerances: Tolerances & { readonly absTol: number },
  { segmentOutputCount }: Pick<SimulationOptions, "segmentOutputCount"> = {},
): NonlinearResult & Pick<Tolerances, "absTol"> {
  if (system.dt > 0) return { ...simulate(system, input, tolerances), absTol: tolerances.absTol };
  const { tol } = tolerances;
  const peaks = new Float64Array(system.states).map((_, i) => Math.abs(input.x0?.[i] ?? 0));
  const recordPeaks = (stepper: Stepper): void => {
    const x = stepper.interpolateState(stepper.time);
    for (let i = 0; i < x.length; i++) peaks[i] = Math.max(peaks[i], Math.abs(x[i]));
  };
  const first = simulate(system, input, tolerances, { onStep: recordPeaks, segmentOutputCount });
  const isSmall = (peak: number): boolean => peak > 1e-280 && peak < SMALL_PEAK;
  const scaleTolerance = (peak: number): number =>
    tolerances.absTol * (isSmall(peak) ? SCALED_TOLERANCE_FACTOR * peak : 1);
  if (system.states <= MAX_SEPARATELY_SCALED_STATES && peaks.some(isSmall)) {
    const absTol = peaks.map(scaleTolerance);
    // A state that holds only rounding error can meet no tolerance of its own, so this run has a step limit.
    let remainingSteps = 20 * first.stepCount + 10_000;
    const countStep = (): void => {
      if (--remainingSteps < 0) throw new SsmError("numeric", "the step limit is exceeded");
    };
    const second = tryCompute(() =>
      simulate(system, input, { tol, absTol }, { onStep: countStep, segmentOutputCount }),
    );
    if (!(second instanceof SsmError)) return { ...second, absTol };
  }
  const absTol = scaleTolerance(maxAbs(peaks));
  if (absTol === tolerances.absTol) return { ...first, absTol };
  return { ...simulate(system, input, { tol, absTol }, { segmentOutputCount }), absTol };
}

/** Simulates a continuous system, and returns for each output a segment for each step from `input.t[0]` on. */
export function computeOutputSegments(
  system: NonlinearSystem,
  input: SimulationInput<InputSignal>,
  tolerances: Tolerances,
): ResponseSegment[][] {
  const recorder = new SegmentRecorder(system.outputs, input.t[0]);
  const recordStep = (stepper: Stepper, start: number): void =>
    recorder.recordStep(start, stepper.time, (time) =>
      stepper instanceof HybridStepper
        ? stepper.interpolateSmoothOutputs(time)
        : system.h(stepper.interpolateState(time), input.u.evaluate(time)),
    );
  simulate(system, input, tolerances, { onStep: recordStep, resolvesOutputs: true });
  return recorder.createSegments();
}
