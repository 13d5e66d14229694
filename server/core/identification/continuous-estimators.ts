// Continuous transfer functions and process models of least simulation error, with exactly sampled fractional delays.
import { complex, log, scale, type Complex } from "../base/complex";
import { blockDiagonal } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import { computeEigenvalues } from "../dense/schur";
import { findPolynomialRoots } from "../polynomial/roots";
import { toSampleCount } from "../systems/sampling/methods";
import type { Signals } from "../systems/signals";
import { TransferFunction } from "../systems/transfer-function";
import { range } from "../systems/wiring";
import {
  getChannelParameterNames,
  splitParameters,
  toChannel,
  type ChannelForm,
  type DelayRequest,
} from "./channel-forms";
import { createChannelStructure, getDelayBounds, getDuration } from "./channel-structure";
import { getChannelName, selectChannels, type IdentificationData } from "./data";
import {
  checkEstimationData,
  countUnknowns,
  RANK_TOLERANCES,
  summarizeFit,
  summarizeParameters,
  type Estimate,
  type FitStatistics,
  type ParameterStatistics,
} from "./estimate";
import { delaySignal } from "./innovation-model";
import {
  checkSampleCount,
  collectSuccessful,
  fitLinearParameters,
  minimizePredictionError,
  minimizeUntilWhite,
  type Candidate,
  type IterationOptions,
  type Minimum,
  type StartFactories,
} from "./minimization";
import { addMultiple, PredictionErrorCriterion } from "./prediction-error";
import { checkExcitation, fillMissingOutputs, iterateSteiglitzMcBride, prependRest, regressArx } from "./regression";
import { findSubspaceDynamics } from "./subspace";

/** The delays on the coarse grid, and the most that are ranked by ARX loss. */
const COARSE_DELAY_COUNT = 10;
const MAX_SCANNED_DELAYS = 200;
const STEIGLITZ_MCBRIDE_ITERATIONS = 5;
/** The most of those iterations with noise whitening. Each costs far less than a Jacobian. */
const WHITENED_ITERATIONS = 20;

/** The fit of some consecutive channels, counted with the input changing fastest. */
export interface PartialFit {
  readonly fit: FitStatistics;
  readonly parameters: ParameterStatistics;
}

/** Stable continuous poles. One with no logarithm becomes a fast real pole. */
function toContinuousPoles(poles: readonly Complex[], data: IdentificationData): Complex[] {
  return poles.map((pole, k) => {
    const { re, im } = pole.im === 0 && pole.re < 0.01 ? complex(-2 - k / 2) : log(pole);
    const exponent = scale(complex(-Math.abs(re), im), 1 / data.dt);
    return complex(Math.min(exponent.re, -0.01 / getDuration(data)), exponent.im);
  });
}

/** The best fit of single-input, single-output data, over a grid of delays and several initial pole sets. */
function fitChannel(
  criterion: PredictionErrorCriterion,
  form: ChannelForm,
  delay: DelayRequest,
  maxIterations?: number,
): Minimum {
  const { data, estimatesState } = criterion;
  const [{ dt }, { poleCount }] = [data, form];
  const structure = createChannelStructure(criterion, form, delay);
  const history = fillMissingOutputs(estimatesState ? data : prependRest(data, poleCount + 1));
  const delayInput = (time: number): IdentificationData =>
    history.withExperiments(
      history.experiments.map((experiment) => {
        const { data: input } = experiment.u;
        return { ...experiment, u: Matrix.wrapColumn(delaySignal(input, Math.floor(time / dt + 1e-9), input[0])) };
      }),
    );
  const orders = { na: poleCount, nb: [poleCount + 1], nk: [Number(poleCount > 0 && data.intersample === "zoh")] };
  const createStart = (poles: readonly Complex[], time: number): Candidate => {
    const parameters = Float64Array.from([...form.fromPoles(poles), ...(typeof delay === "number" ? [] : [time])]);
    return fitLinearParameters(criterion, { structure, parameters }, form.linearIndices);
  };
  const startFromRegression = (time: number, whitensNoise = false): Candidate => {
    const iterationCount = whitensNoise ? WHITENED_ITERATIONS : STEIGLITZ_MCBRIDE_ITERATIONS;
    // Only a fractional delay needs the last numerator coefficient.
    const isShorter = whitensNoise && orders.nk[0] === 1 && toSampleCount(time, dt).fraction === 0;
    const arxOrders = isShorter ? { ...orders, nb: [poleCount] } : orders;
    const den = iterateSteiglitzMcBride(delayInput(time), arxOrders, iterationCount, whitensNoise);
    return createStart(toContinuousPoles(findPolynomialRoots(den), data), time);
  };

  // Real poles over the record's time scales serve where noise hides slow dynamics from the regressions.
  const rates = [0.25, 0.5, 0.75].map((exponent) => (getDuration(data) / dt) ** -exponent / dt);
  const createOtherStarts = (time: number): Candidate[] => {
    const findSubspacePoles = (): Complex[] =>
      toContinuousPoles(computeEigenvalues(findSubspaceDynamics(delayInput(time), poleCount, [0])), data);
    const poleSets = [
      findSubspacePoles,
      ...rates.map((rate) => () => range(0, poleCount).map((k) => complex(-rate * 2 ** k))),
    ];
    return poleCount > 0 ? collectSuccessful(poleSets.map((findPoles) => () => createStart(findPoles(), time))) : [];
  };
  const search = { maxIterations, screeningIterations: 10 };
  if (typeof delay === "number") {
    const factories: StartFactories = {
      createQuickStart: () => startFromRegression(delay, true),
      createFirstStart: () => startFromRegression(delay),
      createOtherStarts: () => createOtherStarts(delay),
    };
    return minimizeUntilWhite(criterion, factories, { ...search, maxStartCount: 2, isOutputError: true });
  }

  const scanned = collectSuccessful(
    listDelays(delay, data, (time) => regressArx(delayInput(time), orders).squaredError).map((time) => () => {
      const start = startFromRegression(time);
      return { ...start, time, cost: criterion.evaluate(structure.createPredictor(start.parameters)).cost };
    }),
  ).sort((a, b) => a.cost - b.cost);
  const starts = [...scanned.slice(0, 4), ...createOtherStarts(scanned[0]?.time ?? delay[0])];
  return minimizePredictionError(criterion, starts, { ...search, maxStartCount: 6 });
}

/** A coarse grid that is denser at short delays, and the whole-sample delays of least `computeLoss`. */
function listDelays(
  delay: Exclude<DelayRequest, number>,
  data: IdentificationData,
  computeLoss: (time: number) => number,
): number[] {
  const [lower, upper] = getDelayBounds(delay, data);
  const step = data.dt * Math.ceil((upper - lower) / data.dt / MAX_SCANNED_DELAYS || 1);
  const snap = (time: number): number =>
    Math.min(upper, lower + data.dt * (Math.floor((time - lower) / data.dt) + 0.5));
  const fine = range(0, Math.floor((upper - lower) / step) + 1).map((k) => lower + k * step);
  // The first samples of a long range are scanned singly, as most delays are short.
  const short = step > data.dt ? range(0, MAX_SCANNED_DELAYS / 2).map((k) => lower + k * data.dt) : [];
  const ranked = [...new Set([...fine, ...short])]
    .map((time) => ({ time, loss: computeLoss(time) }))
    .sort((a, b) => a.loss - b.loss);
  const coarse = range(0, COARSE_DELAY_COUNT).map((k) => lower + (upper - lower) * (k / (COARSE_DELAY_COUNT - 1)) ** 2);
  const neighbors = [-1, 1].map((offset) => Math.max(lower, ranked[0].time + offset * data.dt));
  return [...new Set([...ranked.slice(0, 3).map(({ time }) => time), ...neighbors, ...coarse].map(snap))];
}

/** Each input's channel fitted in turn to what the others leave of the output. */
function backfitChannels(
  data: IdentificationData,
  form: ChannelForm,
  delay: DelayRequest,
  { startsAtRest, maxIterations }: IterationOptions,
): Minimum[] {
  let remainders = data.experiments.map(({ y }) => y.data);
  const contributions: Float64Array[][] = range(0, data.inputs).map(() =>
    remainders.map(({ length }) => new Float64Array(length)),
  );
  const minima: Minimum[] = [];
  for (const j of range(0, data.inputs > 1 ? 2 * data.inputs : 1).map((turn) => turn % data.inputs)) {
    const targets = remainders.map((remainder, index) => addMultiple(remainder.slice(), 1, contributions[j][index]));
    const channel = selectChannels(data, undefined, [j]);
    const channelData = channel.withExperiments(
      channel.experiments.map((experiment, index) => ({ ...experiment, y: Matrix.wrapColumn(targets[index]) })),
    );
    minima[j] = fitChannel(new PredictionErrorCriterion(channelData, !startsAtRest), form, delay, maxIterations);
    remainders = minima[j].value.runs.map(({ errors }) => errors[0]);
    contributions[j] = targets.map((target, index) => addMultiple(target.slice(), -1, remainders[index]));
  }
  return minima;
}

function fitOutput(
  data: IdentificationData,
  form: ChannelForm,
  delay: DelayRequest,
  options: IterationOptions,
): PartialFit {
  const { startsAtRest, maxIterations } = options;
  const names = getChannelParameterNames(form, delay);
  const unknownCount = data.inputs * (names.length + (startsAtRest ? 0 : form.poleCount * data.experiments.length));
  const createCriterion = (delays: readonly number[], isSettled: boolean): PredictionErrorCriterion => {
    const criterion = new PredictionErrorCriterion(
      data,
      !startsAtRest,
      isSettled ? Math.ceil(Math.max(...delays) / data.dt - 1e-6) : 0,
    );
    checkSampleCount(criterion.rowCount, unknownCount);
    return criterion;
  };
  createCriterion([typeof delay === "number" ? delay : delay[0]], true);
  // The search counts every sample, so that a long delay gains nothing by excluding some.
  const minima = backfitChannels(data, form, delay, options);
  const remainingIterations = minima.every(({ converged }) => converged) ? maxIterations : 0;
  const createSettledCriterion = (parameters: Float64Array): PredictionErrorCriterion =>
    createCriterion(
      splitParameters(parameters, names.length).map((part) => toChannel(form, delay, part).delay),
      !startsAtRest,
    );
  const refine = (start: Float64Array): { criterion: PredictionErrorCriterion; minimum: Minimum } => {
    const parameters = Float64Array.from(
      splitParameters(start, names.length).flatMap((part) => [...(form.toCanonical?.(part) ?? part)]),
    );
    const criterion = createSettledCriterion(parameters);
    const isSearchResult = criterion.firstRow === 0 && data.inputs === 1 && !form.toCanonical;
    if (isSearchResult) return { criterion, minimum: minima[0] };
    const structure = createChannelStructure(criterion, form, delay);
    const minimum = minimizePredictionError(criterion, [{ structure, parameters }], {
      maxIterations: remainingIterations,
    });
    // A delay that has grown past a sample time excludes one more sample.
    return createSettledCriterion(minimum.parameters).firstRow > criterion.firstRow
      ? refine(minimum.parameters)
      : { criterion, minimum };
  };
  const { criterion, minimum } = refine(Float64Array.from(minima.flatMap(({ parameters }) => [...parameters])));
  return {
    fit: summarizeFit(criterion, minimum, countUnknowns(minimum)),
    parameters: summarizeParameters(
      criterion,
      minimum,
      range(0, data.inputs).flatMap(() => names),
      RANK_TOLERANCES.differences,
    ),
  };
}

/** One estimate from the independent fits of all channels. */
export function combineChannelFits(
  signals: Signals,
  form: ChannelForm,
  delay: DelayRequest,
  fits: readonly PartialFit[],
): Estimate<TransferFunction> {
  const { inputs, outputs } = signals;
  const channelNames = getChannelParameterNames(form, delay);
  const names = range(0, outputs).flatMap((i) =>
    range(0, inputs).flatMap((j) => {
      const suffix =
        inputs * outputs > 1
          ? `(${getChannelName(signals, "outputs", i)}, ${getChannelName(signals, "inputs", j)})`
          : "";
      return channelNames.map((name) => name + suffix);
    }),
  );
  const createSystem = (parameters: Float64Array): TransferFunction => {
    const rows = splitParameters(parameters, inputs * channelNames.length).map((row) =>
      splitParameters(row, channelNames.length),
    );
    return new TransferFunction(
      rows.map((row) => row.map((part) => toChannel(form, delay, part))),
      0,
      signals.names,
    );
  };
  const values = Float64Array.from(fits.flatMap(({ parameters }) => [...parameters.values]));
  return {
    system: createSystem(values),
    createSystem,
    fitPercent: fits.flatMap(({ fit }) => fit.fitPercent),
    noiseVariance: fits.flatMap(({ fit }) => fit.noiseVariance),
    aic: sumValues(fits.map(({ fit }) => fit.aic)),
    converged: fits.every(({ fit }) => fit.converged),
    parameters: {
      names,
      values,
      covarianceFactor: blockDiagonal(...fits.map(({ parameters }) => parameters.covarianceFactor)),
      undetermined: fits.flatMap(({ parameters }, k) =>
        parameters.undetermined.map((j) => j + k * parameters.values.length),
      ),
    },
  };
}

/**
 * A stable continuous model with every channel of the given form.
 * @throws SsmError if the data have too few samples after the delay, or an input is zero or depends on the others.
 */
export function estimateContinuousModel(
  data: IdentificationData,
  form: ChannelForm,
  delay: DelayRequest,
  options: IterationOptions = {},
): Estimate<TransferFunction> {
  checkEstimationData(data);
  const outputs = range(0, data.outputs).map((i) => selectChannels(data, [i]));
  checkExcitation(outputs[0], { nb: range(0, data.inputs).fill(1), nk: range(0, data.inputs).fill(0) });
  return combineChannelFits(
    data,
    form,
    delay,
    outputs.map((output) => fitOutput(output, form, delay, options)),
  );
}
