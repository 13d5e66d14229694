import { expect, onTestFinished, test, vi } from "vitest";
import { PanelCache } from "../../../../server/features/panel/panel-request";
import { createPanelView } from "../../../../server/features/panel/view";
import { openText } from "../../../../server/host/engine";
import { partialFigures } from "../../../../server/library/figures/partial-figures";

const N = 2100;
const MODEL = `n = ${N}\nb = ones(n, 1)\nG = ss(sparse(1:n, 1:n, -(1:n), n, n), b, b')\n`;
const overPoles = (term) => Array.from({ length: N }, (_, k) => term(k + 1)).reduce((a, b) => a + b);
const gainAt = (w) => Math.hypot(...[(k) => k, () => w].map((part) => overPoles((k) => part(k) / (k * k + w * w))));

function pointsOf(figure) {
  const { x, y } = figure.charts[0][0].series[0];
  return x.flatMap((at, k) => (y[k] === null ? [] : [[at, y[k]]]));
}

/** Every draft that the last statement offers. */
function draftsOf(source) {
  const [evaluation, figures] = [openText(source), []];
  partialFigures.withListener(
    (draw) => figures.push(draw()),
    () => evaluation.outcome(evaluation.program.statementNodes.at(-1)),
  );
  return figures;
}

test.each([
  ["bode(G)", (w) => 20 * Math.log10(gainAt(w))],
  ["bode(G * exp(-s), logspace(0, 2, 8))", (w) => 20 * Math.log10(gainAt(w))],
  ["sigma(G, 1 / (s + 1))", (w) => 20 * Math.log10(gainAt(w))],
  ["step(G, 0:0.5:4)", (t) => overPoles((k) => (1 - Math.exp(-k * t)) / k)],
  ["lsim(G, ones(1, 9), 1:0.5:5)", (t) => overPoles((k) => (1 - Math.exp(-k * (t - 1))) / k)],
])("the drafts of %s gain points, all on the true curve", (call, exact) => {
  const curves = draftsOf(`${MODEL}plot ${call}`).map((figure) => pointsOf(figure));
  const counts = curves.map(({ length }) => length);
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
  expect(counts[0]).toBeLessThan(counts.at(-1));
  for (const [x, y] of [...curves[0], ...curves.at(-1)]) expect(y).toBeCloseTo(exact(x), 4);
});

test("a draft has the system's delay", () => {
  const [w, re] = [[1, 2, 3], (w) => overPoles((k) => (k * Math.cos(w) - w * Math.sin(w)) / (k * k + w * w))];
  const [figure] = draftsOf(`${MODEL}plot nyquist(G * exp(-s), [${w}])`);
  expect(figure.charts[0][0].series[0].x.slice(0, 3)).toEqual(w.map((at) => expect.closeTo(re(at), 8)));
});

test("a small model has none", () => {
  expect(draftsOf("plot step(1 / (s + 1)), bode(1 / (s + 1))")).toEqual([]);
});

test("the panel pauses between drafts, and drafts leave the result as it is", () => {
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const viewOf = (send) => createPanelView(openText(`${MODEL}plot nichols(G)`), {}, new PanelCache(), Infinity, send);
  const sent = [];
  const view = viewOf((draft) => sent.push(draft));
  expect(sent.map(({ cards }) => cards[0].id)).toEqual([view.cards[0].id]);
  expect(view).toEqual(viewOf());
});
