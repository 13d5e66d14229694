// Searches the ranges of a condition's params for a point that violates it.
import { formatCount } from "../../core/base/format";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import {
  getDefaultSampleCount,
  RangeSearch,
  type Probe,
  type SamplingOptions,
} from "../../core/optimization/range-search";
import type { ValueTypes } from "../value-type";
import type { Evidence } from "../values";
import { formatParamValues, type RangedParam, type Varying } from "../varying/varying";
import { createMarginReader, evaluateCondition, type ConditionEvaluation, type Constraint } from "./constraints";

type Search = RangeSearch<ConditionEvaluation>;

/** The sample is this many times larger if a clause has no margin to minimize. */
const BOOLEAN_SAMPLE_FACTOR = 4;
/** The margins of a clause that are always followed. Those after them belong to single poles. */
const PRIMARY_MARGIN_COUNT = 2;
const MAX_POLE_MARGINS = 24;

/** The clauses evaluated so far, each with its number of margins. */
function collectMarginCounts(search: Search): Map<string, number> {
  const clauses = new Map<string, number>();
  for (const { result } of search.probes) {
    for (const [key, { margins }] of result.constraints)
      clauses.set(key, Math.max(clauses.get(key) ?? 0, margins.length));
  }
  return clauses;
}

/** The distinct per-pole margins that vary, by rising `distance`: the least value over the range of the values. */
function selectPoleMargins(search: Search, clause: string, marginCount: number): { index: number; distance: number }[] {
  const { probes } = search;
  const signatures = new Set<string>();
  const candidates: { index: number; distance: number }[] = [];
  for (let index = 0; index < marginCount; index++) {
    const values = probes.map(({ result }) => createMarginReader(clause, index)(result)).filter(Number.isFinite);
    const [low, high] = [
      values.reduce((a, b) => Math.min(a, b), Infinity),
      values.reduce((a, b) => Math.max(a, b), -Infinity),
    ];
    const signature = values.join();
    if (index >= PRIMARY_MARGIN_COUNT && !signatures.has(signature) && high - low > 1e-9 * Math.abs(high)) {
      candidates.push({ index, distance: low / (high - low) });
    }
    signatures.add(signature);
  }
  return candidates.sort((a, b) => a.distance - b.distance).slice(0, MAX_POLE_MARGINS);
}

/**
 * Each clause is minimized in its own units, among the points where it is evaluated. So the b of `a or b` is searched
 * just where a is false, and may be evaluated only in the descent of a. One failure is enough: going on would
 * often lead to the edge of stability, where responses take longest.
 */
function refineClauses(search: Search): void {
  const done = new Set<string>();
  const findNextClause = (): [string, number] | undefined =>
    [...collectMarginCounts(search)].find(([key]) => !done.has(key));
  for (let clause = findNextClause(); clause; clause = findNextClause()) {
    const [key, margins] = clause;
    const minimizeMargin = (index: number, startCount?: number): void =>
      search.refine(createMarginReader(key, index), ({ isSatisfied }) => !isSatisfied, startCount);
    const primary = Array.from({ length: Math.min(margins, PRIMARY_MARGIN_COUNT) }, (_, index) => index);
    for (const index of primary) minimizeMargin(index);
    const perPole = selectPoleMargins(search, key, margins);
    for (const { index, distance } of perPole) minimizeMargin(index, distance < 0.1 ? undefined : 1);
    // Following single poles may have found a better starting point for the primary margins.
    if (perPole.length > 0) for (const index of primary) minimizeMargin(index, 1);
    done.add(key);
  }
}

/** The worst violation of the first clause that decides against the condition; failing that, a point without a value. */
function findCounterexample(search: Search): Probe<ConditionEvaluation> | undefined {
  const failing = search.probes.filter(({ result }) => !result.isSatisfied);
  for (const key of collectMarginCounts(search).keys()) {
    const isDecisive = ({ result }: Probe<ConditionEvaluation>): boolean =>
      [...result.constraints].findLast(([, { met }]) => !met)?.[0] === key;
    const cost = createMarginReader(key);
    const violations = failing.filter(isDecisive);
    if (violations.length > 0)
      return violations.reduce((worst, violation) => (cost(violation.result) < cost(worst.result) ? violation : worst));
  }
  return failing[0];
}

/** With as few digits as still fail in the same way, since a quick fix writes them into the file. */
function roundCounterexample(
  search: Search,
  params: readonly RangedParam[],
  counterexample: Probe<ConditionEvaluation>,
): Probe<ConditionEvaluation> {
  const getOutcomeKey = ({ isSatisfied, constraints }: ConditionEvaluation): string =>
    `${isSatisfied} ${[...constraints.values()].map(({ met }) => met).join()}`;
  for (let digits = 4; digits < 16; digits++) {
    const values = counterexample.values.map((value, k) => {
      const { low, high } = params[k];
      return value === low || value === high ? value : Math.min(high, Math.max(low, Number(value.toPrecision(digits))));
    });
    const probe = search.probe(values);
    if (getOutcomeKey(probe.result) === getOutcomeKey(counterexample.result)) return probe;
  }
  return counterexample;
}

function createFailureEvidence(
  params: readonly RangedParam[],
  { values, result }: Probe<ConditionEvaluation>,
): Evidence {
  const violations = [...result.constraints.values()].filter(({ met }) => !met);
  const where = formatParamValues(params, values);
  const measuredTexts = result.error ? ["no value"] : violations.flatMap(({ measuredText }) => measuredText ?? []);
  return {
    brief: `${measuredTexts.join(", ")} at ${where}`.trim(),
    explanation: result.error
      ? `the condition has no value ${result.error}`
      : `at ${where}: ${violations.map(({ explanation }) => explanation).join("; ")}`,
    settings: params.flatMap(({ name, file, isDynamics }, k) => (isDynamics ? [] : { name, file, value: values[k] })),
    worstCases: [values],
  };
}

/** The smallest margin of each comparison that is met wherever it is evaluated. */
function findSmallestMargins(search: Search): { values: DecisionVector; constraint: Constraint }[] {
  return [...collectMarginCounts(search).keys()].flatMap((key) => {
    const { values, result } = search.findBest(createMarginReader(key));
    const constraint = result.constraints.get(key);
    return constraint?.met && constraint.measuredText ? { values, constraint } : [];
  });
}

function createSuccessEvidence(params: readonly RangedParam[], search: Search, isProved: boolean): Evidence {
  const smallestMargins = findSmallestMargins(search);
  const closest = smallestMargins.map(
    ({ values, constraint }) =>
      `; closest ${isProved ? "point tried is" : "at"} ${formatParamValues(params, values)}: ${constraint.explanation}`,
  );
  const measuredTexts = smallestMargins.map(({ constraint }) => constraint.measuredText).join(", ");
  const method = `in a search of ${formatCount(search.probes.length, "point")}`;
  return {
    brief: isProved ? "proved" : measuredTexts ? `${measuredTexts} at worst, ${method}` : method,
    explanation: `it holds at every point ${isProved ? "of the ranges" : "tried"}${closest.join("")}`,
    worstCases: smallestMargins.map(({ values }) => values),
  };
}

function describeFailedPoints(params: readonly RangedParam[], probes: readonly Probe<ConditionEvaluation>[]): string[] {
  const undefinedProbes = probes.filter(({ result }) => result.error);
  const findInfiniteConstraint = ({ result }: Probe<ConditionEvaluation>): Constraint | undefined =>
    [...result.constraints.values()].find(({ isInfinite }) => isInfinite);
  const [first] = probes.filter(findInfiniteConstraint);
  return [
    ...(undefinedProbes.length > 0
      ? [`It has no value at ${formatCount(undefinedProbes.length, "point")}, as ${undefinedProbes[0].result.error}.`]
      : []),
    ...(first
      ? [
          `${findInfiniteConstraint(first)?.label} is infinite at some points, such as ${formatParamValues(params, first.values)}.`,
        ]
      : []),
  ];
}

export interface CounterexampleSearchResult {
  /** The params' values at a point that violates the condition, if one was found. */
  readonly counterexample?: DecisionVector;
  readonly isRefutedByCandidate: boolean;
  readonly evaluations: number;
  readonly evidence: Evidence;
  /** About points where the condition has no value or an infinite one. */
  readonly notes: readonly string[];
}

/** What an analysis of the condition's model has found before the search. */
export interface SearchPreparation {
  readonly isProved: boolean;
  /** Points at which the condition is expected to fail. */
  readonly candidates: readonly DecisionVector[];
}

function sampleAndRefine(search: Search, paramCount: number, { samples, seed }: SamplingOptions): void {
  search.sampleRanges(samples ?? getDefaultSampleCount(paramCount), seed);
  const needsLargerSample =
    [...collectMarginCounts(search).values()].includes(0) && search.probes.every(({ result }) => result.isSatisfied);
  if (needsLargerSample && samples === undefined)
    search.sampleRanges(BOOLEAN_SAMPLE_FACTOR * getDefaultSampleCount(paramCount), seed);
  refineClauses(search);
}

/**
 * Samples the ranges, then minimizes each constraint's margins. A point where evaluation fails is a counterexample.
 * After a proof, or a candidate that fails, only the corners are tried.
 */
export function searchCounterexample(
  condition: Varying,
  options: SamplingOptions,
  valueTypes: ValueTypes,
  { isProved, candidates }: SearchPreparation,
): CounterexampleSearchResult {
  const { params } = condition;
  const search = new RangeSearch(params, (values) => evaluateCondition(condition, values, valueTypes));
  const isRefutedByCandidate = candidates.some((values) => !search.probe(values).result.isSatisfied);
  if (isProved || isRefutedByCandidate) search.sampleRanges(0, options.seed);
  else sampleAndRefine(search, params.length, options);
  const unrounded = findCounterexample(search);
  const counterexample = unrounded && roundCounterexample(search, params, unrounded);
  const { probes } = search;
  return {
    counterexample: counterexample?.values,
    isRefutedByCandidate,
    evaluations: probes.length,
    evidence: counterexample
      ? createFailureEvidence(params, counterexample)
      : createSuccessEvidence(params, search, isProved),
    notes: describeFailedPoints(params, probes),
  };
}
