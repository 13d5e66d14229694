import {
  balanceFactors,
  computeBalancedRealization,
  computeTruncationBounds,
  getBalancing,
  type Balancing,
} from "../analysis/balancing";
import { toContinuousImage, toImageFrequency } from "../analysis/bilinear";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { combineLinearly, negate, scale, scaleColumns, scaleRows } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { logm } from "../dense/principal-functions";
import type { Realization } from "../systems/realization";
import { SOLVER_DETAILS, SOLVER_OPTIONS, truncateByKrylovGramians } from "./krylov/balanced";
import { BAND, defineMethod, MATCH_DC } from "./method";
import { chooseOrder, computeSemidefiniteRoot, reduceFromBalancedForm, truncateBalanced } from "./truncation";

/** Moore (1981), with the bound of Enns and Glover (1984), which singular perturbation shares (Liu and Anderson, 1989). */
export const balanced = defineMethod({
  name: "balanced",
  summary:
    "Balanced truncation: keeps the states that carry the most energy from input to output, with an error bound.",
  preservesStability: true,
  hasBound: ({ band, solver }) => !band || solver !== undefined,
  maxAutoStates: Infinity,
  sparse: "tried",
  options: { match_dc: MATCH_DC, band: BAND, ...SOLVER_OPTIONS },
  details: { hsv: "The Hankel singular values, `Inf` for each mode that does not decay.", ...SOLVER_DETAILS },
  run(problem, options) {
    if (options.solver) return truncateByKrylovGramians(problem, options);
    const { match_dc: matchDc, band } = options;
    return reduceFromBalancedForm(problem, (stable, target) => {
      const system = band ? computeBalancedRealization(stable) : stable;
      const balancing = band ? computeBandBalancing(system, getBalancing(stable).values, band) : getBalancing(stable);
      const order = chooseOrder(balancing, target);
      return {
        model: truncateBalanced(system, balancing, order, matchDc),
        hsv: balancing.values,
        bound: band ? undefined : computeTruncationBounds(balancing.values)[order],
      };
    });
  },
});

// Gawronski and Juang, "Model reduction in limited time and frequency intervals" (1990).

/**
 * Balances the Gramians that count only the band. For a system balanced with values Σ they are SΣ + ΣSᵀ and SᵀΣ + ΣS,
 * where S is the integral of (iωI − A)⁻¹/2π over the band and its mirror image.
 */
function computeBandBalancing(
  balanced: Realization,
  hsv: readonly number[],
  band: readonly [number, number],
): Balancing {
  const { dt } = balanced;
  const [low, high] = band.map((w) => toImageFrequency(w, dt));
  if (low === Infinity) {
    throw new SsmError(
      "argument",
      `the band starts above the Nyquist frequency, ${formatNumber(Math.PI / dt)} rad/s`,
      "band",
    );
  }
  const { A } = toContinuousImage(balanced);
  const twiceS = combineLinearly(2, integrateResolvent(A, high), -2, integrateResolvent(A, low));
  return balanceFactors({
    reachable: computeSemidefiniteRoot(scaleColumns(twiceS, hsv)),
    observable: computeSemidefiniteRoot(scaleRows(twiceS, hsv)),
  });
}

/** From −w to w it is Im log(iwI − A)/π. */
function integrateResolvent(A: Matrix, w: number): Matrix {
  const I = Matrix.identity(A.rows);
  if (w === 0 || w === Infinity) return scale(I, w === 0 ? 0 : 0.5);
  const logarithm = logm(new ComplexMatrix(scale(negate(A), 1 / w), I));
  return logarithm.kind === "complex" ? scale(logarithm.im, 1 / Math.PI) : scale(I, 0);
}
