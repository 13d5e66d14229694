// Every library function on a small input, its example, and on each large input that its parameters accept. The calls
// go through the engine as those of the command line do. SSM_SURVEY=name,… selects functions.
import { checkAll } from "../server/checks/check";
import { SsmError, tryCompute } from "../server/core/base/errors";
import { limits, TOO_LARGE, tryWithinLimits } from "../server/core/base/limits";
import { createEngine, openText } from "../server/host/engine";
import { getStandardLibrary } from "../server/host/standard-library";
import type { Declaration } from "../server/runtime/declaration";
import { getMainValue } from "../server/runtime/values";
import { formatSeconds, printResult } from "./support/report";

const LISTED_COUNT = Number(process.env.SSM_SURVEY_COUNT ?? 10);
limits.secondsPerDefinition = 5;

const STABLE = "(sin((1:N)' * (1:N).^2) / sqrt(N) - diag(logspace(0.3, 2, N)))";
const createModel = (stateCount: number, dt: number): string =>
  `ss(${dt > 0 ? `${STABLE} / 110` : STABLE}, cos(1:N)', sin(1:N), 0, ${dt})`.replaceAll("N", String(stateCount));

/** The first source of each is the large input. The others serve the parameters that it does not fit. */
const LARGE_INPUTS: Record<string, readonly string[]> = {
  "100,000 numbers": ["(1:100000)' / 1000", "1/(s^2 + s + 1)"],
  "200×200": ["exp(-abs((1:200)' - (1:200))) - 3*eye(200)"],
  "sparse 10,000": ["kron(speye(100), tridiag(100, -1, 2, -1)) + kron(tridiag(100, -1, 2, -1), speye(100))"],
  "100 states": [createModel(100, 0)],
  "100 states, discrete": [createModel(100, 0.1)],
  "a delayed loop": ["feedback(exp(-s)/(s^2 + s + 1), 0.3)"],
};
const SMALL_INPUTS = ["4", "0.5", "[1 2]", "x => sum(x.^2)", '"a"'];

const engine = createEngine();
const getValue = (source: string) => {
  const file = openText(`x = ${source}`, {}, engine);
  return file.outcome(file.program.statementNodes[0]).value;
};
const values = new Map([...Object.values(LARGE_INPUTS).flat(), ...SMALL_INPUTS].map((text) => [text, getValue(text)]));

function measureOnce<T>(work: () => T): { seconds: number; result: T } {
  const start = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(start);
  return { seconds: (user + system) / 1e6, result };
}

/** The required arguments, unless one has no fitting source or none takes the large input. */
function chooseArguments({ parameters }: Declaration, sources: readonly string[]): string[] | undefined {
  const chosen = Object.values(parameters)
    .filter(({ mode }) => mode === "required" || mode === "rest")
    .map(({ type }) =>
      [...sources, ...SMALL_INPUTS].find((source) => {
        const value = values.get(source);
        const argument =
          value !== undefined
            ? tryWithinLimits(() => tryCompute(() => type.read(getMainValue(value), value)))
            : undefined;
        return argument !== undefined && argument !== TOO_LARGE && !(argument instanceof SsmError);
      }),
    );
  return chosen.includes(sources[0]) && chosen.every((source) => source !== undefined) ? chosen : undefined;
}

function measureCall(name: string, args: readonly string[]): { seconds: number; outcome: string } {
  engine.cache.clear();
  const lines = [...args.map((source, k) => `a${k} = ${source}`), `x = ${name}(${args.map((_, k) => `a${k}`)})`];
  const file = openText(lines.join("\n"), {}, engine);
  const { statementNodes } = file.program;
  statementNodes.slice(0, -1).forEach((node) => file.outcome(node));
  const { seconds, result } = measureOnce(() => file.outcome(statementNodes[args.length]));
  return { seconds, outcome: result.failure ? `${result.failure.code} error` : "" };
}

const selected = process.env.SSM_SURVEY?.split(",");
const declarations = getStandardLibrary()
  .parts.flatMap((part) => part.functions ?? [])
  .filter(({ name }) => selected?.includes(name) ?? true);

const examples = declarations.map(({ name, example }) => {
  engine.cache.clear();
  const { seconds } = measureOnce(() => checkAll(openText(example, {}, engine)));
  return { name, input: "its example", seconds, outcome: "" };
});
const largeCalls = declarations.flatMap((declaration) =>
  Object.entries(LARGE_INPUTS).flatMap(([input, sources]) => {
    const args = chooseArguments(declaration, sources);
    return args ? { name: declaration.name, input, ...measureCall(declaration.name, args) } : [];
  }),
);
for (const [title, timings] of Object.entries({ examples, "large calls": largeCalls })) {
  const sorted = timings.toSorted((a, b) => b.seconds - a.seconds);
  printResult(`${sorted.length} ${title}`, `median ${formatSeconds(sorted[sorted.length >> 1]?.seconds ?? 0)}`, "");
  for (const { name, input, seconds, outcome } of sorted.slice(0, LISTED_COUNT))
    printResult(`  ${name}`, input, `${formatSeconds(seconds)} ${outcome}`);
}
