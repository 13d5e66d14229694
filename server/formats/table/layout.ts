// Separates the rows of a table from the title, notes, header and units above them. The data is the largest block of
// numbers, extended upward over each row that has its shape; the header is among the rows of words directly above.
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { createLineError, truncateForMessage } from "../errors";
import { isMissing, isNumber, isText } from "./dialect";
import { findHeader, isIndexHeader, isUnitRow, readHeadings, type Header } from "./header";
import { countFilledCells, hasNumberedLabel, NUMBERED_LABEL, SPACES, toLabeledRow, type Row } from "./rows";
import { extractHeaderSettings, extractSideSettings, type Setting } from "./settings";
import { isTimestamp } from "./timestamps";

export interface Shape {
  /** A row has no more cells than `width` but for empty ones, and no fewer than `minWidth`. */
  readonly width: number;
  readonly minWidth: number;
  /** By column. */
  readonly holdsText: readonly boolean[];
  /** The first column has fractions, so `#1` there is a sample that was commented out. */
  readonly startsWithFractions: boolean;
  /** The last column is for remarks, and a row that has none omits the cell. */
  readonly hasRemarkColumn?: boolean;
}

export interface Layout extends Shape, Header {
  readonly firstLine: number;
  readonly settings: readonly Setting[];
  /** The indices of the columns that hold settings and no samples. */
  readonly settingColumns: ReadonlySet<number>;
}

const REMARK_HEADING = /^(comment|note|remark|annotation)s?$/i;
/** What instruments and spreadsheets write in place of a reading. */
const ERROR_MARKER =
  /^([+-]?(ERR(OR)?|Err|OVER(FLOW|LOAD|RANGE)?|UNDER|OVF|OVLD|OL|OPEN|FAULT|FAIL|INVALID)[ _-]?\d*|#[A-Z/\d]+[!?])$/;

const hasNumbers = ({ cells }: Row): boolean => cells.some(isNumber);
/** Dashes or equals signs, as under a header. */
const isRule = ({ cells }: Row): boolean => /^[-=_+]{3,}$/.test(cells.join(""));

export const matchesShape = (row: Row, { width, minWidth }: Shape): boolean =>
  row.cells.length >= minWidth && countFilledCells(row) <= width;

const isDataRow = (row: Row, shape: Shape): boolean =>
  matchesShape(row, shape) &&
  row.cells.every((cell, k) => shape.holdsText[k] || !isText(cell) || (k === 0 && NUMBERED_LABEL.test(cell)));

/** `row` itself, or for a comment the row of data that it is if its mark belongs to a label; otherwise `undefined`. */
export function resolveComment(row: Row, shape: Shape): Row | undefined {
  if (!row.isComment) return row;
  const isLabel = shape.holdsText[0] ? row.attachedMark : hasNumberedLabel(row) && !shape.startsWithFractions;
  const labeled = isLabel ? toLabeledRow(row) : undefined;
  return labeled && hasNumbers(labeled) && isDataRow(labeled, shape) ? labeled : undefined;
}

/** Of the runs of rows that words part, the one with the most numbers. */
function findLargestBlock(rows: readonly Row[]): Row[] {
  const blocks = [{ rows: [] as Row[], numbers: 0 }];
  for (const row of rows) {
    const [block, numbers] = [blocks[blocks.length - 1], row.cells.filter(isNumber).length];
    if (numbers > 0) block.rows.push(row);
    else if (row.cells.some(isText)) blocks.push({ rows: [], numbers: 0 });
    block.numbers += numbers;
  }
  return blocks.reduce((leader, next) => (next.numbers > leader.numbers ? next : leader)).rows;
}

/** The width that holds the most numbers, and the columns in which texts outnumber them. */
function inferShape(block: readonly Row[]): Shape {
  const weights = new Map<number, number>();
  for (const { cells } of block)
    weights.set(cells.length, (weights.get(cells.length) ?? 0) + cells.filter(isNumber).length);
  const [width] = [...weights].reduce((leader, next) => (next[1] >= leader[1] ? next : leader));
  const fullWidthRows = block.filter(({ cells }) => cells.length === width);
  const tally = (k: number, test: (cell: string) => boolean): number =>
    fullWidthRows.filter(({ cells }) => test(cells[k])).length;
  const holdsText = Array.from({ length: width }, (_, k) => tally(k, isText) > tally(k, isNumber));
  return {
    width,
    minWidth: Math.max(...fullWidthRows.map(countFilledCells)),
    holdsText,
    startsWithFractions: tally(0, (cell) => /[.,]/.test(cell) && isNumber(cell)) > 0,
  };
}

/** Adds a last column for remarks, if a header names one that most rows omit. */
function addRemarkColumn(shape: Shape, rows: readonly Row[], delimiter: string): Shape {
  const namesRemarks = (row: Row): boolean =>
    countFilledCells(row) === shape.width + 1 && REMARK_HEADING.test(row.cells[shape.width]) && !hasNumbers(row);
  if (delimiter === SPACES || !rows.some(namesRemarks)) return shape;
  return { ...shape, width: shape.width + 1, holdsText: [...shape.holdsText, true], hasRemarkColumn: true };
}

export const describeWidthMismatch = ({ cells }: Row, { width }: Shape): string =>
  `has ${formatCount(cells.length, "cell")} where the table has ${width}`;

const createAmbiguousRowError = ({ line }: Row, problem: string): SsmError =>
  createLineError(line, `${problem}; if it is not part of the data, skip=${line} starts below it`);

/** The line above the data is no header. It must then be plainly a note, and not a row with a slip in it. */
function checkNote(row: Row, shape: Shape, delimiter: string): void {
  const texts = row.cells.filter((cell, k) => isText(cell) && !(shape.holdsText[k] && matchesShape(row, shape)));
  if (!row.cells.some(isText)) throw createAmbiguousRowError(row, describeWidthMismatch(row, shape));
  // Spaces also part the words of a title such as "Run 2".
  const isTitle = delimiter === SPACES && !isNumber(row.cells[0]) && texts.some((text) => !/\d/.test(text));
  if (isTitle) return;
  if (hasNumbers(row) && matchesShape(row, shape))
    throw createAmbiguousRowError(row, `has ${truncateForMessage(texts[0])} among numbers`);
  if (!hasNumbers(row) && countFilledCells(row) > 1) {
    const problem = `names ${formatCount(countFilledCells(row), "column")}, but the table has ${shape.width}`;
    throw createLineError(
      row.line,
      `${problem}; if it is a title, skip=${row.line} starts below it, and otherwise give delimiter=`,
    );
  }
}

/** Whether the row at `index` has no number and yet is a sample: its readings are missing, or are error markers. */
function isFailedSample(rows: readonly Row[], index: number, shape: Shape, firstSample: Row): boolean {
  const row = rows[index];
  if (hasNumbers(row) || !matchesShape(row, shape)) return false;
  if (isDataRow(row, shape)) return true;
  if (row.cells.some((cell, k) => isTimestamp(cell) && isTimestamp(firstSample.cells[k] ?? ""))) return true;
  // Unlike a heading, a marker has a header above it, and may be repeated.
  const isMarker = (cell: string, k: number): boolean =>
    ERROR_MARKER.test(cell) ||
    (cell !== rows[0].cells[k] && (cell === rows[index - 1].cells[k] || cell === rows[index + 1].cells[k]));
  return (
    index > 0 &&
    matchesShape(rows[index - 1], shape) &&
    row.cells.every((cell, k) => shape.holdsText[k] || isMissing(cell) || isMarker(cell, k))
  );
}

/** The index in `rows` of the first row of data. */
function findDataStart(rows: readonly Row[], block: readonly Row[], shape: Shape): number {
  // With columns of text, a note such as "Rate, 1000" looks like data, so only the block itself is searched.
  const searched = shape.holdsText.includes(true) ? block : rows;
  const isDashedUnitRow = ({ cells }: Row): boolean => shape.width > 1 && cells.every((cell) => /^-?$/.test(cell));
  const first = searched.find((row) => hasNumbers(row) && isDataRow(row, shape)) ?? block[0];
  let start = rows.indexOf(first);
  const isSample = (index: number): boolean =>
    !isDashedUnitRow(rows[index]) && (isDataRow(rows[index], shape) || isFailedSample(rows, index, shape, first));
  while (start > 0 && isSample(start - 1)) start--;
  return start;
}

/** Throws unless the rows above a table without a header are notes. Reports the first of several defective samples. */
function checkNotes(preamble: readonly Row[], shape: Shape, delimiter: string): void {
  const isDefective = (row: Row): boolean => matchesShape(row, shape) && isNumber(row.cells[0]);
  let index = preamble.length - 1;
  while (index > 0 && isDefective(preamble[index]) && isDefective(preamble[index - 1])) index--;
  if (index >= 0) checkNote(preamble[index], shape, delimiter);
}

/** The rows that are not comments, rules or empty. */
function selectContentRows(sample: readonly Row[]): Row[] {
  const rows = sample.filter((row) => countFilledCells(row) > 0 && !isRule(row));
  const block = findLargestBlock(rows.filter(({ isComment }) => !isComment));
  const shape = block.length > 0 ? inferShape(block) : undefined;
  return rows.flatMap((row) => {
    if (!row.isComment) return row;
    if (!hasNumberedLabel(row)) return [];
    return shape ? (resolveComment(row, shape) ?? []) : toLabeledRow(row);
  });
}

/**
 * Infers the layout from the first rows of a file.
 * @param isStartExplicit The caller chose the first line, so a row of numbers there is data.
 * @throws SsmError if there is no row of numbers, or a row above the table may be data.
 */
export function findLayout(sample: readonly Row[], delimiter: string, isStartExplicit: boolean): Layout {
  const side = extractSideSettings(selectContentRows(sample));
  const { rows } = side;
  const block = findLargestBlock(rows);
  if (block.length === 0) throw new SsmError("file", "it has no row of numbers; delimiter= sets the cell separator");
  const shape = addRemarkColumn(inferShape(block), rows, delimiter);
  const start = findDataStart(rows, block, shape);
  const { preamble, settings } = extractHeaderSettings(rows.slice(0, start), shape.minWidth);
  const common = { ...shape, settings: [...side.settings, ...settings], settingColumns: side.columns };

  const readNames = (row: Row): string[] | undefined => {
    const cells = readHeadings(row, delimiter, shape.width);
    return matchesShape({ ...row, cells }, shape) ? cells : undefined;
  };
  const dataColumns = shape.holdsText.flatMap((_, k) => (block.some(({ cells }) => cells[k]) ? k : []));
  const header = findHeader(preamble.map(readNames), dataColumns);
  if (!header) checkNotes(preamble, shape, delimiter);
  const unexpectedRow = preamble.findLast(
    (row) => row.cells.filter(isNumber).length > 1 && (isDataRow(row, shape) || !row.cells.some(isText)),
  );
  if (unexpectedRow) throw createAmbiguousRowError(unexpectedRow, "has numbers above the table");
  // Below a header, every row belongs to the body: also an empty first sample, or one with a label like a comment.
  const rowAbove = sample.findLast((row) => row.line < rows[start].line && !row.isComment && countFilledCells(row) > 0);
  const firstLine = (rowAbove?.endLine ?? 0) + 1;
  const comment = sample.findLast((row) => row.isComment && row.line < rows[start].line);
  const commentHeader = comment && findHeader([readNames(comment)], dataColumns);
  // A comment such as "# made today" above the header "V A" names nothing, so a unit must be seconds or in brackets.
  const isUnitRowBelowComment =
    comment?.line === (rowAbove?.line ?? 0) - 1 && rowAbove?.cells.some((cell) => /^[([]|^m?s$/.test(cell));
  if (header && commentHeader && isUnitRow(header.headings) && isUnitRowBelowComment)
    return { ...common, headings: commentHeader.headings, units: header.headings, firstLine };
  if (header) return { ...common, ...header, firstLine };
  if (!commentHeader && !isStartExplicit && isIndexHeader(rows[start], rows.slice(start + 1)))
    return { ...common, headings: rows[start].cells, units: [], firstLine: rows[start].line + 1 };
  const firstSample = shape.width === 1 ? sample.find((row) => row.line >= firstLine && !row.isComment) : undefined;
  return {
    ...common,
    headings: commentHeader?.headings ?? [],
    units: [],
    firstLine: (firstSample ?? rows[start]).line,
  };
}
