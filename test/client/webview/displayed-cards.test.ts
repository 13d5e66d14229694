import { expect, test } from "vitest";
import { getDisplayedCards } from "../../../client/webview/displayed-cards";

const good = (id, plot) => ({ id, title: id, plot, revision: `${id}@1`, figure: { title: id } });
const before = getDisplayedCards([], { cards: [good("step", 0), good("bode", 1)] });
const displayed = (view) =>
  getDisplayedCards(before, view).map(({ figure, stale, error }) => [figure?.title, stale, error]);

test("a figure that was left out is the one of that revision", () => {
  expect(displayed({ cards: [{ id: "bode", revision: "bode@1" }] })).toEqual([["bode", false, undefined]]);
});

test("a plot that is being retyped keeps its last picture, stale", () => {
  expect(displayed({ cards: [{ id: "ste", plot: 0, error: "unknown" }, good("bode", 1)] })).toEqual([
    ["step", true, "unknown"],
    ["bode", false, undefined],
  ]);
});

test("a new, unfinished plot does not borrow its neighbour's picture", () => {
  expect(displayed({ cards: [{ id: "nyq", plot: 0, error: "unknown" }, good("step", 1)] })).toEqual([
    [undefined, false, "unknown"],
    ["step", false, undefined],
  ]);
});

test("a problem keeps every card, stale", () => {
  expect(displayed({ cards: [], problem: { line: 0, message: "" } }).map(([, stale]) => stale)).toEqual([true, true]);
});
