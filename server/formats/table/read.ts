// Reads numeric tables, as instruments and spreadsheets save them.
import type { Table } from "../data";
import { createLineError, truncateForMessage } from "../errors";
import { TableBuilder } from "./builder";
import { findDecimalMark, findDelimiter, isMissing, isNumber, type DecimalMark } from "./dialect";
import { describeWidthMismatch, findLayout, matchesShape, resolveComment, type Layout } from "./layout";
import { countFilledCells, iterateRows, RowReader, sampleRows, type Row } from "./rows";
import { LineScanner } from "./scanner";
import type { DateOrder } from "./timestamps";

/** An absent option is inferred from the file. */
export interface TableOptions {
  readonly delimiter?: string;
  readonly decimal?: DecimalMark;
  /** The number of lines to omit at the top. */
  readonly skip?: number;
  readonly dateOrder?: DateOrder;
}

/** Words that do not fill a row may follow the table, but not interrupt it. */
function isFooter(row: Row, layout: Layout): boolean {
  const isShort =
    !matchesShape(row, layout) || (countFilledCells(row) < layout.minWidth && !layout.holdsText.includes(true));
  return isShort && !row.cells.some(isNumber) && !row.cells.every(isMissing);
}

function readBody(reader: RowReader, layout: Layout, decimal: DecimalMark): TableBuilder {
  const builder = new TableBuilder(layout, decimal);
  const scanner = new LineScanner(reader, layout, decimal);
  let footer: Row | undefined;
  // Rows of several quoted empty cells are samples only between other samples.
  let emptyRows: Row[] | undefined;
  for (;;) {
    if (!footer && emptyRows?.length === 0) while (builder.addScannedRow(scanner, reader.lineNumber));
    const next = reader.readRow();
    if (!next) return builder;
    const row = resolveComment(next, layout);
    if (!row) continue;
    if (countFilledCells(row) === 0 && (layout.width > 1 || footer)) {
      if (matchesShape(row, layout)) emptyRows?.push(row);
    } else if (isFooter(row, layout)) footer ??= row;
    else if (footer) {
      const words = truncateForMessage(footer.cells.join(" "));
      throw createLineError(footer.line, `interrupts the table with ${words}; start it with # to make it a comment`);
    } else if (!matchesShape(row, layout)) {
      const hint = "correct it, or give delimiter= if the cells are split wrongly";
      throw createLineError(row.line, `${describeWidthMismatch(row, layout)}; ${hint}`);
    } else {
      for (const sample of [...(emptyRows ?? []), row]) builder.addRow(sample);
      emptyRows = [];
    }
  }
}

function* iterateDataRows(text: string, delimiter: string, layout: Layout): Generator<Row, undefined> {
  for (const row of iterateRows(text, delimiter, layout.firstLine - 1)) {
    const resolved = resolveComment(row, layout);
    if (resolved) yield resolved;
  }
}

/**
 * Reads delimited text as a matrix with named columns.
 * @throws SsmError that names the line or the option, if the text is malformed or ambiguous.
 */
export function readTable(text: string, options: TableOptions = {}): Table {
  // Excel names the delimiter in a line of its own.
  const declared = /^"?sep=(.)"?[\r\n]/.exec(text)?.[1];
  const skip = Math.max(options.skip ?? 0, declared ? 1 : 0);
  const delimiter = options.delimiter ?? declared ?? findDelimiter(text, skip, options.decimal);
  const inferred = findLayout(sampleRows(iterateRows(text, delimiter, skip)), delimiter, options.skip !== undefined);
  const layout = { ...inferred, firstLine: Math.max(inferred.firstLine, skip + 1) };
  const hasOnlyPoints = delimiter === "," ? !text.includes('"') : delimiter !== ";" && !text.includes(",");
  const decimal =
    options.decimal ?? (hasOnlyPoints ? "." : findDecimalMark(iterateDataRows(text, delimiter, layout), delimiter));
  return readBody(new RowReader(text, delimiter, layout.firstLine - 1), layout, decimal).build(options.dateOrder);
}
