// Spreads a large matrix product over the thread pool, by columns of the result.
//
// Each thread has a kernel instance of its own, so the factors pass through shared memory, which costs O(n²). A range
// of columns starts at a multiple of the product's tile width, so each entry gets the same operations in the same order
// as in one thread.
import { registerAmbientState } from "../base/suspension";
import { canUseThreads, runBatch, type Job } from "../base/threads";
import type { Kernels, View } from "./exports";
import { getMemoryViews, getViewLayout } from "./views";

/** A narrower range would spend too much of its time on packing A. */
const MIN_COLUMNS_PER_ITEM = 96;
const MAX_ITEM_COUNT = 16;
const TILE_WIDTH = 4;
/** About the speed of one core, for the pool's decision to use helpers. */
const OPERATIONS_PER_MS = 15e6;

/** The entries of a view by columns, or by rows if it `isTransposed`. */
interface StagedMatrix {
  readonly data: Float64Array;
  readonly rows: number;
  readonly cols: number;
  readonly isTransposed: boolean;
}

/** C += factor·A·B */
interface Product {
  readonly factor: number;
  readonly skipZeros: boolean;
  readonly operands: readonly StagedMatrix[];
}

type ColumnRange = readonly [left: number, right: number];

/** Copies between the contiguous columns of `view` and `data`. */
function moveColumns(kernels: Kernels, view: View, data: Float64Array, direction: "in" | "out"): void {
  const { start, rows, cols, stride } = getViewLayout(kernels, view);
  const { numbers } = getMemoryViews(kernels);
  for (let j = 0, top = start; j < cols; j++, top += stride) {
    if (direction === "in") numbers.set(data.subarray(j * rows, (j + 1) * rows), top);
    else data.set(numbers.subarray(top, top + rows), j * rows);
  }
}

function copyInColumns(
  kernels: Kernels,
  { data, rows, cols, isTransposed }: StagedMatrix,
  [left, right]: ColumnRange,
): View {
  const view = isTransposed ? kernels.matrix(cols, rows) : kernels.matrix(rows, right - left);
  moveColumns(kernels, view, isTransposed ? data : data.subarray(left * rows), "in");
  return isTransposed ? kernels.columnsView(kernels.transposedView(view), left, right) : view;
}

type ProductJob = Job<Product, ColumnRange, Float64Array>;

/** @param withKernels Gives the kernel instance of the thread that runs the job. */
export const createProductJob = (withKernels: <T>(work: (kernels: Kernels) => T) => T): ProductJob => ({
  name: "product",
  prepare:
    ({ factor, skipZeros, operands: [A, B, C] }) =>
    (range) =>
      withKernels((kernels) => {
        const [b, c] = [B, C].map((operand) => copyInColumns(kernels, operand, range));
        kernels.addBlockedProduct(factor, copyInColumns(kernels, A, [0, A.cols]), b, c, skipZeros);
        const result = new Float64Array(C.rows * (range[1] - range[0]));
        moveColumns(kernels, c, result, "out");
        return result;
      }),
});

/** Fresh memory is slow to touch, so it is reused until a collection. Helpers only read it, so a late one does no harm. */
let stagingMemory: WeakRef<SharedArrayBuffer> | undefined;
registerAmbientState(
  () => stagingMemory,
  (value) => (stagingMemory = value),
);

function stageOperands(kernels: Kernels, views: readonly View[]): StagedMatrix[] {
  const layouts = views.map((view) => getViewLayout(kernels, view));
  const byteCount = layouts.reduce((sum, { rows, cols }) => sum + 8 * rows * cols, 0);
  let buffer = stagingMemory?.deref();
  if (!buffer || buffer.byteLength < byteCount)
    stagingMemory = new WeakRef((buffer = new SharedArrayBuffer(byteCount)));
  let offset = 0;
  return layouts.map(({ rows, cols, rowStride }, k) => {
    const [data, isTransposed] = [new Float64Array(buffer, offset, rows * cols), rowStride !== 1];
    moveColumns(kernels, isTransposed ? kernels.transposedView(views[k]) : views[k], data, "out");
    offset += data.byteLength;
    return { data, rows, cols, isTransposed };
  });
}

/** The kernels' import: C += factor·A·B on several threads. It returns false, having done nothing, if that cannot pay. */
export function tryParallelProduct(
  job: ProductJob,
  kernels: Kernels,
  factor: number,
  A: View,
  B: View,
  C: View,
  skipZeros: boolean,
): boolean {
  const [a, b] = [getViewLayout(kernels, A), getViewLayout(kernels, B)];
  // An even count, since most machines have an even number of cores.
  const itemCount = Math.min(MAX_ITEM_COUNT, 2 * Math.floor(b.cols / (2 * MIN_COLUMNS_PER_ITEM)));
  if (!canUseThreads() || itemCount === 0 || [a, b].some(({ rowStride, stride }) => rowStride !== 1 && stride !== 1))
    return false;
  const getBoundary = (index: number): number =>
    index === itemCount ? b.cols : TILE_WIDTH * Math.round((index * b.cols) / (itemCount * TILE_WIDTH));
  const items = Array.from({ length: itemCount }, (_, k): ColumnRange => [getBoundary(k), getBoundary(k + 1)]);
  const results = runBatch<Product, ColumnRange, Float64Array | undefined>({
    job,
    shared: {
      factor,
      skipZeros,
      // The pool reads this once, and only if a helper takes part. The columns of C that are left are then unchanged.
      get operands() {
        return stageOperands(kernels, [A, B, C]);
      },
    },
    items,
    runLocally([left, right]) {
      const [b, c] = [B, C].map((view) => kernels.columnsView(view, left, right));
      kernels.addBlockedProduct(factor, A, b, c, skipZeros);
      return undefined;
    },
    elementsPerItem: a.rows * a.cols,
    estimatedMsPerItem: (2 * a.rows * a.cols * b.cols) / (itemCount * OPERATIONS_PER_MS),
  });
  let index = 0;
  for (const columns of results) {
    const [left, right] = items[index++];
    if (columns) moveColumns(kernels, kernels.columnsView(C, left, right), columns, "in");
  }
  return true;
}
