// Parameterisations of a state-space predictor, and the conversions that prepare an initial model.
import { abs } from "../base/complex";
import { getColumnRange, getColumnViews, hstack } from "../dense/blocks";
import { minus, negate, scale } from "../dense/entrywise";
import { Matrix, toComplex } from "../dense/matrix";
import { logm } from "../dense/principal-functions";
import { times, timesTranspose } from "../dense/product";
import { qr } from "../dense/qr";
import { schur } from "../dense/schur";
import { computeHoldEquivalent } from "../systems/sampling/hold";
import {
  computeSpectralRadius,
  createInnovationPredictor,
  getPredictorMatrix,
  sampleRealization,
  type InnovationModel,
  type Sampling,
} from "./innovation-model";
import { fitLinearParameters } from "./minimization";
import { PredictionErrorCriterion, type ModelStructure } from "./prediction-error";
import { solveRankDeficient } from "./samples";

/** The discrete models that `toModel` gives, for parameters of magnitude 1. Their predictors are kept stable. */
export const createStateSpaceStructure = (toModel: (parameters: Float64Array) => InnovationModel): ModelStructure => ({
  getScales: (parameters) => parameters.map(() => 1),
  createPredictor(parameters) {
    const model = toModel(parameters);
    return {
      ...createInnovationPredictor(model),
      computeSpectralRadius: () => computeSpectralRadius(getPredictorMatrix(model)),
    };
  },
});

/** The discrete predictor of a continuous model. */
export function sampleInnovationModel(model: InnovationModel, sampling: Sampling): InnovationModel {
  const { K, A, C } = model;
  const sampledGain =
    K && computeHoldEquivalent({ A, B: K, C, D: new Matrix(C.rows, K.cols), dt: 0 }, sampling.dt, "zoh").B;
  return { ...sampleRealization({ ...model, dt: 0 }, sampling), K: sampledGain };
}

/** `A` with its unstable eigenvalues mirrored if `isStable`, and its negative ones made positive if `hasLogarithm`. */
export function adjustEigenvalues(A: Matrix, { isStable = false, hasLogarithm = false }): Matrix {
  const { U, T: original, values } = schur(A);
  const T = original.copy();
  values.forEach((value, k) => {
    if (hasLogarithm && value.im === 0 && value.re < 1e-3) T.set(k, k, Math.min(0.5, Math.max(-value.re, 0.05)));
    else if (isStable && abs(value) > 1)
      for (const j of [k, ...(value.im === 0 ? [] : [k + Math.sign(value.im)])])
        T.set(k, j, T.get(k, j) / abs(value) ** 2);
  });
  return times(U, timesTranspose(T, U));
}

/** `model` with the B, and the D if it has `feedthrough`, of least prediction error. */
export function fitInputMatrices(
  criterion: PredictionErrorCriterion,
  model: InnovationModel,
  feedthrough = false,
  sample = (same: InnovationModel) => same,
): InnovationModel {
  const { B, D } = model;
  const toModel = (parameters: Float64Array): InnovationModel => ({
    ...model,
    B: new Matrix(B.rows, B.cols, parameters.subarray(0, B.data.length)),
    D: feedthrough ? new Matrix(D.rows, D.cols, parameters.subarray(B.data.length)) : D,
  });
  const structure = createStateSpaceStructure((parameters) => sample(toModel(parameters)));
  const parameters = new Float64Array(B.data.length + (feedthrough ? D.data.length : 0));
  return toModel(fitLinearParameters(criterion, { structure, parameters }, [...parameters.keys()]).parameters);
}

/** Models by `count` parameters, which are zero at the initial one. */
export interface Coordinates {
  readonly count: number;
  toModel(parameters: Float64Array): InnovationModel;
}

/** The entries of K, with `plant` fixed. */
export const createGainCoordinates = (plant: InnovationModel): Coordinates => ({
  count: plant.C.data.length,
  toModel: (parameters) => ({ ...plant, K: new Matrix(plant.C.cols, plant.C.rows, parameters) }),
});

/**
 * Local coordinates about `center` that are orthogonal to the changes of state basis, which leave the model as it is
 * (McKelvey, Helmersson and Ribarits, "Data driven local coordinates for multivariable linear systems").
 */
export function createLocalCoordinates(center: InnovationModel, feedthrough: boolean): Coordinates {
  const { A, B, C, D, K } = center;
  const n = A.rows;
  const free = (["A", "B", "C", "D", "K"] as const).filter((name) => (name === "D" ? feedthrough : center[name]));
  const flatten = (model: InnovationModel): Matrix =>
    Matrix.column(free.flatMap((name) => Array.from(model[name]?.data ?? [])));
  const tangents = getColumnViews(Matrix.identity(n * n)).map((entries) => {
    const T = new Matrix(n, n, entries);
    return flatten({
      A: minus(times(T, A), times(A, T)),
      B: times(T, B),
      C: negate(times(C, T)),
      D: scale(D, 0),
      K: K && times(T, K),
    });
  });
  const [origin, basis] = [flatten(center).data, getColumnRange(qr(hstack(...tangents), { full: true }).Q, n * n)];
  return {
    count: basis.cols,
    toModel(parameters) {
      const entries = times(basis, Matrix.wrapColumn(parameters)).data.map((change, k) => origin[k] + change);
      let offset = 0;
      const matrices = free.map((name) => {
        const { rows, cols } = center[name] ?? D;
        return [name, new Matrix(rows, cols, entries.slice(offset, (offset += rows * cols)))];
      });
      return { ...center, ...Object.fromEntries(matrices) };
    },
  };
}

/** A continuous model, with time in samples, whose zero-order-hold equivalent is `model`. */
export function toContinuousModel(model: InnovationModel): InnovationModel {
  const A = toComplex(logm(model.A)).re;
  const holdIntegral = computeHoldEquivalent(
    { ...model, A, B: Matrix.identity(A.rows), D: scale(model.C, 0), dt: 0 },
    1,
    "zoh",
  ).B;
  return {
    ...model,
    A,
    B: solveRankDeficient(holdIntegral, model.B),
    K: model.K && solveRankDeficient(holdIntegral, model.K),
  };
}
