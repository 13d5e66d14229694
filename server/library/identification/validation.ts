// Declarations that compare models with data, and the nonparametric frequency response.
import { hstack, vstack } from "../../core/dense/blocks";
import { minus } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { alignChannels, matchChannelNames, type IdentificationData } from "../../core/identification/data";
import { analyzeResiduals, toCorrelationRows } from "../../core/identification/residuals";
import { estimateFrequencyResponse } from "../../core/identification/spectral";
import {
  computeFitPercent,
  computePredictionErrors,
  predictData,
  type Prediction,
  type SimulatedSystem,
} from "../../core/identification/validation";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { isLinearSystem } from "../../core/systems/linear-system";
import { range } from "../../core/systems/wiring";
import { define, option, optional, required, rest, type Declaration } from "../../runtime/declaration";
import { createList, createRecord, withDetails } from "../../runtime/values";
import {
  defineParameterType,
  either,
  finiteMatrix,
  finiteVector,
  createListType,
  nonnegativeInteger,
  positiveInteger,
  realNumber,
  refine,
} from "../parameters";
import { labelSystems } from "../responses/parameters";
import { dataParameter, EXAMPLE_DATA } from "./data-type";
import { createCoherenceFigure, createResidualFigure, createValidationFigure } from "./figures";

export const simulatedSystem = defineParameterType<SimulatedSystem>("a linear or nonlinear system", (main) =>
  isLinearSystem(main) || main instanceof NonlinearSystem ? main : undefined,
);

const x0 = option(finiteMatrix, "The initial state; 0 is rest. By default it is estimated for each experiment.");

/** `predictData` with channels matched by name, where the model has the data's names in another order. */
function predictByName(
  system: SimulatedSystem,
  data: IdentificationData,
  horizon: number,
  initialState?: Matrix,
): Prediction {
  const prediction = predictData(system, alignChannels(data, system.names), horizon, initialState);
  const indices = matchChannelNames(system.names.outputs, data.names.outputs);
  return indices
    ? { ...prediction, outputs: prediction.outputs.map((outputs) => indices.map((i) => outputs[i])) }
    : prediction;
}

const stackOutputs = ({ outputs }: Prediction): Matrix =>
  vstack(...outputs.map((columns) => hstack(...columns.map((column) => Matrix.wrapColumn(column)))));

const validate = define({
  name: "validate",
  summary:
    "The fit 100·(1 − ‖y − ŷ‖/‖y − mean(y)‖) of models to data, a row per model and a column per output. 100 is exact, and 0 is no better than the mean.",
  parameters: {
    data: dataParameter,
    G: rest(
      {
        ...either(
          simulatedSystem,
          refine(createListType(simulatedSystem, ""), "", (list) => list.length > 0),
        ),
        typeDescription: simulatedSystem.typeDescription,
      },
      "One or more models, or lists of them. A continuous one gets the inputs as `intersample` says.",
    ),
    horizon: option(
      refine(
        realNumber,
        "a positive integer or Inf",
        (value) => value === Infinity || (Number.isInteger(value) && value > 0),
      ),
      "How many samples ahead to predict with the noise model. `Inf` simulates.",
      Infinity,
    ),
    x0,
  },
  details: {
    y: "The models' outputs, one row per sample. The columns of each model follow those of the one before.",
    x0: "The initial state, a column per experiment; a list of them for several models.",
  },
  example: `${EXAMPLE_DATA}\nvalidate(data(151:300), oe(data(1:150), [1 1 1]))`,
  run({ data, G, horizon, x0: initialState }, call) {
    const results = labelSystems(G, call).map(({ label, system }) => {
      const prediction = predictByName(system, data, horizon, initialState);
      return { label, prediction, fits: computeFitPercent(data, prediction) };
    });
    const computeStates = (): Matrix[] => results.map(({ prediction }) => prediction.computeInitialStates());
    return withDetails(
      Matrix.fromRows(results.map(({ fits }) => fits)),
      {
        y: () => hstack(...results.map(({ prediction }) => stackOutputs(prediction))),
        x0: () => (results.length > 1 ? createList(computeStates()) : computeStates()[0]),
      },
      { figure: () => createValidationFigure(data, call.label("data"), results, horizon) },
    );
  },
});

const resid = define({
  name: "resid",
  summary: "Tests at the 1 % level whether a model's one-step errors are white, and independent of past inputs.",
  parameters: {
    data: dataParameter,
    G: required(simulatedSystem, "The model. One that is not an estimate has the noise model 1."),
    lags: optional(positiveInteger, "The greatest lag, in samples.", 25),
    x0,
  },
  details: {
    e: "The one-step prediction errors, one row per sample.",
    autocorrelation: "Of the errors at lags 0 to `lags`, a row per output.",
    cross_correlation: "Of the errors with past inputs, a row per channel, the output changing fastest.",
    ljung_box: "The Ljung–Box statistic of each output.",
    white: "Whether the errors pass the Ljung–Box test. If not, the noise model is incomplete.",
    independent: "Whether all cross-correlations are within their bound. If not, the dynamics are incomplete.",
  },
  example: `${EXAMPLE_DATA}\nresid(data, oe(data, [1 1 1])).independent`,
  run({ data, G, lags, x0: initialState }) {
    const prediction = predictByName(G, data, 1, initialState);
    const errorsByOutput = range(0, data.outputs).map((i) => computePredictionErrors(data, prediction, i));
    const analysis = analyzeResiduals(data, errorsByOutput, prediction.firstRow, lags);
    const { isWhite, isIndependent } = analysis;
    return createRecord(
      {
        e: () => minus(vstack(...data.experiments.map(({ y }) => y)), stackOutputs(prediction)),
        autocorrelation: toCorrelationRows(analysis.autocorrelations),
        cross_correlation: toCorrelationRows(analysis.crossCorrelations),
        ljung_box: Matrix.row(analysis.ljungBox),
        white: isWhite,
        independent: isIndependent,
      },
      {
        summary: `residuals ${isWhite ? "white" : "not white"}, ${isIndependent ? "independent of" : "correlated with"} the input`,
        figure: (label) => createResidualFigure(data, label, analysis),
      },
    );
  },
});

const tfestimate = define({
  name: "tfestimate",
  summary: "The frequency response of measured data as an `frd`, by Welch's method, with its coherence.",
  parameters: {
    data: dataParameter,
    window: optional(
      either(
        positiveInteger,
        refine(finiteVector, "a vector of weights", (weights) => weights.length > 1),
      ),
      "The length of a periodic Hann window, or the window itself. The default is an eighth of the samples.",
    ),
    overlap: optional(nonnegativeInteger, "The samples that consecutive windows share. The default is half."),
  },
  details: {
    coherence: "The squared multiple coherence, a row per output. Near 1, the inputs explain the output.",
    std: "The standard deviation of the gain, a row per channel.",
    intersample: "That of the data, which `tfest` follows.",
  },
  example: `${EXAMPLE_DATA}\ntfestimate(data, 64)`,
  run({ data, window, overlap }) {
    const estimate = estimateFrequencyResponse(data, window, overlap);
    return withDetails(
      estimate.system,
      { coherence: estimate.coherence, std: estimate.deviation, intersample: data.intersample },
      { figure: (label) => createCoherenceFigure(label, estimate) },
    );
  },
});

export const validationFunctions: readonly Declaration[] = [tfestimate, validate, resid];
