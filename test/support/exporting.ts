import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { getPathFormat } from "../../protocol/export";
import { exportDefinition } from "../../server/features/export";
import { openText } from "../../server/host/engine";

/** Exports the last definition of `source` into the directory, and gives the result or the failure. */
export function exportTo(directory, file, source, precision, settings = {}) {
  const evaluation = openText(source, { path: join(directory, "main.ssm") });
  const name = [...evaluation.program.definitions.keys()].at(-1);
  const result = exportDefinition(evaluation, { name, format: getPathFormat(file), precision, ...settings });
  if (result.content !== undefined) writeFileSync(join(directory, file), result.content);
  return result;
}

/** A name that tries to end a string or a comment in each language. */
export const SPECIAL_CHARACTER_NAME = `=a'b"c */ \\ %$_{#} ??/ Ω`;
export const SPECIAL_CHARACTER_LITERAL = `"${SPECIAL_CHARACTER_NAME.replaceAll('"', '""')}"`;
