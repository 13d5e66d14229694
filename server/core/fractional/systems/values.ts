// The value of a fractional system at points of the principal sheet, its limits, and where its asymptotes take over.
import { computeDcGain } from "../../analysis/dc-gain";
import { throwIfCancelled } from "../../base/execution-context";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { getFrequencyFeatures } from "../../frequency/break-frequencies";
import { applyDelay } from "../../frequency/core-response";
import { evaluateTransferMatrix } from "../../frequency/response";
import type { Band } from "../../frequency/sweep";
import { computePowerLimit, evaluateAtLog, findDominanceLimits, type Term } from "./power-sum";
import { isFractionalStateSpace, isFractionalTransfer, type FractionalSystem, type FractionalTransfer } from "./system";
import * as z from "../../base/complex";

/** Orders that differ by little put corners beyond all numbers. Frequencies and times stay within exp(±this). */
const LOG_RANGE = 100 * Math.LN10;

export const clampLogarithm = (logarithm: number): number =>
  Math.exp(Math.max(-LOG_RANGE, Math.min(LOG_RANGE, logarithm)));

/** sᵃ on the principal branch. */
export function principalPower(s: z.Complex, a: number): z.Complex {
  return a === 1 ? s : z.polar(z.abs(s) ** a, a * Math.atan2(s.im + 0, s.re));
}

/** Without the delay, for s ≠ 0. */
export function evaluateRatio({ num, den }: Pick<FractionalTransfer, "num" | "den">, s: z.Complex): z.Complex {
  const logS = z.complex(Math.log(z.abs(s)), Math.atan2(s.im + 0, s.re));
  const numerator = evaluateAtLog(num, logS);
  const denominator = evaluateAtLog(den, logS);
  if (z.abs(denominator) <= Number.EPSILON * denominator.size) return z.complex(Infinity);
  return z.scale(z.divide(numerator, denominator), Math.exp(numerator.exponent - denominator.exponent));
}

/** One matrix for each point. It is Inf at a pole. */
export function evaluateFractionalResponse(G: FractionalSystem, points: readonly z.Complex[]): ComplexMatrix[] {
  if (isFractionalStateSpace(G)) {
    const powers = points.map((s) => principalPower(s, G.alpha));
    return evaluateTransferMatrix(G.base, powers);
  }
  return points.map((s, k) => {
    if (k % 4096 === 4095) throwIfCancelled();
    if (z.abs(s) === 0) return new ComplexMatrix(computeFractionalDcGain(G));
    return ComplexMatrix.column([applyDelay(evaluateRatio(G, s), G.delay, s, 0)]);
  });
}

export function computeFractionalFrequencyResponse(G: FractionalSystem, w: readonly number[]): ComplexMatrix[] {
  const points = w.map((frequency) => z.complex(0, frequency));
  return evaluateFractionalResponse(G, points);
}

/** The limit of the ratio of two terms as s grows (`direction` 1) or falls to 0 (−1). */
function computeRatioLimit(numerator: Term | undefined, denominator: Term, direction: number): Matrix {
  const limit =
    numerator &&
    computePowerLimit(
      numerator.coefficient / denominator.coefficient,
      direction * (numerator.order - denominator.order),
    );
  return Matrix.scalar(limit ?? 0);
}

export const computeFractionalDcGain = (G: FractionalSystem): Matrix =>
  isFractionalStateSpace(G) ? computeDcGain(G.base) : computeRatioLimit(G.num.at(-1), G.den[G.den.length - 1], -1);

/** G(∞), without the delay. */
export const getFractionalFeedthrough = (G: FractionalSystem): Matrix =>
  isFractionalStateSpace(G) ? G.D : computeRatioLimit(G.num[0], G.den[0], 1);

/**
 * The frequencies outside which the extreme terms are `ratio` times the others. With a ratio of 1 they are the lowest
 * and highest corner. A pure power of s has none.
 */
export function findCornerBand(G: FractionalSystem, ratio = 1): Band | undefined {
  let limits: number[];
  if (isFractionalTransfer(G)) limits = [G.num, G.den].flatMap((sum) => findDominanceLimits(sum, ratio));
  else {
    const [low, high] = getFrequencyFeatures(G.base).band ?? [];
    limits = low && high ? [low / ratio, high * ratio].map((w) => Math.log(w) / G.alpha) : [];
  }
  const finite = limits.filter(Number.isFinite);
  return finite.length > 0 ? [clampLogarithm(Math.min(...finite)), clampLogarithm(Math.max(...finite))] : undefined;
}
