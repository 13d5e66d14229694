import { getStoredValues, isVector, toFull, type Numeric } from "../../core/algebra/numeric";
import { fromDiagonals } from "../../core/algebra/patterns";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { maxAbs } from "../../core/dense/norms";
import { fromTriplets, sparseIdentity, sparseZeros, toSparse } from "../../core/sparse/sparse-matrix";
import { define, optional, required, type LibraryPart } from "../../runtime/declaration";
import {
  anyValue,
  defineParameterType,
  denseMatrix,
  nonnegativeInteger,
  numeric,
  realMatrix,
  refine,
} from "../parameters";
import { sizeParameters, toRequestedSize } from "./parameters";

const indices = defineParameterType("positive integers", (main) => realMatrix.read(main, main)?.data);

const diagonalValues = refine(denseMatrix, "a number or a vector", (v) => isVector(v) || v.rows === 0);

function checkIndices(indices: Float64Array, extent: number, typeDescription: string, parameter: string): void {
  const invalid = indices.find((index) => !Number.isInteger(index) || index < 1);
  if (invalid !== undefined) {
    throw new SsmError(
      "argument",
      `a ${typeDescription} must be a positive integer, not ${formatNumber(invalid, 16)}`,
      parameter,
    );
  }
  const last = maxAbs(indices);
  if (last > extent)
    throw new SsmError("shape", `an entry is in ${typeDescription} ${last}, but the last is ${extent}`, parameter);
}

function fromEntries(i: Float64Array, j: Float64Array, v: Numeric, rows = maxAbs(i), cols = maxAbs(j)): Numeric {
  const { re, im } = getStoredValues(v);
  const lengths = [i.length, j.length, re.length];
  const length = lengths.find((each) => each !== 1) ?? 1;
  if (lengths.some((each) => each !== 1 && each !== length)) {
    throw new SsmError("shape", `i, j and v need the same length, or length 1, but theirs are ${lengths.join(", ")}`);
  }
  checkIndices(i, rows, "row", "i");
  checkIndices(j, cols, "column", "j");
  const broadcast = (values: Float64Array, less = 0): Float64Array =>
    new Float64Array(length).map((_, k) => values[k % values.length] - less);
  return fromTriplets(rows, cols, broadcast(i, 1), broadcast(j, 1), broadcast(re), im && broadcast(im));
}

export const sparseConstructors: LibraryPart = {
  group: "Building",
  functions: [
    define({
      name: "sparse",
      summary: "The sparse matrix with `v(k)` in row `i(k)` and column `j(k)`. Values at one position add up.",
      parameters: {
        i: required(indices, "The rows, or one for all."),
        j: required(indices, "The columns, or one for all."),
        v: required(denseMatrix, "The values, or one for all."),
        m: optional(nonnegativeInteger, "The number of rows; the largest of i if left out."),
        n: optional(nonnegativeInteger, "The number of columns; the largest of j if left out."),
      },
      example: "sparse(1:3, 1:3, [4, 5, 6], 3, 3)",
      run: ({ i, j, v, m, n }) => fromEntries(i, j, v, m, n),
    }),
    define({
      name: "sparse",
      summary: "The same matrix, stored by its nonzeros.",
      parameters: { A: required(numeric, "A matrix.") },
      example: "sparse([1, 0; 0, 2])",
      linear: true,
      run: ({ A }) => toSparse(A),
    }),
    define({
      name: "sparse",
      summary: "A sparse matrix of zeros.",
      parameters: {
        m: required(nonnegativeInteger, "The number of rows."),
        n: required(nonnegativeInteger, "The number of columns."),
      },
      example: "sparse(1000, 1000)",
      run: ({ m, n }) => sparseZeros(m, n),
    }),
    define({
      name: "speye",
      summary: "The sparse identity matrix.",
      parameters: sizeParameters,
      example: "speye(1000)",
      run: (args) => sparseIdentity(...toRequestedSize(args)),
    }),
    define({
      name: "tridiag",
      summary: "A sparse tridiagonal matrix.",
      parameters: {
        n: required(nonnegativeInteger, "The number of rows and columns."),
        below: required(diagonalValues, "The entries below the diagonal: one value, or n − 1."),
        on: required(diagonalValues, "The entries on it: one value, or n."),
        above: required(diagonalValues, "The entries above it: one value, or n − 1."),
      },
      example: "tridiag(100, 1, -2, 1)",
      run: ({ n, below, on, above }) =>
        fromDiagonals(
          n,
          n,
          [below, on, above].map((values, k) => ({ offset: k - 1, ...getStoredValues(values) })),
        ),
    }),
    define({
      name: "full",
      summary: "The same matrix, stored with its zeros.",
      parameters: { A: required(numeric, "A matrix.") },
      example: "full(speye(3))",
      linear: true,
      run: ({ A }) => toFull(A),
    }),
    define({
      name: "issparse",
      summary: "Whether a value is a matrix stored by its nonzeros.",
      parameters: { A: required(anyValue, "Any value.") },
      example: "issparse(2 * speye(3))",
      run: ({ A }) => typeof A === "object" && A.kind === "sparse",
    }),
  ],
};
