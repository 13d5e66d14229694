// Where the states and signals of a continuous diagram are among the variables and the results of its tape.
import type { ExpressionGraph, NodeId } from "../../expression/graph";
import type { Recording } from "../../expression/switching";
import { range } from "../../systems/wiring";
import { ElementBlock } from "../blocks/element-block";
import { SampledBlock } from "../blocks/sampled";
import type { BlockDiagram } from "../diagram";
import type { PositionedBlock } from "../schedule";
import type { NonlinearSystem } from "../system";

/** A signal that the tape reads as a parameter, and whose source it computes as a result. */
export interface Channel {
  readonly parameterIndex: number;
  readonly resultIndex: number;
  /** Among the states of the diagram. */
  readonly stateIndex: number;
}

/** The indices are those of its first output, input and state. */
export interface SampledChannel extends Channel {
  readonly system: NonlinearSystem;
}

const getStateRole = (block: NonlinearSystem): string =>
  block instanceof SampledBlock
    ? "sampled"
    : (block instanceof ElementBlock && block.laws[0].stateRole) || "integrated";

/**
 * The variables are the integrated states, then the parameters: the external inputs, and block by block the held
 * outputs, delayed signals and memories. The results are the derivatives, the outputs, and the sources of the parameters.
 */
export class DiagramLayout {
  /** The index among the diagram's states of each one that is integrated. */
  readonly integratedStates: readonly number[];
  readonly delays: (Channel & { readonly delay: number })[] = [];
  readonly memories: Channel[] = [];
  /** In signal order. A block comes again for outputs that had to wait. */
  readonly sampledSchedule: readonly SampledChannel[];
  readonly parameterCount: number;
  readonly resultCount: number;
  /** The results whose changes of direction are events. They come last. */
  readonly reversalResults: readonly number[];
  private readonly firstVariables = new Map<PositionedBlock, NodeId>();

  constructor(readonly diagram: BlockDiagram) {
    const blocks = diagram.positionedBlocks;
    const integrated = blocks.filter(({ block }) => getStateRole(block) === "integrated");
    this.integratedStates = integrated.flatMap(({ block, x }) => range(x, x + block.states));
    const stateCount = this.integratedStates.length;
    const sampled = new Map<PositionedBlock, SampledChannel>();
    let [variable, parameterIndex, resultIndex, reversalCount] = [0, diagram.inputs, stateCount + diagram.outputs, 0];
    for (const positioned of blocks) {
      const { block, x } = positioned;
      const isIntegrated = integrated.includes(positioned);
      this.firstVariables.set(positioned, isIntegrated ? variable : stateCount + parameterIndex);
      if (isIntegrated) {
        variable += block.states;
        continue;
      }
      if (block instanceof SampledBlock)
        sampled.set(positioned, { system: block.discrete, parameterIndex, resultIndex, stateIndex: x });
      for (const [k, { delay, tracksReversals }] of block instanceof ElementBlock ? block.laws.entries() : []) {
        const channel = { parameterIndex: parameterIndex + k, resultIndex: resultIndex + k, stateIndex: x + k };
        if (delay === undefined) this.memories.push(channel);
        else this.delays.push({ ...channel, delay });
        if (tracksReversals) reversalCount++;
      }
      parameterIndex += block.outputs;
      resultIndex += block.inputs;
    }
    this.sampledSchedule = diagram.schedule.steps.flatMap(({ positioned }) => sampled.get(positioned) ?? []);
    [this.parameterCount, this.resultCount] = [parameterIndex, resultIndex + reversalCount];
    this.reversalResults = range(resultIndex, this.resultCount);
  }

  /** @param monitorsOutputs Whether switches that affect only the outputs are events too. */
  record(graph: ExpressionGraph, monitorsOutputs: boolean): Recording {
    const { diagram } = this;
    const getVariables = (positioned: PositionedBlock): NodeId[] => {
      const [{ block }, first] = [positioned, this.firstVariables.get(positioned) as NodeId];
      return range(first, first + (block instanceof SampledBlock ? block.outputs : block.states));
    };
    const inputs = range(0, diagram.inputs).map((j) => this.integratedStates.length + j);
    const { outputs, getBlockInputs } = diagram.recordSignals(graph, inputs, (positioned, v) =>
      positioned.block instanceof SampledBlock
        ? getVariables(positioned)
        : positioned.block.record(graph, "h", getVariables(positioned), v),
    );
    const [derivatives, sources, continuousSources, reversals]: NodeId[][][] = [[], [], [], []];
    for (const positioned of diagram.positionedBlocks) {
      const { block } = positioned;
      const [role, x, v] = [getStateRole(block), getVariables(positioned), getBlockInputs(positioned)];
      const element = block instanceof ElementBlock ? block : undefined;
      if (role === "integrated") {
        if (block.states > 0)
          derivatives.push(element?.recordDerivatives(graph, x, v) ?? block.record(graph, "f", x, v));
        continue;
      }
      sources.push(element && role === "memory" ? element.recordNextStates(graph, x, v) : v);
      if (element) continuousSources.push(sources[sources.length - 1]);
      if (element?.laws[0].tracksReversals) reversals.push(v);
    }
    return {
      results: [derivatives, [outputs], sources, reversals].flat(2),
      monitoredNodes: [derivatives, continuousSources, monitorsOutputs ? [outputs] : []].flat(2),
    };
  }
}
