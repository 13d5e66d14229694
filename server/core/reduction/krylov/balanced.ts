// Balanced truncation from Gramians that a Krylov process gives, whatever the size of the model.
import { computeTruncationBounds, getBalancing } from "../../analysis/balancing";
import { balanceLowRank } from "../../analysis/large/gramians";
import { describeNonStablePole } from "../../analysis/large/stability";
import { splitStable } from "../../analysis/split";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatCount } from "../../base/format";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { AXES, type Axis } from "../../krylov/adaptive-shifts";
import { computeKrylovGramians, KRYLOV_SOLVERS, type KrylovSolver } from "../../matrix-equations/krylov-lyapunov";
import type { BAND, MATCH_DC, MethodResult, MethodOptions, ReductionProblem } from "../method";
import { truncateBalanced } from "../truncation";
import { getOriginalModel } from "./problem";

export const SOLVER_OPTIONS = {
  solver: {
    type: "choice",
    summary:
      "Takes the Gramians of a stable continuous system from this Krylov process. `band` is then where its shifts are sought.",
    choices: KRYLOV_SOLVERS,
  },
  gramian_tol: {
    type: "nonnegative",
    summary: "The relative residual that `solver` must reach.",
    defaultValue: 1e-10,
    requiresOption: "solver",
  },
  max_iter: {
    type: "positiveCount",
    summary: "The maximum number of steps of `solver`.",
    defaultValue: 100,
    requiresOption: "solver",
  },
  shifts: {
    type: "choice",
    summary: 'Where a rational `solver` seeks its shifts; "real" by default.',
    choices: AXES,
    requiresOption: "solver",
  },
  every: {
    type: "positiveCount",
    summary: "The steps between the checks of a block `solver`; 5 by default.",
    requiresOption: "solver",
  },
} as const;

export const SOLVER_DETAILS = {
  converged: "Whether `solver` reached `gramian_tol`.",
  iterations: "The steps that `solver` took.",
  residuals: "The bound on the relative residual at each check of `solver`.",
  shifts: "The shifts of a rational `solver`.",
};

type Options = MethodOptions<typeof SOLVER_OPTIONS & { band: typeof BAND; match_dc: typeof MATCH_DC }>;

export function truncateByKrylovGramians(problem: ReductionProblem, options: Options): MethodResult {
  const model = getOriginalModel(problem);
  const solver = options.solver as KrylovSolver;
  if (model.dt > 0) {
    throw new SsmError(
      "argument",
      `"${solver}" needs a continuous system; leave solver out for the default solver`,
      "solver",
    );
  }
  const { gramian_tol: tol, max_iter: maxIter, every, shifts, band } = options;
  const gramians = computeKrylovGramians(model, model, solver, { tol, maxIter, every, shifts: shifts as Axis, band });
  const pole = !gramians.converged && tryCompute(() => describeNonStablePole(model));
  if (typeof pole === "string") {
    const problem = `"${solver}" needs a stable system, but this one has ${pole}`;
    throw new SsmError("argument", `${problem}; leave solver out, and such poles are kept`, "solver");
  }
  const [reachable, observable] = gramians.factors;
  const { values, truncated } = balanceLowRank(model, { reachable, observable });
  const bounds = computeTruncationBounds(values);
  const rank = values.filter((value) => value > 1e-14 * values[0]).length;
  const target = problem.tol;
  const requested = Math.min(
    problem.order,
    target === undefined ? Infinity : bounds.findIndex((bound) => bound <= target),
  );
  if (requested > rank && rank < problem.states && problem.hasOrder) {
    const held = `the Gramians hold only ${formatCount(rank, "Hankel value")} above rounding`;
    emitWarning(
      "not-converged",
      `${held}, so the model has ${formatCount(rank, "state")}, not ${requested}; lower gramian_tol or the order`,
    );
  }
  const order = Math.min(requested, rank);
  // The steady state needs the states that are dropped, of which the weakest are too inexact to be stable.
  const fullModel = options.match_dc ? splitStable(truncated(rank)).stable : undefined;
  return {
    model: fullModel
      ? truncateBalanced(fullModel, getBalancing(fullModel), Math.min(order, getBalancing(fullModel).rank), true)
      : truncated(order),
    bound: bounds[order],
    details: {
      hsv: Matrix.column(values),
      converged: gramians.converged,
      iterations: gramians.iterations,
      residuals: Matrix.row(gramians.residuals),
      shifts: gramians.shifts && ComplexMatrix.row(gramians.shifts),
    },
    notes: [
      `"${solver}" gave ${formatCount(values.length, "Hankel value")} in ${formatCount(gramians.iterations, "step")}; the bound counts only those.`,
    ],
  };
}
