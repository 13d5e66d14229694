import { SsmError } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import type { LoadedData } from "../../formats/data";
import { gunzip } from "../../formats/decompress";
import { readMat } from "../../formats/mat/read";
import { readMatrixMarket } from "../../formats/matrix-market";
import { readNpy, readNpz } from "../../formats/numpy";
import { readTable } from "../../formats/table/read";
import { readWorkbook, type WorkbookOptions } from "../../formats/table/workbook";
import { decodeText } from "../../formats/text";
import { define, option, required, type LibraryPart, type LoadedFile } from "../../runtime/declaration";
import { createList, createRecord, Mask, withDetails, type Value } from "../../runtime/values";
import { defineParameterType, nonnegativeInteger, createChoiceType, text } from "../parameters";
import { PID_ALIASES } from "../systems/controllers";
import { toTableValue } from "./table-value";

/** Prefixes a reader's error message with `subject`, and reports it as a file error. */
function withFileContext<T>(subject: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof SsmError)) throw error;
    throw new SsmError(error.code === "limit" ? "limit" : "file", `cannot read ${subject}: ${error.message}`);
  }
}

function toValue(data: LoadedData, file: string): Value {
  if (typeof data === "string") return data;
  if (data.kind === "logical") return Mask.of(data.flags);
  if (data.kind === "pid") return withDetails(data.system, { ...data.gains }, { aliases: PID_ALIASES });
  if (data.kind === "cells") return createList(data.items.map((item) => toValue(item, file)));
  if (data.kind !== "fields" && data.kind !== "table") return data;
  const fields = [...(data.fields ?? [])].map(
    ([name, read]) => [name, () => toValue(withFileContext(`\`${name}\` of ${file}`, read), file)] as const,
  );
  return data.kind === "table" ? toTableValue(data, new Map(fields)) : createRecord(new Map(fields));
}

type Reader = (bytes: Uint8Array, file: LoadedFile, options: WorkbookOptions) => LoadedData;

const TABLES = [".csv", ".tsv", ".txt", ".dat", ".lvm"];
const readAsTable: Reader = (bytes, _, options) => readTable(decodeText(bytes), options);

const READERS = new Map<string, Reader>([
  [".mat", (bytes, file) => readMat(bytes, () => file.openHdf5(bytes))],
  [".mtx", (bytes) => readMatrixMarket(decodeText(bytes))],
  [".npy", readNpy],
  [".npz", readNpz],
  [".xlsx", (bytes, _, options) => readWorkbook(bytes, options)],
  ...TABLES.map((extension) => [extension, readAsTable] as const),
]);

const DELIMITER_NAMES = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
]);

const delimiter = {
  ...defineParameterType('one character such as "," or ";", or "tab" or "space"', (main) =>
    typeof main === "string" ? (DELIMITER_NAMES.get(main) ?? /^[^"\d\r\n\ufeff]$/.exec(main)?.[0]) : undefined,
  ),
  choices: { ",": "Commas.", ";": "Semicolons.", tab: "Tabs.", space: "Runs of spaces or tabs." },
};

const sheet = defineParameterType("the name of a sheet, or its index from 1", (main) =>
  typeof main === "string" || (typeof main === "number" && Number.isInteger(main) && main >= 1) ? main : undefined,
);

/** Throws if the option `name` does not apply to a file with this `extension`. */
function checkOptionApplies(name: string, extension: string, path: string): void {
  const [isText, isWorkbook] = [TABLES.includes(extension), extension === ".xlsx"];
  if (name === "sheet" ? isWorkbook : isText || (isWorkbook && name !== "delimiter")) return;
  const subject = name === "sheet" ? ".xlsx workbooks" : isWorkbook ? "tables of text" : "tables";
  throw new SsmError("argument", `${name} is for ${subject}, and ${path} is not one`, name);
}

const load = define({
  name: "load",
  summary:
    "Reads a file. A `.mat`, `.npz` or `.ssm` file gives a record of its names. Matrix Market (`.mtx`) and `.npy` give " +
    "a matrix. So does a table (`.csv`, `.tsv`, `.txt`, `.dat`, `.lvm`, `.xlsx`), with its columns as details by header name.",
  parameters: {
    path: required(
      { ...text, completes: "path" },
      "Relative to the file that loads it. LoadedData may be compressed as `.gz`.",
    ),
    delimiter: option(delimiter, "The cell delimiter of a table, if the file is ambiguous."),
    decimal: option(
      createChoiceType({ ".": "As in 1.5.", ",": "As in 1,5." }),
      "A table's decimal mark, if the file is ambiguous.",
    ),
    skip: option(nonnegativeInteger, "The number of lines to skip at the top of a table. Titles and notes need none."),
    date_order: option(
      createChoiceType({ dmy: "As in 31/12/2026.", mdy: "As in 12/31/2026.", ymd: "As in 26/12/31." }),
      "The order of day, month and year in a table's dates, if the file is ambiguous.",
    ),
    sheet: option(sheet, "The sheet of a workbook. The default is the first."),
  },
  example: "plant = file => ss(load(file))",
  run({ path, ...options }, call) {
    const [, extension = "", packed] = /(\.[^.\\/]*?)(\.gz)?$/.exec(path.toLowerCase()) ?? [];
    const isSource = extension === ".ssm" && !packed;
    const read = READERS.get(extension);
    if (!read && !isSource) {
      const endings = formatList([".ssm", ...READERS.keys()], "or");
      const hint = /^\.(xls[bm]?|ods)$/.test(extension) ? "save it as .xlsx or CSV" : `its name must end in ${endings}`;
      throw new SsmError("file", `cannot tell the format of ${path}: ${hint}`, "path");
    }
    for (const name of Object.keys(options)) if (call.isProvided(name)) checkOptionApplies(name, extension, path);
    if (!read) return call.evaluateFile(path);
    const file = call.readFile(path);
    return toValue(
      withFileContext(path, () =>
        read(packed ? gunzip(file.bytes) : file.bytes, file, { ...options, dateOrder: options.date_order }),
      ),
      path,
    );
  },
});

export const files: LibraryPart = { group: "Files", functions: [load] };
