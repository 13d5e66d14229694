// Reads a sheet of an Excel workbook. Its cells pass through the table reader, so one set of layout rules applies.
import { SsmError } from "../../core/base/errors";
import { countOperations } from "../../core/base/execution-context";
import { formatList } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import type { Table } from "../data";
import { truncateForMessage } from "../errors";
import { readTable, type TableOptions } from "./read";
import { openWorkbook, type Cell, type CellRows } from "./spreadsheet-xml";

export interface WorkbookOptions extends TableOptions {
  /** A name, or an index from 1. The default is the first sheet. */
  readonly sheet?: string | number;
}

const MILLISECONDS_PER_DAY = 86_400_000;
/** The serial number of 1970-01-01 in each of Excel's date systems. */
const UNIX_EPOCH_SERIAL = { from1900: 25_569, from1904: 24_107 };
const MAX_DATE_SERIAL = 2_958_465;

/** A date or a duration in days, as a time stamp with Excel's resolution of a millisecond. */
function formatSerialDate(serial: number, format: string, epochSerial: number): string {
  const hasDate = /[dy]|mmm/i.test(format);
  const milliseconds = Math.round((serial - (hasDate ? epochSerial : 0)) * MILLISECONDS_PER_DAY);
  const stamp = new Date(milliseconds).toISOString().replace(/(\.000)?Z$/, "");
  if (!hasDate) return String(Math.floor(milliseconds / 3_600_000)).padStart(2, "0") + stamp.slice(13);
  return /[hs]/i.test(format) || !Number.isInteger(serial) ? stamp : stamp.slice(0, 10);
}

function formatCell(cell: Cell, epochSerial: number, decimal: string): string {
  if (typeof cell === "number") return String(cell).replace(".", decimal);
  if (typeof cell === "string") {
    const text = cell.replace(/[\r\n]+/g, " ");
    return /["\t]|^ | $/.test(text) && text.trim() ? `"${text.replaceAll('"', '""')}"` : text;
  }
  const isInRange = cell.days >= 0 && cell.days <= MAX_DATE_SERIAL;
  return isInRange
    ? formatSerialDate(cell.days, cell.format, epochSerial)
    : formatCell(cell.days, epochSerial, decimal);
}

/** Tab-delimited text in which line numbers equal row numbers. */
function toDelimitedText(rows: CellRows, epochSerial: number, decimal: string): string {
  const width = rows.reduce((max, row) => Math.max(max, row?.length ?? 0), 0);
  checkAllocationLimit(rows.length, width);
  const startsWithNumber = (row: CellRows[number]): boolean => typeof (row?.[0] ?? "") !== "string";
  const [firstNumberRow, lastNumberRow] = [rows.findIndex(startsWithNumber), rows.findLastIndex(startsWithNumber)];
  return Array.from(rows, (row, index) => {
    countOperations(64 * width);
    const line = Array.from({ length: width }, (_, k) => formatCell(row?.[k] ?? "", epochSerial, decimal)).join("\t");
    // In a single column, an empty cell between numbers is a missing sample.
    return line === "" && index > firstNumberRow && index < lastNumberRow ? '""' : line;
  }).join("\n");
}

/** @throws SsmError if `bytes` is no .xlsx file, `options.sheet` does not exist, or the sheet holds no table. */
export function readWorkbook(bytes: Uint8Array, { sheet = 1, ...options }: WorkbookOptions = {}): Table {
  if (bytes[0] !== 0x50 || bytes[1] !== 0x4b)
    throw new SsmError("file", "it is not an .xlsx workbook, or it has a password; save it again as .xlsx without one");
  const workbook = openWorkbook(bytes);
  const names = workbook.sheetNames;
  const name = typeof sheet === "number" ? names.at(sheet - 1) : names.find((candidate) => candidate === sheet);
  const nameList = formatList(names.map(truncateForMessage), "and");
  if (name === undefined)
    throw new SsmError("file", `sheet=${JSON.stringify(sheet)} does not exist; its sheets are ${nameList}`);
  const epochSerial = workbook.isDate1904 ? UNIX_EPOCH_SERIAL.from1904 : UNIX_EPOCH_SERIAL.from1900;
  const text = toDelimitedText(workbook.readSheet(names.indexOf(name)), epochSerial, options.decimal ?? ".");
  try {
    return readTable(text, { ...options, delimiter: "\t" });
  } catch (error) {
    if (!(error instanceof SsmError) || error.code !== "file") throw error;
    const problem = error.message.replace(/^line/, "row").replace(/; delimiter=.*/, "");
    const hint = names.length > 1 ? `; sheet= selects one of ${nameList}` : "";
    throw new SsmError("file", `in the sheet ${truncateForMessage(name)}, ${problem}${hint}`);
  }
}
