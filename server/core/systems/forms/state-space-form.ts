import { tryCompute } from "../../base/errors";
import { blockDiagonal, fromBlocks, hstack, selectColumns, selectRows, vstack } from "../../dense/blocks";
import { isZeroMatrix, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import {
  closeDelays,
  openDelays,
  transposeStateSpace,
  withDelaysAsStates,
  withDelaysInside,
  type DelayDecomposition,
  type Derivation,
} from "../delay-channels";
import { hasDelayedLoop, isProper } from "../realize";
import { isSiso } from "../signals";
import { StateSpace } from "../state-space";
import { toStateSpace } from "../to-state-space";
import { applyWiring, createSelectionMatrix, exchangeChannels, range, stackSystems, type Wiring } from "../wiring";
import type { Form } from "./common-form";
import { createNoncausalError } from "./entry-form";

export const STATE_SPACE_FORM = {
  rank: 2,
  from: toStateSpace,
  gain: (K, like) => StateSpace.gain(K, like.dt),
  relabel: (system, dt, names) => new StateSpace({ ...system, dt, names: { states: system.names.states, ...names } }),
  transpose: transposeStateSpace,
  interconnect,
  product,
  inverse,
} as const satisfies Form<StateSpace>;

function interconnect(parts: readonly StateSpace[], wiring: Wiring): StateSpace {
  const operation = wiring.loop && !isZeroMatrix(wiring.loop) ? "loop" : "parallel";
  return connectParts(parts, wiring, { operation, operands: parts, wiring });
}

function connectParts(parts: readonly StateSpace[], wiring: Wiring, derivation: Derivation): StateSpace {
  const all = stackOpened(parts.map(openDelays));
  const { input, output, through = new Matrix(output.rows, input.cols) } = wiring;
  const loop = wiring.loop ?? new Matrix(input.rows, output.cols);
  const before = hoistDelays(all.input, input, loop, through);
  const after = hoistDelays(all.output, transpose(output), transpose(loop), transpose(through));
  const { core, times } = withDelaysInside({ ...all, input: before.inside, output: after.inside });
  const [none, same] = [new Matrix(times.length, times.length), Matrix.identity(times.length)];
  const wired = applyWiring(core, {
    loop: blockDiagonal(loop, none),
    input: blockDiagonal(input, same),
    output: blockDiagonal(output, same),
    through: blockDiagonal(through, none),
  });
  const opened = { core: wired, times, input: before.outside, output: after.outside, derivation };
  return closeDelays(removeUnusedChannels(opened), {});
}

/** All the parts' own signals come before all their delay channels. */
function stackOpened(parts: readonly DelayDecomposition[]): DelayDecomposition {
  const core = stackSystems(
    parts.map((part) => part.core),
    parts[0].core.dt,
  );
  const reordering = (side: "input" | "output"): Matrix => {
    const isOwn = parts.flatMap((part) => [...part[side].map(() => true), ...part.times.map(() => false)]);
    const order = range(0, isOwn.length).sort((a, b) => Number(isOwn[b]) - Number(isOwn[a]));
    return createSelectionMatrix(order, order.length);
  };
  const times = parts.flatMap((part) => part.times);
  return {
    core:
      times.length === 0
        ? core
        : applyWiring(core, { input: transpose(reordering("input")), output: reordering("output") }),
    times,
    input: parts.flatMap((part) => part.input),
    output: parts.flatMap((part) => part.output),
  };
}

/** The delay that all paths from a new input share stays an input delay. By transposing, the same for outputs. */
function hoistDelays(
  delays: readonly number[],
  input: Matrix,
  loop: Matrix,
  through: Matrix,
): { outside: number[]; inside: number[] } {
  const nonzero = (values: ArrayLike<number>): number[] => range(0, values.length).filter((k) => values[k] !== 0);
  const sources = input.toRows().map(nonzero);
  const inLoop = loop.toRows().map((row) => nonzero(row).length > 0);
  const movable = delays.map((delay, j) => (sources[j].length === 1 && !inLoop[j] ? delay : 0));
  const outside = range(0, input.cols).map((column) => {
    const targets = nonzero(input.getColumnView(column));
    const bypassed = nonzero(through.getColumnView(column)).length > 0;
    return bypassed || targets.length === 0 ? 0 : Math.min(...targets.map((j) => movable[j]));
  });
  const inside = delays.map((delay, j) => {
    if (sources[j].length === 0 && !inLoop[j]) return 0;
    const rest = movable[j] > 0 ? delay - outside[sources[j][0]] : delay;
    return rest < 1e-12 * delay ? 0 : rest;
  });
  return { outside, inside };
}

/** Without the channels that nothing feeds or nothing reads. */
function removeUnusedChannels(opened: DelayDecomposition): DelayDecomposition {
  const { core, times } = opened;
  const [m, p] = [opened.input.length, opened.output.length];
  const isUsed = (M: Matrix): boolean => M.data.some((entry) => entry !== 0);
  const usedChannels = range(0, times.length).filter(
    (k) =>
      [core.B, core.D].some((M) => isUsed(selectColumns(M, [m + k]))) &&
      [core.C, core.D].some((M) => isUsed(selectRows(M, [p + k]))),
  );
  if (usedChannels.length === times.length) return opened;
  const keeping = (own: number): Matrix =>
    createSelectionMatrix([...range(0, own), ...usedChannels.map((k) => own + k)], own + times.length);
  const smaller = applyWiring(core, { input: transpose(keeping(m)), output: keeping(p) });
  return removeUnusedChannels({ ...opened, core: smaller, times: usedChannels.map((k) => times[k]) });
}

/**
 * Single channels commute. In a first-order hold, (1 + s)·((1 − exp(−s))/s)², only one order of the factors avoids
 * differentiating a delayed signal, which would make the core improper.
 */
function product(G: StateSpace, H: StateSpace): StateSpace {
  const result = connectInSeries(G, H);
  const mayCommute = result.dt === 0 && result.delays.internal && result.A.kind === "matrix" && [G, H].every(isSiso);
  if (!mayCommute || tryCompute(() => isProper(result)) !== false) return result;
  const commuted = connectInSeries(H, G);
  return tryCompute(() => isProper(commuted)) === true ? commuted : result;
}

/**
 * A delay common to all signals between the two commutes with either, and so moves to the outside. It does not move
 * across a delayed loop: in L/(1 + L), `minreal` needs both copies of L to have their delay in the same position.
 */
function connectInSeries(G: StateSpace, H: StateSpace): StateSpace {
  const getMovableDelay = (delays: readonly number[], owner: StateSpace, other: StateSpace): number => {
    const common = delays.length ? Math.min(...delays) : 0;
    return common > 0 && owner.dt === 0 && owner.states > 0 && hasDelayedLoop(other) ? 0 : common;
  };
  const [late, early] = [getMovableDelay(G.delays.input, G, H), getMovableDelay(H.delays.output, H, G)];
  const shifted = (system: StateSpace, before: number, after: number): StateSpace => {
    const { input, output, internal } = system.delays;
    const delays = { input: input.map((d) => d + before), output: output.map((d) => d + after), internal };
    return before === 0 && after === 0 ? system : new StateSpace({ ...system, delays });
  };
  const parts = [shifted(G, -late, early), shifted(H, late, -early)];
  return connectParts(parts, createSeriesWiring(G, H), { operation: "series", operands: [G, H] });
}

/** For the parts [G, H], with H feeding G. */
function createSeriesWiring(G: { inputs: number; outputs: number }, H: { inputs: number }): Wiring {
  const [p, k, m] = [G.outputs, G.inputs, H.inputs];
  return {
    loop: fromBlocks([
      [new Matrix(k, p), Matrix.identity(k)],
      [new Matrix(m, p), new Matrix(m, k)],
    ]),
    input: vstack(new Matrix(k, m), Matrix.identity(m)),
    output: hstack(Matrix.identity(p), new Matrix(p, k)),
  };
}

function inverse(system: StateSpace): StateSpace {
  const opened = openDelays(system.dt > 0 ? withDelaysAsStates(system) : system);
  const lead = Math.max(0, ...opened.input, ...opened.output);
  if (lead > 0) throw createNoncausalError(lead);
  const core = exchangeChannels(opened.core, system.inputs);
  return closeDelays({ ...opened, core, derivation: { operation: "loop", operands: [system] } }, {});
}
