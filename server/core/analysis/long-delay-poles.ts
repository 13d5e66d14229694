// The unstable poles of a discrete loop with a long delay, in time linear in the delay. As states, its samples would
// give an eigenvalue problem of cubic cost.
//
// With each state of the core as a delay of one sample, the nonzero poles are the zeros of
//     f(z) = det(I − [A Bw; Cz Dzw]·diag(z^−delay)),
// a polynomial in 1/z that is 1 at infinity. So its winding along a circle counts the poles outside that circle.
import * as z from "../base/complex";
import { memoize } from "../base/memo";
import { fromBlocks, getBlock, getColumnRange, getRowRange } from "../dense/blocks";
import { ComplexMatrix } from "../dense/matrix";
import { frobeniusNorm, sumValues } from "../dense/norms";
import { computeEigenvalues } from "../dense/schur";
import { computeReturnDifference } from "../frequency/core-response";
import { evaluateTransferMatrix } from "../frequency/response";
import { computeWindingAngle } from "../frequency/winding";
import { isStateSpace, type LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition, getRealization, hasDelayedLoop, isProper } from "../systems/realize";

/** With fewer samples of delay, eigenvalues are as quick. */
const MIN_DELAY_SAMPLES = 100;
/** A determinant costs the cube of its order, at each of several points per sample. */
const MIN_SAMPLES_PER_STATE = 8;
/** Poles nearer than this to the unit circle are left to the error bounds of the eigenvalues. */
const BOUNDARY_WIDTH = 1e-9;
/** The highest power of 1/z turns by π/3 from one point of the grid to the next. */
const POINTS_PER_SAMPLE = 3;
const MAX_SECANT_STEPS = 40;

/** Whether `system` is discrete, with a loop whose delays far outnumber its states. */
export function hasLongDelayLoop(system: LinearSystem): boolean {
  if (system.dt === 0 || !isStateSpace(system) || !system.delays.internal) return false;
  const { times } = system.delays.internal;
  const minSampleCount = Math.max(MIN_DELAY_SAMPLES, MIN_SAMPLES_PER_STATE * (system.states + times.length));
  return sumValues(times) >= minSampleCount && hasDelayedLoop(system);
}

/** f as a function of log z. */
function createCharacteristicFunction(system: LinearSystem): (exponent: z.Complex) => z.Complex {
  const { core, times } = getDelayDecomposition(system);
  const { A, B, C, D } = getRealization(core);
  const loop = fromBlocks([
    [A, getColumnRange(B, system.inputs)],
    [getRowRange(C, system.outputs), getBlock(D, system.outputs, D.rows, system.inputs, D.cols)],
  ]);
  return (exponent) => {
    const [unitDelay, ...delays] = [1, ...times].map((samples) => z.exp(z.scale(exponent, -samples)));
    const getEntry = (i: number, j: number): z.Complex =>
      z.scale(j < A.rows ? unitDelay : delays[j - A.rows], loop.get(i, j));
    return computeReturnDifference(ComplexMatrix.build(loop.rows, loop.cols, getEntry));
  };
}

/** The secant method, from `start` and a point `spacing` from it; undefined if it does not converge. */
function findZeroNear(f: (x: z.Complex) => z.Complex, start: z.Complex, spacing: number): z.Complex | undefined {
  let [x, step] = [z.add(start, z.complex(spacing, spacing)), z.complex(spacing, spacing)];
  for (let count = 0, previous = f(start); count < MAX_SECANT_STEPS; count++) {
    const value = f(x);
    step = z.divide(z.multiply(step, value), z.subtract(previous, value));
    if (!(z.abs(step) < Infinity)) return undefined;
    [x, previous] = [z.add(x, step), value];
    // A step is also short after a visit to where f is huge.
    if (z.abs(step) <= 1e-13) return z.abs(f(x)) <= 1e-6 * z.abs(f(z.add(x, z.complex(spacing)))) ? x : undefined;
  }
  return undefined;
}

/**
 * The poles outside the unit circle, with both of each pair, of a system for which `hasLongDelayLoop` holds.
 * @returns undefined if one is repeated, is within BOUNDARY_WIDTH of the circle, or is counted but not found.
 */
export const findLongDelayUnstablePoles = memoize((system: LinearSystem): z.Complex[] | undefined => {
  const { core, times } = getDelayDecomposition(system);
  if (!isProper(core)) return undefined;
  const f = createCharacteristicFunction(system);
  const intervalCount = POINTS_PER_SAMPLE * (sumValues(times) + core.states);
  const angles = Array.from({ length: intervalCount + 1 }, (_, k) => (Math.PI * k) / intervalCount);
  const evaluateOnCircle = (angle: number): z.Complex => f(z.complex(-BOUNDARY_WIDTH, angle));
  const count = Math.round(-computeWindingAngle(evaluateOnCircle, angles) / Math.PI);
  if (!(count > 0)) return count === 0 ? [] : undefined;

  // A pole near the circle causes a minimum of |f| on it. Far outside, the delays vanish and the core's poles remain.
  const moduli = angles.map((angle) => z.abs(evaluateOnCircle(angle)));
  const minima = angles.filter((_, k) => !(moduli[k] > moduli[k - 1] || moduli[k] > moduli[k + 1]));
  const corePoles = computeEigenvalues(getRealization(core).A).filter((pole) => z.abs(pole) > 1);
  const starts = [...minima.map((angle) => z.complex(0, angle)), ...corePoles.map(z.log)];
  const poles = starts
    .flatMap((start) => findZeroNear(f, start, angles[1] / 10) ?? [])
    .filter(({ re }) => re > BOUNDARY_WIDTH)
    .map(z.exp)
    .map(({ re, im }) => z.complex(re, Math.abs(im) > BOUNDARY_WIDTH * Math.abs(re) ? Math.abs(im) : 0))
    .sort(z.compareDescending)
    .filter((pole, k, sorted) => k === 0 || z.distance(pole, sorted[k - 1]) > BOUNDARY_WIDTH * z.abs(pole))
    .flatMap((pole) => (pole.im === 0 ? [pole] : [pole, z.conj(pole)]));
  return poles.length === count ? poles : undefined;
});

/** Whether every unstable pole is known to be a pole of the transfer function, which then grows on approaching it. */
export function areUnstablePolesVisible(system: LinearSystem): boolean {
  const isVisible = (pole: z.Complex): boolean => {
    const points = [1e-11, 1e-8].map((offset) => z.scale(pole, 1 + offset));
    const [near, far] = evaluateTransferMatrix(system, points).map(
      ({ re, im }) => frobeniusNorm(re) + frobeniusNorm(im),
    );
    return near > 100 * far;
  };
  return findLongDelayUnstablePoles(system)?.every(isVisible) ?? false;
}
