// The proof of `robust`: each claim of a condition is decided, and the result is put in the user's names.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { decideClaim, PROVED_MARGIN_FRACTION, type ClaimDecision } from "../../core/synthesis/robustness/decision";
import type { Violation } from "../../core/synthesis/robustness/claim";
import { findCriticalVariable, MAX_MARGIN } from "../../core/synthesis/robustness/margin";
import type { SearchPreparation } from "../../runtime/requirements/counterexample-search";
import type { ValueTypes } from "../../runtime/value-type";
import type { Varying } from "../../runtime/varying/varying";
import { fitAllPass } from "./dynamics";
import { extractClaims, type LabeledClaim } from "./extraction";

interface MarginReport {
  /** Proved; 0 for a condition that is not. */
  readonly lower: number;
  readonly upper: number;
  readonly critical?: string;
  /** For the end of a requirement's line. */
  readonly brief: string;
  readonly note: string;
}

export interface ConditionAnalysis extends SearchPreparation {
  /** What was proved, and why the rest was not. */
  readonly notes: readonly string[];
  readonly margin?: MarginReport;
}

type LabeledDecision = ClaimDecision & { readonly claim: LabeledClaim };

const formatClaim = ({ label, gainLimit }: LabeledClaim): string =>
  gainLimit < Infinity ? `${label} < ${formatNumber(gainLimit)}` : label;

/** The values of the params of a `Varying` at `violation`. */
const toParamValues = ({ variables, dt }: LabeledClaim, { values, w }: Violation): number[] =>
  variables.flatMap(({ isDynamic, low, high }, label) =>
    isDynamic ? fitAllPass(values[label], w, dt) : Math.min(high, Math.max(low, values[label].re)),
  );

/** The least margin among `decisions`. */
function reportMargin(decisions: readonly LabeledDecision[], { params, dynamics }: Varying): MarginReport {
  const getFactor = ({ margin }: LabeledDecision): number => margin?.factor ?? Infinity;
  const { claim, margin } = decisions.reduce((a, b) => (getFactor(b) < getFactor(a) ? b : a));
  const lower = Math.min(...decisions.map(({ provedMargin }) => provedMargin));
  const upper = margin?.factor ?? Infinity;
  const names = [...params.filter(({ isDynamics }) => !isDynamics).map(({ name }) => name), ...dynamics];
  const critical = margin && upper > 0 ? names.at(findCriticalVariable(claim, margin) ?? names.length) : undefined;
  const [lowerText, upperText] = [lower, upper].map((factor) => formatNumber(factor, 3));
  const isTight = lower === 0 || lower >= PROVED_MARGIN_FRACTION * upper;
  const text = isTight ? upperText : margin ? `${lowerText} to ${upperText}` : `at least ${lowerText}`;
  const findings = [
    ...(lower > 0 ? [`it is proved up to the factor ${lowerText}`] : []),
    margin ? `${formatClaim(claim)} fails at ${upperText}` : `no failure was found up to ${MAX_MARGIN}`,
  ];
  const influence = critical && names.length > 1 ? ` The range of ${critical} matters most.` : "";
  return {
    lower,
    upper,
    critical,
    brief: `margin ${text}${influence ? ` (${critical})` : ""}`,
    note: `Margin ${text}: with all ranges scaled about their midpoints, ${findings.join(", and ")}.${influence}`,
  };
}

function describeDecision({ claim, result }: LabeledDecision): string[] {
  if (result.status === "refuted")
    return [`No proof: ${formatClaim(claim)} is false or ill-posed at a point of the ranges.`];
  if (result.status === "undecided")
    return [`No proof: the bound on μ for ${formatClaim(claim)} did not fall below 1 within the work limit.`];
  const boxes = result.boxCount > 1 ? `${formatCount(result.boxCount, "part")} of the ranges` : "the entire ranges";
  return [`Proved: ${formatClaim(claim)}, by μ < 1 at every frequency on ${boxes}.`];
}

function decideCondition(condition: Varying, valueTypes: ValueTypes): ConditionAnalysis {
  const { claims, limitation } = extractClaims(condition, valueTypes);
  const decisions: LabeledDecision[] = [];
  for (const claim of claims) {
    const decision = { ...decideClaim(claim), claim };
    decisions.push(decision);
    if (decision.result.status === "refuted") break;
  }
  const candidates = decisions.flatMap(({ claim, result }) =>
    result.status === "refuted" ? [toParamValues(claim, result.violation)] : [],
  );
  const isProved = limitation === undefined && decisions.every(({ result }) => result.status === "proved");
  const reasons = limitation === undefined ? [] : [`No proof of the condition: ${limitation}.`];
  return {
    isProved,
    candidates,
    notes: [...decisions.flatMap(describeDecision), ...reasons],
    margin:
      decisions.length > 0 && (isProved || candidates.length > 0) ? reportMargin(decisions, condition) : undefined,
  };
}

/** Proves `condition` on the ranges, or finds a point where it may fail, as far as it has linear fractional forms. */
export function analyzeCondition(condition: Varying, valueTypes: ValueTypes): ConditionAnalysis {
  const analysis = suppressWarnings(() => tryCompute(() => decideCondition(condition, valueTypes)));
  if (!(analysis instanceof SsmError)) return analysis;
  return { isProved: false, candidates: [], notes: [`No proof of the condition: ${analysis.message}.`] };
}
