// Parses table cells and infers the delimiter and decimal mark. An ambiguous file is an error.
import { polar, type Complex } from "../../core/base/complex";
import { SsmError, tryCompute } from "../../core/base/errors";
import { countOperations } from "../../core/base/execution-context";
import { createLineError, truncateForMessage } from "../errors";
import { parseNumber } from "../lines";
import { countFilledCells, hasNumberedLabel, iterateRows, sampleRows, SPACES, type Row } from "./rows";

export type DecimalMark = "." | ",";

const MISSING = /^(|-+|–|—|na|n\/a|#n\/a|null|none)$/i;
/** Groups of three digits, with one kind of mark between them. */
const GROUPED = {
  ".": /^[+\-−]?[1-9]\d{0,2}([,'’\s])\d{3}(?:\1\d{3})*(?:\.\d*)?$/,
  ",": /^[+\-−]?[1-9]\d{0,2}([.'’\s])\d{3}(?:\1\d{3})*(?:,\d*)?$/,
};
const COMPLEX = /^\(?(?:(.*?[^eE\s])\s?(?=[+-]))??([+-]?)\s?([\d.,]+(?:[eE][+-]?\d+)?)[ij]\)?$/;
/** A circuit simulator's gain and phase, as in (-3dB,-45°), and its real and imaginary parts, as in 5.0e-01,-5.0e-01. */
const POLAR_PAIR = /^\(([^,]+?)(dB)?, ?([^,]+)°\)$/;
const CARTESIAN_PAIR = /^(-?\d\.\d+e[+-]\d+),(-?\d\.\d+e[+-]\d+)$/;
const MAX_NUMBER_LENGTH = 400;

export const isMissing = (cell: string): boolean => MISSING.test(cell);

function parseReal(cell: string, decimal: DecimalMark): number | undefined {
  const normalized = decimal === "." ? cell : cell.includes(".") || cell.endsWith(",") ? "" : cell.replace(",", ".");
  const value = parseNumber(normalized);
  if (value !== undefined) return value;
  const mark = GROUPED[decimal].exec(cell)?.[1];
  return mark ? parseNumber(cell.replaceAll(mark, "").replace(",", ".")) : undefined;
}

function parseComplexPair(cell: string): Complex | undefined {
  const cartesian = CARTESIAN_PAIR.exec(cell);
  if (cartesian) return { re: Number(cartesian[1]), im: Number(cartesian[2]) };
  const match = POLAR_PAIR.exec(cell);
  const [gain, degrees] = match ? [parseNumber(match[1]), parseNumber(match[3])] : [];
  if (gain === undefined || degrees === undefined) return undefined;
  return polar(match?.[2] ? 10 ** (gain / 20) : gain, (degrees * Math.PI) / 180);
}

/** Also in the forms that spreadsheets save: 1,234.5 and 12% and TRUE and 1+2i. */
export function parseCellNumber(cell: string, decimal: DecimalMark): number | Complex | undefined {
  if (cell.length > MAX_NUMBER_LENGTH) return undefined;
  const value = parseReal(cell, decimal);
  if (value !== undefined) return value;
  if (/^(true|false)$/i.test(cell)) return Number(cell.length === 4);
  if (cell.endsWith("%")) {
    const percent = parseReal(cell.slice(0, -1).trimEnd(), decimal);
    // Rounded to the digits that a spreadsheet holds, so that 1.1% is 0.011.
    return percent && Number((percent / 100).toPrecision(15));
  }
  const pair = decimal === "." && cell.includes(",") ? parseComplexPair(cell) : undefined;
  if (pair) return pair;
  const [, real = "0", sign, imaginary] = (/[ij]\)?$/.test(cell) && COMPLEX.exec(cell)) || [];
  const [re, im] = imaginary ? [parseReal(real, decimal), parseReal(sign + imaginary, decimal)] : [];
  return re === undefined || im === undefined ? undefined : { re, im };
}

/** With either decimal mark. */
export const isNumber = (cell: string): boolean =>
  (parseCellNumber(cell, ".") ?? parseCellNumber(cell, ",")) !== undefined;

export const isText = (cell: string): boolean => !isMissing(cell) && !isNumber(cell);

/** A number with a unit or a currency, or in brackets: no label, though it cannot be read. */
export const isDecoratedNumber = (cell: string): boolean =>
  cell.length <= MAX_NUMBER_LENGTH &&
  !/^\d+\.\d+\.\d+$/.test(cell) &&
  /^[^\p{L}\d#]*\d[\d.,'’\s]*(?:[eE][+-]?\d+)?[^\d]{0,6}$/u.test(cell);

/** In order of preference. */
const DELIMITERS = ["\t", ";", "|", ",", SPACES];
/** No file has it, so each line is one cell. */
export const ONE_COLUMN = "\uffff";

const countDigits = (cells: readonly string[]): number =>
  cells.reduce((sum, cell) => sum + (isNumber(cell) ? cell.replace(/\D/g, "").length || 1 : 0), 0);

/** `1,5` alone in a line is two numbers, unless something speaks for a decimal comma. */
function checkCommaSeparates(rows: readonly Row[]): void {
  const first = rows.findIndex(({ cells }) => cells.every(isNumber));
  const body = rows.slice(first).filter(({ cells }) => cells.every(isNumber));
  if (first < 0 || !body.every(({ cells }) => /^[+\-−]?\d+(,\d+([eE][+-]?\d+)?)?$/.test(cells.join(",")))) return;
  const above = rows[first - 1]?.cells.length;
  const hinted = body.some(({ cells }) => cells.length === 1 || cells[0] === "-0" || /^0\d/.test(cells[1]));
  const row = body.find(({ cells }) => cells.length === 2);
  if (!row || above === 2 || !(hinted || above === 1)) return;
  const choice = 'one number, with decimal=",", or two, with delimiter=","';
  throw createLineError(row.line, `has ${truncateForMessage(row.cells.join(","))}, which may be ${choice}`);
}

/** The delimiter that leaves the most digits in cells that are numbers. */
export function findDelimiter(text: string, skip: number, decimal?: DecimalMark): string {
  const candidates = [...DELIMITERS, ONE_COLUMN].map((delimiter) => {
    const sample = tryCompute(() => sampleRows(iterateRows(text, delimiter, skip)));
    const allRows = sample instanceof SsmError ? [] : sample.filter((row) => countFilledCells(row) > 0);
    const uncommented = allRows.filter(({ isComment }) => !isComment);
    const rows = uncommented.some(({ cells }) => cells.some(isNumber))
      ? uncommented
      : allRows.filter((row) => !row.isComment || hasNumberedLabel(row));
    // Spaces also part the words of a title, so there only rows of numbers count.
    const counted = delimiter === SPACES ? rows.filter(({ cells }) => !cells.some(isText)) : rows;
    const splits = delimiter === ONE_COLUMN || counted.some(({ cells }) => cells.length > 1 && cells.some(isNumber));
    return { delimiter, rows, score: splits ? counted.reduce((sum, { cells }) => sum + countDigits(cells), 0) : 0 };
  });
  const computeScore = ({ delimiter, score }: (typeof candidates)[number]): number =>
    score - (delimiter === decimal ? 0.5 : 0);
  const best = candidates.reduce((leader, next) => (computeScore(next) > computeScore(leader) ? next : leader));
  if (best.score === 0) return SPACES;
  if (best.delimiter === "," && !decimal) checkCommaSeparates(best.rows);
  return best.delimiter;
}

/** The mark of the first number that can be read in only one way. */
export function findDecimalMark(body: Iterable<Row>, delimiter: string): DecimalMark {
  let ambiguityError: SsmError | undefined;
  for (const { line, cells } of body) {
    countOperations(64);
    for (const cell of cells) {
      if (!/[.,]/.test(cell)) continue;
      const [withPoint, withComma] = [parseCellNumber(cell, "."), parseCellNumber(cell, ",")];
      if (withPoint === undefined && withComma === undefined) continue;
      if (withPoint === undefined || withComma === undefined) return withComma === undefined ? "." : ",";
      // Points group thousands only where semicolons part the cells.
      if (cell.includes(",") || delimiter === ";") {
        const readings = `${withPoint} with decimal=".", and ${withComma} with decimal=","`;
        ambiguityError ??= createLineError(
          line,
          `has ${truncateForMessage(cell)}, which is ${readings}; give one of them`,
        );
      }
    }
  }
  if (ambiguityError) throw ambiguityError;
  return ".";
}
