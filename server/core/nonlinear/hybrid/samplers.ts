// The sampled blocks of a diagram while it is simulated.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { areAllFinite } from "../../dense/entrywise";
import { createDivergenceError } from "../../simulation/sdirk";
import { describeNonFiniteValue, type EquationGroup } from "../system";
import type { HybridEquations } from "./equations";
import type { DiagramLayout, SampledChannel } from "./layout";

const MAX_SAMPLE_COUNT = 1e8;
/** Instants closer than this fraction of the sample time are the same. */
const INSTANT_TOLERANCE = 1e-9;

interface Sampler extends SampledChannel {
  /** The next instant is this multiple of the sample time. */
  sampleIndex: number;
  isDue: boolean;
  state: Float64Array;
  nextState: Float64Array;
  readonly input: Float64Array;
}

export class Samplers {
  private readonly samplers: readonly Sampler[];
  private readonly schedule: readonly Sampler[];

  /** @throws SsmError (`limit`) if a block has too many samples between `startTime` and `endTime`. */
  constructor({ sampledSchedule }: DiagramLayout, startTime: number, endTime: number) {
    const channels = [...new Set(sampledSchedule)];
    this.samplers = channels.map((channel) => {
      const { dt, states, inputs } = channel.system;
      if ((endTime - startTime) / dt > MAX_SAMPLE_COUNT) {
        const problem = `${formatNumber(endTime - startTime)} s at dt = ${formatNumber(dt)} is more than ${MAX_SAMPLE_COUNT} samples`;
        throw new SsmError("limit", `${problem}; shorten t`);
      }
      const [state, sampleIndex] = [new Float64Array(states), Math.ceil(startTime / dt - INSTANT_TOLERANCE)];
      return { ...channel, sampleIndex, isDue: false, state, nextState: state, input: new Float64Array(inputs) };
    });
    this.schedule = sampledSchedule.map((channel) => this.samplers[channels.indexOf(channel)]);
  }

  getNextTime(): number {
    let time = Infinity;
    for (const { sampleIndex, system } of this.samplers) time = Math.min(time, sampleIndex * system.dt);
    return time;
  }

  /** Copies their states into those of the diagram. */
  writeStates(x: Float64Array): void {
    for (const { state, stateIndex } of this.samplers)
      for (let k = 0; k < state.length; k++) x[stateIndex + k] = state[k];
  }

  readStates(x: Float64Array): void {
    for (const sampler of this.samplers)
      sampler.state = sampler.nextState = x.slice(sampler.stateIndex, sampler.stateIndex + sampler.state.length);
  }

  /**
   * Runs the blocks that have an instant at `time`, in signal order, and returns whether there were any.
   *
   * @param x The integrated states.
   * @param isStart Gives the other blocks their first output too.
   */
  sample(time: number, tolerance: number, equations: HybridEquations, x: Float64Array, isStart: boolean): boolean {
    let isAnyDue = false;
    for (const sampler of this.samplers) {
      sampler.isDue = (sampler.sampleIndex - INSTANT_TOLERANCE) * sampler.system.dt <= time + tolerance;
      if (sampler.isDue) sampler.state = sampler.nextState;
      isAnyDue ||= sampler.isDue;
    }
    if (!isAnyDue && !isStart) return false;
    equations.commit(x);
    for (const sampler of this.schedule) {
      if (!sampler.isDue && !isStart) continue;
      const outputs = this.evaluate(sampler, "h", equations, time);
      let isChanged = false;
      for (let k = 0; k < outputs.length; k++) {
        isChanged ||= equations.parameters[sampler.parameterIndex + k] !== outputs[k];
        equations.parameters[sampler.parameterIndex + k] = outputs[k];
      }
      if (isChanged) equations.commit(x);
    }
    for (const sampler of this.samplers) {
      if (!sampler.isDue) continue;
      if (sampler.state.length > 0) sampler.nextState = this.evaluate(sampler, "f", equations, time);
      sampler.sampleIndex++;
    }
    return isAnyDue;
  }

  private evaluate(
    { system, state, input, resultIndex }: Sampler,
    part: EquationGroup,
    { results }: HybridEquations,
    time: number,
  ): Float64Array {
    for (let j = 0; j < input.length; j++) input[j] = results[resultIndex + j];
    const values = part === "f" ? system.f(state, input) : system.h(state, input);
    if (areAllFinite(values)) return values;
    throw createDivergenceError(time, describeNonFiniteValue(system, state, input, part));
  }
}
