// Polynomial chaos bases: random variables as functions of standard ones (germs), the germs' orthonormal polynomials
// (Legendre or Hermite), and their products up to a total degree.
import { formatBounds, type Bounds } from "../../algebra/interval";
import { SsmError } from "../../base/errors";
import { formatCount, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { Matrix } from "../../dense/matrix";
import { computeSymmetricEigen } from "../../dense/symmetric-eigen";

/** Uniform on −1..1, or standard normal. */
type Germ = "uniform" | "normal";

export interface Variable {
  readonly germ: Germ;
  /** As the language writes it. */
  readonly text: string;
  at(germ: number): number;
}

export function createUniformVariable([low, high]: Bounds, name?: string): Variable {
  const range = formatBounds([low, high]);
  if (!Number.isFinite(low) || !Number.isFinite(high))
    throw new SsmError("argument", `a uniform variable needs finite bounds, but has ${range}`);
  const [middle, radius] = [low / 2 + high / 2, high / 2 - low / 2];
  return { germ: "uniform", text: name ? `${name} in ${range}` : range, at: (germ) => middle + radius * germ };
}

/** A value of the language. `mean` and `std` are those of the variable itself, not of its logarithm. */
export class Distribution implements Variable {
  readonly kind = "distribution";
  readonly germ = "normal";

  constructor(
    readonly law: "normal" | "lognormal",
    readonly mean: number,
    readonly std: number,
  ) {}

  get text(): string {
    return `${this.law}(${formatNumber(this.mean)}, ${formatNumber(this.std)})`;
  }

  at(germ: number): number {
    if (this.law === "normal") return this.mean + this.std * germ;
    const variance = Math.log1p((this.std / this.mean) ** 2);
    return this.mean * Math.exp(Math.sqrt(variance) * germ - variance / 2);
  }
}

// The orthonormal polynomials of one germ: Legendre's for a uniform one, Hermite's for a normal one.

/** bₖ in ξ·ψₖ = bₖ₊₁·ψₖ₊₁ + bₖ·ψₖ₋₁ */
const getRecurrenceCoefficient = (germ: Germ, k: number): number =>
  germ === "uniform" ? k / Math.sqrt(4 * k * k - 1) : Math.sqrt(k);

/** ψ₀(ξ), …, up to that degree. */
function evaluateBasisPolynomials(germ: Germ, degree: number, xi: number): Float64Array {
  const psi = new Float64Array(degree + 1);
  psi[0] = 1;
  for (let k = 0; k < degree; k++)
    psi[k + 1] =
      (xi * psi[k] - (k > 0 ? getRecurrenceCoefficient(germ, k) * psi[k - 1] : 0)) /
      getRecurrenceCoefficient(germ, k + 1);
  return psi;
}

export interface GaussPoint {
  readonly node: number;
  readonly weight: number;
  /** The polynomials there, of every degree below the number of points. */
  readonly psi: Float64Array;
}

/**
 * The nodes are the eigenvalues of the Jacobi matrix (Golub and Welsch). The weight 1/Σψₖ² is an eigenvector's squared
 * first entry, but keeps its digits where it is tiny and the polynomials are huge.
 */
export function computeGaussRule(germ: Germ, points: number): GaussPoint[] {
  const jacobi = Matrix.build(points, points, (i, j) =>
    Math.abs(i - j) === 1 ? getRecurrenceCoefficient(germ, Math.max(i, j)) : 0,
  );
  const values = computeSymmetricEigen(jacobi).values.toSorted();
  return Array.from(values, (value, k) => {
    const node = (value - values[points - 1 - k]) / 2;
    const psi = evaluateBasisPolynomials(germ, points - 1, node);
    return { node, weight: 1 / psi.reduce((sum, entry) => sum + entry * entry, 0), psi };
  });
}

export function binomial(n: number, k: number): number {
  let result = 1;
  for (let i = 1; i <= Math.min(k, n - k); i++) result = (result * (n - i + 1)) / i;
  return result;
}

/** E[ψₐ·ψᵢ·ψⱼ], in closed form (Adams's, for Legendre), so that its zeros and its symmetry are exact. */
export function computeTripleProduct(germ: Germ, ...degrees: [number, number, number]): number {
  const [a, b, c] = degrees.sort((x, y) => x - y);
  const s = (a + b + c) / 2;
  if (!Number.isInteger(s) || c > a + b) return 0;
  if (a === 0) return 1;
  if (germ === "normal") return Math.sqrt(binomial(a, s - b) * binomial(b, s - c) * binomial(c, s - a));
  const computeCentralBinomial = (n: number): number => binomial(2 * n, n);
  const norms = Math.sqrt((2 * a + 1) * (2 * b + 1) * (2 * c + 1));
  return (
    (norms * computeCentralBinomial(s - a) * computeCentralBinomial(s - b) * computeCentralBinomial(s - c)) /
    computeCentralBinomial(s) /
    (2 * s + 1)
  );
}

// Products of the germs' orthonormal polynomials, up to a total degree.

/** A degree for each variable. */
export type MultiIndex = readonly number[];

const MAX_NODES = 200_000;
/** Far beyond this, the weights of a normal germ's Gauss rule underflow. */
const MAX_DEGREE = 100;

function* generateCompositions(variables: number, total: number): Generator<number[]> {
  if (total === 0) yield new Array<number>(variables).fill(0);
  else if (variables > 0)
    for (let first = total; first >= 0; first--)
      for (const rest of generateCompositions(variables - 1, total - first)) yield [first, ...rest];
}

/** By total degree, and then descending: 00, 10, 01, 20, 11, 02. */
export function listMultiIndices(variables: number, degree: number): MultiIndex[] {
  return Array.from({ length: degree + 1 }, (_, total) => [...generateCompositions(variables, total)]).flat();
}

export class ChaosBasis {
  readonly terms: number;
  readonly indices: readonly MultiIndex[];
  /** Of the Gauss rule in each variable. It is exact for the product of two terms and a polynomial of twice the degree. */
  readonly points: number;
  private readonly triples = new Map<number, number>();

  /** Rejects a basis that is too large, before anything of its size exists. */
  constructor(
    readonly variables: readonly Variable[],
    readonly degree: number,
  ) {
    this.points = 2 * degree + 1;
    const nodes = this.points ** variables.length;
    if (nodes > MAX_NODES) {
      const request = `${formatCount(variables.length, "variable")} at degree ${degree} need${variables.length === 1 ? "s" : ""}`;
      const number = nodes < 1e15 ? nodes : `${formatNumber(this.points)}^${variables.length}`;
      const hint = degree > 1 ? "lower the degree" : "use fewer variables";
      throw new SsmError("limit", `${request} ${number} evaluations; ${hint}, as the limit is ${MAX_NODES}`, "degree");
    }
    if (degree > MAX_DEGREE)
      throw new SsmError("limit", `the degree of a chaos basis is at most ${MAX_DEGREE}, not ${degree}`, "degree");
    this.terms = binomial(variables.length + degree, degree);
    checkAllocationLimit(this.terms, variables.length);
    this.indices = listMultiIndices(variables.length, degree);
  }

  /** E[ψ_α·ψᵢ·ψⱼ] for the terms i and j. α may have twice the degree. */
  getTripleProduct(alpha: MultiIndex, i: number, j: number): number {
    const [left, right, { points }] = [this.indices[i], this.indices[j], this];
    for (let m = 0; m < alpha.length; m++) {
      const slack = alpha[m] - Math.abs(left[m] - right[m]);
      if (slack < 0 || slack % 2 === 1 || alpha[m] > left[m] + right[m]) return 0;
    }
    return this.variables.reduce((product, { germ }, m) => {
      const key = 2 * (alpha[m] + points * (left[m] + points * right[m])) + Number(germ === "normal");
      const factor = this.triples.get(key) ?? computeTripleProduct(germ, alpha[m], left[m], right[m]);
      this.triples.set(key, factor);
      return product * factor;
    }, 1);
  }

  /** Every term at one value of each germ. */
  at(germs: readonly number[]): number[] {
    const psi = this.variables.map(({ germ }, m) => evaluateBasisPolynomials(germ, this.degree, germs[m]));
    return this.indices.map((index) => index.reduce((product, degree, m) => product * psi[m][degree], 1));
  }
}
