// Subspace identification by canonical variate analysis (Larimore, "Canonical variate analysis in identification,
// filtering, and adaptive control"). All regressions are on columns of the triangular factor of the Hankel data.
import { SsmError, tryCompute } from "../base/errors";
import { formatCount } from "../base/format";
import { getBlock, getColumnRange, getColumnViews, getRowRange, hstack, selectColumns } from "../dense/blocks";
import { minus, scale, scaleColumns, shiftDiagonal, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeColumnNorms, frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import { createRiccatiProblem, solveRiccati } from "../matrix-equations/riccati";
import { range } from "../systems/wiring";
import { computeChannelScales, type IdentificationData } from "./data";
import { countWindows, factorHankelMatrix, listCompleteSegments, type HankelColumn } from "./hankel-factor";
import { delaySignal, type InnovationModel } from "./innovation-model";
import { computeScaledRank } from "./regression";
import { solveRankDeficient } from "./samples";

export const DEFAULT_HORIZON = 20;
/** The default horizon leaves at least this many rows of the Hankel matrix for each column. */
const MIN_ROWS_PER_COLUMN = 2;
/** Singular values below this fraction of the largest are rounding error. */
const RANK_TOLERANCE = 1e-10;

export interface SubspaceOptions {
  readonly order?: number;
  /** The count of past samples, and of future ones. */
  readonly horizon?: number;
  readonly feedthrough?: boolean;
}

export interface SubspaceAnalysis {
  readonly order: number;
  readonly maxOrder: number;
  readonly horizon: number;
  /** The canonical correlations between past and future; for noise-free data, unweighted singular values. */
  readonly singularValues: Float64Array;
  /** The numerical rank of the input's Hankel matrix. */
  computeInputRank(): number;
  /** From the regression of the next state and the output on the state and the input. */
  regressStates(): InnovationModel;
  /** A and C from the shift invariance of the observability matrix. They have no bias from a short past. */
  solveShiftInvariance(): Pick<InnovationModel, "A" | "C">;
  /** The steady-state Kalman gain for the residuals of `model`, which has the states of this analysis. */
  computeKalmanGain(model: InnovationModel): Matrix;
  /** The analysis of the same data for another order, up to `maxOrder`. */
  withOrder(order: number): SubspaceAnalysis;
}

/** `data` with each channel scaled to a root mean square of 1, and the factors that undo that. */
export function normalizeData(data: IdentificationData): {
  data: IdentificationData;
  outputScales: number[];
  inputScales: number[];
} {
  const [outputScales, inputScales] = [computeChannelScales(data, "y"), computeChannelScales(data, "u")];
  const divide = (samples: Matrix, scales: readonly number[]): Matrix =>
    scaleColumns(
      samples,
      scales.map((rms) => 1 / rms),
    );
  const experiments = data.experiments.map(({ y, u, startTime }) => ({
    y: divide(y, outputScales),
    u: divide(u, inputScales),
    startTime,
  }));
  return { data: data.withExperiments(experiments), outputScales, inputScales };
}

function chooseHorizon(
  { inputs, outputs }: IdentificationData,
  segments: readonly Float64Array[][],
  { order = 1, horizon }: SubspaceOptions,
): number {
  const minHorizon = Math.ceil(order / outputs) + 1;
  if (horizon !== undefined && horizon < minHorizon)
    throw new SsmError(
      "argument",
      `order ${order} needs a horizon of at least ${minHorizon}, but horizon is ${horizon}`,
      "horizon",
    );
  const countColumns = (length: number): number => 2 * length * (inputs + outputs);
  let chosen = horizon ?? Math.max(DEFAULT_HORIZON, 2 * minHorizon);
  const hasEnoughRows = (ratio: number): boolean => countWindows(segments, 2 * chosen) >= ratio * countColumns(chosen);
  while (horizon === undefined && chosen > minHorizon && !hasEnoughRows(MIN_ROWS_PER_COLUMN))
    chosen = Math.max(minHorizon, Math.floor(0.95 * chosen));
  if (hasEnoughRows(1)) return chosen;
  const need = `order ${order} with horizon ${chosen} needs ${countColumns(chosen)} windows of ${2 * chosen} consecutive samples`;
  throw new SsmError(
    "argument",
    `too few samples: ${need}, but the data have ${formatCount(countWindows(segments, 2 * chosen), "window")}`,
    "data",
  );
}

/** Bauer, "Order estimation for subspace methods": the first neglected correlation, squared, plus log N per parameter. */
function selectOrder(
  correlations: Float64Array,
  maxOrder: number,
  parametersPerState: number,
  rowCount: number,
): number {
  const computeCriterion = (order: number): number =>
    correlations[order] ** 2 + (order * parametersPerState * Math.log(rowCount)) / rowCount;
  const exactCount = Math.min(maxOrder, correlations.filter((correlation) => correlation > 1 - 1e-9).length);
  return range(Math.max(1, exactCount), maxOrder + 1).reduce((best, order) =>
    computeCriterion(order) < computeCriterion(best) ? order : best,
  );
}

function computeKalmanGain({ A, C }: InnovationModel, stateResiduals: Matrix, outputResiduals: Matrix): Matrix {
  const [n, p] = [A.rows, C.rows];
  const residuals = scale(hstack(stateResiduals, outputResiduals), 1 / (frobeniusNorm(outputResiduals) || 1));
  // The state residuals have nearly the rank of the innovations, so the covariance needs a margin to stay definite.
  const covariance = shiftDiagonal(transposeTimes(residuals, residuals), 1e-12 * (1 + frobeniusNorm(residuals) ** 2));
  const weights = {
    Q: getBlock(covariance, 0, n, 0, n),
    R: getBlock(covariance, n, n + p, n, n + p),
    N: getBlock(covariance, 0, n, n, n + p),
  };
  const solution = tryCompute(() =>
    solveRiccati(createRiccatiProblem(transpose(A), transpose(C), weights, true), { task: "estimation" }),
  );
  return solution instanceof SsmError ? new Matrix(n, p) : transpose(solution.K);
}

/** The SVD of the part of the future outputs that the past explains. The columns of each start at these indices of `R`. */
function correlatePastAndFuture(
  R: Matrix,
  pastStart: number,
  futureStart: number,
): { past: Matrix; explained: Matrix; isNoiseFree: boolean; U: Matrix; singularValues: Float64Array } {
  // Below row `pastStart` of R, the future inputs are projected out.
  const past = getBlock(R, pastStart, futureStart, pastStart, futureStart);
  const explained = getBlock(R, pastStart, futureStart, futureStart, R.cols);
  const isNoiseFree =
    frobeniusNorm(getBlock(R, futureStart, R.rows, futureStart, R.cols)) <=
    10 * RANK_TOLERANCE * frobeniusNorm(explained);
  const future = svd(getBlock(R, pastStart, R.rows, futureStart, R.cols));
  const whitening = future.values.map(
    (value) =>
      1 / (isNoiseFree ? future.values[0] || 1 : Math.hypot(value, 10 * RANK_TOLERANCE * future.values[0]) || 1),
  );
  const { U, values: singularValues } = svd(scaleColumns(times(explained, future.V), whitening));
  return { past, explained, isNoiseFree, U, singularValues };
}

/**
 * The state sequence of normalised `data`, and the models that follow from it.
 * @throws SsmError if the horizon is too short for the order, or the data have too few consecutive samples.
 */
export function analyzeSubspace(data: IdentificationData, options: SubspaceOptions): SubspaceAnalysis {
  const { inputs: m, outputs: p } = data;
  const segments = listCompleteSegments(data);
  const horizon = chooseHorizon(data, segments, options);
  const listColumns = (channels: readonly number[], firstLag: number, count = horizon): HankelColumn[] =>
    range(firstLag, firstLag + count).flatMap((lag) => channels.map((channel) => ({ channel, lag })));
  const [inputs, outputs, channels] = [range(0, m), range(m, m + p), range(0, m + p)];
  const columns = [...listColumns(inputs, horizon), ...listColumns(channels, 0), ...listColumns(outputs, horizon)];
  const rowCount = countWindows(segments, 2 * horizon);
  const R = scale(factorHankelMatrix(segments, columns, 2 * horizon), 1 / Math.sqrt(rowCount));
  const getColumns = (selected: readonly HankelColumn[]): Matrix =>
    selectColumns(
      R,
      selected.map(({ channel, lag }) =>
        columns.findIndex((column) => column.channel === channel && column.lag === lag),
      ),
    );

  const { past, explained, isNoiseFree, U, singularValues } = correlatePastAndFuture(
    R,
    horizon * m,
    horizon * (2 * m + p),
  );
  const maxOrder = (horizon - 1) * p;
  const rank = Math.max(1, singularValues.filter((value) => value > 100 * RANK_TOLERANCE).length);
  const order =
    options.order ??
    (isNoiseFree ? Math.min(rank, maxOrder) : selectOrder(singularValues, maxOrder, m + 2 * p, rowCount));

  const withOrder = (n: number): SubspaceAnalysis => {
    const directions = getColumnRange(U, 0, n);
    const rawMap = solveRankDeficient(past, directions);
    const stateNorms = computeColumnNorms(times(getColumns(listColumns(channels, 0)), rawMap)).map((norm) => norm || 1);
    const stateMap = scaleColumns(
      rawMap,
      stateNorms.map((norm) => 1 / norm),
    );
    const [state, nextState] = [0, 1].map((firstLag) => times(getColumns(listColumns(channels, firstLag)), stateMap));
    const [input, output] = [inputs, outputs].map((side) => getColumns(listColumns(side, horizon, 1)));
    const regressors = hstack(state, input);
    return {
      order: n,
      maxOrder,
      withOrder,
      horizon,
      singularValues,
      computeInputRank: () =>
        computeScaledRank(input) < m ? 0 : computeScaledRank(getColumns(listColumns(inputs, 0, 2 * horizon))),
      regressStates() {
        const update = transpose(solveRankDeficient(regressors, nextState));
        const readout = transpose(solveRankDeficient(options.feedthrough ? regressors : state, output));
        const D = options.feedthrough ? getColumnRange(readout, n) : new Matrix(p, m);
        return { A: getColumnRange(update, 0, n), B: getColumnRange(update, n), C: getColumnRange(readout, 0, n), D };
      },
      solveShiftInvariance() {
        const observability = scaleColumns(transposeTimes(explained, directions), stateNorms);
        const A = solveRankDeficient(getRowRange(observability, 0, maxOrder), getRowRange(observability, p));
        return { A, C: getRowRange(observability, 0, p) };
      },
      computeKalmanGain(model) {
        const computeResiduals = (target: Matrix, ...parts: Matrix[]): Matrix =>
          minus(target, times(regressors, transpose(hstack(...parts))));
        return computeKalmanGain(
          model,
          computeResiduals(nextState, model.A, model.B),
          computeResiduals(output, model.C, model.D),
        );
      },
    };
  };
  return withOrder(order);
}

/** A state matrix of that order, for an initial estimate of the poles. Input j is first delayed by `delays[j]` samples. */
export function findSubspaceDynamics(data: IdentificationData, order: number, delays: readonly number[]): Matrix {
  const experiments = data.experiments.map((experiment) => {
    const inputs = getColumnViews(experiment.u).map((input, j) =>
      Matrix.wrapColumn(delaySignal(input, delays[j], input[0])),
    );
    return { ...experiment, u: hstack(...inputs) };
  });
  return analyzeSubspace(normalizeData(data.withExperiments(experiments)).data, { order }).solveShiftInvariance().A;
}
