import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { createDataDirectory } from "../../support/data-files";

const { directory, options } = createDataDirectory();

function getTableHover(content) {
  writeFileSync(join(directory, "log.csv"), content);
  const { markdown, figure } = getValueHover(openText('run = load("log.csv")', options), 0, readSettings({}));
  return { markdown: markdown.replaceAll("\u2003", ""), charts: figure?.figure.charts.flat() };
}

test("the hover lists the columns and plots the signals against time", () => {
  const { markdown, charts } = getTableHover("time,speed,mode\ns,rpm,\n0,10,a\n0.5,,b\n1,30,c\n2,20,d\n");
  expect(markdown).toContain("run = 4×3 table");
  expect(markdown).toContain("| `.speed` rpm | `10, NaN, 30` | 10 to 30, 1 missing |");
  expect(markdown).toContain("| `.mode` | `a, b, c` |");
  expect(charts).toMatchObject([
    { x: { label: "time", unit: "s" }, y: { unit: "rpm" }, series: [{ x: [0, 0.5, 1, 2], y: [10, null, 30, 20] }] },
  ]);
});

test("a long table without a header or a time column is decimated, and keeps its extremes", () => {
  const { markdown, charts } = getTableHover(
    Array.from({ length: 5000 }, (_, row) => `${row === 1234 ? 9 : row % 2},7`).join("\n"),
  );
  expect(markdown).toContain("`(:, 2)`");
  expect(charts[0].x.label).toBe("Row");
  expect(charts[0].series[0].y.length).toBeLessThanOrEqual(400);
  expect(charts[0].series[0].y).toContain(9);
});

test("a file's text stays text", () => {
  const { markdown } = getTableHover("t,y [<img src=x>],label\n0,1,`<b>|\n1,2,b\n");
  expect(markdown).toContain("\\<img src\\=x\\>");
  expect(markdown).toContain("`` `<b>\\|, b ``");
});
