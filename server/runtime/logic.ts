// `and`, `or` and `not`. They work entry by entry, and a condition holds when all its entries do.
import type { Expression } from "../../grammar/tree";
import { getStoredValues, toFull } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { formatSize } from "../core/base/format";
import type { Frame } from "./frames";
import { createOperandError } from "./operators";
import type { ValueTypes } from "./value-type";
import { asNumeric, Mask, normalizeValue, type Value } from "./values";

export type Truth = boolean | Mask;
export type LogicalOperator = "and" | "or";
type TruthCode = (frame: Frame) => Truth;

export function isLogicalOperation(node: Expression): boolean {
  if (node.type === "group") return isLogicalOperation(node.inner);
  return "operator" in node && ["and", "or", "not"].includes(node.operator);
}

/** True where an entry of `value` is not zero. */
export function toTruth(value: Value, valueTypes: ValueTypes): Truth {
  if (typeof value === "boolean") return value;
  const A = asNumeric((typeof value === "object" ? valueTypes.of(value).toPrimal?.(value) : undefined) ?? value);
  if (!A)
    throw createOperandError(
      `a condition must be true or false, but this is ${valueTypes.typeDescription(value)}`,
      [value],
      valueTypes,
    );
  const { re, im } = getStoredValues(toFull(A));
  if (re.includes(NaN)) throw new SsmError("argument", "NaN is neither true nor false");
  const flags = re.map((part, k) => Number(part !== 0 || (im?.[k] ?? 0) !== 0));
  return normalizeValue(new Mask(A.rows, A.cols, flags)) as Truth;
}

/** `toTruth` for an operand of a condition, which must not be empty. */
export function toCondition(value: Value, valueTypes: ValueTypes): Truth {
  const truth = toTruth(value, valueTypes);
  if (typeof truth === "boolean" || truth.data.length > 0) return truth;
  throw new SsmError("argument", `the condition is an empty (${formatSize(truth)}) matrix, so neither true nor false`);
}

export const isAllTrue = (truth: Truth): boolean => (typeof truth === "boolean" ? truth : !truth.data.includes(0));

export function negateTruth(truth: Truth): Truth {
  return typeof truth === "boolean" ? !truth : Mask.of(truth.map((flag) => 1 - flag));
}

function haveCompatibleSizes(left: Truth, right: Truth): boolean {
  if (typeof left === "boolean" || typeof right === "boolean") return true;
  return left.rows === right.rows && left.cols === right.cols;
}

/** A scalar combines with every entry of a matrix. Throws a `shape` error for matrices of different sizes. */
export function combineTruths(operator: LogicalOperator, left: Truth, right: Truth): Truth {
  const isAnd = operator === "and";
  if (typeof left === "boolean") {
    if (left === isAnd) return right;
    return typeof right === "boolean" ? left : Mask.of(right.map(() => Number(left)));
  }
  if (typeof right === "boolean") return combineTruths(operator, right, left);
  if (!haveCompatibleSizes(left, right)) {
    throw new SsmError(
      "shape",
      `\`${operator}\` is elementwise, but its operands are ${formatSize(left)} and ${formatSize(right)}; ` +
        `for one boolean, write all(a(:)) ${operator} all(b(:))`,
    );
  }
  const select = isAnd ? Math.min : Math.max;
  const flags = left.data.map((flag, k) => select(flag, right.data[k]));
  return new Mask(left.rows, left.cols, flags);
}

/**
 * Compiles the condition of `require`, `if` or `robust`. Only whether all entries hold matters there, so an operand is
 * skipped once that is known, and operands of different sizes are each reduced to one boolean.
 * @param compileOperand Compiles a node that is no logical operation. Its code gives the entries that satisfy the
 * condition: the false ones if `isNegated`.
 */
export function compileCondition(
  condition: Expression,
  compileOperand: (node: Expression, isNegated: boolean) => TruthCode,
  isConditionNegated = false,
): (frame: Frame) => boolean {
  /** @param isRequired Whether one false entry of `node` makes the entire condition false. */
  function compileNode(node: Expression, isNegated: boolean, isRequired: boolean): TruthCode {
    if (node.type === "group") return compileNode(node.inner, isNegated, isRequired);
    if (node.type === "unary" && node.operator === "not") return compileNode(node.operand, !isNegated, isRequired);
    if (node.type !== "binary" || (node.operator !== "and" && node.operator !== "or"))
      return compileOperand(node, isNegated);
    // De Morgan's laws move each `not` down to the operands.
    const isAnd = (node.operator === "and") !== isNegated;
    const [first, second] = [node.left, node.right].map((side) => compileNode(side, isNegated, isRequired && isAnd));
    if (isAnd && isRequired) return (frame) => isAllTrue(first(frame)) && isAllTrue(second(frame));
    const operator = isAnd ? "and" : "or";
    return (frame) => {
      const left = first(frame);
      if (isAllTrue(isAnd ? negateTruth(left) : left)) return !isAnd;
      const right = second(frame);
      return haveCompatibleSizes(left, right)
        ? combineTruths(operator, left, right)
        : combineTruths(operator, isAllTrue(left), isAllTrue(right));
    };
  }
  const code = compileNode(condition, isConditionNegated, true);
  return (frame) => isAllTrue(code(frame));
}
