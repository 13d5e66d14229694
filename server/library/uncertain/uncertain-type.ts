// The value type that carries linear fractional forms through operators, indices and brackets.
import { toFull } from "../../core/algebra/numeric";
import { Matrix } from "../../core/dense/matrix";
import { isLinearSystem } from "../../core/systems/linear-system";
import { range } from "../../core/systems/wiring";
import { addLfts, checkLftSize, createNoLftError, Lft } from "../../core/uncertain/lft/lft";
import {
  addModels,
  concatenateModels,
  invertModel,
  multiplyModels,
  negateModel,
  raiseModel,
  toUncertainModel,
  UncertainModel,
} from "../../core/uncertain/lft/uncertain-model";
import { applyBinary, applyBrackets, applyIndex, applyUnary } from "../../runtime/operators";
import { createIndexMatrix } from "../../runtime/overloading/operands";
import { Uncertain, type UncertainScope } from "../../runtime/overloading/uncertain";
import type { Operator, Size, ValueType } from "../../runtime/value-type";
import { indexMatrix } from "../../runtime/value-types/matrix";
import { asNumeric, getMainValue, type Value } from "../../runtime/values";
import { resolveChannelIndices } from "../systems/system-type";

export const toPrimal = (value: Value): Value => (value instanceof Uncertain ? value.primal : value);

/** @throws SsmError unless `value` is uncertain, a real matrix or a linear system with a linear fractional form. */
export function toModel(value: Value): UncertainModel {
  const main = getMainValue(value);
  if (main instanceof Uncertain) return main.model;
  if (isLinearSystem(main)) return toUncertainModel(main);
  const numeric = asNumeric(main);
  if (numeric) checkLftSize(0, Math.max(numeric.rows, numeric.cols));
  const matrix = numeric && toFull(numeric);
  if (matrix?.kind === "matrix") return UncertainModel.create(new Lft(matrix));
  throw createNoLftError("a param meets a value that is neither a real matrix nor a linear system");
}

/** The scope of the uncertain ones among `values`. */
export const findScope = (values: readonly Value[]): UncertainScope =>
  (values.map(getMainValue).find((value) => value instanceof Uncertain) as Uncertain).scope;

/** The entry at the zero-based column-major `index`. A scalar is broadcast. */
export function getModelEntry(model: UncertainModel, index: number): UncertainModel {
  if (model.isScalar) return model;
  return UncertainModel.create(model.getLft().select([index % model.rows], [Math.floor(index / model.rows)]));
}

/** The matrix of this `size` whose entry at each column-major index is `getEntry(index)`. */
const buildModel = ({ rows, cols }: Size, getEntry: (index: number) => UncertainModel): UncertainModel =>
  concatenateModels(range(0, rows).map((i) => range(0, cols).map((j) => getEntry(i + j * rows))));

/** Σ entry·image over the entries of `model`, for the linear function of matrices `computeImage`. */
export function applyLinearFunction(model: UncertainModel, computeImage: (unit: Matrix) => Matrix): UncertainModel {
  const { rows, cols } = model;
  const terms = range(0, rows * cols).map((index) => {
    const image = computeImage(Matrix.build(rows, cols, (i, j) => Number(i + j * rows === index)));
    return multiplyModels(getModelEntry(model, index), toModel(image)).getLft();
  });
  return UncertainModel.create(terms.reduce((sum, term) => addLfts([sum, term])));
}

const divideModels = (a: UncertainModel, b: UncertainModel): UncertainModel => multiplyModels(a, invertModel(b));

const createEntrywiseOperation =
  (operation: (a: UncertainModel, b: UncertainModel) => UncertainModel) =>
  (a: UncertainModel, b: UncertainModel): UncertainModel => {
    if (a.isScalar && b.isScalar) return operation(a, b);
    if (!a.isScalar && !b.isScalar && (a.rows !== b.rows || a.cols !== b.cols))
      throw createNoLftError("the operands differ in size");
    return buildModel(a.isScalar ? b : a, (index) => operation(getModelEntry(a, index), getModelEntry(b, index)));
  };

function raiseToModel(base: UncertainModel, exponent: UncertainModel): UncertainModel {
  const { matrix } = exponent.getLft();
  if (matrix.data.length > 1) throw createNoLftError("an exponent depends on a param");
  return raiseModel(base, matrix.data[0]);
}

const OPERATIONS: Partial<Record<Operator, (a: UncertainModel, b: UncertainModel) => UncertainModel>> = {
  "+": addModels,
  "-": (a, b) => addModels(a, negateModel(b)),
  "*": multiplyModels,
  "/": divideModels,
  "\\": (a, b) => (a.isScalar ? divideModels(b, a) : multiplyModels(invertModel(a), b)),
  "^": raiseToModel,
  ".*": createEntrywiseOperation(multiplyModels),
  "./": createEntrywiseOperation(divideModels),
  ".^": createEntrywiseOperation(raiseToModel),
};

function applyUncertainBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  const isOperand = (value: Value): boolean => isLinearSystem(toPrimal(value)) || !!asNumeric(toPrimal(value));
  if (![left, right].every(isOperand)) return undefined;
  const operation = OPERATIONS[operator];
  if (!operation) throw createNoLftError(`\`${operator}\` compares a value that depends on a param`);
  const scope = findScope([left, right]);
  const primal = applyBinary(operator, toPrimal(left), toPrimal(right), scope.valueTypes);
  return new Uncertain(operation(toModel(left), toModel(right)), primal, scope);
}

export const uncertainValueType: ValueType<Uncertain> = {
  names: ["uncertain"],
  typeDescription: () => "a value that depends on a param",
  summary: () => "uncertain value",
  json: ({ model: { rows, cols } }) => ({ kind: "uncertain", rows, cols }),
  size: ({ model }) => model,
  details: ({ primal }) => new Map(isLinearSystem(primal) ? [["dt", () => primal.dt]] : []),
  binary: applyUncertainBinary,
  unary(operator, { model, primal, scope }) {
    if (operator === "'" && isLinearSystem(primal)) return undefined;
    const result = operator === "-" ? negateModel(model) : UncertainModel.create(model.getLft().transpose());
    return new Uncertain(result, applyUnary(operator, primal, scope.valueTypes), scope);
  },
  index({ model, primal, scope }, subscripts) {
    const selected = applyIndex(primal, subscripts, scope.valueTypes);
    if (isLinearSystem(primal)) {
      const channels = model.getLft().select(...resolveChannelIndices(primal, subscripts));
      return new Uncertain(UncertainModel.create(channels), selected, scope);
    }
    const indices = indexMatrix(createIndexMatrix(model), subscripts) as Matrix;
    const entries = buildModel(indices, (index) => getModelEntry(model, indices.data[index]));
    return new Uncertain(entries, selected, scope);
  },
  concatenate(grid) {
    const scope = findScope(grid.flat());
    const primal = applyBrackets(
      grid.map((row) => row.map(toPrimal)),
      scope.valueTypes,
    );
    return new Uncertain(concatenateModels(grid.map((row) => row.map(toModel))), primal, scope);
  },
};
