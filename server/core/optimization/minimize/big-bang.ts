// Big bang–big crunch (Erol and Eksin, 2006): a population is sampled around a centre, contracts to a new one, and narrows.
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { Random } from "../../base/random";
import {
  checkFiniteBox,
  checkFiniteCost,
  clipToBox,
  sampleBox,
  findViolatedBound,
  Objective,
  selectBest,
  type Box,
  type Candidate,
  type CostFunction,
  type DecisionVector,
  type Minimum,
} from "./search";

export const CENTERS = {
  mass: "The mean of the population, weighted by the inverse costs. It can stall when the least cost is far from 0.",
  best: "The best point so far.",
};

export const SHRINK_SCHEDULES = {
  geometric: "The spread falls by the same factor in each iteration.",
  harmonic: "The spread in iteration k is `alpha`/k.",
};

export interface BigBangOptions {
  readonly seed?: number;
  readonly population?: number;
  readonly maxIterations?: number;
  /** The first spread, as a fraction of the box. */
  readonly alpha?: number;
  /** The last spread, when it shrinks geometrically. */
  readonly tol?: number;
  readonly center?: keyof typeof CENTERS;
  readonly shrink?: keyof typeof SHRINK_SCHEDULES;
  /** A cost that is good enough. */
  readonly target?: number;
  /** The first population. */
  readonly initial?: readonly DecisionVector[];
}

export interface BigBangMinimum extends Minimum {
  readonly center: DecisionVector;
}

/**
 * Minimizes `cost` in `box`.
 * @returns The best point; its `warning`, for a missed `target`, is not emitted.
 * @throws SsmError if `box` is infinite, `initial` is outside it, or no cost is finite.
 */
export function bigBang(cost: CostFunction, box: Box, options: BigBangOptions = {}): BigBangMinimum {
  const { seed = 0, maxIterations = 200, center: rule = "mass", target, initial } = options;
  checkFiniteBox(box, 'big bang needs a finite box; method="differential-evolution" with expand=true does not');
  if (maxIterations < 1)
    throw new SsmError("argument", `big bang needs max_iter to be 1 or more, not ${maxIterations}`, "max_iter");
  if (initial) checkInside(initial, box);
  const size = initial?.length ?? options.population ?? 50;
  checkAllocationLimit(size, box.lower.length);
  const [objective, random] = [new Objective(cost), new Random(seed)];
  const sampleUniformPopulation = (): DecisionVector[] => Array.from({ length: size }, () => sampleBox(box, random));
  const samplePopulationAround = (center: DecisionVector, spread: number): DecisionVector[] =>
    Array.from({ length: size }, (_, i) =>
      i === 0 && rule === "mass" ? center : sampleAround(center, spread, box, random),
    );

  let points = initial ?? sampleUniformPopulation();
  let best: Candidate = { point: points[0], cost: Infinity };
  let center = best.point;
  const costs: number[] = [];
  for (let k = 1; ; k++) {
    reportProgress("Searching", (k - 1) / maxIterations);
    const population = objective.evaluateAll(points);
    best = selectBest([best, ...population]);
    costs.push(best.cost);
    center = rule === "best" ? best.point : clipToBox(computeCenterOfMass(population) ?? center, box);
    if (k === maxIterations || (target !== undefined && best.cost <= target)) break;
    points =
      best.cost === Infinity
        ? sampleUniformPopulation()
        : samplePopulationAround(center, computeSpread(k, maxIterations, options));
  }
  checkFiniteCost(best);
  const warning = target !== undefined && best.cost > target ? describeMissedTarget(target, best) : undefined;
  return {
    ...best,
    iterations: costs.length,
    evaluations: objective.evaluations,
    converged: !warning,
    costs,
    center,
    warning,
  };
}

function describeMissedTarget(target: number, { cost }: Candidate): Minimum["warning"] {
  const outcome = `target=${formatNumber(target)} was not reached: the best cost is ${formatNumber(cost)}`;
  return { message: `${outcome}; raise max_iter or population` };
}

function checkInside(points: readonly DecisionVector[], box: Box): void {
  if (points[0]?.length !== box.lower.length) {
    const shape = `a row for each point and a column for each of the ${box.lower.length} variables`;
    throw new SsmError(
      "shape",
      `initial needs ${shape}, but it is ${points.length}×${points[0]?.length ?? 0}`,
      "initial",
    );
  }
  for (const [row, point] of points.entries()) {
    const k = findViolatedBound(point, box);
    if (k < 0) continue;
    const [value, low, high] = [point, box.lower, box.upper].map((x) => formatNumber(x[k]));
    throw new SsmError(
      "argument",
      `initial(${row + 1}, ${k + 1}) = ${value} is outside the box, ${low}..${high}`,
      "initial",
    );
  }
}

/** With tol = 0 the spread ends at the rounding level, since it cannot reach 0 by equal factors. */
function computeSpread(k: number, last: number, { shrink, alpha = 0.3, tol = 1e-6 }: BigBangOptions): number {
  if (shrink === "harmonic") return alpha / k;
  return alpha * ((tol || Number.EPSILON) / alpha) ** ((k - 1) / Math.max(1, last - 1));
}

function sampleAround(center: DecisionVector, spread: number, box: Box, random: Random): DecisionVector {
  return clipToBox(
    center.map((x, k) => x + spread * (box.upper[k] - box.lower[k]) * random.normal()),
    box,
  );
}

/** The weights are 1/(f − f₀), with f₀ = min(0, 2·min f) so that they are positive. None if every cost is Inf. */
function computeCenterOfMass(population: readonly Candidate[]): DecisionVector | undefined {
  const { point, cost: minCost } = selectBest(population);
  if (minCost === Infinity) return undefined;
  if (minCost === 0 || minCost === -Infinity) return point;
  const floor = Math.min(0, 2 * minCost);
  const weights = population.map(({ cost }) => (minCost - floor) / (cost - floor));
  const total = weights.reduce((sum, weight) => sum + weight);
  return point.map((_, k) => population.reduce((sum, member, i) => sum + weights[i] * member.point[k], 0) / total);
}
