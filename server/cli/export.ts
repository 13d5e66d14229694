import { EXPORT_FORMATS, getPathFormat, isCodeFormat, type Precision } from "../../protocol/export";
import { findProblems } from "../checks/check";
import { createDiagnostic } from "../checks/codes";
import { formatList } from "../core/base/format";
import { exportDefinition } from "../features/export";
import { getStatementHead } from "../runtime/program";
import { openFile } from "./documents";
import { findStatementByName, reportProblems } from "./eval";
import { escapeControlCharacters, EXIT_CODES, UsageError, writeOutput } from "./output";

export interface ExportOptions {
  readonly output: string;
  readonly precision?: Precision;
  readonly inputRange?: string;
  readonly test?: boolean;
  readonly set?: string[];
}

/** Nothing is written unless the name, and all that it needs, is free of errors. */
export function runExport(file: string, name: string, options: ExportOptions): number {
  const { output, precision, test, set } = options;
  const format = getPathFormat(output);
  const extensions = Object.keys(EXPORT_FORMATS).map((extension) => `.${extension}`);
  if (!format)
    throw new UsageError(`the extension selects the format, so ${output} must end in ${formatList(extensions, "or")}`);
  if (precision && !isCodeFormat(format))
    throw new UsageError("--precision is for C code; the other formats keep every digit");
  const inputRange = options.inputRange === undefined ? undefined : Number(options.inputRange);
  if ((test || inputRange !== undefined) && !isCodeFormat(format))
    throw new UsageError(`${test ? "--test" : "--input-range"} is for C code`);
  if (inputRange !== undefined && !(inputRange > 0 && inputRange < Infinity))
    throw new UsageError(`--input-range must be a positive number, but is ${options.inputRange}`);
  const evaluation = openFile(file, set);
  const statementNode = findStatementByName(evaluation, file, name);
  if (reportProblems(evaluation, file, findProblems(evaluation, [statementNode])) !== EXIT_CODES.success)
    return EXIT_CODES.sourceError;

  const result = exportDefinition(evaluation, { name, format, precision, inputRange, withTest: test });
  if ("code" in result)
    return reportProblems(evaluation, file, [
      createDiagnostic(result.code, getStatementHead(statementNode), result.message),
    ]);
  writeOutput(output, result.content, evaluation);
  if (result.testProgram) writeOutput(output.replace(/\..$/, "_test.c"), result.testProgram, evaluation);
  for (const note of result.notes) console.error(escapeControlCharacters(`${output}: ${note}`));
  return EXIT_CODES.success;
}
