import { afterAll, beforeAll, expect, test } from "vitest";
import { TestClient } from "../../support/lsp";

const URI = "untitled:actions.ssm";
const codeAction = { disabledSupport: true, codeActionLiteralSupport: { codeActionKind: { valueSet: [] } } };
let client;

beforeAll(async () => {
  client = await TestClient.start({ capabilities: { textDocument: { codeAction } } });
});
afterAll(() => client.stop());

function requestActions(needle, kind) {
  const { textDocument, position } = client.at(URI, needle);
  const range = { start: position, end: position };
  return client.request("textDocument/codeAction", { textDocument, range, context: { diagnostics: [], only: [kind] } });
}

const MODEL = "model G {\n states a, b\n inputs u\n outputs a\n der(a) = u - a\n der(b) = -2*b\n}";

test.each([
  ["G = 1/(s - 1)", /^Stabilise by LQR/],
  ["k = 1; G = k/(s - 1) # plant", /^Stabilise by LQR/],
  ["G = ss(-diag(1:2), [1; 0], [1 0])", /with minreal$/],
  ["G = ss(-diag(1:2), [1; 0], [1 1])\nx = G.A*[1; 2]", /with minreal, in a copy/],
  [MODEL, /with minreal, in a copy/],
  ["G = ss(-diag(1:20), ones(20, 1), ones(1, 20))", /^Reduce to order/],
  ["G = 1/s(s + 1)", /in the denominator/],
])("the first quick fix for %j clears its diagnostics", async (source, expectedTitle) => {
  expect((await client.set(URI, source)).diagnostics).not.toEqual([]);
  const fixes = await requestActions("G", "quickfix");
  const titles = fixes.map(({ title }) => title);
  expect(titles[0]).toMatch(expectedTitle);
  expect(titles).toEqual([...new Set(titles)]);
  expect((await client.set(URI, client.edited(URI, fixes[0].edit.changes[URI]))).diagnostics).toEqual([]);
  expect(await requestActions("G", "quickfix")).toEqual([]);
});

test("the light bulb lists state feedback once, before Allow", async () => {
  await client.set(URI, "G = 1/(s - 2)");
  const titles = (await client.codeActions(URI, "G")).map(({ title }) => title);
  const expected = ["Stabilise by LQR", "Stabilise by pole placement", 'Allow "unstable" here'];
  expect(titles.filter((title) => /^(Stabilise|Allow)/.test(title))).toEqual(expected);
});

test("a palette action that does not apply is disabled, with the reason", async () => {
  await client.set(URI, "G = 1/(s + 2)");
  expect(await requestActions("G", "refactor.ssm.approximateDelay")).toMatchObject([
    { disabled: { reason: "`G` has no delay" } },
  ]);
});
