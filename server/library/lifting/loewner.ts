// Loewner reduction of bilinear and quadratic-bilinear systems, from their matrices or from samples.
import type { Figure, Series } from "../../../protocol/figure";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatComplex } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { transposeTimes } from "../../core/dense/product";
import {
  fitLoewnerModel,
  reduceByLoewner,
  warnIfUnstable,
  type Kernel,
  type LoewnerModel,
} from "../../core/nonlinear/bilinear/loewner";
import { QuadraticBilinear } from "../../core/nonlinear/bilinear/system";
import { createOrigin, NotEquilibriumError } from "../../core/nonlinear/lifting/equations";
import { liftExactly } from "../../core/nonlinear/lifting/lift";
import type { NonlinearSystem } from "../../core/nonlinear/system";
import { define, option, optional, required, type Call, type Declaration } from "../../runtime/declaration";
import { normalizeValue, withDetails, type DetailSource, type FunctionValue, type Value } from "../../runtime/values";
import { nonlinearSystem } from "../nonlinear/parameters";
import { createSurrogateOperatingPoint, Embedding } from "./derivation";
import { getLiftable } from "./transformations";
import * as types from "../parameters";

const DEFAULT_FREQUENCIES = Array.from({ length: 40 }, (_, k) => 10 ** (-2 + (4 * k) / 39));

const OPTIONS = {
  w: option(
    types.finiteVector,
    "Frequencies in rad/s: distinct, positive, and a multiple of 4 in number. The default is `logspace(-2, 2, 40)`.",
  ),
  rank_tol: option(
    types.refine(types.nonnegativeNumber, "a number from 0 to below 1", (value) => value < 1),
    "Without `order`, keeps the singular values above this times the largest.",
    1e-10,
  ),
};

const ORDER = "The number of states.";
const DETAILS = {
  method: "The name of the method that gave it.",
  singular_values: "Those of the Loewner matrix, descending and divided by the first. `plot R` draws them.",
};

function createSingularValueFigure(label: string, { system, singularValues }: LoewnerModel): Figure {
  const marks = (name: string, from: number, to?: number): Series => {
    const values = [...singularValues.slice(from, to)].filter((value) => value > 0);
    return { name, style: "points", x: values.map((_, k) => from + k + 1), y: values };
  };
  const series = [marks("kept", 0, system.states), marks("dropped", system.states)].filter(({ x }) => x.length > 0);
  return {
    kind: "singular-values",
    title: `Loewner singular values of ${label}`,
    charts: [[{ x: { label: "State" }, y: { label: "Relative singular value", scale: "log" }, series }]],
  };
}

function toLoewnerValue(model: LoewnerModel, details: DetailSource = {}, original?: Value): Value {
  warnIfUnstable(model.system);
  return withDetails(
    model.system,
    { method: "loewner", singular_values: Matrix.column(model.singularValues), ...details },
    { figure: (label) => createSingularValueFigure(label, model), original },
  );
}

function toBilinear(G: NonlinearSystem, label: string): QuadraticBilinear {
  if (G instanceof QuadraticBilinear) return G;
  const equilibrium = createOrigin(G);
  const lifting = tryCompute(() => liftExactly(getLiftable(G), equilibrium));
  if (lifting instanceof NotEquilibriumError) {
    const hint = `lift it first, as in reduce(lift(${label}, x=op.x, u=op.u)) with op from trim`;
    throw new SsmError("argument", `${lifting.residual} at 0, which is not an equilibrium; ${hint}`, "G");
  }
  if (lifting instanceof SsmError) throw lifting;
  createSurrogateOperatingPoint({ ...lifting, method: "lift", source: G, equilibrium });
  return lifting.system;
}

function toKernel(H: FunctionValue, call: Call): Kernel {
  return (points) => {
    const result = H.call(normalizeValue(ComplexMatrix.row(points)));
    const value = types.complexNumber.read(result, result);
    if (value && Number.isFinite(value.re) && Number.isFinite(value.im)) return value;
    const at = `[${points.map((point) => formatComplex(point)).join(", ")}]`;
    const problem = `H must give one finite number, but at ${at} it gives ${value ? formatComplex(value) : call.valueTypes.typeDescription(result)}`;
    throw new SsmError(value ? "numeric" : "argument", problem, "H");
  };
}

export const loewnerFunctions: readonly Declaration[] = [
  define({
    name: "reduce",
    summary:
      "A bilinear or quadratic-bilinear system with fewer states, which nearly interpolates the generalised transfer " +
      "functions at the frequencies `w`. A nonlinear model is lifted first, about 0.",
    parameters: {
      G: required(nonlinearSystem, "A bilinear or quadratic-bilinear system, or a nonlinear model."),
      order: optional(types.positiveInteger, ORDER),
      method: option(
        types.createChoiceType({ loewner: "Truncates the SVD of the Loewner matrix." }),
        "How to reduce.",
        "loewner",
      ),
      ...OPTIONS,
    },
    details: {
      ...DETAILS,
      V: "The states of G, or of its lifting, are nearly V times the reduced ones.",
      W: "The left basis: WᵀV = I.",
      embed:
        "A function from a state of G, or of the model that G was lifted from, to the reduced state, for use as `x0`.",
    },
    example:
      "model rod { states x(20); inputs q; outputs y = mean(x); der(x) = 441*tridiag(20, 1, -2, 1)*x - 5*x.^2 + q }\n" +
      "reduce(lift(rod), order=3, w=logspace(0, 3, 16))",
    run({ G, order, w = DEFAULT_FREQUENCIES, rank_tol }, call) {
      const system = toBilinear(G, call.label("G"));
      const reduction = reduceByLoewner(system, w, { order, rankTolerance: rank_tol });
      const { V, W } = reduction;
      const project = (x: Float64Array): Float64Array => transposeTimes(W, Matrix.column(x)).data;
      const { x, embed } = createSurrogateOperatingPoint({
        system: reduction.system,
        embed: project,
        method: "loewner",
        source: system,
        equilibrium: createOrigin(system),
      });
      return toLoewnerValue(reduction, { V, W, embed: new Embedding(x.length, embed) }, G);
    },
  }),
  define({
    name: "bilinear_loewner",
    summary:
      "A bilinear system with one input and one output, from samples of its generalised transfer functions alone.",
    parameters: {
      H: required(
        types.anyFunction,
        "Takes a row of 1 to 4 complex points, and gives C·Φ(s₀)·N·Φ(s₁)·…·B there, as `generalized_tf` does.",
      ),
      ...OPTIONS,
      order: option(types.positiveInteger, ORDER),
    },
    details: DETAILS,
    example:
      "G = bilinear_ss([-1, 2; -2, -1], [0, 0.5; 0.3, 0], [1; 0], [1, 1])\n" +
      "bilinear_loewner(p => generalized_tf(G, p), w=logspace(-1, 1, 8))",
    run: ({ H, w = DEFAULT_FREQUENCIES, order, rank_tol }, call) =>
      toLoewnerValue(fitLoewnerModel(toKernel(H, call), w, { order, rankTolerance: rank_tol })),
  }),
];
