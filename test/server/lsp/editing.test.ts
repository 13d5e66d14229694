import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { URI } from "vscode-uri";
import { afterAll, beforeAll, expect, test } from "vitest";
import { TestClient } from "../../support/lsp";

const root = mkdtempSync(join(tmpdir(), "ssm-editing-"));
const uriOf = (name) => URI.file(join(root, name)).toString();
const uri = uriOf("lib/parts.ssm");
const textDocument = { uri };
let client;

beforeAll(async () => {
  mkdirSync(join(root, "lib"));
  writeFileSync(join(root, "lib/parts.ssm"), "gain = 0");
  writeFileSync(join(root, "main.ssm"), 'parts = load("lib/parts.ssm")\r\na = parts.gain');
  client = await TestClient.start({ root: uriOf("") });
});

afterAll(() => {
  client.stop();
  rmSync(root, { recursive: true });
});

const range = (line, from, to) => ({ start: { line, character: from }, end: { line, character: to } });
const ask = (method, params) => client.request(`textDocument/${method}`, params);

test("a rename reaches a file that is not open, and a clash is refused", async () => {
  client.type(uri, "b = 1\ngain = b");
  const { changes } = await ask("rename", { ...client.at(uri, "gain"), newName: "k" });
  expect(changes).toEqual({
    [uri]: [{ range: range(1, 0, 4), newText: "k" }],
    [uriOf("main.ssm")]: [{ range: range(1, 10, 14), newText: "k" }],
  });
  await expect(ask("rename", { ...client.at(uri, "gain"), newName: "b" })).rejects.toThrow("already defined");
});

test("definition, references and highlights", async () => {
  client.type(uri, "𝛼 = 1; b = 𝛼");
  const use = client.at(uri, "b = ", 4);
  expect(await ask("definition", use)).toEqual({ uri, range: range(0, 0, 2) });
  expect(await ask("references", { ...use, context: { includeDeclaration: false } })).toEqual([
    { uri, range: range(0, 12, 14) },
  ]);
  expect((await ask("documentHighlight", use)).map(({ kind }) => kind)).toEqual([3, 2]);
});

test("completion knows a value's details while the next line is half typed", async () => {
  await client.set(uri, "G = 1/(s + 1)");
  client.type(uri, "G = 1/(s + 1)\nrequire G.");
  const items = await ask("completion", client.at(uri, "G.", 2));
  expect(items.map(({ label }) => label)).toEqual(expect.arrayContaining(["A", "B", "dt"]));
});

test("a slash opens the list in a path, and not in a quotient", async () => {
  client.type(uri, 'a = 1/\nb = load("../');
  const context = { triggerKind: 2, triggerCharacter: "/" };
  expect(await ask("completion", { ...client.at(uri, "1/", 2), context })).toEqual([]);
  const items = await ask("completion", { ...client.at(uri, "../", 3), context });
  expect(items.map(({ label }) => label).sort()).toEqual(["lib/", "main.ssm"]);
});

test("a function is explained in completion, signature help and hover", async () => {
  client.type(uri, 'a = load("b.mat")');
  const item = (await ask("completion", client.at(uri, "oad"))).find(({ label }) => label === "load");
  expect((await client.request("completionItem/resolve", item)).documentation.value).toContain("Reads a file");
  expect((await ask("signatureHelp", client.at(uri, "b.mat"))).signatures[0].label).toMatch(/^load\(path/);
  expect((await ask("hover", client.at(uri, "oad"))).contents.value).toContain("Reads a file");
});

test("outline, folding, selection, colours and formatting", async () => {
  client.type(uri, "A=[1 20\n300 pi]");
  expect(await ask("documentSymbol", { textDocument })).toMatchObject([{ name: "A", selectionRange: range(0, 0, 1) }]);
  expect(await ask("foldingRange", { textDocument })).toEqual([{ startLine: 0, endLine: 1 }]);
  const [selection] = await ask("selectionRange", { textDocument, positions: [{ line: 1, character: 1 }] });
  expect(selection).toMatchObject({ range: range(1, 0, 3), parent: { range: { start: { line: 0, character: 2 } } } });
  expect((await ask("semanticTokens/full", { textDocument })).data).toEqual([0, 0, 1, 0, 1, 1, 4, 2, 0, 6]);
  const edits = await ask("formatting", { textDocument, options: { tabSize: 2, insertSpaces: true } });
  expect(client.edited(uri, edits)).toBe("A = [  1  20\n     300  pi]\n");
});
