import { spawnSync } from "node:child_process";
import { linkSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { openText } from "../../../server/host/engine";
import { findOverwriteError } from "../../../server/host/output-files";
import { findLoadedFiles } from "../../../server/runtime/loaded-files";
import { createDataDirectory } from "../../support/data-files";
import fc from "fast-check";

const { directory } = createDataDirectory();
const getPath = (name) => join(directory, name);
const writeFile = (name, content) => writeFileSync(getPath(name), content);
const runCommand = (...args) =>
  spawnSync(process.execPath, [resolve("dist/cli.js"), ...args], { cwd: directory, encoding: "utf8" });

const TABLE = "1,2\n3,4\n";
writeFile("data.csv", TABLE);
writeFile("other.csv", TABLE);
mkdirSync(getPath("nested"));
symlinkSync(directory, getPath("nested/parent"));
for (const name of ["symbolic.csv", "symbolic.html", "symbolic.ssm"]) symlinkSync(getPath("data.csv"), getPath(name));
linkSync(getPath("data.csv"), getPath("hard.csv"));
writeFile("reader.ssm", "read = name => load(name)");

const LOAD_FORMS = [
  (name) => `d = load("${name}")`,
  (name) => `d = if true then 1 else load('${name}')`,
  (name) => `d = load("${name}") +* 2`,
  (name) => `name = "${name}"\nd = load(name, skip=undefined_name)`,
  (name) => `d = load(["${name.slice(0, 2)}", "${name.slice(2)}"])`,
  (name) => `read(stem) = load([stem, "${name.slice(-4)}"])\nd = read("${name.slice(0, -4)}")`,
  (name) => `reader = load("reader.ssm")\nd = reader.read(["${name.slice(0, 2)}", "${name.slice(2)}"])`,
];

test("a loaded file is protected under each of its paths, through any chain of loads", () => {
  const dataPath = fc.constantFrom("data.csv", "symbolic.csv", "hard.csv", "nested/parent/data.csv");
  const checkChain = (forms, loadedName, outputName) => {
    const sources = forms.map((form, k) => form(k === 0 ? loadedName : `level${k - 1}.ssm`));
    sources.forEach((source, k) => writeFile(`level${k}.ssm`, source));
    const loadedPaths = findLoadedFiles(openText(sources.at(-1), { path: getPath("main.ssm") }));
    expect(findOverwriteError(getPath(outputName), loadedPaths)).toMatch(/the source loads/);
    expect(findOverwriteError(getPath("other.csv"), loadedPaths)).toBeUndefined();
  };
  const chain = fc.array(fc.constantFrom(...LOAD_FORMS), { minLength: 1, maxLength: 3 });
  fc.assert(fc.property(chain, dataPath, dataPath, checkChain), { seed: 1, numRuns: 100 });
});

test.each([
  ["export", "main.ssm", "r", "-o", "data.csv"],
  ["report", "main.ssm", "-o", "symbolic.html"],
])("ssm %s leaves a loaded file unchanged", (...args) => {
  writeFile("main.ssm", 'r = 1\nd = load("data.csv")\nitself = if true then 1 else load("main.ssm")');
  expect(runCommand(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(/the source loads/) });
  expect(readFileSync(getPath("data.csv"), "utf8")).toBe(TABLE);
});

test("ssm fmt changes only .ssm files", () => {
  const extensions = ["mat", "npy", "m", "txt", "ssm.bak"];
  const contents = fc.sample(fc.uint8Array(), { seed: 1, numRuns: extensions.length });
  const files = extensions.map((extension, k) => [
    `file.${extension}`,
    Buffer.from([...Buffer.from("a=1\n"), ...contents[k]]),
  ]);
  for (const [name, content] of files) writeFile(name, content);
  writeFile("file.SSM", "a=1");
  const result = runCommand("fmt", ...files.map(([name]) => name), "symbolic.ssm", "file.SSM");
  expect(result).toMatchObject({
    status: 0,
    stdout: "formatted file.SSM\n",
    stderr: expect.stringMatching(/skipped symbolic.ssm/),
  });
  for (const [name, content] of files) expect(readFileSync(getPath(name))).toEqual(content);
  expect(runCommand("fmt", "file.mat").status).toBe(2);
});
