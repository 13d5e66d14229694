// A state-space system as a delay-free core with delays around it.
import { memoize } from "../base/memo";
import {
  blockDiagonal,
  fromBlocks,
  getBlock,
  getColumnRange,
  getRowRange,
  hstack,
  selectColumns,
  selectRows,
  vstack,
} from "../dense/blocks";
import { isZeroMatrix, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { sparseTranspose } from "../sparse/blocks";
import { hasDelay } from "./linear-system";
import type { SignalNames } from "./signals";
import { StateSpace, type InternalDelays, type StateMatrix } from "./state-space";
import { applyWiring, createSelectionMatrix, range, stackSystems, type Wiring } from "./wiring";

export interface DelayDecomposition {
  /** No delays. Its inputs are [u; w] and its outputs [y; z], where wₖ(t) = zₖ(t − times[k]). */
  readonly core: StateSpace;
  readonly times: readonly number[];
  /** The delays before u and after y. */
  readonly input: readonly number[];
  readonly output: readonly number[];
  readonly derivation?: Derivation;
}

/**
 * The operation that built a system with internal delays. Its matrices alone cannot distinguish a pole that a delay
 * removes, as in (1 − exp(−s))/s, from a hidden mode.
 */
export interface Derivation {
  readonly operation: "series" | "parallel" | "loop" | "minreal";
  readonly operands: readonly StateSpace[];
  /** Of a "loop" that was wired as a diagram, and so may contain sums. */
  readonly wiring?: Wiring;
}

/** Keyed by the internal delays, so that it survives a change of names or outer delays, and is never serialized. */
const derivations = new WeakMap<InternalDelays, Derivation>();

/** Splits `system` into a delay-free core and its input, output and internal delays. The result is memoized. */
export const openDelays = memoize((system: StateSpace): DelayDecomposition => {
  const { A, B, C, D, E, dt, names } = system;
  const { input, output, internal } = system.delays;
  if (!internal) {
    return { core: hasDelay(system) ? new StateSpace({ ...system, delays: {} }) : system, times: [], input, output };
  }
  const { times, Bw, Cz, Dyw, Dzu, Dzw } = internal;
  const feedthrough = fromBlocks([
    [D, Dyw],
    [Dzu, Dzw],
  ]);
  const parts = { A, B: hstack(B, Bw), C: vstack(C, Cz), D: feedthrough, E, dt, names: { states: names.states } };
  return { core: new StateSpace(parts), times, input, output, derivation: derivations.get(internal) };
});

/** The inverse of `openDelays`. */
export function closeDelays(
  { core, times, input, output, derivation }: DelayDecomposition,
  names: SignalNames,
): StateSpace {
  const { A, B, C, D, E, dt } = core;
  const [m, p] = [input.length, output.length];
  const internal = {
    times,
    Bw: getColumnRange(B, m),
    Cz: getRowRange(C, p),
    Dyw: getBlock(D, 0, p, m, D.cols),
    Dzu: getBlock(D, p, D.rows, 0, m),
    Dzw: getBlock(D, p, D.rows, m, D.cols),
  };
  if (derivation) derivations.set(internal, derivation);
  return new StateSpace({
    A,
    B: getColumnRange(B, 0, m),
    C: getRowRange(C, 0, p),
    D: getBlock(D, 0, p, 0, m),
    E,
    dt,
    names: { ...names, states: core.names.states },
    delays: { input, output, internal },
  });
}

export function transposeStateSpace(system: StateSpace): StateSpace {
  const { core, times, input, output, derivation } = openDelays(system);
  const flip = (M: StateMatrix): StateMatrix => (M.kind === "sparse" ? sparseTranspose(M) : transpose(M));
  const { A, B, C, D, E, dt } = core;
  const dual = new StateSpace({ A: flip(A), B: transpose(C), C: transpose(B), D: transpose(D), E: E && flip(E), dt });
  return closeDelays({ core: dual, times, input: output, output: input, derivation }, {});
}

/** The same system with a channel of its own for each input and output delay. */
export function withDelaysInside(opened: DelayDecomposition): DelayDecomposition {
  const { core, times, input, output } = opened;
  const delayed = (delays: readonly number[]): number[] => range(0, delays.length).filter((k) => delays[k] > 0);
  const [ins, outs] = [delayed(input), delayed(output)];
  const added = ins.length + outs.length;
  if (added === 0) return opened;
  const width = core.inputs + added;
  const returned = (list: number[], k: number, offset: number): number =>
    list.includes(k) ? core.inputs + offset + list.indexOf(k) : -1;
  const fedBy = range(0, core.inputs).map((j) => (ins.includes(j) ? returned(ins, j, 0) : j));
  const direct = range(0, core.outputs).map((i) => (outs.includes(i) ? -1 : i));
  const viaDelay = range(0, core.outputs).map((i) => returned(outs, i, ins.length));
  return {
    core: applyWiring(core, {
      input: createSelectionMatrix(fedBy, width),
      output: createSelectionMatrix([...direct, ...ins.map(() => -1), ...outs], core.outputs),
      through: createSelectionMatrix([...viaDelay, ...ins, ...outs.map(() => -1)], width),
    }),
    times: [...times, ...ins.map((j) => input[j]), ...outs.map((i) => output[i])],
    input: input.map(() => 0),
    output: output.map(() => 0),
  };
}

/** Substitutes a SISO system for every delay. Their states follow the system's own. */
export function replaceDelays(system: StateSpace, surrogate: (delay: number) => StateSpace): StateSpace {
  if (!hasDelay(system)) return system;
  const { core, times } = withDelaysInside(openDelays(system));
  const { inputs: m, outputs: p } = system;
  const all = stackSystems([core, ...times.map(surrogate)], system.dt);
  const exchange = createSelectionMatrix(
    [...range(times.length, 2 * times.length), ...range(0, times.length)],
    2 * times.length,
  );
  const closed = applyWiring(all, {
    loop: blockDiagonal(new Matrix(m, p), exchange),
    input: transpose(createSelectionMatrix(range(0, m), all.inputs)),
    output: createSelectionMatrix(range(0, p), all.outputs),
  });
  return new StateSpace({ ...closed, names: { ...system.names, states: closed.names.states } });
}

/** A discrete system with its delays as states. */
export function withDelaysAsStates(system: StateSpace): StateSpace {
  return replaceDelays(system, (samples) => {
    const A = Matrix.build(samples, samples, (i, j) => (j === i + 1 ? 1 : 0));
    const B = transpose(createSelectionMatrix([samples - 1], samples));
    return new StateSpace({ A, B, C: createSelectionMatrix([0], samples), dt: system.dt });
  });
}

// Internal delays that lie in no loop, rewritten as input and output delays of further channels.

/** The original is a sum of this system's channels: its input j is `inputs[j]`, and its output i adds to `outputs[i]`. */
export interface UnfoldedSystem {
  readonly system: StateSpace;
  readonly inputs: readonly number[];
  readonly outputs: readonly number[];
}

/** Delays between two sets of states, as in a loop, stay internal. */
export function unfoldDelays(original: StateSpace): UnfoldedSystem {
  const [inputs, outputs] = [range(0, original.inputs), range(0, original.outputs)];
  if (!original.delays.internal) return { system: original, inputs, outputs };
  const before = unfoldInputs(original, inputs);
  const after = unfoldInputs(transposeStateSpace(before.system), outputs);
  return { system: transposeStateSpace(after.system), inputs: before.sources, outputs: after.sources };
}

/** A channel that is fed by inputs alone gives way to a later copy of each of them. */
function unfoldInputs(
  system: StateSpace,
  sources: readonly number[],
): { system: StateSpace; sources: readonly number[] } {
  const { internal } = system.delays;
  const fedByInputs = (_: number, k: number): boolean =>
    internal !== undefined && [internal.Cz, internal.Dzw].every((M) => isZeroMatrix(selectRows(M, [k])));
  const channel = internal?.times.findIndex(fedByInputs) ?? -1;
  if (!internal || channel < 0) return { system, sources };
  const { core, times, input, output } = openDelays(system);
  const [m, p] = [input.length, output.length];
  const feeding = range(0, m).filter((j) => internal.Dzu.get(channel, j) !== 0);
  const others = range(0, times.length).filter((k) => k !== channel);
  const identity = Matrix.identity(core.inputs);
  const copies = Matrix.build(core.inputs, feeding.length, (i, j) =>
    i === m + channel ? internal.Dzu.get(channel, feeding[j]) : 0,
  );
  const remaining = transpose(
    createSelectionMatrix(
      others.map((k) => m + k),
      core.inputs,
    ),
  );
  const rewired = applyWiring(core, {
    input: hstack(selectColumns(identity, range(0, m)), copies, remaining),
    output: createSelectionMatrix([...range(0, p), ...others.map((k) => p + k)], core.outputs),
  });
  const delays = {
    times: others.map((k) => times[k]),
    input: [...input, ...feeding.map((j) => input[j] + times[channel])],
    output,
  };
  return unfoldInputs(closeDelays({ core: rewired, ...delays }, {}), [...sources, ...feeding.map((j) => sources[j])]);
}
