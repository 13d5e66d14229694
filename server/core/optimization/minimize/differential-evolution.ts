// Differential evolution (Storn and Price, 1997), a variant guided by the best and the worst member, and a hybrid with
// BFGS.
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { Random } from "../../base/random";
import { bfgs, type BfgsOptions, type LocalMinimum } from "./bfgs";
import { nelderMead } from "./nelder-mead";
import {
  broadcastScalar,
  checkFiniteBox,
  checkFiniteCost,
  clipToBox,
  compareByCost,
  sampleUniform,
  sampleBox,
  findViolatedBound,
  Objective,
  selectBest,
  selectWorst,
  type Box,
  type Candidate,
  type CostFunction,
  type DecisionVector,
  type Minimum,
} from "./search";

/**
 * A limit doubles once the best point is past half of it, or jumps beyond a point that is far outside it (Namratha and
 * Hema Latha, 2014).
 */
function expandBox(box: Box, best: DecisionVector, growth: number, hardBounds: Box): Box {
  const expandLimit = (limit: number, x: number, hardBound: number): number => {
    if (!(limit > 0 && x > limit / 2)) return limit;
    return Math.min(hardBound, Number.MAX_VALUE / 4, x > 2 * limit ? growth * x : 2 * limit);
  };
  return {
    lower: box.lower.map((limit, k) => -expandLimit(-limit, -best[k], -hardBounds.lower[k])),
    upper: box.upper.map((limit, k) => expandLimit(limit, best[k], hardBounds.upper[k])),
  };
}

/** Points of the larger box, each with one coordinate in a strip that was added; none if nothing was. */
function sampleAddedRegion(before: Box, after: Box, size: number, random: Random): DecisionVector[] {
  const strips = before.lower
    .flatMap((_, axis) => [
      { axis, low: after.lower[axis], high: before.lower[axis] },
      { axis, low: before.upper[axis], high: after.upper[axis] },
    ])
    .filter(({ low, high }) => low < high);
  return Array.from({ length: strips.length > 0 ? size : 0 }, () => {
    const { axis, low, high } = strips[random.integerBelow(strips.length)];
    return sampleBox(after, random).with(axis, sampleUniform(low, high, random));
  });
}

// Differential evolution (Storn and Price, 1997), and a scheme that is steered by the best and the worst member.

export interface EvolutionOptions {
  readonly scheme?: "classic" | "enhanced";
  readonly seed?: number;
  readonly maxIterations?: number;
  /** With 0, exactly `maxIterations` generations run. */
  readonly tol?: number;
  readonly population?: number;
  /** A guess, which replaces one random member. */
  readonly start?: DecisionVector;
  readonly crossover?: number;
  /** The range of the classic scheme's factor F. */
  readonly mutation?: readonly [number, number];
  /** Generations without improvement after which the enhanced scheme redraws a member. */
  readonly stagnation?: number;
  /** Generations without improvement of the best cost after which the search ends. */
  readonly maxStalledGenerations?: number;
  readonly polish?: boolean;
  /** The box is only a first guess. It may grow every `period` generations, up to the hard limits. */
  readonly expand?: boolean;
  readonly period?: number;
  readonly growth?: number;
  readonly hardLower?: DecisionVector;
  readonly hardUpper?: DecisionVector;
}

export interface EvolutionMinimum extends Minimum {
  /** As it was at the end. */
  readonly box: Box;
}

interface Member extends Candidate {
  /** Generations since it last improved. */
  readonly stagnantGenerations: number;
}

/**
 * Minimizes `cost` in `box`, reproducibly for a given seed.
 * @returns The best point; its `warning` is not emitted.
 * @throws SsmError if `box` is infinite, `population` is below 4, or no cost is finite.
 */
export function differentialEvolution(cost: CostFunction, box: Box, options: EvolutionOptions = {}): EvolutionMinimum {
  const { maxIterations = 300, tol = 1e-6, maxStalledGenerations = 60, polish = true, period = 10 } = options;
  checkFiniteBox(box, "differential evolution needs a finite box; give a first guess and expand=true");
  const objective = new Objective(cost);
  const population = new Population(objective, box, options);
  const history = [population.best.cost];
  let converged = false;
  for (let generation = 1; generation <= maxIterations && !converged; generation++) {
    reportProgress("Searching", (generation - 1) / maxIterations);
    population.evolve();
    if (options.scheme === "enhanced") population.resampleStagnant();
    if (options.expand && generation % period === 0) population.growBox();
    const lowest = population.best.cost;
    history.push(lowest);
    const stalled =
      generation >= maxStalledGenerations &&
      history[generation - maxStalledGenerations] - lowest <= tol * Math.abs(lowest);
    converged = tol > 0 && lowest < Infinity && (lowest === -Infinity || stalled || population.isWithin(tol));
  }
  checkFiniteCost(population.best);
  const best = polish
    ? nelderMead(objective, population.best, population.widths, population.hardBounds)
    : population.best;
  return {
    point: best.point,
    cost: best.cost,
    iterations: history.length - 1,
    evaluations: objective.evaluations,
    converged,
    costs: history.slice(1),
    box: population.box,
    warning: converged || tol === 0 ? undefined : describeNonConvergence(best, maxIterations),
  };
}

function describeNonConvergence({ cost }: Candidate, generations: number): Minimum["warning"] {
  const suggestedLimit = Math.max(300, 4 * generations);
  return {
    message: `the search has not converged after ${formatCount(generations, "generation")}; the best cost is ${formatNumber(cost)}; raise max_iter`,
    suggestedFixes: [{ title: `Allow ${suggestedLimit} generations`, options: { max_iter: String(suggestedLimit) } }],
  };
}

/** Where the cost may be asked for. A coordinate with equal limits stays fixed even when the box may grow. */
function getHardBounds(box: Box, { expand, hardLower = [-Infinity], hardUpper = [Infinity] }: EvolutionOptions): Box {
  if (!expand) return box;
  const getHardBound = (limits: DecisionVector, name: string): DecisionVector =>
    broadcastScalar(limits, box.lower.length, name).map((limit, k) =>
      box.lower[k] < box.upper[k] ? limit : box.lower[k],
    );
  const hardBounds = { lower: getHardBound(hardLower, "hard_lower"), upper: getHardBound(hardUpper, "hard_upper") };
  for (const side of ["lower", "upper"] as const) {
    const k = findViolatedBound(box[side], hardBounds);
    if (k < 0) continue;
    const guess = `${side}(${k + 1}) = ${formatNumber(box[side][k])}`;
    throw new SsmError("argument", `${guess} is beyond the hard limits; the first guess must lie within them`, side);
  }
  return hardBounds;
}

class Population {
  readonly hardBounds: Box;
  private readonly random: Random;
  private members: Member[];

  constructor(
    private readonly objective: Objective,
    public box: Box,
    private readonly options: EvolutionOptions,
  ) {
    const { seed = 0, population: size = Math.max(20, 10 * box.lower.length) } = options;
    if (size < 4) {
      throw new SsmError(
        "argument",
        `differential evolution needs a population of 4 or more, not ${size}`,
        "population",
      );
    }
    checkAllocationLimit(size, box.lower.length);
    this.hardBounds = getHardBounds(box, options);
    this.random = new Random(seed);
    const points = Array.from({ length: size }, (): DecisionVector => sampleBox(box, this.random));
    this.members = this.createMembers(options.start ? points.with(0, clipToBox(options.start, box)) : points);
  }

  get best(): Member {
    return selectBest(this.members);
  }

  get widths(): DecisionVector {
    return this.box.lower.map((low, k) => this.box.upper[k] - low);
  }

  /** Each member meets one trial, made from the population as it stood. */
  evolve(): void {
    const createDonor =
      this.options.scheme === "enhanced" ? this.createEnhancedMutation() : this.createClassicMutation();
    const trials = this.objective.evaluateAll(
      this.members.map(({ point }, i) => this.crossOver(point, createDonor(i))),
    );
    this.members = this.members.map((member, i) => {
      const { point, cost } = trials[i].cost <= member.cost ? trials[i] : member;
      return { point, cost, stagnantGenerations: cost < member.cost ? 0 : member.stagnantGenerations + 1 };
    });
  }

  resampleStagnant(): void {
    const [{ stagnation = 15 }, best] = [this.options, this.best];
    this.members = this.members.map((member) =>
      member === best || member.stagnantGenerations < stagnation
        ? member
        : this.createMembers([sampleBox(this.box, this.random)])[0],
    );
  }

  growBox(): void {
    const [before, size] = [this.box, this.members.length];
    this.box = expandBox(before, this.best.point, this.options.growth ?? 1.2, this.hardBounds);
    const added = this.createMembers(sampleAddedRegion(before, this.box, size, this.random));
    if (added.length > 0) this.members = [...this.members, ...added].sort(compareByCost).slice(0, size);
  }

  /** Whether its extent is at most this fraction of the box in every coordinate. */
  isWithin(fraction: number): boolean {
    return this.widths.every((width, k) => {
      let [low, high] = [Infinity, -Infinity];
      for (const { point } of this.members) {
        low = Math.min(low, point[k]);
        high = Math.max(high, point[k]);
      }
      return high - low <= fraction * width;
    });
  }

  private createMembers(points: readonly DecisionVector[]): Member[] {
    return this.objective.evaluateAll(points).map(({ point, cost }) => ({ point, cost, stagnantGenerations: 0 }));
  }

  /** v = a + F·(b − c) */
  private createClassicMutation(): (member: number) => DecisionVector {
    const [lowest, highest] = this.options.mutation ?? [0.5, 1];
    return (i) => {
      const [a, b, c] = this.sampleOtherMembers(i, 3);
      const F = sampleUniform(lowest, highest, this.random);
      return a.map((x, k) => x + F * (b[k] - c[k]));
    };
  }

  /** v = best + F₁·(a − b) − F₂·(x − worst) */
  private createEnhancedMutation(): (member: number) => DecisionVector {
    const [best, worst] = [this.best.point, selectWorst(this.members).point];
    return (i) => {
      const [a, b] = this.sampleOtherMembers(i, 2);
      const [F1, F2] = [sampleUniform(-1, 1, this.random), sampleUniform(0, 0.5, this.random)];
      return this.members[i].point.map((x, k) => best[k] + F1 * (a[k] - b[k]) - F2 * (x - worst[k]));
    };
  }

  private sampleOtherMembers(member: number, size: number): DecisionVector[] {
    const taken = [member];
    while (taken.length <= size) {
      const other = this.random.integerBelow(this.members.length);
      if (!taken.includes(other)) taken.push(other);
    }
    return taken.slice(1).map((k) => this.members[k].point);
  }

  /** A coordinate that would cross a bound goes half way to it, which keeps the population from piling up there. */
  private crossOver(x: DecisionVector, donor: DecisionVector): DecisionVector {
    const [{ lower, upper }, { crossover = 0.9 }] = [this.hardBounds, this.options];
    const forced = this.random.integerBelow(x.length);
    return donor.map((v, k) => {
      if (!Number.isFinite(v) || (k !== forced && this.random.uniform() >= crossover)) return x[k];
      return v < lower[k] ? (lower[k] + x[k]) / 2 : v > upper[k] ? (upper[k] + x[k]) / 2 : v;
    });
  }
}

// A few generations of differential evolution find the valley, and BFGS its floor (El Yazidi and Ellabib, "An
// Efficient Numerical Scheme Based on Radial Basis Functions and a Hybrid Quasi-Newton Method…").

export type HybridOptions = BfgsOptions &
  Pick<EvolutionOptions, "seed" | "population" | "crossover" | "mutation" | "start"> & {
    readonly generations?: number;
  };

/**
 * Runs a few generations of differential evolution, then BFGS from their best point, `start` (El Yazidi and Ellabib,
 * "An Efficient Numerical Scheme Based on Radial Basis Functions and a Hybrid Quasi-Newton Method…").
 * @throws SsmError as `differentialEvolution` does.
 */
export function minimizeHybrid(
  cost: CostFunction,
  box: Box,
  options: HybridOptions,
): LocalMinimum & { start: Candidate } {
  const { seed, mutation, generations = 10, population = 30, crossover = 0.75 } = options;
  checkFiniteBox(box, 'de-bfgs needs finite lower and upper; from a starting point alone, use method="bfgs"');
  const evolutionOptions = { seed, mutation, start: options.start, population, crossover };
  const start = differentialEvolution(cost, box, {
    ...evolutionOptions,
    maxIterations: generations,
    tol: 0,
    polish: false,
  });
  const result = bfgs(cost, start.point, box, options);
  return { ...result, start, evaluations: start.evaluations + result.evaluations };
}
