// An estimated model with its statistics: fit, noise variance and the covariance of its parameters.
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatList, formatNumber } from "../base/format";
import { getBlock, getColumnViews, getRowRange, selectColumns } from "../dense/blocks";
import { scaleColumns, scaleRows } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { computeColumnNorms, sumValues, vectorNorm } from "../dense/norms";
import { timesTranspose } from "../dense/product";
import { svd } from "../dense/svd";
import type { LinearSystem } from "../systems/linear-system";
import type { Signals } from "../systems/signals";
import { range } from "../systems/wiring";
import { computeChannelStatistics, getChannelName, getChannelRecords, type IdentificationData } from "./data";
import type { InnovationModel, Sampling } from "./innovation-model";
import type { Minimum } from "./minimization";
import type { PredictionErrorCriterion } from "./prediction-error";

export interface FitStatistics {
  /** For each output, of the errors that were minimised. */
  readonly fitPercent: readonly number[];
  readonly noiseVariance: readonly number[];
  readonly aic: number;
  readonly converged: boolean;
}

export interface ParameterStatistics {
  readonly names: readonly string[];
  readonly values: Float64Array;
  /** L with covariance = L·Lᵀ, over the directions that the data determine. */
  readonly covarianceFactor: Matrix;
  /** The indices of the parameters that take part in any other direction. */
  readonly undetermined: readonly number[];
}

export interface Estimate<System extends Signals = LinearSystem> extends FitStatistics {
  readonly system: System;
  readonly parameters?: ParameterStatistics;
  /** The model at other values of `parameters`. */
  readonly createSystem?: (parameters: Float64Array) => System;
  /** From the innovations to the output. It is absent where that is 1. */
  readonly noise?: LinearSystem;
  /** The model and its noise model as one predictor. It is present with `noise`. */
  readonly createInnovationModel?: (sampling: Sampling) => InnovationModel;
}

/** Parameters cannot be separated if the Jacobian, with unit columns, has a singular value below these. */
export const RANK_TOLERANCES = { exact: 1e-12, differences: 1e-7, simulation: 1e-5 };

/** The smallest component in a null vector by which a parameter counts as undetermined. */
const MIN_NULL_COMPONENT = 1e-3;

/**
 * The statistics of least-squares parameters, from the triangular factor `R` of their Jacobian.
 * @param columnNorms The sensitivity to each parameter, against which `tolerance` is measured.
 */
export function computeParameterStatistics(
  { names, values }: Pick<ParameterStatistics, "names" | "values">,
  R: Matrix,
  variance: number,
  tolerance: number,
  columnNorms: readonly number[] = computeColumnNorms(R),
): ParameterStatistics {
  const scaling = columnNorms.map((norm) => 1 / (norm || 1));
  const { values: singularValues, V } = svd(scaleColumns(R, scaling));
  const rank = singularValues.filter((value) => value > tolerance).length;
  const deviations = singularValues.subarray(0, rank).map((value) => Math.sqrt(variance) / value);
  const covarianceFactor = scaleRows(scaleColumns(selectColumns(V, range(0, rank)), deviations), scaling);
  const undetermined = range(0, V.rows).filter(
    (j) => vectorNorm(getBlock(V, j, j + 1, rank, V.cols).data) > MIN_NULL_COMPONENT,
  );
  return { names, values, covarianceFactor, undetermined };
}

/** An undetermined parameter has an infinite variance. */
export function getCovariance({ covarianceFactor, undetermined }: ParameterStatistics): Matrix {
  const covariance = timesTranspose(covarianceFactor, covarianceFactor);
  for (const j of undetermined) covariance.set(j, j, Infinity);
  return covariance;
}

export const getStandardDeviations = ({ values, covarianceFactor, undetermined }: ParameterStatistics): Float64Array =>
  values.map((_, j) =>
    undetermined.includes(j) ? Infinity : vectorNorm(getRowRange(covarianceFactor, j, j + 1).data),
  );

/** 100·(1 − ‖e‖/‖y − mean(y)‖), from the root mean squares of both. An exact model of a constant output has 100. */
export const toFitPercent = (errorRms: number, outputDeviation: number): number =>
  errorRms === 0 ? 100 : 100 * (1 - (Number.isNaN(errorRms) ? Infinity : errorRms) / outputDeviation);

export const computeOutputDeviations = (data: IdentificationData, firstRow = 0): number[] =>
  range(0, data.outputs).map(
    (i) =>
      computeChannelStatistics(getChannelRecords(data, "y", i).map((record) => record.subarray(firstRow))).deviation,
  );

/** Each array has an entry per output. `unknownCount` includes estimated initial states. */
export function computeFitStatistics(
  squaredErrors: readonly number[],
  rowCounts: readonly number[],
  outputDeviations: readonly number[],
  unknownCount: number,
  converged = true,
): FitStatistics {
  const meanSquares = squaredErrors.map((sum, i) => sum / rowCounts[i]);
  return {
    fitPercent: meanSquares.map((meanSquare, i) => toFitPercent(Math.sqrt(meanSquare), outputDeviations[i])),
    noiseVariance: meanSquares.map((meanSquare) => meanSquare / (1 - unknownCount / sumValues(rowCounts))),
    aic:
      sumValues(meanSquares.map((meanSquare, i) => rowCounts[i] * (Math.log(2 * Math.PI * meanSquare) + 1))) +
      2 * unknownCount,
    converged,
  };
}

export const countUnknowns = ({ parameters, value }: Minimum): number =>
  parameters.length + sumValues(value.runs.map(({ x0 }) => x0?.length ?? 0));

export function summarizeFit(
  criterion: PredictionErrorCriterion,
  minimum: Pick<Minimum, "value" | "converged">,
  unknownCount: number,
): FitStatistics {
  const deviations = computeOutputDeviations(criterion.data, criterion.firstRow);
  return computeFitStatistics(
    minimum.value.squaredErrors,
    criterion.rowCounts,
    deviations,
    unknownCount,
    minimum.converged,
  );
}

export function summarizeParameters(
  criterion: PredictionErrorCriterion,
  minimum: Minimum,
  names: readonly string[],
  tolerance = minimum.value.predictor.computeSensitivities ? RANK_TOLERANCES.exact : RANK_TOLERANCES.differences,
): ParameterStatistics {
  const { structure, parameters, value } = minimum;
  const { factor, columnNorms } = value.predictor.computeSensitivities
    ? minimum.jacobian
    : criterion.factorJacobian(structure, parameters, value, { isCentral: true });
  const R = getBlock(factor, 0, parameters.length, 0, parameters.length);
  const variance = value.cost / (criterion.rowCount - countUnknowns(minimum));
  return computeParameterStatistics({ names, values: parameters }, R, variance, tolerance, columnNorms);
}

/** @throws SsmError if `data` has no input, or an output that never changes. */
export function checkEstimationData(data: IdentificationData): void {
  if (data.inputs === 0)
    throw new SsmError("argument", "the data have no input, so there is no system to estimate", "data");
  computeOutputDeviations(data).forEach((deviation, i) => {
    if (deviation > 0) return;
    const problem = `the output ${getChannelName(data, "outputs", i)} is constant or missing in all ${data.sampleCount} samples`;
    throw new SsmError("numeric", `${problem}, so the input does not excite it`, "data");
  });
}

/** A linear model has no constant term, so it would spend a pole on an offset. */
export function warnOfOutputOffsets(data: IdentificationData): void {
  for (const i of range(0, data.outputs)) {
    const { mean, deviation } = computeChannelStatistics(getChannelRecords(data, "y", i));
    if (Math.abs(mean) <= 3 * deviation) continue;
    const problem = `the output ${getChannelName(data, "outputs", i)} has the mean ${formatNumber(mean)} and the standard deviation ${formatNumber(deviation)}`;
    emitWarning("data-quality", `${problem}; a linear model has no offset, so use detrend first`);
  }
}

const estimatesBySystem = new WeakMap<Signals, Estimate<Signals>>();

/** Warns of undetermined parameters and of no convergence, and lets `findEstimate` find `estimate` from its system. */
export function publishEstimate(estimate: Estimate<Signals>, maxIterations?: number): void {
  const { parameters, converged } = estimate;
  if (parameters?.undetermined.length) {
    const names = formatList(parameters.undetermined.map((j) => parameters.names[j]));
    const problem =
      parameters.undetermined.length > 1 ? `cannot separate ${names}, so their` : `do not determine ${names}, so its`;
    emitWarning("ill-conditioned", `the data ${problem} std is Inf; use fewer parameters or a richer input`);
  }
  if (!converged)
    emitWarning(
      "not-converged",
      `the fit was still improving at max_iter = ${maxIterations}; raise max_iter or lower the order`,
    );
  estimatesBySystem.set(estimate.system, estimate);
}

/** The estimate whose result is this very system, and not one computed from it. */
export const findEstimate = <System extends Signals>(system: System): Estimate<System> | undefined =>
  estimatesBySystem.get(system) as Estimate<System> | undefined;

export const hasCovariance = (system: Signals): boolean => findEstimate(system)?.createSystem !== undefined;

/** The difference step for propagation, in standard deviations. */
const PROPAGATION_STEP = 1e-4;

/**
 * The standard deviation of each entry of a response of the estimate `system`, by first-order propagation.
 * @param computeChange The response of a nearby system less that of `system`.
 * @returns `undefined` unless `system` is an estimate with a covariance.
 */
export function propagateCovariance<System extends Signals>(
  system: System,
  computeChange: (nearby: System) => Matrix,
): Matrix | undefined {
  const { parameters, createSystem } = findEstimate(system) ?? {};
  if (!parameters || !createSystem) return undefined;
  const variance = computeChange(system).map(() => 0);
  for (const direction of getColumnViews(parameters.covarianceFactor)) {
    const move = (step: number): System =>
      createSystem(parameters.values.map((value, j) => value + step * direction[j]));
    // A delay at zero can move in one direction only.
    const forward = tryCompute(() => move(PROPAGATION_STEP));
    const change = computeChange(forward instanceof SsmError ? move(-PROPAGATION_STEP) : forward);
    change.data.forEach((entry, k) => (variance.data[k] += (entry / PROPAGATION_STEP) ** 2));
  }
  return variance.map(Math.sqrt);
}
