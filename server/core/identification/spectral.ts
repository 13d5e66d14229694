// The frequency response and the coherence of measured data, by Welch's method.
import { createZeroSequence, planFft } from "../algebra/fft";
import { abs, complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { formatCount } from "../base/format";
import { complexCholesky } from "../dense/cholesky";
import { solveComplex } from "../dense/complex-lu";
import { ComplexMatrix, createComplexIdentity, Matrix } from "../dense/matrix";
import { sumOfSquares, sumValues } from "../dense/norms";
import { multiplyComplex } from "../dense/product";
import { FrequencyData } from "../systems/frequency-data";
import { range } from "../systems/wiring";
import type { IdentificationData } from "./data";
import { checkEstimationData } from "./estimate";
import { listCompleteSegments } from "./hankel-factor";
import { normalizeData } from "./subspace";

export interface SpectralEstimate {
  readonly system: FrequencyData;
  /** The squared multiple coherence, a row per output and a column per frequency. */
  readonly coherence: Matrix;
  /** The standard deviation of the gain, a row per channel with the output changing fastest. */
  readonly deviation: Matrix;
}

/** An input is absent at a frequency where its own part has less than this fraction of its power. */
const MIN_INDEPENDENT_POWER = 1e-12;

/** Sums of Xᵢ·conj(Xⱼ), with a row per bin from 1 and the column i + j·channelCount. */
function accumulateSpectra(
  segments: readonly Float64Array[][],
  window: Float64Array,
  step: number,
): { spectra: ComplexMatrix; windowCount: number } {
  const [{ length }, channelCount] = [window, segments[0].length];
  const [transform, buffers] = [planFft(length), range(0, channelCount).map(() => createZeroSequence(length))];
  const spectra = ComplexMatrix.zeros(length >> 1, channelCount ** 2);
  let windowCount = 0;
  for (const channels of segments) {
    for (let start = 0; start + length <= channels[0].length; start += step, windowCount++) {
      countOperations(length * channelCount ** 2);
      buffers.forEach((buffer, i) => {
        const samples = channels[i].subarray(start, start + length);
        const mean = sumValues(samples) / length;
        for (let k = 0; k < length; k++) buffer.re[k] = (samples[k] - mean) * window[k];
        buffer.im.fill(0);
        transform(buffer);
      });
      buffers.forEach((first, i) =>
        buffers.forEach((second, j) => {
          const [re, im] = [spectra.re, spectra.im].map((part) => part.getColumnView(i + j * channelCount));
          for (let bin = 1; bin <= re.length; bin++) {
            re[bin - 1] += first.re[bin] * second.re[bin] + first.im[bin] * second.im[bin];
            im[bin - 1] += first.im[bin] * second.re[bin] - first.re[bin] * second.im[bin];
          }
        }),
      );
    }
  }
  return { spectra, windowCount };
}

/** The count of independent windows that gives the same variance as `count` overlapping ones. */
function countIndependentWindows(window: Float64Array, step: number, count: number): number {
  let inflation = 1;
  for (let shift = 1; shift < count && shift * step < window.length; shift++) {
    const overlap =
      sumValues(window.subarray(shift * step).map((value, k) => value * window[k])) / sumOfSquares(window);
    inflation += 2 * (1 - shift / count) * overlap ** 2;
  }
  return count / inflation;
}

/**
 * Syu·Suu⁻¹ at the bins 1 to ⌊L/2⌋, except those that the inputs do not excite. No window spans two experiments or a
 * missing output.
 *
 * @param requestedWindow The weights, or the length L of a periodic Hann window. The default is an eighth of the samples.
 * @param overlap In samples. The default is ⌊L/2⌋.
 * @throws SsmError if no window fits in the data, `overlap` is not below L, or the inputs excite no frequency.
 */
export function estimateFrequencyResponse(
  original: IdentificationData,
  requestedWindow?: number | readonly number[],
  overlap?: number,
): SpectralEstimate {
  checkEstimationData(original);
  const { data, inputScales, outputScales } = normalizeData(original);
  const { inputs: m, outputs: p, dt } = data;
  const segments = listCompleteSegments(data);
  const longest = segments.reduce((max, [{ length }]) => Math.max(max, length), 0);
  const length =
    typeof requestedWindow === "object"
      ? requestedWindow.length
      : (requestedWindow ?? Math.min(longest, Math.floor(data.sampleCount / 8)));
  if (length < 2 || length > longest) {
    const problem = `the window has ${formatCount(length, "sample")}, but must have from 2 to the ${longest} consecutive samples of the data`;
    throw new SsmError("argument", problem, "window");
  }
  const step = length - (overlap ?? length >> 1);
  if (step < 1)
    throw new SsmError("argument", `overlap must be below the window length ${length}, but is ${overlap}`, "overlap");
  const window =
    typeof requestedWindow === "object"
      ? Float64Array.from(requestedWindow)
      : new Float64Array(length).map((_, k) => Math.sin((Math.PI * k) / length) ** 2);
  const { spectra, windowCount } = accumulateSpectra(segments, window, step);
  const averageCount = windowCount > m ? countIndependentWindows(window, step, windowCount) : 0;

  const bins = range(0, spectra.rows).flatMap((row) => {
    const getSpectra = (top: number, rows: number, left: number, cols: number): ComplexMatrix =>
      ComplexMatrix.build(rows, cols, (i, j) => spectra.get(row, top + i + (left + j) * (m + p)));
    const Suu = getSpectra(0, m, 0, m);
    const R = complexCholesky(Suu);
    const noiseFloor = 1e-26 * length * windowCount;
    if (!R || range(0, m).some((j) => abs(R.get(j, j)) ** 2 <= MIN_INDEPENDENT_POWER * Suu.re.get(j, j) + noiseFloor))
      return [];
    const inverse = solveComplex(Suu, createComplexIdentity(m));
    const H = multiplyComplex(getSpectra(m, p, 0, m), inverse);
    const [explained, power] = [multiplyComplex(H, getSpectra(0, m, m, p)).re, getSpectra(m, p, m, p).re];
    const coherence = range(0, p).map((i) => Math.min(1, explained.get(i, i) / power.get(i, i) || 0));
    const getUnit = (i: number, j: number): number => outputScales[i] / inputScales[j];
    const computeVariance = (i: number, j: number): number =>
      averageCount > 0 ? (power.get(i, i) * (1 - coherence[i]) * inverse.re.get(j, j)) / (2 * averageCount) : Infinity;
    return {
      frequency: (2 * Math.PI * (row + 1)) / (length * dt),
      response: ComplexMatrix.build(p, m, (i, j) =>
        complex(H.re.get(i, j) * getUnit(i, j), H.im.get(i, j) * getUnit(i, j)),
      ),
      coherence,
      deviation: Matrix.build(p, m, (i, j) => getUnit(i, j) * Math.sqrt(computeVariance(i, j))).data,
    };
  });
  if (bins.length === 0) {
    const cause =
      windowCount < m
        ? `${formatCount(m, "input")} need as many windows, but there are ${windowCount}`
        : "an input is constant, or a combination of the others";
    throw new SsmError("numeric", `the input does not excite any frequency: ${cause}`, "data");
  }
  return {
    system: new FrequencyData(
      bins.map(({ response }) => response),
      bins.map(({ frequency }) => frequency),
      dt,
      data.names,
    ),
    coherence: Matrix.build(p, bins.length, (i, k) => bins[k].coherence[i]),
    deviation: Matrix.build(p * m, bins.length, (i, k) => bins[k].deviation[i]),
  };
}
