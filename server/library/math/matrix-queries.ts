// Sizes, norms and the positions of entries.
import { multiplyEntries, subtract } from "../../core/algebra/arithmetic";
import { mapEntries } from "../../core/algebra/entries";
import { createIndexRange, reshape, select, selectLinear } from "../../core/algebra/indexing";
import { norm } from "../../core/algebra/norm";
import { getStoredValues, isVector, toFull, type Numeric } from "../../core/algebra/numeric";
import { extractDiagonal, toTriplets } from "../../core/algebra/patterns";
import { applyAlongDimension, computeSum, countNonzeros, reduceSlices } from "../../core/algebra/reductions";
import { ELEMENTARY } from "../../core/algebra/scalar-functions";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { countEntries, type Shape } from "../../core/tensor/tensor";
import {
  define,
  optional,
  required,
  type Call,
  type Declaration,
  type LibraryPart,
  type OutputContext,
} from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { anyValue, either, numeric, createChoiceType, positiveInteger, realNumber, refine } from "../parameters";
import { dim } from "./parameters";

const A = required(numeric, "A matrix.");
const sized = required(anyValue, "A matrix, a tensor, a list, a string or a system.");

function getShape(value: Value, call: Call): Shape {
  const shape = call.valueTypes.shape(value);
  if (shape) return shape;
  throw new SsmError(
    "argument",
    `${call.name} needs something with a size, but this is ${call.valueTypes.typeDescription(value)}`,
    "A",
  );
}

function defineSizeQuery(name: string, summary: string, argument: string, read: (shape: Shape) => Value): Declaration {
  return define({
    name,
    summary,
    parameters: { A: sized },
    example: `${name}(${argument})`,
    run: ({ A }, call) => read(getShape(A, call)),
  });
}

/** B in the shape of A. Two vectors of one length fit whichever way they lie. */
function alignShape(A: Numeric, B: Numeric, name: string): Numeric {
  const fits =
    isVector(A) && isVector(B) ? A.rows * A.cols === B.rows * B.cols : A.rows === B.rows && A.cols === B.cols;
  if (fits) return reshape(B, A.rows, A.cols);
  throw new SsmError(
    "shape",
    `${name} needs arguments of one size, but they are ${formatSize(A)} and ${formatSize(B)}`,
  );
}

function cross(a: Numeric, b: Numeric): Numeric {
  if (a.rows !== 3 && a.cols !== 3)
    throw new SsmError("shape", `cross needs vectors of 3 entries, not ${formatSize(a)}`);
  const permute = (v: Numeric, order: number[]): Numeric =>
    applyAlongDimension(v, a.rows === 3 ? 1 : 2, (columns) => select(columns, order, createIndexRange(columns.cols)));
  const [next, previous] = [
    [1, 2, 0],
    [2, 0, 1],
  ];
  return subtract(
    multiplyEntries(permute(a, next), permute(b, previous)),
    multiplyEntries(permute(a, previous), permute(b, next)),
  );
}

function find(A: Numeric, upper: number): Value {
  const { i, j } = toTriplets(A);
  const length = Math.min(upper, i.length);
  const [rows, cols] = A.rows === 1 ? [1, length] : [length, 1];
  const buildVector = (index: (k: number) => number): Matrix =>
    Matrix.build(rows, cols, (row, col) => index(row + col));
  const indices = buildVector((k) => i[k] + j[k] * A.rows);
  return withDetails(
    indices.map((index) => index + 1),
    {
      row: () => buildVector((k) => i[k] + 1),
      col: () => buildVector((k) => j[k] + 1),
      value: () => reshape(toFull(selectLinear(A, indices.data)), rows, cols),
    },
  );
}

/** As in MATLAB, the last target takes the product of the remaining extents. */
const toSizeOutput =
  (index: number) =>
  ({ main, args, outputCount }: OutputContext<{ dim?: number }>): Value => {
    if (outputCount === 1) return main;
    if (args.dim) throw new SsmError("argument", `size with dim = ${args.dim} has 1 output, not ${outputCount}`);
    const shape = Array.from((main as Matrix).data);
    return countEntries(shape.slice(index, index === outputCount - 1 ? undefined : index + 1));
  };

const normOrder = either(
  refine(realNumber, "a number from 1 to Inf", (p) => p >= 1),
  createChoiceType({ fro: "The root of the sum of squares.", inf: "The same as Inf." }),
);

export const matrixQueries: LibraryPart = {
  group: "Reading",
  functions: [
    define({
      name: "size",
      summary:
        "The numbers of rows and columns; for a system, of outputs and inputs; for a tensor, the size of each mode.",
      parameters: { A: sized, dim: optional(positiveInteger, "1 for the rows alone, 2 for the columns.") },
      outputs: { m: toSizeOutput(0), n: toSizeOutput(1), p: toSizeOutput(2) },
      example: "size(ones(2, 3))",
      run: ({ A, dim }, call) => {
        const shape = getShape(A, call);
        return dim ? (shape[dim - 1] ?? 1) : Matrix.row(shape);
      },
    }),
    defineSizeQuery(
      "length",
      "The number of entries of a vector or list; the longer side of a matrix.",
      "{1, 2}",
      (shape) => (countEntries(shape) === 0 ? 0 : Math.max(...shape)),
    ),
    defineSizeQuery("numel", "The number of entries.", "ones(2, 3)", countEntries),
    defineSizeQuery("ndims", "The number of modes of a tensor; 2 for a matrix.", "ones(2, 3)", ({ length }) => length),
    defineSizeQuery("isempty", "Whether there are no entries.", "[]", (shape) => countEntries(shape) === 0),
    define({
      name: "nnz",
      summary: "The number of entries that are not zero.",
      parameters: { A },
      example: "nnz(tridiag(5, 1, -2, 1))",
      run: ({ A }) => countNonzeros(getStoredValues(A)),
    }),
    define({
      name: "find",
      summary: "The indices of the entries that are not zero, counted down each column in turn.",
      parameters: { A, n: optional(positiveInteger, "Only the first n.") },
      details: { row: "Their rows.", col: "Their columns.", value: "The entries themselves." },
      outputs: {
        row: ({ main, outputCount, getDetail }) => (outputCount === 1 ? main : getDetail("row")),
        col: "col",
        value: "value",
      },
      example: "find([3, 8, 5, 9] > 4, 1)",
      run: ({ A, n }) => find(A, n ?? Infinity),
    }),
    define({
      name: "trace",
      summary: "The sum of the diagonal of a square matrix.",
      parameters: { A },
      example: "trace([1, 2; 3, 4])",
      linear: true,
      run: ({ A }) => {
        if (A.rows !== A.cols) throw new SsmError("shape", `trace needs a square matrix, not ${formatSize(A)}`, "A");
        return reduceSlices(extractDiagonal(A, 0), 1, computeSum);
      },
    }),
    define({
      name: "norm",
      summary: "The length of a vector, or the largest gain of a matrix.",
      parameters: {
        A: required(numeric, "A vector or a matrix."),
        p: optional(
          normOrder,
          'For a matrix: 1 (largest column sum), 2 (largest singular value), `Inf` (largest row sum) or `"fro"`. For a vector, any p from 1.',
          2,
        ),
      },
      example: "norm([3, 4])",
      run: ({ A, p }) => norm(A, p === "inf" ? Infinity : p),
    }),
    define({
      name: "dot",
      summary: "The inner product `a' * b` of two vectors, or of each pair of columns.",
      parameters: { a: required(numeric, "Conjugated if complex."), b: required(numeric, "Of the same size."), dim },
      example: "dot([1, 2, 3], [4; 5; 6])",
      run: ({ a, b, dim }) =>
        reduceSlices(multiplyEntries(mapEntries(ELEMENTARY.conj, a), alignShape(a, b, "dot")), dim, computeSum),
    }),
    define({
      name: "cross",
      summary: "The cross product of two vectors of three entries, or of each pair of columns.",
      parameters: { a: required(numeric, "The first factor."), b: required(numeric, "Of the same size.") },
      example: "cross([1, 0, 0], [0, 1, 0])",
      run: ({ a, b }) => cross(a, alignShape(a, b, "cross")),
    }),
  ],
};
