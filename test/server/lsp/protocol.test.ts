// Conformance to LSP 3.17: the lifecycle, and the capabilities that a client declares.
import { afterEach, expect, test } from "vitest";
import { ErrorCodes, LSPErrorCodes, ResponseError } from "vscode-languageserver/node";
import { CAPABILITIES, TestClient } from "../../support/lsp";

const uri = "untitled:protocol.ssm";
const textDocument = { uri };
const MISSPELT = "speed = 2\nb = sped + 1";
const options = { isExtension: false };
let client;
afterEach(() => client.stop());

const request = (method, params) => client.request(`textDocument/${method}`, params);

test("a client that declares no capabilities gets only the basic forms", async () => {
  const serverRequests = [];
  client = await TestClient.start({ capabilities: {}, onRequest: (method) => void serverRequests.push(method) });
  await client.set(
    uri,
    "# a_b *c*\nG = 1/(s^2 + s + 1)\nmodel m { states x; inputs u; der(x) = u - x }\nplot step(G)\nG = pi",
  );
  const { contents } = await request("hover", client.at(uri, "G ="));
  expect(contents).toEqual({ kind: "plaintext", value: expect.stringContaining("a_b *c*") });
  expect(contents.value).not.toMatch(/`|\*\*|\\|&\w+;|:--/);

  const symbols = await request("documentSymbol", { textDocument });
  expect(symbols).toContainEqual(
    expect.objectContaining({ containerName: "m", location: expect.objectContaining({ uri }) }),
  );
  const items = await request("completion", client.at(uri, "pi", 1));
  expect(items.map(({ label }) => label)).toContain("pi");
  expect(Math.max(...[...symbols, ...items].map(({ kind }) => kind))).toBeLessThanOrEqual(18);
  const [signature] = (await request("signatureHelp", client.at(uri, "step(", 5))).signatures;
  expect([typeof signature.documentation, typeof signature.parameters[0].label]).toEqual(["string", "string"]);

  expect(client.diagnostics.get(uri).map(({ code, relatedInformation }) => [code, relatedInformation])).toEqual([
    ["redefined", undefined],
  ]);
  expect([client.capabilities.codeActionProvider, await client.codeActions(uri, "G = pi")]).toEqual([undefined, []]);
  expect(Object.keys(await request("rename", { ...client.at(uri, "m {"), newName: "n" }))).toEqual(["changes"]);
  expect(serverRequests).toEqual([]);
});

test.each([true, false])("hover tables have no HTML entities (isExtension: %s)", async (isExtension) => {
  client = await TestClient.start({ options: { isExtension } });
  client.type(uri, "G = 1/(s^2 + s + 1)");
  await request("hover", client.at(uri, "G ="));
  await expect
    .poll(async () => (await request("hover", client.at(uri, "G ="))).contents.value, { timeout: 20_000 })
    .toContain("| :-- |");
  const { value } = (await request("hover", client.at(uri, "G ="))).contents;
  expect([/&\w+;/.test(value), value.includes("\u2060")]).toEqual([false, isExtension]);
});

test("without code action literals, an action is a command that applies only to its version", async () => {
  const edits = [];
  const onRequest = (_method, { edit }) => ({ applied: edits.push(edit) > 0 });
  client = await TestClient.start({ capabilities: { workspace: { applyEdit: true } }, onRequest });
  await client.set(uri, MISSPELT);
  const [command] = await client.codeActions(uri, "b =");
  await client.request("workspace/executeCommand", command);
  expect(client.edited(uri, edits[0].changes[uri])).toBe("speed = 2\nb = speed + 1");
  client.type(uri, `\n${MISSPELT}`);
  await expect(client.request("workspace/executeCommand", command)).rejects.toMatchObject({
    code: LSPErrorCodes.ContentModified,
  });
  expect(edits).toHaveLength(1);
});

test("edits carry the version of their document, and actions overtaken by an edit are dropped", async () => {
  client = await TestClient.start({
    capabilities: { ...CAPABILITIES, workspace: { workspaceEdit: { documentChanges: true } } },
  });
  await client.set(uri, "");
  await client.set(uri, `G = 1/(s + 1)\n${MISSPELT}`);
  const edits = [
    (await client.codeActions(uri, "b ="))[0].edit,
    (await client.codeActions(uri, "G =", { only: ["refactor.ssm.discretize"] }))[0].edit,
    await request("rename", { ...client.at(uri, "G ="), newName: "P" }),
  ];
  for (const edit of edits)
    expect(edit).toEqual({ documentChanges: [{ textDocument: { uri, version: 2 }, edits: expect.any(Array) }] });
  const overtaken = client.codeActions(uri, "G =");
  client.type(uri, "# a comment\nG = 1/(s + 1)");
  expect(await overtaken).toEqual([]);
});

test("the server survives a client that rejects its requests", async () => {
  const rejected = new Set();
  const onRequest = (method) => {
    rejected.add(method);
    return new ResponseError(ErrorCodes.MethodNotFound, method);
  };
  const workspace = { configuration: true, didChangeConfiguration: { dynamicRegistration: true } };
  client = await TestClient.start({
    options,
    capabilities: { window: { workDoneProgress: true }, workspace },
    onRequest,
  });
  client.type(uri, "endless = [[[k for k in 1:1e4](1) for j in 1:1e4](1) for i in 1:1e4]");
  await expect
    .poll(() => [...rejected].sort(), { timeout: 20_000 })
    .toEqual(["client/registerCapability", "window/workDoneProgress/create", "workspace/configuration"]);
  client.type(uri, "require 1 > 2");
  await client.next("textDocument/publishDiagnostics", ({ diagnostics }) => diagnostics[0]?.code === "requirement");
  expect(client.process.exitCode).toBeNull();
});

test("settings are pulled at start", async () => {
  const onRequest = () => [{ severity: { "unknown-name": "hint" } }];
  client = await TestClient.start({ options, capabilities: { workspace: { configuration: true } }, onRequest });
  client.type(uri, MISSPELT);
  await expect.poll(() => client.diagnostics.get(uri)?.[0].severity, { timeout: 20_000 }).toBe(4);
});

test("after shutdown, requests are invalid and exit succeeds", async () => {
  client = await TestClient.start();
  await client.set(uri, "a = 1");
  expect(await client.connection.sendRequest("shutdown")).toBeNull();
  await expect(request("hover", client.at(uri, "a"))).rejects.toMatchObject({ code: ErrorCodes.InvalidRequest });
  const exitCode = new Promise((resolve) => client.process.on("exit", resolve));
  client.connection.sendNotification("exit");
  expect(await exitCode).toBe(0);
});
