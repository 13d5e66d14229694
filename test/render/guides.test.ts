import Papa from "papaparse";
import { expect, test } from "vitest";
import { computeReadout } from "../../client/webview/readout";
import { toFigureCsv } from "../../render/csv";
import { createAreaShapes } from "../../render/areas";
import { layOutFigure, toPixelX, toPixelY } from "../../render/layout";
import { renderFigureSvg } from "../../render/static";
import { THEMES } from "../../render/theme";
import { createStepFixture, createStepSeries } from "../support/figures";

const BANDED = {
  name: "G",
  style: "line",
  x: [0, 1, 2, 3, 4],
  y: [1, 2, 2, 2, 2],
  band: { lower: [-3, 1, 1, 1, 1], upper: [2, 9, 3, 3, 3] },
};
const square = (x, y) => ({ x: [x, x + 2, x + 2, x], y: [y, y, y + 2, y + 2] });
const paneOf = (figure, options = {}) => layOutFigure(figure, { width: 500, ...options }).panes[0];
const areasOf = (pane) => createAreaShapes(pane, new Map(), THEMES.light);

/** By the winding rule that SVG fills with. */
function isShaded(pane, atX, atY) {
  const [x, y] = [toPixelX(pane, atX), toPixelY(pane, atY)];
  return areasOf(pane).some(({ attributes }) => {
    const outlines = attributes.d
      .split("M")
      .slice(1)
      .map((outline) => outline.split("L").map((pair) => pair.split(" ").map(parseFloat)));
    const crossings = outlines.flatMap((points) =>
      points.map(([x1, y1], k) => {
        const [x2, y2] = points[(k + 1) % points.length];
        return y1 <= y !== y2 <= y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1) ? Math.sign(y2 - y1) : 0;
      }),
    );
    return crossings.reduce((sum, crossing) => sum + crossing) !== 0;
  });
}

test("a band is shaded between its edges, and the axis holds it", () => {
  const pane = paneOf(createStepFixture(BANDED));
  expect([isShaded(pane, 1, 8), isShaded(pane, 3, 2.5), isShaded(pane, 3, 3.5)]).toEqual([true, true, false]);
  expect(pane.y.range[0]).toBeLessThan(-3);
  expect(pane.y.range[1]).toBeGreaterThan(9);
});

test("a band follows stairs, and stops at a gap", () => {
  expect(isShaded(paneOf(createStepFixture({ ...BANDED, style: "stairs" })), 1.9, 8)).toBe(true);
  const broken = paneOf(createStepFixture({ ...BANDED, band: { ...BANDED.band, upper: [2, 9, null, 3, 3] } }));
  expect([0.5, 1.5, 2.5, 3.5].map((x) => isShaded(broken, x, 1.7))).toEqual([true, false, false, true]);
});

test("on a logarithmic axis, a band that reaches zero runs off the bottom", () => {
  const figure = createStepFixture(BANDED);
  figure.charts[0][0].y.scale = "log";
  expect(isShaded(paneOf(figure), 0.1, 0.95)).toBe(true);
});

test("a band is hidden with its curve, and is paler when pinned", () => {
  const figure = createStepFixture(BANDED, createStepSeries("T", 0.9));
  const hidden = paneOf(figure, { hidden: ["G"] });
  expect(areasOf(hidden)).toEqual([]);
  expect(hidden.y.range[1]).toBeLessThan(2);
  const [pinned, current] = areasOf(paneOf(figure, { pinned: figure }));
  expect(pinned.attributes["fill-opacity"]).toBeLessThan(current.attributes["fill-opacity"]);
});

test("a region is the union of its polygons, whichever way they turn", () => {
  const turned = { x: square(1, 1).x.reverse(), y: square(1, 1).y.reverse() };
  const pane = paneOf(
    createStepFixture({ name: "G", style: "line", x: [], y: [], region: [square(0, 0), turned, square(6, 0)] }),
  );
  expect([0.5, 1.5, 2.5, 4.5, 7].map((x) => isShaded(pane, x, 1.4))).toEqual([true, true, true, false, true]);
  expect(pane.x.range[1]).toBeGreaterThan(8);
});

test("the read-out, the CSV and the SVG carry the band", () => {
  const figure = createStepFixture(BANDED);
  const pane = paneOf(figure);
  expect(computeReadout(pane, toPixelX(pane, 0), 50, "rad/s").rows[0].value).toBe("1 (−3 to 2)");
  expect(Papa.parse(toFigureCsv(figure)).data.slice(0, 2)).toEqual([
    ["Time (s)", "G: Amplitude", "G: Amplitude, lower", "G: Amplitude, upper"],
    ["0", "1", "-3", "2"],
  ]);
  expect(renderFigureSvg(figure, { width: 400 })).toMatch(/<path [^>]*fill="#0072b2" fill-opacity="0.22"/);
});

test("a sector keeps its angle on the screen, and a point in it is read by magnitude and angle", () => {
  const series = [{ name: "G", style: "poles", x: [3], y: [4] }];
  const guides = [{ type: "sector", angle: 45, radius: 5, label: "unstable" }];
  const chart = { x: { label: "Real part" }, y: { label: "Imaginary part" }, series, guides };
  const figure = { kind: "pzmap", title: "Poles and zeros", charts: [[chart]] };
  const pane = paneOf(figure);
  expect(toPixelX(pane, 5) - toPixelX(pane, 0)).toBeCloseTo(toPixelY(pane, 0) - toPixelY(pane, 5), 6);
  expect(renderFigureSvg(figure, { width: 500 })).toMatch(/<path[^>]*fill-opacity="0\.15"/);
  expect(JSON.stringify(computeReadout(pane, toPixelX(pane, 3), toPixelY(pane, 4), "rad/s"))).toMatch(/Angle.*53\.13/);
});
