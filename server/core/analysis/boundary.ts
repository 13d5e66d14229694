// Classifies poles against the stability boundary, within their rounding-error bounds.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { emitWarning } from "../base/execution-context";
import { formatMode, formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { hasLyapunovCertificate } from "../dense/lyapunov";
import { oneNorm } from "../dense/norms";
import { ENTRY_ERROR, getEigenvalueEnclosures, getSimpleSpectrum, getStructuredSchur } from "../dense/spectrum";
import type { Realization } from "../systems/realization";

export type Stability = "stable" | "marginal" | "unstable";

export interface ClassifiedPole {
  /** Exactly on the boundary when only rounding kept it off. */
  readonly pole: Complex;
  readonly stability: Stability;
  /** Set on a pole that counts as marginal because its stability is numerically undecidable: the bound on its error. */
  readonly errorBound?: number;
  /** The index of the state that has the largest participation factor. It may have to compute the eigenvectors. */
  readonly getState: () => number;
}

/** Positive outside the stable region. */
export const getBoundaryDistance = (pole: Complex, dt: number): number => (dt > 0 ? z.abs(pole) - 1 : pole.re);

/** The pole in the s-plane: log(z)/dt for a discrete one. */
export const toContinuousPole = (pole: Complex, dt: number): Complex =>
  dt > 0 ? z.complex(Math.log(z.abs(pole)) / dt, z.angle(pole) / dt) : pole;

/** The result of `classifyPoles`, without Schur vectors, if every pole is simple and clear of the boundary. */
export function classifySimplePoles({ A, dt }: Realization): ClassifiedPole[] | undefined {
  const spectrum = getSimpleSpectrum(A);
  if (!spectrum) return undefined;
  const poles: ClassifiedPole[] = [];
  for (const pole of spectrum.values) {
    const distance = getBoundaryDistance(pole, dt);
    // ‖A‖₁ is at most √n times the Frobenius norm, so this exceeds the floor of `classifyPoles` too.
    if (!(Math.abs(distance) > Math.sqrt(A.rows) * spectrum.relativeError * z.abs(pole))) return undefined;
    const index = poles.length;
    const getState = (): number => getEigenvalueEnclosures(A)[index].state;
    poles.push({ pole, stability: distance < 0 ? "stable" : "unstable", getState });
  }
  return poles;
}

/** Every pole, in the order of the Schur form. */
export const classifyPoles = memoize((system: Realization): ClassifiedPole[] => {
  const { A, dt } = system;
  // Most callers go on to use the Schur vectors, and all do if the poles are not simple.
  getStructuredSchur(A);
  const simplePoles = classifySimplePoles(system);
  if (simplePoles) return simplePoles;
  // An entry this small may be all that an earlier computation left of a zero.
  const floor = ENTRY_ERROR * oneNorm(A);
  return getEigenvalueEnclosures(A).map(({ value, center, radius, state }) => {
    const getState = (): number => state;
    const distance = getBoundaryDistance(center, dt);
    const poleError = Math.max(radius, dt > 0 ? ENTRY_ERROR : 0);
    const isDecidable = Math.abs(distance) > Math.max(poleError, floor);
    // The radius of a cluster of many equal poles can be far too wide.
    if ((isDecidable && distance < 0) || hasLyapunovCertificate(A, dt > 0))
      return { pole: value, stability: "stable", getState };
    if (isDecidable) return { pole: value, stability: "unstable", getState };
    // The centre of a repeated pole is known far better than the radius of its cluster suggests.
    const onBoundary = Math.abs(distance) <= Math.min(poleError, Math.max(1e3 * floor, 1e-3 * poleError));
    if (!onBoundary) return { pole: value, stability: "marginal", errorBound: Math.max(poleError, floor), getState };
    const exact = dt > 0 ? z.scale(center, 1 / z.abs(center)) : z.complex(0, center.im);
    return { pole: z.distance(value, center) === 0 ? exact : value, stability: "marginal", getState };
  });
});

/** Below this order the eigenvectors cost too little to be worth avoiding. */
const MIN_PRECHECK_ORDER = 40;

/** The poles that are not stable. Where there is clearly none, it locates no pole. */
export function findNonStablePoles(system: Realization): ClassifiedPole[] {
  const { A, dt } = system;
  if (A.rows >= MIN_PRECHECK_ORDER && !getEigenvalueEnclosures.isCached(A)) {
    getStructuredSchur(A);
    if (!getSimpleSpectrum(A) && hasLyapunovCertificate(A, dt > 0)) return [];
  }
  return classifyPoles(system).filter(({ stability }) => stability !== "stable");
}

export const isStableRealization = (system: Realization): boolean => findNonStablePoles(system).length === 0;

/**
 * Tests a dense realization for stability. A numerically undecidable pole gives false, with a warning.
 * @param fromCoefficients Whether `system` realizes a transfer function, which adds a hint to the warning.
 */
export function isAsymptoticallyStable(
  system: Realization,
  fromCoefficients = false,
  nonStablePoles = findNonStablePoles(system),
): boolean {
  const uncertainty = describeStabilityUncertainty(nonStablePoles);
  if (uncertainty) {
    const isClustered = fromCoefficients && nonStablePoles.length > 2;
    const hint = isClustered ? "; zpk or ss represents clustered poles more accurately than coefficients do" : "";
    emitWarning("ill-conditioned", `${uncertainty}, so it does not count as stable${hint}`);
  }
  return nonStablePoles.length === 0;
}

/** The message for `nonStablePoles` that are all numerically undecidable, or else `undefined`. */
export function describeStabilityUncertainty(nonStablePoles: readonly ClassifiedPole[]): string | undefined {
  const first = nonStablePoles.at(0);
  if (
    first?.errorBound === undefined ||
    nonStablePoles.some(({ errorBound: uncertainty }) => uncertainty === undefined)
  )
    return undefined;
  const movement = `rounding may move the pole at ${formatMode(first.pole, 8)} by ${formatNumber(first.errorBound, 2)}`;
  return `stability is numerically undecidable: ${movement}, which reaches the boundary`;
}
