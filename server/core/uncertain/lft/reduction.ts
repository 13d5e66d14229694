// Removes the copies of a variable that an LFT does not need, by the multidimensional Kalman decomposition
// (D'Andrea and Khatri, "Kalman decomposition of linear fractional transformation representations and minimality").
//
// No rank decision uses a norm, since the entries have any units. An entry is 0 only if the terms of its own sum
// cancel to rounding error, which no diagonal scaling changes.
import { countOperations } from "../../base/execution-context";
import { selectColumns, selectRows } from "../../dense/blocks";
import { transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { range } from "../../systems/wiring";

/** A sum below this fraction of the magnitudes of its terms is rounding error. */
const CANCELLATION_TOLERANCE = 64 * Number.EPSILON;

const flushCancellation = (sum: number, magnitude: number): number =>
  Math.abs(sum) <= CANCELLATION_TOLERANCE * magnitude ? 0 : sum;

/** offset + X·Y, with exact zeros where the terms cancel. */
export function addProductExactly(offset: Matrix, X: Matrix, Y: Matrix): Matrix {
  const { rows, cols } = offset;
  const result = offset.copy();
  const magnitudes = new Float64Array(rows);
  countOperations(rows * cols * X.cols);
  for (let j = 0; j < cols; j++) {
    const sums = result.getColumnView(j);
    for (let i = 0; i < rows; i++) magnitudes[i] = Math.abs(sums[i]);
    for (let k = 0; k < X.cols; k++) {
      const factor = Y.get(k, j);
      for (let i = 0; factor !== 0 && i < rows; i++) {
        const term = X.data[i + k * rows] * factor;
        sums[i] += term;
        magnitudes[i] += Math.abs(term);
      }
    }
    for (let i = 0; i < rows; i++) sums[i] = flushCancellation(sums[i], magnitudes[i]);
  }
  return result;
}

/** X·Y, with exact zeros where the terms cancel. */
export const multiplyExactly = (X: Matrix, Y: Matrix): Matrix => addProductExactly(new Matrix(X.rows, Y.cols), X, Y);

/** A basis in reduced echelon form: `vectors[k]` is 1 at `pivots[k]`, where the other vectors are 0. */
class EchelonBasis {
  readonly vectors: Float64Array[] = [];
  readonly pivots: number[] = [];

  /**
   * Adds the part of `vector` outside the span, with a pivot among its first `pivotLimit` entries. It overwrites `vector`.
   * @returns Whether there was such a part.
   */
  insert(vector: Float64Array, pivotLimit = vector.length): boolean {
    const { vectors, pivots } = this;
    vectors.forEach((other, k) => eliminateEntry(vector, other, pivots[k]));
    let pivot = 0;
    for (let i = 1; i < pivotLimit; i++) if (Math.abs(vector[i]) > Math.abs(vector[pivot])) pivot = i;
    const divisor = vector[pivot];
    if (divisor === 0) return false;
    for (let i = 0; i < vector.length; i++) vector[i] /= divisor;
    for (const other of vectors) eliminateEntry(other, vector, pivot);
    vectors.push(vector);
    pivots.push(pivot);
    return true;
  }
}

/** Subtracts the multiple of `source`, which is 1 at `pivot`, that makes `target` 0 there. */
function eliminateEntry(target: Float64Array, source: Float64Array, pivot: number): void {
  const factor = target[pivot];
  for (let i = 0; factor !== 0 && i < target.length; i++) {
    const term = factor * source[i];
    target[i] = flushCancellation(target[i] - term, Math.abs(target[i]) + Math.abs(term));
  }
}

/** The inverse of a square matrix with exact zeros where terms cancel, or undefined if it is singular. */
export function invertExactly(X: Matrix): Matrix | undefined {
  const n = X.rows;
  const basis = new EchelonBasis();
  for (let j = 0; j < n; j++) {
    const augmented = new Float64Array(2 * n);
    augmented.set(X.getColumnView(j));
    augmented[n + j] = 1;
    if (!basis.insert(augmented, n)) return undefined;
  }
  const inverse = new Matrix(n, n);
  basis.pivots.forEach((pivot, k) => inverse.getColumnView(pivot).set(basis.vectors[k].subarray(n)));
  return inverse;
}

/** [A, B; C, D], and the label of each row and column of A. */
interface LabeledMatrix {
  readonly matrix: Matrix;
  readonly labels: readonly number[];
}

/** Restricts the channels of each label to the subspace that the inputs and the channels of `keptLabel` reach. */
function removeUnreachableChannels(original: LabeledMatrix, keptLabel: number): LabeledMatrix {
  const { matrix, labels } = original;
  const groups = [...new Set(labels)]
    .filter((label) => label !== keptLabel)
    .map((label) => ({
      channels: range(0, labels.length).filter((k) => labels[k] === label),
      basis: new EchelonBasis(),
    }));
  const applyToChannels = (channels: readonly number[], vector: Float64Array): Float64Array =>
    multiplyExactly(selectColumns(matrix, channels), Matrix.wrapColumn(vector)).data;
  const pending = range(0, matrix.cols)
    .filter((j) => j >= labels.length || labels[j] === keptLabel)
    .map((j) => matrix.getColumnView(j));
  for (const column of pending) {
    for (const { channels, basis } of groups) {
      if (basis.pivots.length === channels.length) continue;
      const vector = Float64Array.from(channels, (channel) => column[channel]);
      if (basis.insert(vector)) pending.push(applyToChannels(channels, vector));
    }
  }

  const deficient = groups.filter(({ channels, basis }) => basis.pivots.length < channels.length);
  if (deficient.length === 0) return original;
  const restricted = matrix.copy();
  const removed = new Set<number>();
  for (const { channels, basis } of deficient) {
    channels.forEach((channel, k) => basis.pivots.includes(k) || removed.add(channel));
    basis.pivots.forEach((pivot, k) =>
      restricted.getColumnView(channels[pivot]).set(applyToChannels(channels, basis.vectors[k])),
    );
  }
  const listKept = (count: number): number[] => range(0, count).filter((index) => !removed.has(index));
  return {
    matrix: selectColumns(selectRows(restricted, listKept(matrix.rows)), listKept(matrix.cols)),
    labels: labels.filter((_, index) => !removed.has(index)),
  };
}

/** The same LFT without its unreachable and unobservable channels. Those of `keptLabel` stay as they are. */
export function removeRedundantChannels(original: LabeledMatrix, keptLabel: number): LabeledMatrix {
  const toDual = ({ matrix, labels }: LabeledMatrix): LabeledMatrix => ({ matrix: transpose(matrix), labels });
  return toDual(removeUnreachableChannels(toDual(removeUnreachableChannels(original, keptLabel)), keptLabel));
}
