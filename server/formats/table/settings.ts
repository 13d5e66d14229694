// The settings that oscilloscopes write beside the samples or beside the header, as pairs of a name and a value.
import { isNumber, isText } from "./dialect";
import { countFilledCells, type Row } from "./rows";

export type Setting = readonly [name: string, value: string];

/**
 * Finds each pair of unnamed columns in which the left holds names, and the right a mixture of numbers and words that
 * no signal could be. The result's `rows` have empty cells in these `columns`.
 */
export function extractSideSettings(rows: readonly Row[]): {
  rows: readonly Row[];
  columns: Set<number>;
  settings: Setting[];
} {
  const start = rows.findIndex(({ cells }) => cells.some(isNumber));
  const body = start < 0 ? [] : rows.slice(start).filter(({ cells }) => cells.some(isNumber));
  const getColumn = (k: number): string[] => body.map(({ cells }) => cells[k] ?? "");
  const [columns, settings]: [Set<number>, Setting[]] = [new Set(), []];
  body.at(0)?.cells.forEach((firstName, k) => {
    if (!isText(firstName) || rows[start - 1]?.cells[k + 1]) return;
    const [names, values] = [getColumn(k), getColumn(k + 1)];
    const isList = names.includes("") && names.every((name, index) => (name ? isText(name) : !values[index]));
    if (!isList || !values.some(isText) || !values.some(isNumber)) return;
    columns.add(k).add(k + 1);
    // An empty column separates the list from the samples, and a column of units may follow it.
    if (k > 0 && !getColumn(k - 1).some(Boolean)) columns.add(k - 1);
    if (!getColumn(k + 2).some(isNumber)) columns.add(k + 2);
    names.forEach((name, index) => name && settings.push([name, values[index]]));
  });
  const clearSettings = (row: Row): Row => ({
    ...row,
    cells: row.cells.map((cell, k) => (columns.has(k) ? "" : cell)),
  });
  return { rows: columns.size > 0 ? rows.map(clearSettings) : rows, columns, settings };
}

/** Removes the names that continue the header beyond `columnCount` columns, with their numbers in the row of units. */
export function extractHeaderSettings(
  preamble: readonly Row[],
  columnCount: number,
): { preamble: readonly Row[]; settings: Setting[] } {
  const lastRows = preamble.slice(-2);
  const [names, values = []] = lastRows.map((row) => row.cells.slice(columnCount, countFilledCells(row)));
  if (values.length === 0 || names.length !== values.length || !names.every(isText) || !values.every(isNumber))
    return { preamble, settings: [] };
  return {
    preamble: [
      ...preamble.slice(0, -2),
      ...lastRows.map((row) => ({ ...row, cells: row.cells.slice(0, columnCount) })),
    ],
    settings: names.map((name, k) => [name, values[k]]),
  };
}
