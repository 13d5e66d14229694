// The fast path for the body of a table: it converts ordinary lines in place, without a string for each cell.
import { convertDecimal, MAX_EXTENDABLE_HEAD } from "./decimal";
import type { DecimalMark } from "./dialect";
import type { Shape } from "./layout";
import { SPACES, type RowReader } from "./rows";

const [TAB, LINE_FEED, CARRIAGE_RETURN, SPACE, QUOTE, PLUS, MINUS, ZERO, LOWER_E, LEFT_QUOTE] = [
  ...'\t\n\r "+-0e“',
].map((character) => character.charCodeAt(0));
const LOWER_CASE_BIT = 0x20;
const COMMENT_START = /^[#%/!]/;

export class LineScanner {
  /** The cells of the last line that are not plain numbers, and their column indices. */
  readonly otherCells: string[] = [];
  readonly otherIndices: number[] = [];
  otherCount = 0;
  private readonly delimiterCode: number;
  private readonly decimalCode: number;

  constructor(
    private readonly reader: RowReader,
    private readonly shape: Shape,
    decimal: DecimalMark,
  ) {
    this.delimiterCode = reader.delimiter.charCodeAt(0);
    // A mark that is also the delimiter occurs only inside quotes.
    this.decimalCode = decimal === reader.delimiter ? -1 : decimal.charCodeAt(0);
  }

  /**
   * Consumes the reader's next line if it has the table's shape and a plain number, and writes its numbers to `values`
   * from `rowOffset`. Otherwise it returns false and leaves the line to the reader.
   */
  scanLine(values: Float64Array, rowOffset: number): boolean {
    const { reader, delimiterCode } = this;
    const { text, endOffset } = reader;
    const { width, minWidth } = this.shape;
    const isSpaceDelimited = reader.delimiter === SPACES;
    let offset = reader.offset;
    let cellCount = 0;
    this.otherCount = 0;
    for (;;) {
      const start = this.skipPadding(offset);
      if (isSpaceDelimited && this.isLineEnd(start)) {
        offset = start;
        break;
      }
      const end = cellCount < width ? this.scanNumber(start, values, rowOffset + cellCount) : start;
      offset = this.skipPadding(end);
      const isCellEnd = isSpaceDelimited ? offset > end : text.charCodeAt(offset) === delimiterCode;
      if (!isCellEnd && !this.isLineEnd(offset)) {
        offset = cellCount < width ? this.scanText(start, cellCount) : -1;
        if (offset < 0) return false;
      } else if (end === start && cellCount < width) this.addOtherCell("", cellCount);
      cellCount++;
      if (this.isLineEnd(offset)) break;
      if (!isSpaceDelimited) offset++;
    }
    if (cellCount < minWidth || this.otherCount === Math.min(cellCount, width)) return false;
    while (cellCount < width) this.addOtherCell("", cellCount++);
    if (text.charCodeAt(offset) === CARRIAGE_RETURN) {
      if (text.startsWith("\r\n", offset + 1)) offset += 2;
      else if (text.charCodeAt(offset + 1) === LINE_FEED) offset++;
    }
    reader.offset = Math.min(offset + 1, endOffset);
    reader.lineNumber++;
    return true;
  }

  private isLineEnd(offset: number): boolean {
    if (offset >= this.reader.endOffset) return true;
    const code = this.reader.text.charCodeAt(offset);
    return code === LINE_FEED || code === CARRIAGE_RETURN;
  }

  private skipPadding(start: number): number {
    const { text } = this.reader;
    let offset = start;
    for (let code = text.charCodeAt(offset); code === SPACE || (code === TAB && this.delimiterCode !== TAB);)
      code = text.charCodeAt(++offset);
    return offset;
  }

  private addOtherCell(cell: string, index: number): void {
    this.otherCells[this.otherCount] = cell;
    this.otherIndices[this.otherCount++] = index;
  }

  /** Returns the offset after the number at `start`, or `start` if there is none. */
  private scanNumber(start: number, values: Float64Array, index: number): number {
    const { text } = this.reader;
    const sign = text.charCodeAt(start);
    let offset = sign === MINUS || sign === PLUS ? start + 1 : start;
    const { decimalCode } = this;
    const digitsStart = offset;
    let head = 0;
    let tail = 0;
    let tailLength = 0;
    let markOffset = -1;
    for (; ; offset++) {
      const digit = text.charCodeAt(offset) - ZERO;
      if (digit >= 0 && digit <= 9) {
        if (head < MAX_EXTENDABLE_HEAD) head = 10 * head + digit;
        else {
          tail = 10 * tail + digit;
          tailLength++;
        }
      } else if (digit + ZERO === decimalCode && markOffset < 0) markOffset = offset;
      else break;
    }
    if (offset === digitsStart || markOffset === offset - 1) return start;
    let exponent = markOffset < 0 ? 0 : markOffset + 1 - offset;
    if ((text.charCodeAt(offset) | LOWER_CASE_BIT) === LOWER_E) {
      const exponentSign = text.charCodeAt(++offset);
      if (exponentSign === MINUS || exponentSign === PLUS) offset++;
      const exponentStart = offset;
      let magnitude = 0;
      for (let code = text.charCodeAt(offset); code >= ZERO && code <= ZERO + 9; code = text.charCodeAt(++offset))
        magnitude = 10 * magnitude + (code - ZERO);
      if (offset === exponentStart) return start;
      exponent += exponentSign === MINUS ? -magnitude : magnitude;
    }
    const unsigned = convertDecimal(head, tail, tailLength, exponent);
    if (!Number.isNaN(unsigned)) values[index] = sign === MINUS ? -unsigned : unsigned;
    else {
      const word = text.slice(start, offset);
      values[index] = parseFloat(markOffset >= 0 && text[markOffset] === "," ? word.replace(",", ".") : word);
    }
    return offset;
  }

  /** Returns the offset after the cell at `start`, or −1 if it may start a comment or needs the reader's rules for quotes. */
  private scanText(start: number, index: number): number {
    const { text, delimiter } = this.reader;
    if (delimiter === SPACES) return -1;
    const isQuoted = text.charCodeAt(start) === QUOTE;
    const contentStart = isQuoted ? start + 1 : start;
    let end = contentStart;
    for (; !this.isLineEnd(end); end++) {
      const code = text.charCodeAt(end);
      if (code === QUOTE || code === LEFT_QUOTE || (code === this.delimiterCode && !isQuoted)) break;
    }
    const next = isQuoted ? end + 1 : end;
    if (isQuoted && text.charCodeAt(end) !== QUOTE) return -1;
    if (text.charCodeAt(next) !== this.delimiterCode && !this.isLineEnd(next)) return -1;
    const cell = isQuoted ? text.slice(contentStart, end) : text.slice(start, end).trim();
    // Empty cells before a comment mark may be mere indentation.
    if (!isQuoted && index === this.otherCount && COMMENT_START.test(cell)) return -1;
    this.addOtherCell(cell, index);
    return next;
  }
}
