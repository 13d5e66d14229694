import { Matrix } from "../../core/dense/matrix";
import {
  analyzeHyersUlamStability,
  solveBoundaryProblem,
  type Equation,
} from "../../core/fractional/equations/boundary-value";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { createRecord } from "../../runtime/values";
import { createTrajectoryFigure } from "./trajectory-figure";
import * as types from "../parameters";
import * as solverArguments from "./functions";

const alpha = required(
  types.refine(solverArguments.state, "positive orders, up to 100", (orders) => orders.every((a) => a > 0 && a <= 100)),
  "The order of each equation, in the Riemann–Liouville sense.",
);

const rows = types.defineParameterType("a row of numbers, or a list of rows", (main, valueWithDetails) => {
  return (
    types.finiteMatrix.read(main, valueWithDetails)?.toRows() ??
    types.createListType(solverArguments.state, "").read(main, valueWithDetails)
  );
});

const eta = required(
  rows,
  "For the order α, n = ⌈α⌉ ratios: D^(α−n+j)v(0) = eta(j+1)·D^(α−n+j)v(T). One row serves all equations. " +
    "0 is a start from rest, and −1 is anti-periodic.",
);
const horizon = optional(types.positiveNumber, "The end T of the interval.", 1);

function toEquations(orders: readonly number[], ratios: readonly number[][]): Equation[] {
  // A column has a row for each equation if no order is above 1. Otherwise it can only mean one row for all.
  const isColumn = ratios.every((row) => row.length === 1) && orders.some((order) => order > 1);
  return solverArguments
    .broadcastValues(isColumn ? [ratios.flat()] : ratios, orders.length, "eta", "equation")
    .map((row, i) => ({ alpha: orders[i], eta: row }));
}

const bvp = define({
  name: "fractional_bvp",
  summary:
    "Solves coupled equations Dᵅv = f(t, v, d) on (0, T] whose values at the two ends are tied in proportion. " +
    "d is Dᵅv itself, so they may be implicit.",
  parameters: {
    f: required(types.anyFunction, "A function of t and the columns v and d, which gives a column."),
    alpha,
    eta,
    t: required(solverArguments.state, "The times at which v is evaluated. At 0 it may be infinite."),
    horizon,
    steps: option(types.positiveInteger, "On how many equal cells d is constant.", 200),
    ...solverArguments.createStoppingOptions(
      "It stops when d changes by this, relative to its size in each equation.",
      1e-10,
      200,
    ),
  },
  details: {
    t: "The times, as a column.",
    x: "The solution v, one row per time.",
    ...solverArguments.describeIterationDetails("The largest change of d in each iteration."),
  },
  example: "fractional_bvp((t, v, d) => 1 - v/4 + d/2, 2.5, [0, -1, -1], 0:0.1:1)",
  run: ({ f, alpha, eta, t, horizon, steps, tol, max_iter }, call) => {
    const right = solverArguments.toVectorFunction(f, alpha.length, "f", call);
    const problem = { f: right, equations: toEquations(alpha, eta), horizon, cells: steps };
    const { x, ...run } = solveBoundaryProblem(problem, t, { tol, maxIterations: max_iter });
    return createRecord(
      { t: Matrix.column(t), x, ...solverArguments.getIterationFields(run) },
      { figure: (label) => createTrajectoryFigure("Boundary-value problem", label, t, { x }) },
    );
  },
});

const constants = types.refine(solverArguments.state, "one or two numbers, 0 or more", (L) =>
  L.every((entry) => entry >= 0),
);

const SINGULAR_START =
  "The verdicts are a guide only: with a fractional order and a first eta other than 0, the solution is unbounded " +
  "near t = 0, where the proof's weighted norm does not bound it.";

const UNDERSTATED =
  "`constant` is the published formula, which can understate the effect of a residual here. Rely on `bound`.";

const bound = define({
  name: "hyers_ulam",
  summary:
    "Whether two equations of `fractional_bvp` have one solution, and how far an error in them can move it. " +
    "The first depends on v(2) and d(1), and the second on v(1) and d(2).",
  parameters: {
    alpha,
    eta,
    lipschitz: required(constants, "The Lipschitz constant L of each equation in the other's v."),
    lipschitz_derivative: required(constants, "The constant L̄ of each in its own d."),
    horizon,
  },
  details: {
    gain: "For each equation Q, the largest t^(n−α)·∫|G(t, τ)| dτ of its Green's function.",
    contraction: "Σ Q·L/(1 − L̄), or `Inf` if an L̄ is 1 or more.",
    unique: "Whether that is below 1.",
    stable: "Whether the published conditions for Hyers–Ulam stability hold.",
    constant:
      "The published constant C, or `Inf` without `stable`. A residual ε can move the solution by more than C·ε.",
    bound: "A residual ε moves max|v(1)| + max|v(2)| by at most this times ε. It is `Inf` where no bound follows.",
  },
  example: "hyers_ulam([4, 4], [0, 0, 0, 0], [6, 3], [0.5, 0.25]).bound",
  run: (args) => {
    const [orders, L, Lbar] = (["alpha", "lipschitz", "lipschitz_derivative"] as const).map((name) =>
      solverArguments.broadcastValues(args[name], 2, name, "equation"),
    );
    const equations = toEquations(orders, args.eta);
    const { gains, ...conditions } = analyzeHyersUlamStability(equations, L, Lbar, args.horizon);
    const isUnbounded = equations.some(({ alpha, eta }) => !Number.isInteger(alpha) && eta[0] !== 0);
    const notes = isUnbounded ? [SINGULAR_START] : conditions.constant < conditions.bound ? [UNDERSTATED] : [];
    return createRecord({ gain: Matrix.row(gains), ...conditions }, { notes });
  },
});

export const boundaryValueFunctions: readonly Declaration[] = [bvp, bound];
