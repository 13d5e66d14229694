import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { createDataDirectory } from "../../support/data-files";

const { directory } = createDataDirectory();
const TEXT = "param k = 1\nA = [k, 1/3]\nG = 1 / (s + 1)\nbroken = A * A\n";
writeFileSync(join(directory, "main.ssm"), TEXT);

const ssmExport = (...args) =>
  spawnSync(process.execPath, [resolve("dist/cli.js"), "export", "main.ssm", ...args], {
    cwd: directory,
    encoding: "utf8",
  });
const contentOf = (file) => readFileSync(join(directory, file), "utf8");

test("it writes the name, whatever is wrong with others", () => {
  expect(ssmExport("A", "-o", "A.CSV", "--set", "k=2")).toMatchObject({ status: 0, stderr: "" });
  expect(contentOf("A.CSV")).toBe("2,0.3333333333333333\r\n");
});

test.each([
  ["broken", /main.ssm:4:\d+ error shape/],
  ["G", /main.ssm:3:1 error argument `G` cannot be written as .c: .*c2d/],
])("a failure to export %s leaves the existing file whole", (name, message) => {
  writeFileSync(join(directory, "old.c"), "kept");
  expect(ssmExport(name, "-o", "old.c")).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  expect([contentOf("old.c"), readdirSync(directory).filter((file) => file.endsWith(".tmp"))]).toEqual(["kept", []]);
});

test.each([
  [["A", "-o", "A.xlsx"], /must end in .mat, /],
  [["A", "-o", "none/A.m"], /no such directory/],
  [["A", "-o", "./main.ssm"], /it is the source file/],
  [["A", "-o", "A.m", "--precision", "float"], /is for C code/],
])("%j is wrong usage", (args, message) => {
  expect(ssmExport(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(contentOf("main.ssm")).toBe(TEXT);
});
