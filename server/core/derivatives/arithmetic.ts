// The operators on dual matrices. Values are computed as they are for numeric ones, so both agree to the last bit.
import * as algebra from "../algebra/arithmetic";
import { zipEntries, type BinaryOperation } from "../algebra/entries";
import { toFull, type Numeric } from "../algebra/numeric";
import { DIFFERENCE, POWER, powerBySquaring, PRODUCT, QUOTIENT, realPower, SUM } from "../algebra/scalar-functions";
import { throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";
import { toSparse } from "../sparse/sparse-matrix";
import {
  combineGradients,
  createComplexResultError,
  createDualNumber,
  Dual,
  getPrimalValue,
  GradientSum,
  mapGradientsLinearly,
  NotDifferentiableError,
  scaleGradient,
  toDual,
  ZERO_GRADIENT,
  type DualNumber,
  type Gradient,
  type Operand,
} from "./dual";

/** z = x ∘ y on numbers. */
interface Entrywise {
  readonly operation: BinaryOperation;
  gradient(x: DualNumber, y: DualNumber, z: number): Gradient;
}

export const ENTRYWISE = {
  "+": { operation: SUM, gradient: (x, y) => combineGradients(1, x, 1, y) },
  "-": { operation: DIFFERENCE, gradient: (x, y) => combineGradients(1, x, -1, y) },
  ".*": { operation: PRODUCT, gradient: (x, y) => combineGradients(y.value, x, x.value, y) },
  "./": { operation: QUOTIENT, gradient: (x, y, z) => combineGradients(1 / y.value, x, -z / y.value, y) },
  ".^": {
    operation: POWER,
    gradient: (x, y, z) =>
      combineGradients(y.value && y.value * realPower(x.value, y.value - 1), x, z && z * Math.log(x.value), y),
  },
} satisfies Record<string, Entrywise>;

const isScalar = ({ rows, cols }: Operand): boolean => rows === 1 && cols === 1;
const getRealValue = (A: Numeric): Matrix => toFull(A) as Matrix;

export function applyEntrywise({ operation, gradient }: Entrywise, A: Operand, B: Operand): Dual {
  const [X, Y] = [toDual(A), toDual(B)];
  if (isScalar(X) && isScalar(Y)) {
    const [x, y] = [X.entries[0], Y.entries[0]];
    const z = operation.real(x.value, y.value);
    if (!Number.isNaN(z)) return new Dual(1, 1, [createDualNumber(z, gradient(x, y, z))]);
  }
  const Z = zipEntries(operation, X.value, Y.value);
  if (Z.kind !== "matrix") throw createComplexResultError("this power");
  return Dual.of(Z, (k) => gradient(X.at(k), Y.at(k), Z.data[k]));
}

export function negate(X: Dual): Dual {
  return new Dual(
    X.rows,
    X.cols,
    X.entries.map((x) => createDualNumber(-x.value, scaleGradient(-1, x))),
  );
}

function transposeEntries<T>(entries: readonly T[], rows: number, cols: number): T[] {
  return entries.map((_, k) => entries[Math.floor(k / cols) + (k % cols) * rows]);
}

export const transpose = (X: Dual): Dual => new Dual(X.cols, X.rows, transposeEntries(X.entries, X.rows, X.cols));

const transposeOperand = (A: Operand): Operand => (A instanceof Dual ? transpose(A) : algebra.transpose(A, false));

/** The gradients of Kᵀ·X with K held still. */
function transposeTimes(K: Numeric, X: Dual): Gradient[] {
  const { columnStart, rowIndex, re } = toSparse(K);
  const gradients: Gradient[] = [];
  const sum = new GradientSum();
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < K.cols; i++) {
      if (i % 256 === 255) throwIfCancelled();
      for (let p = columnStart[i]; p < columnStart[i + 1]; p++) sum.add(re[p], X.entries[rowIndex[p] + j * X.rows]);
      gradients.push(sum.take());
    }
  }
  return gradients;
}

/** d(A·B) = dA·B + A·dB */
export function multiply(A: Operand, B: Operand): Dual {
  if (isScalar(A) || isScalar(B)) return applyEntrywise(ENTRYWISE[".*"], A, B);
  const [a, b] = [getPrimalValue(A), getPrimalValue(B)];
  const product = getRealValue(algebra.multiply(a, b));
  const ofA = A instanceof Dual ? transposeEntries(transposeTimes(b, transpose(A)), B.cols, A.rows) : [];
  const ofB = B instanceof Dual ? transposeTimes(algebra.transpose(a, false), B) : [];
  return Dual.of(product, (k) => combineGradients(1, ofA[k] ?? ZERO_GRADIENT, 1, ofB[k] ?? ZERO_GRADIENT));
}

/** X = A \ B has dX = A \ (dB − dA·X), which is one solve for all variables. */
export function leftDivide(A: Operand, B: Operand): Dual {
  if (isScalar(A)) return applyEntrywise(ENTRYWISE["./"], B, A);
  const a = getPrimalValue(A);
  const X = getRealValue(algebra.leftDivide(a, getPrimalValue(B)));
  if (A instanceof Dual && A.rows !== A.cols) {
    throw new NotDifferentiableError("a least-squares solution", " with respect to its matrix");
  }
  const misfit = A instanceof Dual ? applyEntrywise(ENTRYWISE["-"], B, multiply(A, X)) : toDual(B);
  const gradients = mapGradientsLinearly(misfit.entries, (tangents) => {
    const solved = algebra.leftDivide(a, new Matrix(B.rows, B.cols * tangents.cols, tangents.data));
    return new Matrix(X.data.length, tangents.cols, getRealValue(solved).data);
  });
  return Dual.of(X, (k) => gradients[k]);
}

export function rightDivide(A: Operand, B: Operand): Dual {
  if (isScalar(B)) return applyEntrywise(ENTRYWISE["./"], A, B);
  const X = getRealValue(algebra.rightDivide(getPrimalValue(A), getPrimalValue(B)));
  const { entries } = transpose(leftDivide(transposeOperand(B), transposeOperand(A)));
  return Dual.of(X, (k) => entries[k]);
}

export function power(A: Operand, B: Operand): Dual {
  if (isScalar(A) && isScalar(B)) return applyEntrywise(ENTRYWISE[".^"], A, B);
  const value = algebra.power(getPrimalValue(A), getPrimalValue(B));
  const { value: exponent, variables } = toDual(B).entries[0];
  if (!isScalar(B) || variables.length > 0 || !Number.isInteger(exponent)) {
    throw new NotDifferentiableError("a matrix power", " unless its exponent is a constant whole number");
  }
  if (exponent === 0) return toDual(value);
  const base = exponent > 0 ? toDual(A) : leftDivide(A, Matrix.identity(A.rows));
  const { entries } = powerBySquaring(base, Math.abs(exponent), multiply);
  return Dual.of(getRealValue(value), (k) => entries[k]);
}
