// Intervals and interval systems as the language hands them over, and the arithmetic that makes a family.
import { Interval, type Bounds } from "../../core/algebra/interval";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { isLinearSystem } from "../../core/systems/linear-system";
import type { IntervalPolynomial } from "../../core/uncertain/interval-polynomial";
import { IntervalSystem, isIntervalSystem } from "../../core/uncertain/interval-system";
import type { Operator } from "../../runtime/value-type";
import type { Value } from "../../runtime/values";
import { defineParameterType, finiteNumber, realMatrix, refine } from "../parameters";
import * as families from "../../core/uncertain/interval-system";

/** A real entry c is c..c. */
export function asInterval(value: Value): Interval | undefined {
  if (value instanceof Interval) return value;
  const matrix = realMatrix.read(value, value);
  return matrix && new Interval(matrix);
}

export const getIntervalEntries = (X: Interval): Bounds[] => Array.from(X.lower.data, (_, k) => X.at(k));

export const toIntervalRow = (p: IntervalPolynomial): Interval => Interval.build(1, p.length, (k) => p[k]);

export const intervalMatrix = defineParameterType("a real number or an interval, or a matrix of them", asInterval);

export const intervalVector = refine(
  intervalMatrix,
  "a row of real or interval coefficients",
  ({ rows, cols }) => Math.min(rows, cols) === 1,
);

export const intervalSystem = defineParameterType("an interval system", (main) =>
  isIntervalSystem(main) ? main : undefined,
);

/** What can stand beside a family. It is converted later, so that a call is not rejected while it is being matched. */
export const familyOperand = defineParameterType("a system, an interval or a finite real number", (main) => {
  if (isIntervalSystem(main) || isLinearSystem(main) || main instanceof Interval) return main;
  const gain = finiteNumber.read(main, main);
  return gain === undefined ? undefined : IntervalSystem.gain([gain, gain]);
});

export type FamilyOperand = NonNullable<ReturnType<typeof familyOperand.read>>;

export function asFamily(operand: FamilyOperand): IntervalSystem {
  if (isIntervalSystem(operand)) return operand;
  if (!(operand instanceof Interval)) return IntervalSystem.of(operand);
  if (operand.isScalar) return IntervalSystem.gain(operand.at(0));
  const problem = `an interval system is SISO, so a gain must be a scalar, not ${formatSize(operand)}`;
  throw new SsmError("shape", problem);
}

type Operation = (G: IntervalSystem, H: IntervalSystem) => IntervalSystem;

const OPERATIONS: Partial<Record<Operator, Operation>> = {
  "+": families.add,
  "-": families.subtract,
  "*": families.multiply,
  ".*": families.multiply,
  "/": families.divide,
  "./": families.divide,
  "\\": (G, H) => families.divide(H, G),
};

/** Between a system and an interval, or an interval system and anything that can stand beside it. */
export function applyFamilyBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  if (operator === "^" || operator === ".^") {
    return isIntervalSystem(left) && typeof right === "number" ? families.power(left, right) : undefined;
  }
  const [operation, G, H] = [OPERATIONS[operator], familyOperand.read(left, left), familyOperand.read(right, right)];
  return operation && G && H && operation(asFamily(G), asFamily(H));
}
