// Nakatsukasa, Sète and Trefethen, "The AAA algorithm for rational approximation" (2018), in real arithmetic:
// support points come in conjugate pairs, and all channels share the weights.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { blockDiagonal, fromBlocks, hstack, vstack } from "../dense/blocks";
import { subtractComplex } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { multiplyComplex } from "../dense/product";
import { computeGeneralizedEigenvalues } from "../dense/qz";
import { range } from "../systems/wiring";
import { withPoles } from "./residues";
import {
  compressRows,
  findNearestNullVector,
  scaleComplexRows,
  toRealRows,
  withConstant,
  type Fitter,
  type FrequencySamples,
} from "./samples";

export const aaa: Fitter = {
  name: "aaa",
  summary: "Adaptive barycentric interpolation at the worst-fitted points. It is quick, and best for clean data.",
  prepare(samples) {
    const supports: number[] = [];
    return (order) => {
      while (2 * supports.length < order) supports.push(findWorstPoint(samples, supports));
      const { poles } = fitBarycentric(samples, supports.slice(0, Math.ceil(order / 2)), order % 2 === 0);
      return { model: withPoles(poles(), samples) };
    };
  },
};

/** A point on the real axis has no partner, so it is fitted but never interpolated. */
function findWorstPoint(samples: FrequencySamples, supports: readonly number[]): number {
  throwIfCancelled();
  const { free, computeErrors } = fitBarycentric(samples, supports, true);
  const scores = computeErrors().map((error, k) =>
    samples.points[free[k]].im > 1e-12 * z.abs(samples.points[free[k]]) ? error : -1,
  );
  return free[scores.reduce((worst, score, k) => (score > scores[worst] ? k : worst), 0)];
}

interface Barycentric {
  /** The points that are not interpolated. */
  readonly free: readonly number[];
  computeErrors(): number[];
  poles(): Complex[];
}

/**
 * (d + Σ wₖfₖ/(s − zₖ))/(w₀ + Σ wₖ/(s − zₖ)), summed over both points of each pair, with the weights that minimize
 * the linearized error at the free points. Without the constants d and w₀ its degree is one lower, and odd.
 */
function fitBarycentric(
  { points, channels }: FrequencySamples,
  supports: readonly number[],
  constants: boolean,
): Barycentric {
  const free = range(0, points.length).filter((k) => !supports.includes(k));
  // The columns multiply the real and the imaginary part of each weight.
  const cauchy = (getValue: (support: number) => Complex): ComplexMatrix =>
    ComplexMatrix.build(free.length, 2 * supports.length, (i, j) => {
      const [s, support] = [points[free[i]], supports[j >> 1]];
      const residue = z.multiply(getValue(support), j % 2 === 0 ? z.complex(1) : z.complex(0, 1));
      const [upper, lower] = [z.subtract(s, points[support]), z.subtract(s, z.conj(points[support]))];
      return z.add(z.divide(residue, upper), z.divide(z.conj(residue), lower));
    });
  const fractions = cauchy(() => z.complex(1));
  const below = constants ? withConstant(fractions) : fractions;
  const loewners = channels.map((f) => {
    const above = cauchy((support) => f[support]);
    const column = new Matrix(free.length, Number(constants));
    const padded = new ComplexMatrix(hstack(above.re, column), hstack(above.im, column));
    const loewner = subtractComplex(
      scaleComplexRows(
        below,
        free.map((k) => f[k]),
      ),
      padded,
    );
    return constants ? new ComplexMatrix(centerColumns(loewner.re), loewner.im) : loewner;
  });
  const weights = findNearestNullVector(vstack(...loewners.map((loewner) => compressRows(toRealRows(loewner)))));
  return {
    free,
    computeErrors() {
      const [denominator, ...residuals] = [below, ...loewners].map((M) =>
        multiplyComplex(M, weights).entries().map(z.abs),
      );
      return denominator.map((size, k) => Math.max(...residuals.map((residual) => residual[k])) / size);
    },
    poles: () =>
      findDenominatorZeros(
        supports.map((k) => points[k]),
        weights.data,
      ),
  };
}

/** The best real constant d takes the mean out of each column. */
function centerColumns(M: Matrix): Matrix {
  const means = range(0, M.cols).map((j) => M.getColumnView(j).reduce((sum, entry) => sum + entry, 0) / M.rows);
  return Matrix.build(M.rows, M.cols, (i, j) => M.get(i, j) - means[j]);
}

/** The finite eigenvalues of the arrowhead pencil, whose real 2×2 blocks hold the pairs. */
function findDenominatorZeros(nodes: readonly Complex[], weights: Float64Array): Complex[] {
  const n = 2 * nodes.length;
  const A = blockDiagonal(
    ...nodes.map(({ re, im }) =>
      Matrix.fromRows([
        [re, im],
        [-im, re],
      ]),
    ),
  );
  const arrow = fromBlocks([
    [A, Matrix.build(n, 1, (i) => (i % 2 === 0 ? 2 : 0))],
    [Matrix.row(weights.subarray(0, n)), Matrix.scalar(weights[n] ?? 0)],
  ]);
  const finite = computeGeneralizedEigenvalues(arrow, blockDiagonal(Matrix.identity(n), new Matrix(1, 1)))
    .filter((value) => Number.isFinite(z.abs(value)))
    .sort((a, b) => z.abs(a) - z.abs(b))
    .slice(0, weights.length - 1);
  return finite.filter(({ im }) => im >= 0).flatMap((pole) => (pole.im === 0 ? pole : [pole, z.conj(pole)]));
}
