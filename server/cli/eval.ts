import { findProblems } from "../checks/check";
import { compareByOffset, createDiagnostic, type Diagnostic } from "../checks/codes";
import type { Evaluation } from "../runtime/evaluation";
import { toFailure } from "../runtime/outcome";
import { getStatementHead, type StatementNode } from "../runtime/program";
import { findClosestName, formatSuggestion } from "../runtime/suggest";
import { formatLabeledValue } from "../runtime/value-types/built-in";
import type { Value } from "../runtime/values";
import { openFile } from "./documents";
import { escapeControlCharacters, EXIT_CODES, formatFinding, printLine, toFindings, UsageError } from "./output";

export function findStatementByName({ program }: Evaluation, file: string, name: string): StatementNode {
  const statementNode = program.definitions.get(name);
  if (statementNode) return statementNode;
  throw new UsageError(
    `${file} does not define \`${name}\`${formatSuggestion(findClosestName(name, program.definitions.keys()))}`,
  );
}

/** Prints them to stderr, and gives the exit code. */
export function reportProblems(evaluation: Evaluation, file: string, problems: Diagnostic[]): number {
  for (const finding of toFindings(file, evaluation.program.tree.text, problems.sort(compareByOffset))) {
    console.error(formatFinding(finding));
  }
  return problems.some(({ severity }) => severity === "error") ? EXIT_CODES.sourceError : EXIT_CODES.success;
}

export function runEval(file: string, names: readonly string[], options: { json?: boolean; set?: string[] }): number {
  const evaluation = openFile(file, options.set);
  const { valueTypes } = evaluation.engine.library;
  const printsAll = names.length === 0;
  const targets = printsAll
    ? [...evaluation.program.definitions.values()]
    : names.map((name) => findStatementByName(evaluation, file, name));
  const problems = findProblems(evaluation, targets, printsAll);
  const displayed = <T>(show: (value: Value) => T): [string, T][] =>
    targets.flatMap((statementNode): [string, T][] => {
      const { value } = evaluation.outcome(statementNode);
      try {
        return value === undefined
          ? []
          : [[statementNode.name as string, evaluation.within(statementNode, () => show(value))]];
      } catch (error) {
        const { code, message } = toFailure(error);
        problems.push(
          createDiagnostic(
            code,
            getStatementHead(statementNode),
            `\`${statementNode.name}\` cannot be printed: ${message}`,
          ),
        );
        return [];
      }
    });
  if (options.json) printLine(JSON.stringify(Object.fromEntries(displayed((value) => valueTypes.json(value)))));
  else
    for (const [name, text] of displayed((value) => valueTypes.text(value)))
      printLine(escapeControlCharacters(formatLabeledValue(name, text).trimEnd()));
  return reportProblems(evaluation, file, problems);
}
