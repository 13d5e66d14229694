// The declaration of greyest, which fits the ranged params of the file.
import { SsmError, tryCompute } from "../../core/base/errors";
import { estimateGreyBox } from "../../core/identification/grey-box";
import { define, option, required, type Call, type ParameterType } from "../../runtime/declaration";
import { getMainValue } from "../../runtime/values";
import type { RangedParam, Varying } from "../../runtime/varying/varying";
import { finiteMatrix } from "../parameters";
import { dataParameter, EXAMPLE_DATA } from "./data-type";
import { ESTIMATE_DETAILS, ITERATION_OPTIONS, PARAMETER_DETAILS, toEstimateValue } from "./estimate-value";
import { simulatedSystem } from "./validation";

const isSameParam = (first: RangedParam, second: RangedParam): boolean =>
  first.name === second.name && first.file === second.file;

/** The argument `name` as a function of all `params`. One that depends on none keeps its `current` value. */
function bindArgument<T>(
  call: Call,
  name: string,
  type: ParameterType<T>,
  current: T,
  params: readonly RangedParam[],
  varying: Varying | SsmError,
): (values: Float64Array) => T {
  if (varying instanceof SsmError) return () => current;
  const indices = varying.params.map((own) => params.findIndex((param) => isSameParam(param, own)));
  return (values) => {
    const value = varying.at(indices.map((index) => values[index]));
    const result = type.read(getMainValue(value), value);
    if (result !== undefined) return result;
    throw new SsmError(
      "argument",
      `${name} must be ${type.typeDescription}, but becomes ${call.valueTypes.typeDescription(value)}`,
      name,
    );
  };
}

export const greyest = define({
  name: "greyest",
  summary:
    "A linear or nonlinear model at those values of its ranged `param`s that simulate the data best. " +
    "The params keep their values in the file until a code action writes the estimates.",
  parameters: {
    data: dataParameter,
    M: required(simulatedSystem, "The model. It is evaluated again at each trial."),
    x0: option(finiteMatrix, "The initial state, which may depend on params; 0 is rest. By default it is estimated."),
    max_iter: ITERATION_OPTIONS.max_iter,
  },
  details: { ...PARAMETER_DETAILS, ...ESTIMATE_DETAILS },
  example: `${EXAMPLE_DATA}\nparam tau = 3 in 0.1..10\ngreyest(data, 2 / (tau*s + 1)).parameters.tau`,
  run({ data, M, x0, max_iter: maxIterations }, call) {
    const [model, state] = ["M", "x0"].map((name) => tryCompute(() => call.varying(name)));
    const all = [model, state].flatMap((varying) => (varying instanceof SsmError ? [] : varying.params));
    const params = all.filter((param, k) => all.findIndex((other) => isSameParam(param, other)) === k);
    if (params.length === 0) throw model;
    const integerParam = params.find(({ isInteger }) => isInteger);
    if (integerParam)
      throw new SsmError(
        "argument",
        `the param ${integerParam.name} must be an integer, so greyest cannot vary it; remove its range`,
        "M",
      );
    const createSystem = bindArgument(call, "M", simulatedSystem, M, params, model);
    const createInitialState = x0 && bindArgument(call, "x0", finiteMatrix, x0, params, state);
    const estimate = estimateGreyBox(data, { parameters: params, createSystem, createInitialState }, maxIterations);
    return toEstimateValue(estimate, { maxIterations, details: { x0: estimate.computeInitialStates } });
  },
});
