import { describe, expect, test } from "vitest";
import { PanelCache } from "../../../../server/features/panel/panel-request";
import { createPanelView } from "../../../../server/features/panel/view";
import { createEngine, openText } from "../../../../server/host/engine";
import { evaluateJson } from "../../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../../support/panel";

const LADDER = "G = ss(-diag(1:8), ones(8, 1), ones(1, 8))\n";

describe("the system at the cursor", () => {
  test.each([
    ["its own line", "G = 1/s§\nH = 2/s", undefined, "G"],
    ["its line, not a name on it", "G = 1/s\nT = feedback(§G, 1)", undefined, "T"],
    ["a name in a requirement", "G = 1/s\nH = 2/s\nrequire stable(§G)", "H", "G"],
    ["the one shown, on other lines", "G = 1/s\nH = 2/s\nk = §3", "G", "G"],
    ["the one shown, while another is typed", "G = 1/s\nH = 2/(§", "G", "G"],
    ["the nearest above", "G = 1/s\nH = 2/s\nk = §3\nF = 3/s", undefined, "H"],
    ["the nearest below", "§\nG = 1/s\nH = 2/s", "gone", "G"],
    ["a model", "G = 1/s\nmodel m {\n states x\n inputs u\n outputs x\n der(x) = §u\n}", "G", "m"],
  ])("%s", (_, text, subject, expected) => {
    expect(getPanelView(text, { subject }).subject).toBe(expected);
  });

  test.each(["G", "R"])("%s is drawn with its reduced or full model", (subject) => {
    const view = getPanelView(`${LADDER}R = reduce(G, order=2)\nT = feedback(G, 1)\n§`, { subject });
    for (const kind of ["step", "bode", "pzmap"]) expect(getSeriesNames(getCharts(view, kind)[0])).toEqual(["G", "R"]);
    expect(getCharts(view, "step")[0].series.map(({ style }) => style)).toEqual(["line", "dashed"]);
  });

  test("an error in it, or in what it needs, is the view's problem", () => {
    const view = getPanelView("k = [1 2] * [3 4]\nG = k/s§", { subject: "G" });
    expect(view).toMatchObject({ subject: "G", cards: [], problem: { line: 0 } });
    expect(getPanelView("H = 1/s\nG = 1/(s +§", { subject: "G" })).toMatchObject({
      subject: "G",
      problem: { line: 1 },
    });
  });

  test("a plot that it does not have says why", () => {
    const { cards } = getPanelView("C = pid(1, 1, 1)");
    expect(cards.map(({ figure, error }) => figure?.kind ?? error)).toEqual([
      undefined,
      expect.stringMatching(/proper/),
      "bode",
      "pzmap",
    ]);
  });

  test("an empty file has a hint", () => {
    expect(getPanelView("").hint).toContain("no system yet");
  });
});

describe("sliders", () => {
  test("there is one for each param with a range, and its value reaches the plots", () => {
    const view = getPanelView("param K = 1 in 0..5\nparam free = 2\nG = K / (s + 1)", { overrides: [["K", 3]] });
    expect(view.sliders).toEqual([{ name: "K", value: 3, min: 0, max: 5, isInteger: false }]);
    expect(getCharts(view, "step")[0].series[0].y.at(-1)).toBeCloseTo(3, 1);
  });

  test.each([
    ["R = reduce(G, order=n)", true],
    ["R = reduce(G, n)", true],
    ["v = 1:n + 1", true],
    ["I = eye(n)", true],
    ["T = feedback(n*G, 1)", false],
    ["C = pid(n, 1)", false],
    ["H = 1/(s + 1)^n", true],
    ["H = G^(n - 1)", true],
    ["H = tf(1, [1 1])^-n", true],
    ["m = 2*n\nH = 1/(s + 1)^m", true],
    ["lag(tau, k) = 1/(tau*s + 1)^k\nH = lag(2, n)", true],
    ["lag = k => 1/(s + 1)^k\nH = lag(n)", true],
    ["H = {1/(s + a)^n for a in 1:3}", true],
    ["v = [1 2 3]\nx = v(n)", true],
    ["v = {G, G}\nx = v(n)", true],
    ["x = pole(G)(n)", true],
    ["x = factorial(n)", true],
    ["m = n + 1\nv = 1:m", true],
    ["I = zeros(2*n)", true],
    ["H = 1/(s^n + 1)", false],
    ["H = (s/10)^n", false],
    ["K = 10^n", false],
    ["K = dcgain(G)^n", false],
    ["t = 0:10*n", false],
    ["H = 1/(s + n)^2", false],
    ["H = 1/(s + 1)^round(n)", false],
    ["lag(tau, k) = 1/(tau*s + 1)^k\nH = lag(n, 2)", false],
    ["H = missing^n", false],
  ])("with %j, n is an integer: %s", (use, expected) => {
    expect(getPanelView(`param n = 2 in 1..6\n${LADDER}${use}`).sliders[0].isInteger).toBe(expected);
  });

  test("the slider of a non-integer exponent moves in integer steps, so that it can correct the error", () => {
    expect(getPanelView("param n = 4.5 in 1..6\nG = 1/(s + 1)^n").sliders[0].isInteger).toBe(true);
    expect(getPanelView("param T = 4.5 in 1..6\nt = 0:T").sliders[0].isInteger).toBe(false);
  });
});

describe("requirements", () => {
  const LOOP = "L = 4 / (s * (s + 1) * (s + 4))\nT = 2 * feedback(L, 1)\n";
  const limits = (text, kind) =>
    getCharts(getPanelView(LOOP + text), kind).map(({ guides = [] }) =>
      guides.filter((guide) => "met" in guide && guide.type !== "box"),
    );

  test("each has its verdict and measured figure", () => {
    expect(getPanelView(`${LOOP}require stable(T)\nrequire margin(L).gm > 6\nrequire x > 1`).requirements).toEqual([
      { line: 2, source: "stable(T)", verdict: "met" },
      { line: 3, source: "margin(L).gm > 6", verdict: "failed", measured: "5" },
      { line: 4, source: "x > 1", verdict: "unknown", measured: expect.stringContaining("x is not defined") },
    ]);
  });

  test("overshoot and settling are drawn on that system's step response only", () => {
    const text = "info = stepinfo(T)\nrequire info.overshoot < 5 and true\nrequire 15 >= stepinfo(T).settling_time\n";
    expect(limits(`${text}plot step(T)`, "step")[0]).toMatchObject([
      { y: expect.closeTo(2.1, 9), label: "overshoot < 5 %", met: false },
      { x: 15, label: "settling ≤ 15 s", met: true },
    ]);
    expect(limits(`${text}plot step(2*T)`, "step")).toEqual([[]]);
  });

  test("the time axis grows to hold a limit, unless that would squash the curve", () => {
    const end = (seconds) =>
      getCharts(getPanelView(`${LOOP}require stepinfo(T).settling_time < ${seconds}\nplot step(T, 10)`), "step")[0].x
        .max;
    expect([end(5), end(20), end(100)]).toEqual([10, 21, 10]);
  });

  test("a limit on the peak lies on the side of the peak", () => {
    const text = "dip = -s / (s + 1)^2\nrequire stepinfo(dip).peak < 0.5\nplot step(dip)";
    expect(limits(text, "step")).toMatchObject([[{ y: -0.5, met: true }]]);
  });

  test("a limit on the peak lies on both sides of a response that swings to both", () => {
    const text = "ring = s / (s^2 + 0.1*s + 1)\nrequire stepinfo(ring).peak < 0.7\nplot step(ring)";
    expect(limits(text, "step")).toMatchObject([
      [
        { y: 0.7, met: false },
        { y: -0.7, met: false },
      ],
    ]);
  });

  test("margins are drawn on the loop's Bode plot", () => {
    expect(limits("require margin(L).pm > 60\nrequire db(margin(L).gm) > 6\nplot L", "bode")).toMatchObject([
      [{ y: -6, label: "GM > 6 dB", met: true }],
      [{ y: -120, label: "PM > 60°", met: false }],
    ]);
  });

  test("a function of the file is not taken for the library's", () => {
    expect(limits("bandwidth(G) = 1\nrequire bandwidth(T) < 2\nplot bode(T)", "bode")).toEqual([[], []]);
  });
});

describe("reducing", () => {
  test("the error curve stays under the bound, which is that of the proposed call", () => {
    const view = getPanelView(LADDER, { tab: "reduce", subject: "G", order: 3 });
    expect(view.proposal).toMatchObject({ order: 3, highestOrder: 8, call: "reduce(G, order=3)" });
    const [{ series, guides }] = getCharts(view, "sigma");
    expect(10 ** (guides[0].y / 20)).toBeCloseTo(evaluateJson(`${LADDER}${view.proposal.call}.bound`), 12);
    const peak = Math.max(...series.find(({ name }) => name === "error").y);
    expect(peak).toBeLessThan(guides[0].y + 1e-6);
    expect(peak).toBeGreaterThan(guides[0].y - 1);
  });

  test("an order chosen for another system is forgotten", () => {
    const { order, proposal } = getPanelView(`${LADDER}§`, { tab: "reduce", subject: "gone", order: 7 });
    expect([order, proposal.order]).toEqual([undefined, evaluateJson(`${LADDER}order(reduce(G))`)]);
  });

  test("what cannot be reduced says so", () => {
    expect(getPanelView("G = 1/s", { tab: "reduce" }).hint).toContain("nothing to reduce");
    expect(getPanelView("G = s^2", { tab: "compare" }).hint).toContain("cannot be reduced");
    const view = getPanelView("G = 1/((s-1)*(s-2)*(s+3))", { tab: "reduce", subject: "G", order: 1 });
    expect(view.proposal).toMatchObject({ summary: expect.stringContaining("unstable") });
    expect(view.proposal.call).toBeUndefined();
  });

  test("each row of the comparison has the error of its call, and the picked one is drawn", () => {
    const view = getPanelView(LADDER, { tab: "compare", subject: "G", order: 2, method: "modal" });
    const rows = view.comparison.filter(({ method }) => ["balanced", "hankel", "modal"].includes(method));
    expect(rows).toHaveLength(3);
    for (const { call, hinfError } of rows) expect(hinfError).toBeCloseTo(evaluateJson(`${LADDER}${call}.error`), 9);
    expect(view.proposal.call).toBe('reduce(G, order=2, method="modal")');
    expect(getSeriesNames(getCharts(view, "step")[0])).toEqual(["G", "reduced"]);
  });
});

test.each(["plots", "system", "reduce", "compare"])(
  "with no time, %s arrives in parts that add up to the whole",
  (tab) => {
    const text = `${LADDER}require stable(G)\nplot step(G)\nplot G`;
    const [engine, cache, views] = [createEngine(), new PanelCache(), []];
    do views.push(createPanelView(openText(text, {}, engine), { tab }, cache, -1));
    while (views.at(-1).pending && views.length < 200);
    expect(views.length).toBeGreaterThan(2);
    expect(views.at(-1).pending).toBe(false);
    expect(views.at(-1).cards).toEqual(getPanelView(text, { tab }).cards);
  },
);

test("the shelf stays small through a long drag", () => {
  const [engine, cache] = [createEngine(), new PanelCache()];
  for (let K = 1; K < 60; K++) {
    createPanelView(
      openText("param K = 1 in 0..99\nplot(1:3, K*(1:3))", { overrides: new Map([["K", K]]) }, engine),
      {},
      cache,
      Infinity,
    );
  }
  expect(cache.size).toBeLessThan(30);
});
