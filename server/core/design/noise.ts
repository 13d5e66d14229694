// White noise: as it enters a plant, as samples, and what a system makes of it.
import { isAsymptoticallyStable } from "../analysis/boundary";
import type { Random } from "../base/random";
import { hstack, vstack } from "../dense/blocks";
import { isZeroMatrix, plus, symmetrize, transpose } from "../dense/entrywise";
import { solveDiscreteLyapunov, solveLyapunov } from "../dense/lyapunov";
import { Matrix } from "../dense/matrix";
import { times, timesTranspose } from "../dense/product";
import {
  checkPositiveSemidefinite,
  checkStateDimension,
  computeSquareRootFactor,
  createJointWeight,
  toCrossWeight,
  toSymmetricWeight,
} from "../matrix-equations/weights";
import { isTransferFunction, type LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition, getRealization, toUserStates } from "../systems/realize";

/** The state gains G·w and the measurement H·w + v, where cov w = Q, cov v = R and cov(w, v) = N. */
export interface NoiseModel {
  /** The identity when absent. */
  readonly G?: Matrix;
  readonly H?: Matrix;
  readonly Q: Matrix;
  readonly R: Matrix;
  readonly N?: Matrix;
}

export interface Noise extends Required<NoiseModel> {
  /** The covariance of [w; v]. */
  readonly joint: Matrix;
  /** Takes [w; v] to what the states, then the measurements, gain. */
  readonly entry: Matrix;
}

/** M·W·Mᵀ */
export const transformCovariance = (M: Matrix, W: Matrix): Matrix => symmetrize(timesTranspose(times(M, W), M));

/** Checks the model against a plant of that size. `inputName` is what the caller calls G. */
export function checkNoiseModel(model: NoiseModel, states: number, outputs: number, inputName: string): Noise {
  const G = model.G ?? Matrix.identity(states);
  checkStateDimension(G, inputName, "rows", states);
  const source = model.G ? `column of ${inputName}` : `state, unless ${inputName}= says where the noise enters`;
  const Q = toSymmetricWeight(model.Q, "Q", G.cols, source);
  const R = toSymmetricWeight(model.R, "R", outputs, "output");
  const H = toCrossWeight(model.H, "H", outputs, G.cols, "a row for each output and a column for each process noise");
  const N = toCrossWeight(model.N, "N", G.cols, outputs, "a row for each process noise and a column for each output");
  const joint = createJointWeight(Q, N, R);
  checkPositiveSemidefinite(Q, "Q");
  checkPositiveSemidefinite(R, "R");
  if (!isZeroMatrix(N)) checkPositiveSemidefinite(joint, "[Q N; N' R]", "N");
  const entry = vstack(hstack(G, new Matrix(states, outputs)), hstack(H, Matrix.identity(outputs)));
  return { G, H, Q, R, N, joint, entry };
}

/** `count` rows, each drawn from the normal distribution with this mean and this semidefinite covariance. */
export function sampleMultivariateNormal(
  mean: readonly number[],
  covariance: Matrix,
  count: number,
  random: Random,
): Matrix {
  const checked = toSymmetricWeight(covariance, "covariance", mean.length, "entry of the mean");
  checkPositiveSemidefinite(checked, "covariance");
  // One sample after the other, so that asking for more keeps the earlier ones.
  const deviations = times(
    computeSquareRootFactor(checked),
    Matrix.build(mean.length, count, () => random.normal()),
  );
  return Matrix.build(count, mean.length, (k, j) => mean[j] + deviations.get(j, k));
}

/** Steady noise looks the same at any time, so delays matter only where they differ between correlated signals. */
function removeIrrelevantDelays(system: LinearSystem, W: Matrix): LinearSystem {
  if (system.dt > 0) return system;
  const { core, times, input, output } = getDelayDecomposition(system);
  const inStep = input.every((delay, i) => input.every((other, j) => other === delay || W.get(i, j) === 0));
  return times.length === 0 && inStep && new Set(output).size <= 1 ? core : system;
}

/** The steady-state covariances under white noise of intensity W at the inputs; Inf where there is none. */
export function computeSteadyStateCovariance(
  provided: LinearSystem,
  intensity: Matrix,
): { outputs: Matrix; states: () => Matrix } {
  const W = toSymmetricWeight(intensity, "W", provided.inputs, "input");
  checkPositiveSemidefinite(W, "W");
  const system = removeIrrelevantDelays(provided, W);
  const realization = getRealization(system);
  const { A, B, C, D, dt } = realization;
  const inUserStates = (X: Matrix): Matrix => toUserStates(system, transpose(toUserStates(system, X)));
  if (!isAsymptoticallyStable(realization, isTransferFunction(provided))) {
    return { outputs: Matrix.filled(C.rows, C.rows, Infinity), states: () => inUserStates(A).map(() => Infinity) };
  }
  const X = (dt > 0 ? solveDiscreteLyapunov : solveLyapunov)(A, transformCovariance(B, W));
  const unbounded = (direct: Matrix): Matrix => (dt > 0 ? direct : direct.map((entry) => entry && entry * Infinity));
  const statesFromInputs = (): Matrix => toUserStates(system, new Matrix(A.rows, B.cols), Matrix.identity(B.cols));
  return {
    outputs: plus(transformCovariance(C, X), unbounded(transformCovariance(D, W))),
    states: () => plus(inUserStates(X), unbounded(transformCovariance(statesFromInputs(), W))),
  };
}
