import { expect, onTestFinished, test, vi } from "vitest";
import { createHatching } from "../../../../render/curves";
import { renderFigureSvg } from "../../../../render/static";
import { THEMES } from "../../../../render/theme";
import { MasterFeedforward } from "../../../../server/core/design/qft/feedforward";
import { PanelCache } from "../../../../server/features/panel/panel-request";
import { createPanelView } from "../../../../server/features/panel/view";
import { getValueHover } from "../../../../server/features/value-hover";
import { openText } from "../../../../server/host/engine";
import { readSettings } from "../../../../server/lsp/workspace";
import { Evaluation } from "../../../../server/runtime/evaluation";
import { getCharts, getPanelView, getSeriesNames } from "../../../support/panel";

const DESIGN = `param k = 2 in 1..3
param c1 = 2 in 0.1..20
param c2 = 0.1 in 0..1
plants = plant_set([k / (s + 1), 1 / (s + 5), 1])
w = [0.1, 10]
C = {c1 / s, c2}
B = qft_bounds(plants, w, controllers=C, disturbance=[0.1, 3], phase_margin=30)
`;
const chartOf = (source, overrides) => getCharts(getPanelView(source, { overrides }), "qft")[0];
const verdicts = ({ guides }) => guides.filter(({ met }) => met !== undefined).map(({ label, met }) => [label, met]);

/** Twice the area of each stretch between gaps: negative when it runs clockwise. */
const turning = ({ x, y }) =>
  x.reduce(
    (sum, at, k) => (k && at !== null && x[k - 1] !== null ? sum + (x[k - 1] - at) * (y[k - 1] + y[k]) : sum),
    0,
  );

test("bounds are named by frequency, with the loop and a verdict at each of its dots", () => {
  const chart = chartOf(`${DESIGN}plot B`);
  expect(getSeriesNames(chart)).toEqual(["0.1 rad/s", "10 rad/s", "loop 1"]);
  const dot = chart.series.find(({ style }) => style === "points");
  expect([dot.x[0], dot.y[0]]).toEqual([expect.closeTo(-95.711, 3), expect.closeTo(25.977, 3)]);
  expect(verdicts(chart)).toEqual([
    ["0.1", true],
    ["10", true],
  ]);
  expect(verdicts(chartOf(`${DESIGN}plot B`, [["c1", 0.5]]))).toEqual([
    ["0.1", false],
    ["10", true],
  ]);
});

test("the hatching lies on the forbidden side", () => {
  const [low, high] = chartOf(`${DESIGN}plot B`).series;
  // Rightwards along an open bound, and clockwise round a closed one.
  expect([low.hatched, low.x[0], low.x.at(-2)]).toEqual([true, -360, 0]);
  expect(turning(high)).toBeLessThan(0);
  const [region] = chartOf("plot qft_feedforward({[1, 1], [2, 1]}, 1, 0, disturbance=0.5)").series;
  expect(turning(region)).toBeGreaterThan(0);
  const strokes = createHatching(
    [
      [-1000, 0.5],
      [1000, 0.5],
    ],
    { width: 70, height: 100 },
  );
  expect(strokes).toHaveLength(30);
  expect(strokes[1][1]).toBeLessThan(0.5);
});

test("a loop that turns past the axis comes back at its other end", () => {
  const { series } = chartOf("plot qft_bounds({[exp(-s), 1]}, [1, 10], controllers=1 / s, phase_margin=40)");
  const { x } = series.find(({ emphasised }) => emphasised);
  expect(x.slice(x.indexOf(null) - 1, x.indexOf(null) + 2)).toEqual([-360, null, 0]);
  expect(x.filter((phase) => phase < -360 || phase > 0)).toEqual([]);
});

test("a slider recomputes only the bounds that depend on it", () => {
  const { program, engine } = openText(
    `${DESIGN}plot qft_bounds(plants, w, controllers=C, disturbance=0.07, filters={1, 1})`,
  );
  const searches = vi.spyOn(MasterFeedforward.prototype, "findFeasible");
  onTestFinished(() => searches.mockRestore());
  const work = (overrides) => {
    searches.mockClear();
    createPanelView(new Evaluation(program, engine, { overrides: new Map(overrides) }), {}, new PanelCache(), Infinity);
    return searches.mock.calls.length;
  };
  work([]);
  expect(work([["c1", 7]])).toBe(0);
  expect(work([["c2", 0.7]])).toBeGreaterThan(0);
});

test.each([
  ["qft_templates(plants, w)", "10 rad/s"],
  ["qft_allocate(plants, w)", "input 2"],
  ["qft_bounds(plants, w, phase_margin=40, phases=-180)", "10 rad/s"],
  ["qft_feedforward(plants, w, C, disturbance=0.1)", "✓ 0.1"],
  ["qft_check(plants, w, C, disturbance=0.1)", "✗ limit"],
  ["B, nichols(1 / s)", "loop 1"],
])("plot %s is drawn", (subject, text) => {
  const [{ figure }] = getPanelView(`${DESIGN}plot ${subject}`).cards;
  const svg = renderFigureSvg(figure, { width: 600, theme: THEMES.dark });
  expect(svg).toContain(text);
  expect(svg).not.toContain("NaN");
});

test.each([
  ["plants", "3 plants over k in 1..3"],
  ["qft_templates(plants, w)", "span up to 9.54 dB"],
  ["qft_allocate(plants, w)", "Input 1 works at 0.1 and 10 rad/s"],
  ["qft_bounds(plants, w, controllers=C, disturbance=0.1)", "breaks the bounds at 10 rad/s"],
  ["qft_feedforward(plants, w, C, disturbance=0.1)", "No master is good enough at 10 rad/s"],
  ["qft_check(plants, w, C, disturbance=0.1)", "at 10 rad/s: over its limit of 1"],
])("the hover on %s says %s", (expression, text) => {
  const { markdown } = getValueHover(openText(`${DESIGN}x = ${expression}`), DESIGN.length, readSettings({}));
  expect(markdown.replaceAll("\\", "")).toContain(text);
});
