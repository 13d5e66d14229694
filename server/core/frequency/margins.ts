// Gain, phase and delay margins of a loop L under negative feedback.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy, memoize } from "../base/memo";
import type { FunctionSample } from "../optimization/bracketed";
import { formatChannels, isSiso } from "../systems/signals";
import { findGainCrossovers, refineExtremaNearLevel, solveBracket, type CrossingBracket } from "./crossings";
import { DEGREES_PER_RADIAN } from "./curves";
import type { FrequencyModel } from "./model";
import { createPhaseEstimators, unwrapPhaseNear } from "./phase";
import { sweepSearchBand, wrapAngle, type Sweep } from "./sweep";

/** Where the phase is −180°: the factor on the gain that puts the loop on the stability boundary. */
export interface GainMargin {
  readonly w: number;
  readonly gm: number;
}

/** Where the gain is 1: the lag in degrees, within (−180, 180], and the delay in seconds that do the same. */
export interface PhaseMargin {
  readonly w: number;
  readonly pm: number;
  readonly dm: number;
}

export interface AllMargins {
  readonly gains: readonly GainMargin[];
  readonly phases: readonly PhaseMargin[];
  /** Whether the closed loop is stable. It is `undefined` for measured data. */
  stable(): boolean | undefined;
}

/** A delay gives infinitely many phase crossings. This many are kept, and none whose margin is `MAX_MARGIN_RATIO` times the worst. */
const MAX_CROSSINGS = 50;
const MAX_MARGIN_RATIO = 100;
/** Beyond this many radians of a delay, rounding error hides the crossings of a phase that is tracked numerically. */
const MAX_DELAY_PHASE = 1e7;
const TWO_PI = 2 * Math.PI;

const evaluateLoop = (L: FrequencyModel, w: number): z.Complex => L.computeResponse([w])[0].get(0, 0);

/**
 * Every phase crossover and gain crossover of the loop `L`, by ascending frequency.
 * @throws SsmError if `L` is not SISO.
 */
export const getAllMargins = memoize((L: FrequencyModel): AllMargins => {
  if (!isSiso(L)) {
    const hint = "select one channel, as in L(1, 1), or use diskmargin for an integer-order loop";
    throw new SsmError("shape", `margins are for a single loop, but this one has ${formatChannels(L)}; ${hint}`, "L");
  }
  if (L.getSurrogate() !== L) return getAllMargins(L.getSurrogate());
  const curve = sweepSearchBand(L);
  const stable = lazy(() => (L.data ? undefined : L.isClosedLoopStable()));
  const crossovers = findGainCrossovers(L, curve);
  const gains = [...findEndpointMargins(L, curve), ...findPhaseCrossovers(L, curve, crossovers)];
  const lags = crossovers.map((w) => ({ w, lag: wrapAngle(z.angle(evaluateLoop(L, w)) + Math.PI) }));
  // A curve that runs along the unit circle, or along the negative axis, passes −1 without crossing that line.
  const containsFrequency = (list: readonly { w: number }[], w: number): boolean =>
    list.some((item) => Math.abs(item.w - w) <= 1e-6 * w);
  for (const { w, gm } of gains)
    if (Math.abs(gm - 1) < 1e-10 && w < Infinity && !containsFrequency(lags, w)) lags.push({ w, lag: 0 });
  for (const { w, lag } of lags) if (Math.abs(lag) < 1e-10 && !containsFrequency(gains, w)) gains.push({ w, gm: 1 });
  if (lags.length === 0 && !L.data && Math.abs(L.getDcGain().data[0] - 1) < 1e-12) lags.push({ w: 0, lag: Math.PI });
  // In a stable loop, a crossing beyond −180° reaches −1 only by going round.
  const phases = lags.map(({ w, lag }) => ({
    w,
    pm: DEGREES_PER_RADIAN * lag,
    dm: lag && (lag < 0 && stable() ? lag + TWO_PI : lag) / w,
  }));
  return { gains: gains.sort((a, b) => a.w - b.w), phases: phases.sort((a, b) => a.w - b.w), stable };
});

export interface Margins {
  readonly gm: number;
  readonly pm: number;
  readonly dm: number;
  readonly wGm: number;
  readonly wPm: number;
}

/**
 * The margins of the crossings nearest to −1. Where there is none, the margin and its frequency are Inf.
 * @throws SsmError if `L` is not SISO.
 */
export function computeMargins(L: FrequencyModel): Margins {
  const { gains, phases } = getAllMargins(L);
  const findMinimum = <T>(items: readonly T[], size: (item: T) => number): T | undefined =>
    items.reduce<T | undefined>((best, item) => (!best || size(item) < size(best) - 1e-12 ? item : best), undefined);
  const gain = findMinimum(gains, ({ gm }) => Math.abs(Math.log(gm)));
  const phase = findMinimum(phases, ({ pm }) => Math.abs(pm));
  const delays = phases.map(({ dm }) => dm);
  if (L.data) warnIfCrossoverIsUnmeasured(L.data, L.dt);
  // A gain that stays above 1 at high frequencies tolerates no delay at all.
  if (!L.data && L.dt === 0 && Math.abs(L.getHighFrequencyLimit()) >= 1) delays.push(0);
  return {
    gm: gain?.gm ?? Infinity,
    pm: phase?.pm ?? Infinity,
    dm: Math.min(...delays),
    wGm: gain?.w ?? Infinity,
    wPm: phase?.w ?? Infinity,
  };
}

/** A loop gain above 1 where the data end has a crossover beyond them, which the margins omit. */
function warnIfCrossoverIsUnmeasured({ w, response }: Sweep, dt: number): void {
  const [frequency, gain] = [w[w.length - 1], z.abs(response[w.length - 1].get(0, 0))];
  if (gain <= 1 + 1e-9 || frequency * dt >= Math.PI * (1 - 1e-9)) return;
  const problem = `the loop gain is still ${formatNumber(gain)} at ${formatNumber(frequency)} rad/s, where the data end`;
  emitWarning("not-converged", `${problem}, so the margins omit a crossover above it`);
}

/** The curve meets the real axis at w = 0, and at the Nyquist frequency or w = Inf. */
function findEndpointMargins(L: FrequencyModel, { w, response }: Sweep): GainMargin[] {
  const last = w.length - 1;
  const real = (k: number): number => {
    const { re, im } = response[k].get(0, 0);
    // At a zero, what is left of the value is rounding.
    const neighbor = z.abs(response[Math.max(0, k - 1)].get(0, 0));
    return Math.abs(im) <= 1e-9 * Math.abs(re) && Math.abs(re) > 1e-3 * neighbor && Math.abs(re) > 1e-14 ? re : 0;
  };
  const getDcValue = (): number => {
    const [gain] = L.getDcGain().data;
    return gain < -1e-6 * z.abs(response[0].get(0, 0)) ? gain : 0;
  };
  const ends = L.data
    ? [...new Set([0, last])].map((k) => ({ w: w[k], value: real(k) }))
    : [
        { w: 0, value: getDcValue() },
        L.dt > 0 ? { w: w[last], value: real(last) } : { w: Infinity, value: L.getHighFrequencyLimit() },
      ];
  return ends.filter(({ value }) => value < 0 && value > -Infinity).map(({ w, value }) => ({ w, gm: -1 / value }));
}

function findPhaseCrossovers(L: FrequencyModel, curve: Sweep, crossovers: readonly number[]): GainMargin[] {
  const [estimatePhase] = createPhaseEstimators(L, () => curve);
  // Far above its corners, a state-space model's response sinks into rounding noise while its factors stay exact.
  const { complete = false, roots = [], channels = [] } = L.data ? {} : L.getFeatures();
  const maxReliableFrequency = complete && L.dt === 0 ? 30 * Math.max(0, ...roots.map(z.abs)) : Infinity;
  const unwrapPhaseAt = (w: number, value: () => z.Complex): number =>
    w > maxReliableFrequency ? estimatePhase(w) : unwrapPhaseNear(estimatePhase(w), value());
  const phase = (w: number): number => unwrapPhaseAt(w, () => evaluateLoop(L, w));
  const maxFrequency = complete ? Infinity : MAX_DELAY_PHASE / (channels[0]?.delay ?? 0);
  const samples = [
    ...curve.w.map((x, k) => ({ x, y: unwrapPhaseAt(x, () => curve.response[k].get(0, 0)) })),
    ...(complete ? crossovers.flatMap((x) => [x / 2, x, 2 * x]) : [])
      .filter((x) => x < Math.PI / L.dt)
      .map((x) => ({ x, y: phase(x) })),
  ]
    .filter(({ x }) => x <= maxFrequency)
    .sort((a, b) => a.x - b.x);
  const evaluateAll = (w: readonly number[]): z.Complex[] => L.computeResponse(w).map((value) => value.get(0, 0));
  return findGainMargins(samples, phase, evaluateAll, L.hasDelay()).filter(({ gm }) => gm * L.minResolvedGain <= 1);
}

/** Where the continuous `phase`, of which `samples` are ascending values, is an odd number of half turns. */
function findGainMargins(
  samples: readonly FunctionSample[],
  phase: (w: number) => number,
  evaluateAll: (w: readonly number[]) => z.Complex[],
  isDelayed: boolean,
): GainMargin[] {
  const points = refineExtremaNearLevel(samples, phase, (y) => Math.PI + TWO_PI * Math.round((y - Math.PI) / TWO_PI));
  const brackets = points.slice(1).flatMap((to, k) => bracketOddMultiplesOfPi(points[k], to));
  return (isDelayed ? selectStrongestCrossings(evaluateAll, brackets) : brackets).flatMap((bracket) => {
    const w = solveBracket(phase, bracket);
    // At a pole or zero on the axis the phase jumps over the level.
    const jumps = Math.abs(phase(w * (1 - 1e-12)) - bracket.level) > 0.1;
    const gm = 1 / z.abs(evaluateAll([w])[0]);
    return jumps || !(gm > 0 && gm < Infinity) ? [] : { w, gm };
  });
}

/** Of many turns in one step, only those near its ends can be the worst, as the gain is monotone across it. */
function bracketOddMultiplesOfPi(from: FunctionSample, to: FunctionSample): CrossingBracket[] {
  const first = Math.ceil((Math.min(from.y, to.y) - Math.PI) / TWO_PI);
  const count = Math.floor((Math.max(from.y, to.y) - Math.PI) / TWO_PI) - first + 1;
  return Array.from({ length: Math.min(count, MAX_CROSSINGS) }, (_, k) => {
    const turns = first + (k < MAX_CROSSINGS / 2 ? k : k + Math.max(0, count - MAX_CROSSINGS));
    return { from, to, level: Math.PI + TWO_PI * turns };
  });
}

function selectStrongestCrossings(
  evaluateAll: (w: readonly number[]) => z.Complex[],
  brackets: readonly CrossingBracket[],
): CrossingBracket[] {
  const estimates = brackets.map(
    ({ from, to, level }) => from.x + ((level - from.y) / (to.y - from.y)) * (to.x - from.x),
  );
  const distances = evaluateAll(estimates).map((value) => Math.abs(Math.log(z.abs(value))));
  const coarse = (k: number): number => Math.round(1e9 * distances[k]);
  const order = [...brackets.keys()].sort((a, b) => coarse(a) - coarse(b) || estimates[a] - estimates[b]);
  return order
    .slice(0, MAX_CROSSINGS)
    .filter((k) => distances[k] <= distances[order[0]] + Math.log(MAX_MARGIN_RATIO))
    .map((k) => brackets[k]);
}
