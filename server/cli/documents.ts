// Opening the files named on the command line.
import { resolve } from "node:path";
import { SsmError } from "../core/base/errors";
import { findSourceFiles, isDirectory } from "../host/disk";
import { createEngine, openText } from "../host/engine";
import { installThreadPool } from "../host/threads/pool";
import type { Evaluation } from "../runtime/evaluation";
import { findClosestName, formatSuggestion } from "../runtime/suggest";
import type { Value } from "../runtime/values";
import { installHeapGuard } from "./limits";
import { progressLine, UsageError } from "./output";

installThreadPool();

const engine = createEngine({
  poll() {
    progressLine.refresh();
    installHeapGuard();
  },
});

/** Files stay as they are; a directory stands for the .ssm files under it. */
export function expandDirectories(paths: readonly string[]): string[] {
  return paths.flatMap((path) => {
    if (!isDirectory(path)) return path;
    const sources = findSourceFiles([path]).sort();
    if (sources.length === 0) throw new UsageError(`there is no .ssm file under ${path}`);
    return sources;
  });
}

export function readSource(file: string): string {
  try {
    return engine.files.readText(resolve(file));
  } catch (error) {
    throw error instanceof SsmError ? new UsageError(error.message) : error;
  }
}

/** The value in `NAME=VALUE` is any expression of the language. */
function parseSetting(setting: string): [string, Value] {
  const [, name, source] = /^([^=]+)=(.+)$/s.exec(setting) ?? [];
  if (!name) throw new UsageError(`--set takes PARAM=VALUE, not "${setting}"`);
  const evaluation = openText(`value = ${source}`, {}, engine);
  const { statementNodes, tree, problems } = evaluation.program;
  const { value, failure } = evaluation.outcome(statementNodes[0]);
  if (value !== undefined && statementNodes.length === 1) return [name.trim(), value];
  const reason = (tree.problems[0] ?? problems[0] ?? failure)?.message ?? "it must be one expression";
  throw new UsageError(`--set ${setting}: ${reason}`);
}

/** @param settings Each `PARAM=VALUE`. */
export function openFile(file: string, settings: readonly string[] = []): Evaluation {
  const overrides = new Map(settings.map(parseSetting));
  const evaluation = openText(readSource(file), { path: resolve(file), overrides }, engine);
  const params = evaluation.program.statementNodes.flatMap(
    ({ name, statement }) => (statement.type === "param" && name) || [],
  );
  for (const name of overrides.keys()) {
    if (!params.includes(name))
      throw new UsageError(`${file} has no param \`${name}\`${formatSuggestion(findClosestName(name, params))}`);
  }
  return evaluation;
}
