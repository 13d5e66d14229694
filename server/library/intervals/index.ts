import type { LibraryPart } from "../../runtime/declaration";
import { reduceIntervalSystem } from "./reduce";
import { intervalResponses } from "./responses";
import { intervalPolynomials, intervalSystemFunctions } from "./systems";

/** Many of these also take arguments without intervals, so they come after the other functions of the same names. */
export const intervalSystems: LibraryPart = {
  group: "Intervals",
  functions: [...intervalPolynomials, ...intervalSystemFunctions, ...intervalResponses, reduceIntervalSystem],
};
