// Nonlinear models Dᵅx = f: simulation, equilibria, thresholds and optimal control.
import * as z from "../../core/base/complex";
import { formatNumber } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { computeEigenvalues } from "../../core/dense/schur";
import { solveCaputo } from "../../core/fractional/equations/adams";
import { solveOptimalControl } from "../../core/fractional/equations/optimal-control";
import { computeCriticalOrder, computeMatrixPoles } from "../../core/fractional/systems/poles";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { createRecord, FunctionValue, withDetails, type CallArguments, type Value } from "../../runtime/values";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import { increasingTimes } from "../responses/parameters";
import { createTrajectoryFigure } from "./trajectory-figure";
import * as equilibria from "../../core/fractional/equations/equilibrium";
import * as types from "../parameters";
import * as solverArguments from "./functions";

const x0 = required(solverArguments.state, "The state at the start.");
const orders = required(
  solverArguments.ordersUpToOne,
  "The order of Caputo's derivative: one for all states, or one each.",
);

const ode = define({
  name: "fractional_ode",
  summary:
    "Solves Dᵅx = f(t, x) by the Adams predictor–corrector on exactly the times given, with the full history. " +
    "The error is of the order of step^(1 + α), and the time is close to linear in the number of steps.",
  parameters: {
    f: required(types.anyFunction, "A function of t and the column x, which gives a column."),
    x0,
    alpha: orders,
    t: required(increasingTimes, "Evenly spaced times. The first is the start."),
  },
  details: { t: "The times, as a column.", x: "The states, one row per time." },
  example: "fractional_ode((t, x) => x*(1 - x), 0.1, 0.8, 0:0.05:10)",
  run: ({ f, x0, alpha, t }, call) => {
    const rate = solverArguments.toVectorFunction(f, x0.length, "f", call);
    const x = solveCaputo(
      (k, state) => rate(t[k], state),
      x0,
      solverArguments.broadcastValues(alpha, x0.length, "alpha", "state"),
      t,
    );
    return createRecord(
      { t: Matrix.column(t), x },
      { figure: (label) => createTrajectoryFigure("Simulation", label, t, { x }) },
    );
  },
});

/** x ↦ f(0, x) */
class AtTimeZero extends FunctionValue {
  readonly signature = "x => …";

  constructor(private readonly f: FunctionValue) {
    super();
  }

  invoke({ positional }: CallArguments): Value {
    return this.f.call(0, ...positional);
  }
}

const equilibrium = define({
  name: "fractional_equilibrium",
  summary:
    "The state at which f(0, x) = 0, by damped Newton, and whether Dᵅx = f is stable there. A low order can stabilize " +
    "an equilibrium that is unstable at the order 1.",
  parameters: {
    f: required(types.anyFunction, "A function of t and the column x, which gives a column."),
    guess: required(solverArguments.state, "Where the search starts."),
    alpha: required(solverArguments.orderUpToOne, "The order of Caputo's derivative."),
    tol: option(
      types.nonnegativeNumber,
      "Stops at a `norm(f)` this small, in the units of f. Without it, each equation is solved to the rounding of its own terms.",
    ),
    max_iter: option(types.positiveInteger, "The maximum number of iterations.", 100),
  },
  details: {
    jacobian: "∂f/∂x there: exact where f can be differentiated, and otherwise by central differences.",
    eigenvalues: "Those of the Jacobian, as a column.",
    stable: "Whether `alpha` is below `critical_order`.",
    critical_order: "(2/π)·min |arg λ| over the eigenvalues, or 0 if one of them is 0.",
    ...solverArguments.describeIterationDetails("`norm(f)` at the start and after each iteration."),
  },
  example: "f(t, x) = [1 - 4*x(1) + x(1)^2*x(2); 3*x(1) - x(1)^2*x(2)]\nfractional_equilibrium(f, [1; 2], 0.6).stable",
  run: ({ f, guess, alpha, tol, max_iter }, call) => {
    const field = solverArguments.toVectorFunction(f, guess.length, "f", call);
    const exact = (x: Float64Array): Matrix | undefined =>
      solverArguments.tryAutomaticJacobian(new AtTimeZero(f), Matrix.column(x), call);
    const result = equilibria.findEquilibrium((x) => field(0, x), exact, guess, { tol, maxIterations: max_iter });
    const { jacobian } = result;
    const [critical, stable] = [
      computeCriticalOrder(jacobian),
      computeMatrixPoles(jacobian, alpha).every(({ re }) => re < 0),
    ];
    const details = {
      jacobian,
      eigenvalues: () => ComplexMatrix.column(computeEigenvalues(jacobian).sort(z.compareDescending)),
      stable,
      critical_order: critical,
      ...solverArguments.getIterationFields(result),
    };
    const stabilityText = `${stable ? "Stable" : "Not stable"} at the order ${formatNumber(alpha)}`;
    return withDetails(Matrix.column(result.x), details, {
      notes: result.converged ? [`${stabilityText}; the critical order is ${formatNumber(critical)}.`] : [],
      figure: (label) => createHistoryFigure(label, result.residuals),
    });
  },
});

const reproductionNumber = define({
  name: "reproduction_number",
  summary: "The spectral radius of F·V⁻¹: how many new cases one case causes. Below 1 an outbreak dies out.",
  parameters: {
    F: required(types.finiteMatrix, "The rates of new cases, by group."),
    V: required(types.finiteMatrix, "The rates of transfer between the groups, and out of them."),
  },
  example: "reproduction_number([0.4 0.16; 0 0], [0.325 0; -0.1 0.125])",
  run: ({ F, V }) => equilibria.computeReproductionNumber(F, V),
});

const sensitivityIndex = define({
  name: "sensitivity_index",
  summary:
    "The row (∂g/∂pᵢ)·pᵢ/g(p): by how many percent g changes for one percent of each parameter. The derivatives are " +
    "exact where g can be differentiated, and otherwise by central differences.",
  parameters: {
    g: required(types.anyFunction, "A function of a vector, which gives a number."),
    p: required(
      types.refine(
        types.finiteMatrix,
        solverArguments.state.typeDescription,
        ({ rows, cols }) => Math.min(rows, cols) === 1,
      ),
      "The parameters. g gets them in this shape.",
    ),
  },
  example: "sensitivity_index(p => p(1)^2 / p(2), [3, 5])",
  run: ({ g, p }, call) => {
    const value = solverArguments.toScalarFunction(g, "g", call, p.rows === 1 ? Matrix.row : Matrix.column);
    const exact = (): Float64Array | undefined => solverArguments.tryAutomaticJacobian(g, p, call)?.data;
    return Matrix.row(equilibria.computeSensitivityIndices(value, exact, Array.from(p.data)));
  },
});

const bounds = types.refine(
  types.realVector,
  "a number, or one for each input",
  (values) => values.length > 0 && !values.some(Number.isNaN),
);

const control = define({
  name: "fractional_optimal_control",
  summary:
    "The bounded input that minimises ∫ cost(t, x, u) dt subject to Dᵅx = f(t, x, u), by forward–backward sweeps. " +
    "The end state is free. `plot` draws x and u.",
  parameters: {
    f: required(types.anyFunction, "A function of t and the columns x and u, which gives a column."),
    cost: required(types.anyFunction, "A function of t, x and u, which gives a number."),
    x0,
    alpha: orders,
    horizon: required(types.positiveNumber, "The final time."),
    inputs: optional(types.positiveInteger, "How many entries u has.", 1),
    lower: option(bounds, "The lower bound of the input: one number, or one per input. By default there is none.", [
      -Infinity,
    ]),
    upper: option(bounds, "The upper bound of the input. By default there is none.", [Infinity]),
    steps: option(types.positiveInteger, "How many equal steps the horizon has.", 100),
    ...solverArguments.createStoppingOptions(
      "It stops when a sweep changes u by this fraction of its size.",
      1e-6,
      200,
    ),
  },
  details: {
    cost: "The integral, by the trapezoid rule.",
    t: "The times, as a column.",
    x: "The states, one row per time.",
    u: "The inputs, one row per time.",
    costate: "The multipliers λ, one row per time. They end at 0.",
    ...solverArguments.describeIterationDetails("The relative change of u that each sweep asked for."),
  },
  example:
    "fractional_optimal_control((t, x, u) => u - x, (t, x, u) => x^2 + u^2, 1, 0.8, 1, lower=-0.2, steps=40).cost",
  run: ({ f, cost, x0, alpha, horizon, inputs, lower, upper, steps, tol, max_iter }, call) => {
    checkAllocationLimit(steps + 1, inputs);
    const problem = {
      f: solverArguments.toVectorFunction(f, x0.length, "f", call),
      cost: solverArguments.toScalarFunction(cost, "cost", call),
      orders: solverArguments.broadcastValues(alpha, x0.length, "alpha", "state"),
      lower: solverArguments.broadcastValues(lower, inputs, "lower", "input"),
      upper: solverArguments.broadcastValues(upper, inputs, "upper", "input"),
      x0,
      horizon,
      steps,
    };
    const result = solveOptimalControl(problem, { tol, maxIterations: max_iter });
    const { t, x, u, costate } = result;
    return createRecord(
      { cost: result.cost, t: Matrix.column(t), x, u, costate, ...solverArguments.getIterationFields(result) },
      { figure: (label) => createTrajectoryFigure("Optimal control", label, t, { x, u }) },
    );
  },
});

export const modelFunctions: readonly Declaration[] = [ode, equilibrium, reproductionNumber, sensitivityIndex, control];
