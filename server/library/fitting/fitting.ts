import type { LibraryPart } from "../../runtime/declaration";
import { hermiteInterpolation } from "./hermite";
import { nnmf } from "./nonnegative";
import { radialBasis } from "./radial-basis";

export const fitting: LibraryPart = {
  group: "Interpolation and fitting",
  functions: [hermiteInterpolation, ...radialBasis, nnmf],
};
