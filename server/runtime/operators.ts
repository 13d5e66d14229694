// The operators of the language on values without details, each handed to the value types of its operands.
import { realPower } from "../core/algebra/scalar-functions";
import { SsmError } from "../core/base/errors";
import { formatNumber } from "../core/base/format";
import { checkAllocationLimit } from "../core/base/limits";
import { Matrix } from "../core/dense/matrix";
import type { Subscript } from "./subscripts";
import type { Operator, UnaryOperator, ValueType, ValueTypes } from "./value-type";
import { matrixValueType } from "./value-types/matrix";
import { asNumeric, Mask, normalizeValue, type ObjectValue, type Value } from "./values";

/** On two real numbers. `undefined` leaves the case, a complex power, to the general rule. */
export const SCALAR_OPERATIONS: Record<Operator, (x: number, y: number) => number | boolean | undefined> = {
  "+": (x, y) => x + y,
  "-": (x, y) => x - y,
  "*": (x, y) => x * y,
  ".*": (x, y) => x * y,
  "/": (x, y) => x / y,
  "./": (x, y) => x / y,
  "\\": (x, y) => y / x,
  "^": powerIfReal,
  ".^": powerIfReal,
  "==": (x, y) => x === y,
  "!=": (x, y) => x !== y,
  "<": (x, y) => x < y,
  "<=": (x, y) => x <= y,
  ">": (x, y) => x > y,
  ">=": (x, y) => x >= y,
};

function powerIfReal(x: number, y: number): number | undefined {
  const result = realPower(x, y);
  return Number.isNaN(result) ? undefined : result;
}

/** The value as an object that has a value type; a string has none. */
function toObjectValue(value: Value): ObjectValue | undefined {
  if (typeof value === "boolean") return Mask.of(Matrix.scalar(Number(value)));
  return typeof value === "object" ? value : asNumeric(value);
}

function collectValueTypes(values: readonly Value[], valueTypes: ValueTypes): Set<ValueType> {
  return new Set(values.map((value) => (typeof value === "object" ? valueTypes.of(value) : matrixValueType)));
}

export function createOperandError(problem: string, operands: readonly Value[], valueTypes: ValueTypes): SsmError {
  const hint = operands
    .map((value) => typeof value === "object" && valueTypes.of(value).hint?.(value, "x"))
    .find(Boolean);
  return new SsmError("argument", hint ? `${problem}; ${hint}` : problem);
}

export function applyBinary(operator: Operator, left: Value, right: Value, valueTypes: ValueTypes): Value {
  if (typeof left === "string" && typeof right === "string" && (operator === "==" || operator === "!=")) {
    return (left === right) === (operator === "==");
  }
  // A special case goes before the value type that would take it for one of its own.
  const operands = typeof right === "object" && right.variant ? [right, left] : [left, right];
  for (const valueType of collectValueTypes(operands, valueTypes)) {
    const result = valueType.binary?.(operator, left, right);
    if (result !== undefined) return normalizeValue(result);
  }
  throw createOperandError(
    `${operator} does not work between ${valueTypes.typeDescription(left)} and ${valueTypes.typeDescription(right)}`,
    [left, right],
    valueTypes,
  );
}

export function applyUnary(operator: UnaryOperator, value: Value, valueTypes: ValueTypes): Value {
  const target = toObjectValue(value);
  const result = target && valueTypes.of(target).unary?.(operator, target);
  if (result === undefined)
    throw createOperandError(`${operator} does not work on ${valueTypes.typeDescription(value)}`, [value], valueTypes);
  return normalizeValue(result);
}

export function applyIndex(value: Value, subscripts: readonly Subscript[], valueTypes: ValueTypes): Value {
  const target = toObjectValue(value);
  const result = target && valueTypes.of(target).index?.(target, subscripts);
  if (result === undefined)
    throw createOperandError(
      `${valueTypes.typeDescription(value)} can be neither called nor indexed`,
      [value],
      valueTypes,
    );
  return normalizeValue(result);
}

/** [a b; c d]. Texts side by side are joined. */
export function applyBrackets(grid: readonly (readonly Value[])[], valueTypes: ValueTypes): Value {
  const width = grid[0]?.length ?? 0;
  if (grid.every((row) => row.length === width && row.every((part) => typeof part === "number"))) {
    return normalizeValue(Matrix.fromRows(grid as number[][]));
  }
  const parts = grid.flat();
  if (grid.length === 1 && parts.every((part) => typeof part === "string")) return joinStrings(parts);
  for (const valueType of collectValueTypes(parts, valueTypes)) {
    const result = valueType.concatenate?.(grid);
    if (result !== undefined) return normalizeValue(result);
  }
  const invalidPart = parts.find((part) => !asNumeric(part)) ?? parts[0];
  const hint = `a list {…} holds anything${valueTypes.hint(invalidPart, "x")}`;
  throw new SsmError("argument", `${valueTypes.typeDescription(invalidPart)} cannot be part of this matrix; ${hint}`);
}

function joinStrings(texts: readonly string[]): string {
  const length = texts.reduce((sum, text) => sum + text.length, 0);
  checkAllocationLimit(1, length);
  return texts.join("");
}

/** from:step:to */
export function createRange(from: number, step: number, to: number): Value {
  if (![from, step, to].every(Number.isFinite)) {
    throw new SsmError("argument", `the range ${[from, step, to].map((x) => formatNumber(x)).join(":")} is not finite`);
  }
  // The slack lets 0:0.1:0.3 reach its end although 3·0.1 > 0.3.
  const slack = 4 * Number.EPSILON * Math.max(Math.abs(from), Math.abs(to));
  const steps = step === 0 ? -1 : Math.floor((to - from) / step + Math.min(slack / Math.abs(step), 0.25));
  const range = Matrix.build(1, Math.max(steps + 1, 0), (_, k) => from + k * step);
  if (steps > 0 && Math.abs(range.data[steps] - to) <= slack) range.data[steps] = to;
  return normalizeValue(range);
}
