import { lazy } from "../base/memo";
import { Random } from "../base/random";
import { combineLinearly, plus, scale, shiftDiagonal } from "../dense/entrywise";
import { expm1 } from "../dense/expm";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm, maxAbs, oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";

/** Up to this ‖Mh‖, `TAYLOR_TERMS` terms give exp(Mh) − I to rounding. */
const MAX_TAYLOR_NORM = 1 / 8;
const TAYLOR_TERMS = 10;
/** Up to this growth of Mh, `expm1` takes few squarings. Longer steps are doubled here, which caches their halves. */
const MAX_DIRECT_GROWTH = 3;
const CACHED_ENTRIES = 2e7;

/**
 * The exact response of z' = Mz, or of z⁺ = Mz when `dt` > 0.
 *
 * It works with the increment E(h) = exp(Mh) − I, and doubles a step by E(2h) = 2E + E². Squaring exp(Mh) itself
 * would round away a slow mode beside a fast one, since 1 − 1e-10 holds only six digits of its rate.
 */
export class StateTransition {
  private readonly increments = new Map<number, Matrix>();
  /** The longest step that is taken without a matrix. */
  private readonly shortStep: number;
  /** The longest step whose matrix is formed without doubling. */
  private readonly directStep = lazy(() => MAX_DIRECT_GROWTH / boundPowerGrowth(this.M));

  constructor(
    private readonly M: Matrix,
    readonly dt = 0,
  ) {
    this.shortStep = dt > 0 ? dt : MAX_TAYLOR_NORM / oneNorm(M);
  }

  /** E(h). Steps that differ only by rounding share the matrix of the first of them. */
  increment(h: number): Matrix {
    return this.cached(this.dt > 0 ? Math.round(h / this.dt) : h);
  }

  /** Z after a step that will be taken many times. */
  stride(Z: Matrix, h: number): Matrix {
    return plus(Z, times(this.increment(h), Z));
  }

  /** Z after a step that is taken once: by its binary digits, so that no matrix is formed for this step alone. */
  advance(Z: Matrix, h: number): Matrix {
    const discrete = this.dt > 0;
    let left = discrete ? Math.round(h / this.dt) : h;
    for (let part = 2 ** Math.floor(Math.log2(left)); left > (discrete ? 0 : this.shortStep); part /= 2) {
      if (part > left) continue;
      Z = plus(Z, times(this.cached(part), Z));
      left -= part;
    }
    return left > 0 ? plus(Z, this.series(times(this.M, Z), left)) : Z;
  }

  /**
   * The most that a random perturbation of the first `stateCount` states grows within `duration`, from the longest step
   * whose matrix has been formed. It is Inf if that would take more than `maxStepCount` steps.
   */
  estimateGrowth(stateCount: number, duration: number, maxStepCount: number): number {
    const length = Math.max(0, ...this.increments.keys());
    const stepCount = Math.ceil(duration / (length * (this.dt || 1)));
    if (!(stepCount <= maxStepCount)) return Infinity;
    const random = new Random(1);
    let Z = Matrix.build(this.M.rows, 1, (i) => (i < stateCount ? random.normal() : 0));
    let largest = 0;
    for (let step = 0; step < stepCount; step++) {
      Z = plus(Z, times(this.cached(length), Z));
      largest = Math.max(largest, frobeniusNorm(Z));
    }
    return largest / Math.sqrt(stateCount);
  }

  /** `length` is in samples for a discrete flow. */
  private cached(length: number): Matrix {
    const key = this.dt > 0 ? length : roundTo44Bits(length);
    let E = this.increments.get(key);
    if (E) return E;
    E = this.compute(length);
    if (this.increments.size * E.data.length > CACHED_ENTRIES) this.increments.clear();
    this.increments.set(key, E);
    return E;
  }

  private compute(length: number): Matrix {
    if (this.dt === 0 && length <= this.directStep()) return expm1(scale(this.M, length));
    if (this.dt > 0 && length <= 1) return scale(shiftDiagonal(this.M, -1), length);
    if (this.dt > 0 && length % 2 === 1) return plus(times(this.M, this.cached(length - 1)), this.cached(1));
    const half = this.cached(length / 2);
    return combineLinearly(2, half, 1, times(half, half));
  }

  /** E(h)·Z from MZ, by Horner's rule. */
  private series(MZ: Matrix, h: number): Matrix {
    let sum = MZ;
    for (let k = TAYLOR_TERMS; k > 1; k--) sum = combineLinearly(1, MZ, h / k, times(this.M, sum));
    return scale(sum, h);
  }
}

/**
 * A bound on ‖Mᵏ‖^(1/k) for all k ≥ 12, from the fourth and fifth powers of |M|. Large entries outside any loop, such as
 * those of B in [A B; 0 0], count only by their root. It stays above a fraction of ‖M‖, so no power of Mh overflows.
 */
function boundPowerGrowth(M: Matrix): number {
  const size = oneNorm(M);
  if (!(size > 0 && size < Infinity)) return size;
  const absolute = M.map((entry) => Math.abs(entry) / size);
  let [sums, growth] = [Matrix.filled(M.rows, 1, 1), 2 ** -10];
  for (let power = 1; power <= 5; power++) {
    sums = transposeTimes(absolute, sums);
    if (power >= 4) growth = Math.max(growth, maxAbs(sums.data) ** (1 / power));
  }
  return growth * size;
}

/** Rounded to 44 bits, by Veltkamp's splitting. */
export function roundTo44Bits(x: number): number {
  const spread = x * (2 ** 9 + 1);
  return spread - (spread - x);
}
