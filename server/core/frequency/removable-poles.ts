// Poles of a realization that the delays remove from the system. (1 − exp(−s))/s and the predictor of a Smith
// controller have a finite impulse response and no pole, but every state-space form of them contains an integrator.
//
// A pole is removable when a sum or a product cancels it for the actual values of the delays, and does not for other
// values. A cancellation that holds for all values, as in L/(1 + L) or s·(1/s), is a hidden mode and still counts.
import * as z from "../base/complex";
import { classifyPoles, findNonStablePoles, type ClassifiedPole } from "../analysis/boundary";
import { memoize } from "../base/memo";
import { getEigenvalueEnclosures } from "../dense/spectrum";
import { isStateSpace, type LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition, getProperSplit, hasDelayedLoop } from "../systems/realize";
import type { StateSpace } from "../systems/state-space";
import { listSummedPaths } from "../systems/summed-paths";
import type { Wiring } from "../systems/wiring";
import { computeLaurentSeries, computePoleDegree, getLaurentSeries, isExpandable } from "./laurent-series";

export interface RemovablePole {
  /** In the closed right half-plane. Conjugates are both listed. */
  readonly pole: z.Complex;
  /** The number of characteristic roots at `pole` that do not count. */
  readonly count: number;
  /** The number of zeros that the delays have contributed there, so that no zero cancels a second pole later. */
  readonly zeroCount: number;
}

const isSamePoint = (a: z.Complex, b: z.Complex): boolean => z.distance(a, b) <= 1e-7 * z.abs(a);
const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const countRemovablePoles = (poles: readonly RemovablePole[], point: z.Complex): number =>
  sum(poles.map(({ pole, count }) => (isSamePoint(pole, point) ? count : 0)));

/** The poles of the delay-free core that are not stable, a repeated one at the center of its cluster. */
function findNonStableCorePoles(system: StateSpace): z.Complex[] {
  const { proper } = getProperSplit(getDelayDecomposition(system).core);
  if (findNonStablePoles(proper).length === 0) return [];
  return classifyPoles(proper).flatMap(({ stability }, k) => {
    const { center } = getEigenvalueEnclosures(proper.A)[k];
    return stability === "stable" ? [] : z.complex(stability === "marginal" ? 0 : center.re, center.im);
  });
}

/** The poles at which a delay can cancel, in this system or in an operation on it. */
const findCandidates = (system: StateSpace): z.Complex[] => [
  ...getRemovablePoles(system).map(({ pole }) => pole),
  ...(hasDelayedLoop(system) ? [] : findNonStableCorePoles(system)),
];

/** The parts of a diagram, where each smallest set of summed paths whose delays remove a pole has become one part. */
function groupSummedPaths(parts: readonly StateSpace[], wiring: Wiring): StateSpace[] {
  const countAll = (systems: readonly StateSpace[]): number =>
    sum(systems.flatMap(getRemovablePoles).map(({ count }) => count));
  const groups: StateSpace[] = [];
  const groupedIndices = new Set<number>();
  for (const junctionIndex of parts.keys())
    for (const { partIndices, system } of listSummedPaths(parts, wiring, junctionIndex)) {
      if (partIndices.some((index) => groupedIndices.has(index))) break;
      if (countAll([system]) <= countAll(partIndices.map((index) => parts[index]))) continue;
      groups.push(system);
      partIndices.forEach((index) => groupedIndices.add(index));
      break;
    }
  return [...groups, ...parts.filter((_, index) => !groupedIndices.has(index))];
}

/** The non-stable poles of the delay-free core that the delays of `system` cancel. */
export const getRemovablePoles = memoize((system: StateSpace): RemovablePole[] => {
  if (system.dt > 0 || !isExpandable(system)) return [];
  const { operation = "parallel", operands: parts = [], wiring } = getDelayDecomposition(system).derivation ?? {};
  const operands = operation === "loop" && wiring ? groupSummedPaths(parts, wiring) : parts;
  // A diagram with no delay in a loop is a sum of delayed terms, however it was wired.
  const onlyInherits = operation === "loop" && (!wiring || hasDelayedLoop(system));
  const inherited = operands.flatMap(getRemovablePoles);
  const candidates = onlyInherits
    ? inherited.map(({ pole }) => pole)
    : [
        ...operands.flatMap(findCandidates),
        ...(operands.length === 0 && !hasDelayedLoop(system) ? findNonStableCorePoles(system) : []),
        ...(operation === "minreal" ? [z.complex(0), ...findNonStableCorePoles(system)] : []),
      ];
  return candidates
    .filter((pole, k) => candidates.findIndex((other) => isSamePoint(pole, other)) === k)
    .map((pole): RemovablePole => {
      const zeroCounts = inherited.filter((other) => isSamePoint(pole, other.pole)).map(({ zeroCount }) => zeroCount);
      const before = { pole, count: countRemovablePoles(inherited, pole), zeroCount: Math.max(0, ...zeroCounts) };
      if (onlyInherits) return before;
      const series = getLaurentSeries(system, pole);
      const degree = computePoleDegree(series);
      const hiddenCount = series.multiplicity - degree;
      if (operation === "minreal") return { ...before, count: hiddenCount };
      if (hiddenCount <= 0) return before;
      const zeroCount = computeGenericDegree(system, pole) - degree;
      if (zeroCount <= sum(zeroCounts)) return { ...before, zeroCount: Math.max(zeroCount, before.zeroCount) };
      // Each term of a sum has its own copy of the pole. The hidden modes of a factor remain.
      if (operation === "parallel") return { pole, count: hiddenCount, zeroCount };
      if (operation === "loop")
        return { pole, count: Math.min(hiddenCount, before.count + zeroCount - sum(zeroCounts)), zeroCount };
      const operandDegree = sum(operands.map((operand) => computePoleDegree(getLaurentSeries(operand, pole))));
      return { pole, count: before.count + operandDegree - degree, zeroCount };
    })
    .filter(({ count }) => count > 0);
});

/** The degree of the pole when the delays have other phases. A shift of s keeps equal delays equal. */
function computeGenericDegree(system: StateSpace, pole: z.Complex): number {
  const shift = z.complex(0, Math.SQRT1_2 / Math.max(...getDelayDecomposition(system).times));
  return computePoleDegree(computeLaurentSeries(system, pole, shift));
}

/** Of `poles`, which belong to the system's delay-free core, those that are poles of the system. */
export function withoutRemovablePoles(system: LinearSystem, poles: readonly ClassifiedPole[]): ClassifiedPole[] {
  let remaining = [...poles];
  for (const { pole, count } of isStateSpace(system) ? getRemovablePoles(system) : []) {
    const nearest = remaining.toSorted((a, b) => z.distance(a.pole, pole) - z.distance(b.pole, pole)).slice(0, count);
    remaining = remaining.filter((candidate) => !nearest.includes(candidate));
  }
  return remaining;
}
