// A bound on the difference between a fixed-point program and its model, from worst-case (ℓ₁) gains.
//
// The error e of a signal becomes δ·e in a limit, with an unknown δ from 0 to 1. That is e/2 plus a disturbance of at
// most |e|/2, so the small-gain theorem applies to the program with a gain of ½ in place of each limit.
import { SsmError, tryCompute } from "../../../core/base/errors";
import { formatNumber } from "../../../core/base/format";
import { SUM, type NodeId } from "../../../core/expression/graph";
import { FINITE_SAMPLE_COUNT, getUnclippedNode, runUntilDecay } from "./fixed-point-scaling";
import type { Program } from "./program";

/** The loop gain of an integrator with anti-windup is 1, apart from rounding. */
const LOOP_GAIN_TOLERANCE = 1e-7;

export interface RoundingErrors {
  /** The largest error that each node adds in one sample. */
  getNodeError(node: NodeId): number;
  readonly outputErrors: readonly number[];
  readonly clippedNodes: ReadonlySet<NodeId>;
}

interface ErrorResponse {
  /** The largest effect of all rounding errors. */
  readonly roundingError: number;
  /** Σ jᵖ·|h(j)|/2 for p = 0, 1 and 2, over the impulse responses h from all limits. */
  readonly moments: readonly number[];
}

/** By the adjoint recursion, with the gain `slope` in place of each limit. */
function computeErrorResponse(
  program: Program,
  { getNodeError, clippedNodes }: RoundingErrors,
  target: NodeId,
  slope: number,
  sampleCount?: number,
): ErrorResponse {
  const { graph, states, updates } = program;
  const { codes, starts, operands, weights } = graph;
  const [gains, adjoints] = [new Float64Array(codes.length), new Float64Array(codes.length)];
  const [nodes, stateAdjoints, moments] = [program.nodes.toReversed(), new Float64Array(states), [0, 0, 0]];
  const sources = new Map([...clippedNodes].map((node) => [node, getUnclippedNode(graph, node)]));
  const advance = (lag: number): Float64Array => {
    adjoints.fill(0);
    if (lag === 0) adjoints[target] = 1;
    updates.forEach(({ node, isIncrement }, k) => {
      adjoints[node] += stateAdjoints[k];
      if (isIncrement) adjoints[k] += stateAdjoints[k];
    });
    for (const node of nodes) {
      gains[node] += Math.abs(adjoints[node]);
      if (codes[node] === SUM) {
        for (let k = starts[node]; k < starts[node + 1]; k++) adjoints[operands[k]] += weights[k] * adjoints[node];
      } else if (sources.has(node)) {
        adjoints[sources.get(node) as NodeId] += slope * adjoints[node];
        for (let power = 0; power <= 2; power++) moments[power] += (lag ** power * Math.abs(adjoints[node])) / 2;
      }
    }
    stateAdjoints.set(adjoints.subarray(0, states));
    return stateAdjoints;
  };
  runUntilDecay(program, advance, sampleCount);
  return { roundingError: gains.reduce((sum, gain, node) => sum + gain * getNodeError(node), 0), moments };
}

/**
 * The error before every limit is at most `offset` + `rate`·k at sample k. `undefined` if a loop gain exceeds 1.
 *
 * With p(j) = |h(j)|/2 and the rounding error B, the error obeys E(k) ≤ B + Σ p(j)·E(k − j). By induction
 * E(k) ≤ rate·(J + k) for any J, if B ≤ rate·(Σ p(j)·min(j, J) + (1 − Σ p(j))·J); and min(j, J) ≥ j − j²/(4J).
 */
function boundLimitErrors(responses: readonly ErrorResponse[]): { offset: number; rate: number } | undefined {
  const getMaximum = (select: (response: ErrorResponse) => number): number => Math.max(0, ...responses.map(select));
  const loopGain = getMaximum(({ moments }) => moments[0]);
  if (loopGain > 1 + LOOP_GAIN_TOLERANCE) return undefined;
  if (loopGain < 1 - LOOP_GAIN_TOLERANCE)
    return { offset: getMaximum(({ roundingError, moments }) => roundingError / (1 - moments[0])), rate: 0 };
  const lag = getMaximum(({ moments }) => moments[2] / moments[1] || 1);
  const rate = getMaximum(
    ({ roundingError, moments }) =>
      roundingError / (moments[1] - moments[2] / (4 * lag) + Math.max(0, 1 - moments[0]) * lag),
  );
  return rate < Infinity ? { offset: rate * lag, rate } : undefined;
}

/** Rounded upward to two digits. */
function formatBound(bound: number): string {
  const unit = 10 ** (Math.floor(Math.log10(bound || 1)) - 1);
  return formatNumber(Math.ceil(bound / unit) * unit, 2);
}

/** One sentence with the bound of each output, which holds for every input within ±`inputRange`. */
export function describeErrorBound(program: Program, errors: RoundingErrors, inputRange: number): string {
  const { graph, results } = program;
  const respond = (slope: number, sampleCount?: number): ErrorResponse[] =>
    results.map((node) => computeErrorResponse(program, errors, node, slope, sampleCount));
  const start = `For any input within ${formatNumber(inputRange)}, the absolute error`;
  const limitErrors = tryCompute(() =>
    boundLimitErrors(
      [...errors.clippedNodes].map((node) => computeErrorResponse(program, errors, getUnclippedNode(graph, node), 0.5)),
    ),
  );
  if (!limitErrors || limitErrors instanceof SsmError) {
    const bounds = respond(1, FINITE_SAMPLE_COUNT).map(
      ({ roundingError }, i) => roundingError + errors.outputErrors[i],
    );
    return `${start} in the first ${FINITE_SAMPLE_COUNT} samples, until a limit is reached, is at most ${bounds.map(formatBound).join(", ")}.`;
  }
  const { offset, rate } = limitErrors;
  const bounds = respond(0.5).map(({ roundingError, moments: [gain] }, i) => {
    const constant = formatBound(errors.outputErrors[i] + roundingError + gain * offset);
    return gain * rate > 0 ? `${constant} + ${formatBound(gain * rate)}*k` : constant;
  });
  return `${start}${rate > 0 ? " at sample k" : ""} is at most ${bounds.join(", ")}.`;
}
