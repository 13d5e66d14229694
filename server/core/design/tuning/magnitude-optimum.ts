// Magnitude optimum tuning from the characteristic areas of G(s) = A₀ − A₁s + A₂s² − … (Vrančić and Huba, "High-Order
// Filtered PID Controller Tuning Based on Magnitude Optimum").
import { computeDcGain } from "../../analysis/dc-gain";
import { computeRealMoments } from "../../analysis/series/moments";
import { isStable } from "../../analysis/stability";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { computeSingularValues } from "../../dense/svd";
import type { LinearSystem } from "../../systems/linear-system";
import { TransferFunction } from "../../systems/transfer-function";
import { checkContinuousSisoModel } from "./loop";
import * as poly from "../../polynomial/polynomial";

export interface OptimumRequest {
  /** m: 0 is PI and 1 is PID. */
  readonly order: number;
  /** n, of the filter 1/(1 + tf·s)ⁿ on all terms of the controller. */
  readonly filterOrder: number;
  /** Without it, the filter is the one that gives `noiseGain`. */
  readonly tf?: number;
  readonly noiseGain: number;
  readonly dt?: number;
  readonly tol: number;
  readonly maxIterations: number;
}

interface Filter {
  readonly tf: number;
  /** The relative change of tf in each pass. */
  readonly residuals: readonly number[];
  readonly converged: boolean;
}

export interface MagnitudeOptimum extends Filter {
  readonly controller: TransferFunction;
  /** K₋₁, K₀ … Kₘ */
  readonly gains: readonly number[];
  /** With the filter. */
  readonly areas: readonly number[];
}

const MAX_CONDITION = 1e14;
/** The paper's initial guess of tf, in seconds. */
const INITIAL_FILTER_TIME = 0.1;

/**
 * Tunes a filtered controller for `process`, a model or its characteristic areas. Warns if the filter iteration does
 * not converge.
 *
 * @throws SsmError if the process is unstable or has zero DC gain, or the equations are singular.
 */
export function tuneByMagnitudeOptimum(
  process: LinearSystem | readonly number[],
  request: OptimumRequest,
): MagnitudeOptimum {
  const { order: m, filterOrder: n } = request;
  if (n > 0 && n < m) {
    throw new SsmError("argument", `filter_order must be 0, or at least the order ${m}, not ${n}`, "filter_order");
  }
  const processAreas = getAreas(process, 2 * m + 4);
  const fixedTf = n === 0 ? 0 : request.tf;
  const filter =
    fixedTf === undefined ? solveNoiseFilter(processAreas, request) : { tf: fixedTf, residuals: [], converged: true };
  const areas = computeFilteredAreas(processAreas, filter.tf, n);
  const gains = solveOptimalGains(areas);
  let den = [1, 0];
  for (let lag = 0; lag < n; lag++) den = poly.multiply(den, [filter.tf, 1]);
  return { ...filter, areas, gains, controller: TransferFunction.of(gains.toReversed(), den) };
}

function getAreas(process: LinearSystem | readonly number[], needed: number): readonly number[] {
  const createUnsupportedError = (cause: string): SsmError =>
    new SsmError(
      "argument",
      `magnitude optimum needs a stable process with a finite, non-zero gain, but ${cause}`,
      "G",
    );
  if (!("kind" in process)) {
    if (process[0] === 0) throw createUnsupportedError("the first area is 0");
    if (process.length >= needed) return process.slice(0, needed);
    throw new SsmError("argument", `this order needs ${needed} areas, but G has ${process.length}`, "G");
  }
  checkContinuousSisoModel(process, "G");
  if (!isStable(process)) throw createUnsupportedError("G is not stable; pidtune and pid_optimize take such plants");
  const areas = computeModelAreas(process, needed);
  // State space leaves rounding for a gain of 0. A true gain is not that small beside what the next areas show.
  const isRounding =
    Math.abs(areas[0] * areas[2]) < 1e-13 * areas[1] ** 2 &&
    Math.abs(areas[0] * areas[3]) < 1e-13 * Math.abs(areas[1] * areas[2]);
  if (areas[0] === 0 || isRounding) throw createUnsupportedError("G has a zero at 0");
  return areas;
}

/** They make Re GC(jω) = −½ to the highest order in ω. Time is scaled by A₁/A₀ and gain by A₀. */
function solveOptimalGains(areas: readonly number[]): number[] {
  const size = areas.length / 2;
  const T = Math.abs(areas[1] / areas[0]) || 1;
  const moments = areas.map((area, k) => area / (areas[0] * (-T) ** k));
  const M = Matrix.build(size, size, (i, j) => moments[2 * i + 1 - j] ?? 0);
  const values = moments.every(Number.isFinite) ? computeSingularValues(M) : [NaN];
  if (!(values[0] <= MAX_CONDITION * values[size - 1])) {
    const hint = "lower the order, or give a filter with tf= and filter_order=";
    throw new SsmError("numeric", `the magnitude-optimum equations are singular; ${hint}`);
  }
  const scaled = lu(M).solve(Matrix.build(size, 1, (i) => (i === 0 ? -0.5 : 0)));
  return Array.from(scaled.data, (gain, j) => (gain * T ** (j - 1)) / areas[0]);
}

/** The tf at which a controller with the highest gain Kₘ amplifies noise as much as allowed. */
function createNoiseRule({ order: m, filterOrder: n, noiseGain: N, dt }: OptimumRequest): (highest: number) => number {
  if (n === m) return (K) => (Math.abs(K) / N) ** (1 / m);
  if (dt === undefined) {
    const reason = "since its noise gain depends on the sample time; or give tf";
    throw new SsmError("argument", `a filter order above the controller order needs dt, ${reason}`, "filter_order");
  }
  const fraction = 1 / (2 * m + 1) + 1 / (2 * (n - m) - 1);
  return (K) => (((K / N) ** 2 * fraction * dt) / (2 * Math.PI)) ** (1 / (2 * m + 1));
}

function createNoFilterError({ noiseGain }: OptimumRequest): SsmError {
  const problem = `no filter gives noise_gain=${formatNumber(noiseGain)} before the equations become singular`;
  return new SsmError("numeric", `${problem}; lower the order, change noise_gain or give tf`, "noise_gain");
}

/** The gains depend on the filter, and the filter on the gains: a fixed point. */
function solveNoiseFilter(areas: readonly number[], request: OptimumRequest): Filter {
  const { filterOrder: n, tol, maxIterations } = request;
  const rule = createNoiseRule(request);
  const next = (tf: number): number => rule(solveOptimalGains(computeFilteredAreas(areas, tf, n))[request.order + 1]);
  // For a process on quite another time scale, the paper's guess makes the equations singular.
  let tf =
    tryCompute(() => next(INITIAL_FILTER_TIME)) instanceof SsmError
      ? Math.abs(areas[1] / areas[0]) / 10
      : INITIAL_FILTER_TIME;
  const residuals: number[] = [];
  const converged = (): boolean => residuals[residuals.length - 1] <= tol;
  for (let step = 0, fraction = 1; residuals.length < maxIterations && !(tol > 0 && converged());) {
    throwIfCancelled();
    const [nextTf, before] = [tryCompute(() => next(tf)), step];
    if (nextTf instanceof SsmError) throw residuals.length > 0 ? createNoFilterError(request) : nextTf;
    residuals.push(nextTf === tf ? 0 : Math.abs(nextTf - tf) / Math.max(nextTf, tf));
    step = Math.log(nextTf / tf);
    // On a process close to one lag, the undamped iteration oscillates indefinitely. Shorter steps have the same fixed point.
    if (step / before < -0.8) fraction /= 2;
    tf = tf ** (1 - fraction) * nextTf ** fraction;
  }
  if (tol > 0 && !converged()) {
    const outcome = `the filter has not settled after ${formatCount(maxIterations, "pass", "passes")} (tf = ${formatNumber(tf)})`;
    emitWarning("not-converged", `${outcome}, so the noise gain is not met; raise max_iter or give tf`);
  }
  return { tf, residuals, converged: converged() };
}

type Samples = readonly number[];

/**
 * Computes the first `count` characteristic areas of G.
 *
 * @throws SsmError if G is not a continuous SISO model, or has a pole at 0.
 */
export function computeModelAreas(G: LinearSystem, count: number): number[] {
  checkContinuousSisoModel(G, "G");
  if (!Number.isFinite(computeDcGain(G).data[0])) {
    throw new SsmError("argument", "G has a pole at 0, so it never settles and its areas are infinite", "G");
  }
  return computeRealMoments(G, count).map((moment, k) => (k % 2 === 0 ? moment : 0 - moment));
}

/** From a record between two steady states, by repeated integration: Aₖ = eₖ(end), eₖ₊₁ = ∫(Aₖ·v − eₖ). */
export function computeMeasuredAreas(u: Samples, y: Samples, t: Samples, count: number): number[] {
  checkRecord(u, y, t);
  const change = u[u.length - 1] - u[0];
  if (Math.abs(change) <= 1e-12 * maxAbs(u)) {
    const rule = "the input must end at another level than it starts; begin the record before the step";
    throw new SsmError("argument", `u starts and ends at ${formatNumber(u[0])}, but ${rule}`, "u");
  }
  warnIfNotSettled(y, t);
  const v = u.map((value) => (value - u[0]) / change);
  let e = y.map((value) => (value - y[0]) / change);
  const areas: number[] = [];
  while (areas.length < count) {
    throwIfCancelled();
    const area = e[e.length - 1];
    if (!Number.isFinite(area)) throw new SsmError("numeric", `A${areas.length} overflows; ask for fewer`, "count");
    areas.push(area);
    e = integrateCumulatively(
      e.map((value, k) => area * v[k] - value),
      t,
    );
  }
  return areas;
}

function checkRecord(u: Samples, y: Samples, t: Samples): void {
  if (u.length !== t.length || y.length !== t.length || t.length < 2) {
    const lengths = `${u.length}, ${y.length} and ${t.length}`;
    throw new SsmError("shape", `u, y and t need the same number of samples, 2 or more, but have ${lengths}`);
  }
  const back = t.findIndex((time, k) => k > 0 && time < t[k - 1]);
  if (back > 0) throw new SsmError("argument", `t must rise, but t(${back + 1}) is before t(${back})`, "t");
}

/** Compares the means of the last two tenths of the record, which noise moves little. */
function warnIfNotSettled(y: Samples, t: Samples): void {
  const tenth = (t[t.length - 1] - t[0]) / 10;
  const [earlier, later] = [8, 9].map((part) => {
    const samples = y.filter((_, k) => t[k] >= t[0] + part * tenth && t[k] <= t[0] + (part + 1) * tenth);
    return samples.reduce((sum, value) => sum + value, 0) / samples.length;
  });
  const drift = Math.abs(later - earlier) / maxAbs(y.map((value) => value - y[0]));
  if (!(drift > 0.005)) return;
  const finding = `y still moves by ${formatNumber(100 * drift, 2)} % of its change in the last tenth of the record`;
  emitWarning("not-converged", `${finding}, so the areas are off; record until it has settled`);
}

/** By the trapezoid rule. */
function integrateCumulatively(f: Samples, t: Samples): number[] {
  let sum = 0;
  return f.map((value, k) => (k === 0 ? 0 : (sum += ((value + f[k - 1]) * (t[k] - t[k - 1])) / 2)));
}

/** The areas of G/(1 + tf·s)ⁿ. */
function computeFilteredAreas(areas: Samples, tf: number, n: number): number[] {
  const result = [...areas];
  for (let lag = 0; lag < n; lag++) for (let k = 1; k < result.length; k++) result[k] += tf * result[k - 1];
  return result;
}
