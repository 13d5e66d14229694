// Systems from data.
import { isStableRealization } from "../../core/analysis/boundary";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { realizeByEra } from "../../core/identification/era";
import { fitFrequencyData, FITTERS } from "../../core/identification/fit";
import { isFrequencyData } from "../../core/systems/linear-system";
import { StateSpace } from "../../core/systems/state-space";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import {
  defineParameterType,
  finiteMatrix,
  flag,
  nonnegativeInteger,
  positiveInteger,
  positiveNumber,
  refine,
} from "../parameters";
import { createMethodParameterType } from "./reduce";

const frequencyData = defineParameterType("frequency data, as frd(response, w) gives", (main) =>
  isFrequencyData(main) ? main : undefined,
);

const STABLE = "Whether it is stable.";

export const fittingFunctions: readonly Declaration[] = [
  define({
    name: "fit",
    summary:
      "A real state-space system that follows frequency data, with their sample time and signal names. " +
      "Without `order` or `tol`, it takes the smallest order that is within 0.1 % of the peak gain, " +
      'or for "vector-fit" of the gain at each frequency.',
    parameters: {
      data: required(frequencyData, "The measured or computed response."),
      order: optional(nonnegativeInteger, "The maximum number of states."),
      tol: option(positiveNumber, "Picks the smallest order whose `error` is at most this."),
      method: option(createMethodParameterType(FITTERS), `How to find the poles. The default is "${FITTERS[0].name}".`),
      stable: option(
        flag,
        "`true` mirrors unstable poles and fits the rest again; `false` leaves poles where they fall.",
      ),
    },
    details: {
      method: "The name of the method that gave it.",
      stable: STABLE,
      error: "The largest gain of its difference from the data, over their frequencies.",
      singular_values: '"loewner": those of the Loewner matrix. They drop after the order of the data.',
      iterations: '"vector-fit": how many times it moved the poles.',
      converged: '"vector-fit": whether the error converged.',
    },
    example: "w = logspace(-1, 2, 50)\ndata = frd(freqresp(1 / (s^2 + s + 4), w), w)\nfit(data, order=2)",
    run({ data, method = FITTERS[0], ...request }) {
      const { system, error, stable, details, notes } = fitFrequencyData(data, method, request);
      return withDetails(system, { method: method.name, stable, error, ...details }, { notes });
    },
  }),
  define({
    name: "era",
    summary:
      "A discrete system without feedthrough from samples of its pulse response, by the eigensystem realization algorithm.",
    parameters: {
      markov: required(
        refine(finiteMatrix, "a real matrix that is not empty, without NaN or Inf", ({ data }) => data.length > 0),
        "h(1), h(2), …, without h(0): a vector, or with several channels their blocks side by side, as `markov` gives them.",
      ),
      order: required(positiveInteger, "The maximum number of states."),
      dt: option(positiveNumber, "The sample time.", 1),
      inputs: option(positiveInteger, "The number of columns in each block.", 1),
    },
    details: {
      stable: STABLE,
      error: "The largest difference from a sample.",
      singular_values: "Those of the Hankel matrix. They drop after the order of the data.",
    },
    example: "era(0.5 .^ (0:9) + (-0.8) .^ (0:9), 2, dt=0.1)",
    run({ markov, order, dt, inputs }) {
      const blocks = markov.cols === 1 ? Matrix.row(markov.data) : markov;
      const { model, singularValues, error } = realizeByEra(blocks, inputs, order, dt);
      const states = model.A.rows;
      return withDetails(
        new StateSpace(model),
        { stable: isStableRealization(model), error, singular_values: Matrix.column(singularValues) },
        {
          notes: states < order ? [`It has ${formatCount(states, "state")}, not ${order}: the data show no more.`] : [],
        },
      );
    },
  }),
];
