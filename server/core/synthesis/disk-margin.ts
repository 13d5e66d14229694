// Disk margins of a loop under negative feedback.
import { SsmError } from "../base/errors";
import { shiftDiagonal } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { DEGREES_PER_RADIAN } from "../frequency/curves";
import { isClosedLoopStable } from "../frequency/linear-model";
import { select } from "../systems/arithmetic";
import { feedback } from "../systems/connections";
import { isFrequencyData, type LinearSystem } from "../systems/linear-system";
import { formatChannels } from "../systems/signals";
import { range } from "../systems/wiring";
import { sweepUpperPeak } from "./mu/analysis";
import { createDiagonalStructure } from "./mu/structure";

export interface DiskMargin {
  /** The loop stays stable for every factor (2 + (1 − skew)δ)/(2 − (1 + skew)δ) with |δ| below this. */
  readonly alpha: number;
  /** The lowest and highest real factor in that disk. */
  readonly gains: readonly [number, number];
  /** The largest turn in that disk at unit gain, in degrees. */
  readonly phase: number;
  readonly w: number;
}

/**
 * The disk margin α = 1/‖S + (skew − 1)/2‖∞ (Seiler, Packard and Gahinet, "An Introduction to Disk Margins", 2020), or
 * 0 for an unstable loop. In a MIMO loop each channel has its own factor, and μ replaces the norm.
 * @param channels The zero-based loops whose gain and phase vary. The others stay closed.
 * @throws SsmError if `L` is not square.
 */
export function computeDiskMargin(L: LinearSystem, skew = 0, channels = range(0, L.outputs)): DiskMargin {
  checkSquareLoop(L);
  if (!isFrequencyData(L) && !isClosedLoopStable(L)) return { alpha: 0, gains: [1, 1], phase: 0, w: Infinity };
  const { gain, w } = sweepUpperPeak(
    select(feedback(Matrix.identity(L.outputs), L), channels, channels),
    createDiagonalStructure(channels.length),
    ({ re, im }) => new ComplexMatrix(shiftDiagonal(re, (skew - 1) / 2), im),
  );
  // With δ = ±1/gain. A disk that holds δ = ±2/(1 + skew) has no end on that side.
  const factor = (sign: number): number => {
    const denominator = 2 * gain - sign * (1 + skew);
    return denominator > 1e-12 ? (2 * gain + sign * (1 - skew)) / denominator : sign * Infinity;
  };
  // On the unit circle, |δ| = 1/gain where tan(φ/2) = 1/√(4·gain² − skew²).
  const phase = 2 * DEGREES_PER_RADIAN * Math.atan2(1, Math.sqrt(Math.max(0, 4 * gain ** 2 - skew ** 2)));
  return { alpha: 1 / gain, gains: [Math.max(0, factor(-1)), factor(1)], phase, w };
}

/** @throws SsmError if `L` is not square. */
export function checkSquareLoop(L: LinearSystem): void {
  if (L.inputs !== L.outputs) {
    throw new SsmError("shape", `a loop needs as many outputs as inputs, but this one has ${formatChannels(L)}`, "L");
  }
}

/** The SISO loop at the zero-based `channel` of the square `L`, with every other channel under negative feedback. */
export function closeOtherLoops(L: LinearSystem, channel: number): LinearSystem {
  const gains = Matrix.diagonal(range(0, L.outputs).map((index) => Number(index !== channel)));
  return select(feedback(L, gains), [channel], [channel]);
}
