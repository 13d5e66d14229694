// The shifts of low-rank ADI: planned from the range of a real spectrum, or projected from the latest iterates. The
// steps commute, so a shift whose factorisation is expensive is used for several consecutive steps.
import type { PoleMagnitudeRange } from "../analysis/large/eigenvalues";
import * as z from "../base/complex";
import { getColumnRange } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { computeComplexEigen } from "../dense/complex-schur";
import { scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { toComplex, type Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { LANES } from "../sparse/product";
import type { ShiftedSolver } from "../systems/shifted-solver";

/** In floating-point operations of the product kernel. They depend on sizes alone, so the shifts are reproducible. */
export interface AdiCosts {
  readonly factorization: number;
  readonly step: number;
}

/** For steps on `columnCount` right sides in all. The weights are fitted to timings of plane and solid grids. */
export function estimateAdiCosts({ plan, states }: ShiftedSolver, columnCount: number): AdiCosts {
  const vectorCost = 300 * states * columnCount;
  if (!plan) return { factorization: vectorCost, step: 100 * vectorCost };
  const { operationCount, factorEntries } = plan.analysis;
  const substitutionCost = factorEntries * (columnCount <= 2 ? 30 : 80 * Math.ceil(columnCount / LANES));
  return { factorization: operationCount + 200 * factorEntries, step: substitutionCost + vectorCost };
}

const MAX_PLANNED_SHIFT_COUNT = 100;

/**
 * Wachspress's optimal shifts for poles in −[low, high], ascending: high·dn((2j − 1)·K/(2·count)). For high ≥ 4·low,
 * K ≈ ln(4·high/low) and dn u ≈ sech u + sech(2K − u).
 */
function computeWachspressShifts(low: number, high: number, count: number): number[] {
  const quarterPeriod = Math.log((4 * high) / low);
  return Array.from({ length: count }, (_, k) => {
    const u = quarterPeriod * (1 - (k + 0.5) / count);
    return high * (1 / Math.cosh(u) + 1 / Math.cosh(2 * quarterPeriod - u));
  });
}

/**
 * The cheapest list of shifts that takes the squared residual along every real pole in `range` below `tol`. It is empty
 * if that needs more than `maxSteps`.
 * @param computeCost Of a run with these numbers of factorisations and steps.
 */
export function planAdiShifts(
  range: PoleMagnitudeRange,
  { tol, maxSteps }: { tol: number; maxSteps: number },
  computeCost: (shiftCount: number, stepCount: number) => number,
): z.Complex[] {
  // The estimate of the slowest pole errs on the high side.
  const low = 0.9 * range.slowest;
  const high = Math.max(range.fastest, 4 * low);
  let [best, minCost] = [[] as number[], Infinity];
  for (let count = 1; count <= MAX_PLANNED_SHIFT_COUNT; count++) {
    const shifts = computeWachspressShifts(low, high, count);
    // The error equioscillates, so its value at an end of the range is its maximum.
    const factor = shifts.reduce((product, shift) => product * ((shift - low) / (shift + low)) ** 2, 1);
    const repeatCount = Math.ceil(Math.log(tol) / Math.log(factor));
    const cost = computeCost(count, count * repeatCount);
    if (factor < 1 && count * repeatCount <= maxSteps && cost < minCost)
      [best, minCost] = [shifts.flatMap((shift) => new Array<number>(repeatCount).fill(shift)), cost];
  }
  return best.map((shift) => z.complex(shift));
}

// Projection shifts for ADI (Benner, Kürschner and Saak, "Self-generating and efficient shift parameters in ADI methods
// for large Lyapunov and Sylvester equations"): Ritz values on the latest iterates, mirrored into the right half-plane.
// Of these, the ones that shrink the projected residual most are taken.

/** A pole of the projected equation, and the fraction of the squared residual that lies along it. */
export interface RitzPole {
  readonly pole: z.Complex;
  readonly weight: number;
}

/** Below this ratio of imaginary to real part, a real shift does nearly as much at a quarter of the cost. */
const NEARLY_REAL = 0.3;

/** T such that X·T is orthonormal, without the directions that X holds only weakly. */
function computeOrthonormalizer(X: Matrix): Matrix {
  const gram = transposeTimes(X, X);
  const scales = Float64Array.from({ length: X.cols }, (_, k) => (gram.get(k, k) > 0 ? gram.get(k, k) ** -0.5 : 0));
  const { values, vectors } = computeSymmetricEigen(scaleRows(scaleColumns(gram, scales), scales));
  const first = values.filter((value) => value <= 1e-12 * X.cols).length;
  const weights = values.slice(first).map((value) => value ** -0.5);
  return scaleRows(scaleColumns(getColumnRange(vectors, first), weights), scales);
}

/** On the span of X, for the residual factor W. There are none when the projected E is singular. */
export function computeRitzPoles(solver: ShiftedSolver, X: Matrix, W: Matrix, transposed: boolean): RitzPole[] {
  const T = computeOrthonormalizer(X);
  const projected = (Y: Matrix): Matrix => transposeTimes(T, transposeTimes(X, Y));
  const mass = lu(times(projected(solver.timesE(X, transposed)), T));
  if (T.cols === 0 || mass.singular) return [];
  // A·E⁻¹ is what acts on residuals.
  const generator = transpose(mass.solveTransposed(transpose(times(projected(solver.timesA(X, transposed)), T))));
  const { values, vectors } = computeComplexEigen(toComplex(generator));
  const modal = complexLu(vectors);
  const modalCoordinates = modal.singular ? undefined : modal.solve(toComplex(projected(W)));
  const weights = values.map((_, k) => {
    let sum = modalCoordinates ? 0 : 1;
    for (let j = 0; modalCoordinates && j < W.cols; j++) sum += z.abs(modalCoordinates.get(k, j)) ** 2;
    return sum;
  });
  const total = weights.reduce((sum, weight) => sum + weight);
  return values.map((pole, k) => ({ pole, weight: weights[k] / total })).filter(({ weight }) => weight >= 0);
}

/** A pole on the axis gets a little damping, as a shift there would do nothing. */
const reflectToRightHalfPlane = ({ re, im }: z.Complex): z.Complex =>
  z.complex(Math.max(Math.abs(re), 1e-8 * Math.abs(im)), im);

function toShift(pole: z.Complex): z.Complex {
  const { re, im } = reflectToRightHalfPlane(pole);
  return Math.abs(im) < NEARLY_REAL * re ? z.complex(Math.hypot(re, im)) : z.complex(re, Math.abs(im));
}

/** What a step, or a conjugate pair of steps, leaves of the squared residual along a pole. */
function computeResidualFactor(shift: z.Complex, pole: z.Complex): number {
  const image = reflectToRightHalfPlane(pole);
  const once = (at: z.Complex): number => (z.distance(image, at) / z.abs(z.add(image, z.conj(at)))) ** 2;
  return shift.im === 0 ? once(shift) : once(shift) * once(z.conj(shift));
}

/**
 * Up to `count` distinct shifts, each the best after those before it. A complex one stands for its conjugate too.
 * @param repeatCount How often each is listed, unless it is lightly damped and so acts on few poles.
 */
export function selectAdiShifts(poles: readonly RitzPole[], count: number, repeatCount: number): z.Complex[] {
  const countSteps = ({ re, im }: z.Complex): number => (im <= 2 * re ? repeatCount : 1);
  const candidates = poles.map(({ pole }) => toShift(pole)).filter(({ re }) => re > 0 && re < Infinity);
  const chosen: z.Complex[] = [];
  let weights = poles.map(({ weight }) => weight);
  while (chosen.length < count && candidates.length > 0) {
    const before = weights;
    const outcomes = candidates.map((shift) =>
      before.map((weight, k) => weight * computeResidualFactor(shift, poles[k].pole) ** countSteps(shift)),
    );
    const totals = outcomes.map((after) => after.reduce((sum, weight) => sum + weight));
    const best = Math.max(0, totals.indexOf(Math.min(...totals)));
    chosen.push(candidates[best]);
    weights = outcomes[best];
    // Beyond this the projection says little about what is left.
    if (totals[best] < 1e-3) break;
  }
  return chosen.flatMap((shift) => new Array<z.Complex>(countSteps(shift)).fill(shift));
}
