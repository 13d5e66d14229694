// The frequency model of a fractional system.
import { computeLargestGain, type Peak } from "../../analysis/peak-gain";
import { isStable } from "../../analysis/stability";
import { tryCompute } from "../../base/errors";
import { memoize } from "../../base/memo";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { getFrequencyFeatures, type FrequencyFeatures } from "../../frequency/break-frequencies";
import { findGainCrossovers } from "../../frequency/crossings";
import { getLinearFrequencyModel } from "../../frequency/linear-model";
import type { FrequencyModel } from "../../frequency/model";
import { findPeakInBand } from "../../frequency/peak";
import { createPhaseEstimators, unwrapPhaseNear } from "../../frequency/phase";
import { sweepSearchBand, type Band } from "../../frequency/sweep";
import { closeLoop } from "./arithmetic";
import { computeFractionalPoles, computeFractionalZeros, isStableFractional } from "./poles";
import { listLogBranches, toConjugatePoints } from "./power-sum";
import { isFractional, isFractionalStateSpace, isFractionalTransfer, type FractionalSystem } from "./system";
import {
  clampLogarithm,
  computeFractionalDcGain,
  computeFractionalFrequencyResponse,
  evaluateFractionalResponse,
  findCornerBand,
  getFractionalFeedthrough,
} from "./values";
import * as z from "../../base/complex";

/** A term this many times the others is on its asymptote: for a search, and for a plot. */
const [SEARCH_DOMINANCE_RATIO, PLOT_DOMINANCE_RATIO] = [1e3, 10];
/** A plot extends no farther beyond the corners than this factor. */
const MAX_MARGIN = 1e4;

/** The poles, and the zeros of each channel, in the upper half-plane. Roots on other sheets are too far to be sharp. */
const getUpperRoots = memoize((G: FractionalSystem): z.Complex[] => {
  const zeros =
    isFractionalTransfer(G) || G.inputs * G.outputs === 1
      ? computeFractionalZeros(G)
      : getFrequencyFeatures(G.base).channels.flatMap((channel) =>
          channel.zeros.flatMap((w) => listLogBranches(w, G.alpha).flatMap(toConjugatePoints)),
        );
  return [...computeFractionalPoles(G), ...zeros].filter(({ im }) => im > 0 && im < Infinity);
});

/** The slope of the gain at w, in decades a decade, and where the straight line with that slope passes 1. */
function estimateAsymptote(G: FractionalSystem, w: number): { slope: number; crossover: number } {
  const [lower, gain] = computeFractionalFrequencyResponse(G, [w / 2, w]).map(computeLargestGain);
  const slope = Math.log2(gain / lower);
  return { slope, crossover: clampLogarithm(Math.log(w) - Math.log(gain) / slope) };
}

const getSpanningBand = (frequencies: readonly number[]): Band => {
  const usable = frequencies.filter((w) => w > 0 && w < Infinity);
  return usable.length > 0 ? [Math.min(...usable), Math.max(...usable)] : [1, 1];
};

/** Where asymptotes steeper than `minSlope` pass the gain 1 outside the corners. */
function findOuterCrossovers(G: FractionalSystem, minSlope: number): number[] {
  const corners = findCornerBand(G);
  return (findCornerBand(G, SEARCH_DOMINANCE_RATIO) ?? [1, 1]).flatMap((w, end) => {
    const { slope, crossover } = estimateAsymptote(G, w);
    const isOutside = !corners || (end === 0 ? crossover < corners[0] : crossover > corners[1]);
    return Math.abs(slope) > minSlope && isOutside ? crossover : [];
  });
}

/** Full decades that show the corners, the delay and the crossover. */
function getFractionalPlotBand(G: FractionalSystem, including: readonly number[] = []): Band {
  const [corners, wider] = [findCornerBand(G), findCornerBand(G, PLOT_DOMINANCE_RATIO)];
  const [low, high] = getSpanningBand([...(corners ?? []), ...findOuterCrossovers(G, 0.05), 1 / G.delay, ...including]);
  const from = Math.max(low / MAX_MARGIN, Math.min(low / 5, wider?.[0] ?? low));
  const to = Math.min(high * MAX_MARGIN, Math.max(high * 5, wider?.[1] ?? high));
  return [10 ** Math.floor(Math.log10(from) + 1e-9), 10 ** Math.ceil(Math.log10(to) - 1e-9)];
}

/** From one asymptote to the other, with every gain crossover inside. */
const getSearchBand = memoize((G: FractionalSystem): Band => {
  const corners = findCornerBand(G, SEARCH_DOMINANCE_RATIO) ?? [];
  const [low, high] = getSpanningBand([...corners, ...findOuterCrossovers(G, 2e-3), 0.1 / G.delay, 1e3 / G.delay]);
  return [low / 100, high * 100];
});

/** The phase has no factored form, so it is tracked along a sweep. Only the poles on the axis and the delay are given. */
const getFeatures = memoize((G: FractionalSystem): FrequencyFeatures => {
  const poles = computeFractionalPoles(G).filter(({ re, im }) => re === 0 && im !== 0);
  const channels = Array.from({ length: G.inputs * G.outputs }, () => ({ poles, zeros: [], delay: G.delay }));
  return { channels, complete: false, roots: getUpperRoots(G), ripple: 0, band: findCornerBand(G) };
});

/** The frequency model of `G`. The same system gives the same object, so results can be memoized on it. */
export const getFractionalFrequencyModel = memoize((G: FractionalSystem): FrequencyModel => ({
  inputs: G.inputs,
  outputs: G.outputs,
  dt: 0,
  names: G.names,
  minResolvedGain: isFractionalStateSpace(G) ? getLinearFrequencyModel(G.base).minResolvedGain : 0,
  hasDelay: () => G.delay > 0,
  evaluate: (points) => evaluateFractionalResponse(G, points),
  computeResponse: (w) => computeFractionalFrequencyResponse(G, w),
  computeSweepResponse: (w) => computeFractionalFrequencyResponse(G, w),
  getInterpolantFloor: () => undefined,
  getSurrogate: () => getFractionalFrequencyModel(G),
  getFeatures: () => getFeatures(G),
  getSearchBand: () => getSearchBand(G),
  getAsymptoteFrequencies: () => {
    // A gain that approaches its limit slowly may cross a level many decades outside the band.
    const [from, to] = getSearchBand(G);
    return Array.from({ length: 11 }, (_, k) => 10 ** (k + 1)).flatMap((factor) => [from / factor, to * factor]);
  },
  getPlotBand: (including) => getFractionalPlotBand(G, including),
  getDcGain: () => computeFractionalDcGain(G),
  getHighFrequencyLimit: () => {
    const [limit] = getFractionalFeedthrough(G).data;
    return G.delay > 0 ? -Math.abs(limit) : limit;
  },
  isClosedLoopStable: () => (G.delay > 0 ? isDelayedLoopStable(G) : isDelayFreeLoopStable(G)),
}));

/** Nyquist's criterion. The curve can pass left of −1 only between crossovers, so the phases there count its turns. */
function isDelayedLoopStable(L: FractionalSystem): boolean {
  const model = getFractionalFrequencyModel(L);
  const sweep = sweepSearchBand(model);
  const crossovers = findGainCrossovers(model, sweep);
  const evaluateLoop = (w: number): z.Complex => model.computeResponse([w])[0].get(0, 0);
  const hitsCriticalPoint =
    model.getDcGain().data[0] === -1 || crossovers.some((w) => z.distance(evaluateLoop(w), z.complex(-1)) < 1e-10);
  if (hitsCriticalPoint || Math.abs(model.getHighFrequencyLimit()) >= 1) return false;
  const [estimatePhase] = createPhaseEstimators(model, () => sweep);
  const getPhase = (w: number): number => unwrapPhaseNear(estimatePhase(w), evaluateLoop(w));
  const countTurns = (w: number): number => Math.round(getPhase(w) / (2 * Math.PI));
  const [lowest] = sweep.w;
  // The contour starts on the positive real axis, where L is real.
  const start = Math.round(getPhase(lowest) / Math.PI - estimateAsymptote(L, lowest).slope / 2) / 2;
  const ends = [...(crossovers.length % 2 === 1 ? [start] : []), ...crossovers.map(countTurns)];
  const anticlockwise = ends.reduce((total, turns, k) => total + (k % 2 === 1 ? turns : -turns), 0);
  return 2 * anticlockwise === computeFractionalPoles(L).filter(({ re }) => re > 0).length;
}

function isDelayFreeLoopStable(L: FractionalSystem): boolean {
  const result = tryCompute(() => {
    const loop = closeLoop(L, Matrix.scalar(1));
    return isFractional(loop) ? isStableFractional(loop) : isStable(loop);
  });
  return result === true;
}

/** The H∞ norm of `G`, by a sweep, as it has no Hamiltonian matrix. It is Inf, at w = NaN, if `G` is unstable. */
export function computeFractionalPeak(G: FractionalSystem): Peak {
  if (!isStableFractional(G)) return { gain: Infinity, w: NaN };
  return findPeakInBand(getFractionalFrequencyModel(G), computeLargestGain, getSearchBand(G), [
    { gain: computeLargestGain(new ComplexMatrix(computeFractionalDcGain(G))), w: 0 },
    { gain: computeLargestGain(new ComplexMatrix(getFractionalFeedthrough(G))), w: Infinity },
  ]);
}

/** For a rational approximation. Its match fades in the outer decades, so this is wider than what a plot shows. */
export function getApproximationBand(G: FractionalSystem): Band {
  const [low, high] = getFractionalPlotBand(G);
  return [low / 100, high * 100];
}
