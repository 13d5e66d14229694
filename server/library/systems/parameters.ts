// The types of parameter that take systems and their signals.
import { isLinearSystem } from "../../core/systems/linear-system";
import { optional, type ParameterType } from "../../runtime/declaration";
import { hasCapabilities } from "../../runtime/system-type";
import {
  defineParameterType,
  either,
  finiteMatrix,
  createListType,
  nonnegativeNumber,
  realNumber,
  refine,
  text,
} from "../parameters";

/** Any of ss, tf, zpk and frd. A number is not one, so that `step(G, 10)` can tell them apart. */
export const linearSystem = defineParameterType("a linear system", (main) => (isLinearSystem(main) ? main : undefined));

/** A system of any type that declares capabilities. `getCapability` reports one that it lacks. */
export const systemWithCapabilities = defineParameterType(linearSystem.typeDescription, (main) =>
  hasCapabilities(main) ? main : undefined,
);

const gain = refine(finiteMatrix, "a gain", ({ data }) => data.length > 0);

export const systemOrGain = { ...either(linearSystem, gain), typeDescription: "a linear system or a finite real gain" };

const names = createListType(text, 'a name or a list of names, such as {"u", "d"}');

export const signalNames: ParameterType<string[]> = {
  typeDescription: names.typeDescription,
  read: (main, whole) => (typeof main === "string" ? [main] : names.read(main, whole)),
};

/** MATLAB's unspecified sample time, −1, is read as 1, so that time counts samples. */
export const sampleTime = defineParameterType("a sample time in seconds, or 0 for continuous time", (main, value) =>
  main === -1 ? 1 : nonnegativeNumber.read(main, value),
);

export const feedbackSign = optional(
  refine(realNumber, "1 or -1", (sign) => Math.abs(sign) === 1),
  "1 for positive feedback.",
  -1,
);
