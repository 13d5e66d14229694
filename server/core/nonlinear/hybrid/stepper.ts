// Steps a continuous diagram from instant to instant: samples, switching events, and discontinuities that leave a delay.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { memoize } from "../../base/memo";
import { areAllFinite } from "../../dense/entrywise";
import { TapeJacobian, type Tape } from "../../expression/tape";
import { approximateJacobian } from "../../optimization/finite-differences";
import { AffineStepper } from "../../simulation/affine-stepper";
import { AutomaticStepper } from "../../simulation/automatic-stepper";
import type { DelayHistory } from "../../simulation/delay/delay-line";
import { EventLocator } from "../../simulation/events";
import type { InputSignal } from "../../simulation/input";
import { createDivergenceError, type OdeProblem, type Tolerances } from "../../simulation/sdirk";
import type { Stepper } from "../../simulation/stepper";
import { sparseSelect } from "../../sparse/blocks";
import { toDenseMatrix, type StateMatrix } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import type { BlockDiagram } from "../diagram";
import { chooseFasterStorage } from "../jacobians";
import { describeNonFiniteValue, type EquationGroup } from "../system";
import { HybridEquations } from "./equations";
import { EventRateMonitor } from "./event-rate";
import { DiagramLayout } from "./layout";
import { Samplers } from "./samplers";
import { TimeSignals } from "./time-signals";
import { analyzeVariability, type Variability } from "./variability";

const MAX_AFFINE_STATES = 60;
const MAX_STEP_COUNT = 1e7;

const getTapeJacobian = memoize((tape: Tape) => new TapeJacobian(tape));

export interface HybridProblem {
  readonly diagram: BlockDiagram;
  readonly input: InputSignal;
  readonly endTime: number;
  readonly x0: Float64Array;
  readonly delayHistories?: readonly DelayHistory[];
  readonly tolerances: Tolerances;
  /** Makes the outputs smooth within each step, and the steps short enough to interpolate them. */
  readonly resolvesOutputs: boolean;
}

/**
 * A step ends at the next instant. If `isAtInstant`, `restart` must be called before the next step; until then
 * the dense output holds the limits from the left.
 *
 * `advance` throws (`numeric`) if the solution cannot be continued, or if its events accumulate.
 */
export class HybridStepper implements Stepper {
  time: number;
  readonly outputCount: number;
  isAtInstant = false;
  private readonly layout: DiagramLayout;
  private readonly equations: HybridEquations;
  private readonly signals: TimeSignals;
  private readonly samplers: Samplers;
  private readonly locator = new EventLocator((time) => this.computeMargins(time));
  private readonly variability: Variability;
  private readonly integrator: Stepper;
  /** The states of the diagram, the integrated ones at the latest instant, and the outputs. */
  private readonly state: Float64Array;
  private readonly x: Float64Array;
  private readonly outputs: Float64Array;
  /** The input of each delay just before the current instant. */
  private readonly delayInputs: Float64Array;
  /** The direction in which each signal of `reversalResults` is moving. */
  private readonly directions: Float64Array;
  private readonly span: number;
  private readonly minDelay: number;
  /** Keeps the event functions resolved where the error control does not see them. */
  private maxStepSize: number;
  private parameterTime: number;
  /** Whether the results of `equations` are those at `time`. */
  private areResultsCurrent = false;
  private hasEvent = false;
  private readonly eventRate: EventRateMonitor;

  constructor(private readonly problem: HybridProblem) {
    const { diagram, input, endTime, x0, tolerances, resolvesOutputs } = problem;
    const layout = (this.layout = new DiagramLayout(diagram));
    const { absTol } = tolerances;
    this.time = this.parameterTime = input.startTime;
    [this.outputCount, this.span] = [diagram.outputs, endTime - input.startTime];
    this.signals = new TimeSignals(layout, input, this.span, x0);
    this.samplers = new Samplers(layout, input.startTime, endTime);
    this.equations = new HybridEquations(layout, {
      monitorsOutputs: resolvesOutputs,
      jumpThreshold: 0.01 * (typeof absTol === "number" ? absTol : absTol.reduce((a, b) => Math.min(a, b), Infinity)),
      getParameterRates: () => this.signals.computeRates(this.parameterTime),
    });
    [this.state, this.outputs] = [x0.slice(), new Float64Array(diagram.outputs)];
    this.x = new Float64Array(layout.integratedStates.length);
    this.delayInputs = Float64Array.from(layout.delays, ({ stateIndex }) => x0[stateIndex]);
    // The start counts as a jump from any earlier signal.
    if (problem.delayHistories && this.signals.setHistories(problem.delayHistories)) this.delayInputs.fill(Infinity);
    this.directions = new Float64Array(layout.reversalResults.length);
    this.eventRate = new EventRateMonitor(this.time, endTime);
    this.readStates(x0);
    this.loadParameters(this.time);
    this.equations.evaluate(this.x, "commit");
    this.variability = analyzeVariability(layout, this.equations.current, input.isConstant ?? false);
    const { isAffine, hasStateEvents, heldDelays } = this.variability;
    this.signals.isHeld = input.isConstant === true && heldDelays.every(Boolean);
    this.minDelay = Math.min(...layout.delays.map(({ delay }, k) => (heldDelays[k] ? Infinity : delay)));
    if (this.span / this.minDelay > MAX_STEP_COUNT) {
      const problem = `a delay of ${formatNumber(this.minDelay)} s needs more than ${MAX_STEP_COUNT} steps over ${formatNumber(this.span)} s`;
      throw new SsmError("limit", `${problem}; replace it with pade, or shorten t`);
    }
    this.maxStepSize = hasStateEvents ? 1e-3 * this.span : Infinity;
    this.enterInterval(0, true);
    const isExact = isAffine && !hasStateEvents && !resolvesOutputs && this.minDelay === Infinity && this.x.length > 0;
    const ownTolerance =
      typeof absTol === "number" ? absTol : Float64Array.from(layout.integratedStates, (k) => absTol[k]);
    this.integrator =
      isExact && diagram.isHybrid && this.x.length <= MAX_AFFINE_STATES
        ? new AffineStepper(this.createOdeProblem(), this.x, toDenseMatrix(this.computeJacobian(this.x)))
        : new AutomaticStepper(this.createOdeProblem(), this.x, { ...tolerances, absTol: ownTolerance });
  }

  get denseOutputEnd(): number {
    return this.time;
  }

  /** Whether the equations have any switch that affects the states. */
  get hasSwitches(): boolean {
    return this.equations.current.switches.length > 0 || this.equations.current.hasGuards;
  }

  /** The number of leading outputs that `interpolateSmoothOutputs` resolves with a few samples in each step. */
  get resolvedOutputCount(): number {
    if (this.problem.resolvesOutputs) return this.outputCount;
    return this.integrator instanceof AffineStepper ? 0 : this.variability.smoothOutputCount;
  }

  getDelayHistories(): DelayHistory[] {
    return this.signals.getHistories(this.time);
  }

  advance(stopTime: number): boolean {
    const { time: start, signals, integrator } = this;
    const instant = Math.min(this.samplers.getNextTime(), signals.getNextArrivalTime());
    const tolerance = signals.getTolerance(Math.min(instant, stopTime));
    const stop = (signals.intervalEnd = instant < stopTime - tolerance ? instant : stopTime);
    const limit = start + Math.min(this.maxStepSize, this.minDelay);
    this.areResultsCurrent = false;
    integrator.advance(limit < stop - 4 * tolerance ? limit : stop);
    const end = integrator.time;
    const event = this.variability.hasStateEvents
      ? this.locator.findEvent(start, end, signals.getTolerance(end))
      : undefined;
    if (this.variability.hasStateEvents)
      this.maxStepSize = this.locator.adaptStepSize(this.maxStepSize, end - start, this.span);
    this.time = event ?? end;
    this.hasEvent = event !== undefined;
    this.isAtInstant =
      this.hasEvent || (end === stop && (instant <= stop + tolerance || !this.problem.input.isConstant));
    for (const line of signals.lines) line.discardBefore(start);
    if (this.minDelay < Infinity) this.recordHistory(start, this.time);
    return true;
  }

  interpolateState(time: number): Float64Array {
    const { state, layout } = this;
    const x = this.integrator.interpolateState(time);
    for (let k = 0; k < x.length; k++) state[layout.integratedStates[k]] = x[k];
    for (const { stateIndex, parameterIndex } of layout.memories)
      state[stateIndex] = this.equations.parameters[parameterIndex];
    for (let k = 0; k < layout.delays.length; k++)
      state[layout.delays[k].stateIndex] = this.signals.lines[k].read(time, this.signals.getTolerance(time));
    this.samplers.writeStates(state);
    return state;
  }

  interpolateOutputs(time: number): Float64Array {
    const { equations, outputs, signals } = this;
    const x = this.integrator.interpolateState(time);
    if (!this.areResultsCurrent || time !== this.time) this.evaluateAt(time, x);
    // At its own jump, an input may have either limit.
    if (time === signals.intervalStart && signals.loadInput(time, equations.parameters)) {
      equations.evaluate(x, equations.slidingSwitches.length > 0 ? "locked" : "free");
      this.areResultsCurrent = false;
    }
    if (areAllFinite(this.readOutputs()) || this.problem.resolvesOutputs) return outputs;
    throw createDivergenceError(time, this.describeNonFiniteValue(x, "h"));
  }

  /** The first `count` outputs within the last step, with their limits from inside at its ends. They may be NaN. */
  interpolateSmoothOutputs(time: number, count = this.outputCount): Float64Array {
    this.loadParameters(time);
    this.equations.evaluateOutputs(this.integrator.interpolateState(time), count);
    this.areResultsCurrent = false;
    return this.readOutputs(count);
  }

  /** @param state The array that `interpolateState` returned continues the run; any other replaces all states. */
  restart(time: number, state: Float64Array): void {
    const { equations, layout, signals, x } = this;
    if (state === this.state) x.set(this.integrator.interpolateState(time));
    else this.readStates(state);
    this.time = time;
    if (this.hasEvent || layout.memories.length + layout.delays.length + equations.slidingSwitches.length > 0) {
      this.evaluateAt(time, x);
      for (let k = 0; k < layout.delays.length; k++)
        this.delayInputs[k] = equations.results[layout.delays[k].resultIndex];
      if (this.hasEvent) this.applyEvent();
      this.updateMemories();
    }
    const arrivalOrder = signals.takeArrivals(time);
    this.enterInterval(this.hasEvent ? 0 : arrivalOrder, false);
    this.integrator.restart(time, x);
    this.areResultsCurrent &&= this.integrator instanceof AffineStepper;
    this.isAtInstant = this.hasEvent = false;
  }

  private readOutputs(count = this.outputCount): Float64Array {
    const { outputs, equations, x } = this;
    for (let i = 0; i < count; i++) outputs[i] = equations.results[x.length + i];
    return outputs;
  }

  private readStates(state: Float64Array): void {
    this.layout.integratedStates.forEach((index, k) => (this.x[k] = state[index]));
    for (const { stateIndex, parameterIndex } of this.layout.memories)
      this.equations.parameters[parameterIndex] = state[stateIndex];
    this.samplers.readStates(state);
  }

  private loadParameters(time: number): Float64Array {
    this.signals.load((this.parameterTime = time), this.equations.parameters);
    return this.equations.parameters;
  }

  private evaluateAt(time: number, x = this.integrator.interpolateState(time)): Float64Array {
    this.loadParameters(time);
    this.equations.evaluate(x);
    this.areResultsCurrent = false;
    return this.equations.results;
  }

  /** The event functions: of each switch, then of each signal whose direction matters. */
  private computeMargins(time: number): number[] {
    const { equations, directions } = this;
    this.loadParameters(time);
    equations.evaluateMonitored(this.integrator.interpolateState(time));
    const { switches } = equations.current;
    const margins = new Array<number>(switches.length + directions.length);
    for (let k = 0; k < switches.length; k++) {
      const { upperMode, slidingWeight } = switches[k];
      margins[k] = upperMode === undefined ? switches[k].getMargin() : Math.min(slidingWeight, 1 - slidingWeight);
    }
    for (let k = 0; k < directions.length; k++) {
      const rate = equations.computeResultRate(this.layout.reversalResults[k]);
      margins[switches.length + k] = directions[k] * rate + equations.jumpThreshold / this.span;
    }
    return margins;
  }

  /** Changes the modes that have become invalid. The equations have been evaluated in the old ones. */
  private applyEvent(): void {
    const { equations, x } = this;
    const crossed = equations.current.switches.filter((one) => one.upperMode === undefined && one.getMargin() < 0);
    const previousModes = crossed.map(({ mode }) => mode);
    equations.commit(x);
    crossed.forEach((one, k) => equations.trySliding(x, one, previousModes[k]));
    this.eventRate.recordEvent(this.time, crossed);
  }

  private updateMemories(): void {
    const { equations, layout } = this;
    if (layout.memories.length === 0) return;
    for (const { parameterIndex, resultIndex } of layout.memories)
      equations.parameters[parameterIndex] = equations.results[resultIndex];
    equations.commit(this.x);
  }

  /**
   * Takes the samples that are due, and goes over to the limits from the right.
   * @param derivativeOrder That of the discontinuity which causes this instant, apart from samples and inputs.
   */
  private enterInterval(derivativeOrder: number, isStart: boolean): void {
    const { equations, layout, signals, time, x } = this;
    signals.intervalStart = time;
    signals.intervalEnd = Infinity;
    let order = derivativeOrder;
    const tracksInputJumps = layout.delays.length > 0 && (isStart || !this.problem.input.isConstant);
    const before = tracksInputJumps ? equations.parameters.slice(0, layout.diagram.inputs) : [];
    this.loadParameters(time);
    if (before.some((value, j) => Math.abs(value - equations.parameters[j]) > 1e-9 * (1 + Math.abs(value)))) order = 0;
    let isCommitted = false;
    if (layout.sampledSchedule.length > 0) {
      const isAtJump = signals.loadInput(time, equations.parameters);
      isCommitted = this.samplers.sample(time, signals.getTolerance(time), equations, x, isStart);
      if (isCommitted) order = 0;
      if (isAtJump) this.loadParameters(time);
      isCommitted &&= !isAtJump;
    }
    if (!isCommitted) equations.commit(x);
    this.updateMemories();
    for (let k = 0; k < layout.delays.length; k++) {
      const value = equations.results[layout.delays[k].resultIndex];
      const change = Math.abs(value - this.delayInputs[k]);
      if (this.variability.heldDelays[k]) signals.lines[k].appendConstant(time, value);
      if (change > (this.variability.heldDelays[k] ? 0 : 1e-10 * Math.abs(value) + equations.jumpThreshold))
        signals.scheduleArrival(k, time, 0);
      else if (!this.variability.heldDelays[k]) signals.scheduleArrival(k, time, order + 1);
    }
    for (let k = 0; k < this.directions.length; k++)
      this.directions[k] = equations.computeResultRate(layout.reversalResults[k]) < 0 ? -1 : 1;
    this.areResultsCurrent = true;
  }

  private recordHistory(start: number, end: number): void {
    // All delays sample the step at the same times.
    const samples = new Map<number, number[]>();
    const { delays } = this.layout;
    this.signals.lines.forEach((line, k) => {
      if (this.variability.heldDelays[k]) return;
      const readSignal = (time: number): number => {
        if (!samples.has(time)) {
          const results = this.evaluateAt(time);
          samples.set(
            time,
            delays.map(({ resultIndex }) => results[resultIndex]),
          );
        }
        return (samples.get(time) as number[])[k];
      };
      line.appendSmooth(start, end, readSignal, 0.1 * this.problem.tolerances.tol);
    });
  }

  private describeNonFiniteValue(x: Float64Array, part: EquationGroup): string | undefined {
    const state = this.interpolateState(this.time).slice();
    this.layout.integratedStates.forEach((index, k) => (state[index] = x[k]));
    const { diagram } = this.layout;
    return describeNonFiniteValue(diagram, state, this.equations.parameters.slice(0, diagram.inputs), part);
  }

  private computeDerivative(x: Float64Array, buffer: Float64Array = new Float64Array(x.length)): Float64Array {
    this.equations.evaluateMonitored(x);
    for (let i = 0; i < x.length; i++) buffer[i] = this.equations.results[i];
    return buffer;
  }

  private computeJacobian(x: Float64Array): StateMatrix {
    const { equations } = this;
    const jacobian = getTapeJacobian(equations.current.tape);
    equations.evaluate(x);
    const indices = range(0, x.length);
    if (
      equations.slidingSwitches.length === 0 &&
      jacobian === getTapeJacobian(equations.current.tape) &&
      jacobian.update()
    )
      return chooseFasterStorage(sparseSelect(jacobian.getBlock(0, x.length), indices, indices));
    return approximateJacobian((point) => this.computeDerivative(point), x, x.length, { scales: x.map(() => 0.01) });
  }

  private createOdeProblem(): OdeProblem {
    return {
      startTime: this.time,
      endTime: this.problem.endTime,
      outputCount: this.outputCount,
      evaluateInput: (time) => this.loadParameters(time),
      computeDerivative: (x, _, buffer) => this.computeDerivative(x, buffer),
      computeJacobian: (x) => this.computeJacobian(x),
      computeOutputs: (_, time) => this.interpolateOutputs(time),
      describeNonFiniteDerivative: (x) => this.describeNonFiniteValue(x, "f"),
    };
  }
}
