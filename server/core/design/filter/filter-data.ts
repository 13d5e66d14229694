// The validated input data and the results of a Kalman filter.
import { SsmError } from "../../base/errors";
import { formatCount, formatNumber, formatSize } from "../../base/format";
import { memoize } from "../../base/memo";
import { getRowRange, hstack, vstack } from "../../dense/blocks";
import { transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { checkPositiveSemidefinite, toSymmetricWeight } from "../../matrix-equations/weights";
import type { Plant } from "../lqg";
import { checkNoiseModel, type Noise, type NoiseModel } from "../noise";

export interface FilterRequest {
  /** The plant at sample k, from 0. One that does not vary is the same object each time. */
  getPlant(k: number): Plant;
  /** A row for each sample. A NaN in y is a missing measurement. */
  readonly u: Matrix;
  readonly y: Matrix;
  readonly t?: readonly number[];
  readonly noise: NoiseModel;
  readonly processMean?: readonly number[];
  readonly measurementMean?: readonly number[];
  readonly x0?: readonly number[];
  readonly P0?: Matrix;
  readonly ahead: number;
}

/** The plant with the noise's means as one more input, which is always 1. */
export interface FilterStage extends Plant {
  readonly noise: Noise;
}

export interface FilterData {
  getStage(k: number): FilterStage;
  readonly samples: number;
  /** [u; 1] at sample k, or at the last one for a later k. */
  getInput(k: number): Matrix;
  getMeasurement(k: number): Matrix;
  /** The outputs that were measured at sample k. */
  getMeasuredOutputs(k: number): number[];
  readonly x0: Matrix;
  readonly P0: Matrix;
}

/** A row for each sample. */
export interface Estimates {
  readonly x: Matrix;
  /** It can cost as much as the filter, so it waits to be asked. */
  predicted(): Matrix;
  readonly innovations: Matrix;
  readonly P: Matrix;
}

/** A number stands for every entry. */
function toColumn(values: readonly number[] | undefined, name: string, size: number, itemName: string): Matrix {
  if (!values || values.length === 1) return Matrix.filled(size, 1, values?.[0] ?? 0);
  if (values.length === size) return Matrix.column(values);
  throw new SsmError(
    "shape",
    `${name} must have one entry for each ${itemName}, so ${size}, not ${values.length}`,
    name,
  );
}

/** The data with a column for each sample. One channel may come as a row. */
function toSampleColumns(data: Matrix, name: string, channels: number, itemName: string): Matrix {
  if (data.cols === channels) return transpose(data);
  if (channels === 1 && data.rows === 1) return data;
  const layout = `a row for each sample and ${formatCount(channels, "column")}, one for each ${itemName}`;
  throw new SsmError("shape", `${name} must have ${layout}, but it is ${formatSize(data)}`, name);
}

function checkSameDimensions(plant: Plant, first: Plant, k: number): void {
  const shape = ({ B, C, dt }: Plant): string =>
    `${formatCount(B.rows, "state")}, ${formatCount(B.cols, "input")}, ${formatCount(C.rows, "output")} and ${dt > 0 ? "discrete" : "continuous"} time`;
  if (plant === first || shape(plant) === shape(first)) return;
  throw new SsmError(
    "shape",
    `the system for sample ${k + 1} has ${shape(plant)}, but the first has ${shape(first)}`,
    "G",
  );
}

export function createFilterData(request: FilterRequest): FilterData {
  const first = request.getPlant(0);
  const [n, m, p] = [first.A.rows, first.B.cols, first.C.rows];
  const Y = toSampleColumns(request.y, "y", p, "output");
  const samples = Y.cols;
  if (samples === 0) throw new SsmError("argument", "y holds no sample", "y");
  const infinite = Y.data.findIndex((value) => Math.abs(value) === Infinity);
  if (infinite >= 0) {
    const entry = `${formatNumber(Y.data[infinite])} at sample ${Math.floor(infinite / p) + 1}`;
    throw new SsmError("argument", `y is ${entry}; write NaN for a missing measurement`, "y");
  }
  const constant = request.u.data.length <= 1;
  const U = constant ? Matrix.filled(m, samples, request.u.data[0] ?? 0) : toSampleColumns(request.u, "u", m, "input");
  if (U.cols !== samples)
    throw new SsmError("shape", `u has ${formatCount(U.cols, "sample")}, but y has ${samples}`, "u");
  const inputs = vstack(U, Matrix.filled(1, samples, 1));

  const noise = checkNoiseModel(request.noise, n, p, "noise_input");
  const processMean = toColumn(request.processMean, "w_mean", noise.Q.rows, "process noise");
  const bias = times(noise.entry, vstack(processMean, toColumn(request.measurementMean, "v_mean", p, "output")));
  const createStage = memoize((plant: Plant): FilterStage => ({
    ...plant,
    B: hstack(plant.B, getRowRange(bias, 0, n)),
    D: hstack(plant.D, getRowRange(bias, n)),
    noise,
  }));
  const P0 = toSymmetricWeight(request.P0 ?? Matrix.scalar(1), "P0", n, "state");
  checkPositiveSemidefinite(P0, "P0");
  const stages: FilterStage[] = [];
  const checkedStage = (k: number): FilterStage => {
    const plant = request.getPlant(k);
    checkSameDimensions(plant, first, k);
    return createStage(plant);
  };
  return {
    getStage: (k) => (stages[Math.min(k, samples - 1)] ??= checkedStage(Math.min(k, samples - 1))),
    samples,
    getInput: (k) => new Matrix(m + 1, 1, inputs.getColumnView(Math.min(k, samples - 1))),
    getMeasurement: (k) => new Matrix(p, 1, Y.getColumnView(k)),
    getMeasuredOutputs: (k) => Array.from({ length: p }, (_, i) => i).filter((i) => !Number.isNaN(Y.get(i, k))),
    x0: toColumn(request.x0, "x0", n, "state"),
    P0,
  };
}

/** Columns of one length, as the rows of a matrix. */
export const stackAsRows = (columns: readonly Matrix[]): Matrix => Matrix.fromRows(columns.map(({ data }) => data));

export function checkEstimateFinite(x: Matrix, P: Matrix, k: number): void {
  if (x.data.every(Number.isFinite) && P.data.every(Number.isFinite)) return;
  const cause = "an unstable mode is not seen in the measurements";
  throw new SsmError("numeric", `the estimate overflows at sample ${k + 1}: ${cause}`);
}
