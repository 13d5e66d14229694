// Suggested fixes for a run that did not converge. Each is verified by a trial run of bounded cost.
import { getStoredValues } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { suppressWarnings, type SuggestedFix } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { getDefaultIterationLimit, type Solution } from "../../core/solvers/iterative/driver";
import { getDefaultRestart } from "../../core/solvers/iterative/gmres";
import { FunctionValue } from "../../runtime/values";
import type { Arguments, Solver, SolverChange } from "./solver";

/** Multiplications that one trial may take: a twentieth of a second or so. */
const TRIAL_WORK = 4e7;
const MAX_SUGGESTED_FIXES = 3;
/** A trial that the budget cut short must be this much nearer than the run was after as many steps. */
const MIN_IMPROVEMENT_RATIO = 0.5;

export interface FailedRun {
  readonly solver: Solver;
  readonly args: Arguments;
  readonly solution: Solution;
}

/** The options that mean the same to every solver that has them. */
const PORTABLE = ["A", "b", "tol", "max_iter", "x0", "adjoint", "damp"];

/** How many steps the budget buys. Step k of a cycle of GMRES costs about 4k vector operations more. */
function countAffordableSteps({ parameters }: Solver, { A, b, restart }: Arguments): number {
  const product = A instanceof FunctionValue ? 50 * b.rows : getStoredValues(A).re.length;
  const [work, step] = [TRIAL_WORK / b.cols, 2 * product + 10 * b.rows + 2000];
  if (!parameters.restart) return Math.floor(work / step);
  const cycle = Math.min(
    typeof restart === "number" ? restart : getDefaultRestart(b.rows),
    Math.sqrt(work / b.rows / 2),
  );
  return Math.floor(work / (step + 2 * cycle * b.rows));
}

const toSource = (value: unknown): string => (typeof value === "string" ? `"${value}"` : String(value));
const getParameterPositions = ({ parameters }: Solver): SuggestedFix["positions"] =>
  Object.entries(parameters).flatMap(([name, { mode }]) =>
    mode === "option" ? [] : [mode === "optional" ? name : undefined],
  );

function getTrialArguments(solver: Solver, failed: FailedRun, { options }: SolverChange): Arguments {
  if (solver === failed.solver) return { ...failed.args, ...options };
  const provided = new Map(Object.entries(failed.args));
  const entries = Object.entries(solver.parameters).map(([name, { defaultValue }]) => [
    name,
    (PORTABLE.includes(name) ? provided.get(name) : undefined) ?? defaultValue,
  ]);
  return { ...(Object.fromEntries(entries) as Arguments), ...options };
}

/** What came of the trial, in words; nothing if it did no good. */
function describeOutcome(solver: Solver, args: Arguments, { history, final }: Solution): string | undefined {
  const allowed = args.max_iter ?? getDefaultIterationLimit(args.b.rows);
  const steps = Math.min(allowed, countAffordableSteps(solver, args));
  if (steps < 1) return undefined;
  let trial: Solution;
  try {
    trial = suppressWarnings(() => solver.solve({ ...args, max_iter: steps })).solution;
  } catch (error) {
    // Trial work on a valid call can fail only by being unsuitable, or by meeting a limit that the call did not.
    if (error instanceof SsmError) return undefined;
    throw error;
  }
  if (trial.status === "converged") return `converges in ${formatCount(trial.history.iterations, "step")}`;
  const reached = history.degrees.findIndex((degree) => degree >= steps);
  const before = reached < 0 ? final.residual : history.residuals[reached];
  if (trial.status !== "max-iter" || steps === allowed || !(trial.final.residual < MIN_IMPROVEMENT_RATIO * before))
    return undefined;
  return `residual ${formatNumber(trial.final.residual, 2)} after ${formatCount(steps, "step")}, against ${formatNumber(before, 2)}`;
}

function tryChange(failed: FailedRun, change: SolverChange, solvers: readonly Solver[]): SuggestedFix | undefined {
  const solver = solvers.find(({ name }) => name === change.solver) ?? failed.solver;
  const provided = new Map(Object.entries(failed.args));
  const changed = Object.entries(change.options ?? {}).filter(
    ([name, value]) => solver !== failed.solver || provided.get(name) !== value,
  );
  if (solver === failed.solver && changed.length === 0) return undefined;
  const outcome = describeOutcome(solver, getTrialArguments(solver, failed, change), failed.solution);
  if (!outcome) return undefined;
  const options = Object.fromEntries(changed.map(([name, value]) => [name, toSource(value)]));
  const settings = Object.entries(options)
    .map(([name, text]) => `${name}=${text}`)
    .join(", ");
  const positions = getParameterPositions(failed.solver);
  if (solver === failed.solver) return { title: `Set ${settings} (${outcome})`, options, positions };
  const instead = { name: solver.name, keptOptions: PORTABLE.filter((name) => name in solver.parameters) };
  return {
    title: `Use ${solver.name}${settings && ` with ${settings}`} (${outcome})`,
    options,
    positions,
    replacement: instead,
  };
}

/** Twice the steps that the rate over the second half of the run would need, if that rate is worth waiting for. */
function suggestMoreIterations({ solver, args, solution: { history, final } }: FailedRun): SuggestedFix | undefined {
  const monitored = history.normalResiduals.length > 0 ? history.normalResiduals : history.residuals;
  const middle = monitored.length >> 1;
  const gain =
    Math.log(monitored[middle] / monitored[monitored.length - 1]) / (history.iterations - history.degrees[middle]);
  const needed = Math.ceil(history.iterations + Math.log(final.error / args.tol) / gain);
  if (!(gain > 0 && needed <= 100 * Math.max(history.iterations, 100))) return undefined;
  const limit = Number((2 * needed).toPrecision(2));
  const title = `Set max_iter=${limit} (about ${needed} steps at this rate)`;
  return { title, options: { max_iter: String(limit) }, positions: getParameterPositions(solver) };
}

/** A tolerance that the run has met, where only rounding kept it from a smaller one. */
function suggestAttainableTolerance({ solver, solution: { final } }: FailedRun): SuggestedFix {
  const tol = `1e${Math.ceil(Math.log10(2 * final.error))}`;
  return { title: `Set tol=${tol}, which rounding allows`, options: { tol }, positions: getParameterPositions(solver) };
}

export function findSuggestedFixes(
  failed: FailedRun,
  changes: readonly SolverChange[],
  solvers: readonly Solver[],
): SuggestedFix[] {
  const { status, rounding } = failed.solution;
  if (rounding) return [suggestAttainableTolerance(failed)];
  const suggestedFixes: SuggestedFix[] = [];
  for (const change of changes) {
    const suggestedFix = suggestedFixes.length < MAX_SUGGESTED_FIXES ? tryChange(failed, change, solvers) : undefined;
    if (suggestedFix) suggestedFixes.push(suggestedFix);
  }
  const iterationFix = status === "max-iter" ? suggestMoreIterations(failed) : undefined;
  return iterationFix ? [...suggestedFixes, iterationFix] : suggestedFixes;
}
