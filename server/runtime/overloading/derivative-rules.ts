// The derivative rules of the library's functions.
import { toFull, type Numeric } from "../../core/algebra/numeric";
import type { Complex } from "../../core/base/complex";
import { fromBlocks, getBlock } from "../../core/dense/blocks";
import { minus, negate, scale } from "../../core/dense/entrywise";
import { expm } from "../../core/dense/expm";
import { lu } from "../../core/dense/lu";
import { Matrix } from "../../core/dense/matrix";
import { getPowerOfTwoScale } from "../../core/dense/norms";
import { times, timesTranspose } from "../../core/dense/product";
import { svd } from "../../core/dense/svd";
import { transpose } from "../../core/derivatives/arithmetic";
import {
  createDualNumber,
  Dual,
  scaleGradient,
  sumWeightedGradients,
  ZERO_GRADIENT,
  type DualNumber,
  type Gradient,
} from "../../core/derivatives/dual";
import {
  BINARY_DERIVATIVES,
  differentiateProduct,
  UNARY_DERIVATIVES,
  type BinaryDerivative,
  type UnaryDerivative,
} from "../../core/derivatives/rules";
import { getRealParts } from "../../core/polynomial/complex-polynomial";
import { derivative, evaluate } from "../../core/polynomial/polynomial";
import type { Size } from "../value-type";
import { Detailed } from "../values";
import {
  fromDirectionalDerivative,
  linearDerivative,
  toRealMatrix,
  type DerivativeContext,
  type DerivativeRule,
  type PartialDerivative,
} from "./derivative-rule";
import { createIndexMatrix, transposeGrid } from "./operands";
import * as lines from "../../core/derivatives/rules";

/** The entries of a real argument by position; a scalar has the same one everywhere. */
function createEntryReader({ args }: DerivativeContext, parameter: string): (position: number) => number {
  const { data } = toFull(args[parameter] as Numeric) as Matrix;
  return (position) => data[data.length === 1 ? 0 : position];
}

export function createUnaryRule(derivativeRule: UnaryDerivative): PartialDerivative {
  return (X, { result }) => X.entries.map((x, k) => scaleGradient(derivativeRule(x.value, result.data[k]), x));
}

function createBinaryRule(derivatives: Record<string, BinaryDerivative>): DerivativeRule {
  const partial =
    (derivativeRule: BinaryDerivative): PartialDerivative =>
    (X, point) => {
      const [a, b] = Object.keys(derivatives).map((parameter) => createEntryReader(point, parameter));
      return Array.from(point.result.data, (z, k) => scaleGradient(derivativeRule(a(k), b(k), z), X.at(k)));
    };
  return Object.fromEntries(
    Object.entries(derivatives).map(([parameter, derivativeRule]) => [parameter, partial(derivativeRule)]),
  );
}

const STEPWISE = ["sign", "floor", "ceil", "fix", "round", "imag", "angle", "isnan", "isinf", "isfinite"];

export const ELEMENTWISE_RULES: Record<string, DerivativeRule> = Object.fromEntries([
  ...Object.entries(UNARY_DERIVATIVES).map(([name, derivativeRule]) => [name, { x: createUnaryRule(derivativeRule) }]),
  ...Object.entries(BINARY_DERIVATIVES).map(([name, derivatives]) => [name, createBinaryRule(derivatives)]),
  ...STEPWISE.map((name) => [name, "flat"]),
]);

/** For a function that only moves entries about: run on their positions, it tells where each goes. */
const differentiatePermutation: PartialDerivative = (X, { evaluateWith: resultAt }) => {
  const positions = minus(resultAt(createIndexMatrix(X, 1)), resultAt(new Matrix(X.rows, X.cols)));
  return Array.from(positions.data, (position) => X.entries[position - 1] ?? ZERO_GRADIENT);
};

/** The derivatives of det A are its cofactors, ±U·diag(products of the other singular values)·Vᵀ, even if A is singular. */
const differentiateDeterminant: PartialDerivative = (X) => {
  const { U, values, V } = svd(X.value);
  const factors = Array.from(values, (value, k) => createDualNumber(value, { variables: [k], derivatives: [1] }));
  const others = Matrix.diagonal(differentiateProduct(factors).derivatives);
  const sign = Math.sign(lu(U).determinant() * lu(V).determinant());
  return [scaleGradient(sign, sumWeightedGradients(timesTranspose(times(U, others), V).data, X.entries))];
};

/** The corner of exp([A dA; 0 A]) (Najfeld and Havel, "Derivatives of the matrix exponential and their computation"). */
const exponentialDerivative = fromDirectionalDerivative((_, A) => (dA) => {
  const [n, unit] = [A.rows, getPowerOfTwoScale(dA)];
  const doubled = fromBlocks([
    [A, scale(dA, 1 / unit)],
    [new Matrix(n, n), A],
  ]);
  return scale(getBlock(expm(doubled), 0, n, n, 2 * n), unit);
});

const differentiatePolynomialValue: PartialDerivative = (X, { args }) => {
  const derivativeRule = derivative(getRealParts(args.p as Complex[]));
  return X.entries.map((x) => scaleGradient(evaluate(derivativeRule, x.value), x));
};

const PERMUTING_FUNCTIONS = ["diag", "tril", "triu", "repmat", "reshape", "flip", "flipud", "fliplr", "full"];

export const MATRIX_RULES: Record<string, DerivativeRule> = {
  ...Object.fromEntries(PERMUTING_FUNCTIONS.map((name) => [name, { A: differentiatePermutation }])),
  blkdiag: { blocks: differentiatePermutation },
  toeplitz: { c: differentiatePermutation, r: differentiatePermutation },
  hankel: { c: differentiatePermutation, r: differentiatePermutation },
  kron: { A: linearDerivative, B: linearDerivative },
  cross: { a: linearDerivative, b: linearDerivative },
  linspace: { first: linearDerivative, last: linearDerivative },
  conv: { p: linearDerivative, q: linearDerivative },
  polyval: { p: linearDerivative, x: differentiatePolynomialValue },
  inv: {
    A: fromDirectionalDerivative(
      ({ result }) =>
        (dA) =>
          negate(times(result, dA, result)),
    ),
  },
  det: { A: differentiateDeterminant },
  expm: { A: exponentialDerivative },
};

type Line = readonly DualNumber[];

function getColumns({ rows, cols, entries }: Dual): Line[] {
  return Array.from({ length: cols }, (_, j) => entries.slice(j * rows, (j + 1) * rows));
}

/** Works on each column or row, as the call's `dim` says, and lays the results out the same way. */
function mapSlices<T>(X: Dual, { args: { dim } }: DerivativeContext, work: (line: Line) => readonly T[]): T[] {
  if (dim === "all") return [...work(X.entries)];
  if ((dim ?? (X.rows === 1 ? 2 : 1)) === 1) return getColumns(X).flatMap((line) => work(line));
  const entries = getColumns(transpose(X)).flatMap((line) => work(line));
  return transposeGrid({ rows: entries.length / (X.rows || 1), cols: X.rows, entries })[2];
}

const createSliceRule = (
  work: (line: Line, args: DerivativeContext["args"]) => readonly Gradient[],
): DerivativeRule => ({
  A: (X, point) => mapSlices(X, point, (line) => work(line, point.args)),
});

/** Each entry of the result is the entry of its line that the detail `index` names. */
function selectGradients(X: Dual, point: DerivativeContext, resultsPerLine: (line: Line) => number): Gradient[] {
  const index = toRealMatrix((point.valueWithDetails as Detailed).details.get("index")?.() ?? 0);
  const sources = mapSlices(X, point, (line) => new Array<Line>(resultsPerLine(line)).fill(line));
  return sources.map((line, k) => line[index.data[k] - 1] ?? ZERO_GRADIENT);
}

/** Of a pair, the winner; the first on a tie. */
function createExtremumDerivative(side: "A" | "B"): PartialDerivative {
  return (X, point) => {
    const first = createEntryReader(point, "A");
    return Array.from(point.result.data, (z, k) => ((first(k) === z) === (side === "A") ? X.at(k) : ZERO_GRADIENT));
  };
}

const extreme: DerivativeRule = {
  A: (X, point) =>
    point.valueWithDetails instanceof Detailed
      ? selectGradients(X, point, () => 1)
      : createExtremumDerivative("A")(X, point),
  B: createExtremumDerivative("B"),
};

function computeMatrixNormGradient(X: Dual, p: number): Gradient {
  if (p === 2) {
    const { U, V, values } = svd(X.value);
    const derivatives = X.entries.map((_, k) => U.data[k % X.rows] * V.data[Math.floor(k / X.rows)]);
    return values[0] === 0 ? ZERO_GRADIENT : sumWeightedGradients(derivatives, X.entries);
  }
  const sumMagnitudes = (line: Line): number => line.reduce((sum, { value }) => sum + Math.abs(value), 0);
  const largest = getColumns(p === 1 ? X : transpose(X)).reduce((a, b) =>
    sumMagnitudes(b) > sumMagnitudes(a) ? b : a,
  );
  return lines.differentiateNorm(largest, 1, sumMagnitudes(largest));
}

const differentiateNormCall: PartialDerivative = (X, { args, result }) => {
  const p = args.p === "fro" ? 2 : args.p === "inf" ? Infinity : (args.p as number);
  const isEntrywise = args.p === "fro" || X.rows <= 1 || X.cols <= 1;
  return [isEntrywise ? lines.differentiateNorm(X.entries, p, result.data[0]) : computeMatrixNormGradient(X, p)];
};

/** The derivatives of an inner product with respect to one factor are the entries of the other. */
function createInnerProductDerivative(other: "a" | "b"): PartialDerivative {
  return (X, point) => {
    const getFactor = createEntryReader(point, other);
    const { rows, cols } = point.args.a as Size;
    const terms = X.entries.map((x, k) => ({ ...x, value: getFactor(k) }));
    return mapSlices(new Dual(rows, cols, terms), point, (line) => [
      sumWeightedGradients(
        line.map(({ value }) => value),
        line,
      ),
    ]);
  };
}

const COUNTS = ["size", "length", "numel", "isempty", "ndims", "nnz", "all", "any", "rank", "issparse"];

export const MATRIX_QUERY_RULES: Record<string, DerivativeRule> = {
  ...Object.fromEntries(COUNTS.map((name) => [name, "flat"])),
  sum: createSliceRule((line) => [lines.differentiateSum(line)]),
  mean: createSliceRule((line) => [lines.differentiateMean(line)]),
  prod: createSliceRule((line) => [lines.differentiateProduct(line)]),
  std: createSliceRule((line, { population }) => [lines.differentiateDeviation(line, population === true)]),
  cumsum: createSliceRule(lines.differentiateCumulativeSum),
  cumprod: createSliceRule(lines.differentiateCumulativeProduct),
  diff: createSliceRule((line, { n }) => lines.differentiateDifferences(line, n as number)),
  min: extreme,
  max: extreme,
  sort: { A: (X, point) => selectGradients(X, point, (line) => line.length) },
  norm: { A: differentiateNormCall },
  dot: { a: createInnerProductDerivative("b"), b: createInnerProductDerivative("a") },
};
