// Linear fractional transformations: matrices that are rational in uncertain variables and in s (or z).
// Integrators are channels like those of the variables, so one algebra serves numbers, matrices and proper systems.
import { SsmError } from "../../base/errors";
import { blockDiagonal, fromBlocks, getBlock, hstack, selectColumns, selectRows, vstack } from "../../dense/blocks";
import { isZeroMatrix, negate, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import type { Realization } from "../../systems/realization";
import { range, type Wiring } from "../../systems/wiring";
import { addProductExactly, invertExactly, multiplyExactly, removeRedundantChannels } from "./reduction";

/** The label of a channel that is 1/s, or 1/z. Any other label is the index of a variable. */
export const INTEGRATOR = -1;

/** Beyond these sizes a proof would take too long. */
const MAX_CHANNEL_COUNT = 200;
const MAX_SIGNAL_COUNT = 400;

/** The error for a value or an operation that has no linear fractional form here. `reason` is a clause for the user. */
export const createNoLftError = (reason: string): SsmError => new SsmError("argument", reason);

/** @throws SsmError if an LFT of this size is beyond the limits. */
export function checkLftSize(channelCount: number, signalCount: number): void {
  if (channelCount <= MAX_CHANNEL_COUNT && signalCount <= MAX_SIGNAL_COUNT) return;
  throw createNoLftError(`the model has more than ${MAX_CHANNEL_COUNT} states and uncertain channels`);
}

/** D + C·Δ·(I − A·Δ)⁻¹·B, where Δ is diagonal and `labels` names its entries. `matrix` is [A, B; C, D]. */
export class Lft {
  readonly rows: number;
  readonly cols: number;

  constructor(
    readonly matrix: Matrix,
    readonly labels: readonly number[] = [],
  ) {
    this.rows = matrix.rows - labels.length;
    this.cols = matrix.cols - labels.length;
    checkLftSize(labels.length, Math.max(this.rows, this.cols));
  }

  static fromParts({ A, B, C, D }: Omit<Realization, "dt">, labels: readonly number[]): Lft {
    return new Lft(vstack(hstack(A, B), hstack(C, D)), labels);
  }

  static fromRealization(system: Omit<Realization, "dt">): Lft {
    return Lft.fromParts(system, new Array<number>(system.A.rows).fill(INTEGRATOR));
  }

  /** origin + δ, for the variable δ with this `label`. */
  static createVariable(label: number, origin: number): Lft {
    return new Lft(new Matrix(2, 2, Float64Array.of(0, 1, 1, origin)), [label]);
  }

  get isScalar(): boolean {
    return this.rows === 1 && this.cols === 1;
  }

  getParts(): Omit<Realization, "dt"> {
    const { matrix } = this;
    const k = this.labels.length;
    return {
      A: getBlock(matrix, 0, k, 0, k),
      B: getBlock(matrix, 0, k, k, matrix.cols),
      C: getBlock(matrix, k, matrix.rows, 0, k),
      D: getBlock(matrix, k, matrix.rows, k, matrix.cols),
    };
  }

  /** The indices of the channels with this `label`. */
  findChannels(label: number): number[] {
    return this.labels.flatMap((other, index) => (other === label ? [index] : []));
  }

  transpose(): Lft {
    return new Lft(transpose(this.matrix), this.labels);
  }

  /** The same function with fewer copies of its variables. Every state stays, so hidden modes do too. */
  reduce(): Lft {
    const { matrix, labels } = removeRedundantChannels(this, INTEGRATOR);
    return new Lft(matrix, labels);
  }

  /** The entries in these zero-based `rows` and `cols`. */
  select(rows: readonly number[], cols: readonly number[]): Lft {
    const k = this.labels.length;
    const withChannels = (indices: readonly number[]): number[] => [...range(0, k), ...indices.map((i) => k + i)];
    return new Lft(
      selectColumns(selectRows(this.matrix, withChannels(rows)), withChannels(cols)),
      this.labels,
    ).reduce();
  }

  /** The system whose matrix [A, B; C, D] is this LFT, with `stateCount` states. */
  closeStates(stateCount: number): Lft {
    return new Lft(this.matrix, [...this.labels, ...new Array<number>(stateCount).fill(INTEGRATOR)]);
  }
}

export const createConstantLft = (value: number): Lft => new Lft(Matrix.scalar(value));

/** The block-diagonal matrix of `blocks`. */
export function appendLfts(blocks: readonly Lft[]): Lft {
  const labels = blocks.flatMap((block) => block.labels);
  checkLftSize(labels.length, blocks.length);
  const parts = blocks.map((block) => block.getParts());
  const [A, B, C, D] = (["A", "B", "C", "D"] as const).map((name) => blockDiagonal(...parts.map((part) => part[name])));
  return Lft.fromParts({ A, B, C, D }, labels);
}

/** `count` copies of `block` on the diagonal. */
export const repeatLft = (block: Lft, count: number): Lft => appendLfts(new Array<Lft>(count).fill(block));

/** left·X·right + offset, for constant matrices. It does not reduce the result. */
function transformLft(X: Lft, left: Matrix, right: Matrix, offset = new Matrix(left.rows, right.cols)): Lft {
  const { A, B, C, D } = X.getParts();
  const gain = addProductExactly(offset, left, multiplyExactly(D, right));
  return Lft.fromParts({ A, B: multiplyExactly(B, right), C: multiplyExactly(left, C), D: gain }, X.labels);
}

/** X·Y, for matching inner sizes. */
export function multiplyLfts(X: Lft, Y: Lft): Lft {
  const [x, y] = [X.getParts(), Y.getParts()];
  const matrix = fromBlocks([
    [y.A, new Matrix(y.A.rows, x.A.cols), y.B],
    [multiplyExactly(x.B, y.C), x.A, multiplyExactly(x.B, y.D)],
    [multiplyExactly(x.D, y.C), x.C, multiplyExactly(x.D, y.D)],
  ]);
  return new Lft(matrix, [...Y.labels, ...X.labels]).reduce();
}

/**
 * N·M⁻¹ for `stacked` = [N; M] with a square M. Their common states appear once.
 * @returns undefined if M is singular at the origin of the variables and at s = ∞.
 */
export function divideStackedLft(stacked: Lft): Lft | undefined {
  const { matrix, labels, cols } = stacked;
  const [k, split] = [labels.length, matrix.rows - cols];
  const inverse = invertExactly(getBlock(matrix, split, matrix.rows, k, matrix.cols));
  if (!inverse) return undefined;
  const byInput = multiplyExactly(getBlock(matrix, 0, split, k, matrix.cols), inverse);
  const [upper, lower] = [getBlock(matrix, 0, split, 0, k), getBlock(matrix, split, matrix.rows, 0, k)];
  return new Lft(hstack(addProductExactly(upper, negate(byInput), lower), byInput), labels).reduce();
}

/** X⁻¹ of a square `X`, or undefined as for `divideStackedLft`. */
export function invertLft(X: Lft): Lft | undefined {
  const [identity, zero] = [Matrix.identity(X.rows), new Matrix(X.rows, X.rows)];
  return divideStackedLft(transformLft(X, vstack(zero, identity), identity, vstack(identity, zero)));
}

/**
 * Connects `blocks` as `interconnect` does systems.
 * @throws SsmError if an algebraic loop is singular at the origin of the variables.
 */
export function interconnectLfts(blocks: readonly Lft[], { loop, input, output, through }: Wiring): Lft {
  const all = appendLfts(blocks);
  if (!loop) return transformLft(all, output, input, through).reduce();
  const identity = Matrix.identity(all.cols);
  const offset = vstack(new Matrix(output.rows, all.cols), identity);
  const closed = divideStackedLft(transformLft(all, vstack(output, negate(loop)), identity, offset));
  if (!closed) throw createNoLftError("an algebraic loop is singular within the ranges");
  return transformLft(closed, Matrix.identity(output.rows), input, through).reduce();
}

/** The sum of `terms`, which have one size. */
export function addLfts(terms: readonly Lft[]): Lft {
  return interconnectLfts(terms, {
    input: vstack(...terms.map(({ cols }) => Matrix.identity(cols))),
    output: hstack(...terms.map(({ rows }) => Matrix.identity(rows))),
  });
}

/** The blocks one above the other. They have the same number of columns. */
export function stackLfts(blocks: readonly Lft[]): Lft {
  return interconnectLfts(blocks, {
    input: vstack(...blocks.map(({ cols }) => Matrix.identity(cols))),
    output: blockDiagonal(...blocks.map(({ rows }) => Matrix.identity(rows))),
  });
}

/** The blocks side by side. They have the same number of rows. */
export const joinLfts = (blocks: readonly Lft[]): Lft =>
  stackLfts(blocks.map((block) => block.transpose())).transpose();

/**
 * [sⁿ·X; …; s·X; X] for n = `order` and a SISO `X`, with the states of `X` once.
 * @returns undefined if a derivative would involve the input or the output of a variable.
 */
export function stackDerivatives(X: Lft, order: number): Lft | undefined {
  const { matrix, labels } = X;
  const k = labels.length;
  const stateEquations = getBlock(matrix, 0, k, 0, matrix.cols);
  const derivatives = [getBlock(matrix, k, k + 1, 0, matrix.cols)];
  while (derivatives.length <= order) {
    const [row] = derivatives;
    const direct = range(0, matrix.cols).filter((index) => labels[index] !== INTEGRATOR);
    if (!isZeroMatrix(selectColumns(row, direct))) return undefined;
    derivatives.unshift(multiplyExactly(getBlock(row, 0, 1, 0, k), stateEquations));
  }
  return new Lft(vstack(stateEquations, ...derivatives), labels);
}
