// A model's equations are evaluated on matrices whose entries are weighted sums of its states and inputs. The weights
// are then A, B, C and D exactly, and any operation that would leave such sums shows that the model is not linear.
import { leftDivide } from "../../core/algebra/arithmetic";
import { isComplex, toFull, type Numeric } from "../../core/algebra/numeric";
import { SsmError, tryCompute } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { formatNumber, formatSize } from "../../core/base/format";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { fromTriplets, toDense, toSparse, type SparseMatrix } from "../../core/sparse/sparse-matrix";
import { StateSpace } from "../../core/systems/state-space";
import type { LibraryFunction } from "../library";
import { toRealMatrix } from "../overloading/derivative-rule";
import { indexGrid, joinGrids, transposeGrid } from "../overloading/operands";
import { Uncertain } from "../overloading/uncertain";
import { invertModel } from "../../core/uncertain/lft/uncertain-model";
import type { Json, Operator, Size, ValueType, ValueTypes } from "../value-type";
import { asNumeric, normalizeValue, type CallArguments, type Value } from "../values";
import { checkEquationLength, createModelFrame, getModelNames, type Equation, type ModelEquations } from "./equations";
import {
  addInto,
  applyUncertainGain,
  collectUncertainSignals,
  createUncertainSystem,
  type Signal,
  type Sum,
} from "./uncertain-gains";

/** Stands for the number 1 in a sum. */
const CONSTANT_TERM = -1;

class Affine {
  readonly kind = "affine";

  /** @param entries In column-major order. */
  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly entries: readonly Sum[],
  ) {}

  /** A column of the signals numbered from `first`. */
  static signals(first: number, length: number): Affine {
    const entries = Array.from({ length }, (_, k) => new Map([[first + k, 1]]));
    return new Affine(length, 1, entries);
  }

  /** `undefined` for what is neither affine nor a real matrix. */
  static from(value: Value): Affine | undefined {
    if (value instanceof Affine) return value;
    const A = asRealConstant(value);
    const toSum = (entry: number): Sum => new Map(entry === 0 ? [] : [[CONSTANT_TERM, entry]]);
    return A && new Affine(A.rows, A.cols, Array.from((toFull(A) as Matrix).data, toSum));
  }

  get isScalar(): boolean {
    return this.entries.length === 1;
  }

  /** A scalar is broadcast. */
  at(position: number): Sum {
    return this.entries[this.isScalar ? 0 : position];
  }
}

const dependsOnSignals = (value: Value): value is Affine => value instanceof Affine;

function asRealConstant(value: Value): Numeric | undefined {
  const A = asNumeric(value);
  return A && !isComplex(A) ? A : undefined;
}

function applyPerEntry(a: Size, b: Size, entry: (position: number) => Sum): Affine {
  const isScalar = ({ rows, cols }: Size): boolean => rows * cols === 1;
  if (!isScalar(a) && !isScalar(b) && (a.rows !== b.rows || a.cols !== b.cols)) {
    throw new SsmError("shape", `the sizes ${formatSize(a)} and ${formatSize(b)} differ`);
  }
  const { rows, cols } = isScalar(a) ? b : a;
  return new Affine(
    rows,
    cols,
    Array.from({ length: rows * cols }, (_, k) => entry(k)),
  );
}

/** Multiplies, or divides, each entry by the matching entry of `K`. */
function scaleEntries(X: Affine, K: Numeric, divide = false): Affine {
  const { data } = toFull(K) as Matrix;
  return applyPerEntry(X, K, (k) => {
    const factor = data[data.length === 1 ? 0 : k];
    return new Map([...X.at(k)].map(([signal, weight]) => [signal, divide ? weight / factor : weight * factor]));
  });
}

const transposeAffine = (X: Affine): Affine => new Affine(...transposeGrid(X));

/** K·X */
function product(K: Numeric, X: Affine): Affine {
  if (X.isScalar || K.rows * K.cols === 1) return scaleEntries(X, K);
  if (K.cols !== X.rows)
    throw new SsmError("shape", `the inner sizes of this product, ${K.cols} and ${X.rows}, differ`);
  const { columnStart, rowIndex, re } = toSparse(K);
  const entries = Array.from({ length: K.rows * X.cols }, () => new Map<Signal, number>());
  for (let j = 0; j < X.cols; j++) {
    for (let k = 0; k < K.cols; k++) {
      throwIfCancelled();
      for (let p = columnStart[k]; p < columnStart[k + 1]; p++) {
        addInto(entries[rowIndex[p] + j * K.rows], X.entries[k + j * X.rows], re[p]);
      }
    }
  }
  return new Affine(K.rows, X.cols, entries);
}

const invertConstant = (K: Numeric): Numeric => leftDivide(K, Matrix.identity(K.rows));
const multiplyRight = (X: Affine, K: Numeric): Affine =>
  transposeAffine(product(transpose(toFull(K) as Matrix), transposeAffine(X)));

/** X, then the operator, then a constant. */
function applyRightConstant(operator: Operator, X: Affine, K: Numeric): Affine | undefined {
  const isNumber = K.rows * K.cols === 1;
  if (operator === ".*" || (operator === "*" && isNumber)) return scaleEntries(X, K);
  if (operator === "./" || (operator === "/" && isNumber)) return scaleEntries(X, K, true);
  if (operator === "*") return multiplyRight(X, K);
  if (operator === "/") return multiplyRight(X, invertConstant(K));
  return (operator === "^" || operator === ".^") && normalizeValue(K) === 1 ? X : undefined;
}

/** A constant, then the operator, then X. */
function applyLeftConstant(operator: Operator, K: Numeric, X: Affine): Affine | undefined {
  if (operator === ".*") return scaleEntries(X, K);
  if (operator === "*") return product(K, X);
  return operator === "\\" ? product(invertConstant(K), X) : undefined;
}

/** A product of `X` and an uncertain `K`, or a quotient with `K` as its divisor. */
function applyUncertainOperand(operator: Operator, K: Uncertain, X: Affine, isOnLeft: boolean): Affine | undefined {
  const isDivisor = isOnLeft ? operator === "\\" : operator === "/" || operator === "./";
  if (!asNumeric(K.primal) || !(isDivisor || operator === "*" || operator === ".*")) return undefined;
  const gain = (isDivisor ? invertModel(K.model) : K.model).getLft();
  if (gain.isScalar) return applyPerEntry(X, X, (k) => applyUncertainGain(gain, [X.entries[k]], K.scope)[0]);
  const isScaled = X.isScalar && operator === "*" && gain.cols === 1;
  const isColumnProduct = isOnLeft && X.cols === 1 && gain.cols === X.rows && !operator.startsWith(".");
  return isScaled || isColumnProduct
    ? new Affine(gain.rows, 1, applyUncertainGain(gain, X.entries, K.scope))
    : undefined;
}

function applyBinary(operator: Operator, left: Value, right: Value): Affine | undefined {
  if (left instanceof Uncertain) return applyUncertainOperand(operator, left, right as Affine, true);
  if (right instanceof Uncertain) return applyUncertainOperand(operator, right, left as Affine, false);
  if (![left, right].every((side) => side instanceof Affine || asRealConstant(side))) return undefined;
  if (operator === "+" || operator === "-") {
    const [X, Y] = [left, right].map((side) => Affine.from(side) as Affine);
    return applyPerEntry(X, Y, (k) => addInto(new Map(X.at(k)), Y.at(k), operator === "+" ? 1 : -1));
  }
  const [leftConstant, rightConstant] = [asRealConstant(left), asRealConstant(right)];
  return leftConstant
    ? applyLeftConstant(operator, leftConstant, right as Affine)
    : rightConstant && applyRightConstant(operator, left as Affine, rightConstant);
}

/** How a model's signals show themselves, whatever stands for them. */
export const signalDescription = {
  typeDescription: (): string => "an expression in the model's states and inputs",
  summary: (X: Size): string => `${formatSize(X)} signal`,
  json: ({ rows, cols }: Size): Json => ({ kind: "signal", rows, cols }),
  size: (X: Size): Size => X,
};

export const affineValueType: ValueType<Affine> = {
  ...signalDescription,
  names: ["affine"],
  index: (X, subscripts) => new Affine(...indexGrid(X, subscripts)),
  unary: (operator, X) => (operator === "-" ? scaleEntries(X, Matrix.scalar(-1)) : transposeAffine(X)),
  binary: applyBinary,
  concatenate(grid) {
    const joined = joinGrids(grid.map((row) => row.map((part) => Affine.from(part))));
    return joined && new Affine(...joined);
  },
  overloadCall: callOnSignals,
};

/** A linear function is applied to the weights of each signal in turn. `size` and its like take signals as they are. */
function callOnSignals(target: LibraryFunction, args: CallArguments): Value {
  const [X, ...others] = args.positional;
  if (X instanceof Affine && !others.some(dependsOnSignals) && target.declarations.some(({ linear }) => linear)) {
    const computeImage = (signal: Signal): Matrix => {
      throwIfCancelled();
      const weights = new Matrix(
        X.rows,
        X.cols,
        Float64Array.from(X.entries, (sum) => sum.get(signal) ?? 0),
      );
      return toRealMatrix(target.invoke({ ...args, positional: [normalizeValue(weights), ...others] }));
    };
    const { rows, cols, data } = computeImage(CONSTANT_TERM);
    const entries = Array.from(data, () => new Map<Signal, number>());
    for (const signal of new Set(X.entries.flatMap((sum) => [...sum.keys()]))) {
      computeImage(signal).data.forEach((weight, k) => weight !== 0 && entries[k].set(signal, weight));
    }
    return new Affine(rows, cols, entries);
  }
  return target.invokeAsDeclared(args);
}

/** Above this many states, A is stored sparse. */
const DENSE_STATES = 500;

function toSums(equation: Equation, value: Value, valueTypes: ValueTypes): readonly Sum[] {
  const { label } = equation;
  const X = Affine.from(value);
  if (!X) throw new SsmError("argument", `${label} must be real, but it is ${valueTypes.typeDescription(value)}`);
  const length = checkEquationLength(equation, X);
  for (const sum of X.entries) {
    const nonFiniteWeight = [...sum.values()].find((weight) => !Number.isFinite(weight));
    if (nonFiniteWeight !== undefined)
      throw new SsmError("argument", `${label} has a coefficient that is ${formatNumber(nonFiniteWeight)}`);
  }
  return Array.from({ length }, (_, k) => X.at(k));
}

/** The weights of the signals numbered `first` to `first + length − 1`, a row per sum. */
function extractWeights(sums: readonly Sum[], first: number, length: number): SparseMatrix {
  const [rows, cols, weights]: number[][] = [[], [], []];
  sums.forEach((sum, row) => {
    for (const [signal, weight] of sum) {
      if (typeof signal !== "number" || signal < first || signal >= first + length) continue;
      rows.push(row);
      cols.push(signal - first);
      weights.push(weight);
    }
  });
  return fromTriplets(sums.length, length, rows, cols, weights);
}

/** The state-space system of a model, with its signal names, unless its equations are more than weighted sums. */
export function tryLinearModel(model: ModelEquations): StateSpace | Uncertain | undefined {
  const frame = createModelFrame(model, (first, length) => Affine.signals(first, length));
  const equations = [...model.dynamics, ...model.outputs];
  // An error unrelated to linearity recurs when the equations are evaluated on numbers.
  const values = tryCompute(() => equations.map(({ code }) => code(frame)));
  if (values instanceof SsmError) return undefined;
  const sums = equations.map((equation, k) => {
    try {
      return toSums(equation, values[k], model.valueTypes);
    } catch (error) {
      throw model.locate(error, equation);
    }
  });
  const uncertainSignals = collectUncertainSignals(sums.flat());
  const allSums = [...sums.flat(), ...uncertainSignals.map(({ input }) => input)];
  if (allSums.some((sum) => sum.get(CONSTANT_TERM))) return undefined;
  const [dynamics, outputs] = [sums.slice(0, model.dynamics.length).flat(), sums.slice(model.dynamics.length)];
  const names = getModelNames(
    model,
    outputs.map(({ length }) => length),
  );
  if (uncertainSignals.length > 0) return createUncertainSystem(uncertainSignals, sums.flat(), names, model.dt);
  const [n, m] = [names.states.length, names.inputs.length];
  const dense = (sums: readonly Sum[], first: number, length: number): Matrix =>
    toDense(extractWeights(sums, first, length)) as Matrix;
  return new StateSpace({
    A: n > DENSE_STATES ? extractWeights(dynamics, 0, n) : dense(dynamics, 0, n),
    B: dense(dynamics, n, m),
    C: dense(outputs.flat(), 0, n),
    D: dense(outputs.flat(), n, m),
    dt: model.dt,
    names,
  });
}
