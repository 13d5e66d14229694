// An interval system in the editor.
import type { Definition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { CONSERVATISM_NOTE, describeIntervalFailure } from "../../checks/rules/interval-family";
import { formatBounds } from "../../core/algebra/interval";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { reduceFamily } from "../../core/reduction/interval-family";
import {
  createUndecidedIntervalError,
  getIntervalStability,
  isStableExceptIntegrator,
} from "../../core/uncertain/interval-stability";
import { dcGain, type IntervalSystem } from "../../core/uncertain/interval-system";
import { toIntervalSystemTex } from "../../formats/tex";
import { formatFamilyBrief, formatFamilyFraction } from "../../library/intervals/system-type";
import { rejectAction, type EditProposal } from "../actions/proposal";
import { escapeMarkdown, formatInlineCode, joinParagraphs } from "../markdown";
import { getFunctionFigure } from "../panel/figures";
import type { SystemFeatures } from "./system-features";

const OFFERED_ORDERS = 3;

const isStable = (G: IntervalSystem): boolean => getIntervalStability(G).is === "stable";
const toSentence = (text: string): string => escapeMarkdown(`${text[0].toUpperCase()}${text.slice(1)}.`);

function describeFamilyStability(G: IntervalSystem): [verdict: string, reason?: string] {
  const verdict = getIntervalStability(G);
  if (verdict.is === "stable") return ["✓ every member is stable"];
  if (isStableExceptIntegrator(G)) return ["○ every member has an integrator, and is otherwise stable"];
  if (verdict.is === "undecided")
    return ["stability not checked", toSentence(createUndecidedIntervalError(verdict.uncertain).message)];
  const reason = toSentence(describeIntervalFailure(G, verdict));
  return ["✗ not every member is stable", G.encloses ? `${reason} This ${CONSERVATISM_NOTE}.` : reason];
}

/** The lowest orders at which a stable family stays so, by the rule that keeps the intervals narrow. */
function proposeModelReductions(family: Definition<IntervalSystem>): EditProposal[] {
  const { name, system: G } = family;
  const proposals: EditProposal[] = [];
  for (let order = 1; order < G.order && proposals.length < OFFERED_ORDERS; order++) {
    const error = tryCompute(() => {
      const R = suppressWarnings(() => reduceFamily(G, { order, rule: "exact", numerator: "differentiation" }));
      return isStable(R.system) ? R.error() : Infinity;
    });
    if (error instanceof SsmError || error === Infinity) continue;
    proposals.push({
      title: `Reduce the family to order ${order} (error ${formatNumber(error, 3)} at the midpoint)`,
      lines: [`${createDerivedName(family, "reduced")} = reduce(${name}, order=${order}, rule="exact")`],
    });
  }
  return proposals.length > 0
    ? proposals
    : rejectAction(`no order below ${G.order} keeps every member of \`${name}\` stable`);
}

export const intervalFeatures: SystemFeatures<IntervalSystem> = {
  formatBrief: formatFamilyBrief,
  formatFormula: formatFamilyFraction,
  formatTex: toIntervalSystemTex,
  describeFacts({ system }) {
    const [verdict, reason] = describeFamilyStability(system);
    const gain = tryCompute(() => dcGain(system));
    return joinParagraphs(
      `${verdict} · DC gain ${gain instanceof SsmError ? "unbounded" : formatInlineCode(formatBounds(gain))}`,
      reason,
    );
  },
  createFigure({ evaluation, name, system }) {
    if (system.order === 0) return undefined;
    const view = system.isProper && isStable(system) ? "step" : "bode";
    return getFunctionFigure(evaluation.engine.library, view, [{ label: name, value: system }]);
  },
  proposeEdits(family, action) {
    if (action === "reduce")
      return isStable(family.system)
        ? proposeModelReductions(family)
        : rejectAction(`not every member of \`${family.name}\` is stable`);
    const midpoint = {
      title: "Take the midpoint, a fixed-coefficient system",
      lines: [`${createDerivedName(family, "mid")} = ${family.name}.mid`],
    };
    return action === "rewrite" ? [midpoint] : [];
  },
};
