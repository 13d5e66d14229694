import { afterEach, expect, test } from "vitest";
import { ProgressType } from "vscode-languageserver/node";
import { PANEL_EDIT_REQUEST, PANEL_OUTDATED, PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { SETTLED_NOTIFICATION } from "../../../protocol/status";
import { TestClient } from "../../support/lsp";

const uri = "untitled:loop.ssm";
const TEXT = "param K = 1 in 0..5\nG = K / (s + 1)\nrequire dcgain(G) < 2\nplot step(G)";
let client;
afterEach(() => client.stop());

async function wholeView(query) {
  const view = await client.request(PANEL_VIEW_REQUEST, { uri, ...query });
  return view.pending ? wholeView(query) : view;
}
const finalValue = ({ cards }) => cards[0].figure.charts[0][0].series[0].y.at(-1);

test("a slider moves the plots and the list, but not the diagnostics, until its value is written", async () => {
  client = await TestClient.start();
  await client.set(uri, TEXT);
  const dragged = await wholeView({ overrides: [["K", 4]] });
  expect(finalValue(dragged)).toBeCloseTo(4, 1);
  expect([dragged.requirements[0].verdict, client.diagnostics.get(uri)]).toEqual(["failed", []]);

  const { edits } = await client.request(PANEL_EDIT_REQUEST, {
    uri,
    version: 1,
    change: { type: "set-parameter", name: "K", value: 4 },
  });
  const outdated = client.next(PANEL_OUTDATED);
  const { diagnostics } = await client.set(uri, client.edited(uri, edits));
  expect([await outdated, diagnostics[0].code]).toEqual([{ uri }, "requirement"]);
  expect(finalValue(await wholeView())).toBe(finalValue(dragged));
});

test("a result carries its document and version, and an edit for another version is rejected", async () => {
  client = await TestClient.start();
  await client.set(uri, TEXT);
  expect(await wholeView()).toMatchObject({ uri, version: 1 });
  client.type(uri, `# comment\n${TEXT}`);
  expect(await wholeView()).toMatchObject({ uri, version: 2 });
  const change = { type: "set-parameter", name: "K", value: 4 };
  expect(await client.request(PANEL_EDIT_REQUEST, { uri, version: 1, change })).toBeNull();
  expect((await client.request(PANEL_EDIT_REQUEST, { uri, version: 2, change })).edits[0].range.start.line).toBe(1);
});

test("a panel that asks before the document is open is told when it is", async () => {
  client = await TestClient.start();
  expect(await client.request(PANEL_VIEW_REQUEST, { uri })).toBeNull();
  client.type(uri, TEXT);
  await client.next(PANEL_OUTDATED);
  expect(finalValue(await wholeView())).toBeCloseTo(1, 1);
});

test("a definition that exhausts the memory while the panel waits for it is named, and the panel goes on", async () => {
  client = await TestClient.start({ nodeArguments: ["--max-old-space-size=96"] });
  client.type(uri, `hog = {{x => k for k in 1:700}  for j in 1:30000}\nrequire length(hog) > 1\n${TEXT}`);
  const settled = client.next(SETTLED_NOTIFICATION);
  await client.request(PANEL_VIEW_REQUEST, { uri });
  await settled;
  expect(client.diagnostics.get(uri)).toMatchObject([{ code: "limit", range: { start: { line: 0 } } }]);
  const view = await wholeView({ overrides: [["K", 2]] });
  expect(view.requirements[0].measured).toBe("error on line 1");
  expect(finalValue(view)).toBeCloseTo(2, 1);
});

test("a controller's slider moves the loop against QFT bounds that stand still, and a plant's moves the templates", async () => {
  client = await TestClient.start();
  await client.set(
    uri,
    `param c = 2 in 0.1..20
param lag = 1 in 0.5..2
plants = plant_set(k => [k / (lag*s + 1), 1], [1, 3])
plot qft_bounds(plants, [0.1, 10], controllers=c / s, disturbance=[0.1, 3], phase_margin=30)
plot qft_templates(plants, [0.1, 10])`,
  );
  const drawn = async (overrides) => {
    const [bounds, templates] = (await wholeView({ overrides })).cards.map(({ figure }) => figure.charts[0][0]);
    return {
      bounds: bounds.series.filter(({ hatched }) => hatched),
      gain: bounds.series.find(({ style }) => style === "points").y[0],
      met: bounds.guides.flatMap(({ met }) => met ?? []),
      templates: templates.series.map(({ y }) => y),
    };
  };
  const [before, lowered, slowed] = [await drawn([]), await drawn([["c", 0.2]]), await drawn([["lag", 2]])];
  expect([before.bounds.length, before.met]).toEqual([2, [true, true]]);
  expect(lowered).toEqual({ ...before, gain: expect.closeTo(before.gain - 20, 3), met: [false, true] });
  expect(slowed.templates[1]).toEqual([1, 2, 3].map((k) => expect.closeTo(10 * Math.log10(k ** 2 / 401), 3)));
});

test("a large model's plots come as drafts before the answer, if they are asked for", async () => {
  client = await TestClient.start();
  const model = "n = 2100\nG = ss(sparse(1:n, 1:n, -(1:n), n, n), ones(n, 1), ones(1, n))";
  // The checks evaluate the text's own plots, so only the view of the system is sure to be left to the panel.
  await client.set(uri, model);
  const drafts = [];
  client.connection.onProgress(new ProgressType(), "drafts", (view) => drafts.push(view));
  const view = await wholeView({ partialResultToken: "drafts" });
  const pointsOf = ({ figure }) => figure.charts[0][0].series[0].y.filter((y) => y !== null).length;
  for (const title of ["Step response", "Bode plot"]) {
    const whole = view.cards.find((card) => card.title === title);
    const draft = drafts.find(({ cards }) => cards[0].id === whole.id);
    expect(draft).toMatchObject({ uri, version: 1, tab: "system", subject: "G", pending: true });
    expect([draft.cards[0].figure.note, whole.figure.note]).toEqual([expect.stringMatching(/^A draft/), undefined]);
    expect(pointsOf(draft.cards[0])).toBeLessThan(pointsOf(whole));
  }
});
