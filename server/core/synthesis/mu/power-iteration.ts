// The power iteration for complex μ (Packard, Fan and Doyle, "A power method for the structured singular value", 1988).
import { adjoint } from "../../dense/entrywise";
import { ComplexMatrix } from "../../dense/matrix";
import type { BlockStructure } from "./structure";

const MAX_STEP_COUNT = 150;
const GAIN_TOLERANCE = 1e-7;

/** A complex vector as its real and imaginary parts. */
type Vector = readonly [re: Float64Array, im: Float64Array];

/** The vectors at which the iteration ended. Aligning Q with them makes ρ(Q·M) about `gain`. */
export interface PowerIterate {
  readonly gain: number;
  readonly converged: boolean;
  readonly output: ComplexMatrix;
  readonly left: ComplexMatrix;
}

/** Writes M·x, scaled to unit length, into `result`. Returns the length of M·x. */
function multiplyAndNormalize(M: ComplexMatrix, [xRe, xIm]: Vector, [re, im]: Vector): number {
  const { rows, cols } = M;
  const [mRe, mIm] = [M.re.data, M.im.data];
  let squaredLength = 0;
  for (let i = 0; i < rows; i++) {
    let sumRe = 0;
    let sumIm = 0;
    for (let j = 0, k = i; j < cols; j++, k += rows) {
      sumRe += mRe[k] * xRe[j] - mIm[k] * xIm[j];
      sumIm += mRe[k] * xIm[j] + mIm[k] * xRe[j];
    }
    re[i] = sumRe;
    im[i] = sumIm;
    squaredLength += sumRe * sumRe + sumIm * sumIm;
  }
  const length = Math.sqrt(squaredLength);
  for (let i = 0; i < rows && length > 0; i++) {
    re[i] /= length;
    im[i] /= length;
  }
  return length;
}

/** Writes Q·x into `result`, for the structured Q of norm 1 that maximises Re yᴴ·Q·x. `structure` gives x by rows and y by columns. */
function applyAlignedBlocks(structure: BlockStructure, [xRe, xIm]: Vector, [yRe, yIm]: Vector, [re, im]: Vector): void {
  for (const { type, rowStart, rowCount, columnStart, columnCount } of structure) {
    if (type === "full") {
      let xEnergy = 0;
      let yEnergy = 0;
      for (let i = rowStart; i < rowStart + rowCount; i++) xEnergy += xRe[i] ** 2 + xIm[i] ** 2;
      for (let i = columnStart; i < columnStart + columnCount; i++) yEnergy += yRe[i] ** 2 + yIm[i] ** 2;
      const factor = yEnergy > 0 ? Math.sqrt(xEnergy / yEnergy) : 0;
      for (let i = columnStart; i < columnStart + columnCount; i++) {
        re[i] = factor * yRe[i];
        im[i] = factor * yIm[i];
      }
      continue;
    }
    let dotRe = 0;
    let dotIm = 0;
    for (let i = rowStart, j = columnStart; i < rowStart + rowCount; i++, j++) {
      dotRe += xRe[i] * yRe[j] + xIm[i] * yIm[j];
      dotIm += xRe[i] * yIm[j] - xIm[i] * yRe[j];
    }
    const modulus = Math.hypot(dotRe, dotIm) || 1;
    for (let i = rowStart, j = columnStart; i < rowStart + rowCount; i++, j++) {
      re[j] = (dotRe * xRe[i] - dotIm * xIm[i]) / modulus;
      im[j] = (dotRe * xIm[i] + dotIm * xRe[i]) / modulus;
    }
  }
}

/** Iterates from the column `start`, for a `structure` without real blocks. It need not converge, so `gain` is no bound. */
export function runPowerIteration(M: ComplexMatrix, structure: BlockStructure, start: ComplexMatrix): PowerIterate {
  const adjointM = adjoint(M);
  const adjointStructure = structure.map(({ type, rowStart, rowCount, columnStart, columnCount }) => ({
    type,
    rowStart: columnStart,
    rowCount: columnCount,
    columnStart: rowStart,
    columnCount: rowCount,
  }));
  const [left, output] = [start.copy(), ComplexMatrix.zeros(M.rows, 1)];
  const [w, a, b, z] = [left, output, start.copy(), output.copy()].map(({ re, im }): Vector => [re.data, im.data]);
  let [gain, change] = [0, Infinity];
  for (let step = 0; step < MAX_STEP_COUNT && change > GAIN_TOLERANCE * gain; step++) {
    const forwardGain = multiplyAndNormalize(M, b, a);
    applyAlignedBlocks(adjointStructure, w, a, z);
    const adjointGain = multiplyAndNormalize(adjointM, z, w);
    applyAlignedBlocks(structure, a, w, b);
    change = Math.abs(forwardGain - gain) + Math.abs(adjointGain - forwardGain);
    gain = forwardGain;
  }
  return { gain, converged: change <= GAIN_TOLERANCE * gain, output, left };
}
