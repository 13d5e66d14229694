// Positive realness and the passivity indices.
import { fromImageFrequency, toContinuousImage } from "../analysis/bilinear";
import { classifyPoles, isStableRealization } from "../analysis/boundary";
import { computeHinfNorm } from "../analysis/norms";
import { computeLargestGain } from "../analysis/peak-gain";
import { splitStable } from "../analysis/split";
import { SsmError } from "../base/errors";
import {
  addComplex,
  adjoint,
  minus,
  plus,
  scaleByComplex,
  shiftDiagonal,
  subtractComplex,
  negate,
  scale,
  transpose,
} from "../dense/entrywise";
import { solve } from "../dense/lu";
import { ComplexMatrix, Matrix, toComplex } from "../dense/matrix";
import { frobeniusNorm, oneNorm } from "../dense/norms";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { findConnectedGroups } from "../dense/spectrum";
import { computeHermitianEigen } from "../dense/symmetric-eigen";
import { evaluateRealization } from "../frequency/evaluators";
import { findBracketedMaximum } from "../optimization/bracketed";
import { add, invert } from "../systems/arithmetic";
import { feedback } from "../systems/connections";
import type { LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import type { Realization } from "../systems/realization";
import { getProperSplit } from "../systems/realize";
import { formatChannels } from "../systems/signals";
import {
  createPoleGrid,
  evaluateAtFrequency,
  findSingularFrequencies,
  getInteriorFrequency,
  splitInterval,
} from "./popov";
import * as z from "../base/complex";

/** A violation below this fraction of the gain is rounding error. */
const PASSIVITY_TOLERANCE = 1e-10;
const RESIDUE_TOLERANCE = 1e-7;
const CONTOUR_POINT_COUNT = 32;
const MAX_LEVEL_COUNT = 30;

export interface PassivityIndex {
  readonly index: number;
  /** Where it is attained, in rad/s; NaN if the index is infinite. */
  readonly w: number;
}

/** The least eigenvalue of (M + Mᴴ)/2. */
const computeHermitianMinimum = (M: ComplexMatrix): number =>
  M.rows === 1 ? M.re.data[0] : computeHermitianEigen(addComplex(M, adjoint(M))).values[0] / 2;

function isHermitianSemidefinite(M: ComplexMatrix): boolean {
  const tolerance = RESIDUE_TOLERANCE * computeLargestGain(M);
  return computeLargestGain(subtractComplex(M, adjoint(M))) <= tolerance && computeHermitianMinimum(M) >= -tolerance;
}

/**
 * Whether each pole of the minimal `system`, all on the stability boundary, is simple and has a positive semidefinite
 * residue. The Laurent coefficients come from the trapezoidal rule on a circle about the pole.
 */
function isLossless(system: Realization, rateScale: number): boolean {
  const poles = computeEigenvalues(system.A);
  const clusterRadius = system.dt > 0 ? 1e-7 : 1e-7 * rateScale;
  const clusters = findConnectedGroups(poles.length, (i, j) => z.distance(poles[i], poles[j]) <= clusterRadius);
  return clusters.every((members) => {
    const center = z.scale(members.map((index) => poles[index]).reduce(z.add), 1 / members.length);
    const gaps = poles.filter((_, index) => !members.includes(index)).map((pole) => z.distance(pole, center));
    const radius = Math.min(system.dt > 0 ? 1 : rateScale, ...gaps) / 4;
    const angles = Array.from(
      { length: CONTOUR_POINT_COUNT },
      (_, index) => (2 * Math.PI * index) / CONTOUR_POINT_COUNT,
    );
    const values = evaluateRealization(
      system,
      angles.map((angle) => z.add(center, z.polar(radius, angle))),
    );
    const [residue, ...higher] = members.map((_, power) =>
      values.map((value, index) => scaleByComplex(value, z.polar(1, (power + 1) * angles[index]))).reduce(addComplex),
    );
    const isSimple = higher.every(
      (coefficient) => computeLargestGain(coefficient) <= RESIDUE_TOLERANCE * computeLargestGain(residue),
    );
    return isSimple && isHermitianSemidefinite(system.dt > 0 ? scaleByComplex(residue, z.conj(center)) : residue);
  });
}

/** A stable system with the Hermitian part of `system`; undefined if its other poles, infinite ones included, are not lossless. */
function removeLosslessPart(system: LinearSystem): Realization | undefined {
  const { proper, polynomial } = getProperSplit(system);
  if (polynomial.length > (system.dt > 0 ? 0 : 1) || !polynomial.map(toComplex).every(isHermitianSemidefinite))
    return undefined;
  if (isStableRealization(proper)) return proper;
  const minimal = computeMinimalRealization(proper);
  if (classifyPoles(minimal).some(({ stability }) => stability === "unstable")) return undefined;
  const { stable, unstable: marginal } = splitStable(minimal);
  if (!isLossless(marginal, oneNorm(minimal.A) || 1)) return undefined;
  // On the unit circle, R/(z − p) has the constant Hermitian part −R/(2p).
  return system.dt > 0
    ? { ...stable, D: minus(stable.D, scale(times(marginal.C, solve(marginal.A, marginal.B)), 0.5)) }
    : stable;
}

/** The minimum over frequency of the least eigenvalue of the Hermitian part of a stable system, by level sets. */
function minimizeHermitianPart(original: Realization): PassivityIndex & { readonly tolerance: number } {
  const system = toContinuousImage(original);
  const { A, B, C, D } = system;
  const evaluate = (w: number): number => computeHermitianMinimum(evaluateAtFrequency(system, w));
  const grid = [0, ...createPoleGrid(system, 0.4), Infinity];
  const tolerance =
    PASSIVITY_TOLERANCE * Math.max(...grid.map((w) => computeLargestGain(evaluateAtFrequency(system, w))));
  let best = { index: Infinity, w: 0 };
  const tryFrequency = (w: number): number => {
    const index = evaluate(w);
    if (index < best.index) best = { index, w };
    return -index;
  };
  grid.forEach(tryFrequency);
  for (let count = 0; count < MAX_LEVEL_COUNT && tolerance > 0; count++) {
    const level = best.index - Math.max(tolerance, 1e-9 * Math.abs(best.index));
    const crossings = findSingularFrequencies({
      A,
      B: toComplex(B),
      Q: ComplexMatrix.zeros(A.rows, A.rows),
      S: toComplex(transpose(C)),
      R: toComplex(shiftDiagonal(plus(D, transpose(D)), -2 * level)),
    });
    for (const interval of splitInterval([0, Infinity], crossings)) {
      const w = getInteriorFrequency(interval);
      if (-tryFrequency(w) < level) findBracketedMaximum(tryFrequency, interval[0], Math.min(interval[1], 4 * w), 1e-6);
    }
    if (best.index >= level) break;
  }
  return { index: best.index, w: fromImageFrequency(best.w, original.dt), tolerance };
}

function checkSquareSystem(G: LinearSystem): void {
  if (G.inputs === G.outputs) return;
  throw new SsmError("shape", `passivity needs as many outputs as inputs, but G has ${formatChannels(G)}`, "G");
}

/**
 * Whether the transfer matrix of `G` is positive real. Lossless systems are.
 * @throws SsmError if `G` is not square or not rational.
 */
export function isPassive(G: LinearSystem): boolean {
  checkSquareSystem(G);
  const stable = removeLosslessPart(G);
  if (!stable) return false;
  const { index, tolerance } = minimizeHermitianPart(stable);
  // In discrete time the feedthrough of a lossless system cancels, to rounding error.
  return index >= -Math.max(tolerance, G.dt > 0 ? PASSIVITY_TOLERANCE * frobeniusNorm(getProperSplit(G).proper.D) : 0);
}

/**
 * The passivity index of this `kind`: ‖(I − G)(I + G)⁻¹‖∞, or the least eigenvalue over frequency of the Hermitian
 * part of G ("input") or of G⁻¹ ("output"), which is −Inf if that system is unstable.
 * @throws SsmError if `G` is not square, or for "output" is singular.
 */
export function computePassivityIndex(G: LinearSystem, kind: "relative" | "input" | "output"): PassivityIndex {
  checkSquareSystem(G);
  if (kind === "relative") {
    const I = Matrix.identity(G.inputs);
    const { gain, w } = computeHinfNorm(add(negate(I), feedback(I, G), 2));
    return { index: gain, w };
  }
  const stable = removeLosslessPart(kind === "input" ? G : invert(G));
  return stable ? minimizeHermitianPart(stable) : { index: -Infinity, w: NaN };
}
