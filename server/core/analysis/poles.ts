// Poles, damping ratios and invariant zeros of a linear system.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { memoize } from "../base/memo";
import { blockDiagonal, hstack, setBlock, vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { ENTRY_ERROR } from "../dense/spectrum";
import { withoutRemovablePoles } from "../frequency/removable-poles";
import { findHighDegreeRoots, MAX_COMPANION_DEGREE } from "../polynomial/aberth";
import { findPolynomialRoots } from "../polynomial/roots";
import { toStoredForm } from "../systems/convert";
import { computeInvariantZeros } from "../systems/invariant-zeros";
import { isEntrywise, isTransferFunction, isZeroPoleGain, type LinearSystem } from "../systems/linear-system";
import { sumEntryDegrees } from "../systems/order";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getProperSplit, hasDelayedLoop } from "../systems/realize";
import { isSiso } from "../systems/signals";
import {
  mapEntries,
  TransferFunction,
  ZeroPoleGain,
  type EntryMatrix,
  type Factored,
  type Rational,
} from "../systems/transfer-function";
import {
  classifyPoles,
  classifySimplePoles,
  findNonStablePoles,
  getBoundaryDistance,
  toContinuousPole,
  type ClassifiedPole,
} from "./boundary";
import { findLongDelayUnstablePoles, hasLongDelayLoop } from "./long-delay-poles";

/** The error for an operation that needs a rational model, where `problem` states why. */
export function createDelayError(problem: string): SsmError {
  return new SsmError("argument", `${problem}; replace the delay by a rational model first, as in pade(G, 3)`);
}

/** The system without the delays that move no pole. */
export function getRationalPart(system: LinearSystem): LinearSystem {
  if (!hasDelayedLoop(system)) return getDelayDecomposition(system).core;
  if (system.dt > 0) return system;
  throw createDelayError("a loop with a delay in it has infinitely many poles");
}

/** The realization that carries the finite poles. */
export const getPoleRealization = (system: LinearSystem): Realization => getProperSplit(getRationalPart(system)).proper;

/** Above this sum of degrees, a transfer matrix is tested entry by entry before it is realized. */
const MAX_REALIZED_DEGREE = 50;

/** Rounding moves the roots of a quadratic by less than this fraction. */
const QUADRATIC_ROOT_ERROR = 1e-6;

function isStableEntry(entry: Rational | Factored, dt: number): boolean {
  const poles = "den" in entry ? entry.den.length <= 3 && findPolynomialRoots(entry.den) : entry.poles;
  if (poles && poles.every((pole) => getBoundaryDistance(pole, dt) < -QUADRATIC_ROOT_ERROR * z.abs(pole))) return true;
  const channel = "den" in entry ? new TransferFunction([[entry]], dt) : new ZeroPoleGain([[entry]], dt);
  return findNonStablePoles(getPoleRealization(channel)).length === 0;
}

/** Stable entries add nothing to the poles that are not stable, nor to their multiplicities. */
function withoutStableEntries(system: TransferFunction | ZeroPoleGain): LinearSystem {
  const { dt } = system;
  const replaceStable = <Entry extends Rational | Factored>({ entries }: EntryMatrix<Entry>, zero: Entry): Entry[][] =>
    mapEntries(entries, (entry) => (isStableEntry(entry, dt) ? zero : entry));
  return isTransferFunction(system)
    ? new TransferFunction(replaceStable(system, { num: [0], den: [1], delay: 0 }), dt)
    : new ZeroPoleGain(replaceStable(system, { zeros: [], poles: [], gain: 0, delay: 0 }), dt);
}

/** Relative to their error, poles nearer than this to the unit circle are left to the bounds of the eigenvalues. */
const MIN_BOUNDARY_DISTANCE = 100;

/** The poles of a discrete SISO transfer function of high degree, if none is near the unit circle. */
function findHighDegreePoles(system: LinearSystem): readonly Complex[] | undefined {
  if (system.dt === 0 || !isEntrywise(system) || !isSiso(system) || sumEntryDegrees(system) <= MAX_COMPANION_DEGREE)
    return undefined;
  const [[entry]] = system.entries;
  const factors = "den" in entry ? entry.factors : entry;
  const result = factors
    ? { roots: factors.poles, relativeError: 0 }
    : "den" in entry && findHighDegreeRoots(entry.den);
  if (!result) return undefined;
  const minDistance = MIN_BOUNDARY_DISTANCE * Math.max(result.relativeError, ENTRY_ERROR);
  return result.roots.every((pole) => Math.abs(z.abs(pole) - 1) > minDistance) ? result.roots : undefined;
}

/** The poles that are not stable, without those that a delay removes. Where no state is known, its index is −1. */
export const findNonStableSystemPoles = memoize((system: LinearSystem): ClassifiedPole[] => {
  if (isEntrywise(system) && !isSiso(system) && sumEntryDegrees(system) > MAX_REALIZED_DEGREE)
    return findNonStablePoles(getPoleRealization(withoutStableEntries(system)));
  const unstablePoles = hasLongDelayLoop(system)
    ? findLongDelayUnstablePoles(system)
    : findHighDegreePoles(system)?.filter((pole) => z.abs(pole) > 1);
  if (unstablePoles) return unstablePoles.map((pole) => ({ pole, stability: "unstable", getState: () => -1 }));
  return withoutRemovablePoles(system, findNonStablePoles(getPoleRealization(system)));
});

/**
 * The finite poles, by descending real part. Nothing is cancelled, but a pole that a delay removes is not listed.
 * @throws SsmError if `system` is continuous with a delayed loop.
 */
export function computePoles(system: LinearSystem): Complex[] {
  const stored = toStoredForm(system);
  if (isZeroPoleGain(stored) && isSiso(stored)) return [...stored.entries[0][0].poles];
  const roots = findHighDegreePoles(system);
  if (roots) return [...roots];
  const realization = getPoleRealization(system);
  return withoutRemovablePoles(system, classifySimplePoles(realization) ?? classifyPoles(realization))
    .map(({ pole }) => pole)
    .sort(z.compareDescending);
}

export interface Damping {
  readonly pole: Complex;
  /** The natural frequency, in rad/s. */
  readonly wn: number;
  readonly zeta: number;
}

/** An integrator has damping −1, as in MATLAB; a pole at z = 0 is infinitely fast and has damping 1. */
export function computePoleDamping(pole: Complex, dt: number): Damping {
  const equivalent = toContinuousPole(pole, dt);
  const wn = z.abs(equivalent);
  return { pole, wn, zeta: wn === 0 ? -1 : wn === Infinity ? 1 : 0 - equivalent.re / wn };
}

/** By ascending natural frequency. */
export function computeDamping(system: LinearSystem): Damping[] {
  return computePoles(system)
    .map((pole) => computePoleDamping(pole, system.dt))
    .sort((a, b) => a.wn - b.wn || 0);
}

/**
 * The invariant zeros, by descending real part. Nothing is cancelled, and input and output delays add none.
 * @throws SsmError if `system` is continuous with an internal delay.
 */
export const computeZeros = memoize((system: LinearSystem): readonly Complex[] => {
  if (isZeroPoleGain(system) && isSiso(system)) return system.entries[0][0].zeros;
  if (isTransferFunction(system) && isSiso(system)) {
    const { num, factors } = system.entries[0][0];
    return factors?.zeros ?? findPolynomialRoots(num);
  }
  const { core, times } = getDelayDecomposition(system);
  if (times.length > 0 && system.dt === 0)
    throw createDelayError("a delay inside a system can give it infinitely many zeros");
  const { proper, polynomial } = getProperSplit(times.length > 0 ? system : core);
  return computeInvariantZeros(withInputDerivatives(proper, polynomial)).sort(z.compareDescending);
});

/**
 * A proper system with the zeros of G = proper + Σ polynomial[k]·s^(k+1): the input and its lower derivatives become
 * states, and the highest derivative is the new input.
 */
function withInputDerivatives(proper: Realization, polynomial: readonly Matrix[]): Realization {
  if (polynomial.length === 0) return proper;
  const [n, m] = [proper.B.rows, proper.B.cols];
  const added = m * polynomial.length;
  const A = blockDiagonal(
    proper.A,
    Matrix.build(added, added, (i, j) => Number(j === i + m)),
  );
  setBlock(A, 0, n, proper.B);
  const B = vstack(new Matrix(n + added - m, m), Matrix.identity(m));
  const C = hstack(proper.C, proper.D, ...polynomial.slice(0, -1));
  return { A, B, C, D: polynomial[polynomial.length - 1], dt: proper.dt };
}
