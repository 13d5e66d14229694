import { getAllowedCodes } from "../../grammar/comments";
import type { Evaluation } from "../runtime/evaluation";
import { findStatement, getPrimaryName, withAncestors, type StatementNode } from "../runtime/program";
import { compareByOffset, type Diagnostic } from "./codes";
import { getOutcomeDiagnostics, getSourceDiagnostics } from "./statements";
import { computeSystemDiagnostics } from "./systems";

/** From the cheapest: computing a statement, the rules that need its poles, and those that need more. */
export const PHASES = ["evaluation", "poles", "structure"] as const;
export type Phase = (typeof PHASES)[number];

/** Other errors leave no value, so hiding them would hide why nothing below them works. */
export const canBeSilenced = ({ code, severity }: Diagnostic): boolean =>
  severity !== "error" || code === "requirement";

/** One phase's diagnostics of a statement, less those that a comment `ssm: allow CODE` silences. */
export function computePhaseDiagnostics(
  evaluation: Evaluation,
  statementNode: StatementNode,
  phase: Phase,
): Diagnostic[] {
  const result =
    phase === "evaluation"
      ? getOutcomeDiagnostics(evaluation, statementNode)
      : computeSystemDiagnostics(evaluation, statementNode, phase);
  if (result.length === 0) return result;
  const allowed = getAllowedCodes(evaluation.program.tree, statementNode.statement);
  return result.filter((diagnostic) => !(allowed.has(diagnostic.code) && canBeSilenced(diagnostic)));
}

/** "Computing G", for progress. */
export function formatTaskTitle(statementNode: StatementNode, phase: Phase): string {
  return `${phase === "evaluation" ? "Computing" : "Checking"} ${getPrimaryName(statementNode) || statementNode.statement.type}`;
}

/** Everything there is to say about a file. */
export function checkAll(evaluation: Evaluation, onTask?: (title: string) => void): Diagnostic[] {
  const { program } = evaluation;
  const computed = PHASES.flatMap((phase) =>
    program.statementNodes.flatMap((statementNode) => {
      onTask?.(formatTaskTitle(statementNode, phase));
      return computePhaseDiagnostics(evaluation, statementNode, phase);
    }),
  );
  return [...getSourceDiagnostics(program), ...computed].sort(compareByOffset);
}

/** Evaluates `targets`, and gives the problems of just what they need. With `includesAllSourceErrors`, every fault of the text counts. */
export function findProblems(
  evaluation: Evaluation,
  targets: readonly StatementNode[],
  includesAllSourceErrors = false,
): Diagnostic[] {
  const { program } = evaluation;
  const needed = new Set(
    withAncestors(targets).flatMap((statementNode) => [statementNode, ...(statementNode.rejectedBy ?? [])]),
  );
  const isRelevant = ({ start }: Diagnostic): boolean => {
    const statementNode = findStatement(program, start);
    return statementNode !== undefined && needed.has(statementNode) && start <= statementNode.statement.end;
  };
  return [
    ...getSourceDiagnostics(program).filter((problem) => includesAllSourceErrors || isRelevant(problem)),
    ...withAncestors(targets).flatMap((statementNode) =>
      computePhaseDiagnostics(evaluation, statementNode, "evaluation"),
    ),
  ];
}
