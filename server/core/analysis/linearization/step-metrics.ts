// A first-order model of the step metrics. Each depends on the response at one or two times, which a numerical inverse
// Laplace or z-transform gives from a few values of the transfer function, with no simulation.
import { lazy, memoize } from "../../base/memo";
import { applyDelays, evaluateDelayFree } from "../../frequency/core-response";
import { evaluateTransferMatrix } from "../../frequency/response";
import type { FunctionSample } from "../../optimization/bracketed";
import { ENVELOPE_EXPONENT, type StepMetrics } from "../../simulation/metrics/step-info";
import { isLargeSparse, isStateSpace, type LinearSystem } from "../../systems/linear-system";
import { getDelayDecomposition } from "../../systems/realize";
import { range } from "../../systems/wiring";
import { isSiso } from "../../systems/signals";
import * as z from "../../base/complex";
import type { Linearization } from "./dense-form";

/** The aliasing error is exp(−this), and rounding errors grow by exp(this/2). */
const DAMPING = 14;
const EULER_ORDER = 10;
const MAX_TERM_COUNT = 300;
/** Tried in turn, until the transform reproduces the known response. */
const TERM_COUNTS = [12, 24, 64, MAX_TERM_COUNT];
const MAX_RESPONSE_ERROR = 3e-5;
/** The final value is read at this rate times the inverse of the longest time, where an integrator cancels no digits. */
const DC_RATE = 1e-4;

/** The step response at one time is Σ weights[k]·G(points[k]). */
interface Quadrature {
  readonly points: readonly z.Complex[];
  readonly weights: readonly z.Complex[];
}

/** Abate and Whitt, "Numerical inversion of Laplace transforms of probability distributions": the Euler method. */
function createLaplaceQuadrature(time: number, termCount: number): Quadrature {
  const [points, weights]: z.Complex[][] = [[], []];
  let [taper, binomial] = [1, 2 ** -EULER_ORDER];
  for (let k = 0; k <= termCount + EULER_ORDER; k++) {
    if (k > termCount)
      [taper, binomial] = [taper - binomial, (binomial * (EULER_ORDER + termCount + 1 - k)) / (k - termCount)];
    points.push(z.complex(DAMPING / 2 / time, (Math.PI * k) / time));
    weights.push(z.divide(z.complex(((k === 0 ? 0.5 : (-1) ** k) * taper * Math.exp(DAMPING / 2)) / time), points[k]));
  }
  return { points, weights };
}

/**
 * The trapezoidal rule on a circle, which needs more terms than the index of the sample.
 * @param position In samples, between which the response is interpolated linearly.
 */
function createCircleQuadrature(position: number, termCount: number): Quadrature {
  const [index, logRadius] = [Math.floor(position), DAMPING / 2 / termCount];
  const fraction = position - index;
  const logs = range(0, termCount).map((k) => z.complex(logRadius, (Math.PI * (k + 0.5)) / termCount));
  const points = logs.map(z.exp);
  const weights = logs.map((log, k) => {
    const interpolation = z.add(z.complex(1 - fraction), z.scale(points[k], fraction));
    const power = z.scale(z.exp(z.scale(log, index + 1)), 1 / termCount);
    return z.divide(z.multiply(interpolation, power), z.subtract(points[k], z.complex(1)));
  });
  return { points, weights };
}

/** The points lie beyond all poles, so they need none of the limits that `evaluateTransferMatrix` prepares for. */
function evaluateChannel(system: LinearSystem, points: readonly z.Complex[]): z.Complex[] {
  const values = isStateSpace(system)
    ? evaluateDelayFree(getDelayDecomposition(system).core, points).map((open, k) =>
        applyDelays(system, open, points[k]),
      )
    : evaluateTransferMatrix(system, points);
  return values.map((value) => value.get(0, 0));
}

const integrate = (system: LinearSystem, { points, weights }: Quadrature): number =>
  evaluateChannel(system, points).reduce((sum, value, k) => sum + z.multiply(value, weights[k]).re, 0);

/** The response over its final value, at one time. */
interface Probe {
  /** Its derivative in time. */
  getSlope(): number;
  predictChange(nearby: LinearSystem, relativeFinalChange: number): number;
}

function createProbe(system: LinearSystem, final: number, { x: time, y }: FunctionSample): Probe | undefined {
  const { dt } = system;
  const createQuadrature = (at: number, termCount: number): Quadrature =>
    dt > 0 ? createCircleQuadrature(at / dt, termCount) : createLaplaceQuadrature(at, termCount);
  const termCounts = dt > 0 ? [Math.ceil(time / dt) + 2].filter((count) => count <= MAX_TERM_COUNT) : TERM_COUNTS;
  for (const termCount of time > 0 ? termCounts : []) {
    const quadrature = createQuadrature(time, termCount);
    const value = integrate(system, quadrature) / final;
    if (!(Math.abs(value - y) <= MAX_RESPONSE_ERROR)) continue;
    const step = 1e-5 * time;
    return {
      getSlope: lazy(() => (integrate(system, createQuadrature(time + step, termCount)) / final - value) / step),
      predictChange: (nearby, finalChange) => integrate(nearby, quadrature) / final - value - value * finalChange,
    };
  }
  return undefined;
}

export type NearbyStepMetric = "riseTime" | "settlingTime" | "overshoot" | "undershoot";

/**
 * For a SISO `system` with these `metrics`; otherwise `undefined`. Each metric of a nearby system is
 * computed on request, and is `undefined` if the transform is inaccurate there, as at a jump.
 */
export function linearizeStepMetrics(
  system: LinearSystem,
  metrics: StepMetrics,
): Linearization<(name: NearbyStepMetric) => number | undefined> | undefined {
  const { final, samples } = metrics;
  if (!samples || !isSiso(system) || isLargeSparse(system)) return undefined;
  const { rise, top, bottom, settling } = samples;
  const dcRate = DC_RATE / Math.max(rise[1].x, settling.x);
  const dcPoint = z.complex(system.dt > 0 ? Math.exp(dcRate * system.dt) : dcRate);
  const getDcValue = (G: LinearSystem): number => evaluateChannel(G, [dcPoint])[0].re;
  const dcValue = getDcValue(system);
  const getProbe = memoize((sample: FunctionSample) => createProbe(system, final, sample));
  return (nearby) => {
    const finalChange = (getDcValue(nearby) - dcValue) / final;
    const getChange = (sample: FunctionSample): number => getProbe(sample)?.predictChange(nearby, finalChange) ?? NaN;
    const getDelay = (sample: FunctionSample): number => -getChange(sample) / (getProbe(sample)?.getSlope() ?? NaN);
    const changes: Record<NearbyStepMetric, () => number> = {
      riseTime: () => getDelay(rise[1]) - getDelay(rise[0]),
      overshoot: () => (metrics.overshoot > 0 ? 100 * getChange(top) : 0),
      undershoot: () => (metrics.undershoot > 0 ? -100 * getChange(bottom) : 0),
      settlingTime: () =>
        settling.isSwing
          ? (metrics.settlingTime * ENVELOPE_EXPONENT * getChange(settling)) / (settling.y - 1)
          : getDelay(settling),
    };
    return (name) => {
      const change = changes[name]();
      return Number.isFinite(change) ? metrics[name] + change : undefined;
    };
  };
}
