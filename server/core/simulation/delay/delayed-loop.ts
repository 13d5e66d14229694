// A system with its delays as channels, and the propagation of discontinuities through them: unchanged through
// feedthrough, and one order smoother through the states.
import * as z from "../../base/complex";
import { memoize } from "../../base/memo";
import { computeModuli } from "../../dense/entrywise";
import type { Matrix } from "../../dense/matrix";
import { oneNorm } from "../../dense/norms";
import { evaluateRealization } from "../../frequency/evaluators";
import { computePoleDegree, getLaurentSeries } from "../../frequency/laurent-series";
import { getRemovablePoles } from "../../frequency/removable-poles";
import { withDelaysInside } from "../../systems/delay-channels";
import { isStateSpace, type LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getDelayDecomposition, getRealization } from "../../systems/realize";
import type { StateSpace } from "../../systems/state-space";
import { toStateSpace } from "../../systems/to-state-space";

/** A proper continuous system with all its delays as channels: wₖ(t) = zₖ(t − times[k]). */
export interface DelayedLoop {
  /** With inputs [u; w] and outputs [y; z]. */
  readonly core: Realization;
  /** The model that `core` realizes, which knows the user's states. */
  readonly model: StateSpace;
  readonly times: readonly number[];
  /** The sizes of u and y. */
  readonly inputs: number;
  readonly outputs: number;
  /** The removable poles in the right half-plane, each with a circle that encloses no other root. */
  readonly deflatedPoles: readonly { center: z.Complex; radius: number }[];
}

export const getDelayedLoop = memoize((system: LinearSystem): DelayedLoop => {
  const { core: model, times } = withDelaysInside(getDelayDecomposition(system));
  const deflatedPoles = (isStateSpace(system) ? getRemovablePoles(system) : [])
    .flatMap(({ pole }) => (pole.re > 0 ? getLaurentSeries(toStateSpace(system), pole) : []))
    .filter((series) => computePoleDegree(series) === 0);
  return { core: getRealization(model), model, times, inputs: system.inputs, outputs: system.outputs, deflatedPoles };
});

export const getTotalDelay = (loop: DelayedLoop): number => loop.times.reduce((sum, time) => sum + time);

/** A signal below this fraction of its largest term counts as cancelled. */
const CANCELLATION_RATIO = 1e-2;

/** The gain of each path through the core, at the time scale of the delays. */
const getPathGains = memoize((loop: DelayedLoop): Matrix => {
  const [response] = evaluateRealization(loop.core, [z.polar(1 / Math.max(...loop.times), 1)]);
  return computeModuli(response).map((gain) => (Number.isFinite(gain) ? gain : 0));
});

/**
 * The size that each of u, w, y and z would have if no paths into it cancelled, from the `sizes` that they do have.
 * Behind an ideal decoupler a signal is only the truncation error of its terms, and has no accuracy of its own.
 */
export function estimateUncancelledSizes(loop: DelayedLoop, sizes: Float64Array): Float64Array {
  const gains = getPathGains(loop);
  const estimates = sizes.slice();
  const channelCount = loop.times.length;
  for (let pass = 0, hasChanged = true; hasChanged && pass < channelCount; pass++) {
    for (let i = 0; i < gains.rows; i++) {
      for (let j = 0; j < gains.cols; j++)
        estimates[gains.cols + i] = Math.max(estimates[gains.cols + i], gains.get(i, j) * estimates[j]);
    }
    hasChanged = false;
    for (let k = 0; k < channelCount; k++) {
      const source = estimates[gains.cols + loop.outputs + k];
      // Only a channel whose terms cancel passes an estimate on, so that a loop does not amplify it.
      if (CANCELLATION_RATIO * source <= sizes[gains.cols + loop.outputs + k]) continue;
      if (source > estimates[loop.inputs + k]) [estimates[loop.inputs + k], hasChanged] = [source, true];
    }
  }
  return estimates;
}

/** An upper estimate, in 1/s, of the factor by which a jump grows as it passes through the states to the next derivative. */
export const estimateLoopRate = memoize(({ core: { A, B, C } }: DelayedLoop): number =>
  Math.max(oneNorm(A), oneNorm(B) * oneNorm(C)),
);

// An impulse, jump or kink in a signal returns after every delay: as it was through feedthrough, and one order
// smoother through the states. A simulation puts the end of a step on each.

export const IMPULSE = -1;
export const JUMP = 0;
export const DERIVATIVE_JUMP = 1;
/** Beyond this order of derivative, a jump is left to the control of the step size. */
export const MAX_TRACKED_DERIVATIVE_ORDER = 4;
const MIN_DISCONTINUITY_MAGNITUDE = 1e-12;

export interface Discontinuity {
  readonly time: number;
  /** An index into [u; w]. */
  readonly signalIndex: number;
  /** Which derivative jumps. */
  readonly derivativeOrder: number;
  /** The area of an impulse. For the others it only tells when a discontinuity is negligible. */
  weight: number;
  /** The last derivative in which it is followed through the states, if that is not MAX_TRACKED_DERIVATIVE_ORDER. */
  maxDerivativeOrder?: number;
}

/** Times this close, relatively, differ only by rounding. */
export const TIME_TOLERANCE = 1e-12;

export class DiscontinuityQueue {
  /** Those of the inputs, the latest first. They are kept apart, so that an insertion does not move them. */
  private readonly sources: Discontinuity[];
  /** The propagated ones by ascending time. Those before `firstPending` have arrived. */
  private readonly pending: Discontinuity[] = [];
  private firstPending = 0;

  constructor(
    private readonly loop: DelayedLoop,
    sources: readonly Discontinuity[],
  ) {
    this.sources = sources.toSorted((a, b) => b.time - a.time);
  }

  get nextTime(): number {
    const { sources, pending, firstPending } = this;
    const sourceTime = sources.length > 0 ? sources[sources.length - 1].time : Infinity;
    return firstPending < pending.length ? Math.min(sourceTime, pending[firstPending].time) : sourceTime;
  }

  get pendingImpulses(): Discontinuity[] {
    return [this.sources, this.pending.slice(this.firstPending)].flatMap((list) =>
      list.filter(({ derivativeOrder }) => derivativeOrder === IMPULSE),
    );
  }

  /** Removes those that arrive at t, and sends each on through the delays. */
  takeArrivals(t: number): Discontinuity[] {
    const arrivals: Discontinuity[] = [];
    const { sources, pending } = this;
    const latest = t * (1 + TIME_TOLERANCE);
    while (sources.length > 0 && sources[sources.length - 1].time <= latest)
      arrivals.push(sources.pop() as Discontinuity);
    while (this.firstPending < pending.length && pending[this.firstPending].time <= latest)
      arrivals.push(pending[this.firstPending++]);
    if (2 * this.firstPending > pending.length) {
      pending.splice(0, this.firstPending);
      this.firstPending = 0;
    }
    const { core, times, inputs, outputs } = this.loop;
    for (const arrival of arrivals) {
      const { derivativeOrder, weight, maxDerivativeOrder = MAX_TRACKED_DERIVATIVE_ORDER } = arrival;
      for (let k = 0; k < times.length; k++) {
        const [time, signalIndex] = [t + times[k], inputs + k];
        const through = weight * core.D.get(outputs + k, arrival.signalIndex);
        if (Math.abs(through) > MIN_DISCONTINUITY_MAGNITUDE)
          this.add({ time, signalIndex, derivativeOrder, weight: through, maxDerivativeOrder });
        if (derivativeOrder < maxDerivativeOrder && core.A.rows > 0)
          this.add({ time, signalIndex, derivativeOrder: derivativeOrder + 1, weight, maxDerivativeOrder });
      }
    }
    return arrivals;
  }

  add(discontinuity: Discontinuity): void {
    const { pending } = this;
    if (discontinuity.derivativeOrder !== IMPULSE) discontinuity.weight = Math.abs(discontinuity.weight);
    if (pending.length === 0 || pending[pending.length - 1].time < discontinuity.time * (1 - TIME_TOLERANCE)) {
      pending.push(discontinuity);
      return;
    }
    let [earlier, index] = [this.firstPending, pending.length];
    while (earlier < index) {
      const middle = (earlier + index) >> 1;
      if (pending[middle].time <= discontinuity.time * (1 + TIME_TOLERANCE)) earlier = middle + 1;
      else index = middle;
    }
    for (
      let k = index - 1;
      k >= this.firstPending && pending[k].time >= discontinuity.time * (1 - TIME_TOLERANCE);
      k--
    ) {
      if (
        pending[k].signalIndex !== discontinuity.signalIndex ||
        pending[k].derivativeOrder !== discontinuity.derivativeOrder
      )
        continue;
      pending[k].weight += discontinuity.weight;
      pending[k].maxDerivativeOrder = Math.max(
        pending[k].maxDerivativeOrder ?? MAX_TRACKED_DERIVATIVE_ORDER,
        discontinuity.maxDerivativeOrder ?? MAX_TRACKED_DERIVATIVE_ORDER,
      );
      return;
    }
    pending.splice(index, 0, discontinuity);
  }
}
