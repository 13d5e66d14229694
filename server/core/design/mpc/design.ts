// Validates the specification of a predictive controller, and designs it.
import * as z from "../../base/complex";
import { findDecoupledModes } from "../../analysis/modes";
import { SsmError } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatCount, formatList, formatNumber } from "../../base/format";
import { selectColumns, selectRows } from "../../dense/blocks";
import { isZeroMatrix } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { describeMode } from "../../matrix-equations/riccati";
import { checkPositiveDefinite, checkPositiveSemidefinite, toSymmetricWeight } from "../../matrix-equations/weights";
import { getSignalName } from "../../nonlinear/system";
import type { LinearSystem } from "../../systems/linear-system";
import { range } from "../../systems/wiring";
import { toPlant, type Plant } from "../lqg";
import { PredictiveController } from "./controller";
import { designEstimator } from "./estimator";
import type { MpcLimits } from "./move-optimizer";
import { createPrediction, type PredictionCost } from "./prediction";

export interface MpcSpecification extends PredictionCost {
  readonly limits: MpcLimits;
  readonly noise: number;
}

const MAX_HORIZON = 10_000;
/** Inputs times control horizon. */
const MAX_VARIABLE_COUNT = 1000;
/** The largest accepted open-loop growth after the control horizon, which multiplies the rounding error of the plan. */
const MAX_OPEN_LOOP_GROWTH = 1e12;
/** A plant with more inputs than weighted outputs keeps poles at z = 1, which rounding perturbs. */
export const MAX_STABLE_RADIUS = 1 + 1e-6;

const computeSpectralRadius = (A: Matrix): number => Math.max(0, ...computeEigenvalues(A).map(z.abs));

function toWeightMatrix(weight: Matrix, name: string, size: number, itemName: string): Matrix {
  const isVector = weight.data.length > 1 && Math.min(weight.rows, weight.cols) === 1;
  if (isVector && weight.data.length !== size)
    throw new SsmError(
      "shape",
      `G has ${formatCount(size, itemName)}, but ${name} has ${weight.data.length} values`,
      name,
    );
  return toSymmetricWeight(isVector ? Matrix.diagonal(weight.data) : weight, name, size, itemName);
}

function checkLimits(G: LinearSystem, { uMin, uMax, duMax, yMin, yMax }: MpcLimits): void {
  for (const [symbol, group, lower, upper] of [
    ["u", "inputs", uMin, uMax],
    ["y", "outputs", yMin, yMax],
  ] as const) {
    const k = lower.findIndex((limit, i) => !(limit <= upper[i] && limit < Infinity && upper[i] > -Infinity));
    if (k < 0) continue;
    const values = `${symbol}_min = ${formatNumber(lower[k])} and ${symbol}_max = ${formatNumber(upper[k])}`;
    throw new SsmError("argument", `no value of ${getSignalName(G, group, k)} lies between ${values}`, `${symbol}_min`);
  }
  const k = duMax.findIndex((limit) => !(limit >= 0));
  if (k < 0) return;
  const problem = `du_max must not be negative, but is ${formatNumber(duMax[k])} for ${getSignalName(G, "inputs", k)}`;
  throw new SsmError("argument", problem, "du_max");
}

function checkHorizons({ horizon, controlHorizon }: PredictionCost, inputCount: number): void {
  if (controlHorizon > horizon)
    throw new SsmError(
      "argument",
      `control_horizon = ${controlHorizon} exceeds horizon = ${horizon}`,
      "control_horizon",
    );
  if (horizon > MAX_HORIZON) throw new SsmError("limit", `horizon = ${horizon} exceeds ${MAX_HORIZON}`, "horizon");
  if (inputCount * controlHorizon <= MAX_VARIABLE_COUNT) return;
  throw new SsmError(
    "limit",
    `control_horizon = ${controlHorizon} with ${formatCount(inputCount, "input")} needs more than ${MAX_VARIABLE_COUNT} variables`,
    "control_horizon",
  );
}

function checkPlant(G: LinearSystem, plant: Plant, { horizon, controlHorizon }: PredictionCost): void {
  const index = plant.D.data.findIndex(Boolean);
  if (index >= 0) {
    const input = getSignalName(G, "inputs", Math.floor(index / G.outputs));
    const output = getSignalName(G, "outputs", index % G.outputs);
    throw new SsmError(
      "argument",
      `G must be strictly proper, but ${input} feeds through to ${output}; delay it by one sample`,
      "G",
    );
  }
  for (const side of ["inputs", "outputs"] as const) {
    const mode = findDecoupledModes(plant, side).find(({ stability }) => stability !== "stable");
    if (!mode) continue;
    const signals = formatList(range(0, G[side]).map((k) => getSignalName(G, side, k)));
    const cause = side === "inputs" ? "is not controllable from" : "is not observable from";
    throw new SsmError(
      "numeric",
      `MPC cannot stabilise G: ${describeMode(mode, plant.names.states)} ${cause} ${signals}`,
      "G",
    );
  }
  let [response, delay] = [plant.B, 1];
  for (; delay <= plant.A.rows && isZeroMatrix(times(plant.C, response)); delay++) response = times(plant.A, response);
  if (delay > plant.A.rows) throw new SsmError("argument", "no input of G affects an output", "G");
  if (delay > horizon)
    throw new SsmError("argument", `horizon = ${horizon} ends before G responds, after ${delay} samples`, "horizon");
  const radius = computeSpectralRadius(plant.A);
  if (radius ** (horizon - controlHorizon) <= MAX_OPEN_LOOP_GROWTH) return;
  const maxGap = Math.floor(Math.log(MAX_OPEN_LOOP_GROWTH) / Math.log(radius));
  throw new SsmError(
    "numeric",
    `with the input held after control_horizon = ${controlHorizon}, the pole of magnitude ${formatNumber(radius)} ` +
      `amplifies rounding errors beyond the prediction; raise control_horizon to at least ${horizon - maxGap}`,
    "control_horizon",
  );
}

/**
 * Designs the controller for a discrete, strictly proper G. A weight may be a scalar, a diagonal or a matrix. It warns
 * if the nominal loop is unstable.
 *
 * @throws SsmError if the specification is inconsistent, or G is not stabilisable or not detectable.
 */
export function designMpc(G: LinearSystem, specification: MpcSpecification): PredictiveController {
  if (G.dt === 0) throw new SsmError("argument", "G must be discrete; sample it first, as in c2d(G, 0.1)", "G");
  const { horizon, controlHorizon, limits, noise } = specification;
  const Q = toWeightMatrix(specification.Q, "Q", G.outputs, "output");
  const R = toWeightMatrix(specification.R, "R", G.inputs, "input");
  checkPositiveSemidefinite(Q, "Q");
  checkPositiveDefinite(R, "R");
  if (isZeroMatrix(Q)) throw new SsmError("argument", "Q is 0, but must weight at least one output", "Q");
  const cost = { horizon, controlHorizon, Q, R };
  checkHorizons(cost, G.inputs);
  checkLimits(G, limits);
  const plant = toPlant(G);
  checkPlant(G, plant, cost);
  const estimator = designEstimator(plant, cost, noise);
  const prediction = createPrediction(estimator, cost);
  // The disturbances and the reference are constant, so they are excluded from the loop.
  const n = plant.A.rows;
  const loopIndices = [...range(0, n), ...range(n + G.outputs, n + G.outputs + G.inputs)];
  const spectralRadius = computeSpectralRadius(
    selectRows(selectColumns(prediction.closedLoop, loopIndices), loopIndices),
  );
  if (spectralRadius > MAX_STABLE_RADIUS) {
    emitWarning(
      "unstable",
      `with horizon = ${horizon} and control_horizon = ${controlHorizon}, the loop around G has a pole of magnitude ` +
        `${formatNumber(spectralRadius, 6)}; lengthen the horizons, or check that Q weights every unstable mode`,
    );
  }
  return new PredictiveController({ ...cost, plant, limits, estimator, prediction, spectralRadius });
}
