// What the editor says of, and offers on, a fractional system.
import type { Definition } from "../../checks/definition";
import { createDerivedName } from "../../checks/fixes";
import { isStable } from "../../core/analysis/stability";
import { formatNumber } from "../../core/base/format";
import { isZeroMatrix } from "../../core/dense/entrywise";
import { getApproximationBand } from "../../core/fractional/systems/frequency-model";
import {
  computeCriticalOrder,
  computeFractionalPoles,
  findCommensurateOrder,
  isStableFractional,
} from "../../core/fractional/systems/poles";
import type { PowerSum } from "../../core/fractional/systems/power-sum";
import { isFractionalTransfer, isProperFractional, type FractionalSystem } from "../../core/fractional/systems/system";
import { computeFractionalDcGain } from "../../core/fractional/systems/values";
import { isLinearSystem } from "../../core/systems/linear-system";
import { getOrder } from "../../core/systems/order";
import { PANEL_DIGITS, toMatrixTex, toNameTex, toNumberTex } from "../../formats/tex";
import { createBodeFigure } from "../../library/figures/bode";
import { createStepFigure } from "../../library/figures/time";
import { formatFractionalFraction, formatFractionalOutline } from "../../library/fractional/system-type";
import { formatMatrixSummary } from "../../runtime/value-types/matrix";
import { rejectAction, type EditProposal } from "../actions/proposal";
import { formatInlineCode, joinParagraphs } from "../markdown";
import { formatDampingTable, MAX_DISPLAYED_POLES } from "../system-facts";
import type { SystemFeatures } from "./system-features";

/** Beyond these, an equation would fill the panel and tell nothing. */
const [MAX_TERMS, MAX_STATES] = [12, 6];

function describeStability(G: FractionalSystem): string {
  const poles = computeFractionalPoles(G);
  if (poles.some(({ re }) => re > 0)) return "✗ unstable";
  if (!isProperFractional(G)) return "✗ improper, so not stable";
  return poles.some(({ re }) => re === 0) ? "○ marginally stable" : "✓ stable";
}

function formatOrder(G: FractionalSystem): string {
  const q = findCommensurateOrder(G);
  const common = q ? `commensurate order ${formatNumber(q)}` : "the orders have no common divisor";
  return isFractionalTransfer(G)
    ? common
    : `${common} · stable below the order ${formatNumber(computeCriticalOrder(G.A))}`;
}

function toSumTex(sum: PowerSum): string {
  const terms = sum.map(({ coefficient, order }) => {
    const size = toNumberTex(Math.abs(coefficient), PANEL_DIGITS);
    const power = order === 0 ? "" : order === 1 ? "s" : `s^{${toNumberTex(order, PANEL_DIGITS)}}`;
    return (coefficient < 0 ? "-" : "+") + [size === "1" && power ? "" : size, power].filter(Boolean).join("\\,");
  });
  return terms.join("").replace(/^\+/, "") || "0";
}

function toFractionalTex(name: string, G: FractionalSystem): string | undefined {
  if (isFractionalTransfer(G)) {
    const lag = G.delay > 0 ? `\\,e^{${toSumTex([{ coefficient: -G.delay, order: 1 }])}}` : "";
    const [above, below] = [G.num, G.den].map(toSumTex);
    const ratio = below !== "1" ? `\\dfrac{${above}}{${below}}` : lag ? `(${above})` : above;
    return Math.max(G.num.length, G.den.length) <= MAX_TERMS ? `${toNameTex(name)}(s)=${ratio}${lag}` : undefined;
  }
  if (Math.max(G.A.rows, G.inputs, G.outputs) > MAX_STATES) return undefined;
  const [A, B, C, D] = [G.A, G.B, G.C, G.D].map((M) => toMatrixTex(M, PANEL_DIGITS));
  const dynamics = `D^{${toNumberTex(G.alpha, PANEL_DIGITS)}}x&=${A}\\,x+${B}\\,u`;
  const output = `y&=${C}\\,x${isZeroMatrix(G.D) ? "" : `+${D}\\,u`}`;
  return `\\begin{aligned}${dynamics}\\\\[4pt]${output}\\end{aligned}`.replaceAll("+-", "-");
}

/** It is withdrawn if it would change the verdict. */
function proposeApproximation(definition: Definition<FractionalSystem>): EditProposal {
  const { name, system } = definition;
  const [derived, band] = [
    createDerivedName(definition, "ordinary"),
    getApproximationBand(system).map((w) => formatNumber(w)),
  ];
  return {
    title: "Approximate by an ordinary system",
    lines: [`${derived} = oustaloup(${name}, [${band.join(", ")}])`],
    review(valueOf) {
      const R = valueOf(derived);
      if (!isLinearSystem(R) || (isStableFractional(system) && !isStable(R)))
        rejectAction(`the approximation of \`${name}\` would be unstable`);
      return `Approximate by an ordinary system of order ${getOrder(R)} (Oustaloup, ${band.join(" to ")} rad/s)`;
    },
  };
}

export const fractionalFeatures: SystemFeatures<FractionalSystem> = {
  formatBrief: formatFractionalOutline,
  formatFormula: formatFractionalFraction,
  formatTex: toFractionalTex,
  describeFacts({ system }, settings) {
    const gain =
      system.inputs * system.outputs <= 4 &&
      `DC gain ${formatInlineCode(formatMatrixSummary(computeFractionalDcGain(system)))}`;
    const poles = computeFractionalPoles(system).filter(({ im }) => im >= 0);
    const heading = poles.length > MAX_DISPLAYED_POLES ? "Rightmost poles" : "Poles";
    return joinParagraphs(
      [describeStability(system), formatOrder(system), gain].filter(Boolean).join(" · "),
      poles.length === 0
        ? "It has no poles off the negative real axis."
        : formatDampingTable(heading, poles.slice(0, MAX_DISPLAYED_POLES), 0, settings),
    );
  },
  createFigure: ({ name: label, system }) =>
    (isStableFractional(system) ? createStepFigure : createBodeFigure)([{ label, system }]),
  proposeEdits(definition, family) {
    if (family === "reduce") return [proposeApproximation(definition)];
    if (family !== "approximateDelay") return [];
    if (definition.system.delay === 0) rejectAction(`\`${definition.name}\` has no delay`);
    return [2, 4].map((order) => ({
      title: `Approximate the delay by a Padé model of order ${order}`,
      lines: [`${createDerivedName(definition, "pade")} = pade(${definition.name}, ${order})`],
    }));
  },
};
