// ARX, ARMAX, output-error and Box–Jenkins estimates, and the delay of least ARX loss.
import { SsmError } from "../base/errors";
import { sumValues } from "../dense/norms";
import { computeEigenvalues } from "../dense/schur";
import { fromRoots } from "../polynomial/roots";
import { range } from "../systems/wiring";
import { selectChannels, type IdentificationData } from "./data";
import {
  checkEstimationData,
  computeFitStatistics,
  computeOutputDeviations,
  computeParameterStatistics,
  countUnknowns,
  RANK_TOLERANCES,
  summarizeFit,
  summarizeParameters,
  type Estimate,
  type FitStatistics,
  type ParameterStatistics,
} from "./estimate";
import {
  checkSampleCount,
  collectSuccessful,
  fitLinearParameters,
  minimizeUntilWhite,
  type Candidate,
  type IterationOptions,
} from "./minimization";
import {
  createPolynomialStructure,
  getCoefficientNames,
  getSettledRow,
  padCoefficients,
  toInnovationModel,
  toNoiseModel,
  toPlantModel,
  toPolynomials,
  type PolynomialOrders,
  type Polynomials,
} from "./polynomial-model";
import { PredictionErrorCriterion, type ModelStructure } from "./prediction-error";
import {
  checkExcitation,
  fillMissingOutputs,
  getMaxLag,
  iterateSteiglitzMcBride,
  prependRest,
  regressArx,
  stabilizePolynomial,
} from "./regression";
import { findSubspaceDynamics } from "./subspace";

export interface PolynomialEstimate extends Estimate {
  readonly polynomials: Polynomials;
}

const STEIGLITZ_MCBRIDE_ITERATIONS = 8;

function checkPolynomialData(data: IdentificationData, parameterCount: number, excludedRowCount: number): void {
  if (data.outputs !== 1) {
    const problem = `a polynomial model has one output, but the data have ${data.outputs}`;
    throw new SsmError("shape", `${problem}; select one with data(:, 1), or use ssest`, "data");
  }
  // This precedes any allocation that is sized by the orders.
  checkSampleCount(sumValues(data.experiments.map(({ y }) => Math.max(0, y.rows - excludedRowCount))), parameterCount);
  checkEstimationData(data);
}

const countParameters = ({ na, nb, nc, nd, nf }: PolynomialOrders): number =>
  na + nc + nd + sumValues(nb) + sumValues(nf);

function createEstimate(
  data: IdentificationData,
  orders: PolynomialOrders,
  fit: FitStatistics,
  parameters: ParameterStatistics,
): PolynomialEstimate {
  const polynomials = toPolynomials(orders, parameters.values);
  const hasNoiseModel = orders.na + orders.nc + orders.nd > 0;
  return {
    ...fit,
    parameters,
    polynomials,
    system: toPlantModel(polynomials, data),
    createSystem: (values) => toPlantModel(toPolynomials(orders, values), data),
    noise: hasNoiseModel ? toNoiseModel(polynomials, data.dt) : undefined,
    createInnovationModel: hasNoiseModel ? () => toInnovationModel(orders, polynomials) : undefined,
  };
}

/**
 * A·y = B·u + e by least squares on the complete regression rows.
 * @throws SsmError if the data have several outputs or too few samples, or the input does not excite the orders.
 */
export function estimateArx(data: IdentificationData, orders: PolynomialOrders): PolynomialEstimate {
  checkPolynomialData(data, countParameters(orders), getMaxLag(orders));
  const { parameters: values, R, squaredError, rowCount } = regressArx(data, orders);
  checkSampleCount(rowCount, values.length);
  checkExcitation(data, orders);
  const fit = computeFitStatistics(
    [squaredError],
    [rowCount],
    computeOutputDeviations(data, getMaxLag(orders)),
    values.length,
  );
  const names = getCoefficientNames(orders);
  return createEstimate(
    data,
    orders,
    fit,
    computeParameterStatistics({ names, values }, R, fit.noiseVariance[0], RANK_TOLERANCES.exact),
  );
}

/**
 * For each input, the nk from `minDelay` to `maxDelay` of least ARX loss, all on the same rows. Several inputs are
 * searched in turn until none changes.
 */
export function estimateDelays(
  data: IdentificationData,
  na: number,
  count: number,
  minDelay: number,
  maxDelay: number,
): number[] {
  if (minDelay > maxDelay)
    throw new SsmError("argument", `nk_min = ${minDelay} exceeds nk_max = ${maxDelay}`, "nk_min");
  const firstRow = Math.max(na, maxDelay + count - 1);
  checkPolynomialData(data, na + count * data.inputs, firstRow);
  const [nb, nk] = [count, minDelay].map((value) => range(0, data.inputs).fill(value));
  checkExcitation(data, { nb, nk });
  let best = regressArx(data, { na, nb, nk }, firstRow);
  checkSampleCount(best.rowCount, best.parameters.length);
  for (let j = 0, unchangedCount = 0; unchangedCount < data.inputs; j = (j + 1) % data.inputs, unchangedCount++) {
    for (const delay of range(minDelay, maxDelay + 1)) {
      const regression = regressArx(data, { na, nb, nk: nk.with(j, delay) }, firstRow);
      if (regression.squaredError < best.squaredError) [best, nk[j], unchangedCount] = [regression, delay, 0];
    }
  }
  return nk;
}

/** Initial models from Steiglitz–McBride, ARX and subspace estimates of the poles. */
function listStartFactories(
  criterion: PredictionErrorCriterion,
  structure: ModelStructure,
  orders: PolynomialOrders,
  history: IdentificationData,
): (() => Candidate)[] {
  const { na, nb, nc, nd, nf, nk } = orders;
  const filled = fillMissingOutputs(history);
  const inputCount = sumValues(nb);
  const createStart = (a: readonly number[], c: readonly number[], f: readonly (readonly number[])[]): Candidate => {
    const parameters = Float64Array.from([
      ...a.slice(1),
      ...range(0, inputCount).fill(0),
      ...padCoefficients(c, nc + 1).slice(1),
      ...range(0, nd).fill(0),
      ...f.flatMap((den) => den.slice(1)),
    ]);
    const withInputs = fitLinearParameters(criterion, { structure, parameters }, range(na, na + inputCount));
    return fitLinearParameters(criterion, withInputs, range(na + inputCount + nc, na + inputCount + nc + nd));
  };
  /** `findDenominator` receives the data and the orders of the inputs that share it. */
  const createStartFrom =
    (findDenominator: (data: IdentificationData, order: number, inputs: readonly number[]) => number[]) =>
    (): Candidate => {
      const find = (order: number, inputs: readonly number[]): number[] =>
        order > 0 ? findDenominator(selectChannels(filled, undefined, inputs), order, inputs) : [1];
      const a = find(na, range(0, nb.length));
      // With C = A, the model has the output errors for which these poles were found.
      return createStart(
        a,
        nc >= na ? a : [1],
        nf.map((order, j) => find(order, [j])),
      );
    };
  const iterate =
    (iterationCount: number) =>
    (data: IdentificationData, order: number, inputs: readonly number[]): number[] =>
      iterateSteiglitzMcBride(
        data,
        { na: order, nb: inputs.map((j) => nb[j]), nk: inputs.map((j) => nk[j]) },
        iterationCount,
      );
  const startFromArx = (): Candidate => {
    const order = Math.max(na, ...nf);
    const den = [1, ...regressArx(history, { na: order, nb, nk }).parameters.subarray(0, order)];
    if (na > 0) return createStart(den, [1], []);
    return nf.every((count) => count === order)
      ? createStart(
          [1],
          [1],
          nf.map(() => stabilizePolynomial(den)),
        )
      : createStartFrom(iterate(0))();
  };
  return [
    createStartFrom(iterate(STEIGLITZ_MCBRIDE_ITERATIONS)),
    startFromArx,
    createStartFrom((data, order, inputs) => {
      const delays = inputs.map((j) => Math.max(0, nk[j] - 1));
      return stabilizePolynomial(fromRoots(computeEigenvalues(findSubspaceDynamics(data, order, delays))));
    }),
  ];
}

/**
 * A·y = (B/F)·u + (C/D)·e by minimising the one-step prediction errors, with C and F stable. A may be unstable.
 * @throws SsmError as `estimateArx` does.
 */
export function estimatePolynomialModel(
  data: IdentificationData,
  orders: PolynomialOrders,
  { startsAtRest, maxIterations }: IterationOptions = {},
): PolynomialEstimate {
  const stateCount = startsAtRest ? 0 : (orders.nc + sumValues(orders.nf)) * data.experiments.length;
  checkPolynomialData(data, countParameters(orders) + stateCount, getSettledRow(orders));
  const criterion = new PredictionErrorCriterion(data, !startsAtRest, startsAtRest ? 0 : getSettledRow(orders));
  checkSampleCount(criterion.rowCount, countParameters(orders) + stateCount);
  const history = startsAtRest ? prependRest(data, getMaxLag(orders) + Math.max(...orders.nf)) : data;
  checkExcitation(history, orders);
  const structure = createPolynomialStructure(data, orders, criterion.firstRow);
  const [createFirstStart, ...otherFactories] = listStartFactories(criterion, structure, orders, history);
  const createOtherStarts = (): Candidate[] => collectSuccessful(otherFactories);
  const minimum = minimizeUntilWhite(
    criterion,
    { createFirstStart, createOtherStarts },
    {
      maxIterations,
      isOutputError: orders.na + orders.nc + orders.nd === 0,
    },
  );
  return createEstimate(
    data,
    orders,
    summarizeFit(criterion, minimum, countUnknowns(minimum)),
    summarizeParameters(criterion, minimum, getCoefficientNames(orders)),
  );
}
