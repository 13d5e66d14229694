import { computeTruncationBounds } from "../../analysis/balancing";
import { complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { lazy } from "../../base/memo";
import { getColumnRange, getRowRange, hstack } from "../../dense/blocks";
import { minus, negate, plus, scale, shiftDiagonal, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, sumValues } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { computeSingularValues, svd } from "../../dense/svd";
import type { Realization } from "../../systems/realization";
import { getExplicitForm } from "../../systems/realize";
import { getShiftedSolver } from "../../systems/shifted-solver";
import { StateSpace } from "../../systems/state-space";
import { defineMethod, type ReductionProblem } from "../method";
import { getOriginalModel } from "./problem";

/** The maximum number of rows or columns of the Hankel matrix, whose SVD is dense. */
const MAX_HANKEL = 4000;

/**
 * Willcox and Megretski, "Fourier series for accurate, stable, reduced-order models in large-scale linear
 * applications" (2005): a truncated series, which is stable whatever it leaves out, then its balanced truncation.
 */
export const fourier = defineMethod({
  name: "fourier",
  summary:
    "Expands a stable, smooth response in a Fourier series with one factorisation, then truncates that. Always stable; poor on sharp resonances.",
  preservesStability: true,
  maxAutoStates: 0,
  sparse: "tried",
  determinesOrder: () => true,
  handlesTolerance: () => true,
  options: {
    w0: {
      type: "number",
      summary: "The middle of the band of interest, in rad/s. A sampled system ignores it.",
      defaultValue: 1,
    },
    terms: { type: "positiveCount", summary: "The coefficients kept after the constant one.", defaultValue: 200 },
    coefficient_tol: {
      type: "nonnegative",
      summary: "Ends the series sooner, after ten coefficients in a row of at most this fraction of the largest.",
    },
  },
  details: {
    coefficients: "The coefficients g0, g1, … side by side.",
    terms: "The number of coefficients kept after g0.",
    hsv: "The Hankel singular values of the series.",
    hankel_bound: "A strict bound on what truncating the series adds to the error.",
    tail: "An estimate of the error of the series itself, extrapolated from further coefficients.",
    smoothness_bounds: "Bounds on the error of the series from its first three derivatives.",
    converged: "Whether `tail` is below `tol`, or without one, within 1 % of the coefficients kept.",
  },
  run(problem, { w0, terms, coefficient_tol: coefficientTol }) {
    const model = getOriginalModel(problem);
    if (!(w0 > 0)) throw new SsmError("argument", `w0 must be positive, but is ${formatNumber(w0)}`, "w0");
    if (coefficientTol === undefined) checkTermCount(problem, terms);
    const series = computeFourierSeries(model, w0, terms, coefficientTol);
    const { coefficients, tail } = series;
    checkTermCount(problem, coefficients.length - 1);
    const { reduced, hsv, hankelBound } = truncateShiftRegister(series, problem, model.dt);
    const converged = problem.tol === undefined ? tail <= 0.01 * series.size : tail < problem.tol;
    warnIfNotConverged(series, converged, tail + hankelBound, problem.tol);
    return {
      model: model.dt > 0 ? reduced : toContinuous(reduced, w0),
      bound: tail + hankelBound,
      details: {
        coefficients: hstack(...coefficients),
        terms: coefficients.length - 1,
        hsv: () => Matrix.column(hsv()),
        hankel_bound: hankelBound,
        tail,
        smoothness_bounds: Matrix.row(series.smoothnessBounds),
        converged,
      },
      notes: [`Of the bound, the ${formatNumber(tail)} for the terms left out is extrapolated, not guaranteed.`],
    };
  },
});

function checkTermCount({ system: { inputs, outputs }, order, hasOrder }: ReductionProblem, terms: number): void {
  if (terms * Math.max(inputs, outputs) > MAX_HANKEL) {
    const maximum = Math.floor(MAX_HANKEL / Math.max(inputs, outputs));
    const size = `${terms * outputs}×${terms * inputs}`;
    throw new SsmError(
      "limit",
      `${terms} terms make a Hankel matrix of ${size}, too large for a dense SVD; lower terms to ${maximum}`,
      "terms",
    );
  }
  const maxCount = terms * Math.min(inputs, outputs);
  if (hasOrder && order > maxCount) {
    throw new SsmError(
      "argument",
      `order must be at most ${maxCount} with ${formatCount(terms, "term")}, not ${order}; raise terms`,
      "order",
    );
  }
}

/**
 * The series is a shift register whose Gramians are I and ΓᵀΓ, for the Hankel matrix Γ of its coefficients. So balanced
 * truncation is the projection on the leading right singular vectors of Γ.
 */
function truncateShiftRegister(
  { coefficients: [D, ...g], tail }: FourierSeries,
  { order, hasOrder, tol }: ReductionProblem,
  dt: number,
): { reduced: Realization; hsv: () => Float64Array; hankelBound: number } {
  const [m, q, p] = [g.length, D.rows, D.cols];
  const hankel = (): Matrix =>
    Matrix.build(m * q, m * p, (i, j) => g[Math.floor(i / q) + Math.floor(j / p)]?.get(i % q, j % p) ?? 0);
  const projected = (V: Matrix): Realization => ({
    A: transposeTimes(getRowRange(V, p), getRowRange(V, 0, V.rows - p)),
    B: transpose(getRowRange(V, 0, p)),
    C: times(hstack(...g), V),
    D,
    dt,
  });
  if (!hasOrder && tol === undefined) {
    return {
      reduced: projected(Matrix.identity(m * p)),
      hsv: lazy(() => computeSingularValues(hankel())),
      hankelBound: 0,
    };
  }
  const { values, V } = svd(hankel());
  const bounds = computeTruncationBounds([...values]);
  const enough = tol === undefined ? Infinity : bounds.findIndex((bound) => bound + (tail < tol ? tail : 0) <= tol);
  const rank = values.filter((value) => value > 1e-14 * values[0]).length;
  const kept = Math.min(hasOrder ? order : Infinity, enough, rank);
  return { reduced: projected(getColumnRange(V, 0, kept)), hsv: () => values, hankelBound: bounds[kept] };
}

/** Undoes z = (s + w0)/(s − w0). */
function toContinuous(model: Realization, w0: number): Realization {
  const { A, B, C, D } = model;
  if (A.rows === 0) return model;
  const K = lu(shiftDiagonal(A, -1));
  const CK = transpose(K.solveTransposed(transpose(C)));
  return {
    A: scale(K.solve(shiftDiagonal(A, 1)), w0),
    B: scale(K.solve(B), 2 * w0),
    C: negate(CK),
    D: minus(D, times(CK, B)),
    dt: 0,
  };
}

function warnIfNotConverged(
  { coefficients, tail }: FourierSeries,
  converged: boolean,
  bound: number,
  tol?: number,
): void {
  if (!converged) {
    const problem = `the Fourier coefficients have not decayed after ${formatCount(coefficients.length - 1, "term")}`;
    const hint = 'raise terms, move w0, or for a resonant system use "rational-krylov"';
    emitWarning("not-converged", `${problem}: the tail is ${formatNumber(tail)}; ${hint}`);
  } else if (tol !== undefined && bound > tol) {
    const problem = `tol=${formatNumber(tol)} was not reached: the bound is ${formatNumber(bound)}`;
    emitWarning("not-converged", `${problem}; allow more states or a larger tol`);
  }
}

// With z = (s + w0)/(s − w0), a stable G(s) is Σ gₖ·z⁻ᵏ. A sampled system is such a series already.

interface FourierSeries {
  /** g₀ … gₘ */
  readonly coefficients: readonly Matrix[];
  /** Σ‖gₖ‖₂ over k = 1 … m */
  readonly size: number;
  /** An estimate of the same sum over k > m, which bounds the peak error of the series. */
  readonly tail: number;
  /** Theorem 3.1 of Willcox and Megretski, for the first three derivatives. */
  readonly smoothnessBounds: readonly number[];
}

const DIVERGENCE_THRESHOLD = 1e8;
/** So many small coefficients in a row end the series; fewer may be a gap between delayed pulses. */
const SMALL_COEFFICIENT_RUN = 10;

function computeFourierSeries(model: StateSpace, w0: number, terms: number, coefficientTol?: number): FourierSeries {
  const source = model.dt > 0 ? generateImpulseResponse(model) : generateBilinearCoefficients(model, w0);
  const coefficients: Matrix[] = [];
  const norms: number[] = [];
  const extendTo = (last: number): void => {
    while (coefficients.length <= last) {
      reportProgress("Fourier coefficients", coefficients.length / (2 * terms + 2));
      const { value } = source.next();
      coefficients.push(value);
      norms.push(computeSingularValues(value)[0] ?? 0);
    }
  };
  let m = 0;
  for (let largest = 0, isNegligible = false; m < terms && !isNegligible;) {
    extendTo(++m);
    largest = Math.max(largest, norms[m]);
    const canStop = coefficientTol !== undefined && m >= SMALL_COEFFICIENT_RUN && largest > 0;
    isNegligible = canStop && Math.max(...norms.slice(-SMALL_COEFFICIENT_RUN)) <= coefficientTol * largest;
  }
  const r = Math.ceil(m / 2);
  extendTo(m + 2 * r);
  const [size, first, second] = [
    sumValues(norms.slice(1, m + 1)),
    sumValues(norms.slice(m + 1, m + r + 1)),
    sumValues(norms.slice(m + r + 1)),
  ];
  // The two further stretches give the ratio of a geometric series, unless they are only rounding.
  const hasDecayed = first + second <= 1e-13 * (size + first + second);
  const tail = hasDecayed ? first + second : second < first ? first / (1 - second / first) : Infinity;
  // By Parseval's identity, the integral of the squared d-th derivative is a sum over the coefficients.
  const smoothnessBounds = [1, 2, 3].map((d) =>
    Math.sqrt((m ** (1 - 2 * d) / (2 * d - 1)) * sumValues(norms.map((norm, k) => k ** (2 * d) * norm ** 2))),
  );
  return { coefficients: coefficients.slice(0, m + 1), size, tail, smoothnessBounds };
}

/** gₖ = c·aᵏ⁻¹·b with a = −(w0·E + A)·(w0·E − A)⁻¹, which is applied by one solve and never formed. */
function* generateBilinearCoefficients(model: StateSpace, w0: number): Generator<Matrix, never> {
  const { B, C, D } = model;
  const solver = getShiftedSolver(model);
  if (!solver.tryAt(complex(w0))) {
    // This throws if the pencil is singular everywhere.
    solver.at(complex(w0 * Math.SQRT2, w0));
    throw createDivergenceError(`it has a pole at w0 = ${formatNumber(w0)}`);
  }
  const factors = solver.atReal(w0);
  let x = factors.solve(B);
  yield plus(D, times(C, x));
  let h = negate(solver.timesE(x));
  const checkBounded = createGrowthCheck(h);
  for (;;) {
    x = scale(factors.solve(h), 2 * w0);
    yield times(C, x);
    h = checkBounded(minus(h, solver.timesE(x)));
  }
}

function* generateImpulseResponse(model: StateSpace): Generator<Matrix, never> {
  const solver = getShiftedSolver(model);
  const mass = solver.mass();
  if (!mass) return yield* generateImpulseResponse(new StateSpace(getExplicitForm(model)));
  yield model.D;
  const checkBounded = createGrowthCheck(model.B);
  for (let h = model.B; ;) {
    const x = mass.solve(h);
    yield times(model.C, x);
    h = checkBounded(solver.timesA(x));
  }
}

function createGrowthCheck(first: Matrix): (h: Matrix) => Matrix {
  const limit = DIVERGENCE_THRESHOLD * frobeniusNorm(first);
  return (h) => {
    if (frobeniusNorm(h) <= limit) return h;
    throw createDivergenceError(`its terms have grown more than ${formatNumber(DIVERGENCE_THRESHOLD)} times`);
  };
}

const createDivergenceError = (sign: string): SsmError =>
  new SsmError(
    "numeric",
    `the system is unstable, so its Fourier series diverges: ${sign}; use method="rational-krylov"`,
  );
