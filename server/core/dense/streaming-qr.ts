// The triangular factor of a tall matrix whose rows arrive in blocks, in memory that does not depend on their count.
import { getMemoryViews, getViewLayout } from "../kernels/views";
import { checkFinite } from "./argument-checks";
import { getColumnViews } from "./blocks";
import { Matrix } from "./matrix";
import { getUpperTriangle } from "./triangular";
import { withWorkspace } from "./workspace";

/** Entries of one block of rows. A block and its reflectors stay in the second-level cache. */
const BLOCK_ENTRY_COUNT = 32768;

/** Accumulates R of A = Q·R. Q is never formed. */
export class StreamingQr {
  /** The count of rows appended so far. */
  rowCount = 0;
  private R: Matrix;
  private readonly blockRowCount: number;
  /** Collects rows that arrive in short runs. Long runs are factored without this copy. */
  private buffer?: Matrix;
  private pendingRowCount = 0;

  /** @param expectedRowCount Bounds the buffer for a short matrix. More rows may be appended. */
  constructor(
    readonly columnCount: number,
    expectedRowCount = Infinity,
  ) {
    const maxRowCount = Math.max(4 * columnCount, Math.ceil(BLOCK_ENTRY_COUNT / (columnCount || 1)));
    this.blockRowCount = Math.max(1, Math.min(maxRowCount, expectedRowCount));
    this.R = new Matrix(columnCount, columnCount);
  }

  /**
   * Appends rows `start` to `end` (exclusive) of the matrix with these columns.
   * @throws SsmError if an entry is not finite. `getFactor` may throw that in its stead.
   */
  append(columns: readonly Float64Array[], start = 0, end = columns[0]?.length ?? 0): void {
    const { blockRowCount, columnCount } = this;
    const isLongRun = 2 * (end - start) >= blockRowCount;
    for (let row = start; row < end;) {
      const count = Math.min(end - row, blockRowCount - (isLongRun ? 0 : this.pendingRowCount));
      const block = columns.map((column) => column.subarray(row, row + count));
      row += count;
      this.rowCount += count;
      if (isLongRun) this.factorRows(block, count);
      else {
        const { data } = (this.buffer ??= new Matrix(blockRowCount, columnCount));
        block.forEach((column, j) => data.set(column, j * blockRowCount + this.pendingRowCount));
        this.pendingRowCount += count;
        if (this.pendingRowCount === blockRowCount) this.factorPendingRows();
      }
    }
  }

  /** R, square and upper triangular, with RᵀR = AᵀA. Its diagonal may have either sign. */
  getFactor(): Matrix {
    this.factorPendingRows();
    return this.R.copy();
  }

  private factorPendingRows(): void {
    const { buffer, pendingRowCount } = this;
    if (!buffer || pendingRowCount === 0) return;
    this.factorRows(
      getColumnViews(buffer).map((column) => column.subarray(0, pendingRowCount)),
      pendingRowCount,
    );
    this.pendingRowCount = 0;
  }

  /** Replaces R by the factor of R stacked on `columns`, each of `rowCount` entries. */
  private factorRows(columns: readonly Float64Array[], rowCount: number): void {
    const { R, columnCount } = this;
    this.R = withWorkspace((workspace, kernels) => {
      const view = kernels.matrix(columnCount + rowCount, columnCount);
      const { start, stride } = getViewLayout(kernels, view);
      const { numbers } = getMemoryViews(kernels);
      columns.forEach((column, j) => {
        numbers.set(R.getColumnView(j), start + j * stride);
        numbers.set(column, start + j * stride + columnCount);
      });
      if (!kernels.isFiniteMatrix(view)) checkFinite(workspace.copyOut(view), "the QR factorisation");
      kernels.factorQr(view, kernels.vector(columnCount));
      const leadingRows = kernels.transposedView(kernels.columnsView(kernels.transposedView(view), 0, columnCount));
      const copy = kernels.matrix(columnCount, columnCount);
      kernels.copy(leadingRows, copy);
      return getUpperTriangle(workspace.copyOut(copy));
    });
  }
}

/** R of the QR factorisation of the matrix with these columns. */
export function computeTriangularFactor(columns: readonly Float64Array[]): Matrix {
  const factorization = new StreamingQr(columns.length, columns[0]?.length);
  factorization.append(columns);
  return factorization.getFactor();
}
