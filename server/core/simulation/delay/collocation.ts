// One step of a system with internal delays. Over the step the inputs u and the delayed signals w are polynomials,
// given by their values at equally spaced nodes, and the state follows them exactly.
import { fromBlocks, getBlock, getRowRange, hstack, setBlock, vstack } from "../../dense/blocks";
import { minus, plus, scale, transpose } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { evaluateSegment, NODE_WEIGHTS } from "../dense-output";
import { StateTransition } from "../state-transition";
import type { DelayedLoop } from "./delayed-loop";

export const COLLOCATION_NODE_COUNT = 7;
export const COLLOCATION_DEGREE = COLLOCATION_NODE_COUNT - 1;

/** From a polynomial's values at the nodes 0, 1, 2, … to its derivatives there. */
const DIFFERENTIATE = ((): Matrix => {
  const weights = NODE_WEIGHTS[COLLOCATION_NODE_COUNT];
  const entry = (i: number, j: number): number => (i === j ? 0 : weights[j] / weights[i] / (i - j));
  return Matrix.build(COLLOCATION_NODE_COUNT, COLLOCATION_NODE_COUNT, (i, j) =>
    i === j ? -weights.reduce((sum, _, k) => sum + entry(i, k), 0) : entry(i, j),
  );
})();

/** Whether the node looks back past the start of the step, so that its w is known from the history. */
export const readsHistory = (node: number, length: number, delay: number): boolean =>
  (node / COLLOCATION_DEGREE) * length <= delay * (1 + 1e-9);

/**
 * The matrix that takes [x; u; w] at the start to [x at the end; u; w; y; z], each signal by its values at the nodes.
 * In a step longer than a delay, the values of w that depend on the step's own z are solved for, and go in as 0.
 * It is `undefined` when those equations are singular.
 */
export function computeStepMap(loop: DelayedLoop, length: number): Matrix | undefined {
  const { A, B, C, D } = loop.core;
  const [n, step] = [A.rows, length / COLLOCATION_DEGREE];
  const size = n + COLLOCATION_NODE_COUNT * B.cols;
  const firstNodes = Matrix.build(B.cols, size - n, (signal, k) => Number(k === signal * COLLOCATION_NODE_COUNT));
  // In time counted in nodes, the window of values slides along each polynomial.
  const generator = fromBlocks([
    [scale(A, step), times(scale(B, step), firstNodes)],
    [new Matrix(size - n, n), Matrix.build(size - n, size - n, getShiftEntry)],
  ]);
  const increment = new StateTransition(generator).increment(1);
  const outputs = new Matrix(COLLOCATION_NODE_COUNT * C.rows, size);
  let state = Matrix.identity(n, size);
  for (let node = 0; node < COLLOCATION_NODE_COUNT; node++) {
    if (node > 0) state = plus(state, times(state, increment));
    const values = times(C, state);
    for (let i = 0; i < C.rows; i++) {
      for (let k = 0; k < B.cols; k++) values.data[i + (n + k * COLLOCATION_NODE_COUNT + node) * C.rows] += D.get(i, k);
      setBlock(outputs, i * COLLOCATION_NODE_COUNT + node, 0, getRowRange(values, i, i + 1));
    }
  }
  const signals = hstack(new Matrix(size - n, n), Matrix.identity(size - n));
  const map = vstack(state, signals, outputs);
  if (loop.times.every((delay) => readsHistory(COLLOCATION_DEGREE, length, delay))) return map;
  const equations = lu(minus(Matrix.identity(size), computeOverlapMap(loop, length, outputs)));
  return equations.singular ? undefined : transpose(equations.solveTransposed(transpose(map)));
}

function getShiftEntry(i: number, j: number): number {
  return Math.floor(i / COLLOCATION_NODE_COUNT) === Math.floor(j / COLLOCATION_NODE_COUNT)
    ? DIFFERENTIATE.get(i % COLLOCATION_NODE_COUNT, j % COLLOCATION_NODE_COUNT)
    : 0;
}

/** The values of w that look back into the step itself, as a function of [x; u; w]. */
function computeOverlapMap(
  { core, times: delays, inputs, outputs: p }: DelayedLoop,
  length: number,
  outputs: Matrix,
): Matrix {
  const result = new Matrix(outputs.cols, outputs.cols);
  delays.forEach((delay, k) => {
    const z = getBlock(
      outputs,
      (p + k) * COLLOCATION_NODE_COUNT,
      (p + k + 1) * COLLOCATION_NODE_COUNT,
      0,
      outputs.cols,
    );
    for (let node = 0; node < COLLOCATION_NODE_COUNT; node++) {
      if (readsHistory(node, length, delay)) continue;
      const earlier = node - (delay / length) * COLLOCATION_DEGREE;
      const weights = Matrix.build(1, COLLOCATION_NODE_COUNT, (_, j) =>
        evaluateSegment(
          { start: 0, step: 1, values: Matrix.identity(COLLOCATION_NODE_COUNT).getColumnView(j) },
          earlier,
        ),
      );
      setBlock(result, core.A.rows + (inputs + k) * COLLOCATION_NODE_COUNT + node, 0, times(weights, z));
    }
  });
  return result;
}
