// Desai and Pal, "A transformation approach to stochastic model reduction" (1984); the bound is Green's (1988).
import { balanceFactors, computeBalancedRealization, getBalancing, type Balancing } from "../analysis/balancing";
import { fromContinuousImage, toContinuousImage } from "../analysis/bilinear";
import { computePeakGain } from "../analysis/peak-gain";
import { getSchurForm } from "../analysis/split";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { fromBlocks, getBlock } from "../dense/blocks";
import { combineLinearly, minus, negate, scale, scaleRows, shiftDiagonal, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { oneNorm, sumValues } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { reorderSchur, schur } from "../dense/schur";
import { computeSingularValues } from "../dense/svd";
import { toDualSystem, type Realization } from "../systems/realization";
import { defineMethod } from "./method";
import {
  chooseOrder,
  computeSemidefiniteRoot,
  reduceStablePart,
  truncateBalanced,
  type OrderTarget,
  type StableResult,
} from "./truncation";
import * as z from "../base/complex";

/** As a fraction of the peak gain. */
const DEFAULT_FLOOR = 1e-3;

export const stochastic = defineMethod({
  name: "stochastic",
  summary:
    "Balanced stochastic truncation: a small relative error, so that the Bode plot also fits where the gain is low.",
  preservesStability: true,
  maxAutoStates: 400,
  options: {
    floor: {
      type: "nonnegative",
      summary:
        "The error is relative to √(gain² + floor²). The default is 0, or 0.1 % of the peak gain when the gain " +
        "vanishes at some frequency, as it does without feedthrough.",
    },
  },
  details: {
    hsv: "The Hankel values of the system's phase, at most 1; `Inf` for each mode that does not decay.",
    relative_bound: "A bound on the error of the stable part, relative to its gain and `floor`.",
    floor: "The floor that was used.",
  },
  run: (problem, { floor }) =>
    reduceStablePart(problem, (stable, target) => {
      if (stable.D.rows <= stable.D.cols) return reduceWide(stable, target, floor);
      const result = reduceWide(toDualSystem(stable), target, floor);
      return { ...result, model: toDualSystem(result.model) };
    }),
});

function reduceWide(stable: Realization, target: OrderTarget, provided: number | undefined): StableResult {
  if (provided === Infinity) throw new SsmError("argument", "floor must be finite, but is Inf", "floor");
  const image = toContinuousImage(computeBalancedRealization(stable));
  const hsv = getBalancing(stable).values.slice(0, image.A.rows);
  if (hsv.length === 0)
    return { model: computeBalancedRealization(stable), hsv, details: { relative_bound: 0, floor: 0 } };
  const peak = computePeakGain(stable, 1e-3).gain;
  const weakest = computeSingularValues(image.D).at(-1) ?? 0;
  const exact = provided === undefined && weakest > 1e-6 * peak ? computePhaseBalancing(image, hsv, 0) : undefined;
  const floor = provided ?? (exact ? 0 : DEFAULT_FLOOR * peak);
  const balancing = exact ?? computePhaseBalancing(image, hsv, floor);
  if (!balancing) {
    const problem = "the gain vanishes at some frequency, where a relative error has no meaning";
    throw new SsmError("numeric", `${problem}; set a floor above ${formatNumber(floor)}`, "floor");
  }
  const order = chooseOrder(balancing, target);
  // Each zero beyond the stability boundary has the value 1. Nothing ranks them, and dropping one voids the bound.
  const ones = balancing.values.filter((value) => value > 1 - 1e-6).length;
  if (order > 0 && order < ones) {
    const problem = `a small relative error needs a state for each of ${ones} zeros that are unstable or at infinity`;
    throw new SsmError("argument", `${problem}; raise order by ${ones - order}, or use method="balanced"`, "order");
  }
  const growth = balancing.values
    .slice(order)
    .map((value) => (value < 1 - 1e-9 ? Math.log1p((2 * value) / (1 - value)) : Infinity));
  return {
    model: fromContinuousImage(truncateBalanced(image, balancing, order), stable.dt),
    hsv: balancing.values,
    details: { relative_bound: Math.expm1(sumValues(growth)), floor },
    notes:
      floor > 0 ? [`Its error is relative where the gain is above ${formatNumber(floor)}, and absolute below.`] : [],
  };
}

/**
 * Balances the reachability Gramian Σ against the observability Gramian X of the spectral factor W, where
 * WᴴW = GGᴴ + floor²·I. There is none when that spectrum touches zero.
 *
 * X = (Σ − Π)⁻¹ for the antistabilising solution Π of the Kalman filter's Riccati equation. That equation's Hamiltonian
 * grows only as 1/floor, where the one for X itself grows as 1/floor² and loses its slow eigenvalues.
 */
function computePhaseBalancing(balanced: Realization, hsv: readonly number[], floor: number): Balancing | undefined {
  const { A, B, C, D } = balanced;
  const n = A.rows;
  const R = shiftDiagonal(timesTranspose(D, D), floor ** 2);
  const noise = lu(R);
  if (noise.singular) return undefined;
  const [unit, cross] = [Math.sqrt(oneNorm(R)), timesTranspose(B, D)];
  const F = minus(A, times(cross, noise.solve(C)));
  const Q = minus(timesTranspose(B, B), times(cross, noise.solve(transpose(cross))));
  const hamiltonian = fromBlocks([
    [transpose(F), scale(transposeTimes(C, noise.solve(C)), -unit)],
    [scale(Q, -1 / unit), negate(F)],
  ]);
  const slowest = Math.min(...getSchurForm(balanced).values.map(z.abs));
  const { U, count } = reorderSchur(schur(hamiltonian), (value) => value.re > 1e-7 * Math.max(z.abs(value), slowest));
  if (count !== n) return undefined;
  const [top, bottom] = [getBlock(U, 0, n, 0, n), getBlock(U, n, 2 * n, 0, n)];
  const X = lu(combineLinearly(1, scaleRows(top, hsv), -unit, bottom)).solveTransposed(transpose(top));
  return balanceFactors({ reachable: Matrix.diagonal(hsv.map(Math.sqrt)), observable: computeSemidefiniteRoot(X) });
}
