// Static connections around state-space systems without delays. Every interconnection comes down to these.
import { SsmError } from "../base/errors";
import { listIndices } from "../dense/balance";
import { blockDiagonal, getColumnRange, hstack, vstack } from "../dense/blocks";
import { isZeroMatrix, minus, negate, plus, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { isLargeSparse } from "./linear-system";
import type { SignalNames } from "./signals";
import {
  addProduct,
  createBorderedMatrix,
  getMassMatrix,
  joinDiagonalBlocks,
  StateSpace,
  zerosLike,
} from "./state-space";
import { TrackedRow } from "./tracked-row";

/** With r the new inputs: u = loop·y + input·r, and the new outputs are output·y + through·r. */
export interface Wiring {
  readonly loop?: Matrix;
  readonly input: Matrix;
  readonly output: Matrix;
  readonly through?: Matrix;
}

/** The matrix whose row k picks signal `indices[k]` out of `size`; an index of −1 gives a row of zeros. */
export const createSelectionMatrix = (indices: readonly number[], size: number): Matrix =>
  Matrix.build(indices.length, size, (i, j) => (indices[i] === j ? 1 : 0));

export const range = (from: number, to: number): number[] => listIndices(to - from, from);

/** One list for several systems, with "" where a system has no names. */
export function joinNames<Part extends { names: SignalNames }>(
  parts: readonly Part[],
  group: keyof SignalNames,
  size: (part: Part) => number,
): string[] | undefined {
  if (parts.every((part) => !part.names[group])) return undefined;
  return parts.flatMap((part) => part.names[group] ?? new Array<string>(size(part)).fill(""));
}

/** Side by side and unconnected. */
export function stackSystems(parts: readonly StateSpace[], dt: number): StateSpace {
  return new StateSpace({
    A: joinDiagonalBlocks(parts.map(({ A }) => A)),
    B: blockDiagonal(...parts.map(({ B }) => B)),
    C: blockDiagonal(...parts.map(({ C }) => C)),
    D: blockDiagonal(...parts.map(({ D }) => D)),
    E: parts.some(({ E }) => E) ? joinDiagonalBlocks(parts.map(getMassMatrix)) : undefined,
    dt,
    names: { states: joinNames(parts, "states", (part) => part.states) },
  });
}

/** Applies the static connections `wiring` to the delay-free `system`. */
export function applyWiring(system: StateSpace, wiring: Wiring): StateSpace {
  const { A, B, C, D, E, dt } = system;
  const { loop, input, output, through = new Matrix(output.rows, input.cols) } = wiring;
  if (!loop || isZeroMatrix(loop)) {
    const [names, direct] = [{ states: system.names.states }, plus(times(output, D, input), through)];
    return new StateSpace({ A, B: times(B, input), C: times(output, C), D: direct, E, dt, names });
  }
  const complete = { loop, input, output, through };
  const own = Matrix.identity(system.inputs);
  const u = solveForInputs(system, own, complete);
  // With an E, D is not the gain at infinite frequency, and says nothing of whether the loop has a solution.
  if (!u && !E) throw createAlgebraicLoopError();
  return withInputs(system, u, own, complete);
}

/** Exchanges the first `size` inputs with the first `size` outputs. Without a regular feedthrough it is improper. */
export function exchangeChannels(system: StateSpace, size: number): StateSpace {
  const { inputs: m, outputs: p } = system;
  const showingInputs = applyWiring(system, {
    input: Matrix.identity(m),
    output: Matrix.identity(p + size, p),
    through: vstack(new Matrix(p, m), Matrix.identity(size, m)),
  });
  const own = blockDiagonal(new Matrix(size, size), Matrix.identity(m - size));
  const wiring = {
    loop: blockDiagonal(negate(Matrix.identity(size)), new Matrix(m - size, p)),
    input: Matrix.identity(m),
    output: createSelectionMatrix([...range(p, p + size), ...range(size, p)], p + size),
    through: new Matrix(p, m),
  };
  return withInputs(showingInputs, solveForInputs(showingInputs, own, wiring), own, wiring);
}

export function createAlgebraicLoopError(): SsmError {
  return new SsmError(
    "numeric",
    "this is an algebraic loop without a solution: the direct gain around it is exactly 1, so I - sign*D1*D2 is " +
      "singular; change a gain, or put a lag in the loop",
  );
}

/**
 * The matrix that gives u from [x; r] when own·u = loop·y + input·r, or nothing when that does not determine u.
 * Pivots come from the diagonal while they are sound, so that the zeros of a diagram without loops stay exact.
 */
function solveForInputs({ C, D }: StateSpace, own: Matrix, { loop, input }: Required<Wiring>): Matrix | undefined {
  const size = own.rows;
  const right = hstack(times(loop, C), input);
  const rows = TrackedRow.rowsOf(hstack(negate(times(loop, D)), right));
  TrackedRow.rowsOf(own).forEach((row, k) => rows[k].addMultiple(row, { value: 1, size: 1 }));
  for (let k = 0; k < size; k++) {
    const isWellConditioned = Math.abs(rows[k].values[k]) > 0.01 * rows[k].sizes[k];
    const magnitudes = rows.map((row, i) => (i < k ? 0 : Math.abs(row.values[k])));
    if (Math.max(...magnitudes) === 0) return undefined;
    const pivot = isWellConditioned ? k : magnitudes.indexOf(Math.max(...magnitudes));
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    for (const row of rows) if (row !== rows[k]) row.eliminate(k, rows[k]);
  }
  return Matrix.build(size, right.cols, (i, j) => rows[i].values[size + j] / rows[i].values[i]);
}

function withInputs(system: StateSpace, u: Matrix | undefined, own: Matrix, wiring: Required<Wiring>): StateSpace {
  const { A, B, C, D, E, dt, states: n } = system;
  if (!u || causesFillIn(system, getColumnRange(u, 0, n))) return withInputsAsStates(system, own, wiring);
  const [onStates, onInputs] = [getColumnRange(u, 0, n), getColumnRange(u, n)];
  return new StateSpace({
    A: addProduct(A, B, onStates),
    B: times(B, onInputs),
    C: times(wiring.output, plus(C, times(D, onStates))),
    D: plus(times(wiring.output, D, onInputs), wiring.through),
    E,
    dt,
    names: { states: system.names.states },
  });
}

/** Whether A + B·K would lose the sparsity that a large model depends on. */
function causesFillIn(system: StateSpace, K: Matrix): boolean {
  if (system.A.kind !== "sparse" || !isLargeSparse(system)) return false;
  const findNonzeros = (M: Matrix, j: number): number =>
    M.getColumnView(j).reduce((sum, x) => sum + (x === 0 ? 0 : 1), 0);
  const rowsOfK = transpose(K);
  const fill = range(0, K.rows).reduce((sum, j) => sum + findNonzeros(system.B, j) * findNonzeros(rowsOfK, j), 0);
  return fill > 10 * (system.A.nonzeros + system.states);
}

/** Leaves the loop unsolved: u joins the states, with the equation 0 = loop·y + input·r − own·u. */
function withInputsAsStates(system: StateSpace, own: Matrix, wiring: Required<Wiring>): StateSpace {
  const { loop, input, output, through } = wiring;
  const { A, B, C, D, dt, states, inputs } = system;
  return new StateSpace({
    A: createBorderedMatrix(A, B, times(loop, C), minus(times(loop, D), own)),
    B: vstack(new Matrix(states, input.cols), input),
    C: times(output, hstack(C, D)),
    D: through,
    E: joinDiagonalBlocks([getMassMatrix(system), zerosLike(A, inputs)]),
    dt,
    names: { states: system.names.states?.concat(new Array<string>(inputs).fill("")) },
  });
}
