// Where the nominal loop l may not lie at one frequency. Each plant's R is linear in l, so |R| = gain·|l − l0|, and
// along a ray l = ρ·e^(jφ) a condition on |R| is a quadratic inequality in ρ.
import * as z from "../../base/complex";
import { throwIfCancelled } from "../../base/execution-context";
import { MasterFeedforward } from "./feedforward";
import { computeReturnDifference, findMaximum, getDisturbancePath, type FrequencyPointData } from "./templates";

/** In dB. Every |l| under `below` or over `above` is allowed; with nothing forbidden they are Inf and −Inf. */
export interface GainBounds {
  readonly below: number;
  readonly above: number;
}

/** The bounds at a phase of l, in degrees. */
export type Bound = (phase: number) => GainBounds;

export interface Shaping {
  /** The index of the loop that is shaped, and that of the nominal plant. */
  readonly loop: number;
  readonly nominal: number;
  /** Whether a master feedforward will be designed. */
  readonly hasFeedforward: boolean;
}

/** The magnitudes from `low` to `high`, which are forbidden. */
type MagnitudeInterval = readonly [low: number, high: number];

const FREE: GainBounds = { below: Infinity, above: -Infinity };
const EMPTY_INTERVAL: MagnitudeInterval = [Infinity, 0];
const FULL_INTERVAL: MagnitudeInterval = [0, Infinity];
/** Roots this far from the scale of their equation are 0 or infinite but for rounding. */
const ROUNDING_TOLERANCE = 1e-13;
/** The scan with feedforward, in dB. */
const [SCAN_RANGE_DB, SCAN_STEP_DB, SCAN_TOLERANCE_DB] = [80, 0.5, 0.001];

const toDecibels = (gain: number): number => 20 * Math.log10(gain);
const toGain = (decibels: number): number => 10 ** (decibels / 20);

/** The plants' l0 as seen along one ray. */
class Ray {
  private readonly along: Float64Array;
  private readonly across: Float64Array;

  /** @param held R of each plant without the shaped loop. */
  constructor(
    private readonly held: Float64Array,
    private readonly gain: Float64Array,
    critical: readonly z.Complex[],
    phase: number,
  ) {
    const { re: cos, im: sin } = z.polar(1, ((phase % 360) * Math.PI) / 180);
    [this.along, this.across] = [new Float64Array(gain.length), new Float64Array(gain.length)];
    critical.forEach(({ re, im }, v) => {
      this.along[v] = re * cos + im * sin;
      this.across[v] = im * cos - re * sin;
    });
  }

  /** |R| of plant v at the magnitude ρ. */
  feedback(v: number, rho: number): number {
    return this.gain[v] > 0 ? this.gain[v] * Math.sqrt((rho - this.along[v]) ** 2 + this.across[v] ** 2) : this.held[v];
  }

  /** Where |R| of plant v is less than `minMagnitude`. */
  findIntervalBelow(v: number, minMagnitude: number): MagnitudeInterval {
    if (this.gain[v] === 0) return this.held[v] < minMagnitude ? FULL_INTERVAL : EMPTY_INTERVAL;
    const [radius, x] = [minMagnitude / this.gain[v], this.along[v]];
    const half = Math.sqrt(radius ** 2 - this.across[v] ** 2);
    // An edge through the origin would otherwise leave a sliver as wide as the square root of rounding.
    if (Math.abs(minMagnitude - this.held[v]) <= ROUNDING_TOLERANCE * minMagnitude)
      return x > ROUNDING_TOLERANCE * radius ? [0, 2 * x] : EMPTY_INTERVAL;
    return half > 0 && x + half > 0 ? [Math.max(0, x - half), x + half] : EMPTY_INTERVAL;
  }

  /** Where the shaped loop of plant v peaks above M: (1 − 1/M²)·ρ² − 2x·ρ + |l0|² < 0. */
  findPeakingInterval(v: number, M: number): MagnitudeInterval {
    if (this.gain[v] === 0) return EMPTY_INTERVAL;
    const [x, distance] = [this.along[v], this.held[v] / this.gain[v]];
    const curvature = Math.abs(M - 1) <= ROUNDING_TOLERANCE ? 0 : 1 - 1 / M ** 2;
    if (distance === 0) return curvature < 0 ? FULL_INTERVAL : EMPTY_INTERVAL;
    const sum = x + Math.sqrt(x * x - curvature * distance ** 2);
    return sum > ROUNDING_TOLERANCE * distance
      ? [distance ** 2 / sum, curvature > 0 ? sum / curvature : Infinity]
      : EMPTY_INTERVAL;
  }

  /** The smallest interval that contains those of all plants. */
  computeHull(getInterval: (v: number) => MagnitudeInterval): GainBounds {
    let [low, high] = EMPTY_INTERVAL;
    for (let v = 0; v < this.gain.length; v++) {
      const interval = getInterval(v);
      low = Math.min(low, interval[0]);
      high = Math.max(high, interval[1]);
    }
    return { below: toDecibels(low), above: toDecibels(high) };
  }
}

/** A scan of the levels in dB, up (`direction` 1) or down. */
interface Scan {
  readonly direction: 1 | -1;
  /** Up to here feedback alone is enough. */
  readonly from: number;
  /** From here on the margin forbids the loop anyway. */
  readonly until: number;
}

/**
 * The last level at which a master exists. A master found at one level serves until one of its quadratics changes
 * sign, so the levels before that are skipped.
 */
function findLastFeasibleLevel(
  ray: Ray,
  master: MasterFeedforward,
  tolerance: number,
  { direction, from, until }: Scan,
): number {
  const findMaster = (level: number): z.Complex | undefined => {
    const rho = toGain(level);
    return master.findFeasible((v) => ray.feedback(v, rho), tolerance);
  };
  const findValidityLimit = (g: z.Complex, rho: number): number => {
    const limits = ray.computeHull((v) => {
      const interval = ray.findIntervalBelow(v, master.computeResidualGain(v, g) / tolerance);
      return (direction > 0 ? interval[1] > rho : interval[0] < rho) ? interval : EMPTY_INTERVAL;
    });
    return direction > 0 ? limits.below : limits.above;
  };
  // Levels count along the scan here, so that both directions read alike.
  let [allowed, tried] = [direction * from, -SCAN_RANGE_DB - SCAN_STEP_DB];
  for (;;) {
    if (allowed >= Math.min(SCAN_RANGE_DB, direction * until)) return direction * Infinity;
    tried = Math.max(tried + SCAN_STEP_DB, SCAN_STEP_DB * Math.ceil(allowed / SCAN_STEP_DB));
    const g = findMaster(direction * tried);
    if (!g) break;
    allowed = Math.max(tried, direction * findValidityLimit(g, toGain(direction * tried)));
  }
  if (tried === -SCAN_RANGE_DB) return -direction * Infinity;
  while (tried - allowed > SCAN_TOLERANCE_DB) {
    const middle = (tried + allowed) / 2;
    if (findMaster(direction * middle)) allowed = middle;
    else tried = middle;
  }
  return direction * allowed;
}

const mergeBounds = (a: GainBounds, b: GainBounds): GainBounds => ({
  below: Math.min(a.below, b.below),
  above: Math.max(a.above, b.above),
});

/** The limits at any phase of l, in degrees. They do not depend on the shaped loop's own controller. */
export function createBoundFunction(
  pointData: FrequencyPointData,
  { loop, nominal, hasFeedforward }: Shaping,
): (phase: number) => GainBounds {
  const { plants, tolerance, peak } = pointData;
  const others = pointData.controllers.map((c, i) => (i === loop ? z.complex(0) : c));
  const rests = plants.map((plant) => computeReturnDifference(plant, others));
  const relativeGains = plants.map((plant) => z.divide(plant[loop], plants[nominal][loop]));
  const [held, gain] = [Float64Array.from(rests, z.abs), Float64Array.from(relativeGains, z.abs)];
  const critical = rests.map((rest, v) => (gain[v] > 0 ? z.scale(z.divide(rest, relativeGains[v]), -1) : z.complex(0)));
  const otherLoops = plants.map((plant) => findMaximum([...others.keys()], (i) => z.abs(plant[i]) * z.abs(others[i])));
  const disturbanceGains = plants.map((plant) => z.abs(getDisturbancePath(plant)));
  const master = hasFeedforward ? new MasterFeedforward(pointData) : undefined;
  return (phase) => {
    throwIfCancelled();
    const ray = new Ray(held, gain, critical, phase);
    const margin =
      peak === undefined
        ? FREE
        : mergeBounds(
            ray.computeHull((v) => ray.findPeakingInterval(v, peak)),
            ray.computeHull((v) => ray.findIntervalBelow(v, otherLoops[v] / peak)),
          );
    if (tolerance === undefined) return margin;
    const feedbackOnlyBounds = ray.computeHull((v) =>
      disturbanceGains[v] === 0 ? EMPTY_INTERVAL : ray.findIntervalBelow(v, disturbanceGains[v] / tolerance),
    );
    if (!master) return mergeBounds(margin, feedbackOnlyBounds);
    return mergeBounds(margin, {
      below: findLastFeasibleLevel(ray, master, tolerance, {
        direction: 1,
        from: feedbackOnlyBounds.below,
        until: margin.below,
      }),
      above: findLastFeasibleLevel(ray, master, tolerance, {
        direction: -1,
        from: feedbackOnlyBounds.above,
        until: margin.above,
      }),
    });
  };
}
