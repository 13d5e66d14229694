// The MATLAB objects that hold signals: table, timetable and timeseries.
import { getEntry } from "../../core/algebra/numeric";
import { SsmError, tryCompute } from "../../core/base/errors";
import { checkAllocationLimit } from "../../core/base/limits";
import { ComplexMatrix, Matrix, type Dense } from "../../core/dense/matrix";
import { createCells, createFields, getField, isKind, type Column, type LoadedData, type Table } from "../data";
import { createCorruptFileError, truncateForMessage } from "../errors";
import { createColumnNames } from "../table/header";
import { readStringArray, type StoredObject } from "./object-table";

const SECONDS_PER_UNIT = new Map([
  ["nanoseconds", 1e-9],
  ["microseconds", 1e-6],
  ["milliseconds", 1e-3],
  ["seconds", 1],
  ["minutes", 60],
  ["hours", 3600],
  ["days", 86_400],
  ["weeks", 604_800],
]);

/** The length in seconds of one of MATLAB's time units. An absent or empty `unit` means seconds. */
export function getSecondsPerUnit(unit: LoadedData | undefined): number {
  const name = typeof unit === "string" && unit ? unit : "seconds";
  const seconds = SECONDS_PER_UNIT.get(name.toLowerCase());
  if (seconds) return seconds;
  throw new SsmError("file", `its time unit is ${truncateForMessage(name)}; convert it to seconds before saving`);
}

const getNumber = (data: LoadedData | undefined): number | undefined =>
  isKind(data, "matrix") ? data.data.at(0) : undefined;

const getStrings = (data: LoadedData | undefined): string[] =>
  isKind(data, "cells") ? data.items.map((item) => (typeof item === "string" ? item : "")) : [];

/** A variable of a table: numbers of one or more columns, strings, or both for time stamps. */
interface Variable extends Pick<Column, "texts" | "isTimestamp"> {
  readonly values?: Dense;
}

/** MATLAB counts milliseconds from 1970, with a correction of the rounding error as the imaginary part. */
function createTimestampVariable(milliseconds: Float64Array, corrections?: Float64Array): Variable {
  const origin = milliseconds.findIndex(Number.isFinite);
  const toSeconds = (time: number, row: number): number =>
    (time - milliseconds[origin] + (corrections ? corrections[row] - corrections[origin] : 0)) / 1000;
  const texts = Array.from(milliseconds, (time) => (new Date(time).toJSON() as string | null)?.slice(0, -1) ?? "");
  return { values: Matrix.wrapColumn(milliseconds.map(toSeconds)), texts, isTimestamp: true };
}

/** A datetime or a duration. The default value of either, which is not saved, is 0. */
function readMilliseconds(object: StoredObject): { re: Matrix; im?: Matrix } {
  const data = object.get(object.className === "datetime" ? "data" : "millis");
  return isKind(data, "complex") ? data : { re: isKind(data, "matrix") ? data : Matrix.scalar(0) };
}

/** @param owner The table, through which references to other objects are resolved. */
function readVariable(data: LoadedData | undefined, owner: StoredObject): Variable {
  const object = owner.resolve(data)?.at(0);
  if (object?.className === "string") return { texts: readStringArray(object) };
  if (object?.className === "duration") return { values: readMilliseconds(object).re.map((time) => time / 1000) };
  if (object?.className === "datetime") {
    const { re, im } = readMilliseconds(object);
    return createTimestampVariable(re.data, im?.data);
  }
  if (object?.className === "categorical") {
    const [names, codes] = [getStrings(object.get("categoryNames")), object.get("codes")];
    return { texts: isKind(codes, "matrix") ? Array.from(codes.data, (code) => names[code - 1] ?? "") : [] };
  }
  if (object) throw new SsmError("file", `it holds MATLAB objects of class ${object.className}`);
  if (isKind(data, "matrix") || isKind(data, "complex")) return { values: data };
  if (isKind(data, "logical")) return { values: data.flags };
  if (typeof data === "string") return { texts: [data] };
  if (isKind(data, "cells") && data.items.every((item) => typeof item === "string")) return { texts: getStrings(data) };
  throw new SsmError("file", "it holds neither numbers nor strings");
}

interface VariableSource {
  readonly heading: string;
  readonly unit?: string;
  read(): Variable;
}

/** A variable that cannot be read is a column of NaN, and an error where it is used by name. */
function createTable(sources: readonly VariableSource[], rowCount: number | undefined): Table {
  if (rowCount === undefined || !Number.isInteger(rowCount) || rowCount < 0)
    throw createCorruptFileError("a table has no valid row count");
  checkAllocationLimit(rowCount, sources.length);
  const names = createColumnNames(sources.map(({ heading }) => heading));
  const fields = new Map<string, () => LoadedData>();
  const columns = sources.flatMap(({ unit, read }, k): (Column & { values?: Dense; index: number })[] => {
    const [name, variable] = [names[k], tryCompute(read)];
    const { values, texts, isTimestamp } = variable instanceof SsmError ? ({} as Variable) : variable;
    if ((texts?.length ?? values?.rows) === rowCount && (values?.cols ?? 1) === 1)
      return [{ name, unit: isTimestamp ? "s" : unit || undefined, texts, isTimestamp, values, index: 0 }];
    fields.set(name ?? "", () => {
      if (variable instanceof SsmError) throw variable;
      return texts ? createCells(texts) : (values as Dense);
    });
    if (texts || values?.rows !== rowCount) return [{ index: 0 }];
    checkAllocationLimit(rowCount, values.cols);
    return Array.from({ length: values.cols }, (_, index) => ({ unit: unit || undefined, values, index }));
  });
  const buildPart = (part: "re" | "im"): Matrix =>
    Matrix.build(rowCount, columns.length, (row, k) => {
      const { values, index } = columns[k];
      return values ? getEntry(values, row, index)[part] : part === "re" ? NaN : 0;
    });
  const isComplex = columns.some(({ values }) => values?.kind === "complex");
  return {
    kind: "table",
    matrix: isComplex ? new ComplexMatrix(buildPart("re"), buildPart("im")) : buildPart("re"),
    columns: columns.map(({ name, unit, texts, isTimestamp }) => ({ name, unit, texts, isTimestamp })),
    fields,
  };
}

function listVariables(owner: StoredObject, ...[data, names, units]: (LoadedData | undefined)[]): VariableSource[] {
  const [items, unitNames] = [isKind(data, "cells") ? data.items : [], getStrings(units)];
  return getStrings(names).map((heading, k) => ({
    heading,
    unit: unitNames[k],
    read: () => readVariable(items[k], owner),
  }));
}

function readTableObject(table: StoredObject): Table {
  const units = getField(table.get("props"), "VariableUnits");
  const variables = listVariables(table, table.get("data"), table.get("varnames"), units);
  const result = createTable(variables, getNumber(table.get("nrows")));
  const rowNames = getStrings(table.get("rownames"));
  if (rowNames.length === 0) return result;
  return { ...result, fields: new Map([["Row", () => createCells(rowNames)], ...(result.fields ?? [])]) };
}

/** Regular row times are stored as an origin and a sample rate. */
function readRowTimes(rowTimes: LoadedData | undefined, timetable: StoredObject, rowCount: number): Variable {
  if (!isKind(rowTimes, "fields")) return readVariable(rowTimes, timetable);
  const origin = timetable.resolve(getField(rowTimes, "origin"))?.at(0);
  const sampleRate = getNumber(getField(rowTimes, "sampleRate"));
  if (!origin || !sampleRate)
    throw new SsmError("file", "its time step is in calendar units; save the times as a variable");
  const start = readMilliseconds(origin).re.data.at(0) ?? 0;
  const offsets = Matrix.build(rowCount, 1, (row) => row / sampleRate);
  if (origin.className !== "datetime") return { values: offsets.map((offset) => start / 1000 + offset) };
  return { ...createTimestampVariable(offsets.data.map((offset) => start + 1000 * offset)), values: offsets };
}

/** The row times are the first column. */
function readTimetable(timetable: StoredObject): Table {
  const properties = timetable.get("any");
  const get = (name: string): LoadedData | undefined => getField(properties, name);
  const rowCount = getNumber(get("numRows"));
  const time = {
    heading: getStrings(get("dimNames")).at(0) ?? "Time",
    unit: "s",
    read: () => readRowTimes(get("rowTimes"), timetable, rowCount ?? 0),
  };
  return createTable([time, ...listVariables(timetable, get("data"), get("varNames"), get("varUnits"))], rowCount);
}

function readSeriesTimes(series: StoredObject): Matrix {
  const metadata = series.objects("TimeInfo")?.at(0);
  if (!metadata) throw createCorruptFileError("a timeseries has no `TimeInfo`");
  const scale = getSecondsPerUnit(metadata.get("Units"));
  const stored = [metadata.get("Time_"), series.get("Time_")].find((times) => getNumber(times) !== undefined);
  if (isKind(stored, "matrix")) return Matrix.wrapColumn(stored.data.map((time) => scale * time));
  // Uniform times are stored as a start and an increment.
  const [length = 0, start = 0, increment = NaN] = ["Length", "Start_", "Increment_"].map((name) =>
    getNumber(metadata.get(name)),
  );
  if (!Number.isInteger(length) || length < 0 || (length > 1 && Number.isNaN(increment)))
    throw createCorruptFileError("a timeseries has no valid times");
  return Matrix.build(length, 1, (row) => scale * (start + (row && row * increment)));
}

/** A row for each time. With three dimensions, time is the last, and each sample becomes a row column by column. */
function readSeriesData(series: StoredObject, sampleCount: number): Dense {
  const { dimensions, values } = series.getArray("Data_");
  if (dimensions.length === 2 && dimensions[0] === sampleCount) return values;
  const width = (values.rows * values.cols) / sampleCount;
  if (sampleCount > 1 && dimensions.at(-1) !== sampleCount)
    throw createCorruptFileError(`a timeseries has ${sampleCount} times for data of size ${dimensions.join("×")}`);
  const toRows = ({ data }: Matrix): Matrix => Matrix.build(sampleCount, width || 0, (row, k) => data[row * width + k]);
  return values.kind === "complex" ? new ComplexMatrix(toRows(values.re), toRows(values.im)) : toRows(values);
}

function readTimeseries(series: StoredObject): LoadedData {
  const times = readSeriesTimes(series);
  return createFields<LoadedData>([
    ["Time", () => times],
    ["Data", () => readSeriesData(series, times.rows)],
    ["Name", () => series.getStrings("Name")?.[0] ?? ""],
  ]);
}

/** By class name. */
export const TABLE_READERS = Object.entries({
  table: readTableObject,
  timetable: readTimetable,
  timeseries: readTimeseries,
}).map(([className, read]) => [className, (object: StoredObject): LoadedData[] => [read(object)]] as const);
