import { toContinuousPole } from "../analysis/boundary";
import { computeDcGain, computeRealizationDcGain } from "../analysis/dc-gain";
import { computeModalWeights, type ModalWeight } from "../analysis/dominance";
import { findNearestEigenpairs } from "../analysis/large/eigenvalues";
import { getSparseStability } from "../analysis/large/stability";
import { computePoleDamping } from "../analysis/poles";
import { splitPoles } from "../analysis/split";
import { SsmError } from "../base/errors";
import { reportProgress } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { getColumnRange, hstack } from "../dense/blocks";
import { minus, plus } from "../dense/entrywise";
import { lu } from "../dense/lu";
import type { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import { getAdaptiveSweep, getHighFrequencyGain } from "../frequency/sparse/adaptive-sweep";
import type { Eigenpairs } from "../krylov/krylov-schur";
import { getDcPoint } from "../systems/factorize";
import { isLargeSparse } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import type { Realization } from "../systems/realization";
import { getShiftedSolver } from "../systems/shifted-solver";
import type { StateSpace } from "../systems/state-space";
import { BAND, defineMethod, MATCH_DC, type MethodResult, type ReductionProblem } from "./method";
import { reduceStablePart } from "./truncation";
import * as z from "../base/complex";

export const modal = defineMethod({
  name: "modal",
  summary: "Keeps the poles of largest ‖residue‖/|real part| exactly where they are, pairs together.",
  preservesStability: true,
  maxAutoStates: Infinity,
  sparse: "tried",
  options: {
    match_dc: MATCH_DC,
    band: {
      ...BAND,
      impliesOrder: true,
      summary: "Keeps only modes whose natural frequency is in `[low, high]`, in rad/s.",
    },
  },
  details: {},
  run(problem, { match_dc: matchDc, band }) {
    const { sparse, order, hasOrder } = problem;
    if (!sparse || (!isLargeSparse(sparse) && 4 * order > sparse.states))
      return keepDominantModes(problem, matchDc, band);
    const realization = computeSparseModalModel(sparse, hasOrder || !band ? order : undefined, band && [...band]);
    const { model, notes = [] } = keepDominantModes({ realization, order }, false, band, "rational-krylov");
    const kept = model as Realization;
    const among = `Its modes are the most dominant of the ${formatCount(realization.A.rows, "pole")} that were computed.`;
    return { model: matchDc ? matchDcGain(sparse, kept) : kept, notes: [...notes, among] };
  },
});

function matchDcGain(system: StateSpace, model: Realization): Realization {
  return { ...model, D: plus(model.D, minus(computeDcGain(system), computeRealizationDcGain(model))) };
}

function keepDominantModes(
  problem: Pick<ReductionProblem, "realization" | "order">,
  matchDc: boolean,
  band?: readonly [number, number],
  alternative?: string,
): MethodResult {
  return reduceStablePart(
    problem,
    (fullModel, { order }) => {
      // Hidden copies of a repeated pole would make it too large to keep.
      const stable = computeMinimalRealization(fullModel);
      const [low, high] = band ?? [0, Infinity];
      const eligible = computeModalWeights(stable).filter(({ pole }) => {
        const { wn } = computePoleDamping(pole, stable.dt);
        return wn >= low * (1 - 1e-12) && wn <= high * (1 + 1e-12);
      });
      if (band && eligible.length === 0) {
        throw new SsmError(
          "argument",
          `no stable mode lies between ${formatNumber(low)} and ${formatNumber(high)} rad/s`,
          "band",
        );
      }
      const kept = selectDominantModes(eligible, order);
      if (kept.size === 0 && order > 0 && order === problem.order && eligible.length > 0) {
        const minimum = Math.min(...eligible.map(({ members }) => members.length));
        throw new SsmError(
          "argument",
          `complex and repeated poles stay together, so order must be at least ${minimum}`,
          "order",
        );
      }
      const { selected: chosen, rest } = splitPoles(stable, (k) => kept.has(k));
      return { model: matchDc ? { ...chosen, D: plus(chosen.D, computeRealizationDcGain(rest)) } : chosen };
    },
    alternative,
  );
}

function selectDominantModes(modes: readonly ModalWeight[], order: number): Set<number> {
  const kept: number[] = [];
  for (const { members } of modes) if (kept.length + members.length <= order) kept.push(...members);
  return new Set(kept);
}

// The part of a sparse model that belongs to a set of its poles, from their right and left eigenvectors.

/** All the poles within `radius` of `center` are known, and so are their conjugates. */
interface Disc {
  readonly center: z.Complex;
  readonly radius: number;
  readonly right: readonly Matrix[];
  readonly left: readonly Matrix[];
  readonly poles: number;
}

/** The maximum number of poles that are computed around one point. */
const MAX_POLES = 200;
const POLES_PER_PEAK = 4;

const containsPole = ({ center, radius }: Disc, pole: z.Complex): boolean =>
  Math.min(z.distance(pole, center), z.distance(z.conj(pole), center)) < radius;

/** The farthest of the computed poles may have copies that were not, so the disc ends in the last gap before it. */
function computePoleDisc(system: StateSpace, center: z.Complex, size: number, known: readonly Disc[]): Disc {
  const right = findNearestEigenpairs(system, Math.min(size, system.states), center);
  const left = getShiftedSolver(system).symmetric
    ? right
    : findNearestEigenpairs(system, Math.min(size, system.states), center, { left: true });
  const distances = right.values.map((pole) => z.distance(pole, center));
  const edge = distances.findLastIndex((distance, k) => distance > (1 + 1e-6) * distances[k - 1]);
  const radius = right.converged && left.converged && edge > 0 ? (distances[edge - 1] + distances[edge]) / 2 : 0;
  const isNew = (pole: z.Complex): boolean =>
    pole.im >= 0 && z.distance(pole, center) < radius && !known.some((disc) => containsPole(disc, pole));
  const getRealParts = (pairs: Eigenpairs): Matrix[] => {
    const { re, im } = pairs.vectors();
    return pairs.values.flatMap((pole, k) =>
      isNew(pole) ? [re, im].map((part) => getColumnRange(part, k, k + 1)) : [],
    );
  };
  const poles = right.values.filter(isNew).reduce((sum, { im }) => sum + (im > 0 ? 2 : 1), 0);
  return { center, radius, right: getRealParts(right), left: getRealParts(left), poles };
}

/** An orthonormal basis of the real and imaginary parts, which span as many dimensions as there are poles. */
function computeRealBasis(parts: readonly Matrix[], poles: number): Matrix {
  return getColumnRange(svd(hstack(...parts.filter(({ data }) => data.some((entry) => entry !== 0)))).U, 0, poles);
}

/** A disc about 0 that reaches `high`. */
function computeCoveringDisc(system: StateSpace, high: number): Disc {
  for (let size = 24; ; size *= 2) {
    const disc = computePoleDisc(system, getDcPoint(system.dt), Math.min(size, MAX_POLES), []);
    if (disc.radius > high * (system.dt || 1)) return disc;
    if (size < MAX_POLES) continue;
    const problem = `more than ${MAX_POLES} poles lie below ${formatNumber(high)} rad/s`;
    throw new SsmError("limit", `${problem}, too many to compute; lower the band, or give an order too`, "band");
  }
}

/**
 * Its poles are the slowest, those that do not decay, and those beside the most dominant poles of the frequency sweep.
 * @param order How many states will be kept; without it, all the poles up to the end of `band` are found.
 */
function computeSparseModalModel(system: StateSpace, order?: number, [low, high] = [0, Infinity]): Realization {
  const slow =
    order === undefined
      ? computeCoveringDisc(system, high)
      : computePoleDisc(system, getDcPoint(system.dt), Math.min(2 * order + 10, MAX_POLES), []);
  const inBand = (pole: z.Complex): boolean => {
    const frequency = z.abs(toContinuousPole(pole, system.dt));
    return frequency >= low && frequency <= high;
  };
  const dominant = (order === undefined ? [] : computeModalWeights(getAdaptiveSweep(system).interpolant))
    .filter(({ pole, weight }) => weight < Infinity && inBand(pole))
    .slice(0, order)
    .map(({ pole }) => z.complex(pole.re, Math.abs(pole.im)));
  const discs = [slow];
  for (const [k, center] of [...getSparseStability(system).poles, ...dominant].entries()) {
    reportProgress("Finding the dominant modes", k / (dominant.length + 1));
    if (!discs.some((disc) => containsPole(disc, center)))
      discs.push(computePoleDisc(system, center, POLES_PER_PEAK, discs));
  }
  const result = discs.filter(({ poles }) => poles > 0);
  if (result.length === 0)
    throw new SsmError("numeric", 'no pole could be separated from its neighbours; use method="balanced"');
  const [V, W] = (["right", "left"] as const).map((side) =>
    hstack(...result.map((disc) => computeRealBasis(disc[side], disc.poles))),
  );
  const solver = getShiftedSolver(system);
  const mass = V.cols === W.cols ? lu(transposeTimes(W, solver.timesE(V))) : undefined;
  if (!mass || mass.reciprocalCondition() < 1e-12) {
    const problem = `the left and right eigenvectors of ${formatCount(V.cols, "pole")} are nearly orthogonal, as in a strong flow`;
    throw new SsmError(
      "numeric",
      `${problem}, so their residues are lost to rounding; use method="balanced"`,
      "method",
    );
  }
  return {
    A: mass.solve(transposeTimes(W, solver.timesA(V))),
    B: mass.solve(transposeTimes(W, system.B)),
    C: times(system.C, V),
    D: getHighFrequencyGain(system).D,
    dt: system.dt,
  };
}
