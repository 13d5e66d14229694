// Parameters that the synthesis functions share.
import type { GeneralizedPlant } from "../../core/synthesis/plant";
import { option, required, type ArgumentsOf } from "../../runtime/declaration";
import { positiveInteger, positiveNumber, refine } from "../parameters";
import { linearSystem } from "../systems/parameters";

export const GENERALIZED_PLANT = {
  P: required(linearSystem, "The generalized plant, with inputs [w; u] and outputs [z; y]."),
  nmeas: required(positiveInteger, "The number of measurements y: the last outputs."),
  ncon: required(positiveInteger, "The number of controls u: the last inputs."),
};

export const toGeneralizedPlant = ({ P, nmeas, ncon }: ArgumentsOf<typeof GENERALIZED_PLANT>): GeneralizedPlant => ({
  system: P,
  measurementCount: nmeas,
  controlCount: ncon,
});

export const GAMMA_TOLERANCE = option(
  refine(positiveNumber, "a number from 1e-10 to 10", (tol) => tol >= 1e-10 && tol <= 10),
  "How far `gamma` may exceed the optimum, as a fraction.",
  0.01,
);

export const CLOSED_LOOP_DETAIL = "The loop from w to z, `lft(P, K)`. It is verified to be stable.";
