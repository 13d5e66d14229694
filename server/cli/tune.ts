import { applyEdits } from "../../grammar/positions";
import { tuneRequirements } from "../checks/tuning";
import { normalizeValue } from "../runtime/values";
import { openFile, readSource } from "./documents";
import { reportProblems } from "./eval";
import { isSourceFile, rewriteFile } from "./fmt";
import { EXIT_CODES, printLine, progressLine, UsageError } from "./output";

interface TuneOptions {
  readonly write?: boolean;
  readonly json?: boolean;
  readonly seed?: string;
  readonly set?: string[];
}

export function runTune(file: string, { write, json, seed = "0", set }: TuneOptions): number {
  if (seed.trim() === "" || !Number.isFinite(Number(seed)))
    throw new UsageError(`--seed takes a number, not "${seed}"`);
  if (write && !isSourceFile(file)) throw new UsageError(`--write changes only .ssm files, and ${file} is not one`);
  const evaluation = openFile(file, set);
  const { text } = evaluation.program.tree;
  const { isFeasible, values, edits, evaluationCount, diagnostics } = progressLine.during(() => {
    progressLine.start(file);
    return tuneRequirements(evaluation, { seed: Number(seed) });
  });
  reportProblems(evaluation, file, [...diagnostics]);
  if (json) {
    const { valueTypes } = evaluation.engine.library;
    const entries = [...values].map(([name, matrix]) => [name, valueTypes.json(normalizeValue(matrix))]);
    printLine(
      JSON.stringify({ feasible: isFeasible, values: Object.fromEntries(entries), evaluations: evaluationCount }),
    );
  } else if (values.size > 0) {
    if (!isFeasible) printLine("# The best compromise, which does not meet the requirements:");
    for (const [name, matrix] of values) {
      const rows = matrix.toRows().map((row) => row.join(" "));
      printLine(`${name} = ${matrix.data.length === 1 ? rows[0] : `[${rows.join("; ")}]`}`);
    }
  }
  if (write && isFeasible && edits.length > 0) {
    if (readSource(file) !== text) throw new UsageError(`${file} changed during the search, so it was not written`);
    rewriteFile(file, applyEdits(text, edits));
  }
  return isFeasible ? EXIT_CODES.success : EXIT_CODES.sourceError;
}
