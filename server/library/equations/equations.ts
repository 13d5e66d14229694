// Equation solvers: `fzero`, `extrapolate` and `fixed_point`.
import { reshape } from "../../core/algebra/indexing";
import { isEmpty, isFiniteNumeric, toFull, type Dense } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { Dual, NotDifferentiableError } from "../../core/derivatives/dual";
import { findRoot, type RootMethod } from "../../core/optimization/roots/find-root";
import { extrapolate, EXTRAPOLATIONS, findFixedPoint } from "../../core/solvers/extrapolation";
import { define, MAIN_VALUE, option, optional, required, type Call, type LibraryPart } from "../../runtime/declaration";
import { asNumeric, normalizeValue, withDetails, type FunctionValue } from "../../runtime/values";
import { AutomaticGradient } from "../derivatives/jacobian";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import * as types from "../parameters";

const METHODS: Record<RootMethod, string> = {
  brent: "Interpolation, guarded by bisection. It calls f least often.",
  bisection: "Halves the bracket.",
  trisection: "Cuts the bracket in three.",
  "false-position": "Cuts the bracket where its chord is 0. It can stall on a curved f.",
  "bisection-false-position": "Tries the midpoint and the chord's zero in each iteration.",
  "trisection-false-position": "Tries both thirds and the chord's zero in each iteration.",
  secant: "Follows the line through the last two points. It needs no change of sign.",
  newton: "Follows the tangent, from a. It needs no change of sign.",
};

function toRealFunction(f: FunctionValue, parameter: string, call: Call): (x: number) => number {
  return (x) => {
    const value = f.call(x);
    const y = types.realNumber.read(value, value);
    if (y !== undefined) return y;
    if (value instanceof Dual) throw new NotDifferentiableError(call.name);
    const problem = `${parameter} must give one real number, but at ${formatNumber(x, 10)} it gives`;
    throw new SsmError("numeric", `${problem} ${call.valueTypes.typeDescription(value)}`, parameter);
  };
}

export const fzero = define({
  name: "fzero",
  summary:
    "Where a function of one variable is 0. `f` may build and analyse a system, so this finds the gain that gives a margin. `plot` draws the residuals.",
  parameters: {
    f: required(types.anyFunction, "A real function of one number."),
    a: required(
      types.refine(
        types.finiteVector,
        "a finite number, or two as [a, b]",
        ({ length }) => length === 1 || length === 2,
      ),
      "One end of an interval in which f changes sign, or both ends.",
    ),
    b: optional(types.finiteNumber, "The other end. Without it, a change of sign is sought around a."),
    method: option(types.createChoiceType(METHODS), "The root-finding method.", "brent"),
    tol: option(
      types.nonnegativeNumber,
      "Stops at an `abs(f)` this small, in the units of f. Without it, x is found to rounding whatever the units.",
    ),
    max_iter: option(types.nonnegativeInteger, "The maximum number of iterations.", 500),
    derivative: option(
      types.anyFunction,
      'The derivative of f, for `"newton"`. Without it f is differentiated as by `jacobian`, or else by differences.',
    ),
  },
  details: {
    value: "f at the root.",
    iterations: "The number of estimates made.",
    evaluations: "How often f was called.",
    converged: "Whether it stopped before `max_iter`.",
    history: "The estimates, as a row.",
    residuals: "`abs(f)` at each.",
    bracket: "For a bracketing method, its two ends at the start of the last iteration.",
  },
  outputs: { x: MAIN_VALUE, fval: "value" },
  example: "fzero(k => margin(k / (s*(s + 1))).pm - 60, 0.1, 5, tol=1e-8)",
  run: ({ f, a, b, method, tol, max_iter, derivative }, call) => {
    if (a.length === 2 && b !== undefined) throw new SsmError("argument", "give either [a, b], or a and b", "b");
    if (derivative && method !== "newton") {
      throw new SsmError("argument", 'derivative goes with method="newton"', "derivative");
    }
    const automaticGradient = new AutomaticGradient(f, call.valueTypes);
    const root = findRoot(toRealFunction(f, "f", call), a[0], b ?? a[1], {
      method,
      tol,
      maxIterations: max_iter,
      derivative: derivative ? toRealFunction(derivative, "derivative", call) : (x) => automaticGradient.at([x])?.[0],
    });
    const residuals = root.history.map(({ y }) => Math.abs(y));
    const evaluations = root.evaluations + automaticGradient.calls;
    const details = {
      value: root.y,
      iterations: residuals.length,
      evaluations,
      converged: root.converged,
      history: Matrix.row(root.history.map(({ x }) => x)),
      residuals: Matrix.row(residuals),
      bracket: root.bracket && Matrix.row(root.bracket.map(({ x }) => x)),
    };
    return withDetails(root.x, details, {
      figure: (label) => createHistoryFigure(label, residuals, 1),
      notes: [
        `f is ${formatNumber(root.y, 3)} there, after ${formatCount(evaluations, "evaluation")}.`,
        ...automaticGradient.notes,
      ],
    });
  },
});

const finiteData = types.refine(
  types.denseMatrix,
  "one or more numbers, without NaN or Inf",
  (A) => !isEmpty(A) && isFiniteNumeric(A),
);

const METHOD = {
  method: option(types.createChoiceType(EXTRAPOLATIONS), "How to weigh the terms.", "rre"),
  y: option(finiteData, 'The test vectors of `"mmpe"`, as at least `order` columns.'),
};

/** g on columns, while the user's function sees the shape of x0. */
function toColumnFunction(g: FunctionValue, { rows, cols }: Dense, call: Call): (x: Dense) => Dense {
  return (x) => {
    const value = g.call(normalizeValue(reshape(x, rows, cols)));
    if (value instanceof Dual) throw new NotDifferentiableError(call.name);
    const image = asNumeric(value);
    if (!image)
      throw new SsmError(
        "argument",
        `g must give numbers, but it gives ${call.valueTypes.typeDescription(value)}`,
        "g",
      );
    if (image.rows * image.cols === x.rows) return toFull(reshape(image, x.rows, 1));
    const sizes = `${formatCount(image.rows * image.cols, "value")} for ${formatCount(x.rows, "unknown")}`;
    throw new SsmError("shape", `g returned ${sizes}`, "g");
  };
}

export const extrapolation = [
  define({
    name: "extrapolate",
    summary: "The limit of a slowly converging, or even diverging, sequence of vectors, from its first terms.",
    parameters: {
      S: required(finiteData, "Three or more terms, as columns. A row is a sequence of numbers."),
      ...METHOD,
    },
    details: {
      weights: "The weight of each term but the last, as a row that sums to 1.",
      order: "Two less than the number of terms, or lower where that already gives the limit.",
      residual: "The length of the same combination of the terms' differences.",
    },
    example: "extrapolate([1, 1.5, 1.75])",
    run: ({ S, method, y }) => {
      const { limit, weights, order, residual } = extrapolate(S, method, y);
      return withDetails(limit, { weights: ComplexMatrix.row(weights), order, residual });
    },
  }),
  define({
    name: "fixed_point",
    summary:
      "Solves `x = g(x)` with no Jacobian, by extrapolating the iterates of g in cycles. It finds the steady state of a map even where fixed-point iteration is slow or diverges. `plot` draws the residuals.",
    parameters: {
      g: required(types.anyFunction, "Takes a value shaped like x0 to another."),
      x0: required(finiteData, "The first guess."),
      ...METHOD,
      order: option(types.positiveInteger, "A cycle uses order + 2 terms. The default is the unknowns, up to 10."),
      warmup: option(types.nonnegativeInteger, "Unaccelerated iterations before the first term of each cycle.", 0),
      tol: option(
        types.nonnegativeNumber,
        "The residual at which it stops, relative to `norm(x)` and to the magnitude of each entry; 0 runs all cycles.",
        1e-8,
      ),
      max_iter: option(types.nonnegativeInteger, "The maximum number of cycles.", 100),
    },
    details: {
      converged: "Whether `tol` was met.",
      iterations: "The number of cycles.",
      residuals: "`norm(g(x) - x)` at x0 and after each cycle, as a row.",
      evaluations: "How often g was called.",
    },
    example: "fixed_point(x => [cos(x(2)); sin(x(1))], [0; 0])",
    run: ({ g, x0, max_iter, ...options }, call) => {
      const start = toFull(reshape(x0, x0.rows * x0.cols, 1));
      const { x, residuals, ...counts } = findFixedPoint(toColumnFunction(g, x0, call), start, {
        ...options,
        maxIterations: max_iter,
      });
      const iterations = residuals.length - 1;
      const note = `The residual is ${formatNumber(residuals[iterations], 3)}, after ${formatCount(iterations, "cycle")}.`;
      return withDetails(
        reshape(x, x0.rows, x0.cols),
        { ...counts, iterations, residuals: Matrix.row(residuals) },
        { figure: (label) => createHistoryFigure(label, residuals), notes: [note] },
      );
    },
  }),
];

export const equations: LibraryPart = { group: "Equations and derivatives", functions: [fzero, ...extrapolation] };
