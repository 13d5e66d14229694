// The sheets and cells of an .xlsx file (ECMA-376, part 1, section 18).
import { posix } from "node:path";
import sax from "sax";
import { countOperations } from "../../core/base/execution-context";
import { checkAllocationLimit } from "../../core/base/limits";
import { listZipEntries, readZipEntry } from "../decompress";
import { createCorruptFileError, truncateForMessage } from "../errors";
import { decodeText } from "../text";

/** A number that is formatted as a date or a time. */
export interface DateCell {
  readonly days: number;
  readonly format: string;
}

/** Errors such as `#DIV/0!` and logical values are strings. */
export type Cell = number | string | DateCell;

/** By index from 0, with holes for empty rows and cells. */
export type CellRows = readonly (readonly (Cell | undefined)[] | undefined)[];

export interface Workbook {
  readonly sheetNames: readonly string[];
  /** Whether days count from 1904 and not from 1900. */
  readonly isDate1904: boolean;
  readSheet(index: number): CellRows;
}

type Attributes = Readonly<Record<string, string | undefined>>;

interface XmlHandlers {
  /** Elements are named without their prefix. */
  onOpen(name: string, attributes: Attributes, parent: string | undefined): void;
  /** `text` is the content of an element that has no children. */
  onClose?(name: string, text: string, parent: string | undefined): void;
}

/** The built-in formats of dates and times, by ranges of `numFmtId`. */
const BUILT_IN_FORMATS = [
  { first: 14, last: 17, format: "y-m-d" },
  { first: 18, last: 21, format: "h:m:s" },
  { first: 22, last: 22, format: "y-m-d h:m" },
  { first: 27, last: 31, format: "y-m-d" },
  { first: 32, last: 35, format: "h:m:s" },
  { first: 36, last: 36, format: "y-m-d" },
  { first: 45, last: 47, format: "h:m:s" },
  { first: 50, last: 58, format: "y-m-d" },
];

const removePrefix = (name: string): string => name.slice(name.indexOf(":") + 1);

function parseXml(archive: Uint8Array, path: string, { onOpen, onClose }: XmlHandlers): void {
  const [parser, ancestors] = [sax.parser(true), [] as string[]];
  let text = "";
  parser.onopentag = (tag) => {
    countOperations(256);
    const name = removePrefix(tag.name);
    onOpen(name, (tag as sax.Tag).attributes, ancestors.at(-1));
    ancestors.push(name);
    text = "";
  };
  parser.ontext = parser.oncdata = (content) => (text += content);
  parser.onclosetag = () => {
    const name = ancestors.pop() ?? "";
    onClose?.(name, text, ancestors.at(-1));
  };
  parser.onerror = ({ message }) => {
    throw createCorruptFileError(`its part ${truncateForMessage(path)} is not valid XML (${message.split("\n")[0]})`);
  };
  parser.write(decodeText(readZipEntry(archive, path))).close();
}

/** The attributes of the children of each element that is named `parentName`. */
function readChildren(archive: Uint8Array, path: string, parentName: string): Attributes[] {
  const children: Attributes[] = [];
  parseXml(archive, path, {
    onOpen: (_, attributes, parent) => parent === parentName && children.push(attributes),
  });
  return children;
}

/** The parts that the part at `path` refers to, each with the last word of its type. */
function readRelationships(archive: Uint8Array, path: string): { id?: string; type: string; path: string }[] {
  const [directory, entries] = [posix.dirname(path), listZipEntries(archive)];
  const findEntry = (target: string): string => {
    const resolved = posix.resolve("/", directory, target).slice(1);
    return entries.find((entry) => entry.replaceAll("\\", "/").toLowerCase() === resolved.toLowerCase()) ?? resolved;
  };
  const listPath = findEntry(`_rels/${posix.basename(path)}.rels`);
  if (!entries.includes(listPath)) throw createCorruptFileError(`it has no part ${truncateForMessage(listPath)}`);
  return readChildren(archive, listPath, "Relationships").map(({ Id, Type = "", Target = "" }) => ({
    id: Id,
    type: posix.basename(Type),
    path: findEntry(Target),
  }));
}

/** Characters that XML cannot hold are written as `_x000D_`. */
const unescapeText = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));

/** A `t` element holds text, unless it is a phonetic hint. */
const isTextRun = (name: string, parent?: string): boolean => name === "t" && parent !== "rPh";

function readSharedStrings(archive: Uint8Array, path: string): string[] {
  const strings: string[] = [];
  parseXml(archive, path, {
    onOpen: (name) => name === "si" && strings.push(""),
    onClose: (name, text, parent) => isTextRun(name, parent) && (strings[strings.length - 1] += text),
  });
  return strings;
}

/** By style index, the format of a date or a time, without its literal text and colours. */
function readDateFormats(archive: Uint8Array, path: string): (string | undefined)[] {
  const custom = new Map(readChildren(archive, path, "numFmts").map((format) => [format.numFmtId, format.formatCode]));
  return readChildren(archive, path, "cellXfs").map(({ numFmtId }) => {
    const builtIn = BUILT_IN_FORMATS.find(({ first, last }) => first <= Number(numFmtId) && Number(numFmtId) <= last);
    const format = (custom.get(numFmtId) ?? builtIn?.format)?.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]/gi, "");
    return format && /[dmyhs]/i.test(format) && !/[#?]|general|^0/i.test(format) ? format : undefined;
  });
}

/** The index from 0 of the column of a reference such as `AB12`. */
function toColumnIndex(reference: string): number {
  const [letters] = /^[A-Z]{1,3}(?=\d)/.exec(reference) ?? [];
  if (!letters) throw createCorruptFileError(`it has the cell reference ${truncateForMessage(reference)}`);
  return [...letters].reduce((number, letter) => 26 * number + parseInt(letter, 36) - 9, 0) - 1;
}

function readCells(
  archive: Uint8Array,
  path: string,
  strings: readonly string[],
  dateFormats: readonly (string | undefined)[],
): CellRows {
  const rows: Cell[][] = [];
  let [rowIndex, columnIndex, content] = [-1, -1, ""];
  let attributes: Attributes = {};
  const convertContent = ({ t: type = "n", s: style = "0" }: Attributes): Cell => {
    if (type === "b") return content === "0" || content === "false" ? "false" : "true";
    if (type === "s" && !(Number(content) in strings)) throw createCorruptFileError("a cell's string is missing");
    if (type !== "n") return unescapeText(type === "s" ? strings[Number(content)] : content);
    const [value, format] = [Number(content), dateFormats[Number(style)]];
    return Number.isNaN(value) ? content : format ? { days: value, format } : value;
  };
  parseXml(archive, path, {
    // A row or a cell without a reference follows the previous one.
    onOpen(name, tagAttributes) {
      if (name === "row") [rowIndex, columnIndex] = [Number(tagAttributes.r ?? rowIndex + 2) - 1, -1];
      if (name !== "c") return;
      [attributes, content] = [tagAttributes, ""];
      columnIndex = attributes.r ? toColumnIndex(attributes.r) : columnIndex + 1;
    },
    onClose(name, text, parent) {
      if (name === "v" || isTextRun(name, parent)) content += text;
      if (name !== "c" || content === "") return;
      if (!Number.isInteger(rowIndex) || rowIndex < 0) throw createCorruptFileError("a row has no valid number");
      checkAllocationLimit(rowIndex + 1, columnIndex + 1);
      (rows[rowIndex] ??= [])[columnIndex] = convertContent(attributes);
    },
  });
  return rows;
}

/** @throws SsmError if `archive` is corrupt, or is a ZIP file of another kind. So does `readSheet`. */
export function openWorkbook(archive: Uint8Array): Workbook {
  const root = readRelationships(archive, "").find(({ type }) => type === "officeDocument");
  const sheets = root ? readChildren(archive, root.path, "sheets") : [];
  if (!root || sheets.length === 0) throw createCorruptFileError("it has no sheets");
  const parts = readRelationships(archive, root.path);
  const readPart = <T>(type: string, read: (archive: Uint8Array, path: string) => T[]): T[] =>
    parts
      .filter((part) => part.type === type)
      .slice(0, 1)
      .flatMap(({ path }) => read(archive, path));
  return {
    sheetNames: sheets.map(({ name = "" }) => unescapeText(name)),
    isDate1904: readChildren(archive, root.path, "workbook").some(
      ({ date1904 }) => date1904 === "1" || date1904 === "true",
    ),
    readSheet(index) {
      const [, sheetId] = Object.entries(sheets[index]).find(([key]) => key.endsWith(":id")) ?? [];
      const part = parts.find(({ id }) => id === sheetId);
      if (!part) throw createCorruptFileError(`its sheet ${index + 1} is missing`);
      return readCells(
        archive,
        part.path,
        readPart("sharedStrings", readSharedStrings),
        readPart("styles", readDateFormats),
      );
    },
  };
}
