import type { LibraryPart } from "../../runtime/declaration";
import { loopAnalysisFunctions } from "./loop-analysis";
import { loopShapingFunctions } from "./loop-shaping";
import { muFunctions } from "./mu";
import { synthesisFunctions } from "./synthesis";
export const robustControl: LibraryPart = {
  group: "Robust control",
  functions: [...synthesisFunctions, ...loopShapingFunctions, ...muFunctions, ...loopAnalysisFunctions],
};
