// The work that the main thread does between keystrokes, and whether it grows no faster than the file.
import { formatTree } from "../grammar/format/format";
import { parse } from "../grammar/parse";
import { formatNumber } from "../server/core/base/format";
import { getCompletion } from "../server/features/completion/complete";
import type { Project } from "../server/features/navigation";
import { getSemanticTokens } from "../server/features/semantic-tokens";
import { getStandardLibrary } from "../server/host/standard-library";
import { resolveNames } from "../server/runtime/resolve";
import { measureCpuTime } from "./support/measure";
import { formatSeconds, printResult } from "./support/report";

const library = getStandardLibrary();
const project: Project = {
  locate: () => undefined,
  open: () => undefined,
  findFilesMentioning: () => [],
  list: () => [],
};

function createSource(lines: number): string {
  const block = (k: number): string => `# Loop ${k}
G${k} = tf([1 2], [1 3 ${k}])
T${k} = feedback(pid(1, 2.5, 0.1, tf=0.01)*G${k}, 1)
require dcgain(T${k}) > 0.9
`;
  return Array.from({ length: lines / 4 }, (_, k) => block(k)).join("");
}

function createWorkloads(lines: number): Record<string, () => unknown> {
  const text = `${createSource(lines)}R = reduce(G0, `;
  const program = resolveNames(parse(text), library);
  return {
    "parse and resolve": () => resolveNames(parse(text), library),
    completion: () => getCompletion({ project, library, file: { program }, factsOf: () => undefined }, text.length),
    "semantic tokens": () => getSemanticTokens(program, library),
    formatting: () => formatTree(program.tree),
  };
}

const [baseline, large] = [createWorkloads(1000), createWorkloads(10_000)];
for (const name of Object.keys(baseline)) {
  // Ten at a time, or the quickest run on the small file would be one that leaves its garbage to the next.
  const seconds = measureCpuTime(() => Array.from({ length: 10 }, () => void baseline[name]())).seconds / 10;
  const tenfold = measureCpuTime(large[name]).seconds;
  const figures = `${formatSeconds(seconds)}, ten times ${formatSeconds(tenfold)}`;
  printResult(`${name}, 1000 lines`, figures, `${formatNumber(tenfold / seconds, 3)}× the time`);
}
