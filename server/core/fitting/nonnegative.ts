// Non-negative matrix factorisation, X ≈ W·H (Zdunek, "Iterative Methods").
import type { Dense } from "../algebra/numeric";
import { computePseudoInverse } from "../algebra/subspaces";
import { SsmError } from "../base/errors";
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatSize } from "../base/format";
import { Random } from "../base/random";
import { selectColumns } from "../dense/blocks";
import { isZeroMatrix, minus, scale, scaleColumns, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, getPowerOfTwoScale, sumValues } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import {
  argsortDescending,
  getLastResidual,
  hasConverged,
  selectBestRun,
  updateHalsColumns,
  warnIfImproving,
  zipMatrices,
  type ConvergenceHistory,
  type StoppingCriteria,
} from "./alternation";

/** A better U in X ≈ U·Vᵀ. With V = Hᵀ the same rule serves W, and on Xᵀ serves H. */
type UpdateRule = (X: Matrix, U: Matrix, V: Matrix) => Matrix;

const divideSafely = (a: number, b: number): number => a / Math.max(b, 1e-300);
const computeColumnSums = (A: Matrix): number[] =>
  Array.from({ length: A.cols }, (_, j) => sumValues(A.getColumnView(j)));
const multiplyFactors = (A: Matrix, B: Matrix): Matrix => zipMatrices(A, B, (a, b) => a * b);

const RULES = {
  hals: (X, U, V) => updateHalsColumns(U, times(X, V), transposeTimes(V, V), 0),
  isra: (X, U, V) => zipMatrices(multiplyFactors(U, times(X, V)), times(U, transposeTimes(V, V)), divideSafely),
  emml: (X, U, V) =>
    scaleColumns(
      multiplyFactors(U, times(zipMatrices(X, timesTranspose(U, V), divideSafely), V)),
      computeColumnSums(V).map((sum) => divideSafely(1, sum)),
    ),
  als: (X, _, V) => timesTranspose(X, computePseudoInverse(V) as Matrix).map((entry) => Math.max(entry, 0)),
} satisfies Record<string, UpdateRule>;

export interface NonnegativeOptions extends StoppingCriteria {
  readonly method: keyof typeof RULES;
  readonly w0?: Dense;
  readonly h0?: Dense;
  readonly replicates: number;
  readonly seed: number;
}

interface FactorizationRun extends ConvergenceHistory {
  readonly W: Matrix;
  /** Hᵀ */
  readonly V: Matrix;
  readonly costs: readonly number[];
}

export type NonnegativeFactors = Omit<FactorizationRun, "V"> & { readonly H: Matrix };

/**
 * Factors `data` into `k` components, by decreasing weight; each column of W sums to 1. Warns if it does not converge.
 * @throws SsmError if an entry is negative, complex or not finite, or `k` is out of range.
 */
export function factorNonnegative(data: Dense, k: number, options: NonnegativeOptions): NonnegativeFactors {
  const X = checkNonnegative(data, "X");
  if (isZeroMatrix(X)) throw new SsmError("argument", "X is all zero, so it has no parts", "X");
  const maxRank = Math.min(X.rows, X.cols);
  if (k < 1 || k > maxRank) throw new SsmError("argument", `k must be between 1 and ${maxRank}, but it is ${k}`, "k");
  const w0 = options.w0 && checkInitialFactor(options.w0, "w0", X.rows, k);
  const h0 = options.h0 && checkInitialFactor(options.h0, "h0", k, X.cols);
  const [random, spread] = [new Random(options.seed), 2 * Math.sqrt(sumValues(X.data) / X.data.length / k)];
  const sampleFactor = (rows: number): Matrix => Matrix.build(rows, k, () => spread * random.uniform());
  // In units of its largest entry, squares of the data neither overflow nor vanish.
  const unit = getPowerOfTwoScale(X);
  const scaledX = scale(X, 1 / unit);
  const { W, V, costs, ...history } = selectBestRun(
    w0 ? 1 : options.replicates,
    () =>
      alternate(
        scaledX,
        w0 ?? sampleFactor(X.rows),
        scale(h0 ? transpose(h0) : sampleFactor(X.cols), 1 / unit),
        options,
      ),
    (run) => getLastResidual(run.costs),
  );
  const isSlow = options.method === "isra" || options.method === "als";
  warnIfImproving("nnmf", "iteration", history, options, isSlow ? "hals" : undefined);
  const [componentWeights, sums] = [computeColumnSums(V), computeColumnSums(W)];
  const used = componentWeights.filter((weight, j) => weight * sums[j] > 0).length;
  if (used < k) emitWarning("ill-conditioned", `only ${used} of the ${k} components are used; lower k or change seed`);
  const order = argsortDescending(componentWeights.map((weight, j) => weight * sums[j]));
  return {
    ...history,
    W: selectColumns(W, order),
    H: scale(transpose(selectColumns(V, order)), unit),
    costs: costs.map((cost) => cost * unit * (options.method === "emml" ? 1 : unit)),
  };
}

function alternate(
  X: Matrix,
  W: Matrix,
  V: Matrix,
  { method, tol, maxIterations }: NonnegativeOptions,
): FactorizationRun {
  const [improve, Xt, size] = [RULES[method], transpose(X), frobeniusNorm(X)];
  const [costs, residuals]: number[][] = [[], []];
  for (let iterations = 0; ; iterations++) {
    const sums = computeColumnSums(W).map((sum) => sum || 1);
    [W, V] = [Matrix.build(W.rows, W.cols, (i, j) => W.get(i, j) / sums[j]), scaleColumns(V, sums)];
    const Y = timesTranspose(W, V);
    const misfit = frobeniusNorm(minus(X, Y));
    costs.push(method === "emml" ? computeDivergence(X, Y) : misfit ** 2 / 2);
    residuals.push(misfit / size);
    const converged = hasConverged(tol, residuals, costs);
    if (converged || iterations === maxIterations) return { W, V, costs, residuals, iterations, converged };
    reportProgress("Factorising", iterations / maxIterations);
    V = improve(Xt, V, W);
    W = improve(X, W, V);
  }
}

/** Σ x·log(x/y) − x + y. Near y = x it is written in (y − x)/x, so that a good fit does not drown in rounding. */
function computeDivergence(X: Matrix, Y: Matrix): number {
  const term = (x: number, y: number): number => {
    if (x === 0) return y;
    const excess = (y - x) / x;
    return Math.abs(excess) < 0.5 ? x * (excess - Math.log1p(excess)) : x * Math.log(divideSafely(x, y)) - x + y;
  };
  return sumValues(zipMatrices(X, Y, term).data);
}

function checkNonnegative(A: Dense, name: string): Matrix {
  const { data } = A.kind === "matrix" ? A : A.im;
  const k = data.findIndex((entry) => (A.kind === "matrix" ? !(entry >= 0 && entry < Infinity) : entry !== 0));
  if (k < 0) return A.kind === "matrix" ? A : checkNonnegative(A.re, name);
  const problem = A.kind === "complex" ? "complex" : data[k] < 0 ? "negative" : "not finite";
  const entry = `${name}(${(k % A.rows) + 1}, ${Math.floor(k / A.rows) + 1})`;
  throw new SsmError("argument", `${entry} is ${problem}; nnmf needs non-negative data`, name);
}

function checkInitialFactor(A: Dense, name: string, rows: number, cols: number): Matrix {
  if (A.rows === rows && A.cols === cols) return checkNonnegative(A, name);
  throw new SsmError("shape", `${name} must be ${rows}×${cols}, not ${formatSize(A)}`, name);
}
