// Brings the operands of a connection that involves frd data to common frequencies and a common sample time.
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { isFiniteMatrix } from "../dense/entrywise";
import type { ComplexMatrix } from "../dense/matrix";
import { getCommonSampleTime, type Operand } from "../systems/forms/common-form";
import { FrequencyData, withOrigin } from "../systems/frequency-data";
import { isFrequencyData, isStatic, type LinearSystem } from "../systems/linear-system";
import { findFloorIndex } from "./evaluators";
import { computeFrequencyResponse } from "./response";

/** Frequencies that differ by less than this, relatively, are equal. */
const FREQUENCY_TOLERANCE = 1e-9;

/** Data are never interpolated for a connection, so they must have a sample at each of `w`. */
function sampleResponse(system: LinearSystem, w: readonly number[]): ComplexMatrix[] {
  if (!isFrequencyData(system)) return computeFrequencyResponse(system, w);
  return w.map((frequency) => {
    const index = findFloorIndex(system.w, frequency * (1 + Number.EPSILON));
    const isMatch = (k: number): boolean => Math.abs(system.w[k] - frequency) <= FREQUENCY_TOLERANCE * frequency;
    if (isMatch(index) || isMatch(index + 1)) return system.response[isMatch(index) ? index : index + 1];
    throw new SsmError("argument", "the two sets of frd data are at different frequencies; give both the same w");
  });
}

/**
 * If one of `parts` is frd data, converts every system among them to frd data at the frequencies of the smallest data
 * set. Continuous and discrete parts may be mixed: each contributes its own response, and the result is discrete, without
 * the frequencies above the Nyquist frequency. The frequency 0 is omitted if a model has a pole there.
 *
 * @throws SsmError if two sample times differ, or a data set lacks a frequency of the smallest one.
 */
export function alignWithFrequencyData<Part extends Operand>(parts: readonly Part[]): (Part | FrequencyData)[] {
  const systems = (parts as readonly Operand[]).filter((part) => part.kind !== "matrix");
  const data = systems.filter(isFrequencyData).sort((a, b) => a.w.length - b.w.length);
  if (data.length === 0) return [...parts];
  const dt = getCommonSampleTime(systems.filter((system) => system.dt > 0 && !isStatic(system)));
  const maxFrequency = data.every((set) => set.dt > 0) ? Infinity : (Math.PI / dt) * (1 + FREQUENCY_TOLERANCE);
  const isFiniteAtZero = (system: LinearSystem): boolean =>
    isFrequencyData(system) || computeFrequencyResponse(system, [0]).every(({ re }) => isFiniteMatrix(re));
  const w = data[0].w.filter((frequency) =>
    frequency > 0 ? frequency <= maxFrequency : systems.every(isFiniteAtZero),
  );
  if (w.length === 0 && data[0].w[0] > 0) {
    const [start, nyquist] = [data[0].w[0], Math.PI / dt].map((frequency) => formatNumber(frequency));
    throw new SsmError(
      "argument",
      `the frd data start at ${start} rad/s, above the Nyquist frequency, ${nyquist} rad/s`,
    );
  }
  const frequencies = w.length > 0 ? w : data[0].w;
  return parts.map((part) => {
    if (part.kind === "matrix" || (isFrequencyData(part) && part.dt === dt && part.w.length === w.length)) return part;
    const names = { ...part.names, states: undefined };
    return withOrigin(new FrequencyData(sampleResponse(part, frequencies), frequencies, dt, names), { sampled: part });
  });
}
