// A value as the contents of a file in another format.
import { parse } from "../../grammar/parse";
import { LineIndex } from "../../grammar/positions";
import { printNode } from "../../grammar/print";
import { getDescendants } from "../../grammar/tree";
import { EXPORT_FORMATS, isCodeFormat, type CodeSettings, type ExportFormat } from "../../protocol/export";
import { SsmError, tryCompute } from "../core/base/errors";
import { throwIfCancelled } from "../core/base/execution-context";
import { formatList } from "../core/base/format";
import { Matrix } from "../core/dense/matrix";
import { NonlinearSystem } from "../core/nonlinear/system";
import { isLinearSystem } from "../core/systems/linear-system";
import { c2d } from "../core/systems/sampling/c2d";
import { createCells, createFields, type Data } from "../formats/data";
import { generateC, type ModelExport } from "../formats/write/c/controller";
import { writeCsv } from "../formats/write/csv";
import { writeFmu } from "../formats/write/fmu/archive";
import { writeLatex } from "../formats/write/latex";
import { writeMat } from "../formats/write/mat";
import { writeMatlab } from "../formats/write/matlab";
import { writeMatrixMarket } from "../formats/write/matrix-market";
import { writePython } from "../formats/write/python";
import { writeSsm } from "../formats/write/ssm";
import { createWriteError, type ExportValue } from "../formats/write/writer";
import { findErrorOrigin } from "../runtime/error-location";
import type { Evaluation } from "../runtime/evaluation";
import { generateWithParameters } from "../runtime/model/run-time-parameters";
import { toFailure, type Failure } from "../runtime/outcome";
import type { Program } from "../runtime/program";
import type { ValueTypes } from "../runtime/value-type";
import { asNumeric, Detailed, getMainValue, List, Mask, RecordValue, type Value } from "../runtime/values";
import type { Facts } from "./annotations";

export interface ExportRequest extends CodeSettings {
  readonly name: string;
  readonly format: ExportFormat;
  /** Also generates the test program of C code. */
  readonly withTest?: boolean;
}

export interface ExportResult {
  readonly content: string | Uint8Array;
  readonly notes: readonly string[];
  readonly testProgram?: string;
}

type Writer = (subject: ExportValue) => ExportResult["content"];

/** A file that could not be opened again is no export. */
function writeReadableSsm(subject: ExportValue): string {
  const source = writeSsm(subject);
  const [problem] = parse(source).problems;
  if (problem) throw createWriteError(`it could not be read back (${problem.message}); use .mat`);
  return source;
}

const WRITERS: Readonly<Record<Exclude<ExportFormat, "json" | "c" | "h" | "fmu">, Writer>> = {
  mat: writeMat,
  m: writeMatlab,
  py: writePython,
  csv: writeCsv,
  mtx: writeMatrixMarket,
  tex: writeLatex,
  ssm: writeReadableSsm,
};

/** The formats that can hold a value of this kind, as its facts name it; all of them while it is unknown. */
export function getSupportedFormats(facts: Pick<Facts, "kind" | "needsSampleTime"> | undefined): ExportFormat[] {
  const kind = facts?.kind;
  if (kind === "nonlinear" || kind === "bilinear")
    return facts?.needsSampleTime ? ["fmu", "json"] : ["c", "h", "fmu", "json"];
  const all = Object.keys(EXPORT_FORMATS) as ExportFormat[];
  const unsupportedPatterns: readonly (readonly [RegExp, string])[] = [
    [/^(number|matrix)$/, ""],
    [/^(boolean|complex|sparse)$/, "c h fmu"],
    [/^(ss|tf|zpk)$/, "csv mtx"],
    [/^frd$/, "c h fmu csv mtx tex"],
    [/^string$/, "c h fmu mtx"],
    [/^(list|record)$/, "c h fmu mtx tex"],
  ];
  const excluded = kind === undefined ? "" : unsupportedPatterns.find(([valueTypes]) => valueTypes.test(kind))?.[1];
  return excluded === undefined ? ["json"] : all.filter((format) => !excluded.split(" ").includes(format));
}

function noteLostVariant(main: Value, valueTypes: ValueTypes, note: ExportValue["note"]): void {
  if (typeof main === "object" && main.variant && isLinearSystem(main))
    note(`Only the linear system is written, as \`ss\` gives it for ${valueTypes.typeDescription(main)}.`);
}

/** A field that has no value, or no counterpart, is left out with a note. */
function toExportData(value: Value, valueTypes: ValueTypes, note: ExportValue["note"], label = "x"): Data {
  throwIfCancelled();
  const main = getMainValue(value);
  noteLostVariant(main, valueTypes, note);
  if (typeof main === "string" || isLinearSystem(main)) return main;
  if (typeof main === "boolean") return { kind: "logical", flags: Matrix.scalar(Number(main)) };
  if (main instanceof Mask) return { kind: "logical", flags: main };
  if (main instanceof List) return createCells(main.items.map((item) => toExportData(item, valueTypes, note)));
  if (main instanceof RecordValue) {
    const fields = [...main.details].flatMap(([name, read]) => {
      const field = tryCompute(() => toExportData(read(), valueTypes, note, `${label}.${name}`));
      if (!(field instanceof SsmError)) return [[name, () => field] as const];
      note(`\`${name}\` is omitted: ${field.message}.`);
      return [];
    });
    return createFields(fields);
  }
  const numeric = asNumeric(main);
  if (numeric) return numeric;
  throw createWriteError(`only .json can hold ${valueTypes.typeDescription(main)}${valueTypes.hint(main, label)}`);
}

/** A matrix whose details are just its columns, as a loaded table's are, keeps its header. */
function withHeader(value: Value): Value {
  if (!(value instanceof Detailed && value.main instanceof Matrix && value.details.size === value.main.cols))
    return value;
  const table = value.main;
  const isColumn = (detail: Value | SsmError, k: number): boolean => {
    if (detail instanceof List) return detail.items.length === table.rows;
    const column = detail instanceof SsmError ? undefined : asNumeric(detail);
    return (
      column instanceof Matrix &&
      column.data.length === table.rows &&
      table.getColumnView(k).every((entry, i) => Object.is(entry, column.data[i]))
    );
  };
  return [...value.details.values()].every((read, k) => isColumn(tryCompute(read), k))
    ? new RecordValue(value.details)
    : value;
}

function getExportedModel(
  value: Value,
  valueTypes: ValueTypes,
  label: string,
  sampleTime?: number,
): ModelExport["model"] {
  const main = getMainValue(value);
  if (main instanceof NonlinearSystem) return main;
  if (isLinearSystem(main)) return sampleTime && main.dt === 0 ? c2d(main, sampleTime, { method: "tustin" }) : main;
  const gain = asNumeric(main);
  if (gain instanceof Matrix && gain.data.length > 0) return gain;
  const description = `${valueTypes.typeDescription(main)}${valueTypes.hint(main, label)}`;
  throw createWriteError(`this format is for a system or a real gain, but this is ${description}`);
}

export function exportValue(
  value: Value,
  valueTypes: ValueTypes,
  { name, format, precision = "double", inputRange, sampleTime, withTest }: ExportRequest,
): ExportResult {
  if (format === "json") return { content: `${JSON.stringify(valueTypes.json(value))}\n`, notes: [] };
  const notes = new Set<string>();
  const note = (sentence: string): void => void notes.add(sentence);
  if (format === "fmu" || isCodeFormat(format)) {
    const model = getExportedModel(value, valueTypes, name, sampleTime);
    if (isLinearSystem(model)) noteLostVariant(getMainValue(value), valueTypes, note);
    if (format === "fmu") return { content: writeFmu({ name, model, note }), notes: [...notes] };
    const code = generateC({ name, model, note }, { precision, inputRange });
    const testProgram = withTest ? code.formatTest() : undefined;
    return { content: format === "c" ? code.source : code.header, notes: [...notes, code.report], testProgram };
  }
  const data = toExportData(format === "csv" ? withHeader(value) : value, valueTypes, note, name);
  return { content: WRITERS[format]({ name, data, note }), notes: [...notes] };
}

/** " (`sort(x)`, line 4)" for an error in an equation of this file. */
function describeErrorOrigin({ tree }: Program, error: unknown): string {
  const origin = findErrorOrigin(error);
  if (!origin) return "";
  const statement = tree.statements.find(
    (one) => one.type !== "broken" && printNode(one) === origin.location.statement,
  );
  const node = statement && getDescendants(statement)[origin.location.node];
  return ` (\`${origin.text}\`${node ? `, line ${new LineIndex(tree.text).positionAt(node.start).line + 1}` : ""})`;
}

/** Computes the definition and exports it within the limits. */
export function exportDefinition(evaluation: Evaluation, request: ExportRequest): ExportResult | Failure {
  const toExportFailure = ({ code, message }: Failure): Failure => ({
    code,
    message: `\`${request.name}\` cannot be written as .${request.format}: ${message}`,
  });
  const statementNode = evaluation.program.definitions.get(request.name);
  if (!statementNode) return toExportFailure({ code: "argument", message: "the file does not define it" });
  const { value, failure } = evaluation.outcome(statementNode);
  if (value === undefined) {
    const message = evaluation.describeRejection(statementNode) ?? "it has an error, or uses a name that has one";
    return toExportFailure(failure ?? { code: "argument", message });
  }
  try {
    const write = (exported: Value): ExportResult =>
      exportValue(exported, evaluation.engine.library.valueTypes, request);
    return evaluation.within(statementNode, () => {
      // The value itself goes first, since its errors are the ones to report.
      const plain = write(value);
      if (request.format !== "fmu") return plain;
      const { result = plain, constantNames } = generateWithParameters(evaluation, statementNode, write);
      const names = formatList(constantNames.map((name) => `\`${name}\``));
      return names ? { ...result, notes: [...result.notes, `The FMU has a fixed value for ${names}.`] } : result;
    });
  } catch (error) {
    const { code, message } = toFailure(error);
    return toExportFailure({ code, message: message + describeErrorOrigin(evaluation.program, error) });
  }
}
