// Whether the time of `ssm import` grows no faster than the script.
import { convertScript } from "../converter/convert";
import { formatNumber } from "../server/core/base/format";
import { measureCpuTime } from "./support/measure";
import { formatSeconds, printResult } from "./support/report";

const repeatLines = (count: number, createLine: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => createLine(index)).join("\n");

/** Each gives a script of about this many lines. */
const SCRIPTS: Record<string, (lineCount: number) => string> = {
  "designs with loops and figures": (lineCount) =>
    repeatLines(
      lineCount / 5,
      (k) => `G = tf(${k + 1}, [1 2 1]); % Design ${k}
for n = 1:3, gains(n) = n*dcgain(G); end
if gains(1) > 1, T = feedback(G, 1); else, T = G; end
figure; step(T, 'r'); hold on
title(sprintf('Gain %g', gains(1)))`,
    ),
  "one loop with many variables": (lineCount) =>
    `x0 = 0;\nfor n = 1:3\n${repeatLines(lineCount, (k) => `x${k + 1} = x${k} + n;`)}\nend`,
  "one matrix": (lineCount) => `A = [\n${repeatLines(lineCount, (k) => `${k} -1.5 2e3`)}\n];`,
  "one struct array": (lineCount) => repeatLines(lineCount, (k) => `runs(${k + 1}).field${k} = ${k};`),
};

for (const [name, createScript] of Object.entries(SCRIPTS)) {
  const [small, large] = [1000, 10_000].map((lineCount) => {
    const script = createScript(lineCount);
    // The same total length, so that both sizes pay for their garbage.
    const repeatCount = 10_000 / lineCount;
    const { seconds, result } = measureCpuTime(
      () => Array.from({ length: repeatCount }, () => convertScript(script)),
      2,
      0,
    );
    if ("failure" in result[0] || result[0].notes.length > 0) throw new Error(`${name} is not converted in full`);
    return seconds / repeatCount;
  });
  const figures = `${formatSeconds(small)}, ten times ${formatSeconds(large)}`;
  printResult(`${name}, 1000 lines`, figures, `${formatNumber(large / small, 3)}× the time`, {
    text: "within 15×",
    met: large <= 15 * small,
  });
}
