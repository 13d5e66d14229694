// Adapters from a user's functions to numeric ones, and the parameters and details that the fractional solvers share.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { isFiniteMatrix } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { Dual, NotDifferentiableError, toDenseJacobian } from "../../core/derivatives/dual";
import type { IterationResult } from "../../core/fractional/equations/iteration";
import { option, type Call, type Parameter } from "../../runtime/declaration";
import { differentiate } from "../../runtime/overloading/dual";
import { asNumeric, type DetailSource, type FunctionValue, type Value } from "../../runtime/values";
import * as types from "../parameters";

type Argument = number | Float64Array;

function createArgumentError(value: Value, expected: string, first: Argument, parameter: string, call: Call): SsmError {
  if (value instanceof Dual) return new NotDifferentiableError(call.name);
  const matrix = asNumeric(value);
  const where = typeof first === "number" ? `at ${formatNumber(first)} ` : "";
  const provided = matrix?.kind === "complex" ? "a complex value" : call.valueTypes.typeDescription(value);
  const code = matrix ? (matrix.kind === "complex" ? "numeric" : "shape") : "argument";
  return new SsmError(code, `${parameter} must give ${expected}, but ${where}it gives ${provided}`, parameter);
}

/** A function that gives `length` real numbers. Vectors go in as columns, unless `toMatrix` says otherwise. */
export function toVectorFunction(
  f: FunctionValue,
  length: number,
  parameter: string,
  call: Call,
  toMatrix: (x: Float64Array) => Matrix = Matrix.column,
): (...args: Argument[]) => Float64Array {
  const expected = length === 1 ? "one real number" : `a column of ${formatCount(length, "real number")}`;
  return (...args) => {
    const value = f.call(...args.map((x) => (typeof x === "number" ? x : x.length === 1 ? x[0] : toMatrix(x))));
    if (typeof value === "number" && length === 1) return Float64Array.of(value);
    const matrix = types.realMatrix.read(value, value);
    if (matrix?.data.length === length && Math.min(matrix.rows, matrix.cols) === 1) return matrix.data;
    throw createArgumentError(value, expected, args[0], parameter, call);
  };
}

export function toScalarFunction(
  f: FunctionValue,
  parameter: string,
  call: Call,
  toMatrix?: (x: Float64Array) => Matrix,
): (...args: Argument[]) => number {
  const single = toVectorFunction(f, 1, parameter, call, toMatrix);
  return (...args) => single(...args)[0];
}

/** A function of one number, for methods that NaN or Inf would spoil without a trace. */
export function toFiniteFunction(f: FunctionValue, parameter: string, call: Call): (t: number) => number {
  const real = toScalarFunction(f, parameter, call);
  return (t) => {
    const value = real(t);
    if (Number.isFinite(value)) return value;
    throw new SsmError(
      "numeric",
      `${parameter} must be finite, but at ${formatNumber(t)} it is ${formatNumber(value)}`,
      parameter,
    );
  };
}

/** By dual numbers. Nothing where f cannot take them, so that differences serve. */
export function tryAutomaticJacobian(f: FunctionValue, x: Matrix, call: Call): Matrix | undefined {
  const y = tryCompute(() => suppressWarnings(() => differentiate(f, x, call.valueTypes)));
  const J = y instanceof SsmError ? undefined : toDenseJacobian(y.entries, x.data.length);
  return J && isFiniteMatrix(J) ? J : undefined;
}

export const state = types.refine(types.finiteVector, "a finite number or vector", ({ length }) => length > 0);

export const orderUpToOne = types.refine(types.positiveNumber, "an order above 0 and at most 1", (a) => a <= 1);

export const ordersUpToOne = types.refine(state, "an order above 0 and at most 1, or one for each state", (orders) =>
  orders.every((alpha) => alpha > 0 && alpha <= 1),
);

/** One value for all, or one each. */
export function broadcastValues<T>(values: readonly T[], length: number, parameter: string, itemName: string): T[] {
  if (values.length === 1 || values.length === length)
    return Array.from({ length }, (_, k) => values[k % values.length]);
  const problem = `${parameter} needs one entry, or one for each of the ${formatCount(length, itemName)}, but has ${values.length}`;
  throw new SsmError("shape", problem, parameter);
}

export function createStoppingOptions(
  tolSummary: string,
  tol: number,
  maxIterations: number,
): Record<"tol" | "max_iter", Parameter<number>> {
  return {
    tol: option(types.nonnegativeNumber, tolSummary, tol),
    max_iter: option(types.positiveInteger, "The maximum number of iterations.", maxIterations),
  };
}

export const describeIterationDetails = (residuals: string): Record<string, string> => ({
  converged: "Whether `tol` was met.",
  iterations: "How many were made.",
  residuals,
});

export const getIterationFields = ({ converged, iterations, residuals }: IterationResult): DetailSource => ({
  converged,
  iterations,
  residuals: Matrix.row(residuals),
});
