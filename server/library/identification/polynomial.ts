// Declarations of the polynomial estimators.
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import type { IdentificationData } from "../../core/identification/data";
import {
  estimateArx,
  estimateDelays,
  estimatePolynomialModel,
  type PolynomialEstimate,
} from "../../core/identification/polynomial-estimators";
import { padCoefficients, type PolynomialOrders } from "../../core/identification/polynomial-model";
import { range } from "../../core/systems/wiring";
import { define, optional, required, type Declaration, type Parameter } from "../../runtime/declaration";
import type { DetailSource } from "../../runtime/values";
import { finiteVector, nonnegativeInteger, positiveInteger, refine } from "../parameters";
import { dataParameter, EXAMPLE_DATA } from "./data-type";
import {
  ESTIMATE_DETAILS,
  ITERATION_OPTIONS,
  PARAMETER_DETAILS,
  toBlackBoxValue,
  toIterationOptions,
} from "./estimate-value";

type OrderName = keyof PolynomialOrders;

const PER_INPUT_ORDERS: readonly OrderName[] = ["nb", "nf", "nk"];

const DETAILS = {
  a: "A, as a row in rising powers of 1/z.",
  b: "B, with a row per input that starts with nk zeros.",
  c: "C.",
  d: "D.",
  f: "F, with a row per input.",
  ...ESTIMATE_DETAILS,
  ...PARAMETER_DETAILS,
};

const createOrdersParameter = (layout: readonly OrderName[]): Parameter<number[]> =>
  required(
    refine(finiteVector, `a vector [${layout.join(" ")}] of non-negative integers`, (orders) =>
      orders.every((order) => Number.isInteger(order) && order >= 0),
    ),
    `\`[${layout.join(" ")}]\`: the numbers of free coefficients, and the delay in samples. Those of an input are repeated for each input.`,
  );

function readOrders(
  layout: readonly OrderName[],
  values: readonly number[],
  { inputs }: IdentificationData,
): PolynomialOrders {
  const names = layout.flatMap((name) => range(0, PER_INPUT_ORDERS.includes(name) ? inputs : 1).map(() => name));
  if (values.length !== names.length) {
    const problem = `orders must be [${names.join(" ")}] for ${formatCount(inputs, "input")}`;
    throw new SsmError("argument", `${problem}, but has ${formatCount(values.length, "entry", "entries")}`, "orders");
  }
  const read = (name: OrderName): number[] =>
    layout.includes(name) ? values.filter((_, k) => names[k] === name) : range(0, inputs).fill(0);
  const orders = {
    na: read("na")[0],
    nb: read("nb"),
    nc: read("nc")[0],
    nd: read("nd")[0],
    nf: read("nf"),
    nk: read("nk"),
  };
  if (inputs > 0 && orders.nb.every((count) => count === 0))
    throw new SsmError("argument", "nb must be at least 1 for some input, but is 0", "orders");
  return orders;
}

function getPolynomialDetails({ polynomials: { a, b, c, d, f } }: PolynomialEstimate): DetailSource {
  const toRows = (...rows: readonly (readonly number[])[]): Matrix =>
    Matrix.fromRows(rows.map((row) => padCoefficients(row, Math.max(...rows.map(({ length }) => length)))));
  return { a: toRows(a), b: toRows(...b), c: toRows(c), d: toRows(d), f: toRows(...f) };
}

function definePredictionErrorEstimator(
  name: string,
  layout: readonly OrderName[],
  summary: string,
  exampleOrders: string,
): Declaration {
  return define({
    name,
    summary,
    parameters: { data: dataParameter, orders: createOrdersParameter(layout), ...ITERATION_OPTIONS },
    details: DETAILS,
    example: `${EXAMPLE_DATA}\n${name}(data, ${exampleOrders})`,
    run({ data, orders, ...args }) {
      const options = toIterationOptions(args);
      const estimate = estimatePolynomialModel(data, readOrders(layout, orders, data), options);
      return toBlackBoxValue(estimate, { data, ...options, details: getPolynomialDetails(estimate) });
    },
  });
}

const ARX_LAYOUT = ["na", "nb", "nk"] as const;

export const polynomialEstimators: readonly Declaration[] = [
  define({
    name: "delayest",
    summary: "The delay nk in samples, for each input, at which an ARX model has the least loss.",
    parameters: {
      data: dataParameter,
      na: optional(nonnegativeInteger, "The order of A.", 2),
      nb: optional(positiveInteger, "The number of coefficients of B.", 2),
      nk_min: optional(nonnegativeInteger, "The shortest delay to try.", 0),
      nk_max: optional(nonnegativeInteger, "The longest delay to try.", 40),
    },
    example: `${EXAMPLE_DATA}\ndelayest(data)`,
    run: ({ data, na, nb, nk_min, nk_max }) => Matrix.row(estimateDelays(data, na, nb, nk_min, nk_max)),
  }),
  define({
    name: "arx",
    summary: "The discrete model A·y = B·u + e of one output, by linear least squares.",
    parameters: { data: dataParameter, orders: createOrdersParameter(ARX_LAYOUT) },
    details: DETAILS,
    example: `${EXAMPLE_DATA}\narx(data, [1 1 1])`,
    run({ data, orders }) {
      const estimate = estimateArx(data, readOrders(ARX_LAYOUT, orders, data));
      return toBlackBoxValue(estimate, { data, details: getPolynomialDetails(estimate) });
    },
  }),
  definePredictionErrorEstimator(
    "armax",
    ["na", "nb", "nc", "nk"],
    "The discrete model A·y = B·u + C·e of least prediction error. A may be unstable, as in closed-loop data.",
    "[1 1 1 1]",
  ),
  definePredictionErrorEstimator(
    "oe",
    ["nb", "nf", "nk"],
    "The stable discrete model y = (B/F)·u + e of least simulation error.",
    "[1 1 1]",
  ),
  definePredictionErrorEstimator(
    "bj",
    ["nb", "nc", "nd", "nf", "nk"],
    "The Box–Jenkins model y = (B/F)·u + (C/D)·e of least prediction error.",
    "[1 0 1 1 1]",
  ),
];
