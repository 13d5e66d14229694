import { expect, test } from "vitest";
import { decimateMinMax } from "../../../../server/library/figures/layout";
import { evaluateValue } from "../../../support/language";

const getFigure = (source) => evaluateValue(source).presentation.figure("");

const SYSTEMS = "G = [1/(s+1), 0; 1/s, 1/(s^2+1)]\nH = c2d(2/(s+2), 0.1)\nL = 2*exp(-0.3*s)/(s*(s+1))";

test.each(["step", "impulse", "bode", "nyquist", "nichols", "sigma", "pzmap"])(
  "%s survives JSON, with source text in the legend",
  (name) => {
    const figure = getFigure(`${SYSTEMS}\n${name}(G, H, 2*L)`);
    expect(figure.kind).toBe(name);
    expect(
      JSON.stringify(figure, (_, value) => (typeof value === "number" && !Number.isFinite(value) ? "lost" : value)),
    ).not.toContain("lost");
    const series = figure.charts.flat().flatMap((chart) => chart.series);
    expect(new Set(series.map((one) => one.name))).toEqual(new Set(["G", "H", "2*L"]));
    for (const { x, y } of series) expect(x.length).toBe(y.length);
  },
);

test("channels form a grid labelled by signal, and a discrete system is drawn in stairs", () => {
  const { charts } = getFigure(
    'G = named([1/(s+1), 1/(s+2)], inputs={"v", "load"}, outputs="speed")\nstep(G, tf(1, [1 0], 1))',
  );
  expect(charts.map((row) => row.map(({ title }) => title))).toEqual([["v → speed", "load → speed"]]);
  expect(charts[0].map(({ series }) => series.map(({ style }) => style))).toEqual([["line", "stairs"], ["line"]]);
});

test("a large grid says what it leaves out", () => {
  const { charts, note } = getFigure("bode(ss(-1, ones(1, 5), ones(6, 1)))");
  expect([charts.length, charts[0].length]).toEqual([8, 4]);
  expect(note).toMatch(/4×4 of the 6×5/);
});

test("margins are marked where the curves cross", () => {
  const [[gain], [phase]] = getFigure("margin(4/(s+1)^3)").charts;
  expect(gain.guides).toContainEqual(
    expect.objectContaining({ x: expect.closeTo(Math.sqrt(3), 9), label: "GM 6.02 dB" }),
  );
  expect(phase.guides).toContainEqual(
    expect.objectContaining({ from: -180, to: expect.closeTo(-152.858, 2), label: "PM 27.1°" }),
  );
});

test("an unstable response does not flatten a stable one", () => {
  expect(getFigure("step(1/(s-2), 1/(s+0.001))").charts[0][0].y.max).toBe(2000);
  expect(getFigure("step(100/(s+1), 1/(s+1))").charts[0][0].y.max).toBeUndefined();
});

test("a loop with a delay is left out of a pole-zero map, with the reason", () => {
  expect(getFigure("T = feedback(exp(-s)/s, 1)\npzmap(T, 1/(s+1))").note).toMatch(/poles of T are not shown.*pade/);
});

test("thinning keeps the ends and every swing's extremes", () => {
  const y = Array.from({ length: 10_000 }, (_, k) => Math.sin(k) + (k === 4321 ? 5 : 0));
  const kept = decimateMinMax(y, 200);
  expect(kept.length).toBeLessThanOrEqual(200);
  expect(kept).toEqual(expect.arrayContaining([0, 4321, 9999]));
  expect(kept).toEqual(kept.toSorted((a, b) => a - b));
});
