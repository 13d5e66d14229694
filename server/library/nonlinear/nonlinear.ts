import { define, required, type LibraryPart } from "../../runtime/declaration";
import { blocks } from "./blocks";
import { connections } from "./connecting";
import { describingFunctions } from "./describing-function";
import { operatingPoints } from "./operating-point";
import { nonlinearSystem } from "./parameters";
import { periodic, responses } from "./responses";
import { interp2 } from "./tables";

const order = define({
  name: "order",
  summary: "The number of states of a nonlinear model.",
  parameters: { M: required(nonlinearSystem, "The model.") },
  example: "model decay { states x(3); der(x) = -x.^3 }\norder(decay)",
  run: ({ M }) => M.states,
});

export const nonlinear: LibraryPart = {
  group: "Nonlinear systems",
  functions: [
    ...responses,
    ...operatingPoints,
    periodic,
    ...connections,
    ...blocks,
    ...describingFunctions,
    interp2,
    order,
  ],
};
