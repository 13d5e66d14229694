// A matrix, or the fields of a record side by side under their names.
import Papa from "papaparse";
import { transpose } from "../../core/algebra/arithmetic";
import { toFull } from "../../core/algebra/numeric";
import { formatCount } from "../../core/base/format";
import { createElementNames } from "../../core/systems/signals";
import { isKind, type Data, type Fields } from "../data";
import { toComplexLiteral } from "../source";
import { createWriteError, asNumericData, formatRows, type ExportValue } from "./writer";

/** A text such as "=cmd" must not become a formula. */
const formatStringCell = (text: string): string =>
  Papa.unparse([[text]], { escapeFormulae: /^\s*[=+\-@]|^[\t\r]/, quotes: /[;\t]/.test(text) });

/** As rows of cells. With `length`, a matrix that has that many columns and not rows is turned. */
function toCells(data: Data, length?: number): string[][] | undefined {
  if (typeof data === "string") return [[formatStringCell(data)]];
  const M = asNumericData(data);
  if (M) return formatRows(toFull(M.rows !== length && M.cols === length ? transpose(M, false) : M), toComplexLiteral);
  const items = isKind(data, "cells") ? data.items.map((item) => toCells(item)) : [undefined];
  return items.every((item) => item?.length === 1 && item[0].length === 1)
    ? items.map((item) => item?.[0] ?? [])
    : undefined;
}

function getLength(data: Data): number {
  const M = asNumericData(data);
  if (M) return M.rows === 1 ? M.cols : M.rows;
  return isKind(data, "cells") ? data.items.length : 1;
}

/** The first field that is longer than one sets the number of rows, as `t` and `w` do. */
function toRecordCells({ fields }: Fields, note: ExportValue["note"]): string[][] | undefined {
  const values = [...fields].map(([name, read]) => ({ name, data: read() }));
  const length = values.map(({ data }) => getLength(data)).find((rows) => rows > 1) ?? 1;
  const blocks = values.flatMap(({ name, data }) => {
    const rows = toCells(data, length);
    if (rows?.length === length) return [[createElementNames(name, rows[0].length).map(formatStringCell), ...rows]];
    note(`\`${name}\` is omitted: it does not fill ${formatCount(length, "row")}.`);
    return [];
  });
  return blocks[0]?.map((_, i) => blocks.flatMap((block) => block[i]));
}

export function writeCsv({ data, note }: ExportValue): string {
  const rows = isKind(data, "fields") ? toRecordCells(data, note) : toCells(data);
  if (!rows) throw createWriteError("a table holds a matrix or a record of columns, such as G.A, step(G) or bode(G)");
  const text = rows.map((row) => `${row.join(",")}\r\n`).join("");
  // The byte-order mark tells Excel that this is UTF-8, but trips other programs, so it is there only when needed.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}
