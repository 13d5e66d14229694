import { expect, onTestFinished, test, vi } from "vitest";
import { PanelSession } from "../../../client/extension/panel/session";

const uri = "file:///a.ssm";
const source = { uri, version: 1 };
const flushPromises = () => new Promise(setImmediate);
const setGain = (value) => ({ type: "set-parameter", name: "K", value });
const INSERTION = { type: "insert-reduction", subject: "G", call: "reduce(G, order=2)" };

function start() {
  const [asked, posted, applied] = [[], [], []];
  const requestView = (query, signal, onDraft) =>
    new Promise((resolve, reject) =>
      asked.push({ query, signal, onDraft: (draft) => onDraft({ ...source, ...draft }), resolve, reject }),
    );
  let documentVersion = 1;
  const editDocument = () => session.setVersion(++documentVersion);
  async function applyChange(change, version) {
    await Promise.resolve();
    if (version !== documentVersion) return false;
    applied.push(change.value ?? change.call);
    editDocument();
    return true;
  }
  const session = new PanelSession({ requestView, applyChange, post: (message) => posted.push(message) }, source);
  const answer = async (view = {}) => {
    asked.at(-1).resolve({ uri, version: documentVersion, cards: [], ...view });
    await flushPromises();
  };
  return { session, asked, posted, applied, answer, editDocument };
}

function useFakeTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
}

test("a drag asks for its first value and its latest, and draws both", async () => {
  const { session, asked, posted, answer } = start();
  for (const value of [1, 2, 3, 4]) session.moveSlider(source, "K", value);
  await answer();
  await answer();
  expect(asked.map(({ query }) => query.overrides)).toEqual([[["K", 1]], [["K", 4]]]);
  expect(posted).toHaveLength(2);
});

test("a value stays in force until it is in the text, and a new drag outlives the last one's edit", async () => {
  const { session, asked, answer } = start();
  session.moveSlider(source, "K", 1);
  session.moveSlider(source, "K", 2);
  await session.edit(source, setGain(1), 1);
  await answer();
  await session.edit(source, setGain(2), 2);
  await answer();
  expect(asked.map(({ query }) => query.overrides)).toEqual([[["K", 1]], [["K", 2]], []]);
});

test("a pending view is asked for again, without the figures that have arrived", async () => {
  const { session, asked, answer } = start();
  session.refresh();
  await answer({ subject: "G", cards: [{ revision: "a" }, { pending: true }], pending: true });
  await answer();
  expect(asked).toHaveLength(2);
  expect(asked[1].query).toMatchObject({ subject: "G", known: ["a"] });
});

test("a choice cancels the query that is out, whose answer then neither shows nor undoes the choice", async () => {
  const { session, asked, posted, answer } = start();
  session.select({ order: 2 });
  session.select({ order: 5 });
  await answer({ order: 2 });
  expect([asked[0].signal.aborted, asked[1].query.order, posted]).toEqual([true, 5, []]);
});

test("a failure is shown, and the next change is tried", async () => {
  const { session, asked, posted } = start();
  session.refresh();
  session.refresh();
  asked[0].reject(new Error("the worker ran out of memory"));
  await new Promise(setImmediate);
  expect(posted).toEqual([
    { type: "failure", message: "The plots could not be computed: the worker ran out of memory" },
  ]);
  expect(asked).toHaveLength(2);
});

test("the cursor is followed at low priority, until something changes, and not at all among plots", async () => {
  const { session, asked, answer } = start();
  session.followCursor();
  session.moveSlider(source, "K", 1);
  await answer();
  await answer({ tab: "plots" });
  session.followCursor();
  expect(asked.map(({ query, signal }) => [query.isLowPriority, signal.aborted])).toEqual([
    [true, true],
    [false, false],
  ]);
});

test("drafts show once the answer is late, each in the place of its card", async () => {
  useFakeTimers();
  const { session, asked, posted, answer } = start();
  const displayed = () => posted.at(-1).view.cards.map(({ id, figure }) => figure ?? id);
  session.refresh();
  await answer({ tab: "plots", cards: ["a", "b", "c"].map((id, plot) => ({ id, plot, revision: id })) });
  session.refresh();
  const draft = (id, plot, figure, tab = "plots") => asked[1].onDraft({ tab, cards: [{ id, plot, figure }] });
  draft("b", 1, "coarse");
  expect(displayed()).toEqual(["a", "b", "c"]);
  vi.runAllTimers();
  expect(displayed()).toEqual(["a", "coarse", "c"]);
  draft("b", 1, "finer");
  draft("retyped", 0, "new");
  expect(displayed()).toEqual(["new", "finer", "c"]);
  draft("d", undefined, "other tab", "system");
  expect(displayed()).toEqual(["other tab"]);
  session.select({ order: 2 });
  draft("d", undefined, "too late", "system");
  expect(displayed()).toEqual(["other tab"]);
});

test("an edit marks the view outdated at once, and a result for the previous version is dropped", async () => {
  const { session, posted, answer, editDocument } = start();
  session.refresh();
  await answer();
  session.refresh();
  editDocument();
  expect(posted.at(-1)).toEqual({ type: "outdated", areSlidersValid: false });
  await answer({ version: 1 });
  expect(posted.filter(({ type }) => type === "view")).toHaveLength(1);
});

test("six slider edits from one view are applied in order", async () => {
  const { session, posted, applied, answer } = start();
  session.refresh();
  await answer();
  await Promise.all([1, 2, 3, 4, 5, 6].map((value) => session.edit(source, setGain(value), value)));
  expect(applied).toEqual([1, 2, 3, 4, 5, 6]);
  expect(posted.at(-1)).toEqual({ type: "outdated", areSlidersValid: true });
  await answer({ version: 2 });
  await answer();
  expect(posted.at(-1)).toMatchObject({ type: "view", view: { version: 7 }, completedEditId: 6 });
});

test("an action from another document or an earlier version changes nothing", async () => {
  const { session, asked, applied, editDocument } = start();
  editDocument();
  for (const outdatedSource of [source, { uri: "file:///b.ssm", version: 2 }]) {
    session.moveSlider(outdatedSource, "K", 242);
    await session.edit(outdatedSource, setGain(242), 1);
    await session.edit(outdatedSource, INSERTION, 2);
  }
  expect([applied, asked.flatMap(({ query }) => query.overrides)]).toEqual([[], []]);
});

test("a concurrent text edit drops the queued slider edits", async () => {
  const { session, applied, editDocument } = start();
  const edits = [1, 2].map((value) => session.edit(source, setGain(value), value));
  await Promise.resolve();
  editDocument();
  await Promise.all(edits);
  expect(applied).toEqual([]);
});

test("a double click on Insert writes one line", async () => {
  const { session, applied } = start();
  await Promise.all([1, 2].map((editId) => session.edit(source, INSERTION, editId)));
  expect(applied).toEqual([INSERTION.call]);
});

test("a draft of a new version leaves the other results pending", async () => {
  useFakeTimers();
  const { session, asked, posted, answer, editDocument } = start();
  session.refresh();
  await answer({ cards: [{ id: "a" }, { id: "b" }], proposal: { order: 2, highestOrder: 9, call: INSERTION.call } });
  editDocument();
  session.invalidate();
  vi.runAllTimers();
  asked[1].onDraft({ version: 2, cards: [{ id: "a" }] });
  const { cards, proposal } = posted.at(-1).view;
  expect([cards.map(({ pending }) => pending), proposal.call]).toEqual([[undefined, true], undefined]);
});

test("a slow query for a dragged value marks the view outdated", async () => {
  useFakeTimers();
  const { session, posted, answer } = start();
  session.refresh();
  await answer();
  session.moveSlider(source, "K", 2);
  vi.runAllTimers();
  expect(posted.at(-1)).toEqual({ type: "outdated", areSlidersValid: true });
});

test("after Stop, the cursor does not restart the query, and an edit does", async () => {
  const { session, asked, posted, answer } = start();
  session.refresh();
  session.stop();
  await answer({ pending: true });
  session.followCursor();
  expect([asked.length, posted]).toEqual([1, [{ type: "stopped" }]]);
  session.invalidate();
  expect(asked).toHaveLength(2);
});
