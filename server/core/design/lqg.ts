// Linear-quadratic-Gaussian design: regulators, steady-state Kalman gains, observers and observer-based controllers.
import { findDecoupledModes } from "../analysis/modes";
import type { Complex } from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { formatCount } from "../base/format";
import { fromBlocks, getBlock, getColumnRange, hstack, vstack } from "../dense/blocks";
import { isZeroMatrix, minus, negate, plus, scale, shiftDiagonal, transpose } from "../dense/entrywise";
import { lu, solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import {
  createRiccatiProblem,
  solveRiccati,
  toPairRealization,
  type RiccatiSolution,
  type Weights,
} from "../matrix-equations/riccati";
import {
  checkPositiveDefinite,
  checkPositiveSemidefinite,
  checkSize,
  checkSquareParameter,
  checkStateDimension,
  createJointWeight,
} from "../matrix-equations/weights";
import { isStateSpace, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getExplicitForm, getStateNames } from "../systems/realize";
import type { SignalNames } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import { checkNoiseModel, transformCovariance, type Noise, type NoiseModel } from "./noise";

/** What state feedback needs to know. */
export interface StateInputPair {
  readonly A: Matrix;
  readonly B: Matrix;
  /** Positive for discrete time. */
  readonly dt: number;
  readonly names?: SignalNames;
}

export interface Plant extends Realization {
  readonly names: SignalNames;
}

/** The system in the user's own states, to which weights and gains refer, with an invertible E solved away. */
export function toPlant(system: LinearSystem): Plant {
  const form = getExplicitForm(system);
  if (isStateSpace(system) && form.A.rows < system.states) {
    throw new SsmError(
      "argument",
      `E is singular, so only ${form.A.rows} of the ${system.states} states are free and gains cannot refer to all; ` +
        "design for minreal(G) instead",
    );
  }
  return { ...form, names: { ...system.names, states: getStateNames(system) } };
}

/**
 * Computes the gain of u = −Kx that minimises the integral, or the sum, of xᵀQx + 2xᵀNu + uᵀRu.
 *
 * @throws SsmError if R is not positive definite, the joint weight is indefinite, or no stabilising solution exists.
 */
/**
 * Computes the gain of u = −Kx that minimises the integral, or the sum, of xᵀQx + 2xᵀNu + uᵀRu.
 *
 * @throws SsmError if R is not positive definite, the joint weight is indefinite, or no stabilising solution exists.
 */
export function designLqr({ A, B, dt, names }: StateInputPair, weights: Weights): RiccatiSolution {
  const problem = createRiccatiProblem(A, B, weights, dt > 0);
  const { Q, R, N } = problem;
  checkPositiveDefinite(R, "R");
  checkPositiveSemidefinite(Q, "Q");
  if (!isZeroMatrix(N)) checkPositiveSemidefinite(createJointWeight(Q, N, R), "[Q N; N' R]", "N");
  return solveRiccati(problem, { task: "control", states: names?.states });
}

/** The regulator of the plant with one more state for each output: the integral of r − y, by Euler's rule if discrete. */
export function designLqi({ A, B, C, D, dt, names }: Plant, weights: Weights): RiccatiSolution {
  const [n, p] = [A.rows, C.rows];
  if (weights.Q.data.length !== 1) {
    checkSize(
      weights.Q,
      "Q",
      n + p,
      n + p,
      `for ${formatCount(n, "state")}, then ${formatCount(p, "integrated error")}`,
    );
  }
  const step = dt > 0 ? dt : 1;
  const integrals = Array.from(
    { length: p },
    (_, k) => `the integrated error of ${names.outputs?.[k] || `output ${k + 1}`}`,
  );
  const augmented = {
    A: fromBlocks([
      [A, new Matrix(n, p)],
      [scale(C, -step), dt > 0 ? Matrix.identity(p) : new Matrix(p, p)],
    ]),
    B: vstack(B, scale(D, -step)),
    dt,
    names: { states: [...(names.states ?? new Array<string>(n).fill("")), ...integrals] },
  };
  const result = tryCompute(() => designLqr(augmented, weights));
  if (!(result instanceof SsmError)) return result;
  if (result.code !== "numeric" || !isStabilisable({ A, B, dt }) || isStabilisable(augmented)) throw result;
  const cause =
    B.cols < p
      ? `${formatCount(B.cols, "input")} cannot hold ${formatCount(p, "output")} at any set point; select fewer outputs`
      : `the plant has a zero at ${dt > 0 ? "z = 1" : "s = 0"}, which cancels the integrator`;
  throw new SsmError("numeric", `the plant with its integrators is not stabilisable: ${cause}`);
}

function isStabilisable({ A, B, dt }: StateInputPair): boolean {
  return findDecoupledModes(toPairRealization(A, B, dt > 0), "inputs").every(({ stability }) => stability === "stable");
}

export interface KalmanGain {
  /** In discrete time, the predictor gain. */
  readonly L: Matrix;
  /** The covariance of the error; in discrete time, before a measurement. */
  readonly P: Matrix;
  /** The eigenvalues of A − LC. */
  readonly poles: readonly Complex[];
  /** In discrete time, the filter gain and the covariance after a measurement. */
  readonly update?: { readonly M: Matrix; readonly Z: Matrix };
}

/** "predictor" gives x̂(k|k−1), or the continuous estimate; "current" gives x̂(k|k). */
export type ObserverForm = "predictor" | "current";

/** The covariances of all that the states gain, of all that the measurements gain, and between the two. */
export function computeEffectiveNoise({ G, H, entry, joint }: Noise): { Q: Matrix; R: Matrix; N: Matrix } {
  const [n, all] = [G.rows, transformCovariance(entry, joint)];
  const R = getBlock(all, n, all.rows, n, all.cols);
  checkPositiveDefinite(R, isZeroMatrix(H) ? "R" : "R + H*Q*H' + H*N + N'*H'", "R");
  return { Q: getBlock(all, 0, n, 0, n), R, N: getBlock(all, 0, n, n, all.cols) };
}

/**
 * Computes the steady-state Kalman gain and error covariance. `inputName` names the noise input matrix in errors.
 *
 * @throws SsmError if the noise model is invalid, or no stabilising solution exists.
 */
export function computeKalmanGain(
  { A, C, dt, names }: Pick<Plant, "A" | "C" | "dt"> & Partial<Plant>,
  model: NoiseModel,
  inputName: string,
): KalmanGain {
  checkSquareParameter(A, "A");
  checkStateDimension(C, "C", "cols", A.rows);
  const noise = computeEffectiveNoise(checkNoiseModel(model, A.rows, C.rows, inputName));
  const dual = { A: transpose(A), B: transpose(C), ...noise, discrete: dt > 0 };
  const { X: P, K, poles } = solveRiccati(dual, { task: "estimation", states: names?.states });
  if (dt === 0) return { L: transpose(K), P, poles };
  const M = transpose(solve(plus(transformCovariance(C, P), noise.R), times(C, P)));
  // Joseph's form of P − MCP, which stays semidefinite.
  const Z = plus(transformCovariance(shiftDiagonal(negate(times(M, C)), 1), P), transformCovariance(M, noise.R));
  return { L: transpose(K), P, poles, update: { M, Z } };
}

/** From [u; y] to the estimate of the state. In the "current" form, L is the filter gain. */
export function createObserver({ A, B, C, D, dt, names }: Plant, L: Matrix, form: ObserverForm): StateSpace {
  checkSize(L, "L", A.rows, C.rows, "a row for each state and a column for each output");
  if (form === "current" && dt === 0) {
    throw new SsmError("argument", 'the "current" form is for discrete systems, and this one is continuous', "form");
  }
  const [gain, direct] = form === "current" ? [times(A, L), L] : [L, new Matrix(L.rows, L.cols)];
  const estimates = names.states?.map((name) => name && `${name}_hat`);
  const unnamed = (size: number): string[] => new Array<string>(size).fill("");
  return new StateSpace({
    A: minus(A, times(gain, C)),
    B: hstack(minus(B, times(gain, D)), gain),
    C: minus(Matrix.identity(A.rows), times(direct, C)),
    D: hstack(minus(new Matrix(B.rows, B.cols), times(direct, D)), direct),
    dt,
    names: {
      states: estimates,
      inputs: [...(names.inputs ?? unnamed(B.cols)), ...(names.outputs ?? unnamed(C.rows))],
      outputs: estimates,
    },
  });
}

/** From y to u = −K·x̂, so the loop closes with positive feedback. */
export function createObserverController(plant: Plant, K: Matrix, L: Matrix, form: ObserverForm): StateSpace {
  const m = plant.B.cols;
  checkSize(K, "K", m, plant.A.rows, "a row for each input and a column for each state");
  const { A, B, C, D, dt, names } = createObserver(plant, L, form);
  // With feedthrough, the current estimate depends on the very input that it sets.
  const loop = lu(shiftDiagonal(times(K, getColumnRange(D, 0, m)), 1));
  if (loop.singular) throw new SsmError("numeric", "I − K*L*D is singular: an algebraic loop without a solution");
  const [fromState, fromOutput] = [C, getColumnRange(D, m)].map((part) => negate(loop.solve(times(K, part))));
  const input = getColumnRange(B, 0, m);
  return new StateSpace({
    A: plus(A as Matrix, times(input, fromState)),
    B: plus(getColumnRange(B, m), times(input, fromOutput)),
    C: fromState,
    D: fromOutput,
    dt,
    names: { states: names.states, inputs: plant.names.outputs, outputs: plant.names.inputs },
  });
}
