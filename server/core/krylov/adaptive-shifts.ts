// The next shift goes where the residual is largest, among candidates spread over a band.
import * as z from "../base/complex";
import { scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { getColumnIndices, sparseIdentity, toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import type { KrylovOperator } from "./pencil-operator";

export type Band = readonly [low: number, high: number];
/** The relative size of one side's residual at each point. */
export type ResidualNorms = (points: readonly z.Complex[]) => number[];
export type Axis = "real" | "imaginary";

export const AXES: Readonly<Record<Axis, string>> = {
  real: "Adaptive shifts on the positive real axis.",
  imaginary: "Adaptive pairs ±jω, far better for lightly damped models.",
};

const CANDIDATE_COUNT = 100;
const INVERSE_ITERATIONS = 10;

export class ShiftChooser {
  readonly band: Band;
  private readonly candidates: readonly z.Complex[];
  private readonly excludedIndices = new Set<number>();
  /** Equal at first, so the first choice is the lowest candidate. */
  private scores = new Array<number>(CANDIDATE_COUNT).fill(0);

  /** An end of the band at 0 or ∞ is replaced by the default one. */
  constructor(
    private readonly side: KrylovOperator,
    axis: Axis,
    [low, high]: Band = [0, Infinity],
  ) {
    const [slowest, fastest] = low > 0 && high < Infinity ? [low, high] : estimateShiftBand(side);
    const top = high < Infinity ? high : Math.max(fastest, 10 * low);
    const bottom = low > 0 ? low : high < Infinity ? Math.min(slowest, top / 10) : slowest;
    this.band = [bottom, top];
    this.candidates = Array.from({ length: CANDIDATE_COUNT }, (_, k) => {
      const modulus = bottom * (top / bottom) ** (k / (CANDIDATE_COUNT - 1));
      return axis === "real" ? z.complex(modulus) : z.complex(0, modulus);
    });
  }

  /** Scores each candidate by the product of the sides' residuals there, and returns the largest score. */
  score(residuals: readonly ResidualNorms[]): number {
    const norms = residuals.map((at) => at(this.candidates));
    this.scores = this.candidates.map((_, k) => norms.reduce((product, each) => product * each[k], 1) || 0);
    return Math.max(...this.scores);
  }

  /** The candidate of largest score that is not a pole, or undefined when none remains. */
  next(): z.Complex | undefined {
    const ranking = [...this.scores.keys()].sort((a, b) => this.scores[b] - this.scores[a] || a - b);
    for (const k of ranking.filter((index) => !this.excludedIndices.has(index))) {
      if (this.side.solver.tryAt(this.candidates[k])) return this.candidates[k];
      // Two poles among the candidates suggest a pencil that is singular everywhere, which `at` names.
      if (this.excludedIndices.has(k - 1) && !this.side.solver.tryAt(this.candidates[k - 1]))
        this.side.solver.at(this.candidates[k]);
      this.excludedIndices.add(k);
    }
    return undefined;
  }

  /**
   * What is left at a used shift is due to the mass given to algebraic equations, and grows with s. No further shift
   * removes it, so a score that it explains does not count.
   */
  discountAddedMass(used: readonly z.Complex[]): void {
    const left = this.candidates.flatMap((shift, k) => (used.includes(shift) ? { shift, score: this.scores[k] } : []));
    const isExplained = (score: number, s: z.Complex): boolean =>
      left.some((at) => score <= 3 * at.score * Math.min(1, z.abs(s) / z.abs(at.shift)));
    this.scores = this.scores.map((score, k) => (isExplained(score, this.candidates[k]) ? 0 : score));
  }

  excludeFrom(modulus: number): void {
    for (const [k, candidate] of this.candidates.entries())
      if (z.abs(candidate) >= modulus) this.excludedIndices.add(k);
  }
}

/** From about the slowest pole to about the fastest. */
function estimateShiftBand(side: KrylovOperator): Band {
  const [A, E] = [side.solver.A, side.solver.E ?? sparseIdentity(side.B.rows)].map((M) =>
    computeAbsoluteColumnSums(M, side.transposed),
  );
  const fastest = A.reduce((largest, sum, j) => (E[j] > 0 ? Math.max(largest, sum / E[j]) : largest), 0) || 1;
  const slowest = estimateSlowestRate(side);
  const singular = !(slowest > Number.EPSILON * fastest && slowest < Infinity);
  return singular ? [1e-6 * fastest, fastest] : [slowest, Math.max(fastest, 10 * slowest)];
}

/** Inverse iteration; 0 when A is singular. */
function estimateSlowestRate(side: KrylovOperator): number {
  const factors = side.solver.tryAt(z.complex(0));
  if (!factors) return 0;
  let x = Matrix.filled(side.B.rows, 1, 1 / Math.sqrt(side.B.rows));
  let rate = 1;
  for (let k = 0; k < INVERSE_ITERATIONS && rate > 0 && rate < Infinity; k++) {
    const y = side.solve(factors, side.timesE(x)) as Matrix;
    rate = 1 / frobeniusNorm(y);
    x = scale(y, rate);
  }
  return rate;
}

function computeAbsoluteColumnSums(M: Matrix | SparseMatrix, transposed: boolean): Float64Array {
  const sparse = toSparse(M);
  const columnIndices = transposed ? sparse.rowIndex : getColumnIndices(sparse);
  const sums = new Float64Array(M.rows);
  for (let k = 0; k < sparse.re.length; k++) sums[columnIndices[k]] += Math.abs(sparse.re[k]);
  return sums;
}

/** √(‖A‖₁‖A‖∞), which is at least ‖A‖₂. */
export function computeNormBound(A: Matrix | SparseMatrix): number {
  const [one, infinity] = [false, true].map((rows) =>
    computeAbsoluteColumnSums(A, rows).reduce((a, b) => Math.max(a, b), 0),
  );
  return Math.sqrt(one * infinity);
}
