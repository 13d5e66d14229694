// Dᵅx = f(t, x) with Caputo's derivative, by the Adams predictor–corrector with the full history (Diethelm, Ford and
// Freed, "A predictor-corrector approach for the numerical solution of fractional differential equations", 2002). The
// history sums take O(N·log² N) in total (Hairer, Lubich and Schlichte, "Fast numerical solution of nonlinear Volterra
// convolution equations", 1985).
import { CircularFilter, createZeroSequence, type ComplexSequence } from "../../algebra/fft";
import { gamma } from "../../algebra/special-functions";
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { checkStepCount, computePowerDifference, findUniformStep } from "./grid";

/** The newest values, fewer than this, are summed directly. */
const BLOCK = 32;

/** Two real kernels, as the parts of a complex one, so that one transform serves both. */
export class Kernel {
  private readonly filters = new Map<number, { filter: CircularFilter; work: ComplexSequence }>();

  constructor(readonly weights: ComplexSequence) {}

  /** What a block of values adds to the sums of the next block, in the second half of the result. */
  convolveBlock(values: Float64Array): ComplexSequence {
    const size = 2 * values.length;
    let entry = this.filters.get(size);
    if (!entry) {
      const padded = createZeroSequence(size);
      padded.re.set(this.weights.re.subarray(0, size));
      padded.im.set(this.weights.im.subarray(0, size));
      this.filters.set(size, (entry = { filter: new CircularFilter(padded), work: createZeroSequence(size) }));
    }
    entry.work.re.fill(0, values.length).set(values);
    entry.work.im.fill(0);
    entry.filter.apply(entry.work);
    return entry.work;
  }
}

class History {
  private readonly values: Float64Array;
  /** What finished blocks add to each later sum. */
  private readonly older: ComplexSequence;
  private count = 0;

  /** It takes as many values as the kernel has weights. */
  constructor(private readonly kernel: Kernel) {
    this.values = new Float64Array(kernel.weights.re.length);
    this.older = createZeroSequence(this.values.length);
  }

  /** Adds the next value, and gives the sums with both kernels up to it. */
  push(value: number): Complex {
    const { values, older, kernel } = this;
    const n = this.count++;
    if (n > 0 && n % BLOCK === 0) {
      // The squares of this tiling cover every pair j < n once: their side is the largest power of two that divides n.
      const side = n & -n;
      const added = kernel.convolveBlock(values.subarray(n - side, n));
      for (let k = 0; k < side && n + k < values.length; k++) {
        older.re[n + k] += added.re[side + k];
        older.im[n + k] += added.im[side + k];
      }
    }
    values[n] = value;
    let re = older.re[n];
    let im = older.im[n];
    for (let j = n - (n % BLOCK); j <= n; j++) {
      re += kernel.weights.re[n - j] * values[j];
      im += kernel.weights.im[n - j] * values[j];
    }
    return { re, im };
  }
}

// Dᵅx = f(t, x) with Caputo's derivative, by the Adams predictor–corrector with the full history (Diethelm, Ford and
// Freed, "A predictor-corrector approach for the numerical solution of fractional differential equations", 2002).

/** The right side at the k-th time. It must not keep or change x. */
export type RightHandSide = (k: number, x: Float64Array) => ArrayLike<number>;

/** The weights of one order. The kernel's real part is the predictor's, and its imaginary part the corrector's. */
class Scheme {
  readonly kernel: Kernel;
  readonly predictorGain: number;
  readonly correctorGain: number;

  constructor(
    private readonly alpha: number,
    h: number,
    steps: number,
  ) {
    const weights = createZeroSequence(steps);
    for (let m = 0, rise = 1; m < steps; m++) {
      const next = computePowerDifference(m + 1, alpha + 1);
      weights.re[m] = computePowerDifference(m, alpha);
      weights.im[m] = next - rise;
      rise = next;
    }
    this.kernel = new Kernel(weights);
    this.predictorGain = h ** alpha / gamma(alpha + 1);
    this.correctorGain = h ** alpha / gamma(alpha + 2);
  }

  /** The corrector's weight of f₀, n^(α+1) − (n − α)·(n + 1)ᵅ, less the one that the kernel gives it. */
  firstWeight(n: number): number {
    const { re, im } = this.kernel.weights;
    return this.alpha * (n + 1) ** this.alpha - n * re[n] - im[n];
  }
}

/**
 * Integrates Dᵅx = rate. A row for each of the evenly spaced times, from x0 at the first. Each state has its own order
 * in (0, 1].
 * @throws SsmError if `t` is not uniform or is too long, or the solution diverges.
 */
export function solveCaputo(
  rate: RightHandSide,
  x0: ArrayLike<number>,
  orders: readonly number[],
  t: readonly number[],
): Matrix {
  const steps = t.length - 1;
  checkStepCount(steps, "t");
  const h = steps === 0 ? 1 : findUniformStep(t, 1e-6);
  if (!h) throw new SsmError("argument", "t must be evenly spaced, as 0:0.01:5 or linspace(0, 5, 501) is", "t");
  const x = new Matrix(t.length, x0.length);
  const byOrder = new Map([...new Set(orders)].map((alpha) => [alpha, new Scheme(alpha, h, steps)]));
  const schemes = orders.map((alpha) => byOrder.get(alpha) as Scheme);
  const histories = schemes.map(({ kernel }) => new History(kernel));
  const [state, historySums] = [Float64Array.from(x0), new Float64Array(x0.length)];
  const checkFinite = (k: number): void => {
    if (state.every(Number.isFinite)) return;
    throw new SsmError("numeric", `the solution diverges at t = ${formatNumber(t[k])}; use a finer grid`);
  };
  state.forEach((value, i) => x.set(0, i, value));
  const first = Float64Array.from(rate(0, state));
  for (let n = 0; n < steps; n++) {
    if (n % 1024 === 0) reportProgress("Solving a fractional equation", n / steps);
    const currentRate = n === 0 ? first : rate(n, state);
    for (let i = 0; i < state.length; i++) {
      const sums = histories[i].push(currentRate[i]);
      historySums[i] = sums.im + schemes[i].firstWeight(n) * first[i];
      state[i] = x0[i] + schemes[i].predictorGain * sums.re;
    }
    checkFinite(n + 1);
    const predicted = rate(n + 1, state);
    for (let i = 0; i < state.length; i++) {
      state[i] = x0[i] + schemes[i].correctorGain * (predicted[i] + historySums[i]);
      x.set(n + 1, i, state[i]);
    }
    checkFinite(n + 1);
  }
  return x;
}
