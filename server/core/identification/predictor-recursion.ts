// The recursion of a state-space predictor: sample by sample, and for long records in blocks of matrix products.
import { getColumnRange, getRowRange, hstack, setBlock, vstack } from "../dense/blocks";
import { areAllFinite, minus, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { withWorkspace } from "../dense/workspace";
import { getMemoryViews, getViewLayout, type ViewLayout } from "../kernels/views";
import { range } from "../systems/wiring";
import type { InnovationModel } from "./innovation-model";

const BLOCK_LENGTH = 8;
const BLOCKS_PER_PRODUCT = 256;
/** Below this many multiplications, the recursion by samples is done before the block matrices are formed. */
const MIN_BLOCKWISE_OPERATIONS = 20_000;

function advanceBySamples(
  { A, B, C, D, K }: InnovationModel,
  inputs: readonly Float64Array[],
  outputs: readonly Float64Array[],
  x: Float64Array,
  predictions: readonly Float64Array[],
  start: number,
  end: number,
): void {
  const [n, m, p] = [A.rows, B.cols, C.rows];
  const update = transpose(K ? hstack(A, B, K) : hstack(A, B)).data;
  const readout = transpose(hstack(C, D)).data;
  const width = n + m + (K ? p : 0);
  let vector = new Float64Array(n + m + p);
  let next = new Float64Array(n + m + p);
  vector.set(x);
  for (let row = start; row < end; row++) {
    for (let j = 0; j < m; j++) vector[n + j] = inputs[j][row];
    for (let i = 0, index = 0; i < p; i++) {
      let sum = 0;
      for (let j = 0; j < n + m; j++) sum += readout[index++] * vector[j];
      predictions[i][row] = sum;
      if (!K) continue;
      const error = outputs[i][row] - sum;
      vector[n + m + i] = Number.isNaN(error) ? 0 : error;
    }
    for (let i = 0, index = 0; i < n; i++) {
      let sum = 0;
      for (let j = 0; j < width; j++) sum += update[index++] * vector[j];
      next[i] = sum;
    }
    const previous = vector;
    vector = next;
    next = previous;
  }
  x.set(vector.subarray(0, n));
}

/** The maps from [x; a block of each signal] to the next block's state, and to the block of each prediction. */
function liftPredictor({ A, B, C, D, K }: InnovationModel): { update: Matrix; readouts: Matrix[] } {
  const [n, transition, gain] = [A.rows, K ? minus(A, times(K, C)) : A, K ? hstack(minus(B, times(K, D)), K) : B];
  const step = vstack(transition, C);
  let update = Matrix.identity(n, n + gain.cols * BLOCK_LENGTH);
  const readouts = range(0, C.rows).map(() => new Matrix(BLOCK_LENGTH, update.cols));
  for (let offset = 0; offset < BLOCK_LENGTH; offset++) {
    const image = times(step, update);
    update = getRowRange(image, 0, n);
    readouts.forEach((readout, i) => setBlock(readout, offset, 0, getRowRange(image, n + i, n + i + 1)));
    for (let j = 0; j < gain.cols; j++) {
      const column = n + j * BLOCK_LENGTH + offset;
      update.getColumnView(column).set(gain.getColumnView(j));
      if (j < D.cols) readouts.forEach((readout, i) => readout.set(offset, column, D.get(i, j)));
    }
  }
  return { update, readouts };
}

/** Copies consecutive blocks of `signal` from `row` into the columns of `blocks`, from row `top`. */
function copyBlocks(signal: Float64Array, row: number, numbers: Float64Array, blocks: ViewLayout, top: number): void {
  const { start, stride, cols } = blocks;
  for (let block = 0, source = row; block < cols; block++)
    for (let index = start + block * stride + top, end = index + BLOCK_LENGTH; index < end;)
      numbers[index++] = signal[source++];
}

/** Writes the state at the start of each block into the leading rows of `blocks`, and advances `x` past them. */
function propagateStates(
  transitionRows: Float64Array,
  numbers: Float64Array,
  forcing: ViewLayout,
  { start, stride, cols }: ViewLayout,
  x: Float64Array,
): void {
  const n = x.length;
  for (let block = 0; block < cols; block++) {
    const top = start + block * stride;
    const forcingTop = forcing.start + block * forcing.stride;
    for (let i = 0; i < n; i++) numbers[top + i] = x[i];
    // Two rows share each load. For an odd n, the last pair repeats a row.
    for (let i = 0; i < n; i += 2) {
      const next = i + 1 < n ? i + 1 : i;
      let sum = numbers[forcingTop + i];
      let nextSum = numbers[forcingTop + next];
      for (let j = 0; j < n; j++) {
        const state = numbers[top + j];
        sum += transitionRows[i * n + j] * state;
        nextSum += transitionRows[next * n + j] * state;
      }
      x[i] = sum;
      x[next] = nextSum;
    }
  }
}

/** Advances over `blockCount` blocks from `start`. The intermediate matrices stay in the kernels' memory. */
function advanceByBlocks(
  model: InnovationModel,
  signals: readonly Float64Array[],
  x: Float64Array,
  predictions: readonly Float64Array[],
  start: number,
  blockCount: number,
): void {
  const { update, readouts } = liftPredictor(model);
  const transitionRows = transpose(getColumnRange(update, 0, x.length)).data;
  for (let first = 0; first < blockCount; first += BLOCKS_PER_PRODUCT) {
    const [row, count] = [start + first * BLOCK_LENGTH, Math.min(BLOCKS_PER_PRODUCT, blockCount - first)];
    withWorkspace((workspace, kernels) => {
      const blocks = workspace.zeros(update.cols, count);
      const layout = getViewLayout(kernels, blocks);
      const multiplyBlocks = (factor: Matrix): ViewLayout => {
        const product = workspace.zeros(factor.rows, count);
        kernels.addAnyProduct(1, workspace.copyIn(factor), blocks, product, false);
        return getViewLayout(kernels, product);
      };
      signals.forEach((signal, j) =>
        copyBlocks(signal, row, getMemoryViews(kernels).numbers, layout, x.length + j * BLOCK_LENGTH),
      );
      const forcing = multiplyBlocks(update);
      propagateStates(transitionRows, getMemoryViews(kernels).numbers, forcing, layout, x);
      readouts.forEach((readout, i) => {
        // Columns of BLOCK_LENGTH entries are not padded, so the product is in sample order.
        const { start: top } = multiplyBlocks(readout);
        predictions[i].set(getMemoryViews(kernels).numbers.subarray(top, top + count * BLOCK_LENGTH), row);
      });
    });
  }
}

/** Writes the one-step predictions of rows `start` to `end`, and advances `x`. A missing output has no innovation. */
export function advancePredictor(
  model: InnovationModel,
  inputs: readonly Float64Array[],
  outputs: readonly Float64Array[],
  x: Float64Array,
  predictions: readonly Float64Array[],
  start: number,
  end: number,
): void {
  const signals = model.K ? [...inputs, ...outputs] : inputs;
  const operationCount = (end - start) * (x.length + predictions.length) * (x.length + signals.length);
  let row = start;
  if (operationCount >= MIN_BLOCKWISE_OPERATIONS && (!model.K || outputs.every(areAllFinite))) {
    const blockCount = Math.floor((end - start) / BLOCK_LENGTH);
    advanceByBlocks(model, signals, x, predictions, start, blockCount);
    row += blockCount * BLOCK_LENGTH;
  }
  if (row < end) advanceBySamples(model, inputs, outputs, x, predictions, row, end);
}
