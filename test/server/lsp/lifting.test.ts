import { afterAll, beforeAll, expect, test } from "vitest";
import { PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { TestClient } from "../../support/lsp";
import { getCharts, getSeriesNames } from "../../support/panel";
import { createLadderSource } from "../library/lifting/models";

const uri = "untitled:ladder.ssm";
let client;
beforeAll(async () => (client = await TestClient.start()));
afterAll(() => client.stop());

/** Runs the command of this family at `needle`, and takes its first choice. */
async function apply(family, needle) {
  const { textDocument, position } = client.at(uri, needle);
  const context = { diagnostics: [], only: [`refactor.ssm.${family}`] };
  const range = { start: position, end: position };
  const [{ edit }] = await client.request("textDocument/codeAction", { textDocument, range, context });
  return client.set(uri, client.edited(uri, edit.changes[uri]));
}

async function wholeView(query) {
  const view = await client.request(PANEL_VIEW_REQUEST, { uri, ...query });
  return view.pending ? wholeView(query) : view;
}

test("a model is lifted and reduced by actions, and the result is explained and drawn beside it", async () => {
  await client.set(uri, createLadderSource(10));
  expect((await apply("lift", "M {")).diagnostics).toEqual([]);
  expect((await apply("reduce", "M_lifted")).diagnostics).toEqual([]);

  const at = client.at(uri, "M_lifted_reduced");
  expect((await client.request("textDocument/hover", at)).contents.value).toContain("from the 20 states of `M_lifted`");
  const [chart] = getCharts(await wholeView({ cursor: at.position }), "step");
  expect(getSeriesNames(chart)).toEqual(expect.arrayContaining(["M", "M_lifted", "M_lifted_reduced"]));
});

test("a term that cannot be lifted is marked in the model, and a basis too large is refused", async () => {
  const rough = "model M { states x; inputs u; der(x) = u - x*abs(x) }\nL = lift(M)";
  const { diagnostics } = await client.set(
    uri,
    `${rough}\n${createLadderSource(60).replace("model M", "model P")}\nK = carleman(P, degree=4)`,
  );
  expect(diagnostics).toMatchObject([
    { code: "argument", range: { start: { line: 0, character: rough.indexOf("abs") } } },
    { code: "argument", message: expect.stringContaining("abs(x) is not analytic here") },
    { code: "limit", message: expect.stringContaining("gives order") },
  ]);
});
