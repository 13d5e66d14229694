// Declares each solver as a library function, with its details, its figure, and its warning with suggested fixes.
import { norm } from "../../core/algebra/norm";
import type { Dense } from "../../core/algebra/numeric";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { scale, transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import type { Solution } from "../../core/solvers/iterative/driver";
import { MAIN_VALUE, type Declaration, type LibraryPart, type Parameters } from "../../runtime/declaration";
import { asNumeric, withDetails } from "../../runtime/values";
import { createResidualFigure } from "../figures/numerical-diagnostics";
import { BUILDING_BLOCKS } from "./building-blocks";
import { INVERSE_PROBLEMS, resolution } from "./inverse-problems";
import { KRYLOV_SOLVERS } from "./krylov";
import { LEAST_SQUARES_SOLVERS } from "./least-squares";
import type { Arguments, Solver } from "./solver";
import { sourceSweep } from "./source-sweep";
import { STATIONARY_SOLVERS } from "./stationary";
import { findSuggestedFixes } from "./suggested-fixes";

const DETAILS = {
  converged: "Whether the residual, recomputed from the solution, is within `tol`.",
  status: '`"converged"`, `"max-iter"`, `"stagnated"`, `"breakdown"` or `"diverged"`.',
  iterations: "The steps taken.",
  residual: "`norm(b - A*x)/norm(b)`, recomputed. With several columns, the details are those of the worst.",
  residuals: "That ratio at the start and after each step. `plot` draws it.",
};

/** MATLAB's flags. Its 2, for an ill-conditioned preconditioner, is an error here. */
const FLAGS: Record<Solution["status"], number> = {
  converged: 0,
  "max-iter": 1,
  stagnated: 3,
  breakdown: 4,
  diverged: 4,
};

const OUTPUTS: Declaration["outputs"] = {
  x: MAIN_VALUE,
  flag: ({ getDetail }) => FLAGS[getDetail("status") as Solution["status"]],
  relres: "residual",
  iter: "iterations",
  resvec: ({ args, getDetail }) =>
    scale(transpose(asNumeric(getDetail("residuals")) as Matrix), norm(args.b as Dense, "fro")),
};

function formatFailure(name: string, tol: number, { status, history, final }: Solution, reason?: string): string {
  const steps = formatCount(history.iterations, "step");
  const residual = `${final.normal === final.error ? "normal residual" : "residual"} ${formatNumber(final.error, 2)}`;
  if (reason) return `${reason} (${residual} after ${steps})`;
  if (status === "diverged") return `${name} diverged after ${steps}; add a preconditioner, or use another solver`;
  return `${name} stopped after ${steps} at ${residual} (tol ${formatNumber(tol)}); raise max_iter or add a preconditioner`;
}

/** @param solvers Those that a suggested fix may select. */
function declareSolver(solver: Solver, solvers: readonly Solver[]): Declaration {
  const { name, summary, example } = solver;
  return {
    name,
    summary,
    example,
    parameters: solver.parameters as Parameters,
    details: { ...DETAILS, ...solver.details },
    outputs: OUTPUTS,
    run(provided) {
      const args = provided as unknown as Arguments;
      const attempt = solver.solve(args);
      const { solution } = attempt;
      const { status, history, final } = solution;
      if (status !== "converged" && !(status === "max-iter" && args.tol === 0)) {
        const { reason = solution.reason, changes } = attempt.diagnose();
        const suggestedFixes = findSuggestedFixes({ solver, args, solution }, changes, solvers);
        emitWarning("not-converged", formatFailure(name, args.tol, solution, reason), suggestedFixes);
      }
      const details = {
        converged: status === "converged",
        status,
        iterations: history.iterations,
        residual: final.normal === undefined ? final.error : final.residual,
        residuals: Matrix.row(history.residuals),
        ...attempt.details,
      };
      return withDetails(solution.x, details, { figure: (label) => createResidualFigure(label, history, args.tol) });
    },
  };
}

const SOLVERS = [...KRYLOV_SOLVERS, ...STATIONARY_SOLVERS, ...LEAST_SQUARES_SOLVERS];

export const iterativeSolvers: LibraryPart = {
  group: "Iterative solvers",
  functions: [
    ...SOLVERS.map((solver) => declareSolver(solver, SOLVERS)),
    ...BUILDING_BLOCKS,
    ...INVERSE_PROBLEMS,
    resolution,
    sourceSweep,
  ],
};
