// Turns a structure into elements, and the scalar channels and wires between them.
import { SsmError } from "../../core/base/errors";
import { isTransferFunction } from "../../core/systems/linear-system";
import type { SignalNames } from "../../core/systems/signals";
import type { ValueTypes } from "../../runtime/value-type";
import type { Value } from "../../runtime/values";
import type { Block, Structure } from "./structure";

/** One scalar signal. */
export interface Channel {
  readonly source: Element;
  name?: string;
}

export interface Element {
  readonly id: string;
  readonly type: "input" | "output" | "sum" | "block";
  readonly block?: Block;
  /** Of a sum: one for each term. A term has as many inputs as the sum has outputs. */
  readonly signs?: readonly (1 | -1)[];
  readonly label?: string;
  readonly inputs: Channel[];
  readonly outputs: Channel[];
}

export interface Wire {
  readonly id: string;
  readonly portId: string;
  readonly from: Element;
  readonly to: Element;
  /** The inputs of `to` that it drives. */
  readonly inputIndices: readonly number[];
}

export interface Netlist {
  readonly elements: readonly Element[];
  readonly wires: readonly Wire[];
}

const MAX_ELEMENT_COUNT = 500;
/** More signals than this between two elements are drawn as one vector. */
const MAX_PARALLEL_WIRES = 6;

export const getSignalNames = (value: Value): SignalNames =>
  typeof value === "object" && "names" in value ? (value.names as SignalNames) : {};

/** "u" of "u(2)". */
const getVectorName = (name = ""): string => name.replace(/\(\d+\)$/, "");

export function formatSignalNames(channels: readonly Pick<Channel, "name">[]): string | undefined {
  if (channels.length === 1) return channels[0].name;
  return [...new Set(channels.map(({ name }) => getVectorName(name)))].filter(Boolean).join(", ") || undefined;
}

function groupBy<T>(items: readonly T[], getKey: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const group = groups.get(getKey(item));
    if (group) group.push(item);
    else groups.set(getKey(item), [item]);
  }
  return [...groups.values()];
}

function groupByName<T>(items: readonly T[], getName: (item: T) => string | undefined): (readonly T[])[] {
  const groups = groupBy(items, (item) => getVectorName(getName(item)));
  return groups.length > MAX_PARALLEL_WIRES ? [items] : groups;
}

/** The sign of each term, if `value` is a summing junction such as `sumblk` gives. */
function findSumSigns(value: Value): (1 | -1)[] | undefined {
  if (!isTransferFunction(value) || value.inputs <= value.outputs || value.inputs % value.outputs) return undefined;
  const { entries, outputs: size } = value;
  const gains = entries.map((row) =>
    row.map(({ num, den, delay }) => (num.length === 1 && den.length === 1 && !delay ? num[0] / den[0] : NaN)),
  );
  const signs = gains[0].filter((_, index) => index % size === 0).map((gain) => (gain < 0 ? -1 : 1));
  const isSum = gains.every((row, i) => row.every((gain, j) => gain === (j % size === i ? signs[(j - i) / size] : 0)));
  return isSum ? signs : undefined;
}

class NetlistBuilder {
  readonly elements: Element[] = [];
  private readonly idCounts = new Map<string, number>();

  /** @param expanded The block that is replaced by its contents. */
  constructor(
    private readonly valueTypes: ValueTypes,
    private readonly expanded: ReadonlySet<Block>,
  ) {}

  addElement(properties: Omit<Element, "id" | "inputs" | "outputs">, names: readonly (string | undefined)[]): Element {
    if (this.elements.length >= MAX_ELEMENT_COUNT) {
      throw new SsmError("limit", `a diagram holds at most ${MAX_ELEMENT_COUNT} blocks; define parts of it by name`);
    }
    const key = properties.block?.label ?? properties.type;
    this.idCounts.set(key, (this.idCounts.get(key) ?? 0) + 1);
    const element: Element = { ...properties, id: `${key}#${this.idCounts.get(key)}`, inputs: [], outputs: [] };
    for (const name of names) element.outputs.push({ source: element, name: name || undefined });
    this.elements.push(element);
    return element;
  }

  /** @returns The outputs of `structure`, when `inputs` drive it. */
  build(structure: Structure, inputs: readonly Channel[]): readonly Channel[] {
    switch (structure.type) {
      case "block":
        if (this.expanded.has(structure)) return this.build(structure.getContents?.() as Structure, inputs);
        if (structure.value === 1 && !structure.definition) return inputs;
        return this.setInputs(this.addBlock(structure, inputs.length), inputs).outputs;
      case "series":
        return structure.parts.reduce((signal, part) => this.build(part, signal), inputs);
      case "sum":
        return this.addTerms(structure.terms.map(({ sign, part }) => ({ sign, signal: this.build(part, inputs) })));
      case "feedback": {
        const sum = this.addSum([1, structure.sign], inputs.length);
        const outputs = this.build(structure.forward, sum.outputs);
        this.setInputs(sum, [...inputs, ...this.build(structure.back, outputs)]);
        return outputs;
      }
      case "partial-feedback":
        return this.buildPartialLoop(structure, inputs);
      case "lft":
        return this.buildStarProduct(structure, inputs);
      case "connect":
        return this.buildByNames(structure, inputs);
    }
  }

  getSize(value: Value): { rows: number; cols: number } {
    const size = this.valueTypes.size(value);
    if (size) return size;
    throw new SsmError("argument", `${this.valueTypes.typeDescription(value)} has no inputs and outputs to draw`);
  }

  /** @param channelCount A SISO block is repeated for this many channels. */
  private addBlock(block: Block, channelCount = 1): Element {
    const { rows, cols } = this.getSize(block.value);
    const { outputs = [] } = getSignalNames(block.value);
    const isRepeated = rows * cols === 1 && channelCount > 1;
    const names = Array.from({ length: isRepeated ? channelCount : rows }, (_, k) => (isRepeated ? "" : outputs[k]));
    return this.addElement({ type: "block", block }, names);
  }

  private addSum(signs: readonly (1 | -1)[], size: number): Element {
    return this.addElement({ type: "sum", signs }, new Array<undefined>(size).fill(undefined));
  }

  private setInputs(element: Element, inputs: readonly Channel[]): Element {
    const { inputs: names } = element.block ? getSignalNames(element.block.value) : {};
    inputs.forEach((channel, index) => {
      element.inputs.push(channel);
      if (names?.length === inputs.length) channel.name ??= names[index] || undefined;
    });
    return element;
  }

  /** A chain of sums with two terms each. `last` is the final sum, if it exists already. */
  private addTerms(terms: readonly { sign: 1 | -1; signal: readonly Channel[] }[], last?: Element): readonly Channel[] {
    const size = terms[0].signal.length;
    const total = terms.slice(1).reduce((first, second, index) => {
      const sum = (index === terms.length - 2 && last) || this.addSum([first.sign, second.sign], size);
      return { sign: 1 as const, signal: this.setInputs(sum, [...first.signal, ...second.signal]).outputs };
    }, terms[0]);
    if (total.sign > 0) return total.signal;
    return this.setInputs(this.addSum([-1], size), total.signal).outputs;
  }

  private buildPartialLoop(loop: Structure & { type: "partial-feedback" }, inputs: readonly Channel[]): Channel[] {
    const sum = this.addSum([1, loop.sign], loop.inputs.length);
    const drive = inputs.map((channel, index) => sum.outputs[loop.inputs.indexOf(index + 1)] ?? channel);
    const { outputs } = this.setInputs(this.addBlock(loop.forward), drive);
    const measured = loop.outputs.map((index) => outputs[index - 1]);
    this.setInputs(sum, [...loop.inputs.map((index) => inputs[index - 1]), ...this.build(loop.back, measured)]);
    return outputs;
  }

  private buildStarProduct(product: Structure & { type: "lft" }, inputs: readonly Channel[]): Channel[] {
    const [upperSize, lowerSize] = [product.upper, product.lower].map(({ value }) => this.getSize(value));
    const { nu = Math.min(upperSize.cols, lowerSize.rows), ny = Math.min(upperSize.rows, lowerSize.cols) } = product;
    const [upper, lower] = [this.addBlock(product.upper), this.addBlock(product.lower)];
    const [inputCount, outputCount] = [upperSize.cols - nu, upperSize.rows - ny];
    const [controls, measurements] = [lower.outputs.slice(0, nu), upper.outputs.slice(outputCount)];
    this.setInputs(upper, [...inputs.slice(0, inputCount), ...controls]);
    this.setInputs(lower, [...measurements, ...inputs.slice(inputCount)]);
    for (const channel of controls) channel.name ??= "u";
    for (const channel of measurements) channel.name ??= "y";
    return [...upper.outputs.slice(0, outputCount), ...lower.outputs.slice(nu)];
  }

  private buildByNames({ blocks, result }: Structure & { type: "connect" }, inputs: readonly Channel[]): Channel[] {
    const { inputs: inputNames = [], outputs: outputNames = [] } = getSignalNames(result);
    const signs = blocks.map(({ value }) => findSumSigns(value));
    const elements = blocks.map((block, index) => {
      const [terms, { outputs = [] }] = [signs[index], getSignalNames(block.value)];
      if (!terms) return this.addBlock(block);
      return this.addElement({ type: "sum", signs: [terms.length > 2 ? 1 : terms[0], terms.at(-1) ?? 1] }, outputs);
    });
    const sources = new Map(elements.flatMap(({ outputs }) => outputs.map((channel) => [channel.name, channel])));
    const signals = new Map(sources);
    inputNames.forEach((name, index) => {
      // An external input adds to a block's output of the same name.
      const terms = [sources.get(name) ?? [], inputs[index]].flat();
      signals.set(name, this.addTerms(terms.map((channel) => ({ sign: 1, signal: [channel] })))[0]);
    });
    elements.forEach((element, index) => {
      const drive = (getSignalNames(blocks[index].value).inputs ?? []).map((name) => signals.get(name) as Channel);
      const size = element.outputs.length;
      const terms = signs[index]?.map((sign, k) => ({ sign, signal: drive.slice(k * size, (k + 1) * size) }));
      if (terms) this.addTerms(terms, element);
      else this.setInputs(element, drive);
    });
    return outputNames.map((name) => (sources.get(name) ?? signals.get(name)) as Channel);
  }
}

function listWires(elements: readonly Element[]): Wire[] {
  const portIds = new Map<Channel, string>();
  return elements.flatMap((to) => {
    const { inputs, signs } = to;
    const getTermIndex = (index: number): number => (signs ? Math.floor(index / to.outputs.length) : 0);
    const bundles = groupBy([...inputs.keys()], (index) => `${getTermIndex(index)} ${inputs[index].source.id}`);
    const groups = bundles.flatMap((bundle) =>
      to.type === "block" && inputs[bundle[0]].source.type === "block"
        ? groupByName(bundle, (index) => inputs[index].name)
        : [bundle],
    );
    return groups.map((inputIndices) => {
      const channels = inputIndices.map((index) => inputs[index]);
      const { source: from } = channels[0];
      const sharedId = channels.map((channel) => portIds.get(channel)).find(Boolean);
      const portId = sharedId ?? `from ${from.id} ${from.type === "input" ? 0 : from.outputs.indexOf(channels[0])}`;
      for (const channel of channels) if (!portIds.has(channel)) portIds.set(channel, portId);
      return { id: `to ${to.id} ${inputIndices[0]}`, portId, from, to, inputIndices };
    });
  });
}

function buildNetlist(structure: Structure, system: Value, builder: NetlistBuilder): Netlist {
  const { inputs: inputNames = [], outputs: outputNames = [] } = getSignalNames(system);
  const isSplit = structure.type !== "series" && structure.type !== "sum" && structure.type !== "feedback";
  const split = (count: number, names: readonly string[]): (readonly number[])[] => {
    const indices = Array.from({ length: count }, (_, index) => index);
    return isSplit ? groupByName(indices, (index) => names[index]) : [indices];
  };
  const getLabel = (indices: readonly number[], names: readonly string[]): string | undefined =>
    formatSignalNames(indices.map((index) => ({ name: names[index] || undefined })));
  const [defaultInput, defaultOutput] = { lft: "wz", feedback: "ry" }[structure.type as string] ?? "uy";
  const inputs: Channel[] = [];
  for (const indices of split(builder.getSize(system).cols, inputNames)) {
    // The input of `feedback(G, H)` has the name of the input of G, which is another signal.
    const label = (structure.type !== "feedback" && getLabel(indices, inputNames)) || defaultInput;
    const names = indices.map((index) => (isSplit ? inputNames[index] : undefined));
    builder.addElement({ type: "input", label }, names).outputs.forEach((channel, k) => (inputs[indices[k]] = channel));
  }
  const outputs = builder.build(structure, inputs);
  for (const indices of split(outputs.length, outputNames)) {
    const channels = indices.map((index) => outputs[index]);
    const label = getLabel(indices, outputNames) ?? formatSignalNames(channels) ?? defaultOutput;
    builder.addElement({ type: "output", label }, []).inputs.push(...channels);
  }
  return { elements: builder.elements, wires: listWires(builder.elements) };
}

/**
 * The netlist of `system`, whose definition has `structure`. A name is one block, unless it would be the only one: so
 * `feedback(L, 1)` shows the contents of L.
 *
 * @throws SsmError if there are too many blocks.
 */
export function createNetlist(structure: Structure, system: Value, valueTypes: ValueTypes): Netlist {
  for (const expanded = new Set<Block>(); ;) {
    const netlist = buildNetlist(structure, system, new NetlistBuilder(valueTypes, expanded));
    const [block, ...others] = netlist.elements.flatMap((element) => element.block ?? []);
    if (others.length > 0 || expanded.has(block) || !block?.getContents?.()) return netlist;
    expanded.add(block);
  }
}
