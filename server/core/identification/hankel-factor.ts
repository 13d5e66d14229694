// The triangular factor of the block Hankel data matrix, in memory that does not depend on the sample count.
import { countOperations } from "../base/execution-context";
import { getColumnViews } from "../dense/blocks";
import { cholesky } from "../dense/cholesky";
import { Matrix } from "../dense/matrix";
import { StreamingQr } from "../dense/streaming-qr";
import { withWorkspace } from "../dense/workspace";
import type { Vector } from "../kernels/exports";
import { findCompleteRanges, type IdentificationData } from "./data";

/** A column of the data matrix. The inputs precede the outputs among the channels. */
export interface HankelColumn {
  readonly channel: number;
  readonly lag: number;
}

/** The Gram matrix squares the condition number, so it serves only if each column is this independent of those before. */
const MIN_RELATIVE_PIVOT = 1e-4;
/** A block of each of two signals stays in the first-level cache. */
const CORRELATION_BLOCK_LENGTH = 1536;

/** The runs of samples without a missing output, each as one view per channel. */
export function listCompleteSegments(data: IdentificationData): Float64Array[][] {
  return data.experiments.flatMap(({ y, u }) => {
    const channels = [...getColumnViews(u), ...getColumnViews(y)];
    return findCompleteRanges(getColumnViews(y)).map(([start, end]) =>
      channels.map((channel) => channel.subarray(start, end)),
    );
  });
}

export const countWindows = (segments: readonly Float64Array[][], width: number): number =>
  segments.reduce((sum, [{ length }]) => sum + Math.max(0, length - width + 1), 0);

/** Σ first[k]·second[k + lag] over `count` terms, for each lag below `width`. */
export function correlate(first: Float64Array, second: Float64Array, count: number, width: number): Float64Array {
  const sums = new Float64Array(width);
  countOperations(count * width);
  for (let start = 0; start < count; start += CORRELATION_BLOCK_LENGTH) {
    const length = Math.min(CORRELATION_BLOCK_LENGTH, count - start);
    withWorkspace((workspace, kernels) => {
      const x = workspace.copyInVector(first.subarray(start, start + length));
      const y = workspace.copyInVector(second.subarray(start, start + length + width - 1));
      for (let lag = 0; lag < width; lag++)
        sums[lag] += kernels.dot(length, x, (y + lag * Float64Array.BYTES_PER_ELEMENT) as Vector);
    });
  }
  return sums;
}

/** Each entry follows from its neighbour on the same diagonal by exchanging one term. */
function computeGramMatrix(
  segments: readonly Float64Array[][],
  columns: readonly HankelColumn[],
  width: number,
): Matrix {
  const gram = new Matrix(columns.length, columns.length);
  const indices = new Int32Array(columns.length);
  columns.forEach(({ channel, lag }, index) => (indices[channel * width + lag] = index));
  for (const channels of segments) {
    const count = channels[0].length - width + 1;
    channels.forEach((first, c) =>
      channels.forEach((second, d) =>
        correlate(first, second, count, width).forEach((sum, shift) => {
          for (let lag = 0; lag + shift < width; lag++) {
            if (lag > 0)
              sum +=
                first[count + lag - 1] * second[count + lag + shift - 1] - first[lag - 1] * second[lag + shift - 1];
            const [i, j] = [indices[c * width + lag], indices[d * width + lag + shift]];
            gram.data[i + j * gram.rows] += sum;
            if (shift > 0) gram.data[j + i * gram.rows] += sum;
          }
        }),
      ),
    );
  }
  return gram;
}

/**
 * R of the matrix with a row for each window of `width` consecutive samples. Noisy data take the Cholesky factor of the
 * Gram matrix, in O(samples·width); nearly dependent columns take blockwise QR.
 *
 * @param columns Every channel at every lag below `width`, in any order.
 */
export function factorHankelMatrix(
  allSegments: readonly Float64Array[][],
  columns: readonly HankelColumn[],
  width: number,
): Matrix {
  const segments = allSegments.filter(([{ length }]) => length >= width);
  const gram = computeGramMatrix(segments, columns, width);
  const R = cholesky(gram);
  if (R && columns.every((_, j) => R.get(j, j) > MIN_RELATIVE_PIVOT * Math.sqrt(gram.get(j, j)))) return R;
  const factorization = new StreamingQr(columns.length, countWindows(segments, width));
  for (const channels of segments)
    factorization.append(
      columns.map(({ channel, lag }) => channels[channel].subarray(lag)),
      0,
      channels[0].length - width + 1,
    );
  return factorization.getFactor();
}
