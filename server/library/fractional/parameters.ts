// The types of parameter that take fractional systems.
import { isFractional } from "../../core/fractional/systems/system";
import { required } from "../../runtime/declaration";
import { defineParameterType, either } from "../parameters";
import { systemOrGain } from "../systems/parameters";

export const fractionalSystem = defineParameterType("a fractional system", (main) =>
  isFractional(main) ? main : undefined,
);

export const G = required(fractionalSystem, "A fractional transfer function or state space.");

export const mixedOperand = {
  ...either(fractionalSystem, systemOrGain),
  typeDescription: "a system or a finite real gain",
};
