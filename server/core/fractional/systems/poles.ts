// Poles, zeros and Matignon's test: a system in w = sᵠ is stable when every root has |arg w| > q·π/2.
import { computePoleDamping, computeZeros } from "../../analysis/poles";
import { memoize } from "../../base/memo";
import type { Matrix } from "../../dense/matrix";
import { oneNorm } from "../../dense/norms";
import { ENTRY_ERROR, getEigenvalueEnclosures } from "../../dense/spectrum";
import { findPolynomialRoots } from "../../polynomial/roots";
import {
  findCommonOrder,
  findPowerSumRoots,
  listLogBranches,
  MAX_CANDIDATE_DEGREE,
  toConjugatePoints,
  toPolynomial,
  type PowerSum,
} from "./power-sum";
import { isFractionalStateSpace, isFractionalTransfer, isProperFractional, type FractionalSystem } from "./system";
import * as z from "../../base/complex";

interface Root {
  readonly w: z.Complex;
  /** The bound on its rounding error. */
  readonly errorBound: number;
}

/** An eigenvalue that only rounding keeps from 0 is 0. */
function getEigenvalueRoots(A: Matrix): Root[] {
  const floor = ENTRY_ERROR * oneNorm(A);
  return getEigenvalueEnclosures(A).map(({ value, center, radius }) => {
    const errorBound = radius === 0 ? 0 : Math.max(floor, Math.min(radius, 1e3 * floor));
    const isRepeated = z.distance(value, center) <= 1e-4 * z.abs(center);
    return { w: z.abs(center) <= errorBound ? z.complex(0) : isRepeated ? center : value, errorBound };
  });
}

/** The order below which Dᵅx = Ax is stable: (2/π)·min |arg λ|. It is 0 when A is singular. */
export function computeCriticalOrder(A: Matrix): number {
  return getEigenvalueRoots(A).reduce((min, { w }) => Math.min(min, Math.abs(z.angle(w)) / (Math.PI / 2)), 2);
}

/** The points s of the principal sheet with sᵅ = w. The order 1 has no cut. */
function toSPlane(result: readonly Root[], alpha: number): z.Complex[] {
  const points = result.flatMap(({ w, errorBound }) => {
    if (z.abs(w) === 0) return alpha === 1 ? w : [];
    const isOnBoundary = (logS: z.Complex): boolean =>
      alpha * Math.abs(logS.im - Math.PI / 2) <= errorBound / z.abs(w) + 2 * Number.EPSILON;
    if (alpha === 1) return isOnBoundary(z.complex(0, Math.abs(z.angle(w)))) ? z.complex(0, w.im) : w;
    return listLogBranches(w, alpha).flatMap((logS) =>
      toConjugatePoints(isOnBoundary(logS) ? z.complex(logS.re, Math.PI / 2) : logS),
    );
  });
  const origin = alpha !== 1 && result.some(({ w }) => z.abs(w) === 0) ? [z.complex(0)] : [];
  return [...points, ...origin].sort(z.compareDescending);
}

/** The poles of Dᵅx = Ax on the principal sheet, by descending real part. */
export const computeMatrixPoles = (A: Matrix, alpha: number): z.Complex[] => toSPlane(getEigenvalueRoots(A), alpha);

/** On the principal sheet, by descending real part. There may be none. */
export const computeFractionalPoles = memoize((G: FractionalSystem): readonly z.Complex[] =>
  isFractionalTransfer(G) ? findPowerSumRoots(G.den) : computeMatrixPoles(G.A, G.alpha),
);

/** The zeros on the principal sheet, by descending real part. */
export const computeFractionalZeros = memoize((G: FractionalSystem): readonly z.Complex[] => {
  if (isFractionalTransfer(G)) return findPowerSumRoots(G.num);
  const errorBound = ENTRY_ERROR * oneNorm(G.A);
  const result = computeZeros(G.base).map((w) => ({ w: z.abs(w) <= errorBound ? z.complex(0) : w, errorBound }));
  return toSPlane(result, G.alpha);
});

/** Whether `G` is proper, with all poles of the principal sheet in the open left half-plane. */
export const isStableFractional = (G: FractionalSystem): boolean =>
  isProperFractional(G) && computeFractionalPoles(G).every(({ re }) => re < 0);

/** The least damping ratio, which passes through 0 where stability is lost. A pole enters through the cut at 1. */
export const computeMinimumDamping = (G: FractionalSystem): number =>
  computeFractionalPoles(G).reduce((min, pole) => Math.min(min, computePoleDamping(pole, 0).zeta), 1);

/** The largest q of which every order is a multiple. */
export const findCommensurateOrder = (G: FractionalSystem): number | undefined =>
  isFractionalTransfer(G) ? findCommonOrder([...G.num, ...G.den]) : G.alpha;

/** The system as a rational function of w = sᵠ. */
export interface SectorPlane {
  readonly q: number;
  readonly poles: readonly z.Complex[];
  /** Absent when the numerator is no polynomial in w. */
  readonly zeros?: readonly z.Complex[];
}

/** `undefined` when the denominator is no polynomial of moderate degree in any power of s. */
export const getSectorPlane = memoize((G: FractionalSystem): SectorPlane | undefined => {
  if (isFractionalStateSpace(G)) {
    return { q: G.alpha, poles: getEigenvalueRoots(G.A).map(({ w }) => w), zeros: computeZeros(G.base) };
  }
  const findUsableOrder = (terms: PowerSum): number | undefined => {
    const q = findCommonOrder(terms);
    return q && terms.every(({ order }) => order / q < MAX_CANDIDATE_DEGREE + 0.5) ? q : undefined;
  };
  const shared = findUsableOrder([...G.num, ...G.den]);
  const q = shared ?? findUsableOrder(G.den);
  if (!q) return undefined;
  return {
    q,
    poles: findPolynomialRoots(toPolynomial(G.den, q)),
    zeros: shared ? findPolynomialRoots(toPolynomial(G.num, q)) : undefined,
  };
});
