// The physical parameters of a linear or nonlinear model, by bounded minimisation of its simulation errors.
import { emitWarning, suppressWarnings } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { Random } from "../base/random";
import { getRowRange } from "../dense/blocks";
import { scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { NonlinearSystem } from "../nonlinear/system";
import { range } from "../systems/wiring";
import type { IdentificationData } from "./data";
import { checkEstimationData, RANK_TOLERANCES, summarizeFit, summarizeParameters, type Estimate } from "./estimate";
import { sampleSystem } from "./innovation-model";
import { checkSampleCount, minimizePredictionError } from "./minimization";
import {
  createSimulationPredictor,
  getStateScales,
  guessInitialState,
  SIMULATION_DIFFERENCE_STEP,
} from "./nonlinear-predictor";
import { PredictionErrorCriterion, type ModelStructure } from "./prediction-error";
import { checkModelFitsData, predictData, type SimulatedSystem } from "./validation";

export interface GreyBoxParameter {
  readonly name: string;
  readonly low: number;
  readonly high: number;
  readonly value: number;
}

export interface GreyBoxModel {
  readonly parameters: readonly GreyBoxParameter[];
  createSystem(values: Float64Array): SimulatedSystem;
  /** Absent if the initial states are to be estimated. */
  createInitialState?(values: Float64Array): Matrix;
}

export interface GreyBoxEstimate extends Estimate<SimulatedSystem> {
  computeInitialStates(): Matrix;
}

/** Further starts, as a Latin hypercube over the ranges. */
const getSampleCount = (parameterCount: number): number => Math.min(32, 8 + 3 * parameterCount);

function sampleLatinHypercube(lower: readonly number[], upper: readonly number[]): number[][] {
  const [random, count] = [new Random(1), getSampleCount(lower.length)];
  const strata = lower.map(() =>
    range(0, count)
      .map((index) => ({ index, key: random.uniform() }))
      .sort((a, b) => a.key - b.key),
  );
  return range(0, count).map((k) =>
    lower.map((low, j) => low + ((upper[j] - low) * (strata[j][k].index + 0.5)) / count),
  );
}

/** A positive range has logarithmic coordinates. */
const toCoordinates = (parameters: readonly GreyBoxParameter[], key: "low" | "high" | "value"): number[] =>
  parameters.map((parameter) => {
    const value = Math.min(Math.max(parameter[key], parameter.low), parameter.high);
    return parameter.low > 0 ? Math.log(value) : value;
  });

/** A coordinate at its bound gives exactly that end of the range. */
const toValues = (parameters: readonly GreyBoxParameter[], coordinates: Float64Array): Float64Array =>
  Float64Array.from(parameters, ({ low, high }, j) => {
    if (low <= 0) return coordinates[j];
    if (coordinates[j] <= Math.log(low)) return low;
    return coordinates[j] >= Math.log(high) ? high : Math.exp(coordinates[j]);
  });

interface SearchSpace {
  readonly structure: ModelStructure;
  readonly nominal: SimulatedSystem;
  /** The start of the coordinates that follow those of the parameters. */
  readonly stateGuess: readonly number[];
  getInitialStates(coordinates: Float64Array): Matrix | undefined;
}

function createSearchSpace(data: IdentificationData, model: GreyBoxModel): SearchSpace {
  const { parameters } = model;
  const count = parameters.length;
  const [lower, upper] = [toCoordinates(parameters, "low"), toCoordinates(parameters, "high")];
  const nominal = model.createSystem(Float64Array.from(parameters, ({ value }) => value));
  checkModelFitsData(nominal, data);
  checkEstimationData(data);

  // The initial states of a nonlinear model are further unknowns. Those of a linear one are eliminated.
  const isNonlinear = nominal instanceof NonlinearSystem;
  const guesses =
    isNonlinear && !model.createInitialState
      ? data.experiments.map((experiment) => guessInitialState(nominal, data, experiment))
      : [];
  const stateGuess = guesses.flatMap((guess) => [...guess]);
  const getInitialStates = (coordinates: Float64Array): Matrix | undefined =>
    guesses.length > 0
      ? new Matrix(guesses[0].length, guesses.length, coordinates.slice(count))
      : model.createInitialState?.(toValues(parameters, coordinates));
  const withStates = (values: readonly number[], fill: number): number[] => [...values, ...stateGuess.map(() => fill)];
  const structure: ModelStructure = {
    bounds: { lower: withStates(lower, -Infinity), upper: withStates(upper, Infinity) },
    differenceStep: isNonlinear ? SIMULATION_DIFFERENCE_STEP : 1e-6,
    getScales: (coordinates) => [
      ...parameters.map(({ low, high }, j) =>
        low === high
          ? 1
          : Math.min(upper[j] - lower[j], low > 0 ? 1 : Math.max(Math.abs(coordinates[j]), 1e-2 * (high - low))),
      ),
      ...getStateScales(coordinates.subarray(count), data),
    ],
    createPredictor(coordinates) {
      const { outputs } = suppressWarnings(() =>
        predictData(
          model.createSystem(toValues(parameters, coordinates)),
          data,
          Infinity,
          getInitialStates(coordinates),
        ),
      );
      return createSimulationPredictor((experiment) => [...outputs[data.experiments.indexOf(experiment)]]);
    },
  };
  return { structure, nominal, stateGuess, getInitialStates };
}

/**
 * Searches the ranges from the current values and from deterministic samples; a positive range is searched in its
 * logarithm. A failed simulation rejects that step. A parameter that ends at a bound gets a `not-converged` warning.
 *
 * @throws SsmError if the model does not fit the data's channels, or fails at every start.
 */
export function estimateGreyBox(
  data: IdentificationData,
  model: GreyBoxModel,
  maxIterations?: number,
): GreyBoxEstimate {
  const { parameters } = model;
  const count = parameters.length;
  const { structure, nominal, stateGuess, getInitialStates } = createSearchSpace(data, model);
  const isNonlinear = nominal instanceof NonlinearSystem;
  const [start, lower, upper] = (["value", "low", "high"] as const).map((key) => toCoordinates(parameters, key));
  const search = new PredictionErrorCriterion(data, false);
  const eliminatedCount =
    isNonlinear || model.createInitialState
      ? 0
      : data.experiments.length * (sampleSystem(nominal, data).stateCount ?? 0);
  const unknownCount = count + stateGuess.length + eliminatedCount;
  checkSampleCount(search.rowCount, unknownCount);
  const [current, ...samples] = [start, ...sampleLatinHypercube(lower, upper)].map((point) => ({
    structure,
    parameters: Float64Array.from([...point, ...stateGuess]),
  }));
  const minimum = minimizePredictionError(search, [current, ...samples], {
    maxIterations,
    maxStartCount: isNonlinear ? 3 : 6,
    screeningIterations: 8,
    keepsFirstStart: true,
  });

  const values = toValues(parameters, minimum.parameters);
  const system = model.createSystem(values);
  const prediction = predictData(system, data, Infinity, getInitialStates(minimum.parameters));
  const criterion = new PredictionErrorCriterion(data, false, prediction.firstRow);
  parameters.forEach(({ name, low, high }, j) => {
    if (values[j] > low && values[j] < high) return;
    emitWarning(
      "not-converged",
      `${name} stopped at its ${values[j] === low ? "lower" : "upper"} bound ${formatNumber(values[j])}; widen its range`,
    );
  });
  const names = parameters.map(({ name }) => name);
  const statistics = summarizeParameters(
    criterion,
    minimum,
    names,
    isNonlinear ? RANK_TOLERANCES.simulation : RANK_TOLERANCES.differences,
  );
  const derivatives = parameters.map(({ low }, j) => (low > 0 ? values[j] : 1));
  return {
    ...summarizeFit(criterion, minimum, unknownCount),
    system,
    createSystem: isNonlinear ? undefined : model.createSystem,
    computeInitialStates: prediction.computeInitialStates,
    parameters: {
      names,
      values,
      covarianceFactor: scaleRows(getRowRange(statistics.covarianceFactor, 0, count), derivatives),
      undetermined: statistics.undetermined.filter((j) => j < count),
    },
  };
}
