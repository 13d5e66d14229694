// `minimize`. Its methods and their options are in methods.ts.
import type { Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { Dual, NotDifferentiableError } from "../../core/derivatives/dual";
import {
  createBox,
  warnIfNotConverged,
  type CostFunction,
  type DecisionVector,
  type ExactGradient,
} from "../../core/optimization/minimize/search";
import { define, option, optional, required, type Call, type LibraryPart } from "../../runtime/declaration";
import type { Size } from "../../runtime/value-type";
import { normalizeValue, withDetails, type FunctionValue } from "../../runtime/values";
import { AutomaticGradient } from "../derivatives/jacobian";
import { toPlotValues } from "../figures/layout";
import { anyFunction, either, createChoiceType, realNumber, realVector } from "../parameters";
import {
  chooseMethod,
  createSearch,
  getMethodDetails,
  getMethodParameters,
  getSearchDetails,
  isDescentMethod,
  limitVector,
  METHOD_DETAILS,
  SEARCH_DETAILS,
  SEARCH_PARAMETERS,
} from "./methods";
import { quadprog } from "./quadprog";

const gradientOption = option(
  either(anyFunction, createChoiceType({ differences: "Central differences of the cost." })),
  "For BFGS: a function that gives the cost's gradient. Without it the cost is differentiated as by `jacobian`, " +
    "or by central differences where that cannot be done; the hover says which.",
);

function toGradientFunction(gradient: FunctionValue, call: Call): ExactGradient {
  return (x) => {
    const value = suppressWarnings(() => gradient.call(normalizeValue(Matrix.row(x))));
    const entries = realVector.read(value, value);
    if (entries?.length === x.length) return entries;
    const problem = `gradient must give ${formatCount(x.length, "real number")}, but it gives ${call.valueTypes.typeDescription(value)}`;
    throw new SsmError(call.valueTypes.size(value) ? "shape" : "argument", problem, "gradient");
  };
}

/** @param shape That of the argument of `f`; a row by default. */
export function toCostFunction(f: FunctionValue, call: Call, shape?: Size): CostFunction {
  return (x) => {
    const value = f.call(normalizeValue(new Matrix(shape?.rows ?? 1, shape?.cols ?? x.length, Float64Array.from(x))));
    const cost = realNumber.read(value, value);
    if (cost !== undefined) return cost;
    if (value instanceof Dual) throw new NotDifferentiableError(call.name);
    const where = `[${x.map((coordinate) => formatNumber(coordinate)).join(", ")}]`;
    throw new SsmError(
      "argument",
      `the cost must be one real number, but at ${where} it is ${call.valueTypes.typeDescription(value)}`,
      "f",
    );
  };
}

function createCostFigure(name: string, costs: readonly number[]): Figure {
  const spansDecades = costs.length > 0 && costs[costs.length - 1] >= 0 && costs[0] > 100 * costs[costs.length - 1];
  const displayed = spansDecades ? costs.map((cost) => cost || NaN) : costs;
  const chart = {
    x: { label: "Iteration" },
    y: { label: "Best cost", scale: spansDecades ? "log" : "linear" },
    series: [{ name, style: "stairs", x: costs.map((_, k) => k + 1), y: toPlotValues(displayed) }],
  } as const;
  return { kind: "costs", title: "Progress of the search", charts: [[chart]] };
}

const PARAMETERS = {
  f: required(anyFunction, "The cost: a real number for a row of variables, or for a scalar if there is one."),
  lower: optional(limitVector, "The minimum value of each variable, or one number for all. Only BFGS can do without."),
  upper: optional(limitVector, "The maximum value of each variable, or one number for all."),
};

const DETAILS = { cost: "`f` at the best point.", method: "The name of the method.", ...SEARCH_DETAILS };

const minimize = define({
  name: "minimize",
  summary:
    "The point of a box where `f` is smallest, as a row. It needs no gradient or starting point; given one, `x0`, it descends from there. A cost of `NaN` or a " +
    "`numeric` error counts as `Inf`, so `if ok then … else Inf` is a constraint. `plot` draws the search's progress.",
  parameters: { ...PARAMETERS, ...SEARCH_PARAMETERS, gradient: gradientOption },
  details: { ...DETAILS, ...METHOD_DETAILS },
  example: "G = 1 / (s + 1)^3\nk = minimize(k => ise(feedback(pid(k(1), k(2))*G, 1), 1), [0 0.01], [5 2])\nk.cost",
  forMethod: (method) => ({
    parameters: {
      ...PARAMETERS,
      ...getMethodParameters(method),
      ...((!method || isDescentMethod(method)) && { gradient: gradientOption }),
    },
    details: { ...DETAILS, ...getMethodDetails(method) },
  }),
  run: ({ f, lower, upper, gradient, ...search }, call) => {
    const method = chooseMethod(search, call);
    if (gradient && !isDescentMethod(method)) {
      throw new SsmError("argument", `method "${method}" takes no gradient; give a starting point x0`, "gradient");
    }
    if (method !== "bfgs" && !(lower && upper)) {
      throw new SsmError("argument", "minimize needs the limits lower and upper, or a starting point x0 for bfgs");
    }
    const size = Math.max(
      ...[lower, upper, search.x0].map((vector) => vector?.length ?? 0),
      Number(!lower && !search.x0),
    );
    const automaticGradient = new AutomaticGradient(f, call.valueTypes);
    const exact =
      typeof gradient === "object"
        ? toGradientFunction(gradient, call)
        : (x: DecisionVector) => automaticGradient.at(x);
    const box = createBox(lower ?? [-Infinity], upper ?? [Infinity], size);
    const result = createSearch({ ...search, method })(
      toCostFunction(f, call),
      box,
      gradient === "differences" ? undefined : exact,
    );
    const evaluations = result.evaluations + automaticGradient.calls;
    warnIfNotConverged(result);
    return withDetails(
      Matrix.row(result.point),
      { cost: result.cost, method, ...getSearchDetails({ ...result, evaluations }), ...result.details },
      {
        figure: (label) => createCostFigure(label, result.costs),
        notes: [
          `The cost is ${formatNumber(result.cost)}, found in ${formatCount(evaluations, "evaluation")}.`,
          ...automaticGradient.notes,
        ],
      },
    );
  },
});

export const optimization: LibraryPart = { group: "Optimization", functions: [minimize, quadprog] };
