// The outputs that a model gives for measured inputs, by simulation or by prediction, and their fit.
import { SsmError, tryCompute } from "../base/errors";
import { formatCount, formatNumber } from "../base/format";
import { getColumnViews, hstack } from "../dense/blocks";
import { minus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { NonlinearSystem } from "../nonlinear/system";
import type { LinearSystem } from "../systems/linear-system";
import { formatChannels } from "../systems/signals";
import { range } from "../systems/wiring";
import { computeChannelStatistics, haveEqualSampleTimes, type Experiment, type IdentificationData } from "./data";
import { computeOutputDeviations, findEstimate, toFitPercent } from "./estimate";
import { createInnovationPredictor, predictOutputs, sampleSystem, type InnovationModel } from "./innovation-model";
import { minimizePredictionError } from "./minimization";
import {
  createSimulationPredictor,
  getStateScales,
  guessInitialState,
  SIMULATION_DIFFERENCE_STEP,
  simulateExperiment,
} from "./nonlinear-predictor";
import { PredictionErrorCriterion, type ModelStructure } from "./prediction-error";
import { filterSignal } from "./regression";

export type SimulatedSystem = LinearSystem | NonlinearSystem;

export interface Prediction {
  /** By experiment and output. */
  readonly outputs: readonly (readonly Float64Array[])[];
  /** Earlier samples depend on inputs from before the record. They equal the measurement, and count in no fit. */
  readonly firstRow: number;
  /** The initial states from which a simulation follows the data best, a column per experiment. */
  computeInitialStates(): Matrix;
}

/** @throws SsmError unless `system` has the channel counts of `data`, and its sample time if it is discrete. */
export function checkModelFitsData(system: SimulatedSystem, data: IdentificationData): void {
  if (system.inputs !== data.inputs || system.outputs !== data.outputs)
    throw new SsmError("shape", `the model has ${formatChannels(system)}, but the data have ${formatChannels(data)}`);
  if (system.dt === 0 || haveEqualSampleTimes(system.dt, data.dt)) return;
  const problem = `the model has dt = ${formatNumber(system.dt, 8)} and the data have dt = ${formatNumber(data.dt, 8)}`;
  throw new SsmError("argument", `the sample times must be equal, but ${problem}; convert the model with d2d`);
}

/** A state per experiment from 0, one state, or a column per experiment. */
export function expandInitialStates(
  x0: Matrix,
  stateCount: number,
  { experiments }: IdentificationData,
): Float64Array[] {
  if (x0.data.length === 1 && x0.data[0] === 0) return experiments.map(() => new Float64Array(stateCount));
  if (x0.data.length === stateCount) return experiments.map(() => x0.data);
  if (x0.rows === stateCount && x0.cols === experiments.length) return getColumnViews(x0);
  throw new SsmError(
    "shape",
    `x0 must be 0 or have ${formatCount(stateCount, "entry", "entries")}, one per state, but has ${x0.data.length}`,
    "x0",
  );
}

const stackStates = (states: readonly Float64Array[]): Matrix =>
  hstack(...states.map((state) => Matrix.wrapColumn(state)));

function predictNonlinear(system: NonlinearSystem, data: IdentificationData, x0?: Matrix): Prediction {
  const estimateState = (experiment: Experiment): Float64Array => {
    const structure: ModelStructure = {
      createPredictor: (state) => createSimulationPredictor(() => simulateExperiment(system, experiment, state, data)),
      getScales: (state) => getStateScales(state, data),
      differenceStep: SIMULATION_DIFFERENCE_STEP,
    };
    const criterion = new PredictionErrorCriterion(data.withExperiments([experiment]), false);
    return minimizePredictionError(criterion, [{ structure, parameters: guessInitialState(system, data, experiment) }])
      .parameters;
  };
  const states = x0 ? expandInitialStates(x0, system.states, data) : data.experiments.map(estimateState);
  const outputs = data.experiments.map((experiment, index) =>
    simulateExperiment(system, experiment, states[index], data),
  );
  return { outputs, firstRow: 0, computeInitialStates: () => stackStates(states) };
}

/** The least-squares initial states. They are zero if the free response overflows. */
function estimateStates(
  model: InnovationModel,
  data: IdentificationData,
  firstRow: number,
  holdsFirstInput: boolean,
): Float64Array[] {
  const predictor = createInnovationPredictor(model, { firstRow, holdsFirstInput });
  const value = tryCompute(() => new PredictionErrorCriterion(data, true, firstRow).evaluate(predictor));
  return data.experiments.map(
    (_, index) =>
      (value instanceof SsmError ? undefined : value.runs[index].x0) ?? new Float64Array(predictor.stateCount),
  );
}

/** Turns one-step predictions into those `horizon` steps ahead, by removing the latest innovations from them. */
function extendHorizon(
  { A, C, K }: InnovationModel,
  y: Matrix,
  predictions: Float64Array[],
  horizon: number,
  firstRow: number,
): Float64Array[] {
  if (!K || horizon === 1) return predictions;
  const innovations = predictions.map((values, i) =>
    values.map((value, k) => (k < firstRow ? 0 : y.get(k, i) - value || 0)),
  );
  const markov: Matrix[] = [new Matrix(C.rows, C.rows)];
  for (let gain = K; markov.length < Math.min(horizon, y.rows); gain = times(A, gain)) markov.push(times(C, gain));
  return predictions.map((values, i) =>
    innovations.reduce((result, innovation, j) => {
      const correction = filterSignal(
        markov.map((block) => block.get(i, j)),
        [1],
        innovation,
      );
      return result.map((value, k) => value - correction[k]);
    }, values),
  );
}

/**
 * The outputs of `system` for the inputs of `data`. A finite `horizon` predicts that many samples ahead with the noise
 * model of an estimate. Without `x0`, each experiment's initial state is estimated.
 *
 * @throws SsmError if the model does not fit the data in channels or sample time, or its delay exceeds the record.
 */
export function predictData(
  system: SimulatedSystem,
  data: IdentificationData,
  horizon = Infinity,
  x0?: Matrix,
): Prediction {
  checkModelFitsData(system, data);
  if (system instanceof NonlinearSystem) return predictNonlinear(system, data, x0);
  const plant = sampleSystem(system, data);
  const model = (horizon < Infinity && findEstimate(system)?.createInnovationModel?.(data)) || plant;
  const firstRow = x0 ? 0 : (model.settledRow ?? 0);
  if (data.experiments.every(({ y }) => y.rows <= firstRow))
    throw new SsmError(
      "argument",
      `the model's delay of ${formatCount(firstRow, "sample")} leaves no samples to compare`,
    );
  const states = x0
    ? expandInitialStates(x0, plant.stateCount ?? plant.A.rows, data)
    : estimateStates(model, data, firstRow, true);
  const outputs = data.experiments.map((experiment, index) => {
    const { y, u } = experiment;
    const predict = (target: Experiment, state?: Float64Array): Float64Array[] =>
      extendHorizon(
        model,
        target.y,
        predictOutputs(model, target, state, { firstRow, holdsFirstInput: !x0 }),
        horizon,
        firstRow,
      );
    if (!x0 || model === plant) {
      const predictions = predict(experiment, states[index]);
      predictions.forEach((values, i) => values.set(y.getColumnView(i).subarray(0, firstRow)));
      return predictions;
    }
    // x0 is in the coordinates of the plant, so its free response is superposed.
    const free = predictOutputs(plant, { ...experiment, u: new Matrix(u.rows, u.cols) }, states[index], {});
    return predict({ ...experiment, y: minus(y, stackStates(free)) }).map((values, i) =>
      values.map((value, k) => value + free[i][k]),
    );
  });
  const computeInitialStates = (): Matrix =>
    stackStates(x0 || (model === plant && firstRow === 0) ? states : estimateStates(plant, data, 0, false));
  return { outputs, firstRow, computeInitialStates };
}

/** y − ŷ of one output from `firstRow` on, by experiment. It is NaN only where the measurement is missing. */
export const computePredictionErrors = (
  { experiments }: IdentificationData,
  { outputs, firstRow }: Prediction,
  output: number,
): Float64Array[] =>
  experiments.map(({ y }, index) =>
    outputs[index][output]
      .map((value, k) => y.get(k, output) - (Number.isNaN(value) ? Infinity : value))
      .subarray(firstRow),
  );

/** 100·(1 − ‖y − ŷ‖/‖y − mean(y)‖) for each output, over all experiments. It is −Infinity if ŷ overflows. */
export function computeFitPercent(data: IdentificationData, prediction: Prediction): number[] {
  const deviations = computeOutputDeviations(data, prediction.firstRow);
  return range(0, data.outputs).map((i) => {
    const { mean, deviation } = computeChannelStatistics(computePredictionErrors(data, prediction, i));
    return toFitPercent(Math.hypot(mean, deviation), deviations[i]);
  });
}
