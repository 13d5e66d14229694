import { expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { ACTION_FAMILIES } from "../../../protocol/actions";
import { findActions } from "../../../server/features/actions/actions";
import { exportDefinition } from "../../../server/features/export";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { getDiagnostics } from "../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../support/panel";

const GAIN = "S = chaos(k => k/(s + 1), {normal(2, 0.1)})";
const LAG = "S = chaos(a => 1/(s + a), {1..3})";

test("the hover has the verdict, the spread of the DC gain, the variables and a band", () => {
  const { markdown, figure } = getValueHover(openText(GAIN), 0, readSettings({}));
  expect(markdown).toContain("chaos model, 4 terms, 4 states");
  expect(markdown).toContain("✓ stable · DC gain: mean `2`, standard deviation `0.1`");
  expect(markdown).toContain("Degree 3 in `normal(2, 0.1)`");
  expect(figure.figure.charts[0][0].series[0].band.upper.at(-1)).toBeCloseTo(2.2, 1);
});

test.each([
  ["step(S, 30)", "step"],
  ["lsim(S, t => 1, 0:30)", "lsim"],
  ["chaos_stats(step(S, 30), S)", "chaos"],
])("%s is one curve with a band of two deviations", (plotted, kind) => {
  const charts = getCharts(getPanelView(`${GAIN}\nplot ${plotted}`), kind);
  const { y, band } = charts[0].series[0];
  expect(charts).toHaveLength(1);
  expect([band.lower, y, band.upper].map((curve) => curve.at(-1))).toEqual(
    [1.8, 2, 2.2].map((end) => expect.closeTo(end, 6)),
  );
});

test("each input has its own chart and band", () => {
  const charts = getCharts(
    getPanelView("S = chaos(k => [k/(s + 1), 3/(s + 1)], {normal(2, 0.1)})\nplot step(S, 30)"),
    "step",
  );
  expect(charts.map(({ series }) => series[0].band.upper.at(-1))).toEqual([
    expect.closeTo(2.2, 6),
    expect.closeTo(3, 6),
  ]);
});

test("the Bode band is that of the gain in dB and of the phase", () => {
  const source = "S = chaos(k => k/(s + 1), {lognormal(1, 0.2)}, degree=8)\nplot bode(S, [1 2])";
  const [gain, phase] = getCharts(getPanelView(source), "bode").map(({ series }) => series[0]);
  const [variance, dB] = [Math.log(1.04), 20 / Math.LN10];
  expect(gain.y[0]).toBeCloseTo((-dB * (variance + Math.LN2)) / 2, 5);
  expect(gain.band.upper[0] - gain.y[0]).toBeCloseTo(2 * dB * Math.sqrt(variance), 5);
  expect([phase.band.lower[0], phase.band.upper[0]]).toEqual([expect.closeTo(-45, 6), expect.closeTo(-45, 6)]);
});

test("the panel shows a chaos model and its reduction as bands", () => {
  const view = getPanelView(`§${LAG}\nR = reduce(S, order=3)`);
  const charts = [...getCharts(view, "step"), ...getCharts(view, "bode")];
  expect(charts.map(getSeriesNames)).toEqual(new Array(3).fill(["S", "R"]));
  expect(charts.every(({ series }) => series.every(({ band }) => band))).toBe(true);
});

test("the actions reduce, sample, and take the mean or the statistics", () => {
  const actions = findActions(openText(LAG), { offset: 0, families: Object.keys(ACTION_FAMILIES), timeoutMs: 60_000 });
  expect(new Set(actions.map(({ family }) => family))).toEqual(new Set(["reduce", "discretize", "rewrite"]));
  for (const { edits } of actions) expect(getDiagnostics(applyEdits(LAG, edits))).toEqual([]);
});

test("an export says that it holds only the linear system", () => {
  expect(exportDefinition(openText(LAG), { name: "S", format: "m" }).notes.join()).toMatch(
    /linear system.*chaos model/,
  );
});
