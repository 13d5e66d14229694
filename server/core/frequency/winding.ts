// The change of a complex function's argument along a path, for counting its zeros.
import * as z from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";

/** The largest change of log f in one step. */
const MAX_LOG_CHANGE = 0.6;

/** The angle through which f turns along the path, or NaN if it passes through 0. */
export function computeWindingAngle(f: (x: number) => z.Complex, path: readonly number[]): number {
  const computeStepAngle = (a: number, fa: z.Complex, b: number, fb: z.Complex): number => {
    const change = z.log(z.divide(fb, fa));
    if (z.abs(change) <= MAX_LOG_CHANGE) return change.im;
    if (Math.abs(b - a) <= 1e-11 * Math.abs(a) || Number.isNaN(change.re)) return NaN;
    const middle = (a + b) / 2;
    const value = f(middle);
    const first = computeStepAngle(a, fa, middle, value);
    return Number.isNaN(first) ? NaN : first + computeStepAngle(middle, value, b, fb);
  };
  let [total, value] = [0, f(path[0])];
  for (let k = 1; k < path.length && !Number.isNaN(total); k++) {
    if (k % 64 === 0) throwIfCancelled();
    const next = f(path[k]);
    [total, value] = [total + computeStepAngle(path[k - 1], value, path[k], next), next];
  }
  return total;
}
