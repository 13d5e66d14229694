// The D and G scalings of the upper bound on μ (Fan, Tits and Doyle, 1991).
import { computeLargestGain } from "../../analysis/peak-gain";
import { complexCholesky } from "../../dense/cholesky";
import {
  addComplex,
  adjoint,
  getDiagonal,
  negate,
  scaleComplex,
  scaleRows,
  shiftDiagonal,
} from "../../dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../dense/matrix";
import { frobeniusNorm, maxAbs, normalizeByPowerOfTwo } from "../../dense/norms";
import { multiplyComplex } from "../../dense/product";
import { computeHermitianEigen } from "../../dense/symmetric-eigen";
import { expandBlockValues, splitRepeatedBlocks, type BlockStructure } from "./structure";

/** With N = left·M·inverseRight, μ(M) ≤ β if NᴴN + j(G·N − Nᴴ·Gᴴ) ≤ β²I. */
export interface Scalings {
  readonly left: ComplexMatrix;
  readonly inverseRight: ComplexMatrix;
  /** Hermitian on each real block and zero elsewhere; undefined without real blocks. */
  readonly G?: ComplexMatrix;
  /** Set if `left` and `inverseRight` are real and diagonal, which saves the matrix products. */
  readonly isDiagonal?: boolean;
}

export const applyScalings = (
  M: ComplexMatrix | Matrix,
  { left, inverseRight, isDiagonal }: Scalings,
): ComplexMatrix =>
  isDiagonal
    ? scaleComplex(toComplex(M), getDiagonal(left.re), getDiagonal(inverseRight.re))
    : multiplyComplex(multiplyComplex(left, M), inverseRight);

/** j·M */
export const rotateQuarterTurn = ({ re, im }: ComplexMatrix): ComplexMatrix => new ComplexMatrix(negate(im), re);

/** NᴴN + j(G·N − Nᴴ·Gᴴ), for a scaled matrix N. */
export function formBoundMatrix(N: ComplexMatrix, G: ComplexMatrix | undefined): ComplexMatrix {
  const gram = multiplyComplex(adjoint(N), N);
  if (!G) return gram;
  const term = rotateQuarterTurn(multiplyComplex(G, N));
  return addComplex(gram, addComplex(term, adjoint(term)));
}

/** Whether `scalings` prove μ(M) < `level`. */
export function isScaledBoundBelow(M: ComplexMatrix, scalings: Scalings, level: number): boolean {
  const { re, im } = formBoundMatrix(applyScalings(M, scalings), scalings.G);
  return complexCholesky(new ComplexMatrix(shiftDiagonal(negate(re), level ** 2), negate(im))) !== undefined;
}

/** The upper bound on μ that `G` proves for the scaled matrix `N`. */
export function evaluateScaledBound(N: ComplexMatrix, G: ComplexMatrix | undefined): number {
  if (!G) return computeLargestGain(N);
  return Math.sqrt(Math.max(0, ...computeHermitianEigen(formBoundMatrix(N, G)).values));
}

/** The scalings `outer` of a matrix that `inner` has scaled, as those of the original matrix. */
export function composeScalings(inner: Scalings, outer: Scalings): Scalings {
  const isDiagonal = inner.isDiagonal && outer.isDiagonal;
  const multiply = (A: ComplexMatrix, B: ComplexMatrix): ComplexMatrix =>
    isDiagonal ? new ComplexMatrix(scaleRows(B.re, getDiagonal(A.re)), B.im) : multiplyComplex(A, B);
  const [left, inverseRight] = [multiply(outer.left, inner.left), multiply(inner.inverseRight, outer.inverseRight)];
  return { left, inverseRight, G: outer.G, isDiagonal };
}

const MAX_BALANCING_SWEEPS = 30;

/** The logarithms of the block scalings that minimise the Frobenius norm (Osborne, 1960). */
function balanceBlocks(M: ComplexMatrix, structure: BlockStructure): Float64Array {
  const count = structure.length;
  const energies = Matrix.build(count, count, (i, j) => {
    const [{ rowStart, rowCount }, { columnStart, columnCount }] = [structure[i], structure[j]];
    let sum = 0;
    for (let col = columnStart; col < columnStart + columnCount; col++) {
      for (let row = rowStart; row < rowStart + rowCount; row++)
        sum += M.re.get(row, col) ** 2 + M.im.get(row, col) ** 2;
    }
    return sum;
  });
  const squares = new Float64Array(count).fill(1);
  // A block that is coupled in one direction only is scaled until that coupling is negligible.
  const floor = 1e-8 * maxAbs(getDiagonal(energies));
  for (let sweep = 0, change = Infinity; sweep < MAX_BALANCING_SWEEPS && change > 0.02; sweep++) {
    change = 0;
    for (let i = 0; i < count; i++) {
      let [rowEnergy, columnEnergy] = [floor, floor];
      for (let j = 0; j < count; j++) {
        if (j === i) continue;
        rowEnergy += (energies.get(i, j) * squares[i]) / squares[j];
        columnEnergy += (energies.get(j, i) * squares[j]) / squares[i];
      }
      const factor = rowEnergy > 0 && columnEnergy > 0 ? Math.sqrt(columnEnergy / rowEnergy) : 1;
      squares[i] *= factor;
      change = Math.max(change, Math.abs(Math.log(factor)));
    }
  }
  return squares.map((square) => Math.log(square) / 2);
}

/** The diagonal scalings with one factor for each block of `structure`. */
export function createBlockScalings(structure: BlockStructure, factors: Float64Array): Scalings {
  const toDiagonal = (values: Float64Array, side: "rowCount" | "columnCount"): ComplexMatrix =>
    new ComplexMatrix(Matrix.diagonal(expandBlockValues(structure, values, side)));
  const inverses = factors.map((factor) => 1 / factor);
  return { left: toDiagonal(factors, "rowCount"), inverseRight: toDiagonal(inverses, "columnCount"), isDiagonal: true };
}

/** The diagonal scalings that minimise the Frobenius norm of `M`, among those that commute with `structure`. */
export function balanceChannels(M: ComplexMatrix, structure: BlockStructure): Scalings {
  const channels = splitRepeatedBlocks(structure, 1);
  return createBlockScalings(channels, balanceBlocks(normalizeByPowerOfTwo(M).scaled, channels).map(Math.exp));
}

export const computeFrobeniusNorm = ({ re, im }: ComplexMatrix): number =>
  Math.hypot(frobeniusNorm(re), frobeniusNorm(im));
