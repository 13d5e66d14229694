import type { LibraryPart } from "../../runtime/declaration";
import { channelFunctions } from "./channel";
import { elasticityFunctions } from "./elasticity";
import { firstIntegralFunctions } from "./first-integrals";
import { freeBoundary } from "./free-boundary";
import { scatteringFunctions } from "./scattering";

export const applications: LibraryPart = {
  group: "Applications",
  functions: [
    ...channelFunctions,
    ...elasticityFunctions,
    freeBoundary,
    ...scatteringFunctions,
    ...firstIntegralFunctions,
  ],
};
