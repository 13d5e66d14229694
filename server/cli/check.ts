import { LineIndex } from "../../grammar/positions";
import type { Span } from "../../grammar/tree";
import { checkAll } from "../checks/check";
import { expandDirectories, openFile } from "./documents";
import { escapeControlCharacters, EXIT_CODES, formatFinding, printLine, progressLine, toFindings } from "./output";

const MAX_EXCERPT_WIDTH = 110;
const CONTEXT = 40;

/** The line on which the span starts, with carets under the span. Of a long line, the part around it. */
function formatExcerpt(lines: LineIndex, { start, end }: Span): string {
  const { line, character } = lines.positionAt(start);
  const text = lines.getLineText(line);
  const left = text.length > MAX_EXCERPT_WIDTH ? Math.max(character - CONTEXT, 0) : 0;
  const displayed = escapeControlCharacters(text.slice(left, left + MAX_EXCERPT_WIDTH));
  const indent = displayed.slice(0, character - left).replace(/[^\t]/gu, " ");
  const carets = "^".repeat(Math.max(Math.min(end - start, displayed.length - indent.length), 1));
  return `  ${displayed}\n  ${indent}${carets}`;
}

export function runCheck(paths: readonly string[], options: { json?: boolean; set?: string[] }): number {
  const findings = expandDirectories(paths).flatMap((file) => {
    const evaluation = openFile(file, options.set);
    const { text } = evaluation.program.tree;
    const diagnostics = progressLine.during(() =>
      checkAll(evaluation, (task) => progressLine.start(`${file}: ${task}`)),
    );
    evaluation.engine.cache.trim(new Set());
    const [result, lines] = [toFindings(file, text, diagnostics), new LineIndex(text)];
    if (!options.json)
      result.forEach((finding, k) => printLine(`${formatFinding(finding)}\n${formatExcerpt(lines, diagnostics[k])}`));
    return result;
  });
  if (options.json) printLine(JSON.stringify(findings));
  return findings.some(({ severity }) => severity === "error") ? EXIT_CODES.sourceError : EXIT_CODES.success;
}
