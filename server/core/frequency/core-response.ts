// The value of a state-space system's delay-free core, and of the delays closed around it.
import { toComplex } from "../algebra/numeric";
import { getBlock } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { addComplex, scaleByComplex, subtractComplex } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { multiplyComplex } from "../dense/product";
import { asSparseModel, isLargeSparse } from "../systems/linear-system";
import { getDelayDecomposition, getProperSplit } from "../systems/realize";
import type { StateSpace } from "../systems/state-space";
import { evaluateRealization, isFiniteComplex } from "./evaluators";
import { evaluateSparseResponse, tryEvaluateSparseResponse } from "./sparse/solved-response";
import * as z from "../base/complex";

/** value·exp(−s·delay), or value·z^−delay. */
export function applyDelay(value: z.Complex, delay: number, point: z.Complex, dt: number): z.Complex {
  if (delay === 0 || !isFiniteComplex(value)) return value;
  if (dt > 0 && point.im === 0) return z.scale(value, point.re ** -delay);
  return z.multiply(value, z.exp(z.scale(dt > 0 ? z.log(point) : point, -delay)));
}

/** The system's value at a point, from that of its delay-free core. */
export function applyDelays(system: StateSpace, open: ComplexMatrix, point: z.Complex): ComplexMatrix {
  const { times } = getDelayDecomposition(system);
  return applyIoDelays(system, closeInternalDelays(open, times, point, system.dt), point);
}

/** `value` times the system's input and output delays. */
export function applyIoDelays(system: StateSpace, value: ComplexMatrix, point: z.Complex): ComplexMatrix {
  const { input, output } = system.delays;
  if (!input.some(Boolean) && !output.some(Boolean)) return value;
  const entry = (i: number, j: number): z.Complex =>
    applyDelay(value.get(i, j), output[i] + input[j], point, system.dt);
  return ComplexMatrix.build(value.rows, value.cols, entry);
}

export function evaluateDelayFree(system: StateSpace, points: readonly z.Complex[]): ComplexMatrix[] {
  if (isLargeSparse(system)) return evaluateSparseResponse(system, points);
  // At a pole, only the dense form can tell which channels it reaches.
  const solved = asSparseModel(system) && tryEvaluateSparseResponse(system, points);
  if (solved) return solved;
  const { proper, polynomial } = getProperSplit(system);
  const values = evaluateRealization(proper, points);
  if (polynomial.length === 0) return values;
  return values.map((value, k) => {
    const horner = (sum: ComplexMatrix, P: Matrix): ComplexMatrix =>
      scaleByComplex(addComplex(sum, new ComplexMatrix(P)), points[k]);
    return addComplex(value, polynomial.reduceRight(horner, ComplexMatrix.zeros(value.rows, value.cols)));
  });
}

export function getComplexBlock(
  { re, im }: ComplexMatrix,
  top: number,
  bottom: number,
  left: number,
  right: number,
): ComplexMatrix {
  return new ComplexMatrix(getBlock(re, top, bottom, left, right), getBlock(im, top, bottom, left, right));
}

/** H·Δ, where Δ delays the last columns by `times`. */
export function withDelayedColumns(
  H: ComplexMatrix,
  times: readonly number[],
  point: z.Complex,
  dt: number,
): ComplexMatrix {
  const first = H.cols - times.length;
  return ComplexMatrix.build(H.rows, H.cols, (i, j) =>
    applyDelay(H.get(i, j), j < first ? 0 : times[j - first], point, dt),
  );
}

/** det(I − H·Δ), given H·Δ. */
export function computeReturnDifference(loop: ComplexMatrix): z.Complex {
  if (loop.rows === 1) return z.subtract(z.complex(1), loop.get(0, 0));
  return complexLu(subtractComplex(toComplex(Matrix.identity(loop.rows)), loop)).determinant();
}

/** Hyu + Hyw·Δ·(I − Hzw·Δ)⁻¹·Hzu */
export function closeInternalDelays(
  open: ComplexMatrix,
  times: readonly number[],
  point: z.Complex,
  dt: number,
): ComplexMatrix {
  if (times.length === 0) return open;
  if (times.length === 1) return closeSingleDelay(open, applyDelay(z.complex(1), times[0], point, dt));
  const H = withDelayedColumns(open, times, point, dt);
  const [p, m] = [H.rows - times.length, H.cols - times.length];
  const loop = complexLu(
    subtractComplex(toComplex(Matrix.identity(times.length)), getComplexBlock(H, p, H.rows, m, H.cols)),
  );
  if (loop.singular) return new ComplexMatrix(Matrix.filled(p, m, Infinity));
  const returned = loop.solve(getComplexBlock(H, p, H.rows, 0, m));
  return addComplex(getComplexBlock(H, 0, p, 0, m), multiplyComplex(getComplexBlock(H, 0, p, m, H.cols), returned));
}

/** As `closeInternalDelays`, for one delay whose value is `delay`. Its loop equation is scalar. */
function closeSingleDelay(open: ComplexMatrix, delay: z.Complex): ComplexMatrix {
  const [p, m] = [open.rows - 1, open.cols - 1];
  const difference = z.subtract(z.complex(1), z.multiply(open.get(p, m), delay));
  if (z.abs(difference) === 0) return new ComplexMatrix(Matrix.filled(p, m, Infinity));
  const gain = z.divide(delay, difference);
  return ComplexMatrix.build(p, m, (i, j) =>
    z.add(open.get(i, j), z.multiply(open.get(i, m), z.multiply(gain, open.get(p, j)))),
  );
}
