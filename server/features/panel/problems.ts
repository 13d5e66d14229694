import { printNode } from "../../../grammar/print";
import { getUnparsedRequirements } from "../../../grammar/recovery";
import type { RequirementRow } from "../../../protocol/panel";
import { withAncestors, type StatementNode } from "../../runtime/program";
import { formatMeasuredValues } from "../../runtime/requirements/requirement";
import type { PanelRequestContext } from "./panel-request";

export interface Problem {
  readonly line: number;
  readonly message: string;
}

/** The panel shows plain text, without the backquotes that set off names in a diagnostic. */
export const removeBackquotes = (message: string): string => message.replaceAll("`", "");

/** Why an evaluated step has no result: its own error, or the first in what it needs. */
export function findProblem(context: PanelRequestContext, statementNode: StatementNode): Problem | undefined {
  const { evaluation, lines } = context;
  const { failure, skipped } = evaluation.outcome(statementNode);
  if (!failure && !skipped) return undefined;
  const failed =
    withAncestors([statementNode]).find((earlier) => !earlier.sound || evaluation.outcome(earlier).failure) ??
    statementNode;
  const cause = failed.rejectedBy?.[0] ?? failed;
  const { tree, problems } = evaluation.program;
  const written = [...tree.problems, ...problems]
    .filter(({ end }) => end >= cause.statement.start)
    .sort((a, b) => a.start - b.start)[0];
  if (!cause.sound && written)
    return { line: lines.positionAt(written.start).line, message: removeBackquotes(written.message) };
  return {
    line: context.getLine(cause),
    message: removeBackquotes(evaluation.outcome(cause).failure?.message ?? "this has an error"),
  };
}

/** The problem as told where `statementNode` would have shown. */
export function describeProblem(context: PanelRequestContext, statementNode: StatementNode): string | undefined {
  const problem = findProblem(context, statementNode);
  return (
    problem &&
    (problem.line === context.getLine(statementNode) ? problem.message : `Line ${problem.line + 1}: ${problem.message}`)
  );
}

/** A requirement with a syntax error counts as not checked. */
function createUnparsedRows(context: PanelRequestContext, statementNode: StatementNode): RequirementRow[] {
  return getUnparsedRequirements(statementNode.statement).map(({ start, end }) => {
    const [firstLine] = context.evaluation.program.tree.text.slice(start, end).split(/[\r\n]/, 1);
    return {
      line: context.lines.positionAt(start).line,
      source: firstLine.replace(/^require\b\s*(?=\S)/, ""),
      verdict: "unknown",
      measured: findProblem(context, statementNode)?.message,
    };
  });
}

export function getRequirementRows(context: PanelRequestContext): RequirementRow[] {
  return context.evaluation.program.statementNodes.flatMap((statementNode): RequirementRow[] => {
    if (statementNode.statement.type !== "require") return createUnparsedRows(context, statementNode);
    const row = { line: context.getLine(statementNode), source: printNode(statementNode.statement.condition) };
    const outcome = context.getOutcome(statementNode);
    if (!outcome?.verdict) {
      const problem = outcome && findProblem(context, statementNode);
      const reason =
        problem &&
        (problem.line === row.line || outcome.isPending ? problem.message : `error on line ${problem.line + 1}`);
      return [{ ...row, verdict: "unknown", measured: reason ?? "…" }];
    }
    const { verdict: requirementResult } = outcome;
    const measured = formatMeasuredValues(requirementResult, context.library.valueTypes) || undefined;
    return [{ ...row, verdict: requirementResult.isSatisfied ? "met" : "failed", measured }];
  });
}
