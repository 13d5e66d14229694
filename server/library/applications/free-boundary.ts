// `free_boundary`.
import type { Figure, Series } from "../../../protocol/figure";
import type { Conductivity, Conductor } from "../../core/applications/free-boundary/field-equations";
import { createUnitSquare, traceIsoline } from "../../core/applications/free-boundary/region";
import { searchShape } from "../../core/applications/free-boundary/shape-search";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { bfgs } from "../../core/optimization/minimize/bfgs";
import { broadcastScalar, createBox } from "../../core/optimization/minimize/search";
import { createUniformSpline } from "../../core/algebra/interpolation";
import { define, option, required, type ArgumentsOf, type Call } from "../../runtime/declaration";
import { LibraryFunction } from "../../runtime/library";
import { differentiate } from "../../runtime/overloading/dual";
import { withDetails, type FunctionValue } from "../../runtime/values";
import { getSearchDetails, SEARCH_PARAMETERS } from "../optimization/methods";
import { anyFunction, complexNumber, either, finiteNumber } from "../parameters";
import * as types from "../parameters";

const data = either(anyFunction, finiteNumber);

const CONDUCTOR_PARAMETERS = {
  wall_value: required(data, "u on the sides and the bottom: a function of (x, y), or a number."),
  wall_flux: required(data, "a·∂u/∂n + `beta`·u there: a function of (x, y, n1, n2), n being the outward normal."),
  top_value: required(data, "u measured on the top: a function of x, or a number."),
  top_flux: required(data, "a·∂u/∂n measured on the top: a function of x, or a number."),
  conductivity: option(data, "a(u), which must be positive.", 1),
  source: option(data, "f(x, y).", 0),
  beta: option(finiteNumber, "The walls' coefficient of transfer. It must be positive.", 1),
};

type Sampler = (...at: number[]) => number;

/** A value that is not a finite real is `numeric`, which a search takes for a shape to avoid. */
function createSampler(f: FunctionValue | number, name: string, call: Call): Sampler {
  if (typeof f === "number") return () => f;
  return (...at) => {
    const result = f.call(...at);
    if (typeof result === "number" && Number.isFinite(result)) return result;
    const number = complexNumber.read(result, result);
    if (number?.im === 0 && Number.isFinite(number.re)) return number.re;
    const description = typeof result === "number" ? formatNumber(result) : call.valueTypes.typeDescription(result);
    const problem = `${name}(${at.map((x) => formatNumber(x)).join(", ")}) is ${description}`;
    throw new SsmError(number ? "numeric" : "argument", `${problem}; it must be one finite real number`, name);
  };
}

function toConductivity(a: FunctionValue | number, call: Call): Conductivity {
  const derivative = (u: number): number =>
    typeof a === "number" ? 0 : (differentiate(a, Matrix.scalar(u), call.valueTypes).entries[0].derivatives[0] ?? 0);
  return { value: createSampler(a, "conductivity", call), derivative };
}

function toConductor(provided: ArgumentsOf<typeof CONDUCTOR_PARAMETERS>, call: Call): Conductor {
  const toSampler = (name: keyof typeof provided): Sampler => createSampler(provided[name], name, call);
  return {
    conductivity: toConductivity(provided.conductivity, call),
    source: toSampler("source"),
    wallValue: toSampler("wall_value"),
    wallFlux: toSampler("wall_flux"),
    beta: provided.beta,
    topValue: toSampler("top_value"),
    topFlux: toSampler("top_flux"),
  };
}

const LEVELS = 5;

const createUniformPositions = (points: number): number[] => Array.from({ length: points }, (_, k) => k / (points - 1));

/** The top with its knots, over lines of equal u. */
function createBoundaryFigure(label: string, heights: readonly number[], points: Matrix, field: Matrix): Figure {
  const [min, max] = [Math.min(...field.data), Math.max(...field.data)];
  const isConstant = max - min <= 1e-8 * Math.abs(max);
  const digits = Math.max(3, Math.ceil(Math.log10(Math.abs(max) / (max - min))) + 2);
  const contours = Array.from({ length: isConstant ? 0 : LEVELS }, (_, k): Series => {
    const level = Number((min + ((k + 1) * (max - min)) / (LEVELS + 1)).toPrecision(digits));
    const segments = traceIsoline(points, field.data, level);
    const along = (axis: number): (number | null)[] => segments.flatMap(([a, b]) => [a[axis], b[axis], null]);
    return { name: `u = ${formatNumber(level, digits)}`, style: "line", x: along(0), y: along(1), faint: true };
  });
  const x = createUniformPositions(101);
  const series: Series[] = [
    { name: label, style: "line", x, y: x.map(createUniformSpline(heights).value) },
    { name: label, style: "points", x: createUniformPositions(heights.length), y: heights },
    ...contours,
  ];
  const chart = { x: { label: "x", min: 0, max: 1 }, y: { label: "y", min: 0 }, series };
  return { kind: "free-boundary", title: "Boundary and field", charts: [[chart]] };
}

const createIntegerRangeType = (low: number, high: number): typeof types.integer =>
  types.refine(types.integer, `an integer from ${low} to ${high}`, (n) => n >= low && n <= high);
const heights = types.refine(types.finiteVector, "positive heights", (v) => v.every((height) => height > 0));
const METHODS = { bfgs: "Descent from `x0`.", "de-bfgs": "A global search of all shapes, then descent from the best." };

function createShapeFunction(knots: readonly number[], call: Call): LibraryFunction {
  const shape = new LibraryFunction("shape", "", call.valueTypes);
  const positions = types.refine(types.realMatrix, "within [0, 1]", ({ data }) => data.every((x) => x >= 0 && x <= 1));
  const parameters = { x: required(positions, "Positions along the bottom.") };
  const run = ({ x }: { x: Matrix }): Matrix => x.map(createUniformSpline(knots).value);
  shape.declarations.push(define({ name: "shape", summary: "The height of the top.", parameters, example: "", run }));
  return shape;
}

export const freeBoundary = define({
  name: "free_boundary",
  summary:
    "The unknown top y = φ(x) of a conductor on 0 < x < 1 with −∇·(a(u)∇u) = f, from both u and its flux on the " +
    "boundary. The result is the row of heights at the knots. `plot` draws the top over the field.",
  parameters: {
    ...CONDUCTOR_PARAMETERS,
    knots: option(
      createIntegerRangeType(4, 13),
      "The top is a cubic spline through this many evenly spaced heights.",
      7,
    ),
    grid: option(createIntegerRangeType(5, 13), "The field has `grid`² nodes. It must be at least `knots`.", 9),
    lower: option(heights, "The minimum height, at each knot or for all.", [0.5]),
    upper: option(heights, "The maximum height, at each knot or for all.", [2]),
    penalty: option(types.nonnegativeNumber, "The weight of the top's length. Raise it for noisy data.", 0),
    x0: option(types.finiteVector, "The first heights, or one for all."),
    method: option(types.createChoiceType(METHODS), 'The default is "bfgs" if `x0` is given, and "de-bfgs" if not.'),
    tol: option(types.nonnegativeNumber, "The gradient that ends the descent, over the cost at its start.", 1e-4),
    max_iter: option(types.nonnegativeInteger, "The maximum number of iterations of the descent.", 200),
    generations: option(types.nonnegativeInteger, "The generations of the global search.", 10),
    population: option(types.positiveInteger, "The shapes in each generation.", 30),
    crossover: { ...SEARCH_PARAMETERS.crossover, summary: "The global search's crossover rate.", defaultValue: 0.75 },
    mutation: SEARCH_PARAMETERS.mutation,
    seed: SEARCH_PARAMETERS.seed,
  },
  details: {
    shape: "The function φ.",
    cost: "½∫(u₁ − u₂)² plus the penalty, where u₁ meets the values and u₂ the fluxes.",
    gradient: "That of the cost with respect to the heights, as a row.",
    costs: "The cost after each iteration of the descent, as a row.",
    residuals: "The same as `costs`.",
    iterations: "The number of iterations of the descent.",
    evaluations: "How many shapes were tried.",
    converged: "Whether the descent met `tol`.",
    points: "A row x, y for each node.",
    field: "u₁ at each node, as a column.",
  },
  example:
    "b = free_boundary(wall_value=(x, y) => y, wall_flux=(x, y, n1, n2) => n2 + y, top_value=1.2, top_flux=1, knots=4, grid=7, x0=1)\n" +
    "b.shape(0.5)",
  run: (provided, call) => {
    const { knots, grid, penalty, x0, tol, max_iter: maxIterations, method = x0 ? "bfgs" : "de-bfgs" } = provided;
    if (provided.beta <= 0) {
      throw new SsmError(
        "argument",
        `beta must be positive, or the flux problem has no unique solution; it is ${formatNumber(provided.beta)}`,
        "beta",
      );
    }
    if (knots > grid) {
      throw new SsmError(
        "argument",
        `${knots} knots are more than a grid of ${grid} can tell apart; lower knots or raise grid`,
        "knots",
      );
    }
    if (method === "bfgs" && !x0) throw new SsmError("argument", "bfgs needs a starting point x0", "method");
    const unusedOption =
      method === "bfgs" &&
      ["generations", "population", "crossover", "mutation", "seed"].find((name) => call.isProvided(name));
    if (unusedOption)
      throw new SsmError(
        "argument",
        `method "bfgs" has no option ${unusedOption}; it goes with "de-bfgs"`,
        unusedOption,
      );
    const { generations, population, crossover, mutation, seed } = provided;
    const box = createBox(provided.lower, provided.upper, knots);
    const result = searchShape(
      { conductor: toConductor(provided, call), square: createUnitSquare(grid), penalty },
      {
        box,
        start: x0 && broadcastScalar(x0, knots, "x0"),
        evolution:
          method === "bfgs" ? undefined : { maxIterations: generations, population, crossover, mutation, seed },
        descend: (cost, gradient, start) =>
          bfgs(cost, start, box, { gradient, gradientTolerance: tol, tol: Math.min(tol, 1e-6), maxIterations }),
      },
    );
    const { point, cost, costs, misfit } = result;
    const { field } = misfit;
    const points = Matrix.fromRows(misfit.region.nodes.map(({ x, y }) => [x, y]));
    const gradient = Matrix.row(misfit.gradient());
    return withDetails(
      Matrix.row(point),
      {
        shape: createShapeFunction(point, call),
        cost,
        gradient,
        residuals: Matrix.row(costs),
        ...getSearchDetails(result),
        points,
        field,
      },
      { figure: (label) => createBoundaryFigure(label, point, points, field) },
    );
  },
});
