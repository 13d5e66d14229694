// Minimizes the maximum of piecewise smooth functions by sequential quadratic programming with a BFGS Hessian, which
// also learns the kinks within one function (Curtis, Mitchell and Overton, "A BFGS-SQP method for nonsmooth,
// nonconvex, constrained optimization").
import { SsmError, tryCompute } from "../../base/errors";
import { scale } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { times } from "../../dense/product";
import { solveQuadraticProgram } from "../quadratic-program";
import { clipToBox, type Box, type DecisionVector } from "./search";

/** Function values in groups. A key names the same group at every point, and an index the same function nearby. */
export type Pieces = ReadonlyMap<string, readonly number[]>;

export interface MinimaxSample {
  readonly point: DecisionVector;
  /** The maximum of the pieces. Inf marks a point outside the domain, and −Inf one that ends the search. */
  readonly value: number;
  getPieces(): Pieces;
  /** The pieces at a nearby point, which need be right only to first order. */
  evaluateNearby(point: DecisionVector): Pieces;
}

export interface MinimaxOptions {
  readonly maxIterations: number;
  /** The decrease from `value`, over several iterations, that is not worth continuing for. */
  getTolerance(value: number): number;
}

export interface MinimaxResult<Sample> {
  readonly sample: Sample;
  /** "stalled": no step helps although the model predicts one, or the largest piece is constant. */
  readonly status: "converged" | "stalled" | "iteration-limit";
}

interface Piece {
  readonly key: string;
  readonly index: number;
  readonly value: number;
}

interface Step {
  readonly direction: DecisionVector;
  readonly predictedDecrease: number;
  /** The pieces that have a multiplier. The multipliers add up to 1. */
  readonly active: readonly (Piece & { readonly multiplier: number })[];
}

/** The tangent plane at a rejected point. It shows the model a kink or a steep rise that the gradients here do not. */
interface Cut {
  readonly point: DecisionVector;
  readonly value: number;
  readonly gradient: DecisionVector;
}

interface LineSearchResult<Sample> {
  readonly accepted?: Sample;
  /** The nearest point beyond `accepted`. */
  readonly rejected?: Sample;
  /** Of the accepted step, as a fraction of the proposed one. */
  readonly length: number;
}

type GradientLookup = (piece: Omit<Piece, "value">) => DecisionVector | undefined;

/** Coordinates are of order 1. The longer steps are for pieces that are noisy or piecewise constant. */
const DIFFERENCE_STEPS = [1e-6, 1e-3];
/** With more variables, a nonsmooth descent converges so slowly that it ends at a relative tolerance. */
export const MAX_SMALL_SIZE = 12;
/** A fraction of both the value and the decrease so far. */
const LARGE_PROBLEM_TOLERANCE = 2e-3;
const MIN_HESSIAN_SCALING = 0.7;
const FIRST_STEP_LENGTH = 0.15;
const MAX_STEP_LENGTH = 0.5;
const MIN_MODEL_PIECES = 40;
const MAX_LINE_SEARCH_TRIALS = 16;
const MAX_BACKTRACKS = 5;
const MAX_REFINEMENTS = 2;
/** A line search that ends below this fraction of the step adds a cut. */
const MAX_CUT_STEP_LENGTH = 0.3;
const MAX_CUT_COUNT = 3;
const NO_STEP = { accepted: undefined, rejected: undefined, length: 0 };
/** Goldstein's conditions: the decrease is between these fractions of the predicted one. */
const [MIN_DECREASE_RATIO, MAX_DECREASE_RATIO] = [1e-4, 0.9];
/** Make the subproblem strictly convex: the curvature of its epigraph variable, and the relative shift of B's diagonal. */
const [EPIGRAPH_CURVATURE, DIAGONAL_SHIFT] = [0.02, 1e-7];

const dot = (a: DecisionVector, b: DecisionVector): number => a.reduce((sum, entry, k) => sum + entry * b[k], 0);

/** Descends from `start` within `box`. Coordinates and values should be scaled to order 1. */
export function minimizeMaximum<Sample extends MinimaxSample>(
  evaluate: (point: DecisionVector) => Sample,
  start: Sample,
  box: Box,
  { maxIterations, getTolerance }: MinimaxOptions,
): MinimaxResult<Sample> {
  const size = start.point.length;
  const windowLength = 3 + Math.floor(size / 2);
  const relativeTolerance = size > MAX_SMALL_SIZE ? LARGE_PROBLEM_TOLERANCE : 0;
  const history = [start.value];
  let sample = start;
  let hessian: Matrix | undefined;
  let getGradient: GradientLookup | undefined;
  let cuts: Cut[] = [];
  let [stepIndex, nullStepCount] = [0, 0];
  while (Number.isFinite(sample.value)) {
    const tolerance = getTolerance(sample.value);
    const minProgress = relativeTolerance * Math.min(Math.abs(sample.value), start.value - sample.value);
    if ((history.at(-1 - windowLength) ?? Infinity) - sample.value <= Math.max(tolerance, minProgress)) break;
    if (history.length > maxIterations) return { sample, status: "iteration-limit" };
    getGradient ??= differentiate(sample, box, DIFFERENCE_STEPS[stepIndex]);
    const pieces = selectLargestPieces(sample.getPieces(), Math.max(MIN_MODEL_PIECES, 2 * size));
    const steepness = Math.hypot(...(getGradient(pieces[0]) ?? []));
    const isFirst = hessian === undefined;
    hessian ??= Matrix.diagonal(sample.point.map(() => steepness / FIRST_STEP_LENGTH));
    const step: Step | undefined =
      steepness > 0 ? computeStep(sample, { pieces, getGradient, cuts }, hessian, box) : undefined;
    const isStationary = step !== undefined && step.predictedDecrease <= 0.01 * tolerance;
    if (isStationary && (cuts.length === 0 || nullStepCount > 0)) break;
    if (isStationary) {
      cuts = [];
      continue;
    }
    const { accepted, rejected, length } = step ? searchLine(evaluate, sample, step, box) : NO_STEP;
    const cut =
      rejected &&
      accepted?.value !== -Infinity &&
      length < MAX_CUT_STEP_LENGTH &&
      createCut(rejected, box, DIFFERENCE_STEPS[stepIndex]);
    cuts = cut ? [...cuts.slice(1 - MAX_CUT_COUNT), cut] : accepted && length < 1 ? cuts : [];
    if (step && accepted) {
      const [before, { point }] = [getGradient, sample];
      history.push((sample = accepted).value);
      if (sample.value === -Infinity) break;
      getGradient = differentiate(sample, box, DIFFERENCE_STEPS[stepIndex]);
      const displacement = sample.point.map((x, k) => x - point[k]);
      hessian = updateHessian(
        hessian,
        displacement,
        getGradientChange(step, before, getGradient, sample.getPieces()),
        isFirst,
      );
      nullStepCount = 0;
    } else if (cut && ++nullStepCount <= MAX_CUT_COUNT) continue;
    else if (!isFirst) [hessian, cuts] = [undefined, []];
    else if (++stepIndex < DIFFERENCE_STEPS.length) [hessian, getGradient, cuts] = [undefined, undefined, []];
    else return { sample, status: "stalled" };
  }
  return { sample, status: "converged" };
}

function createCut(sample: MinimaxSample, box: Box, differenceStep: number): Cut | undefined {
  if (!Number.isFinite(sample.value)) return undefined;
  const gradient = differentiate(sample, box, differenceStep)(selectLargestPieces(sample.getPieces(), 1)[0]);
  return gradient?.some(Boolean) ? { point: sample.point, value: sample.value, gradient } : undefined;
}

/** One-sided differences, which cost one evaluation for each free coordinate. */
function differentiate(sample: MinimaxSample, { lower, upper }: Box, length: number): GradientLookup {
  const columns = sample.point.map((x, k) => {
    const offset = x + length <= upper[k] ? length : -length;
    return lower[k] < upper[k]
      ? { offset, pieces: sample.evaluateNearby(sample.point.with(k, x + offset)) }
      : undefined;
  });
  return ({ key, index }) => {
    const value = sample.getPieces().get(key)?.[index];
    if (value === undefined) return undefined;
    return columns.map((column) => {
      const derivative = column ? ((column.pieces.get(key)?.[index] ?? NaN) - value) / column.offset : 0;
      return Number.isFinite(derivative) ? derivative : 0;
    });
  };
}

function selectLargestPieces(pieces: Pieces, count: number): Piece[] {
  return [...pieces]
    .flatMap(([key, values]) => values.map((value, index) => ({ key, index, value })))
    .sort((a, b) => b.value - a.value)
    .slice(0, count);
}

/** Minimizes t + ½dᵀBd subject to fᵢ + gᵢᵀd ≤ max f + t and the bounds on d. */
function computeStep(
  { point, value }: MinimaxSample,
  { pieces, getGradient, cuts }: { pieces: readonly Piece[]; getGradient: GradientLookup; cuts: readonly Cut[] },
  B: Matrix,
  box: Box,
): Step | undefined {
  const size = point.length;
  const gradients = [
    ...pieces.map((piece) => getGradient(piece) as DecisionVector),
    ...cuts.map((cut) => cut.gradient),
  ];
  // Where the function is not convex, a cut may pass above it; it is then shifted down.
  const getCutValue = (cut: Cut): number =>
    Math.min(value, cut.value + dot(cut.gradient, point) - dot(cut.gradient, cut.point));
  const values = [...pieces.map((piece) => piece.value), ...cuts.map(getCutValue)];
  const getCurvature = (i: number, j: number): number =>
    i < size && j < size ? B.get(i, j) * (i === j ? 1 + DIAGONAL_SHIFT : 1) : i === j ? EPIGRAPH_CURVATURE : 0;
  const solution = tryCompute(() =>
    solveQuadraticProgram({
      H: Matrix.build(size + 1, size + 1, getCurvature),
      f: Matrix.build(size + 1, 1, (i) => Number(i === size)),
      A: Matrix.build(values.length + size, size + 1, (i, j) =>
        i < values.length ? (gradients[i][j] ?? -1) : Number(j === i - values.length),
      ),
      lower: [...values.map(() => -Infinity), ...point.map((x, k) => Math.max(box.lower[k] - x, -MAX_STEP_LENGTH))],
      upper: [
        ...values.map((entry) => value - entry),
        ...point.map((x, k) => Math.min(box.upper[k] - x, MAX_STEP_LENGTH)),
      ],
      describeRow: String,
    }),
  );
  if (solution instanceof SsmError) return undefined;
  const direction = [...solution.x.data.subarray(0, size)];
  const total = values.reduce((sum, _, i) => sum + solution.multipliers[i], 0);
  return {
    direction,
    predictedDecrease: value - Math.max(...values.map((entry, i) => entry + dot(gradients[i], direction))),
    active: pieces.flatMap((piece, i) =>
      solution.multipliers[i] > 0 ? { ...piece, multiplier: solution.multipliers[i] / total } : [],
    ),
  };
}

/** A step that is too short for Goldstein's conditions is extended, so that it crosses a kink and B learns of it. */
function searchLine<Sample extends MinimaxSample>(
  evaluate: (point: DecisionVector) => Sample,
  start: Sample,
  { direction, predictedDecrease }: Step,
  box: Box,
): LineSearchResult<Sample> {
  let [low, high, length] = [0, Infinity, 1];
  let best: Sample | undefined;
  let rejected: Sample | undefined;
  for (let trial = 0, refinementCount = 0; trial < MAX_LINE_SEARCH_TRIALS; trial++) {
    const point = clipToBox(
      start.point.map((x, k) => x + length * direction[k]),
      box,
    );
    if (point.every((x, k) => x === (best ?? start).point[k])) break;
    const sample = evaluate(point);
    const ratio = (start.value - sample.value) / (length * predictedDecrease);
    if (ratio >= MIN_DECREASE_RATIO && !(length > 1 && best && sample.value >= best.value)) {
      [best, low] = [sample, length];
      if (ratio <= MAX_DECREASE_RATIO || sample.value === -Infinity) break;
    } else [rejected, high] = [sample, length];
    if (!best && Number.isFinite(sample.value) && trial + 1 >= MAX_BACKTRACKS) break;
    const isAtLimit = high === Infinity ? 2 * length * maxAbs(direction) > MAX_STEP_LENGTH : low >= 1;
    if (best && (isAtLimit || ++refinementCount > MAX_REFINEMENTS)) break;
    // Without an acceptable point, the next trial is near the minimum of the interpolating parabola.
    const reduction = Number.isFinite(ratio) ? Math.max(0.15, Math.min(0.5, 0.5 / (1 - ratio))) : 0.3;
    length = high === Infinity ? 2 * length : best ? (low + high) / 2 : reduction * length;
  }
  return { accepted: best, rejected, length: low };
}

/**
 * The change in the gradient of the Lagrangian, or `undefined` if an active group no longer exists. Pieces may change
 * their order in a step, so each is matched with the one of its group that has the nearest gradient.
 */
function getGradientChange(
  { active }: Step,
  before: GradientLookup,
  after: GradientLookup,
  pieces: Pieces,
): number[] | undefined {
  let total: number[] | undefined;
  for (const piece of active) {
    const first = before(piece) as DecisionVector;
    const indices = [...(pieces.get(piece.key)?.keys() ?? [])];
    const changes = (indices.length > MIN_MODEL_PIECES ? indices.slice(piece.index, piece.index + 1) : indices).map(
      (index) => (after({ key: piece.key, index }) as DecisionVector).map((entry, k) => entry - first[k]),
    );
    if (changes.length === 0) return undefined;
    const change = changes.reduce((nearest, other) => (dot(other, other) < dot(nearest, nearest) ? other : nearest));
    total = change.map((entry, k) => (total?.[k] ?? 0) + piece.multiplier * entry);
  }
  return total;
}

/**
 * The BFGS update with Powell's damping, which keeps B positive definite. The first one also rescales B. An update
 * lowers too high a curvature in only one direction, so with many variables each also scales all of B down.
 */
function updateHessian(
  initial: Matrix,
  s: DecisionVector,
  change: DecisionVector | undefined,
  isFirst: boolean,
): Matrix {
  if (!change) return initial;
  const curvature = dot(s, change);
  const ratio = curvature / dot(s, [...times(initial, Matrix.column(s)).data]);
  const B =
    isFirst && curvature > 0
      ? Matrix.diagonal(s.map(() => curvature / dot(s, s)))
      : scale(initial, s.length > MAX_SMALL_SIZE ? Math.max(MIN_HESSIAN_SCALING, Math.min(1, ratio)) : 1);
  const Bs = [...times(B, Matrix.column(s)).data];
  const sBs = dot(s, Bs);
  const weight = curvature >= 0.2 * sBs ? 1 : (0.8 * sBs) / (sBs - curvature);
  const y = change.map((entry, k) => weight * entry + (1 - weight) * Bs[k]);
  const sy = dot(s, y);
  return sy > 0
    ? Matrix.build(s.length, s.length, (i, j) => B.get(i, j) + (y[i] * y[j]) / sy - (Bs[i] * Bs[j]) / sBs)
    : B;
}
