// Parameters that the design functions share.
import { option, optional, required } from "../../runtime/declaration";
import { finiteMatrix } from "../parameters";
import { linearSystem } from "../systems/parameters";

export const plant = required(
  linearSystem,
  "The plant. Gains refer to the states of `ss(G)`; an E must be invertible.",
);
export const A = required(finiteMatrix, "The state matrix.");
export const B = required(finiteMatrix, "The input matrix.");

export const weights = {
  Q: required(finiteMatrix, "The weight on the states. A number stands for that multiple of the identity."),
  R: required(finiteMatrix, "The weight on the inputs, likewise."),
  N: optional(finiteMatrix, "The cross weight, with a row for each state and a column for each input."),
};

export const covariances = {
  Q: required(
    finiteMatrix,
    "The covariance of the process noise w. A number stands for that multiple of the identity.",
  ),
  R: required(finiteMatrix, "The covariance of the measurement noise v, likewise."),
  N: optional(finiteMatrix, "The covariance between w and v."),
  H: option(finiteMatrix, "How w enters the measurements."),
};

export const noiseInput = option(
  finiteMatrix,
  "How w enters the states; the identity by default. For noise at the inputs give `G.B`.",
);
