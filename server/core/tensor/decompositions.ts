// The Tucker and PARAFAC decompositions.
//
// T ≈ G ×₁ U₁ ×₂ U₂ …, by the higher-order SVD and by orthogonal iteration (De Lathauwer, De Moor and Vandewalle).
import { computePseudoInverse } from "../algebra/subspaces";
import { SsmError } from "../base/errors";
import { emitWarning, reportProgress, throwIfCancelled } from "../base/execution-context";
import { formatCount, formatSize } from "../base/format";
import { Random } from "../base/random";
import { hstack, selectColumns } from "../dense/blocks";
import { scaleColumns, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { hasConverged, warnIfImproving, type ConvergenceHistory, type StoppingCriteria } from "../fitting/alternation";
import {
  computeModeBasis,
  computeRelativeMisfit,
  getLeadingSigns,
  multiplyMode,
  type RealTensor,
  type Shape,
} from "./tensor";
import * as alternation from "../fitting/alternation";

export const TUCKER_METHODS = {
  hooi: "Higher-order orthogonal iteration, which improves on the HOSVD.",
  hosvd: "The truncated higher-order SVD: one SVD for each mode.",
};

export interface Tucker extends ConvergenceHistory {
  readonly fit: RealTensor;
  readonly core: RealTensor;
  readonly factors: readonly Matrix[];
  readonly singularValues: readonly Float64Array[];
  /** On the residual. */
  readonly bound: number;
}

/**
 * Fits a Tucker model with a core of shape `ranks`. It emits a warning if `stopping` ends a run that still improves.
 * @throws SsmError unless `ranks` has one entry per mode, each at most the size of that mode.
 */
export function tucker(
  T: RealTensor,
  ranks: Shape,
  method: keyof typeof TUCKER_METHODS,
  stopping: StoppingCriteria,
): Tucker {
  checkRanks(T.shape, ranks);
  const bases = ranks.map((rank, mode) => computeModeBasis(T, mode, rank));
  const normalizeSigns = (U: Matrix): Matrix => scaleColumns(U, getLeadingSigns(U));
  const factors = bases.map(({ U }) => normalizeSigns(U));
  const projectCore = (except?: number): RealTensor =>
    factors.reduce((G, U, mode) => (mode === except ? G : multiplyMode(G, transpose(U), mode)), T);
  const expandCore = (core: RealTensor): RealTensor => factors.reduce((G, U, mode) => multiplyMode(G, U, mode), core);

  let core = projectCore();
  const residuals = [computeRelativeMisfit(T, expandCore(core))];
  const isDone = (): boolean => method === "hosvd" || hasConverged(stopping.tol, residuals);
  while (!isDone() && residuals.length <= stopping.maxIterations) {
    reportProgress("Fitting a Tucker model", (residuals.length - 1) / stopping.maxIterations);
    ranks.forEach((rank, mode) => {
      throwIfCancelled();
      factors[mode] = normalizeSigns(computeModeBasis(projectCore(mode), mode, rank).U);
    });
    core = projectCore();
    residuals.push(computeRelativeMisfit(T, expandCore(core)));
  }
  const history = { residuals, iterations: residuals.length - 1, converged: isDone() };
  warnIfImproving("tucker", "sweep", history, stopping);
  const discarded = bases.map(({ values }, mode) => vectorNorm(values.subarray(ranks[mode])));
  const bound = vectorNorm(discarded) / vectorNorm(T.data);
  return { ...history, fit: expandCore(core), core, factors, singularValues: bases.map(({ values }) => values), bound };
}

function checkRanks(shape: Shape, ranks: Shape): void {
  if (ranks.length !== shape.length) {
    const problem = `T has ${formatCount(shape.length, "mode")}, so it needs ${shape.length} ranks, not ${ranks.length}`;
    throw new SsmError("argument", problem, "ranks");
  }
  const mode = ranks.findIndex((rank, k) => rank > shape[k]);
  if (mode < 0) return;
  throw new SsmError("argument", `rank ${ranks[mode]} exceeds the size ${shape[mode]} of mode ${mode + 1}`, "ranks");
}

// T ≈ Σ λⱼ·aⱼ∘bⱼ∘cⱼ…, by alternating least squares (Harshman; Carroll and Chang).

export interface ParafacOptions extends alternation.StoppingCriteria {
  readonly start?: readonly Matrix[];
  readonly nonnegative: boolean;
  readonly replicates: number;
  readonly seed: number;
}

interface Components {
  readonly factors: readonly Matrix[];
  readonly weights: readonly number[];
}

export type Parafac = Components & alternation.ConvergenceHistory & { readonly fit: RealTensor };

/**
 * Fits a sum of `rank` outer products, and returns the best of `options.replicates` runs.
 * @throws SsmError if the factors in `options.start` have the wrong dimensions.
 */
export function parafac(T: RealTensor, rank: number, options: ParafacOptions): Parafac {
  const { start, nonnegative } = options;
  if (start) checkStart(T, rank, start);
  const random = new Random(options.seed);
  const createRandomMatrix = (rows: number, cols: number): Matrix =>
    Matrix.build(rows, cols, () => (nonnegative ? random.uniform() : random.normal()));
  const createInitialFactors = (replicate: number): Matrix[] =>
    T.shape.map((size, mode) => {
      const known = replicate === 0 && !nonnegative ? Math.min(rank, size, T.data.length / size) : 0;
      return known > 0
        ? hstack(computeModeBasis(T, mode, known).U, createRandomMatrix(size, rank - known))
        : createRandomMatrix(size, rank);
    });
  const best = alternation.selectBestRun(
    start ? 1 : options.replicates,
    (replicate) => alternate(T, start ?? createInitialFactors(replicate), options),
    ({ residuals }) => alternation.getLastResidual(residuals),
  );
  const components = sortComponents(best);
  alternation.warnIfImproving("parafac", "sweep", best, options);
  if (components.weights[0] > 10 * vectorNorm(T.data)) {
    const problem = "components are growing and cancelling; a best fit of this rank may not exist";
    emitWarning("ill-conditioned", `${problem}; lower rank or use tucker`);
  }
  return { ...best, ...components, fit: sumComponents(components) };
}

function alternate(
  T: RealTensor,
  start: readonly Matrix[],
  options: ParafacOptions,
): Components & alternation.ConvergenceHistory {
  const floor = 1e-16 * vectorNorm(T.data);
  const factors = [...start];
  let weights = new Array<number>(start[0].cols).fill(1);
  const residuals: number[] = [];
  do {
    reportProgress("Fitting PARAFAC", residuals.length / options.maxIterations);
    for (let mode = 0; mode < factors.length; mode++) {
      const P = computeMttkrp(T, factors, mode);
      const Q = factors
        .filter((_, other) => other !== mode)
        .map((F) => transposeTimes(F, F))
        .reduce((A, B) => alternation.zipMatrices(A, B, (a, b) => a * b));
      const U = options.nonnegative
        ? alternation.updateHalsColumns(scaleColumns(factors[mode], weights), P, Q, floor)
        : times(P, computePseudoInverse(Q) as Matrix);
      weights = weights.map((_, j) => vectorNorm(U.getColumnView(j)));
      factors[mode] = scaleColumns(
        U,
        weights.map((length) => 1 / (length || 1)),
      );
    }
    residuals.push(computeRelativeMisfit(T, sumComponents({ factors, weights })));
  } while (residuals.length < options.maxIterations && !alternation.hasConverged(options.tol, residuals));
  const converged = alternation.hasConverged(options.tol, residuals);
  return { factors, weights, residuals, iterations: residuals.length, converged };
}

/** T₍ₙ₎ times the Khatri–Rao product of the other factors. That is never formed: the modes are summed away in turn. */
function computeMttkrp({ data }: RealTensor, factors: readonly Matrix[], mode: number): Matrix {
  const withoutLast = (x: Float64Array, F: Matrix): Matrix => times(new Matrix(x.length / F.rows, F.rows, x), F);
  const withoutFirst = (x: Float64Array, F: Matrix): Matrix =>
    transposeTimes(new Matrix(F.rows, x.length / F.rows, x), F);
  // Summing away one outer mode is nearly all the work, and is one product for all components.
  const steps = [
    ...factors
      .slice(mode + 1)
      .map((F) => ({ F, without: withoutLast }))
      .reverse(),
    ...factors.slice(0, mode).map((F) => ({ F, without: withoutFirst })),
  ];
  const [outermost, ...inner] = steps;
  const rest = outermost.without(data, outermost.F);
  const P = new Matrix(factors[mode].rows, rest.cols);
  for (let j = 0; j < P.cols; j++) {
    P.getColumnView(j).set(
      inner.reduce((x, { F, without }) => without(x, selectColumns(F, [j])).data, rest.getColumnView(j)),
    );
  }
  return P;
}

function sumComponents({ factors, weights }: Components): RealTensor {
  const khatriRao = (A: Matrix, B: Matrix): Matrix =>
    Matrix.build(A.rows * B.rows, A.cols, (i, j) => A.get(i % A.rows, j) * B.get(Math.floor(i / A.rows), j));
  const half = Math.ceil(factors.length / 2);
  const [rowShape, columnShape] = [factors.slice(0, half), factors.slice(half)].map((some) => some.reduce(khatriRao));
  return {
    shape: factors.map(({ rows }) => rows),
    data: timesTranspose(scaleColumns(rowShape, weights), columnShape).data,
  };
}

/** By falling weight, with the signs gathered in the last factor. */
function sortComponents({ factors, weights }: Components): Components {
  const order = alternation.argsortDescending(weights);
  const sorted = factors.map((F) => selectColumns(F, order));
  const signs = sorted.slice(0, -1).map(getLeadingSigns);
  signs.push(signs.reduce((a, b) => a.map((sign, j) => sign * b[j])));
  return { factors: sorted.map((F, mode) => scaleColumns(F, signs[mode])), weights: order.map((j) => weights[j]) };
}

function checkStart({ shape }: RealTensor, rank: number, start: readonly Matrix[]): void {
  if (start.length !== shape.length) {
    throw new SsmError(
      "shape",
      `start needs a factor for each of ${formatCount(shape.length, "mode")}, not ${start.length}`,
      "start",
    );
  }
  const mode = start.findIndex(({ rows, cols }, k) => rows !== shape[k] || cols !== rank);
  if (mode < 0) return;
  throw new SsmError(
    "shape",
    `start(${mode + 1}) must be ${shape[mode]}×${rank}, not ${formatSize(start[mode])}`,
    "start",
  );
}
