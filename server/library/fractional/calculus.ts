// The Mittag-Leffler function, fractional derivatives, and costs that contain them.
import * as z from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { ComplexMatrix, Matrix, toComplex } from "../../core/dense/matrix";
import { CaputoOperator, computeFractionalDerivatives } from "../../core/fractional/calculus/caputo";
import { createMittagLeffler } from "../../core/fractional/calculus/mittag-leffler";
import { minimizeFunctional, type Integrand } from "../../core/fractional/calculus/variational";
import { define, option, optional, required, type Call, type Declaration } from "../../runtime/declaration";
import { createRecord, type FunctionValue } from "../../runtime/values";
import { createTrajectoryFigure } from "./trajectory-figure";
import * as types from "../parameters";
import * as solverArguments from "./functions";

const mittag = define({
  name: "mittag_leffler",
  summary:
    "Σ zᵏ/Γ(α·k + β), which is to fractional systems what `exp` is to ordinary ones. It stays accurate far from 0.",
  parameters: {
    z: required(types.denseMatrix, "Real or complex, taken entry by entry."),
    alpha: required(
      types.refine(types.positiveNumber, "a positive number, up to 1000", (alpha) => alpha <= 1000),
      "α.",
    ),
    beta: optional(
      types.refine(types.finiteNumber, "a number from -100 to 100", (beta) => Math.abs(beta) <= 100),
      "β.",
      1,
    ),
  },
  example: "mittag_leffler(-[1, 30], 0.5)",
  run: ({ z: points, alpha, beta }) => {
    const [E, { re, im }] = [createMittagLeffler(alpha, beta), toComplex(points)];
    return ComplexMatrix.build(re.rows, re.cols, (i, j) => {
      throwIfCancelled();
      return E(z.complex(re.get(i, j), im.get(i, j)));
    });
  },
});

/** Each derivative of an interpolant costs digits, and beyond this few are left. */
const MAX_ORDER = 10;

const order = types.refine(
  solverArguments.state,
  `an order above 0, or a range [low, high] of them, up to ${MAX_ORDER}`,
  (ends) =>
    ends.length <= 2 &&
    ends[0] >= 0 &&
    (ends[1] ?? ends[0]) > (ends.length - 1) * ends[0] &&
    Math.max(...ends) <= MAX_ORDER,
);
const ORDER = "The order, or `[low, high]` for the distributed order ∫ weight(α)·Dᵅ dα.";

const OPERATOR = {
  kernel: option(
    types.anyFunction,
    "The increasing function ψ(t) that stands in for t; `log` gives Hadamard's derivative.",
  ),
  weight: option(types.anyFunction, "The weight of each order in a range. By default it is 1."),
};

function toOperator(alpha: readonly number[], weight: FunctionValue | undefined, call: Call): CaputoOperator {
  if (alpha.length === 2) {
    return CaputoOperator.distributed(
      alpha[0],
      alpha[1],
      weight && solverArguments.toFiniteFunction(weight, "weight", call),
    );
  }
  if (weight) throw new SsmError("argument", "weight goes with a range of orders, as in alpha=[0, 1]", "weight");
  return CaputoOperator.single(alpha[0]);
}

const derivative = define({
  name: "fractional_derivative",
  summary:
    "Caputo's derivative of a smooth function: the left one where t is above `origin`, and the right one where it is below.",
  parameters: {
    f: required(types.anyFunction, "A real function of one number."),
    t: required(types.finiteMatrix, "Where the derivative is evaluated. The result has this shape."),
    alpha: required(order, ORDER),
    origin: optional(types.finiteNumber, "Where the memory starts.", 0),
    ...OPERATOR,
  },
  example: "fractional_derivative(t => t^2, [1, 2], 0.5)",
  run: ({ f, t, alpha, origin, kernel, weight }, call) => {
    const [signal, psi] = [
      solverArguments.toFiniteFunction(f, "f", call),
      kernel && solverArguments.toFiniteFunction(kernel, "kernel", call),
    ];
    return new Matrix(
      t.rows,
      t.cols,
      computeFractionalDerivatives(signal, t.data, toOperator(alpha, weight, call), origin, psi),
    );
  },
});

function toIntegrand(f: FunctionValue, parameter: string, call: Call): Integrand {
  const real = solverArguments.toScalarFunction(f, parameter, call);
  return (t, values) => real(t, values[0], values[1], values[2], values[3]);
}

const variational = define({
  name: "fractional_variational",
  summary:
    "The curve x(t) that minimises ∫ L(t, x, xd, left, right) dt from a to b, by Ritz's method. xd is x(t − delay), " +
    "and left and right are the derivatives of x from a and from b.",
  parameters: {
    L: required(types.anyFunction, "A function of t, x, xd, left and right."),
    a: required(types.finiteNumber, "The start of the interval."),
    b: required(types.finiteNumber, "Its end."),
    start: option(types.finiteNumber, "x(a). By default it is free."),
    finish: option(types.finiteNumber, "x(b). By default it is free."),
    alpha: option(order, `${ORDER} By default it is 1.`, [1]),
    ...OPERATOR,
    delay: option(types.nonnegativeNumber, "How far xd lags.", 0),
    history: option(types.anyFunction, "x before a, as a function of t."),
    constraint: option(types.anyFunction, "A function like L, whose integral must be `level`."),
    level: option(types.finiteNumber, "The integral of the constraint.", 0),
    degree: option(
      types.refine(types.positiveInteger, "an integer from 1 to 40", (degree) => degree <= 40),
      "The degree of x as a polynomial in ψ(t).",
      8,
    ),
    ...solverArguments.createStoppingOptions(
      "It stops at a relative Newton step this small, or when the cost is minimal to rounding.",
      1e-10,
      100,
    ),
  },
  details: {
    cost: "The minimum value of the integral.",
    t: "101 evenly spaced times, as a row.",
    x: "The curve at those times, as a row.",
    ...solverArguments.describeIterationDetails("The relative size of each Newton step."),
  },
  example: "fractional_variational((t, x, xd, left, right) => x^2 + left^2, 0, 1, start=0, finish=1, alpha=0.75).cost",
  run: ({ L, alpha, kernel, weight, history, constraint, tol, max_iter, ...options }, call) => {
    if (call.isProvided("level") && !constraint) throw new SsmError("argument", "level goes with constraint", "level");
    const problem = {
      ...options,
      L: toIntegrand(L, "L", call),
      operator: toOperator(alpha, weight, call),
      kernel: kernel && solverArguments.toFiniteFunction(kernel, "kernel", call),
      history: history && solverArguments.toFiniteFunction(history, "history", call),
      constraint: constraint && toIntegrand(constraint, "constraint", call),
    };
    const { cost, t, x, ...run } = minimizeFunctional(problem, { tol, maxIterations: max_iter });
    return createRecord(
      { cost, t: Matrix.row(t), x: Matrix.row(x), ...solverArguments.getIterationFields(run) },
      { figure: (label) => createTrajectoryFigure("Minimising curve", label, t, { x: Matrix.column(x) }) },
    );
  },
});

export const calculusFunctions: readonly Declaration[] = [mittag, derivative, variational];
