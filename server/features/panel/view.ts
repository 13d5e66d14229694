// The panel view of a document: its sliders, the selected system and the content of the active tab.
import type { Expression } from "../../../grammar/tree";
import type { PanelQuery, PanelView, Position, Slider } from "../../../protocol/panel";
import { getSourceDiagnostics } from "../../checks/statements";
import { hasTunableRequirement } from "../../checks/tuning";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { isLinearSystem } from "../../core/systems/linear-system";
import { getArgumentLabel } from "../../runtime/calls";
import type { Evaluation } from "../../runtime/evaluation";
import type { PlotSubject } from "../../runtime/plot";
import { getPlotStatements, type StatementNode } from "../../runtime/program";
import { getMainValue, getPresentation, type Value } from "../../runtime/values";
import { isCount, requiresInteger } from "../../runtime/varying/counts";
import { createDiagramCards } from "../diagram/cards";
import { createNonlinearCards } from "./nonlinear-cards";
import { PanelRequestContext, PartialFigureEmitter, type PanelCache } from "./panel-request";
import { createPlotCards } from "./plot-cards";
import { findProblem, getRequirementRows, removeBackquotes } from "./problems";
import { createRankingTab, isMeasuredData } from "./ranking-tab";
import { createReductionTab } from "./reduction-tabs";
import { getRequirementGuides } from "./requirement-guides";
import { createDescriptionCard, createSystemCards, isSystem } from "./system-cards";

function getSliders(context: PanelRequestContext): Slider[] {
  return [...context.evaluation.program.definitions].flatMap(([name, statementNode]) => {
    const { value, range } =
      statementNode.statement.type === "param" && statementNode.statement.range
        ? context.evaluation.outcome(statementNode)
        : {};
    if (typeof value !== "number" || !range || range.low === range.high) return [];
    // A non-integer value in an integer-only use is an error, which the slider must be able to correct.
    const hasIntegerUse = (Number.isInteger(value) ? isCount : requiresInteger)(context.evaluation, statementNode);
    return {
      name,
      value,
      min: range.low,
      max: range.high,
      isInteger: hasIntegerUse && Math.ceil(range.low) <= range.high,
    };
  });
}

const MAX_COMPANIONS = 4;

/**
 * The system, or other value that `isEligible`, named under the cursor, or defined on its line, or else the one shown
 * so far, even if that now has an error. Failing those, the nearest above the cursor, then below it.
 */
function findSelectedStatement(
  context: PanelRequestContext,
  cursor: Position | undefined,
  previous: string | undefined,
  isEligible = isSystem,
): StatementNode | undefined {
  const { statementNodes, declared, definitions } = context.evaluation.program;
  const { lines } = context;
  const offset = cursor ? lines.startOf(cursor.line) + cursor.character : lines.text.length;
  const named = declared.filter(
    ({ identifier, references, step: statementNode }) =>
      definitions.get(identifier.name) === statementNode &&
      [identifier, ...references].some(({ start, end }) => start <= offset && offset < end),
  );
  const onLine = statementNodes.filter(
    ({ statement }) =>
      cursor && statement.start <= lines.getLineEnd(cursor.line) && statement.end >= lines.startOf(cursor.line),
  );
  const above = (statementNode: StatementNode): boolean => statementNode.statement.start <= offset;
  const compareByDistance = (some: readonly StatementNode[]): StatementNode[] => [
    ...some.filter(above).reverse(),
    ...some.filter((statementNode) => !above(statementNode)),
  ];
  const displayed = definitions.get(previous ?? "");
  const stays = (statementNode: StatementNode): boolean =>
    statementNode === displayed && context.evaluation.outcome(statementNode).value === undefined;
  // The line comes first: while `T = feedback(G, 1)` is being edited, the cursor passes over G.
  const candidates = [
    ...compareByDistance(onLine),
    ...named.map(({ step: statementNode }) => statementNode),
    ...(displayed ? [displayed] : []),
    ...compareByDistance(statementNodes),
  ];
  return candidates.find(
    (statementNode) =>
      stays(statementNode) ||
      (statementNode.name !== undefined && isEligible(context, context.evaluation.outcome(statementNode).value)),
  );
}

function getFirstArgument({ statement }: StatementNode): Expression | undefined {
  return statement.type === "definition" && statement.value.type === "call"
    ? statement.value.arguments[0]?.value
    : undefined;
}

/** A reduced model with its full one, or a model with those reduced from it. The full one comes first. */
function findReductionFamily(
  context: PanelRequestContext,
  statementNode: StatementNode,
): { subjects: PlotSubject[]; uses: StatementNode[] } {
  const { evaluation } = context;
  const getSubject = (member: StatementNode): PlotSubject => ({
    label: member.name ?? "",
    value: evaluation.outcome(member).value as Value,
  });
  const subject = getSubject(statementNode);
  const { original } = getPresentation(subject.value);
  if (original !== undefined) {
    const source = getFirstArgument(statementNode);
    const full = { label: source ? getArgumentLabel({ value: source }) : "full model", value: getMainValue(original) };
    return { subjects: [full, subject], uses: [statementNode] };
  }
  const isReduction = (other: StatementNode): boolean => {
    const source = getFirstArgument(other);
    if (source?.type !== "name" || evaluation.program.bindings.get(source)?.step !== statementNode) return false;
    const { value } = evaluation.outcome(other);
    const full = value === undefined ? undefined : getPresentation(value).original;
    return full !== undefined && getMainValue(full) === getMainValue(subject.value);
  };
  const reductions = [...evaluation.program.definitions.values()].filter(isReduction).slice(0, MAX_COMPANIONS);
  return { subjects: [subject, ...reductions.map(getSubject)], uses: [statementNode, ...reductions] };
}

export type Query = Omit<PanelQuery, "uri" | "overrides">;
export type TabContent = Omit<PanelView, "tab" | "sliders" | "requirements">;

/** After this long, what is ready is sent, so that a large model's first plot does not wait for its last. */
const ANSWER_WITHIN_MS = 200;

const NO_PLOTS = "This file has no plots yet. Add a line such as: plot step(G)";
const NONLINEAR_REDUCTION = "To reduce it and keep it nonlinear, run SSM: Reduce Model… on its definition.";
const NO_DATA = "This file has no measured data yet. Run SSM: Identify Model… on a loaded table.";
const NO_SYSTEM = "This file has no system yet. Add a line such as: G = 1 / (s^2 + s + 1)";

function createSystemTab(context: PanelRequestContext, statementNode: StatementNode): TabContent {
  const head = {
    id: `system ${statementNode.name}`,
    title: statementNode.name ?? "",
    line: context.getLine(statementNode),
  };
  const own = { label: head.title, value: context.evaluation.outcome(statementNode).value as Value };
  const compared = createNonlinearCards(context, statementNode, head);
  const hasOwnViews = compared.length === 0 || isLinearSystem(getMainValue(own.value));
  const views = hasOwnViews
    ? createSystemCards(context, {
        ...findReductionFamily(context, statementNode),
        head,
        limits: getRequirementGuides(context),
      })
    : [];
  return { cards: [createDescriptionCard(context, head, own), ...compared, ...views] };
}

function createSelectedTab(context: PanelRequestContext, query: Query): TabContent {
  const isRanking = query.tab === "identify";
  const statementNode = findSelectedStatement(
    context,
    query.cursor,
    query.subject,
    isRanking ? isMeasuredData : isSystem,
  );
  if (!statementNode) {
    const [pendingStep] = [...context.evaluation.outcomes].find(([, { isPending }]) => isPending) ?? [];
    if (pendingStep) return { cards: [], subject: query.subject, problem: findProblem(context, pendingStep) };
    const [firstDiagnostic] = getSourceDiagnostics(context.evaluation.program);
    if (!firstDiagnostic) return { cards: [], hint: isRanking ? NO_DATA : NO_SYSTEM };
    const problem = {
      line: context.lines.positionAt(firstDiagnostic.start).line,
      message: removeBackquotes(firstDiagnostic.message),
    };
    return { cards: [], subject: query.subject, problem };
  }
  // An order or a method was chosen for one system only.
  const chosen = statementNode.name === query.subject ? { order: query.order, method: query.method } : {};
  const selection = { subject: statementNode.name, ...chosen };
  const problem = findProblem(context, statementNode);
  if (problem) return { ...selection, cards: [], problem };
  if (isRanking) return { ...selection, ...createRankingTab(context, statementNode, chosen.method) };
  if (query.tab === "diagram") {
    const head = {
      id: `diagram ${statementNode.name}`,
      title: statementNode.name ?? "",
      line: context.getLine(statementNode),
    };
    return { ...selection, cards: createDiagramCards(context, head, { statementNode }, query.wire) };
  }
  if (query.tab === "system") return { ...selection, ...createSystemTab(context, statementNode) };
  const [name, system] = [
    statementNode.name as string,
    getMainValue(context.evaluation.outcome(statementNode).value as Value),
  ];
  if (!isLinearSystem(system)) {
    const { valueTypes } = context.library;
    const hint = `This tab needs one linear system, but ${name} is ${valueTypes.typeDescription(system)}${valueTypes.hint(system, name)}.`;
    const isLiftable = system instanceof NonlinearSystem && system.dt === 0;
    return { ...selection, cards: [], hint: isLiftable ? `${hint} ${NONLINEAR_REDUCTION}` : hint };
  }
  return {
    ...selection,
    ...createReductionTab(context, { step: statementNode, name, system }, { tab: query.tab, ...chosen }),
  };
}

/**
 * @param evaluation With the query's overrides in force.
 * @param sendDraft Takes views of one unfinished card each, while a large model's figure is computed.
 */
export function createPanelView(
  evaluation: Evaluation,
  query: Query,
  cache: PanelCache,
  milliseconds = ANSWER_WITHIN_MS,
  sendDraft?: (view: PanelView) => void,
): PanelView {
  const context = new PanelRequestContext(evaluation, cache, milliseconds);
  context.windows = new Map(query.windows);
  const hasPlots = getPlotStatements(evaluation.program).length > 0;
  const tab = query.tab ?? (hasPlots ? "plots" : "system");
  const [sliders, requirements] = [getSliders(context), getRequirementRows(context)];
  const canTune = hasTunableRequirement(evaluation.program);
  let { known } = query;
  if (sendDraft) {
    context.partialEmitter = new PartialFigureEmitter((card) => {
      const subject =
        tab === "plots" ? query.subject : findSelectedStatement(context, query.cursor, query.subject)?.name;
      // The draft may displace a figure that the client held.
      known = [];
      sendDraft({ tab, subject, sliders, requirements, canTune, cards: [card], pending: true });
    });
  }
  const content: TabContent =
    tab === "plots"
      ? {
          subject: query.subject,
          cards: createPlotCards(context, getRequirementGuides(context), query.wire),
          hint: hasPlots ? undefined : NO_PLOTS,
        }
      : createSelectedTab(context, { ...query, tab });
  cache.trim();
  const cards = content.cards.map((card) => ({
    ...card,
    error: card.error && removeBackquotes(card.error),
    figure: card.revision && known?.includes(card.revision) ? undefined : card.figure,
  }));
  return { ...content, tab, sliders, requirements, canTune, cards, pending: context.pending };
}
