// `tune`.
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { define, option, optional, type LibraryPart, type ParameterType } from "../../runtime/declaration";
import { describeConflict, Tuner, UndefinedExpressionError } from "../../runtime/tuning/tuner";
import { createList, createRecord, withDetails } from "../../runtime/values";
import { getTunableValue } from "../../runtime/varying/tunables";
import { finiteNumber, numeric, positiveInteger, realNumber, refine } from "../parameters";
import { TUNING_RULES } from "./tuning-rules";

const MAX_START_COUNT = 1000;

const conditionType: ParameterType<unknown> = {
  ...numeric,
  typeDescription: "true or false",
  isCondition: true,
  toleratesErrors: true,
};
const costType: ParameterType<unknown> = {
  typeDescription: "one real number",
  read: (main, value) => (typeof main === "number" ? main : realNumber.read(main, value)),
  toleratesErrors: true,
};

const tune = define({
  name: "tune",
  summary:
    "Values of the `tunable`s that make a condition true: with the largest worst slack, or with the least cost. It " +
    "stabilizes each loop first, and then searches locally from the present values and from seeded further points.",
  parameters: {
    condition: optional(conditionType, "What must hold. It is evaluated again at each point."),
    minimize: option(costType, "The cost. It is evaluated again at each point."),
    seed: option(finiteNumber, "Picks the further starting points.", 0),
    starts: option(
      refine(positiveInteger, `an integer from 1 to ${MAX_START_COUNT}`, (count) => count <= MAX_START_COUNT),
      "The number of local searches. By default it is 1, or 3 with a cost, and up to 10 while none is feasible.",
    ),
    max_iter: option(
      positiveInteger,
      "The iterations of each stage of a local search. The default is 100, and 20 more for each variable.",
    ),
  },
  details: {
    at: "The values, as a row in the order of the file. Each tunable is also a detail under its name.",
    feasible: "Whether the condition, as written, holds at those values. If not, they are the best compromise.",
    slack: "The worst slack of a comparison, relative to its limit. It is negative when infeasible.",
    cost: "The value of `minimize`, or `NaN` without it.",
    evaluations: "The number of points tried.",
    conflict: "When infeasible, the texts of an irreducible set of comparisons that could not be met together.",
  },
  example: "tunable k = 0.2 in 0.01..50\ntune(margin(k / (s*(s + 1))).pm >= 45, minimize=-k).at.k",
  run({ seed, starts, max_iter }, call) {
    const parameters = ["condition", "minimize"].filter((name) => call.isProvided(name));
    if (parameters.length === 0) throw new SsmError("argument", "tune needs a condition, or minimize=cost, or both");
    const variation = call.varyTunables(...parameters);
    if (variation.tunables.length === 0) {
      const problem = `\`${call.label(parameters[0])}\` depends on no tunable of this file, so tune has nothing to vary`;
      throw new SsmError("argument", `${problem}; write one as in \`tunable k = 2 in 1..10\``, parameters[0]);
    }
    const tuner = new Tuner(variation, call.isProvided("minimize") ? parameters.length - 1 : undefined);
    let result;
    try {
      result = tuner.solve({ seed, startCount: starts, maxIterations: max_iter });
    } catch (error) {
      if (!(error instanceof UndefinedExpressionError)) throw error;
      throw new SsmError(error.code, error.message, parameters[error.sourceIndex]);
    }
    const { values, isFeasible, slack, cost, conflict } = result;
    const warning = isFeasible ? result.warning : describeConflict(conflict);
    if (warning) emitWarning("not-converged", warning);
    const named = variation.tunables.map((tunable) => [tunable.name, getTunableValue(tunable, values)] as const);
    const settings = named.map(([name, value]) => `${name} = ${call.valueTypes.summary(value)}`).join(", ");
    return createRecord(
      {
        at: withDetails(Matrix.row(values), new Map(named.map(([name, value]) => [name, () => value]))),
        feasible: isFeasible,
        slack,
        cost,
        evaluations: tuner.evaluationCount,
        conflict: createList(conflict.map((term) => term.getLabel())),
      },
      {
        summary: isFeasible ? settings : `infeasible; best compromise ${settings}`,
        notes: [`This is the best of ${formatCount(tuner.evaluationCount, "point")}, not a proven optimum.`],
      },
    );
  },
});

export const tuning: LibraryPart = { group: "Uncertain parameters", functions: [tune], tuningRules: TUNING_RULES };
