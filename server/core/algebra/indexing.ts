// Indexing, reshaping and concatenation. Indices start at 0, and callers have checked that they are in range.
import { SsmError } from "../base/errors";
import { formatCount, formatSize } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { setBlock } from "../dense/blocks";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { sparseAssemble, sparseGather, sparseReshape, sparseSelect, type PositionedBlock } from "../sparse/blocks";
import { toSparse } from "../sparse/sparse-matrix";
import { isEmpty, mapRealAndImaginary, type Numeric } from "./numeric";

export { createIndexRange } from "../sparse/sparse-matrix";

/** A(rows, cols) */
export function select(A: Numeric, rows: ArrayLike<number>, cols: ArrayLike<number>): Numeric {
  if (A.kind === "sparse") return sparseSelect(A, rows, cols);
  return mapRealAndImaginary(A, (part) => Matrix.build(rows.length, cols.length, (i, j) => part.get(rows[i], cols[j])));
}

/** A column of the entries at `indices`, which count down each column in turn. */
export function selectLinear(A: Numeric, indices: ArrayLike<number>): Numeric {
  if (A.kind !== "sparse")
    return mapRealAndImaginary(A, (part) => Matrix.build(indices.length, 1, (i) => part.data[indices[i]]));
  return sparseGather(A, { rows: indices.length, cols: 1 }, (i) => [
    indices[i] % A.rows,
    Math.floor(indices[i] / A.rows),
  ]);
}

/**
 * The entries of `A` in column-major order as a `rows`×`cols` matrix.
 * @throws SsmError if the entry counts differ.
 */
export function reshape(A: Numeric, rows: number, cols: number): Numeric {
  if (rows * cols === 0) checkAllocationLimit(rows, cols);
  if (rows * cols !== A.rows * A.cols) {
    const has = formatCount(A.rows * A.cols, "entry", "entries");
    throw new SsmError("shape", `a ${formatSize(A)} matrix has ${has}, but ${rows}×${cols} needs ${rows * cols}`);
  }
  return A.kind === "sparse"
    ? sparseReshape(A, rows, cols)
    : mapRealAndImaginary(A, (part) => new Matrix(rows, cols, part.data));
}

interface Size {
  readonly rows: number;
  readonly cols: number;
}

/** One sparse part makes the whole sparse, and one complex part makes it complex. */
function assemble({ rows, cols }: Size, parts: readonly PositionedBlock<Numeric>[]): Numeric {
  if (parts.some(({ part }) => part.kind === "sparse")) {
    const sparseParts = parts.map((placed) => ({ ...placed, part: toSparse(placed.part) }));
    return sparseAssemble(rows, cols, sparseParts);
  }
  const re = new Matrix(rows, cols);
  let im: Matrix | undefined;
  for (const { part, top, left } of parts) {
    if (part.kind === "matrix") setBlock(re, top, left, part);
    if (part.kind !== "complex") continue;
    setBlock(re, top, left, part.re);
    setBlock((im ??= new Matrix(rows, cols)), top, left, part.im);
  }
  return im ? new ComplexMatrix(re, im) : re;
}

/** The length that parts must share on `side`, and the parts that have it. Empty ones need not, and then drop out. */
function findCompatibleParts<Part extends Size>(
  parts: readonly Part[],
  side: keyof Size,
  mismatch: (first: Part, other: Part) => string,
): { length: number; kept: Part[] } {
  const filled = parts.filter((part) => part.rows * part.cols > 0);
  const first = filled[0] ?? parts.find((part) => part.rows + part.cols > 0) ?? parts[0];
  const other = filled.find((part) => part[side] !== first[side]);
  if (other) throw new SsmError("shape", mismatch(first, other));
  return { length: first?.[side] ?? 0, kept: parts.filter((part) => part[side] === first[side]) };
}

/**
 * [A B; C D] from [[A, B], [C, D]].
 * @throws SsmError if the dimensions of the non-empty parts do not match.
 */
export function concatenate(grid: readonly (readonly Numeric[])[]): Numeric {
  const bands = grid.map((parts, index) => {
    const { length, kept } = findCompatibleParts(
      parts,
      "rows",
      (a, b) => `parts side by side need the same number of rows, but one is ${formatSize(a)} and one ${formatSize(b)}`,
    );
    return { number: index + 1, parts: kept, rows: length, cols: kept.reduce((sum, part) => sum + part.cols, 0) };
  });
  const { length: cols, kept } = findCompatibleParts(
    bands,
    "cols",
    (a, b) => `row ${b.number} has ${formatCount(b.cols, "column")}, but row ${a.number} has ${a.cols}`,
  );
  const placed: PositionedBlock<Numeric>[] = [];
  let top = 0;
  for (const band of kept) {
    let left = 0;
    for (const part of band.parts) {
      if (!isEmpty(part) || part.kind === "sparse") placed.push({ part, top, left });
      left += part.cols;
    }
    top += band.rows;
  }
  return assemble({ rows: top, cols }, placed);
}

export function blockDiagonal(parts: readonly Numeric[]): Numeric {
  let [rows, cols] = [0, 0];
  const placed = parts.map((part) => {
    rows += part.rows;
    cols += part.cols;
    return { part, top: rows - part.rows, left: cols - part.cols };
  });
  return assemble({ rows, cols }, placed);
}
