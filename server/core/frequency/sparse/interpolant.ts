// Curves need hundreds of frequencies and each costs a sparse model a factorisation, so they come from its adaptive sweep.
import * as z from "../../base/complex";
import { getBoundaryDistance, toContinuousPole } from "../../analysis/boundary";
import { computeModalWeights } from "../../analysis/dominance";
import { computeLargestGain } from "../../analysis/peak-gain";
import { memoizeWithNotes } from "../../base/memo";
import { Matrix } from "../../dense/matrix";
import { closeDelays } from "../../systems/delay-channels";
import { getDcPoint } from "../../systems/factorize";
import { asSparseModel, isLargeSparse, type LinearSystem } from "../../systems/linear-system";
import { getDelayDecomposition } from "../../systems/realize";
import { StateSpace } from "../../systems/state-space";
import { getAdaptiveSweep } from "./adaptive-sweep";

export interface ResponseInterpolant {
  /** The interpolant with the system's delays, if it has converged. */
  readonly model?: LinearSystem;
  /** Below this gain the interpolant is rounding noise. */
  readonly floor: number;
  /**
   * For each channel, the output changing fastest, the gain down to which a sweep resolves it. That is below `floor`
   * for a channel whose own peak is near it, which is then solved for directly.
   */
  readonly channelFloors: readonly number[];
  /** The poles of the interpolant that show in the response, in the upper half of the s-plane. */
  readonly roots: readonly z.Complex[];
  /** Where the gain changes, and is not yet negligible. */
  readonly band: readonly [low: number, high: number];
}

/** Fractions of the peak gain. */
const FLOOR = 1e-8;
const VISIBLE = 1e-5;
/** Each channel is resolved down to this fraction of its own peak, at least. */
const MIN_CHANNEL_RANGE = 1e-3;

/** `undefined` for a system that dense methods serve as well. */
export const getResponseInterpolant = memoizeWithNotes((system: LinearSystem): ResponseInterpolant | undefined => {
  const sparse = asSparseModel(system);
  if (!sparse) return undefined;
  const opened = getDelayDecomposition(sparse);
  const { interpolant, samples, converged, proper } = getAdaptiveSweep(opened.core);
  if (!(converged && proper) && !isLargeSparse(sparse)) return undefined;
  const gains = samples.map(({ value }) => computeLargestGain(value));
  const peak = Math.max(...gains);
  const [lowest, highest] = [samples[0].w, samples[samples.length - 1].w];
  const { dt } = sparse;
  // A non-stable pole has no weight of its own, so all such are kept.
  const roots = computeModalWeights({ ...interpolant, D: new Matrix(interpolant.D.rows, interpolant.D.cols) })
    .filter(({ pole, weight }) => weight > VISIBLE * peak && (weight < Infinity || isResonance(pole, dt)))
    .map(({ pole }) => toContinuousPole(pole, dt))
    .map(({ re, im }) => z.complex(re, Math.abs(im)))
    .filter((root) => z.abs(root) >= lowest && z.abs(root) <= highest);
  const lastSeen = samples[gains.findLastIndex((gain) => gain >= VISIBLE * peak)].w;
  const corners = roots.map(z.abs).filter((corner) => corner <= lastSeen);
  const low = corners.length > 0 ? Math.min(...corners) : 3 * lowest;
  return {
    model:
      converged && proper ? closeDelays({ ...opened, core: new StateSpace(interpolant) }, system.names) : undefined,
    floor: FLOOR * peak,
    channelFloors: Array.from({ length: system.outputs * system.inputs }, (_, channel) => {
      const [row, column] = [channel % system.outputs, Math.floor(channel / system.outputs)];
      const channelPeak = Math.max(...samples.map(({ value }) => z.abs(value.get(row, column))));
      // Behind internal delays, the samples are not those of the channel.
      return channelPeak > 0 && opened.times.length === 0
        ? Math.min(FLOOR * peak, MIN_CHANNEL_RANGE * channelPeak)
        : FLOOR * peak;
    }),
    roots,
    band: [low, Math.max(low, ...(proper ? corners : [highest]))],
  };
});

const isResonance = (pole: z.Complex, dt: number): boolean =>
  Math.abs(getBoundaryDistance(pole, dt)) < 0.5 * z.distance(pole, getDcPoint(dt));
