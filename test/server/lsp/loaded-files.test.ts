// Buffers and rename across the .ssm files that load one another.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { URI } from "vscode-uri";
import { afterEach, beforeEach, expect, test } from "vitest";
import { SETTLED_NOTIFICATION } from "../../../protocol/status";
import { CAPABILITIES, TestClient } from "../../support/lsp";

const PARTS = "f(gain) = 2*gain\nmodel motor {\n  states w(2)\n  inputs v\n  der(w) = [v - w(1); w(1) - 2*w(2)]\n}";
let client;
let root;

beforeEach(() => void (root = realpathSync.native(mkdtempSync(join(tmpdir(), "ssm-loaded-")))));
afterEach(() => {
  client.stop();
  rmSync(root, { recursive: true });
});

const getUri = (path) => URI.file(join(root, path)).toString();
const waitUntilSettled = (uri) => client.next(SETTLED_NOTIFICATION, (params) => params.uri === uri);

function writeFiles(files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
}

const requestRename = (path, needle, newName) =>
  client.request("textDocument/rename", { ...client.at(getUri(path), needle), newName });

test("a loaded file is read from its buffer while it is open", async () => {
  writeFiles({ "gains.ssm": "k = 10" });
  const [main, gains] = [getUri("main.ssm"), getUri("gains.ssm")];
  client = await TestClient.start();
  expect((await client.set(main, 'g = load("gains.ssm")\nrequire g.k > 1')).diagnostics).toEqual([]);
  await client.set(gains, "k = 10");
  expect(
    client.notifications.filter(([method, { uri }]) => method === SETTLED_NOTIFICATION && uri === main),
  ).toHaveLength(1);

  const settled = waitUntilSettled(main);
  client.type(gains, "k = 0");
  const range = { start: { line: 1, character: 0 }, end: { line: 2, character: 0 } };
  expect(await client.request("textDocument/inlayHint", { textDocument: { uri: main }, range })).toMatchObject([
    { label: "…" },
  ]);
  await settled;
  expect(client.diagnostics.get(main)).toMatchObject([{ code: "requirement" }]);

  client.notify("textDocument/didClose", { textDocument: { uri: gains } });
  await waitUntilSettled(main);
  expect(client.diagnostics.get(main)).toEqual([]);
});

test("in an untrusted workspace a link does not reach a buffer outside it", async () => {
  writeFiles({ "outside.ssm": "k = 1", "project/main.ssm": "" });
  symlinkSync(join(root, "outside.ssm"), join(root, "project/link.ssm"));
  client = await TestClient.start({ options: { trusted: false }, root: getUri("project") });
  await client.set(getUri("outside.ssm"), "k = 2");
  const { diagnostics } = await client.set(getUri("project/main.ssm"), 'a = load("link.ssm")');
  expect(diagnostics).toMatchObject([{ message: expect.stringContaining("outside the workspace") }]);
});

test.each([
  ["gain)", "k", "gain=", "k="],
  ["v\n", "volts", '"v"', '"volts"'],
  ["w(2)", "speed", '"w(2)"', '"speed(2)"'],
])("renaming %j reaches the files that load it", async (needle, newName, before, after) => {
  const text = 'p = load("parts.ssm")\ng = p.f\na = g(gain=1)\nG = p.motor("w(2)", "v")';
  client = await TestClient.start();
  writeFiles({ "parts.ssm": PARTS });
  const [main, parts] = [getUri("main.ssm"), getUri("parts.ssm")];
  await client.set(parts, PARTS);
  expect((await client.set(main, text)).diagnostics).toEqual([]);
  const { changes } = await requestRename("parts.ssm", needle, newName);
  const renamed = client.edited(main, changes[main]);
  expect(renamed).toBe(text.replace(before, after));
  await client.set(parts, client.edited(parts, changes[parts]));
  expect((await client.set(main, renamed)).diagnostics).toEqual([]);
});

test.each([
  ['T = 2*load("parts.ssm").motor\nG = T(1, "v")', /Line 2 of .*main\.ssm names a signal "v"/],
  ['T = connect({load("parts.ssm").motor, load("source.ssm").c})', /joins signals by name.*source\.ssm/],
  ['p = load("parts.ssm")\nG = p.motor(1, 1) + v +', /main\.ssm uses `v` and has a syntax error/],
])("a signal is not renamed while %j may use it", async (text, reason) => {
  writeFiles({ "parts.ssm": PARTS, "main.ssm": text, "source.ssm": "model c { inputs r; outputs v = r }" });
  client = await TestClient.start({ root: getUri("") });
  client.type(getUri("parts.ssm"), PARTS);
  await expect(requestRename("parts.ssm", "v\n", "volts")).rejects.toThrow(reason);
});

test("rename follows workspace folders as they are added and removed", async () => {
  writeFiles({ "a/parts.ssm": "k = 1", "b/main.ssm": 'x = load("../a/parts.ssm").k' });
  const workspace = { workspaceFolders: true, workspaceEdit: { documentChanges: true } };
  client = await TestClient.start({ root: getUri("a"), capabilities: { ...CAPABILITIES, workspace } });
  const parts = { uri: getUri("a/parts.ssm"), version: client.type(getUri("a/parts.ssm"), "k = 1") };
  const listRenamed = async () =>
    (await requestRename("a/parts.ssm", "k", "gain")).documentChanges.map(({ textDocument }) => textDocument);
  const directories = [{ uri: getUri("b"), name: "b" }];
  client.notify("workspace/didChangeWorkspaceFolders", { event: { added: directories, removed: [] } });
  expect(await listRenamed()).toEqual([parts, { uri: getUri("b/main.ssm"), version: null }]);
  client.notify("workspace/didChangeWorkspaceFolders", { event: { added: [], removed: directories } });
  expect(await listRenamed()).toEqual([parts]);
});

test("on a case-insensitive volume, rename follows a path in another letter case", async () => {
  // On such a volume, realpath gives the stored name for any letter case.
  const mock = `const { realpathSync } = require("node:fs");
    const { native } = realpathSync;
    realpathSync.native = (path) => native(path.replace("Parts.SSM", "parts.ssm"));`;
  const text = 'x = load("Parts.SSM").k';
  writeFiles({ "mock.cjs": mock, "parts.ssm": "k = 1", "main.ssm": text });
  client = await TestClient.start({ nodeArguments: ["--require", join(root, "mock.cjs")] });
  const expected = [getUri("parts.ssm"), getUri("main.ssm")];
  client.type(getUri("main.ssm"), text);
  expect(Object.keys((await requestRename("main.ssm", "k", "gain")).changes)).toEqual(expected);
  client.type(getUri("parts.ssm"), "k = 1");
  expect(Object.keys((await requestRename("parts.ssm", "k", "gain")).changes)).toEqual(expected);
});
