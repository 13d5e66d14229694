// The frequencies at which a Hermitian function of the frequency response is singular.
import { classifyPoles } from "../analysis/boundary";
import { complex, abs } from "../base/complex";
import { fromBlocks } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { computeComplexEigenvalues } from "../dense/complex-schur";
import { adjoint, isZeroMatrix, scaleByReal, subtractComplex } from "../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../dense/matrix";
import { multiplyComplex } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { evaluateRealization } from "../frequency/evaluators";
import { createInitialGrid, type Band } from "../frequency/sweep";
import type { Realization } from "../systems/realization";

/** Φ(w) = [x; u]ᴴ·[Q, S; Sᴴ, R]·[x; u] with x = (jwI − A)⁻¹B·u, in continuous time. R is invertible. */
export interface PopovFunction extends Readonly<Record<"B" | "Q" | "S" | "R", ComplexMatrix>> {
  readonly A: Matrix;
}

/** Ascending positive frequencies, among which are all those where `popov` is singular. */
export function findSingularFrequencies({ A, B, Q, S, R }: PopovFunction): number[] {
  if (A.rows === 0) return [];
  const factors = complexLu(R);
  const cross = factors.solve(adjoint(S));
  const F = subtractComplex(toComplex(A), multiplyComplex(B, cross));
  const G = scaleByReal(multiplyComplex(B, factors.solve(adjoint(B))), -1);
  const grid = [
    [F, G],
    [subtractComplex(multiplyComplex(S, cross), Q), scaleByReal(adjoint(F), -1)],
  ];
  const [re, im] = (["re", "im"] as const).map((part) =>
    fromBlocks(grid.map((row) => row.map((block) => block[part]))),
  );
  const values = isZeroMatrix(im) ? computeEigenvalues(re) : computeComplexEigenvalues(new ComplexMatrix(re, im));
  // Rounding moves a crossing off the axis. A false one costs only an evaluation, so the test is generous.
  const noise = 1e3 * Number.EPSILON * Math.max(...values.map(abs));
  return values
    .filter((value) => value.im > 0 && Math.abs(value.re) <= 1e-2 * value.im + noise)
    .map((value) => value.im)
    .sort((a, b) => a - b);
}

/** A frequency inside the interval, whose ends may be 0 and Inf. */
export const getInteriorFrequency = ([low, high]: Band): number =>
  high === Infinity ? 2 * low || 1 : low === 0 ? high / 2 : Math.sqrt(low * high);

/** The parts into which `frequencies` cut the interval. */
export function splitInterval([low, high]: Band, frequencies: readonly number[]): Band[] {
  const ends = [low, ...frequencies.filter((w) => w > low && w < high), high];
  return ends.slice(1).map((w, index) => [ends[index], w]);
}

/** The response of a continuous `system` at `w`, which may be Inf. */
export const evaluateAtFrequency = (system: Realization, w: number): ComplexMatrix =>
  w === Infinity ? toComplex(system.D) : evaluateRealization(system, [complex(0, w)])[0];

/** A grid over the poles of a continuous `system`, with one more decade on each side, that resolves each resonance. */
export function createPoleGrid(system: Realization, step: number): number[] {
  const roots = classifyPoles(system).map(({ pole }) => pole);
  const rates = roots.map(abs).filter((rate) => rate > 0);
  if (rates.length === 0) return [1];
  return createInitialGrid({ roots, ripple: 0 }, [Math.min(...rates) / 10, 10 * Math.max(...rates)], {
    step,
    closest: 1e-6,
  });
}
