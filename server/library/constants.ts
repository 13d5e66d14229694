import type { LibraryPart } from "../runtime/declaration";

export const constants: LibraryPart = {
  group: "Constants",
  constants: [
    { name: "pi", summary: "The ratio of a circle's circumference to its diameter.", value: Math.PI },
    { name: "Inf", summary: "Infinity.", value: Infinity },
    { name: "NaN", summary: "Not a number: a missing or undefined value.", value: NaN },
    { name: "inf", summary: "The same as `Inf`.", value: Infinity },
    { name: "nan", summary: "The same as `NaN`.", value: NaN },
  ],
};
