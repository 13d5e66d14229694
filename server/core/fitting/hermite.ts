// The polynomial with given values and derivatives, built node by node as in Messaoudi, Sadaka and Sadok, "Matrix
// recursive polynomial interpolation algorithm". In a Newton basis each node's block is triangular, and of its own size.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { trim, type ComplexPolynomial } from "../polynomial/complex-polynomial";

export interface HermiteNode {
  readonly x: z.Complex;
  /** f, f′, f″, … */
  readonly derivatives: readonly z.Complex[];
}

const [ZERO, ONE] = [z.complex(0), z.complex(1)];

/** Σ aⱼ·Π_{i<j} (u − tᵢ) in u = x/unit. */
export class NewtonForm {
  constructor(
    private readonly centers: z.Complex[] = [],
    private readonly coefficients: z.Complex[] = [],
    private readonly unit = 1,
  ) {}

  /** Its first terms are the interpolant of the first nodes, in the order given. */
  static interpolate(nodes: readonly HermiteNode[]): NewtonForm {
    const form = new NewtonForm([], [], chooseNodeScale(nodes));
    for (const node of nodes) form.append(node);
    return form;
  }

  /** The same polynomial in any order, but in Leja's a high degree is not lost to rounding. */
  static interpolateInLejaOrder(nodes: readonly HermiteNode[]): NewtonForm {
    return NewtonForm.interpolate(sortInLejaOrder(nodes));
  }

  valueAt(x: z.Complex): z.Complex {
    return this.derivativesAt(x, 1)[0];
  }

  /** The first `count` of p, p′, p″, … */
  derivativesAt(x: z.Complex, count: number): z.Complex[] {
    return this.taylorAt(z.scale(x, 1 / this.unit), count).map((term, k) => z.scale(term, this.derivativeFactor(k)));
  }

  /** The coefficients of the first `terms` terms, highest power first. */
  toCoefficients(terms = this.coefficients.length): z.Complex[] {
    return this.taylorAt(ZERO, terms, terms)
      .map((term, power) => z.scale(term, this.unit ** -power))
      .reverse();
  }

  /** The k-th derivative in x over the k-th Taylor coefficient in u. */
  private derivativeFactor(k: number): number {
    let factor = 1;
    for (let l = 1; l <= k; l++) factor *= l / this.unit;
    return factor;
  }

  /** Horner's rule on a truncated series. */
  private taylorAt(u: z.Complex, count: number, terms = this.coefficients.length): z.Complex[] {
    throwIfCancelled();
    const T = new Array<z.Complex>(count).fill(ZERO);
    for (let j = terms - 1; j >= 0; j--) {
      const gap = z.subtract(u, this.centers[j]);
      for (let l = count - 1; l >= 0; l--) T[l] = z.add(z.multiply(gap, T[l]), l > 0 ? T[l - 1] : this.coefficients[j]);
    }
    return T;
  }

  private append({ x, derivatives }: HermiteNode): void {
    const u = z.scale(x, 1 / this.unit);
    const pivot = this.centers.reduce((product, center) => z.multiply(product, z.subtract(u, center)), ONE);
    derivatives.forEach((derivative, k) => {
      const misfit = z.subtract(z.scale(derivative, 1 / this.derivativeFactor(k)), this.taylorAt(u, k + 1)[k]);
      this.coefficients.push(z.divide(misfit, pivot));
      this.centers.push(u);
    });
  }
}

/** A power of two that makes the nodes about 4 wide, where products of distances neither overflow nor vanish. */
function chooseNodeScale(nodes: readonly HermiteNode[]): number {
  const center = computeCentroid(nodes);
  const radius = nodes.reduce((far, { x }) => Math.max(far, z.distance(x, center)), 0);
  return radius === 0 ? 1 : 2 ** Math.round(Math.log2(radius / 2));
}

const computeCentroid = (nodes: readonly HermiteNode[]): z.Complex =>
  z.scale(nodes.map(({ x }) => x).reduce(z.add), 1 / nodes.length);

/** First the farthest from the mean, then always the one farthest from those taken, each counted once per datum. */
function sortInLejaOrder(nodes: readonly HermiteNode[]): HermiteNode[] {
  const center = computeCentroid(nodes);
  let remaining = nodes.map((node) => ({ node, score: z.distance(node.x, center) }));
  const ordered: HermiteNode[] = [];
  while (remaining.length > 0) {
    throwIfCancelled();
    const { node: next } = remaining.reduce((best, other) => (other.score > best.score ? other : best));
    const gain = ({ x }: HermiteNode): number => next.derivatives.length * Math.log(z.distance(x, next.x));
    remaining = remaining
      .filter(({ node }) => node !== next)
      .map(({ node, score }) => ({ node, score: (ordered.length > 0 ? score : 0) + gain(node) }));
    ordered.push(next);
  }
  return ordered;
}

/** The largest misfit of these coefficients in any condition, over the largest datum. */
export function computeMaxMisfit(p: ComplexPolynomial, nodes: readonly HermiteNode[]): number {
  const powers = new NewtonForm(
    p.map(() => ZERO),
    p.toReversed(),
  );
  let [misfit, largest] = [0, 0];
  for (const { x, derivatives } of nodes) {
    powers.derivativesAt(x, derivatives.length).forEach((value, k) => {
      misfit = Math.max(misfit, z.distance(value, derivatives[k]));
      largest = Math.max(largest, z.abs(derivatives[k]));
    });
  }
  return Number.isNaN(misfit) ? Infinity : misfit / (largest || 1);
}

/** α with p = Σ αᵢ·qᵢ, where qᵢ has degree i, by back substitution from the highest degree. */
export function expandInBasis(basis: readonly ComplexPolynomial[], p: ComplexPolynomial): z.Complex[] {
  if (basis.length < p.length) {
    const problem = `basis needs ${p.length} polynomials, one for each datum, but it has ${basis.length}`;
    throw new SsmError("argument", problem, "basis");
  }
  const polynomials = basis.slice(0, p.length).map(trim);
  const invalidIndex = polynomials.findIndex((q, degree) => q.length !== degree + 1);
  if (invalidIndex >= 0)
    throw new SsmError("argument", `basis entry ${invalidIndex + 1} must have degree ${invalidIndex}`, "basis");
  let rest = p;
  const descending = polynomials.toReversed().map((q) => {
    const alpha = z.divide(rest[0], q[0]);
    rest = rest.map((coefficient, k) => z.subtract(coefficient, z.multiply(alpha, q[k]))).slice(1);
    return alpha;
  });
  return descending.reverse();
}
