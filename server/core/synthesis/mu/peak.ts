// The peak of μ over all frequencies. Constant scalings are validated over frequency intervals, so no peak between
// grid points is missed (Lawrence, Tits and Van Dooren, "A fast algorithm for the computation of an upper bound on
// the μ-norm", 2000).
import { fromImageFrequency, toContinuousImage } from "../../analysis/bilinear";
import { complex, type Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { Random } from "../../base/random";
import { adjoint, isZeroMatrix, negate, plus, scale, shiftDiagonal, subtractComplex } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { ComplexMatrix, Matrix, toComplex } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { multiplyComplex, times } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import type { Band, Sweep } from "../../frequency/sweep";
import { findBracketedMaximum } from "../../optimization/bracketed";
import type { Realization } from "../../systems/realization";
import {
  createPoleGrid,
  evaluateAtFrequency,
  findSingularFrequencies,
  getInteriorFrequency,
  splitInterval,
} from "../popov";
import type { LowerBound } from "./lower-bound";
import { applyScalings, formBoundMatrix, isScaledBoundBelow, rotateQuarterTurn, type Scalings } from "./scalings";
import { expandBlockValues, type BlockStructure } from "./structure";
import { computeUpperBound, type UpperBound } from "./upper-bound";

export interface UpperPeak {
  /** In rad/s. */
  readonly w: number;
  readonly response: ComplexMatrix;
  readonly upper: UpperBound;
  /** μ is proved to be at most this at every frequency. It is Inf if the validation did not finish. */
  readonly provedBound: number;
}

/** The validated level exceeds the peak by this fraction, up to this many intervals. A flat curve needs the later ones. */
const VALIDATION_STAGES = [
  { tolerance: 1e-3, maxIntervalCount: 40 },
  { tolerance: 1e-2, maxIntervalCount: 120 },
  { tolerance: 1e-1, maxIntervalCount: 400 },
];
/** Where μ is below this fraction of its peak, the scalings are not optimised further. */
const CONTENDING_FRACTION = 0.8;

/** The Hamiltonian inverts the squared level, so a level below this fraction of the gain cannot be validated. */
const MIN_RELATIVE_LEVEL = 1e-3;
const END_OFFSETS = [0, 1e-10, 1e-7, 1e-4, 1e-2, 0.3];

/**
 * The parts of `intervals` on which `scalings` do not prove μ < `level`.
 * @param sweep Samples of `system`. They guard against a crossing that rounding error has hidden.
 */
export function removeValidatedIntervals(
  system: Realization,
  sweep: Sweep,
  scalings: Scalings,
  level: number,
  intervals: readonly Band[],
): Band[] {
  const C = multiplyComplex(scalings.left, system.C);
  const D = applyScalings(system.D, scalings);
  const coupling = scalings.G ? subtractComplex(D, rotateQuarterTurn(adjoint(scalings.G))) : D;
  const { re, im } = formBoundMatrix(D, scalings.G);
  const crossings = tryCompute(() =>
    findSingularFrequencies({
      A: system.A,
      B: multiplyComplex(system.B, scalings.inverseRight),
      Q: multiplyComplex(adjoint(C), C),
      S: multiplyComplex(adjoint(C), coupling),
      R: new ComplexMatrix(shiftDiagonal(re, -(level ** 2)), im),
    }),
  );
  if (crossings instanceof SsmError) return [...intervals];
  const isBelowLevel = (response: ComplexMatrix): boolean => isScaledBoundBelow(response, scalings, level);
  const isValidated = ([low, high]: Band): boolean =>
    isBelowLevel(evaluateAtFrequency(system, getInteriorFrequency([low, high]))) &&
    sweep.w.every((w, index) => w <= low || w >= high || isBelowLevel(sweep.response[index]));
  /** A computed crossing is inexact, so the end of a validated part moves inward until the scalings hold there. */
  const findValidatedEnd = (end: number, interior: number): number =>
    END_OFFSETS.map((offset) => (end === Infinity ? interior / offset : end + (interior - end) * offset)).find((w) =>
      isBelowLevel(evaluateAtFrequency(system, w)),
    ) ?? interior;
  const remaining: Band[] = [];
  const retain = (low: number, high: number): void => {
    const previous = remaining.at(-1);
    if (previous?.[1] === low) remaining[remaining.length - 1] = [previous[0], high];
    else if (low < high) remaining.push([low, high]);
  };
  for (const part of intervals.flatMap((interval) => splitInterval(interval, crossings))) {
    const [low, high] = part;
    if (!isValidated(part)) retain(low, high);
    else {
      retain(low, findValidatedEnd(low, getInteriorFrequency(part)));
      retain(findValidatedEnd(high, getInteriorFrequency(part)), high);
    }
  }
  return remaining.filter(([low, high]) => low < high * (1 - 1e-13));
}

/** The peak of the upper bound on μ of the stable `original`. */
export function findUpperPeak(original: Realization, structure: BlockStructure): UpperPeak {
  const system = toContinuousImage(original);
  const sample = (w: number, target: number): Omit<UpperPeak, "provedBound"> => {
    const response = evaluateAtFrequency(system, w);
    return { w, response, upper: computeUpperBound(response, structure, target) };
  };
  let peak = sample(0, 0);
  const updatePeak = (w: number, fraction = CONTENDING_FRACTION): UpperBound => {
    const candidate = sample(w, fraction * peak.upper.bound);
    if (candidate.upper.bound > peak.upper.bound * (1 + 1e-9)) peak = candidate;
    return candidate.upper;
  };
  const computeBound = (w: number): number => updatePeak(w).bound;
  updatePeak(Infinity);
  const grid = createPoleGrid(system, 0.4);
  const sweep = { w: grid, response: grid.map((w) => evaluateAtFrequency(system, w)) };
  const gains = sweep.response.map((response) => computeUpperBound(response, structure, Infinity).bound);
  // In descending order of an inexpensive bound, most samples need no optimisation.
  for (const index of [...grid.keys()].sort((a, b) => gains[b] - gains[a])) {
    if (gains[index] > peak.upper.bound) updatePeak(grid[index]);
  }
  const peakIndex = grid.indexOf(peak.w);
  if (peakIndex >= 0)
    findBracketedMaximum(computeBound, grid[peakIndex - 1] ?? 0, grid[peakIndex + 1] ?? 2 * peak.w, 1e-3);

  const minLevel = MIN_RELATIVE_LEVEL * Math.max(...gains) || Number.MIN_VALUE ** 0.25;
  let intervals: Band[] = [[0, Infinity]];
  let [level, count] = [0, 0];
  for (const { tolerance, maxIntervalCount } of VALIDATION_STAGES) {
    for (; intervals.length > 0 && count < maxIntervalCount; count++) {
      reportProgress("Validating the bound on mu", count / maxIntervalCount);
      const [low, high] = intervals[0];
      const w = count === 0 ? peak.w : getInteriorFrequency(intervals[0]);
      const previousBound = peak.upper.bound;
      const scalings = updatePeak(w, 0.5);
      if (scalings.bound > previousBound * (1 + tolerance))
        findBracketedMaximum(computeBound, low, Math.min(high, 4 * w), 1e-3);
      level = Math.max(minLevel, peak.upper.bound * (1 + tolerance));
      intervals = removeValidatedIntervals(system, sweep, scalings, level, intervals);
    }
  }
  return {
    ...peak,
    w: fromImageFrequency(peak.w, original.dt),
    provedBound: intervals.length === 0 ? level : Infinity,
  };
}

const MAX_DIRECTION_COUNT = 32;
/** The gain along a direction grows by this factor, over at most this many steps, until the loop is unstable. */
const GAIN_GROWTH = 1.15;
const MAX_GAIN_STEPS = 60;

/**
 * A lower bound on the peak of μ from real perturbations that move a closed-loop pole of the stable `original` onto
 * the boundary. Real μ is discontinuous in frequency, so this finds peaks at which no sampled response is exact.
 *
 * @param upperBound The peak of the upper bound, which limits the size of a destabilising perturbation from below.
 * @param estimate A perturbation whose direction is tried before the vertices of the box.
 */
export function findRealLowerPeak(
  original: Realization,
  structure: BlockStructure,
  upperBound: number,
  estimate: Matrix,
): (LowerBound & { readonly w: number }) | undefined {
  const { A, B, C, D } = toContinuousImage(original);
  const findCriticalPole = (delta: Matrix): Complex | undefined => {
    const factors = lu(shiftDiagonal(negate(times(D, delta)), 1));
    if (factors.singular || factors.determinant() < 0) return complex(0, Infinity);
    return computeEigenvalues(plus(A, times(B, delta, factors.solve(C)))).find(({ re }) => re >= 0);
  };
  const random = new Random(1);
  const vertexCount = 2 ** structure.length;
  const vertices = Array.from({ length: Math.min(vertexCount, MAX_DIRECTION_COUNT) }, (_, vertex) => {
    const signs = structure.map((_, index) =>
      (vertexCount > MAX_DIRECTION_COUNT ? random.integerBelow(2) : (vertex >> index) & 1) ? -1 : 1,
    );
    return Matrix.diagonal(expandBlockValues(structure, signs, "rowCount"));
  });
  let best: (LowerBound & { w: number }) | undefined;
  for (const direction of isZeroMatrix(estimate)
    ? vertices
    : [scale(estimate, 1 / maxAbs(estimate.data)), ...vertices]) {
    const maxGain = best ? (1 - 1e-6) / best.bound : GAIN_GROWTH ** MAX_GAIN_STEPS / upperBound;
    let [low, high] = [0, Math.min(maxGain, 1 / upperBound)];
    let pole = findCriticalPole(scale(direction, high));
    while (!pole && high < maxGain) {
      [low, high] = [high, Math.min(maxGain, GAIN_GROWTH * high)];
      pole = findCriticalPole(scale(direction, high));
    }
    if (!pole) continue;
    for (let step = 0; step < 60 && high - low > 1e-12 * high; step++) {
      const middle = (low + high) / 2;
      const candidate = findCriticalPole(scale(direction, middle));
      if (candidate) [high, pole] = [middle, candidate];
      else low = middle;
    }
    best = {
      bound: 1 / high,
      delta: toComplex(scale(direction, high)),
      w: fromImageFrequency(Math.abs(pole.im), original.dt),
    };
  }
  return best;
}
