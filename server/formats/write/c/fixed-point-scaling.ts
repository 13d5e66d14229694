// Worst-case (ℓ₁) gains of a program, from which its fixed-point scaling follows.
import { SsmError } from "../../../core/base/errors";
import { countOperations } from "../../../core/base/execution-context";
import { maxAbs } from "../../../core/dense/norms";
import { LEAF, SUM, type NodeId } from "../../../core/expression/graph";
import type { Program } from "./program";

/** An impulse response has ended when the state is below this fraction of its peak. */
const DECAY_TOLERANCE = 1e-10;
const MAX_OPERATION_COUNT = 3e8;
const MAX_SAMPLE_COUNT = 5e6;
/** Where a worst-case gain is infinite, that over this many samples takes its place. */
export const FINITE_SAMPLE_COUNT = 1000;
/** Twice the samples raise the worst case of a double integrator by 4. */
const MAX_POLYNOMIAL_GROWTH = 4.1;

const createUnboundedError = (): SsmError =>
  new SsmError(
    "numeric",
    "fixed point needs bounded signals, but a mode does not decay; limit the output, as in pid(…, limits=-1..1) or anti_windup(K, -1, 1)",
  );

/** The signal that enters the limits of a clipped node. */
export const getUnclippedNode = (graph: Program["graph"], node: NodeId): NodeId =>
  graph.getOperands(graph.getOperands(node)[0])[0];

/**
 * The nodes that clip a signal on both sides, with their largest magnitude.
 *
 * @throws SsmError if the program has an operation other than sums and such limits.
 */
export function findClippedNodes({ graph, nodes, results, updates }: Program): Map<NodeId, number> {
  const getLimit = (node: NodeId, name: string): number => {
    const limit = graph.getOperands(node)[1];
    return graph.functions[node]?.name === name && graph.isConstant(limit) ? Math.abs(graph.values[limit]) : NaN;
  };
  const clipped = new Map<NodeId, number>();
  for (const node of nodes) {
    const magnitude = graph.functions[node]
      ? Math.max(getLimit(node, "min"), getLimit(graph.getOperands(node)[0], "max"))
      : NaN;
    if (Number.isFinite(magnitude)) clipped.set(node, magnitude);
  }
  const usedNodes = [...results, ...updates.map(({ node }) => node)];
  for (const node of nodes) {
    if (graph.codes[node] === SUM) usedNodes.push(...graph.getOperands(node));
    if (clipped.has(node)) usedNodes.push(getUnclippedNode(graph, node));
  }
  const isSupported = (node: NodeId): boolean =>
    graph.isConstant(node)
      ? graph.values[node] === 0
      : graph.codes[node] === SUM || graph.codes[node] === LEAF || clipped.has(node);
  if (usedNodes.every(isSupported)) return clipped;
  throw new SsmError(
    "argument",
    "fixed point is for linear systems and limits on both sides, but this has other operations; use float",
  );
}

/** Calls `advance` until the state that it returns has decayed, or `sampleCount` times. Throws if neither happens. */
export function runUntilDecay(
  { graph }: Program,
  advance: (lag: number) => Float64Array,
  sampleCount = Infinity,
): void {
  const maxSampleCount = Math.min(MAX_SAMPLE_COUNT, MAX_OPERATION_COUNT / (graph.operands.length + 1));
  for (let k = 0, peak = 0; k < maxSampleCount && peak < Infinity; k++) {
    if (k === sampleCount) return;
    countOperations(graph.operands.length);
    const size = maxAbs(advance(k));
    peak = Math.max(peak, size);
    if (size <= DECAY_TOLERANCE * peak && peak < Infinity) return;
  }
  throw createUnboundedError();
}

/**
 * By node, the largest magnitude of each variable and sum while every input is within ±`inputRange`. A clipped signal
 * counts as one more input, so an integrator is bounded if it has anti-windup.
 *
 * @throws SsmError if a signal is unbounded.
 */
export function computeSignalRanges(
  program: Program,
  clipped: ReadonlyMap<NodeId, number>,
  inputRange: number,
  sampleCount?: number,
): Float64Array {
  const { graph, states, updates } = program;
  const { codes, starts, operands, weights } = graph;
  const ranges = new Float64Array(codes.length);
  const nodes = program.nodes.filter((node) => node >= states);
  const inputs = nodes.filter((node) => node < graph.variableCount).map((node) => [node, inputRange]);
  for (const [source, amplitude] of [...inputs, ...clipped]) {
    const [values, next] = [new Float64Array(codes.length), new Float64Array(states)];
    const advance = (lag: number): Float64Array => {
      for (const node of nodes) {
        let total = lag === 0 && node === source ? amplitude : 0;
        if (codes[node] === SUM)
          for (let k = starts[node]; k < starts[node + 1]; k++) total += weights[k] * values[operands[k]];
        values[node] = total;
        ranges[node] += Math.abs(total);
      }
      for (let k = 0; k < states; k++) {
        next[k] = values[updates[k].node] + (updates[k].isIncrement ? values[k] : 0);
        ranges[k] += Math.abs(next[k]);
      }
      values.set(next);
      return next;
    };
    runUntilDecay(program, advance, sampleCount);
  }
  return ranges;
}

/**
 * For each output of a linear program with integrators, a limit that no input within ±`inputRange` reaches in
 * FINITE_SAMPLE_COUNT samples. It nearly fills the integer range.
 *
 * @throws SsmError if an output grows faster than that of a double integrator.
 */
export function chooseOutputLimits(program: Program, inputRange: number): number[] {
  const [half, full] = [FINITE_SAMPLE_COUNT / 2, FINITE_SAMPLE_COUNT].map((sampleCount) =>
    computeSignalRanges(program, new Map(), inputRange, sampleCount),
  );
  if (program.results.some((node) => full[node] > MAX_POLYNOMIAL_GROWTH * half[node])) throw createUnboundedError();
  const unit = (inputRange * 63) / 64;
  return program.results.map((node) => unit * 2 ** Math.ceil(Math.log2(full[node] / unit || 1)));
}
