// The equations of a diagram between events: in fixed modes, and on the switches along which the solution slides.
import { memoize } from "../../base/memo";
import { areAllFinite } from "../../dense/entrywise";
import { SwitchedFunction, type ModePolicy, type Switch, type SwitchedTape } from "../../expression/switching";
import { TapeGradient } from "../../expression/tape-gradient";
import type { DiagramLayout } from "./layout";
import { SlidingSet, type SwitchInfluence } from "./sliding";

export interface EquationOptions {
  readonly monitorsOutputs: boolean;
  /** A larger change of a switch's argument at one instant ends sliding on it. */
  readonly jumpThreshold: number;
  /** The time derivative of each parameter at the current point. */
  getParameterRates(): Float64Array;
}

/** By result index. */
const getResultGradients = memoize((_: SwitchedTape): (TapeGradient | undefined)[] => []);

export class HybridEquations {
  readonly jumpThreshold: number;
  readonly parameters: Float64Array;
  /** From the latest evaluation, in the order of `DiagramLayout`. */
  readonly results: Float64Array;
  /** The tape of the latest evaluation, with each sliding switch in its lower mode. */
  current!: SwitchedTape;
  /** The array is replaced whenever its entries change. */
  slidingSwitches: readonly Switch[] = [];
  private slidingSet?: SlidingSet;
  /** Of the only tape, if that has no guards. */
  private outputOperations?: Int32Array;
  private argumentRates = new Float64Array(0);
  private readonly switched: SwitchedFunction;
  private readonly stateCount: number;

  constructor(
    layout: DiagramLayout,
    private readonly options: EquationOptions,
  ) {
    [this.parameters, this.results] = [new Float64Array(layout.parameterCount), new Float64Array(layout.resultCount)];
    this.jumpThreshold = options.jumpThreshold;
    this.stateCount = layout.integratedStates.length;
    this.switched = new SwitchedFunction((graph) => {
      graph.allowsOpaqueCalls = true;
      // A system that is not hybrid has a faster method if it cannot be recorded at its start.
      graph.allowsOpaqueSystems = layout.diagram.isHybrid || this.current !== undefined;
      return layout.record(graph, options.monitorsOutputs);
    }, options.jumpThreshold);
  }

  /** Fills `results`. Where a locked mode is outside its domain, as sqrt(max(h, 0)) is for h < 0, they follow the arguments. */
  evaluate(x: Float64Array, policy: ModePolicy = "locked", operations?: Int32Array): void {
    const current = this.switched.run(x, this.parameters, policy, operations);
    if (policy !== "free") this.current = current;
    const isDefined = this.readResults(current);
    if (policy === "commit") this.removeReleasedSwitches();
    if (!isDefined && policy === "locked") this.readResults(this.switched.run(x, this.parameters, "free"));
    else if (this.slidingSwitches.length > 0 && policy !== "free") this.combineModes(x);
  }

  /** As a locked `evaluate`, but only the derivatives, the monitored switches and the blocks' inputs need be updated. */
  evaluateMonitored(x: Float64Array): void {
    this.evaluate(x, "locked", this.current.hasGuards ? undefined : this.current.monitoredOperations);
  }

  /** As a locked `evaluate`, but only the first `count` outputs need be updated. `count` is the same in every call. */
  evaluateOutputs(x: Float64Array, count: number): void {
    const { slidingSet, slidingSwitches, current, stateCount } = this;
    const isUnaffected =
      slidingSwitches.length === 0 || (slidingSet?.switches === slidingSwitches && !slidingSet.affectsOutputs);
    if (!isUnaffected || current.hasGuards) return this.evaluate(x);
    const { tape, stateOperations } = current;
    this.outputOperations ??= tape.selectDependencies(
      tape.results.subarray(stateCount, stateCount + count),
      stateOperations,
    );
    this.switched.run(x, this.parameters, "locked", this.outputOperations);
    if (!this.readResults(current, stateCount, stateCount + count)) this.evaluate(x);
  }

  /** Updates the modes at an event, and ends sliding where the vector fields no longer point at the switch. */
  commit(x: Float64Array): void {
    for (;;) {
      this.evaluate(x, "commit");
      let worst: Switch | undefined;
      let worstExcess = 0.5;
      for (const one of this.slidingSwitches) {
        const excess = Number.isNaN(one.slidingWeight) ? Infinity : Math.abs(one.slidingWeight - 0.5);
        if (excess > worstExcess) [worst, worstExcess] = [one, excess];
      }
      if (!worst) return;
      worst.release(worst.isAttracting && worst.slidingWeight > 1 ? (worst.upperMode as number) : worst.mode);
    }
  }

  /** Starts sliding on a switch that the solution has just crossed from `previousMode`, if both sides lead back to it. */
  trySliding(x: Float64Array, one: Switch, previousMode: number): void {
    const { mode } = one;
    if (!one.isDiscontinuous || one.upperMode !== undefined || !this.current.modeNodes.has(one)) return;
    one.mode = one.staircase === "sign" ? -1 : Math.min(mode, previousMode);
    one.upperMode = one.staircase === "sign" ? 1 : one.mode + 1;
    this.slidingSwitches = [...this.slidingSwitches, one];
    this.evaluate(x, "commit");
    const isSliding =
      one.upperMode !== undefined && one.isAttracting && one.slidingWeight >= 0 && one.slidingWeight <= 1;
    if (!isSliding) [one.mode, one.upperMode] = [mode, undefined];
    this.commit(x);
  }

  /** The time derivative of a result, after an evaluation. */
  computeResultRate(resultIndex: number): number {
    const { tape } = this.current;
    const gradients = getResultGradients(this.current);
    return this.computeRate((gradients[resultIndex] ??= new TapeGradient(tape, tape.results[resultIndex])));
  }

  private removeReleasedSwitches(): void {
    let isAnyReleased = false;
    for (const one of this.slidingSwitches) {
      if (this.current !== this.slidingSet?.switchedTape && !this.current.modeNodes.has(one)) one.upperMode = undefined;
      isAnyReleased ||= one.upperMode === undefined;
    }
    if (isAnyReleased) this.slidingSwitches = this.slidingSwitches.filter((one) => one.upperMode !== undefined);
  }

  /** Copies the results from index `start` to before `end`, and returns whether none is NaN. */
  private readResults({ tape }: SwitchedTape, start = 0, end = tape.results.length): boolean {
    const { results: resultNodes, nodes } = tape;
    const { values } = nodes;
    const { results } = this;
    let sum = 0;
    for (let k = start; k < end; k++) sum += results[k] = values[resultNodes[k]];
    return !Number.isNaN(sum);
  }

  private computeRate(gradient: TapeGradient): number {
    const { variables, partials } = gradient;
    const { stateCount, results } = this;
    gradient.update();
    let sum = 0;
    let k = 0;
    for (; k < variables.length && variables[k] < stateCount; k++)
      if (partials[k] !== 0) sum += partials[k] * results[variables[k]];
    if (k === variables.length) return sum;
    const rates = this.options.getParameterRates();
    for (; k < variables.length; k++) {
      const rate = rates[variables[k] - stateCount];
      if (rate !== 0) sum += partials[k] * rate;
    }
    return sum;
  }

  private combineModes(x: Float64Array): void {
    const { slidingSwitches, current } = this;
    if (this.slidingSet?.switches !== slidingSwitches || this.slidingSet.switchedTape !== current) {
      this.slidingSet = new SlidingSet(slidingSwitches, current, this.stateCount);
      if (this.argumentRates.length < slidingSwitches.length)
        this.argumentRates = new Float64Array(slidingSwitches.length);
    }
    const { influences } = this.slidingSet;
    for (let k = 0; k < influences.length; k++) {
      this.argumentRates[k] = this.computeRate(influences[k].argument);
      this.probeUpperMode(x, influences[k]);
    }
    this.slidingSet.combineModes(this.argumentRates, this.results);
  }

  /** Fills `changes`, and leaves the current tape with the values of the lower mode. */
  private probeUpperMode(x: Float64Array, influence: SwitchInfluence): void {
    const { source, operations, resultIndices, changes } = influence;
    if (influence.isAdditive && influence.probedMode === source.mode) return;
    const { switched, parameters } = this;
    const lowerMode = source.mode;
    source.mode = source.upperMode as number;
    const { tape } = operations ? switched.probe(operations) : switched.run(x, parameters, "probe");
    for (let k = 0; k < changes.length; k++)
      changes[k] = tape.nodes.values[tape.results[resultIndices[k]]] - this.results[resultIndices[k]];
    source.mode = lowerMode;
    if (influence.isAdditive && areAllFinite(changes)) influence.probedMode = lowerMode;
    if (operations) switched.probe(operations);
    else switched.run(x, parameters, "locked");
  }
}
