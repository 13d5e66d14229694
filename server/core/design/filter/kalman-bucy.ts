// The Kalman–Bucy filter, exact for data that are linear between samples. The data and their derivatives join the state as
// entries that are known without error, which makes the filter over an interval one map of the Riccati flow.
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { getPrincipalSubmatrix } from "../../dense/balance";
import {
  blockDiagonal,
  getBlock,
  getRowRange,
  hstack,
  selectColumns,
  selectRows,
  setBlock,
  vstack,
} from "../../dense/blocks";
import {
  combineLinearly,
  invertEntries,
  minus,
  negate,
  plus,
  scale,
  scaleColumns,
  scaleRows,
  shiftDiagonal,
  symmetrize,
  transpose,
} from "../../dense/entrywise";
import { expm } from "../../dense/expm";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { oneNorm } from "../../dense/norms";
import { times, timesTranspose, transposeTimes } from "../../dense/product";
import {
  computeSymplecticScaling,
  scaleHamiltonian,
  toHamiltonian,
  toHamiltonianMatrix,
  type Hamiltonian,
} from "../../matrix-equations/riccati-problem";
import { scaleSymmetrically } from "../../matrix-equations/weights";
import { computeEffectiveNoise } from "../lqg";
import { checkEstimateFinite, stackAsRows, type Estimates, type FilterData, type FilterStage } from "./filter-data";

/** Over an interval, z becomes Φ·(I + P·information)⁻¹·z, and P becomes processCovariance + Φ·(I + P·information)⁻¹·P·Φᵀ. */
interface Flow {
  readonly transition: Matrix;
  readonly processCovariance: Matrix;
  readonly information: Matrix;
}

/** For the state [x; d; change of d over the interval], d = [u; 1; y], which is always seen to have Cx + Du − y = 0. */
function augmentHamiltonian(stage: FilterStage, present: readonly number[], length: number): Hamiltonian {
  const [n, p] = [stage.A.rows, stage.C.rows];
  const data = stage.B.cols + p;
  const A = new Matrix(n + 2 * data, n + 2 * data);
  setBlock(A, 0, 0, hstack(stage.A, stage.B));
  setBlock(A, n, n + data, scale(Matrix.identity(data), 1 / length));
  const C = selectRows(hstack(stage.C, stage.D, negate(Matrix.identity(p)), new Matrix(p, data)), present);
  const { Q, R, N } = computeEffectiveNoise(stage.noise);
  return toHamiltonian({
    A: transpose(A),
    B: transpose(C),
    Q: blockDiagonal(Q, new Matrix(2 * data, 2 * data)),
    R: getPrincipalSubmatrix(R, present),
    N: vstack(selectColumns(N, present), new Matrix(2 * data, present.length)),
    discrete: false,
  });
}

/** The exponential serves a short step only, as it also holds the growing modes. Doubling that step is stable. */
function computeRiccatiFlow(hamiltonian: Hamiltonian, length: number): Flow {
  const scaling = computeSymplecticScaling(hamiltonian);
  const H = toHamiltonianMatrix(scaleHamiltonian(hamiltonian, scaling));
  const doublings = Math.max(0, Math.ceil(Math.log2(oneNorm(H) * length)));
  const E = expm(scale(H, -length / 2 ** doublings));
  const n = scaling.length;
  const back = lu(getBlock(E, 0, n, 0, n)).solve(Matrix.identity(n));
  let flow: Flow = {
    transition: transpose(back),
    processCovariance: times(getBlock(E, n, 2 * n, 0, n), back),
    information: times(back, getBlock(E, 0, n, n, 2 * n)),
  };
  for (let k = 0; k < doublings; k++) flow = doubleFlow(flow);
  const inverse = invertEntries(scaling);
  return {
    transition: scaleRows(scaleColumns(flow.transition, scaling), inverse),
    processCovariance: scaleSymmetrically(flow.processCovariance, inverse),
    information: scaleSymmetrically(flow.information, scaling),
  };
}

/** Anderson, "Second-order convergent algorithms for the steady-state Riccati equation". */
function doubleFlow({ transition, processCovariance, information }: Flow): Flow {
  const coupling = lu(shiftDiagonal(times(processCovariance, information), 1));
  const onward = coupling.solve(transition);
  return {
    transition: times(transition, onward),
    processCovariance: symmetrize(
      plus(processCovariance, timesTranspose(times(transition, coupling.solve(processCovariance)), transition)),
    ),
    information: symmetrize(plus(information, transposeTimes(transition, times(information, onward)))),
  };
}

/** The flow applied to x and its covariance P, with the `data` that complete the state. */
function apply(
  { transition, processCovariance, information }: Flow,
  x: Matrix,
  P: Matrix,
  data: Matrix,
): [x: Matrix, P: Matrix] {
  const [n, all] = [x.rows, transition.rows];
  const scaling = Array.from({ length: n }, (_, k) => Math.sqrt(Math.abs(information.get(k, k))) || 1);
  const inverse = invertEntries(scaling);
  const coupling = lu(
    shiftDiagonal(
      times(scaleSymmetrically(P, scaling), scaleSymmetrically(getBlock(information, 0, n, 0, n), inverse)),
      1,
    ),
  );
  const shrink = (M: Matrix): Matrix => scaleRows(coupling.solve(scaleRows(M, scaling)), inverse);
  const informed = shrink(minus(x, times(P, times(getBlock(information, 0, n, n, all), data))));
  const own = getBlock(transition, 0, n, 0, n);
  return [
    times(getRowRange(transition, 0, n), vstack(informed, data)),
    symmetrize(plus(getBlock(processCovariance, 0, n, 0, n), timesTranspose(times(own, shrink(P)), own))),
  ];
}

function checkTimes(t: readonly number[], samples: number): void {
  if (t.length !== samples)
    throw new SsmError(
      "shape",
      `t has ${formatCount(t.length, "time")}, but y has ${formatCount(samples, "sample")}`,
      "t",
    );
  const late = t.findIndex((time, k) => k > 0 && time <= t[k - 1]);
  if (late < 0) return;
  const result = `t(${late + 1}) = ${formatNumber(t[late])} follows ${formatNumber(t[late - 1])}`;
  throw new SsmError("argument", `the times must increase, but ${result}`, "t");
}

export function runKalmanBucyFilter(filterData: FilterData, t: readonly number[], ahead: number): Estimates {
  checkTimes(t, filterData.samples);
  const last = filterData.samples - 1;
  let known = { stage: filterData.getStage(0), flows: new Map<string, Flow>() };

  /** From sample k to the next, using these outputs. Past the end of the data, the last interval repeats. */
  const cross = (k: number, present: readonly number[], x: Matrix, P: Matrix): [x: Matrix, P: Matrix] => {
    throwIfCancelled();
    const stage = filterData.getStage(k);
    const length = t[Math.min(k + 1, last)] - t[Math.min(k + 1, last) - 1];
    if (known.stage !== stage || known.flows.size > 100) known = { stage, flows: new Map() };
    const key = `${length.toPrecision(11)} ${present}`;
    const flow = known.flows.get(key) ?? computeRiccatiFlow(augmentHamiltonian(stage, present, length), length);
    known.flows.set(key, flow);
    const [from, to] = [k, k + 1].map((sample) =>
      vstack(
        filterData.getInput(sample),
        filterData.getMeasurement(Math.min(sample, last)).map((value) => value || 0),
      ),
    );
    return apply(flow, x, P, vstack(from, combineLinearly(1, to, -1, from)));
  };

  const estimates = [filterData.x0];
  let P = filterData.P0;
  for (let k = 0; k < last; k++) {
    const atBothEnds = filterData
      .getMeasuredOutputs(k)
      .filter((output) => filterData.getMeasuredOutputs(k + 1).includes(output));
    [estimates[k + 1], P] = cross(k, atBothEnds, estimates[k], P);
    checkEstimateFinite(estimates[k + 1], P, k + 1);
  }

  const innovations = estimates.map((x, k) => {
    const { C, D } = filterData.getStage(k);
    return minus(filterData.getMeasurement(k), plus(times(C, x), times(D, filterData.getInput(k))));
  });
  const lookAhead = (x: Matrix, k: number): Matrix => {
    for (let later = k; later <= k + ahead && last > 0; later++) [x] = cross(later, [], x, P);
    return x;
  };
  return {
    x: stackAsRows(estimates),
    predicted: () => stackAsRows(estimates.map(lookAhead)),
    innovations: stackAsRows(innovations),
    P,
  };
}
