// Padé approximants and the formal orthogonal polynomials that give their denominators.
import { throwIfCancelled } from "../base/execution-context";
import { solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { computeSingularValues } from "../dense/svd";
import { multiply, scale, subtract, type Polynomial } from "./polynomial";

const SINGULARITY_TOLERANCE = 1e-14;

/**
 * The ratio p/q of degrees m and n, with q(0) = 1, that has the first m + n + 1 terms of a power series. It is
 * `undefined` when they determine none.
 * @param series Lowest power first, unlike the result.
 * @param unit A size of the variable at which the terms are alike, so that its unit does not decide what is singular.
 */
export function computePadeApproximant(
  series: readonly number[],
  m: number,
  n: number,
  unit: number,
): { num: number[]; den: number[] } | undefined {
  const scaled = series.slice(0, m + n + 1).map((term, k) => term * unit ** k);
  const c = (k: number): number => scaled[k] ?? 0;
  const toeplitz = Matrix.build(n, n, (i, j) => c(m + i - j));
  if (!scaled.every(Number.isFinite)) return undefined;
  if (n > 0 && computeSingularValues(toeplitz)[n - 1] <= SINGULARITY_TOLERANCE * maxAbs(scaled)) return undefined;
  const right = Matrix.build(n, 1, (i) => -c(m + 1 + i));
  const q = n > 0 ? [1, ...solve(toeplitz, right).data] : [1];
  const p = Array.from({ length: m + 1 }, (_, k) => q.reduce((sum, term, j) => sum + term * c(k - j), 0));
  const [num, den] = [p, q].map((terms) => terms.map((term, k) => term / unit ** k).reverse());
  return { num, den };
}

// Formal orthogonal polynomials of the functional c(ζⁱ) = cᵢ. Where a Hankel determinant of the moments vanishes there
// is none of that degree, and the three-term recurrence jumps (Draux, 1983).

/** c(ζ^power·P), and the sum of the magnitudes of its terms. */
function applyFunctional(moments: readonly number[], P: Polynomial, power: number): { value: number; size: number } {
  let [value, size] = [0, 0];
  P.forEach((coefficient, k) => {
    const term = coefficient * moments[power + P.length - 1 - k];
    value += term;
    size += Math.abs(term);
  });
  return { value, size };
}

/** The monic ones that exist and that the moments determine, from the constant 1. */
export function computeOrthogonalPolynomials(moments: readonly number[], tolerance: number): Polynomial[] {
  const result: Polynomial[] = [[1]];
  let [P, before, pivotBefore]: [Polynomial, Polynomial, number] = [[1], [0], 1];
  for (let jump = 1; 2 * (P.length - 1 + jump) <= moments.length; jump++) {
    throwIfCancelled();
    const n = P.length - 1;
    const { value: pivot, size } = applyFunctional(moments, P, n + jump - 1);
    if (!(Math.abs(pivot) > tolerance * size)) continue;
    // c(ζⁿ⁺ⁱ·(q·P − ratio·before)) = 0 is triangular in the coefficients of q, with the pivot on its diagonal.
    const [q, ratio] = [[1], pivot / pivotBefore];
    for (let i = 0; i < jump; i++) {
      const known = q.reduce((sum, qk, k) => sum + qk * applyFunctional(moments, P, n + i + jump - k).value, 0);
      q.push((ratio * applyFunctional(moments, before, n + i).value - known) / pivot);
    }
    [P, before, pivotBefore] = [subtract(multiply(q, P), scale(before, ratio)), P, pivot];
    result.push(P);
    jump = 0;
  }
  return result;
}
