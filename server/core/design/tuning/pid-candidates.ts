// The controllers that tuning chooses from, each with what a sweep of the plant says about its loop.
import { getBoundaryDistance, toContinuousPole } from "../../analysis/boundary";
import { computePoles } from "../../analysis/poles";
import { isStable } from "../../analysis/stability";
import { SsmError, tryCompute } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { lazy } from "../../base/memo";
import { getBodeSamples, type BodeSamples } from "../../frequency/data-stability";
import { getLinearFrequencyModel, getSearchBand } from "../../frequency/linear-model";
import { computeFrequencyResponse, evaluateTransferMatrix, toComplexFrequency } from "../../frequency/response";
import { SEARCH_RESOLUTION, sweepFrequencies, wrapAngle } from "../../frequency/sweep";
import { evaluateComplex } from "../../polynomial/polynomial";
import { getDelayTimes, isFrequencyData, type LinearSystem } from "../../systems/linear-system";
import { createPidController, type PidGains } from "../../systems/pid";
import type { TransferFunction } from "../../systems/transfer-function";
import * as z from "../../base/complex";

export interface TuningRequest {
  readonly type: "pi" | "pd" | "pid";
  /** The crossover frequency. */
  readonly bandwidth?: number;
  readonly phaseMargin: number;
}

/** Read off a sweep, so good for ranking designs but not for deciding stability. */
export interface LoopEstimate {
  /** The peak of 1/|1 + L|; Inf when the gain is still 1 after two turns of a delay, which no usable loop survives. */
  readonly sensitivity: number;
  /** Quarter turns of 1 + L about 0. By Nyquist's criterion, loops that agree in this agree in stability. */
  readonly winding: number;
}

export interface PidCandidate extends PidLoopShape {
  readonly w: number;
  readonly controller: TransferFunction;
  estimateLoop(): LoopEstimate;
}

/** Integral time over derivative time. 4 gives a double zero; the others are tried when that does not work. A PD has none. */
const RATIOS = { pi: [Infinity], pd: [Infinity], pid: [4, 16, 64, Infinity] };
const STEPS_PER_DECADE = 12;

/** `undefined` when they are endless, as with a delay inside the plant. */
export function tryComputePoles(G: LinearSystem): readonly z.Complex[] | undefined {
  const result = tryCompute(() => computePoles(G));
  return result instanceof SsmError ? undefined : result;
}

const getMaxDelay = (G: LinearSystem): number => Math.max(0, ...getDelayTimes(G)) * (G.dt || 1);

/** The fastest crossover worth having: a few times the plant's characteristic frequency. More only costs effort and noise. */
function getMaxUsefulCrossover(G: LinearSystem): number {
  const all = tryComputePoles(G) ?? [];
  const getPoleFrequency = (pole: z.Complex): number => z.abs(toContinuousPole(pole, G.dt));
  const speeds = all.map(getPoleFrequency).filter(Number.isFinite);
  const integrating = Math.max(G.dt > 0 ? 1e-6 / G.dt : 0, 1e-9 * Math.max(...speeds));
  const unstable = all.filter((pole) => getBoundaryDistance(pole, G.dt) > 0 && getPoleFrequency(pole) > integrating);
  const slowest = Math.min(...speeds.filter((speed) => speed > integrating));
  const characteristicFrequency = Math.min(
    Math.max(slowest, ...unstable.map(getPoleFrequency)),
    1 / getMaxDelay(G),
    0.25 / G.dt,
  );
  return characteristicFrequency < Infinity ? 4 * characteristicFrequency : findUnitGainFrequency(G);
}

/** Crossovers keep this ratio from both ends of measured data, so that the data show the loop on either side. */
const DATA_EDGE_RATIO = 1.5;

/** As `getMaxUsefulCrossover`. The characteristic frequency is where the phase has left its asymptote by 45°. */
function getMaxUsefulDataCrossover({ w, phases, asymptoticPhase }: BodeSamples, dt: number): number {
  const corner = w.find((_, k) => Math.abs(phases[k] - asymptoticPhase) >= Math.PI / 4);
  const [low, high] = [w[0], w[w.length - 1]];
  return Math.min(4 * (corner ?? Math.sqrt(low * high)), 1 / dt, high / DATA_EDGE_RATIO);
}

/** For integrators alone, which have no other characteristic frequency. */
function findUnitGainFrequency(G: LinearSystem): number {
  const [low, high] = computeFrequencyResponse(G, [1, Math.E]).map((value) => Math.log(z.abs(value.get(0, 0))));
  return low - high > 0.5 ? Math.exp(low / (low - high)) : 1;
}

/** A stable loop with an integrator needs the sign of the plant's slow gain, reversed by each real unstable pole. */
function getCandidateSigns(G: LinearSystem, slow: number): number[] {
  const all = tryComputePoles(G) ?? (tryCompute(() => isStable(G)) === true ? [] : undefined);
  if (!all) return [1, -1];
  const point = G.dt > 0 ? Math.exp(slow * G.dt) : slow;
  const reversals = all.filter(({ re }) => re > point).length;
  return [Math.sign(evaluateTransferMatrix(G, [z.complex(point)])[0].re.data[0]) * (-1) ** reversals];
}

/** Sweeps the plant once, past all these crossovers, for any number of controllers. */
function createLoopEstimator(
  G: LinearSystem,
  crossovers: readonly number[],
): (controller: TransferFunction) => LoopEstimate {
  const [low, high] = getSearchBand(G);
  const top = G.dt > 0 ? high : Math.max(high, 100 * Math.max(...crossovers));
  const { w, response } = sweepFrequencies(
    getLinearFrequencyModel(G),
    [Math.min(low, Math.min(...crossovers) / 100), top],
    SEARCH_RESOLUTION,
  );
  const [points, values] = [w.map((at) => toComplexFrequency(at, G.dt)), response.map((value) => value.get(0, 0))];
  const twoTurns = (4 * Math.PI) / getMaxDelay(G);
  return ({ entries: [[{ num, den }]] }) => {
    throwIfCancelled();
    let [sensitivity, totalAngle, last] = [0, 0, NaN];
    points.forEach((point, k) => {
      const loop = z.multiply(z.divide(evaluateComplex(num, point), evaluateComplex(den, point)), values[k]);
      const angle = Math.atan2(loop.im, 1 + loop.re);
      if (Number.isNaN(angle)) return;
      const peak = w[k] > twoTurns && z.abs(loop) >= 1 ? Infinity : 1 / Math.hypot(1 + loop.re, loop.im);
      [sensitivity, totalAngle, last] = [
        Math.max(sensitivity, peak),
        totalAngle + (wrapAngle(angle - last) || 0),
        angle,
      ];
    });
    return { sensitivity, winding: Math.round(totalAngle / (Math.PI / 2)) };
  };
}

/**
 * In order of preference. Up to the maximum useful crossover that is by integral gain, since its reciprocal is the integrated error
 * after a load step. Faster designs come last, the slowest first.
 */
export function createPidCandidates(G: LinearSystem, { type, bandwidth, phaseMargin }: TuningRequest): PidCandidate[] {
  const data = isFrequencyData(G) ? getBodeSamples(G) : undefined;
  const top = bandwidth ?? (data ? getMaxUsefulDataCrossover(data, G.dt) : getMaxUsefulCrossover(G));
  const grid = (from: number, to: number): number[] =>
    Array.from({ length: (to - from) * STEPS_PER_DECADE }, (_, k) => top * 10 ** (from + (k + 1) / STEPS_PER_DECADE));
  const isFeasible = (w: number): boolean => w * G.dt < 2.5 && w * getMaxDelay(G) < 2 * Math.PI;
  const isMeasured = (w: number): boolean =>
    !data || (w >= DATA_EDGE_RATIO * data.w[0] && w <= data.w[data.w.length - 1] / DATA_EDGE_RATIO);
  const [slower, faster] = bandwidth
    ? [[bandwidth], []]
    : [grid(-4, 0).filter(isMeasured), grid(0, 3).filter(isFeasible).filter(isMeasured)];
  const estimateControllerLoop = createLoopEstimator(G, [...slower, ...faster]);
  const signs = data ? [data.sign] : getCandidateSigns(G, getSearchBand(G)[0]);

  const candidate = (w: number, plant: z.Complex, ratio: number, sign: number): PidCandidate[] => {
    const design = type === "pd" ? designPdAtCrossover : designPidAtCrossover;
    const shape = design(z.scale(plant, sign), w, G.dt, phaseMargin, ratio);
    if (!shape) return [];
    const { kp, ki, kd, tf } = shape.gains;
    const gains = { kp: sign * kp, ki: sign * ki + 0, kd: sign * kd + 0, tf };
    const controller = createPidController(gains, G.dt);
    return [{ ...shape, gains, w, controller, estimateLoop: lazy(() => estimateControllerLoop(controller)) }];
  };
  const createGroups = (w: readonly number[]): PidCandidate[][] => {
    const values = computeFrequencyResponse(G, w);
    return RATIOS[type].map((ratio) =>
      w.flatMap((at, k) => signs.flatMap((sign) => candidate(at, values[k].get(0, 0), ratio, sign))),
    );
  };
  const byIntegralGain = (group: PidCandidate[]): PidCandidate[] =>
    group.sort((a, b) => Math.abs(b.gains.ki) - Math.abs(a.gains.ki) || b.w - a.w);
  return [...createGroups(slower).map(byIntegralGain), ...createGroups(faster)].flat();
}

// The PID gains that put one point of the loop's Nyquist curve on the unit circle (Åström and Hägglund, "Automatic
// tuning of simple regulators with specifications on phase and amplitude margins").

const RADIANS = Math.PI / 180;

/** The phase a controller can have while every term keeps some weight, in degrees. */
const MAX_LAG = -89;
const MAX_LEAD = { pi: -2, pid: 80 };

/** The derivative's filter is this many times faster than the crossover. */
const FILTER_RATIO = 20;

interface PidLoopShape {
  readonly gains: PidGains;
  /** The lead in degrees that the margin needs and the controller cannot give. */
  readonly shortfall: number;
}

/** The controller's phase, in degrees, that gives the loop this phase margin. */
const computeRequiredPhase = (plant: z.Complex, margin: number): number =>
  z.angle(z.divide(z.polar(1, (margin - 180) * RADIANS), plant)) / RADIANS;

/** A filter faster than the sampling would do nothing. */
const chooseFilterTime = (w: number, dt: number): number => (1 / (FILTER_RATIO * w) > dt ? 1 / (FILTER_RATIO * w) : 0);

/** As `designPidAtCrossover`, without an integrator. Where the plant needs no lead, it is a pure gain. */
function designPdAtCrossover(plant: z.Complex, w: number, dt: number, margin: number): PidLoopShape | undefined {
  const needed = computeRequiredPhase(plant, margin);
  const phase = Math.max(0, Math.min(needed, MAX_LEAD.pid));
  const tf = phase > 0 ? chooseFilterTime(w, dt) : 0;
  const derivative = computeFrequencyResponse(createPidController({ kp: 0, ki: 0, kd: 1, tf }, dt), [w])[0].get(0, 0);
  const target = z.polar(1 / z.abs(plant), phase * RADIANS);
  const kd = target.im / derivative.im;
  const kp = target.re - kd * derivative.re;
  if (!(kp > 0 && kp < Infinity && kd >= 0)) return undefined;
  return { gains: { kp, ki: 0, kd, tf }, shortfall: Math.max(0, needed - phase) };
}

/**
 * The controller that makes the loop cross 1 at `w`, with the margin asked for, or else the nearest that it can give.
 * @param plant The plant's value at `w`.
 * @param ratio The integral time over the derivative time; Inf for no derivative.
 */
function designPidAtCrossover(
  plant: z.Complex,
  w: number,
  dt: number,
  margin: number,
  ratio: number,
): PidLoopShape | undefined {
  const needed = computeRequiredPhase(plant, margin);
  const phase = Math.max(MAX_LAG, Math.min(needed, ratio < Infinity ? MAX_LEAD.pid : MAX_LEAD.pi));
  const target = z.polar(1, phase * RADIANS);
  const tf = ratio < Infinity ? chooseFilterTime(w, dt) : 0;
  const term = (ki: number, kd: number): z.Complex =>
    computeFrequencyResponse(createPidController({ kp: 0, ki, kd, tf }, dt), [w])[0].get(0, 0);
  const [integral, derivative] = [term(w, 0), term(0, 1 / w)];

  // kp + ki·integral + kd·derivative = target gives kp and ki as straight lines in kd.
  const [i0, i1] = [target.im / integral.im, -derivative.im / integral.im];
  const [p0, p1] = [target.re - i0 * integral.re, -derivative.re - i1 * integral.re];
  // Then ratio·ki·kd = kp² is a quadratic.
  const [a, b, c] = [i1 - (p1 * p1) / ratio, i0 - (2 * p0 * p1) / ratio, -(p0 * p0) / ratio];
  const kd = ratio < Infinity ? (-b + Math.sqrt(b * b - 4 * a * c)) / (2 * a) : 0;
  const [kp, ki, size] = [p0 + p1 * kd, i0 + i1 * kd, z.abs(plant)];
  if (!(kp > 0 && ki > 0 && kd >= 0 && size > 0 && size < Infinity)) return undefined;
  return {
    gains: { kp: kp / size, ki: (ki * w) / size, kd: kd / w / size, tf },
    shortfall: Math.max(0, needed - phase),
  };
}
