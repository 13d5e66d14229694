// Routh tables, and the step-error fit in the orthonormal basis that they give.
import { getControllabilityFactor } from "../../analysis/gramians";
import { getSchurForm } from "../../analysis/split";
import { SsmError } from "../../base/errors";
import { negate, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, sumOfSquares } from "../../dense/norms";
import { times, timesTranspose, transposeTimes } from "../../dense/product";
import { schur } from "../../dense/schur";
import { solveTriangularSylvester } from "../../dense/sylvester";
import type { Polynomial } from "../../polynomial/polynomial";
import { computeTransientNumerator } from "../../simulation/metrics/closed-form-indices";
import type { Realization } from "../../systems/realization";
import { getLuFactors, zeroIfCancelled, type Channel } from "./channel";
import * as poly from "../../polynomial/polynomial";

/** The first `count` rows. It has fewer when a row that must be divided by starts with 0. */
export function computeRouthTable(coefficients: readonly number[], count = coefficients.length): number[][] {
  const rows = [0, 1].map((parity) => coefficients.filter((_, k) => k % 2 === parity));
  while (rows.length < count) {
    const [u, v] = rows.slice(-2);
    if (v[0] === 0) break;
    rows.push(u.slice(1).map((entry, j) => zeroIfCancelled(entry - (u[0] / v[0]) * (v[j + 1] ?? 0), Math.abs(entry))));
  }
  return rows.slice(0, count);
}

/** Whether every root of a monic polynomial is stable. */
export const isHurwitz = (p: Polynomial): boolean =>
  computeRouthTable(p).every(([first]) => first > 0 && first < Infinity);

/** For a monic polynomial that is known to be stable, in either order. Its first column must then be positive. */
export function computeStableRouthTable(coefficients: readonly number[], count = coefficients.length): number[][] {
  const rows = computeRouthTable(coefficients, count);
  if (rows.length === count && rows.every(([first]) => first > 0)) return rows;
  throw createLostStabilityError(coefficients.length - 1);
}

export function createLostStabilityError(degree: number): SsmError {
  const problem = `the coefficients of degree ${degree} are too ill-conditioned to show that their roots are stable`;
  return new SsmError("numeric", `${problem}; method="balanced" applies`);
}

/** αₖ: the first entry of each row over that of the next. */
export const getRouthQuotients = (rows: readonly (readonly number[])[]): number[] =>
  rows.slice(1).map(([first], k) => rows[k][0] / first);

/** A₋₁ = A₀ = 1, Aₖ = αₖ·s·Aₖ₋₁ + Aₖ₋₂. It is stable exactly when every α is positive. */
export function computeRouthConvergent(alphas: readonly number[]): Polynomial {
  let [before, last]: Polynomial[] = [[1], [1]];
  for (const alpha of alphas) [before, last] = [last, poly.add(poly.multiply(last, [alpha, 0]), before)];
  return last;
}

// The step error between a channel and a model with given poles, which is quadratic in the model's numerator.

export interface StepFit {
  /** ∫ of the squared difference between the two step responses, each less its own final value. */
  cost(num: Polynomial): number;
  /** The strictly proper numerator of least cost. */
  best(matchDc: boolean): number[];
}

/**
 * Read as polynomials, the rows Aₖ of the Routh table of den make √(2αₖ)·Aₖ/den an orthonormal basis of the transients
 * that the model can have (Åström, 1970). So the best one is a projection, with no normal equations.
 * @param den Monic and stable.
 */
export function fitStepResponse(channel: Pick<Channel, "realization" | "moments">, den: Polynomial): StepFit {
  const order = den.length - 1;
  const rows = computeStableRouthTable(den);
  const alphas = getRouthQuotients(rows);
  const basis = alphas.map((alpha, k) =>
    Array.from({ length: order }, (_, i) => Math.sqrt(2 * alpha) * (rows[k + 1][(i - k) / 2] ?? 0)),
  );
  const { energy, projection } = projectTransient(channel.realization, alphas);
  const floor = Math.max(0, energy - sumOfSquares(projection));
  return {
    cost(num) {
      let rest = poly.pad(computeTransientNumerator({ num, den, delay: 0 }), order);
      const residuals = basis.map((vector, k) => {
        const coordinate = rest[k] / vector[k];
        rest = rest.map((coefficient, i) => coefficient - coordinate * vector[i]);
        return coordinate - projection[k];
      });
      return floor + sumOfSquares(residuals);
    },
    best(matchDc) {
      // A transient starts at −R(0), and only the first basis function starts anywhere but at 0.
      const weights = matchDc ? projection.with(0, -channel.moments(1)[0] / basis[0][0]) : projection;
      const q = Array.from(times(Matrix.row(weights), Matrix.fromRows(basis)).data);
      return [...q.slice(1), 0].map((coefficient, i) => coefficient - q[0] * den[i + 1]);
    },
  };
}

/** The transient is c·exp(At)·A⁻¹b. The basis functions are the states of a ladder (L, l): AX + XLᵀ + A⁻¹b·lᵀ = 0. */
function projectTransient(
  realization: Realization,
  alphas: readonly number[],
): { energy: number; projection: number[] } {
  const { A, B, C } = realization;
  if (A.rows === 0) return { energy: 0, projection: alphas.map(() => 0) };
  const L = Matrix.build(alphas.length, alphas.length, (i, j) =>
    i + j === 0 ? -1 / alphas[0] : Math.abs(i - j) === 1 ? (i - j) / Math.sqrt(alphas[i] * alphas[j]) : 0,
  );
  const l = Matrix.build(alphas.length, 1, (i) => (i === 0 ? Math.sqrt(2 / alphas[0]) : 0));
  const [full, ladder] = [getSchurForm(realization), schur(transpose(L))];
  const start = transposeTimes(full.U, getLuFactors(A).solve(B));
  const X = solveTriangularSylvester(full.T, ladder.T, negate(times(start, transposeTimes(l, ladder.U))));
  return {
    energy: frobeniusNorm(times(C, getLuFactors(A).solve(getControllabilityFactor(realization)))) ** 2,
    projection: Array.from(timesTranspose(times(C, full.U, X), ladder.U).data),
  };
}
