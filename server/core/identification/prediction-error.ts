// The prediction-error criterion that all iterative estimators share, and its Jacobian.
//
// Initial states enter the errors linearly, so they are eliminated at each evaluation (Kaufman, "A variable projection
// method for solving separable nonlinear least squares problems"). Several outputs minimise the sum of their log error
// variances. That equals least squares with each output weighted by √(geometric mean variance / its variance).
import { SsmError, tryCompute } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { checkAllocationLimit } from "../base/limits";
import { getBlock, getColumnRange, getColumnViews, vstack } from "../dense/blocks";
import { scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeColumnNorms, sumOfSquares, sumValues } from "../dense/norms";
import { times } from "../dense/product";
import { StreamingQr } from "../dense/streaming-qr";
import { range } from "../systems/wiring";
import {
  computeChannelScales,
  findCompleteRanges,
  type Experiment,
  type IdentificationData,
  type RowRange,
} from "./data";
import { solveEquilibrated } from "./samples";

/** One model as a map from an experiment to its errors y − ŷ. Signals are indexed by output, then by row. */
export interface Predictor {
  /** The length of the initial state that can be estimated. */
  readonly stateCount: number;
  /** New arrays. Without `x0` the model starts at rest. */
  computeErrors(experiment: Experiment, x0?: Float64Array): Float64Array[];
  /** ∂errors/∂x0 by output and state. All have one length, and are negligible beyond it. */
  computeFreeResponses(experiment: Experiment): Float64Array[][];
  /** ∂errors/∂θ by output and parameter, at a fixed `x0`. Those outside `indices` may be absent. The default is differences. */
  computeSensitivities?(
    experiment: Experiment,
    x0: Float64Array | undefined,
    errors: readonly Float64Array[],
    indices: readonly number[],
  ): Float64Array[][];
  /** Present if the predictor must be kept stable. */
  computeSpectralRadius?(): number;
}

/** A family of models with the parameter vector θ. */
export interface ModelStructure {
  /** @throws SsmError if `parameters` give no model. */
  createPredictor(parameters: Float64Array): Predictor;
  /** The magnitude of each parameter, to which its difference step is relative. */
  getScales(parameters: Float64Array): ArrayLike<number>;
  /** The relative difference step, where the errors are less accurate than rounding. */
  readonly differenceStep?: number;
  readonly bounds?: { readonly lower: ArrayLike<number>; readonly upper: ArrayLike<number> };
}

export interface ExperimentErrors {
  readonly errors: Float64Array[];
  readonly freeResponses?: Float64Array[][];
  readonly x0?: Float64Array;
}

export interface JacobianFactor {
  readonly factor: Matrix;
  /** Of the columns of J, before the initial states are projected out. */
  readonly columnNorms: readonly number[];
}

export interface CriterionValue {
  readonly predictor: Predictor;
  readonly runs: readonly ExperimentErrors[];
  /** The sum of squared errors of each output. */
  readonly squaredErrors: readonly number[];
  readonly weights: readonly number[];
  /** The weighted sum of squared errors. */
  readonly cost: number;
}

export const FORWARD_DIFFERENCE_STEP = 2e-8;
const CENTRAL_DIFFERENCE_STEP = 1e-6;
const MAX_REWEIGHTINGS = 8;
/** No output counts as more accurate than this fraction of the largest relative error variance. */
const MIN_VARIANCE_RATIO = 1e-12;

/** Overwrites `target` with target + factor·source, over the length of `source`. */
export function addMultiple(target: Float64Array, factor: number, source: Float64Array): Float64Array {
  for (let k = 0; k < source.length; k++) target[k] += factor * source[k];
  return target;
}

/** Overwrites `above` with (above − below)/distance. */
export function toDifferenceQuotient(above: Float64Array, below: Float64Array, distance: number): Float64Array {
  const factor = 1 / distance;
  for (let k = 0; k < above.length; k++) above[k] = (above[k] - below[k]) * factor;
  return above;
}

const sumSquaresInRanges = (values: Float64Array, ranges: readonly RowRange[], from = 0): number =>
  ranges.reduce((sum, [start, end]) => sum + sumOfSquares(values.subarray(Math.max(start, from), end)), 0);

/** The triangular factor of the rows of `columns` that are in `ranges` and from `from` up to `to`. */
function factorRanges(columns: readonly Float64Array[], ranges: readonly RowRange[], from: number, to: number): Matrix {
  const factorization = new StreamingQr(columns.length, to - from);
  for (const [start, end] of ranges) factorization.append(columns, Math.max(start, from), Math.min(end, to));
  return factorization.getFactor();
}

export class PredictionErrorCriterion {
  /** The count of errors of each output that enter the cost. */
  readonly rowCounts: readonly number[];
  readonly rowCount: number;
  /** The norm of the outputs, in the units of √cost. */
  readonly outputNorm: number;
  /** By experiment and output. */
  private readonly ranges: readonly (readonly RowRange[][])[];
  private readonly outputScales: readonly number[];

  /**
   * @param estimatesState Whether each experiment's initial state is estimated. Otherwise it is zero.
   * @param firstRow Earlier samples of each experiment are excluded, as missing outputs are.
   */
  constructor(
    readonly data: IdentificationData,
    readonly estimatesState: boolean,
    readonly firstRow = 0,
  ) {
    this.ranges = data.experiments.map(({ y }) =>
      getColumnViews(y).map((column) => findCompleteRanges([column], firstRow)),
    );
    this.rowCounts = range(0, data.outputs).map((i) =>
      sumValues(this.ranges.flatMap((ranges) => ranges[i].map(([start, end]) => end - start))),
    );
    this.rowCount = sumValues(this.rowCounts);
    this.outputScales = computeChannelScales(data, "y");
    this.outputNorm = Math.sqrt(
      this.weighOutputs(this.outputScales.map((rms, i) => rms ** 2 * this.rowCounts[i])).cost,
    );
  }

  /** The errors of `predictor` at the best initial states. The cost is not finite if they overflow. */
  evaluate(predictor: Predictor): CriterionValue {
    const { experiments, outputs, sampleCount } = this.data;
    countOperations(sampleCount * (predictor.stateCount + outputs) ** 2);
    let runs: ExperimentErrors[] = experiments.map((experiment) => ({ errors: predictor.computeErrors(experiment) }));
    if (this.estimatesState && predictor.stateCount > 0) runs = this.estimateInitialStates(predictor, runs);
    const squaredErrors = range(0, outputs).map((i) =>
      sumValues(runs.map(({ errors }, index) => sumSquaresInRanges(errors[i], this.ranges[index][i]))),
    );
    return { predictor, runs, squaredErrors, ...this.weighOutputs(squaredErrors) };
  }

  /**
   * The triangular factor of the weighted [J e], with the initial states projected out.
   *
   * @param indices The parameters to differentiate by. The default is all.
   */
  factorJacobian(
    structure: ModelStructure,
    parameters: Float64Array,
    { predictor, runs, weights }: CriterionValue,
    { indices = [...parameters.keys()], isCentral = false } = {},
  ): JacobianFactor {
    const width = indices.length + 1;
    const differences = predictor.computeSensitivities
      ? []
      : indices.map((j) => createDifference(structure, parameters, j, isCentral));
    const total = new StreamingQr(width, runs.length * width * (this.data.outputs + 1));
    const squaredNorms = new Float64Array(width);
    runs.forEach(({ errors, freeResponses, x0 }, index) => {
      const experiment = this.data.experiments[index];
      checkAllocationLimit(experiment.y.data.length, differences.length / 4);
      const exact = predictor.computeSensitivities?.(experiment, x0, errors, indices);
      const quotients = differences.map((differentiate) => differentiate(experiment, x0, errors));
      const headLength = freeResponses?.[0][0].length ?? 0;
      const stateCount = freeResponses?.[0].length ?? 0;
      const heads = errors.map((outputErrors, i) => {
        const columns = [...indices.map((j, k) => (exact ? exact[i][j] : quotients[k][i])), outputErrors];
        const ranges = this.ranges[index][i];
        const tail = scale(factorRanges(columns, ranges, headLength, outputErrors.length), weights[i]);
        const head = scale(
          factorRanges([...(freeResponses?.[i] ?? []), ...columns], ranges, 0, headLength),
          weights[i],
        );
        total.append(getColumnViews(tail));
        computeColumnNorms(vstack(tail, getColumnRange(head, stateCount))).forEach(
          (norm, j) => (squaredNorms[j] += norm ** 2),
        );
        return head;
      });
      const stacked = vstack(...heads);
      const head =
        heads.length > 1 ? factorRanges(getColumnViews(stacked), [[0, stacked.rows]], 0, stacked.rows) : stacked;
      total.append(getColumnViews(getColumnRange(head, stateCount)), stateCount);
    });
    return { factor: total.getFactor(), columnNorms: Array.from(squaredNorms.subarray(0, -1), Math.sqrt) };
  }

  private weighOutputs(squaredErrors: readonly number[]): { weights: number[]; cost: number } {
    const { rowCounts, rowCount, outputScales } = this;
    if (squaredErrors.length === 1) return { weights: [1], cost: squaredErrors[0] };
    const relative = squaredErrors.map((sum, i) => sum / (rowCounts[i] || 1) / outputScales[i] ** 2);
    const variances = relative.map((variance) => variance + MIN_VARIANCE_RATIO * Math.max(...relative) + 1e-40);
    const mean = Math.exp(sumValues(variances.map((variance, i) => rowCounts[i] * Math.log(variance))) / rowCount);
    return {
      weights: variances.map((variance, i) => Math.sqrt(mean / variance) / outputScales[i]),
      cost: mean * rowCount,
    };
  }

  /** Overwrites the errors of `runs`, which start at rest. */
  private estimateInitialStates(predictor: Predictor, runs: readonly ExperimentErrors[]): ExperimentErrors[] {
    const n = predictor.stateCount;
    const reduced = runs.map(({ errors }, index) => {
      const freeResponses = predictor.computeFreeResponses(this.data.experiments[index]);
      const [headLength, ranges] = [freeResponses[0][0].length, this.ranges[index]];
      const factors = errors.map((values, i) => factorRanges([...freeResponses[i], values], ranges[i], 0, headLength));
      const tailSums = errors.map((values, i) =>
        errors.length > 1 ? sumSquaresInRanges(values, ranges[i], headLength) : 0,
      );
      return { errors, freeResponses, factors, tailSums };
    });
    const solveStates = (weights: readonly number[]): Matrix[] =>
      reduced.map(({ factors }) => {
        const stacked = vstack(...factors.map((factor, i) => scale(factor, weights[i])));
        return scale(
          solveEquilibrated(getColumnRange(stacked, 0, n), getBlock(stacked, 0, stacked.rows, n, n + 1)),
          -1,
        );
      });
    let weights = this.outputScales.map((rms) => 1 / rms);
    let states = solveStates(weights);
    for (let count = 0; weights.length > 1 && count < MAX_REWEIGHTINGS; count++) {
      const computeSum = (i: number): number =>
        sumValues(
          reduced.map(
            ({ factors, tailSums }, k) =>
              tailSums[i] + sumOfSquares(times(factors[i], vstack(states[k], Matrix.scalar(1))).data),
          ),
        );
      const previous = weights;
      weights = this.weighOutputs(previous.map((_, i) => computeSum(i))).weights;
      states = solveStates(weights);
      if (weights.every((weight, i) => Math.abs(weight / previous[i] - 1) < 1e-4)) break;
    }
    return reduced.map(({ errors, freeResponses }, index) => {
      const x0 = states[index].data;
      errors.forEach((values, i) => freeResponses[i].forEach((response, k) => addMultiple(values, x0[k], response)));
      return { errors, freeResponses, x0 };
    });
  }
}

/** ∂errors/∂θ[index] by a difference within the bounds. It is one-sided where the model fails on the other side. */
function createDifference(
  structure: ModelStructure,
  parameters: Float64Array,
  index: number,
  isCentral: boolean,
): (experiment: Experiment, x0: Float64Array | undefined, errors: readonly Float64Array[]) => Float64Array[] {
  const { differenceStep = isCentral ? CENTRAL_DIFFERENCE_STEP : FORWARD_DIFFERENCE_STEP, bounds } = structure;
  const step = differenceStep * structure.getScales(parameters)[index];
  return (experiment, x0, errors) => {
    const sides: { value: number; errors: readonly Float64Array[] }[] = [];
    let failure: SsmError | undefined;
    for (const value of [parameters[index] + step, parameters[index] - step]) {
      if (bounds && (value < bounds.lower[index] || value > bounds.upper[index])) continue;
      const moved = tryCompute(() =>
        structure.createPredictor(parameters.with(index, value)).computeErrors(experiment, x0),
      );
      if (moved instanceof SsmError) failure = moved;
      else sides.push({ value, errors: moved });
      if (sides.length > 0 && !isCentral) break;
    }
    if (sides.length === 0 && failure) throw failure;
    // The bounds are closer than the step, so the parameter is fixed.
    if (sides.length === 0) return errors.map(({ length }) => new Float64Array(length));
    const [first, second = { value: parameters[index], errors }] = sides;
    return first.errors.map((values, i) => toDifferenceQuotient(values, second.errors[i], first.value - second.value));
  };
}
