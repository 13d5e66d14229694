import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterEach, expect, test } from "vitest";
import { runSuspended } from "../../../server/core/base/suspension";
import { MemoryBudget } from "../../../server/runtime/cache";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { createEngine, openText } from "../../../server/host/engine";
import { createDataDirectory } from "../../support/data-files";
import fc from "fast-check";

const { directory } = createDataDirectory();
afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

function getFailureMessages(source, engine = createEngine()) {
  const evaluation = openText(source, { path: join(directory, "main.ssm") }, engine);
  return evaluation.program.statementNodes.map((statementNode) => evaluation.outcome(statementNode).failure?.message);
}
const createDefinitions = (count, createValue) =>
  Array.from({ length: count }, (_, k) => `a${k} = ${createValue(k + 1)}`).join("\n");
const MEMORY_ERROR = expect.stringMatching(/ssm.limits.memoryMegabytes/);

// Without a checkpoint in its loop, each takes far longer than the test's timeout.
const SLOW_EXPRESSIONS = [
  "poly(1:n)",
  "poly((1:n) + 1i)",
  "conv(1:n, 1:n)",
  "deconv(1:2*n, 1:n)",
  "polyval(1:n, (1:n)/n)",
  "polyval(1:n, (1:n)*1i/n)",
];

test("long loops stop at secondsPerDefinition", () => {
  limits.secondsPerDefinition = 0.2;
  const checkTimeout = (expression, length) => {
    expect(getFailureMessages(`n = ${length}\nx = ${expression}`)[1]).toMatch(/secondsPerDefinition/);
  };
  const examples = SLOW_EXPRESSIONS.map((expression) => [expression, 3e5]);
  const property = fc.property(fc.constantFrom(...SLOW_EXPRESSIONS), fc.integer({ min: 2e5, max: 4e5 }), checkTimeout);
  fc.assert(property, { seed: 1, numRuns: examples.length + 3, examples, endOnFailure: true });
});

test("the values that are kept fit in memoryMegabytes, and the rest of the file is evaluated", () => {
  limits.memoryMegabytes = 20;
  const checkTotal = (sizes) => {
    const messages = getFailureMessages(
      `${createDefinitions(sizes.length, (k) => `ones(2^17, ${sizes[k - 1]})`)}\nb = 1`,
    );
    let totalMegabytes = 0;
    const expected = sizes.map((megabytes) => {
      if (totalMegabytes + megabytes >= limits.memoryMegabytes) return MEMORY_ERROR;
      totalMegabytes += megabytes;
      return undefined;
    });
    expect(messages).toEqual([...expected, undefined]);
  };
  const sizes = fc.array(fc.constantFrom(3, 6, 9, 21), { minLength: 3, maxLength: 6 });
  fc.assert(fc.property(sizes, checkTotal), { seed: 1, numRuns: 10 });
});

test("aliases and garbage do not count; intermediate results, details and loaded files do", () => {
  limits.memoryMegabytes = 40;
  const aliases = `A = ones(2^20, 1)\n${createDefinitions(10, () => "A")}\nb = [sum(k*A) for k in 1:20]`;
  expect(getFailureMessages(aliases).filter(Boolean)).toEqual([]);
  expect(getFailureMessages(`n = numel({${Array(30).fill("ones(2^20, 1)")}})`)).toEqual([MEMORY_ERROR]);
  expect(getFailureMessages(createDefinitions(30, (k) => `sort(${k}*ones(2^19, 1))`))).toContainEqual(MEMORY_ERROR);
  writeFileSync(join(directory, "large.ssm"), "A = ones(2^20, 3)");
  expect(getFailureMessages('A = ones(2^20, 3)\nB = load("large.ssm").A')).toEqual([undefined, MEMORY_ERROR]);
});

test("a failure at the memory limit is not cached, and cached values count", () => {
  limits.memoryMegabytes = 40;
  const engine = createEngine();
  const [first, second] = ["A = ones(2^20, 3)", "B = zeros(2^20, 3)"];
  expect(getFailureMessages(`${first}\n${second}`, engine)).toEqual([undefined, MEMORY_ERROR]);
  expect(getFailureMessages(second, engine)).toEqual([undefined]);
  expect(getFailureMessages(`${first}\n${second}`, engine)).toEqual([undefined, MEMORY_ERROR]);
});

test.runIf(process.platform === "linux")("the default limit holds under a memory cap", { timeout: 180_000 }, () => {
  const CAP_KILOBYTES = 1400 * 1024;
  writeFileSync(
    join(directory, "main.ssm"),
    createDefinitions(12, (k) => `ones(5000, 5000)*${k}`),
  );
  writeFileSync(join(directory, "rss.cjs"), 'process.on("exit", () => console.error(process.resourceUsage().maxRSS));');
  const command = [process.execPath, "--require", "./rss.cjs", resolve("dist/cli.js"), "check", "--json", "main.ssm"];
  const script = `ulimit -d ${CAP_KILOBYTES} && exec "$@"`;
  const { status, stdout, stderr } = spawnSync("sh", ["-c", script, "sh", ...command], {
    cwd: directory,
    encoding: "utf8",
  });
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject(Array(8).fill({ code: "limit", message: MEMORY_ERROR }));
  expect(Number(stderr)).toBeLessThan(CAP_KILOBYTES);
});

test("a suspended file is not charged for the memory of the work that runs meanwhile", () => {
  let usedBytes = 0;
  const meter = { getUsedBytes: () => usedBytes, collectGarbage() {} };
  const [suspended, other] = [new MemoryBudget(meter), new MemoryBudget(meter)];
  const allocate = () => (usedBytes += 0.7 * limits.memoryMegabytes * 2 ** 20);
  suspended.track(() => {
    allocate();
    runSuspended(() => other.track(allocate));
    expect(() => suspended.reserve(0)).not.toThrow();
    allocate();
    expect(() => suspended.reserve(0)).toThrow(/memoryMegabytes/);
  });
});
