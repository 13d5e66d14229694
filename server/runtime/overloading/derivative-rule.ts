// How a library function is differentiated.
import { toFull, type Numeric } from "../../core/algebra/numeric";
import { throwIfCancelled } from "../../core/base/execution-context";
import { minus } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { mapGradientsLinearly, type Dual, type Gradient } from "../../core/derivatives/dual";
import { asNumeric, getMainValue, type Value } from "../values";

/** A call at the primal values of its arguments. */
export interface DerivativeContext {
  /** By parameter, as the function received them. */
  readonly args: Readonly<Record<string, unknown>>;
  readonly result: Matrix;
  /** The result with its details. */
  readonly valueWithDetails: Value;
  /** The result with the varying argument replaced. */
  evaluateWith(replacement: Matrix): Matrix;
}

/** What one varying argument adds to the gradient of each entry of the result. */
export type PartialDerivative = (X: Dual, point: DerivativeContext) => readonly Gradient[];

/**
 * The partial derivatives by parameter; the result's details are kept, so they must not vary. A function that is
 * `"flat"` is constant between its jumps, as `floor` and `size` are.
 */
export type DerivativeRule = Readonly<Record<string, PartialDerivative>> | "flat";

/** For a value that is known to be a real number or matrix. */
export const toRealMatrix = (value: Value): Matrix => toFull(asNumeric(getMainValue(value)) as Numeric) as Matrix;

/** From the derivative of the result in the direction dX, which is asked for once for each variable. */
export function fromDirectionalDerivative(
  derivative: (point: DerivativeContext, X: Matrix) => (dX: Matrix) => Matrix,
): PartialDerivative {
  return (X, point) => {
    const along = derivative(point, X.value);
    return mapGradientsLinearly(X.entries, (tangents) => {
      const images = new Matrix(point.result.data.length, tangents.cols);
      for (let j = 0; j < tangents.cols; j++) {
        throwIfCancelled();
        images.getColumnView(j).set(along(new Matrix(X.rows, X.cols, tangents.getColumnView(j))).data);
      }
      return images;
    });
  };
}

/** For an argument in which the function is linear, but for a constant. */
export const linearDerivative: PartialDerivative = fromDirectionalDerivative(({ evaluateWith: resultAt }, X) => {
  const offset = resultAt(new Matrix(X.rows, X.cols));
  return (dX) => minus(resultAt(dX), offset);
});
