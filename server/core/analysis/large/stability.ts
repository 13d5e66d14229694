// Stability of a sparse model without computing all its poles, and extraction of its unstable part.
import { add, subtract } from "../../algebra/arithmetic";
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { formatMode } from "../../base/format";
import { memoize } from "../../base/memo";
import { Random } from "../../base/random";
import { blockDiagonal, hstack } from "../../dense/blocks";
import { transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { computeSingularValues } from "../../dense/svd";
import { solveLowRankAdi } from "../../matrix-equations/adi";
import { getDcPoint } from "../../systems/factorize";
import type { Realization } from "../../systems/realization";
import { getShiftedSolver, type Pencil } from "../../systems/shifted-solver";
import { getMassMatrix, type StateMatrix, type StateSpace } from "../../systems/state-space";
import { getBoundaryDistance, type Stability } from "../boundary";
import { findStabilityCertificate } from "./certificates";
import { Deflation, estimatePoleMagnitudeRange, findNearestEigenpairs } from "./eigenvalues";
import { splitRightSide } from "./finite-part";
import * as z from "../../base/complex";

/**
 * For a discrete system, (A − E, A + E): its poles are the images (z − 1)/(z + 1), and its Lyapunov equation with √2·B
 * is the system's own. A continuous system is its own.
 */
export const toContinuousPencil = memoize((system: StateSpace): Pencil => {
  if (system.dt === 0) return system;
  const E = getMassMatrix(system);
  return { A: subtract(system.A, E) as StateMatrix, E: add(system.A, E) as StateMatrix };
});

// Whether a sparse model is stable, without all its poles.

export interface SparseStability {
  /** Absent when the search could not decide. */
  readonly stability?: Stability;
  /** The structure that proves it stable, in words that follow "as". Without one, the result is from eigenvalues. */
  readonly certificate?: string;
  /** The non-stable poles found, the least stable first and one of each pair. There may be more. */
  readonly poles: readonly z.Complex[];
}

const SLOW_POLE_COUNT = 6;
const MAX_FILTER_STEPS = 120;
const MAX_CANDIDATE_POLES = 3;
const QUICK_SEARCH = { maxRestarts: 30 };

/** The poles nearest s = 0 (z = 1), or none if they are too clustered to converge. */
function findPolesNearDc(system: StateSpace, deflation?: Deflation): readonly z.Complex[] {
  const count = Math.min(SLOW_POLE_COUNT, system.states);
  const { values, converged } = findNearestEigenpairs(system, count, getDcPoint(system.dt), {
    ...QUICK_SEARCH,
    deflation,
  });
  return converged ? values : [];
}

export const findSlowestPoles = memoize((system: StateSpace) => findPolesNearDc(system));

/** How near the boundary a computed pole may be by rounding alone. */
function getPoleErrorBound(system: StateSpace, pole: z.Complex): number {
  return system.dt > 0 ? 1e-13 : 1e-11 * z.abs(pole) + 10 * Number.EPSILON * estimatePoleMagnitudeRange(system).fastest;
}

function classifySparsePoles(system: StateSpace, eigenvalues: readonly z.Complex[]): SparseStability {
  const getDistance = (pole: z.Complex): number => getBoundaryDistance(pole, system.dt);
  const nonStable = eigenvalues.filter((pole) => getDistance(pole) >= -getPoleErrorBound(system, pole));
  const unstable = nonStable.filter((pole) => getDistance(pole) > getPoleErrorBound(system, pole));
  const projectOntoBoundary = (pole: z.Complex): z.Complex => {
    if (z.distance(pole, getDcPoint(system.dt)) <= 1e3 * getPoleErrorBound(system, pole)) return getDcPoint(system.dt);
    return system.dt > 0 ? z.scale(pole, 1 / z.abs(pole)) : z.complex(0, pole.im);
  };
  const poles = (unstable.length > 0 ? unstable : nonStable.map(projectOntoBoundary))
    .map(({ re, im }) => z.complex(re, Math.abs(im)))
    .filter((pole, k, all) => all.findIndex((other) => z.distance(other, pole) <= 1e-8 * z.abs(pole)) === k)
    .sort((a, b) => getDistance(b) - getDistance(a));
  return { stability: unstable.length > 0 ? "unstable" : nonStable.length > 0 ? "marginal" : undefined, poles };
}

/**
 * An ADI step never shrinks the part of a vector that lies along a pole in the closed right half-plane, and that part of
 * a normal random vector is below 1e-6 once in a million draws. So if ADI takes the whole vector below 1e-6 there is no
 * such pole, however far from 0; and if it cannot, what is left points to the rightmost poles.
 */
function searchRightHalfPlane(system: StateSpace, slow: readonly z.Complex[], deflation?: Deflation): SparseStability {
  const pencil = toContinuousPencil(system);
  const random = new Random(1);
  const noise = Matrix.build(system.states, 1, () => random.normal());
  const B = getShiftedSolver(pencil).mass() ? noise : splitRightSide(pencil, noise).finite;
  const settings = {
    tol: 1e-12 / system.states,
    maxSteps: MAX_FILTER_STEPS,
    task: "Checking stability",
  };
  const filter = solveLowRankAdi(pencil, [{ B }], { ...settings, deflation });
  if (filter.converged) return { stability: "stable", poles: [] };
  const toPole = (s: z.Complex): z.Complex =>
    system.dt > 0 ? z.divide(z.add(z.complex(1), s), z.subtract(z.complex(1), s)) : s;
  const leftovers = filter.getResidualPoles().filter(({ im }) => im >= 0);
  const candidates = [...leftovers.filter(({ re }) => re > 0), ...leftovers.filter(({ re }) => re <= 0)];
  // One eigenvalue each: seen from a lone resonance, the next ones form a cluster that does not converge.
  const eigenvalues = candidates.slice(0, MAX_CANDIDATE_POLES).flatMap((candidate) => {
    const { values, converged } = findNearestEigenpairs(system, 1, toPole(candidate), { maxRestarts: 3, deflation });
    return converged ? values : [];
  });
  return classifySparsePoles(system, [...eigenvalues, ...slow]);
}

/** From the eigenvalues alone, and of the poles that `deflation` leaves. */
function searchSparseStability(system: StateSpace, deflation?: Deflation): SparseStability {
  // An error here is a singular pencil, which is propagated.
  const slow = deflation ? findPolesNearDc(system, deflation) : findSlowestPoles(system);
  const nearby = classifySparsePoles(system, slow);
  if (nearby.stability === "unstable") return nearby;
  const searched = tryCompute(() => searchRightHalfPlane(system, slow, deflation));
  if (searched instanceof SsmError) return nearby;
  // A pole that was found outweighs the filter, to which an integrator that rounding has moved may look stable.
  return searched.stability === "unstable" || !nearby.stability ? searched : nearby;
}

/** For a system without delays. "marginal" says that the rightmost pole found is on the boundary. */
export const getSparseStability = memoize((system: StateSpace): SparseStability => {
  const certificate = findStabilityCertificate(system);
  return certificate ? { stability: "stable", certificate, poles: [] } : searchSparseStability(system);
});

/** "a pole at 2 ± 3i", if one is known that does not decay. */
export function describeNonStablePole(system: StateSpace): string | undefined {
  const [pole] = getSparseStability(system).poles;
  return pole && `a pole at ${formatMode(pole)}`;
}

export function createUndecidedStabilityError({ states }: StateSpace): SsmError {
  return new SsmError(
    "numeric",
    `the stability of this sparse model of ${states} states could not be decided: it has no structural certificate, and ` +
      "the search found no unstable pole but could not rule one out; look where you expect one with eigs",
  );
}

// The few poles of a large model that do not decay, split off so that the rest can be balanced.

export interface UnstablePart {
  /** Without feedthrough. */
  readonly model: Realization;
  readonly deflation: Deflation;
}

export const MAX_UNSTABLE_POLE_COUNT = 40;
/** Left and right eigenvectors nearer than this to orthogonal, as those of a chain of integrators, give no projector. */
const MIN_COSINE = 1e-5;
const MAX_MODE_RESTARTS = 10;

/** A·V = E·V·rates and WᵀEV = I, for one real pole or one pair. */
interface Mode {
  readonly rates: Matrix;
  readonly V: Matrix;
  readonly W: Matrix;
}

/** The nearest pole that is still there, if it does not decay and can be split off. */
function findNonStableModeNear(system: StateSpace, candidate: Complex, deflation: Deflation): Mode | undefined {
  const [right, left] = [false, true].map((left) =>
    findNearestEigenpairs(system, 1, candidate, { left, deflation, maxRestarts: MAX_MODE_RESTARTS }),
  );
  const [pole] = classifySparsePoles(system, right.values).poles;
  if (!pole || !right.converged || !left.converged || (pole.im === 0) !== (candidate.im === 0)) return undefined;
  const [V, W] = [right.vectors(), left.vectors()].map(({ re, im }) => (pole.im === 0 ? re : hstack(re, im)));
  const EV = getShiftedSolver(system).timesE(V);
  const overlap = transposeTimes(W, EV);
  if (!(computeSingularValues(overlap)[V.cols - 1] > MIN_COSINE * frobeniusNorm(W) * frobeniusNorm(EV)))
    return undefined;
  const [re, im] = [pole.re, Math.sign(right.values[0].im) * pole.im];
  const rates = Matrix.fromRows(
    pole.im === 0
      ? [[re]]
      : [
          [re, im],
          [-im, re],
        ],
  );
  return { rates, V, W: transpose(lu(overlap).solve(transpose(W))) };
}

/**
 * Poles are taken out until the search for more proves the rest stable. Undefined if that point is not reached.
 * For a system that is known to have such a pole.
 */
export function extractUnstablePart(system: StateSpace): UnstablePart | undefined {
  const { B, C, outputs, inputs, dt } = system;
  const rates: Matrix[] = [];
  let deflation = new Deflation(getShiftedSolver(system));
  for (let result = getSparseStability(system); result.stability !== "stable";) {
    const previousCount = rates.length;
    for (const candidate of result.poles) {
      const mode = findNonStableModeNear(system, candidate, deflation);
      if (!mode) continue;
      rates.push(mode.rates);
      deflation = deflation.extended(mode.V, mode.W);
    }
    if (rates.length === previousCount || deflation.V.cols > MAX_UNSTABLE_POLE_COUNT) return undefined;
    result = searchSparseStability(system, deflation);
  }
  const [{ V, W }, D] = [deflation, new Matrix(outputs, inputs)];
  return { model: { A: blockDiagonal(...rates), B: transposeTimes(W, B), C: times(C, V), D, dt }, deflation };
}
