// Finite-difference derivatives, for functions that have no exact ones, and the scales that their steps are relative to.
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";

export type VectorFunction = (x: Float64Array) => Float64Array;

/** About ∛ε, which balances the truncation and rounding errors of a central difference. */
const RELATIVE_STEP = 6e-6;
const MAX_STEP_ENLARGEMENTS = 6;
const MAX_DECADES = 30;

/** Wraps `f` so that it returns `rowCount` NaNs where it would throw an SsmError. */
export function withNaNOnError(f: VectorFunction, rowCount: number): VectorFunction {
  return (x) => {
    const value = tryCompute(() => f(x));
    return value instanceof SsmError ? new Float64Array(rowCount).fill(NaN) : value;
  };
}

export interface DifferenceOptions {
  /** The step for xⱼ is relative to max(|xⱼ|, scales[j]). If both are 0, column j is zero. */
  readonly scales: ArrayLike<number>;
  /** f(x), if the caller has it. */
  readonly value?: Float64Array;
  /** `f` is evaluated only within these bounds. The column of a variable with equal bounds is zero. */
  readonly bounds?: { readonly lower: ArrayLike<number>; readonly upper: ArrayLike<number> };
  /** Return NaN for a one-sided quotient that grows as the step shrinks, as that of √x does at 0. */
  readonly rejectUnbounded?: boolean;
}

/**
 * Approximates the `rowCount`×`x.length` Jacobian of `f` by central differences, or by one-sided ones where `f` is
 * finite on one side only. An entry that has no finite quotient is NaN. Errors of `f` propagate.
 */
export function approximateJacobian(
  f: VectorFunction,
  x: Float64Array,
  rowCount: number,
  { scales, value, bounds, rejectUnbounded }: DifferenceOptions,
): Matrix {
  const J = new Matrix(rowCount, x.length);
  const getCenter = (): Float64Array => (value ??= f(x));
  x.forEach((entry, j) => {
    throwIfCancelled();
    const step = RELATIVE_STEP * Math.max(Math.abs(entry), scales[j]);
    const low = Math.max(entry - step, bounds?.lower[j] ?? -Infinity);
    const high = Math.min(entry + step, bounds?.upper[j] ?? Infinity);
    if (low === high) return;
    const evaluate = (moved: number): Float64Array => (moved === entry ? getCenter() : f(x.with(j, moved)));
    const computeOneSided = (end: number, far: Float64Array): Float64Array => {
      const near = rejectUnbounded ? evaluate(entry + (end - entry) / 16) : undefined;
      return getCenter().map((center, i) => {
        const maxNearChange = Math.abs(far[i] - center) / 12 + 8 * Number.EPSILON * Math.abs(center);
        return !near || Math.abs(near[i] - center) <= maxNearChange ? (far[i] - center) / (end - entry) : NaN;
      });
    };
    const [below, above] = [evaluate(low), evaluate(high)];
    let oneSided: Float64Array[] | undefined;
    for (let i = 0; i < rowCount; i++) {
      const central = (above[i] - below[i]) / (high - low);
      if (Number.isFinite(central)) J.set(i, j, central);
      else {
        oneSided ??= [computeOneSided(high, above), computeOneSided(low, below)];
        J.set(i, j, oneSided.map((column) => column[i]).find(Number.isFinite) ?? NaN);
      }
    }
  });
  return J;
}

/** Returns v ↦ (∂f/∂x)·v, by one forward difference per product. */
export function createJacobianVectorProduct(f: VectorFunction, x: Float64Array): VectorFunction {
  const [center, distance] = [f(x), Math.sqrt(Number.EPSILON) * Math.max(maxAbs(x), 0.01)];
  return (v) => {
    const step = distance / (maxAbs(v) || 1);
    return f(x.map((value, k) => value + step * v[k])).map((value, k) => (value - center[k]) / step);
  };
}

/**
 * Approximates f′(x) by a central difference, whose step is enlarged while the difference is below the rounding error
 * of `value` = f(x). Errors of `f` propagate for the first step only.
 */
export function approximateDerivative(f: (x: number) => number, x: number, value: number): number {
  let step = RELATIVE_STEP * (Math.abs(x) || 1);
  let difference = f(x + step) - f(x - step);
  for (let count = 0; count < MAX_STEP_ENLARGEMENTS && Math.abs(difference) <= 1e-12 * Math.abs(value); count++) {
    const enlarged = tryCompute(() => f(x + 1000 * step) - f(x - 1000 * step));
    if (enlarged instanceof SsmError) break;
    [step, difference] = [1000 * step, enlarged];
  }
  return difference / (2 * step);
}

/**
 * Approximates the gradient (a column) and the Hessian of `f` by central differences.
 *
 * @param f Returns NaN outside its domain.
 * @param value f(x).
 */
export function approximateGradientAndHessian(
  f: (x: Float64Array) => number,
  x: Float64Array,
  value: number,
): { gradient: Matrix; hessian: Matrix } {
  const steps = x.map((entry) => 1e-4 * Math.max(1, Math.abs(entry)));
  const evaluate = (i: number, j: number, sign: number): number =>
    f(x.map((entry, k) => (k === i || k === j ? entry + sign * steps[k] : entry)));
  const [above, below] = [1, -1].map((sign) => x.map((_, i) => evaluate(i, i, sign)));
  x.forEach((entry, i) => {
    // A large or undefined second difference shows that the step is too long for a variable in small units.
    if (Math.abs(entry) >= 1 || Math.abs(above[i] - 2 * value + below[i]) <= 1e-6 * Math.abs(value)) return;
    steps[i] = Math.max(1e-7, 1e-4 * Math.abs(entry));
    [above[i], below[i]] = [evaluate(i, i, 1), evaluate(i, i, -1)];
  });
  const secondDifferences = x.map((_, i) => above[i] - 2 * value + below[i]);
  const hessian = Matrix.diagonal(secondDifferences.map((difference, i) => difference / steps[i] ** 2));
  const activeIndices = [...x.keys()].filter((i) => above[i] !== value || below[i] !== value || x.includes(0));
  for (const i of activeIndices) {
    for (const j of activeIndices.filter((other) => other < i)) {
      const diagonalDifference = evaluate(i, j, 1) - 2 * value + evaluate(i, j, -1);
      const mixed = (diagonalDifference - secondDifferences[i] - secondDifferences[j]) / (2 * steps[i] * steps[j]);
      hessian.set(i, j, mixed);
      hessian.set(j, i, mixed);
    }
  }
  return { gradient: Matrix.column(steps.map((step, i) => (above[i] - below[i]) / (2 * step))), hessian };
}

/**
 * Finds the magnitude of a variable that has no value to take one from, such as an unknown that starts at 0: the
 * smallest power of ten at which `isSignificant` holds, searched outward from 1.
 *
 * @returns `undefined` if it holds everywhere or nowhere.
 */
export function findCharacteristicScale(isSignificant: (scale: number) => boolean): number | undefined {
  const holdsAtOne = isSignificant(1);
  for (let decades = 1; decades <= MAX_DECADES; decades++) {
    if (holdsAtOne && !isSignificant(10 ** -decades)) return 10 ** (1 - decades);
    if (!holdsAtOne && isSignificant(10 ** decades)) return 10 ** decades;
  }
  return undefined;
}
