// The interval as a value: `1.9..2.1`, or a matrix of such entries.
import { concatenate } from "../../core/algebra/indexing";
import {
  createInterval,
  formatBounds,
  Interval,
  multiplyIntervalMatrices,
  zipIntervals,
  type Bounds,
} from "../../core/algebra/interval";
import type { Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { combineLinearly, minus, transpose } from "../../core/dense/entrywise";
import type { Matrix } from "../../core/dense/matrix";
import { define, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import type { Operator, ValueType } from "../../runtime/value-type";
import { indexMatrix } from "../../runtime/value-types/matrix";
import { Mask, normalizeValue, toDetails, type Value } from "../../runtime/values";
import { applyFamilyBinary, asInterval } from "../intervals/operands";
import { defineParameterType, realMatrix } from "../parameters";
import * as bounds from "../../core/algebra/interval";

const INLINE_ENTRIES = 4;

export const interval = defineParameterType("an interval", (main) => (main instanceof Interval ? main : undefined));

/** Rearranges the entries of intervals, by doing the same to their lower and to their upper bounds. */
function rearrangeIntervals(arrange: (side: "lower" | "upper") => Numeric): Interval {
  return new Interval(arrange("lower") as Matrix, arrange("upper") as Matrix);
}

type Operation = (X: Interval, Y: Interval) => Value;

const createEntrywiseOperation =
  (f: (x: Bounds, y: Bounds) => Bounds): Operation =>
  (X, Y) =>
    zipIntervals(f, X, Y);

function createComparison(test: (x: Bounds, y: Bounds) => boolean): Operation {
  return (X, Y) => Mask.of(zipIntervals((x, y) => (test(x, y) ? [1, 1] : [0, 0]), X, Y).lower);
}

function divideBy(X: Interval, divisor: Interval): Interval {
  if (divisor.isScalar) return zipIntervals(bounds.divide, X, divisor);
  throw new SsmError("argument", "with intervals, the divisor must be a scalar; ./ divides entry by entry");
}

/** An order holds when it does for every pair of members; equality is that of the bounds. */
const OPERATIONS: Record<Operator, Operation> = {
  "+": createEntrywiseOperation(bounds.add),
  "-": createEntrywiseOperation(bounds.subtract),
  ".*": createEntrywiseOperation(bounds.multiply),
  "./": createEntrywiseOperation(bounds.divide),
  ".^": createEntrywiseOperation(bounds.power),
  "*": multiplyIntervalMatrices,
  "/": divideBy,
  "\\": (X, Y) => divideBy(Y, X),
  "^": (X, Y) => {
    if (X.isScalar && Y.isScalar) return zipIntervals(bounds.power, X, Y);
    throw new SsmError("argument", "with intervals, ^ needs scalars; .^ works entry by entry");
  },
  "<": createComparison(([, upper], [lower]) => upper < lower),
  "<=": createComparison(([, upper], [lower]) => upper <= lower),
  ">": createComparison(([lower], [, upper]) => lower > upper),
  ">=": createComparison(([lower], [, upper]) => lower >= upper),
  "==": createComparison((x, y) => x[0] === y[0] && x[1] === y[1]),
  "!=": createComparison((x, y) => x[0] !== y[0] || x[1] !== y[1]),
};

function formatIntervals(X: Interval, digits: number, rowBreak: string): string {
  if (X.isScalar) return formatBounds(X.at(0), digits);
  const row = (i: number): string =>
    Array.from({ length: X.cols }, (_, j) => formatBounds(X.at(i + j * X.rows), digits)).join(", ");
  return `[${Array.from({ length: X.rows }, (_, i) => row(i)).join(rowBreak)}]`;
}

const intervalValueType: ValueType<Interval> = {
  names: ["interval"],
  typeDescription: (X) => (X.isScalar ? `the interval ${formatBounds(X.at(0))}` : `a ${formatSize(X)} interval matrix`),
  summary: (X) =>
    X.rows * X.cols <= INLINE_ENTRIES ? formatIntervals(X, 4, "; ") : `${formatSize(X)} interval matrix`,
  text: (X) => formatIntervals(X, 10, "\n "),
  json: ({ lower, upper }, valueTypes) => ({
    lower: valueTypes.json(normalizeValue(lower)),
    upper: valueTypes.json(normalizeValue(upper)),
  }),
  hint: (_, label) => `use (${label}).mid, .lower or .upper`,
  size: (X) => X,
  details: ({ lower, upper }) =>
    toDetails({ lower, upper, mid: () => combineLinearly(0.5, lower, 0.5, upper), width: () => minus(upper, lower) }),
  index: (X, subscripts) => rearrangeIntervals((side) => indexMatrix(X[side], subscripts)),
  unary: (operator, X) => (operator === "-" ? X.map(bounds.negate) : rearrangeIntervals((side) => transpose(X[side]))),
  binary(operator, left, right) {
    const [X, Y] = [asInterval(left), asInterval(right)];
    return X && Y ? OPERATIONS[operator](X, Y) : applyFamilyBinary(operator, left, right);
  },
  concatenate(grid) {
    const parts = grid.map((row) => row.map(asInterval));
    if (!parts.every((row) => row.every((part) => part !== undefined))) return undefined;
    return rearrangeIntervals((side) => concatenate(parts.map((row) => row.map((part) => part[side]))));
  },
};

function defineRangeFunction(name: "abs" | "sqrt" | "exp" | "log"): Declaration {
  return define({
    name,
    summary: `The range of \`${name}\` over an interval.`,
    parameters: { x: required(interval, "Taken entry by entry.") },
    example: `${name}(1..4)`,
    run: ({ x }) => x.map(bounds[name]),
  });
}

const bound = { ...realMatrix, typeDescription: "a real number or matrix" };

export const intervals: LibraryPart = {
  group: "Intervals",
  valueTypes: [intervalValueType],
  functions: [
    define({
      name: "interval",
      summary:
        "All numbers between two bounds, also written `lower..upper`. Arithmetic gives the range of the result, " +
        "taking its operands as independent; `x < y` holds when it does for every pair of members.",
      parameters: { lower: required(bound, "The lower bound."), upper: required(bound, "The upper bound.") },
      details: {
        lower: "The lower bound.",
        upper: "The upper bound.",
        mid: "The midpoint.",
        width: "`upper - lower`.",
      },
      example: "(1.9..2.1) * (3..4)",
      run: ({ lower, upper }) => createInterval(lower, upper),
    }),
    ...(["abs", "sqrt", "exp", "log"] as const).map(defineRangeFunction),
  ],
};
