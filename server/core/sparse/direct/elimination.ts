// Runs the multifrontal kernels. The factors live in JavaScript, where the collector and the cache see them, and pass
// through the kernels' memory a chunk at a time.
import { withWorkspace, type Workspace } from "../../dense/workspace";
import type { Vector } from "../../kernels/exports";
import { getMemoryViews } from "../../kernels/views";
import { copyInIndices, LANES, MIN_LANE_COUNT } from "../product";
import type { SparseMatrix } from "../sparse-matrix";
import { checkFactorAllocationLimit, type SymbolicFactorization } from "./analysis";
import type { Scaling } from "./scaling";

/** The factors of the scaled matrix, with rows and columns numbered in the order of the analysis. */
export interface Elimination {
  /** Runs of panels, each laid out as the class Panel in kernels/assembly/panel.ts. */
  readonly chunks: readonly Float64Array[];
  readonly complex: boolean;
  /** For each column, the row of its pivot, and as (re, im) its factor of the determinant. */
  readonly pivotRows: Int32Array;
  readonly pivotValues: Float64Array;
}

/** Numbers in a chunk: few enough that a chunk just copied is still in the processor's cache when it is used. */
const CHUNK_LENGTH = 32_768;

function copyInScaledEntries(
  { kernels }: Workspace,
  A: SparseMatrix,
  { entryOrder, entryColumn }: SymbolicFactorization,
  { rows, cols }: Scaling,
): Vector {
  const { re, im, rowIndex } = A;
  const address = kernels.vector((im ? 2 : 1) * entryOrder.length);
  const entries = getMemoryViews(kernels).numbers.subarray(address >>> 3);
  for (let k = 0, end = 0; k < entryOrder.length; k++) {
    const source = entryOrder[k];
    entries[end++] = re[source] * rows[rowIndex[source]] * cols[entryColumn[k]];
    if (im) entries[end++] = im[source] * rows[rowIndex[source]] * cols[entryColumn[k]];
  }
  return address;
}

/** The factors, or else a column of A that is a combination of others. */
export function eliminate(
  A: SparseMatrix,
  analysis: SymbolicFactorization,
  scaling: Scaling,
): Elimination | { dependent: number } {
  const [n, complex] = [A.rows, A.im !== undefined];
  return withWorkspace((space, kernels) => {
    const plan = copyInIndices(space, analysis.plan);
    const [rows, values] = [kernels.vector(Math.ceil(n / 2)), kernels.vector(2 * n)];
    const entries = copyInScaledEntries(space, A, analysis, scaling);
    const open = kernels.vector(CHUNK_LENGTH);
    const work = kernels.startElimination(plan, analysis.fronts, entries, rows, values, complex, analysis.symmetric);
    const chunks: Float64Array[] = [];
    let total = 0;
    const keep = (address: number, length: number): void => {
      // Pivots that are delayed make the factors larger than the analysis said.
      checkFactorAllocationLimit(A, (total += length) / (complex ? 2 : 1) - 8 * n);
      if (length > 0) chunks.push(getMemoryViews(kernels).numbers.slice(address >>> 3, (address >>> 3) + length));
    };
    for (;;) {
      const panel = kernels.eliminateFronts(work, open, CHUNK_LENGTH);
      const { words, numbers } = getMemoryViews(kernels);
      keep(open, numbers[(open >>> 3) + CHUNK_LENGTH - 1]);
      if (panel === 0) break;
      const [length, emptyColumn] = [2 * words[panel >>> 2], words[(panel >>> 2) + 1] | 0];
      if (emptyColumn >= 0) return { dependent: analysis.columnOrder[emptyColumn] };
      keep(panel, length);
    }
    const pivotRows = new Int32Array(getMemoryViews(kernels).words.subarray(rows >>> 2, (rows >>> 2) + n));
    return { chunks, complex, pivotRows, pivotValues: space.copyOutVector(values, 2 * n) };
  });
}

/** How the rows of a right side, or of a solution, relate to those of the factors. */
export interface PermutedScaling {
  readonly order: Int32Array;
  readonly scale: Float64Array;
}

/** Right sides taken at once. */
const BATCH = 32;

/**
 * Solves for each of `columns`, into `results`. With complex factors these are the real and the imaginary part of one
 * right side after another.
 */
export function solveWithFactors(
  { chunks, complex }: Elimination,
  { input, output, transposed }: { input: PermutedScaling; output: PermutedScaling; transposed: boolean },
  columns: readonly Float64Array[],
  results: readonly Float64Array[],
): void {
  const n = input.order.length;
  const inLanes = !complex && columns.length <= 2 * LANES;
  const laneCount = columns.length < MIN_LANE_COUNT ? 2 : LANES;
  const batch = inLanes ? laneCount : Math.min(BATCH, columns.length);
  withWorkspace((space, kernels) => {
    const buffer = kernels.vector(chunks.reduce((longest, chunk) => Math.max(longest, chunk.length), 0));
    const [x, y] = [0, 1].map(() => kernels.vector(n * batch));
    const [from, to] = [input, output].map(({ order, scale }) => [
      copyInIndices(space, order),
      space.copyInVector(scale),
    ]);
    const pass = (sequence: readonly Float64Array[], target: 0 | Vector, width: number): void => {
      for (const chunk of sequence) {
        getMemoryViews(kernels).numbers.set(chunk, buffer >>> 3);
        kernels.substitutePanels(buffer, chunk.byteLength, x, target, width, complex, transposed);
      }
    };
    for (let first = 0; first < columns.length; first += batch) {
      const used = Math.min(batch, columns.length - first);
      const width = inLanes ? laneCount : used;
      // The columns pass through whichever of x and y is free.
      for (let j = 0; j < used; j++) getMemoryViews(kernels).numbers.set(columns[first + j], (y >>> 3) + j * n);
      kernels.interleave(n, used, y, from[0], from[1], x, width);
      pass(chunks, 0, complex ? width / 2 : width);
      pass(chunks.toReversed(), y, complex ? width / 2 : width);
      kernels.deinterleave(n, used, y, width, to[0], to[1], x);
      const solved = getMemoryViews(kernels).numbers.subarray(x >>> 3);
      for (let j = 0; j < used; j++) results[first + j].set(solved.subarray(j * n, (j + 1) * n));
    }
  });
}
