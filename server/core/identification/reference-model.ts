// Detects a model whose simulation is spoilt by too low an order. The one-step errors of such a model can be least
// where its simulation is useless. A high-order ARX model is the reference, as it is consistent also under feedback: if
// it simulates no better, then noise, feedback or an unstable plant is the cause.
import { SsmError, tryCompute } from "../base/errors";
import { countOperations, emitWarning } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { getBlock, getColumnViews, getRowRange, hstack } from "../dense/blocks";
import { transpose } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import { range } from "../systems/wiring";
import type { IdentificationData } from "./data";
import { computeOutputDeviations, toFitPercent, type Estimate } from "./estimate";
import { countWindows, factorHankelMatrix, listCompleteSegments } from "./hankel-factor";
import { createInnovationPredictor, type InnovationModel } from "./innovation-model";
import { PredictionErrorCriterion } from "./prediction-error";
import { fillMissingOutputs } from "./regression";
import { solveEquilibrated } from "./samples";

const REFERENCE_ORDER = 20;
const MIN_ROWS_PER_COEFFICIENT = 5;
const MAX_COMPARED_SAMPLES = 5000;
/** One model simulates clearly worse than another if its root mean square error is this many times as large. */
export const CLEAR_ERROR_RATIO = 1.5;
/** Relative errors below this are not told apart. */
const NEGLIGIBLE_ERROR = 0.01;

/** The leading samples of each experiment, so that comparing models takes a bounded time. */
export function selectComparedSamples(data: IdentificationData): IdentificationData {
  const rowCount = Math.max(500, Math.ceil(MAX_COMPARED_SAMPLES / data.experiments.length));
  const truncate = (samples: Matrix): Matrix => getRowRange(samples, 0, Math.min(samples.rows, rowCount));
  return data.withExperiments(
    data.experiments.map(({ y, u, startTime }) => ({ y: truncate(y), u: truncate(u), startTime })),
  );
}

/** The mean squared simulation error of each output, for an ARX model that starts from measured samples. */
function simulateReference(data: IdentificationData): number[] {
  const [{ inputs, outputs }, segments] = [data, listCompleteSegments(data)];
  const width = inputs + outputs;
  let order = REFERENCE_ORDER;
  while (order > 0 && countWindows(segments, order + 1) < MIN_ROWS_PER_COEFFICIENT * order * width) order--;
  if (order === 0) return range(0, outputs).fill(Infinity);
  const columns = range(0, order + 1).flatMap((lag) => range(0, width).map((channel) => ({ channel, lag })));
  // The current input is no regressor, since under feedback it depends on the current output.
  const [R, count] = [factorHankelMatrix(segments, columns, order + 1), order * width];
  const coefficients = getColumnViews(
    solveEquilibrated(getBlock(R, 0, count, 0, count), getBlock(R, 0, count, count + inputs, R.cols)),
  );
  const [sums, counts] = [new Float64Array(outputs), new Float64Array(outputs)];
  fillMissingOutputs(data).experiments.forEach(({ y, u }, index) => {
    const measured = data.experiments[index].y;
    countOperations(y.rows * count * outputs);
    // Row by row, so that the regressors of a sample are the `count` entries before its row.
    const samples = transpose(hstack(u, y)).data;
    for (let row = order, start = 0; row < y.rows; row++, start += width) {
      for (let i = 0; i < outputs; i++) {
        const weights = coefficients[i];
        let simulated = 0;
        for (let k = 0; k < count; k++) simulated += weights[k] * samples[start + k];
        samples[start + count + inputs + i] = simulated;
        if (Number.isNaN(measured.get(row, i))) continue;
        sums[i] += (measured.get(row, i) - simulated) ** 2;
        counts[i]++;
      }
    }
  });
  return Array.from(sums, (sum, i) => sum / counts[i]);
}

/** Measures simulations of `data`. Each error is the geometric mean over the outputs of the relative root mean square. */
export class SimulationComparison {
  readonly criterion: PredictionErrorCriterion;
  private readonly deviations: readonly number[];
  private readonly getReferenceError = lazy(() => this.toRelativeError(simulateReference(this.criterion.data)));

  constructor(data: IdentificationData) {
    this.criterion = new PredictionErrorCriterion(data, true);
    this.deviations = computeOutputDeviations(data);
  }

  /** From the best initial states, and without the noise model. It is Infinity if the simulation overflows. */
  computeError(model: InnovationModel): number {
    const { criterion } = this;
    const value = tryCompute(() => criterion.evaluate(createInnovationPredictor({ ...model, K: undefined })));
    if (value instanceof SsmError) return Infinity;
    return this.toRelativeError(value.squaredErrors.map((sum, i) => sum / criterion.rowCounts[i]));
  }

  /** Whether the reference explains the outputs, and does so clearly better than a model with this `error`. */
  isClearlyWorse(error: number): boolean {
    return error > NEGLIGIBLE_ERROR && this.getReferenceError() < Math.min(1, error / CLEAR_ERROR_RATIO);
  }

  private toRelativeError(meanSquares: readonly number[]): number {
    const logs = meanSquares.map((meanSquare, i) => Math.log(Math.sqrt(meanSquare) / this.deviations[i]));
    const error = Math.exp(sumValues(logs) / logs.length);
    return Number.isNaN(error) ? Infinity : error;
  }
}

/** The fit in percent below which a model is called poor. */
export const POOR_FIT_PERCENT = 50;

/** Warns if `estimate` has a noise model, whose one-step fit would hide that it simulates poorly. */
export function warnOfPoorSimulation(data: IdentificationData, { createInnovationModel }: Estimate): void {
  if (!createInnovationModel) return;
  const comparison = new SimulationComparison(selectComparedSamples(data));
  const error = comparison.computeError(createInnovationModel(data));
  const fitPercent = toFitPercent(error, 1);
  if (fitPercent >= POOR_FIT_PERCENT || !comparison.isClearlyWorse(error)) return;
  const problem = `the model fits ${formatNumber(fitPercent, 3)} % in simulation, far less than the data allow`;
  emitWarning("poor-fit", `${problem}; raise the orders, or minimise the simulation error with oe or tfest`);
}
