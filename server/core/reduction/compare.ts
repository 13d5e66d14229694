// Compares methods on one system at one order; the method "auto" returns the best result.
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress, runWithHooks, type Warning } from "../base/execution-context";
import { formatCount } from "../base/format";
import type { LinearSystem } from "../systems/linear-system";
import { getRealization } from "../systems/realize";
import { isSiso } from "../systems/signals";
import { defineMethod, MATCH_DC, type ReductionMethod } from "./method";
import { getSuggestedOrder } from "./order-suggestion";
import { createReductionProblem, getUnsupportedReason, reduceModel, type ReductionRequest } from "./reduce";
import { METHODS } from "./registry";
import type { Reduction } from "./result";

export interface MeasuredRow {
  readonly method: string;
  /** Its three errors are computed already. */
  readonly reduction: Reduction;
  readonly warnings: readonly Warning[];
  /** To reduce, not to measure. Factorizations that methods share count for the first that needs them. */
  readonly seconds: number;
}

/** A method that does not apply, or failed. */
export interface FailedRow {
  readonly method: string;
  readonly reduction?: undefined;
  readonly reason: string;
}

export type ComparisonRow = MeasuredRow | FailedRow;

export interface ComparisonRequest extends Pick<ReductionRequest, "order" | "options"> {
  /** By default, all that are worth trying at this size. */
  readonly methods?: readonly ReductionMethod[];
}

/** The order that is compared when none is given. */
export const getDefaultComparisonOrder = (system: LinearSystem): number =>
  getSuggestedOrder(system)?.order ?? createReductionProblem(system).order;

/** The choice depends on the size alone, never on the clock, so a file gives the same answer on every machine. */
export function selectDefaultMethods(system: LinearSystem): ReductionMethod[] {
  const { states, sparse } = createReductionProblem(system);
  return METHODS.filter(({ perChannel }) => !perChannel || isSiso(system)).filter((method) =>
    sparse ? method.sparse === "tried" : method.maxAutoStates > 0 && states <= method.maxAutoStates,
  );
}

/** Yields each row as soon as it is measured, in the order of the methods. */
export function* generateComparisonRows(system: LinearSystem, request: ComparisonRequest): Generator<ComparisonRow> {
  const { order = getDefaultComparisonOrder(system), methods = selectDefaultMethods(system), options } = request;
  const problem = createReductionProblem(system, order);
  for (const [k, method] of methods.entries()) {
    reportProgress(`Trying ${method.name}`, k / methods.length);
    const unsupportedReason = getUnsupportedReason(method, problem);
    yield unsupportedReason
      ? { method: method.name, reason: unsupportedReason }
      : measureRow(system, method, { order, options });
  }
}

function measureRow(system: LinearSystem, method: ReductionMethod, request: ReductionRequest): ComparisonRow {
  const warnings: Warning[] = [];
  const measure = (): MeasuredRow => {
    const start = performance.now();
    const reduction = reduceModel(system, method, request);
    const seconds = (performance.now() - start) / 1000;
    for (const error of [reduction.error, reduction.h2Error, reduction.dcError]) error();
    return { method: method.name, reduction, warnings, seconds };
  };
  const row = runWithHooks({ warn: (warning) => warnings.push(warning), progress() {} }, () => tryCompute(measure));
  return row instanceof SsmError ? { method: method.name, reason: row.message } : row;
}

/** Whether it has at most `order` states, and no unstable pole that the original lacks. */
function isAdmissible(row: ComparisonRow, order: number): row is MeasuredRow {
  return row.reduction !== undefined && row.reduction.states <= order && row.reduction.hasStableError();
}

/** Admissible results first, by peak error; then the other results; then the methods without one. */
export function rankRows(rows: readonly ComparisonRow[], order: number): ComparisonRow[] {
  const tier = (row: ComparisonRow): number => (!row.reduction ? 2 : isAdmissible(row, order) ? 0 : 1);
  // Errors that agree to six digits are a tie, which rounding must not decide.
  const error = (row: ComparisonRow): number => Number((row.reduction?.error() ?? 0).toPrecision(6));
  return rows.toSorted((a, b) => tier(a) - tier(b) || error(a) - error(b) || 0);
}

/** A value of the language. */
export class Comparison {
  readonly kind = "comparison";
  constructor(
    readonly system: LinearSystem,
    readonly order: number,
    /** The best first. */
    readonly rows: readonly ComparisonRow[],
  ) {}
}

/** Runs each requested method on `system` at one order and ranks the rows. A method that fails gives a `FailedRow`. */
export function compareMethods(system: LinearSystem, request: ComparisonRequest): Comparison {
  const order = request.order ?? getDefaultComparisonOrder(system);
  return new Comparison(system, order, rankRows([...generateComparisonRows(system, { ...request, order })], order));
}

export const auto = defineMethod({
  name: "auto",
  summary: "Tries the methods that apply, and returns the result of least peak error that has no new unstable pole.",
  preservesStability: true,
  maxAutoStates: 0,
  sparse: "named",
  options: { match_dc: MATCH_DC },
  details: { ranking: "What `compare` gives. The result also has the details of the method that won." },
  run({ original: system, order }, { match_dc: matchDc }) {
    const methods = selectDefaultMethods(system).filter(({ options }) => !matchDc || "match_dc" in options);
    const ranking = compareMethods(system, { order, methods, options: matchDc ? { match_dc: true } : {} });
    const [best] = ranking.rows;
    if (!isAdmissible(best, order)) {
      const reason = ranking.rows.find((row) => !row.reduction)?.reason;
      const problem = `no method gives a model of ${formatCount(order, "state")} without a new unstable pole`;
      throw new SsmError("argument", reason ? `${problem}: ${reason}` : problem, "order");
    }
    for (const { code, message } of best.warnings) emitWarning(code, message);
    const { result } = best.reduction;
    const tried = formatCount(ranking.rows.filter((row) => row.reduction).length, "method");
    return {
      ...result,
      // The form of the result must not depend on which method won.
      model: "kind" in result.model ? getRealization(result.model) : result.model,
      method: best.method,
      details: { ...result.details, ranking },
      notes: [`"${best.method}" came first of ${tried}.`, ...(result.notes ?? [])],
    };
  },
});

/** Every method that `reduce` takes. `auto` is not in the registry, because it runs the registry. */
export const ALL_METHODS: readonly ReductionMethod[] = [...METHODS, auto];
