// Second moments of a game: the flow of dS/dτ = ℒ(S) + W over one interval, with ℒ(S) = AᵀS + SA + CᵀSC and S
// symmetric, and the mean squares under sampled feedback.
import { SsmError } from "../../base/errors";
import { emitWarning, throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { getBlock, getRowRange, hstack, vstack } from "../../dense/blocks";
import { getDiagonal, isZeroMatrix, plus, scale, transpose } from "../../dense/entrywise";
import { expm } from "../../dense/expm";
import { Matrix, toComplex } from "../../dense/matrix";
import { frobeniusNorm, maxAbs, sumValues } from "../../dense/norms";
import { times, timesTranspose, transposeTimes } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { findDominantEigenpairs } from "../../krylov/krylov-schur";
import { createFunctionOperator } from "../../krylov/operator";
import { createClosedLoopMap, type Game } from "./game";
import * as z from "../../base/complex";

/** The solution from S with the k-th weight is propagate(S) + forcedTerms[k]. */
export interface MomentFlow {
  propagate(S: Matrix): Matrix;
  readonly forcedTerms: readonly Matrix[];
}

/** Up to this size, ℒ as a matrix on the upper triangle has at most 300 rows. */
const MAX_PACKED_SIZE = 24;
const MAX_PARTS = 1e6;

/** TᵀST */
export const applyCongruence = (S: Matrix, T: Matrix): Matrix => transposeTimes(T, times(S, T));

/** The upper triangle, as a column. */
function packTriangle(S: Matrix): Matrix {
  const column = new Matrix((S.rows * (S.rows + 1)) / 2, 1);
  for (let j = 0, k = 0; j < S.rows; j++) for (let i = 0; i <= j; i++) column.data[k++] = S.get(i, j);
  return column;
}

function unpackTriangle(column: ArrayLike<number>, size: number): Matrix {
  return Matrix.build(size, size, (i, j) => column[i < j ? i + (j * (j + 1)) / 2 : j + (i * (i + 1)) / 2]);
}

/** A linear map of symmetric matrices, as a map of their upper triangles. */
const toPackedMap =
  (map: (S: Matrix) => Matrix, size: number) =>
  (column: Matrix): Matrix =>
    packTriangle(map(unpackTriangle(column.data, size)));

/** The matrix of that map. */
function toPackedMatrix(map: (S: Matrix) => Matrix, size: number): Matrix {
  const scales = Matrix.identity((size * (size + 1)) / 2);
  const apply = toPackedMap(map, size);
  return hstack(...Array.from({ length: scales.cols }, (_, k) => apply(Matrix.column(scales.getColumnView(k)))));
}

function createGenerator(A: Matrix, C: Matrix): (S: Matrix) => Matrix {
  return (S) => {
    const half = times(S, A);
    return plus(plus(half, transpose(half)), applyCongruence(S, C));
  };
}

/** The Taylor series over a time δ with δ·‖ℒ‖ ≤ 1, in which no terms cancel badly. */
function computeSeriesStep(L: (S: Matrix) => Matrix, start: Matrix, W: Matrix | undefined, delta: number): Matrix {
  let term = scale(W ? plus(L(start), W) : L(start), delta);
  let sum = plus(start, term);
  for (let order = 2; maxAbs(term.data) > (Number.EPSILON / 16) * maxAbs(sum.data); order++) {
    term = scale(L(term), delta / order);
    sum = plus(sum, term);
  }
  return sum;
}

const countSubintervals = (A: Matrix, C: Matrix, dt: number): number =>
  Math.max(1, Math.ceil(dt * (2 * frobeniusNorm(A) + frobeniusNorm(C) ** 2)));

export function createSeriesFlow(A: Matrix, C: Matrix, dt: number, weights: readonly Matrix[]): MomentFlow {
  const [L, parts] = [createGenerator(A, C), countSubintervals(A, C, dt)];
  if (parts > MAX_PARTS) {
    throw new SsmError("limit", "the plant is too fast to follow over dt; shorten dt, or remove its fastest modes");
  }
  const solve = (start: Matrix, W?: Matrix): Matrix => {
    let S = start;
    for (let part = 0; part < parts; part++) {
      throwIfCancelled();
      S = computeSeriesStep(L, S, W, dt / parts);
    }
    return S;
  };
  return { propagate: (S) => solve(S), forcedTerms: weights.map((W) => solve(new Matrix(W.rows, W.cols), W)) };
}

/** One exponential of [ℒ W; 0 0], which every interval reuses. */
export function createPackedFlow(A: Matrix, C: Matrix, dt: number, weights: readonly Matrix[]): MomentFlow {
  const L = scale(toPackedMatrix(createGenerator(A, C), A.rows), dt);
  const sizes = weights.map((W) => maxAbs(W.data) || 1);
  const top = hstack(L, ...weights.map((W, k) => packTriangle(W).map((entry) => entry / sizes[k])));
  const exponential = expm(vstack(top, new Matrix(weights.length, top.cols)));
  const transition = getBlock(exponential, 0, L.rows, 0, L.rows);
  return {
    propagate: (S) => unpackTriangle(times(transition, packTriangle(S)).data, A.rows),
    forcedTerms: sizes.map((size, k) =>
      scale(unpackTriangle(exponential.getColumnView(L.rows + k), A.rows), size * dt),
    ),
  };
}

/** Without noise S is carried by a congruence, and what accrues over a short time can be doubled up to dt. */
function createNoiselessFlow(A: Matrix, C: Matrix, dt: number, weights: readonly Matrix[]): MomentFlow {
  const doublings = Math.ceil(Math.log2(countSubintervals(A, C, dt)));
  const delta = dt / 2 ** doublings;
  let forcedTerms = weights.map((W) => computeSeriesStep(createGenerator(A, C), new Matrix(W.rows, W.cols), W, delta));
  let transition = expm(scale(A, delta));
  for (let k = 0; k < doublings; k++) {
    throwIfCancelled();
    forcedTerms = forcedTerms.map((S) => plus(S, applyCongruence(S, transition)));
    transition = times(transition, transition);
  }
  return { propagate: (S) => applyCongruence(S, transition), forcedTerms };
}

export function createMomentFlow(A: Matrix, C: Matrix, dt: number, weights: readonly Matrix[] = []): MomentFlow {
  if (!Number.isFinite(countSubintervals(A, C, dt)))
    throw new SsmError("numeric", "the plant's matrices times dt overflow");
  const flow = isZeroMatrix(C) ? createNoiselessFlow : A.rows <= MAX_PACKED_SIZE ? createPackedFlow : createSeriesFlow;
  return flow(A, C, dt, weights);
}

/** E[ξξᵀ] just after a sample, from E[xxᵀ]. */
const computeSampledMoment = (X: Matrix, K: Matrix): Matrix => applyCongruence(X, transpose(createClosedLoopMap(K)));

/** From E[ξξᵀ] at the start of an interval to E[xxᵀ] at its end. */
function createMomentPropagator({ states, drift, diffusion }: Game, dt: number): (Z: Matrix) => Matrix {
  const { propagate } = createMomentFlow(transpose(drift), transpose(diffusion), dt);
  return (Z) => getBlock(propagate(Z), 0, states, 0, states);
}

export interface MeanSquares {
  /** E|x|² at each instant. */
  readonly state: readonly number[];
  /** E|uk|², with a row for each interval and a column for each player. */
  readonly controls: Matrix;
}

/** Propagates the second moments from `x0` under `gains`, one for each interval of length `dt`. */
export function computeMeanSquares(game: Game, dt: number, gains: readonly Matrix[], x0: Matrix): MeanSquares {
  const advance = createMomentPropagator(game, dt);
  const controls = new Matrix(gains.length, game.players.length);
  let X = timesTranspose(x0, x0);
  const state = [sumValues(getDiagonal(X))];
  gains.forEach((K, j) => {
    throwIfCancelled();
    const Z = computeSampledMoment(X, K);
    const squares = getDiagonal(Z).subarray(game.states);
    game.players.forEach(({ first, end }, k) => controls.set(j, k, sumValues(squares.subarray(first, end))));
    X = advance(Z);
    state.push(sumValues(getDiagonal(X)));
  });
  return { state, controls };
}

const findMaxModulus = (values: readonly z.Complex[]): number => Math.max(...values.map(z.abs));

/**
 * The spectral radius of the map from one sample's E[xxᵀ] to the next. A power iteration would not settle on an
 * oscillating loop, whose λ², |λ|² and conj(λ)² are equally large.
 */
export function computeMeanSquareRadius(game: Game, dt: number, K: Matrix): number {
  const { states, drift, diffusion } = game;
  if (isZeroMatrix(diffusion)) {
    return (
      findMaxModulus(
        computeEigenvalues(times(getRowRange(expm(scale(drift, dt)), 0, states), createClosedLoopMap(K))),
      ) ** 2
    );
  }
  const advance = createMomentPropagator(game, dt);
  const next = (X: Matrix): Matrix => advance(computeSampledMoment(X, K));
  if (states <= MAX_PACKED_SIZE) return findMaxModulus(computeEigenvalues(toPackedMatrix(next, states)));
  const [rows, apply] = [(states * (states + 1)) / 2, toPackedMap(next, states)];
  const operator = createFunctionOperator({ rows, cols: rows }, (column) => apply(toComplex(column).re));
  const { values, converged, residual } = findDominantEigenpairs(operator, 1);
  if (!converged) emitWarning("not-converged", `radius is only an estimate (residual ${formatNumber(residual, 2)})`);
  return findMaxModulus(values);
}
