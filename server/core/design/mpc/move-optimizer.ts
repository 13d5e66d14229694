// The quadratic program that a predictive controller solves at each sample.
import { getBlock, getRowRange } from "../../dense/blocks";
import { areAllFinite, scaleColumns, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { computeColumnNorms, maxAbs } from "../../dense/norms";
import type { Routine } from "../../expression/program-graph";
import { ActiveSetSolver, dot, type ActiveSetStatus, type RealType } from "../../optimization/active-set";
import type { Prediction } from "./prediction";

/** One entry per channel; ±Infinity where there is no limit. */
export interface MpcLimits {
  readonly uMin: Float64Array;
  readonly uMax: Float64Array;
  readonly duMax: Float64Array;
  readonly yMin: Float64Array;
  readonly yMax: Float64Array;
}

/** The penalty on output violations, relative to the largest violation of the unconstrained plan. It costs as many digits. */
export const PENALTY_FACTORS: Readonly<Record<RealType, number>> = { double: 1e6, float: 1e4 };
/** A predicted output whose sensitivity to the moves is below this fraction of the largest is within the dead time. */
const MIN_SENSITIVITY = 1e-9;

interface ConstraintRow {
  /** Over [ξ; z]. */
  readonly coefficients: Float64Array;
  readonly lower: number;
  readonly upper: number;
  readonly weight: number;
}

/** The limited rows of `map`, in its order. The weights of soft rows make equal violations of one output cost the same. */
function listConstraintRows(
  map: Matrix,
  parameterCount: number,
  [lower, upper]: readonly Float64Array[],
  isSoft = false,
): ConstraintRow[] {
  const columns = transpose(map);
  const norms = computeColumnNorms(getRowRange(columns, parameterCount));
  const maxNorms = lower.map((_, channel) => maxAbs(norms.filter((_, row) => row % lower.length === channel)));
  return norms.flatMap((norm, row) => {
    const channel = row % lower.length;
    if (lower[channel] === -Infinity && upper[channel] === Infinity) return [];
    if (isSoft && norm <= MIN_SENSITIVITY * maxNorms[channel]) return [];
    const weight = isSoft ? norm / maxNorms[channel] : 0;
    return { coefficients: columns.getColumnView(row), lower: lower[channel], upper: upper[channel], weight };
  });
}

const clamp = (value: number, lower: number, upper: number): number => Math.min(Math.max(value, lower), upper);

/** Holds the warm start. The first rows of the solver are the rate limits of the first move, in the order of the inputs. */
export class MoveOptimizer implements Routine {
  readonly resultCount: number;
  readonly solver: ActiveSetSolver;
  /** Column i maps ξ to the scaled offset of row i. */
  readonly offsetMap: Matrix;
  /** Column j maps [ξ; z₀] to input j of the first step. */
  readonly inputMap: Matrix;
  readonly hasSoftRows: boolean;
  iterationCount = 0;

  constructor(
    private readonly prediction: Prediction,
    readonly limits: MpcLimits,
    readonly real: RealType = "double",
  ) {
    const { parameterCount, moves, inputs, outputs } = prediction;
    const { uMin, uMax, duMax, yMin, yMax } = limits;
    const rows = [
      ...listConstraintRows(moves, parameterCount, [duMax.map((limit) => -limit), duMax]),
      ...listConstraintRows(inputs, parameterCount, [uMin, uMax]),
      ...listConstraintRows(outputs, parameterCount, [yMin, yMax], true),
    ];
    const columns = Matrix.build(moves.cols, rows.length, (i, j) => rows[j].coefficients[i]);
    const [lower, upper, weights] = (["lower", "upper", "weight"] as const).map((key) => rows.map((row) => row[key]));
    this.solver = new ActiveSetSolver(getRowRange(columns, parameterCount), lower, upper, weights, real);
    this.offsetMap = scaleColumns(getRowRange(columns, 0, parameterCount), this.solver.rowScales);
    this.inputMap = transpose(getBlock(inputs, 0, uMin.length, 0, parameterCount + uMin.length));
    this.resultCount = uMin.length;
    this.hasSoftRows = weights.some(Boolean);
  }

  /**
   * Writes the first input of the optimal plan for the finite `parameters` ξ to `input`. It is within the input limits
   * whatever the status. Unless `isRateStrict`, a previous input outside the limits counts, for the rate limit, as the
   * nearest one inside, so that a first move always exists.
   */
  computeInput(parameters: Float64Array, input: Float64Array, isRateStrict = false): ActiveSetStatus {
    const { solver, offsetMap, inputMap } = this;
    const { uMin, uMax, duMax, yMin } = this.limits;
    const { offsets, rowCount } = solver;
    const size = parameters.length;
    const previousStart = size - yMin.length - input.length;
    for (let row = 0; row < rowCount; row++) offsets[row] = dot(offsetMap.data, row * size, parameters, 0, size);
    for (let j = 0, row = 0; j < input.length; j++) {
      const previous = parameters[previousStart + j];
      input[j] = isRateStrict ? previous : clamp(previous, uMin[j], uMax[j]);
      if (duMax[j] === Infinity) continue;
      offsets[row] += solver.rowScales[row] * (previous - input[j]);
      row++;
    }
    let status = solver.solve();
    this.iterationCount = solver.iterationCount;
    if (status !== "optimal" && this.hasSoftRows) {
      status = solver.solve(PENALTY_FACTORS[this.real] * this.getMaxViolation());
      this.iterationCount += solver.iterationCount;
    }
    for (let j = 0; j < input.length; j++) {
      const start = j * inputMap.rows;
      const planned =
        dot(inputMap.data, start, parameters, 0, size) +
        dot(inputMap.data, start + size, solver.solution, 0, input.length);
      input[j] = clamp(clamp(planned, input[j] - duMax[j], input[j] + duMax[j]), uMin[j], uMax[j]);
    }
    if (status !== "optimal") solver.clearActiveSet();
    return status;
  }

  /** The same problem with a cold start, in the arithmetic `real`. */
  withPrecision(real: RealType): MoveOptimizer {
    return new MoveOptimizer(this.prediction, this.limits, real);
  }

  computeResults(parameters: Float64Array): Float64Array {
    const input = new Float64Array(this.resultCount);
    if (areAllFinite(parameters)) this.computeInput(parameters, input);
    else input.fill(NaN);
    return input;
  }

  /** The largest weighted violation at z = 0. */
  private getMaxViolation(): number {
    const { offsets, lower, upper, weights } = this.solver;
    let maximum = 0;
    for (let row = 0; row < offsets.length; row++)
      maximum = Math.max(maximum, (weights[row] || 1) * Math.max(offsets[row] - upper[row], lower[row] - offsets[row]));
    return maximum;
  }
}
