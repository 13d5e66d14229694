// The tuner's global search: descents from the present values and from seeded samples, then derivative-free methods.
import { MAX_SMALL_SIZE } from "../minimize/minimax";
import { Random } from "../../base/random";
import { differentialEvolution } from "../minimize/differential-evolution";
import { nelderMead } from "../minimize/nelder-mead";
import { compareByCost, Objective, type DecisionVector } from "../minimize/search";
import {
  descend,
  evaluateDesign,
  isUnstableTerm,
  type DescentResult,
  type Design,
  type DesignProblem,
  type Goal,
} from "./descent";
import { LEVELS, type Term } from "./merit";

export interface SearchOptions<T extends Term> {
  readonly seed: number;
  /** The number of descents, also after one has succeeded. */
  readonly minStartCount: number;
  /** The number of descents while none is feasible. */
  readonly maxStartCount: number;
  /** Whether differential evolution follows if no descent is feasible. */
  readonly usesEvolution: boolean;
  /** Called for each design that is better than all before it. */
  onImprovement?(design: Design<T>): void;
}

const [MIN_SAMPLE_COUNT, SAMPLES_PER_VARIABLE, MAX_SAMPLE_COUNT] = [16, 8, 100];
/** Starts differ by this much in some coordinate. */
const MIN_START_SEPARATION = 0.15;
const [MIN_AGREEING_COUNT, AGREEMENT_TOLERANCE] = [7, 1e-3];
const EVOLUTION_OPTIONS = { maxIterations: 40, maxStalledGenerations: 10, tol: 0, polish: false };
const SIMPLEX_OPTIONS = { firstSize: 0.03, lastSize: 1e-6, evaluationsPerVariable: 50 };

class FeasibleDesignFound extends Error {}

class DesignSearch<T extends Term> {
  best: DescentResult<T>;
  private readonly starts: DecisionVector[];
  /** The merit at which each further descent converged. */
  private readonly endCosts: number[] = [];
  private reportedCost = Infinity;

  constructor(
    private readonly problem: DesignProblem<T>,
    private readonly goal: Goal,
    private readonly options: SearchOptions<T>,
    start: DecisionVector,
  ) {
    this.starts = [start];
    this.best = descend(problem, goal, start, (design) => this.report(design));
  }

  get isFeasible(): boolean {
    return this.best.design.level === LEVELS.feasible;
  }

  /** Whether so many descents converged to the best merit that it is unlikely to be only a local optimum. */
  get isBestConfirmed(): boolean {
    return (
      this.endCosts.filter((cost) => cost - this.best.design.cost < AGREEMENT_TOLERANCE).length >= MIN_AGREEING_COUNT
    );
  }

  /** Descends from the best of a sample, as often as the options ask. */
  descendFromSamples(): void {
    const { minStartCount, maxStartCount, seed } = this.options;
    const needsStart = (): boolean => this.starts.length < (this.isFeasible ? minStartCount : maxStartCount);
    if (!needsStart()) return;
    const { space } = this.problem;
    const sampleCount = Math.min(MAX_SAMPLE_COUNT, MIN_SAMPLE_COUNT + SAMPLES_PER_VARIABLE * space.variables.length);
    const samples = space
      .sample(Math.max(sampleCount, 2 * maxStartCount), new Random(seed))
      .map((point) => ({ point, cost: this.computeExactMerit(point) }));
    for (const { point } of samples.sort(compareByCost)) {
      const isSeparated = this.starts.every((start) =>
        start.some((x, k) => Math.abs(x - point[k]) > MIN_START_SEPARATION),
      );
      const isUnrefinedBest = point === this.best.design.point;
      if (!isUnrefinedBest && !(isSeparated && needsStart())) continue;
      this.starts.push(point);
      this.descendFrom(point);
    }
  }

  /** Differential evolution, until a design is feasible. */
  evolve(): void {
    const { best: before, problem } = this;
    const computeCost = (point: DecisionVector): number => {
      if (this.isFeasible) throw new FeasibleDesignFound();
      return this.computeExactMerit(point);
    };
    const population = 10 + 6 * problem.space.variables.length;
    try {
      differentialEvolution(computeCost, problem.space.sampleBox, {
        ...EVOLUTION_OPTIONS,
        seed: this.options.seed,
        population,
      });
    } catch (error) {
      if (!(error instanceof FeasibleDesignFound)) throw error;
    }
    if (this.best !== before) this.descendFrom(this.best.design.point);
  }

  /** Changes one integer variable at a time, while that helps. */
  searchIntegerNeighbors(): void {
    for (let move = 0; move < this.goal.maxIterations; move++) {
      const neighbors = this.problem.space.getIntegerNeighbors(this.best.design.values);
      if (!neighbors.some((point) => this.descendFrom(point))) return;
    }
  }

  /** A simplex search, for a descent that stalled on a plateau or at a jump. */
  refineBySimplex(): void {
    const { box } = this.problem.space;
    const widths = box.upper.map((upper) => Math.min(1, upper));
    nelderMead(new Objective((point) => this.computeExactMerit(point)), this.best.design, widths, box, SIMPLEX_OPTIONS);
  }

  private descendFrom(point: DecisionVector): boolean {
    const result = descend(this.problem, this.goal, point, (design) => this.report(design));
    if (result.status === "converged") this.endCosts.push(result.design.cost);
    if (point === this.best.design.point) this.best = { ...this.best, status: result.status };
    return this.keepIfBetter(result);
  }

  private computeExactMerit(point: DecisionVector): number {
    const isDecisive = this.best.design.level < LEVELS.unstable ? isUnstableTerm : undefined;
    const design = evaluateDesign(this.problem, { ...this.goal, isDecisive }, point, true);
    this.keepIfBetter({ design, status: "stalled" });
    return design.cost;
  }

  private keepIfBetter(result: DescentResult<T>): boolean {
    this.report(result.design);
    const isBetter = result.design.cost < this.best.design.cost;
    if (isBetter) this.best = result;
    return isBetter;
  }

  private report(design: Design<T>): void {
    if (design.cost >= this.reportedCost) return;
    this.reportedCost = design.cost;
    this.options.onImprovement?.(design);
  }
}

/** Searches for the design that is best for `goal`, from `initialValues` first. The result depends only on its inputs. */
export function searchDesign<T extends Term>(
  problem: DesignProblem<T>,
  goal: Goal,
  initialValues: DecisionVector,
  options: SearchOptions<T>,
): DescentResult<T> {
  // Derivative-free methods are impractical with more variables.
  const isSmall = initialValues.length <= MAX_SMALL_SIZE;
  const search = new DesignSearch(problem, goal, options, problem.space.toPoint(initialValues));
  search.descendFromSamples();
  if (!search.isFeasible && !search.isBestConfirmed && options.usesEvolution && isSmall) search.evolve();
  if (goal.stopsWhenFeasible && search.isFeasible) return search.best;
  search.searchIntegerNeighbors();
  const { status, design } = search.best;
  const isUnfinished = status === "stalled" && (goal.objective !== undefined || !search.isFeasible);
  if (isUnfinished && isSmall && design.level < LEVELS.undefined) search.refineBySimplex();
  return search.best;
}
