// The iterative solvers of min ‖A·x − b‖.
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { Matrix } from "../../core/dense/matrix";
import { getDefaultIterationLimit } from "../../core/solvers/iterative/driver";
import {
  cgnr,
  lsqr,
  solveLeastSquares,
  type LeastSquaresMethod,
  type LeastSquaresProblem,
} from "../../core/solvers/iterative/least-squares";
import {
  columnGaussSeidel,
  columnJacobi,
  estimateSquaredNorm,
  INCONSISTENT_MESSAGE,
  kaczmarz,
  landweber,
} from "../../core/solvers/iterative/relaxation";
import { toTwoSidedOperator } from "../../core/solvers/iterative/square";
import type { SparseMatrix } from "../../core/sparse/sparse-matrix";
import { option } from "../../runtime/declaration";
import { FunctionValue } from "../../runtime/values";
import { flag, nonnegativeNumber, positiveNumber } from "../parameters";
import {
  ADJOINT,
  checkOmega,
  INITIAL_GUESS_PARAMETER,
  LINEAR_SYSTEM_PARAMETERS,
  OMEGA,
  roundToTwoDigits,
  STOPPING_PARAMETERS,
  toCheckedMap,
  toOperator,
  toSparseEntries,
  type Arguments,
  type Solver,
  type SolverAttempt,
  type SolverChange,
} from "./solver";

const COMMON = {
  ...LINEAR_SYSTEM_PARAMETERS,
  ...STOPPING_PARAMETERS,
  tol: {
    ...STOPPING_PARAMETERS.tol,
    summary:
      "The relative residual to reach, of the normal equations or of `A*x = b` itself. 0 asks for exactly `max_iter` steps.",
  },
  ...INITIAL_GUESS_PARAMETER,
};
const DETAILS = {
  normal_residuals: "The residual of the normal equations over `norm(A'*b)`, at the start and after each step.",
};
const formatExample = (name: string, options = ""): string => `${name}([1 2; 0 1; 3 0], [1; 2; 3]${options})`;

function toProblem({ A, b, tol, max_iter, x0, adjoint, damp }: Arguments, name: string): LeastSquaresProblem {
  if (A instanceof FunctionValue && !adjoint) {
    throw new SsmError("argument", `${name} multiplies by A'; give adjoint=v => …`, "A");
  }
  // Only the adjoint can tell how many unknowns a function has.
  const cols =
    A instanceof FunctionValue && adjoint ? toCheckedMap(adjoint, "adjoint")(Matrix.filled(b.rows, 1, 1)).rows : 0;
  const operator = toOperator(A, { rows: b.rows, cols, adjoint });
  return { A: operator, b, tol, maxIterations: max_iter ?? getDefaultIterationLimit(operator.cols), x0, damp };
}

interface FailureHints {
  readonly diverged?: () => string;
  readonly slow?: string;
  readonly changes?: () => readonly SolverChange[];
}

function minimize(method: LeastSquaresMethod, problem: LeastSquaresProblem, hint: FailureHints = {}): SolverAttempt {
  const solution = solveLeastSquares(method, problem);
  const { status, history, final } = solution;
  const grows = status === "diverged" || (status === "max-iter" && final.residual > 2 * history.residuals[0]);
  const slow =
    hint.slow ?? `raise max_iter, or ${method.name === "lsqr" ? "scale the columns of A alike" : "use lsqr"}`;
  const diagnose: SolverAttempt["diagnose"] = () => ({
    reason:
      grows && hint.diverged
        ? `${method.name} diverged; ${hint.diverged()}`
        : status === "max-iter"
          ? `${method.name} ran out of steps; ${slow}`
          : undefined,
    changes: [...(hint.changes?.() ?? []), { solver: "lsqr" }],
  });
  return { solution, details: { normal_residuals: Matrix.row(history.normalResiduals) }, diagnose };
}

const defineKrylovSolver = (method: LeastSquaresMethod, summary: string): Solver => ({
  name: method.name,
  summary,
  parameters: {
    ...COMMON,
    damp: option(nonnegativeNumber, "Adds `damp^2*norm(x - x0)^2` to the square that is minimised.", 0),
    ...ADJOINT,
  },
  details: DETAILS,
  example: formatExample(method.name),
  solve: (args) => minimize(method, toProblem(args, method.name)),
});

const landweberSolver: Solver = {
  name: "landweber",
  summary: "Minimises `norm(A*x - b)` by steps of a fixed length down the gradient.",
  parameters: {
    ...COMMON,
    alpha: option(positiveNumber, "The step, below `2/norm(A)^2`; half of that by default."),
    ...ADJOINT,
  },
  details: { ...DETAILS, alpha: "The step used." },
  example: formatExample("landweber"),
  solve(args) {
    const problem = toProblem(args, "landweber");
    const best = lazy(() => 1 / (estimateSquaredNorm(toTwoSidedOperator(problem.A, "landweber")) || 1));
    const alpha = args.alpha ?? best();
    const attempt = minimize(landweber(alpha), problem, {
      diverged: () => `alpha must be below ${formatNumber(2 * best())}`,
      changes: () => (args.alpha === undefined ? [] : [{ options: { alpha: roundToTwoDigits(best()) } }]),
    });
    return { ...attempt, details: { ...attempt.details, alpha } };
  },
};

function defineSweepSolver(
  name: string,
  summary: string,
  createMethod: (A: SparseMatrix, omega: number, args: Arguments) => [LeastSquaresMethod, FailureHints?],
  parameters: Solver["parameters"] = {},
): Solver {
  return {
    name,
    summary,
    parameters: {
      ...COMMON,
      A: { ...LINEAR_SYSTEM_PARAMETERS.A, summary: "A dense or sparse matrix, real or complex." },
      ...OMEGA,
      ...parameters,
    },
    details: DETAILS,
    example: formatExample(name, "extended" in parameters ? ", extended=true" : ""),
    solve(args) {
      const [method, hint] = createMethod(toSparseEntries(args.A, name), checkOmega(args.omega), args);
      return minimize(method, toProblem(args, name), hint);
    },
  };
}

export const LEAST_SQUARES_SOLVERS: readonly Solver[] = [
  defineKrylovSolver(
    lsqr,
    "Minimises `norm(A*x - b)` for any A, by Golub–Kahan bidiagonalisation. Of all solutions it finds the nearest to `x0`.",
  ),
  defineKrylovSolver(
    cgnr,
    "Minimises `norm(A*x - b)` by conjugate gradients on the normal equations. Its iterates are those of `lsqr`.",
  ),
  landweberSolver,
  defineSweepSolver(
    "lsq_jacobi",
    "Minimises `norm(A*x - b)` by `jacobi` on the normal equations, which are never formed.",
    (A, omega) => [
      columnJacobi(A, omega),
      {
        diverged: () => "lower omega",
        changes: () => [omega / 2, 1 / A.cols].map((lower) => ({ options: { omega: roundToTwoDigits(lower) } })),
      },
    ],
  ),
  defineSweepSolver(
    "lsq_gauss_seidel",
    "Minimises `norm(A*x - b)` along one column of A after another.",
    (A, omega) => [columnGaussSeidel(A, omega)],
  ),
  defineSweepSolver(
    "kaczmarz",
    "Solves `A*x = b` by projecting x on one equation after another; also known as ART.",
    (A, omega, { extended = false }) => [
      kaczmarz(A, omega, extended),
      extended
        ? {}
        : { slow: `it needs more, or ${INCONSISTENT_MESSAGE}`, changes: () => [{ options: { extended: true } }] },
    ],
    {
      extended: option(
        flag,
        "Also removes the part of b that no x can fit, so that it reaches the least-squares solution.",
        false,
      ),
    },
  ),
];
