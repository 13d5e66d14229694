// The condensed prediction of a predictive controller. The moves are Δuₖ = Kₖξₖ + Lₖzₖ, where Kₖ is the optimal
// unconstrained gain from a square-root Riccati recursion. This pre-stabilises the prediction, and makes the cost
// ‖Sξ₀‖² + ‖z‖², so no Hessian is ever formed.
import { fromBlocks, getRowRange, hstack, selectColumns, selectRows, setBlock, vstack } from "../../dense/blocks";
import { negate, plus, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times, transposeTimes } from "../../dense/product";
import { pivotedQr } from "../../dense/qr";
import { solveTriangular } from "../../dense/triangular";
import { computeSquareRootFactor } from "../../matrix-equations/weights";

export interface PredictionModel {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
}

export interface PredictionCost {
  readonly horizon: number;
  readonly controlHorizon: number;
  readonly Q: Matrix;
  readonly R: Matrix;
}

/** Maps from [ξ; z], with the parameter vector ξ = [state; previous input; reference]. Rows are by step, then by channel. */
export interface Prediction {
  readonly parameterCount: number;
  /** Δu₀ to Δu_{M−1} */
  readonly moves: Matrix;
  /** u₀ to u_{M−1} */
  readonly inputs: Matrix;
  /** y₁ to y_N */
  readonly outputs: Matrix;
  /** S: the unconstrained cost is ‖Sξ‖². */
  readonly costFactor: Matrix;
  /** The closed-loop matrix of ξ under the first unconstrained move. */
  readonly closedLoop: Matrix;
}

function invertPermutation(permutation: ArrayLike<number>): number[] {
  const inverse = new Array<number>(permutation.length);
  for (let k = 0; k < permutation.length; k++) inverse[permutation[k]] = k;
  return inverse;
}

/** A factor with the same SᵀS and no more rows than columns. Pivoting keeps rows of very different sizes accurate. */
function compressRows(S: Matrix): Matrix {
  const { R, permutation } = pivotedQr(S);
  return selectColumns(R, invertPermutation(permutation));
}

/** Requires R to be positive definite and Q positive semidefinite. */
export function createPrediction({ A, B, C }: PredictionModel, cost: PredictionCost): Prediction {
  const { horizon, controlHorizon } = cost;
  const [n, m, p] = [A.rows, B.cols, C.rows];
  const parameterCount = n + m + p;
  const createMap = (rows: number): Matrix => new Matrix(rows, parameterCount + m * controlHorizon);
  const [moves, inputs, outputs] = [m * controlHorizon, m * controlHorizon, p * horizon].map(createMap);

  const transition = Matrix.identity(parameterCount);
  setBlock(transition, 0, 0, hstack(A, B));
  const moveInput = vstack(B, Matrix.identity(m), new Matrix(p, m));
  const [outputFactor, moveFactor] = [cost.Q, cost.R].map((weight) => transpose(computeSquareRootFactor(weight)));
  const errorFactor = times(outputFactor, fromBlocks([[C, new Matrix(p, m), negate(Matrix.identity(p))]]));

  const gains = new Array<{ K: Matrix; L: Matrix }>(controlHorizon);
  let costFactor = new Matrix(0, parameterCount);
  for (let k = horizon - 1; k >= 0; k--) {
    const S = compressRows(vstack(costFactor, errorFactor));
    costFactor = times(S, transition);
    if (k >= controlHorizon) continue;
    const { Q, R, permutation } = pivotedQr(vstack(times(S, moveInput), moveFactor), { full: true });
    const rotated = transposeTimes(Q, vstack(costFactor, new Matrix(moveFactor.rows, parameterCount)));
    const solveMove = (rightSide: Matrix): Matrix =>
      selectRows(solveTriangular(getRowRange(R, 0, m), rightSide, { upper: true }), invertPermutation(permutation));
    gains[k] = { K: negate(solveMove(getRowRange(rotated, 0, m))), L: solveMove(Matrix.identity(m)) };
    costFactor = getRowRange(rotated, m);
  }

  let sensitivity = Matrix.identity(parameterCount, moves.cols);
  for (let k = 0; k < horizon; k++) {
    let next = times(transition, sensitivity);
    if (k < controlHorizon) {
      const move = times(gains[k].K, sensitivity);
      setBlock(move, 0, parameterCount + k * m, gains[k].L);
      next = plus(next, times(moveInput, move));
      setBlock(moves, k * m, 0, move);
      setBlock(inputs, k * m, 0, getRowRange(next, n, n + m));
    }
    sensitivity = next;
    setBlock(outputs, k * p, 0, times(C, getRowRange(next, 0, n)));
  }
  const closedLoop = plus(transition, times(moveInput, gains[0].K));
  return { parameterCount, moves, inputs, outputs, costFactor, closedLoop };
}
