// A real system from frequency data: settles the order, the stability and the units, whichever method finds the poles.
import { getBoundaryDistance, isStableRealization } from "../analysis/boundary";
import { SsmError } from "../base/errors";
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { scale } from "../dense/entrywise";
import { maxAbs } from "../dense/norms";
import { computeEigenvalues } from "../dense/schur";
import type { FrequencyData } from "../systems/frequency-data";
import type { Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { StateSpace } from "../systems/state-space";
import { aaa } from "./aaa";
import { loewner } from "./loewner";
import { measureErrors, reflectPole, withPoles } from "./residues";
import {
  computeRelativeWeights,
  ROUNDING_ERROR_LEVEL,
  toFrequencySamples,
  type FittedModel,
  type Fitter,
  type FrequencySamples,
} from "./samples";
import { vectorFit } from "./vector-fit";

/** The first is the default. */
export const FITTERS: readonly Fitter[] = [aaa, loewner, vectorFit];

export interface FitRequest {
  readonly order?: number;
  readonly tol?: number;
  readonly stable?: boolean;
}

export interface Fit extends Pick<FittedModel, "details"> {
  readonly system: StateSpace;
  /** The largest gain of the difference from the data. */
  readonly error: number;
  readonly stable: boolean;
  readonly notes: readonly string[];
}

/** The fraction of the peak gain that a fit may be off by when neither `order` nor `tol` is given. */
const DEFAULT_TOLERANCE = 1e-3;
const MAX_SEARCHED_ORDER = 100;
/** A search gives up after this many orders that gain under 10 % together, as they do on noise. */
const MAX_STALLED_ITERATIONS = 16;

type MeasuredFit = FittedModel & {
  readonly error: number;
  /** What the order is chosen by: `error`, or the relative error for a relative method without `tol`. */
  readonly score: number;
};

/**
 * Fits a real state-space model to `data`: of at most `order` states, or of the smallest order whose error meets `tol`.
 * It emits a warning if the tolerance is not met.
 * @throws SsmError if `data` has fewer than `order` + 2 frequencies, or exceeds the Nyquist frequency.
 */
export function fitFrequencyData(data: FrequencyData, fitter: Fitter, { order, tol, stable }: FitRequest): Fit {
  const maxOrder = getMaxOrder(data, order);
  const unweighted = toFrequencySamples(data);
  const samples = fitter.isRelative
    ? { ...unweighted, weights: unweighted.channels.map(computeRelativeWeights) }
    : unweighted;
  const fitAtOrder = createFitFunction(samples, fitter, { tol, stable });
  const targetError = tol !== undefined ? tol / samples.gain : order === undefined ? DEFAULT_TOLERANCE : undefined;
  let best =
    targetError === undefined ? fitAtOrder(maxOrder) : findSmallestOrderWithin(targetError, maxOrder, fitAtOrder);
  // States beyond the data's own would be poles at arbitrary locations.
  if (targetError === undefined && best.error <= ROUNDING_ERROR_LEVEL) best = findLowestExactOrder(best, fitAtOrder);
  const system = new StateSpace({ ...restoreDataScaling(best.model, samples), names: data.names });
  const [error, states] = [best.error * samples.gain, formatCount(system.states, "state")];
  if (targetError !== undefined && best.score > targetError) {
    const outcome = `the least error is ${formatNumber(error)}, with ${states}`;
    const hint = "give an order, or a tol above the noise";
    const targetText =
      tol === undefined
        ? `an error of 0.1 % of the ${fitter.isRelative ? "gain at each frequency" : "peak gain"}`
        : `tol=${formatNumber(tol)}`;
    emitWarning("not-converged", `${targetText} was not reached: ${outcome}; ${hint}`);
  }
  if (best.details?.converged === false) {
    emitWarning(
      "not-converged",
      `the poles were still moving after ${best.details.iterations} iterations; try another order`,
    );
  }
  const isStable = isStableRealization(getRealization(system));
  const notes = [
    ...(targetError === undefined && system.states < maxOrder
      ? [`It has ${states}, not ${maxOrder}: the data show no more.`]
      : []),
    ...(isStable || stable !== undefined ? [] : ["It is not stable; stable=true mirrors its unstable poles."]),
  ];
  return { system, error, stable: isStable, details: best.details, notes };
}

function getMaxOrder({ w, dt, inputs, outputs }: FrequencyData, order: number | undefined): number {
  if (w[w.length - 1] * dt > Math.PI * (1 + 1e-12)) {
    const problem = `the data go up to ${formatNumber(w[w.length - 1])} rad/s`;
    throw new SsmError("argument", `${problem}, past the Nyquist frequency ${formatNumber(Math.PI / dt)}`, "data");
  }
  const needed = (order ?? 1) + 2;
  if (w.length < needed) {
    const problem = `a fit of order ${order ?? 1} needs at least ${needed} frequencies`;
    throw new SsmError("argument", `${problem}, but the data have ${w.length}`, order === undefined ? "data" : "order");
  }
  const maxOrder = order ?? Math.min(MAX_SEARCHED_ORDER, Math.max(1, w.length >> 1));
  checkAllocationLimit(2 * w.length * Math.max(inputs, outputs), maxOrder + 1);
  return maxOrder;
}

function createFitFunction(
  samples: FrequencySamples,
  fitter: Fitter,
  { tol, stable }: FitRequest,
): (order: number) => MeasuredFit {
  const fitAtOrder = fitter.prepare(samples, stable);
  return (order) => {
    const { model: result, details } = order === 0 ? { model: withPoles([], samples) } : fitAtOrder(order);
    const model = stable ? stabilizeModel(result, samples) : result;
    const { absolute, weighted = absolute } = measureErrors(model, samples);
    const [error, relativeError] = [absolute, weighted].map((errors) =>
      errors.every(Number.isFinite) ? maxAbs(errors) : Infinity,
    );
    return { model, details, error, score: tol === undefined ? relativeError : error };
  };
}

function stabilizeModel(model: Realization, samples: FrequencySamples): Realization {
  const poles = computeEigenvalues(model.A);
  if (poles.every((pole) => getBoundaryDistance(pole, model.dt) <= 0)) return model;
  return withPoles(
    poles.map((pole) => reflectPole(pole, model.dt)),
    samples,
  );
}

/** Or the best there is, where more states count as better only if they gain 10 %. */
function findSmallestOrderWithin(
  targetError: number,
  maxOrder: number,
  fitAtOrder: (order: number) => MeasuredFit,
): MeasuredFit {
  let best = fitAtOrder(0);
  for (
    let order = 1, stalledCount = 0;
    order <= maxOrder && best.score > targetError && stalledCount < MAX_STALLED_ITERATIONS;
    order++
  ) {
    reportProgress(`Trying order ${order}`, order / maxOrder);
    const candidate = fitAtOrder(order);
    const isImprovement = candidate.score <= Math.max(targetError, 0.9 * best.score);
    [best, stalledCount] = isImprovement ? [candidate, 0] : [best, stalledCount + 1];
  }
  return best;
}

/** By bisection. */
function findLowestExactOrder(exact: MeasuredFit, fitAtOrder: (order: number) => MeasuredFit): MeasuredFit {
  let [best, low, high] = [exact, 0, exact.model.A.rows];
  while (low < high) {
    const order = (low + high) >> 1;
    const candidate = fitAtOrder(order);
    if (candidate.error <= ROUNDING_ERROR_LEVEL) [best, high] = [candidate, candidate.model.A.rows];
    else low = order + 1;
  }
  return best;
}

/** A feedthrough that is only rounding is 0, or the H2 norm would be infinite. */
function restoreDataScaling({ A, B, C, D, dt }: Realization, { gain, frequencyScale }: FrequencySamples): Realization {
  const direct = D.map((entry) => (Math.abs(entry) <= ROUNDING_ERROR_LEVEL ? 0 : entry * gain));
  return { A: scale(A, frequencyScale), B: scale(B, frequencyScale), C: scale(C, gain), D: direct, dt };
}
