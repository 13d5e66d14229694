import { ComplexMatrix } from "../../core/dense/matrix";
import {
  computeKalmanGain,
  createObserver,
  createObserverController,
  toPlant,
  type KalmanGain,
} from "../../core/design/lqg";
import { define, MAIN_VALUE, optional, required } from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { finiteMatrix, createChoiceType } from "../parameters";
import { A, covariances, noiseInput, plant } from "./parameters";
import { toDiscretePlant } from "./state-feedback";

const MEASURED = "y = Cx + Du + Hw + v";
const CONTINUOUS = { P: "The covariance of the estimate's error.", poles: "The eigenvalues of A − L·C." };
const DISCRETE = {
  L: "The predictor gain, which `estim` and `reg` take by default. Discrete time only.",
  P: "The covariance of the estimate's error; in discrete time, before a measurement.",
  Z: "The covariance after a measurement. Discrete time only.",
  poles: CONTINUOUS.poles,
};

function toGainValue({ L, P, poles, update }: KalmanGain): Value {
  return withDetails(update?.M ?? L, { L: update && L, P, Z: update?.Z, poles: ComplexMatrix.column(poles) });
}

const matrices = {
  A,
  G: required(finiteMatrix, "How the process noise w enters the states."),
  C: required(finiteMatrix, "The output matrix."),
  ...covariances,
};
const system = { G: plant, ...covariances, noise_input: noiseInput };

const L = required(finiteMatrix, "The observer's gain.");
const form = optional(
  createChoiceType({
    predictor: "The continuous observer, or in discrete time x̂(k|k−1). L is the predictor gain, `dlqe(…).L`.",
    current: "x̂(k|k), which uses the present measurement. L is the filter gain, `dlqe(…)`.",
  }),
  "Which estimate is formed.",
  "predictor",
);

export const observers = [
  define({
    name: "lqe",
    summary: `The steady-state Kalman gain L for x' = Ax + Bu + Gw, ${MEASURED}.`,
    parameters: matrices,
    details: CONTINUOUS,
    outputs: { L: MAIN_VALUE, P: "P", e: "poles" },
    example: "L = lqe([0 1; 0 0], [0; 1], [1 0], 1, 0.01)\nL.poles",
    run: ({ A, C, ...noise }) => toGainValue(computeKalmanGain({ A, C, dt: 0 }, noise, "G")),
  }),
  define({
    name: "lqe",
    summary: "The steady-state Kalman gain of a plant. For a discrete one it is what `dlqe` gives.",
    parameters: system,
    details: DISCRETE,
    outputs: { L: MAIN_VALUE, P: "P", e: "poles" },
    example: "G = ss([0 1; 0 0], [0; 1], [1 0])\nlqe(G, 1, 0.01, noise_input=G.B)",
    run: ({ G, noise_input, ...noise }) =>
      toGainValue(computeKalmanGain(toPlant(G), { ...noise, G: noise_input }, "noise_input")),
  }),
  define({
    name: "dlqe",
    summary: `The steady-state filter gain M for x⁺ = Ax + Bu + Gw, ${MEASURED}: x̂(k|k) is x̂(k|k−1) plus M times the innovation.`,
    parameters: matrices,
    details: DISCRETE,
    outputs: { M: MAIN_VALUE, P: "P", Z: "Z", e: "poles" },
    example: "M = dlqe([1 0.1; 0 1], [0; 0.1], [1 0], 1, 0.01)\nM.L",
    run: ({ A, C, ...noise }) => toGainValue(computeKalmanGain({ A, C, dt: 1 }, noise, "G")),
  }),
  define({
    name: "dlqe",
    summary: "The steady-state filter gain M of a discrete plant.",
    parameters: system,
    details: DISCRETE,
    outputs: { M: MAIN_VALUE, P: "P", Z: "Z", e: "poles" },
    example: "dlqe(ss(0.9, 1, 1, dt=0.1), 1, 4)",
    run: ({ G, noise_input, ...noise }) =>
      toGainValue(computeKalmanGain(toDiscretePlant(G, "dlqe"), { ...noise, G: noise_input }, "noise_input")),
  }),
  define({
    name: "estim",
    summary:
      "The observer: a system from [u; y] to the estimate of the state. The estimate of a state `w` is named `w_hat`.",
    parameters: { G: plant, L, form },
    example: "G = ss([0 1; -2 -1], [0; 1], [1 0])\nestim(G, place(G.A', G.C', [-5, -6])')",
    run: ({ G, L, form }) => createObserver(toPlant(G), L, form),
  }),
  define({
    name: "reg",
    summary:
      "The observer-based controller from y to u = −K·x̂. It holds the minus sign, " +
      "so close the loop with `feedback(G, reg(G, K, L), sign=1)`.",
    parameters: { G: plant, K: required(finiteMatrix, "The state feedback gain."), L, form },
    example: "G = ss([0 1; -2 -1], [0; 1], [1 0])\nreg(G, lqr(G, 10, 1), lqe(G, 1, 0.1))",
    run: ({ G, K, L, form }) => createObserverController(toPlant(G), K, L, form),
  }),
];
