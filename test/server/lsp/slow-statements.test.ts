import { afterEach, expect, test } from "vitest";
import { getActionKind } from "../../../protocol/actions";
import { PANEL_OUTDATED, PANEL_VIEW_REQUEST } from "../../../protocol/panel";
import { SETTLED_NOTIFICATION, STATUS_NOTIFICATION, STOP_NOTIFICATION } from "../../../protocol/status";
import { TestClient } from "../../support/lsp";

const [uri, otherUri] = ["untitled:slow.ssm", "untitled:other.ssm"];
const PLANT = "G = 1/(s^2 + s + 1)";
const createSlowStatement = (count) => `heavy = sum([max(abs(eig(full(tridiag(200, 1, -2, k))))) for k in 1:${count}])`;
const ENDLESS = createSlowStatement(1e6);
let client;
afterEach(() => client.stop());

const getHover = async (target, needle) =>
  (await client.request("textDocument/hover", client.at(target, needle))).contents.value;
const waitUntilRunning = () => client.next(STATUS_NOTIFICATION, ({ task }) => task?.startsWith("Computing heavy"));
const listProblems = () =>
  client.diagnostics.get(uri).map(({ code, message, range }) => [range.start.line, code, message]);

async function getView(target, line) {
  const view = await client.request(PANEL_VIEW_REQUEST, { uri: target, tab: "system", cursor: { line, character: 0 } });
  return view.pending ? getView(target, line) : view;
}

async function getHints() {
  const range = { start: { line: 0, character: 0 }, end: { line: 99, character: 0 } };
  const hints = await client.request("textDocument/inlayHint", { textDocument: { uri }, range });
  return Object.fromEntries(hints.map(({ position, label }) => [position.line, label]));
}

const getLenses = async () =>
  (await client.request("textDocument/codeLens", { textDocument: { uri } })).map(({ command }) => command.title);

test("finished lines and other files are served while a statement runs", async () => {
  client = await TestClient.start();
  client.type(uri, `${PLANT}\nrequire dcgain(G) > 0\n${ENDLESS}\nrequire heavy > 0`);
  await waitUntilRunning();
  expect((await client.set(otherUri, `${PLANT}\nrequire 1 > 2`)).diagnostics).toMatchObject([{ code: "requirement" }]);
  for (const target of [uri, otherUri]) {
    // Both omit what exceeds its time limit, which happens on a busy machine.
    await expect.poll(() => getHover(target, "G ="), { timeout: 30_000 }).toContain("DC gain");
    await expect.poll(() => client.codeActions(target, "G ="), { timeout: 30_000 }).not.toEqual([]);
    const [action] = await client.codeActions(target, "G =", { only: [getActionKind("discretize")] });
    expect(client.edited(target, action.edit.changes[target])).toContain("c2d(G");
    expect((await getView(target, 0)).cards.map(({ title }) => title)).toContain("Bode plot");
  }
  expect((await getView(uri, 2)).requirements).toMatchObject([
    { verdict: "met" },
    { verdict: "unknown", measured: "still computing…" },
  ]);
  expect(await getHover(uri, "heavy")).toContain("Still computing");
});

test("a statement that is suspended again and again finishes with the right value", async () => {
  client = await TestClient.start();
  // The eigenvalues of tridiag(n, a, b, a) are b + 2·a·cos(jπ/(n + 1)).
  const count = 100;
  const expected = 2 * count + count * (count + 1) * Math.cos(Math.PI / 201);
  const slowStatement = createSlowStatement(count).replace("1, -2, k", "k, -2, k");
  client.type(uri, `${slowStatement}\nrequire abs(heavy/${expected} - 1) < 1e-12`);
  let isSettled = false;
  const settled = client.next(SETTLED_NOTIFICATION, (params) => params.uri === uri).then(() => (isSettled = true));
  let editCount = 0;
  while (!isSettled) {
    // Each edit uses the same kernels as the suspended statement.
    client.type(otherUri, `x = max(eig(full(tridiag(59, 1, ${++editCount}, 1)))) - 2*cos(pi/60)`);
    expect(await getHover(otherUri, "x =")).toMatch(new RegExp(`x = ${editCount}\\n|Still computing`));
  }
  await settled;
  expect(editCount).toBeGreaterThan(1);
  expect([listProblems(), (await getHints())[1][0]]).toEqual([[], "✓"]);
});

test("Stop holds through requests and settings changes, until the next edit", async () => {
  client = await TestClient.start();
  const text = `${PLANT}\n${ENDLESS}\nrequire heavy > 0`;
  client.type(uri, text);
  await waitUntilRunning();
  expect((await getView(uri, 0)).requirements[0].measured).toBe("still computing…");
  const notifications = [client.next(SETTLED_NOTIFICATION), client.next(PANEL_OUTDATED)];
  client.notify(STOP_NOTIFICATION);
  await Promise.all(notifications);
  for (const frequencyUnit of ["Hz", "rad/s"]) {
    expect(await getHover(uri, "heavy")).toContain("stopped until the next edit");
    await client.codeActions(uri, "heavy", { only: [getActionKind("rewrite")] });
    expect((await getView(uri, 1)).requirements[0].measured).toContain("stopped");
    expect(await getHover(uri, "G =")).not.toContain("Still computing");
    client.notify("workspace/didChangeConfiguration", { settings: { ssm: { frequencyUnit } } });
    await client.next(SETTLED_NOTIFICATION);
  }
  expect(listProblems()).toEqual([[2, "not-checked", expect.stringContaining("stopped")]]);
  client.type(uri, `${text}\n`);
  await waitUntilRunning();
  expect(listProblems()).toEqual([]);
});

test("results of older inputs are withheld or marked, also after Stop", async () => {
  client = await TestClient.start();
  const createText = (count) =>
    `n = ${count}\n${createSlowStatement("n")}\nG = heavy/(s + 1)\nrequire heavy > 0\nrequire heavy < 0\nrequire 2 > 1`;
  await client.set(uri, createText(1));
  const before = await getHints();
  expect([before[3][0], before[4][0], await getLenses()]).toEqual(["✓", "✗", ["Show responses of G"]]);

  client.type(uri, createText(1e6));
  const outdatedHints = { 1: "…", 2: "…", 3: "…", 4: "…", 5: before[5] };
  expect(await getHints()).toEqual(outdatedHints);
  await waitUntilRunning();
  expect([await getHints(), await getLenses()]).toEqual([outdatedHints, ["Computing G…"]]);
  expect(listProblems()).toEqual([[4, "requirement", expect.stringMatching(/^outdated \(being checked/)]]);

  client.notify(STOP_NOTIFICATION);
  await client.next(SETTLED_NOTIFICATION);
  expect(await getHints()).toEqual({
    1: "? not computed",
    2: "? not computed",
    3: "? not checked",
    4: "? not checked",
    5: before[5],
  });
  expect(await getLenses()).toEqual(["G is not computed"]);
  expect(listProblems()).toEqual([
    [3, "not-checked", expect.stringContaining("stopped")],
    [4, "requirement", expect.stringMatching(/^outdated \(stopped/)],
  ]);
});
