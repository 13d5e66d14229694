// Input signals for identification experiments.
import { computeFft } from "../algebra/fft";
import { polar } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";

export type ExcitationType = "prbs" | "sine" | "chirp";
type Pair = readonly [number, number];

/** By register length from 2: the further exponents of a primitive polynomial xⁿ + … + 1 over GF(2). */
const FEEDBACK_TAPS = [
  [1],
  [2],
  [3],
  [3],
  [5],
  [6],
  [6, 5, 4],
  [5],
  [7],
  [9],
  [11, 10, 4],
  [12, 11, 8],
  [13, 12, 2],
  [14],
  [15, 13, 4],
  [14],
  [11],
  [18, 17, 14],
  [17],
  [19],
  [21],
  [18],
  [23, 22, 17],
  [22],
  [6, 2, 1],
  [5, 2, 1],
  [25],
  [27],
  [6, 4, 1],
];

function createPrbs(length: number, [, high]: Pair): Matrix {
  const signal = new Matrix(length, 1);
  const holdCount = Math.floor(1 / high + 1e-9);
  const registerLength = Math.max(2, Math.ceil(Math.log2(Math.ceil(length / holdCount) + 1)));
  const taps = FEEDBACK_TAPS[registerLength - 2];
  for (let start = 0, register = 2 ** registerLength - 1; start < length; start += holdCount) {
    signal.data.fill(register & 1 ? 1 : -1, start, start + holdCount);
    const feedback = taps.reduce((bit, tap) => bit ^ (register >>> tap), register) & 1;
    register = (register >>> 1) | (feedback << (registerLength - 1));
  }
  return signal;
}

/** Schroeder's phases keep the crest factor low. */
function createMultisine(length: number, [low, high]: Pair): Matrix {
  const [first, last] = [Math.max(1, Math.ceil((low * length) / 2 - 1e-9)), Math.floor((high * length) / 2 + 1e-9)];
  if (first > last) {
    const problem = `band [${formatNumber(low)}, ${formatNumber(high)}] contains no multiple of 2/n = ${formatNumber(2 / length)}`;
    throw new SsmError("argument", `${problem}; widen it or raise n`, "band");
  }
  const spectrum = ComplexMatrix.zeros(length, 1);
  for (let bin = first; bin <= last; bin++) {
    const phase = (-Math.PI * (bin - first) * (bin - first + 1)) / (last - first + 1);
    // The Nyquist bin is real and has no mirror image, so half the amplitude gives it the same DFT magnitude.
    spectrum.set(bin, 0, 2 * bin === length ? polar(Math.cos(phase) < 0 ? -0.5 : 0.5, 0) : polar(1, phase));
  }
  const signal = computeFft(spectrum, { isInverse: true }).re;
  const peak = maxAbs(signal.data);
  return signal.map((value) => value / peak);
}

const createChirp = (length: number, [low, high]: Pair): Matrix =>
  Matrix.build(length, 1, (k) => Math.sin(Math.PI * (low * k + ((high - low) * k * k) / (2 * (length - 1 || 1)))));

/**
 * A column of `length` samples between `levels`.
 * @param band In fractions of the Nyquist frequency. A PRBS uses only its upper edge.
 */
export function createExcitation(length: number, type: ExcitationType, band: Pair, [low, high]: Pair): Matrix {
  const signal = { prbs: createPrbs, sine: createMultisine, chirp: createChirp }[type](length, band);
  return signal.map((value) =>
    Math.abs(value) === 1 ? (value > 0 ? high : low) : (low + high) / 2 + (value * (high - low)) / 2,
  );
}
