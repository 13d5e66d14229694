// The parameter types of the tensor functions.
import { Tensor } from "../../core/tensor/tensor";
import { asNumeric } from "../../runtime/values";
import { defineParameterType, realVector, refine } from "../parameters";

/** Of three or more modes. */
export const properTensor = defineParameterType("a tensor", (main) => (main instanceof Tensor ? main : undefined));

/** A matrix counts as two modes. */
export const anyTensor = defineParameterType("a tensor or a matrix", (main) => {
  const value = main instanceof Tensor ? main : asNumeric(main);
  return value && Tensor.from(value);
});

export const sizes = refine(realVector, "a vector of positive integers", (all) =>
  all.every((size) => Number.isInteger(size) && size > 0),
);
