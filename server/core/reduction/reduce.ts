// Runs one method: checks its preconditions, determines the order, and emits warnings about the result.
import { computeHankelValues } from "../analysis/balancing";
import { classifyPoles, isStableRealization } from "../analysis/boundary";
import { removeIoDelays } from "../analysis/io-delays";
import { describeNonStablePole, getSparseStability } from "../analysis/large/stability";
import { findMarginalModes, findUnstableModes } from "../analysis/modes";
import { abs } from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress, suppressWarnings } from "../base/execution-context";
import { formatCount, formatList, formatMode, formatNumber } from "../base/format";
import { asSparseModel, isLargeSparse, type LinearSystem } from "../systems/linear-system";
import { getRealization } from "../systems/realize";
import { formatChannels, isSiso } from "../systems/signals";
import {
  updateProblem,
  type MethodPrecondition,
  type MethodResult,
  type MethodOptions,
  type OptionSpecs,
  type ReductionMethod,
  type ReductionProblem,
} from "./method";
import { getSuggestedOrder } from "./order-suggestion";
import { METHODS } from "./registry";
import { measureReduction, type Reduction } from "./result";

export interface ReductionRequest {
  readonly order?: number;
  readonly tol?: number;
  /** Only those that the user gave. */
  readonly options?: MethodOptions<OptionSpecs>;
}

/** Each gives the end of `method "x" …` when it is not met. */
const REQUIREMENTS: Record<MethodPrecondition, (problem: ReductionProblem) => string | undefined> = {
  stable: ({ system, sparse }) => {
    const nonStablePole = sparse && describeNonStablePole(sparse);
    if (nonStablePole) return `needs a stable system, but this one has ${nonStablePole}`;
    if (sparse && (isLargeSparse(sparse) || getSparseStability(sparse).stability)) return undefined;
    if (isStableRealization(getRealization(system))) return undefined;
    const [{ pole }] = [...findUnstableModes(system), ...findMarginalModes(system)];
    return `needs a stable system, but this one has a pole at ${formatMode(pole)}`;
  },
  continuous: ({ system }) =>
    system.dt > 0
      ? `needs a continuous system, but this one has the sample time ${formatNumber(system.dt)}`
      : undefined,
  "no-integrator": ({ system }) =>
    !isLargeSparse(system) &&
    classifyPoles(getRealization(system)).some(({ pole, errorBound = 0 }) => abs(pole) <= errorBound)
      ? "needs a finite DC gain, but G has an integrator; reduce s*G and divide the result by s"
      : undefined,
  siso: ({ system }) =>
    isSiso(system) ? undefined : `needs a SISO system, but this one has ${formatChannels(system)}`,
};

export function createReductionProblem(original: LinearSystem, order?: number): ReductionProblem {
  const system = removeIoDelays(original);
  const sparse = asSparseModel(system);
  const states = sparse?.states ?? getRealization(system).A.rows;
  return {
    original,
    system,
    sparse,
    states,
    order: order ?? states,
    hasOrder: order !== undefined,
    get realization() {
      return getRealization(system);
    },
  };
}

/** Why the method does not apply, if it does not. */
export function getUnsupportedReason(method: ReductionMethod, problem: ReductionProblem): string | undefined {
  if (isLargeSparse(problem.system) && !method.sparse) {
    return `would make this sparse model of ${problem.states} states dense, so reduce it by another method first`;
  }
  return (
    method.requires?.map((requirement) => REQUIREMENTS[requirement](problem)).find(Boolean) ??
    method.getUnsupportedReason?.(problem)
  );
}

/** The suggestion comes from balancing, which rejects some models that a Krylov method takes. */
function trySuggestOrder(system: LinearSystem, method: ReductionMethod): number | undefined {
  const hint = tryCompute(() => getSuggestedOrder(system));
  if (!(hint instanceof SsmError)) return hint?.order;
  if (!method.iterates || !asSparseModel(system)) throw hint;
  throw new SsmError("argument", "no order can be suggested for a model that cannot be balanced; give order=", "G");
}

/**
 * Reduces `system` by `method`. With neither `order` nor `tol`, the order is that of `getSuggestedOrder`.
 * @returns The reduced model with lazily computed errors. A missed `tol` or lost stability emits a warning.
 * @throws SsmError if the method does not apply to `system`, or an option is invalid.
 */
export function reduceModel(
  system: LinearSystem,
  method: ReductionMethod,
  { order, tol, options: provided = {} }: ReductionRequest,
): Reduction {
  const defaults = Object.entries(method.options).map(([name, { defaultValue }]) => [name, defaultValue] as const);
  const options = { ...Object.fromEntries(defaults), ...provided };
  for (const name of Object.keys(provided)) {
    const needs = method.options[name]?.requiresOption;
    if (needs && !(needs in provided))
      throw new SsmError("argument", `${name} goes with ${needs}, which is not given`, name);
  }
  const implied = Object.keys(provided).some((name) => method.options[name]?.impliesOrder);
  const suggest = order === undefined && tol === undefined && !implied && !method.determinesOrder?.(options);
  const problem = createReductionProblem(system, suggest ? trySuggestOrder(system, method) : order);
  const unsupportedReason = getUnsupportedReason(method, problem);
  if (unsupportedReason) {
    const other = METHODS.find((candidate) => !getUnsupportedReason(candidate, problem)) ?? METHODS[0];
    throw new SsmError(
      "argument",
      `method "${method.name}" ${unsupportedReason}; method="${other.name}" applies`,
      "method",
    );
  }
  const measure = (result: MethodResult): Reduction => measureReduction(system, problem, method, result);
  const run = (change: Partial<ReductionProblem>): Reduction =>
    measure(method.run(updateProblem(problem, change), options));
  const runAtOrder = (order: number): Reduction => run({ order, hasOrder: true });
  const search = (tol: number): Reduction =>
    method.iterates
      ? (findFirstWithinTolerance(method.iterates(problem, options), tol, measure) ?? run({}))
      : runAtOrder(findSmallestOrder(problem, method, tol, runAtOrder));

  const judged = method.handlesTolerance?.(options);
  const takesTol = judged || method.hasBound?.(options);
  const searched = tol !== undefined && !implied && !takesTol;
  const result = searched ? search(tol) : run({ tol: takesTol ? tol : undefined, isOrderSuggested: suggest });
  if (tol !== undefined && !judged) warnIfMissed(result, tol, searched ? undefined : result.bound);
  if (result.lostStability) warnUnstable(result, problem, Object.keys(provided), method.stableAlternatives);
  if (order === undefined || result.states >= order) return result;
  const reason = order > problem.states ? "the original has no more" : "no further state that fits adds to it";
  return {
    ...result,
    notes: [...result.notes, `It has ${formatCount(result.states, "state")}, not ${order}: ${reason}.`],
  };
}

/** No model of order r beats the Hankel value σ(r + 1), so the search starts where that allows. */
function findSmallestOrder(
  problem: ReductionProblem,
  method: ReductionMethod,
  tol: number,
  run: (order: number) => Reduction,
): number {
  const states = problem.sparse ? 0 : computeHankelValues(problem.system).filter((value) => value > tol).length;
  const channels = method.perChannel ? problem.system.inputs * problem.system.outputs : 1;
  const first = Math.max(1, Math.ceil(states / channels));
  for (let order = first, stalled = 0; order < Math.min(problem.order, problem.states); order++) {
    reportProgress(`Trying order ${order}`, (order - first) / (problem.order - first));
    const result = suppressWarnings(() => tryCompute(() => run(order)));
    if (result instanceof SsmError) continue;
    if (!result.lostStability && result.error() <= tol) return order;
    stalled = result.states < order - 1 ? stalled + 1 : 0;
    if (stalled > 3) break;
  }
  return problem.order;
}

/** The first iterate that meets `tol`; failing that the last, marked as not converged. */
function findFirstWithinTolerance(
  iterates: Iterable<MethodResult>,
  tol: number,
  measure: (result: MethodResult) => Reduction,
): Reduction | undefined {
  let last: Reduction | undefined;
  for (const iterate of iterates) {
    const result = (last = measure(iterate));
    if (!result.lostStability && suppressWarnings(() => result.error()) <= tol) return result;
  }
  return last?.details?.converged ? { ...last, details: { ...last.details, converged: false } } : last;
}

/** @param bound The one that chose the order, if the measured error did not. */
function warnIfMissed(result: Reduction, tol: number, bound: number | undefined): void {
  const [measure, reached] = bound === undefined ? ["error", result.error()] : ["bound", bound];
  if (reached <= tol) return;
  const outcome = `the ${measure} is ${formatNumber(reached)} with ${formatCount(result.states, "state")}`;
  emitWarning(
    "not-converged",
    `tol=${formatNumber(tol)} was not reached: ${outcome}; allow more states or a larger tol`,
  );
}

function warnUnstable(
  result: Reduction,
  problem: ReductionProblem,
  optionNames: readonly string[],
  alternatives: readonly string[] = [],
): void {
  const isRelated = ({ name }: ReductionMethod): number => Number(alternatives.includes(name));
  const safe = METHODS.toSorted((a, b) => isRelated(b) - isRelated(a)).filter(
    (method) => method.preservesStability && method.name !== result.method && !getUnsupportedReason(method, problem),
  );
  const fitting = safe.filter((method) =>
    optionNames.every((name) => name in method.options && !method.options[name].requiresOption),
  );
  const names = (fitting.length > 0 ? fitting : safe).slice(0, 2).map(({ name }) => `"${name}"`);
  const poles = [...findUnstableModes(result.system), ...findMarginalModes(result.system)].map(({ pole }) =>
    formatMode(pole),
  );
  emitWarning(
    "unstable",
    `method "${result.method}" lost stability: the reduced model has ${poles.length === 1 ? "a pole" : "poles"} at ` +
      `${formatList(poles.slice(0, 3))}; method ${formatList(names, "or")} keeps it`,
    fitting.length > 0
      ? names.map((name) => ({ title: `Use method=${name}, which keeps stability`, options: { method: name } }))
      : [],
  );
}
