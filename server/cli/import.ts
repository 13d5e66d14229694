import { existsSync } from "node:fs";
import { extname } from "node:path";
import { findOverwriteError, saveOutput } from "../host/output-files";
import { readSource } from "./documents";
import { escapeControlCharacters, EXIT_CODES, printLine, UsageError } from "./output";

export interface ImportOptions {
  readonly output?: string;
  readonly force?: boolean;
}

/** The file is written even if some statements are not converted; the exit code then says so. */
export async function runImport(file: string, { output, force = false }: ImportOptions): Promise<number> {
  const outputPath = output ?? `${file.slice(0, file.length - extname(file).length)}.ssm`;
  if (!/\.ssm$/i.test(outputPath)) throw new UsageError(`--output must end in .ssm, but it is ${outputPath}`);
  const script = readSource(file);
  if (findOverwriteError(outputPath, [file]))
    throw new UsageError(`cannot write ${outputPath}: it is the script itself`);
  if (!force && existsSync(outputPath))
    throw new UsageError(`${outputPath} exists; pass --force to replace it, or -o to choose another name`);

  const { convertScript } = await import("../../converter/convert");
  const result = convertScript(script);
  if ("failure" in result) {
    console.error(escapeControlCharacters(`cannot convert ${file}: ${result.failure}`));
    return EXIT_CODES.sourceError;
  }
  const failure = saveOutput(outputPath, result.text);
  if (failure) throw new UsageError(failure);
  for (const { line, code, message } of result.notes)
    console.error(escapeControlCharacters(`${file}:${line} ${code} ${message}`));
  printLine(escapeControlCharacters(`wrote ${outputPath}`));
  return result.notes.some(({ code }) => code === "not-converted") ? EXIT_CODES.sourceError : EXIT_CODES.success;
}
