import { afterEach, expect, test } from "vitest";
import { PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { TestClient } from "../../support/lsp";
import { PENDULUM } from "../../support/nonlinear-models";
import { getCharts, getSeriesNames } from "../../support/panel";

const uri = "untitled:pendulum.ssm";
let client;
afterEach(() => client.stop());

async function wholeView(query) {
  const view = await client.request(PANEL_VIEW_REQUEST, { uri, ...query });
  return view.pending ? wholeView(query) : view;
}

test("a model is hovered, linearised by an action, and then drawn beside the result", async () => {
  client = await TestClient.start();
  expect((await client.set(uri, PENDULUM)).diagnostics).toEqual([]);
  const { textDocument, position } = client.at(uri, "M");
  const hover = await client.request("textDocument/hover", { textDocument, position });
  expect(hover.contents.value).toMatch(/angle = 0, speed = 0[^]*locally stable[^]*angle = 3\.142[^]*unstable/);

  const context = { diagnostics: [], only: ["refactor.ssm.linearize"] };
  const range = { start: position, end: position };
  const [action] = await client.request("textDocument/codeAction", { textDocument, range, context });
  const text = client.edited(uri, action.edit.changes[uri]);
  expect(text).toBe(`${PENDULUM}\nM_op = trim(M, u=0)\nM_linear = linearize(M, M_op)`);
  expect((await client.set(uri, text)).diagnostics).toEqual([]);
  expect(getSeriesNames(getCharts(await wholeView({ cursor: position }), "step")[0])).toEqual(["M", "M_linear"]);
});

test("an escape in finite time and a missing equilibrium are reported where they are asked for", async () => {
  client = await TestClient.start();
  const text = "model M { states x; der(x) = 1 + x^2 }\nr = initial(M, 0, 3)\nop = trim(M)";
  expect((await client.set(uri, text)).diagnostics).toMatchObject([
    { code: "numeric", range: { start: { line: 1 } }, message: expect.stringContaining("blows up near t = 1.571") },
    { code: "not-converged", range: { start: { line: 2 } }, message: expect.stringContaining("no equilibrium") },
  ]);
});
