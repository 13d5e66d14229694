// Meyer, "Fractional balanced reduction: model reduction via fractional representation" (1990).
import { computeTruncationBounds, getBalancing } from "../analysis/balancing";
import { minus, scaleColumns, shiftDiagonal } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times, timesTranspose } from "../dense/product";
import { svd } from "../dense/svd";
import { computeRightCoprimeFactors } from "../synthesis/coprime";
import { computeMinimalRealization } from "../systems/minimal";
import type { Realization } from "../systems/realization";
import { defineMethod } from "./method";
import { chooseOrder, truncateBalanced } from "./truncation";

export const coprime = defineMethod({
  name: "coprime",
  summary:
    "Truncates the normalised coprime factors: for unstable plants and controllers, where the closed loop is what counts.",
  preservesStability: false,
  maxAutoStates: 300,
  options: {},
  details: {
    hsv: "The Hankel singular values of the factors [N; M], where G = N/M.",
    factor_bound: "A bound on the peak error of the factors, and so on the gap between the two systems.",
  },
  run(problem) {
    const system = computeMinimalRealization(problem.realization);
    const balancing = getBalancing(computeRightCoprimeFactors(removeFeedthrough(system)));
    const order = chooseOrder(balancing, problem);
    const bound = computeTruncationBounds(balancing.values)[order];
    // The factors are the system under state feedback, so truncating them and undoing it projects the system itself.
    return {
      model: truncateBalanced(system, balancing, order),
      details: { hsv: Matrix.column(balancing.values), factor_bound: bound },
      notes:
        bound < 1
          ? []
          : ["Its factor_bound of 1 or more promises nothing: every mode with a gain above 1 counts in a loop."],
    };
  },
});

/**
 * Rotates the graph of G until D is 0, which leaves the Gramians of the factors as they are. A large D would otherwise
 * cancel the digits of the Riccati equation.
 */
function removeFeedthrough({ A, B, C, D, dt }: Realization): Realization {
  const { U, values, V } = svd(D);
  const along = (left: Matrix, weight: (value: number) => number, right: Matrix): Matrix =>
    timesTranspose(scaleColumns(left, values.map(weight)), right);
  const shrinking = (basis: Matrix): Matrix =>
    shiftDiagonal(
      along(basis, (σ) => 1 / Math.hypot(1, σ) - 1, basis),
      1,
    );
  return {
    A: minus(
      A,
      times(
        B,
        along(V, (σ) => σ / (1 + σ * σ), U),
        C,
      ),
    ),
    B: times(B, shrinking(V)),
    C: times(shrinking(U), C),
    D: new Matrix(D.rows, D.cols),
    dt,
  };
}
