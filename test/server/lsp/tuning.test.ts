import { afterEach, expect, test } from "vitest";
import { CancellationTokenSource, ProgressType } from "vscode-languageserver/node";
import { PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { TUNE_COMMAND, TUNE_REQUEST } from "../../../protocol/tuning";
import { CAPABILITIES, TestClient } from "../../support/lsp";

const uri = "untitled:loop.ssm";
const TEXT = "tunable k = 1 in 0..9\nrequire k > 3.5 and k < 4.5";
let client;
afterEach(() => client.stop());

test("a failing requirement offers the command, whose edits make it hold", async () => {
  client = await TestClient.start();
  await client.set(uri, TEXT);
  const [action] = await client.codeActions(uri, "k > 3.5", { only: ["quickfix"] });
  expect(action.command).toMatchObject({ command: TUNE_COMMAND, arguments: [uri] });
  expect((await client.request(PANEL_VIEW_REQUEST, { uri })).canTune).toBe(true);
  expect(await client.request(TUNE_REQUEST, { uri, version: 7 })).toBeNull();
  const { isFeasible, edits } = await client.request(TUNE_REQUEST, { uri, version: 1 });
  expect([isFeasible, client.edited(uri, edits)]).toEqual([true, TEXT.replace("= 1", "= 4")]);

  await client.set(uri, TEXT.replace("tunable", "param"));
  const { candidates } = await client.request(TUNE_REQUEST, { uri, version: 2 });
  expect(client.edited(uri, [candidates[0].edit])).toBe(TEXT);
});

test("a stopped search has sent its best values, which are then rounded and verified", async () => {
  client = await TestClient.start();
  await client.set(uri, "tunable k = 1 in 0..9\nrequire k + 0*det(rand(300, 300)/9) > 3.5\nrequire k < 2");
  const cancellation = new CancellationTokenSource();
  let best;
  client.connection.onProgress(new ProgressType(), "token", (values) => {
    best = values;
    cancellation.cancel();
  });
  const query = { uri, version: 1, partialResultToken: "token" };
  expect(await client.connection.sendRequest(TUNE_REQUEST, query, cancellation.token)).toBeNull();
  const { isFeasible, values } = await client.request(TUNE_REQUEST, { uri, version: 1, stopAt: best });
  expect([isFeasible, values]).toEqual([false, [["k", Number(best[0][1].toPrecision(4))]]]);
});

test("another editor gets a command that the server executes", async () => {
  const requests = [];
  client = await TestClient.start({
    options: { isExtension: false },
    capabilities: { ...CAPABILITIES, workspace: { applyEdit: true } },
    onRequest: (_, params) => (requests.push(params), { applied: true }),
  });
  client.type(uri, TEXT);
  await client.next("textDocument/publishDiagnostics", ({ diagnostics }) => diagnostics.length > 0);
  const [{ command }] = await client.codeActions(uri, "k > 3.5", { only: ["quickfix"] });
  await client.request("workspace/executeCommand", command);
  expect(client.edited(uri, requests[0].edit.changes[uri])).toBe(TEXT.replace("= 1", "= 4"));
});
