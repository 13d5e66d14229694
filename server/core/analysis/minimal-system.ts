// Minimal forms: cancels poles against zeros, merges duplicate delays and removes negligible modes.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { isFiniteMatrix, transpose } from "../dense/entrywise";
import { Matrix, type ComplexMatrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { closeInternalDelays, evaluateDelayFree } from "../frequency/core-response";
import { evaluateRealization } from "../frequency/evaluators";
import { estimateOtherPoles, isExpandable } from "../frequency/laurent-series";
import { getRemovablePoles } from "../frequency/removable-poles";
import { findPolynomialRoots } from "../polynomial/roots";
import { toRational } from "../systems/coefficients";
import { getModeGroups, isSimple } from "../systems/controllability-tests";
import { closeDelays, openDelays, transposeStateSpace } from "../systems/delay-channels";
import { getDcPoint } from "../systems/factorize";
import { isStateSpace, matchRepresentation, type LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization, findStructurallyMinimalStates } from "../systems/minimal";
import { absorbDelay } from "../systems/pade";
import { keepStates, type Realization } from "../systems/realization";
import { getDelayDecomposition, getExplicitForm, getProperSplit, getStateNames } from "../systems/realize";
import { equilibrate } from "../systems/scaling";
import { StateSpace } from "../systems/state-space";
import { fromSplitForm } from "../systems/to-state-space";
import { mapEntries, TransferFunction, ZeroPoleGain, type Factored, type Rational } from "../systems/transfer-function";
import { applyWiring, createSelectionMatrix, range } from "../systems/wiring";
import { classifyPoles } from "./boundary";
import { computeResidueNorms } from "./dominance";
import { hasInternalDelay } from "./io-delays";
import { computeLargestGain } from "./peak-gain";
import { findNonStableSystemPoles } from "./poles";
import { splitPoles } from "./split";

/** Relative to the size of the pole. */
export const CANCELLATION_TOLERANCE = Math.sqrt(Number.EPSILON);

export interface Cancellation {
  readonly zeros: Complex[];
  readonly poles: Complex[];
  /** The poles that a zero cancels. */
  readonly cancelled: Complex[];
}

/** Pairs each zero with the nearest pole within the tolerance. What remains is closed under conjugation. */
export function cancelRoots(entry: Rational | Factored, tolerance = CANCELLATION_TOLERANCE): Cancellation {
  const original =
    "num" in entry
      ? (entry.factors ?? { zeros: findPolynomialRoots(entry.num), poles: findPolynomialRoots(entry.den) })
      : entry;
  // A pair that is real within the tolerance may cancel real roots one at a time.
  const getUpperHalf = (values: readonly Complex[]): { root: Complex; point: Complex }[] =>
    values
      .map((root) => ({ root, point: Math.abs(root.im) <= tolerance * z.abs(root) ? z.complex(root.re) : root }))
      .filter(({ point }) => point.im >= 0);
  const [zeros, poles] = [getUpperHalf(original.zeros), getUpperHalf(original.poles)];
  const matches = zeros
    .flatMap((zero) => poles.map((pole) => ({ zero, pole, gap: z.distance(zero.point, pole.point) })))
    .filter(({ zero, pole, gap }) => zero.point.im > 0 === pole.point.im > 0 && gap <= tolerance * z.abs(pole.point))
    .sort((a, b) => a.gap - b.gap);
  const used = new Set<object>();
  for (const { zero, pole } of matches) if (!used.has(zero) && !used.has(pole)) used.add(zero).add(pole);
  const restoreConjugates = (half: typeof poles, isCancelled: boolean): Complex[] => {
    const chosen = half.filter((item) => used.has(item) === isCancelled);
    const isPaired = (root: Complex): boolean => chosen.some((other) => z.distance(other.root, z.conj(root)) === 0);
    return chosen.flatMap(({ root, point }) => (point.im > 0 ? [root, z.conj(root)] : isPaired(root) ? root : point));
  };
  return {
    zeros: restoreConjugates(zeros, false),
    poles: restoreConjugates(poles, false),
    cancelled: restoreConjugates(poles, true),
  };
}

// Internal delays that carry the same signal, as the two in L/(1 + L) do. While they are separate channels, the
// delay-free core looks minimal although it holds two copies of the states.

/** The relative difference below which two signals are proportional. */
const SIGNAL_TOLERANCE = 1e-10;
const SAMPLE_COUNT = 24;

/** The same transfer matrix, with one channel for each set of equal delays that have proportional inputs or effects. */
function withoutDuplicateDelays(system: StateSpace): StateSpace {
  if (system.dt > 0 || !isExpandable(system) || system.inputs * system.outputs === 0) return system;
  const byInput = mergeChannelPair(system);
  if (byInput) return withoutDuplicateDelays(byInput);
  const byEffect = mergeChannelPair(transposeStateSpace(system));
  return byEffect ? withoutDuplicateDelays(transposeStateSpace(byEffect)) : system;
}

/** Replaces one channel by a multiple of another, or returns `undefined` if no pair allows it. */
function mergeChannelPair(system: StateSpace): StateSpace | undefined {
  const opened = openDelays(system);
  const { core, times } = opened;
  const pairs = times.flatMap((time, removed) =>
    range(0, removed).flatMap((kept) => (Math.abs(times[kept] - time) <= 1e-12 * time ? { kept, removed } : [])),
  );
  const signals = pairs.length > 0 ? sampleChannelInputs(system) : [];
  for (const { kept, removed } of pairs) {
    const factor = findProportion(signals[kept], signals[removed]);
    if (factor === undefined) continue;
    const { inputs: m, outputs: p } = system;
    const getOtherIndices = (size: number, index: number): number[] => range(0, size).filter((k) => k !== index);
    const input = transpose(createSelectionMatrix(getOtherIndices(core.inputs, m + removed), core.inputs));
    input.set(m + removed, m + kept, factor);
    const merged = applyWiring(core, {
      input,
      output: createSelectionMatrix(getOtherIndices(core.outputs, p + removed), core.outputs),
    });
    return closeDelays({ ...opened, core: merged, times: times.toSpliced(removed, 1) }, {});
  }
  return undefined;
}

/** For each channel, the response of its input to the system's inputs, at points that span all time scales. */
function sampleChannelInputs(system: StateSpace): z.Complex[][] {
  const { core, times } = openDelays(system);
  const channels = range(system.outputs, core.outputs);
  const probe = applyWiring(core, {
    input: Matrix.identity(core.inputs),
    output: createSelectionMatrix([...channels, ...channels], core.outputs),
  });
  const rates = [...estimateOtherPoles(system, z.complex(0)).map(z.abs), ...times.map((time) => 1 / time)];
  const [low, high] = [Math.min(...rates) / 3, 3 * Math.max(...rates)];
  const points = range(0, SAMPLE_COUNT).map((k) => z.complex(low / 3, low * (high / low) ** (k / (SAMPLE_COUNT - 1))));
  const values = evaluateDelayFree(probe, points)
    .map((H, k) => closeInternalDelays(H, times, points[k], 0))
    .filter(({ re, im }) => isFiniteMatrix(re) && isFiniteMatrix(im));
  return times.map((_, channel) =>
    values.flatMap((value) => range(0, system.inputs).map((j) => value.get(channel, j))),
  );
}

/** The real factor for which `multiple` = factor·`base`, if there is one. */
function findProportion(base: readonly z.Complex[], multiple: readonly z.Complex[]): number | undefined {
  const sizes = base.map(z.abs);
  const largest = Math.max(...sizes);
  if (!(largest > 0)) return undefined;
  const index = sizes.indexOf(largest);
  const factor = z.divide(multiple[index], base[index]).re;
  const isProportional = base.every(
    (value, k) =>
      z.distance(multiple[k], z.scale(value, factor)) <=
      SIGNAL_TOLERANCE * Math.abs(factor) * Math.max(sizes[k], 1e-4 * largest),
  );
  // A factor that is exactly 1 lets the copies of the states cancel exactly.
  return isProportional ? Number(factor.toPrecision(Math.abs(Math.abs(factor) - 1) < 1e-12 ? 1 : 17)) : undefined;
}

// Modes that a zero cancels. A coupling of 1e-13 on one side is one of 3e-7 on both sides in other units, so no test
// of controllability alone that is free of units can see it; the residue, their product, can.

/** Drops the modes whose contribution to the response is below `tolerance` even at their own frequency. */
function removeNegligibleModes(original: Realization, tolerance = 1e-11): Realization {
  if (original.A.rows === 0) return original;
  const { system } = equilibrate(original);
  const [poles, residues] = [classifyPoles(system), computeResidueNorms(system)];
  const probes = getModeGroups(system.A)
    .filter((group) => isSimple(system.A, group))
    .map(({ members }) => {
      const { pole } = poles[members[0]];
      const dcDistance = z.distance(pole, getDcPoint(system.dt));
      // One radian is a direction in which no other pole is likely to lie.
      return { members, point: z.add(pole, z.polar(dcDistance, 1)), contribution: residues[members[0]] / dcDistance };
    })
    .filter(({ contribution }) => Number.isFinite(contribution));
  const responses = evaluateRealization(
    system,
    probes.map(({ point }) => point),
  );
  const negligible = probes
    .map((probe, k) => ({ ...probe, response: responses[k] }))
    .filter(
      ({ contribution, response }) =>
        response.re.data.every(Number.isFinite) && contribution <= tolerance * computeLargestGain(response),
    );
  if (negligible.length === 0) return original;
  const dropped = new Set(negligible.flatMap(({ members }) => members));
  const { selected: reduced } = splitPoles(system, (k) => !dropped.has(k));
  const after = evaluateRealization(
    reduced,
    negligible.map(({ point }) => point),
  );
  return negligible.every(({ response }, k) => doResponsesAgree(response, after[k], tolerance * dropped.size))
    ? reduced
    : original;
}

/** Entry by entry, relative to the weaker of its row and its column, so that a channel in small units still counts. */
function doResponsesAgree(full: ComplexMatrix, reduced: ComplexMatrix, tolerance: number): boolean {
  const gains = Matrix.build(full.rows, full.cols, (i, j) => z.abs(full.get(i, j)));
  const byRow = transpose(gains);
  const excess = Matrix.build(full.rows, full.cols, (i, j) => {
    const level = Math.min(maxAbs(byRow.getColumnView(i)), maxAbs(gains.getColumnView(j)));
    return z.distance(full.get(i, j), reduced.get(i, j)) - tolerance * level;
  });
  return excess.data.every((value) => value <= 0);
}

/**
 * A minimal form of `system` in the same representation. Frequency data are returned unchanged.
 * @param tolerance The relative tolerance of cancellations and rank decisions.
 */
export function computeMinimalSystem(system: LinearSystem, tolerance?: number): LinearSystem {
  const { dt, names } = system;
  return matchRepresentation<LinearSystem>(system, {
    tf: ({ entries }) =>
      new TransferFunction(
        mapEntries(entries, (entry) => reduceToLowestTerms(entry, dt, tolerance)),
        dt,
        names,
      ),
    zpk: ({ entries }) => {
      const reduced = mapEntries(entries, (entry) => {
        const { zeros, poles } = cancelRoots(entry, tolerance);
        return { ...entry, zeros, poles: entry.gain === 0 ? [] : poles };
      });
      return new ZeroPoleGain(reduced, dt, names);
    },
    ss: (model) => {
      const opened = getDelayDecomposition(withoutDuplicateDelays(model));
      const core = minimizeDelayCore(opened.core, tolerance);
      if (hasInternalDelay(model))
        return closeDelays({ ...opened, core, derivation: { operation: "minreal", operands: [model] } }, names);
      return core.states === model.states ? model : closeDelays({ ...opened, core }, names);
    },
    frd: (data) => data,
  });
}

function reduceToLowestTerms(entry: Rational, dt: number, tolerance?: number): Rational {
  if (entry.num[0] === 0) return { num: [0], den: [1], delay: entry.delay };
  const { zeros, poles, cancelled } = cancelRoots(entry, tolerance);
  if (cancelled.length === 0) return entry;
  const gain = entry.num[0] / entry.den[0];
  return toRational({ zeros, poles, gain, delay: entry.delay }, dt);
}

/** If removing states suffices, the remaining ones keep their units and names. */
function minimizeDelayCore(core: StateSpace, tolerance?: number): StateSpace {
  const { proper, polynomial } = getProperSplit(core);
  const minimal = removeNegligibleModes(computeMinimalRealization(proper, tolerance), tolerance);
  const states = findStructurallyMinimalStates(proper);
  if (polynomial.length > 0 || states.length > minimal.A.rows)
    return fromSplitForm({ ...minimal, polynomial }, core.dt);
  const names = getStateNames(core);
  return new StateSpace({
    ...keepStates(getExplicitForm(core), states),
    names: { states: names && states.map((k) => names[k]) },
  });
}

/**
 * Removes from a sampled system the poles that the delays of its continuous original cancel.
 *
 * @returns A minimal form with the delays as states; or `sampled` itself, if the original has no such pole or if that
 *   form would also drop a hidden pole that is not stable.
 */
export function cancelRemovablePoles(sampled: LinearSystem, original: LinearSystem): LinearSystem {
  const removable = isStateSpace(original) ? getRemovablePoles(original) : [];
  if (removable.length === 0) return sampled;
  const minimal = computeMinimalSystem(absorbDelay(sampled));
  const removedCount = findNonStableSystemPoles(sampled).length - findNonStableSystemPoles(minimal).length;
  return removedCount <= removable.reduce((sum, { count }) => sum + count, 0) ? minimal : sampled;
}
