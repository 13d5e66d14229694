// The Kalman filter over recorded data: the choice by time base, and the discrete recursion.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { fromBlocks, getBlock, getRowRange, selectRows } from "../../dense/blocks";
import { minus, plus, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { vectorNorm } from "../../dense/norms";
import { times, timesTranspose } from "../../dense/product";
import { qr } from "../../dense/qr";
import { solveTriangular } from "../../dense/triangular";
import { computeSquareRootFactor } from "../../matrix-equations/weights";
import {
  checkEstimateFinite,
  createFilterData,
  stackAsRows,
  type Estimates,
  type FilterData,
  type FilterRequest,
  type FilterStage,
} from "./filter-data";
import { runKalmanBucyFilter } from "./kalman-bucy";

/**
 * Runs the discrete or the Kalman–Bucy filter, by the plant's time base; `t` is the time of each sample.
 *
 * @throws SsmError if the data, times or noise model do not fit the plant, or the estimate overflows.
 */
/**
 * Runs the discrete or the Kalman–Bucy filter, by the plant's time base; `t` is the time of each sample.
 *
 * @throws SsmError if the data, times or noise model do not fit the plant, or the estimate overflows.
 */
export function runKalmanFilter(request: FilterRequest): Estimates & { t: readonly number[] } {
  const filterData = createFilterData(request);
  const { dt } = filterData.getStage(0);
  const { t, ahead } = request;
  if (dt === 0) {
    if (t) return { ...runKalmanBucyFilter(filterData, t, ahead), t };
    throw new SsmError("argument", "a continuous system needs the times of the samples, as t=; or sample it with c2d");
  }
  const own = [t?.[0] ?? 0];
  for (let k = 1; k < filterData.samples; k++) own.push(own[k - 1] + filterData.getStage(k - 1).dt);
  if (t && (t.length !== own.length || t.some((time, k) => Math.abs(time - own[k]) > 0.01 * dt))) {
    throw new SsmError(
      "argument",
      `t must have a time for each sample, in steps of the sample time ${dt}; or leave it out`,
      "t",
    );
  }
  return { ...runDiscreteKalmanFilter(filterData, ahead), t: t ?? own };
}

// The discrete Kalman filter in square-root form: P = F·Fᵀ is carried as F, so it stays semidefinite and keeps its
// digits after a diffuse prior (Kailath, Sayed and Hassibi, "Linear Estimation", chapter 12).

interface Gains {
  /** The filter gain and the predictor gain, with a column for each measurement that is present. */
  readonly M: Matrix;
  readonly L: Matrix;
  /** The factor of the next P. */
  readonly F: Matrix;
}

/**
 * An orthogonal change of the columns turns  [CF Wy]  into  [ √S  0  0]
 *                                            [AF Wx]        [L√S  F⁺ 0]
 *                                            [ F  0]        [M√S  *  *],  where W is the factor of the noise.
 */
function advance({ A, C }: FilterStage, W: Matrix, F: Matrix, present: readonly number[], sample: number): Gains {
  const [n, p] = [A.rows, present.length];
  const before = transpose(
    fromBlocks([
      [times(selectRows(C, present), F), selectRows(getRowRange(W, n), present)],
      [times(A, F), getRowRange(W, 0, n)],
      [F, new Matrix(n, W.cols)],
    ]),
  );
  const { R } = qr(before);
  for (let i = 0; i < p; i++) {
    if (Math.abs(R.get(i, i)) > 8 * Number.EPSILON * vectorNorm(before.getColumnView(i))) continue;
    const problem = `output ${present[i] + 1} is known without error at sample ${sample + 1}`;
    throw new SsmError("argument", `R must be positive definite here: ${problem}, so its gain is undefined`, "R");
  }
  const gain = (left: number): Matrix =>
    transpose(solveTriangular(getBlock(R, 0, p, 0, p), getBlock(R, 0, p, left, left + n), { upper: true }));
  return { L: gain(p), M: gain(p + n), F: transpose(getBlock(R, p, p + n, p, p + n)) };
}

/** Whether two covariances agree to rounding, in the units of each state. */
function hasSettled(P: Matrix, next: Matrix): boolean {
  return P.data.every((entry, k) => {
    const [i, j] = [k % P.rows, Math.floor(k / P.rows)];
    return Math.abs(entry - next.data[k]) <= 4 * Number.EPSILON * Math.sqrt(P.get(i, i)) * Math.sqrt(P.get(j, j));
  });
}

function runDiscreteKalmanFilter(filterData: FilterData, ahead: number): Estimates {
  const { noise } = filterData.getStage(0);
  const W = times(noise.entry, computeSquareRootFactor(noise.joint));
  const [estimates, predictions, innovations]: Matrix[][] = [[], [], []];
  let [x, P] = [filterData.x0, filterData.P0];
  const none = new Matrix(x.rows, 0);
  let gains: Gains = { M: none, L: none, F: computeSquareRootFactor(P) };
  let steady: { stage: FilterStage; pattern: string } | undefined;

  for (let k = 0; k < filterData.samples; k++) {
    throwIfCancelled();
    const [stage, present, u] = [filterData.getStage(k), filterData.getMeasuredOutputs(k), filterData.getInput(k)];
    if (steady?.stage !== stage || steady.pattern !== String(present)) {
      gains = advance(stage, W, gains.F, present, k);
      const next = timesTranspose(gains.F, gains.F);
      steady = hasSettled(P, next) ? { stage, pattern: String(present) } : undefined;
      P = next;
    }
    const innovation = minus(filterData.getMeasurement(k), plus(times(stage.C, x), times(stage.D, u)));
    const measuredInnovation = selectRows(innovation, present);
    estimates.push(plus(x, times(gains.M, measuredInnovation)));
    x = plus(step(stage, x, u), times(gains.L, measuredInnovation));
    checkEstimateFinite(x, P, k);
    predictions.push(x);
    innovations.push(innovation);
  }

  const lookAhead = (next: Matrix, k: number): Matrix => {
    for (let later = k + 1; later <= k + ahead; later++) {
      throwIfCancelled();
      next = step(filterData.getStage(later), next, filterData.getInput(later));
    }
    return next;
  };
  return {
    x: stackAsRows(estimates),
    predicted: () => stackAsRows(predictions.map(lookAhead)),
    innovations: stackAsRows(innovations),
    P,
  };
}

const step = ({ A, B }: FilterStage, x: Matrix, u: Matrix): Matrix => plus(times(A, x), times(B, u));
