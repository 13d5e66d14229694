// Assembles the Jacobians of a system from the gradients of its equations.
import { getBlock } from "../dense/blocks";
import type { Matrix } from "../dense/matrix";
import type { Gradient } from "../derivatives/dual";
import { approximateJacobian } from "../optimization/finite-differences";
import { fromTriplets, toDense, type SparseMatrix } from "../sparse/sparse-matrix";
import type { StateMatrix } from "../systems/state-space";
import { concatenateVectors, NonlinearSystem, type Dimensions, type Jacobians } from "./system";

/** Up to this many states, or above this fraction of nonzeros, dense factors are the quicker ones. */
const DENSE_STATES = 40;
const DENSE_FRACTION = 0.15;

export const isSparseEnough = (states: number, nonzeros: number): boolean =>
  states > DENSE_STATES && nonzeros <= DENSE_FRACTION * states ** 2;

/** The derivatives of some equations along the variables `first` to `first + length − 1`: the states, then the inputs. */
export type JacobianBlockReader = (first: number, length: number) => SparseMatrix;

export function getJacobianBlock(gradients: readonly Gradient[], first: number, length: number): SparseMatrix {
  const [rows, cols, values]: number[][] = [[], [], []];
  gradients.forEach(({ variables, derivatives }, row) => {
    for (let k = 0; k < variables.length; k++) {
      if (variables[k] < first || variables[k] >= first + length) continue;
      rows.push(row);
      cols.push(variables[k] - first);
      values.push(derivatives[k]);
    }
  });
  return fromTriplets(gradients.length, length, rows, cols, values);
}

export const chooseFasterStorage = (A: SparseMatrix): StateMatrix =>
  isSparseEnough(A.rows, A.nonzeros) ? A : (toDense(A) as Matrix);

export function assembleJacobians(
  { states, inputs }: Dimensions,
  f: JacobianBlockReader,
  h: JacobianBlockReader,
): Jacobians {
  const [B, C, D] = [f(states, inputs), h(0, states), h(states, inputs)].map((M) => toDense(M) as Matrix);
  return { A: chooseFasterStorage(f(0, states)), B, C, D };
}

/** Finite-difference Jacobians, for a system with no exact ones. An entry with no finite quotient is NaN. */
export function approximateJacobians(system: NonlinearSystem, x: Float64Array, u: Float64Array): Jacobians {
  const [n, point] = [system.states, concatenateVectors(x, u)];
  const evaluate = (at: Float64Array): Float64Array => {
    const [states, inputs] = [at.subarray(0, n), at.subarray(n)];
    return concatenateVectors(system.f(states, inputs), system.h(states, inputs));
  };
  const value = evaluate(point);
  const J = approximateJacobian(evaluate, point, value.length, { value, scales: point.map(() => 0.01) });
  return {
    A: getBlock(J, 0, n, 0, n),
    B: getBlock(J, 0, n, n, J.cols),
    C: getBlock(J, n, J.rows, 0, n),
    D: getBlock(J, n, J.rows, n, J.cols),
  };
}
