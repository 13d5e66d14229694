// From a response back to its cause, by LSQR on an operator that runs the system forwards and its adjoint backwards.
import { createInputOperator, createOutputOperator } from "../analysis/large/krylov-operators";
import { throwIfCancelled } from "../base/execution-context";
import { plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import type { TwoSidedOperator } from "../krylov/operator";
import { realDot, type Vector } from "../krylov/vectors";
import type { Solution, StoppingCriteria } from "../solvers/iterative/driver";
import { lsqr, solveLeastSquares } from "../solvers/iterative/least-squares";
import { computeSvdResolution } from "../solvers/resolution";
import type { StateSpace } from "../systems/state-space";

/** h ↦ the first samples of h∗u. */
function createConvolutionOperator(u: Float64Array, length: number): TwoSidedOperator {
  const [n, reversed] = [u.length, u.toReversed()];
  const dots = (out: Vector, entry: (k: number) => number): Vector => {
    throwIfCancelled();
    for (let k = 0; k < out.re.length; k++) out.re[k] = entry(k);
    return out;
  };
  return {
    rows: n,
    cols: length,
    complex: false,
    apply: (h, out) => dots(out, (k) => realDot(h.re.subarray(0, k + 1), reversed.subarray(n - 1 - k))),
    applyAdjoint: (y, out) => dots(out, (j) => realDot(y.re.subarray(j), u)),
  };
}

/** The pulse response h(0), h(1), … that best explains y as the response to u from rest. */
export function deconvolve(
  y: Float64Array,
  u: Float64Array,
  length: number,
  damp: number,
  stop: StoppingCriteria,
): Solution {
  return solveLeastSquares(lsqr, { A: createConvolutionOperator(u, length), b: Matrix.column(y), damp, ...stop });
}

/** For each sample of h, from 0 to 1, how far the input u determines it: the diagonal of the model resolution. */
export function computePulseResolution(u: Float64Array, length: number): Matrix {
  // MᵀM has the resolution of the convolution matrix M. Each step down one of its diagonals loses one product.
  const [n, gram] = [u.length, new Matrix(length, length)];
  for (let lag = 0; lag < length; lag++) {
    throwIfCancelled();
    let sum = realDot(u.subarray(lag), u);
    for (let i = 0, j = lag; j < length; i++, j++) {
      gram.data[i + j * length] = gram.data[j + i * length] = sum;
      sum -= u[n - 1 - i] * u[n - 1 - j];
    }
  }
  // Its singular values are squares already, so this drops what is below a millionth of M's largest.
  return computeSvdResolution(gram, new Matrix(length, 1), 1e-24).model.diagonal();
}

/** The inputs, sample after sample ↦ the state that they lead to from rest. */
function createReachabilityOperator(model: StateSpace, steps: number): TwoSidedOperator {
  const { inputs, states } = model;
  const [forward, backward] = [createInputOperator(model, model.B), createOutputOperator(model, model.C)];
  const sample = ({ re }: Vector, k: number): Float64Array => re.subarray(k * inputs, (k + 1) * inputs);
  return {
    rows: states,
    cols: steps * inputs,
    complex: false,
    apply(u, out) {
      let x = new Matrix(states, 1);
      for (let k = 0; k < steps; k++) {
        throwIfCancelled();
        x = forward.solveMass(plus(forward.timesA(x), times(model.B, Matrix.column(sample(u, k)))));
      }
      out.re.set(x.data);
      return out;
    },
    applyAdjoint(target, out) {
      let costate = Matrix.column(target.re);
      for (let k = steps - 1; k >= 0; k--) {
        throwIfCancelled();
        const solved = backward.solveMass(costate);
        sample(out, k).set(transposeTimes(model.B, solved).data);
        costate = backward.timesA(solved);
      }
      return out;
    },
  };
}

/** Of the inputs that bring a discrete system from rest nearest to `target`, the one with the least sum of squares. */
export function computeMinimumEnergyInput(
  model: StateSpace,
  target: Float64Array,
  steps: number,
  stop: StoppingCriteria,
): Solution {
  return solveLeastSquares(lsqr, { A: createReachabilityOperator(model, steps), b: Matrix.column(target), ...stop });
}
