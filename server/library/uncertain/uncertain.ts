// `worst_case` and `robust`, over the ranges of params.
import { SsmError } from "../../core/base/errors";
import { formatCount, formatList, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import type { DecisionVector } from "../../core/optimization/minimize/search";
import { findRangeExtrema, type Probe } from "../../core/optimization/range-search";
import { define, option, required, type LibraryPart } from "../../runtime/declaration";
import { searchCounterexample } from "../../runtime/requirements/counterexample-search";
import { createRecord, getMainValue, withDetails, type Value } from "../../runtime/values";
import { formatParamValues, type RangedParam } from "../../runtime/varying/varying";
import { finiteNumber, nonnegativeInteger, numeric, realNumber, refine } from "../parameters";
import { ultidyn } from "./dynamics";
import { analyzeCondition } from "./proof";
import { uncertainValueTypes } from "./uncertain-calls";
import { MAX_MARGIN } from "../../core/synthesis/robustness/margin";

const MAX_SAMPLES = 100_000;

const SEARCH_OPTIONS = {
  samples: option(
    refine(nonnegativeInteger, `an integer from 0 to ${MAX_SAMPLES}`, (samples) => samples <= MAX_SAMPLES),
    "The size of the random sample. The default is 48, and 8 more for each param, up to 256.",
  ),
  seed: option(finiteNumber, "Picks the sample.", 0),
};

/** A row in the order of the params, with each value also as a detail under its param's name. */
function toPointValue(params: readonly RangedParam[], values: DecisionVector): Value {
  return withDetails(Matrix.row(values), new Map(params.map(({ name }, k) => [name, () => values[k]])));
}

function formatSearchNote(params: readonly RangedParam[], points: number): string {
  const names = params.length > 8 ? formatCount(params.length, "param") : formatList(params.map(({ name }) => name));
  const ranges = params.length === 1 ? "range" : "ranges";
  return `This is a search of ${formatCount(points, "point")} in the ${ranges} of ${names}, not a proof.`;
}

const AT = "as a row in the order of the file. Each is also a detail under its name.";

const worstCase = define({
  name: "worst_case",
  summary:
    "The minimum and the maximum of an expression over the ranges of the `param`s that it depends on. It tries the " +
    "corners and a random sample, and refines the best points. That is a search, not a proof. It is an error if the " +
    "expression has no real value at a point.",
  parameters: {
    expression: required(
      { ...realNumber, typeDescription: "one real number, such as an entry or the max of a matrix" },
      "It is evaluated again at each point.",
    ),
    ...SEARCH_OPTIONS,
  },
  details: {
    min: "The minimum value found.",
    max: "The maximum value found.",
    at_min: `The params' values at \`min\`, ${AT}`,
    at_max: `The params' values at \`max\`, ${AT}`,
    evaluations: "The number of points tried.",
  },
  example: "param k = 2 in 1..4\nw = worst_case(margin(k / (s*(s + 1))).pm)\nw.at_min.k",
  run({ samples, seed }, call) {
    const expression = call.varying("expression", { acceptsDynamics: true });
    const { params } = expression;
    const evaluate = (values: readonly number[]): number => {
      const value = expression.at(values);
      const number = realNumber.read(getMainValue(value), value);
      if (number !== undefined && !Number.isNaN(number)) return number;
      const problem = `\`${call.label("expression")}\` is ${call.valueTypes.typeDescription(value)} at ${formatParamValues(params, values)}`;
      throw new SsmError("numeric", `${problem}, so it has no least and greatest value`, "expression");
    };
    const { min, max, evaluations } = findRangeExtrema(params, evaluate, { samples, seed });
    const formatExtremum = ({ result, values }: Probe<number>): string =>
      `${formatNumber(result)} at ${formatParamValues(params, values)}`;
    return createRecord(
      {
        min: min.result,
        max: max.result,
        at_min: toPointValue(params, min.values),
        at_max: toPointValue(params, max.values),
        evaluations,
      },
      {
        summary: `${formatNumber(min.result)} to ${formatNumber(max.result)}, by search`,
        notes: [
          `Least: ${formatExtremum(min)}.`,
          `Greatest: ${formatExtremum(max)}.`,
          formatSearchNote(params, evaluations),
        ],
      },
    );
  },
});

export const robust = define({
  name: "robust",
  summary:
    "Whether a condition holds over the ranges of the `param`s and for each `ultidyn` that it depends on. Conditions " +
    "`stable(G)` and `hinfnorm(G) < limit` on a linear model that is rational in the params are proved or refuted by " +
    "bounding μ. Any other one is searched: a failure is certain, but a pass is no proof. A point where the " +
    "condition has no value, or compares NaN, is a failure.",
  parameters: {
    condition: required(
      { ...numeric, typeDescription: "true or false", isCondition: true },
      "It is evaluated again at each point.",
    ),
    ...SEARCH_OPTIONS,
  },
  details: {
    at: "The params' values that break it, as a row in the order of the file and by name. It is empty if none do.",
    evaluations: "The number of points tried.",
    proved: "Whether it is proved to hold on the entire ranges.",
    margin:
      "The least factor found by which all ranges must be scaled about their midpoints for it to fail. It is " +
      `\`Inf\` beyond ${MAX_MARGIN}, and \`NaN\` for a condition that is searched.`,
    margin_lower: "The factor up to which it is proved to hold, or 0 without a proof.",
    critical: 'The name of the param or `ultidyn` whose range lowers `margin` most, or "" without a margin.',
  },
  example: "param k = 2 in 1..4\nrequire robust(stable(feedback(k / (s + 1)^3, 1)))",
  run({ samples, seed }, call) {
    const condition = call.varying("condition", { acceptsDynamics: true });
    const { params } = condition;
    const analysis = analyzeCondition(condition, call.valueTypes);
    const search = searchCounterexample(condition, { samples, seed }, call.valueTypes, analysis);
    const { counterexample, evaluations } = search;
    const proved = analysis.isProved && !counterexample;
    const margin = proved || search.isRefutedByCandidate ? analysis.margin : undefined;
    const notes = [...search.notes];
    if (!counterexample) notes.push(...analysis.notes, ...(proved ? [] : [formatSearchNote(params, evaluations)]));
    else if (margin) notes.push("Refuted, by a point from the model's linear fractional form; others may be worse.");
    else notes.push(`The search tried ${formatCount(evaluations, "point")}; others may be worse.`);
    if (margin) notes.push(margin.note);
    const brief = proved && margin ? `proved, ${margin.brief}` : search.evidence.brief;
    const details = {
      at: counterexample ? toPointValue(params, counterexample) : toPointValue([], []),
      evaluations,
      proved,
      margin: margin?.upper ?? NaN,
      margin_lower: margin?.lower ?? 0,
      critical: margin?.critical ?? "",
    };
    return withDetails(!counterexample, details, { evidence: { ...search.evidence, brief }, notes });
  },
});

export const uncertainParameters: LibraryPart = {
  group: "Uncertain parameters",
  functions: [worstCase, robust, ultidyn],
  valueTypes: uncertainValueTypes,
};
