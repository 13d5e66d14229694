import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";

let directory;
beforeEach(() => void (directory = mkdtempSync(join(tmpdir(), "ssm-import-"))));
afterEach(() => rmSync(directory, { recursive: true }));

const runImport = (...args) =>
  spawnSync(process.execPath, [resolve("dist/cli.js"), "import", ...args], { cwd: directory, encoding: "utf8" });
const writeFile = (name, content) => writeFileSync(join(directory, name), content);
const readFile = (name) => readFileSync(join(directory, name), "utf8");

test("writes beside the script, and replaces a file only with --force", () => {
  writeFile("a.m", Buffer.from("x = 1; % 5\xb0\r\n", "latin1"));
  expect(runImport("a.m")).toMatchObject({ status: 0, stdout: "wrote a.ssm\n" });
  writeFile("a.m", "x = 2;");
  expect(runImport("a.m")).toMatchObject({ status: 2, stderr: expect.stringContaining("--force") });
  expect(readFile("a.ssm")).toBe("x = 1  # 5°\n");
  expect(runImport("a.m", "--force").status).toBe(0);
  expect(readFile("a.ssm")).toBe("x = 2\n");
});

test("never writes over the script", () => {
  writeFile("a.m", "x = 1;");
  symlinkSync("a.m", join(directory, "link.ssm"));
  for (const output of ["a.m", "link.ssm"]) expect(runImport("a.m", "-o", output, "--force").status).toBe(2);
  expect(readFile("a.m")).toBe("x = 1;");
});

test("lists what it does not convert, and exits with 1", () => {
  writeFile("a.m", "x = 1;\nsim('plant')\n");
  expect(runImport("a.m", "-o", "b.ssm")).toMatchObject({
    status: 1,
    stderr: "a.m:2 not-converted Simulink is not supported (`sim`)\n",
  });
  expect(readFile("b.ssm")).toContain("# sim('plant')");
});
