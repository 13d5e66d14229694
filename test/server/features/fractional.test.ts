import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { ACTION_FAMILIES } from "../../../protocol/actions";
import { findActions } from "../../../server/features/actions/actions";
import { exportDefinition } from "../../../server/features/export";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { getDiagnostics } from "../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../support/panel";

const G = "G = 1 / (s^0.5 + 1)";
const BAD = "G = 1 / (s - 2*s^0.5 + 1.5)";
const stateSpace = (alpha) => `G = fractional_ss([0.1 1; -1 0.1], [0; 1], [1 0], 0, ${alpha})`;

describe("the checks", () => {
  test.each([
    [BAD, "unstable", /root s\^0\.5 = 1 ± 0\.7071i is at 35\.26°, inside the sector of ±45°.* 0\.5 ± 1\.414i/],
    [stateSpace(0.95), "unstable", /eigenvalue s\^0\.95 = 0\.1 ± 1i is at 84\.29°, inside the sector of ±85\.5°/],
    ["G = 1 / (s - sqrt(2)*s^0.5 + 1)", "marginal", /oscillates for ever/],
    ["G = s^0.5 + 1", "improper", /higher order/],
  ])("%s is %s", (source, code, message) => {
    expect(getDiagnostics(source)).toMatchObject([{ code, message: expect.stringMatching(message) }]);
  });

  test.each([
    [stateSpace(0.8), []],
    ["C = 1 + 2/s^0.9 + s^0.5\nL = C / (s + 1)\nT = feedback(L, 1)", []],
    [`${BAD}\nL = 2*G / s\nT = feedback(L, 1)`, ["G:unstable", "T:unstable"]],
    ["P = 1 / (s - 3)\nL = P / s^0.5", ["P:unstable"]],
  ])("report at the cause in %s", (source, expected) => {
    expect(getDiagnostics(source).map(({ text, code }) => `${text}:${code}`)).toEqual(expected);
  });
});

describe("the hover", () => {
  const hover = (source) => getValueHover(openText(source), 0, readSettings({}));

  test("has the fraction, the verdict and the step", () => {
    const { markdown, figure } = hover(G);
    expect(markdown).toMatch(/─\n s\^0\.5 \+ 1[^]*✓ stable · commensurate order 0\.5 · DC gain `1`[^]*no poles/);
    expect(figure.figure.kind).toBe("step");
  });

  test("gives the critical order and the poles of a state space", () => {
    const { markdown, figure } = hover(stateSpace(0.95));
    expect(markdown).toMatch(/α = 0\.95, 2 states[^]*✗ unstable.*stable below the order 0\.9365[^]*Damping/);
    expect(figure.figure.kind).toBe("bode");
  });
});

test.each([G, stateSpace(0.8), "G = exp(-s) / (s^1.5 + 1)"])("the actions on %s give programs that run", (source) => {
  const families = Object.keys(ACTION_FAMILIES);
  const actions = findActions(openText(source), { offset: 0, families, timeoutMs: 60_000 });
  expect(actions.map(({ title }) => title).join()).toMatch(/ordinary system of order \d+/);
  expect(actions).toHaveLength(source.includes("exp") ? 3 : 1);
  for (const { edits } of actions) {
    expect(getDiagnostics(applyEdits(source, edits)).filter(({ severity }) => severity !== "hint")).toEqual([]);
  }
});

describe("the panel", () => {
  test("shows a system under its equation, with its approximation", () => {
    const view = getPanelView(`§${G}\nR = oustaloup(G)`);
    expect(view.cards[0].equation).toBe("G(s)=\\dfrac{1}{s^{0.5}+1}");
    for (const chart of [...getCharts(view, "step"), ...getCharts(view, "bode")]) {
      expect(getSeriesNames(chart)).toEqual(["G", "R"]);
    }
  });

  test("draws the roots against the sector, beside the s-plane", () => {
    const [w, s] = getCharts(getPanelView(`§${BAD}`), "pzmap");
    expect(w.guides).toMatchObject([{ type: "sector", angle: 45 }]);
    expect([w.series[0].x[0], s.series[0].x[0]]).toEqual([expect.closeTo(1, 12), expect.closeTo(0.5, 12)]);
  });

  test("shades the right half-plane where the orders have no common divisor", () => {
    const charts = getCharts(getPanelView("plot pzmap(1 / (s^sqrt(3) + s^0.5 + 1))"), "pzmap");
    expect(charts).toMatchObject([{ title: "s-plane", guides: [{ type: "sector", angle: 90 }] }]);
  });

  test("says what to reduce in its place", () => {
    expect(getPanelView(`§${G}`, { tab: "reduce" }).hint).toContain("oustaloup(G)");
  });
});

test("it is exported as JSON, and other formats name the conversion", () => {
  const exported = (format) => exportDefinition(openText(stateSpace(0.8)), { name: "G", format });
  expect(JSON.parse(exported("json").content)).toMatchObject({ kind: "fractional_ss", B: [[0], [1]], alpha: 0.8 });
  for (const format of ["mat", "py"]) expect(exported(format).message).toMatch(/only \.json.*oustaloup/);
  for (const format of ["c", "fmu"]) expect(exported(format).message).toMatch(/is for a system.*oustaloup\(G/);
});
