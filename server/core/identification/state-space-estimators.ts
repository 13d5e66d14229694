// State-space estimates in innovation form: by the subspace method, and refined by minimising prediction errors.
import { SsmError, tryCompute } from "../base/errors";
import { emitNote } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { scale, scaleColumns, scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { StateSpace } from "../systems/state-space";
import { range } from "../systems/wiring";
import { haveEqualSampleTimes, type IdentificationData } from "./data";
import { checkEstimationData, summarizeFit, type Estimate, type FitStatistics } from "./estimate";
import {
  computeSpectralRadius,
  createInnovationPredictor,
  type InnovationModel,
  type Sampling,
} from "./innovation-model";
import {
  checkSampleCount,
  collectSuccessful,
  minimizePredictionError,
  type IterationOptions,
  type Minimum,
} from "./minimization";
import { PredictionErrorCriterion } from "./prediction-error";
import { CLEAR_ERROR_RATIO, selectComparedSamples, SimulationComparison } from "./reference-model";
import { fillMissingOutputs, prependRest } from "./regression";
import {
  adjustEigenvalues,
  createGainCoordinates,
  createLocalCoordinates,
  createStateSpaceStructure,
  fitInputMatrices,
  sampleInnovationModel,
  toContinuousModel,
  type Coordinates,
} from "./state-space-structure";
import {
  analyzeSubspace,
  DEFAULT_HORIZON,
  normalizeData,
  type SubspaceAnalysis,
  type SubspaceOptions,
} from "./subspace";

export interface StateSpaceEstimate extends Estimate {
  /** The Kalman gain. That of a continuous model acts on an innovation that is held over each sample. */
  readonly K: Matrix;
  readonly singularValues: Float64Array;
}

export interface RefinementOptions extends IterationOptions, Omit<SubspaceOptions, "horizon"> {
  /** 0 for a continuous model, or the sample time of the data. */
  readonly dt?: number;
  /** The default is prediction, unless that spoils the simulation. */
  readonly focus?: "prediction" | "simulation";
}

function checkInputRank({ inputs, outputs }: IdentificationData, analysis: SubspaceAnalysis): void {
  const requiredRank = Math.min(
    2 * analysis.horizon * inputs,
    Math.ceil((analysis.order * (inputs + outputs)) / outputs),
  );
  const rank = analysis.computeInputRank();
  if (rank >= requiredRank) return;
  const cause =
    rank === 0
      ? "an input is zero or a combination of the others"
      : `its lagged samples have rank ${rank}, and ${requiredRank} is required`;
  throw new SsmError("numeric", `the input does not excite order ${analysis.order}: ${cause}`, "data");
}

/** Undoes the normalisation. A continuous `model` has its time in samples. */
function createEstimate(
  { dt, intersample, names }: IdentificationData,
  { outputScales, inputScales }: ReturnType<typeof normalizeData>,
  model: InnovationModel,
  isContinuous: boolean,
  fit: FitStatistics,
  singularValues: Float64Array,
): StateSpaceEstimate {
  const rate = isContinuous ? 1 / dt : 1;
  const perInput = inputScales.map((rms) => 1 / rms);
  const restored = {
    A: scale(model.A, rate),
    B: scaleColumns(scale(model.B, rate), perInput),
    C: scaleRows(model.C, outputScales),
    D: scaleRows(scaleColumns(model.D, perInput), outputScales),
    K:
      model.K &&
      scaleColumns(
        model.K,
        outputScales.map((rms) => rate / rms),
      ),
  };
  const createInnovationModel = (sampling: Sampling): InnovationModel =>
    isContinuous ? sampleInnovationModel(restored, sampling) : restored;
  const { A, C, K } = createInnovationModel({ dt, intersample });
  return {
    ...fit,
    noiseVariance: fit.noiseVariance.map((variance, i) => variance * outputScales[i] ** 2),
    system: new StateSpace({ ...restored, dt: isContinuous ? 0 : dt, names }),
    K: restored.K ?? new Matrix(A.rows, C.rows),
    singularValues,
    ...(K && { createInnovationModel, noise: new StateSpace({ A, B: K, C, D: Matrix.identity(C.rows), dt }) }),
  };
}

/** The statistics in normalised units, except that `aic` is that of the original ones. */
function summarizeModel(
  criterion: PredictionErrorCriterion,
  outputScales: readonly number[],
  model: InnovationModel,
  minimum: Parameters<typeof summarizeFit>[1],
  feedthrough?: boolean,
): FitStatistics {
  const unknownCount = countUnknowns(criterion, model.A.rows, model.K !== undefined, feedthrough);
  const fit = summarizeFit(criterion, minimum, unknownCount);
  return {
    ...fit,
    aic: outputScales.reduce((aic, rms, i) => aic + 2 * criterion.rowCounts[i] * Math.log(rms), fit.aic),
  };
}

function countUnknowns(
  { data, estimatesState }: PredictionErrorCriterion,
  order: number,
  hasGain: boolean,
  feedthrough?: boolean,
): number {
  const perState = data.inputs + data.outputs * (hasGain ? 2 : 1) + (estimatesState ? data.experiments.length : 0);
  return order * perState + (feedthrough ? data.inputs * data.outputs : 0);
}

interface SubspaceModel {
  readonly analysis: SubspaceAnalysis;
  readonly plant: InnovationModel;
  readonly simulationError: number;
}

/** A model replaces an earlier one only if its simulation error is below this fraction. */
const MIN_IMPROVEMENT_RATIO = 0.975;
/** How far an automatic order is raised, at most. */
const MAX_ADDED_STATES = 10;

const selectBetter = (first: SubspaceModel, second: SubspaceModel): SubspaceModel =>
  second.simulationError < MIN_IMPROVEMENT_RATIO * first.simulationError ? second : first;

/** Analyses of the same order with a shorter and a longer horizon, where the data allow them. */
const analyzeOtherHorizons = (
  data: IdentificationData,
  { order, horizon }: SubspaceAnalysis,
  feedthrough?: boolean,
): SubspaceAnalysis[] =>
  collectSuccessful(
    [Math.ceil(horizon / 3), 2 * horizon].map(
      (length) => () => analyzeSubspace(data, { order, feedthrough, horizon: length }),
    ),
  );

/**
 * The better of the two solutions of `first`. If that simulates clearly worse than the reference, the search goes on
 * to stabilised solutions, and to the horizons and orders that `options` leave open. It takes the lowest order
 * that is not clearly worse than another.
 */
function chooseSubspaceModel(
  data: IdentificationData,
  first: SubspaceAnalysis,
  { order, horizon, feedthrough }: SubspaceOptions,
): SubspaceModel {
  const comparison = new SimulationComparison(selectComparedSamples(data));
  const measure = (analysis: SubspaceAnalysis, plant: InnovationModel): SubspaceModel => ({
    analysis,
    plant,
    simulationError: comparison.computeError(plant),
  });
  const refit = (analysis: SubspaceAnalysis, isShifted: boolean, isStable: boolean) => (): SubspaceModel => {
    const model = { ...analysis.regressStates(), ...(isShifted && analysis.solveShiftInvariance()) };
    const A = isStable ? adjustEigenvalues(model.A, { isStable }) : model.A;
    return measure(analysis, fitInputMatrices(comparison.criterion, { ...model, A }, feedthrough));
  };
  let best = measure(first, first.regressStates());
  // A clearly unstable plant can be judged only by prediction, which the regression optimises.
  if (computeSpectralRadius(best.plant.A) <= 1.01)
    best = collectSuccessful([refit(first, true, false)]).reduce(selectBetter, best);
  if (!comparison.isClearlyWorse(best.simulationError)) return best;

  const analyses = [first, ...(horizon === undefined ? analyzeOtherHorizons(data, first, feedthrough) : [])];
  const findBest = (n: number): SubspaceModel[] => {
    const candidates = analyses.filter(({ maxOrder }) => n <= maxOrder).map((analysis) => analysis.withOrder(n));
    const models = collectSuccessful(
      candidates.flatMap((analysis) => [refit(analysis, false, true), refit(analysis, true, true)]),
    );
    return n === first.order
      ? [models.reduce(selectBetter, best)]
      : models.length > 0
        ? [models.reduce(selectBetter)]
        : [];
  };
  const byOrder = range(first.order, (order ?? first.order + MAX_ADDED_STATES) + 1).flatMap(findBest);
  const minError = Math.min(...byOrder.map(({ simulationError }) => simulationError));
  return byOrder.find(({ simulationError }) => simulationError <= CLEAR_ERROR_RATIO * minError) ?? best;
}

/**
 * A discrete model by the subspace method. Without `order`, it is chosen from the singular values.
 * @throws SsmError if the data have too few consecutive samples, or the input does not excite the order.
 */
export function estimateBySubspace(original: IdentificationData, options: SubspaceOptions = {}): StateSpaceEstimate {
  checkEstimationData(original);
  const normalized = normalizeData(original);
  const first = analyzeSubspace(normalized.data, options);
  checkInputRank(original, first);
  const { analysis, plant } = chooseSubspaceModel(normalized.data, first, options);
  const model = { ...plant, K: analysis.computeKalmanGain(plant) };
  const criterion = new PredictionErrorCriterion(normalized.data, true);
  const value = criterion.evaluate(createInnovationPredictor(model));
  const fit = summarizeModel(
    criterion,
    normalized.outputScales,
    model,
    { value, converged: true },
    options.feedthrough,
  );
  return createEstimate(original, normalized, model, false, fit, analysis.singularValues);
}

interface FittedModel extends Minimum {
  readonly model: InnovationModel;
}

/**
 * A model of least prediction error, or of least simulation error, from subspace estimates with several horizons.
 * Without `focus`, the second replaces the first if that simulates clearly worse than both it and the reference, and
 * only K then minimises the prediction error.
 *
 * @throws SsmError as `estimateBySubspace` does, or if `dt` is neither 0 nor that of the data.
 */
export function estimateStateSpace(original: IdentificationData, options: RefinementOptions = {}): StateSpaceEstimate {
  const { dt = 0, feedthrough = false, focus, startsAtRest, maxIterations } = options;
  if (dt > 0 && !haveEqualSampleTimes(original.dt, dt))
    throw new SsmError(
      "argument",
      `dt must be 0 or the data's sample time ${formatNumber(original.dt, 8)}, but is ${formatNumber(dt, 8)}`,
      "dt",
    );
  checkEstimationData(original);
  const [normalized, isContinuous] = [normalizeData(original), dt === 0];
  const criterion = new PredictionErrorCriterion(normalized.data, !startsAtRest);
  checkSampleCount(
    criterion.rowCount,
    countUnknowns(criterion, options.order ?? 1, focus !== "simulation", feedthrough),
  );
  const record = startsAtRest ? prependRest(normalized.data, 2 * DEFAULT_HORIZON) : normalized.data;
  const history = fillMissingOutputs(record);
  // Interpolated outputs would count as further states.
  const complete = tryCompute(() => analyzeSubspace(record, options));
  const initial = complete instanceof SsmError ? analyzeSubspace(history, options) : complete;
  checkInputRank(original, initial);
  const order = options.order ?? chooseSubspaceModel(record, initial, options).analysis.order;
  const first = initial.withOrder(Math.min(order, initial.maxOrder));
  const analyses = [first, ...analyzeOtherHorizons(history, first, feedthrough)];

  const sample = (model: InnovationModel): InnovationModel =>
    isContinuous ? sampleInnovationModel(model, { dt: 1, intersample: original.intersample }) : model;
  const minimize = (starts: readonly Coordinates[]): FittedModel => {
    const candidates = starts.map(({ count, toModel }) => ({
      structure: createStateSpaceStructure((parameters) => sample(toModel(parameters))),
      parameters: new Float64Array(count),
    }));
    const minimum = minimizePredictionError(criterion, candidates, { maxIterations, maxStartCount: 3 });
    const { toModel } = starts[candidates.findIndex(({ structure }) => structure === minimum.structure)];
    return { ...minimum, model: toModel(minimum.parameters) };
  };
  const createStart = (analysis: SubspaceAnalysis, isShifted: boolean, hasGain: boolean): Coordinates => {
    const subspaceModel = { ...analysis.regressStates(), ...(isShifted && analysis.solveShiftInvariance()) };
    const plant = {
      ...subspaceModel,
      A: adjustEigenvalues(subspaceModel.A, { isStable: !hasGain, hasLogarithm: isContinuous }),
    };
    const discrete = { ...plant, K: hasGain ? analysis.computeKalmanGain(plant) : undefined };
    const start = isContinuous ? toContinuousModel(discrete) : discrete;
    return createLocalCoordinates(fitInputMatrices(criterion, start, feedthrough, sample), feedthrough);
  };
  const fitFromAllStarts = (hasGain: boolean): FittedModel =>
    minimize(
      collectSuccessful(
        analyses.flatMap((analysis) =>
          [false, true].map((isShifted) => () => createStart(analysis, isShifted, hasGain)),
        ),
      ),
    );
  const improveSimulation = (predicting: FittedModel): FittedModel => {
    const comparison = new SimulationComparison(normalized.data);
    const error = comparison.computeError(sample(predicting.model));
    if (!comparison.isClearlyWorse(error)) return predicting;
    const simulating = tryCompute(() => fitFromAllStarts(false));
    if (simulating instanceof SsmError || CLEAR_ERROR_RATIO * comparison.computeError(sample(simulating.model)) > error)
      return predicting;
    emitNote("The model of least prediction error simulates poorly, so A, B and C minimise the simulation error.");
    const withGain = minimize([createGainCoordinates(simulating.model)]);
    return { ...withGain, converged: simulating.converged };
  };

  const fitted = focus ? fitFromAllStarts(focus === "prediction") : improveSimulation(fitFromAllStarts(true));
  const fit = summarizeModel(criterion, normalized.outputScales, fitted.model, fitted, feedthrough);
  return createEstimate(original, normalized, fitted.model, isContinuous, fit, first.singularValues);
}
