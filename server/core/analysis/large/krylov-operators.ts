// Creates the operators and spaces of core/krylov for a state-space model.
import { SsmError } from "../../base/errors";
import { formatCount } from "../../base/format";
import { memoize } from "../../base/memo";
import { transpose } from "../../dense/entrywise";
import type { Matrix } from "../../dense/matrix";
import { KrylovOperator, type KrylovOperatorPair } from "../../krylov/pencil-operator";
import { StateKrylovSpace } from "../../krylov/state-krylov-space";
import { toSparse } from "../../sparse/sparse-matrix";
import { getShiftedSolver, type Pencil } from "../../systems/shifted-solver";
import type { StateMatrix } from "../../systems/state-space";
import { isPositiveDefinite } from "./certificates";

export const createInputOperator = (pencil: Pencil, B: Matrix): KrylovOperator =>
  new KrylovOperator(getShiftedSolver(pencil), B, false);

export const createOutputOperator = (pencil: Pencil, C: Matrix): KrylovOperator =>
  new KrylovOperator(getShiftedSolver(pencil), transpose(C), true);

/**
 * Creates both operators of the two-sided method named `process`.
 *
 * @throws SsmError, which recommends the method `suggestedFix`, if the input and output counts differ.
 */
export function createOperatorPair(
  pencil: Pencil,
  B: Matrix,
  C: Matrix,
  process: string,
  suggestedFix: string,
): KrylovOperatorPair {
  if (B.cols === C.rows) return [createInputOperator(pencil, B), createOutputOperator(pencil, C)];
  const counts = `${formatCount(C.rows, "output")} and ${formatCount(B.cols, "input")}`;
  throw new SsmError(
    "shape",
    `${process} needs as many outputs as inputs, but there are ${counts}; use ${suggestedFix}`,
  );
}

const isInnerProduct = memoize((E: StateMatrix): boolean => isPositiveDefinite(toSparse(E)));

/** Creates the empty Krylov space of [x0 E⁻¹B], in the inner product of E if E is symmetric positive definite. */
export function createStateKrylovSpace(
  model: Pencil & { readonly B: Matrix },
  x0?: ArrayLike<number>,
): StateKrylovSpace {
  return new StateKrylovSpace(
    createInputOperator(model, model.B),
    model.E !== undefined && isInnerProduct(model.E),
    x0,
  );
}
