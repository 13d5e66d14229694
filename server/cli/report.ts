import { basename } from "node:path";
import type { FrequencyUnit } from "../../protocol/panel";
import { checkAll } from "../checks/check";
import { createReport } from "../features/report";
import { createReportPage } from "../host/report-page";
import { openFile } from "./documents";
import { EXIT_CODES, formatFinding, toFindings, UsageError, writeOutput } from "./output";

export interface ReportOptions {
  readonly output: string;
  readonly frequencyUnit: FrequencyUnit;
  readonly set?: string[];
}

/** The page is written even when a requirement fails, since that is what it is there to show. */
export async function runReport(file: string, { output, frequencyUnit, set }: ReportOptions): Promise<number> {
  if (!/\.html?$/i.test(output)) throw new UsageError(`a report is a web page, so ${output} must end in .html`);
  const evaluation = openFile(file, set);
  const diagnostics = checkAll(evaluation);
  const errors = toFindings(file, evaluation.program.tree.text, diagnostics).filter(
    ({ severity }) => severity === "error",
  );
  for (const error of errors) console.error(formatFinding(error));
  const page = await createReportPage(createReport(evaluation, diagnostics), { title: basename(file), frequencyUnit });
  writeOutput(output, page, evaluation);
  return errors.length > 0 ? EXIT_CODES.sourceError : EXIT_CODES.success;
}
