// The pole placement problem: the requested poles, the placement error, and the normalised pair (A, B).
import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatComplex, formatCount } from "../../base/format";
import { blockDiagonal, getColumnRange, getRowRange, hstack } from "../../dense/blocks";
import {
  adjoint,
  combineLinearly,
  invertEntries,
  negate,
  scale,
  scaleColumns,
  scaleRows,
  shiftDiagonal,
} from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { maxAbs, vectorNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import { complexQr } from "../../dense/qr";
import { computeEigenvalues } from "../../dense/schur";
import { svd } from "../../dense/svd";

/** A real pole, or the upper one of a pair, and how often it is requested. */
export interface TargetPole {
  readonly pole: z.Complex;
  readonly multiplicity: number;
}

export interface PlacementError {
  readonly requested: z.Complex;
  readonly placed: z.Complex;
  /** The distance between them over the most that is tolerable. */
  readonly severity: number;
}

const isSame = (a: z.Complex, b: z.Complex): boolean => z.distance(a, b) <= 1e-10 * z.abs(a);

/** In an order of their own, so that the gain does not depend on how they were listed. */
export function toTargetPoles(poles: readonly z.Complex[]): TargetPole[] {
  const settled = poles
    .map((pole) => (isSame(pole, z.conj(pole)) ? z.complex(pole.re) : pole))
    .sort(z.compareDescending);
  const occurrences = (pole: z.Complex): number => settled.filter((other) => isSame(pole, other)).length;
  const unpaired = settled.find((pole) => occurrences(pole) > occurrences(z.conj(pole)));
  if (unpaired) {
    const missing = `${formatComplex(unpaired)} needs its conjugate ${formatComplex(z.conj(unpaired))}`;
    throw new SsmError("argument", `a real gain places complex poles in pairs, so ${missing}`, "poles");
  }
  return settled
    .filter((pole, k) => pole.im >= 0 && settled.findIndex((other) => isSame(pole, other)) === k)
    .map((pole) => ({ pole, multiplicity: occurrences(pole) }));
}

export function checkRequestedPoles(poles: readonly z.Complex[], states: number): void {
  if (poles.length !== states) {
    const message = `the plant has ${formatCount(states, "state")}, so it needs ${formatCount(states, "pole")}, not ${poles.length}`;
    throw new SsmError("shape", message, "poles");
  }
  if (!poles.every((pole) => Number.isFinite(z.abs(pole)))) {
    throw new SsmError("argument", "the poles must be finite", "poles");
  }
}

/** One entry for each real pole and each pair, repeated ones as often as they are requested. */
export const expandMultiplicities = (targets: readonly TargetPole[]): z.Complex[] =>
  targets.flatMap(({ pole, multiplicity }) => new Array<z.Complex>(multiplicity).fill(pole));

/** The real block Λ with M·[Re x, Im x] = [Re x, Im x]·Λ when M·x = pole·x. */
export function toRealBlock({ re, im }: z.Complex): Matrix {
  if (im === 0) return Matrix.scalar(re);
  return Matrix.fromRows([
    [re, im],
    [-im, re],
  ]);
}

export const toRealBlockDiagonal = (poles: readonly z.Complex[]): Matrix => blockDiagonal(...poles.map(toRealBlock));

/**
 * A simple pole may miss by 0.1 % of its distance from `origin`, the point of zero frequency. Rounding alone splits
 * a k-fold pole by its k-th root, so that may miss by up to 10 %.
 */
export function findWorstPlacementError(
  requested: readonly z.Complex[],
  placed: readonly z.Complex[],
  origin: z.Complex,
): PlacementError {
  const speeds = requested.map((pole) => z.distance(pole, origin));
  const slowest = Math.min(...speeds.filter((speed) => speed > 0), Math.max(...speeds) || 1);
  const free = [...placed];
  const errors = requested.map((pole, k) => {
    const speed = speeds[k] || slowest;
    const clusterSize = requested.filter((other) => z.distance(pole, other) <= 0.01 * speed).length;
    const gaps = free.map((other) => z.distance(pole, other));
    const [nearest] = free.splice(gaps.indexOf(Math.min(...gaps)), 1);
    const tolerance = speed * Math.min(0.1, 1e-3 ** (1 / clusterSize));
    return { requested: pole, placed: nearest, severity: z.distance(pole, nearest) / tolerance };
  });
  return errors.reduce((worst, placementError) => (placementError.severity > worst.severity ? placementError : worst));
}

export interface InputPair {
  readonly A: Matrix;
  readonly B: Matrix;
}

/** A controllable pair whose B has orthogonal columns of the length `rate`. */
export interface NormalPair extends InputPair {
  readonly rate: number;
  /** A gain for this pair, as one for the pair it came from. */
  restore(K: Matrix): Matrix;
}

/** How far the poles are to be from the mean of the plant's own. */
export function computePoleSpread(A: Matrix, poles: readonly z.Complex[]): number {
  const mean = A.toRows().reduce((sum, row, k) => sum + row[k], 0) / A.rows;
  return Math.max(...poles.map((pole) => z.distance(pole, z.complex(mean))));
}

/**
 * How strongly the inputs move each state: the solution of d = |B|·1 + |A|·d/ω without the diagonal of A, for an ω
 * fast enough to make the series converge. It changes exactly as the states' units do, and so a gain that is chosen
 * in these units does not depend on the user's.
 */
export function computeInputScaling({ A, B }: InputPair, spread: number): Float64Array {
  const couplings = Matrix.build(A.rows, A.rows, (i, j) => (i === j ? 0 : Math.abs(A.get(i, j))));
  const rate = Math.max(spread, 2 * Math.max(...computeEigenvalues(couplings).map(z.abs))) || 1;
  const direct = times(B.map(Math.abs), Matrix.filled(B.cols, 1, 1));
  let scaling = direct;
  for (let term = 0; term < A.rows + 60; term++)
    scaling = combineLinearly(1, direct, 1 / rate, times(couplings, scaling));
  const largest = maxAbs(scaling.data);
  return scaling.data.map((unit) => Math.max(unit / largest, 1e-150));
}

export function normalizePair({ A, B }: InputPair, scaling: Float64Array, spread: number): NormalPair {
  const inverse = invertEntries(scaling);
  const [scaledA, scaledB] = [scaleRows(scaleColumns(A, scaling), inverse), scaleRows(B, inverse)];
  const inputs = Array.from({ length: B.cols }, (_, j) => 1 / (vectorNorm(scaledB.getColumnView(j)) || 1));
  const { U, values, V } = svd(scaleColumns(scaledB, inputs));
  const rank = values.filter((value) => value > 1e-12 * values[0]).length;
  const rate = spread || maxAbs(scaledA.data) || 1;
  const strengths = values.map((value) => rate / value);
  const mixing = scaleRows(scaleColumns(getColumnRange(V, 0, rank), strengths), inputs);
  return {
    A: scaledA,
    B: scale(getColumnRange(U, 0, rank), rate),
    rate,
    restore: (K) => scaleColumns(times(mixing, K), inverse),
  };
}

/** Orthonormal columns [x; w] that span the solutions of A·x − B·w = pole·x: all the eigenvectors a gain can give. */
export function computeAssignableSubspace(
  { A, B }: InputPair,
  { re, im }: z.Complex,
): { x: ComplexMatrix; w: ComplexMatrix } {
  throwIfCancelled();
  const n = A.rows;
  const pencil = new ComplexMatrix(
    hstack(shiftDiagonal(A, -re), negate(B)),
    scale(Matrix.identity(n, n + B.cols), -im),
  );
  const { Q } = complexQr(adjoint(pencil), { full: true });
  const rows = (top: number, bottom: number): ComplexMatrix =>
    new ComplexMatrix(
      getRowRange(getColumnRange(Q.re, n), top, bottom),
      getRowRange(getColumnRange(Q.im, n), top, bottom),
    );
  return { x: rows(0, n), w: rows(n, Q.rows) };
}

/** x for a real pole, and [Re x, Im x] for a pair. */
export const toRealColumns = (x: ComplexMatrix, pole: z.Complex): Matrix => (pole.im === 0 ? x.re : hstack(x.re, x.im));
