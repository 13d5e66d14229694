// Collects the cells of a table's body, and assembles the matrix and its columns.
import type { SsmError } from "../../core/base/errors";
import { countOperations, reserveMemory } from "../../core/base/execution-context";
import { checkAllocationLimit, limits } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import type { Data, Table } from "../data";
import { createLineError, truncateForMessage } from "../errors";
import { isDecoratedNumber, isMissing, isNumber, parseCellNumber, type DecimalMark } from "./dialect";
import { createColumnNames, getColumnUnit, toName } from "./header";
import type { Layout } from "./layout";
import { NUMBERED_LABEL, type Row } from "./rows";
import type { LineScanner } from "./scanner";
import { convertTimestamps, isTimestamp, type DateOrder } from "./timestamps";

/** No number starts like this, which spares a long column of time stamps every other test. */
const TIMESTAMP_START = /^(\d+[-/]\d+[-/]\d|\d+:\d\d|\d\d?\.\d\d?\.\d{4})/;

const SUMMARY_LABEL = /^((grand )?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|std\.? ?(dev)?):?$/i;

/** What is known of a column besides its real parts. It holds numbers or strings, never both. */
class ColumnState {
  /** By row. */
  imaginaryParts?: number[];
  texts?: string[];
  emptyCount = 0;
  /** The cells that are not numbers, the empty ones included. */
  nonNumberCount = 0;
  firstTextError?: SsmError;
}

/** Assigns `items[index]`, after filling the gap below it with `filler`. */
function setPadded<T>(items: T[], index: number, item: T, filler: T): void {
  while (items.length < index) items.push(filler);
  items[index] = item;
}

export class TableBuilder {
  /** The real parts, row by row. */
  private values = new Float64Array();
  private rowCount = 0;
  private readonly columns: ColumnState[];
  private readonly textColumns: ColumnState[] = [];

  constructor(
    private readonly layout: Layout,
    private readonly decimal: DecimalMark,
  ) {
    this.columns = Array.from({ length: layout.width }, () => new ColumnState());
  }

  addRow({ line, cells, verbatimCells = cells }: Row): void {
    this.reserveRow();
    for (let k = 0; k < this.layout.width; k++) this.addCell(verbatimCells[k] ?? "", k, line);
    this.finishRow();
  }

  /** Adds the scanner's next line, whose number is `line`. Returns false if the scanner does not accept it. */
  addScannedRow(scanner: LineScanner, line: number): boolean {
    this.reserveRow();
    if (!scanner.scanLine(this.values, this.rowCount * this.layout.width)) return false;
    for (let k = 0; k < scanner.otherCount; k++) this.addCell(scanner.otherCells[k], scanner.otherIndices[k], line);
    this.finishRow();
    return true;
  }

  private reserveRow(): void {
    const requiredLength = (this.rowCount + 1) * this.layout.width;
    if (requiredLength <= this.values.length) return;
    const length = Math.max(requiredLength, Math.min(2 * requiredLength, limits.matrixElements));
    reserveMemory(length * Float64Array.BYTES_PER_ELEMENT);
    const values = new Float64Array(length);
    values.set(this.values);
    this.values = values;
  }

  private finishRow(): void {
    const { width } = this.layout;
    countOperations(64 * width);
    if (++this.rowCount * width > limits.matrixElements) checkAllocationLimit(this.rowCount, width);
    for (const column of this.textColumns) if (column.nonNumberCount < this.rowCount) throw column.firstTextError;
  }

  private addCell(verbatim: string, index: number, line: number): void {
    const column = this.columns[index];
    const cell = this.layout.settingColumns.has(index) ? "" : verbatim.trim();
    const isTime = TIMESTAMP_START.test(cell);
    const value = !cell || isTime ? undefined : parseCellNumber(cell, this.decimal);
    const offset = this.rowCount * this.layout.width + index;
    this.values[offset] = typeof value === "object" ? value.re : (value ?? NaN);
    if (typeof value === "object") setPadded((column.imaginaryParts ??= []), this.rowCount, value.im, 0);
    if (value !== undefined) return;
    column.nonNumberCount++;
    if (!cell) column.emptyCount++;
    if (!isTime && isMissing(cell)) return;
    setPadded((column.texts ??= []), this.rowCount, verbatim, "");
    // Among numbers, #12 is the number 12.
    if (!isTime && index === 0 && NUMBERED_LABEL.test(cell)) this.values[offset] = Number(cell.slice(1));
    else if (!isTime || !column.firstTextError) this.checkText(cell, column, line);
  }

  private checkText(cell: string, column: ColumnState, line: number): void {
    const createCellError = (problem: string): SsmError =>
      createLineError(line, `has ${truncateForMessage(cell)}, ${problem}`);
    if (isNumber(cell)) throw createCellError(`but the file is read with decimal="${this.decimal}"`);
    const problem = "which is not a number; leave the cell empty if it has no value";
    if (isDecoratedNumber(cell)) throw createCellError(problem);
    if (column.firstTextError) return;
    column.firstTextError = createCellError(problem);
    this.textColumns.push(column);
  }

  /** A spreadsheet's unused columns, and a delimiter at the end of each line, make no columns. */
  private findUsedColumns(): number[] {
    const { width, headings, hasRemarkColumn, settingColumns } = this.layout;
    const isUsed = ({ emptyCount }: ColumnState, k: number): boolean =>
      emptyCount < this.rowCount || (Boolean(headings[k]) && !(hasRemarkColumn && k === width - 1));
    const [first, last] = [this.columns.findIndex(isUsed), this.columns.findLastIndex(isUsed)];
    return [...this.columns.keys()].filter((k) => k >= first && k <= last && !settingColumns.has(k));
  }

  /** The number of rows without those that a spreadsheet adds at the end, such as "Total" below time stamps. */
  private countSampleRows(): number {
    const stamps = this.columns.find(({ texts }) => isTimestamp(texts?.[0] ?? ""))?.texts ?? [];
    let count = this.rowCount;
    while (SUMMARY_LABEL.test(stamps[count - 1] ?? "")) count--;
    return count;
  }

  private createSettingFields(): Map<string, () => Data> {
    const readValue = (cell: string): Data => {
      const value = parseCellNumber(cell, this.decimal);
      return typeof value === "number" ? Matrix.scalar(value) : cell;
    };
    // Of settings with one name, the first channel's is kept.
    const fields = this.layout.settings.map(([name, cell]) => [toName(name), readValue(cell)] as const).toReversed();
    return new Map(fields.map(([name, value]) => [name, () => value]));
  }

  /** @throws SsmError if the order of day and month is ambiguous and `dateOrder` is absent. */
  build(dateOrder?: DateOrder): Table {
    const { layout, values } = this;
    const rowCount = this.countSampleRows();
    const indices = this.findUsedColumns();
    const texts = indices.map((k) => {
      const { texts: cells, nonNumberCount } = this.columns[k];
      if (!cells || nonNumberCount < this.rowCount) return undefined;
      while (cells.length < rowCount) cells.push("");
      cells.length = rowCount;
      return cells;
    });
    const seconds = convertTimestamps(texts, dateOrder);
    const re = new Matrix(rowCount, indices.length);
    indices.forEach((k, j) => {
      const [column, times] = [re.data.subarray(j * rowCount, (j + 1) * rowCount), seconds[j]];
      if (times) column.set(times);
      else if (texts[j]) column.fill(NaN);
      else for (let i = 0; i < rowCount; i++) column[i] = values[i * layout.width + k];
    });
    const imaginaryParts = indices.map((k) => this.columns[k].imaginaryParts);
    const im = imaginaryParts.some(Boolean) && Matrix.build(rowCount, re.cols, (i, j) => imaginaryParts[j]?.[i] ?? 0);
    const names = createColumnNames(indices.map((k) => layout.headings[k] ?? ""));
    return {
      kind: "table",
      matrix: im ? new ComplexMatrix(re, im) : re,
      columns: indices.map((k, j) => ({
        name: names[j],
        unit: seconds[j] ? "s" : getColumnUnit(layout, k),
        texts: texts[j],
        isTimestamp: seconds[j] !== undefined,
      })),
      fields: this.createSettingFields(),
    };
  }
}
