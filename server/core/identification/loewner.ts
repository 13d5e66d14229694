// Mayo and Antoulas, "A framework for the solution of the generalized realization problem" (2007). The points carry
// quadrature weights, which makes the truncation resemble a balanced one (Gosea, Gugercin and Beattie, 2022).
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { fromBlocks, getColumnRange, vstack } from "../dense/blocks";
import {
  addComplex,
  minus,
  negate,
  scale,
  scaleByComplex,
  scaleColumns,
  scaleRows,
  subtractComplex,
} from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import { range } from "../systems/wiring";
import { withOutputsFitted } from "./residues";
import { solveRankDeficient, toRealRows, type Fitter, type FrequencySamples } from "./samples";

/** Longer data are thinned to about this many rows and columns. All points still count for C and D. */
const MAX_MATRIX = 600;

interface Node {
  readonly point: Complex;
  readonly value: ComplexMatrix;
  readonly weight: number;
}

export const loewner: Fitter = {
  name: "loewner",
  summary: "Truncates the SVD of the Loewner matrix: no iteration, and singular values that show the order.",
  prepare(samples) {
    const { outputs, inputs, dt } = samples;
    const nodes = createNodes(samples);
    const [left, right] = [0, 1].map((parity) => nodes.filter((_, k) => k % 2 === parity));
    const { U, values, V } = svd(fromBlocks(left.map((row) => right.map((col) => createLoewnerBlock(row, col)))));
    const rank = values.filter((value) => value > 1e-14 * values[0]).length;
    const leftData = vstack(...left.map(({ value, weight }) => scale(toRealRows(value), weight)));
    const leftOnes = vstack(...left.map(({ weight }) => scale(Matrix.identity(2 * outputs, outputs), weight)));
    const rightData = (D: Matrix): Matrix =>
      fromBlocks([right.flatMap(({ value, weight }) => [minus(value.re, D), value.im].map((M) => scale(M, weight)))]);
    // The Loewner matrix is −O·R, with the rows O = C(μI − A)⁻¹ and the columns R = (λI − A)⁻¹B.
    return (requested) => {
      const order = Math.min(requested, rank);
      const [Ur, Vr] = [getColumnRange(U, 0, order), getColumnRange(V, 0, order)];
      const roots = values.slice(0, order).map(Math.sqrt);
      const inverseRoots = roots.map((root) => 1 / root);
      const solveObservability = (M: Matrix): Matrix => scaleRows(transposeTimes(Ur, M), inverseRoots);
      const projectOut = (M: Matrix): Matrix => minus(M, times(Ur, transposeTimes(Ur, M)));
      // Differences do not see D, which is the part of the data that O cannot give.
      const D =
        order < U.rows ? solveRankDeficient(projectOut(leftOnes), projectOut(leftData)) : new Matrix(outputs, inputs);
      const C = negate(scaleColumns(times(rightData(D), Vr), inverseRoots));
      const A = solveObservability(minus(multiplyByPoints(scaleColumns(Ur, roots), left, outputs), times(leftOnes, C)));
      const model = { A, B: solveObservability(minus(leftData, times(leftOnes, D))), C, D, dt };
      const details = { singular_values: Matrix.column(values.map((value) => value * samples.gain)) };
      return { model: withOutputsFitted(model, samples), details };
    };
  },
};

function createNodes({ points, values, inputs, outputs }: FrequencySamples): Node[] {
  const count = Math.min(points.length, Math.max(16, Math.floor(MAX_MATRIX / Math.max(inputs, outputs))));
  const chosen = range(0, count).map((k) => Math.round((k * (points.length - 1)) / (count - 1)));
  return chosen.map((index, k) => {
    const spacing = z.distance(points[chosen[k + 1] ?? index], points[chosen[k - 1] ?? index]);
    return { point: points[index], value: values[index], weight: Math.sqrt(spacing / Math.PI) };
  });
}

/** The divided differences between μ and both λ and its conjugate, recombined into real rows and columns. */
function createLoewnerBlock(row: Node, col: Node): Matrix {
  const divided = (point: Complex, value: ComplexMatrix): ComplexMatrix =>
    scaleByComplex(
      subtractComplex(row.value, value),
      z.divide(z.complex((row.weight * col.weight) / 2), z.subtract(row.point, point)),
    );
  const upper = divided(col.point, col.value);
  const lower = divided(z.conj(col.point), new ComplexMatrix(col.value.re, negate(col.value.im)));
  const [sum, difference] = [addComplex(upper, lower), subtractComplex(upper, lower)];
  return fromBlocks([
    [sum.re, difference.im],
    [sum.im, negate(difference.re)],
  ]);
}

/** μ·O, where each point has the rows of its real part and then those of its imaginary part. */
const multiplyByPoints = (O: Matrix, nodes: readonly Node[], outputs: number): Matrix =>
  Matrix.build(O.rows, O.cols, (i, j) => {
    const part = Math.floor(i / outputs);
    const { re, im } = nodes[part >> 1].point;
    return re * O.get(i, j) + (part % 2 === 0 ? -im * O.get(i + outputs, j) : im * O.get(i - outputs, j));
  });
