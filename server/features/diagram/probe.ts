// The systems that a wire of a diagram shows: the response up to it, and the loop that is broken at it.
import { SsmError } from "../../core/base/errors";
import { hstack } from "../../core/dense/blocks";
import { scale } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { SampledBlock } from "../../core/nonlinear/blocks/sampled";
import { toDiagram } from "../../core/nonlinear/diagram";
import { append, withSignalNames } from "../../core/nonlinear/interconnection";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { repeatOnDiagonal, withNames } from "../../core/systems/arithmetic";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import type { SignalNames } from "../../core/systems/signals";
import { StateSpace, toDenseMatrix } from "../../core/systems/state-space";
import type { Library } from "../../runtime/library";
import { asNumeric, getMainValue, List, type Value } from "../../runtime/values";
import { callLibrary } from "../panel/figures";
import type { Channel, Element, Netlist, Wire } from "./netlist";

type Model = LinearSystem | NonlinearSystem;

/** The signal of the inputs that the selected part of the diagram does not drive. */
const ZERO_SIGNAL = "zero";

const renameSignals = (model: Model, names: SignalNames): Model =>
  model instanceof NonlinearSystem ? withSignalNames(model, names) : withNames(model, names);

function toModel({ block, signs = [], outputs: { length: size } }: Element, library: Library): Model {
  if (!block) return StateSpace.gain(hstack(...signs.map((sign) => scale(Matrix.identity(size), sign))));
  const numeric = asNumeric(block.value);
  const model = numeric && numeric.kind !== "complex" ? StateSpace.gain(toDenseMatrix(numeric)) : block.value;
  if (model instanceof NonlinearSystem) return model.outputs < size ? append(new Array(size).fill(model)) : model;
  if (isLinearSystem(model)) return model.outputs < size ? (repeatOnDiagonal(model, size) as LinearSystem) : model;
  const description = library.valueTypes.typeDescription(model);
  throw new SsmError("argument", `a wire's response needs blocks that \`connect\` takes, but one is ${description}`);
}

/** `start`, and the elements that are reachable from it along `wires` in one direction. */
function findReachable(start: readonly Element[], wires: readonly Wire[], direction: "from" | "to"): Set<Element> {
  const reachable = new Set(start);
  for (const element of reachable) {
    for (const wire of wires) if (wire[direction === "to" ? "from" : "to"] === element) reachable.add(wire[direction]);
  }
  return reachable;
}

const isSampled = ({ block }: Element): boolean =>
  block?.value instanceof NonlinearSystem &&
  toDiagram(block.value).parts.blocks.every((part) => part instanceof SampledBlock);

const isMemoryless = ({ block }: Element): boolean =>
  !block || asNumeric(block.value) !== undefined || (block.value instanceof NonlinearSystem && !block.value.states);

/** One wire, or all that branch from one output. */
export class Probe {
  readonly channels: readonly Channel[];
  private readonly uncutWires: readonly Wire[];
  /** The elements on a path from the end of the wires back to their start. */
  private readonly loop: ReadonlySet<Element>;

  constructor(
    private readonly netlist: Netlist,
    private readonly wires: readonly Wire[],
    private readonly library: Library,
  ) {
    this.channels = [...new Set(wires.flatMap(({ to, inputIndices }) => inputIndices.map((k) => to.inputs[k])))];
    this.uncutWires = netlist.wires.filter((wire) => !wires.includes(wire));
    const upstream = findReachable([wires[0].from], this.uncutWires, "from");
    const sinks = wires.map(({ to }) => to);
    this.loop = new Set([...findReachable(sinks, this.uncutWires, "to")].filter((element) => upstream.has(element)));
  }

  /** The system from the diagram's inputs to the wire, with every loop closed. `undefined` if there is no block between. */
  createResponse(): Model | undefined {
    const upstream = findReachable([this.wires[0].from], this.netlist.wires, "from");
    const terminals = this.netlist.elements.filter((element) => element.type === "input" && upstream.has(element));
    const elements = [...upstream].filter(({ type }) => type !== "input");
    const inputs = terminals
      .flatMap(({ outputs }) => outputs)
      .filter((channel) => elements.some((element) => element.inputs.includes(channel)));
    if (inputs.length === 0) return undefined;
    const getName = ({ name, source }: Channel): string =>
      name ?? (source.outputs.length > 1 ? "" : source.label) ?? "";
    const system = this.connect(elements, inputs, (element, index) => inputs.indexOf(element.inputs[index]));
    return renameSignals(system, { inputs: inputs.map(getName), outputs: this.channels.map(getName) });
  }

  /** The system around the loop, which positive feedback closes. `undefined` if no loop passes through the wire. */
  createReturnPath(): Model | undefined {
    if (this.loop.size === 0) return undefined;
    const system = this.connect([...this.loop], this.channels, (element, index) =>
      this.wires.some(({ to, inputIndices }) => to === element && inputIndices.includes(index))
        ? this.channels.indexOf(element.inputs[index])
        : -1,
    );
    const unnamed = this.channels.map(() => "");
    return renameSignals(system, { inputs: unnamed, outputs: unnamed });
  }

  /** Whether the signal is held between samples, or only read at them. Only then is a sampled loop discrete there. */
  isAtSampler(): boolean {
    const wires = this.uncutWires.filter(({ from, to }) => this.loop.has(from) && this.loop.has(to));
    const isBoundedBySamplers = (start: readonly Element[], direction: "from" | "to"): boolean => {
      const passable = wires.filter((wire) => !isSampled(wire[direction === "to" ? "from" : "to"]));
      return [...findReachable(start, passable, direction)].every((each) => isSampled(each) || isMemoryless(each));
    };
    const sinks = this.wires.map(({ to }) => to).filter((element) => this.loop.has(element));
    return isBoundedBySamplers([this.wires[0].from], "from") || isBoundedBySamplers(sinks, "to");
  }

  /** @param findExternalInput The index in `inputs` that drives an input of an element, or −1. */
  private connect(
    elements: readonly Element[],
    inputs: readonly Channel[],
    findExternalInput: (element: Element, index: number) => number,
  ): Model {
    const names = new Map(elements.flatMap(({ outputs }) => outputs).map((channel, index) => [channel, `y${index}`]));
    const getName = (channel: Channel): string => names.get(channel) ?? ZERO_SIGNAL;
    const inputNames = inputs.map((_, index) => `u${index}`);
    const blocks = elements.map((element) =>
      renameSignals(toModel(element, this.library), {
        inputs: element.inputs.map((channel, k) => inputNames[findExternalInput(element, k)] ?? getName(channel)),
        outputs: element.outputs.map(getName),
      }),
    );
    const zero = withNames(StateSpace.gain(new Matrix(1, inputs.length)), {
      inputs: inputNames,
      outputs: [ZERO_SIGNAL],
    });
    const ends: Record<string, Value> = { inputs: new List(inputNames), outputs: new List(this.channels.map(getName)) };
    const list = { label: "blocks", value: new List([...blocks, zero]) };
    return getMainValue(callLibrary(this.library, "connect", [list], ends)) as Model;
  }
}
