// The input update of a forward–backward sweep: a step toward the minimizer v of the Hamiltonian at each time, then
// the relaxation u + r·(v − u), with Anderson acceleration once that is slow.
import { solveLeastSquares } from "../../algebra/linear-solve";
import { SsmError, tryCompute } from "../../base/errors";
import { suppressWarnings } from "../../base/execution-context";
import { combineLinearly } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs, vectorNorm } from "../../dense/norms";
import { times } from "../../dense/product";

const [WIDENING, MAX_WIDENINGS] = [100, 8];
const MAX_HALVINGS = 60;

/**
 * One Newton step on H from three points, clipped, and halved if it overshoots. Where H does not curve upward, the
 * better bound; nothing if H falls without end.
 * @param scale The magnitude of the input.
 */
export function improveInput(
  hamiltonian: (u: number) => number,
  u: number,
  lower: number,
  upper: number,
  scale: number,
): number | undefined {
  if (lower === upper) return u;
  const H = (input: number): number => {
    const value = tryCompute(() => hamiltonian(input));
    return value instanceof SsmError || Number.isNaN(value) ? Infinity : value;
  };
  const clip = (input: number): number => Math.min(upper, Math.max(lower, input));
  let candidates = [u];
  // In the input's own units a curvature can hide below the rounding of H, so the points move apart until it shows.
  for (let k = 0, step = 0; k < MAX_WIDENINGS && step < (upper - lower) / 2; k++) {
    step = Math.min(1e-3 * Math.max(scale, Math.abs(u)) * WIDENING ** k, (upper - lower) / 2);
    // The model may have no value outside the bounds.
    const center = Math.min(upper - step, Math.max(lower + step, u));
    const values = [center - step, center, center + step].map(clip).map(k === 0 ? hamiltonian : H);
    if (!values.every(Number.isFinite)) {
      if (k === 0) return undefined;
      break;
    }
    const [below, here, above] = values;
    const [derivative, secondDifference, rounding] = [
      (above - below) / 2,
      above - 2 * here + below,
      1e-12 * maxAbs(values),
    ];
    if (secondDifference > rounding) {
      let v = clip(center - (step * derivative) / secondDifference);
      const maxValue = (center === u ? here : H(u)) + rounding;
      const overshoots = (): boolean => Math.abs(v - u) > 1e-3 * Math.max(scale, Math.abs(u)) && H(v) > maxValue;
      for (let halvings = 0; halvings < MAX_HALVINGS && overshoots(); halvings++) v = (u + v) / 2;
      return v;
    }
    if (secondDifference < -rounding) candidates = [lower, upper];
    else if (Math.abs(derivative) > rounding) candidates = [derivative > 0 ? lower : upper];
    if (secondDifference < -rounding && Number.isFinite(upper - lower)) break;
  }
  if (!candidates.every(Number.isFinite)) return undefined;
  return candidates.reduce((best, bound) => (H(bound) < H(best) ? bound : best));
}

// The next guess of an input u that a sweep would turn into v. It is u + r·(v − u) while that does well. From then on
// it also mixes in the last few guesses, with the weights that make v − u least (Anderson's acceleration).

const MAX_UNACCELERATED_STEPS = 40;
/** How many earlier guesses are mixed, and how many may fail in a row. */
const [HISTORY_DEPTH, MAX_STALLED_ITERATIONS] = [12, 3];

export interface FixedPointIterate {
  readonly point: Float64Array;
  /** v − u, along which the cost falls. */
  readonly change: Float64Array;
  readonly cost: number;
}

export class Relaxation {
  private relaxationFactor = 0.5;
  private descentFactor = 0.5;
  private steps = 0;
  private stalls = 0;
  private isMixing = false;
  private recent: FixedPointIterate[] = [];
  private best?: FixedPointIterate;
  private minCost = Infinity;
  /** How far above the least cost a guess can still be progress. A coarse grid needs more, so it grows. */
  private slack = 0.01;

  next(iterate: FixedPointIterate): Float64Array {
    const last = this.recent.at(-1);
    if (this.isProgress(iterate))
      [this.best, this.stalls, this.minCost] = [iterate, 0, Math.min(this.minCost, iterate.cost)];
    else if (++this.stalls >= MAX_STALLED_ITERATIONS) return this.backtrack();
    if (!this.isMixing) {
      const grew = last !== undefined && maxAbs(iterate.change) > maxAbs(last.change);
      if (grew) this.relaxationFactor /= 2;
      this.isMixing = grew || ++this.steps > MAX_UNACCELERATED_STEPS;
    }
    this.recent = [...this.recent.slice(this.isMixing ? -HISTORY_DEPTH : -1), iterate];
    return this.isMixing ? this.accelerate(iterate) : this.relax(iterate);
  }

  /** A conditional gradient step from `cheapest`. Its length grows after a step that lowered the cost, and else halves. */
  descend({ point, change }: FixedPointIterate, hasImproved: boolean): Float64Array {
    this.descentFactor = Math.min(1, this.descentFactor * (hasImproved ? 1.5 : 0.5));
    return point.map((value, k) => value + this.descentFactor * change[k]);
  }

  /** A shorter step from the best guess so far. */
  backtrack(): Float64Array {
    const best = this.best as FixedPointIterate;
    [this.relaxationFactor, this.stalls, this.recent] = [this.relaxationFactor / 2, 0, [best]];
    this.slack *= 2;
    return this.relax(best);
  }

  /** On a grid the fixed point is not quite the optimal input, so close to it only the change can tell. */
  private isProgress({ cost, change }: FixedPointIterate): boolean {
    if (!this.best || cost < this.minCost) return true;
    const isNearMinimum = cost <= this.minCost + this.slack * Math.abs(this.minCost);
    return isNearMinimum && vectorNorm(change) < vectorNorm(this.best.change);
  }

  private relax({ point, change }: FixedPointIterate): Float64Array {
    return point.map((value, k) => value + this.relaxationFactor * change[k]);
  }

  private accelerate(iterate: FixedPointIterate): Float64Array {
    const { recent } = this;
    if (recent.length < 2) return this.relax(iterate);
    const differences = (part: "point" | "change"): Matrix =>
      Matrix.build(iterate.point.length, recent.length - 1, (k, j) => recent[j + 1][part][k] - recent[j][part][k]);
    const changes = differences("change");
    const weights = suppressWarnings(() => solveLeastSquares(changes, Matrix.column(iterate.change))) as Matrix;
    const back = times(combineLinearly(1, differences("point"), this.relaxationFactor, changes), weights).data;
    return this.relax(iterate).map((value, k) => value - back[k]);
  }
}
