import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { ACTION_FAMILIES } from "../../../protocol/actions";
import { findActions } from "../../../server/features/actions/actions";
import { exportDefinition } from "../../../server/features/export";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { getStandardLibrary } from "../../../server/host/standard-library";
import { readSettings } from "../../../server/lsp/workspace";
import { evaluateJson, evaluateValue, getDiagnostics } from "../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../support/panel";

const G = "G = tf([2..3, 17.5..18.5, 15..16], [2..3, 17..18, 35..36, 20.5..21.5])";
const BAD = "G = tf(1, [1..2, 3..4, 2..3, 2.5..3.5])";
const EDGE = "G = tf(1, [1, -2.1..2.1, 1.48, 0, -0.32], dt=1)";
const PLANT = "P = (4..6) / (s^3 + (3..4)*s^2 + (2..3)*s)";

describe("the check", () => {
  test.each([
    [
      BAD,
      /^`G` holds an unstable member: Kharitonov polynomial 3, 2\*s\^3 \+ 3\*s\^2 \+ 2\*s \+ 3\.5, has a root at 0\.03\d+ ± 1\.05\d*i$/,
    ],
    [EDGE, /edge along which the coefficient of z\^3 varies, z\^4 \+ 1\.48\*z\^2 - 0\.32 has a root .*1\.293/],
    ["G = tf(1, [1, 0.5..1.5], dt=1)", /the corner z \+ 1\.5 has a root at z = -1\.5/],
    ["G = tf(1, [0..1, 0.1], dt=1)", /leading coefficient 0\.\.1 contains zero/],
    ["G = tf(1, [1, 0..1, 1])", /a member that is not stable.*±1i/],
    [`${PLANT}\nT = feedback(1.1*P, 1)`, /Kharitonov.*may be pessimistic/],
  ])("shows the member of %s", (source, message) => {
    expect(getDiagnostics(source)).toMatchObject([{ code: "unstable", message: expect.stringMatching(message) }]);
  });

  test.each([
    [PLANT, []],
    ['z = tf("z", dt=1)\nP = (1..2) / (z - 1)', []],
    [`${BAD}\nL = 2*G/(s + (1..2))\nsame = L`, ["G:unstable"]],
    [`${BAD}\nL = G/(s - 2)\nT = feedback(G, 1)`, ["G:unstable", "L:unstable", "T:unstable"]],
    ["P = 1/(s - 3)\nL = (1..2) * P\nT = feedback(5*L, 1)", ["P:unstable"]],
    ["T = feedback((1..2)/s, s/(s + 1))", ["T:marginal"]],
    ["G = tf(1, [1, (-0.3..0.3) * ones(1, 11)], dt=1)\nH = 2*G", ["G:not-checked"]],
    ["G = tf(1, [1, (-0.001..0.001) * ones(1, 11)], dt=1)", []],
  ])("reports at the cause in %s", (source, expected) => {
    expect(getDiagnostics(source).map(({ text, code }) => `${text}:${code}`)).toEqual(expected);
  });

  test.each([BAD, EDGE])("has a fix that defines the member of %s", (source) => {
    const fixed = applyEdits(source, getDiagnostics(source)[0].fixes[0].edits);
    expect(evaluateJson(`${fixed}\nstable(G_member)`)).toBe(false);
  });
});

describe("the hover", () => {
  const hover = (source) => getValueHover(openText(source), 0, readSettings({}));

  test("has the fraction, the verdict, the DC gains and an envelope", () => {
    const { markdown, figure } = hover("G = (1..2) / (s^2 + (2..3)*s + 4)");
    expect(markdown).toContain("       (1..2)\n────────────────────\n s^2 + (2..3)*s + 4");
    expect(markdown).toContain("✓ every member is stable · DC gain `0.25..0.5`");
    expect(figure.figure.charts[0][0].series[0].band.upper.at(-1)).toBeCloseTo(0.5, 2);
  });

  test("says why a family is not stable", () => {
    expect(hover(BAD).markdown).toMatch(/✗ not every member is stable[^]*Kharitonov polynomial 3/);
    expect(hover(PLANT).markdown).toMatch(/integrator.*DC gain unbounded/);
  });

  test("breaks a long denominator over lines", () => {
    const { markdown } = hover(
      "G = tf(1, [2.1..2.6, 76.1..76.7, 119.1..119.6, 111..111.6, 71.8..72.3, 31..31.7, 9..9.9])",
    );
    expect(markdown).toMatch(/\(111\.\.111\.6\)\*s\^3 \+\n +\(71\.8\.\.72\.3\)\*s\^2/);
  });
});

test("the text of a family reads back as that family", () => {
  const source = "tf([-2..-1, 0], [1..2, -3, 0, -1..4])";
  expect(evaluateJson(getStandardLibrary().valueTypes.text(evaluateValue(source)))).toEqual(evaluateJson(source));
});

test("the actions reduce a family or take its midpoint", () => {
  const actions = (source) =>
    findActions(openText(source), { offset: 0, families: Object.keys(ACTION_FAMILIES), timeoutMs: 60_000 });
  expect(actions(G).map(({ family }) => family)).toEqual(["reduce", "reduce", "rewrite"]);
  for (const { edits } of actions(G)) expect(getDiagnostics(applyEdits(G, edits))).toEqual([]);
  expect(actions(BAD).map(({ title }) => title)).toEqual(["Take the midpoint, a fixed-coefficient system"]);
});

describe("the panel", () => {
  test("shows a family and its reduction as envelopes, under its equation", () => {
    const view = getPanelView(`§${G}\nR = reduce(G, order=2)`);
    expect(view.cards[0].equation).toContain("[17.5,\\,18.5]\\,s");
    for (const chart of [...getCharts(view, "step"), ...getCharts(view, "bode")]) {
      expect(getSeriesNames(chart)).toEqual(["G", "R"]);
      for (const { y, band } of chart.series)
        expect(y.every((value, k) => band.lower[k] <= value && value <= band.upper[k])).toBe(true);
    }
  });

  test("says that the band of a computed family may be too wide", () => {
    const noteOf = (source) => getPanelView(source).cards.find(({ figure }) => figure).figure.note;
    expect(noteOf(`${PLANT}\nplot step(feedback(0.4*P, 1))`)).toContain("too wide");
    expect(noteOf(`${G}\nplot step(G)`)).not.toContain("too wide");
  });

  test("overlays plain systems, which have no band", () => {
    const [chart] = getCharts(getPanelView(`${G}\nplot impulse(G.upper, G)`), "impulse");
    expect(chart.series.map(({ band }) => band !== undefined)).toEqual([false, true]);
  });

  test("shades the Nyquist curve out to the extreme DC gains", () => {
    const [{ series }] = getCharts(getPanelView("plot nyquist((1..2) / (s + (1..2)))"), "nyquist");
    expect(Math.max(...series[0].region.flatMap(({ x }) => x))).toBeCloseTo(2, 1);
  });

  test("keeps the middle system in view when a corner runs away", () => {
    const [chart] = getCharts(getPanelView("plot step(1 / (s + (-1..3)))"), "step");
    expect(chart.y.max).toBeLessThan(5);
  });

  test("says what to reduce in place of a family", () => {
    expect(getPanelView(`§${G}`, { tab: "reduce" }).hint).toContain("G.mid");
  });
});

test("a family is exported as JSON, and other formats name the conversion", () => {
  const exported = (format) => exportDefinition(openText(G), { name: "G", format });
  expect(JSON.parse(exported("json").content).num.upper).toEqual([3, 18.5, 16]);
  expect(exported("mat").message).toMatch(/only \.json can hold an interval system.*\.mid/);
});
