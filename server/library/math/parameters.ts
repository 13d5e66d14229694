// What the mathematical functions share.
import { isComplex, isEmpty, isScalar, isVector, toFull, type Numeric } from "../../core/algebra/numeric";
import type { Dimension } from "../../core/algebra/reductions";
import { SsmError } from "../../core/base/errors";
import { optional, required } from "../../runtime/declaration";
import { Mask } from "../../runtime/values";
import { defineParameterType, nonnegativeInteger, numeric, realVector, refine } from "../parameters";

export const realNumeric = refine(numeric, "real", (A) => !isComplex(A));

/** Real, complex or sparse, as it is stored. */
export const anyVector = refine(numeric, "a vector", (A) => isVector(A) || isEmpty(A));

export const emptyMatrix = refine(numeric, "[]", isEmpty);

export const sizeVector = refine(
  realVector,
  "a nonnegative integer, or a size [m, n]",
  (size) => (size.length === 1 || size.length === 2) && size.every((side) => Number.isInteger(side) && side >= 0),
);

/** The forms `zeros(3)`, `zeros(2, 3)` and `zeros(size(A))`. */
export const sizeParameters = {
  m: required(sizeVector, "The number of rows, or a size `[m, n]`."),
  n: optional(nonnegativeInteger, "The number of columns; m if left out."),
};

export function toRequestedSize({ m, n }: { m: readonly number[]; n?: number }): [rows: number, cols: number] {
  if (m.length === 2 && n !== undefined) throw new SsmError("argument", "give either a size [m, n], or m and n", "n");
  return [m[0], n ?? m[1] ?? m[0]];
}

export const dimension = defineParameterType<Dimension>("1 (down columns) or 2 (along rows)", (main) =>
  main === 1 || main === 2 ? main : undefined,
);

export const dim = optional(
  dimension,
  "1 works down each column, 2 along each row. The default is 1, but 2 for a row.",
);

/** Zeros and ones as booleans. A sparse matrix stays as it is. */
export function toBooleanMask(flags: Numeric): Numeric {
  const stored = isScalar(flags) ? toFull(flags) : flags;
  return stored.kind === "matrix" ? Mask.of(stored) : stored;
}
