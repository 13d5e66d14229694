// Declarations of the state-space and continuous-time estimators.
import { Interval } from "../../core/algebra/interval";
import { Matrix } from "../../core/dense/matrix";
import {
  createProcessForm,
  createRationalForm,
  getChannelParameterNames,
  type DelayRequest,
} from "../../core/identification/channel-forms";
import { estimateContinuousModel } from "../../core/identification/continuous-estimators";
import { estimateFromFrequencyData } from "../../core/identification/frequency-estimators";
import { checkSampleCount } from "../../core/identification/minimization";
import {
  estimateBySubspace,
  estimateStateSpace,
  type StateSpaceEstimate,
} from "../../core/identification/state-space-estimators";
import { isFrequencyData } from "../../core/systems/linear-system";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { Detailed, type DetailSource } from "../../runtime/values";
import {
  defineParameterType,
  finiteVector,
  flag,
  nonnegativeInteger,
  createChoiceType,
  positiveInteger,
  refine,
  text,
} from "../parameters";
import { sampleTime } from "../systems/parameters";
import { dataParameter, EXAMPLE_DATA } from "./data-type";
import {
  ESTIMATE_DETAILS,
  ITERATION_OPTIONS,
  PARAMETER_DETAILS,
  toBlackBoxValue,
  toEstimateValue,
  toIterationOptions,
} from "./estimate-value";

const order = optional(positiveInteger, "The number of states. By default it is chosen from the singular values.");
const feedthrough = option(flag, "Whether to estimate D. Otherwise it is 0.", false);

const STATE_SPACE_DETAILS = {
  K: "The Kalman gain of the innovation form.",
  singular_values: "The canonical correlations of past and future. They drop after the order of the data.",
  ...ESTIMATE_DETAILS,
};

const getStateSpaceDetails = ({ K, singularValues }: StateSpaceEstimate): DetailSource => ({
  K,
  singular_values: Matrix.column(singularValues),
});

const n4sid = define({
  name: "n4sid",
  summary: "A discrete state-space model in innovation form, by the subspace method. It needs no iteration.",
  parameters: {
    data: dataParameter,
    order,
    horizon: option(
      positiveInteger,
      "The number of past and of future samples. The default is 20, adjusted to the order and the data.",
    ),
    feedthrough,
  },
  details: STATE_SPACE_DETAILS,
  example: `${EXAMPLE_DATA}\nn4sid(data)`,
  run({ data, ...options }) {
    const estimate = estimateBySubspace(data, options);
    return toBlackBoxValue(estimate, { data, details: getStateSpaceDetails(estimate) });
  },
});

const ssest = define({
  name: "ssest",
  summary: "A state-space model of least prediction or simulation error, refined from subspace estimates.",
  parameters: {
    data: dataParameter,
    order,
    dt: option(sampleTime, "0 for a continuous model, or the sample time of the data for a discrete one.", 0),
    feedthrough,
    focus: option(
      createChoiceType({
        prediction: "Minimises the one-step errors, with a noise model.",
        simulation: "Minimises the simulation errors, with K = 0.",
      }),
      "Which errors to minimise. The default is prediction, unless that model simulates clearly worse.",
    ),
    ...ITERATION_OPTIONS,
  },
  details: STATE_SPACE_DETAILS,
  example: `${EXAMPLE_DATA}\nssest(data, 1)`,
  run({ data, ...args }) {
    const options = toIterationOptions(args);
    const estimate = estimateStateSpace(data, { ...args, ...options });
    return toBlackBoxValue(estimate, { data, ...options, details: getStateSpaceDetails(estimate) });
  },
});

const UNKNOWN_DELAY: DelayRequest = [0, Infinity];

const delayRequest = defineParameterType<DelayRequest>(
  "a non-negative delay in seconds, an interval such as 0..4, or NaN",
  (main) => {
    if (typeof main === "number")
      return Number.isNaN(main) ? UNKNOWN_DELAY : main >= 0 && main < Infinity ? main : undefined;
    if (!(main instanceof Interval) || main.lower.data.length !== 1 || main.lower.data[0] < 0) return undefined;
    const [lower, upper] = [main.lower.data[0], main.upper.data[0]];
    return lower === upper ? lower : [lower, upper];
  },
);

const TRANSFER_PARAMETERS = {
  np: required(nonnegativeInteger, "The number of poles of each channel."),
  nz: optional(nonnegativeInteger, "The number of zeros. The default is `np - 1`."),
  delay: optional(delayRequest, "The delay in seconds. An interval, or NaN, estimates it.", 0),
};

const tfestFromSamples = define({
  name: "tfest",
  summary: "A stable continuous transfer function of least simulation error. Its delay may be a fraction of a sample.",
  parameters: { data: dataParameter, ...TRANSFER_PARAMETERS, ...ITERATION_OPTIONS },
  details: { ...ESTIMATE_DETAILS, ...PARAMETER_DETAILS },
  example: `${EXAMPLE_DATA}\ntfest(data, 1)`,
  run({ data, np, nz = Math.max(0, np - 1), delay, ...args }) {
    checkSampleCount(data.sampleCount, np);
    const options = toIterationOptions(args);
    return toBlackBoxValue(estimateContinuousModel(data, createRationalForm(np, nz), delay, options), {
      data,
      ...options,
    });
  },
});

const frequencyData = defineParameterType("frequency data, as frd or tfestimate gives", (main, value) => {
  const intersample = value instanceof Detailed && value.details.get("intersample")?.() === "foh" ? "foh" : "zoh";
  return isFrequencyData(main) ? ({ response: main, intersample } as const) : undefined;
});

const tfestFromFrequencies = define({
  name: "tfest",
  summary:
    "A continuous transfer function of least squared error from frequency data. Data with a sample time are fitted by its hold equivalent.",
  parameters: {
    data: required(frequencyData, "The measured response."),
    ...TRANSFER_PARAMETERS,
    weights: option(
      refine(finiteVector, "a vector of non-negative weights", (weights) => weights.every((weight) => weight >= 0)),
      "A factor on the error at each frequency. The default is 1.",
    ),
    max_iter: ITERATION_OPTIONS.max_iter,
  },
  details: { ...ESTIMATE_DETAILS, ...PARAMETER_DETAILS },
  example: "tfest(frd(exp(-0.5*s) / (s + 1), logspace(-1, 1, 30)), 1, delay=NaN)",
  run({ data: { response, intersample }, np, nz = Math.max(0, np - 1), delay, weights, max_iter: maxIterations }) {
    checkSampleCount(2 * response.w.length, np);
    return toEstimateValue(
      estimateFromFrequencyData(response, createRationalForm(np, nz), delay, { weights, maxIterations, intersample }),
      { maxIterations },
    );
  },
});

const procest = define({
  name: "procest",
  summary: "A process model kp·(1 + tz·s)·exp(−td·s)/((1 + tp1·s)…) of least simulation error.",
  parameters: {
    data: dataParameter,
    type: required(
      text,
      '"P", 0 to 3 poles, then any of I (integrator), D (delay), Z (zero) and U (underdamped pair), as in `"P1D"`.',
    ),
    ...ITERATION_OPTIONS,
  },
  details: {
    kp: "The gain. With several channels, this and the following are matrices of outputs by inputs.",
    tp1: "The longest time constant.",
    tp2: "The second time constant.",
    tp3: "The third time constant; with U, the only real one.",
    tw: "With U: the pair is 1 + 2·zeta·tw·s + (tw·s)².",
    zeta: "With U: the damping ratio.",
    tz: "With Z: the time constant of the zero.",
    td: "With D: the delay in seconds.",
    ...ESTIMATE_DETAILS,
    ...PARAMETER_DETAILS,
  },
  example: `${EXAMPLE_DATA}\nprocest(data, "P1").tp1`,
  run({ data, type, ...args }) {
    const [form, options] = [createProcessForm(type), toIterationOptions(args)];
    const delay = form.hasDelay ? UNKNOWN_DELAY : 0;
    const estimate = estimateContinuousModel(data, form, delay, options);
    const names = getChannelParameterNames(form, delay);
    const getValues = (k: number): Matrix =>
      Matrix.build(
        data.outputs,
        data.inputs,
        (i, j) => estimate.parameters?.values[(i * data.inputs + j) * names.length + k] ?? NaN,
      );
    return toBlackBoxValue(estimate, {
      data,
      ...options,
      details: Object.fromEntries(names.map((name, k) => [name, getValues(k)])),
    });
  },
});

export const modelEstimators: readonly Declaration[] = [n4sid, ssest, tfestFromSamples, tfestFromFrequencies, procest];
