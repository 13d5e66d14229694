// MATLAB's solvers from a starting point: fminsearch, fsolve and lsqnonlin.
import { SsmError } from "../../core/base/errors";
import { emitWarning, suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { vectorNorm } from "../../core/dense/norms";
import {
  solveNonlinearLeastSquares,
  type LeastSquaresOptions,
  type LeastSquaresResult,
} from "../../core/optimization/least-squares";
import { searchFromPoint } from "../../core/optimization/minimize/nelder-mead";
import {
  define,
  MAIN_VALUE,
  option,
  optional,
  required,
  type ArgumentsOf,
  type Call,
  type OutputContext,
} from "../../runtime/declaration";
import { normalizeValue, withDetails, type Value } from "../../runtime/values";
import { anyFunction, finiteMatrix, positiveInteger, realMatrix, refine } from "../parameters";
import { toCostFunction } from "./minimize";

const x0 = required(
  refine(finiteMatrix, "a nonempty real matrix without NaN or Inf", ({ data }) => data.length > 0),
  "The starting point. f receives values of its size, and the result has that size too.",
);

const residualParameters = {
  f: required(anyFunction, "Returns the real residuals, always the same number of them."),
  x0,
  max_iter: option(positiveInteger, "The maximum number of iterations.", 200),
};

const withShape = ({ rows, cols }: Matrix, x: ArrayLike<number>): Value =>
  normalizeValue(new Matrix(rows, cols, Float64Array.from(x)));

const getExitFlag = ({ getDetail }: OutputContext<unknown>): number => Number(getDetail("converged"));

function minimizeResiduals(
  { f, x0, max_iter }: ArgumentsOf<typeof residualParameters>,
  call: Call,
  bounds?: LeastSquaresOptions["bounds"],
): LeastSquaresResult & { residualValue: Value; initialNorm: number } {
  let first: Matrix | undefined;
  const computeResidual = (x: Float64Array): Float64Array => {
    const value = suppressWarnings(() => f.call(withShape(x0, x)));
    const residual = realMatrix.read(value, value);
    first ??= residual;
    if (residual?.data.length && residual.data.length === first?.data.length) return residual.data.slice();
    const expected = first?.data.length ? formatCount(first.data.length, "real number") : "real numbers";
    throw new SsmError(
      "argument",
      `f must return ${expected}, but it returns ${call.valueTypes.typeDescription(value)}`,
      "f",
    );
  };
  const result = solveNonlinearLeastSquares({ computeResidual }, x0.data, { maxIterations: max_iter, bounds });
  return {
    ...result,
    residualValue: withShape(first as Matrix, result.residual),
    initialNorm: vectorNorm((first as Matrix).data),
  };
}

/** Whether the residual is at the level of rounding, relative to the change that x itself causes in it. */
function isRoot({ x, residual, jacobianFactor }: LeastSquaresResult, start: Float64Array): boolean {
  const sensitivities = x.map(
    (entry, j) => vectorNorm(jacobianFactor.getColumnView(j)) * Math.max(Math.abs(entry), 1e-3 * Math.abs(start[j])),
  );
  return vectorNorm(residual) <= 1e-8 * vectorNorm(sensitivities);
}

function expandBound(bound: Matrix | undefined, defaultValue: number, count: number, name: string): number[] {
  const { length } = bound?.data ?? [];
  if (length > 1 && length !== count)
    throw new SsmError("shape", `${name} has ${length} entries, but x0 has ${count}`, name);
  if (bound?.data.some(Number.isNaN)) throw new SsmError("argument", `${name} must not hold NaN`, name);
  return Array.from({ length: count }, (_, k) => bound?.data[length === 1 ? 0 : k] ?? defaultValue);
}

export const matlabSolvers = [
  define({
    name: "fminsearch",
    summary: "A local minimum of f near x0, by the Nelder–Mead simplex method. It needs no derivatives.",
    parameters: { f: required(anyFunction, "Returns one real number."), x0 },
    details: { cost: "f at the minimum.", converged: "Whether the simplex contracted within the evaluation limit." },
    outputs: { x: MAIN_VALUE, fval: "cost", exitflag: getExitFlag },
    example: "fminsearch(x => (x(1) - 1)^2 + (x(2) - x(1)^2)^2, [0; 0])",
    run: ({ f, x0 }, call) => {
      const { point, cost, converged } = searchFromPoint(toCostFunction(f, call, x0), Array.from(x0.data));
      if (!converged)
        emitWarning(
          "not-converged",
          `fminsearch reached its evaluation limit at f = ${formatNumber(cost)}; f may have no minimum`,
        );
      return withDetails(withShape(x0, point), { cost, converged });
    },
  }),
  define({
    name: "fsolve",
    summary: "A solution of f(x) = 0 near x0, by the Levenberg–Marquardt method. It warns if the result is no root.",
    parameters: residualParameters,
    details: {
      residual: "f at the result.",
      converged: "Whether the result is a root.",
      iterations: "The number of steps.",
    },
    outputs: { x: MAIN_VALUE, fval: "residual", exitflag: getExitFlag },
    example: "fsolve(x => [x(1)^2 + x(2)^2 - 4; x(1) - x(2)], [1; 0])",
    run: (args, call) => {
      const result = minimizeResiduals(args, call);
      // At a multiple root the Jacobian vanishes too, so only the decrease of the residual shows it.
      const converged =
        isRoot(result, args.x0.data) || vectorNorm(result.residual) <= Number.EPSILON ** 2 * result.initialNorm;
      if (!converged) {
        const cause = result.converged
          ? "a local minimum that is no root; try another x0"
          : `max_iter = ${args.max_iter}`;
        emitWarning(
          "not-converged",
          `fsolve stopped with norm(f) = ${formatNumber(Math.sqrt(result.cost))} at ${cause}`,
        );
      }
      return withDetails(withShape(args.x0, result.x), {
        residual: result.residualValue,
        converged,
        iterations: result.iterations,
      });
    },
  }),
  define({
    name: "lsqnonlin",
    summary: "The x near x0 that minimises the sum of squares of f(x), by the Levenberg–Marquardt method.",
    parameters: {
      ...residualParameters,
      lower: optional(realMatrix, "The minimum of each variable, or one for all; `[]` for none."),
      upper: optional(realMatrix, "The maximum, likewise."),
    },
    details: {
      cost: "The sum of squares.",
      residual: "f at the result.",
      converged: "Whether it stopped before `max_iter`.",
      iterations: "The number of steps.",
    },
    outputs: { x: MAIN_VALUE, resnorm: "cost", residual: "residual", exitflag: getExitFlag },
    example: "t = 0:4\nlsqnonlin(p => p(1)*exp(-p(2)*t) - [2, 1.2, 0.75, 0.44, 0.27], [1, 1])",
    run: (args, call) => {
      const count = args.x0.data.length;
      const [lower, upper] = [
        expandBound(args.lower, -Infinity, count, "lower"),
        expandBound(args.upper, Infinity, count, "upper"),
      ];
      const index = lower.findIndex((bound, k) => bound > upper[k]);
      if (index >= 0)
        throw new SsmError(
          "argument",
          `lower(${index + 1}) = ${formatNumber(lower[index])} is above upper(${index + 1}) = ${formatNumber(upper[index])}`,
          "lower",
        );
      const { x, cost, residualValue, converged, iterations } = minimizeResiduals(args, call, { lower, upper });
      if (!converged)
        emitWarning("not-converged", `lsqnonlin did not converge in max_iter = ${args.max_iter} iterations`);
      return withDetails(withShape(args.x0, x), { cost, residual: residualValue, converged, iterations });
    },
  }),
];
