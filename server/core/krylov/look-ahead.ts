// Blocks of right and left Lanczos vectors. Where single vectors would divide by zero, a block grows until WᴴSV is
// safely regular; S is A for the recurrences of MRZ, and I for those of BIORES.
import * as z from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { hstack } from "../dense/blocks";
import { complexLu, type ComplexLu } from "../dense/complex-lu";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { computeComplexSingularValues } from "../dense/svd";
import { DEPENDENCE_TOLERANCE, orthogonalizeVector } from "./gram-schmidt";
import type { KrylovOperatorPair } from "./pencil-operator";
import {
  addCombination,
  copyColumn,
  copyVector,
  dot,
  getSubvector,
  negateScalar,
  norm,
  scale,
  type Vector,
} from "./vectors";

/** A right and a left vector. The right one may go on past the length of the left with entries that are carried along. */
export type Pair = readonly [right: Vector, left: Vector];

export interface Recurrence {
  /** (A·v, Aᴴ·w), as new vectors. */
  applyOperators(pair: Pair): Pair;
  readonly metric: "A" | "I";
  /** A block is regular once σ_min(WᴴSV) exceeds this fraction of ‖SV‖. */
  readonly tolerance: number;
}

const computeInnerProducts = (vectors: readonly Vector[], u: Vector): ComplexMatrix =>
  ComplexMatrix.column(vectors.map((v) => dot(getSubvector(v, 0, Math.min(v.re.length, u.re.length)), u)));

export const subtractCombination = (u: Vector, weights: readonly z.Complex[], vectors: readonly Vector[]): Vector =>
  addCombination(u, weights.map(negateScalar), vectors);

export class Block {
  readonly V: Vector[] = [];
  readonly W: Vector[] = [];
  readonly AV: Vector[] = [];
  /** AᴴW */
  readonly AW: Vector[] = [];
  private readonly SV: Vector[];
  private readonly SW: Vector[];
  /** The rows of D = WᴴSV. */
  private readonly D: z.Complex[][] = [];
  private factors?: ComplexLu;

  constructor(private readonly recurrence: Omit<Recurrence, "tolerance">) {
    [this.SV, this.SW] = recurrence.metric === "A" ? [this.AV, this.AW] : [this.V, this.W];
  }

  get width(): number {
    return this.V.length;
  }

  /** Keeps the vectors, and multiplies them by A unless their images are given. */
  append([v, w]: Pair, [Av, Aw]: Pair = this.recurrence.applyOperators([v, w])): this {
    this.V.push(v);
    this.W.push(w);
    this.AV.push(Av);
    this.AW.push(Aw);
    this.D.forEach((row, i) => row.push(dot(this.W[i], this.SV[this.width - 1])));
    this.D.push(this.SV.map((Sv) => dot(w, Sv)));
    this.factors = undefined;
    return this;
  }

  /** Of D, descending. */
  computeSingularValues(): ArrayLike<number> {
    return this.width === 1 ? [z.abs(this.D[0][0])] : computeComplexSingularValues(this.getMatrix());
  }

  /** ‖SV‖, in Frobenius's norm. */
  computeNorm(): number {
    return Math.hypot(...this.SV.map((Sv) => norm(getSubvector(Sv, 0, this.W[0].re.length))));
  }

  /** D⁻¹Wᴴr: the combination of SV that leaves r orthogonal to W. */
  computeRightWeights(r: Vector, against = this.W): z.Complex[] {
    const right = computeInnerProducts(against, r);
    return this.width === 1 ? [z.divide(right.get(0, 0), this.D[0][0])] : this.getLu().solve(right).entries();
  }

  /** D⁻ᴴVᴴr̃: the combination of SᴴW that leaves r̃ orthogonal to V. */
  computeLeftWeights(shadow: Vector, against = this.V): z.Complex[] {
    const right = computeInnerProducts(against, shadow);
    if (this.width === 1) return [z.divide(right.get(0, 0), z.conj(this.D[0][0]))];
    return this.getLu().solveAdjoint(right).entries();
  }

  /** Changes the pair so that Wᴴ·S·u = 0 and (SV)ᴴũ = 0. */
  project(pair: Pair): Pair {
    const [u, shadow] = pair;
    subtractCombination(u, this.computeRightWeights(u, this.SW), this.V);
    subtractCombination(shadow, this.computeLeftWeights(shadow, this.SV), this.W);
    return pair;
  }

  /** Copies of the images of the last vectors. */
  getNextPair(): Pair {
    return [copyVector(this.AV[this.width - 1]), copyVector(this.AW[this.width - 1])];
  }

  private getMatrix(): ComplexMatrix {
    return ComplexMatrix.build(this.width, this.width, (i, j) => this.D[i][j]);
  }

  private getLu(): ComplexLu {
    return (this.factors ??= complexLu(this.getMatrix()));
  }
}

/** Makes u orthonormal to `vectors` in its first n entries. False if it keeps no more than `threshold` of length. */
function orthonormalize(u: Vector, vectors: readonly Vector[], n: number, threshold: number): boolean {
  const head = getSubvector(u, 0, n);
  const heads = vectors.map((v) => getSubvector(v, 0, n));
  for (let pass = 0; pass < 2; pass++) orthogonalizeVector(u, vectors, heads);
  const length = norm(head);
  if (length > threshold) scale(u, 1 / length);
  return length > threshold;
}

/**
 * The narrowest regular block that starts with `start`, once that is projected off the `earlier` blocks; its further
 * vectors are projected off `previous`. "dependent" if the vectors run out first, and "wide" if it needs more than `maxWidth`.
 */
export function growRegularBlock(
  recurrence: Recurrence,
  start: { readonly pair: Pair; readonly earlier: readonly Block[] },
  previous: Block | undefined,
  maxWidth: number,
): Block | "dependent" | "wide" {
  const block = new Block(recurrence);
  let { pair, earlier } = start;
  const n = pair[1].re.length;
  while (block.width < maxWidth) {
    throwIfCancelled();
    const thresholds = pair.map((u) => DEPENDENCE_TOLERANCE * norm(getSubvector(u, 0, n)));
    for (const other of earlier) other.project(pair);
    if (![block.V, block.W].every((vectors, k) => orthonormalize(pair[k], vectors, n, thresholds[k])))
      return "dependent";
    if (block.append(pair).computeSingularValues()[block.width - 1] > recurrence.tolerance * block.computeNorm())
      return block;
    [pair, earlier] = [block.getNextPair(), previous ? [previous] : []];
  }
  return "wide";
}

// The Lanczos process on E⁻¹A for a SISO system, with the look-ahead of the linear solvers: it jumps over the orders at
// which the Markov parameters have no Padé approximant.

/** A block nearer to singular than this would cost half the digits. */
const REGULARITY_TOLERANCE = 1e-8;
export const MAX_LOOK_AHEAD = 100;

/** Bases with a regular WᵀV, and E⁻¹A·V. */
export interface LookAheadBases {
  readonly V: Matrix;
  readonly W: Matrix;
  readonly image: Matrix;
}

const toColumn = ({ re }: Vector): Matrix => Matrix.wrapColumn(re);

/**
 * Yields at each order that has an approximant. It returns "dependent" when the vectors run out, and then the last
 * approximant is exact (Parlett, "Reduction to tridiagonal form and minimal realizations"), or "wide" past the maximum jump.
 */
export function* lookAheadLanczos([input, output]: KrylovOperatorPair): Generator<
  LookAheadBases,
  "dependent" | "wide"
> {
  const recurrence: Recurrence = {
    metric: "I",
    tolerance: REGULARITY_TOLERANCE,
    applyOperators: ([v, w]) => [
      copyColumn(input.solveMass(input.timesA(toColumn(v)))),
      copyColumn(output.timesA(output.solveMass(toColumn(w)))),
    ],
  };
  const blocks: Block[] = [];
  const stackBlocks = (part: "V" | "W" | "AV"): Matrix =>
    hstack(...blocks.flatMap((block) => block[part].map(toColumn)));
  for (let pair: Pair = [copyColumn(input.solveMass(input.B)), copyColumn(output.B)]; ;) {
    // Twice over all earlier blocks, since rounding brings their directions back.
    const block = growRegularBlock(
      recurrence,
      { pair, earlier: [...blocks, ...blocks] },
      blocks.at(-1),
      MAX_LOOK_AHEAD,
    );
    if (typeof block === "string") return block;
    blocks.push(block);
    yield { V: stackBlocks("V"), W: stackBlocks("W"), image: stackBlocks("AV") };
    pair = block.getNextPair();
  }
}
