import type { LibraryPart } from "../../runtime/declaration";
import { filtering } from "./filtering";
import { lqnash } from "./games";
import { lqgFunctions } from "./lqg";
import { magnitudeOptimumFunctions } from "./magnitude-optimum";
import { predictiveControl } from "./mpc";
import { observers } from "./observers";
import { matchControllerFunction, pidOptimize } from "./reference-tuning";
import { singleLoop } from "./single-loop";
import { stateFeedback } from "./state-feedback";

export const design: LibraryPart = {
  group: "Design",
  functions: [
    ...stateFeedback,
    lqnash,
    ...predictiveControl,
    ...observers,
    ...lqgFunctions,
    ...filtering,
    ...singleLoop,
    pidOptimize,
    matchControllerFunction,
    ...magnitudeOptimumFunctions,
  ],
};
