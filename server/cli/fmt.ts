import { existsSync, readFileSync, realpathSync } from "node:fs";
import { formatTree } from "../../grammar/format/format";
import { parse } from "../../grammar/parse";
import { createDiagnostic } from "../checks/codes";
import { encodeLike } from "../formats/text";
import { describeWriteError, replaceFile } from "../host/output-files";
import { expandDirectories, readSource } from "./documents";
import { escapeControlCharacters, EXIT_CODES, formatFinding, printLine, toFindings, UsageError } from "./output";

export function runFmt(files: readonly string[], { check = false }: { check?: boolean }): number {
  // A wrong name stops the command before any file has changed.
  const sources = selectSourceFiles(expandDirectories(files)).map((file) => ({ file, text: readSource(file) }));
  let isSuccessful = true;
  for (const { file, text } of sources) {
    const tree = parse(text);
    const problems = tree.problems.map((problem) => createDiagnostic(problem.code, problem, problem.message));
    for (const finding of toFindings(file, text, problems)) console.error(formatFinding(finding));
    const formatted = formatTree(tree);
    if (problems.length > 0 || (check && formatted !== text)) isSuccessful = false;
    if (formatted === text) continue;
    if (!check) rewriteFile(file, formatted);
    printLine(check ? `${file} is not formatted` : `formatted ${file}`);
  }
  return isSuccessful ? EXIT_CODES.success : EXIT_CODES.sourceError;
}

/** Whether its name and its link's target end in .ssm. A missing file passes, to be reported when it is read. */
export function isSourceFile(file: string): boolean {
  return !existsSync(file) || [file, realpathSync(file)].every((path) => /\.ssm$/i.test(path));
}

function selectSourceFiles(files: readonly string[]): string[] {
  const selected = files.filter((file) => {
    const isSource = isSourceFile(file);
    if (!isSource) console.error(escapeControlCharacters(`skipped ${file}: it is not a .ssm file`));
    return isSource;
  });
  if (selected.length === 0) throw new UsageError("fmt formats only .ssm files, and none was named");
  return selected;
}

export function rewriteFile(file: string, text: string): void {
  try {
    replaceFile(file, encodeLike(readFileSync(file), text));
  } catch (error) {
    throw new UsageError(`cannot write ${file}: ${describeWriteError(error)}`);
  }
}
