// Feedback loops, and block diagrams that are wired by signal names.
import { SsmError } from "../base/errors";
import { formatCount, formatList } from "../base/format";
import { blockDiagonal, hstack, setBlock } from "../dense/blocks";
import { scale, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { interconnect, repeatOnDiagonal } from "./arithmetic";
import { applyInCommonForm, getSignals, type Operand } from "./forms/common-form";
import type { LinearSystem } from "./linear-system";
import { createElementNames, findSignal, formatChannels, isSiso, type SignalNames, type Signals } from "./signals";
import { TransferFunction } from "./transfer-function";
import { createSelectionMatrix, joinNames, range, type Wiring } from "./wiring";

/** y = G·u with u = r + sign·H·y. */
export function feedback(forward: Operand, back: Operand, sign = -1): LinearSystem {
  const fitOperand = (operand: Operand, other: Operand): Operand => {
    const { inputs, outputs } = getSignals(other);
    return isSiso(getSignals(operand)) && inputs === outputs ? repeatOnDiagonal(operand, inputs) : operand;
  };
  const operands = [fitOperand(forward, back), fitOperand(back, forward)];
  const [G, H] = operands.map(getSignals);
  const { inputs: m, outputs: p } = G;
  if (H.inputs !== p || H.outputs !== m) {
    const needed = formatChannels({ outputs: m, inputs: p });
    throw new SsmError(
      "shape",
      `G has ${formatChannels(G)}, so H needs ${needed}, but it has ${formatChannels(H)}`,
      "H",
    );
  }
  return applyInCommonForm(operands, G.names, (form, parts) => {
    if (form.feedback && isSiso(G)) return form.feedback(parts[0], parts[1], sign);
    const loop = new Matrix(m + p, p + m);
    setBlock(loop, 0, p, scale(Matrix.identity(m), sign));
    setBlock(loop, m, 0, Matrix.identity(p));
    return form.interconnect(parts, { loop, input: Matrix.identity(m + p, m), output: Matrix.identity(p, p + m) });
  });
}

/**
 * Closes a loop through some channels of `forward`: `back` reads its `outputs`, and adds to its `inputs` with `sign`.
 * The result has all the inputs and outputs of `forward`. Indices count from 0.
 *
 * @throws SsmError if `back` does not have one input for each of `outputs` and one output for each of `inputs`.
 */
export function closePartialLoop(
  forward: Operand,
  back: Operand,
  { inputs, outputs, sign }: { inputs: readonly number[]; outputs: readonly number[]; sign: number },
): LinearSystem {
  const [G, H] = [getSignals(forward), getSignals(back)];
  if (H.inputs !== outputs.length || H.outputs !== inputs.length) {
    const needed = formatChannels({ outputs: inputs.length, inputs: outputs.length });
    throw new SsmError("shape", `for these channels H needs ${needed}, but it has ${formatChannels(H)}`, "H");
  }
  const loop = new Matrix(G.inputs + H.inputs, G.outputs + H.outputs);
  setBlock(loop, 0, G.outputs, scale(transpose(createSelectionMatrix(inputs, G.inputs)), sign));
  setBlock(loop, G.inputs, 0, createSelectionMatrix(outputs, G.outputs));
  const wiring = { loop, input: Matrix.identity(loop.rows, G.inputs), output: Matrix.identity(G.outputs, loop.cols) };
  return interconnect([forward, back], wiring, G.names);
}

/**
 * Redheffer's star product: the first `controls` outputs of K drive the last inputs of P, and the last `measurements`
 * outputs of P drive the first inputs of K. By default the smaller system is used up.
 */
export function lft(upper: Operand, lower: Operand, controls?: number, measurements?: number): LinearSystem {
  const [P, K] = [getSignals(upper), getSignals(lower)];
  const nu = controls ?? Math.min(P.inputs, K.outputs);
  const ny = measurements ?? Math.min(P.outputs, K.inputs);
  const inputs = [
    ...range(0, Math.max(0, P.inputs - nu)),
    ...range(P.inputs + Math.min(ny, K.inputs), P.inputs + K.inputs),
  ];
  const outputs = [
    ...range(0, Math.max(0, P.outputs - ny)),
    ...range(P.outputs + Math.min(nu, K.outputs), P.outputs + K.outputs),
  ];
  if (nu > Math.min(P.inputs, K.outputs) || ny > Math.min(P.outputs, K.inputs) || !inputs.length || !outputs.length) {
    throw new SsmError(
      "shape",
      `P has ${formatChannels(P)} and K has ${formatChannels(K)}, so ${formatCount(nu, "control")} and ` +
        `${formatCount(ny, "measurement")} cannot be joined with an input and an output left over`,
    );
  }
  const exchange = createSelectionMatrix([...range(ny, ny + nu), ...range(0, ny)], nu + ny);
  const loop = blockDiagonal(
    new Matrix(P.inputs - nu, P.outputs - ny),
    exchange,
    new Matrix(K.inputs - ny, K.outputs - nu),
  );
  const getNames = (indices: number[], side: "inputs" | "outputs"): string[] =>
    indices.map((k) => (k < P[side] ? P.names[side]?.[k] : K.names[side]?.[k - P[side]]) ?? "");
  return interconnect(
    [upper, lower],
    {
      loop,
      input: transpose(createSelectionMatrix(inputs, loop.rows)),
      output: createSelectionMatrix(outputs, loop.cols),
    },
    { inputs: getNames(inputs, "inputs"), outputs: getNames(outputs, "outputs") },
  );
}

const formatQuotedList = (names: Iterable<string>): string =>
  formatList([...new Set(names)].map((name) => `"${name}"`));

/** Each block's input takes the output of that name, plus the external input of that name. */
export function connect(blocks: readonly LinearSystem[], from: readonly string[], to: readonly string[]): LinearSystem {
  const { wiring, names } = wireByName(blocks, from, to);
  return interconnect(blocks, wiring, names);
}

/** The wiring of `connect`, for any type of block. Throws an SsmError if a signal is unnamed, undriven or driven twice. */
export function wireByName(
  blocks: readonly Signals[],
  from: readonly string[],
  to: readonly string[],
): { wiring: Required<Wiring>; names: SignalNames } {
  const [sinks, sources] = (["inputs", "outputs"] as const).map((side) => {
    const unnamed = blocks.findIndex(({ names }) => !names[side] || names[side].includes(""));
    if (unnamed < 0) return joinNames(blocks, side, (block) => block[side]) ?? [];
    const problem = `block ${unnamed + 1} has ${side} without names; give them with named(G, ${side}=…)`;
    throw new SsmError("argument", problem, "blocks");
  });
  const repeated = sources.find((name, k) => sources.indexOf(name) !== k);
  if (repeated !== undefined) {
    throw new SsmError(
      "argument",
      `two blocks both put out "${repeated}"; rename one, and add them with sumblk`,
      "blocks",
    );
  }
  const inputs = resolveSignalNames(from, [...new Set(sinks)], "inputs");
  const outputs = resolveSignalNames(to, [...new Set([...sources, ...inputs])], "outputs");
  const unconnected = sinks.filter((name) => !sources.includes(name) && !inputs.includes(name));
  if (unconnected.length > 0) {
    const problem = `nothing drives ${formatQuotedList(unconnected)}: no block has such an output`;
    throw new SsmError("argument", `${problem}; correct the name, or add it to inputs=`, "inputs");
  }
  const findMatches = (rows: readonly string[], cols: readonly string[]): Matrix =>
    Matrix.build(rows.length, cols.length, (i, j) => Number(rows[i] === cols[j]));
  const wiring = {
    loop: findMatches(sinks, sources),
    input: findMatches(sinks, inputs),
    output: findMatches(outputs, sources),
    // No signal is named "", so a block's output is read before an external input joins it.
    through: findMatches(
      outputs.map((name) => (sources.includes(name) ? "" : name)),
      inputs,
    ),
  };
  return { wiring, names: { inputs, outputs } };
}

function resolveSignalNames(
  requested: readonly string[],
  known: readonly string[],
  side: "inputs" | "outputs",
): string[] {
  if (requested.length === 0) throw new SsmError("argument", `${side} must name at least one signal`, side);
  return requested.flatMap((name) => {
    const result = findSignal(known, name);
    if (result.length > 0) return result.map((k) => known[k]);
    const problem = `no block has "${name}" among its ${side}; there are ${formatQuotedList(known)}`;
    throw new SsmError("argument", problem, side);
  });
}

const SIGNAL = String.raw`[\p{L}_][\p{L}\p{N}_]*(?:\(\d+\))?`;
const SUM = new RegExp(String.raw`^(${SIGNAL}) ?= ?([+-]? ?${SIGNAL}(?: ?[+-] ?${SIGNAL})*)$`, "u");
const TERM = new RegExp(String.raw`([+-]?) ?(${SIGNAL})`, "gu");

/** The summing junction "e = r - y", for signals with `size` elements each. */
export function createSummingJunction(formula: string, size: number): LinearSystem {
  const match = SUM.exec(formula.trim().replace(/\s+/g, " "));
  if (!match) {
    throw new SsmError("argument", `a sum is written like "e = r - y", but this is "${formula}"`, "formula");
  }
  const terms = [...match[2].matchAll(TERM)];
  const gains = hstack(...terms.map(([, sign]) => scale(Matrix.identity(size), sign === "-" ? -1 : 1)));
  return new TransferFunction(
    gains.toRows().map((row) => row.map((gain) => ({ num: [gain], den: [1] }))),
    0,
    {
      inputs: terms.flatMap(([, , name]) => createElementNames(name, size)),
      outputs: createElementNames(match[1], size),
    },
  );
}
