import Papa from "papaparse";
import { describe, expect, test } from "vitest";
import { toFigureCsv } from "../../render/csv";
import { renderFigureSvg, renderReportPage } from "../../render/static";
import {
  createBodeFixture,
  createCard,
  createPoleFixture,
  createStepFixture,
  createStepSeries,
} from "../support/figures";

const MARKUP = `<img src=x onerror="alert(1)">`;
const rowsOf = (figure) => Papa.parse(toFigureCsv(figure), { skipEmptyLines: true }).data;

describe("CSV", () => {
  test("curves on the same frequencies share that column, and numbers keep every digit", () => {
    const figure = createBodeFixture({ G: 0.1, R: 0.2 });
    const rows = rowsOf(figure);
    expect(rows[0]).toEqual([
      "Frequency (rad/s)",
      "G: Magnitude (dB)",
      "R: Magnitude (dB)",
      "G: Phase (°)",
      "R: Phase (°)",
    ]);
    expect(rows.slice(1).map((row) => Number(row[4]))).toEqual(figure.charts[1][0].series[1].y);
  });

  test("a shorter series leaves empty cells", () => {
    expect(rowsOf(createPoleFixture())).toEqual([
      ["G poles: Real", "G poles: Imaginary", "G zeros: Real", "G zeros: Imaginary"],
      ["-0.6", "0.8", "-2", "0"],
      ["-0.6", "-0.8", "", ""],
    ]);
  });

  test.each(["=1+1", "-G", "+G", "@G", '=HYPERLINK("a",\n"b")'])("the name %j is no formula", (name) => {
    expect(rowsOf(createStepFixture(createStepSeries(name, 0.5)))[0][1]).toBe(`'${name}: Amplitude`);
  });
});

describe("SVG", () => {
  test("an axis too short for its title keeps the unit", () => {
    const svg = renderFigureSvg(createBodeFixture(), { width: 230, chartHeight: 76 });
    expect(svg).toContain(">dB<");
    expect(svg).not.toContain("…");
  });

  test("needs no DOM, and has the title, legend, axes and limits", () => {
    const figure = createStepFixture(createStepSeries("T", 0.3), createStepSeries("small", 0.4));
    figure.charts[0][0].guides = [{ type: "horizontal", y: 1.05, label: "overshoot < 5 %", met: false }];
    const texts = [...renderFigureSvg(figure, { width: 500, titled: true }).matchAll(/>([^<>]+)<\/text>/g)].map(
      (m) => m[1],
    );
    expect(texts).toEqual(
      expect.arrayContaining(["Step response", "T", "small", "Time (s)", "20", "✗ overshoot &lt; 5 %"]),
    );
  });

  test.each([
    ["no points", [], []],
    ["one point", [1], [2]],
    ["only gaps", [0, 1], [null, null]],
    ["a constant", [0, 1], [3, 3]],
    ["an overflow", [0, 1, 2], [1, 1e299, Infinity]],
    ["tiny values", [0, 1e-30], [1e-200, 3e-200]],
  ])("draws %s without a stray NaN", (_, x, y) => {
    for (const style of ["line", "stairs", "bars", "poles"]) {
      const svg = renderFigureSvg(createStepFixture({ name: "G", style, x, y }), { width: 300 });
      expect(svg).toContain("Time (s)");
      expect(svg).not.toMatch(/NaN|Infinity/);
    }
  });
});

test("every text of a report stays text", () => {
  const figure = {
    ...createStepFixture(createStepSeries(MARKUP, 0.3), createStepSeries("G", 0.4)),
    title: MARKUP,
    note: MARKUP,
  };
  Object.assign(figure.charts[0][0], { title: MARKUP, guides: [{ type: "horizontal", y: 1, label: MARKUP }] });
  const nodes = [{ id: MARKUP, type: "block", label: MARKUP, problem: { severity: "error", message: MARKUP } }];
  const cards = [
    createCard(figure),
    { id: "e", title: MARKUP, equation: `\\text{${MARKUP}`, error: MARKUP },
    { id: "d", title: MARKUP, diagram: { nodes, wires: [] } },
  ];
  const markdown = `${MARKUP} ![a](b.png) [a](javascript:alert(1)) $\\href{javascript:b}{a}$ $${MARKUP}$`;
  const report = {
    problems: [{ line: 0, message: MARKUP }],
    source: MARKUP,
    sections: [
      { type: "prose", markdown },
      { type: "values", rows: [{ name: MARKUP, value: MARKUP, role: MARKUP, comment: markdown }] },
      { type: "requirements", rows: [{ line: 1, source: MARKUP, verdict: "failed", measured: MARKUP }] },
      { type: "equation", equation: MARKUP, comment: markdown },
      { type: "code", code: MARKUP },
      ...cards.map((card) => ({ type: "card", card })),
    ],
  };
  const page = renderReportPage(report, { title: MARKUP, frequencyUnit: "rad/s" }, "");
  expect(page).not.toContain('href="javascript');
  expect(page).not.toMatch(/<img|<script/);
  expect(page).toContain("Requirements: 0 of 1 met");
});
