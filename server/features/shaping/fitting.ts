// Finds values of a block's coefficients that give it a requested gain or roots. It changes as few as it can, the
// lowest ranks first, so that a formula keeps its form: the zero of `K*(s + 2)` changes the 2, and that of `1 + T*s` T.
import * as z from "../../core/base/complex";
import { getBoundaryDistance } from "../../core/analysis/boundary";
import { SsmError, tryCompute } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs, vectorNorm } from "../../core/dense/norms";
import { transposeTimes } from "../../core/dense/product";
import { svd } from "../../core/dense/svd";
import { solveNonlinearLeastSquares } from "../../core/optimization/least-squares";
import { fromRoots } from "../../core/polynomial/roots";
import { getDcPoint } from "../../core/systems/factorize";
import type { BlockModel, BlockValue } from "./block-model";
import { RANKS } from "./coefficients";

/** The requested block at a `fraction` of the way from the present one. */
export type TargetPath = (fraction: number) => BlockValue;

/** Equations that hold where a block's value matches `target` in some respect. Each is of order 1 for a large change. */
export type Condition = (target: BlockValue, nominal: BlockValue) => (value: BlockValue) => number[];

const DIFFERENCE_STEP = 1e-6;
/** The part of a direction that may lie outside the span of the chosen coefficients. */
const SPAN_TOLERANCE = 1e-4;
const RESIDUAL_TOLERANCE = 1e-6;
const MAX_ITERATIONS = 20;
/** Below this fraction of its natural size, a polynomial coefficient is compared linearly and not by its logarithm. */
const LINEAR_RANGE = 1e-3;
const MIN_DIGITS = 3;
/** Rounding may move a root by this fraction of its distance from the DC point. */
const ROUNDING_TOLERANCE = 0.006;

const toOffsets = (roots: readonly z.Complex[], dt: number): z.Complex[] =>
  roots.map((root) => z.subtract(root, getDcPoint(dt)));

/** The roots of `side` match. Their polynomial is compared, since it stays smooth where roots meet. */
export const matchRoots =
  (side: "zeros" | "poles"): Condition =>
  (target, nominal) => {
    const [requested, present] = [target, nominal].map((value) => toOffsets(value[side], value.dt));
    const [requestedSizes, presentSizes] = [requested, present].map((roots) =>
      fromRoots(roots.map((root) => z.complex(-z.abs(root)))),
    );
    const scales = requestedSizes.map(
      (size, k) => LINEAR_RANGE * (Math.min(size, presentSizes[k]) || Math.max(size, presentSizes[k]) || 1),
    );
    const transform = (roots: readonly z.Complex[]): number[] =>
      fromRoots(roots).map((coefficient, k) => Math.asinh(coefficient / scales[k]));
    const goal = transform(requested);
    return (value) =>
      transform(toOffsets(value[side], value.dt))
        .map((entry, k) => entry - goal[k])
        .slice(1);
  };

export const matchGain: Condition = (target) => (value) => [Math.log(value.gain / target.gain)];

/** The root of `side` that the target has at `index` is one of the block's. The others are free. */
export const matchOneRoot =
  (side: "zeros" | "poles", index: number): Condition =>
  (target, nominal) => {
    const root = target[side][index];
    const scale = Math.min(...toOffsets([root, nominal[side][index]], target.dt).map(z.abs)) || 1;
    return (value) => {
      const nearest = findNearestRoot(value[side], root);
      return [Math.asinh((nearest.re - root.re) / scale), Math.asinh((nearest.im - root.im) / scale)];
    };
  };

export const matchAll =
  (...conditions: Condition[]): Condition =>
  (target, nominal) => {
    const residuals = conditions.map((condition) => condition(target, nominal));
    return (value) => residuals.flatMap((computeResidual) => computeResidual(value));
  };

const findNearestRoot = (roots: readonly z.Complex[], point: z.Complex): z.Complex =>
  roots.reduce((best, root) => (z.distance(root, point) < z.distance(best, point) ? root : best));

function isInSpan(columns: readonly number[][], direction: Float64Array): boolean {
  if (columns.length === 0) return false;
  const { U, values } = svd(Matrix.build(direction.length, columns.length, (row, column) => columns[column][row]));
  const projection = transposeTimes(U, Matrix.wrapColumn(direction)).data.filter(
    (_, k) => values[k] > 1e-7 * values[0],
  );
  return 1 - (vectorNorm(projection) / vectorNorm(direction)) ** 2 <= SPAN_TOLERANCE ** 2;
}

export interface Fit {
  /** One for each coefficient of the model. */
  readonly values: readonly number[];
  /** Present if a range stopped the change short of its target. */
  readonly limit?: string;
}

export class BlockFitter {
  private readonly start: readonly number[];
  /** The block's value after a small step in each coefficient, computed on demand. */
  private readonly neighbors = new Map<number, BlockValue | undefined>();

  constructor(private readonly model: BlockModel) {
    this.start = model.coefficients.map(({ value }) => value);
  }

  /**
   * @param maxRank Coefficients of a higher rank stay as they are.
   * @returns Undefined if the other coefficients cannot satisfy `condition` at the end of `path`.
   */
  fit(path: TargetPath, condition: Condition, maxRank: number = RANKS.unit): Fit | undefined {
    const indices = this.selectCoefficients(path, condition, maxRank);
    if (!indices) return undefined;
    const computeResidual = condition(path(1), this.model.nominal);
    // A logarithm keeps a coefficient's sign. If that must change, a time constant passes through infinity.
    const exact =
      this.solve(indices, computeResidual, "logarithmic") ??
      this.solve(indices, computeResidual, "linear") ??
      this.solve(indices, computeResidual, "negated");
    if (!exact) return undefined;
    const { values, limit } = this.restrictToRanges(exact);
    return { values: this.round(values), limit };
  }

  private getNeighbor(index: number): BlockValue | undefined {
    if (!this.neighbors.has(index))
      this.neighbors.set(
        index,
        this.model.evaluate(this.start.with(index, this.start[index] + DIFFERENCE_STEP * (this.start[index] || 1))),
      );
    return this.neighbors.get(index);
  }

  /** A minimal set of coefficients that can start the block along `path`. */
  private selectCoefficients(path: TargetPath, condition: Condition, maxRank: number): number[] | undefined {
    const { coefficients, nominal } = this.model;
    const computeChange = condition(nominal, nominal);
    const direction = Float64Array.from(computeChange(path(DIFFERENCE_STEP)));
    const columns = new Map<number, number[]>();
    coefficients.forEach(({ rank }, index) => {
      const neighbor = rank <= maxRank ? this.getNeighbor(index) : undefined;
      const column = neighbor && computeChange(neighbor).map((change) => change / DIFFERENCE_STEP);
      const norm = column ? vectorNorm(Float64Array.from(column)) : 0;
      if (column && norm > 1e-7 && norm < Infinity)
        columns.set(
          index,
          column.map((entry) => entry / norm),
        );
    });
    const canFollow = (indices: readonly number[]): boolean =>
      isInSpan(
        indices.map((index) => columns.get(index) as number[]),
        direction,
      );
    // Within a rank a root prefers the later one, so that a leading coefficient stays.
    const order = condition === matchWholeGain ? 1 : -1;
    let selected = [...columns.keys()].sort((a, b) => coefficients[a].rank - coefficients[b].rank || order * (a - b));
    if (!canFollow(selected)) return undefined;
    // One factor for the gain is better than all the coefficients of a numerator.
    const single = condition === matchWholeGain ? selected.find((index) => canFollow([index])) : undefined;
    if (single !== undefined) return [single];
    for (const index of selected.toReversed()) {
      const others = selected.filter((other) => other !== index);
      if (canFollow(others)) selected = others;
    }
    return selected;
  }

  private solve(
    indices: readonly number[],
    computeResidual: (value: BlockValue) => number[],
    mapping: "logarithmic" | "linear" | "negated",
  ): number[] | undefined {
    const { model, start } = this;
    const toValues = (x: Float64Array): number[] => {
      const values = [...start];
      indices.forEach((index, k) => {
        if (mapping === "linear" || start[index] === 0) values[index] += x[k] * (start[index] || 1);
        else values[index] *= (mapping === "negated" ? -1 : 1) * Math.exp(x[k]);
      });
      return values;
    };
    const failure = computeResidual(model.nominal).map(() => NaN);
    const problem = {
      computeResidual(x: Float64Array): Float64Array {
        const value = model.evaluate(toValues(x));
        return Float64Array.from(value ? computeResidual(value) : failure);
      },
    };
    const options = { maxIterations: MAX_ITERATIONS, residualTolerance: RESIDUAL_TOLERANCE, costTolerance: 1e-4 };
    const result = tryCompute(() => solveNonlinearLeastSquares(problem, new Float64Array(indices.length), options));
    return result instanceof SsmError || maxAbs(result.residual) > RESIDUAL_TOLERANCE ? undefined : toValues(result.x);
  }

  /** Shortens the whole change to where the first coefficient reaches an end of its range. */
  private restrictToRanges(values: readonly number[]): Fit {
    const { start } = this;
    let [fraction, limit]: [number, string | undefined] = [1, undefined];
    const toCoordinate = (value: number, index: number): number =>
      values[index] * start[index] > 0 ? Math.log(value / start[index]) : value - start[index];
    this.model.coefficients.forEach(({ range, source }, index) => {
      if (!range || (values[index] >= range.low && values[index] <= range.high)) return;
      const reached =
        toCoordinate(values[index] < range.low ? range.low : range.high, index) / toCoordinate(values[index], index);
      if (reached < fraction)
        [fraction, limit] = [
          reached,
          `${source.name} is at the end of its range ${formatNumber(range.low)}..${formatNumber(range.high)}`,
        ];
    });
    const interpolate = (value: number, index: number): number =>
      value * start[index] > 0
        ? start[index] * (value / start[index]) ** fraction
        : start[index] + fraction * (value - start[index]);
    return { values: limit ? values.map(interpolate) : values, limit };
  }

  /** With the fewest digits that keep the roots and the gain of `values`. */
  private round(values: readonly number[]): number[] {
    const { model, start } = this;
    const exact = model.evaluate(values);
    for (let digits = MIN_DIGITS; ; digits++) {
      const rounded = values.map((value, index) => {
        const { low = -Infinity, high = Infinity } = model.coefficients[index].range ?? {};
        const isUnchanged = Math.abs(value - start[index]) <= RESIDUAL_TOLERANCE * Math.abs(value);
        return isUnchanged ? start[index] : Math.min(high, Math.max(low, Number(value.toPrecision(digits))));
      });
      const value = model.evaluate(rounded);
      if (digits === 15 || (exact && value && areClose(exact, value))) return rounded;
    }
  }
}

/** The gain matches, and no root moves. */
export const matchWholeGain = matchAll(matchGain, matchRoots("zeros"), matchRoots("poles"));

function areClose(exact: BlockValue, rounded: BlockValue): boolean {
  const isRootClose =
    (side: "zeros" | "poles") =>
    (root: z.Complex): boolean => {
      const nearest = findNearestRoot(rounded[side], root);
      const size = z.distance(root, getDcPoint(exact.dt));
      // A lightly damped pair must keep its damping too.
      const [margin, roundedMargin] = [root, nearest].map((point) => getBoundaryDistance(point, exact.dt));
      const keepsMargin = Math.abs(roundedMargin - margin) <= 3 * ROUNDING_TOLERANCE * Math.abs(margin) + 1e-9 * size;
      return size < 1e-12 || (keepsMargin && z.distance(root, nearest) <= ROUNDING_TOLERANCE * size);
    };
  return (
    exact.zeros.every(isRootClose("zeros")) &&
    exact.poles.every(isRootClose("poles")) &&
    Math.abs(rounded.gain / exact.gain - 1) <= 3 * ROUNDING_TOLERANCE
  );
}
