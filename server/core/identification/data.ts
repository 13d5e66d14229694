// Evenly sampled input and output records, from which models are estimated.
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { getColumnViews, selectColumns, selectRows } from "../dense/blocks";
import { areAllFinite, transpose } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { checkNames, formatChannels, type SignalNames, type Signals } from "../systems/signals";
import { interpolateMissing, resampleRecord } from "./resampling";

/** How an input behaves between samples: held, or linear. */
export type Intersample = "zoh" | "foh";

/** One uninterrupted record, with a row per sample. `u` is finite, and NaN in `y` is a missing sample. */
export interface Experiment {
  readonly y: Matrix;
  readonly u: Matrix;
  readonly startTime: number;
}

/** One or more experiments with the same channels and sample time. `createIdentificationData` validates raw samples. */
export class IdentificationData implements Signals {
  readonly kind = "iddata";
  readonly inputs: number;
  readonly outputs: number;
  readonly names: SignalNames;
  /** Of all experiments together. */
  readonly sampleCount: number;

  constructor(
    readonly experiments: readonly Experiment[],
    readonly dt: number,
    readonly intersample: Intersample = "zoh",
    names: SignalNames = {},
  ) {
    [this.inputs, this.outputs] = [experiments[0].u.cols, experiments[0].y.cols];
    this.names = checkNames(names, { inputs: this.inputs, outputs: this.outputs });
    this.sampleCount = experiments.reduce((sum, { y }) => sum + y.rows, 0);
  }

  withExperiments(experiments: readonly Experiment[]): IdentificationData {
    return new IdentificationData(experiments, this.dt, this.intersample, this.names);
  }
}

export interface DataOptions {
  /** The default is the median step of `t`, or 1 without `t`. */
  readonly dt?: number;
  /** Time stamps, which may be uneven. The samples are then resampled at t[0] + k·dt. */
  readonly t?: ArrayLike<number>;
  /** The time of the first sample, without `t`. */
  readonly startTime?: number;
  readonly intersample?: Intersample;
  readonly names?: SignalNames;
}

export const getChannelName = ({ names }: Pick<Signals, "names">, side: "inputs" | "outputs", index: number): string =>
  names[side]?.[index] || `${side === "inputs" ? "u" : "y"}${index + 1}`;

function checkChannels(samples: Matrix, parameter: "y" | "u", names: SignalNames): void {
  const side = parameter === "y" ? "outputs" : "inputs";
  getColumnViews(samples).forEach((column, j) => {
    if (areAllFinite(column)) return;
    const channel = `the ${side.slice(0, -1)} ${getChannelName({ names }, side, j)}`;
    const row = column.findIndex((value) => Math.abs(value) === Infinity);
    if (row >= 0) {
      const problem = `${channel} is ${formatNumber(column[row])} at sample ${row + 1}`;
      throw new SsmError("argument", `${problem}; mark a missing sample with NaN`, parameter);
    }
    if (column.every(Number.isNaN)) throw new SsmError("argument", `${channel} is NaN at every sample`, parameter);
  });
}

function checkTimeStamps(t: ArrayLike<number>, sampleCount: number): void {
  if (t.length !== sampleCount) {
    throw new SsmError(
      "shape",
      `t has ${formatCount(t.length, "time")}, but y has ${formatCount(sampleCount, "sample")}`,
      "t",
    );
  }
  for (let k = 0; k < t.length; k++) {
    if (Number.isFinite(t[k]) && (k === 0 || t[k] > t[k - 1])) continue;
    const previous = k > 0 ? ` after t(${k}) = ${formatNumber(t[k - 1], 15)}` : "";
    const problem = `t(${k + 1}) = ${formatNumber(t[k], 15)}${previous}`;
    throw new SsmError("argument", `t must be finite and increasing, but has ${problem}`, "t");
  }
}

/**
 * One experiment from raw samples, with a row per sample; a single channel may be a row. NaN inputs are interpolated,
 * with a `data-quality` warning.
 *
 * @throws SsmError if the sample counts differ, a sample is infinite, a channel is all NaN, or `t` does not increase.
 */
export function createIdentificationData(
  outputs: Matrix,
  inputs: Matrix,
  options: DataOptions = {},
): IdentificationData {
  const { t, intersample = "zoh", names = {}, startTime = 0 } = options;
  const isSingleSample = outputs.rows === 1 && inputs.rows === 1 && outputs.cols !== inputs.cols && inputs.cols === 1;
  const [y, u] = [outputs, inputs].map((samples) =>
    samples.rows === 1 && !isSingleSample ? transpose(samples) : samples,
  );
  if (y.data.length === 0) throw new SsmError("argument", "y has no samples", "y");
  if (y.rows !== u.rows) {
    const counts = `y has ${formatCount(y.rows, "sample")} and u has ${u.rows}`;
    throw new SsmError("shape", `y and u need one row per sample, but ${counts}`, "u");
  }
  checkChannels(y, "y", names);
  checkChannels(u, "u", names);
  if (t) checkTimeStamps(t, y.rows);
  const { samples: completeInputs, missingCount } = interpolateMissing(u, t);
  if (missingCount > 0)
    emitWarning("data-quality", `u has ${formatCount(missingCount, "NaN sample")}, filled by linear interpolation`);
  const { dt, ...experiment } = t
    ? resampleRecord(y, completeInputs, t, options.dt, intersample === "zoh")
    : { y, u: completeInputs, startTime, dt: options.dt ?? 1 };
  return new IdentificationData([experiment], dt, intersample, names);
}

export const haveEqualSampleTimes = (first: number, second: number): boolean =>
  Math.abs(first - second) <= 1e-6 * first;

/** The indices that put the channels `names` in the order `requested`, if both list the same distinct names. */
export function matchChannelNames(names?: readonly string[], requested?: readonly string[]): number[] | undefined {
  const indices = names && requested?.map((name) => names.indexOf(name));
  return indices && !indices.includes(-1) && new Set(indices).size === names.length ? indices : undefined;
}

/** `data` with its channels in the order of `names`, on each side where both have the same names. */
export function alignChannels(data: IdentificationData, names: SignalNames): IdentificationData {
  const [outputs, inputs] = (["outputs", "inputs"] as const).map((side) =>
    matchChannelNames(data.names[side], names[side]),
  );
  const isUnchanged = [outputs, inputs].every((indices = []) => indices.every((index, k) => index === k));
  return isUnchanged ? data : selectChannels(data, outputs, inputs);
}

/**
 * All experiments of `parts`, in order. Channels with the same names in another order are matched by name.
 * @throws SsmError if the parts differ in channel counts, sample time or intersample behaviour.
 */
export function mergeData(parts: readonly IdentificationData[]): IdentificationData {
  const [first] = parts;
  parts.forEach((part, k) => {
    const describe = (format: (data: IdentificationData) => string): string =>
      `argument 1 has ${format(first)} and argument ${k + 1} has ${format(part)}`;
    if (part.inputs !== first.inputs || part.outputs !== first.outputs)
      throw new SsmError("shape", `merged data need the same channels, but ${describe(formatChannels)}`);
    if (!haveEqualSampleTimes(first.dt, part.dt)) {
      const problem = describe(({ dt }) => `dt = ${formatNumber(dt, 8)}`);
      throw new SsmError(
        "argument",
        `merged data need one sample time, but ${problem}; resample with iddata(…, t=, dt=)`,
      );
    }
    if (part.intersample !== first.intersample)
      throw new SsmError(
        "argument",
        `merged data need one intersample, but ${describe((data) => `"${data.intersample}"`)}`,
      );
  });
  return first.withExperiments(parts.flatMap((part) => alignChannels(part, first.names).experiments));
}

/** The channels at these indices. An omitted side keeps all its channels. */
export function selectChannels(
  data: IdentificationData,
  outputs?: readonly number[],
  inputs?: readonly number[],
): IdentificationData {
  const experiments = data.experiments.map(({ y, u, startTime }) => ({
    y: outputs ? selectColumns(y, outputs) : y,
    u: inputs ? selectColumns(u, inputs) : u,
    startTime,
  }));
  const selectNames = (names?: readonly string[], indices?: readonly number[]): readonly string[] | undefined =>
    names && indices ? indices.map((index) => names[index]) : names;
  const names = { outputs: selectNames(data.names.outputs, outputs), inputs: selectNames(data.names.inputs, inputs) };
  return new IdentificationData(experiments, data.dt, data.intersample, names);
}

/**
 * The samples at `indices`, which count through all experiments. Each consecutive run becomes one experiment.
 * @throws SsmError if `indices` is empty, does not increase, or has no two consecutive entries.
 */
export function selectSamples(data: IdentificationData, indices: readonly number[]): IdentificationData {
  if (indices.length === 0) throw new SsmError("argument", "the index selects no samples");
  if (indices.some((index, k) => k > 0 && index <= indices[k - 1]))
    throw new SsmError("argument", "the sample indices must be increasing");
  if (indices.length > 1 && indices.every((index, k) => index !== indices[k - 1] + 1))
    throw new SsmError(
      "argument",
      "the sample indices must be consecutive; to change the sample time use iddata(y, u, t=, dt=)",
    );
  const experiments: Experiment[] = [];
  let [position, offset] = [0, 0];
  for (const { y, u, startTime } of data.experiments) {
    while (indices[position] < offset + y.rows) {
      const rows = [indices[position++] - offset];
      while (indices[position] === indices[position - 1] + 1 && indices[position] < offset + y.rows)
        rows.push(indices[position++] - offset);
      experiments.push({ y: selectRows(y, rows), u: selectRows(u, rows), startTime: startTime + rows[0] * data.dt });
    }
    offset += y.rows;
  }
  return data.withExperiments(experiments);
}

export interface ChannelStatistics {
  readonly count: number;
  readonly mean: number;
  /** The root mean square about the mean. */
  readonly deviation: number;
}

function sumSquaredDeviations(record: Float64Array, mean: number): number {
  let sum = 0;
  for (let k = 0; k < record.length; k++) {
    const deviation = record[k] - mean;
    if (!Number.isNaN(deviation)) sum += deviation * deviation;
  }
  return sum;
}

/** Over the samples of all `records` that are not NaN. */
export function computeChannelStatistics(records: readonly Float64Array[]): ChannelStatistics {
  let count = 0;
  let sum = 0;
  let squares = 0;
  for (const record of records) {
    for (let k = 0; k < record.length; k++) {
      if (Number.isNaN(record[k])) continue;
      sum += record[k];
      count++;
    }
  }
  const mean = sum / count;
  for (const record of records) squares += sumSquaredDeviations(record, mean);
  return { count, mean, deviation: Math.sqrt(squares / count) };
}

/** One channel, as a view for each experiment. */
export const getChannelRecords = (data: IdentificationData, side: "y" | "u", index: number): Float64Array[] =>
  data.experiments.map((experiment) => experiment[side].getColumnView(index));

/** The root mean square of each channel of one side; 1 for a channel that is zero. */
export function computeChannelScales(data: IdentificationData, side: "y" | "u"): number[] {
  return Array.from({ length: side === "y" ? data.outputs : data.inputs }, (_, index) => {
    const { mean, deviation } = computeChannelStatistics(getChannelRecords(data, side, index));
    return Math.hypot(mean, deviation) || 1;
  });
}

/** Rows from `start` up to, but without, `end`. */
export type RowRange = readonly [start: number, end: number];

/** The maximal ranges of rows from `firstRow` on in which no column is NaN. */
export function findCompleteRanges(columns: readonly Float64Array[], firstRow = 0): RowRange[] {
  const { length } = columns[0];
  const incomplete = columns.filter((column) => !areAllFinite(column));
  const ranges: RowRange[] = [];
  let start = firstRow;
  for (let row = firstRow; incomplete.length > 0 && row < length; row++) {
    if (!incomplete.some((column) => Number.isNaN(column[row]))) continue;
    if (row > start) ranges.push([start, row]);
    start = row + 1;
  }
  return start < length ? [...ranges, [start, length]] : ranges;
}
