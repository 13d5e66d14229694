// Additive decomposition of a realization by its poles.
import { memoize } from "../base/memo";
import { blockDiagonal, getBlock, getColumnRange, hstack, vstack } from "../dense/blocks";
import { minus, negate, plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { reorderSchur, type Schur } from "../dense/schur";
import { ENTRY_ERROR, getStructuredSchur } from "../dense/spectrum";
import { solveTriangularSylvester } from "../dense/sylvester";
import { keepStates, type Realization } from "../systems/realization";
import { classifyPoles, isStableRealization } from "./boundary";

/** The real Schur form of A, computed once for all realizations that share that matrix. */
export const getSchurForm = ({ A }: Realization): Schur => getStructuredSchur(A);

export interface AdditiveDecomposition {
  /** It takes the feedthrough. */
  readonly selected: Realization;
  readonly rest: Realization;
}

/**
 * Orders the Schur form with the selected poles first, then removes the coupling block with T₁₁X − XT₂₂ = −T₁₂.
 * @param isSelected By position in the Schur form. It must keep conjugates, and poles that coincide, together.
 */
export function splitPoles(system: Realization, isSelected: (index: number) => boolean): AdditiveDecomposition {
  const { B, C, D, dt } = system;
  const n = B.rows;
  const selection = Array.from({ length: n }, (_, k) => isSelected(k));
  const noFeedthrough = new Matrix(D.rows, D.cols);
  if (!selection.includes(false)) return { selected: system, rest: { ...keepStates(system, []), D: noFeedthrough } };
  if (!selection.includes(true))
    return { selected: keepStates(system, []), rest: { A: system.A, B, C, D: noFeedthrough, dt } };
  const { U, T: reordered, count } = reorderSchur(getSchurForm(system), (_, k) => selection[k]);
  const T = restoreIntegrators(reordered, system);
  const [T11, T22] = [getBlock(T, 0, count, 0, count), getBlock(T, count, n, count, n)];
  const X = solveTriangularSylvester(T11, negate(T22), negate(getBlock(T, 0, count, count, n)));
  const [U1, U2] = [getColumnRange(U, 0, count), getColumnRange(U, count)];
  return {
    selected: { A: T11, B: transposeTimes(minus(U1, timesTranspose(U2, X)), B), C: times(C, U1), D, dt },
    rest: { A: T22, B: transposeTimes(U2, B), C: times(C, plus(U2, times(U1, X))), D: noFeedthrough, dt },
  };
}

/** The Schur form T with exact zeros for the integrators of `system`, which would otherwise read as very slow poles. */
function restoreIntegrators(T: Matrix, system: Realization): Matrix {
  const getMagnitude = (k: number): number => Math.abs(T.get(k, k));
  const rounding = ENTRY_ERROR * oneNorm(T);
  const isRealPole = (k: number): boolean =>
    (k === 0 || T.get(k, k - 1) === 0) && (k === T.rows - 1 || T.get(k + 1, k) === 0);
  const indices = Array.from({ length: T.rows }, (_, k) => k).filter(
    (k) => isRealPole(k) && getMagnitude(k) <= rounding,
  );
  if (system.dt > 0 || indices.length === 0) return T;
  const integratorCount = classifyPoles(system).filter(({ pole }) => pole.re === 0 && pole.im === 0).length;
  const restored = T.copy();
  for (const k of indices.sort((a, b) => getMagnitude(a) - getMagnitude(b)).slice(0, integratorCount)) {
    restored.set(k, k, 0);
  }
  return restored;
}

/** Marginal poles go with the unstable ones. A stable system is its own stable part, and keeps its factorizations. */
export const splitStable = memoize((system: Realization): { stable: Realization; unstable: Realization } => {
  const isStable = isStableRealization(system);
  const { selected: chosen, rest } = splitPoles(
    system,
    (k) => isStable || classifyPoles(system)[k].stability === "stable",
  );
  return { stable: chosen, unstable: rest };
});

/** The parallel connection of `parts`, which have equal dimensions and sample times. */
export function addRealizations(...parts: Realization[]): Realization {
  return {
    A: blockDiagonal(...parts.map(({ A }) => A)),
    B: vstack(...parts.map(({ B }) => B)),
    C: hstack(...parts.map(({ C }) => C)),
    D: parts.map(({ D }) => D).reduce(plus),
    dt: parts[0].dt,
  };
}

/** A realization of `first` − `second`. */
export function subtractRealizations(first: Realization, second: Realization): Realization {
  return addRealizations(first, { ...second, C: negate(second.C), D: negate(second.D) });
}
