import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, expect, test } from "vitest";

const directory = mkdtempSync(join(tmpdir(), "ssm-tune-"));
afterAll(() => rmSync(directory, { recursive: true }));

function runTune(source, ...args) {
  const path = join(directory, "a.ssm");
  writeFileSync(path, source);
  const options = { cwd: directory, encoding: "utf8" };
  const result = spawnSync(process.execPath, [resolve("dist/cli.js"), "tune", "a.ssm", ...args], options);
  return { ...result, source: readFileSync(path, "utf8") };
}

test("--write changes only the values, and --json reports them", () => {
  const source = "\ufefftunable  k = 1 in 0..9  # gain\r\nrequire k > 3.21 and k < 3.29\r\n";
  const result = runTune(source, "--write", "--json");
  expect([result.status, result.source]).toEqual([0, source.replace("= 1 ", "= 3.25 ")]);
  expect(JSON.parse(result.stdout)).toEqual({ feasible: true, values: { k: 3.25 }, evaluations: expect.any(Number) });
});

test("a conflict names its lines, exits with 1 and writes nothing", () => {
  const source = "tunable k = 1 in 0..9\nrequire k > 5\nrequire k < 8\nrequire k < 2\n";
  const result = runTune(source, "--write");
  expect([result.status, result.source]).toEqual([1, source]);
  expect(result.stderr).toContain("`k > 5` (line 2) and `k < 2` (line 4) together");
});
