import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, expect, test } from "vitest";
import { getDiagnostics } from "../../support/language";

const directory = mkdtempSync(join(tmpdir(), "ssm-cli-"));
afterAll(() => rmSync(directory, { recursive: true }));

function ssm(source, ...args) {
  writeFileSync(join(directory, "a.ssm"), source);
  return spawnSync(process.execPath, [resolve("dist/cli.js"), ...args], { cwd: directory, encoding: "utf8" });
}

test("check prints each diagnostic with its place, and warnings do not fail it", () => {
  expect(ssm("\n  G = 1/(s - 2)", "check", "a.ssm")).toMatchObject({
    status: 0,
    stdout:
      "a.ssm:2:3 warning unstable `G` is unstable: the pole at 2 lies in the right half-plane\n    G = 1/(s - 2)\n    ^\n",
  });
});

test("check takes folders, and leaves out hidden ones and node_modules", () => {
  for (const inner of ["models/deep", "models/.git", "models/node_modules"]) {
    mkdirSync(join(directory, inner), { recursive: true });
    writeFileSync(join(directory, inner, "b.ssm"), "x = y");
  }
  expect(JSON.parse(ssm("", "check", "models", "--json").stdout).map(({ file }) => file)).toEqual([
    join("models", "deep", "b.ssm"),
  ]);
});

test("a limit is refused by name, and can be set", () => {
  expect(ssm("x = 1:99", "check", "a.ssm", "--limit", "matrixElements=9").stdout).toContain(
    "ssm.limits.matrixElements (now 9)",
  );
  expect(ssm("x = 1:99", "check", "a.ssm", "--limit", "ssm.limits.matrixElements=99").status).toBe(0);
  expect(ssm("x = 1:99", "check", "a.ssm", "--limit", "elements=99").status).toBe(2);
});

test("a source's size and nesting can be raised", () => {
  const deep = `x = ${"abs(".repeat(120)}1${")".repeat(120)}\ny = 0${" + 1".repeat(990)}`;
  expect(ssm(deep, "check", "a.ssm").stdout.match(/limit .*ssm.limits.nestingDepth/g)).toHaveLength(2);
  expect(ssm(deep, "eval", "a.ssm", "--limit", "nestingDepth=128").stdout).toBe("x = 1\ny = 990\n");
  expect(ssm(deep, "fmt", "a.ssm", "--limit", "nestingDepth=128").status).toBe(0);
  expect(ssm("x = 1 + 2", "check", "a.ssm", "--limit", "sourceWords=3").stdout).toContain("ssm.limits.sourceWords");
});

test("running out of memory is a diagnostic, and the rest is still checked", () => {
  writeFileSync(join(directory, "hog.ssm"), "hog = {{x => k for k in 1:700} for j in 1:30000}\nrequire 1 > 2");
  const args = ["--max-old-space-size=200", resolve("dist/cli.js"), "check", "hog.ssm", "--json"];
  const { stdout } = spawnSync(process.execPath, args, { cwd: directory, encoding: "utf8" });
  expect(JSON.parse(stdout).map(({ code }) => code)).toEqual(["limit", "requirement"]);
});

test("a failed requirement fails check", () => {
  const { status, stdout } = ssm("x = 3\nrequire x < 2", "check", "a.ssm", "--json");
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toEqual([
    {
      file: "a.ssm",
      line: 2,
      column: 9,
      severity: "error",
      code: "requirement",
      message: "`x` is 3, but must be below 2",
    },
  ]);
});

test("eval computes only what the names need, with params set from outside", () => {
  const { status, stdout } = ssm(
    "param k = 1\nbad = 1 +* 2\n__proto__ = [k Inf]\nrequire false",
    "eval",
    "a.ssm",
    "__proto__",
    "--json",
    "--set",
    "k=2*3",
  );
  expect([status, stdout]).toEqual([0, '{"__proto__":[[6,"Inf"]]}\n']);
});

test("eval prints what it can, and its errors go to stderr", () => {
  const { status, stdout, stderr } = ssm("a = 1\nb = nothing", "eval", "a.ssm");
  expect([status, stdout]).toEqual([1, "a = 1\n"]);
  expect(stderr).toContain("a.ssm:2:5 error unknown-name");
});

test.each([
  [["check"]],
  [["check", "none.ssm"]],
  [["eval", "a.ssm", "y"]],
  [["eval", "a.ssm", "--set", "x=1"]],
  [["frobnicate"]],
])("%j is wrong usage", (args) =>
  expect(ssm("x = 1", ...args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(/./) }),
);

test("a file in UTF-16 is read like any other", () => {
  expect(ssm(Buffer.from("\ufeffω = 2\r\n", "utf16le"), "eval", "a.ssm").stdout).toBe("ω = 2\n");
});

test.each(readdirSync("examples").filter((file) => file.endsWith(".ssm")))("examples/%s has no error", (file) => {
  const path = resolve("examples", file);
  expect(getDiagnostics(readFileSync(path, "utf8"), { path }).filter(({ severity }) => severity === "error")).toEqual(
    [],
  );
});
