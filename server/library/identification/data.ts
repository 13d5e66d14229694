// Declarations that create and prepare measured data.
import { SsmError } from "../../core/base/errors";
import { formatCount, formatList } from "../../core/base/format";
import { hstack } from "../../core/dense/blocks";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { createIdentificationData, mergeData } from "../../core/identification/data";
import { detrendColumns, detrendData } from "../../core/identification/detrend";
import { createExcitation } from "../../core/identification/excitation";
import { define, option, optional, required, rest, type Declaration } from "../../runtime/declaration";
import { findClosestName, formatSuggestion } from "../../runtime/suggest";
import { Detailed, getMainValue, RecordValue, withDetails, type Details } from "../../runtime/values";
import {
  defineParameterType,
  either,
  finiteMatrix,
  finiteVector,
  nonnegativeInteger,
  createChoiceType,
  positiveInteger,
  positiveNumber,
  realMatrix,
  realVector,
  refine,
  text,
} from "../parameters";
import { signalNames } from "../systems/parameters";
import { dataParameter, identificationData } from "./data-type";

const intersample = option(
  createChoiceType({ zoh: "The inputs are held between samples.", foh: "The inputs are linear between samples." }),
  "How the inputs behave between samples.",
  "zoh",
);

const SAMPLE_TIME = "The sample time in seconds. The default is the median step of `t`, or 1 without `t`.";
const TIME_STAMPS = "Increasing time stamps, which may be uneven. The data are resampled at `t(1) + k*dt`.";

const DATA_DETAILS = {
  y: "The outputs, one row per sample. NaN is a missing sample.",
  u: "The inputs, one row per sample.",
  t: "The times, as a column.",
  dt: "The sample time.",
  experiments: "A list with the data of each experiment.",
};

const iddataFromSamples = define({
  name: "iddata",
  summary: "Measured outputs and inputs, for estimating and validating models. `data(1:500)` selects samples.",
  parameters: {
    y: required(realMatrix, "The outputs, one row per sample. NaN marks a missing sample."),
    u: required(realMatrix, "The inputs, one row per sample. NaN is interpolated."),
    dt: optional(positiveNumber, SAMPLE_TIME),
    t: option(realVector, TIME_STAMPS),
    intersample,
    inputs: option(signalNames, "The names of the inputs."),
    outputs: option(signalNames, "The names of the outputs."),
  },
  details: DATA_DETAILS,
  example: "iddata([0; 0.5; 0.75; 0.875], [1; 1; 1; 1], 0.1)",
  run: ({ y, u, inputs, outputs, ...options }) =>
    createIdentificationData(y, u, { ...options, names: { inputs, outputs } }),
});

const namedColumns = defineParameterType("a table with named columns, as load gives", (_, value) =>
  value instanceof Detailed || value instanceof RecordValue ? value.details : undefined,
);

function readColumn(columns: Details, name: string, parameter: string): Matrix {
  const value = columns.get(name)?.();
  if (value === undefined) {
    const names = [...columns.keys()];
    const guess = findClosestName(name, names);
    const hint =
      formatSuggestion(guess && `"${guess}"`) || `; it has ${formatList(names.map((known) => `"${known}"`))}`;
    throw new SsmError("argument", `the table has no column "${name}"${hint}`, parameter);
  }
  const samples = realVector.read(getMainValue(value), value);
  if (!samples) throw new SsmError("argument", `the column "${name}" is not a vector of real numbers`, parameter);
  return Matrix.column(samples);
}

function readColumns(columns: Details, names: readonly string[], parameter: string): Matrix {
  if (names.length === 0) throw new SsmError("argument", `${parameter} must name at least one column`, parameter);
  const parts = names.map((name) => readColumn(columns, name, parameter));
  const index = parts.findIndex(({ rows }) => rows !== parts[0].rows);
  if (index < 0) return hstack(...parts);
  const counts = `"${names[0]}" has ${formatCount(parts[0].rows, "sample")} and "${names[index]}" has ${parts[index].rows}`;
  throw new SsmError("shape", `the ${parameter} need equal lengths, but ${counts}`, parameter);
}

const iddataFromTable = define({
  name: "iddata",
  summary: "Measured data from the columns of a loaded table, or the fields of a record. The signals keep their names.",
  parameters: {
    table: required(namedColumns, "The table."),
    inputs: required(signalNames, "The names of the input columns."),
    outputs: required(signalNames, "The names of the output columns."),
    t: option(either(text, realVector), `${TIME_STAMPS} A string names their column.`),
    dt: option(positiveNumber, SAMPLE_TIME),
    intersample,
  },
  details: DATA_DETAILS,
  example: 'record = lsim(1 / (s + 1), t => 1, 0:0.1:5)\niddata(record, inputs="t", outputs="y", t="t")',
  run: ({ table, inputs, outputs, t, ...options }) =>
    createIdentificationData(readColumns(table, outputs, "outputs"), readColumns(table, inputs, "inputs"), {
      ...options,
      t: typeof t === "string" ? readColumn(table, table.has(`${t}_seconds`) ? `${t}_seconds` : t, "t").data : t,
      names: { inputs, outputs },
    }),
});

const merge = define({
  name: "merge",
  summary: "Several experiments as one data set. An estimator fits one model to all, each with its own initial state.",
  parameters: { data: rest(identificationData, "Data with the same channels and sample time.") },
  details: DATA_DETAILS,
  example: "merge(iddata([0; 1; 2], [1; 1; 0]), iddata([3; 2], [0; 1]))",
  run: ({ data }) => mergeData(data),
});

const DEGREE = "The degree of the polynomial to subtract: 0 for the mean, 1 for a line.";

const detrendMeasurements = define({
  name: "detrend",
  summary: "Measured data less the mean or the trend of each channel in each experiment, or less given offsets.",
  parameters: {
    data: dataParameter,
    degree: optional(nonnegativeInteger, DEGREE, 0),
    y_offset: option(
      finiteMatrix,
      "Subtracted from the outputs in place of their trend: one number, or one per output.",
    ),
    u_offset: option(finiteMatrix, "The same for the inputs."),
  },
  details: {
    y_offset: "The mean of what was subtracted: a column per output and a row per experiment.",
    u_offset: "The same for the inputs.",
  },
  example: "detrend(iddata([20; 21; 23; 24], [0; 1; 1; 1]), y_offset=20, u_offset=0)",
  run(args) {
    const { data, yOffset, uOffset } = detrendData(args.data, args.degree, { y: args.y_offset, u: args.u_offset });
    return withDetails(data, { y_offset: yOffset, u_offset: uOffset });
  },
});

const detrendMatrix = define({
  name: "detrend",
  summary: "A vector, or each column of a matrix, less its least-squares polynomial. NaN entries are ignored.",
  parameters: { X: required(realMatrix, "The samples."), degree: optional(nonnegativeInteger, DEGREE, 1) },
  example: "detrend([1; 2; 6])",
  run: ({ X, degree }) => (X.rows === 1 ? transpose(detrendColumns(transpose(X), degree)) : detrendColumns(X, degree)),
});

const increasingPair = refine(
  finiteVector,
  "a vector [low, high] with low < high",
  (pair) => pair.length === 2 && pair[0] < pair[1],
);

const idinput = define({
  name: "idinput",
  summary: "An input signal for an identification experiment, as a column.",
  parameters: {
    n: required(positiveInteger, "The number of samples."),
    type: optional(
      createChoiceType({
        prbs: "A maximum-length binary sequence, each bit held for `floor(1/band(2))` samples.",
        sine: "A periodic sum of equal sinusoids at each DFT bin in `band`, with Schroeder's phases.",
        chirp: "A sinusoid whose frequency rises linearly through `band`.",
      }),
      "The kind of signal.",
      "prbs",
    ),
    band: optional(
      refine(
        finiteVector,
        "a vector [low, high] with 0 ≤ low ≤ high ≤ 1 and high > 0",
        ([low, high, ...others]) => others.length === 0 && low >= 0 && low <= high && high > 0 && high <= 1,
      ),
      "The frequency range, in fractions of the Nyquist frequency. The default is `[0 1]`.",
    ),
    levels: optional(increasingPair, "The range of the signal. The default is `[-1 1]`."),
  },
  example: 'idinput(127, "prbs", [0 0.5])',
  run: ({ n, type, band = [0, 1], levels = [-1, 1] }) =>
    createExcitation(n, type, [band[0], band[1]], [levels[0], levels[1]]),
});

export const dataFunctions: readonly Declaration[] = [
  iddataFromSamples,
  iddataFromTable,
  merge,
  detrendMeasurements,
  detrendMatrix,
  idinput,
];
