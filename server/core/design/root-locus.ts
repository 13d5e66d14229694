// The poles of feedback(k·G, 1) as the gain k grows.
import { getBoundaryDistance } from "../analysis/boundary";
import { computePoles as polesOf, computeZeros as zerosOf } from "../analysis/poles";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { combineLinearly } from "../dense/entrywise";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { evaluateTransferMatrix } from "../frequency/response";
import { findBracketedRoot } from "../optimization/bracketed";
import { invert } from "../systems/arithmetic";
import { getDcPoint } from "../systems/factorize";
import type { LinearSystem } from "../systems/linear-system";
import { getRealization, isProper } from "../systems/realize";
import { formatChannels, isSiso } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import * as z from "../base/complex";

/** The closed-loop poles at one gain. One that is at infinity is Inf. */
interface Sample {
  readonly gain: number;
  readonly poles: readonly z.Complex[];
}

export interface RootLocus {
  /** A pole keeps its index in the list from one gain to the next. */
  readonly samples: readonly Sample[];
  readonly openPoles: readonly z.Complex[];
  readonly openZeros: readonly z.Complex[];
  /** The finite closed-loop poles at gain 1. */
  readonly closedPoles: readonly z.Complex[];
  /** Beyond this distance from 0, branches only follow their asymptotes. */
  readonly radius: number;
  /** Where the loop becomes stable or unstable. */
  crossings(): { gain: number; pole: z.Complex }[];
  /** The locus with further samples. */
  withGains(gains: readonly number[]): RootLocus;
}

type PoleFunction = (gain: number) => z.Complex[];

const POLE_AT_INFINITY = z.complex(Infinity);
/** A branch is smooth when no step is longer than this fraction of its distance from the point of zero frequency. */
const MAX_RELATIVE_STEP = 0.03;
const MAX_DECADES = 60;

function createPoleFunction(G: LinearSystem): PoleFunction {
  // The loops around k·G and around G⁻¹/k have the same poles, and one of the two is proper.
  const proper = isProper(G);
  const { A, B, C, D } = getRealization(proper ? G : invert(G));
  const coupling = times(B, C);
  return (gain) => {
    throwIfCancelled();
    const [top, bottom] = proper ? [gain, 1 + gain * D.data[0]] : [1, gain + D.data[0]];
    if (gain === 0 && !proper) return padPoles(polesOf(G), A.rows);
    // The direct term has cancelled, and the poles that are left are the zeros of the rest.
    if (bottom === 0) return padPoles(zerosOf(new StateSpace({ A, B, C, dt: G.dt })), A.rows);
    return computeEigenvalues(combineLinearly(1, A, -top / bottom, coupling)).sort(z.compareDescending);
  };
}

const padPoles = (poles: readonly z.Complex[], size: number): z.Complex[] =>
  Array.from({ length: size }, (_, k) => poles[k] ?? POLE_AT_INFINITY);

/** `poles` in the order that puts each beside one of `before`, the nearest pairs first. */
function matchBranches(before: readonly z.Complex[], poles: readonly z.Complex[]): z.Complex[] {
  // After a small step each has its own nearest pole, and the pairs need no sorting.
  const nearest = before.map(({ re, im }) => {
    let best = -1;
    let minSquare = Infinity;
    for (let index = 0; index < poles.length; index++) {
      const pole = poles[index];
      const square = (pole.re - re) ** 2 + (pole.im - im) ** 2;
      if (square < minSquare) {
        best = index;
        minSquare = square;
      }
    }
    return best;
  });
  if (nearest.every((index, branch) => index >= 0 && nearest.indexOf(index) === branch))
    return nearest.map((index) => poles[index]);
  const measureGap = (branch: number, index: number): number =>
    Math.min(z.distance(before[branch], poles[index]) || 0, Number.MAX_VALUE);
  const [nearestPole, nearestBranch] = [before.map(() => 0), poles.map(() => 0)];
  const minGaps = new Float64Array(poles.length).fill(Infinity);
  for (let branch = 0; branch < before.length; branch++)
    for (let index = 0, minGap = Infinity; index < poles.length; index++) {
      const gap = measureGap(branch, index);
      if (gap < minGap) {
        minGap = gap;
        nearestPole[branch] = index;
      }
      if (gap < minGaps[index]) {
        minGaps[index] = gap;
        nearestBranch[index] = branch;
      }
    }
  // Two that are each other's nearest are paired whatever the others do, so only the few others need sorting.
  const [ordered, taken] = [new Array<z.Complex>(poles.length), new Set<number>()];
  nearestPole.forEach((index, branch) => {
    if (nearestBranch[index] !== branch) return;
    ordered[branch] = poles[index];
    taken.add(index);
  });
  const freeBranches = [...before.keys()].filter((branch) => !ordered[branch]);
  const freeIndices = [...poles.keys()].filter((index) => !taken.has(index));
  const pairs = freeBranches.flatMap((branch) =>
    freeIndices.map((index) => ({ branch, index, gap: measureGap(branch, index) })),
  );
  for (const { branch, index } of pairs.sort((a, b) => a.gap - b.gap)) {
    if (ordered[branch] || taken.has(index)) continue;
    ordered[branch] = poles[index];
    taken.add(index);
  }
  return ordered;
}

/** The part of the plane in which the locus has its shape. */
interface LocusRegion {
  readonly radius: number;
  /** The length of a step as a fraction of what is smooth there; 0 outside the region. */
  measureStep(from: z.Complex, to: z.Complex): number;
}

function getLocusRegion(roots: readonly z.Complex[], dt: number): LocusRegion {
  const largest = Math.max(dt > 0 ? 1 : 0, ...roots.map(z.abs)) || 1;
  const speed = (point: z.Complex): number => z.distance(point, getDcPoint(dt));
  const slowest = Math.min(largest, ...roots.map(speed).filter((value) => value > 1e-7 * largest));
  const radius = 3 * largest;
  return {
    radius,
    measureStep(from, to) {
      if (Math.min(z.abs(from), z.abs(to)) > radius) return 0;
      const smooth = MAX_RELATIVE_STEP * Math.max(slowest, Math.min(speed(from), speed(to)));
      // A branch leaves the real axis at a right angle, which a step of the usual length would cut.
      const turnsCorner = (from.im === 0) !== (to.im === 0);
      return Math.min(z.distance(from, to), radius) / (turnsCorner ? smooth / 8 : smooth);
    },
  };
}

/** The first index of the largest roughness; -1 if that is at most 1, or if any is NaN. */
function findRoughestIndex(roughnesses: readonly number[]): number {
  let roughestIndex = -1;
  for (let k = 0, maximum = 1; k < roughnesses.length; k++) {
    if (roughnesses[k] <= maximum) continue;
    if (Number.isNaN(roughnesses[k])) return -1;
    maximum = roughnesses[k];
    roughestIndex = k;
  }
  return roughestIndex;
}

function sampleAdaptively(
  getPoles: PoleFunction,
  zeros: readonly z.Complex[],
  { radius, measureStep }: LocusRegion,
  start: number,
): Sample[] {
  const at = (gain: number): Sample => ({ gain, poles: getPoles(gain) });
  const roughness = (from: Sample, to: Sample): number =>
    Math.max(0, ...matchBranches(from.poles, to.poles).map((pole, k) => measureStep(from.poles[k], pole)));
  const open = at(0);
  const ends = { gain: Infinity, poles: padPoles(zeros, open.poles.length) };
  const hasArrived = ({ poles }: Sample): boolean =>
    matchBranches(ends.poles, poles).every((pole, k) =>
      k < zeros.length ? measureStep(pole, zeros[k]) < 0.5 && z.abs(pole) <= radius : z.abs(pole) > 2 * radius,
    );

  const samples = [at(start)];
  for (let k = 0; k < MAX_DECADES && roughness(open, samples[0]) > 1; k++) samples.unshift(at(samples[0].gain / 10));
  for (let k = 0; k < Math.log10(1 / Number.EPSILON) && !hasArrived(samples[samples.length - 1]); k++) {
    samples.push(at(samples[samples.length - 1].gain * 10));
  }

  const budget = Math.min(2000, Math.max(80, 1e9 / open.poles.length ** 3));
  const rough = samples.slice(1).map((to, k) => roughness(samples[k], to));
  while (samples.length < budget) {
    const k = findRoughestIndex(rough);
    if (k < 0) break;
    const [from, to] = [samples[k], samples[k + 1]];
    const middle = at(Math.sqrt(from.gain) * Math.sqrt(to.gain));
    const resolved = to.gain < from.gain * (1 + 1e-7);
    samples.splice(k + 1, 0, middle);
    rough.splice(k, 1, ...(resolved ? [0, 0] : [roughness(from, middle), roughness(middle, to)]));
  }
  return [open, ...samples];
}

function findStabilityCrossings(
  samples: readonly Sample[],
  getPoles: PoleFunction,
  dt: number,
): ReturnType<RootLocus["crossings"]> {
  const worst = (poles: readonly z.Complex[]): z.Complex =>
    poles.reduce((a, b) => (getBoundaryDistance(b, dt) > getBoundaryDistance(a, dt) ? b : a));
  const side = ({ poles }: Sample): number => {
    const pole = worst(poles);
    return Math.abs(getBoundaryDistance(pole, dt)) > 1e-9 * z.abs(pole) ? Math.sign(getBoundaryDistance(pole, dt)) : 0;
  };
  const decided = samples.filter((sample) => sample.gain !== 0 && sample.poles.length > 0 && side(sample) !== 0);
  return decided.slice(1).flatMap((to, k) => {
    if (side(to) === side(decided[k])) return [];
    const gain = findBracketedRoot(
      (trial) => getBoundaryDistance(worst(getPoles(trial)), dt),
      decided[k].gain,
      to.gain,
    );
    return [{ gain, pole: worst(getPoles(gain)) }];
  });
}

/**
 * Computes the closed-loop poles at `gains`; by default from 0 until each branch reaches its zero or asymptote.
 *
 * @throws SsmError if G is not SISO, or is zero and `gains` is omitted.
 */
export function computeRootLocus(G: LinearSystem, gains?: readonly number[]): RootLocus {
  if (!isSiso(G)) {
    const hint = "pick one channel, as in G(1, 1)";
    throw new SsmError("shape", `a root locus is for one loop, but this system has ${formatChannels(G)}; ${hint}`, "G");
  }
  const getPoles = createPoleFunction(G);
  const [openPoles, openZeros] = [polesOf(G), zerosOf(G)];
  const region = getLocusRegion([...openPoles, ...openZeros], G.dt);
  // A gain that moves the poles about as far as the roots are apart.
  const typical = 1 / z.abs(evaluateTransferMatrix(G, [z.polar(region.radius / 2, 1)])[0].get(0, 0));
  if (!gains && typical === Infinity) throw new SsmError("argument", "the system is 0, so feedback moves no pole", "G");
  const sampleAt = (gain: number): Sample => ({ gain, poles: getPoles(gain) });
  const closedPoles = getPoles(1).filter((pole) => z.abs(pole) < Infinity);
  const createLocus = (samples: Sample[]): RootLocus => {
    for (let k = 1; k < samples.length; k++) {
      samples[k] = { gain: samples[k].gain, poles: matchBranches(samples[k - 1].poles, samples[k].poles) };
    }
    return {
      samples,
      openPoles,
      openZeros,
      closedPoles,
      radius: region.radius,
      crossings: () => findStabilityCrossings(samples, getPoles, G.dt),
      withGains: (added) => createLocus([...samples, ...added.map(sampleAt)].sort((a, b) => a.gain - b.gain)),
    };
  };
  return createLocus(gains?.map(sampleAt) ?? sampleAdaptively(getPoles, openZeros, region, typical));
}
