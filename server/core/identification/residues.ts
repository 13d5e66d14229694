// With the poles known, the rest of a model is a linear least-squares problem.
import { balanceFactors, getBalancing } from "../analysis/balancing";
import { isStableRealization } from "../analysis/boundary";
import { computeLargestGain } from "../analysis/peak-gain";
import { abs, type Complex } from "../base/complex";
import { blockDiagonal, fromBlocks, getColumnRange, getRowRange, hstack, setBlock, vstack } from "../dense/blocks";
import { scaleRows, subtractComplex, transpose } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { evaluateRealization } from "../frequency/evaluators";
import { project, toDualSystem, type Realization } from "../systems/realization";
import { scaleStates } from "../systems/scaling";
import { range } from "../systems/wiring";
import {
  compressRows,
  solveEquilibrated,
  solveRankDeficient,
  toRealRows,
  weightRows,
  withConstant,
  type FrequencySamples,
} from "./samples";
import * as z from "../base/complex";

/** The largest gain of the difference at each point, and the largest entry of the difference times its weight. */
export function measureErrors(
  model: Realization,
  { points, values, weights, outputs }: FrequencySamples,
): { absolute: number[]; weighted?: number[] } {
  const differences = evaluateRealization(model, points).map((value, k) => subtractComplex(value, values[k]));
  const weighted = weights?.flatMap((weight, channel) =>
    differences.map(
      (difference, k) => weight[k] * abs(difference.get(channel % outputs, Math.floor(channel / outputs))),
    ),
  );
  return { absolute: differences.map((difference) => computeLargestGain(difference)), weighted };
}

/** The closest model with these poles in every channel, brought down to as many states as there are poles. */
export function withPoles(poles: readonly Complex[], samples: FrequencySamples): Realization {
  const { points, channels, outputs, inputs, dt, weights } = samples;
  const { A, b, values } = createPoleBasis(poles, points);
  const data = ComplexMatrix.build(points.length, channels.length, (k, channel) => channels[channel][k]);
  const basis = withConstant(values);
  const solveChannel = (weight: readonly number[], channel: number): Matrix =>
    solveEquilibrated(weightRows(basis, weight), weightRows(ComplexMatrix.column(channels[channel]), weight));
  const X = transpose(
    weights ? hstack(...weights.map(solveChannel)) : solveRankDeficient(toRealRows(basis), toRealRows(data)),
  );
  const [residues, D] = [getColumnRange(X, 0, A.rows), new Matrix(outputs, inputs, X.getColumnView(A.rows).slice())];
  const entry = (i: number, j: number): Matrix => getRowRange(residues, i + j * outputs, i + j * outputs + 1);
  // A copy of the poles for each input, or for each output if those are fewer.
  const copies = range(0, Math.min(inputs, outputs));
  const shared = { A: blockDiagonal(...copies.map(() => A)), B: blockDiagonal(...copies.map(() => b)), dt };
  const grid = (rows: number, at: (row: number, copy: number) => Matrix): Matrix =>
    fromBlocks(range(0, rows).map((row) => copies.map((copy) => at(row, copy))));
  const model =
    inputs <= outputs
      ? { ...shared, C: grid(outputs, entry), D }
      : toDualSystem({ ...shared, C: grid(inputs, (j, i) => entry(i, j)), D: transpose(D) });
  return copies.length === 1 ? model : withOutputsFitted(truncateModel(scaleStates(model), A.rows, points), samples);
}

/** By balancing. Sums over the samples stand in for the Gramians that an unstable model lacks. */
function truncateModel(model: Realization, order: number, points: readonly Complex[]): Realization {
  const sampled = (system: Realization): Matrix => transpose(compressRows(evaluateStateResponse(system, points)));
  const balancing = isStableRealization(model)
    ? getBalancing(model)
    : balanceFactors({ reachable: sampled(model), observable: sampled(toDualSystem(model)) });
  const { left, right } = balancing.bases(Math.min(order, balancing.rank));
  return project(model, left, right);
}

/** The rows of ((sI − A)⁻¹B)ᵀ at every point. */
function evaluateStateResponse({ A, B, dt }: Realization, points: readonly Complex[]): Matrix {
  const states = { A, B, C: Matrix.identity(A.rows), D: new Matrix(A.rows, B.cols), dt };
  return transposeRows(evaluateRealization(states, points));
}

const transposeRows = (values: readonly ComplexMatrix[]): Matrix =>
  vstack(...values.flatMap(({ re, im }) => [transpose(re), transpose(im)]));

/** The closest model with this A and B. */
export function withOutputsFitted(
  model: Realization,
  { points, values, inputs, outputs, weights }: FrequencySamples,
): Realization {
  const direct = transposeRows(points.map(() => new ComplexMatrix(Matrix.identity(inputs))));
  const [basis, data] = [hstack(evaluateStateResponse(model, points), direct), transposeRows(values)];
  const solveOutput = (output: number): Matrix => {
    // Each point has a row for each input, for the real part and again for the imaginary part.
    const factors = range(0, basis.rows).map(
      (row) => weights?.[output + (row % inputs) * outputs][Math.floor(row / (2 * inputs))] ?? 1,
    );
    return solveEquilibrated(scaleRows(basis, factors), scaleRows(getColumnRange(data, output, output + 1), factors));
  };
  const X = transpose(weights ? hstack(...range(0, outputs).map(solveOutput)) : solveRankDeficient(basis, data));
  return { ...model, C: getColumnRange(X, 0, model.A.rows), D: getColumnRange(X, model.A.rows) };
}

// Real rational functions with given poles, as the states of a system with one input.

export interface PoleBasis {
  readonly A: Matrix;
  readonly b: Matrix;
  /** Row k is ((sₖI − A)⁻¹b)ᵀ. */
  readonly values: ComplexMatrix;
}

/** Poles closer together than this fraction of their distance from the data look like one repeated pole. */
const CLUSTER_TOLERANCE = 0.02;

/**
 * Partial fractions, a section for each real pole or pair. Those of close poles would be nearly dependent, so such a
 * section is fed by its neighbour instead of by the input.
 */
export function createPoleBasis(poles: readonly Complex[], points: readonly Complex[]): PoleBasis {
  const n = poles.length;
  const [A, b, values] = [new Matrix(n, n), new Matrix(n, 1), ComplexMatrix.zeros(points.length, n)];
  const sections: { pole: Complex; state: number }[] = [];
  let state = 0;
  for (const pole of poles.filter(({ im }) => im >= 0).map((pole) => moveOffSamples(points, pole))) {
    const minDistance = points.reduce((minimum, point) => Math.min(minimum, z.distance(point, pole)), Infinity);
    const sourceState = sections.findLast(
      (other) => z.distance(other.pole, pole) < CLUSTER_TOLERANCE * minDistance,
    )?.state;
    const width = Math.max(pole.im, minDistance);
    const section =
      pole.im === 0
        ? [[pole.re]]
        : [
            [pole.re, width],
            [-(pole.im ** 2) / width, pole.re],
          ];
    const last = state + section.length - 1;
    setBlock(A, state, state, Matrix.fromRows(section));
    if (sourceState === undefined) b.set(last, 0, minDistance);
    else A.set(last, sourceState, minDistance);
    for (const [k, point] of points.entries()) {
      const fed = z.scale(sourceState === undefined ? z.complex(1) : values.get(k, sourceState), minDistance);
      const fraction = z.divide(fed, z.subtract(point, pole));
      if (pole.im === 0) values.set(k, state, fraction);
      else {
        const both = z.divide(fraction, z.subtract(point, z.conj(pole)));
        values.set(k, state, z.scale(both, width));
        values.set(k, last, z.multiply(both, z.subtract(point, z.complex(pole.re))));
      }
    }
    sections.push({ pole, state });
    state = last + 1;
  }
  return { A, b, values };
}

/** A pole exactly on a sample would make the model infinite there. */
function moveOffSamples(points: readonly Complex[], pole: Complex): Complex {
  const step = 1e-12 * (z.abs(pole) || 1);
  return points.some((point) => z.distance(point, pole) < step) ? z.complex(pole.re - 2 * step, pole.im) : pole;
}

/** The mirror image of a pole beyond the stability boundary, which has the same shape of gain. */
export function reflectPole(pole: Complex, dt: number): Complex {
  if (dt === 0) return z.complex(-Math.abs(pole.re), pole.im);
  return z.abs(pole) > 1 ? z.scale(pole, 1 / z.abs(pole) ** 2) : pole;
}
