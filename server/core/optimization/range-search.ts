// A search of a box of parameter values: its corners, a seeded sample, then local descents from the best of those.
import { SsmError, tryCompute } from "../base/errors";
import { reportProgress } from "../base/execution-context";
import { Random } from "../base/random";
import { bfgs } from "./minimize/bfgs";
import { nelderMead } from "./minimize/nelder-mead";
import { compareByCost, Objective, selectBest, type Box, type Candidate, type DecisionVector } from "./minimize/search";

export interface ParameterRange {
  readonly low: number;
  readonly high: number;
  /** The present value, which is tried too if it lies within. */
  readonly value: number;
  /** Whether only integers are valid. */
  readonly isInteger?: boolean;
}

export interface Probe<T> {
  readonly values: DecisionVector;
  readonly result: T;
}

/** With more parameters than this, as many corners as these have are drawn at random. */
const MAX_EXHAUSTIVE_PARAMETERS = 8;
const START_COUNT = 3;
/** Starts differ by this fraction of some range. */
const MIN_START_SEPARATION = 0.3;
const MAX_SWEEPS = 10;
const MAX_SIMPLEX_PARAMETERS = 12;

export const getDefaultSampleCount = (parameters: number): number => Math.min(256, 48 + 8 * parameters);

/** A range over two decades or more is searched by ratios, or its low end would never be seen. */
const isLogScaled = ({ low, high }: ParameterRange): boolean => low * high > 0 && Math.abs(Math.log10(high / low)) >= 2;

export function toRangeValue(range: ParameterRange, fraction: number): number {
  const { low, high, isInteger } = range;
  const inside = isLogScaled(range) ? low * (high / low) ** fraction : low + fraction * (high - low);
  const value = fraction >= 1 ? high : Math.min(high, inside);
  return isInteger ? Math.min(Math.floor(high), Math.max(Math.ceil(low), Math.round(value))) : value;
}

export function toRangeFraction(range: ParameterRange, value: number): number {
  const { low, high } = range;
  const fraction = isLogScaled(range) ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  return Math.min(1, Math.max(0, fraction || 0));
}

function listCorners(size: number, random: Random): DecisionVector[] {
  const isHigh = (corner: number, k: number): number =>
    size <= MAX_EXHAUSTIVE_PARAMETERS ? (corner >> k) & 1 : corner < 2 ? corner : random.integerBelow(2);
  return Array.from({ length: 2 ** Math.min(size, MAX_EXHAUSTIVE_PARAMETERS) }, (_, corner) =>
    Array.from({ length: size }, (_, k) => isHigh(corner, k)),
  );
}

/** A Latin hypercube: each range is cut into as many parts as there are points, and each part holds one. */
export function sampleLatinHypercube(
  ranges: readonly ParameterRange[],
  points: number,
  random: Random,
): DecisionVector[] {
  const columns = ranges.map((range) => {
    const parts = Array.from({ length: points }, (_, part) => ({ part, key: random.uniform() }));
    return parts
      .sort((a, b) => a.key - b.key)
      .map(({ part }) => {
        const fraction = (part + random.uniform()) / points;
        // Half of the points are spread evenly, so that a wide range's high end is not neglected either.
        return part % 2 ? toRangeFraction(range, range.low + fraction * (range.high - range.low)) : fraction;
      });
  });
  return Array.from({ length: points }, (_, row) => columns.map((column) => column[row]));
}

class SearchEnded extends Error {}

/** Points are held as fractions of the ranges, from 0 to 1. No point is evaluated twice, and an error at one ends the search. */
export class RangeSearch<T> {
  private readonly probeCache = new Map<string, Probe<T>>();
  private readonly box: Box;

  constructor(
    private readonly ranges: readonly ParameterRange[],
    private readonly evaluate: (values: DecisionVector) => T,
  ) {
    this.box = { lower: ranges.map(() => 0), upper: ranges.map(({ low, high }) => Number(low < high)) };
  }

  /** Every point so far, in the order of evaluation. */
  get probes(): Probe<T>[] {
    return [...this.probeCache.values()];
  }

  probe(values: DecisionVector): Probe<T> {
    const key = values.join();
    const probe = this.probeCache.get(key) ?? { values, result: this.evaluate(values) };
    this.probeCache.set(key, probe);
    return probe;
  }

  /** The present values, the corners, the centre and a sample. */
  sampleRanges(samples: number, seed: number): void {
    const { ranges } = this;
    const random = new Random(seed);
    if (ranges.every(({ low, high, value }) => low <= value && value <= high))
      this.probe(ranges.map(({ value }) => value));
    const points = [
      ...listCorners(ranges.length, random),
      ranges.map(() => 0.5),
      ...sampleLatinHypercube(ranges, samples, random),
    ];
    points.forEach((point, k) => {
      reportProgress("Searching the ranges", k / points.length);
      this.evaluateFractions(point);
    });
  }

  /**
   * Descends from the points of least cost so far. An infinite cost marks a point to stay away from.
   * @param shouldStop Whether a result makes further search needless.
   */
  refine(
    cost: (result: T) => number,
    shouldStop: (result: T) => boolean = () => false,
    startCount = START_COUNT,
  ): void {
    if (this.probes.some(({ result }) => shouldStop(result))) return;
    const candidates = this.probes.map(({ values, result }) => ({
      point: this.toFractions(values),
      cost: cost(result),
    }));
    const ranked = candidates.filter((candidate) => candidate.cost < Infinity).sort(compareByCost);
    if (ranked.length === 0 || ranked[0].cost === -Infinity) return;
    const minCost = ranked[0].cost;
    const spread = ranked[ranked.length >> 1].cost - minCost || Math.abs(minCost) || 1;
    const scaled = (point: DecisionVector): number => {
      const result = tryCompute(() => this.evaluateFractions(point).result);
      // The minimizers would take a `numeric` error for an infinite cost, and go on.
      if (result instanceof SsmError) throw new SearchEnded("failed", { cause: result });
      if (shouldStop(result)) throw new SearchEnded("settled");
      return (cost(result) - minCost) / spread;
    };
    try {
      for (const start of selectStarts(ranked).slice(0, startCount)) this.descend(scaled, start.point);
    } catch (error) {
      if (!(error instanceof SearchEnded)) throw error;
      if (error.cause instanceof SsmError) throw error.cause;
    }
  }

  findBest(cost: (result: T) => number): Probe<T> {
    return this.probes.reduce((best, probe) => (cost(probe.result) < cost(best.result) ? probe : best));
  }

  /** Quasi-Newton steps minimize a smooth cost in few evaluations; a simplex takes over at a kink or an edge. */
  private descend(cost: (point: DecisionVector) => number, start: DecisionVector): void {
    const objective = new Objective(cost);
    const swept = this.sweep(objective, objective.evaluate(start));
    if (!Number.isFinite(swept.cost)) return;
    const smooth = bfgs(cost, swept.point, this.box, { gradientTolerance: 1e-5, maxIterations: 20 });
    if (smooth.converged || this.ranges.length > MAX_SIMPLEX_PARAMETERS) return;
    nelderMead(objective, smooth, this.box.upper, this.box, {
      firstSize: 0.05,
      lastSize: 1e-7,
      evaluationsPerVariable: 60,
    });
  }

  /** Moves one parameter at a time to an end of its range, or an integer to its neighbour, while that helps. */
  private sweep(objective: Objective, start: Candidate): Candidate {
    let best = start;
    for (let sweeps = 0, before; best !== before && sweeps < MAX_SWEEPS; sweeps++) {
      before = best;
      this.ranges.forEach((range, k) => {
        const value = toRangeValue(range, best.point[k]);
        const neighbors = range.isInteger ? [toRangeFraction(range, value - 1), toRangeFraction(range, value + 1)] : [];
        const fractions = [0, this.box.upper[k], ...neighbors];
        best = selectBest([best, ...objective.evaluateAll(fractions.map((fraction) => best.point.with(k, fraction)))]);
      });
    }
    return best;
  }

  private evaluateFractions(point: DecisionVector): Probe<T> {
    return this.probe(this.ranges.map((range, k) => toRangeValue(range, point[k])));
  }

  private toFractions(values: DecisionVector): DecisionVector {
    return this.ranges.map((range, k) => toRangeFraction(range, values[k]));
  }
}

function selectStarts(ranked: readonly Candidate[]): Candidate[] {
  const starts: Candidate[] = [];
  for (const candidate of ranked) {
    const isSeparated = ({ point }: Candidate): boolean =>
      point.some((x, k) => Math.abs(x - candidate.point[k]) > MIN_START_SEPARATION);
    if (starts.length < START_COUNT && starts.every(isSeparated)) starts.push(candidate);
  }
  return starts;
}

export interface SamplingOptions {
  /** The size of the random sample. The default is `getDefaultSampleCount`. */
  readonly samples?: number;
  readonly seed: number;
}

/** Searches `ranges` for the minimum and the maximum of `evaluate`, whose errors propagate. */
export function findRangeExtrema(
  ranges: readonly ParameterRange[],
  evaluate: (values: DecisionVector) => number,
  { samples = getDefaultSampleCount(ranges.length), seed }: SamplingOptions,
): { min: Probe<number>; max: Probe<number>; evaluations: number } {
  const search = new RangeSearch(ranges, evaluate);
  search.sampleRanges(samples, seed);
  search.refine((value) => value);
  search.refine((value) => -value);
  return {
    min: search.findBest((value) => value),
    max: search.findBest((value) => -value),
    evaluations: search.probes.length,
  };
}
