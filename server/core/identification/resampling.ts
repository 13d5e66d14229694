// From uneven time stamps and missing inputs to an even grid.
import { SsmError } from "../base/errors";
import { getColumnViews } from "../dense/blocks";
import { isFiniteMatrix } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";

/** A step longer than this multiple of max(dt, median step) is a gap in the outputs. */
const GAP_FACTOR = 2.5;

/** Replaces NaN by linear interpolation in `t` (by default the row index), and by the nearest sample at either end. */
export function interpolateMissing(samples: Matrix, t?: ArrayLike<number>): { samples: Matrix; missingCount: number } {
  if (isFiniteMatrix(samples)) return { samples, missingCount: 0 };
  const result = samples.copy();
  const getTime = (row: number): number => t?.[row] ?? row;
  let missingCount = 0;
  for (const column of getColumnViews(result)) {
    for (let next = 0, previous = -1; next <= column.length; next++) {
      if (Number.isNaN(column[next])) continue;
      for (let row = previous + 1; row < next; row++, missingCount++) {
        const fraction = (getTime(row) - getTime(previous)) / (getTime(next) - getTime(previous));
        const [before, after] = [column[previous] ?? column[next], column[next] ?? column[previous]];
        column[row] = before + fraction * (after - before);
      }
      previous = next;
    }
  }
  return { samples: result, missingCount };
}

/** The median step, without the rounding error of the time stamps, which would accumulate along the grid. */
function findMedianStep(t: ArrayLike<number>, roundingError: number): number {
  const steps = new Float64Array(t.length - 1).map((_, k) => t[k + 1] - t[k]).sort();
  if (steps.length === 0) return 1;
  const isEven = steps[steps.length - 1] - steps[0] <= 2 * roundingError;
  const median = isEven
    ? (t[steps.length] - t[0]) / steps.length
    : (steps[(steps.length - 1) >> 1] + steps[steps.length >> 1]) / 2;
  for (let digits = 1; digits < 16; digits++) {
    const rounded = Number(median.toPrecision(digits));
    if (Math.abs(rounded - median) <= roundingError / (isEven ? steps.length : 1)) return rounded;
  }
  return median;
}

/** @param positions The ascending positions of the samples on the grid, where the grid points are the integers. */
function interpolateOnGrid(values: Float64Array, positions: Float64Array, maxStep: number, result: Float64Array): void {
  for (let row = 0, k = 0; row < result.length; row++) {
    while (positions[k + 1] <= row) k++;
    const step = positions[k + 1] - positions[k];
    if (positions[k] === row) result[row] = values[k];
    else result[row] = step > maxStep ? NaN : values[k] + ((row - positions[k]) / step) * (values[k + 1] - values[k]);
  }
}

/** The mean of the held signal over each grid interval. The last sample holds indefinitely. */
function averageOnGrid(values: Float64Array, positions: Float64Array, result: Float64Array): void {
  for (let row = 0, k = 0; row < result.length; row++) {
    while (positions[k + 1] <= row) k++;
    let mean = values[k];
    for (; positions[k + 1] < row + 1; k++) mean += (values[k + 1] - values[k]) * (row + 1 - positions[k + 1]);
    result[row] = mean;
  }
}

/**
 * Resamples at t[0] + k·dt up to the last of the increasing times `t`. Outputs are interpolated linearly, and are NaN
 * inside a gap. A held input becomes its mean over each interval, so that jitter does not shift its edges.
 */
export function resampleRecord(
  y: Matrix,
  u: Matrix,
  t: ArrayLike<number>,
  requestedStep: number | undefined,
  isInputHeld: boolean,
): { y: Matrix; u: Matrix; dt: number; startTime: number } {
  const roundingError = 2 * Number.EPSILON * Math.max(Math.abs(t[0]), Math.abs(t[t.length - 1]));
  const medianStep = findMedianStep(t, roundingError);
  const dt = requestedStep ?? medianStep;
  const tolerance = Math.max(1e-9, (2 * roundingError) / dt);
  const positions = new Float64Array(t.length).map((_, k) => {
    const position = (t[k] - t[0]) / dt;
    return Math.abs(position - Math.round(position)) <= tolerance ? Math.round(position) : position;
  });
  const rowCount = Math.floor(positions[t.length - 1]) + 1;
  if (rowCount === 1 && t.length > 1)
    throw new SsmError("argument", `dt = ${dt} exceeds the duration of the record, ${t[t.length - 1] - t[0]}`, "dt");
  const [outputs, inputs] = [new Matrix(rowCount, y.cols), new Matrix(rowCount, u.cols)];
  const maxStep = GAP_FACTOR * Math.max(1, medianStep / dt);
  getColumnViews(y).forEach((values, j) => interpolateOnGrid(values, positions, maxStep, outputs.getColumnView(j)));
  getColumnViews(u).forEach((values, j) => {
    if (isInputHeld) averageOnGrid(values, positions, inputs.getColumnView(j));
    else interpolateOnGrid(values, positions, Infinity, inputs.getColumnView(j));
  });
  return { y: outputs, u: inputs, dt, startTime: t[0] };
}
