import type { LibraryPart } from "../../runtime/declaration";
import { loewnerFunctions } from "./loewner";
import { systemFunctions } from "./systems";
import { transformations } from "./transformations";

export const lifting: LibraryPart = {
  group: "Nonlinear systems",
  functions: [...systemFunctions, ...transformations, ...loewnerFunctions],
};
