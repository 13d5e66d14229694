// The offset-free estimator of a predictive controller: the plant with one constant disturbance per output, and its
// Kalman gain (Pannocchia and Rawlings, Disturbance models for offset-free model-predictive control).
import {
  blockDiagonal,
  getColumnRange,
  getRowRange,
  hstack,
  selectColumns,
  setBlock,
  vstack,
} from "../../dense/blocks";
import {
  getDiagonal,
  invertEntries,
  minus,
  scale,
  scaleColumns,
  scaleRows,
  shiftDiagonal,
} from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { computeColumnNorms, computeUnitColumnScaling, maxAbs } from "../../dense/norms";
import { times, timesTranspose, transposeTimes } from "../../dense/product";
import { qr } from "../../dense/qr";
import { computeKalmanGain, type Plant } from "../lqg";
import type { PredictionCost, PredictionModel } from "./prediction";

/** The model's state is [x; disturbances]. */
export interface Estimator extends PredictionModel {
  /** The filter gain: the current estimate is the predicted one plus gain·(y − C·predicted). */
  readonly gain: Matrix;
}

/** A disturbance is detectable if at least this fraction of its column lies outside the range of [A − I; C]. */
const DETECTABILITY_TOLERANCE = 1e-9;

/** The size of each signal at which it costs 1. An unweighted signal gets the scale of the most heavily weighted one. */
function getSignalScales(weight: Matrix): Float64Array {
  const diagonal = getDiagonal(weight);
  return diagonal.map((entry) => 1 / Math.sqrt(entry || maxAbs(diagonal)));
}

/**
 * Selects the columns [Bd; Cd] that make [A − I, Bd; C, Cd] regular. Input disturbances come first, because they are
 * detectable on an integrating plant and do not leave a slow pole in the response; then output, then state disturbances.
 */
function selectDisturbances({ A, B, C }: PredictionModel): Matrix {
  const [n, p] = [A.rows, C.rows];
  const complement = getColumnRange(qr(vstack(shiftDiagonal(A, -1), C), { full: true }).Q, n);
  const groups = [
    vstack(B, new Matrix(p, B.cols)),
    vstack(new Matrix(n, p), Matrix.identity(p)),
    Matrix.identity(n + p, n),
  ];
  const selected: Matrix[] = [];
  let projector = Matrix.identity(p);
  for (const candidates of groups) {
    const projections = transposeTimes(complement, scaleColumns(candidates, computeUnitColumnScaling(candidates)));
    while (selected.length < p) {
      const residuals = times(projector, projections);
      const norms = computeColumnNorms(residuals);
      const index = norms.indexOf(Math.max(...norms));
      if (!(norms[index] > DETECTABILITY_TOLERANCE)) break;
      const direction = scale(selectColumns(residuals, [index]), 1 / norms[index]);
      projector = minus(projector, timesTranspose(direction, direction));
      selected.push(selectColumns(candidates, [index]));
    }
  }
  return hstack(...selected);
}

/**
 * The covariances are the inverses of the weights, so the estimator is about as fast as the controller, in any units.
 * `noise` multiplies the standard deviation of the measurements. The plant must be stabilisable and detectable.
 */
export function designEstimator(plant: Plant, { Q, R }: PredictionCost, noise: number): Estimator {
  const [n, m, p] = [plant.A.rows, plant.B.cols, plant.C.rows];
  const outputScales = getSignalScales(Q);
  const inputNoise = scaleColumns(plant.B, getSignalScales(R));
  const disturbances = selectDisturbances({
    A: plant.A,
    B: inputNoise,
    C: scaleRows(plant.C, invertEntries(outputScales)),
  });
  const A = Matrix.identity(n + p);
  setBlock(A, 0, 0, hstack(plant.A, getRowRange(disturbances, 0, n)));
  const C = hstack(plant.C, scaleRows(getRowRange(disturbances, n), outputScales));
  const covariances = {
    G: blockDiagonal(inputNoise, Matrix.identity(p)),
    Q: Matrix.identity(m + p),
    R: Matrix.diagonal(outputScales.map((size) => (noise * size) ** 2)),
  };
  const { update } = computeKalmanGain({ A, C, dt: plant.dt }, covariances, "G");
  return { A, B: vstack(plant.B, new Matrix(p, m)), C, gain: (update as { M: Matrix }).M };
}
