// A chaos model in the editor.
import { createDerivedName } from "../../checks/fixes";
import { isAffordable } from "../../checks/systems";
import { computeDcGain } from "../../core/analysis/dc-gain";
import { isStable } from "../../core/analysis/stability";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatCount, formatList } from "../../core/base/format";
import { isFiniteMatrix } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { formatChannels } from "../../core/systems/signals";
import { computeChaosMoments } from "../../core/uncertain/chaos/statistics";
import type { ChaosSystem } from "../../core/uncertain/chaos/system";
import { formatChaosBrief } from "../../library/chaos/system-type";
import { formatMatrixSummary } from "../../runtime/value-types/matrix";
import { proposeDiscretizations } from "../actions/discretize";
import { rejectAction } from "../actions/proposal";
import { proposeReductions } from "../actions/simplify";
import { formatInlineCode, joinParagraphs } from "../markdown";
import { getFunctionFigure } from "../panel/figures";
import type { SystemFeatures } from "./system-features";

const DISPLAYED_CHANNELS = 4;

function formatGainLine(S: ChaosSystem): string | undefined {
  const { outputs, inputs } = S.signals;
  const gain = outputs * inputs <= DISPLAYED_CHANNELS && isAffordable(S, "poles") && tryCompute(() => computeDcGain(S));
  if (!gain || gain instanceof SsmError || !isFiniteMatrix(gain)) return undefined;
  const { mean, std } = computeChaosMoments(Matrix.row(gain.data), S);
  const displayed = ({ data }: Matrix): string =>
    formatInlineCode(formatMatrixSummary(new Matrix(outputs, inputs, data)));
  return `DC gain: mean ${displayed(mean)}, standard deviation ${displayed(std)}`;
}

export const chaosFeatures: SystemFeatures<ChaosSystem> = {
  formatBrief: formatChaosBrief,
  describeFacts({ system: S }) {
    const { variables, degree } = S.basis;
    const states = S.statesInBlocks ? `${formatCount(S.states / S.basis.terms, "state")}, ` : "";
    return joinParagraphs(
      formatGainLine(S),
      `Degree ${degree} in ${formatList(variables.map(({ text }) => formatInlineCode(text)))}.`,
      `Each member has ${states}${formatChannels(S.signals)}. The outputs here are a block for each term, and the first is the mean.`,
    );
  },
  createFigure({ evaluation, name, system }) {
    if (!isAffordable(system, "structure")) return undefined;
    return getFunctionFigure(evaluation.engine.library, isStable(system) ? "step" : "bode", [
      { label: name, value: system },
    ]);
  },
  proposeEdits(model, family, evaluate) {
    const { name, system } = model;
    if (family === "rewrite") {
      return [
        {
          title: "Take the mean response, a deterministic system",
          lines: [`${createDerivedName(model, "mean")} = ${name}.mean`],
        },
        {
          title: "Compute the mean and spread of the step response",
          lines: [`${createDerivedName(model, "stats")} = chaos_stats(step(${name}), ${name})`],
        },
      ];
    }
    if (family !== "reduce" && family !== "discretize") return [];
    if (!isAffordable(system, "structure"))
      rejectAction(`\`${name}\` has ${system.states} states, too many for this action`);
    return family === "reduce" ? proposeReductions(model) : proposeDiscretizations(model, evaluate);
  },
};
