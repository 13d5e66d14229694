// Transformations of a plant that leave its set of closed loops unchanged.
import { fromContinuousImage, toContinuousImage } from "../analysis/bilinear";
import { classifyPoles, toContinuousPole } from "../analysis/boundary";
import { abs, complex, distance, polar } from "../base/complex";
import { Random } from "../base/random";
import { getBlock } from "../dense/blocks";
import { computeModuli, isZeroMatrix, plus, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeColumnNorms, frobeniusNorm, maxAbs } from "../dense/norms";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { evaluateRealization } from "../frequency/evaluators";
import { feedback } from "../systems/connections";
import type { Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { scaleStates } from "../systems/scaling";
import { StateSpace } from "../systems/state-space";
import { range } from "../systems/wiring";
import { assembleRealization, partitionRealization, type PlantBlocks } from "./plant";

export interface TransformedPlant {
  readonly blocks: PlantBlocks;
  /** Maps a controller of `blocks` to the controller of the original plant that gives the same closed loop. */
  restoreController(K: Realization): Realization;
}

type Transformation = (blocks: PlantBlocks) => TransformedPlant;

/** Applies `transformations` in order. */
export function transformPlant(blocks: PlantBlocks, ...transformations: Transformation[]): TransformedPlant {
  return transformations.reduce<TransformedPlant>(
    (outer, transform) => {
      const inner = transform(outer.blocks);
      return { blocks: inner.blocks, restoreController: (K) => outer.restoreController(inner.restoreController(K)) };
    },
    { blocks, restoreController: (K) => K },
  );
}

/** Loop shifting: the result has D22 = 0, and its controller K becomes K(I + D22·K)⁻¹. */
export function removeControlFeedthrough(blocks: PlantBlocks): TransformedPlant {
  const { D22 } = blocks;
  return {
    blocks: { ...blocks, D22: new Matrix(D22.rows, D22.cols) },
    restoreController: (K) => (isZeroMatrix(D22) ? K : getRealization(feedback(new StateSpace(K), D22))),
  };
}

/** Substitutes u = right·ũ and ỹ = left·y, for D22 = 0. */
export function changeLoopBasis(blocks: PlantBlocks, left: Matrix, right: Matrix): TransformedPlant {
  const { B2, C2, D12, D21 } = blocks;
  return {
    blocks: { ...blocks, B2: times(B2, right), D12: times(D12, right), C2: times(left, C2), D21: times(left, D21) },
    restoreController: (K) => ({ ...K, B: times(K.B, left), C: times(right, K.C), D: times(right, K.D, left) }),
  };
}

/** The number of frequencies at which typical gains are sampled. */
const GAIN_SAMPLE_COUNT = 7;
/** Crossovers are searched for in this many decades above the slowest pole. */
const CROSSOVER_DECADE_COUNT = 24;

/** The moduli of the transfer matrix near each of `rates`, off the frequency axis so that no resonance is sampled. */
function sampleGains(system: Realization, rates: readonly number[]): Matrix[] {
  const { dt } = system;
  const points = rates.map((rate) =>
    dt > 0 ? polar(Math.exp(0.3 * rate * dt), rate * dt) : complex(0.3 * rate, rate),
  );
  return evaluateRealization(system, points).map(computeModuli);
}

/**
 * Ascending frequencies that characterise a plant: those of its poles, and those at which each block falls to its
 * feedthrough (P22 to 1). The poles alone mislead when they are integrators and the slow pole of a weight.
 */
function listCharacteristicRates(blocks: PlantBlocks, system: Realization): number[] {
  const { D, dt } = system;
  const { rows, cols } = blocks.D11;
  const poleRates = classifyPoles(system)
    .map(({ pole, stability }) => (stability === "marginal" && pole.im === 0 ? 0 : abs(toContinuousPole(pole, dt))))
    .map((rate) => Math.min(rate, 2 / dt))
    .filter((rate) => rate > 0);
  const slowest = Math.min(1e-6, ...poleRates);
  const grid = Array.from({ length: CROSSOVER_DECADE_COUNT }, (_, index) => slowest * 10 ** index).filter(
    (rate) => rate * dt < 2,
  );
  const dynamicGains = sampleGains({ ...system, D: new Matrix(D.rows, D.cols) }, grid);
  const blockRanges = [
    [0, rows, 0, cols],
    [0, rows, cols, D.cols],
    [rows, D.rows, 0, cols],
    [rows, D.rows, cols, D.cols],
  ] as const;
  const crossovers = blockRanges.flatMap(([top, bottom, left, right], blockIndex) => {
    const computeGain = (M: Matrix): number => maxAbs(getBlock(M, top, bottom, left, right).data);
    const level = blockIndex === 3 ? 1 : computeGain(D);
    return level > 0 ? (grid.findLast((_, index) => computeGain(dynamicGains[index]) >= level) ?? []) : [];
  });
  const rates = [...poleRates, ...crossovers].sort((a, b) => a - b);
  return rates.filter((rate) => rate > 1e-5 * rates[rates.length - 1]);
}

/** The median modulus of each entry of the transfer matrix, over the characteristic frequencies. */
function estimateTypicalGains(blocks: PlantBlocks): Matrix {
  const system = assembleRealization(blocks);
  const rates = listCharacteristicRates(blocks, system);
  const selectRate = (index: number): number =>
    rates[Math.floor(((index + 0.5) / GAIN_SAMPLE_COUNT) * rates.length)] ?? (system.dt > 0 ? 0.1 / system.dt : 1);
  const samples = sampleGains(system, range(0, GAIN_SAMPLE_COUNT).map(selectRate));
  return Matrix.build(system.D.rows, system.D.cols, (i, j) => {
    const gain = samples.map((sample) => sample.get(i, j)).sort((a, b) => a - b)[GAIN_SAMPLE_COUNT >> 1];
    return Number.isFinite(gain) ? gain : 0;
  });
}

export interface ScaledPlant extends TransformedPlant {
  /** The typical gain from w to z. Each column of P12 and each row of P21 has been scaled to it. */
  readonly referenceGain: number;
}

/** Removes D22 and scales u, y and the states, so that rank tests and regularisation do not depend on their units. */
export function scalePlant(original: PlantBlocks): ScaledPlant {
  const gains = estimateTypicalGains(original);
  const { rows, cols } = original.D11;
  const referenceGain = maxAbs(getBlock(gains, 0, rows, 0, cols).data) || 1;
  const createScaling = (columns: Matrix): Matrix =>
    Matrix.diagonal(
      computeColumnNorms(columns).map((gain) => (gain > 0 ? 2 ** Math.round(Math.log2(referenceGain / gain)) : 1)),
    );
  const left = createScaling(transpose(getBlock(gains, rows, gains.rows, 0, cols)));
  const right = createScaling(getBlock(gains, 0, rows, cols, gains.cols));
  const { blocks, restoreController } = transformPlant(original, removeControlFeedthrough, (shifted) =>
    changeLoopBasis(shifted, left, right),
  );
  const scaled = partitionRealization(scaleStates(assembleRealization(blocks)), left.rows, right.rows);
  return { blocks: scaled, restoreController, referenceGain };
}

/** The bilinear map amplifies rounding error by the reciprocal of the distance of a pole from z = −1. */
const MIN_NYQUIST_DISTANCE = 0.01;

/** Applies a static feedback that moves the poles of a discrete plant with D22 = 0 away from z = −1. */
function shiftNyquistPoles(blocks: PlantBlocks): TransformedPlant {
  const { A, B1, B2, C1, C2, D11, D12, D21 } = blocks;
  const computeDistance = (gain: Matrix): number =>
    Math.min(...computeEigenvalues(plus(A, times(B2, gain, C2))).map((pole) => distance(pole, complex(-1))));
  let gain = new Matrix(B2.cols, C2.rows);
  let bestDistance = computeDistance(gain);
  const random = new Random(1);
  const unit = 1 / (frobeniusNorm(B2) * frobeniusNorm(C2) || 1);
  for (let attempt = 0; attempt < 12 && bestDistance < MIN_NYQUIST_DISTANCE; attempt++) {
    const candidate = Matrix.build(gain.rows, gain.cols, () => unit * 2 ** (attempt - 2) * random.normal());
    const candidateDistance = computeDistance(candidate);
    if (candidateDistance > 2 * bestDistance) [gain, bestDistance] = [candidate, candidateDistance];
  }
  return {
    blocks: {
      ...blocks,
      A: plus(A, times(B2, gain, C2)),
      B1: plus(B1, times(B2, gain, D21)),
      C1: plus(C1, times(D12, gain, C2)),
      D11: plus(D11, times(D12, gain, D21)),
    },
    restoreController: (K) => ({ ...K, D: plus(K.D, gain) }),
  };
}

/** The continuous plant with the same H∞ problem. D22 is 0 in both. */
export function toContinuousPlant(original: PlantBlocks): TransformedPlant {
  if (original.dt === 0) return transformPlant(original);
  const applyBilinearMap: Transformation = (blocks) => ({
    blocks: partitionRealization(toContinuousImage(assembleRealization(blocks)), blocks.C2.rows, blocks.B2.cols),
    restoreController: (K) => fromContinuousImage(K, blocks.dt),
  });
  return transformPlant(original, shiftNyquistPoles, applyBilinearMap, removeControlFeedthrough);
}
