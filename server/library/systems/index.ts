import type { LibraryPart } from "../../runtime/declaration";
import { constructorFunctions } from "./constructors";
import { controllerFunctions } from "./controllers";
import { conversionFunctions } from "./conversions";
import { withSystemOptions } from "./options";
import { seriesFunctions } from "./series";
import { recordConversions, stateSpaceFunctions } from "./state-space";
import { LAPLACE_VARIABLE, transferFunctions } from "./transfer";

export const systems: LibraryPart = {
  group: "Systems",
  constants: [{ name: "s", summary: "The Laplace variable, as in `1 / (s + 2)`.", value: LAPLACE_VARIABLE }],
  functions: [
    ...[...stateSpaceFunctions, ...transferFunctions, ...constructorFunctions].map(withSystemOptions),
    ...recordConversions,
    ...conversionFunctions,
    ...controllerFunctions,
    ...seriesFunctions,
  ],
};
