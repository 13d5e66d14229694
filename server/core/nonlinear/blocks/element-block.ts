// A block that treats each channel separately, by a law with at most one state.
import type { ExpressionGraph, NodeId } from "../../expression/graph";
import type { Complex } from "../../base/complex";
import { range } from "../../systems/wiring";
import { GraphSystem } from "../graph-system";
import type { EquationGroup, Limits } from "../system";

/** One channel while it is recorded. `state` is defined only if the law has one. */
export interface ElementSignals {
  readonly graph: ExpressionGraph;
  readonly input: NodeId;
  readonly state: NodeId;
  readonly dt: number;
}

export interface ElementLaw {
  /** The function that creates it. */
  readonly name: string;
  /** The call that creates it, such as "saturation(-1, 1)". */
  readonly description: string;
  /**
   * What its state is in continuous time: `memory` is replaced by `recordNextState` at events, `integrated` follows
   * `recordDerivative`, and `history` is the input of a delay before the start. The last two have no feedthrough.
   */
  readonly stateRole?: "memory" | "integrated" | "history";
  /** Whether `trim` and `linearize` take it for a unit gain. */
  readonly isTransparent?: boolean;
  /** Whether its memory must be updated where the input changes direction. */
  readonly tracksReversals?: boolean;
  readonly delay?: number;
  readonly limits?: Limits;
  recordOutput(signals: ElementSignals): NodeId;
  /** By default the next state is the output. */
  recordNextState?(signals: ElementSignals): NodeId;
  recordDerivative?(signals: ElementSignals): NodeId;
  /** The first harmonic of the periodic output for the input `amplitude`·sin(`frequency`·t), relative to that input. */
  computeDescribingFunction?(amplitude: number, frequency?: number): Complex;
  /** The amplitude about which the describing function changes. */
  readonly typicalAmplitude?: number;
}

const isOutputState = ({ stateRole }: ElementLaw, dt: number): boolean =>
  dt === 0 && stateRole !== undefined && stateRole !== "memory";

const toTransparentLaw = (law: ElementLaw): ElementLaw => ({
  ...law,
  recordOutput: ({ input, state, dt }) => (isOutputState(law, dt) ? state : input),
  recordNextState: ({ input }) => input,
});

/** In continuous time f is 0 exactly at an equilibrium, but it is not the derivative; see `stateRole`. */
export class ElementBlock extends GraphSystem {
  /** @param laws One for each channel, all with the same `name`. */
  constructor(
    readonly laws: readonly ElementLaw[],
    dt = 0,
  ) {
    super({ states: laws[0].stateRole ? laws.length : 0, inputs: laws.length, outputs: laws.length, dt, names: {} });
  }

  override get auxiliaryStates(): readonly number[] {
    return range(0, this.states);
  }

  override get isHybrid(): boolean {
    return this.dt === 0 && this.states > 0;
  }

  override get adoptsTimeBase(): boolean {
    return this.dt === 0 && this.laws[0].stateRole !== "history";
  }

  override get description(): string {
    return [...new Set(this.laws.map(({ description }) => description))].join(", ");
  }

  override withTimeBase(dt: number): ElementBlock {
    return new ElementBlock(this.laws, dt);
  }

  override toEquilibriumForm(): ElementBlock {
    return this.laws[0].isTransparent ? new ElementBlock(this.laws.map(toTransparentLaw), this.dt) : this;
  }

  override getOutputLimits(output: number): Limits | undefined {
    return this.laws[output].limits;
  }

  override feedthrough(): number[][] {
    return this.laws.map((law, k) => (isOutputState(law, this.dt) ? [] : [k]));
  }

  record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    if (part === "h") return this.mapChannels(graph, x, u, (law, signals) => law.recordOutput(signals));
    if (this.states === 0) return [];
    const next = this.recordNextStates(graph, x, u);
    return this.dt > 0
      ? next
      : next.map((node, k) => graph.subtract(isOutputState(this.laws[k], 0) ? u[k] : node, x[k]));
  }

  recordNextStates(graph: ExpressionGraph, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    return this.mapChannels(graph, x, u, (law, signals) => law.recordNextState?.(signals) ?? law.recordOutput(signals));
  }

  recordDerivatives(graph: ExpressionGraph, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    return this.mapChannels(graph, x, u, (law, signals) => law.recordDerivative?.(signals) ?? graph.constant(0));
  }

  private mapChannels(
    graph: ExpressionGraph,
    x: readonly NodeId[],
    u: readonly NodeId[],
    recordChannel: (law: ElementLaw, signals: ElementSignals) => NodeId,
  ): NodeId[] {
    return this.laws.map((law, k) => {
      graph.sourceLabel = law.description;
      return recordChannel(law, { graph, input: u[k], state: x[k], dt: this.dt });
    });
  }
}
