// The state-space representation, with optional mass matrix and delays.
import { add, multiply } from "../algebra/arithmetic";
import { blockDiagonal, concatenate } from "../algebra/indexing";
import { toFull } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { sparseIdentity, sparseZeros, toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { checkDelay, checkNames, checkSampleTime, formatChannels, type SignalNames, type Signals } from "./signals";

/** A or E: always real. */
export type StateMatrix = Matrix | SparseMatrix;

/**
 * Delays inside a system. Channel k returns the signal zₖ as wₖ(t) = zₖ(t − times[k]):
 *
 *     E·x' = A·x  + B·u   + Bw·w
 *        y = C·x  + D·u   + Dyw·w
 *        z = Cz·x + Dzu·u + Dzw·w
 */
export interface InternalDelays {
  readonly times: readonly number[];
  readonly Bw: Matrix;
  readonly Cz: Matrix;
  readonly Dyw: Matrix;
  readonly Dzu: Matrix;
  readonly Dzw: Matrix;
}

/** In seconds, or an integer number of samples when the system is discrete. */
export interface Delays {
  readonly input: readonly number[];
  readonly output: readonly number[];
  readonly internal?: InternalDelays;
}

export interface StateSpaceParts {
  readonly A: StateMatrix;
  readonly B: Matrix;
  readonly C: Matrix;
  /** Zero when absent. */
  readonly D?: Matrix;
  readonly E?: StateMatrix;
  readonly dt?: number;
  readonly names?: SignalNames;
  readonly delays?: Partial<Delays>;
}

/** E·x' = Ax + Bu (or E·x⁺, when `dt` > 0), y = Cx + Du. Change one with `new StateSpace({ ...system, dt })`. */
export class StateSpace implements Signals {
  readonly kind = "ss";
  readonly A: StateMatrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
  /** The identity when absent. It may be singular. */
  readonly E?: StateMatrix;
  readonly dt: number;
  readonly states: number;
  readonly inputs: number;
  readonly outputs: number;
  readonly names: SignalNames;
  readonly delays: Delays;

  constructor({ A, B, C, D = new Matrix(C.rows, B.cols), E, dt = 0, names = {}, delays = {} }: StateSpaceParts) {
    checkFittingShapes(A, B, C, D, E);
    [A, B, C, D, E].forEach((matrix, index) => matrix && checkRealAndFinite(matrix, "ABCDE"[index]));
    [this.A, this.B, this.C, this.D, this.E] = [A, B, C, D, E];
    [this.states, this.inputs, this.outputs] = [A.rows, B.cols, C.rows];
    this.dt = checkSampleTime(dt);
    this.names = checkNames(names, this);
    this.delays = {
      input: expandChannelDelays(delays.input, this.inputs, dt, "input"),
      output: expandChannelDelays(delays.output, this.outputs, dt, "output"),
      internal: delays.internal?.times.length ? delays.internal : undefined,
    };
  }

  /** y = D·u, with no states. */
  static gain(D: Matrix, dt = 0): StateSpace {
    return new StateSpace({ A: new Matrix(0, 0), B: new Matrix(0, D.cols), C: new Matrix(D.rows, 0), D, dt });
  }
}

function checkFittingShapes(A: StateMatrix, B: Matrix, C: Matrix, D: Matrix, E?: StateMatrix): void {
  const n = A.rows;
  const throwArgumentError = (name: string, need: string, matrix: StateMatrix, transposeFits = false): never => {
    const hint = transposeFits ? `; its transpose ${name}' would fit` : "";
    throw new SsmError("shape", `${name} must ${need}, but is ${formatSize(matrix)}${hint}`, name);
  };
  if (A.cols !== n) throwArgumentError("A", "be square", A);
  if (B.rows !== n) throwArgumentError("B", `have ${formatCount(n, "row")}, one per state`, B, B.cols === n);
  if (C.cols !== n) throwArgumentError("C", `have ${formatCount(n, "column")}, one per state`, C, C.rows === n);
  if (D.rows !== C.rows || D.cols !== B.cols) {
    throwArgumentError("D", `be ${C.rows}×${B.cols}, for ${formatChannels({ outputs: C.rows, inputs: B.cols })}`, D);
  }
  if (E && (E.rows !== n || E.cols !== n)) throwArgumentError("E", `be ${n}×${n} like A`, E);
}

function checkRealAndFinite(M: StateMatrix, name: string): void {
  if (M.kind === "sparse" && M.im) throw new SsmError("argument", `${name} must be real, but is complex`, name);
  const values = M.kind === "sparse" ? M.re : M.data;
  for (let k = 0; k < values.length; k++) {
    if (Number.isFinite(values[k])) continue;
    const row = M.kind === "sparse" ? M.rowIndex[k] : k % M.rows;
    const col = M.kind === "sparse" ? M.columnStart.findLastIndex((start) => start <= k) : Math.floor(k / M.rows);
    const entry = `${name}(${row + 1}, ${col + 1}) is ${formatNumber(values[k])}`;
    throw new SsmError("argument", `${entry}; a system's matrices must be finite`, name);
  }
}

function expandChannelDelays(
  provided: readonly number[] | undefined,
  size: number,
  dt: number,
  side: string,
): number[] {
  if (!provided) return new Array<number>(size).fill(0);
  const parameter = `${side}_delay`;
  if (provided.length !== size) {
    const problem = `the system has ${formatCount(size, side)}, but ${parameter} has ${formatCount(provided.length, "value")}`;
    throw new SsmError("shape", problem, parameter);
  }
  return provided.map((delay) => checkDelay(delay, dt, parameter));
}

// Algebra on A and E that keeps a sparse matrix sparse. Real parts give real results, hence the casts.

export const toDenseMatrix = (M: StateMatrix): Matrix => toFull(M) as Matrix;

/** E, written out when it is the identity. */
export function getMassMatrix({ A, E }: Pick<StateSpace, "A" | "E">): StateMatrix {
  return E ?? (A.kind === "sparse" ? sparseIdentity(A.rows) : Matrix.identity(A.rows));
}

export const zerosLike = (M: StateMatrix, size: number): StateMatrix =>
  M.kind === "sparse" ? sparseZeros(size, size) : new Matrix(size, size);

export const joinDiagonalBlocks = (parts: readonly StateMatrix[]): StateMatrix => blockDiagonal(parts) as StateMatrix;

/** [A B; C D] */
export const createBorderedMatrix = (A: StateMatrix, B: Matrix, C: Matrix, D: Matrix): StateMatrix =>
  A.rows === 0
    ? D
    : (concatenate([
        [A, B],
        [C, D],
      ]) as StateMatrix);

/** A + B·K */
export function addProduct(A: StateMatrix, B: Matrix, K: Matrix): StateMatrix {
  if (A.kind === "matrix") return plus(A, times(B, K));
  return toSparse(add(A, multiply(toSparse(B), toSparse(K))));
}
