// The npm package as a user gets it: unpacked outside the checkout, with only its declared dependency beside it.
import { execFileSync, execSync } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { listFiles, PackageManager } from "@vscode/vsce";
import { afterAll, beforeAll, expect, test } from "vitest";

const directory = mkdtempSync(join(tmpdir(), "ssm-package-"));
const installed = join(directory, "node_modules", "ssm-control");
const node = (...args) => execFileSync(process.execPath, args, { cwd: directory, encoding: "utf8" });

beforeAll(() => {
  execFileSync(process.execPath, ["scripts/build-types.mjs"]);
  // Without scripts, so that dist is not rebuilt under the other tests.
  execSync(`npm pack --ignore-scripts --silent --pack-destination "${directory}"`);
  const [tarball] = readdirSync(directory);
  mkdirSync(installed, { recursive: true });
  execFileSync("tar", ["-xzf", join(directory, tarball), "-C", installed, "--strip-components=1"]);
  symlinkSync(realpathSync("node_modules/ml-matrix"), join(directory, "node_modules", "ml-matrix"), "junction");
});
afterAll(() => rmSync(directory, { recursive: true }));

test("ssm checks, reduces and reports", () => {
  const [cli, tour] = [join(installed, "dist/cli.js"), join(installed, "examples/tour.ssm")];
  expect(node(cli, "check", tour)).toMatch(/warning unstable/);
  expect(JSON.parse(node(cli, "eval", tour, "states", "--json"))).toEqual({ states: [[80, 11]] });
  node(cli, "report", tour, "-o", "tour.html");
  expect(readdirSync(directory)).toContain("tour.html");
});

test("the library can be required and imported", () => {
  expect(node("-p", 'require("ssm-control").evaluate("x = 6*7").get("x")')).toContain("42");
  expect(
    node("--input-type=module", "-e", 'import { expm } from "ssm-control"; console.log(expm(0).to1DArray().join())'),
  ).toBe("1\n");
});

test("its types check a caller", () => {
  const lines = [
    'import { reduce } from "ssm-control";',
    "const rows: number = reduce({ A: -1, B: 1, C: 1 }).system.A.rows;",
  ];
  writeFileSync(
    join(directory, "caller.ts"),
    [...lines, "// @ts-expect-error B is missing", "reduce({ A: rows, C: 1 });"].join("\n"),
  );
  const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "node16", "--lib", "es2022"];
  expect(node(realpathSync("node_modules/typescript/bin/tsc"), ...options, "caller.ts")).toBe("");
});

test("the .vsix leaves out the command line and the library, and has the other bundles", async () => {
  const packed = await listFiles({ packageManager: PackageManager.None });
  const left = readdirSync("dist").filter((name) => !packed.some((path) => path.startsWith(`dist/${name}`)));
  expect(left).toEqual(["cli.js", "commands.js", "library.d.ts", "library.js"]);
});

test.each(["SIL OPEN FONT LICENSE", "Chris Pettitt", "assemblyscript 0."])("the notices include %s", (text) => {
  expect(readFileSync("dist/third-party-notices.txt", "utf8")).toContain(text);
});

test("a script recognizes that it is the entry point through a symbolic link", () => {
  const scriptsLink = join(directory, "scripts");
  symlinkSync(realpathSync("scripts"), scriptsLink, "junction");
  const printResult = (path) =>
    node(
      "--input-type=module",
      "-e",
      `import { pathToFileURL } from "node:url";
       import { isEntryPoint } from "./scripts/entry-point.mjs";
       console.log(isEntryPoint(pathToFileURL(${JSON.stringify(realpathSync("scripts/package.mjs"))})));`,
      path,
    );
  expect(printResult(join(scriptsLink, "package.mjs"))).toBe("true\n");
  expect(printResult(join(scriptsLink, "build.mjs"))).toBe("false\n");
});
