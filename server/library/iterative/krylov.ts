// The Krylov solvers for a square system.
import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import { isHermitianOperator, isNearlyHermitian, isNullVector } from "../../core/krylov/operator";
import { copyColumn } from "../../core/krylov/vectors";
import { bicg, bicgstab, cgs, qmr } from "../../core/solvers/iterative/biconjugate-gradients";
import { getDefaultIterationLimit, type Solution } from "../../core/solvers/iterative/driver";
import { fom, getDefaultRestart, getMaxRestart, gmres, SINGULAR_BREAKDOWN } from "../../core/solvers/iterative/gmres";
import { createLookAheadMethod, type LookAheadName } from "../../core/solvers/iterative/look-ahead";
import {
  checkSquareOperator,
  solveSquare,
  type SquareMethod,
  type SquareProblem,
} from "../../core/solvers/iterative/square";
import {
  computeRitzCondition,
  computeRitzValues,
  conjugateGradients,
  conjugateResidual,
  lanczosGalerkin,
  minres,
  symmlq,
} from "../../core/solvers/iterative/symmetric";
import { option, optional } from "../../runtime/declaration";
import { FunctionValue } from "../../runtime/values";
import { emptyMatrix } from "../math/parameters";
import { defineParameterType, denseMatrix, nonnegativeNumber, createChoiceType, positiveInteger } from "../parameters";
import {
  ADJOINT,
  INITIAL_GUESS_PARAMETER,
  LINEAR_SYSTEM_PARAMETERS,
  preconditionerType,
  STOPPING_PARAMETERS,
  toOperator,
  toPreconditionerOperator,
  type Arguments,
  type Solver,
  type SolverAttempt,
  type SolverChange,
} from "./solver";

export const PRECONDITIONER = {
  preconditioner: option(
    preconditionerType,
    "An M near A that is easy to solve with: a name, a matrix, the function `r => M\\r`, or the result of `ilu` or `ichol`.",
  ),
};

const SIDE = {
  side: option(
    createChoiceType({
      right: "Iterates on `A/M`, so that `residuals` are those of `A*x = b`.",
      left: "Iterates on `M\\A`, to which `residuals` then refer.",
    }),
    "Where the preconditioner acts.",
    "right",
  ),
};

export const ORTHOGONALIZATION = {
  orthogonalization: option(
    createChoiceType({
      householder: "Reflectors, which keep the basis orthogonal for every input.",
      mgs: "Modified Gram–Schmidt, at half the cost. The basis may lose its orthogonality.",
    }),
    "How the Krylov basis is built.",
    "householder",
  ),
};

const SYMMETRIC = {
  ...LINEAR_SYSTEM_PARAMETERS,
  ...STOPPING_PARAMETERS,
  ...INITIAL_GUESS_PARAMETER,
  ...PRECONDITIONER,
  ...ADJOINT,
};
const SHADOWED = {
  ...SYMMETRIC,
  ...SIDE,
  shadow: option(denseMatrix, "The left starting vector; the first residual by default."),
};

const GRID = "T = tridiag(20, -1, 2, -1)\nA = kron(speye(20), T) + kron(T, speye(20))";
const INDEFINITE = "A = tridiag(30, -1, 1.5, -1)";
const FLOW = "A = tridiag(40, -1.4, 2.5, -0.6)";

export function toSquareProblem(args: Arguments): SquareProblem {
  const { b, tol, x0, side, shadow, adjoint, preconditioner } = args;
  const A = toOperator(args.A, { rows: b.rows, adjoint });
  checkSquareOperator(A, "; lsqr solves in the least-squares sense");
  const inverse = preconditioner === undefined ? undefined : toPreconditionerOperator(preconditioner, args.A, A.rows);
  return { A, b, tol, maxIterations: args.max_iter ?? getDefaultIterationLimit(A.rows), x0, inverse, side, shadow };
}

const withPreconditioners = (...names: ("ichol" | "ilu" | "ssor" | "jacobi")[]): SolverChange[] =>
  names.map((preconditioner) => ({ options: { preconditioner } }));

const NEARLY_SINGULAR = {
  reason: "A is singular or nearly so, and b is not in its range; lsqr gives a least-squares solution",
  changes: [{ solver: "lsqr" }],
};
/** A smaller residual may be all that an ill-conditioned A allows. */
const OUT_OF_RANGE = 1e-4;

/** Rounding mostly hides a singular A from the recurrences, and x then grows along the null space. */
function diagnoseSingularity(
  { A }: SquareProblem,
  { x, reason, final }: Solution,
): ReturnType<SolverAttempt["diagnose"]> | undefined {
  if (reason === SINGULAR_BREAKDOWN.reason) return { changes: NEARLY_SINGULAR.changes };
  const columns = Array.from({ length: x.cols }, (_, j) => j);
  const hasGrown = final.error > OUT_OF_RANGE && columns.some((j) => isNullVector(A, copyColumn(x, j)));
  return hasGrown ? NEARLY_SINGULAR : undefined;
}

function createUnsymmetricAttempt(
  problem: SquareProblem,
  solution: Solution,
  changes: readonly SolverChange[],
): SolverAttempt {
  return { solution, diagnose: () => diagnoseSingularity(problem, solution) ?? { changes } };
}

function defineRestartedSolver(name: "gmres" | "fom", summary: string): Solver {
  const restart = defineParameterType<number | "full">("at least 1, and an integer", (main, valueWithDetails) =>
    emptyMatrix.read(main, valueWithDetails) ? "full" : positiveInteger.read(main, valueWithDetails),
  );
  return {
    name,
    summary,
    parameters: {
      ...LINEAR_SYSTEM_PARAMETERS,
      restart: optional(
        restart,
        "The steps in a cycle, each of which keeps a vector: up to 200 by default. `[]` is no restart.",
      ),
      tol: STOPPING_PARAMETERS.tol,
      max_iter: {
        ...STOPPING_PARAMETERS.max_iter,
        mode: "option",
        summary: `${STOPPING_PARAMETERS.max_iter.summary} It counts steps, not cycles.`,
      },
      ...INITIAL_GUESS_PARAMETER,
      ...PRECONDITIONER,
      ...SIDE,
      ...ORTHOGONALIZATION,
      ...ADJOINT,
    },
    details: { cycles: "How many cycles were begun." },
    example: `${FLOW}\n${name}(A, ones(40, 1), tol=1e-10)`,
    solve(args) {
      const [problem, n] = [toSquareProblem(args), args.b.rows];
      const restart = args.restart === "full" ? n : (args.restart ?? getDefaultRestart(n));
      const method = { gmres, fom }[name]({ restart, orthogonalization: args.orthogonalization ?? "householder" });
      const solution = solveSquare(method, problem);
      const longer = Math.min(getMaxRestart(n), Math.max(4 * restart, 50));
      const changes: SolverChange[] = [
        ...withPreconditioners("ilu"),
        ...(longer > restart && solution.history.iterations >= restart ? [{ options: { restart: longer } }] : []),
        { solver: name === "fom" ? "gmres" : "bicgstab" },
        ...withPreconditioners("jacobi"),
      ];
      return { ...createUnsymmetricAttempt(problem, solution, changes), details: { cycles: solution.history.passes } };
    },
  };
}

function runSymmetricSolver(method: SquareMethod, args: Arguments): SolverAttempt {
  const { A } = args;
  if (!(A instanceof FunctionValue) && A.rows === A.cols && !isNearlyHermitian(A)) {
    throw new SsmError("argument", `${method.name} needs a symmetric matrix; use gmres or bicgstab`, "A");
  }
  const problem = toSquareProblem(args);
  const solution = solveSquare(method, problem);
  const { tridiagonal } = solution;
  const details = {
    ritz_values: () => Matrix.column(computeRitzValues(tridiagonal)),
    condition: () => computeRitzCondition(tridiagonal),
  };
  const diagnose: SolverAttempt["diagnose"] = () => {
    const unsymmetricOperand = !isHermitianOperator(problem.A)
      ? "A"
      : problem.inverse && !isHermitianOperator(problem.inverse) && "the preconditioner";
    if (unsymmetricOperand) {
      return {
        reason: `${unsymmetricOperand} is not symmetric, as ${method.name} needs; use gmres or bicgstab`,
        changes: [{ solver: "gmres" }],
      };
    }
    const singular = diagnoseSingularity(problem, solution);
    if (singular) return singular;
    // Only rounding, amplified by the square of A's condition number, can raise a minimal residual.
    if (method === minres && !problem.inverse && solution.final.error > 2 * solution.history.residuals[0])
      return NEARLY_SINGULAR;
    const others = [{ solver: "minres" }, { solver: "gmres" }];
    return { changes: solution.status === "breakdown" ? others : [...withPreconditioners("ichol", "ssor"), ...others] };
  };
  return { solution, details: method.name === "pcg" ? details : undefined, diagnose };
}

const defineSymmetricSolver = (method: SquareMethod, summary: string, matrix: string, size: number): Solver => ({
  name: method.name,
  summary,
  parameters: SYMMETRIC,
  example: `${matrix}\n${method.name}(A, ones(${size}, 1))`,
  solve: (args) => runSymmetricSolver(method, args),
});

const pcg: Solver = {
  name: "pcg",
  summary: "Solves `A*x = b` for a symmetric or Hermitian positive definite A, by conjugate gradients.",
  parameters: {
    ...SYMMETRIC,
    method: option(
      createChoiceType({
        cg: "The classical two-term recurrences.",
        lanczos: "The same iterates from the Lanczos process, which also allows an indefinite A.",
      }),
      "How the iterates are found.",
      "cg",
    ),
  },
  details: {
    ritz_values: "Estimates of the eigenvalues of `M\\A`, ascending.",
    condition: "The largest magnitude among them over the smallest.",
  },
  example: `${GRID}\npcg(A, ones(400, 1), preconditioner="ichol")`,
  solve: (args) => runSymmetricSolver(args.method === "lanczos" ? lanczosGalerkin : conjugateGradients, args),
};

const defineShadowedSolver = (method: SquareMethod, summary: string): Solver => ({
  name: method.name,
  summary,
  parameters: SHADOWED,
  example: `${FLOW}\n${method.name}(A, ones(40, 1))`,
  solve(args) {
    const problem = toSquareProblem(args);
    const solution = solveSquare(method, problem);
    const robust = [{ solver: "gmres" }, { solver: "lanczos_solve" }];
    return createUnsymmetricAttempt(
      problem,
      solution,
      solution.status === "breakdown" ? robust : [...withPreconditioners("ilu"), ...robust],
    );
  },
});

const lanczosSolve: Solver = {
  name: "lanczos_solve",
  summary: "Solves `A*x = b` with the iterates of `bicg`, and jumps over the steps at which that would break down.",
  parameters: {
    ...SHADOWED,
    method: option(
      createChoiceType<LookAheadName>({
        "mrz-bmrz": "`bmrz` where it is valid, and `mrz` elsewhere.",
        mrz: "The method of recursive zoom. It passes both kinds of breakdown, and suffers most from rounding.",
        bmrz: "Balanced recursive zoom. It passes pivot breakdowns only.",
        biores: "The three-term recurrence of the residuals. It passes both kinds of breakdown.",
        "biores-normalized": "The same with each residual scaled to an iterate. It passes Lanczos breakdowns only.",
        csbcg: "Composite-step BiCG, which takes two steps at once across a peak of the residual.",
      }),
      "The recurrence.",
      "mrz-bmrz",
    ),
    breakdown_tol: option(nonnegativeNumber, "A pivot block counts as singular at this relative size.", 1e-8),
    max_jump: option(positiveInteger, "The maximum number of degrees in one jump.", 50),
  },
  details: {
    degrees: "The degrees at which there was an iterate, from 0: one for each entry of `residuals`.",
    jumps: "Their differences.",
  },
  example: "A = kron(diag([1 2 3 4]), [0 1; -1 0])\nlanczos_solve(A, ones(8, 1)).degrees",
  solve(args) {
    const { breakdown_tol: tolerance = 1e-8, max_jump: maxJump = 50 } = args;
    const problem = toSquareProblem(args);
    const solution = solveSquare(
      createLookAheadMethod({ method: args.method as LookAheadName, tolerance, maxJump }),
      problem,
    );
    const { degrees } = solution.history;
    const changes: SolverChange[] = [
      { options: { method: "mrz-bmrz" } },
      { solver: "gmres" },
      ...withPreconditioners("ilu"),
    ];
    const jumps = Matrix.row(degrees.slice(1).map((degree, k) => degree - degrees[k]));
    return {
      ...createUnsymmetricAttempt(problem, solution, changes),
      details: { degrees: Matrix.row(degrees), jumps },
    };
  },
};

export const KRYLOV_SOLVERS: readonly Solver[] = [
  defineRestartedSolver(
    "gmres",
    "Solves `A*x = b` for any square A, with the least residual at each step. The solver to try first.",
  ),
  defineRestartedSolver(
    "fom",
    "Solves `A*x = b` by the full orthogonalisation method: each residual is orthogonal to the Krylov space.",
  ),
  pcg,
  defineSymmetricSolver(
    minres,
    "Solves `A*x = b` for a symmetric or Hermitian A, definite or not, with the least residual at each step.",
    INDEFINITE,
    30,
  ),
  defineSymmetricSolver(
    symmlq,
    "Solves `A*x = b` for a symmetric or Hermitian A, definite or not, with an error that never grows.",
    INDEFINITE,
    30,
  ),
  defineSymmetricSolver(
    conjugateResidual,
    "Gives the iterates of `minres` by two-term recurrences, which are safe for a definite A.",
    GRID,
    400,
  ),
  defineShadowedSolver(
    bicgstab,
    "Solves `A*x = b` for an unsymmetric A in fixed memory, by stabilised biconjugate gradients. For nearly imaginary eigenvalues prefer `gmres`.",
  ),
  defineShadowedSolver(bicg, "Solves `A*x = b` by biconjugate gradients, which multiply by A and by `A'`."),
  defineShadowedSolver(
    cgs,
    "Solves `A*x = b` by conjugate gradients squared: often twice as quick as `bicg`, and more erratic.",
  ),
  defineShadowedSolver(qmr, "Solves `A*x = b` by the quasi-minimal residual method, a smoothed `bicg`."),
  lanczosSolve,
];
