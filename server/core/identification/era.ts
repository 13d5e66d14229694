// Juang and Pappa, "An eigensystem realization algorithm for modal parameter identification and model reduction" (1985).
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { getColumnRange, getRowRange } from "../dense/blocks";
import { minus, scaleColumns, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import type { Realization } from "../systems/realization";

/** The Hankel matrix of a long record is kept about this narrow, and takes all samples along its other side. */
const SHORT_SIDE = 200;

export interface EraResult {
  readonly model: Realization;
  readonly singularValues: Float64Array;
  /** The largest difference from a sample. */
  readonly error: number;
}

/**
 * @param markov The blocks h(1), h(2), … side by side, each with `inputs` columns.
 * @returns A realization with at most `order` states and sample time `dt`.
 * @throws SsmError if `markov` does not consist of complete blocks, or has too few for `order`.
 */
export function realizeByEra(markov: Matrix, inputs: number, order: number, dt: number): EraResult {
  const outputs = markov.rows;
  const [blockRows, blockColumns] = chooseHankelShape(markov, inputs, order);
  checkAllocationLimit(blockRows * outputs, blockColumns * inputs);
  const hankel = (shift: number): Matrix =>
    Matrix.build(blockRows * outputs, blockColumns * inputs, (i, j) =>
      markov.get(i % outputs, (Math.floor(i / outputs) + shift) * inputs + j),
    );
  const { U, values, V } = svd(hankel(0));
  const noise = Math.max(U.rows, V.rows) * Number.EPSILON * values[0];
  const roots = values.filter((value, k) => k < order && value > noise).map(Math.sqrt);
  const [Ur, Vr] = [U, V].map((vectors) => getColumnRange(vectors, 0, roots.length));
  const inverseRoots = roots.map((root) => 1 / root);
  const model = {
    A: transposeTimes(scaleColumns(Ur, inverseRoots), times(hankel(1), scaleColumns(Vr, inverseRoots))),
    B: transpose(scaleColumns(getRowRange(Vr, 0, inputs), roots)),
    C: scaleColumns(getRowRange(Ur, 0, outputs), roots),
    D: new Matrix(outputs, inputs),
    dt,
  };
  return { model, singularValues: values, error: computeMaxError(model, markov) };
}

/** In blocks: as near to square as the channels allow. */
function chooseHankelShape({ rows: outputs, cols }: Matrix, inputs: number, order: number): [number, number] {
  if (cols % inputs !== 0) {
    throw new SsmError(
      "shape",
      `markov has ${formatCount(cols, "column")}, which is no multiple of ${inputs} inputs`,
      "markov",
    );
  }
  const samples = cols / inputs;
  const [minDown, minAcross] = [Math.ceil(order / outputs), Math.ceil(order / inputs)];
  if (samples < minDown + minAcross) {
    const need = `order ${order} needs at least ${minDown + minAcross} samples`;
    throw new SsmError("argument", `${need}, but markov has ${samples}`, "order");
  }
  const square = Math.round((samples * inputs) / (inputs + outputs));
  const narrow = Math.ceil(Math.max(SHORT_SIDE, 4 * order) / outputs);
  const blockRows = Math.min(samples - minAcross, Math.max(minDown, Math.min(square, narrow)));
  return [blockRows, samples - blockRows];
}

function computeMaxError({ A, B, C }: Realization, markov: Matrix): number {
  let largest = 0;
  for (let col = 0, X = B; col < markov.cols; col += B.cols, X = times(A, X)) {
    largest = Math.max(largest, maxAbs(minus(times(C, X), getColumnRange(markov, col, col + B.cols)).data));
  }
  return Number.isNaN(largest) ? Infinity : largest;
}
