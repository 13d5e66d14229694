// The poles, zeros and delays of a system say where its frequency response changes, and how fast.
import * as z from "../base/complex";
import { toContinuousPole } from "../analysis/boundary";
import { getChannels, mapChannels } from "../analysis/channels";
import { hasInternalDelay } from "../analysis/io-delays";
import { computePoles, computeZeros } from "../analysis/poles";
import { memoize } from "../base/memo";
import { toFactored } from "../systems/coefficients";
import { getDcPoint } from "../systems/factorize";
import {
  getDelayTimes,
  isEntrywise,
  isStateSpace,
  isTransferFunction,
  isZeroPoleGain,
  type LinearSystem,
} from "../systems/linear-system";
import { getDelayDecomposition } from "../systems/realize";
import { isSiso } from "../systems/signals";
import { estimateOtherPoles } from "./laurent-series";
import { getResponseInterpolant } from "./sparse/interpolant";

/** What is known of one channel's factors. Roots that only rounding kept off the frequency axis are on it. */
export interface ChannelFactors {
  readonly poles: readonly z.Complex[];
  readonly zeros: readonly z.Complex[];
  /** In seconds. */
  readonly delay: number;
}

export interface FrequencyFeatures {
  readonly channels: readonly ChannelFactors[];
  /** Whether the factors are all there is to every channel. If not, a sweep has to find the rest. */
  readonly complete: boolean;
  /** The finite, nonzero poles and zeros in the upper half of the s-plane. */
  readonly roots: readonly z.Complex[];
  /** The sum of the internal delays, which make the response ripple. */
  readonly ripple: number;
  /** The lowest and highest frequency of a pole, zero or delay. Absent for a pure power of s. */
  readonly band?: readonly [low: number, high: number];
}

/** Beyond this much work, channels·states³, the zeros of each channel cost more than a sweep that finds them. */
const ZEROS_BUDGET = 2e7;
/** What even the smallest channel adds to that work. */
const CHANNEL_COST = 1e5;

/** The poles, zeros and delays that determine the grid of a sweep. `system` must not be frd data. */
export const getFrequencyFeatures = memoize((system: LinearSystem): FrequencyFeatures => {
  const hasInnerDelay = isStateSpace(system) && hasInternalDelay(system);
  const interpolant = getResponseInterpolant(system);
  if (interpolant) {
    const channels = mapChannels(system, (i, j) => ({ poles: [], zeros: [], delay: getIoDelay(system, i, j) }));
    return {
      channels,
      complete: false,
      roots: interpolant.roots,
      ripple: getRippleDelay(system, hasInnerDelay),
      band: interpolant.band,
    };
  }
  const work = isStateSpace(system) ? system.inputs * system.outputs * (system.states ** 3 + CHANNEL_COST) : 0;
  const isTooExpensive = !isSiso(system) && work > ZEROS_BUDGET;
  const complete = !hasInnerDelay && !isTooExpensive;
  const channels = complete ? getChannels(system).map(getChannelFactors) : getKnownFactors(system, hasInnerDelay);
  const result = hasInnerDelay
    ? estimateOtherPoles(system, z.complex(0))
    : complete
      ? channels.flatMap((c) => [...c.poles, ...c.zeros])
      : computePoles(system);
  const roots = result
    .filter((root) => root.im >= 0)
    .map((root) => toSPlane(root, system.dt))
    .filter((root) => z.abs(root) > 0 && z.abs(root) < Infinity);
  const corners = [...roots.map(z.abs), ...getDelayTimes(system).map((delay) => 1 / (delay * (system.dt || 1)))];
  return {
    channels,
    complete,
    roots,
    ripple: getRippleDelay(system, hasInnerDelay),
    band: corners.length > 0 ? [Math.min(...corners), Math.max(...corners)] : undefined,
  };
});

const getRippleDelay = (system: LinearSystem, hasInnerDelay: boolean): number =>
  hasInnerDelay ? getDelayDecomposition(system).times.reduce((sum, time) => sum + time) : 0;

export const isOnUnitCircle = (root: z.Complex): boolean =>
  Math.abs(z.abs(root) - 1) <= Math.max(1e-15, AXIS_TOLERANCE * z.distance(root, getDcPoint(1)));

function toSPlane(root: z.Complex, dt: number): z.Complex {
  const equivalent = toContinuousPole(root, dt);
  return z.complex(dt > 0 && isOnUnitCircle(root) ? 0 : equivalent.re, Math.abs(equivalent.im));
}

/** A repeated pair on the axis is split by about the square root of the rounding error. */
const AXIS_TOLERANCE = 1e-7;

function getChannelFactors(channel: LinearSystem): ChannelFactors {
  const { dt } = channel;
  const entry = isEntrywise(channel) ? channel.entries[0][0] : undefined;
  // The roots of continuous coefficients need no realization, and arithmetic may have found them already.
  const factors = isTransferFunction(channel) && dt === 0 ? toFactored(channel.entries[0][0], dt) : undefined;
  const channelPoles = factors?.poles ?? computePoles(channel);
  const result = factors?.zeros ?? computeZeros(channel);
  const exact = isZeroPoleGain(channel) || (isTransferFunction(channel) && (dt === 0 || channel.entries[0][0].factors));
  const snapToAxis = (root: z.Complex): z.Complex =>
    dt === 0 && Math.abs(root.re) <= AXIS_TOLERANCE * Math.abs(root.im) ? z.complex(0, root.im) : root;
  return {
    poles: channelPoles.map((pole) => (pole.re > -1e-13 * Math.abs(pole.im) ? snapToAxis(pole) : pole)),
    zeros: (exact ? result : snapClusterToDc(result, channelPoles, dt)).map(snapToAxis),
    delay: entry ? entry.delay * (dt || 1) : getIoDelay(channel, 0, 0),
  };
}

/** In seconds. A discrete system with internal delays has them all as poles. */
function getIoDelay(system: LinearSystem, i: number, j: number): number {
  const { times, input, output } = getDelayDecomposition(system);
  return system.dt > 0 && times.length > 0 ? 0 : (output[i] + input[j]) * (system.dt || 1);
}

function getKnownFactors(system: LinearSystem, hasInnerDelay: boolean): ChannelFactors[] {
  const shared = hasInnerDelay ? [] : computePoles(system);
  return mapChannels(system, (i, j) => ({ poles: shared, zeros: [], delay: getIoDelay(system, i, j) }));
}

/** Rounding scatters k zeros at s = 0 (z = 1) on a small circle whose centre stays put. This puts them back. */
function snapClusterToDc(
  result: readonly z.Complex[],
  channelPoles: readonly z.Complex[],
  dt: number,
): readonly z.Complex[] {
  const dc = getDcPoint(dt);
  const offsets = channelPoles.map((pole) => z.distance(pole, dc)).filter((offset) => offset > 0);
  const size = Math.max(dc.re, ...offsets);
  const sorted = result.toSorted((a, b) => z.distance(a, dc) - z.distance(b, dc));
  let [clusterSize, sum] = [0, z.complex(0)];
  sorted.forEach((zero, k) => {
    sum = z.add(sum, z.subtract(zero, dc));
    const [radius, slowest] = [z.distance(zero, dc), Math.min(size, ...offsets)];
    const scattered = radius <= Math.min(size * 1e-12 ** (1 / (k + 1)), 0.01 * slowest);
    if (scattered && z.abs(sum) <= Math.max(1e-12 * size, 0.01 * radius)) clusterSize = k + 1;
  });
  return sorted.map((zero, k) => (k < clusterSize ? dc : zero));
}
