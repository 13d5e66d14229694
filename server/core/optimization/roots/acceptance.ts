// Whether a point is a root, judged against the values of f around it, so that the units of x and f cancel.
import { SsmError, tryCompute } from "../../base/errors";
import type { FunctionSample } from "../bracketed";
import { changesSign, type Bracket, type Sampler } from "./methods";

/** The relative error of x at which a simple root is accepted. */
const ROOT_TOLERANCE = 1e-15;
/** A secant slope over at most this relative distance is taken as the derivative. */
const LOCAL_DISTANCE = 1e-6;
const UNDERFLOW_THRESHOLD = 1e-290;
const MAX_BISECTIONS = 60;
const SCAN_INTERVALS = 32;

/** `undefined` outside the domain of f. */
export function trySample(f: Sampler, x: number): FunctionSample | undefined {
  const point = tryCompute(() => f(x));
  return point instanceof SsmError ? undefined : point;
}

/** Whether |f| is at least `ratio` times larger at x·(1 ± distance), on each side where f is defined. */
function isIsolatedZero(f: Sampler, { x, y }: FunctionSample, distance: number, ratio: number): boolean {
  const neighbors = [-distance, distance].flatMap((offset) => trySample(f, x * (1 + offset)) ?? []);
  return neighbors.length > 0 && neighbors.every((neighbor) => Math.abs(neighbor.y) > ratio * Math.abs(y));
}

/**
 * @param previous An earlier estimate, which gives the secant slope.
 * @param start The starting point of least |f|. Near a pole or a jump the slope is steep too, but |f| has not fallen.
 */
export function isSimpleRoot(
  f: Sampler,
  estimate: FunctionSample,
  previous: FunctionSample,
  start: FunctionSample,
): boolean {
  const distance = Math.abs(estimate.x - previous.x) / Math.abs(estimate.x);
  if (!(distance * Math.abs(estimate.y / (estimate.y - previous.y)) <= ROOT_TOLERANCE)) return false;
  const hasDecreased = Math.abs(estimate.y) <= 1e-6 * Math.abs(start.y);
  return (distance <= LOCAL_DISTANCE && hasDecreased) || isIsolatedZero(f, estimate, 1e-12, 50);
}

/** For an iteration that has stalled: whether f is 0 to within its rounding error, as near a multiple root. */
export const isRootToRounding = (f: Sampler, estimate: FunctionSample): boolean =>
  isIsolatedZero(f, estimate, 1e-12, 50) || isIsolatedZero(f, estimate, 1e-4, 1e6);

/** The last point from `nonzero` toward `zero` with f ≠ 0. It stops early at a sign opposite to that of `nonzero`. */
function findPlateauEdge(f: Sampler, nonzero: FunctionSample, zero: FunctionSample): FunctionSample {
  let edge = nonzero;
  for (let count = 0; count < MAX_BISECTIONS && !changesSign(edge, nonzero); count++) {
    const middle = trySample(f, edge.x / 2 + zero.x / 2);
    if (!middle) break;
    if (middle.y === 0) zero = middle;
    else edge = middle;
  }
  return edge;
}

/** Whether f is also 0 a short distance from `zero` toward `target`. */
const isPlateau = (f: Sampler, zero: FunctionSample, target: FunctionSample): boolean =>
  zero.y === 0 && trySample(f, zero.x + 1e-6 * (target.x - zero.x))?.y === 0;

/** Whether f is 0 at `zero` only because it has decayed below the floating-point range. */
export function isUnderflow(f: Sampler, zero: FunctionSample, nonzero: FunctionSample): boolean {
  return isPlateau(f, zero, nonzero) && Math.abs(findPlateauEdge(f, nonzero, zero).y) < UNDERFLOW_THRESHOLD;
}

/** Replaces an end at which a decaying f has rounded to 0, if f changes sign further inside. */
export function excludePlateaus(f: Sampler, bracket: Bracket): Bracket {
  const [low, high] = bracket;
  if (low.x === high.x || !(isPlateau(f, low, high) || isPlateau(f, high, low))) return bracket;
  const grid = Array.from({ length: SCAN_INTERVALS + 1 }, (_, k) => low.x + (k / SCAN_INTERVALS) * (high.x - low.x));
  const interior = grid.flatMap((x) => trySample(f, x) ?? []).filter(({ y }) => y !== 0);
  if (interior.length === 0) return bracket;
  const points = [
    ...(low.y === 0 ? [findPlateauEdge(f, interior[0], low)] : []),
    ...interior,
    ...(high.y === 0 ? [findPlateauEdge(f, interior[interior.length - 1], high)] : []),
  ];
  const index = points.findIndex((point, k) => k > 0 && changesSign(points[k - 1], point));
  return index < 0 ? bracket : [points[index - 1], points[index]];
}
