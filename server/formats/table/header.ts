// Selects the row that names the columns, and turns its headings into names.
import { emitWarning } from "../../core/base/execution-context";
import { isMissing, isNumber } from "./dialect";
import { SPACES, type Row } from "./rows";
import { isTimestamp } from "./timestamps";

export interface Header {
  /** By column; empty if the table has no header. */
  readonly headings: readonly string[];
  /** By column; empty if no row of units follows the header. */
  readonly units: readonly string[];
}

const UNIT_SYMBOL =
  "[pnµμumcdhkMG]?(s|sec|V|A|Ah|Hz|m|N|Nm|Pa|bar|W|Wh|J|K|C|L|g|rad|Ω|ohm)|(deg|°) ?[CFK]?|dB[mV]?|%(RH)?|-";
const UNIT_WORD =
  "rpm|psi|ppm|lux|lx|min|h|hr|ft|lbf?|hertz|kelvin|celsius|percent|(milli|micro)?(sec|second|volt|amp|ampere|degree|radian|meter|metre|watt|newton|minute|hour)s?";
const SIMPLE_UNIT = `(${UNIT_SYMBOL}|${UNIT_WORD})(\\^?-?[23²³])?`;
const UNIT = new RegExp(`^([([].*[)\\]]|(1(?=/)|${SIMPLE_UNIT}([*·.]${SIMPLE_UNIT})?)(/\\S+)?)$`, "i");
/** Units only if they are written in the wrong case. */
const VARIABLE_LETTER = /^[acjklnvw]$/;
/** Headings of an independent variable. No unit is spelled like one. */
const ABSCISSA_HEADING = /^(t|x|x[-_ ](axis|value)|time|time[-_ ]?stamp|date[-_ ]?time|freq\.?|frequency)$/i;

/** Words that start the heading of a measured quantity. */
const QUANTITY_HEADING =
  /^(pos(ition)?|angle|speed|vel(ocity)?|acc(el(eration)?)?|force|torque|voltage|current|power|temp(erature)?|pressure|flow|level|(in|out)put|ref(erence)?|set ?point)(?![a-z])/i;
/** Units of a digital reading. They are as likely to be headings, so they settle nothing. */
const COUNT_UNIT = /^(count|tick|step|sample|pulse|bit)s?$/i;

export const isUnitRow = (cells: readonly string[]): boolean => cells.every((cell) => !cell || UNIT.test(cell));

const removeUnit = (heading: string): string => heading.split(/[([]/, 1)[0];

/**
 * The cells of `row` as headings. Where spaces delimit the cells, a unit in brackets belongs to the word before it,
 * unless the row has just a unit for each of `columnCount` columns.
 */
export function readHeadings(row: Row, delimiter: string, columnCount: number): string[] {
  if (delimiter !== SPACES || (row.cells.length === columnCount && isUnitRow(row.cells))) return [...row.cells];
  const cells: string[] = [];
  for (const cell of row.cells) cells.push(cells.length > 0 && /^[([]/.test(cell) ? `${cells.pop()} ${cell}` : cell);
  return cells;
}

/**
 * The header is the lowest of the rows directly above the data that names the columns. A row does not if most of its
 * cells are units, blanks or repetitions and none is a heading such as `pos`, or if only a row above it has a heading
 * such as `time`.
 *
 * @param preamble The cells of each row above the data, or `undefined` for a row that does not span the table.
 * @param dataColumns The indices of the columns that hold values.
 */
export function findHeader(
  preamble: readonly (readonly string[] | undefined)[],
  dataColumns: readonly number[],
): Header | undefined {
  const candidates = (preamble.slice(preamble.lastIndexOf(undefined) + 1) as (readonly string[])[]).toReversed();
  const [lowest] = candidates;
  if (!lowest || lowest.some(isNumber)) return undefined;
  const selectCells = (row: readonly string[]): string[] => dataColumns.map((k) => row[k] ?? "");
  const countUnits = (row: readonly string[]): number => selectCells(row).filter((cell) => UNIT.test(cell)).length;
  const hasAbscissa = (row: readonly string[]): boolean =>
    row.some((cell) => ABSCISSA_HEADING.test(removeUnit(cell).trim()));
  const isName = (cell: string): boolean => !isMissing(cell) && (!UNIT.test(cell) || VARIABLE_LETTER.test(cell));
  const hasQuantity = (row: readonly string[]): boolean => selectCells(row).some((cell) => QUANTITY_HEADING.test(cell));
  // Beside a word that is no unit, letters such as V and A are headings.
  const hasLetterHeadings = (row: readonly string[]): boolean =>
    selectCells(row).some(isName) &&
    selectCells(row).every((cell) => /^\p{L}$/u.test(cell) || (isName(cell) && !COUNT_UNIT.test(cell)));
  const hasNames = (row: readonly string[]): boolean =>
    (2 * new Set(selectCells(row).filter(isName)).size >= dataColumns.length &&
      (row !== lowest || countUnits(row) < dataColumns.length)) ||
    (row === lowest &&
      countUnits(row) < dataColumns.length &&
      (candidates.some(hasQuantity) ? hasQuantity(row) : hasLetterHeadings(row)));
  // A row with a value is a setting such as "Rate, 1000", unless it numbers the channels above a row of units.
  const isEligible = (row: readonly string[]): boolean =>
    2 * selectCells(row).filter(Boolean).length > dataColumns.length &&
    (!row.some((cell) => isNumber(cell) || isTimestamp(cell)) || (hasAbscissa(row) && !hasNames(lowest)));
  const end = candidates.findIndex((row, index) => index > 0 && !isEligible(row));
  const rows = end < 0 ? candidates : candidates.slice(0, end);
  const headings =
    rows.find((row) => hasAbscissa(row) && (row === lowest || selectCells(row).every(Boolean))) ??
    rows.find(hasNames) ??
    (countUnits(lowest) > 0 ? rows.at(1) : undefined) ??
    lowest;
  const units = rows.slice(0, rows.indexOf(headings)).findLast((row) => countUnits(row) > 0) ?? [];
  return { headings, units };
}

/**
 * Whether `first` is the header 0, 1, 2… that pandas writes for unnamed columns. Warns if two columns leave that open.
 * @param body The rows below it.
 */
export function isIndexHeader({ cells, line }: Row, body: readonly Row[]): boolean {
  const labels = cells[0] === "" ? cells.slice(1) : cells;
  if (body.length === 0 || !labels.every((cell, k) => cell === String(k))) return false;
  if (labels !== cells) return body.every((row) => row.cells[0] !== "");
  // Without the column of row labels, the evidence is that no other number is written as an integer.
  const values = body.flatMap((row) => row.cells).filter(Boolean);
  const startsTimeAxis = body.every((row, k) => Number(row.cells[0]) > Number(body[k - 1]?.cells[0] ?? 0));
  if (cells.length === 1 || startsTimeAxis || !values.every((cell) => /[.e]/.test(cell))) return false;
  if (cells.length > 2 || values.some((cell) => cell.endsWith(".0"))) return true;
  const options = `skip=${line} omits it, and skip=${line - 1} confirms it`;
  emitWarning(
    "data-quality",
    `line ${line} is read as the sample 0, 1, but may be a header of column numbers; ${options}`,
  );
  return false;
}

/** `heading` as a name of the language; empty if it has no letter or digit. */
export function toName(heading: string): string {
  const name = (heading.normalize().match(/[\p{L}\p{M}\p{Nd}_]+/gu) ?? []).join("_");
  return /^[\p{M}\p{Nd}]/u.test(name) ? `x${name}` : name;
}

/** "Motor speed (rad/s)" is `Motor_speed`. A unit stays where it tells two columns apart, and failing that a number does. */
export function createColumnNames(headings: readonly string[]): (string | undefined)[] {
  const shortNames = headings.map((heading) => toName(removeUnit(heading)));
  const useCounts = new Map<string, number>();
  for (const name of shortNames) useCounts.set(name, (useCounts.get(name) ?? 0) + 1);
  const usedNames = new Set<string>();
  return headings.map((heading, k) => {
    let name = shortNames[k] && useCounts.get(shortNames[k]) === 1 ? shortNames[k] : toName(heading);
    if (!name) return undefined;
    while (usedNames.has(name)) name += `_${k + 1}`;
    usedNames.add(name);
    return name;
  });
}

/** The unit of a column, from the row of units or from brackets that follow the heading. */
export function getColumnUnit({ headings, units }: Header, index: number): string | undefined {
  const [, bracketed] = /(?: \(|\[)([^()[\]]+)[)\]]$/.exec(headings[index] ?? "") ?? [];
  return units[index]?.replace(/^[([](.*)[)\]]$/, "$1") || bracketed;
}
