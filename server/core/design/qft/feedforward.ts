// The master feedforward g at one frequency. Each plant asks |pd + pm·g| ≤ |W||R| with pm = Σ pi·fi, which is a disc.
import * as z from "../../base/complex";
import { countOperations } from "../../base/execution-context";
import {
  combineControlPaths,
  computeReturnDifference,
  computeUtilization,
  getDisturbancePath,
  type FrequencyPointData,
} from "./templates";

const RAYS = 360;

export class MasterFeedforward {
  private readonly discs: Discs;
  /** |pm| */
  private readonly feedforwardGains: Float64Array;
  /** |pd| */
  private readonly disturbanceGains: Float64Array;

  constructor({ plants, filters }: Pick<FrequencyPointData, "plants" | "filters">) {
    const column = (): Float64Array => new Float64Array(plants.length);
    this.discs = { re: column(), im: column(), radius: column() };
    [this.feedforwardGains, this.disturbanceGains] = [column(), column()];
    plants.forEach((plant, v) => {
      const [pd, pm] = [getDisturbancePath(plant), combineControlPaths(plant, filters)];
      [this.feedforwardGains[v], this.disturbanceGains[v]] = [z.abs(pm), z.abs(pd)];
      const quotient = this.feedforwardGains[v] > 0 ? z.divide(pd, pm) : z.complex(0);
      [this.discs.re[v], this.discs.im[v]] = [0 - quotient.re, 0 - quotient.im];
    });
  }

  /** |pd + pm·g| of plant v. */
  computeResidualGain(v: number, g: z.Complex): number {
    if (this.feedforwardGains[v] === 0) return this.disturbanceGains[v];
    return this.feedforwardGains[v] * Math.sqrt((g.re - this.discs.re[v]) ** 2 + (g.im - this.discs.im[v]) ** 2);
  }

  /** The g of least worst |e/d|, and that |e/d|. @param feedback |R| of each plant. */
  findOptimum(feedback: (v: number) => number, maxRatio?: number): MinimaxCenter {
    const { radius } = this.discs;
    let uncontrolledRatio = 0;
    for (let v = 0; v < radius.length; v++) {
      const R = feedback(v);
      const isDisc = this.feedforwardGains[v] > 0 && R > 0;
      radius[v] = isDisc ? R / this.feedforwardGains[v] : Infinity;
      if (!isDisc) uncontrolledRatio = Math.max(uncontrolledRatio, R > 0 ? this.disturbanceGains[v] / R : Infinity);
    }
    const { g, ratio } = minimizeWorstRatio(this.discs, maxRatio);
    return { g, ratio: Math.max(ratio, uncontrolledRatio) };
  }

  /** A g that keeps |e/d| within the tolerance, if there is one. */
  findFeasible(feedback: (v: number) => number, tolerance: number): z.Complex | undefined {
    const { g, ratio } = this.findOptimum(feedback, tolerance);
    return ratio <= tolerance ? g : undefined;
  }

  /** The edge of the g that keep |e/d| within the tolerance, clockwise. It is empty when none or all do. */
  traceBoundary(feedback: (v: number) => number, tolerance: number): z.Complex[] {
    const { g, ratio } = this.findOptimum(feedback);
    const radius = this.discs.radius.map((unit) => unit * tolerance);
    return ratio < tolerance && radius.some(Number.isFinite)
      ? traceIntersectionBoundary({ ...this.discs, radius }, g, RAYS)
      : [];
  }
}

export interface Feedforward extends MinimaxCenter {
  /** Of the allowed g, clockwise. */
  traceBoundary(): z.Complex[];
}

/** `ratio` is the least possible worst |e/d|/|W|. */
export function optimizeFeedforward(pointData: FrequencyPointData, tolerance: number): Feedforward {
  const feedback = (v: number): number => z.abs(computeReturnDifference(pointData.plants[v], pointData.controllers));
  const { g, ratio } = new MasterFeedforward(pointData).findOptimum(feedback);
  return {
    g,
    ratio: computeUtilization(ratio, tolerance),
    traceBoundary: () => new MasterFeedforward(pointData).traceBoundary(feedback, tolerance),
  };
}

// The point g of the plane that makes the largest of the ratios |g − z|/r least, for discs of centre z and radius r.
// The function is convex and at most three discs fix its minimum, so they are found by exchange.

/** A disc of infinite radius takes no part. */
interface Discs {
  readonly re: Float64Array;
  readonly im: Float64Array;
  readonly radius: Float64Array;
}

interface MinimaxCenter {
  readonly g: z.Complex;
  readonly ratio: number;
}

interface Basis {
  readonly g: z.Complex;
  readonly members: readonly number[];
}

const CONVERGENCE_TOLERANCE = 1e-10;
const MAX_EXCHANGES = 100;

function computeDiscRatio({ re, im, radius }: Discs, v: number, g: z.Complex): number {
  return Math.sqrt((g.re - re[v]) ** 2 + (g.im - im[v]) ** 2) / radius[v];
}

function findWorstDisc({ re, im, radius }: Discs, g: z.Complex): number {
  let worst = 0;
  for (let v = 0, largest = 0; v < radius.length; v++) {
    const square = (g.re - re[v]) ** 2 + (g.im - im[v]) ** 2;
    if (!(square > largest * radius[v] ** 2)) continue;
    largest = square / radius[v] ** 2;
    worst = v;
  }
  return worst;
}

function solveTwoDiscs({ re, im, radius }: Discs, v: number, i: number): Basis {
  const part = radius[v] / (radius[v] + radius[i]);
  return { g: z.complex(re[v] + part * (re[i] - re[v]), im[v] + part * (im[i] - im[v])), members: [v, i] };
}

/** Where three discs have one ratio √T. With v at the origin and of radius 1, g = p + q·T and |g|² = T. */
function solveThreeDiscs({ re, im, radius }: Discs, v: number, i: number, j: number): Basis[] {
  const toLocalCoordinates = (k: number): number[] => [
    (re[k] - re[v]) / radius[v],
    (im[k] - im[v]) / radius[v],
    radius[k] / radius[v],
  ];
  const [[xi, yi, ri], [xj, yj, rj]] = [toLocalCoordinates(i), toLocalCoordinates(j)];
  const determinant = 2 * (xi * yj - xj * yi);
  if (determinant === 0) return [];
  const solve = (a: number, b: number): z.Complex =>
    z.complex((a * yj - b * yi) / determinant, (b * xi - a * xj) / determinant);
  const [p, q] = [solve(xi * xi + yi * yi, xj * xj + yj * yj), solve(1 - ri * ri, 1 - rj * rj)];
  const [a, b, c] = [q.re ** 2 + q.im ** 2, 1 - 2 * (p.re * q.re + p.im * q.im), p.re ** 2 + p.im ** 2];
  // The smaller root of a·T² − b·T + c; at the larger one the three have long overlapped.
  const T = (2 * c) / (b + Math.sqrt(b * b - 4 * a * c));
  if (!(T > 0 && T < Infinity)) return [];
  const g = z.complex(re[v] + radius[v] * (p.re + q.re * T), im[v] + radius[v] * (p.im + q.im * T));
  return [{ g, members: [v, i, j] }];
}

function exchangeBasis(discs: Discs, { members }: Basis, v: number): Basis & MinimaxCenter {
  let best: (Basis & MinimaxCenter) | undefined;
  const consider = ({ g, members: next }: Basis): void => {
    let ratio = computeDiscRatio(discs, v, g);
    for (const member of members) ratio = Math.max(ratio, computeDiscRatio(discs, member, g));
    if (!best || ratio < best.ratio) best = { g, members: next, ratio };
  };
  for (let k = 0; k < members.length; k++) {
    countOperations(k);
    consider(solveTwoDiscs(discs, v, members[k]));
    for (let l = 0; l < k; l++) solveThreeDiscs(discs, v, members[k], members[l]).forEach(consider);
  }
  return best as Basis & MinimaxCenter;
}

/**
 * The ratio is that of the worst disc at the g returned.
 * @param maxRatio The search stops early once the least ratio is known to be larger than this.
 */
export function minimizeWorstRatio(discs: Discs, maxRatio = Infinity): MinimaxCenter {
  const first = discs.radius.findIndex((radius) => radius < Infinity);
  if (first < 0) return { g: z.complex(0), ratio: 0 };
  let basis: Basis & MinimaxCenter = { g: z.complex(discs.re[first], discs.im[first]), ratio: 0, members: [first] };
  let best: MinimaxCenter = { g: basis.g, ratio: Infinity };
  for (let exchange = 0; exchange < MAX_EXCHANGES; exchange++) {
    const worst = findWorstDisc(discs, basis.g);
    const ratio = computeDiscRatio(discs, worst, basis.g);
    if (ratio < best.ratio) best = { g: basis.g, ratio };
    const rounding = (4 * Number.EPSILON * z.abs(basis.g)) / discs.radius[worst];
    if (ratio <= basis.ratio * (1 + CONVERGENCE_TOLERANCE) + rounding) break;
    basis = exchangeBasis(discs, basis, worst);
    if (basis.ratio > maxRatio) break;
  }
  return best;
}

/** The edge of what all discs share, clockwise, along rays from a point inside it. */
export function traceIntersectionBoundary({ re, im, radius }: Discs, inside: z.Complex, rays: number): z.Complex[] {
  return Array.from({ length: rays + 1 }, (_, k) => {
    const ray = z.polar(1, (-2 * Math.PI * k) / rays);
    let distance = Infinity;
    for (let v = 0; v < radius.length; v++) {
      const [x, y] = [re[v] - inside.re, im[v] - inside.im];
      const across = y * ray.re - x * ray.im;
      distance = Math.min(distance, x * ray.re + y * ray.im + Math.sqrt(Math.max(0, radius[v] ** 2 - across ** 2)));
    }
    return z.add(inside, z.scale(ray, distance));
  });
}
