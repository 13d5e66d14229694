import { expect, test } from "vitest";
import { layOutFigure, toPixelX, toPixelY } from "../../render/layout";
import { selectChannel, withFrequencyUnit } from "../../render/transforms";
import { createBodeFixture, createPoleFixture, createStepFixture, createStepSeries } from "../support/figures";

test("a grid keeps its columns where they fit, and stacks them in a narrow panel", () => {
  const columns = (width) =>
    new Set(layOutFigure(createBodeFixture({ G: 0.1 }, 3), { width }).panes.map(({ box }) => box.left)).size;
  expect([columns(700), columns(280)]).toEqual([3, 1]);
});

test("each phase stays under its magnitude when columns are stacked", () => {
  const { panes } = layOutFigure(createBodeFixture({ G: 0.1 }, 2), { width: 200 });
  expect(panes.map(({ chart }) => chart.title ?? chart.y.label)).toEqual(
    ["u1 → y1", "u1 → y2", "u2 → y1", "u2 → y2"].flatMap((title) => [title, "Phase"]),
  );
  expect(panes.map(({ continued }) => continued)).toEqual([true, false, true, false, true, false, true, false]);
});

test("one channel of a grid is its magnitude and its phase", () => {
  const figure = createBodeFixture({ G: 0.1 }, 3);
  expect(selectChannel(figure, "u2 → y3").charts).toEqual([[figure.charts[4][1]], [figure.charts[5][1]]]);
  expect(selectChannel(figure, "gone")).toBe(figure);
});

test("the unit circle is round", () => {
  const [pane] = layOutFigure(createPoleFixture([{ type: "unit-circle" }]), { width: 500 }).panes;
  expect(toPixelX(pane, 1) - toPixelX(pane, 0)).toBeCloseTo(toPixelY(pane, 0) - toPixelY(pane, 1), 9);
});

test("the axes fit what is shown: pinned curves and limits, but not hidden curves", () => {
  const figure = createStepFixture(createStepSeries("G", 0.9), createStepSeries("big", 0.9, 50));
  const top = (options, displayed = figure) => layOutFigure(displayed, { width: 500, ...options }).panes[0].y.range[1];
  expect(top({})).toBeGreaterThan(50);
  expect(top({ hidden: ["big"] })).toBeLessThan(1.2);
  expect(top({ hidden: ["big"], pinned: createStepFixture(createStepSeries("G", 0.9, 3)) })).toBeGreaterThan(3);
  figure.charts[0][0].guides = [{ type: "horizontal", y: 2, met: true }];
  expect(top({ hidden: ["big"] })).toBeGreaterThan(2);
});

test("a double pole split by rounding still lies on the real axis", () => {
  const figure = createPoleFixture();
  figure.charts[0][0].series = [{ name: "G", style: "poles", x: [-1, -1], y: [1e-8, -1e-8] }];
  expect(layOutFigure(figure, { width: 500 }).panes[0].y.range[1]).toBeGreaterThan(0.1);
});

test("zooming the frequency of one chart zooms all, and each refits its height", () => {
  const { key } = layOutFigure(createBodeFixture(), { width: 500 }).panes[0].x;
  const { panes } = layOutFigure(createBodeFixture(), { width: 500, zoom: { [key]: [10, 100] } });
  expect(panes.map(({ x }) => x.range.join())).toEqual(["10,100", "10,100"]);
  expect(panes[0].y.range[1]).toBeLessThan(-35);
});

test("hertz converts frequency axes, their guides and frequencies along curves", () => {
  const turn = 2 * Math.PI;
  const parameter = { label: "Frequency", unit: "rad/s", values: [3 * turn, null] };
  const chart = {
    x: { label: "Frequency", unit: "rad/s", min: turn },
    y: { label: "Gain" },
    series: [{ name: "G", style: "line", x: [turn, null], y: [1, 2], parameter }],
    guides: [{ type: "vertical", x: 2 * turn }],
  };
  const [[converted]] = withFrequencyUnit({ kind: "bode", title: "", charts: [[chart]] }, "Hz").charts;
  expect(converted).toMatchObject({
    x: { unit: "Hz", min: 1 },
    series: [{ x: [1, null], y: [1, 2], parameter: { unit: "Hz", values: [3, null] } }],
    guides: [{ x: 2 }],
  });
});
