import { expect, test, vi } from "vitest";
import { window } from "vscode";
import { discardStaleCompletions } from "../../../client/extension/completion";

vi.mock("vscode", () => ({
  window: {},
  Range: function (start, end) {
    return { start, end };
  },
}));

/** The list that reaches the editor when `later` is typed while the server answers. Positions are offsets. */
function listAfter(typed, later) {
  const document = { version: 1, getText: ({ start, end }) => (typed + later).slice(start, end) };
  window.activeTextEditor = { document, selection: { active: (typed + later).length } };
  return discardStaleCompletions(document, typed.length, {}, {}, async () => {
    document.version += later.length;
    return ["plot"];
  });
}

test("a list is kept while its word goes on", async () => {
  expect(await listAfter("p", "")).toEqual(["plot"]);
  expect(await listAfter("p", "lo")).toEqual(["plot"]);
});

test("a list is dropped once another word has begun", async () => {
  expect(await listAfter("p", "lot ste")).toEqual([]);
  expect(await listAfter("p", "=redu")).toEqual([]);
  expect(await listAfter("x = a", "*ste")).toEqual([]);
});
