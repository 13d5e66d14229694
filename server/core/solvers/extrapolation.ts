// Vector extrapolation, and the Jacobian-free fixed-point iteration built on it. The limit of a sequence is Σ γⱼ·sⱼ,
// where Σ γⱼ = 1 and Σ γⱼ·(sⱼ₊₁ − sⱼ) is orthogonal to k vectors (Jbilou and Sadok). The weights come from a QR
// factorisation of the differences, as in Sidi's form.
import { add, multiply, negate, subtract, transpose } from "../algebra/arithmetic";
import { concatenate, createIndexRange, select } from "../algebra/indexing";
import { norm } from "../algebra/norm";
import {
  isFiniteNumeric,
  mapRealAndImaginary,
  toComplex,
  toFull,
  toRealIfPossible,
  type Dense,
  type Numeric,
} from "../algebra/numeric";
import { computeDifferences } from "../algebra/reductions";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress, throwIfCancelled, type SuggestedFix } from "../base/execution-context";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { getBlock, getColumnRange } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { scaleRows } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { complexQr, qr, type Qr } from "../dense/qr";
import * as z from "../base/complex";

export const EXTRAPOLATIONS = {
  rre: "Reduced rank extrapolation, which has the least residual. On a linear iteration it is GMRES.",
  mpe: "Minimal polynomial extrapolation. On a linear iteration it is FOM.",
  mmpe: "Modified minimal polynomial extrapolation, against the test vectors y or the rows that pivoting picks.",
};

export type Extrapolation = keyof typeof EXTRAPOLATIONS;

export interface ExtrapolatedLimit {
  readonly limit: Dense;
  readonly weights: readonly z.Complex[];
  readonly order: number;
  readonly residual: number;
}

const DEPENDENCE_TOLERANCE = 1e-13;
const [ZERO, ONE] = [z.complex(0), z.complex(1)];

const getColumns = (A: Numeric, from: number, to: number): Dense =>
  mapRealAndImaginary(toFull(A), (part) => getColumnRange(part, from, to));
const factorQr = (A: Dense): Record<keyof Qr, Dense> => (A.kind === "matrix" ? qr(A) : complexQr(A));

/**
 * Estimates the limit of the sequence whose terms s₀ … sₖ₊₁ are the columns of S. `y` holds the test vectors of
 * "mmpe".
 *
 * @throws SsmError if S has fewer than 3 columns, or the extrapolation does not exist.
 */
/**
 * Estimates the limit of the sequence whose terms s₀ … sₖ₊₁ are the columns of S. `y` holds the test vectors of
 * "mmpe".
 *
 * @throws SsmError if S has fewer than 3 columns, or the extrapolation does not exist.
 */
export function extrapolate(S: Dense, method: Extrapolation, y?: Dense): ExtrapolatedLimit {
  if (S.cols < 3)
    throw new SsmError("argument", `extrapolate needs at least 3 terms, one per column, not ${S.cols}`, "S");
  const k = S.cols - 2;
  checkTestVectors(y, method, S.rows, k);
  const U = toFull(computeDifferences(S, 1, 2));
  const { R } = factorQr(U);
  const exactOrder = findFirstDependent(R);
  const result =
    exactOrder !== undefined || method === "mpe"
      ? findAnnihilatingWeights(R, exactOrder ?? k)
      : method === "rre"
        ? minimizeResidual(R)
        : findAnnihilatingWeights(
            y ? toFull(multiply(transpose(getColumns(y, 0, k), true), U)) : selectPivotRows(U),
            k,
          );
  if (!result) {
    const hint = exactOrder === undefined ? 'use "rre" or another number of terms' : "they drift at a steady rate";
    throw new SsmError("numeric", `the ${method} extrapolation does not exist for these terms; ${hint}`);
  }
  const weights = Array.from({ length: k + 1 }, (_, j) => result[j] ?? ZERO);
  // Written as s₀ + Σ ξⱼ·uⱼ, large weights multiply only the small differences.
  const tails = weights.map((_, j) => weights.slice(j + 1).reduce(z.add, ZERO));
  const combination = (factors: z.Complex[]): Numeric => multiply(U, toRealIfPossible(ComplexMatrix.column(factors)));
  const limit = toFull(add(getColumns(S, 0, 1), combination(tails)));
  return { limit, weights, order: exactOrder ?? k, residual: norm(combination(weights), 2) };
}

function checkTestVectors(y: Dense | undefined, method: Extrapolation, rows: number, order: number): void {
  if (y && method !== "mmpe") throw new SsmError("argument", 'test vectors y go with method="mmpe"', "y");
  if (!y || (y.rows === rows && y.cols >= order)) return;
  const requested = `${formatCount(rows, "row")} and at least ${formatCount(order, "column")}`;
  throw new SsmError("shape", `y needs ${requested}, but it is ${formatSize(y)}`, "y");
}

/** The first difference that those before it span. From there on the limit is exact. */
function findFirstDependent(R: Dense): number | undefined {
  const entries = toComplex(R);
  for (let j = 0, size = 0; j < R.cols; j++) {
    size = Math.hypot(size, norm(getColumns(R, j, j + 1), 2));
    if (j === R.rows || z.abs(entries.get(j, j)) <= DEPENDENCE_TOLERANCE * size) return j;
  }
  return undefined;
}

/** The weights that the first k rows of B take to 0, from its first k + 1 columns. */
function findAnnihilatingWeights(B: Dense, k: number): z.Complex[] | undefined {
  if (k === 0) return [ONE];
  const part = (from: number, to: number): Dense => mapRealAndImaginary(B, (M) => getBlock(M, 0, k, from, to));
  const factors = complexLu(toComplex(part(0, k)));
  if (factors.singular) return undefined;
  const c = [...factors.solve(toComplex(toFull(negate(part(k, k + 1))))).entries(), ONE];
  const sum = c.reduce(z.add);
  const exists = z.abs(sum) > DEPENDENCE_TOLERANCE * c.reduce((total, entry) => total + z.abs(entry), 0);
  return exists ? c.map((entry) => z.divide(entry, sum)) : undefined;
}

/** ξ minimises ‖r₀ + D·ξ‖, with D the differences of R's columns; γⱼ = ξⱼ₋₁ − ξⱼ. */
function minimizeResidual(R: Dense): z.Complex[] {
  const k = R.cols - 1;
  const { Q, R: triangle } = factorQr(toFull(subtract(getColumns(R, 0, k), getColumns(R, 1, k + 1))));
  const projected = toComplex(toFull(multiply(transpose(Q, true), getColumns(R, 0, 1))));
  const xi = [ONE, ...complexLu(toComplex(triangle)).solve(projected).entries()];
  return xi.map((entry, j) => z.subtract(entry, xi[j + 1] ?? ZERO));
}

/** The rows that elimination with partial pivoting picks on all differences but the last. */
function selectPivotRows(U: Dense): Dense {
  const k = U.cols - 1;
  const { permutation } = complexLu(toComplex(getColumns(U, 0, k)));
  return toFull(select(U, permutation.slice(0, k), createIndexRange(U.cols)));
}

export interface CyclingOptions {
  readonly method?: Extrapolation;
  readonly order?: number;
  /** Unaccelerated iterations before each extrapolation's first term. */
  readonly warmup?: number;
  readonly y?: Dense;
  /** With 0, exactly `maxIterations` cycles run. */
  readonly tol?: number;
  readonly maxIterations?: number;
}

export interface FixedPoint {
  readonly x: Dense;
  /** ‖g(x) − x‖ at the start and after each cycle. */
  readonly residuals: readonly number[];
  readonly evaluations: number;
  readonly converged: boolean;
}

/** Cycles on equilibrated entries after which a residual at the rounding level of ‖x‖ is accepted. */
const EQUILIBRATED_CYCLE_COUNT = 3;

const getMagnitudes = (x: Dense): Float64Array =>
  x instanceof ComplexMatrix ? x.re.data.map((re, k) => Math.hypot(re, x.im.data[k])) : x.data.map(Math.abs);

const scaleEntries = (x: Dense, factors: readonly number[]): Dense =>
  x instanceof ComplexMatrix
    ? new ComplexMatrix(scaleRows(x.re, factors), scaleRows(x.im, factors))
    : scaleRows(x, factors);

/**
 * The residual must be within `tol` of ‖x‖, and in each entry within `tol` of that entry's largest magnitude so far.
 * @param g Takes a column to a column.
 */
export function findFixedPoint(g: (x: Dense) => Dense, x0: Dense, options: CyclingOptions = {}): FixedPoint {
  const { method = "rre", order = Math.min(x0.rows, 10), warmup = 0, y, tol = 1e-8, maxIterations = 100 } = options;
  checkTestVectors(y, method, x0.rows, order);
  checkAllocationLimit(x0.rows, order + 2);
  let evaluations = 0;
  const evaluateMap = (x: Dense): Dense | undefined => {
    throwIfCancelled();
    evaluations++;
    const image = g(x);
    return isFiniteNumeric(image) ? image : undefined;
  };
  const cycle = (x: Dense, image: Dense, scales?: readonly number[]): Dense | undefined => {
    const terms = [x, image];
    for (let applied = 1; applied <= warmup + order; applied++) {
      const next = evaluateMap(terms[terms.length - 1]);
      if (!next) return undefined;
      if (terms.push(next) > order + 2) terms.shift();
    }
    const sequence = toFull(concatenate([terms]));
    const scaled = scales
      ? scaleEntries(
          sequence,
          scales.map((unit) => 1 / unit),
        )
      : sequence;
    const result = tryCompute(() => extrapolate(scaled, method, y));
    if (result instanceof SsmError || !isFiniteNumeric(result.limit)) return terms[order + 1];
    return scales ? scaleEntries(result.limit, scales) : result.limit;
  };

  let [x, image] = [x0, evaluateMap(x0)];
  const residuals = [image ? norm(subtract(image, x), 2) : NaN];
  let peaks = getMagnitudes(x0);
  let [equilibratedCount, hasTriedOrigin] = [0, false];
  // A slow contraction has a small residual everywhere, so x0 itself passes only at the rounding level.
  const isNormFixed = (): boolean =>
    residuals[residuals.length - 1] <= (residuals.length > 1 ? tol : Math.min(tol, 1e-14)) * norm(x, 2);
  const isFixed = (): boolean => {
    if (!image || !isNormFixed()) return false;
    const floor = equilibratedCount < EQUILIBRATED_CYCLE_COUNT ? 0 : 16 * Number.EPSILON * norm(x, 2);
    return getMagnitudes(toFull(subtract(image, x))).every((entry, k) => entry <= Math.max(tol * peaks[k], floor));
  };
  while (image && residuals.length <= maxIterations && !(tol > 0 && isFixed())) {
    reportProgress("Seeking a fixed point", (residuals.length - 1) / maxIterations);
    // Once the large entries have settled, their rounding error would dominate the extrapolation of the small ones.
    const scales = tol > 0 && isNormFixed() ? Array.from(peaks, (peak) => (peak > 1e-300 ? peak : 1)) : undefined;
    if (scales) equilibratedCount++;
    const next = cycle(x, image, scales);
    image = next && evaluateMap(next);
    if (!next || !image) break;
    x = next;
    peaks = getMagnitudes(x).map((magnitude, k) => Math.max(magnitude, peaks[k]));
    // No relative test is ever met on the way to a fixed point at 0.
    if (!hasTriedOrigin && tol > 0 && norm(x, 2) <= tol * norm(Matrix.column(peaks), 2)) {
      hasTriedOrigin = true;
      const origin = new Matrix(x.rows, 1);
      const originImage = tryCompute(() => evaluateMap(origin));
      if (originImage && !(originImage instanceof SsmError) && norm(originImage, 2) === 0)
        [x, image] = [origin, origin];
    }
    residuals.push(norm(subtract(image, x), 2));
  }
  if (!image) {
    const where = evaluations === 1 ? "at x0" : `in cycle ${residuals.length}, so the x before it is kept`;
    emitWarning("not-converged", `g is not finite ${where}; start closer${order > 1 ? " or lower order" : ""}`);
  } else if (tol > 0 && !isFixed()) warnIfNotConverged(residuals, order < x0.rows && !y ? order : undefined);
  return { x, residuals, evaluations, converged: isFixed() };
}

/** @param order Given when it could be higher. */
function warnIfNotConverged(residuals: readonly number[], order?: number): void {
  const cycles = residuals.length - 1;
  const [halfway, last] = [residuals[Math.floor(cycles / 2)], residuals[cycles]];
  const more = Math.max(100, 5 * cycles);
  const suggestedFixes: SuggestedFix[] = [];
  if (last < halfway / 2) suggestedFixes.push({ title: `Allow ${more} cycles`, options: { max_iter: String(more) } });
  if (order && last < residuals[0]) {
    suggestedFixes.push({ title: `Extrapolate from order ${2 * order}`, options: { order: String(2 * order) } });
  }
  const problem = `no fixed point after ${formatCount(cycles, "cycle")} (residual ${formatNumber(last, 2)})`;
  emitWarning("not-converged", `${problem}; raise ${order ? "order" : "max_iter"} or start closer`, suggestedFixes);
}
