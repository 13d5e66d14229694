// The block structure of a perturbation Δ.
import { SsmError } from "../../base/errors";
import { formatNumber, formatSize } from "../../base/format";
import { blockDiagonal } from "../../dense/blocks";
import { ComplexMatrix } from "../../dense/matrix";
import { sumValues } from "../../dense/norms";

/** A diagonal block of Δ. It maps some outputs (rows) of M to some inputs (columns). */
export interface UncertaintyBlock {
  /** A repeated real scalar, a repeated complex scalar, or a full complex matrix. */
  readonly type: "real" | "scalar" | "full";
  readonly rowStart: number;
  readonly rowCount: number;
  readonly columnStart: number;
  readonly columnCount: number;
}

export type BlockStructure = readonly UncertaintyBlock[];

/** The size of the matrix M that `structure` fits. */
export const getStructureSize = (structure: BlockStructure): { rows: number; cols: number } => ({
  rows: sumValues(structure.map(({ rowCount }) => rowCount)),
  cols: sumValues(structure.map(({ columnCount }) => columnCount)),
});

/**
 * Reads rows `[-n, 0]` (real scalar), `[n, 0]` (complex scalar) and `[r, c]` (full r×c block).
 * @throws SsmError if a row has none of these forms.
 */
export function parseBlockStructure(rows: readonly (readonly number[])[]): BlockStructure {
  let [rowStart, columnStart] = [0, 0];
  return rows.map((row, index): UncertaintyBlock => {
    const [first, second] = row;
    if (row.length !== 2 || !row.every(Number.isInteger) || first === 0 || second < 0 || (first < 0 && second > 0)) {
      const forms = "[-n 0] for a real scalar, [n 0] for a complex scalar, or [r c] for a full block";
      const problem = `row ${index + 1} of blocks is [${row.map((value) => formatNumber(value)).join(" ")}]`;
      throw new SsmError("shape", `${problem}; it must be ${forms}`, "blocks");
    }
    const [columnCount, rowCount] = [Math.abs(first), second || Math.abs(first)];
    const type = first < 0 ? "real" : second === 0 && first > 1 ? "scalar" : "full";
    const block = { type, rowStart, rowCount, columnStart, columnCount } as const;
    rowStart += rowCount;
    columnStart += columnCount;
    return block;
  });
}

/** `count` independent complex scalars. */
export const createDiagonalStructure = (count: number): BlockStructure =>
  parseBlockStructure(Array.from({ length: count }, () => [1, 1]));

/** @throws SsmError unless `structure` fits a matrix of this `size`. */
export function checkStructureSize(structure: BlockStructure, size: { rows: number; cols: number }): void {
  const expected = getStructureSize(structure);
  if (expected.rows === size.rows && expected.cols === size.cols) return;
  throw new SsmError(
    "shape",
    `blocks describes a ${formatSize(expected)} matrix M, but M is ${formatSize(size)}`,
    "blocks",
  );
}

/** One value for each block, repeated for each row or each column of M that the block faces. */
export function expandBlockValues(
  structure: BlockStructure,
  values: ArrayLike<number>,
  side: "rowCount" | "columnCount",
): Float64Array {
  const expanded = new Float64Array(structure.reduce((sum, block) => sum + block[side], 0));
  let start = 0;
  for (const [index, block] of structure.entries()) expanded.fill(values[index], start, (start += block[side]));
  return expanded;
}

/** The block-diagonal matrix of `blocks`. */
export const joinComplexBlocks = (blocks: readonly ComplexMatrix[]): ComplexMatrix =>
  new ComplexMatrix(blockDiagonal(...blocks.map(({ re }) => re)), blockDiagonal(...blocks.map(({ im }) => im)));

/** `structure` with each repeated scalar cut into independent ones of at most `size`. */
export const splitRepeatedBlocks = (structure: BlockStructure, size: number): BlockStructure =>
  structure.flatMap((block) =>
    block.type === "full"
      ? block
      : Array.from({ length: Math.ceil(block.rowCount / size) }, (_, part) => {
          const count = Math.min(size, block.rowCount - part * size);
          const [rowStart, columnStart] = [block.rowStart + part * size, block.columnStart + part * size];
          return { type: block.type, rowStart, rowCount: count, columnStart, columnCount: count };
        }),
  );
