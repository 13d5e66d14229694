// MATLAB's formulations of linear-quadratic-Gaussian design, reduced to the regulator and the Kalman gain of lqg.ts.
import { SsmError } from "../base/errors";
import { formatCount, formatSize } from "../base/format";
import { blockDiagonal, fromBlocks, getBlock, getColumnRange, hstack, vstack } from "../dense/blocks";
import { minus, negate, plus, scale, symmetrize, transpose } from "../dense/entrywise";
import { expm } from "../dense/expm";
import { solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { createRiccatiProblem, type RiccatiSolution, type Weights } from "../matrix-equations/riccati";
import { createJointWeight, toCrossWeight, toSymmetricWeight } from "../matrix-equations/weights";
import { interconnect } from "../systems/arithmetic";
import type { LinearSystem } from "../systems/linear-system";
import { getOrder } from "../systems/order";
import { StateSpace } from "../systems/state-space";
import { createMomentFlow } from "./games/moments";
import {
  computeKalmanGain,
  createObserver,
  designLqi,
  designLqr,
  type KalmanGain,
  type ObserverForm,
  type Plant,
} from "./lqg";
import { checkNoiseModel, transformCovariance } from "./noise";

/** The blocks of [Q N; Nᵀ R], where Q is `size`×`size`. */
function splitJointWeight(joint: Matrix, size: number): Required<Weights> {
  const { rows } = joint;
  return {
    Q: getBlock(joint, 0, size, 0, size),
    N: getBlock(joint, 0, size, size, rows),
    R: getBlock(joint, size, rows, size, rows),
  };
}

/** The regulator for the cost yᵀQy + 2yᵀNu + uᵀRu. */
export function designOutputLqr(plant: Plant, { Q, R, N }: Weights): RiccatiSolution {
  const { C, D } = plant;
  const joint = createJointWeight(
    toSymmetricWeight(Q, "Q", C.rows, "output"),
    toCrossWeight(N, "N", C.rows, D.cols, "a row for each output and a column for each input"),
    toSymmetricWeight(R, "R", D.cols, "input"),
  );
  const toSignals = fromBlocks([
    [C, D],
    [new Matrix(D.cols, C.cols), Matrix.identity(D.cols)],
  ]);
  return designLqr(plant, splitJointWeight(transformCovariance(transpose(toSignals), joint), C.cols));
}

/** The discrete regulator that minimises the continuous cost when u is held for `dt`. */
export function designSampledLqr(A: Matrix, B: Matrix, weights: Weights, dt: number): RiccatiSolution {
  const { Q, R, N } = createRiccatiProblem(A, B, weights, false);
  const [n, size] = [A.rows, A.rows + B.cols];
  const generator = vstack(hstack(A, B), new Matrix(B.cols, size));
  const [cost] = createMomentFlow(generator, new Matrix(size, size), dt, [createJointWeight(Q, N, R)]).forcedTerms;
  const transition = expm(scale(generator, dt));
  const plant = { A: getBlock(transition, 0, n, 0, n), B: getBlock(transition, 0, n, n, size), dt };
  return designLqr(plant, splitJointWeight(symmetrize(cost), n));
}

export interface KalmanEstimator extends KalmanGain {
  /** From [u; y] to the estimates [ŷ; x̂]. */
  readonly estimator: StateSpace;
  /** In discrete time, the gain from the innovation to ŷ(k|k). */
  readonly outputGain?: Matrix;
}

/**
 * The steady-state Kalman estimator of a plant whose last `noise.Q.rows` inputs are the process noise.
 *
 * @param form Has no effect in continuous time.
 * @throws SsmError if the sizes do not fit, or no stabilising solution exists.
 */
export function designKalmanEstimator(plant: Plant, noise: Weights, form: ObserverForm): KalmanEstimator {
  const { A, C, dt, names } = plant;
  const knownCount = plant.B.cols - noise.Q.rows;
  if (knownCount < 0)
    throw new SsmError(
      "shape",
      `Q is ${formatSize(noise.Q)}, but G has only ${formatCount(plant.B.cols, "input")} for the process noise`,
      "Q",
    );
  const [B, D] = [plant.B, plant.D].map((part) => getColumnRange(part, 0, knownCount));
  const [G, H] = [plant.B, plant.D].map((part) => getColumnRange(part, knownCount));
  const gain = computeKalmanGain(plant, { ...noise, G, H }, "the noise inputs");
  const known = { A, B, C, D, dt, names: { ...names, inputs: names.inputs?.slice(0, knownCount) } };
  const observer = createObserver(known, gain.L, "predictor");

  let outputGain: Matrix | undefined;
  if (gain.update) {
    const { Q, N } = checkNoiseModel({ ...noise, G, H }, A.rows, C.rows, "the noise inputs");
    const correlation = plus(plus(transformCovariance(C, gain.P), transformCovariance(H, Q)), times(H, N));
    const R = toSymmetricWeight(noise.R, "R", C.rows, "output");
    const innovationCovariance = plus(plus(correlation, transpose(times(H, N))), R);
    outputGain = transpose(solve(innovationCovariance, transpose(correlation)));
  }
  const correction =
    gain.update && outputGain && form === "current"
      ? vstack(outputGain, gain.update.M)
      : new Matrix(C.rows + A.rows, C.rows);
  const outputNames = [
    ...(names.outputs?.map((name) => name && `${name}_hat`) ?? new Array<string>(C.rows).fill("")),
    ...(observer.names.states ?? new Array<string>(A.rows).fill("")),
  ];
  const estimator = new StateSpace({
    A: observer.A,
    B: observer.B,
    C: minus(vstack(C, Matrix.identity(A.rows)), times(correction, C)),
    D: hstack(minus(vstack(D, new Matrix(A.rows, knownCount)), times(correction, D)), correction),
    dt,
    // An output that is also a state would repeat its name.
    names: {
      ...observer.names,
      outputs: outputNames.map((name, k) => (outputNames.lastIndexOf(name) === k ? name : "")),
    },
  });
  return { ...gain, estimator, outputGain };
}

/** Closes u = −K·x̂ around an estimator from [u; y] to [ŷ; x̂]. The result maps the remaining inputs to u. */
export function connectRegulator(estimator: LinearSystem, K: Matrix): LinearSystem {
  const { inputs, outputs, names } = estimator;
  const remainingCount = inputs - K.rows;
  if (remainingCount < 1 || K.cols > outputs || K.cols !== getOrder(estimator)) {
    const requirement = `a column for each of the ${formatCount(getOrder(estimator), "state")} and fewer rows than the estimator's ${formatCount(inputs, "input")}`;
    throw new SsmError("shape", `K must have ${requirement}, but it is ${formatSize(K)}`, "K");
  }
  const output = hstack(new Matrix(K.rows, outputs - K.cols), negate(K));
  const wiring = {
    loop: vstack(output, new Matrix(remainingCount, outputs)),
    input: vstack(new Matrix(K.rows, remainingCount), Matrix.identity(remainingCount)),
    output,
  };
  return interconnect([estimator], wiring, {
    inputs: names.inputs?.slice(K.rows),
    outputs: names.inputs?.slice(0, K.rows),
  });
}

export interface LqgOptions {
  /** The weight on the integral of r − y, which makes the controller a servo. */
  readonly QI?: Matrix;
  /** For a servo: the input is r − y, and not [r; y]. */
  readonly readsError?: boolean;
  /** Has no effect in continuous time. */
  readonly form?: ObserverForm;
}

/** The gain from the innovation y − ŷ(k|k−1) to −u. It corrects the estimates of the state and of the process noise. */
function computeInnovationGain(plant: Plant, R: Matrix, { K, X }: RiccatiSolution, L: Matrix, M: Matrix): Matrix {
  const { A, B, D, dt } = plant;
  const input = X.rows > A.rows ? vstack(B, scale(D, -dt)) : B;
  const weighted = times(transpose(input), X);
  const noiseGain = solve(plus(R, times(weighted, input)), getColumnRange(weighted, 0, A.rows));
  return plus(times(getColumnRange(K, 0, A.rows), M), times(noiseGain, minus(L, times(A, M))));
}

/**
 * The controller for the joint weight on [x; u] and the joint covariance of [w; v]. A regulator maps y to u. A servo
 * maps [r; y] or r − y to u, and its last states integrate r − y.
 *
 * @throws SsmError if the sizes do not fit, or no stabilising solution exists.
 */
export function designLqg(plant: Plant, QXU: Matrix, QWV: Matrix, options: LqgOptions = {}): StateSpace {
  const { A, B, C, D, dt, names } = plant;
  const [n, m, p] = [A.rows, B.cols, C.rows];
  const { Q, R, N } = splitJointWeight(toSymmetricWeight(QXU, "QXU", n + m, "state and input"), n);
  const noise = splitJointWeight(toSymmetricWeight(QWV, "QWV", n + p, "state and output"), n);
  const QI = options.QI && toSymmetricWeight(options.QI, "QI", p, "output");
  const integratorCount = QI ? p : 0;
  const regulator = QI
    ? designLqi(plant, { Q: blockDiagonal(Q, QI), R, N: vstack(N, new Matrix(p, m)) })
    : designLqr(plant, { Q, R, N });
  const { L, update } = computeKalmanGain(plant, noise, "QWV");
  const direct =
    update && options.form === "current" ? computeInnovationGain(plant, R, regulator, L, update.M) : new Matrix(m, p);

  // u = −K·[x̂; xi] − direct·(y − C·x̂ − D·u)
  const loop = minus(Matrix.identity(m), times(direct, D));
  const fromState = solve(loop, minus(hstack(times(direct, C), new Matrix(m, integratorCount)), regulator.K));
  const fromOutput = solve(loop, negate(direct));
  const control = vstack(minus(B, times(L, D)), new Matrix(integratorCount, m));
  const integration = scale(Matrix.identity(integratorCount, p), dt || 1);
  const drift = blockDiagonal(minus(A, times(L, C)), scale(Matrix.identity(integratorCount), Number(dt > 0)));
  const measurement = { B: plus(vstack(L, negate(integration)), times(control, fromOutput)), D: fromOutput };
  const inputs = !QI
    ? measurement
    : options.readsError
      ? { B: negate(measurement.B), D: negate(measurement.D) }
      : { B: hstack(vstack(new Matrix(n, p), integration), measurement.B), D: hstack(new Matrix(m, p), measurement.D) };
  const signals = { states: names.states?.map((name) => name && `${name}_hat`), inputs: names.outputs };
  return new StateSpace({
    A: plus(drift, times(control, fromState)),
    C: fromState,
    ...inputs,
    dt,
    names: { ...(!QI && signals), outputs: names.inputs },
  });
}
