import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, afterEach, expect, test } from "vitest";
import { SETTLED_NOTIFICATION, STATUS_NOTIFICATION, STOP_NOTIFICATION } from "../../../protocol/status";
import { TestClient } from "../../support/lsp";

const directory = mkdtempSync(join(tmpdir(), "ssm-lsp-"));
const uriOf = (...path) => pathToFileURL(join(directory, ...path)).href;
const uri = uriOf("main.ssm");
const codesOf = ({ diagnostics }) => diagnostics.map(({ code }) => code);
const ENDLESS = "endless = [[[k for k in 1:1e4](1) for j in 1:1e4](1) for i in 1:1e4]";
let client;

afterEach(() => client.stop());
afterAll(() => rmSync(directory, { recursive: true }));

test("diagnostics have exact ranges, and go when the text is mended", async () => {
  client = await TestClient.start();
  const { diagnostics } = await client.set(uri, "ω = [1 2]\r\nb = ω(3) + 1\r\nc = omgea");
  expect(diagnostics.map(({ code, range }) => [code, range.start, range.end])).toEqual([
    ["shape", { line: 1, character: 4 }, { line: 1, character: 8 }],
    ["unknown-name", { line: 2, character: 4 }, { line: 2, character: 9 }],
  ]);
  expect((await client.set(uri, "ω = [1 2]\r\nb = ω(2) + 1")).diagnostics).toEqual([]);
});

test("an edit recomputes only its dependants", async () => {
  client = await TestClient.start();
  expect((await client.set(uri, "a = 1\nb = a + 1\nc = 5\nd = c * b")).computed).toBe(4);
  expect((await client.set(uri, "a = 1\nb = a + 1\nc = 6\nd = c * b")).computed).toBe(2);
  expect((await client.set(uri, "# moved\na=1\nb = a+1\n\nc = 6\nd = c * b")).computed).toBe(0);
});

test("a slow definition holds up nothing else, and an edit cancels it", async () => {
  client = await TestClient.start();
  client.type(uri, `${ENDLESS}\nrequire 1 > 2`);
  await client.next("textDocument/publishDiagnostics", (params) => codesOf(params).includes("requirement"));
  await client.next(STATUS_NOTIFICATION, ({ task }) => task === "Computing endless");
  expect(await client.set(uri, "require 1 > 2")).toMatchObject({ computed: 0, diagnostics: [{ code: "requirement" }] });
});

test("the user can stop the work", async () => {
  client = await TestClient.start();
  client.type(uri, ENDLESS);
  await client.next(STATUS_NOTIFICATION, ({ task }) => task !== undefined);
  client.notify(STOP_NOTIFICATION);
  expect(await client.next(STATUS_NOTIFICATION, ({ task }) => task === undefined)).toEqual({});
});

test("settings change severities and limits", async () => {
  const settings = { severity: { requirement: "warning", shape: "off" }, limits: { secondsPerDefinition: 0.3 } };
  client = await TestClient.start({ options: { settings } });
  const { diagnostics } = await client.set(uri, `require 1 > 2\na = [1 2](3)\n${ENDLESS}`);
  expect(diagnostics).toMatchObject([
    { code: "requirement", severity: 2 },
    { code: "limit", message: expect.stringContaining("ssm.limits.secondsPerDefinition") },
  ]);
  await client.set(uri, "a = 1:100");
  client.notify("workspace/didChangeConfiguration", { settings: { ssm: { limits: { matrixElements: 10 } } } });
  await client.next(SETTLED_NOTIFICATION);
  expect(client.diagnostics.get(uri)).toMatchObject([{ code: "limit" }]);
});

test("raising the nesting limit has the text read again", async () => {
  client = await TestClient.start();
  expect(codesOf(await client.set(uri, `x = ${"(".repeat(99)}1${")".repeat(99)}\nrequire x > 1`))).toEqual(["limit"]);
  client.notify("workspace/didChangeConfiguration", { settings: { ssm: { limits: { nestingDepth: 100 } } } });
  await client.next(SETTLED_NOTIFICATION);
  expect(client.diagnostics.get(uri)).toMatchObject([{ code: "requirement" }]);
});

test("a definition that exhausts the worker's memory is named, and the rest goes on", async () => {
  client = await TestClient.start({ nodeArguments: ["--max-old-space-size=96"] });
  const { diagnostics } = await client.set(uri, "hog = {{x => k for k in 1:700}  for j in 1:30000}\nrequire 1 > 2");
  expect(diagnostics).toMatchObject([
    { code: "limit", message: expect.stringContaining("ran out of memory"), range: { start: { line: 0 } } },
    { code: "requirement" },
  ]);
});

test("a loaded file that appears or changes refreshes the document", async () => {
  client = await TestClient.start();
  expect(codesOf(await client.set(uri, 'require load("gains.ssm").k > 1'))).toEqual(["file"]);
  for (const [text, codes] of [
    ["k = 0", ["requirement"]],
    ["k = 10", []],
  ]) {
    writeFileSync(join(directory, "gains.ssm"), text);
    await client.next(SETTLED_NOTIFICATION);
    expect(client.diagnostics.get(uri).map(({ code }) => code)).toEqual(codes);
  }
});

test("in an untrusted workspace load stays inside it", async () => {
  mkdirSync(join(directory, "project"));
  writeFileSync(join(directory, "outside.ssm"), "k = 1");
  writeFileSync(join(directory, "project", "inside.ssm"), "k = 1");
  symlinkSync(join(directory, "outside.ssm"), join(directory, "project", "link.ssm"));
  client = await TestClient.start({ options: { trusted: false }, root: uriOf("project") });
  const text = 'a = load("inside.ssm")\nb = load("../outside.ssm")\nc = load("link.ssm")';
  const { diagnostics } = await client.set(uriOf("project", "main.ssm"), text);
  expect(diagnostics.map(({ range, message }) => [range.start.line, /outside the workspace/.test(message)])).toEqual([
    [1, true],
    [2, true],
  ]);
});

test("a misspelt name has a quick fix", async () => {
  client = await TestClient.start();
  await client.set(uri, "speed = 2\nb = sped + 1");
  const [action] = await client.codeActions(uri, "b =");
  expect(client.edited(uri, action.edit.changes[uri])).toBe("speed = 2\nb = speed + 1");
});
