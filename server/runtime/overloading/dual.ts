// Dual numbers as values of the language, and differentiation of user functions by evaluation on them.
import { isComplex, toFull } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { registerAmbientState } from "../../core/base/suspension";
import type { Matrix } from "../../core/dense/matrix";
import {
  combineGradients,
  createComplexResultError,
  createDualNumber,
  Dual,
  NotDifferentiableError,
  toDual,
  ZERO_GRADIENT,
  type Gradient,
  type Operand,
} from "../../core/derivatives/dual";
import type { Declaration } from "../declaration";
import type { LibraryFunction } from "../library";
import type { Operator, ValueType, ValueTypes } from "../value-type";
import { matrixValueType } from "../value-types/matrix";
import {
  asNumeric,
  Detailed,
  getMainValue,
  normalizeValue,
  type CallArguments,
  type FunctionValue,
  type Value,
} from "../values";
import { linearDerivative, toRealMatrix, type DerivativeRule } from "./derivative-rule";
import { getArgument, indexGrid, joinGrids, withArguments } from "./operands";
import * as dual from "../../core/derivatives/arithmetic";

const applyPerEntry =
  (operator: keyof typeof dual.ENTRYWISE) =>
  (A: Operand, B: Operand): Dual =>
    dual.applyEntrywise(dual.ENTRYWISE[operator], A, B);

const ARITHMETIC: Partial<Record<Operator, (A: Operand, B: Operand) => Dual>> = {
  "+": applyPerEntry("+"),
  "-": applyPerEntry("-"),
  ".*": applyPerEntry(".*"),
  "./": applyPerEntry("./"),
  ".^": applyPerEntry(".^"),
  "*": dual.multiply,
  "/": dual.rightDivide,
  "\\": dual.leftDivide,
  "^": dual.power,
};

const toPrimal = (value: Value): Value => (value instanceof Dual ? normalizeValue(value.value) : value);

/** `undefined` for what is no matrix. */
function toOperand(value: Value): Operand | undefined {
  if (value instanceof Dual) return value;
  if (typeof value === "number") return new Dual(1, 1, [createDualNumber(value)]);
  const A = asNumeric(value);
  if (A && isComplex(A)) throw new NotDifferentiableError("arithmetic on complex numbers");
  return A;
}

function applyBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  const operation = ARITHMETIC[operator];
  // Comparisons see only values, so a choice follows its active branch.
  if (!operation) return matrixValueType.binary(operator, toPrimal(left), toPrimal(right));
  const [A, B] = [toOperand(left), toOperand(right)];
  return A && B && operation(A, B);
}

function getDerivativeRule(callee: LibraryFunction, { linear, parameters }: Declaration): DerivativeRule {
  const rule = callee.derivative ?? (linear ? { [Object.keys(parameters)[0]]: linearDerivative } : undefined);
  if (!rule) throw new NotDifferentiableError(callee.name);
  return rule;
}

/** The chain rule: the function runs on primal values, and its rule carries each argument's gradients to the result. */
function overloadCall(callee: LibraryFunction, provided: CallArguments): Value {
  const primalArgs = withArguments(provided, (main) => (main instanceof Dual ? toPrimal(main) : undefined));
  const { declaration, binding } = callee.resolve(primalArgs);
  const rule = getDerivativeRule(callee, declaration);
  const valueWithDetails = callee.run(declaration, binding, primalArgs);
  if (rule === "flat") return valueWithDetails;
  const numbers = asNumeric(getMainValue(valueWithDetails));
  if (!numbers) throw new NotDifferentiableError(callee.name);
  const result = toFull(numbers);
  if (result.kind === "complex") throw createComplexResultError(callee.name);

  let gradients: readonly Gradient[] = [];
  for (const [parameter, keys] of binding.keys) {
    for (const key of keys) {
      const X = getArgument(provided, key);
      if (!(X instanceof Dual)) continue;
      if (!Object.hasOwn(rule, parameter))
        throw new NotDifferentiableError(callee.name, ` with respect to ${parameter}`);
      const part = rule[parameter](X, {
        args: binding.values,
        result,
        valueWithDetails,
        evaluateWith: (replacement) =>
          toRealMatrix(
            callee.invoke(withArguments(primalArgs, (_, at) => (at === key ? normalizeValue(replacement) : undefined))),
          ),
      });
      gradients = part.map((gradient, k) => combineGradients(1, gradient, 1, gradients[k] ?? ZERO_GRADIENT));
    }
  }
  const main = Dual.of(result, (k) => gradients[k]);
  return valueWithDetails instanceof Detailed && callee.derivative
    ? new Detailed(main, valueWithDetails.details)
    : main;
}

export const dualValueType: ValueType<Dual> = {
  names: ["dual"],
  typeDescription: (X) =>
    `${X.entries.length === 1 ? "a number" : `a ${formatSize(X)} matrix`} that is being differentiated`,
  summary: (X) => `${formatSize(X)} dual number`,
  json: ({ rows, cols }) => ({ kind: "dual", rows, cols }),
  size: (X) => X,
  toPrimal,
  index: (X, subscripts) => new Dual(...indexGrid(X, subscripts)),
  unary: (operator, X) => (operator === "-" ? dual.negate(X) : dual.transpose(X)),
  binary: applyBinary,
  concatenate(grid) {
    const operands = grid.map((row) => row.map(toOperand));
    const joined = joinGrids(operands.map((row) => row.map((A) => A && toDual(A))));
    return joined && new Dual(...joined);
  },
  overloadCall,
};

let isDifferentiating = false;
registerAmbientState(
  () => isDifferentiating,
  (value) => (isDifferentiating = value),
);

/** Every use of `Dual.variables` belongs inside this: two sets of variables at once would be taken for each other. */
export function withDifferentiation<T>(work: () => T): T {
  if (isDifferentiating) throw new NotDifferentiableError("a derivative", " again");
  isDifferentiating = true;
  try {
    return work();
  } finally {
    isDifferentiating = false;
  }
}

/** What `subject` gave on dual numbers. A non-dual number is one that depends on none of them. */
export function toDualResult(result: Value, subject: string, valueTypes: ValueTypes): Dual {
  if (result instanceof Dual) return result;
  const A = asNumeric(result);
  if (!A)
    throw new SsmError("argument", `${subject} must give numbers, but it gives ${valueTypes.typeDescription(result)}`);
  if (isComplex(A)) throw createComplexResultError(subject);
  return toDual(A);
}

/** f(x), each entry with its gradient with respect to the entries of x. */
export function differentiate(f: FunctionValue, x: Matrix, valueTypes: ValueTypes): Dual {
  return withDifferentiation(() => toDualResult(f.call(Dual.variables(x)), f.signature, valueTypes));
}
