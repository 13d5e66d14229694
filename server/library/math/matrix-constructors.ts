import * as z from "../../core/base/complex";
import { mapEntries } from "../../core/algebra/entries";
import { blockDiagonal, concatenate, createIndexRange, reshape, select } from "../../core/algebra/indexing";
import { createScalarMatrix, getEntry, isEmpty, isVector, type Numeric } from "../../core/algebra/numeric";
import {
  createDiagonalMatrix,
  createToeplitz,
  extractBand,
  extractDiagonal,
  linspace,
  tileMatrix,
} from "../../core/algebra/patterns";
import { kronecker } from "../../core/algebra/product";
import { flipMatrix } from "../../core/algebra/reductions";
import { ELEMENTARY, realPower } from "../../core/algebra/scalar-functions";
import { SsmError } from "../../core/base/errors";
import { formatComplex } from "../../core/base/format";
import { Random } from "../../core/base/random";
import { Matrix } from "../../core/dense/matrix";
import { sparseZeros } from "../../core/sparse/sparse-matrix";
import {
  define,
  option,
  optional,
  required,
  rest,
  type Declaration,
  type LibraryPart,
} from "../../runtime/declaration";
import { either, finiteNumber, integer, nonnegativeInteger, numeric, refine } from "../parameters";
import { anyVector, dim, emptyMatrix, sizeParameters, sizeVector, toRequestedSize } from "./parameters";

const A = required(numeric, "A matrix.");
const k = optional(integer, "Which diagonal: 0 is the main one, 1 the one above it, −1 the one below.", 0);

function defineConstantMatrix(
  name: string,
  summary: string,
  create: (rows: number, cols: number) => Numeric,
): Declaration {
  return define({
    name,
    summary,
    parameters: sizeParameters,
    example: `${name}(2, 3)`,
    run: (args) => create(...toRequestedSize(args)),
  });
}

function defineRandomMatrix(name: string, summary: string, sample: (generator: Random) => number): Declaration {
  return define({
    name,
    summary: `${summary} A file gives the same numbers every time.`,
    parameters: {
      ...sizeParameters,
      m: optional(sizeVector, sizeParameters.m.summary),
      seed: option(
        finiteNumber,
        "Picks the sequence. The default comes from the name being defined, so two noises differ.",
      ),
    },
    example: `${name}(2, 3, seed=1)`,
    run: ({ m = [1], n, seed }, call) => {
      const generator = new Random(seed ?? call.nextSeed());
      return Matrix.build(...toRequestedSize({ m, n }), () => sample(generator));
    },
  });
}

const toColumn = (v: Numeric): Numeric => reshape(v, v.rows * v.cols, 1);
const dropFirstEntry = (column: Numeric): Numeric => select(column, createIndexRange(column.rows).subarray(1), [0]);

/** From its first column and its first row, both given as columns. */
function toeplitz(column: Numeric, row: Numeric): Numeric {
  if (isEmpty(column) || isEmpty(row)) return new Matrix(column.rows, row.rows);
  const [own, other] = [getEntry(column, 0, 0), getEntry(row, 0, 0)];
  if (z.distance(own, other) > 0) {
    const values = `${formatComplex(own, 15)} and ${formatComplex(other, 15)}`;
    throw new SsmError("argument", `the column and the row share a corner, but they give it as ${values}`, "r");
  }
  return createToeplitz(concatenate([[flipMatrix(dropFirstEntry(row), 1)], [column]]), column.rows, row.rows);
}

/** The column that starts with the first entry of `column` and goes on with `others`. */
const prependCorner = (column: Numeric, others: Numeric): Numeric =>
  isEmpty(column) ? column : concatenate([[createScalarMatrix(getEntry(column, 0, 0))], [dropFirstEntry(others)]]);

const side = either(nonnegativeInteger, emptyMatrix);

function reshapeValue(source: Numeric, rows: number | Numeric, cols: number | Numeric): Numeric {
  if (typeof rows === "number" && typeof cols === "number") return reshape(source, rows, cols);
  const [known, entries] = [typeof rows === "number" ? rows : cols, source.rows * source.cols];
  if (typeof known !== "number") throw new SsmError("argument", "reshape can work out one side, not both", "n");
  if (entries % known !== 0) throw new SsmError("shape", `${entries} entries do not divide into groups of ${known}`);
  return known === rows ? reshape(source, known, entries / known) : reshape(source, entries / known, known);
}

export const matrixConstructors: LibraryPart = {
  group: "Building",
  functions: [
    defineConstantMatrix("eye", "The identity matrix.", Matrix.identity),
    defineConstantMatrix("zeros", "A matrix of zeros.", (rows, cols) => new Matrix(rows, cols)),
    defineConstantMatrix("ones", "A matrix of ones.", (rows, cols) => Matrix.filled(rows, cols, 1)),
    defineRandomMatrix("rand", "Random numbers, uniform between 0 and 1.", (generator) => generator.uniform()),
    defineRandomMatrix("randn", "Random numbers, normal with mean 0 and variance 1.", (generator) =>
      generator.normal(),
    ),
    define({
      name: "linspace",
      summary: "A row of evenly spaced numbers.",
      parameters: {
        first: required(finiteNumber, "The first number."),
        last: required(finiteNumber, "The last number."),
        n: optional(nonnegativeInteger, "How many.", 100),
      },
      example: "linspace(0, 1, 5)",
      run: ({ first, last, n }) => linspace(first, last, n),
    }),
    define({
      name: "logspace",
      summary: "A row from `10^first` to `10^last`, evenly spaced on a logarithmic axis.",
      parameters: {
        first: required(finiteNumber, "The first exponent."),
        last: required(finiteNumber, "The last exponent. As in MATLAB, `pi` makes π itself the last number."),
        n: optional(nonnegativeInteger, "How many.", 50),
      },
      example: "logspace(-1, 2, 4)",
      run: ({ first, last, n }) =>
        linspace(first, last === Math.PI ? Math.log10(last) : last, n).map((exponent) => realPower(10, exponent)),
    }),
    define({
      name: "diag",
      summary: "The matrix with a vector on its diagonal, or the diagonal of a matrix as a column.",
      parameters: { A: required(numeric, "A vector or a matrix."), k },
      example: "diag([1, 2, 3])",
      linear: true,
      run: ({ A, k }) => (isVector(A) || A.rows + A.cols === 0 ? createDiagonalMatrix(A, k) : extractDiagonal(A, k)),
    }),
    define({
      name: "tril",
      summary: "The lower triangle: zero above a diagonal.",
      parameters: { A, k },
      example: "tril(ones(3), -1)",
      linear: true,
      run: ({ A, k }) => extractBand(A, -Infinity, k),
    }),
    define({
      name: "triu",
      summary: "The upper triangle: zero below a diagonal.",
      parameters: { A, k },
      example: "triu(ones(3))",
      linear: true,
      run: ({ A, k }) => extractBand(A, k, Infinity),
    }),
    define({
      name: "blkdiag",
      summary: "The block-diagonal matrix of its arguments; sparse if one of them is.",
      parameters: { blocks: rest(numeric, "From the top left down.") },
      example: "blkdiag([0, 1; -1, 0], -2)",
      run: ({ blocks }) => blockDiagonal(blocks),
    }),
    define({
      name: "kron",
      summary: "The Kronecker product: the matrix of the blocks `A(i, j)*B`; sparse if either is.",
      parameters: { A, B: A },
      example: "kron(eye(2), [1, 2; 3, 4])",
      run: ({ A, B }) => kronecker(A, B),
    }),
    define({
      name: "repmat",
      summary: "Copies of a matrix, m down and n across.",
      parameters: { A, ...sizeParameters },
      example: "repmat([1, 2], 2, 2)",
      linear: true,
      run: (args) => tileMatrix(args.A, ...toRequestedSize(args)),
    }),
    define({
      name: "reshape",
      summary: "The same entries in another shape, taken and filled column by column.",
      parameters: {
        A,
        m: required(side, "The number of rows, or `[]` for as many as it takes."),
        n: required(side, "The number of columns, or `[]` for as many as it takes."),
      },
      example: "reshape(1:6, 2, [])",
      linear: true,
      run: ({ A, m, n }) => reshapeValue(A, m, n),
    }),
    define({
      name: "reshape",
      summary: "The same entries in a shape given as `[m, n]`.",
      parameters: {
        A,
        size: required(
          refine(sizeVector, "a size [m, n]", (size) => size.length === 2),
          "Rows and columns.",
        ),
      },
      example: "reshape(1:6, [2, 3])",
      linear: true,
      run: ({ A, size }) => reshape(A, size[0], size[1]),
    }),
    define({
      name: "flip",
      summary: "The entries in reverse order.",
      parameters: { A, dim },
      example: "flip([1, 2, 3])",
      linear: true,
      run: ({ A, dim }) => flipMatrix(A, dim),
    }),
    define({
      name: "flipud",
      summary: "The rows in reverse order.",
      parameters: { A },
      example: "flipud([1, 2; 3, 4])",
      linear: true,
      run: ({ A }) => flipMatrix(A, 1),
    }),
    define({
      name: "fliplr",
      summary: "The columns in reverse order.",
      parameters: { A },
      example: "fliplr([1, 2; 3, 4])",
      linear: true,
      run: ({ A }) => flipMatrix(A, 2),
    }),
    define({
      name: "toeplitz",
      summary: "A matrix that is constant along each diagonal.",
      parameters: {
        c: required(anyVector, "The first column. Given alone, it is the first row, and the matrix is Hermitian."),
        r: optional(anyVector, "The first row."),
      },
      example: "toeplitz([2, -1, 0])",
      run: ({ c, r }) => {
        const provided = toColumn(c);
        return r
          ? toeplitz(provided, toColumn(r))
          : toeplitz(prependCorner(provided, mapEntries(ELEMENTARY.conj, provided)), provided);
      },
    }),
    define({
      name: "hankel",
      summary: "A matrix that is constant along each antidiagonal.",
      parameters: {
        c: required(anyVector, "The first column."),
        r: optional(anyVector, "The last row. Without it, all below the main antidiagonal is zero."),
      },
      example: "hankel([1, 2, 3], [3, 4, 5])",
      run: ({ c, r }) => {
        const upward = flipMatrix(toColumn(c), 1);
        const zeros = c.kind === "sparse" ? sparseZeros(upward.rows, 1) : new Matrix(upward.rows, 1);
        return flipMatrix(toeplitz(upward, r ? toColumn(r) : prependCorner(upward, zeros)), 1);
      },
    }),
  ],
};
