// Scalar root-finding methods, each as a sequence of estimates. `findRoot` decides when to stop.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import type { FunctionSample } from "../bracketed";
import { approximateDerivative } from "../finite-differences";

/** The lower end first. */
export type Bracket = readonly [FunctionSample, FunctionSample];

export interface RootIterate {
  readonly estimate: FunctionSample;
  /** No further step can move it. */
  readonly isResolved: boolean;
  /** As the step leaves it. */
  readonly bracket?: Bracket;
}

export type RootIterator = Generator<RootIterate, never>;
export type Sampler = (x: number) => FunctionSample;

export const RESOLUTION = 4 * Number.EPSILON;

export const changesSign = (a: FunctionSample, b: FunctionSample): boolean => Math.sign(a.y) !== Math.sign(b.y);

/** The first of least |f|. */
export const selectSmallestResidual = (points: readonly FunctionSample[]): FunctionSample =>
  points.reduce((best, point) => (Math.abs(point.y) < Math.abs(best.y) ? point : best));

function createBracketedIterate(estimate: FunctionSample, a: FunctionSample, b: FunctionSample): RootIterate {
  const isResolved = Math.abs(b.x - a.x) <= RESOLUTION * Math.max(Math.abs(a.x), Math.abs(b.x));
  return { estimate, isResolved, bracket: a.x < b.x ? [a, b] : [b, a] };
}

export const createUndefinedValueError = (problem: string, x: number, hint: string): SsmError =>
  new SsmError("numeric", `${problem} at ${formatNumber(x, 10)}; ${hint}`);

// The Brent–Dekker method (Brent, "Algorithms for Minimization without Derivatives").

/**
 * The Brent–Dekker method (Brent, "Algorithms for Minimization without Derivatives"). Interpolates while the steps
 * halve every other time and stay well inside the bracket; otherwise bisects.
 */
export function* brent(f: Sampler, [low, high]: Bracket): RootIterator {
  let [best, opposite] = Math.abs(high.y) <= Math.abs(low.y) ? [high, low] : [low, high];
  let previous = opposite;
  let [lastStep, stepBefore] = [high.x - low.x, high.x - low.x];
  for (;;) {
    const half = opposite.x / 2 - best.x / 2;
    const minStep = Math.min(Math.abs(half), (RESOLUTION / 2) * Math.abs(best.x));
    const isImproving = Math.abs(stepBefore) >= minStep && Math.abs(previous.y) > Math.abs(best.y);
    const guess = isImproving && Number.isFinite(previous.y) ? computeInterpolatedStep(best, previous, opposite) : NaN;
    const isSafe = guess / half >= 0 && guess / half < 1.5 && Math.abs(guess) < Math.abs(stepBefore) / 2;
    [lastStep, stepBefore] = isSafe ? [guess, lastStep] : [half, half];
    previous = best;
    best = f(best.x + Math.sign(half) * Math.max(Math.abs(lastStep), minStep));
    if (!changesSign(best, opposite)) {
      opposite = previous;
      lastStep = stepBefore = best.x - previous.x;
    }
    if (Math.abs(opposite.y) < Math.abs(best.y)) [previous, best, opposite] = [best, opposite, best];
    yield createBracketedIterate(best, best, opposite);
  }
}

/** From a to where x, as a polynomial in f through the points, has f = 0: a line if b is c, and else a parabola. */
function computeInterpolatedStep(a: FunctionSample, b: FunctionSample, c: FunctionSample): number {
  const computeWeight = (p: FunctionSample, q: FunctionSample): number => p.y / (p.y - q.y);
  if (b === c) return (b.x - a.x) * computeWeight(a, b);
  return (
    (b.x - a.x) * computeWeight(a, b) * computeWeight(c, b) + (c.x - a.x) * computeWeight(a, c) * computeWeight(b, c)
  );
}

// Bracketing by section points, false position, or both at once (Badr, Almotairi and El Ghamry, "A Comparative Study
// among New Hybrid Root Finding Algorithms and Traditional Methods").

type TrialRule = (a: FunctionSample, b: FunctionSample) => number[];

// The published iteration counts depend on the rounding of these very expressions.
export const bisect: TrialRule = (a, b) => [(a.x + b.x) / 2];
export const trisect: TrialRule = (a, b) => [(b.x + 2 * a.x) / 3, (2 * b.x + a.x) / 3];
export const falsePosition: TrialRule = (a, b) =>
  Number.isFinite(b.y - a.y) ? [a.x - (a.y * (b.x - a.x)) / (b.y - a.y)] : [];

/**
 * Bracketing by section points, false position, or both (Badr, Almotairi and El Ghamry, "A Comparative Study among New
 * Hybrid Root Finding Algorithms and Traditional Methods"). Keeps the leftmost change of sign. The paper intersects
 * its parents' brackets, which several roots can leave empty.
 */
export function createSectionMethod(...rules: TrialRule[]): (f: Sampler, bracket: Bracket) => RootIterator {
  return function* (f, [a, b]) {
    for (;;) {
      const trials = rules.flatMap((rule) => rule(a, b)).map((x) => f(Math.min(b.x, Math.max(a.x, x))));
      if (trials.length === 0)
        throw createUndefinedValueError("f is infinite", (Number.isFinite(a.y) ? b : a).x, 'use "brent"');
      const points = [a, ...trials.toSorted((p, q) => p.x - q.x), b];
      const k = points.findIndex((point, index) => changesSign(point, points[index + 1]));
      [a, b] = [points[k], points[k + 1]];
      yield createBracketedIterate(selectSmallestResidual(trials), a, b);
    }
  };
}

// The methods that need no change of sign, and promise no root.

const BRACKETING_HINT = "use a bracketing method";

function stepTo(x: number, from: FunctionSample, derivative: number, f: Sampler): RootIterate {
  if (derivative === 0) throw createUndefinedValueError("zero derivative", from.x, BRACKETING_HINT);
  if (!Number.isFinite(derivative))
    throw createUndefinedValueError("the derivative is not finite", from.x, BRACKETING_HINT);
  if (!Number.isFinite(x)) throw createUndefinedValueError("the estimates diverge", from.x, BRACKETING_HINT);
  return { estimate: f(x), isResolved: Math.abs(x - from.x) <= RESOLUTION * Math.abs(x) };
}

export function* secant(f: Sampler, a: FunctionSample, b: FunctionSample): RootIterator {
  for (;;) {
    const step = stepTo(b.x - (b.y * (b.x - a.x)) / (b.y - a.y), b, (b.y - a.y) / (b.x - a.x), f);
    [a, b] = [b, step.estimate];
    yield step;
  }
}

/** @param derivative Where it returns `undefined`, a central difference is used. */
export function* newton(f: Sampler, a: FunctionSample, derivative?: (x: number) => number | undefined): RootIterator {
  for (;;) {
    const derivativeValue = derivative?.(a.x) ?? approximateDerivative((x) => f(x).y, a.x, a.y);
    const step = stepTo(a.x - a.y / derivativeValue, a, derivativeValue, f);
    a = step.estimate;
    yield step;
  }
}
