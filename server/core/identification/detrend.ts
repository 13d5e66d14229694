// Removal of offsets and polynomial trends.
import { SsmError } from "../base/errors";
import { formatCount } from "../base/format";
import { getColumnViews } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { computeChannelStatistics, type IdentificationData } from "./data";

/** Subtracts the least-squares polynomial in place, by the three-term recurrence of discrete orthogonal polynomials. */
function subtractTrend(values: Float64Array, degree: number): void {
  const { mean, count } = computeChannelStatistics([values]);
  for (let k = 0; k < values.length; k++) values[k] -= mean;
  if (degree === 0) return;
  let current = values.map((value) => (Number.isNaN(value) ? 0 : 1 / Math.sqrt(count)));
  let [previous, norm] = [new Float64Array(values.length), 0];
  for (let order = 1; order <= Math.min(degree, count - 1); order++) {
    const center = current.reduce((sum, entry, k) => sum + k * entry * entry, 0);
    const next = current.map((entry, k) => (k - center) * entry - norm * previous[k]);
    norm = Math.sqrt(next.reduce((sum, entry) => sum + entry * entry, 0));
    [previous, current] = [current, next.map((entry) => entry / norm)];
    const coefficient = current.reduce((sum, entry, k) => sum + (entry * values[k] || 0), 0);
    for (let k = 0; k < values.length; k++) values[k] -= coefficient * current[k];
  }
}

/** Each column less its least-squares polynomial of `degree` in the row index. NaN entries are ignored, and remain. */
export function detrendColumns(samples: Matrix, degree: number): Matrix {
  const result = samples.copy();
  for (const column of getColumnViews(result)) subtractTrend(column, degree);
  return result;
}

/**
 * Detrends each experiment separately. A side with given offsets has only those subtracted.
 *
 * @param offsets For each side: one number, one per channel, or a row per experiment.
 * @returns The data, and the mean of what was subtracted, with a row per experiment and a column per channel.
 */
export function detrendData(
  data: IdentificationData,
  degree: number,
  offsets: { readonly y?: Matrix; readonly u?: Matrix },
): { data: IdentificationData; yOffset: Matrix; uOffset: Matrix } {
  const { experiments } = data;
  const [y, u] = (["y", "u"] as const).map((side) => {
    const [provided, channelCount] = [offsets[side], experiments[0][side].cols];
    const isPerExperiment = provided?.rows === experiments.length && provided.cols === channelCount;
    if (provided && !isPerExperiment && ![1, channelCount].includes(provided.data.length)) {
      const channels = formatCount(channelCount, side === "y" ? "output" : "input");
      const problem = `${side}_offset has ${formatCount(provided.data.length, "value")}, but the data have ${channels}`;
      throw new SsmError("shape", problem, `${side}_offset`);
    }
    const offset = Matrix.build(experiments.length, channelCount, (k, j) => {
      if (!provided) return computeChannelStatistics([experiments[k][side].getColumnView(j)]).mean;
      return isPerExperiment ? provided.get(k, j) : provided.data[j % provided.data.length];
    });
    const samples = experiments.map(({ [side]: values }, k) =>
      provided
        ? Matrix.build(values.rows, values.cols, (i, j) => values.get(i, j) - offset.get(k, j))
        : detrendColumns(values, degree),
    );
    return { offset, samples };
  });
  const detrended = experiments.map(({ startTime }, k) => ({ y: y.samples[k], u: u.samples[k], startTime }));
  return { data: data.withExperiments(detrended), yOffset: y.offset, uOffset: u.offset };
}
