import { SsmError } from "../../core/base/errors";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { alignWithFrequencyData } from "../../core/frequency/data-alignment";
import { add, append, interconnect, invert, multiply, withNames } from "../../core/systems/arithmetic";
import { closePartialLoop, connect, createSummingJunction, feedback, lft } from "../../core/systems/connections";
import { getSignals, type Operand } from "../../core/systems/forms/common-form";
import { isStateSpace, type LinearSystem } from "../../core/systems/linear-system";
import { createElementNames, type SignalNames } from "../../core/systems/signals";
import { toStateSpace } from "../../core/systems/to-state-space";
import { createSelectionMatrix } from "../../core/systems/wiring";
import { define, option, optional, required, rest, type LibraryPart } from "../../runtime/declaration";
import { resolveSubscript } from "../../runtime/subscripts";
import { findSystemType } from "../../runtime/system-type";
import { createRecord } from "../../runtime/values";
import {
  defineParameterType,
  finiteMatrix,
  finiteVector,
  createListType,
  nonnegativeInteger,
  positiveInteger,
  text,
} from "../parameters";
import { feedbackSign, linearSystem, signalNames, systemOrGain } from "./parameters";

const createOperandParameter = (summary: string): ReturnType<typeof required<Operand>> =>
  required(systemOrGain, summary);

const reduceOperands = (
  parts: readonly Operand[],
  join: (accumulated: Operand, next: Operand) => LinearSystem,
): Operand => alignWithFrequencyData(parts).reduce(join);

/** The lists that were provided, with one name for several signals expanded. Throws an SsmError for a repeated name. */
export function expandSignalNames(provided: SignalNames, sizes: Record<keyof SignalNames, number>): SignalNames {
  const names = (["states", "inputs", "outputs"] as const).flatMap((group) => {
    const list = provided[group];
    if (!list) return [];
    const repeated = list.find((name, k) => name !== "" && list.indexOf(name) !== k);
    if (repeated) throw new SsmError("argument", `"${repeated}" names two ${group}`, group);
    return [[group, list.length === 1 && sizes[group] > 0 ? createElementNames(list[0], sizes[group]) : list]];
  });
  return Object.fromEntries(names) as SignalNames;
}

export function withSignalNames(G: LinearSystem, provided: SignalNames): LinearSystem {
  const system = provided.states ? toStateSpace(G) : G;
  return withNames(
    system,
    expandSignalNames(provided, { ...system, states: isStateSpace(system) ? system.states : 0 }),
  );
}

function connectByIndex(G: LinearSystem, connections: Matrix, from: number[], to: number[]): LinearSystem {
  const loop = new Matrix(G.inputs, G.outputs);
  for (const [sink, ...sources] of connections.toRows()) {
    const [input] = resolveSubscript(sink, G.inputs, "input");
    for (const source of sources.filter(Boolean))
      loop.data[input + G.inputs * resolveSubscript(Math.abs(source), G.outputs, "output")[0]] += Math.sign(source);
  }
  const inputs = resolveSubscript(Matrix.row(from), G.inputs, "input");
  const outputs = resolveSubscript(Matrix.row(to), G.outputs, "output");
  const wiring = {
    loop,
    input: transpose(createSelectionMatrix(inputs, G.inputs)),
    output: createSelectionMatrix(outputs, G.outputs),
  };
  return interconnect([toStateSpace(G)], wiring, {
    inputs: inputs.map((index) => G.names.inputs?.[index] ?? ""),
    outputs: outputs.map((index) => G.names.outputs?.[index] ?? ""),
  });
}

const DIAGRAM_EXAMPLE = `P = named(1 / (s + 1), inputs="u", outputs="y")
C = named(pid(2, 1), inputs="e", outputs="u")`;

export const CONNECT_ENDS = {
  inputs: required(signalNames, "The signals that come from outside. Each is added to a block's output of that name."),
  outputs: required(signalNames, "The signals to read."),
};

const anySystem = defineParameterType("a system", (main) => (findSystemType(main) ? main : undefined));

const CONNECT =
  "Wires blocks by their signal names: each input takes the output of the same name. " +
  "An input that nothing drives is an error.";

export const connecting: LibraryPart = {
  group: "Connecting",
  functions: [
    define({
      name: "feedback",
      summary: "The closed loop from r to y, where y = G·u and u = r − H·y. Delays stay exact inside the loop.",
      parameters: {
        G: createOperandParameter("The forward path."),
        H: optional(
          systemOrGain,
          "The feedback path, 1 by default. For a MIMO system, a scalar is k·I.",
          Matrix.scalar(1),
        ),
        sign: feedbackSign,
      },
      example: "T = feedback(10 / (s*(s + 2)), 1)",
      run: ({ G, H, sign }) => {
        const [forward, back] = alignWithFrequencyData([G, H]);
        return feedback(forward, back, sign);
      },
    }),
    define({
      name: "feedback",
      summary: "The loop through some channels of G. The result keeps all the inputs and outputs of G.",
      parameters: {
        G: createOperandParameter("The forward path."),
        H: createOperandParameter("The feedback path."),
        inputs: required(finiteVector, "The indices of the inputs of G that H drives."),
        outputs: required(finiteVector, "The indices of the outputs of G that H reads."),
        sign: feedbackSign,
      },
      example: "G = [1/(s + 1), 1/(s + 2); 1, 1/s]\nT = feedback(G, 3, 2, 2)",
      run: ({ G, H, inputs, outputs, sign }) => {
        const [forward, back] = alignWithFrequencyData([G, H]);
        const signals = getSignals(forward);
        return closePartialLoop(forward, back, {
          inputs: resolveSubscript(Matrix.row(inputs), signals.inputs, "input"),
          outputs: resolveSubscript(Matrix.row(outputs), signals.outputs, "output"),
          sign,
        });
      },
    }),
    define({
      name: "series",
      summary: "Systems one after another, in the order the signal passes them: `series(G, H)` is `H*G`.",
      parameters: { G: createOperandParameter("The first."), systems: rest(systemOrGain, "Those that follow.") },
      example: "L = series(pid(2, 1), 1 / (s + 1))",
      run: ({ G, systems }) => reduceOperands([G, ...systems], (accumulated, next) => multiply(next, accumulated)),
    }),
    define({
      name: "parallel",
      summary: "Systems with the same inputs, their outputs added: `parallel(G, H)` is `G + H`.",
      parameters: { G: createOperandParameter("The first."), systems: rest(systemOrGain, "The others.") },
      example: "G = parallel(1 / (s + 1), 2 / (s + 3))",
      run: ({ G, systems }) => reduceOperands([G, ...systems], (accumulated, next) => add(accumulated, next)),
    }),
    ...["append", "blkdiag"].map((name) =>
      define({
        name,
        summary: "Systems side by side, each with its own inputs and outputs.",
        parameters: { systems: rest(systemOrGain, "The diagonal blocks.") },
        example: `G = ${name}(1 / (s + 1), 2 / (s + 3))`,
        run: ({ systems }) => append(alignWithFrequencyData(systems)),
      }),
    ),
    define({
      name: "inv",
      summary: "The system that undoes G. It is improper when G has no invertible feedthrough.",
      parameters: { G: required(linearSystem, "A system with as many inputs as outputs.") },
      example: "S = inv(1 + 10 / (s*(s + 2)))",
      run: ({ G }) => invert(G),
    }),
    define({
      name: "lft",
      summary:
        "The star product: the first outputs of K drive the last inputs of P, and the last outputs of P drive the " +
        "first inputs of K. By default all signals of the smaller system are used.",
      parameters: {
        P: createOperandParameter("The upper system."),
        K: createOperandParameter("The lower system."),
        nu: optional(nonnegativeInteger, "How many signals go from K to P."),
        ny: optional(nonnegativeInteger, "How many go from P to K."),
      },
      example: "G = 1 / (s + 1)\nS = lft([1, -G; 1, -G], 5)",
      run: ({ P, K, nu, ny }) => {
        const [upper, lower] = alignWithFrequencyData([P, K]);
        return lft(upper, lower, nu, ny);
      },
    }),
    define({
      name: "named",
      summary: 'The system with names for its signals. One name for several, as "u", gives "u(1)", "u(2)", ….',
      parameters: {
        G: required(linearSystem, "The system."),
        inputs: option(signalNames, "A name per input."),
        outputs: option(signalNames, "A name per output."),
        states: option(signalNames, "A name per state. The result is then in state-space form."),
      },
      example: 'P = named(1 / (s + 1), inputs="u", outputs="y")',
      run: ({ G, ...names }) => withSignalNames(G, names),
    }),
    define({
      name: "sumblk",
      summary: "A summing junction for `connect`.",
      parameters: {
        formula: required(text, 'Signal names joined by + and -, as in "e = r - y".'),
        size: optional(positiveInteger, "How many elements each signal has.", 1),
      },
      example: 'error = sumblk("e = r - y")',
      run: ({ formula, size }) => createSummingJunction(formula, size),
    }),
    define({
      name: "connect",
      summary: CONNECT,
      isOverloadedByItems: true,
      parameters: {
        blocks: required(createListType(linearSystem, "a list of systems"), "Systems with named signals."),
        ...CONNECT_ENDS,
      },
      example: `${DIAGRAM_EXAMPLE}\nT = connect({P, C, sumblk("e = r - y")}, inputs="r", outputs={"y", "u"})`,
      run: ({ blocks, inputs, outputs }) => connect(alignWithFrequencyData(blocks), inputs, outputs),
    }),
    define({
      name: "connect",
      summary: "The same, with the blocks one by one as in MATLAB.",
      parameters: { blocks: rest(linearSystem, "Systems with named signals."), ...CONNECT_ENDS },
      example: `${DIAGRAM_EXAMPLE}\nT = connect(P, C, sumblk("e = r - y"), "r", "y")`,
      run: ({ blocks, inputs, outputs }) => connect(alignWithFrequencyData(blocks), inputs, outputs),
    }),
    define({
      name: "connect",
      summary: "Wires the channels of one system by their indices, as in MATLAB.",
      parameters: {
        G: required(linearSystem, "The blocks, joined by `append`."),
        connections: required(
          finiteMatrix,
          "Each row is an input, then the outputs that are added to it. A negative index subtracts, and 0 is padding.",
        ),
        inputs: required(finiteVector, "The indices of the external inputs."),
        outputs: required(finiteVector, "The indices of the outputs to read."),
      },
      example: "T = connect(append(pid(2, 1), 1 / (s + 1)), [1 -2; 2 1], 1, 2)",
      run: ({ G, connections, inputs, outputs }) => connectByIndex(G, connections, inputs, outputs),
    }),
    define({
      name: "diagram",
      summary: "For `plot`: the block diagram of a system, drawn from the expression that defines it.",
      parameters: { G: required(anySystem, "A system of any type.") },
      isGeneric: true,
      example: "G = 1 / (s*(s + 1))\nC = pid(2, 1)\nT = feedback(G*C, 1)\nplot diagram(T)",
      run: () => createRecord({}, { isDiagram: true, summary: "block diagram" }),
    }),
  ],
};
