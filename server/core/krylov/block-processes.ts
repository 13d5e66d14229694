// The block Arnoldi and block Lanczos processes on E⁻¹A, which need products with A and no shifted solve (Heyouni,
// Jbilou, Messaoudi and Tabaa, "Model reduction in large scale MIMO dynamical systems via the block Lanczos method").
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { hstack, setBlock } from "../dense/blocks";
import { scaleColumns, scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { computeSingularValues, svd } from "../dense/svd";
import { DEPENDENCE_TOLERANCE, orthogonalizeBlock, orthonormalizeRemainder } from "./gram-schmidt";
import type { KrylovOperator, KrylovOperatorPair } from "./pencil-operator";

/** Op·V = V·H + [0 remainder], and the starting block is V·start. */
export interface BlockRelation {
  readonly V: Matrix;
  readonly H: Matrix;
  readonly start: Matrix;
  readonly remainder: Matrix;
  /** Whether the remainder is only rounding. */
  readonly invariant: boolean;
}

type BlockOperator = (X: Matrix) => Matrix;

/** A block as V·coefficients. */
interface Factored {
  readonly V: Matrix;
  readonly coefficients: Matrix;
}

/** Yields after each step, and ends on an invariant space. V is orthonormal; dependent columns are dropped. */
export function* blockArnoldi(side: KrylovOperator): Generator<BlockRelation> {
  let relation = createInitialRelation(side.solveMass(side.B));
  let size = frobeniusNorm(relation.remainder);
  while (!relation.invariant) {
    const V = orthonormalizeRemainder(relation.remainder, relation.V, size);
    if (V.cols === 0) return;
    const image = side.solveMass(side.timesA(V));
    size = frobeniusNorm(image);
    relation = extendRelation(relation, { V, coefficients: transposeTimes(V, relation.remainder) }, image);
    yield relation;
  }
}

/**
 * Yields the relations of E⁻¹A from E⁻¹B and of its transpose from Cᵀ, whose bases have WᵀV = I. In exact arithmetic
 * each H is block tridiagonal. The small coefficients of reorthogonalisation are kept in it, for without them the
 * relations, and so the error bounds, stop holding.
 */
export function* blockLanczos([input, output]: KrylovOperatorPair): Generator<readonly [BlockRelation, BlockRelation]> {
  const forward: BlockOperator = (X) => input.solveMass(input.timesA(X));
  const backward: BlockOperator = (X) => output.timesA(output.solveMass(X));
  let [right, left] = [createInitialRelation(input.solveMass(input.B)), createInitialRelation(output.B)];
  for (let step = 1; !right.invariant && !left.invariant; step++) {
    const [v, w] = biorthogonalizeBlocks(right.remainder, left.remainder, step);
    const [V, W] = [hstack(right.V, v.V), hstack(left.V, w.V)];
    [right, left] = [extendRelation(right, v, forward(v.V), V, W), extendRelation(left, w, backward(w.V), W, V)];
    yield [right, left];
  }
}

export function createInitialRelation(block: Matrix): BlockRelation {
  const [V, H, start] = [new Matrix(block.rows, 0), new Matrix(0, 0), new Matrix(0, block.cols)];
  return { V, H, start, remainder: block, invariant: frobeniusNorm(block) === 0 };
}

/** Takes in the block that the remainder became, whose image under the operator is given. */
function extendRelation(
  before: BlockRelation,
  next: Factored,
  image: Matrix,
  V = hstack(before.V, next.V),
  W = V,
): BlockRelation {
  throwIfCancelled();
  const k = before.V.cols;
  const { coefficients, remainder } = orthogonalizeBlock(image, V, W);
  const [H, start] = [new Matrix(V.cols, V.cols), new Matrix(V.cols, before.start.cols)];
  setBlock(H, 0, 0, before.H);
  setBlock(H, 0, k, coefficients);
  if (k > 0) setBlock(H, k, k - next.coefficients.cols, next.coefficients);
  setBlock(start, 0, 0, k > 0 ? before.start : next.coefficients);
  const invariant = V.cols >= V.rows || frobeniusNorm(remainder) <= DEPENDENCE_TOLERANCE * frobeniusNorm(image);
  return { V, H, start, remainder, invariant };
}

/** Bases of two blocks with WᵀV = I, which share the scaling equally. */
function biorthogonalizeBlocks(S: Matrix, R: Matrix, step: number): [Factored, Factored] {
  const createBreakdownError = (cause: string): SsmError =>
    new SsmError("numeric", `block Lanczos breakdown at step ${step}: ${cause}`);
  const [right, left] = [qr(S), qr(R)];
  if (
    [right.R, left.R].some((T) => !(computeSingularValues(T)[T.cols - 1] > DEPENDENCE_TOLERANCE * frobeniusNorm(T)))
  ) {
    throw createBreakdownError('the block has lost rank; "block-arnoldi" drops dependent columns');
  }
  const { U, values: cosines, V: Z } = svd(transposeTimes(left.Q, right.Q));
  if (cosines[S.cols - 1] <= DEPENDENCE_TOLERANCE) {
    const cause = step === 1 ? "C·B is singular, as with force in and position out" : "the new blocks are orthogonal";
    const jump = S.cols === 1 ? ', or jump over it with "look-ahead-lanczos"' : "";
    throw createBreakdownError(`${cause}; try "rational-krylov" or "block-arnoldi"${jump}`);
  }
  const [roots, inverseRoots] = [cosines.map(Math.sqrt), cosines.map((cosine) => 1 / Math.sqrt(cosine))];
  const rotateBasis = ({ Q, R: T }: typeof right, rotation: Matrix): Factored => ({
    V: times(Q, scaleColumns(rotation, inverseRoots)),
    coefficients: scaleRows(transposeTimes(rotation, T), roots),
  });
  return [rotateBasis(right, Z), rotateBasis(left, U)];
}
