// Lines as rows of cells.
import Papa from "papaparse";
import { SsmError } from "../../core/base/errors";
import { createLineError } from "../errors";
import { LineCursor } from "../lines";

export interface Row {
  readonly line: number;
  /** The last line of the row, which is below `line` if a quoted cell has line breaks. */
  readonly endLine: number;
  /** Trimmed, and without their quotes. */
  readonly cells: readonly string[];
  /** The cells with the spaces inside their quotes. Absent if the line has no quotes. */
  readonly verbatimCells?: readonly string[];
  /** The cells are then those after its mark, since some programs write the header as a comment. */
  readonly isComment: boolean;
  /** A comment mark that no space follows, which may be the first character of a label such as `#1`. */
  readonly attachedMark?: string;
}

/** As a delimiter, any run of spaces and tabs. */
export const SPACES = " ";

const COMMENT_MARK = /^\s*(#(?!N\/A|[A-Z/\d]+[!?])|%|\/\/|!)/;
/** How far a quoted cell may run before its quote is taken for a stray one. */
const MAX_LINES_IN_CELL = 20;

const MAX_COLUMNS = 1_000_000;
const SAMPLE = { maxRowCount: 1000, maxCellCount: 100_000, minRowCount: 3 };

/** A label such as `#12`. */
export const NUMBERED_LABEL = /^#\d+$/;

const unquoteCell = (cell: string): string =>
  /^["“].*["”]$/s.test(cell) ? cell.slice(1, -1).replaceAll('""', '"') : cell;

/** The splitter removes the spaces around a cell, and keeps those inside its quotes. */
function createSplitter(delimiter: string): (text: string) => string[] {
  if (delimiter === SPACES) return (text) => (text.match(/"[^"]*"|\S+/g) ?? []).map(unquoteCell);
  const parser = new Papa.Parser({ delimiter, newline: "\n" });
  const escaped = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const paddedQuotedCell = new RegExp(`(^|${escaped}) *("[^"]*(?:""[^"]*)*") *(?=${escaped}|$)`, "g");
  return (text) => {
    if (!/["“]/.test(text)) return text.split(delimiter).map((cell) => cell.trim());
    // For the parser, a quote opens a cell only when nothing stands before it.
    const quotedCells = new Set<string>();
    const unpadded = text.replace(paddedQuotedCell, (_, start: string, cell: string) => {
      quotedCells.add(unquoteCell(cell));
      return start + cell;
    });
    const { data, errors } = parser.parse(unpadded, 0, false) as Papa.ParseResult<string[]>;
    return errors.length === 0 && data.length === 1
      ? data[0].map((cell) => (quotedCells.has(cell) ? cell : unquoteCell(cell.trim())))
      : text.split(delimiter).map((cell) => unquoteCell(cell.trim()));
  };
}

function countOccurrences(text: string, mark: string): number {
  let result = 0;
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) result++;
  return result;
}

const hasUnbalancedQuotes = (text: string): boolean => countOccurrences(text, '"') % 2 === 1;

/** Before the line is split, since each cell costs far more memory than its characters. */
function checkFewColumns(text: string, delimiter: string, line: number): void {
  if (text.length <= MAX_COLUMNS) return;
  let cells = delimiter === SPACES ? 0 : countOccurrences(text, delimiter) + 1;
  if (delimiter === SPACES) for (const words = /"[^"]*"|\S+/g; words.test(text);) cells++;
  if (cells > MAX_COLUMNS)
    throw new SsmError("limit", `line ${line} has more than ${MAX_COLUMNS} cells; save a long signal as a column`);
}

/** Reads the rows below the first `skip` lines. A row of empty cells is omitted, unless one of them is quoted. */
export class RowReader extends LineCursor {
  private readonly splitCells: (text: string) => string[];

  constructor(
    text: string,
    readonly delimiter: string,
    readonly skip: number,
  ) {
    super(text);
    this.splitCells = createSplitter(delimiter);
  }

  readRow(): Row | undefined {
    for (let line = this.readLine(); line; line = this.readLine()) {
      if (line.number <= this.skip) continue;
      const mark = COMMENT_MARK.exec(line.text)?.[0] ?? "";
      const record = mark ? line.text.slice(mark.length) : this.completeRecord(line.text, line.number);
      checkFewColumns(record, this.delimiter, line.number);
      const split = this.splitCells(record);
      const verbatimCells = /["“]/.test(record) ? split : undefined;
      const cells = verbatimCells?.map((cell) => cell.trim()) ?? split;
      if (!cells.some(Boolean) && (mark || !verbatimCells)) continue;
      const attachedMark = mark && /^\S/.test(record) ? mark.trim() : undefined;
      return {
        line: line.number,
        endLine: this.lineNumber - 1,
        cells,
        verbatimCells,
        isComment: mark !== "",
        attachedMark,
      };
    }
    return undefined;
  }

  /** Appends the lines over which a quoted cell continues. */
  private completeRecord(firstLine: string, lineNumber: number): string {
    // A quote inside a cell, as in 5", opens nothing.
    if (!hasUnbalancedQuotes(firstLine) || !(this.delimiter + firstLine).includes(`${this.delimiter}"`))
      return firstLine;
    let record = firstLine;
    for (let joinedCount = 0; hasUnbalancedQuotes(record); joinedCount++) {
      const next = this.readLine();
      if (!next || joinedCount === MAX_LINES_IN_CELL)
        throw createLineError(lineNumber, `opens a quote that is never closed; skip=${lineNumber} starts below it`);
      record += `\n${next.text}`;
    }
    return record;
  }
}

export function* iterateRows(text: string, delimiter: string, skip: number): Generator<Row, undefined> {
  const reader = new RowReader(text, delimiter, skip);
  for (let row = reader.readRow(); row; row = reader.readRow()) yield row;
}

/** Without the empty cells at its end. */
export const countFilledCells = ({ cells }: Row): number => cells.findLastIndex(Boolean) + 1;

/** A comment as a row of data, with its mark as part of the first cell. */
export const toLabeledRow = ({ line, endLine, cells, attachedMark = "" }: Row): Row => ({
  line,
  endLine,
  cells: cells.with(0, attachedMark + cells[0]),
  isComment: false,
});

/** Whether a comment starts like `#12,` and so may be a row of data. */
export const hasNumberedLabel = ({ cells, attachedMark }: Row): boolean =>
  attachedMark !== undefined && cells.length > 1 && NUMBERED_LABEL.test(attachedMark + cells[0]);

/** The rows from which the layout of a table is inferred. */
export function sampleRows(rows: Iterable<Row>): Row[] {
  const sample: Row[] = [];
  let [rowCount, cellCount] = [0, 0];
  for (const row of rows) {
    // Of a run of comments, only the last can be a header.
    const previous = sample.at(-1);
    const isPlainComment = row.isComment && !hasNumberedLabel(row);
    if (isPlainComment && previous?.isComment && !hasNumberedLabel(previous)) sample.pop();
    sample.push(row);
    if (isPlainComment) continue;
    cellCount += row.cells.length;
    if (++rowCount >= SAMPLE.maxRowCount || (cellCount > SAMPLE.maxCellCount && rowCount >= SAMPLE.minRowCount)) break;
  }
  return sample;
}
