// An estimate as a value: its details, its hover notes, and the options that the estimators share.
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatList, formatNumber } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { Matrix } from "../../core/dense/matrix";
import type { IdentificationData } from "../../core/identification/data";
import {
  getCovariance,
  getStandardDeviations,
  publishEstimate,
  warnOfOutputOffsets,
  type Estimate,
} from "../../core/identification/estimate";
import { DEFAULT_MAX_ITERATIONS, type IterationOptions } from "../../core/identification/minimization";
import { warnOfPoorSimulation } from "../../core/identification/reference-model";
import { computeFitPercent, predictData, type SimulatedSystem } from "../../core/identification/validation";
import { StateSpace } from "../../core/systems/state-space";
import { option } from "../../runtime/declaration";
import { withDetails, type DetailSource, type Presentation, type Value } from "../../runtime/values";
import { finiteMatrix, positiveInteger, refine } from "../parameters";

export const ESTIMATE_DETAILS = {
  fit_percent:
    "The fit of each output in the errors that were minimised: one-step errors if there is a noise model. `validate` simulates.",
  noise: "The noise model, from the innovations to the output.",
  noise_variance: "The squared errors of each output, divided by the samples less the unknowns.",
  aic: "Akaike's information criterion. Lower is better, on the same data.",
  x0: "The initial state from which a simulation follows the data best, a column per experiment.",
  converged: "Whether the iteration converged.",
};

export const PARAMETER_DETAILS = {
  parameters: "The estimated parameters, as a row and by name.",
  covariance: "Their covariance matrix.",
  std: "Their standard deviations, as a row and by name; `Inf` for those that the data cannot separate.",
};

export const ITERATION_OPTIONS = {
  max_iter: option(positiveInteger, "The maximum number of iterations.", DEFAULT_MAX_ITERATIONS),
  x0: option(
    refine(finiteMatrix, "0, as the state coordinates are unknown before the fit", ({ data }) =>
      data.every((entry) => entry === 0),
    ),
    "0 if every experiment starts at rest. By default the initial states are estimated.",
  ),
};

export const toIterationOptions = ({ max_iter, x0 }: { max_iter: number; x0?: Matrix }): IterationOptions => ({
  maxIterations: max_iter,
  startsAtRest: x0 !== undefined,
});

const MAX_LISTED_PARAMETERS = 12;

export const formatFits = (fits: readonly number[]): string =>
  formatList(fits.map((fit) => `${formatNumber(fit, 4)} %`));

function createNotes(
  { system, fitPercent, noise, parameters }: Estimate<SimulatedSystem>,
  data?: IdentificationData,
  x0?: Matrix,
): string[] {
  const simulated = noise && data && tryCompute(() => computeFitPercent(data, predictData(system, data, Infinity, x0)));
  const fits =
    simulated && !(simulated instanceof SsmError)
      ? `${formatFits(simulated)} in simulation, and ${formatFits(fitPercent)} one step ahead`
      : formatFits(fitPercent);
  const notes = [`Fit to the estimation data: ${fits}.`];
  if (!parameters || parameters.names.length > MAX_LISTED_PARAMETERS) return notes;
  const deviations = getStandardDeviations(parameters);
  return [
    ...notes,
    `${parameters.names.map((name, j) => `${name} = ${formatNumber(parameters.values[j])} ± ${formatNumber(deviations[j], 2)}`).join(", ")}.`,
  ];
}

export interface EstimateContext extends IterationOptions {
  /** Absent for an estimate from frequency data. */
  readonly data?: IdentificationData;
  readonly details?: DetailSource;
  readonly presentation?: Presentation;
}

/** Emits the estimate's warnings, and gives its system with the details that all estimates share. */
export function toEstimateValue(
  estimate: Estimate<SimulatedSystem>,
  { data, details, presentation, startsAtRest, maxIterations }: EstimateContext,
): Value {
  publishEstimate(estimate, maxIterations);
  const { system, parameters } = estimate;
  const x0 = startsAtRest ? Matrix.scalar(0) : undefined;
  const toNamedRow = (values: Float64Array): Value =>
    withDetails(Matrix.row(values), new Map(parameters?.names.map((name, j) => [name, () => values[j]])));
  const getNotes = lazy(() => createNotes(estimate, data, x0));
  return withDetails(
    system,
    {
      fit_percent: Matrix.row(estimate.fitPercent),
      noise: () => estimate.noise ?? StateSpace.gain(Matrix.identity(system.outputs), system.dt),
      noise_variance: Matrix.row(estimate.noiseVariance),
      aic: estimate.aic,
      x0: data ? () => predictData(system, data, Infinity, x0).computeInitialStates() : 0,
      converged: estimate.converged,
      ...(parameters && {
        parameters: () => toNamedRow(parameters.values),
        covariance: () => getCovariance(parameters),
        std: () => toNamedRow(getStandardDeviations(parameters)),
      }),
      ...details,
    },
    {
      ...presentation,
      // The simulation is left until a hover asks for it.
      get notes() {
        return getNotes();
      },
    },
  );
}

/** `toEstimateValue` for a linear black-box model, which an offset in the data would bias. */
export function toBlackBoxValue(
  estimate: Estimate,
  context: EstimateContext & { readonly data: IdentificationData },
): Value {
  warnOfOutputOffsets(context.data);
  warnOfPoorSimulation(context.data, estimate);
  return toEstimateValue(estimate, context);
}
