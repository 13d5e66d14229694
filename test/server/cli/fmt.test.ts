import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";

let directory;
beforeEach(() => void (directory = mkdtempSync(join(tmpdir(), "ssm-fmt-"))));
afterEach(() => rmSync(directory, { recursive: true }));

const fmt = (...args) =>
  spawnSync(process.execPath, [resolve("dist/cli.js"), "fmt", ...args], { cwd: directory, encoding: "utf8" });
const write = (name, content) => writeFileSync(join(directory, name), content);
const read = (name) => readFileSync(join(directory, name));

test("--check reports and changes nothing, and passes once the file is formatted", () => {
  write("a.ssm", "a=1");
  expect(fmt("--check", "a.ssm")).toMatchObject({ status: 1, stdout: "a.ssm is not formatted\n" });
  expect(fmt("a.ssm", "missing.ssm").status).toBe(2);
  expect(String(read("a.ssm"))).toBe("a=1");
  expect(fmt("a.ssm").status).toBe(0);
  expect(fmt("--check", "a.ssm")).toMatchObject({ status: 0, stdout: "" });
  expect(readdirSync(directory)).toEqual(["a.ssm"]);
});

test("a syntax error is reported, and the other statements are formatted", () => {
  write("a.ssm", "a=1 +* 2\nb=2\n");
  const { status, stderr } = fmt("a.ssm");
  expect([status, String(read("a.ssm"))]).toEqual([1, "a=1 +* 2\nb = 2\n"]);
  expect(stderr).toContain("a.ssm:1:6 error syntax");
});

test("a file keeps its encoding", () => {
  const encoders = {
    "utf8.ssm": (text) => Buffer.from(`\ufeff${text}`),
    "little.ssm": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    "big.ssm": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    "unmarked-little.ssm": (text) => Buffer.from(text, "utf16le"),
    "unmarked-big.ssm": (text) => Buffer.from(text, "utf16le").swap16(),
    "unmarked.ssm": (text) => Buffer.from(text),
    "windows.ssm": (text) => Buffer.from(text.replace("€", "\x80"), "latin1"),
  };
  for (const [name, encode] of Object.entries(encoders)) write(name, encode("µ=1 # €\r\n"));
  expect(fmt(...Object.keys(encoders)).status).toBe(0);
  for (const [name, encode] of Object.entries(encoders)) expect(read(name)).toEqual(encode("µ = 1  # €\r\n"));
});

test("every Windows-1252 byte of a comment is preserved", () => {
  const comment = Buffer.from(Array.from({ length: 128 }, (_, index) => 128 + index));
  const withComment = (code) => Buffer.concat([Buffer.from(code), comment, Buffer.from("\n")]);
  write("a.ssm", withComment("a=1 # "));
  expect(fmt("a.ssm").status).toBe(0);
  expect(read("a.ssm")).toEqual(withComment("a = 1  # "));
});
