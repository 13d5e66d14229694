// Connections in which a nonlinear system takes part. Each gives one flat diagram.
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { blockDiagonal, fromBlocks, getColumnRange, hstack, selectColumns, selectRows, vstack } from "../dense/blocks";
import { plus, scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { wireByName } from "../systems/connections";
import { openDelays, withDelaysInside } from "../systems/delay-channels";
import { resolveSampleTime, type Operand } from "../systems/forms/common-form";
import { hasDelay, type LinearSystem } from "../systems/linear-system";
import { formatChannels, type SignalNames } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import { toStateSpace } from "../systems/to-state-space";
import { createSelectionMatrix, joinNames, range } from "../systems/wiring";
import { ElementBlock } from "./blocks/element-block";
import { createDelay } from "./blocks/laws";
import { SampledBlock } from "./blocks/sampled";
import { BlockDiagram, toDiagram, type NamedSignals, type Wiring } from "./diagram";
import { LinearBlock, NonlinearSystem } from "./system";

export type ConnectionOperand = NonlinearSystem | Operand;

const { identity } = Matrix;
const zeros = (rows: number, cols: number): Matrix => new Matrix(rows, cols);

/** The named signals of `diagram`, with its own outputs and inputs first. */
export function listNamedSignals({ parts: { wiring, signals }, names, inputs, outputs }: BlockDiagram): NamedSignals {
  const getNames = (list: readonly string[] | undefined, size: number): readonly string[] =>
    list ?? new Array<string>(size).fill("");
  const all = [...getNames(names.outputs, outputs), ...getNames(names.inputs, inputs), ...signals.names];
  const kept = range(0, all.length).filter((k) => all[k] !== "" && all.indexOf(all[k]) === k);
  const weights = vstack(blockDiagonal(wiring.output, identity(inputs)), signals.weights);
  return { names: kept.map((k) => all[k]), weights: selectRows(weights, kept) };
}

/**
 * Connects `systems`, whose inputs and outputs `outer` refers to, and dissolves those that are diagrams.
 *
 * @throws SsmError if their time bases differ, or if the connection forms an algebraic loop.
 */
function wireSystems(systems: readonly NonlinearSystem[], outer: Wiring, names: SignalNames): BlockDiagram {
  const dt = resolveSampleTime(
    systems,
    systems.filter((system) => !system.adoptsTimeBase),
  );
  return flattenSystems(
    systems.map((system) => (system.dt === dt ? system : system.withTimeBase(dt))),
    outer,
    dt,
    names,
  );
}

/** For structural analysis only: the diagram with the contents of each sampled block in its place. */
export function dissolveSampledBlocks({ parts: { blocks, wiring, dt, names } }: BlockDiagram): BlockDiagram {
  return flattenSystems(
    blocks.map((block) => (block instanceof SampledBlock ? block.discrete : block)),
    wiring,
    dt,
    names,
  );
}

function flattenSystems(
  systems: readonly NonlinearSystem[],
  outer: Wiring,
  dt: number,
  names: SignalNames,
): BlockDiagram {
  const diagrams = systems.map(toDiagram);
  const [loop, input, output] = (["loop", "input", "output"] as const).map((name) =>
    blockDiagonal(...diagrams.map(({ parts }) => parts.wiring[name])),
  );
  const innerLoop = times(outer.loop, output);
  const lists = diagrams.map(listNamedSignals);
  const [onOutputs, onInputs] = [
    blockDiagonal(...lists.map(({ weights }, k) => getColumnRange(weights, 0, weights.cols - systems[k].inputs))),
    blockDiagonal(...lists.map(({ weights }, k) => getColumnRange(weights, weights.cols - systems[k].inputs))),
  ];
  const weights = hstack(plus(onOutputs, times(onInputs, innerLoop)), times(onInputs, outer.input));
  const signalNames = lists.flatMap((list) => list.names);
  // Where a name is both an output and an input, as at a summing point, it means the output.
  const outputNames = systems.flatMap((system) => system.names.outputs ?? []);
  const isInput = lists.flatMap((list, k) => list.names.map((name) => !systems[k].names.outputs?.includes(name)));
  const kept = range(0, signalNames.length).filter((k) => !isInput[k] || !outputNames.includes(signalNames[k]));
  const isRenamed = diagrams.some(({ parts }) => parts.names.states);
  return new BlockDiagram({
    blocks: diagrams.flatMap(({ parts }) => parts.blocks),
    wiring: {
      loop: plus(loop, times(input, innerLoop)),
      input: times(input, outer.input),
      output: times(outer.output, output),
    },
    dt,
    names: {
      inputs: names.inputs,
      outputs: names.outputs,
      states: isRenamed ? joinNames(diagrams, "states", ({ states }) => states) : undefined,
    },
    signals: { names: kept.map((k) => signalNames[k]), weights: selectRows(weights, kept) },
  });
}

/** A linear system as a block, or as a diagram with a block for its continuous delays. It must be proper. */
export function toNonlinearSystem(system: LinearSystem | NonlinearSystem): NonlinearSystem {
  if (system instanceof NonlinearSystem) return system;
  if (system.dt > 0 || !hasDelay(system)) return LinearBlock.of(system);
  const { core, times: delays } = withDelaysInside(openDelays(toStateSpace(system)));
  const [{ inputs, outputs }, count] = [system, delays.length];
  const exchange = createSelectionMatrix([...range(count, 2 * count), ...range(0, count)], 2 * count);
  const wiring = {
    loop: blockDiagonal(zeros(inputs, outputs), exchange),
    input: identity(inputs + 2 * count, inputs),
    output: identity(outputs, outputs + 2 * count),
  };
  const unnamed = new StateSpace({ ...core, names: { states: core.names.states } });
  return wireSystems([LinearBlock.of(unnamed), new ElementBlock(delays.map(createDelay))], wiring, system.names);
}

/** @param size The number of channels that a scalar gain, or a block with one channel, is repeated for. */
function toBlock(operand: ConnectionOperand, size: number): NonlinearSystem {
  if (operand instanceof ElementBlock && operand.inputs === 1 && size > 1)
    return new ElementBlock(
      range(0, size).map(() => operand.laws[0]),
      operand.dt,
    );
  if (!(operand instanceof Matrix)) return toNonlinearSystem(operand);
  return LinearBlock.of(StateSpace.gain(operand.data.length === 1 ? scale(identity(size), operand.data[0]) : operand));
}

/** The two as blocks, where the outputs of the first drive the second. */
function toSeriesBlocks(first: ConnectionOperand, second: ConnectionOperand): [NonlinearSystem, NonlinearSystem] {
  const from = toBlock(first, second instanceof Matrix ? second.cols : second.inputs);
  const to = toBlock(second, from.outputs);
  if (from.outputs === to.inputs) return [from, to];
  throw new SsmError(
    "shape",
    `a system with ${formatCount(from.outputs, "output")} cannot drive one with ${formatCount(to.inputs, "input")}`,
  );
}

/** @param isSecondFirst Puts the states of the second block first, so that `x0` begins with those of a nonlinear one. */
function connectPair(
  [first, second]: readonly [NonlinearSystem, NonlinearSystem],
  wiring: Wiring,
  names: SignalNames,
  isSecondFirst: boolean,
): BlockDiagram {
  if (!isSecondFirst) return wireSystems([first, second], wiring, names);
  const rotateIndices = (a: number, b: number): number[] => range(0, a + b).map((k) => (k + a) % (a + b));
  const [v, w] = [rotateIndices(first.inputs, second.inputs), rotateIndices(first.outputs, second.outputs)];
  const loop = selectColumns(selectRows(wiring.loop, v), w);
  return wireSystems(
    [second, first],
    { loop, input: selectRows(wiring.input, v), output: selectColumns(wiring.output, w) },
    names,
  );
}

const isLinear = (operand: ConnectionOperand): boolean => !(operand instanceof NonlinearSystem);

export function series(first: ConnectionOperand, second: ConnectionOperand): BlockDiagram {
  const [from, to] = toSeriesBlocks(first, second);
  const wiring = {
    loop: fromBlocks([
      [zeros(from.inputs, from.outputs), zeros(from.inputs, to.outputs)],
      [identity(to.inputs), zeros(to.inputs, to.outputs)],
    ]),
    input: identity(from.inputs + to.inputs, from.inputs),
    output: hstack(zeros(to.outputs, from.outputs), identity(to.outputs)),
  };
  return connectPair([from, to], wiring, { inputs: from.names.inputs, outputs: to.names.outputs }, isLinear(first));
}

/** y = forward(r + sign·back(y)) */
export function feedback(forward: ConnectionOperand, back: ConnectionOperand, sign: number): BlockDiagram {
  const [G, H] = toSeriesBlocks(forward, back);
  if (H.outputs !== G.inputs) {
    throw new SsmError(
      "shape",
      `the forward path has ${formatChannels(G)}, so the feedback path cannot have ${formatChannels(H)}`,
    );
  }
  const wiring = {
    loop: fromBlocks([
      [zeros(G.inputs, G.outputs), scale(identity(G.inputs), sign)],
      [identity(H.inputs), zeros(H.inputs, H.outputs)],
    ]),
    input: identity(G.inputs + H.inputs, G.inputs),
    output: identity(G.outputs, G.outputs + H.outputs),
  };
  return connectPair([G, H], wiring, G.names, isLinear(forward));
}

/** y = first(r) + sign·second(r) */
export function parallel(first: NonlinearSystem | LinearSystem, second: typeof first, sign = 1): BlockDiagram {
  const [G, H] = [toBlock(first, 1), toBlock(second, 1)];
  if (G.inputs !== H.inputs || G.outputs !== H.outputs) {
    throw new SsmError("shape", `one system has ${formatChannels(G)}, but the other ${formatChannels(H)}`);
  }
  const wiring = {
    loop: zeros(G.inputs + H.inputs, G.outputs + H.outputs),
    input: vstack(identity(G.inputs), identity(G.inputs)),
    output: hstack(identity(G.outputs), scale(identity(G.outputs), sign)),
  };
  return connectPair([G, H], wiring, isLinear(first) ? H.names : G.names, isLinear(first));
}

/** Some of the channels. The other inputs are held at 0. */
export function select(system: NonlinearSystem, outputs: readonly number[], inputs: readonly number[]): BlockDiagram {
  const wiring = {
    loop: zeros(system.inputs, system.outputs),
    input: selectColumns(identity(system.inputs), inputs),
    output: selectRows(identity(system.outputs), outputs),
  };
  const { names } = system;
  return wireSystems([system], wiring, {
    inputs: names.inputs && inputs.map((k) => names.inputs?.[k] ?? ""),
    outputs: names.outputs && outputs.map((k) => names.outputs?.[k] ?? ""),
  });
}

/** Side by side, with the states in the order given. */
export function append(operands: readonly ConnectionOperand[]): BlockDiagram {
  const systems = operands.map((operand) => toBlock(operand, 1));
  const [inputs, outputs] = (["inputs", "outputs"] as const).map((side) =>
    systems.reduce((sum, system) => sum + system[side], 0),
  );
  return wireSystems(
    systems,
    { loop: zeros(inputs, outputs), input: identity(inputs), output: identity(outputs) },
    {
      inputs: joinNames(systems, "inputs", (system) => system.inputs),
      outputs: joinNames(systems, "outputs", (system) => system.outputs),
    },
  );
}

/** As `wireSystems`, with outputs that also read the external inputs, through a further block. */
function wireWithFeedthrough(
  systems: readonly NonlinearSystem[],
  wiring: Wiring,
  through: Matrix,
  names: SignalNames,
): BlockDiagram {
  if (through.data.every((weight) => weight === 0)) return wireSystems(systems, wiring, names);
  const size = through.cols;
  const extended = {
    loop: blockDiagonal(wiring.loop, zeros(size, size)),
    input: vstack(wiring.input, identity(size)),
    output: hstack(wiring.output, through),
  };
  return wireSystems([...systems, toBlock(identity(size), size)], extended, names);
}

/** Wires `blocks` by their signal names, with the states in the order given. */
export function connect(
  blocks: readonly (NonlinearSystem | LinearSystem)[],
  from: readonly string[],
  to: readonly string[],
): BlockDiagram {
  const { wiring, names } = wireByName(blocks, from, to);
  return wireWithFeedthrough(blocks.map(toNonlinearSystem), wiring, wiring.through, names);
}

export function withSignalNames(system: NonlinearSystem, names: SignalNames): BlockDiagram {
  const { parts } = toDiagram(system);
  return new BlockDiagram({ ...parts, names: { ...parts.names, ...names } });
}

/** The diagram with the same states and inputs whose outputs are those of `system`, then `listNamedSignals` of it. */
export function withSignalsAsOutputs(system: NonlinearSystem): BlockDiagram {
  const diagram = toDiagram(system);
  const { names, weights } = listNamedSignals(diagram);
  const { blocks, wiring } = diagram.parts;
  const all = vstack(hstack(wiring.output, zeros(system.outputs, system.inputs)), weights);
  const outer = { ...wiring, output: getColumnRange(all, 0, wiring.loop.cols) };
  const outputs = [...range(0, system.outputs).map((k) => system.names.outputs?.[k] ?? ""), ...names];
  return wireWithFeedthrough(blocks, outer, getColumnRange(all, wiring.loop.cols), {
    inputs: system.names.inputs,
    outputs,
  });
}
