// The map z = (1 + s)/(1 − s) between the unit disc and the left half-plane. It keeps the gain at corresponding
// frequencies, and with the factors √2 also both Gramians, so a continuous-time method can serve a discrete system.
import { minus, negate, plus, scale, shiftDiagonal, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { times } from "../dense/product";
import type { Realization } from "../systems/realization";

/** A continuous system is its own image. A discrete one must have no pole at −1. */
export function toContinuousImage(system: Realization): Realization {
  const { A, B, C, D, dt } = system;
  if (dt === 0) return system;
  const factors = lu(shiftDiagonal(A, 1));
  const solvedB = factors.solve(B);
  return {
    A: factors.solve(shiftDiagonal(A, -1)),
    B: scale(solvedB, Math.SQRT2),
    C: scale(transpose(factors.solveTransposed(transpose(C))), Math.SQRT2),
    D: minus(D, times(C, solvedB)),
    dt: 0,
  };
}

/** The inverse of `toContinuousImage`. */
export function fromContinuousImage(image: Realization, dt: number): Realization {
  if (dt === 0) return image;
  const { A, B, C, D } = image;
  const factors = lu(shiftDiagonal(negate(A), 1));
  const solvedB = factors.solve(B);
  return {
    A: factors.solve(shiftDiagonal(A, 1)),
    B: scale(solvedB, Math.SQRT2),
    C: scale(transpose(factors.solveTransposed(transpose(C))), Math.SQRT2),
    D: plus(D, times(C, solvedB)),
    dt,
  };
}

/** Where the frequency w lies in the image. The Nyquist frequency goes to infinity. */
export const toImageFrequency = (w: number, dt: number): number =>
  dt === 0 ? w : w * dt >= Math.PI ? Infinity : Math.tan((w * dt) / 2);

export const fromImageFrequency = (w: number, dt: number): number => (dt === 0 ? w : (2 * Math.atan(w)) / dt);
