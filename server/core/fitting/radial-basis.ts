// Interpolation and differentiation on scattered points: f(x) = Σ wⱼ·φ(q) + a polynomial tail, with q = |x −
// pⱼ|²/width². The tail makes the equations solvable for every kernel, and constants exact.
import { computeRank } from "../algebra/subspaces";
import { SsmError } from "../base/errors";
import { emitWarning, throwIfCancelled, type SuggestedFix } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { getColumnRange, getRowRange, hstack, vstack } from "../dense/blocks";
import { transpose } from "../dense/entrywise";
import { lu, type Lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { getPowerOfTwoScale } from "../dense/norms";

interface RadialKernel {
  readonly summary: string;
  value(q: number): number;
  derivative(q: number): number;
  /** Absent where the Laplacian is infinite at the centre. */
  curvature?(q: number): number;
  /** Whether it needs the coordinates in its polynomial tail, beside the constant. */
  readonly linearTail?: boolean;
}

export const RADIAL_KERNELS = {
  "inverse-multiquadric": {
    summary: "1/√(1 + q), with q = (r/width)².",
    value: (q) => 1 / Math.sqrt(1 + q),
    derivative: (q) => -0.5 / (1 + q) ** 1.5,
    curvature: (q) => 0.75 / (1 + q) ** 2.5,
  },
  multiquadric: {
    summary: "√(1 + q), with q = (r/width)².",
    value: (q) => Math.sqrt(1 + q),
    derivative: (q) => 0.5 / Math.sqrt(1 + q),
    curvature: (q) => -0.25 / (1 + q) ** 1.5,
  },
  gaussian: {
    summary: "exp(−(r/width)²).",
    value: (q) => Math.exp(-q),
    derivative: (q) => -Math.exp(-q),
    curvature: (q) => Math.exp(-q),
  },
  "thin-plate": {
    summary: "r²·log r. It needs no width, and is exact for linear functions.",
    value: (q) => q && (q * Math.log(q)) / 2,
    // At the centre the derivative in q is infinite, but the gradient in x is 0.
    derivative: (q) => q && (Math.log(q) + 1) / 2,
    linearTail: true,
  },
} satisfies Record<string, RadialKernel>;

// Interpolation and differentiation on scattered points: f(x) = Σ wⱼ·φ(|x − pⱼ|²/width²) + a polynomial tail.
// The tail makes the equations solvable for every kernel, and constants exact.

/** A coordinate, from 0, stands for the first derivative along it. */
export type RadialOperator = "value" | number | "laplacian";

const MAX_CONDITION = 1e14;
/** Up to this many points, narrower widths are tried for a suggested fix. */
const MAX_RETRY_POINTS = 1000;

export class RadialBasis {
  readonly width: number;
  /** Of the interpolation equations, estimated in the 1-norm. */
  readonly condition: number;
  private readonly factors: Lu;

  /** @param points A row for each. */
  private constructor(
    readonly points: Matrix,
    private readonly kernel: RadialKernel,
    width: number,
  ) {
    this.width = width;
    const upper = this.evaluateOperator("value", points);
    const tail = getColumnRange(upper, points.rows);
    if (computeRank(tail) < tail.cols) {
      const flat = points.cols === 2 ? "on one line" : `in one plane of their ${points.cols} dimensions`;
      throw new SsmError(
        "argument",
        `all points lie ${flat}, which "thin-plate" cannot take; use another kernel`,
        "points",
      );
    }
    this.factors = lu(vstack(upper, hstack(transpose(tail), new Matrix(tail.cols, tail.cols))));
    this.condition = 1 / this.factors.reciprocalCondition();
  }

  /** @param width "hardy" is 0.815 times the minimum distance between points (Hardy; El Yazidi and Ellabib). */
  static create(points: Matrix, kernel: RadialKernel, width?: number | "hardy"): RadialBasis {
    const distances = computeNearestDistances(points);
    const defaultWidth = (3 * distances.reduce((sum, distance) => sum + distance)) / distances.length;
    const hardy = 0.815 * distances.reduce((min, distance) => Math.min(min, distance));
    const basis = new RadialBasis(points, kernel, width === "hardy" ? hardy : (width ?? defaultWidth));
    if (!(basis.condition <= MAX_CONDITION)) basis.warnOfCondition(defaultWidth);
    return basis;
  }

  /** The weights of the kernels, then those of the tail; a column for each column of `values`. */
  fitCoefficients(values: Matrix): Matrix {
    return this.solve(vstack(values, new Matrix(this.tailLength, values.cols)));
  }

  /** Takes values at the points to the operator on their interpolant there. The equations are symmetric. */
  differentiationMatrix(operator: RadialOperator): Matrix {
    return transpose(
      getRowRange(this.solve(transpose(this.evaluateOperator(operator, this.points))), 0, this.points.rows),
    );
  }

  /** The operator on each basis function, across, at each row of X, down. */
  evaluateOperator(operator: RadialOperator, X: Matrix): Matrix {
    const { points, width } = this;
    const applyToKernel = this.createKernelOperator(operator);
    const result = new Matrix(X.rows, points.rows + this.tailLength);
    for (let j = 0; j < points.rows; j++) {
      if (X.rows > 16) throwIfCancelled();
      for (let i = 0; i < X.rows; i++) {
        const offset = typeof operator === "number" ? (X.get(i, operator) - points.get(j, operator)) / width : 0;
        result.set(i, j, applyToKernel(computeSquaredDistance(X, i, points, j, width), offset));
      }
    }
    // The tail's coordinates are measured from the first point in widths, so that the origin and units do not matter.
    for (let term = 0; term < this.tailLength; term++) {
      for (let i = 0; i < X.rows; i++) {
        const value = term === 0 ? 1 : (X.get(i, term - 1) - points.get(0, term - 1)) / width;
        result.set(i, points.rows + term, operator === "value" ? value : Number(operator === term - 1) / width);
      }
    }
    return result;
  }

  private get tailLength(): number {
    return this.kernel.linearTail ? 1 + this.points.cols : 1;
  }

  /** As a function of q and of the offset, in widths, along the operator's coordinate. */
  private createKernelOperator(operator: RadialOperator): (q: number, offset: number) => number {
    const { value, derivative, curvature } = this.kernel;
    const { width, points } = this;
    if (operator === "value") return value;
    if (operator !== "laplacian") return (q, offset) => (2 * derivative(q) * offset) / width;
    if (curvature) return (q) => (4 * q * curvature(q) + 2 * points.cols * derivative(q)) / width / width;
    throw new SsmError(
      "argument",
      'the laplacian of "thin-plate" is infinite at the points; use another kernel',
      "kernel",
    );
  }

  private solve(B: Matrix): Matrix {
    if (Number.isFinite(this.condition)) return this.factors.solve(B);
    throw new SsmError("numeric", "the kernels are too flat to tell the points apart; lower width", "width");
  }

  private warnOfCondition(defaultWidth: number): void {
    const condition = `condition ${formatNumber(this.condition, 2)}`;
    if (this.kernel.linearTail) {
      emitWarning(
        "ill-conditioned",
        `the points are spread too unevenly (${condition}); merge close ones, or leave width out`,
      );
    } else {
      emitWarning(
        "ill-conditioned",
        `the kernels are too flat (${condition}); lower width`,
        this.suggestNarrowerWidth(defaultWidth),
      );
    }
  }

  private suggestNarrowerWidth(defaultWidth: number): SuggestedFix[] {
    if (this.points.rows > MAX_RETRY_POINTS) return [];
    for (let halvings = 0; halvings < 6; halvings++) {
      const width = formatNumber(Math.min(this.width / 2, defaultWidth) / 2 ** halvings, 2);
      const { condition } = new RadialBasis(this.points, this.kernel, Number(width));
      const title = `Use width ${width} (condition ${formatNumber(condition, 2)})`;
      if (condition < MAX_CONDITION / 100) return [{ title, options: { width } }];
    }
    return [];
  }
}

function computeSquaredDistance(X: Matrix, i: number, Y: Matrix, j: number, unit: number): number {
  let sum = 0;
  for (let k = 0; k < X.cols; k++) sum += ((X.get(i, k) - Y.get(j, k)) / unit) ** 2;
  return sum;
}

function computeNearestDistances(points: Matrix): number[] {
  if (points.rows < 2) {
    throw new SsmError("argument", `interpolation needs at least 2 points, not ${points.rows}`, "points");
  }
  checkAllocationLimit(points.rows, points.rows);
  const unit = getPowerOfTwoScale(points);
  const nearest = new Array<number>(points.rows).fill(Infinity);
  for (let j = 1; j < points.rows; j++) {
    throwIfCancelled();
    for (let i = 0; i < j; i++) {
      const square = computeSquaredDistance(points, i, points, j, unit);
      if (square === 0)
        throw new SsmError("argument", `points ${i + 1} and ${j + 1} coincide; keep one of them`, "points");
      nearest[i] = Math.min(nearest[i], square);
      nearest[j] = Math.min(nearest[j], square);
    }
  }
  return nearest.map((square) => unit * Math.sqrt(square));
}
