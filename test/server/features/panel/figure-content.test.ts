// What a figure shows by default, in a zoom window, as a family, and of the requirements.
import { describe, expect, test } from "vitest";
import { renderFigureSvg } from "../../../../render/svg";
import { getFirstError } from "../../../support/language";
import { getCharts, getPanelView, getSeriesNames } from "../../../support/panel";

function getZoomedSeries(text, window) {
  const [{ id }] = getPanelView(text).cards;
  return getPanelView(text, { windows: [[id, window]] }).cards[0].figure.charts[0][0].series[0];
}
const selectWithin = ({ x }, [from, to]) => [...x.keys()].filter((index) => x[index] >= from && x[index] <= to);

describe("a window gets new points", () => {
  test.each([[[1, 1.001]], [[50, 60]]])("of a step response, in %j", (time) => {
    const series = getZoomedSeries("plot step(1/(s + 1))", { time });
    expect(series.x).toEqual(series.x.toSorted((a, b) => a - b));
    expect(selectWithin(series, time).length).toBeGreaterThan(100);
    for (const index of selectWithin(series, time))
      expect(series.y[index]).toBeCloseTo(1 - Math.exp(-series.x[index]), 9);
  });

  test.each([[[1, 1.001]], [[1e5, 1e6]]])("of a Bode plot, in %j", (frequency) => {
    const series = getZoomedSeries("plot margin(1/(s + 1))", { frequency });
    expect(selectWithin(series, frequency).length).toBeGreaterThan(100);
    for (const index of selectWithin(series, frequency))
      expect(series.y[index]).toBeCloseTo(-10 * Math.log10(1 + series.x[index] ** 2), 9);
  });

  test.each([
    ["nyquist(1/(s + 1))", { x: [0.49, 0.51], y: [-0.51, -0.49] }],
    ["nichols(1/(s + 1))", { x: [-46, -44], y: [-3.2, -2.8] }],
    ["rlocus(1/(s + 1))", { x: [-2.01, -2], y: [-1, 1] }],
  ])("of %s", (call, plane) => {
    expect(selectWithin(getZoomedSeries(`plot ${call}`, { plane }), plane.x).length).toBeGreaterThan(50);
  });

  test("unless the call lists its own", () => {
    expect(getZoomedSeries("plot step(1/(s + 1), 0:5)", { time: [1, 2] }).x).toHaveLength(6);
    expect(getZoomedSeries("plot bode(1/(s + 1), [1 2 3])", { frequency: [1, 2] }).x).toHaveLength(3);
  });

  test("and xlim is such a window", () => {
    expect(getCharts(getPanelView("plot step(1/(s + 1)), xlim=[0, 100]"), "step")[0].series[0].x.at(-1)).toBeCloseTo(
      100,
      6,
    );
  });
});

describe("over", () => {
  const LAG = "param T = 2 in 1..9\nG = 1/(T*s + 1)\n";

  test("draws five members across the range, to one horizon", () => {
    const [chart] = getCharts(getPanelView(`${LAG}plot step(G), over=T`), "step");
    expect(getSeriesNames(chart)).toEqual(["T = 1", "T = 3", "T = 5", "T = 7", "T = 9"]);
    chart.series.forEach(({ x, y }, index) => {
      expect(x.at(-1)).toBeCloseTo(chart.x.max, 6);
      expect(y[20]).toBeCloseTo(1 - Math.exp(-x[20] / (1 + 2 * index)), 9);
    });
  });

  test("takes values, draws a system's views, and names a member that fails", () => {
    const view = getPanelView("param n = 2\nG = 1/(s + 1)^2 * eye(n)(1, 1)\nplot G, over=n, values=[0, 1]");
    expect(view.cards.map(({ figure }) => figure.kind)).toEqual(["step", "bode", "pzmap"]);
    expect([getSeriesNames(getCharts(view, "step")[0]), view.cards[0].figure.note]).toEqual([
      ["n = 1"],
      expect.stringMatching(/^At n = 0: /),
    ]);
  });

  test.each([
    ["plot step(G), over=3", "the name of a param"],
    ["plot step(1/(s + 1)), over=T", "do not depend on `T`"],
    ["plot step(G), values=[1, 2]", "needs over with values"],
    ["param k = 1\nplot step(k*G), over=k", "`k` has no range"],
  ])("%j is a diagnostic", (source, message) => {
    expect(getFirstError(LAG + source).message).toContain(message);
  });
});

describe("default ranges", () => {
  test("a far zero does not stretch a margin plot", () => {
    const [{ x }] = getCharts(getPanelView("plot margin(zpk(1e8, [-0.1+1i, -0.1-1i, -2], -1e-8) / s)"), "bode");
    expect(x.max).toBeLessThanOrEqual(100);
  });

  test("a root locus shows the resonances of a flexible structure, and the closed-loop poles", () => {
    const modes = "1/(s^2 + 0.02*s + 1) + 1/(s^2 + 0.06*s + 9) + 1/(s^2 + 0.1*s + 25)";
    const [{ x, y }] = getCharts(getPanelView(`plot rlocus((${modes}) * (s + 300)/(s + 100))`), "rlocus");
    expect([x.min > -10, y.max > 5, y.max < 20]).toEqual([true, true, true]);
    const closed = getCharts(getPanelView("plot rlocus(2/(s*(s + 2)))"), "rlocus")[0].series.at(-1);
    expect(closed).toMatchObject({ style: "closed-loop-poles", y: [expect.closeTo(1, 9), expect.closeTo(-1, 9)] });
  });
});

describe("grids and regions", () => {
  const LOOP = "L = 2/(s*(s + 2))\nT = feedback(L, 1)\nS = feedback(1, L)\n";
  const getRegions = (source, kind) =>
    getCharts(getPanelView(LOOP + source), kind).flatMap(({ guides }) =>
      guides.filter(({ type }) => ["box", "region"].includes(type)),
    );

  test.each([
    ["pzmap(T)", ">ζ 0.7<"],
    ["rlocus(c2d(L, 0.5))", ">ζ 0.5<"],
    ["nyquist(L)", ">−6 dB<"],
    ["nichols(L)", ">−20 dB<"],
  ])("%s has a labelled grid, unless grid=false", (call, label) => {
    const draw = (options) =>
      renderFigureSvg(getPanelView(`${LOOP}plot ${call}${options}`).cards[0].figure, { width: 600 });
    expect([draw("").includes(label), draw(", grid=false").includes(label), /NaN|Infinity/.test(draw(""))]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test("a step response is shaded above its overshoot, and outside its settling band", () => {
    expect(
      getRegions("require stepinfo(T).overshoot < 1\nrequire stepinfo(T).settling_time < 5\nplot step(T)", "step"),
    ).toMatchObject([
      { bottom: expect.closeTo(1.01, 9), met: false },
      { left: 5, bottom: expect.closeTo(1.02, 9), met: true },
      { left: 5, top: expect.closeTo(0.98, 9) },
    ]);
  });

  test.each([
    ["S", 2, (re, im) => 1 / Math.hypot(1 + re, im)],
    ["T", 1.3, (re, im) => Math.hypot(re, im) / Math.hypot(1 + re, im)],
  ])("the edge of the disk for %s is where its gain is %d", (name, peak, getGain) => {
    const [{ x, y }] = getRegions(`require hinfnorm(${name}) < ${peak}\nplot nyquist(L)`, "nyquist");
    x.forEach((re, index) => expect(getGain(re, y[index])).toBeCloseTo(peak, 9));
  });

  test("a damping ratio is a wedge on the open loop's root locus", () => {
    const [{ x, y, isOutside }] = getRegions("require min(damp(T).zeta) > 0.6\nplot rlocus(L)", "rlocus");
    expect([-x[0] / Math.hypot(x[0], y[0]), isOutside]).toEqual([expect.closeTo(0.6, 9), true]);
  });
});
