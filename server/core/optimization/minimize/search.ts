// What all minimizers share: the box, the rules for a cost, and the result.
import { SsmError } from "../../base/errors";
import { emitWarning, runWithHooks, type SuggestedFix } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import type { Random } from "../../base/random";

export type DecisionVector = readonly number[];
export type CostFunction = (x: DecisionVector) => number;

/** Returns `undefined` where finite differences must be used instead. */
export type ExactGradient = (x: DecisionVector) => DecisionVector | undefined;

export interface Box {
  readonly lower: DecisionVector;
  readonly upper: DecisionVector;
}

export interface Candidate {
  readonly point: DecisionVector;
  readonly cost: number;
}

export interface Minimum extends Candidate {
  readonly iterations: number;
  readonly evaluations: number;
  readonly converged: boolean;
  /** The best cost after each iteration. */
  readonly costs: readonly number[];
  /** Set if it has not converged. A caller that runs several searches warns only of the one it keeps. */
  readonly warning?: { readonly message: string; readonly suggestedFixes?: readonly SuggestedFix[] };
}

export function warnIfNotConverged({ warning }: Minimum): void {
  if (warning) emitWarning("not-converged", warning.message, warning.suggestedFixes);
}

const SILENT_HOOKS = { warn(): void {}, progress(): void {} };

/** A cost as a search sees it: NaN and a `numeric` error are Inf, warnings are dropped, and calls are counted. */
export class Objective {
  evaluations = 0;

  constructor(private readonly cost: CostFunction) {}

  /** A whole batch at once, since silencing costs more than a cheap cost does. */
  evaluateAll(points: readonly DecisionVector[]): Candidate[] {
    return runWithHooks(SILENT_HOOKS, () => points.map((point) => ({ point, cost: this.computeCost(point) })));
  }

  evaluate(point: DecisionVector): Candidate {
    return this.evaluateAll([point])[0];
  }

  private computeCost(point: DecisionVector): number {
    this.evaluations++;
    try {
      const value = this.cost(point);
      return Number.isNaN(value) ? Infinity : value;
    } catch (error) {
      if (error instanceof SsmError && error.code === "numeric") return Infinity;
      throw error;
    }
  }
}

export const selectBest = <T extends Candidate>(candidates: readonly T[]): T =>
  candidates.reduce((a, b) => (b.cost < a.cost ? b : a));
export const selectWorst = <T extends Candidate>(candidates: readonly T[]): T =>
  candidates.reduce((a, b) => (b.cost > a.cost ? b : a));

/** For sorting. Two infinite costs are a tie. */
export const compareByCost = (a: Candidate, b: Candidate): number => a.cost - b.cost || 0;

export const clipToBox = (x: DecisionVector, { lower, upper }: Box): DecisionVector =>
  x.map((value, k) => Math.min(upper[k], Math.max(lower[k], value)));

export const sampleUniform = (low: number, high: number, random: Random): number =>
  low + random.uniform() * (high - low);

export const sampleBox = ({ lower, upper }: Box, random: Random): number[] =>
  lower.map((low, k) => sampleUniform(low, upper[k], random));

/** The first coordinate in which x is outside the box, or −1. */
export const findViolatedBound = (x: DecisionVector, { lower, upper }: Box): number =>
  x.findIndex((value, k) => !(lower[k] <= value && value <= upper[k]));

/** A single number stands for every coordinate. */
export function broadcastScalar(values: DecisionVector, size: number, name: string): DecisionVector {
  if (values.length === size) return values;
  if (values.length === 1) return new Array<number>(size).fill(values[0]);
  throw new SsmError("shape", `${name} has ${values.length} entries; it needs ${size}, or one for all`, name);
}

/**
 * Broadcasts `lower` and `upper` to `size` entries.
 * @throws SsmError if they are empty, have another size, or lower > upper.
 */
export function createBox(
  lower: DecisionVector,
  upper: DecisionVector,
  size = Math.max(lower.length, upper.length),
): Box {
  if (size === 0) throw new SsmError("shape", "lower and upper are empty, so there is nothing to search", "lower");
  const box = { lower: broadcastScalar(lower, size, "lower"), upper: broadcastScalar(upper, size, "upper") };
  const k = findViolatedBound(box.lower, box);
  if (k < 0) return box;
  const [low, high] = [box.lower[k], box.upper[k]].map((bound) => formatNumber(bound));
  throw new SsmError("argument", `lower(${k + 1}) = ${low} is above upper(${k + 1}) = ${high}`, "lower");
}

export function checkFiniteBox({ lower, upper }: Box, message: string): void {
  if (lower.every((low, k) => Number.isFinite(upper[k] - low))) return;
  throw new SsmError("argument", message, lower.every(Number.isFinite) ? "upper" : "lower");
}

export function checkFiniteCost({ cost }: Candidate): void {
  if (cost === Infinity) throw new SsmError("numeric", "no point with a finite cost was found; widen or move the box");
}
