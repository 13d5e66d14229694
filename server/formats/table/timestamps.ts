// Converts columns of dates and clock times to seconds.
import { SsmError } from "../../core/base/errors";
import { countOperations, emitWarning } from "../../core/base/execution-context";
import { truncateForMessage } from "../errors";

export type DateOrder = "dmy" | "mdy" | "ymd";

const SECONDS_PER_DAY = 86_400;
const MAX_TIMESTAMP_LENGTH = 64;
/** A column with no time stamp in this many rows holds labels. */
const PROBED_ROW_COUNT = 1000;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const MONTH = `(?:${MONTHS.join("|")})[a-z]*\\.?`;
const DATE = [
  "\\d{4}[-/.]\\d\\d?[-/.]\\d\\d?",
  "\\d\\d?[-/]\\d\\d?[-/]\\d\\d(?:\\d\\d)?",
  "\\d\\d?\\.\\d\\d?\\.\\d{4}",
  "\\d\\d\\.\\d\\d\\.\\d\\d",
  `\\d\\d?[- ]${MONTH}[- ]\\d\\d(?:\\d\\d)?`,
  `${MONTH} \\d\\d?,? \\d{4}`,
].join("|");
const CLOCK =
  "(\\d{1,4}):([0-5]\\d)(?::([0-5]\\d|60))?(?:[.,](\\d+))?\\s?([ap]m)?\\s?(?:Z|UTC|GMT)?(?:([+-])(\\d\\d):?(\\d\\d)?)?";
const TIMESTAMP = new RegExp(`^(?:(${DATE})(?:$|[T_]|,? +))?(?:${CLOCK})?$`, "i");

export const isTimestamp = (cell: string): boolean =>
  cell !== "" && cell.length <= MAX_TIMESTAMP_LENGTH && TIMESTAMP.test(cell);

/** The seconds from 1970 to the start of `date`, or NaN if no such day exists in that `order`. */
function parseDate(date: string, order: DateOrder): number {
  const fields = date.toLowerCase().match(/\d+|[a-z]+/g) as string[];
  const monthNameIndex = fields.findIndex((field) => /^[a-z]/.test(field));
  const fieldOrder = fields[0].length === 4 && monthNameIndex < 0 ? "ymd" : (["mdy", "dmy"][monthNameIndex] ?? order);
  const [yearField, monthField, dayField] = [..."ymd"].map((letter) => fields[fieldOrder.indexOf(letter)]);
  const month = monthNameIndex < 0 ? Number(monthField) - 1 : MONTHS.indexOf(monthField.slice(0, 3));
  // As in POSIX, a year of two digits lies between 1969 and 2068.
  const year = Number(yearField) + (yearField.length > 2 ? 0 : Number(yearField) < 69 ? 2000 : 1900);
  const time = new Date(Date.UTC(year, month, Number(dayField)));
  const isValid = yearField.length > 1 && dayField.length <= 2 && time.getUTCMonth() === month;
  return isValid ? time.getTime() / 1000 : NaN;
}

/** Whole seconds and their fractions are kept apart, since one double resolves only 0.2 µs at today's dates. */
interface ParsedColumn {
  readonly dates: readonly string[];
  /** By row: the index into `dates`, or −1. */
  readonly dateIndices: Int32Array;
  /** By row: the whole seconds since midnight, or NaN for an empty cell. */
  readonly seconds: Float64Array;
  readonly fractions: Float64Array;
  readonly hasClock: boolean;
}

/** `undefined` unless most filled cells are time stamps, and all or none of those have a date. Warns of other cells. */
function parseColumn(texts: readonly string[]): ParsedColumn | undefined {
  if (!texts.slice(0, PROBED_ROW_COUNT).some((text) => isTimestamp(text.trim()))) return undefined;
  const invalidRows: number[] = [];
  let stampCount = 0;
  const dates: string[] = [];
  const dateIndices = new Int32Array(texts.length).fill(-1);
  const [seconds, fractions] = [new Float64Array(texts.length).fill(NaN), new Float64Array(texts.length)];
  let [hasClock, hasUndatedCell] = [false, false];
  for (let row = 0; row < texts.length; row++) {
    countOperations(64);
    if (!texts[row]) continue;
    const match = texts[row].length <= MAX_TIMESTAMP_LENGTH && TIMESTAMP.exec(texts[row].trim());
    if (!match) {
      invalidRows.push(row);
      continue;
    }
    stampCount++;
    const [, date, first, second, third, fraction, meridiem, zoneSign, zoneHours, zoneMinutes = 0] = match;
    if (date && date !== dates.at(-1)) dates.push(date);
    if (date) dateIndices[row] = dates.length - 1;
    else hasUndatedCell = true;
    seconds[row] = 0;
    if (!first) continue;
    hasClock = true;
    const hours = meridiem ? (+first % 12) + (/p/i.test(meridiem) ? 12 : 0) : +first;
    // Two fields are hours and minutes, or with a fraction minutes and seconds.
    seconds[row] = fraction && !third ? 60 * +first + +second : 3600 * hours + 60 * +second + (third ? +third : 0);
    if (zoneSign) seconds[row] -= (zoneSign === "-" ? -60 : 60) * (60 * +zoneHours + +zoneMinutes);
    if (fraction) fractions[row] = +fraction / 10 ** fraction.length;
  }
  if ((hasUndatedCell && dates.length > 0) || invalidRows.length >= stampCount) return undefined;
  if (invalidRows.length > 0) {
    const cell = truncateForMessage(texts[invalidRows[0]]);
    emitWarning("data-quality", `sample ${invalidRows[0] + 1} has ${cell} among time stamps, so its time is NaN`);
  }
  return { dates, dateIndices, seconds, fractions, hasClock };
}

/**
 * The start of each date in seconds, or `undefined` if they are valid in no order.
 * @throws SsmError if they do not fit `order`, or if it is absent and two orders give different intervals.
 */
function resolveDates(dates: readonly string[], order: DateOrder | undefined): number[] | undefined {
  // No convention puts the month first between points.
  const orders: DateOrder[] = order ? [order] : /^\d+\./.test(dates[0] ?? "") ? ["dmy", "ymd"] : ["dmy", "mdy", "ymd"];
  const readings = orders.map((candidate) => ({
    candidate,
    starts: dates.map((date) => (countOperations(256), parseDate(date, candidate))),
  }));
  const valid = readings.filter(({ starts }) => !starts.includes(NaN));
  if (order && valid.length === 0) {
    const invalidDate = truncateForMessage(dates[readings[0].starts.findIndex(Number.isNaN)]);
    throw new SsmError("file", `${invalidDate} is not a date with date_order="${order}"`);
  }
  const expected = valid.at(0)?.starts ?? [];
  if (valid.some(({ starts }) => starts.some((start, k) => start - starts[0] !== expected[k] - expected[0]))) {
    const options = valid.map(({ candidate }) => `date_order="${candidate}"`).join(" or ");
    const example = truncateForMessage(dates[0]);
    throw new SsmError("file", `the order of day and month in dates such as ${example} is ambiguous; give ${options}`);
  }
  return valid.at(0)?.starts;
}

/** Adds a day wherever a clock time falls back by more than half a day. */
function unwrapMidnight(seconds: Float64Array): void {
  let [previous, offset] = [NaN, 0];
  seconds.forEach((time, row) => {
    if (previous - time > SECONDS_PER_DAY / 2 && previous <= SECONDS_PER_DAY) offset += SECONDS_PER_DAY;
    if (!Number.isNaN(time)) previous = time;
    seconds[row] += offset;
  });
}

/**
 * For each column of time stamps, the seconds since its first one; `undefined` for every other column. A column of
 * clock times takes its days from a column of dates beside it.
 *
 * @param columns The strings of each column that has any.
 * @throws SsmError if the order of day and month is ambiguous and `order` is absent.
 */
export function convertTimestamps(
  columns: readonly (readonly string[] | undefined)[],
  order?: DateOrder,
): (Float64Array | undefined)[] {
  const parsed = columns.map((texts) => {
    const column = texts && parseColumn(texts);
    const starts = column && resolveDates(column.dates, order);
    if (!column || !starts) return undefined;
    column.dateIndices.forEach((index, row) => (column.seconds[row] += index < 0 ? 0 : starts[index]));
    return column;
  });
  return parsed.map((column, k) => {
    if (!column) return undefined;
    const { seconds, fractions } = column;
    if (column.dates.length === 0) {
      const days = [parsed[k - 1], parsed[k + 1]].find((other) => other && !other.hasClock)?.seconds;
      if (days && !days.includes(NaN)) days.forEach((start, row) => (seconds[row] += start));
      else unwrapMidnight(seconds);
    }
    const origin = seconds.findIndex((time) => !Number.isNaN(time));
    return seconds.map((time, row) => time - seconds[origin] + (fractions[row] - fractions[origin]));
  });
}
