// The content of a report: a file's comments, values, equations, diagrams, requirements and plots, in source order.
import { isDirective } from "../../grammar/comments";
import { findFirstSpanFrom, LineIndex } from "../../grammar/positions";
import { getDescendants, type Comment, type SyntaxTree } from "../../grammar/tree";
import type { Card } from "../../protocol/panel";
import type { Report, ReportSection, ValueRow } from "../../protocol/report";
import type { Diagnostic } from "../checks/codes";
import { formatNumber } from "../core/base/format";
import { PANEL_DIGITS, toMatrixTex, toNameTex } from "../formats/tex";
import type { Evaluation } from "../runtime/evaluation";
import type { StatementNode } from "../runtime/program";
import { asNumeric, getMainValue, type Value } from "../runtime/values";
import { isLibraryCall } from "../runtime/varying/varying";
import { createDiagramCards, listPlottedDiagrams } from "./diagram/cards";
import { markProblems, toLineProblems } from "./diagram/describe";
import { PanelCache, PanelRequestContext } from "./panel/panel-request";
import { removeBackquotes } from "./panel/problems";
import { createDescriptionCard, isSystem } from "./panel/system-cards";
import { createPanelView } from "./panel/view";

/** A larger matrix is shown by its source. */
const MAX_MATRIX_SIZE = 6;
const VALUE_DIGITS = 6;
const LOOP_FUNCTIONS = ["feedback", "lft", "connect"];

interface LocatedSection {
  readonly line: number;
  readonly section: ReportSection;
}

/** `## Title` and MATLAB's `%% Title` are headings. A line of marks only is a separator. */
function toMarkdown({ text, block }: Comment): string {
  if (block) return text.replace(/^[ \t]+/gm, "");
  if (/^[#%=*\s-]*$/.test(text)) return "";
  return text.replace(/^%+(?= )/, "#").replace(/^ /, "");
}

/** The comments that stand on lines of their own, outside the statements. */
function createProseSections(tree: SyntaxTree, lines: LineIndex): LocatedSection[] {
  const paragraphs: { line: number; endLine: number; texts: string[] }[] = [];
  for (const comment of tree.comments) {
    const { line } = lines.positionAt(comment.start);
    const previousStatement = tree.statements[findFirstSpanFrom(tree.statements, comment.start) - 1];
    if (previousStatement && previousStatement.end > lines.startOf(line)) continue;
    const texts = isDirective(comment) ? [] : [toMarkdown(comment)];
    const [previous, endLine] = [paragraphs.at(-1), lines.positionAt(comment.end).line];
    if (previous?.endLine !== line - 1) paragraphs.push({ line, endLine, texts });
    else {
      previous.endLine = endLine;
      previous.texts.push(...texts);
    }
  }
  return paragraphs.map(({ line, texts }) => ({ line, section: { type: "prose", markdown: texts.join("\n") } }));
}

function findTrailingComment({ evaluation, lines }: PanelRequestContext, line: number): string | undefined {
  const { comments } = evaluation.program.tree;
  const comment = comments.at(findFirstSpanFrom(comments, lines.startOf(line)));
  return comment && comment.start <= lines.getLineEnd(line) && !isDirective(comment) ? comment.text.trim() : undefined;
}

function createValueRow(context: PanelRequestContext, statementNode: StatementNode, value: Value): ValueRow {
  const { statement, name = "" } = statementNode;
  const { range } = context.evaluation.outcome(statementNode);
  const limits = range && [range.low, range.high].map((limit) => formatNumber(limit, VALUE_DIGITS)).join(" to ");
  const keyword = statement.type === "param" && (statement.isTunable ? "tunable" : "parameter");
  return {
    name,
    value: typeof value === "number" ? formatNumber(value, VALUE_DIGITS) : context.library.valueTypes.summary(value),
    role: keyword ? [keyword, limits ?? []].flat().join(", ") : undefined,
    comment: findTrailingComment(context, context.getLine(statementNode)),
  };
}

/** The statements that close a loop, and whose diagram no `plot` statement draws. */
function findUnplottedLoops(context: PanelRequestContext): Set<StatementNode> {
  const { bindings, statementNodes } = context.evaluation.program;
  const subjects = statementNodes.flatMap((plot) => listPlottedDiagrams(context, plot));
  const plotted = new Set(subjects.map(({ statementNode }) => statementNode));
  const closesLoop = ({ statement }: StatementNode): boolean =>
    getDescendants(statement).some((node) => LOOP_FUNCTIONS.some((name) => isLibraryCall(node, name, bindings)));
  return new Set(statementNodes.filter((statementNode) => !plotted.has(statementNode) && closesLoop(statementNode)));
}

function createDefinitionSections(
  context: PanelRequestContext,
  statementNode: StatementNode,
  needsDiagram: boolean,
): ReportSection[] {
  const { statement, name } = statementNode;
  const value = name === undefined ? undefined : context.evaluation.outcome(statementNode).value;
  if (name === undefined || value === undefined) return [];
  const [main, line] = [getMainValue(value), context.getLine(statementNode)];
  const comment = findTrailingComment(context, context.lines.positionAt(statement.end).line);
  const row: ReportSection = { type: "values", rows: [createValueRow(context, statementNode, main)] };
  if (typeof main !== "object") return [row];
  const code = context.lines.text.slice(statement.start, statement.end);
  // The targets of one destructuring share their source.
  const source: ReportSection =
    statement.type === "target" ? row : { type: "code", code: comment ? `${code}  # ${comment}` : code };
  const matrix = asNumeric(main);
  if (matrix && Math.max(matrix.rows, matrix.cols) <= MAX_MATRIX_SIZE) {
    return [{ type: "equation", equation: `${toNameTex(name)}=${toMatrixTex(matrix, PANEL_DIGITS)}`, comment }];
  }
  if (!isSystem(context, value)) return [source];

  const head = { id: `report ${name}`, title: name, line };
  const { equation } = createDescriptionCard(context, head, { label: name, value });
  const diagrams = needsDiagram ? createDiagramCards(context, head, { statementNode }) : [];
  return [
    // A loop's diagram says more than its multiplied-out transfer function, so it comes first.
    ...diagrams.flatMap((card): ReportSection[] => (card.diagram && !card.text ? [{ type: "card", card }] : [])),
    ...(statement.type === "model" || !equation ? [source] : []),
    ...(equation ? [{ type: "equation", equation, comment } as const] : []),
  ];
}

/** Joins adjacent tables of one type, and adjacent code. */
function mergeSections(sections: readonly ReportSection[]): ReportSection[] {
  const merged: ReportSection[] = [];
  for (const section of sections) {
    const previous = merged.at(-1);
    if (previous?.type === "code" && section.type === "code") {
      merged[merged.length - 1] = { type: "code", code: `${previous.code}\n${section.code}` };
    } else if (previous?.type === section.type && "rows" in previous && "rows" in section) {
      (previous.rows as unknown[]).push(...section.rows);
    } else merged.push(section);
  }
  return merged;
}

/** A file without `plot` statements gets the standard view of its last system. */
export function createReport(evaluation: Evaluation, diagnostics: readonly Diagnostic[]): Report {
  const { tree, statementNodes } = evaluation.program;
  const context = new PanelRequestContext(evaluation, new PanelCache(), Infinity);
  const { requirements, cards, tab } = createPanelView(evaluation, {}, new PanelCache(), Infinity);
  const lineProblems = toLineProblems(diagnostics, context.lines);
  const loops = findUnplottedLoops(context);
  const toCardSection = (card: Card): LocatedSection => ({
    line: tab === "plots" ? (card.line ?? Infinity) : Infinity,
    section: { type: "card", card },
  });
  const located: LocatedSection[] = [
    ...createProseSections(tree, context.lines),
    ...statementNodes.flatMap((statementNode) =>
      createDefinitionSections(context, statementNode, loops.has(statementNode)).map((section) => ({
        line: context.getLine(statementNode),
        section,
      })),
    ),
    ...requirements.map((row): LocatedSection => {
      const rows = [{ ...row, comment: findTrailingComment(context, row.line) }];
      return { line: row.line, section: { type: "requirements", rows } };
    }),
    ...cards.filter((card) => tab === "plots" || card.figure || card.error).map(toCardSection),
  ];
  const sections = located
    .sort((a, b) => a.line - b.line || 0)
    .map(({ section }) =>
      "card" in section ? { ...section, card: markProblems(section.card, lineProblems) } : section,
    );
  const errors = diagnostics.filter(({ severity, code }) => severity === "error" && code !== "requirement");
  return {
    problems: errors.map(({ start, message }) => ({
      line: context.lines.positionAt(start).line,
      message: removeBackquotes(message),
    })),
    sections: mergeSections(sections),
    source: tree.text,
  };
}
