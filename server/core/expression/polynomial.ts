// Sparse multivariate polynomials, the normal form into which an expression graph is expanded.
import { countOperations, throwIfCancelled } from "../base/execution-context";
import { createLimitError, limits } from "../base/limits";
/** A product of powers of numbered variables. */
export class Monomial {
  static readonly ONE = new Monomial([], []);
  /** Equal for equal monomials. */
  readonly key: string;
  readonly degree: number;

  /** @param variables Ascending, each with a positive entry in `powers`. */
  private constructor(
    readonly variables: readonly number[],
    readonly powers: readonly number[],
  ) {
    this.key = variables.map((variable, k) => `${variable}^${powers[k]}`).join();
    this.degree = powers.reduce((sum, power) => sum + power, 0);
  }

  static of(variable: number): Monomial {
    return new Monomial([variable], [1]);
  }

  getPower(variable: number): number {
    return this.powers[this.variables.indexOf(variable)] ?? 0;
  }

  /** With each power replaced. */
  map(change: (power: number, variable: number) => number): Monomial {
    const powers = this.powers.map((power, k) => change(power, this.variables[k]));
    return new Monomial(
      this.variables.filter((_, k) => powers[k] > 0),
      powers.filter((power) => power > 0),
    );
  }

  times(other: Monomial): Monomial {
    if (this.degree === 0 || other.degree === 0) return this.degree === 0 ? other : this;
    const [variables, powers]: number[][] = [[], []];
    for (let i = 0, j = 0; i < this.variables.length || j < other.variables.length;) {
      const [a, b] = [this.variables[i] ?? Infinity, other.variables[j] ?? Infinity];
      variables.push(Math.min(a, b));
      powers.push((a <= b ? this.powers[i++] : 0) + (b <= a ? other.powers[j++] : 0));
    }
    return new Monomial(variables, powers);
  }

  divides(other: Monomial): boolean {
    return this.variables.every((variable, k) => this.powers[k] <= other.getPower(variable));
  }

  divide(divisor: Monomial): Monomial {
    return this.map((power, variable) => power - divisor.getPower(variable));
  }

  evaluate(values: ArrayLike<number>): number {
    return this.variables.reduce((product, variable, k) => product * values[variable] ** this.powers[k], 1);
  }
}

/** By the power of variable 0, then of variable 1, and so on. */
export function compareLexicographically(a: Monomial, b: Monomial): number {
  for (let k = 0; k < a.variables.length && k < b.variables.length; k++) {
    const order = b.variables[k] - a.variables[k] || a.powers[k] - b.powers[k];
    if (order !== 0) return order;
  }
  return a.variables.length - b.variables.length;
}

export interface Term {
  readonly monomial: Monomial;
  readonly coefficient: number;
}

/** A term takes about as much memory as this many numbers. */
const TERM_COST = 50;
/** About how many products fall on one term, by which a product is judged before it is formed. */
const PRODUCTS_PER_TERM = 10;
const TERMS_PER_CANCELLATION_CHECK = 4096;

export function checkTermLimit(terms: number): void {
  if (terms * TERM_COST <= limits.matrixElements) return;
  const maxTermCount = Math.floor(limits.matrixElements / TERM_COST);
  throw createLimitError(
    `multiplied out, the equations have more than ${maxTermCount} terms, too many to hold`,
    "matrixElements",
  );
}

/** Adds up terms. One that cancels to rounding is dropped, lest it call for states of its own. */
export class PolynomialBuilder {
  private readonly terms = new Map<string, { monomial: Monomial; coefficient: number; size: number }>();
  private added = 0;

  add(monomial: Monomial, coefficient: number): void {
    if (++this.added % TERMS_PER_CANCELLATION_CHECK === 0) {
      throwIfCancelled();
      checkTermLimit(this.terms.size);
    }
    const term = this.terms.get(monomial.key);
    if (!term) return void this.terms.set(monomial.key, { monomial, coefficient, size: Math.abs(coefficient) });
    term.coefficient += coefficient;
    term.size += Math.abs(coefficient);
  }

  finish(): Polynomial {
    const isRounding = ({ coefficient, size }: Term & { size: number }): boolean =>
      size < Infinity && Math.abs(coefficient) <= 2 * Number.EPSILON * size;
    const terms = [...this.terms.values()].filter((term) => !isRounding(term));
    return new Polynomial(terms.sort((a, b) => a.monomial.degree - b.monomial.degree));
  }
}

export class Polynomial {
  /** @param terms Distinct, not 0, and by ascending degree. */
  constructor(readonly terms: readonly Term[]) {}

  static constant(value: number): Polynomial {
    return new Polynomial(value === 0 ? [] : [{ monomial: Monomial.ONE, coefficient: value }]);
  }

  static variable(variable: number): Polynomial {
    return new Polynomial([{ monomial: Monomial.of(variable), coefficient: 1 }]);
  }

  static sum(weights: ArrayLike<number>, parts: readonly Polynomial[]): Polynomial {
    const total = new PolynomialBuilder();
    parts.forEach(({ terms }, k) => {
      for (const { monomial, coefficient } of terms) total.add(monomial, weights[k] * coefficient);
    });
    return total.finish();
  }

  get isConstant(): boolean {
    return this.terms.every(({ monomial }) => monomial.degree === 0);
  }

  /** Without its constant term. */
  get varyingPart(): Polynomial {
    return new Polynomial(this.terms.filter(({ monomial }) => monomial.degree > 0));
  }

  scaled(factor: number): Polynomial {
    return Polynomial.sum([factor], [this]);
  }

  plusConstant(value: number): Polynomial {
    return Polynomial.sum([1, 1], [Polynomial.constant(value), this]);
  }

  /** @param degree Terms above it are left out. */
  times(other: Polynomial, degree = Infinity): Polynomial {
    if (degree === Infinity) checkTermLimit((this.terms.length * other.terms.length) / PRODUCTS_PER_TERM);
    const product = new PolynomialBuilder();
    for (const a of this.terms) {
      countOperations(16 * other.terms.length);
      for (const b of other.terms) {
        if (a.monomial.degree + b.monomial.degree > degree) break;
        product.add(a.monomial.times(b.monomial), a.coefficient * b.coefficient);
      }
    }
    return product.finish();
  }

  /** For a positive integer exponent. */
  power(exponent: number): Polynomial {
    if (exponent === 1) return this;
    const half = this.power(Math.floor(exponent / 2));
    return exponent % 2 === 0 ? half.times(half) : half.times(half).times(this);
  }

  /** The derivative in time, given that of each variable. */
  differentiateInTime(rates: readonly Polynomial[]): Polynomial {
    const total = new PolynomialBuilder();
    for (const { monomial, coefficient } of this.terms) {
      monomial.variables.forEach((variable, k) => {
        const others = monomial.divide(Monomial.of(variable));
        for (const term of rates[variable].terms)
          total.add(others.times(term.monomial), coefficient * monomial.powers[k] * term.coefficient);
      });
    }
    return total.finish();
  }

  evaluate(values: ArrayLike<number>): number {
    return this.terms.reduce((sum, { monomial, coefficient }) => sum + coefficient * monomial.evaluate(values), 0);
  }
}
