// A condition as constraints: for each clause, signed margins that a search over parameter values can minimize or maximize.
import { getStoredValues, isComplex, toFull } from "../../core/algebra/numeric";
import { SsmError, tryCompute } from "../../core/base/errors";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import type { ValueTypes } from "../value-type";
import { asNumeric, getMainValue, type Value } from "../values";
import type { Varying } from "../varying/varying";
import { explainClause, formatMeasuredValue, type Clause, type RequirementResult } from "./requirement";

function getRealEntries(value: Value): Float64Array | undefined {
  const matrix = asNumeric(getMainValue(value));
  return matrix && !isComplex(matrix) ? getStoredValues(toFull(matrix)).re : undefined;
}

function hasEntry({ measured, bound }: Clause, test: (entry: number) => boolean): boolean {
  return (bound ? [measured] : []).some((side) => getRealEntries(side)?.some(test));
}

/** Such a comparison involves NaN and counts as violated, even under `not` or `!=`. */
export const isUndefined = (clause: Clause): boolean =>
  hasEntry(clause, Number.isNaN) || Boolean(clause.bound && getRealEntries(clause.bound.limit)?.some(Number.isNaN));

/** One entry of a comparison. `margin` is in the units of `limit`, and positive while the comparison is met. */
interface EntryMargin {
  readonly margin: number;
  readonly limit: number;
}

/** Matrices are compared entry by entry, and every entry must satisfy the comparison. */
export function computeEntryMargins({ measured, bound }: Clause): EntryMargin[] | undefined {
  const [values, limits] = [getRealEntries(measured), bound && getRealEntries(bound.limit)];
  if (!bound || !values || !limits) return undefined;
  const { operator } = bound;
  return Array.from({ length: Math.max(values.length, limits.length) }, (_, k) => {
    const limit = limits[k % limits.length];
    const above = values[k % values.length] - limit || 0;
    const margin = { ">": above, "<": -above, "!": Math.abs(above), "=": -Math.abs(above) }[operator[0]] as number;
    return { margin, limit };
  });
}

/** Positive while the clause is met. There are none for a bare true or false. */
export function computeClauseMargins(clause: Clause): number[] {
  const entries = computeEntryMargins(clause);
  if (entries) return [entries.reduce((min, { margin }) => Math.min(min, margin), Infinity)];
  return (clause.slack?.() ?? []).map((slack) => (clause.met ? Math.abs(slack) : -Math.abs(slack)));
}

/** One clause at one point. It keeps text instead of values, so that a search retains no matrices. */
export interface Constraint {
  readonly label: string;
  readonly met: boolean;
  /** In the clause's own units; positive while it is met. Empty for a bare boolean. */
  readonly margins: readonly number[];
  /** The measured value, for a comparison. */
  readonly measuredText?: string;
  readonly explanation: string;
  readonly isInfinite: boolean;
}

export interface ConditionEvaluation {
  readonly isSatisfied: boolean;
  /** The clauses that were evaluated, by a key that is the same at every point. */
  readonly constraints: ReadonlyMap<string, Constraint>;
  /** The error message, if evaluation failed. */
  readonly error?: string;
}

function toConstraint(clause: Clause, valueTypes: ValueTypes): [string, Constraint] {
  const { label, node, bound, scope = "" } = clause;
  const met = clause.met && !isUndefined(clause);
  const constraint = {
    label,
    met,
    margins: isUndefined(clause) ? [-Infinity] : computeClauseMargins(clause),
    measuredText: bound && formatMeasuredValue(clause, valueTypes)[0],
    explanation: explainClause({ ...clause, met }, valueTypes),
    isInfinite: hasEntry(clause, (entry) => Math.abs(entry) === Infinity),
  };
  return [`${scope} ${node} ${bound?.operator} ${label}`, constraint];
}

/** Converts the result of a `require`, or of any other condition, to constraints. */
function toConstraints({ isSatisfied, clauses }: RequirementResult, valueTypes: ValueTypes): ConditionEvaluation {
  return {
    isSatisfied: isSatisfied && !clauses.some(isUndefined),
    constraints: new Map(clauses.map((clause) => toConstraint(clause, valueTypes))),
  };
}

/** Evaluates `condition` with its params at `values`. An evaluation error gives an unsatisfied result with `error`. */
export function evaluateCondition(
  condition: Varying,
  values: DecisionVector,
  valueTypes: ValueTypes,
): ConditionEvaluation {
  const result = tryCompute(() => condition.verdictAt(values));
  if (result instanceof SsmError) return { isSatisfied: false, constraints: new Map(), error: result.message };
  return toConstraints(result, valueTypes);
}

/** Reads one margin of the constraint with key `clause`; it is Inf where that clause was not evaluated. */
export const createMarginReader =
  (clause: string, marginIndex = 0) =>
  ({ constraints }: ConditionEvaluation): number =>
    constraints.get(clause)?.margins[marginIndex] ?? Infinity;
