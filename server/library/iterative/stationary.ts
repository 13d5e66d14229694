// The stationary iterations.
import { formatNumber } from "../../core/base/format";
import type { Operator } from "../../core/krylov/operator";
import {
  createJacobiPreconditioner,
  createSorPreconditioner,
  createSsorPreconditioner,
} from "../../core/solvers/iterative/preconditioners";
import { solveSquare, type SquareProblem } from "../../core/solvers/iterative/square";
import {
  computeOptimalRelaxation,
  createIterationOperator,
  createStationaryMethod,
  estimateConvergenceRate,
  estimateSpectralRadius,
} from "../../core/solvers/iterative/stationary";
import type { SparseMatrix } from "../../core/sparse/sparse-matrix";
import { option } from "../../runtime/declaration";
import { either, finiteNumber, createChoiceType, refine } from "../parameters";
import { PRECONDITIONER, toSquareProblem } from "./krylov";
import {
  checkOmega,
  INITIAL_GUESS_PARAMETER,
  LINEAR_SYSTEM_PARAMETERS,
  OMEGA,
  roundToTwoDigits,
  STOPPING_PARAMETERS,
  toSparseEntries,
  type Solver,
  type SolverAttempt,
  type SolverChange,
} from "./solver";

const DETAILS = {
  spectral_radius:
    "Of the matrix that takes each error to the next. The method converges when it is below 1. Above 300 unknowns it is an estimate.",
  rate: "The factor by which the last ten sweeps each changed the residual.",
};

const ALPHA = {
  alpha: option(refine(finiteNumber, "a finite number other than 0", Boolean), "The factor on each correction.", 1),
};

interface Splitting {
  readonly name: string;
  readonly alpha?: number;
  readonly omega?: number;
  /** For a divergence: what to do, in words and as changes. */
  readonly hint: string;
  readonly changes: readonly SolverChange[];
}

function iterate(problem: SquareProblem, { name, alpha, omega, hint, changes }: Splitting): SolverAttempt {
  const solution = solveSquare(createStationaryMethod(name, alpha), problem);
  const { residuals } = solution.history;
  const rate = estimateConvergenceRate(residuals);
  const radius = (): number => estimateSpectralRadius(createIterationOperator(problem.A, problem.inverse, alpha));
  const growth = Number.isFinite(rate) ? `: the residual grows ${formatNumber(rate, 3)} times a sweep` : "";
  const grows = solution.status === "diverged" || (rate > 1 && solution.final.error > residuals[0]);
  const slow = `${name} gains only a factor ${formatNumber(rate, 6)} a sweep; raise max_iter, or use gmres`;
  return {
    solution,
    details: { spectral_radius: radius, rate, omega },
    diagnose: () => ({
      reason: grows ? `${name} diverged${growth}; use ${hint}` : solution.status === "max-iter" ? slow : undefined,
      changes: [...changes, { solver: "gmres" }],
    }),
  };
}

function defineStationarySolver(
  { name, summary, parameters }: Pick<Solver, "name" | "summary" | "parameters">,
  createInverse: (A: SparseMatrix, omega: number) => Operator,
  hint: string,
  changes: (omega: number) => readonly SolverChange[],
): Solver {
  const A = { ...LINEAR_SYSTEM_PARAMETERS.A, summary: "A square matrix with no zero on its diagonal." };
  return {
    name,
    summary,
    parameters: { ...LINEAR_SYSTEM_PARAMETERS, A, ...STOPPING_PARAMETERS, ...INITIAL_GUESS_PARAMETER, ...parameters },
    details: { ...DETAILS, omega: "The relaxation factor used." },
    example: `${name}(tridiag(10, -1, 2, -1), ones(10, 1)).iterations`,
    solve(args) {
      const [entries, problem] = [toSparseEntries(args.A, name), toSquareProblem(args)];
      const omega = args.omega === "auto" ? computeOptimalRelaxation(entries) : checkOmega(args.omega ?? 1);
      const splitting = { name, alpha: args.alpha, omega, hint, changes: changes(omega) };
      return iterate({ ...problem, inverse: createInverse(entries, omega) }, splitting);
    },
  };
}

const halveRelaxation = (omega: number): SolverChange => ({ options: { omega: roundToTwoDigits(omega / 2) } });
const AUTO = createChoiceType({
  auto: "Young's value, from the spectral radius of `jacobi`. It is the best for tridiagonal and grid matrices.",
});

export const STATIONARY_SOLVERS: readonly Solver[] = [
  defineStationarySolver(
    {
      name: "jacobi",
      summary: "Solves `A*x = b` by correcting every unknown at once from its own equation.",
      parameters: OMEGA,
    },
    createJacobiPreconditioner,
    "gauss_seidel, a smaller omega, or gmres",
    (omega) => [{ solver: "gauss_seidel" }, halveRelaxation(omega)],
  ),
  defineStationarySolver(
    {
      name: "gauss_seidel",
      summary: "Solves `A*x = b` by correcting each unknown in turn from its own equation.",
      parameters: {},
    },
    createSorPreconditioner,
    "sor with an omega below 1, or gmres",
    () => [{ solver: "sor" }, { solver: "sor", options: { omega: 0.5 } }],
  ),
  defineStationarySolver(
    {
      name: "sor",
      summary:
        "Solves `A*x = b` by successive over-relaxation: `gauss_seidel` with each correction multiplied by `omega`.",
      parameters: { omega: option(either(finiteNumber, AUTO), OMEGA.omega.summary, "auto") },
    },
    createSorPreconditioner,
    "a smaller omega, or gmres",
    (omega) => [{ options: { omega: "auto" } }, halveRelaxation(omega)],
  ),
  defineStationarySolver(
    {
      name: "ssor",
      summary: "Solves `A*x = b` by a forward and a backward sweep of `sor` in each step.",
      parameters: { ...OMEGA, ...ALPHA },
    },
    createSsorPreconditioner,
    "a smaller omega or alpha, or gmres",
    (omega) => [{ options: { alpha: 1 } }, halveRelaxation(omega)],
  ),
  {
    name: "richardson",
    summary:
      "Solves `A*x = b` by the steps `x + alpha*(M \\ (b - A*x))`. With M as `preconditioner`, this is any splitting of A.",
    parameters: {
      ...LINEAR_SYSTEM_PARAMETERS,
      ...STOPPING_PARAMETERS,
      ...INITIAL_GUESS_PARAMETER,
      ...ALPHA,
      ...PRECONDITIONER,
    },
    details: DETAILS,
    example: "richardson(tridiag(10, -1, 4, -1), ones(10, 1), alpha=0.25).rate",
    solve: (args) =>
      iterate(toSquareProblem(args), {
        name: "richardson",
        alpha: args.alpha,
        hint: "a smaller alpha, a preconditioner, or gmres",
        changes: [
          { options: { preconditioner: "ilu", alpha: 1 } },
          { options: { alpha: roundToTwoDigits((args.alpha ?? 1) / 4) } },
        ],
      }),
  },
];
