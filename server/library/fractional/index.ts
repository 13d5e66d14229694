import type { LibraryPart } from "../../runtime/declaration";
import { boundaryValueFunctions } from "./boundary-value";
import { calculusFunctions } from "./calculus";
import { modelFunctions } from "./models";
import { fractionalSeries } from "./series";
import { systemFunctions } from "./systems";

export const fractional: LibraryPart = {
  group: "Fractional order",
  functions: [...systemFunctions, ...modelFunctions, fractionalSeries, ...calculusFunctions, ...boundaryValueFunctions],
};
