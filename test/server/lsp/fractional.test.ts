import { afterEach, expect, test } from "vitest";
import { PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { THEME_NOTIFICATION } from "../../../protocol/settings";
import { TestClient } from "../../support/lsp";
import { getCharts } from "../../support/panel";

const uri = "untitled:fractional.ssm";
const textAt = (alpha) => `param alpha = ${alpha} in 0.5..1
G = fractional_ss([0.1 1; -1 0.1], [0; 1], [1 0], 0, alpha)
plot pzmap(G)`;
let client;
afterEach(() => client.stop());

async function wholeView(query) {
  const view = await client.request(PANEL_VIEW_REQUEST, { uri, ...query });
  return view.pending ? wholeView(query) : view;
}

test("the sector widens with the slider, and a warning comes when it takes in an eigenvalue", async () => {
  client = await TestClient.start();
  expect((await client.set(uri, textAt(0.8))).diagnostics).toEqual([]);
  client.notify(THEME_NOTIFICATION, { dark: true });
  const hover = await client.request("textDocument/hover", client.at(uri, "G"));
  expect(hover.contents.value).toMatch(/✓ stable.*stable below the order 0\.9365[^]*data:image\/svg/);

  const sector = async (overrides) => getCharts(await wholeView({ overrides }), "pzmap")[0].guides[0].angle;
  expect([await sector([]), await sector([["alpha", 0.5]])]).toEqual([72, 45]);
  expect((await client.set(uri, textAt(0.95))).diagnostics).toMatchObject([
    { code: "unstable", range: { start: { line: 1 } }, message: expect.stringContaining("inside the sector") },
  ]);
});
