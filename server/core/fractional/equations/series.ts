// Dᵅx = A·x + M·dx/dt + H·kron(x, x) + b as a series in powers of t, by Adomian's decomposition (Shah, Dassios,
// El-Zahar, Chung and Taherifar, "The variational iteration transform method for solving the time-fractional
// Fornberg–Whitham equation and comparison with decomposition transform method", 2021).
import { gamma } from "../../algebra/special-functions";
import { SsmError } from "../../base/errors";
import { emitWarning, throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { times } from "../../dense/product";
import { ORDER_TOLERANCE } from "../systems/power-sum";

export interface QuadraticModel {
  readonly A: Matrix;
  readonly H?: Matrix;
  readonly M?: Matrix;
  readonly b?: readonly number[];
  readonly x0: readonly number[];
  readonly alpha: number;
}

/** vector·tᵖᵒʷᵉʳ */
export interface Monomial {
  readonly power: number;
  readonly vector: Float64Array;
}

/** By rising power, with no zero vector. */
export type Expansion = readonly Monomial[];

function mergeMonomials(monomials: readonly Monomial[]): Expansion {
  const sums: Monomial[] = [];
  for (const { power, vector } of monomials.toSorted((a, b) => a.power - b.power)) {
    const last = sums.at(-1);
    if (last && power - last.power <= ORDER_TOLERANCE) vector.forEach((entry, i) => (last.vector[i] += entry));
    else sums.push({ power: Math.abs(power) <= ORDER_TOLERANCE ? 0 : power, vector: vector.slice() });
  }
  return sums.filter(({ vector }) => vector.some((entry) => entry !== 0));
}

/** Iᵅ·tᵖ = Γ(p + 1)/Γ(p + α + 1)·t^(p + α), with p brought down to where Γ does not overflow. α may be negative. */
function integrateMonomial({ power, vector }: Monomial, alpha: number): Monomial {
  let [factor, p] = [1, power];
  for (; p > 20; p--) factor *= p / (p + alpha);
  factor *= gamma(p + 1) / gamma(p + alpha + 1);
  return { power: power + alpha, vector: vector.map((entry) => factor * entry) };
}

const applyMatrix = (A: Matrix, vector: Float64Array): Float64Array => times(A, Matrix.column(vector)).data;

/** Adomian's polynomial H·Σ kron(xᵢ, xⱼ₋ᵢ) for the newest term j. */
function computeAdomianPolynomial(H: Matrix, terms: readonly Expansion[]): Expansion {
  const n = H.rows;
  let sum: Expansion = [];
  terms.forEach((left, i) => {
    for (const a of left) {
      throwIfCancelled();
      const products = terms[terms.length - 1 - i].map((b) => ({
        power: a.power + b.power,
        vector: new Float64Array(n * n).map((_, k) => a.vector[Math.floor(k / n)] * b.vector[k % n]),
      }));
      sum = mergeMonomials([...sum, ...products]);
    }
  });
  return sum.map(({ power, vector }) => ({ power, vector: applyMatrix(H, vector) }));
}

function computeNextTerm({ A, H, M, b, alpha }: QuadraticModel, terms: readonly Expansion[]): Expansion {
  const last = terms[terms.length - 1];
  const right = mergeMonomials([
    ...last.map(({ power, vector }) => ({ power, vector: applyMatrix(A, vector) })),
    ...(H ? computeAdomianPolynomial(H, terms) : []),
    ...(b && terms.length === 1 ? [{ power: 0, vector: Float64Array.from(b) }] : []),
  ]);
  // x₀ has no derivative. A constant in a correction is a jump at t = 0, which has one.
  const rates =
    M && terms.length > 1 ? last.map(({ power, vector }) => ({ power, vector: applyMatrix(M, vector) })) : [];
  return mergeMonomials([
    ...right.map((monomial) => integrateMonomial(monomial, alpha)),
    ...rates.map((monomial) => integrateMonomial(monomial, alpha - 1)),
  ]);
}

/** x₀ and its corrections. */
export function computeAdomianTerms(model: QuadraticModel, corrections: number): Expansion[] {
  checkAllocationLimit(model.x0.length * (model.M ? corrections : 1), corrections + 1);
  const terms = [mergeMonomials([{ power: 0, vector: Float64Array.from(model.x0) }])];
  for (let j = 1; j <= corrections; j++) {
    throwIfCancelled();
    const term = computeNextTerm(model, terms);
    if (term[0]?.power < 0) {
      const problem = `term ${j} is unbounded at t = 0, where it grows like t^${formatNumber(term[0].power)}`;
      throw new SsmError("numeric", `${problem}; use fewer terms: terms=${j - 1}`, "terms");
    }
    if (!term.every(({ vector }) => vector.every(Number.isFinite))) {
      throw new SsmError("numeric", `term ${j} overflows; use fewer terms`, "terms");
    }
    terms.push(term);
  }
  return terms;
}

export const sumExpansions = (terms: readonly Expansion[]): Expansion => mergeMonomials(terms.flat());

/** A row for each time. */
export function evaluateExpansion(expansion: Expansion, states: number, t: readonly number[]): Matrix {
  const x = new Matrix(t.length, states);
  for (const { power, vector } of expansion) {
    throwIfCancelled();
    t.forEach((time, k) => vector.forEach((entry, i) => (x.data[k + i * t.length] += entry && entry * time ** power)));
  }
  return x;
}

/** The sum of the sizes of the monomials, which cannot cancel. */
const sumMonomialNorms = (expansion: Expansion, t: number): number =>
  expansion.reduce((total, { power, vector }) => total + maxAbs(vector) * t ** power, 0);

/**
 * A correction that is identically zero, as every other one of an odd function is, says nothing about growth. Nor
 * does one that only happens to cancel at t.
 */
export function warnOfGrowth(terms: readonly Expansion[], states: number, t: number): void {
  const pair = terms.filter((term, j) => j > 0 && term.length > 0).slice(-2);
  if (pair.length < 2 || terms.slice(-2).every((term) => term.length === 0)) return;
  const [before, last] = pair.map((term) => maxAbs(evaluateExpansion(term, states, [t]).data));
  if (last < Infinity && (last <= before || sumMonomialNorms(pair[1], t) <= sumMonomialNorms(pair[0], t))) return;
  const sizes = `the last correction is ${formatNumber(last, 2)} and the one before it ${formatNumber(before, 2)}`;
  emitWarning(
    "not-converged",
    `the series still grows at t = ${formatNumber(t)}: ${sizes}; use earlier times or more terms`,
  );
}

/** The fraction of the solution's size that rounding may take without a warning. */
const MAX_ROUNDING_FRACTION = 1e-6;

/** Far from 0 the terms are much larger than their sum, as those of e⁻ᵗ are. `size` is that of the solution. */
export function warnOfCancellation(sum: Expansion, t: number, size: number): void {
  const total = sumMonomialNorms(sum, t);
  const rounding = Number.EPSILON * total;
  if (rounding <= MAX_ROUNDING_FRACTION * size && total < Infinity) return;
  const problem =
    total < Infinity ? `cancel, and rounding leaves an error of about ${formatNumber(rounding, 1)}` : "overflow";
  emitWarning(
    "ill-conditioned",
    `at t = ${formatNumber(t)} the terms ${problem}; use earlier times, or fractional_ode`,
  );
}
