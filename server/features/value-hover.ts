// The hover of a defined name or of a `require` statement.
import { getLeadingCommentText } from "../../grammar/comments";
import type { Span } from "../../grammar/tree";
import type { Figure } from "../../protocol/figure";
import type { Settings } from "../../protocol/settings";
import { formatNumber } from "../core/base/format";
import type { Evaluation } from "../runtime/evaluation";
import { findStatement, type Program, type StatementNode } from "../runtime/program";
import { explainClause, getEvidence, type RequirementResult } from "../runtime/requirements/requirement";
import type { ValueTypes } from "../runtime/value-type";
import { formatLabeledValue } from "../runtime/value-types/built-in";
import { formatMatrix } from "../runtime/value-types/matrix";
import { asNumeric, Detailed, getMainValue, getPresentation, type Value } from "../runtime/values";
import type { ResultAt } from "./annotations";
import { runWithDeadline, TIMED_OUT } from "./deadline";
import { KEYWORD_DOCS } from "./library-docs";
import { escapeMarkdown, formatCodeBlock, formatInlineCode, formatSpacedTable, joinParagraphs } from "./markdown";
import { describeSystem } from "./system-hover";
import { formatColumnTable } from "./table-hover";

/** A message as a sentence in Markdown, with what stands in backquotes as code. */
function toMarkdownSentence(message: string): string {
  const parts = `${message[0].toUpperCase()}${message.slice(1)}.`.split("`");
  return parts.map((part, k) => (k % 2 ? formatInlineCode(part) : escapeMarkdown(part))).join("");
}

function formatRequirementMarkdown(requirementResult: RequirementResult, valueTypes: ValueTypes): string {
  const lines = requirementResult.clauses.flatMap((clause) => [
    toMarkdownSentence(explainClause(clause, valueTypes)),
    ...((getEvidence(clause) && getPresentation(clause.measured).notes) ?? []).map(escapeMarkdown),
  ]);
  return joinParagraphs(requirementResult.isSatisfied ? "**✓ Met**" : "**✗ Not met**", ...lines);
}

const DISPLAYED_MATRIX = { rows: 8, cols: 6, digits: 5 };
const DISPLAYED_DETAILS = 14;
const DETAILS_MS = 1500;

export interface Hover extends Span {
  readonly markdown: string;
  /** A plot, and the part of `markdown` that it belongs beside. */
  readonly figure?: { readonly figure: Figure; readonly beside: string };
}

function findDefinitionAtOffset(program: Program, offset: number): (Span & { step: StatementNode }) | undefined {
  for (const [{ start, end }, { step: statementNode, identifier }] of program.bindings) {
    const isOwnName = "name" in statementNode.statement && statementNode.statement.name === identifier;
    if (isOwnName && start <= offset && offset <= end) return { start, end, step: statementNode };
  }
  const step = findStatement(program, offset);
  if (step?.statement.type !== "require") return undefined;
  const { start } = step.statement;
  const end = start + "require".length;
  return offset <= end ? { start, end, step } : undefined;
}

function getDocComment({ tree }: Program, statementNode: StatementNode): string | undefined {
  const comment = getLeadingCommentText(tree, statementNode.statement);
  return comment && escapeMarkdown(comment);
}

/** What can be said without computing; `undefined` when there is no defined name at `offset`. */
export function createPendingHover(program: Program, offset: number, resultAt: ResultAt): Hover | undefined {
  const result = findDefinitionAtOffset(program, offset);
  if (!result) return undefined;
  const { start, end, step: statementNode } = result;
  if (statementNode.statement.type === "require")
    return { start, end, markdown: joinParagraphs(KEYWORD_DOCS.get("require")) };
  if (!statementNode.name) return undefined;
  const { state, facts } = resultAt(statementNode);
  const status = state === "stopped" ? "_Not computed: stopped until the next edit._" : "_Still computing…_";
  const head = facts ? `${statementNode.name} = ${facts.summary}` : statementNode.name;
  return { start, end, markdown: joinParagraphs(formatCodeBlock(head), getDocComment(program, statementNode), status) };
}

function formatValue(value: Value, valueTypes: ValueTypes): string {
  const main = getMainValue(value);
  if (typeof main === "number") return formatNumber(main, 10);
  const matrix = typeof main === "object" ? asNumeric(main) : undefined;
  return matrix ? formatMatrix(matrix, DISPLAYED_MATRIX) : valueTypes.summary(value);
}

/** A detail that would take long is computed only when the file asks for it. */
function formatDetailTable(
  evaluation: Evaluation,
  statementNode: StatementNode,
  value: Value,
  isSystem: boolean,
  omittedNames?: ReadonlySet<string>,
): string | undefined {
  const { valueTypes } = evaluation.engine.library;
  const details = value instanceof Detailed ? value.details : isSystem ? undefined : valueTypes.details(value);
  const own = details && new Map([...details].filter(([name]) => !omittedNames?.has(name)));
  if (!own?.size) return undefined;
  const deadline = performance.now() + DETAILS_MS;
  const rows = [...own].slice(0, DISPLAYED_DETAILS).map(([name, read]) => {
    const detail = runWithDeadline(evaluation, statementNode, deadline - performance.now(), () =>
      valueTypes.summary(read()),
    );
    const text =
      typeof detail === "string"
        ? formatInlineCode(detail)
        : `_${detail === TIMED_OUT ? "computed when used" : escapeMarkdown(detail.message)}_`;
    return [formatInlineCode(`.${name}`), text];
  });
  return formatSpacedTable(
    ["Detail", "Value"],
    own.size > DISPLAYED_DETAILS ? [...rows, [`${own.size - DISPLAYED_DETAILS} more`, ""]] : rows,
  );
}

function describe(
  evaluation: Evaluation,
  statementNode: StatementNode,
  settings: Settings,
): Pick<Hover, "markdown" | "figure"> {
  const { value, range, verdict: requirementResult, notes = [] } = evaluation.outcome(statementNode);
  if (statementNode.statement.type === "require") {
    const result =
      requirementResult && formatRequirementMarkdown(requirementResult, evaluation.engine.library.valueTypes);
    return { markdown: joinParagraphs(result, KEYWORD_DOCS.get("require")) };
  }
  const comment = getDocComment(evaluation.program, statementNode);
  if (value === undefined) {
    const reason = "_No value, because of an error here or in a name that it uses._";
    return { markdown: joinParagraphs(formatCodeBlock(`${statementNode.name}`), comment, reason) };
  }
  const displayed = describeSystem(evaluation, statementNode, settings);
  const bounds = range ? ` in ${formatNumber(range.low)}..${formatNumber(range.high)}` : "";
  const text = formatValue(value, evaluation.engine.library.valueTypes) + bounds;
  const { evidence, notes: own = [], createTablePreview } = getPresentation(value);
  const preview = createTablePreview?.();
  if (preview) {
    const columnTable = formatColumnTable(preview);
    const markdown = joinParagraphs(
      formatCodeBlock(`${statementNode.name} = ${preview.size}`),
      comment,
      columnTable,
      ...[...own, ...notes].map(escapeMarkdown),
      formatDetailTable(evaluation, statementNode, value, false, preview.columnNames),
    );
    return { markdown, figure: preview.figure && { figure: preview.figure, beside: columnTable } };
  }
  const markdown = joinParagraphs(
    displayed?.head ?? formatCodeBlock(formatLabeledValue(`${statementNode.name}`, text)),
    comment,
    displayed?.facts,
    evidence && toMarkdownSentence(evidence.explanation),
    ...[...own, ...notes].map(escapeMarkdown),
    formatDetailTable(evaluation, statementNode, value, displayed !== undefined),
    displayed?.matrices,
  );
  return { markdown, figure: displayed?.figure && { figure: displayed.figure, beside: displayed.facts } };
}

/** @param onValue Called once the value is there, after which every step has a time limit. */
export function getValueHover(
  evaluation: Evaluation,
  offset: number,
  settings: Settings,
  onValue?: () => void,
): Hover | undefined {
  const result = findDefinitionAtOffset(evaluation.program, offset);
  if (!result) return undefined;
  const { start, end, step: statementNode } = result;
  evaluation.outcome(statementNode);
  onValue?.();
  return { start, end, ...describe(evaluation, statementNode, settings) };
}
