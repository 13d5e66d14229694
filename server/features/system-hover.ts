// The hover of a system: its form, poles, stability and response preview.
import type { Figure } from "../../protocol/figure";
import type { Settings } from "../../protocol/settings";
import {
  getDefinition,
  getSystemDefinition,
  hasManyImplicitStates,
  isPolynomial,
  type SystemDefinition,
} from "../checks/definition";
import { describeModes, formatPole } from "../checks/modes";
import { hasInfinitelyManyPoles } from "../checks/rules/stability";
import { checkStabilityTestCost, getLargeSparseCore, isAffordable } from "../checks/systems";
import { computeDcGain } from "../core/analysis/dc-gain";
import { getSparseStability } from "../core/analysis/large/stability";
import { isStable } from "../core/analysis/stability";
import { SsmError } from "../core/base/errors";
import { formatNumber } from "../core/base/format";
import { computeDiskMargin, type DiskMargin } from "../core/synthesis/disk-margin";
import { isFrequencyData, isStateSpace, type LinearSystem } from "../core/systems/linear-system";
import { isProper } from "../core/systems/realize";
import { isSiso } from "../core/systems/signals";
import type { StateMatrix, StateSpace } from "../core/systems/state-space";
import { range } from "../core/systems/wiring";
import { computeBodeItems, computeSigmaItems, drawBode, drawSigma } from "../library/figures/bode";
import { toDecibels } from "../library/figures/layout";
import { createStepFigure } from "../library/figures/time";
import { formatFraction, formatSystemOutline } from "../library/systems/format";
import type { Evaluation } from "../runtime/evaluation";
import type { StatementNode } from "../runtime/program";
import { formatMatrix, formatMatrixSummary } from "../runtime/value-types/matrix";
import { getResultIfSuccessful, runWithDeadline, TIMED_OUT } from "./deadline";
import { escapeMarkdown, formatCodeBlock, formatInlineCode, joinParagraphs } from "./markdown";
import { formatPoleTable, formatSignalsLine } from "./system-facts";
import { getSystemFeatures } from "./system-types/system-features";
import * as modes from "../core/analysis/modes";

/** The verdict with its grounds. Nothing when the search could not decide. */
export function describeSparseStability(system: StateSpace): string | undefined {
  checkStabilityTestCost(system);
  const { stability, certificate, poles } = getSparseStability(system);
  if (certificate) return `✓ stable, as ${escapeMarkdown(certificate)}`;
  if (stability === "stable") return "✓ stable, by a search for its rightmost eigenvalues";
  if (!stability) return undefined;
  const result = `the rightmost eigenvalue found is ${formatPole(poles[0], system.dt)}`;
  return `${stability === "unstable" ? "✗ unstable" : "○ marginally stable at best"}: ${result}`;
}

const VERDICT_MS = 5000;
const PICTURE_MS = 700;
const MAX_LISTED_DELAYS = 8;
const MAX_DISPLAYED_LOOPS = 6;
const DISPLAYED_MATRIX = { rows: 4, cols: 4, digits: 4 };

/** Blocks of text side by side. */
function joinSideBySide(blocks: readonly string[]): string {
  const columns = blocks.map((block) => block.split("\n"));
  const widths = columns.map((lines) => Math.max(...lines.map((line) => line.length)));
  const height = Math.max(...columns.map((lines) => lines.length));
  const line = (i: number): string => columns.map((lines, j) => (lines[i] ?? "").padEnd(widths[j])).join("   ");
  return Array.from({ length: height }, (_, i) => line(i).trimEnd()).join("\n");
}

function formatStateMatrices(system: LinearSystem): string | undefined {
  if (!isStateSpace(system) || Math.max(system.states, system.inputs, system.outputs) > DISPLAYED_MATRIX.rows)
    return undefined;
  const { internal } = system.delays;
  if (internal && internal.times.length > DISPLAYED_MATRIX.rows) return undefined;
  const formatMatrices = (matrices: Record<string, StateMatrix | undefined>): string[] =>
    Object.entries(matrices).flatMap(([name, M]) => {
      const indent = " ".repeat(name.length + 3);
      return M && M.rows * M.cols > 0
        ? `${name} = ${formatMatrix(M, DISPLAYED_MATRIX).replaceAll("\n", `\n${indent}`)}`
        : [];
    });
  const { E, A, B, C, D } = system;
  const { Bw, Cz, Dyw, Dzu, Dzw } = internal ?? {};
  const rows = [
    { E, A, B, Bw },
    { C, D, Dyw },
    { Cz, Dzu, Dzw },
  ].map(formatMatrices);
  if (internal) {
    const derivative = `${E ? "E*" : ""}${system.dt > 0 ? "next(x)" : "der(x)"}`;
    rows.unshift([`${derivative} = A*x + B*u + Bw*w\ny = C*x + D*u + Dyw*w\nw = Cz*x + Dzu*u + Dzw*w, delayed\n`]);
  }
  return rows
    .filter((blocks) => blocks.length > 0)
    .map(joinSideBySide)
    .join("\n");
}

function formatHeading(name: string, outline: string, formula: string | undefined): string {
  return joinParagraphs(`**${escapeMarkdown(name)}** · ${outline}`, formula && formatCodeBlock(formula));
}

function formatSystemMatrices({ system }: SystemDefinition): string | undefined {
  const text = formatStateMatrices(system);
  return text && formatCodeBlock(text);
}

function formatStability(system: LinearSystem): string {
  const sparse = getLargeSparseCore(system);
  if (sparse)
    return describeSparseStability(sparse) ?? "stability not checked: a search for unstable poles could not decide";
  if (hasInfinitelyManyPoles(system)) return isStable(system) ? "✓ stable" : "✗ unstable";
  if (modes.findUnstableModes(system).length > 0) return "✗ unstable";
  const marginal = modes.findMarginalModes(system);
  if (marginal.length === 0) return "✓ stable";
  return marginal.some(({ errorBound: doubt }) => doubt !== undefined)
    ? "? stability numerically undecidable"
    : "○ marginally stable";
}

function formatControllability(word: string, hidden: readonly modes.Mode[], dt: number): string {
  return hidden.length === 0 ? `✓ ${word}` : `✗ not ${word} (${describeModes(hidden, dt)})`;
}

const createVerdictRunner =
  ({ evaluation, step: statementNode, system }: SystemDefinition) =>
  (topic: string, phase: "poles" | "structure", decide: () => string): string => {
    const isTooLarge = phase === "structure" && isStateSpace(system) && hasManyImplicitStates(system);
    const result =
      isAffordable(system, phase) && !isTooLarge
        ? runWithDeadline(evaluation, statementNode, VERDICT_MS, decide)
        : TIMED_OUT;
    return result === TIMED_OUT || result instanceof SsmError ? `${topic} not checked` : result;
  };

const describeSystemStability = (subject: SystemDefinition): string =>
  createVerdictRunner(subject)("stability", "poles", () => formatStability(subject.system));

function formatVerdicts(subject: SystemDefinition): string {
  const { evaluation, step: statementNode, system } = subject;
  const verdict = createVerdictRunner(subject);
  const reach = isStateSpace(system)
    ? [
        verdict("controllability", "structure", () =>
          formatControllability("controllable", modes.findUncontrollableModes(system), system.dt),
        ),
        verdict("observability", "structure", () =>
          formatControllability("observable", modes.findUnobservableModes(system), system.dt),
        ),
      ]
    : [
        verdict("cancellation", "structure", () =>
          formatControllability("minimal", modes.findHiddenModes(system), system.dt),
        ),
      ];
  const improper =
    isAffordable(system, "poles") &&
    !getLargeSparseCore(system) &&
    getResultIfSuccessful(runWithDeadline(evaluation, statementNode, VERDICT_MS, () => !isProper(system)));
  return [
    describeSystemStability(subject),
    ...(hasInfinitelyManyPoles(system) ? [] : reach),
    ...(improper ? ["improper"] : []),
  ].join(" · ");
}

function formatGainLine(system: LinearSystem): string | undefined {
  return system.inputs * system.outputs <= 4 && system.inputs * system.outputs > 0
    ? `DC gain ${formatInlineCode(formatMatrixSummary(computeDcGain(system)))}`
    : undefined;
}

/** "Internal delay 0.5 s". The fraction of a transfer function shows its delay itself. */
function formatDelays(system: LinearSystem): string | undefined {
  if (!isStateSpace(system)) return undefined;
  const { input, output, internal } = system.delays;
  const groups = Object.entries({ Input: input, Output: output, Internal: internal?.times ?? [] });
  return groups
    .filter(([, times]) => times.some((time) => time > 0))
    .map(([location, times]) => {
      const values = times.slice(0, MAX_LISTED_DELAYS).map((time) => formatNumber(time));
      const list = [...values, ...(times.length > values.length ? ["…"] : [])].join(", ");
      return `${location} delay${times.length > 1 ? "s" : ""} ${list} ${system.dt > 0 ? "samples" : "s"}`;
    })
    .join(" · ");
}

/** The disk margins of a square MIMO product, such as `G*K`, that is stable under negative feedback. */
function formatDiskMargins({ step: { statement }, system }: SystemDefinition): string | undefined {
  const isProduct =
    statement.type === "definition" && statement.value.type === "binary" && statement.value.operator === "*";
  const loopCount = system.outputs;
  if (!isProduct || system.inputs !== loopCount || loopCount < 2 || loopCount > MAX_DISPLAYED_LOOPS) return undefined;
  const margin = computeDiskMargin(system);
  if (margin.alpha === 0) return undefined;
  const [weakest] = range(0, loopCount)
    .map((channel) => computeDiskMargin(system, 0, [channel]))
    .sort((a, b) => a.alpha - b.alpha);
  const format = ({ gains, phase }: DiskMargin): string =>
    `±${formatNumber(toDecibels(gains[1]), 3)} dB, ±${formatNumber(phase, 3)}°`;
  return `Disk margins under negative feedback: ${format(margin)} in all loops at once · ${format(weakest)} in one loop at a time`;
}

function formatSystemFacts(subject: SystemDefinition, settings: Settings): string {
  const { evaluation, step: statementNode, system } = subject;
  if (isFrequencyData(system)) return formatSignalsLine(system);
  const optional = (describe: () => string | undefined): string | undefined =>
    isAffordable(system, "poles")
      ? getResultIfSuccessful(runWithDeadline(evaluation, statementNode, VERDICT_MS, describe))
      : undefined;
  const overview = [formatVerdicts(subject), optional(() => formatGainLine(system))].filter(Boolean).join(" · ");
  return joinParagraphs(
    overview,
    formatDelays(system),
    optional(() => formatDiskMargins(subject)),
    formatSignalsLine(system),
    hasManyImplicitStates(system) ? undefined : optional(() => formatPoleTable(system, settings)),
  );
}

/** One chart: the step response where that settles, and otherwise the gain over frequency. */
function createHoverFigure(subject: SystemDefinition): Figure | undefined {
  const { evaluation, step: statementNode, system, name } = subject;
  if (isPolynomial(subject) || !isAffordable(system, "structure") || hasManyImplicitStates(system)) return undefined;
  const draw = (): Figure => {
    const displayed = [{ label: name, system }];
    if (!isSiso(system)) return drawSigma(computeSigmaItems(displayed));
    return !isFrequencyData(system) && isProper(system) && isStable(system)
      ? createStepFigure(displayed)
      : drawBode(computeBodeItems(displayed, {}));
  };
  const figure = getResultIfSuccessful(runWithDeadline(evaluation, statementNode, PICTURE_MS, draw));
  return figure && { ...figure, charts: figure.charts.slice(0, 1) };
}

export interface SystemDescription {
  readonly head: string;
  readonly facts: string;
  readonly matrices?: string;
  readonly figure?: Figure;
}

/** Nothing for a value that is no system. */
export function describeSystem(
  evaluation: Evaluation,
  statementNode: StatementNode,
  settings: Settings,
): SystemDescription | undefined {
  const subject = getSystemDefinition(evaluation, statementNode);
  if (subject && !getSystemFeatures(subject.value)) {
    return {
      head: formatHeading(subject.name, formatSystemOutline(subject.system), formatFraction(subject.system)),
      facts: formatSystemFacts(subject, settings),
      matrices: formatSystemMatrices(subject),
      figure: createHoverFigure(subject),
    };
  }
  const other = getDefinition(evaluation, statementNode);
  const features = other && getSystemFeatures(other.value);
  if (!features) return undefined;
  const facts = getResultIfSuccessful(
    runWithDeadline(evaluation, statementNode, VERDICT_MS, () => features.describeFacts?.(other, settings)),
  );
  const figure = getResultIfSuccessful(
    runWithDeadline(evaluation, statementNode, PICTURE_MS, () => features.createFigure?.(other)),
  );
  return {
    head: formatHeading(other.name, features.formatBrief(other.system), features.formatFormula?.(other.system)),
    facts: [subject && describeSystemStability(subject), facts].filter(Boolean).join(" · "),
    figure: figure && { ...figure, charts: figure.charts.slice(0, 1) },
  };
}
