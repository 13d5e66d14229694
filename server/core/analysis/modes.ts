// The modes that diagnostics and hovers name. Each list has one entry per conjugate pair.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { memoize } from "../base/memo";
import { getRowRange } from "../dense/blocks";
import { frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { getEigenvalueEnclosures } from "../dense/spectrum";
import { computeOrthogonalComplement, type Side } from "../systems/controllability-tests";
import { toStoredForm } from "../systems/convert";
import { getDcPoint } from "../systems/factorize";
import { asSparseModel, isEntrywise, isLargeSparse, isStateSpace, type LinearSystem } from "../systems/linear-system";
import { computeReachableSubspace } from "../systems/reachable";
import type { Realization } from "../systems/realization";
import { getStateNames } from "../systems/realize";
import { equilibrate } from "../systems/scaling";
import { TransferFunction, ZeroPoleGain } from "../systems/transfer-function";
import { classifyPoles, getBoundaryDistance, type ClassifiedPole, type Stability } from "./boundary";
import { computeModalWeights } from "./dominance";
import { createUndecidedStabilityError, getSparseStability } from "./large/stability";
import { cancelRoots } from "./minimal-system";
import { computeZeros, findNonStableSystemPoles, getPoleRealization, getRationalPart } from "./poles";

export interface Mode {
  /** The one of a pair with the positive imaginary part. */
  readonly pole: Complex;
  readonly stability: Stability;
  /** Set on a mode that is marginal only because it is numerically undecidable: the bound on its error. */
  readonly errorBound?: number;
  /** The state that has the largest participation factor, where states have names. */
  readonly state?: string;
}

/** The least stable first. */
function toModes(system: LinearSystem, poles: readonly ClassifiedPole[]): Mode[] {
  const hasNames = isStateSpace(system) && system.names.states && poles.some(({ getState }) => getState() >= 0);
  const names = hasNames ? getStateNames(getRationalPart(system)) : undefined;
  return poles
    .filter(({ pole }) => pole.im >= 0)
    .map(({ getState, ...mode }) => (names?.[getState()] ? { ...mode, state: names[getState()] } : mode))
    .sort((a, b) => getBoundaryDistance(b.pole, system.dt) - getBoundaryDistance(a.pole, system.dt));
}

const createModeFinder = (requested: Stability): ((system: LinearSystem) => Mode[]) =>
  memoize((system) => {
    const sparse = isStateSpace(system) ? asSparseModel(getRationalPart(system)) : undefined;
    const result = sparse && getSparseStability(sparse);
    if (result?.stability === "stable") return [];
    if (sparse && result && isLargeSparse(sparse)) {
      if (!result.stability) throw createUndecidedStabilityError(sparse);
      return result.stability === requested ? result.poles.map((pole) => ({ pole, stability: requested })) : [];
    }
    return toModes(
      system,
      findNonStableSystemPoles(system).filter(({ stability }) => stability === requested),
    );
  });

/** The modes outside the stability boundary, the least stable first. */
export const findUnstableModes = createModeFinder("unstable");
/** The modes on the stability boundary, or within their error bound of it. */
export const findMarginalModes = createModeFinder("marginal");

/** The uncontrollable (`side` "inputs") or unobservable poles; conjugates are both listed. */
export function findDecoupledModes(system: Realization, side: Side): ClassifiedPole[] {
  return DECOUPLED_MODE_FINDERS[side](system);
}

const createDecoupledModeFinder = (side: Side): ((system: Realization) => ClassifiedPole[]) =>
  memoize((original) => {
    const { system } = equilibrate(original);
    const hidden = computeOrthogonalComplement(computeReachableSubspace(system, side));
    if (hidden.cols === 0) return [];
    // The full system's own poles are more exact, and know their states. Of equal ones, the most hidden state counts.
    const getHiddenWeight = (state: number): number => frobeniusNorm(getRowRange(hidden, state, state + 1));
    const candidates = classifyPoles(original)
      .map((mode) => ({ mode, weight: getHiddenWeight(mode.getState()) }))
      .sort((a, b) => b.weight - a.weight)
      .map(({ mode }) => mode);
    const values = getEigenvalueEnclosures(transposeTimes(hidden, times(system.A, hidden))).map(({ value }) => value);
    return matchPoles(values, candidates);
  });

const DECOUPLED_MODE_FINDERS = {
  inputs: createDecoupledModeFinder("inputs"),
  outputs: createDecoupledModeFinder("outputs"),
};

/** For each value the nearest candidate not yet taken; the earliest of equally near ones. */
function matchPoles(values: readonly Complex[], candidates: readonly ClassifiedPole[]): ClassifiedPole[] {
  const free = [...candidates];
  return values.flatMap((value) => {
    const gaps = free.map(({ pole }) => z.distance(pole, value));
    const nearest = Math.min(...gaps) + 1e-12 * z.abs(value);
    return free.splice(
      gaps.findIndex((gap) => gap <= nearest),
      1,
    );
  });
}

/** The uncontrollable modes, the least stable first. */
export const findUncontrollableModes = memoize((system: LinearSystem) =>
  toModes(system, findDecoupledModes(getPoleRealization(system), "inputs")),
);
/** The unobservable modes, the least stable first. */
export const findUnobservableModes = memoize((system: LinearSystem) =>
  toModes(system, findDecoupledModes(getPoleRealization(system), "outputs")),
);

/** The modes that are uncontrollable or unobservable; of a transfer function, the poles that a zero cancels. */
export const findHiddenModes = memoize((system: LinearSystem): Mode[] => {
  const stored = toStoredForm(system);
  if (isEntrywise(stored)) {
    return stored.entries.flat().flatMap((entry) => {
      const { cancelled } = cancelRoots(entry);
      if (cancelled.length === 0) return [];
      const channel =
        "num" in entry
          ? TransferFunction.of([1], entry.den, system.dt)
          : ZeroPoleGain.of([], entry.poles, 1, system.dt);
      return toModes(channel, matchPoles(cancelled, classifyPoles(getPoleRealization(channel))));
    });
  }
  const dynamics = getPoleRealization(system);
  return toModes(system, [
    ...new Set([...findDecoupledModes(dynamics, "inputs"), ...findDecoupledModes(dynamics, "outputs")]),
  ]);
});

/**
 * Those that do not decay, then by ‖residue‖/|real part|: the height of the peak that each alone would cause.
 * A repeated pole counts once towards `count`, and is listed as often as it occurs.
 */
export function findDominantPoles(system: LinearSystem, count: number): Mode[] {
  const dynamics = getPoleRealization(system);
  const poles = classifyPoles(dynamics);
  return computeModalWeights(dynamics)
    .slice(0, count)
    .flatMap(({ members }) =>
      toModes(
        system,
        members.map((k) => poles[k]),
      ),
    );
}

/** The zeros clearly outside the stable region, one per conjugate pair. */
export const findNonMinimumPhaseZeros = memoize((system: LinearSystem): Complex[] => {
  const { dt } = system;
  const isOutside = (zero: Complex): boolean => zero.im >= 0 && getBoundaryDistance(zero, dt) > 1e-7 * z.abs(zero);
  const all = computeZeros(system);
  if (!isStateSpace(system) || !all.some(isOutside)) return all.filter(isOutside);
  // Rounding scatters k zeros at DC over a circle of relative radius ε^(1/k), but keeps their mean.
  const rate = dt > 0 ? 1 : Math.max(...classifyPoles(getPoleRealization(system)).map(({ pole }) => z.abs(pole)), 0);
  const getOffset = (zero: Complex): Complex => z.subtract(zero, getDcPoint(dt));
  const byDistance = [...all].sort((a, b) => z.abs(getOffset(a)) - z.abs(getOffset(b)));
  const noise = 1e3 * Number.EPSILON;
  const lastAtDc = byDistance.slice(0, 4).findLastIndex((zero, k) => {
    const total = byDistance
      .slice(0, k + 1)
      .map(getOffset)
      .reduce(z.add);
    return z.abs(getOffset(zero)) <= rate * noise ** (1 / (k + 1)) && z.abs(total) <= rate * noise;
  });
  return byDistance
    .slice(lastAtDc + 1)
    .filter(isOutside)
    .sort(z.compareDescending);
});
