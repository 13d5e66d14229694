// The types of parameter that many functions share.
import type { Complex } from "../core/base/complex";
import { isFiniteMatrix } from "../core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../core/dense/matrix";
import { SparseMatrix, toDense } from "../core/sparse/sparse-matrix";
import type { ParameterType } from "../runtime/declaration";
import { asNumeric, FunctionValue, getMainValue, List, RecordValue, type Value } from "../runtime/values";

export function defineParameterType<T>(typeDescription: string, read: ParameterType<T>["read"]): ParameterType<T> {
  return { typeDescription, read };
}

/** Those values of `type` that pass `test`. */
export function refine<T>(
  type: ParameterType<T>,
  typeDescription: string,
  test: (value: T) => boolean,
): ParameterType<T> {
  return defineParameterType(typeDescription, (main, valueWithDetails) => {
    const value = type.read(main, valueWithDetails);
    return value !== undefined && test(value) ? value : undefined;
  });
}

export function either<A, B>(first: ParameterType<A>, second: ParameterType<B>): ParameterType<A | B> {
  return {
    typeDescription: `${first.typeDescription} or ${second.typeDescription}`,
    read: (main, valueWithDetails) => first.read(main, valueWithDetails) ?? second.read(main, valueWithDetails),
    choices: first.choices ?? second.choices,
    completes: first.completes ?? second.completes,
  };
}

/** One of the keys of `choices`, whose values say what each means. Capitals are accepted, as in MATLAB's 'Tustin'. */
export function createChoiceType<Choice extends string>(
  choices: Readonly<Record<Choice, string>>,
): ParameterType<Choice> {
  const names = Object.keys(choices) as Choice[];
  const typeDescription = `one of ${names.map((name) => `"${name}"`).join(", ")}`;
  const read = (main: Value): Choice | undefined =>
    typeof main === "string"
      ? (names.find((name) => name === main) ?? names.find((name) => name === main.toLowerCase()))
      : undefined;
  return { typeDescription, choices, read };
}

export function createListType<T>(type: ParameterType<T>, typeDescription: string): ParameterType<T[]> {
  const read = (main: Value): T[] | undefined => {
    const items = main instanceof List ? main.items.map((item) => type.read(getMainValue(item), item)) : undefined;
    return items?.every((item) => item !== undefined) ? items : undefined;
  };
  return { typeDescription, read, completes: type.completes };
}

/** Without its details. */
export const anyValue = defineParameterType("a value", (main) => main);
export const text = defineParameterType("a string", (main) => (typeof main === "string" ? main : undefined));
export const anyRecord = defineParameterType("a record", (main) => (main instanceof RecordValue ? main : undefined));
export const anyFunction = defineParameterType("a function", (main) =>
  main instanceof FunctionValue ? main : undefined,
);
export const flag = defineParameterType("true or false", (main) =>
  typeof main === "boolean" || main === 0 || main === 1 ? Boolean(main) : undefined,
);

/** Real, complex or sparse, as it is stored. A number is 1×1. */
export const numeric = defineParameterType("a number or a matrix", asNumeric);

/** Real or complex; a sparse matrix is filled in. */
export const denseMatrix = defineParameterType<Matrix | ComplexMatrix>("a number or a matrix", (main) => {
  const matrix = asNumeric(main);
  return matrix instanceof SparseMatrix ? toDense(matrix) : matrix;
});

export const realMatrix = defineParameterType("a real matrix", (main) => {
  const matrix = denseMatrix.read(main, main);
  return matrix instanceof Matrix ? matrix : undefined;
});
export const finiteMatrix = refine(realMatrix, "a real matrix without NaN or Inf", isFiniteMatrix);

const isVector = ({ rows, cols }: { rows: number; cols: number }): boolean => rows <= 1 || cols <= 1;

/** A row or a column, or empty. */
export const realVector = defineParameterType("a real vector", (main) => {
  const matrix = realMatrix.read(main, main);
  return matrix && isVector(matrix) ? Array.from(matrix.data) : undefined;
});
export const finiteVector = refine(realVector, "a real vector without NaN or Inf", (v) => v.every(Number.isFinite));

export const complexVector = defineParameterType<Complex[]>("a vector", (main) => {
  const matrix = denseMatrix.read(main, main);
  if (!matrix || !isVector(matrix)) return undefined;
  return (matrix instanceof Matrix ? new ComplexMatrix(matrix) : matrix).entries();
});

export const complexNumber = defineParameterType<Complex>("a number", (main) => {
  const matrix = asNumeric(main);
  return matrix?.rows === 1 && matrix.cols === 1 ? complexVector.read(main, main)?.[0] : undefined;
});

/** Inf and NaN included. */
export const realNumber = defineParameterType("a real number", (main) => {
  const value = complexNumber.read(main, main);
  return value?.im === 0 ? value.re : undefined;
});
export const finiteNumber = refine(realNumber, "a finite real number", Number.isFinite);
export const positiveNumber = refine(finiteNumber, "a positive number", (value) => value > 0);
export const nonnegativeNumber = refine(finiteNumber, "a non-negative number", (value) => value >= 0);
export const integer = refine(realNumber, "an integer", Number.isInteger);
export const positiveInteger = refine(integer, "a positive integer", (value) => value > 0);
export const nonnegativeInteger = refine(integer, "a non-negative integer", (value) => value >= 0);
