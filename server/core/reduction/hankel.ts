// Glover, "All optimal Hankel-norm approximations of linear multivariable systems and their L∞-error bounds" (1984).
import { computeBalancedRealization, computeTruncationBounds, getBalancing } from "../analysis/balancing";
import { fromContinuousImage, toContinuousImage } from "../analysis/bilinear";
import { splitStable } from "../analysis/split";
import { SsmError } from "../base/errors";
import { getColumnRange } from "../dense/blocks";
import { combineLinearly, plus, scale, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import { keepStates, type Realization } from "../systems/realization";
import { defineMethod } from "./method";
import { chooseOrder, reduceFromBalancedForm } from "./truncation";

/** Hankel values this close, relatively, count as one repeated value. */
const TIE_TOLERANCE = 1e-8;

export const hankel = defineMethod({
  name: "hankel",
  summary:
    "Optimal Hankel-norm approximation: the least error from past inputs to future outputs, and often a lower peak error than balanced truncation. It adds feedthrough.",
  preservesStability: true,
  hasBound: () => true,
  maxAutoStates: Infinity,
  sparse: "tried",
  options: {},
  details: { hsv: "The Hankel singular values, `Inf` for each mode that does not decay." },
  run: (problem) =>
    reduceFromBalancedForm(problem, (stable, target) => {
      const { values: hsv, rank } = getBalancing(stable);
      const requested = chooseOrder(getBalancing(stable), target);
      if (requested === rank)
        return { model: computeBalancedRealization(stable), hsv, bound: computeTruncationBounds(hsv)[rank] };
      // Cutting inside a repeated value gains nothing over cutting before it.
      const order = hsv.filter((value) => value > (1 + TIE_TOLERANCE) * hsv[requested]).length;
      const relevant = hsv.slice(0, rank).filter((value) => value > TIE_TOLERANCE * hsv[order]);
      const image = toContinuousImage(computeBalancedRealization(stable, relevant.length));
      const model = splitStable(computeAllPassDilation(image, relevant, hsv[order])).stable;
      if (model.A.rows !== order) {
        throw new SsmError(
          "numeric",
          `the Hankel values around order ${order} are too close to separate; try another order`,
          "order",
        );
      }
      // A repeated value counts once in Glover's bound, so the states that a tie leaves out need not be counted.
      return { model: fromContinuousImage(model, stable.dt), hsv, bound: computeTruncationBounds(hsv)[requested] };
    }),
});

/** The system that differs from a balanced one by at most σ at every frequency, with a stable pole for each value above σ. */
function computeAllPassDilation(balanced: Realization, hsv: readonly number[], sigma: number): Realization {
  const states = hsv.map((_, k) => k);
  const atSigma = (k: number): boolean => Math.abs(hsv[k] - sigma) <= TIE_TOLERANCE * sigma;
  const others = states.filter((k) => !atSigma(k));
  const { A, B, C, D } = keepStates(balanced, others);
  const U = computePartialIsometry(keepStates(balanced, states.filter(atSigma)));
  const values = others.map((k) => hsv[k]);
  const CtU = scale(transposeTimes(C, U), sigma);
  const weightedA = combineLinearly(sigma ** 2, transpose(A), 1, scaleRows(scaleColumns(A, values), values));
  // Γ = Σ² − σ²I is shared between rows and columns, which leaves the result nearly balanced.
  const right = values.map((value) => 1 / Math.sqrt(Math.abs((value - sigma) * (value + sigma))));
  const left = right.map((factor, k) => Math.sign(values[k] - sigma) * factor);
  return {
    A: scaleRows(scaleColumns(combineLinearly(1, weightedA, -1, timesTranspose(CtU, B)), right), left),
    B: scaleRows(plus(scaleRows(B, values), CtU), left),
    C: scaleColumns(combineLinearly(1, scaleColumns(C, values), sigma, timesTranspose(U, B)), right),
    D: combineLinearly(1, D, -sigma, U),
    dt: 0,
  };
}

/** The partial isometry U with B = −CᵀU, which exists because BBᵀ = CᵀC among states of one Hankel value. */
function computePartialIsometry({ B, C }: Realization): Matrix {
  const { U, values, V } = svd(times(C, B));
  const rank = values.filter((value) => value > 1e-12 * values[0]).length;
  return scale(timesTranspose(getColumnRange(U, 0, rank), getColumnRange(V, 0, rank)), -1);
}
