// An orthonormal basis that grows by one vector at a time.
import * as z from "../base/complex";
import { checkAllocationLimit } from "../base/limits";
import { orthogonalizeVector } from "./gram-schmidt";
import { applyOperator, type Operator } from "./operator";
import {
  addCombination,
  addThenDot,
  addTo,
  addToEntry,
  addTwoThenDots,
  assign,
  copyVector,
  dot,
  fillZero,
  getSubvector,
  getVectorEntry,
  negateScalar,
  norm,
  normalize,
  scale,
  zerosLike,
  type Vector,
} from "./vectors";

/** Reflectors, or modified Gram–Schmidt: once, twice, or again only where the first pass cancelled much. */
export type Orthogonalization = "householder" | "mgs" | "twice" | "as-needed";

export interface Projection {
  /** vᵢᴴw for each vector that the basis had. */
  readonly coefficients: z.Complex[];
  /** The length of what they leave of w; 0 if that was too little to join the basis. */
  readonly remainder: number;
}

export abstract class Basis {
  size = 0;
  /** Outlives `reset`, so that a restart allocates nothing. */
  protected readonly stored: Vector[] = [];

  /** Adds the new direction in w, unless that is at most `tolerance` times w's length. It overwrites w. */
  abstract orthogonalizeAndAppend(w: Vector, tolerance: number): Projection;

  /** Vector k, from 0. It is only to be read, and only until the next call. */
  abstract getVector(k: number): Vector;

  /** x ← x + V·y, where y may be shorter than the basis. */
  abstract addCombinationTo(x: Vector, y: readonly z.Complex[]): void;

  /** Adds a vector that is already orthonormal to the others. It may overwrite it. */
  appendOrthonormal(v: Vector): void {
    this.orthogonalizeAndAppend(v, 0);
  }

  reset(): void {
    this.size = 0;
  }

  protected append(w: Vector): Vector {
    checkAllocationLimit(w.re.length, this.size + 1);
    return assign((this.stored[this.size++] ??= zerosLike(w)), w);
  }
}

export class GramSchmidtBasis extends Basis {
  /** M·v for each basis vector v. */
  private readonly dualVectors: Vector[];

  /** @param metric The positive definite M of the inner product xᴴMy; the identity by default. */
  constructor(
    private readonly passes: Exclude<Orthogonalization, "householder">,
    private readonly metric?: Operator,
  ) {
    super();
    this.dualVectors = metric ? [] : this.stored;
  }

  orthogonalizeAndAppend(w: Vector, tolerance: number): Projection {
    const initialNorm = this.computeNorm(w);
    const coefficients = this.orthogonalize(w, initialNorm);
    const remainder = this.normalize(w);
    if (remainder <= tolerance * initialNorm || this.size === w.re.length) return { coefficients, remainder: 0 };
    this.appendOrthonormal(w);
    return { coefficients, remainder };
  }

  /** Subtracts from w, in place, its projection on the basis, and returns the coefficients. The basis is unchanged. */
  orthogonalize(w: Vector, initialNorm = this.computeNorm(w)): z.Complex[] {
    const { stored, dualVectors, size, passes } = this;
    const h = orthogonalizeVector(w, stored, dualVectors, size);
    if (passes === "mgs" || (passes === "as-needed" && !(this.computeNorm(w) < Math.SQRT1_2 * initialNorm))) return h;
    return orthogonalizeVector(w, stored, dualVectors, size).map((correction, i) => z.add(h[i], correction));
  }

  override appendOrthonormal(v: Vector): void {
    if (this.metric) this.dualVectors[this.size] = applyOperator(this.metric, v);
    this.append(v);
  }

  getVector(k: number): Vector {
    return this.stored[k];
  }

  addCombinationTo(x: Vector, y: readonly z.Complex[]): void {
    addCombination(x, y, this.stored);
  }

  private computeNorm(w: Vector): number {
    return this.metric ? this.normalize(copyVector(w)) : norm(w);
  }

  /** Scales w to norm 1 and returns its previous norm. The Euclidean scaling comes first, so wᴴMw cannot overflow. */
  private normalize(w: Vector): number {
    const euclideanNorm = normalize(w);
    if (!this.metric) return euclideanNorm;
    const ratio = Math.sqrt(Math.max(0, dot(w, applyOperator(this.metric, w)).re));
    if (ratio > 0) scale(w, 1 / ratio);
    return euclideanNorm * ratio;
  }
}

/** For fewer reflectors than this, pairs save nothing. */
const MIN_PAIRED_REFLECTORS = 6;

/**
 * Keeps unit vectors wₖ, for Pₖ = I − 2wₖwₖᴴ, and vₖ = φₖ·P₀⋯Pₖ·eₖ (Walker, "Implementation of the GMRES method using
 * Householder transformations"). The phases φ avoid cancellation and make the vectors those of Gram–Schmidt.
 */
class HouseholderBasis extends Basis {
  private readonly phases: z.Complex[] = [];
  /** wₖ₋₁ᵀwₖ, for a real basis. */
  private readonly overlaps: number[] = [];
  private scratch?: Vector;

  orthogonalizeAndAppend(w: Vector, tolerance: number): Projection {
    const k = this.size;
    if (k > 0) this.reflect(w, 0, k - 1);
    const coefficients = Array.from({ length: k }, (_, i) => z.multiply(z.conj(this.phases[i]), getVectorEntry(w, i)));
    const projectedNorm = norm(getSubvector(w, 0, k));
    fillZero(getSubvector(w, 0, k));
    const remainder = norm(w);
    if (remainder <= tolerance * Math.hypot(projectedNorm, remainder)) return { coefficients, remainder: 0 };
    const pivot = getVectorEntry(w, k);
    const sign = z.abs(pivot) === 0 ? z.complex(1) : z.divide(pivot, z.complex(z.abs(pivot)));
    addToEntry(w, k, z.scale(sign, remainder));
    normalize(this.append(w));
    if (k > 0 && !w.im) this.overlaps[k] = dot(this.stored[k - 1], this.stored[k]).re;
    this.phases[k] = negateScalar(sign);
    return { coefficients, remainder };
  }

  getVector(k: number): Vector {
    const v = this.getZeroedScratch();
    addToEntry(v, k, this.phases[k]);
    return this.reflect(v, k, 0);
  }

  addCombinationTo(x: Vector, y: readonly z.Complex[]): void {
    if (y.length === 0) return;
    const u = this.getZeroedScratch();
    y.forEach((weight, i) => addToEntry(u, i, z.multiply(this.phases[i], weight)));
    addTo(x, 1, this.reflect(u, y.length - 1, 0));
  }

  private getZeroedScratch(): Vector {
    return fillZero((this.scratch ??= zerosLike(this.stored[0])));
  }

  /** Applies the reflectors `first` to `last`, in that order. */
  private reflect(u: Vector, first: number, last: number): Vector {
    const [W, step] = [this.stored, Math.sign(last - first)];
    if (!u.im && Math.abs(last - first) >= MIN_PAIRED_REFLECTORS) return this.reflectInPairs(u, first, last);
    let innerProduct = dot(W[first], u);
    for (let i = first; i !== last; i += step)
      innerProduct = addThenDot(u, z.scale(innerProduct, -2), W[i], W[i + step]);
    return addTo(u, z.scale(innerProduct, -2), W[last]);
  }

  /** A pass over u is bound by memory, so each applies two reflectors. Their overlap tells what the first does to the second. */
  private reflectInPairs(u: Vector, first: number, last: number): Vector {
    const [W, step] = [this.stored, Math.sign(last - first)];
    let innerProduct = [dot(W[first], u).re, dot(W[first + step], u).re];
    for (let i = first; ; i += 2 * step) {
      const a = -2 * innerProduct[0];
      if (i === last) return addTo(u, a, W[i]);
      const b = -2 * (innerProduct[1] + a * this.overlaps[Math.max(i, i + step)]);
      if (i + step === last) return addTo(addTo(u, a, W[i]), b, W[last]);
      const next = i + 2 * step;
      innerProduct = addTwoThenDots(u, [a, b], [W[i], W[i + step], W[next], W[next === last ? next : next + step]]);
    }
  }
}

/** Creates an empty basis that is orthonormal in the Euclidean inner product. */
export function createBasis(orthogonalization: Orthogonalization): Basis {
  return orthogonalization === "householder" ? new HouseholderBasis() : new GramSchmidtBasis(orthogonalization);
}
