import Papa from "papaparse";
import type { Figure } from "../protocol/figure";
import { getVisibleCells, type SeriesVisibility } from "./layout";
import { formatAxisTitle, getChannelName } from "./transforms";

interface Column {
  readonly heading: string;
  readonly values: readonly (number | null)[];
}

const areValuesEqual = (a: Column, b: Column): boolean =>
  a.values.length === b.values.length && a.values.every((value, k) => value === b.values[k]);

/** A column for each visible or pinned series, after the column of its x values; series on the same x values share that. */
export function toFigureCsv(figure: Figure, visibility: SeriesVisibility = {}): string {
  const columns: Column[] = [];
  let lastX: Column | undefined;
  getVisibleCells(figure, visibility).forEach((cells, row) =>
    cells.forEach(({ chart, pinnedSeries: ghosts }, column) => {
      const pinnedSeries = ghosts.map((series) => ({ ...series, name: `${series.name} (pinned)`.trim() }));
      for (const { name, style, x, y, parameter, band } of [...chart.series, ...pinnedSeries]) {
        const marker = style === "poles" || style === "zeros" ? style : undefined;
        const subject = [name, marker, getChannelName(figure, row, column)].filter(Boolean).join(" ");
        const withName = (title: string): string => [subject, title].filter(Boolean).join(": ");
        const across = {
          heading: marker || parameter ? withName(formatAxisTitle(chart.x)) : formatAxisTitle(chart.x),
          values: x,
        };
        if (parameter) columns.push({ heading: withName(formatAxisTitle(parameter)), values: parameter.values });
        if (lastX?.heading !== across.heading || !areValuesEqual(lastX, across)) columns.push((lastX = across));
        columns.push({ heading: withName(formatAxisTitle(chart.y)), values: y });
        for (const edge of ["lower", "upper"] as const) {
          if (band) columns.push({ heading: withName(`${formatAxisTitle(chart.y)}, ${edge}`), values: band[edge] });
        }
      }
    }),
  );
  const length = columns.reduce((longest, { values }) => Math.max(longest, values.length), 0);
  const data = Array.from({ length }, (_, k) => columns.map(({ values }) => values[k] ?? null));
  // A heading such as "-G" or "=cmd" must not become a formula. The byte-order mark tells Excel that this is UTF-8.
  const table = Papa.unparse([columns.map(({ heading }) => heading), ...data], { escapeFormulae: /^[=+\-@\t\r]/ });
  return `\uFEFF${table}\r\n`;
}
