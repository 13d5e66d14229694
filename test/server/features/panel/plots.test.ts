import { describe, expect, test } from "vitest";
import { getFirstError } from "../../../support/language";
import { getCharts, getSeriesNames, getPanelView } from "../../../support/panel";

const TWO = "G = 1 / (s + 1)\nH = 2 / (s^2 + s + 4)\n";
const outline = (text) =>
  getPanelView(text).cards.map(({ title, figure, error }) => [title, error ?? figure?.kind ?? "equation"]);

describe("plot statements", () => {
  test("each gives its picture, under its own source", () => {
    expect(outline(`${TWO}plot step(G)\nplot nyquist(G*H)\nplot hsvd(H), title="Energy"`)).toEqual([
      ["step(G)", "step"],
      ["nyquist(G*H)", "nyquist"],
      ["Energy", "hsvd"],
    ]);
  });

  test("legend names the curves, and xlim and ylim set the axes", () => {
    const view = getPanelView(`${TWO}plot step(G), step(H), legend={"first"}, xlim=[1, 2], ylim=[-Inf, 3]`);
    const [{ x, y, series }] = getCharts(view, "step");
    expect(series.map(({ name }) => name)).toEqual(["first", "H"]);
    expect([x.min, x.max, y.min, y.max]).toEqual([1, 2, undefined, 3]);
  });

  test("color takes names, letters, hexadecimal codes and RGB rows, in the order of the curves", () => {
    const getColors = (color) =>
      getCharts(getPanelView(`${TWO}plot step(G, H), color=${color}`), "step")[0].series.map((one) => one.color);
    expect(getColors('"red"')).toEqual(["red", undefined]);
    expect(getColors('{"auto", "k"}')).toEqual([undefined, "black"]);
    expect(getColors('{"#0aF", [1, 0.5, 0]}')).toEqual(["#0aF", "#ff8000"]);
    expect(getColors("[0 0 1; 0 1 0]")).toEqual(["#0000ff", "#00ff00"]);
  });

  test("on a Bode plot, xlim is in frequency_unit, and ylim has a row for each quantity", () => {
    const view = getPanelView(`${TWO}plot bode(G), frequency_unit="Hz", xlim=[1, 10], ylim=[-60, 0]`);
    const [magnitude, phase] = getCharts(view, "bode");
    expect(view.cards[0].figure.frequencyUnit).toBe("Hz");
    expect([magnitude.x.min, magnitude.y.min, phase.y.min]).toEqual([2 * Math.PI, -60, undefined]);
    expect(getCharts(getPanelView(`${TWO}plot bode(G), ylim=[-60 0; -90 0]`), "bode")[1].y.min).toBe(-90);
  });

  test("the curve is the response", () => {
    const [{ x, y }] = getCharts(getPanelView(`${TWO}plot step(G)`), "step")[0].series;
    x.forEach((t, k) => expect(y[k]).toBeCloseTo(1 - Math.exp(-t), 9));
  });

  test("a bare system gets its equation and the standard plots", () => {
    expect(outline(`${TWO}plot G`)).toEqual([
      ["G", "equation"],
      ["G: Step response", "step"],
      ["G: Bode plot", "bode"],
      ["G: Poles and zeros", "pzmap"],
    ]);
  });

  test.each([
    ["G, H", ["G", "H"]],
    ["step(G), step(H)", ["G", "H"]],
    ["step(G), step(G, 2)", ["G", "step(G, 2)"]],
    ["step(G), impulse(G)", ["G", "impulse(G)"]],
    ["{G, H}", ["1", "2"]],
  ])("plot %s shares one chart", (subjects, names) => {
    expect(getSeriesNames(getCharts(getPanelView(`${TWO}plot ${subjects}`), "step")[0])).toEqual(names);
  });

  test("an overlay keeps the window that a curve running to infinity was given", () => {
    const [{ y }] = getCharts(getPanelView("plot nyquist(9/(s + 1)), nyquist(1/(s^2 + s))"), "nyquist");
    expect([y.min, y.max]).toEqual([expect.closeTo(-4.5, 1), expect.closeTo(4.5, 1)]);
  });

  test("a comparison is one picture", () => {
    expect(outline('plot compare(1/((s + 1)*(s + 2)*(s + 3)), order=2), title="Errors"')).toEqual([
      ["Errors", "sigma"],
    ]);
  });

  test("a plot that fails says why, and the others are drawn", () => {
    expect(outline("G = 1 / (s + k)\nplot step(G)\nplot step(1/s)\nplot bode(1/s,,\nplot bode(1/s)")).toEqual([
      ["step(G)", expect.stringMatching(/^Line 1: k is not defined/)],
      ["step(1/s)", "step"],
      ["plot", expect.any(String)],
      ["bode(1/s)", "bode"],
    ]);
  });

  test("a card keeps its id and revision through edits elsewhere, and a known figure is left out", () => {
    const [before] = getPanelView(`${TWO}plot step(G)`).cards;
    const [, same] = getPanelView(`${TWO.replace("4", "5")}plot step(H)\nplot step( G )`, {
      known: [before.revision],
    }).cards;
    expect([same.id, same.revision, same.figure]).toEqual([before.id, before.revision, undefined]);
    const [changed] = getPanelView("G = 1 / (s + 2)\nplot step(G)", { known: [before.revision] }).cards;
    expect([changed.id, changed.figure.kind]).toEqual([before.id, "step"]);
  });
});

describe("data", () => {
  const curves = (text) => getCharts(getPanelView(text), "data")[0].series.map(({ name, x, y }) => [name, x, y]);

  test.each([
    ["plot(t, t.^2)", [["t.^2", [1, 2, 3], [1, 4, 9]]]],
    ["y = [5; NaN; Inf]\nplot y", [["y", [1, 2, 3], [5, null, null]]]],
    [
      "Y = [1 2; 3 4; 5 6]\nplot(t, Y)",
      [
        ["Y(:, 1)", [1, 2, 3], [1, 3, 5]],
        ["Y(:, 2)", [1, 2, 3], [2, 4, 6]],
      ],
    ],
    [
      "Y = [1 2 3; 4 5 6]\nplot(t', Y)",
      [
        ["Y(1, :)", [1, 2, 3], [1, 2, 3]],
        ["Y(2, :)", [1, 2, 3], [4, 5, 6]],
      ],
    ],
    [
      "a = [7 8]\nplot(t, t, a, -a)",
      [
        ["t", [1, 2, 3], [1, 2, 3]],
        ["-a", [7, 8], [-7, -8]],
      ],
    ],
    [
      "p = [1+2i; 3]\nplot p, t",
      [
        ["p", [1, 3], [2, 0]],
        ["t", [1, 2, 3], [0, 0, 0]],
      ],
    ],
  ])("%j", (text, expected) => {
    expect(curves(`t = 1:3\n${text}`)).toEqual(expected);
  });

  test("a long curve is thinned, says so, and keeps its spike", () => {
    const { note, charts } = getPanelView("k = 1:300000\nplot(k, 1 * (k == 31415))").cards[0].figure;
    const [{ x, y }] = charts[0][0].series;
    expect([note, x.length <= 100_000, x[y.indexOf(1)]]).toEqual([expect.stringContaining("decimated"), true, 31415]);
  });

  test.each([
    ["plot []", "no finite value"],
    ["plot [NaN Inf]", "no finite value"],
    ['plot [-1 0], yscale="log"', "0 or less"],
    ["plot pzmap(tf(2, 1))", "no poles or zeros"],
  ])("%s gives words, not an empty chart", (text, words) => {
    const [card] = getPanelView(text).cards;
    expect([card.figure, card.text]).toEqual([undefined, expect.stringContaining(words)]);
  });

  test("options set the axes and the style", () => {
    const [chart] = getCharts(getPanelView('t = 1:3\nplot(t, t, ylabel="Flow", yscale="log", style="points")'), "data");
    expect(chart).toMatchObject({
      x: { label: "t" },
      y: { label: "Flow", scale: "log" },
      series: [{ style: "points" }],
    });
  });

  test.each([
    ["plot(1:3, 1:4)", "shape", "`1:3` is 1×3 and `1:4` is 1×4"],
    ["plot(1:2, [1i 2])", "argument", "plot its abs, real or imag"],
    ["plot(1:2, 1:2, 1:2)", "argument", "in pairs"],
    ['plot(1:2, 1:2, "r--")', "argument", "has no figure"],
    ['plot(1:2, titel="a")', "argument", "title"],
    ['plot(1:2, xscale="ln")', "argument", '"linear" or "log"'],
    ["plot(1:2, xlim=[2, 1])", "argument", "two increasing numbers"],
    ['plot(1:2, color="url(#a)")', "argument", '"#rrggbb"'],
    ['plot(1:2, frequency_unit="rpm")', "argument", '"rad/s" or "Hz"'],
    ["plot(1:2, legend=1)", "argument", "a list of strings"],
    ["plot ones(2, 5000)", "shape", "5000 curves"],
  ])("%s is a diagnostic", (text, code, message) => {
    expect(getFirstError(text)).toMatchObject({ code, message: expect.stringContaining(message) });
  });
});
