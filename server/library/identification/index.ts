import type { LibraryPart } from "../../runtime/declaration";
import { dataFunctions } from "./data";
import { dataValueType } from "./data-type";
import { modelEstimators } from "./estimators";
import { greyest } from "./grey-box";
import { polynomialEstimators } from "./polynomial";
import { validationFunctions } from "./validation";

export const identification: LibraryPart = {
  group: "Identification",
  functions: [...dataFunctions, ...polynomialEstimators, ...modelEstimators, greyest, ...validationFunctions],
  valueTypes: [dataValueType],
};
