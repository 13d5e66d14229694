import type { Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { memoize } from "../../core/base/memo";
import { Random } from "../../core/base/random";
import { Matrix } from "../../core/dense/matrix";
import { runKalmanFilter } from "../../core/design/filter/kalman-filter";
import { toPlant, type Plant } from "../../core/design/lqg";
import { computeSteadyStateCovariance, sampleMultivariateNormal } from "../../core/design/noise";
import { isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { define, option, optional, required, type Call } from "../../runtime/declaration";
import { createRecord, FunctionValue, withDetails } from "../../runtime/values";
import {
  anyFunction,
  either,
  finiteMatrix,
  finiteNumber,
  finiteVector,
  nonnegativeInteger,
  realMatrix,
} from "../parameters";
import { linearSystem } from "../systems/parameters";
import { covariances, noiseInput } from "./parameters";

const MAX_STATES_DRAWN = 8;

const getCachedPlant = memoize(toPlant);

function getPlantAtStep(G: LinearSystem | FunctionValue, k: number, call: Call): Plant {
  const system = G instanceof FunctionValue ? G.call(k + 1) : G;
  if (isLinearSystem(system)) return getCachedPlant(system);
  throw new SsmError(
    "argument",
    `G must give a linear system, but at ${k + 1} it gives ${call.valueTypes.typeDescription(system)}`,
    "G",
  );
}

function createEstimatesFigure(label: string, t: readonly number[], x: Matrix, { names }: Plant): Figure {
  const charts = Array.from({ length: Math.min(x.cols, MAX_STATES_DRAWN) }, (_, j) => [
    {
      x: { label: "Time", unit: "s" },
      y: { label: names.states?.[j] || `x(${j + 1})` },
      series: [{ name: label, style: "line" as const, x: t, y: Array.from(x.getColumnView(j)) }],
    },
  ]);
  const note = x.cols > charts.length ? `The first ${charts.length} of ${x.cols} states.` : undefined;
  return { kind: "estimates", title: "Estimated states", charts, note };
}

export const filtering = [
  define({
    name: "kalman_filter",
    summary:
      "Runs the Kalman filter over recorded data, for x⁺ = Ax + Bu + Gw, y = Cx + Du + Hw + v. A continuous system " +
      "gets the Kalman–Bucy filter, with the data linear between samples. Results have a row for each sample.",
    parameters: {
      G: required(either(linearSystem, anyFunction), "The plant, or a function `k => ss(…)` of the sample, from 1."),
      u: required(finiteMatrix, "The inputs, a row for each sample; or one number for all."),
      y: required(realMatrix, "The measurements, a row for each sample. `NaN` is a missing one."),
      ...covariances,
      noise_input: noiseInput,
      x0: option(finiteVector, "The mean of the state before the first measurement; 0 by default."),
      P0: option(finiteMatrix, "Its covariance; the identity by default."),
      w_mean: option(finiteVector, "The mean of w."),
      v_mean: option(finiteVector, "The mean of v."),
      t: option(finiteVector, "The times of the samples, which a continuous system needs."),
      ahead: option(nonnegativeInteger, "How many further samples `predicted` looks ahead.", 0),
    },
    details: {
      x: "The estimates x̂(k|k).",
      predicted: "x̂(k+1+ahead|k) for the known inputs. Past the data, the last input and the last system are held.",
      P: "The last covariance: P(k+1|k), or in continuous time that at the last sample.",
      innovations: "Each measurement less what was expected of it.",
      t: "The time of each sample.",
    },
    example: "r = kalman_filter(ss(1, 0, 1, dt=1), 0, [1.1; 0.9; NaN; 1.2], 0.01, 1)\nr.x",
    run: ({ G, Q, R, N, H, noise_input, w_mean, v_mean, ...data }, call) => {
      const { x, predicted, P, innovations, t } = runKalmanFilter({
        ...data,
        getPlant: (k) => getPlantAtStep(G, k, call),
        noise: { G: noise_input, H, Q, R, N },
        processMean: w_mean,
        measurementMean: v_mean,
      });
      const first = getPlantAtStep(G, 0, call);
      const figure = (label: string): Figure => createEstimatesFigure(label, t, x, first);
      return createRecord({ x, predicted, P, innovations, t: Matrix.column(t) }, { figure });
    },
  }),
  define({
    name: "covar",
    summary:
      "The steady-state covariance of the outputs under white noise at the inputs. It is `Inf` for an unstable system, " +
      "and where a continuous one passes the noise straight through.",
    parameters: {
      G: required(linearSystem, "The system."),
      W: required(finiteMatrix, "The noise's intensity; in discrete time, its covariance."),
    },
    details: { states: "The steady-state covariance of the states." },
    example: "covar(1 / (s + 1), 2)",
    run: ({ G, W }) => {
      const { outputs, states } = computeSteadyStateCovariance(G, W);
      return withDetails(outputs, { states });
    },
  }),
  define({
    name: "mvnrnd",
    summary: "Rows drawn from a normal distribution.",
    parameters: {
      mean: required(finiteVector, "The mean of each column."),
      covariance: required(finiteMatrix, "Their covariance. It may be singular."),
      count: optional(nonnegativeInteger, "How many rows.", 1),
      seed: option(finiteNumber, "Picks the draw. By default it comes from the name being defined."),
    },
    example: "mvnrnd([0 0], [2 1; 1 2], 5)",
    run: ({ mean, covariance, count, seed }, call) => {
      const means = mean.length === 1 ? new Array<number>(covariance.rows).fill(mean[0]) : mean;
      return sampleMultivariateNormal(means, covariance, count, new Random(seed ?? call.nextSeed()));
    },
  }),
];
