import { SsmError } from "../core/base/errors";
import { formatCount, formatNumber } from "../core/base/format";
import { checkAllocationLimit } from "../core/base/limits";
import { Matrix } from "../core/dense/matrix";
import { Mask, type Value } from "./values";

/** A lone `:`. */
export const ALL = Symbol("all");
export type Subscript = Value | typeof ALL;

/**
 * The positions, from 0, that a subscript picks among `extent` things.
 * @param typeDescription What is counted, for messages: "row", "output".
 */
export function resolveSubscript(
  subscript: Subscript,
  extent: number,
  typeDescription: string,
  plural = `${typeDescription}s`,
): number[] {
  if (subscript === ALL) {
    checkAllocationLimit(extent, 1);
    return Array.from({ length: extent }, (_, k) => k);
  }
  const checked = (index: number): number => {
    if (!Number.isInteger(index) || index < 1) {
      const hint = index === 0 ? "; the first is 1" : "";
      throw new SsmError(
        "argument",
        `an index must be a positive integer, but it is ${formatNumber(index, 16)}${hint}`,
      );
    }
    if (index > extent) {
      throw new SsmError(
        "shape",
        `there is no ${typeDescription} ${index}: it has ${formatCount(extent, typeDescription, plural)}`,
      );
    }
    return index - 1;
  };
  if (typeof subscript === "number") return [checked(subscript)];
  if (typeof subscript === "boolean" || subscript instanceof Mask) {
    const flags = typeof subscript === "boolean" ? [Number(subscript)] : Array.from(subscript.data);
    if (flags.length !== extent) {
      const sizes = `${formatCount(flags.length, "boolean")} for ${formatCount(extent, typeDescription, plural)}`;
      throw new SsmError("shape", `the index has ${sizes}`);
    }
    return flags.flatMap((flag, k) => (flag ? [k] : []));
  }
  if (subscript instanceof Matrix) return Array.from(subscript.data, checked);
  throw new SsmError("argument", "an index must be an integer, a vector of integers, a condition or a colon");
}
