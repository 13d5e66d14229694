import type { LibraryPart } from "../../runtime/declaration";
import { compareFunction, comparisonValueType } from "./compare";
import { continuedFractionFunctions } from "./continued-fraction";
import { fittingFunctions } from "./fitting";
import { balredFunction, reduceFunction } from "./reduce";

export const reduction: LibraryPart = {
  group: "Reduction",
  functions: [reduceFunction, balredFunction, compareFunction, ...continuedFractionFunctions, ...fittingFunctions],
  valueTypes: [comparisonValueType],
};
