// Dense realizations, and changes or restrictions of their states.
import { getPrincipalSubmatrix } from "../dense/balance";
import { blockDiagonal, hstack, selectColumns, selectRows, vstack } from "../dense/blocks";
import { transpose } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";

/**
 * What the dense algorithms work on: x' = Ax + Bu (or x⁺, when `dt` > 0), y = Cx + Du, with no E and no delay.
 * It is immutable, so decompositions are remembered on it with `memoize`.
 */
export interface Realization {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
  /** The sample time, or 0 for continuous time. */
  readonly dt: number;
}

/** The Petrov–Galerkin projection (WᵀAV, WᵀB, CV, D), for WᵀV = I. */
export function project({ A, B, C, D, dt }: Realization, W: Matrix, V: Matrix): Realization {
  return { A: transposeTimes(W, times(A, V)), B: transposeTimes(W, B), C: times(C, V), D, dt };
}

/** Truncates the realization to the zero-based indices `states`. */
export function keepStates({ A, B, C, D, dt }: Realization, states: readonly number[]): Realization {
  return { A: getPrincipalSubmatrix(A, states), B: selectRows(B, states), C: selectColumns(C, states), D, dt };
}

/** The system whose transfer matrix is the transpose. */
export function toDualSystem({ A, B, C, D, dt }: Realization): Realization {
  return { A: transpose(A), B: transpose(C), C: transpose(B), D: transpose(D), dt };
}

export type States = Pick<Realization, "A" | "B" | "C">;

/** The state equations of the sum of `blocks`. */
export function joinInParallel(blocks: readonly States[]): States {
  return {
    A: blockDiagonal(...blocks.map(({ A }) => A)),
    B: vstack(...blocks.map(({ B }) => B)),
    C: hstack(...blocks.map(({ C }) => C)),
  };
}
