// Model structures for measured data, ranked by their simulation fit on samples that the estimates have not seen.
import type { Card, PanelView, RankingRow } from "../../../protocol/panel";
import { findUnusedName } from "../../checks/fixes";
import { SsmError } from "../../core/base/errors";
import { runWithHooks } from "../../core/base/execution-context";
import { getRowRange } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { IdentificationData, selectSamples } from "../../core/identification/data";
import { collectSuccessful } from "../../core/identification/minimization";
import { POOR_FIT_PERCENT } from "../../core/identification/reference-model";
import { computeFitPercent, predictData } from "../../core/identification/validation";
import type { LinearSystem } from "../../core/systems/linear-system";
import { toStateSpace } from "../../core/systems/to-state-space";
import { range } from "../../core/systems/wiring";
import type { Library } from "../../runtime/library";
import type { StatementNode } from "../../runtime/program";
import { getMainValue, type Value } from "../../runtime/values";
import { isDefinedByCall } from "../actions/identify";
import { callLibrary, getFunctionFigure } from "./figures";
import type { PanelRequestContext, TaskResult } from "./panel-request";
import { removeBackquotes } from "./problems";

/** The fraction of the samples on which models are estimated. The rest rank them. */
const ESTIMATION_FRACTION = 0.7;
/** Offsets are subtracted only if that raises the fit by this many percentage points. */
const MIN_OFFSET_BENEFIT = 0.5;

/** A call of `estimator` on the data, then these arguments. */
interface Structure {
  readonly title: string;
  readonly estimator: string;
  readonly positional?: readonly (string | number)[];
  readonly named?: Readonly<Record<string, string | number>>;
}

const createStateSpaceStructure = (order: number): Structure => ({
  title: `State space, order ${order}`,
  estimator: "ssest",
  positional: [order],
  named: { focus: "simulation" },
});

/** The quick ones first. */
const STRUCTURES: readonly Structure[] = [
  { title: "Subspace, automatic order", estimator: "n4sid" },
  ...[1, 2].map(createStateSpaceStructure),
  { title: "Lag, dead time", estimator: "procest", positional: ["P1D"] },
  { title: "Integrator, lag, dead time", estimator: "procest", positional: ["P1ID"] },
  { title: "2 poles, dead time", estimator: "procest", positional: ["P2DU"] },
  ...[3, 4, 6].map(createStateSpaceStructure),
  { title: "3 poles, 2 zeros, dead time", estimator: "tfest", positional: [3], named: { delay: NaN } },
];

function formatCall({ estimator, positional = [], named = {} }: Structure, data: string): string {
  const formatValue = (value: string | number): string => (typeof value === "string" ? `"${value}"` : String(value));
  const options = Object.entries(named).map(([name, value]) => `${name}=${formatValue(value)}`);
  return `${estimator}(${[data, ...positional.map(formatValue), ...options].join(", ")})`;
}

interface SplitData {
  /** The expression of all samples. */
  readonly source: string;
  /** What was subtracted from them, if anything. */
  readonly offsets?: string;
  readonly estimation: IdentificationData;
  readonly validation: IdentificationData;
}

interface RankedModel extends Required<Pick<RankingRow, "order" | "estimationFit" | "validationFit" | "warnings">> {
  readonly model: Value;
}

function estimateModel(library: Library, { estimation, validation }: SplitData, structure: Structure): RankedModel {
  const warnings: string[] = [];
  const values = [estimation, ...(structure.positional ?? [])].map((value) => ({ label: "", value }));
  const model = runWithHooks({ warn: ({ message }) => warnings.push(removeBackquotes(message)), note() {} }, () =>
    callLibrary(library, structure.estimator, values, structure.named),
  );
  const system = getMainValue(model) as LinearSystem;
  const [estimationFit, validationFit] = [estimation, validation].map((data) =>
    Math.min(...computeFitPercent(data, predictData(system, data))),
  );
  if (!Number.isFinite(estimationFit + validationFit))
    throw new SsmError("numeric", "its simulation has no finite fit");
  if (validationFit < POOR_FIT_PERCENT)
    warnings.unshift(`a fit below ${POOR_FIT_PERCENT} % is poor, so no requirement is written`);
  return { model, order: toStateSpace(system).states, estimationFit, validationFit, warnings };
}

/** Unless the file has detrended `data`, the offsets are those with which a second-order model fits the first part best. */
function splitData(library: Library, statementNode: StatementNode, data: IdentificationData): SplitData {
  const [name, count] = [statementNode.name ?? "", Math.floor(ESTIMATION_FRACTION * data.sampleCount)];
  const split = (source: string, samples: IdentificationData, offsets?: string): SplitData => ({
    source,
    offsets,
    estimation: selectSamples(samples, range(0, count)),
    validation: selectSamples(samples, range(count, data.sampleCount)),
  });
  if (isDefinedByCall(statementNode, "detrend")) return split(name, data);
  const detrend = (options: Record<string, Matrix>): IdentificationData =>
    getMainValue(callLibrary(library, "detrend", [{ label: name, value: data }], options)) as IdentificationData;
  const [{ y, u }] = data.experiments;
  const candidates = collectSuccessful([
    () => split(name, data),
    () => split(`detrend(${name})`, detrend({}), "the means"),
    () =>
      split(
        `detrend(${name}, y_offset=${name}.y(1, :), u_offset=${name}.u(1, :))`,
        detrend({ y_offset: getRowRange(y, 0, 1), u_offset: getRowRange(u, 0, 1) }),
        "the first sample",
      ),
    // In a step test, the input may have changed before the first sample.
    () =>
      split(
        `detrend(${name}, y_offset=${name}.y(1, :), u_offset=0)`,
        detrend({ y_offset: getRowRange(y, 0, 1), u_offset: Matrix.scalar(0) }),
        "the first output",
      ),
  ]);
  const measured = collectSuccessful(
    candidates.map((candidate) => () => ({
      candidate,
      fit: estimateModel(library, candidate, createStateSpaceStructure(2)).estimationFit,
    })),
  );
  if (measured.length === 0) return split(name, data);
  return measured.reduce((best, next) => (next.fit > best.fit + MIN_OFFSET_BENEFIT ? next : best)).candidate;
}

function createLines(context: PanelRequestContext, split: SplitData, structure: Structure, fit: number): string[] {
  const [detrended, estimation, validation, model] = ["detrended", "estimation", "validation", "G"].map((name) =>
    findUnusedName(context.evaluation.program, context.library, name),
  );
  const [count, source] = [split.estimation.sampleCount, split.offsets ? detrended : split.source];
  return [
    ...(split.offsets ? [`${detrended} = ${split.source}`] : []),
    `${estimation} = ${source}(1:${count})`,
    `${validation} = ${source}(${count + 1}:${count + split.validation.sampleCount})`,
    `${model} = ${formatCall(structure, estimation)}`,
    ...(fit < POOR_FIT_PERCENT ? [] : [`require validate(${validation}, ${model}) > ${Math.floor(fit - 1)}`]),
  ];
}

function formatSummary(name: string, { estimation, validation, offsets }: SplitData): string {
  const counts = `the first ${estimation.sampleCount} samples, validated on the last ${validation.sampleCount}`;
  return `Models of ${name}${offsets ? ` less ${offsets}` : ""}: estimated on ${counts}.`;
}

export const isMeasuredData = (_: PanelRequestContext, value: Value | undefined): boolean =>
  value !== undefined && getMainValue(value) instanceof IdentificationData;

/** @param requestedTitle The structure to draw. The default is the best, once all are estimated. */
export function createRankingTab(
  context: PanelRequestContext,
  statementNode: StatementNode,
  requestedTitle?: string,
): Pick<PanelView, "cards" | "ranking" | "hint"> {
  const [{ library }, name, uses] = [context, statementNode.name ?? "", [statementNode]];
  const data = getMainValue(context.evaluation.outcome(statementNode).value as Value) as IdentificationData;
  const attempt = context.tryRun({
    name: `split ${name}`,
    uses,
    compute: () => splitData(library, statementNode, data),
  });
  const split = attempt?.result;
  if (!split)
    return { cards: [], hint: attempt && `${name} cannot be split: ${removeBackquotes(attempt.error ?? "")}` };

  const estimate = (structure: Structure): TaskResult<RankedModel> | undefined =>
    context.tryRun({ name: `model ${structure.title}`, uses, compute: () => estimateModel(library, split, structure) });
  const createCards = (structure: Structure): Card[] => {
    const model = estimate(structure)?.result?.model;
    if (!model) return [];
    const subjects = [
      { label: "validation", value: split.validation },
      { label: "model", value: model },
    ];
    const draw = (functionName: string, title: string, drawn = subjects): Card[] =>
      context.createCards(
        { id: `ranking ${name} ${functionName}`, title: `${structure.title}: ${title}` },
        {
          name: `${functionName} of ${structure.title}`,
          uses,
          compute: () => [getFunctionFigure(library, functionName, drawn)],
        },
      );
    return [
      ...draw("validate", "held-back data"),
      ...draw("step", "step response", subjects.slice(1)),
      ...draw("resid", "residuals"),
    ];
  };

  // A row that the user picked is drawn before the remaining structures are estimated.
  const requested = STRUCTURES.find(({ title }) => title === requestedTitle);
  const requestedCards = requested && createCards(requested);
  const rows = STRUCTURES.map((structure): RankingRow => {
    const [head, outcome] = [{ method: structure.title, call: formatCall(structure, name) }, estimate(structure)];
    if (!outcome) return { ...head, pending: true };
    if (!outcome.result) return { ...head, failure: removeBackquotes(outcome.error) };
    const { order, estimationFit, validationFit, warnings } = outcome.result;
    const lines = createLines(context, split, structure, validationFit);
    return { ...head, order, estimationFit, validationFit, warnings, lines };
  });
  const fits = rows.map(({ validationFit = -Infinity }) => validationFit);
  const chosen =
    requested ?? (rows.some(({ pending }) => pending) ? undefined : STRUCTURES[fits.indexOf(Math.max(...fits))]);
  return {
    ranking: { summary: formatSummary(name, split), rows, chosenMethod: chosen?.title },
    cards: requestedCards ?? (chosen ? createCards(chosen) : []),
  };
}
