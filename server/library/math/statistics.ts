// Functions that work down each column, or along each row.
import * as z from "../../core/base/complex";
import { concatenate, reshape, selectLinear } from "../../core/algebra/indexing";
import { toFull, type Dense, type Numeric } from "../../core/algebra/numeric";
import {
  accumulate,
  computeDifferences,
  computeMean,
  computePairwiseExtrema,
  computeProduct,
  computeStandardDeviation,
  computeSum,
  countNonzeros,
  findExtrema,
  reduceSlices,
  sortEntries,
  type Dimension,
  type ExtremumSign,
  type IndexedValues,
  type MatrixSlice,
} from "../../core/algebra/reductions";
import {
  computeCovariance,
  computeMedian,
  computeRootMeanSquare,
  findDistinctEntries,
} from "../../core/algebra/sample-statistics";
import { PRODUCT, SUM } from "../../core/algebra/scalar-functions";
import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import {
  define,
  MAIN_VALUE,
  option,
  optional,
  required,
  type Declaration,
  type LibraryPart,
} from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { denseMatrix, either, flag, nonnegativeInteger, numeric, createChoiceType } from "../parameters";
import { dim, dimension, emptyMatrix, realNumeric, toBooleanMask } from "./parameters";

const A = required(numeric, "A vector or a matrix.");

const scopeType = either(dimension, createChoiceType({ all: "All entries together." }));
const SCOPE = `${dim.summary} \`"all"\` takes all entries together.`;
const scope = optional(scopeType, SCOPE);

/** The matrix and dimension that a scope stands for. */
function resolveScope(matrix: Numeric, provided?: Dimension | "all"): [Numeric, Dimension | undefined] {
  return provided === "all" ? [reshape(matrix, matrix.rows * matrix.cols, 1), 1] : [matrix, provided];
}

function defineReduction(
  name: string,
  summary: string,
  reduce: (slice: MatrixSlice) => z.Complex,
  linear = false,
): Declaration {
  return define({
    name,
    summary: `${summary} of a vector, or of each column of a matrix.`,
    parameters: { A, dim: scope },
    example: `${name}([1, 2; 3, 4])`,
    linear,
    run: ({ A, dim }) => reduceSlices(...resolveScope(A, dim), reduce),
  });
}

function defineQuantifier(name: string, summary: string, test: (slice: MatrixSlice) => boolean): Declaration {
  return define({
    name,
    summary: `${summary} true or nonzero, in a vector or in each column of a matrix.`,
    parameters: { A, dim: scope },
    example: `${name}([1, 2, 3] > 1)`,
    run: ({ A, dim }) =>
      toBooleanMask(toFull(reduceSlices(...resolveScope(A, dim), (slice) => z.complex(Number(test(slice)))))),
  });
}

const withIndex = ({ values, index }: IndexedValues): Value => withDetails(values, { index });

function defineExtremum(name: string, adjective: string, comparative: string, sign: ExtremumSign): Declaration[] {
  const details = { index: "Where it is first found, from 1." };
  const run = (args: { A: Numeric; dim?: Dimension | "all" }): Value => {
    const [matrix, along] = resolveScope(args.A, args.dim);
    return withIndex(findExtrema(matrix, sign, along));
  };
  return [
    define({
      name,
      summary: `The ${adjective} entry of a vector, or of each column of a matrix. NaN is ignored, and complex numbers are compared by modulus.`,
      parameters: { A, dim: option(scopeType, SCOPE) },
      details,
      outputs: { value: MAIN_VALUE, index: "index" },
      example: `${name}([3, 1, 4]).index`,
      run,
    }),
    define({
      name,
      summary: `The ${comparative} of each pair of entries.`,
      parameters: { A, B: required(numeric, "Of the same size as A, or a scalar.") },
      example: `${name}([3, 1, 4], 2)`,
      run: ({ A, B }) => computePairwiseExtrema(A, B, sign),
    }),
    define({
      name,
      summary: `The ${adjective} entries along a dimension, as MATLAB writes it.`,
      parameters: { A, B: required(emptyMatrix, "A placeholder."), dim: required(scopeType, SCOPE) },
      details,
      outputs: { value: MAIN_VALUE, index: "index" },
      example: `${name}([3, 1; 2, 4], [], 2)`,
      run,
    }),
  ];
}

const population = optional(
  either(flag, emptyMatrix),
  "Whether to divide by the number of entries, and not by one less.",
  false,
);

const toColumn = (A: Numeric): Dense => toFull(reshape(A, A.rows * A.cols, 1));

function defineSpread(name: string, summary: string, exponent: 1 | 2): Declaration {
  return define({
    name,
    summary: `${summary} of a vector, or of each column of a matrix.`,
    parameters: { A, population, dim: scope },
    example: `${name}([2, 4, 4, 6])`,
    run: ({ A, population, dim }) =>
      reduceSlices(...resolveScope(A, dim), (slice) =>
        z.complex(computeStandardDeviation(slice, population === true) ** exponent),
      ),
  });
}

const direction = createChoiceType({ ascend: "The least first.", descend: "The greatest first." });
const SORT_DETAILS = { index: "Where each entry came from." };

export const statistics: LibraryPart = {
  group: "Reading",
  functions: [
    ...defineExtremum("min", "least", "lesser", -1),
    ...defineExtremum("max", "greatest", "greater", 1),
    defineReduction("sum", "The sum", computeSum, true),
    defineReduction("prod", "The product", computeProduct),
    defineReduction("mean", "The mean", computeMean, true),
    define({
      name: "median",
      summary: "The median of a vector, or of each column of a matrix.",
      parameters: { A: required(realNumeric, A.summary), dim: scope },
      example: "median([5, 1, 2, 9])",
      run: ({ A, dim }) => reduceSlices(...resolveScope(A, dim), (slice) => z.complex(computeMedian(slice))),
    }),
    defineReduction("rms", "The root mean square", (slice) => z.complex(computeRootMeanSquare(slice))),
    defineSpread("std", "The standard deviation", 1),
    defineSpread("var", "The variance", 2),
    define({
      name: "cov",
      summary: "The covariance matrix of the columns of A, or the variance of a vector.",
      parameters: { A: required(denseMatrix, "One row for each observation."), population },
      example: "cov([1, 2; 2, 1; 4, 6])",
      run: ({ A, population }) => computeCovariance(A.rows === 1 ? toColumn(A) : A, population === true),
    }),
    define({
      name: "cov",
      summary: "The 2×2 covariance matrix of two sets of observations.",
      parameters: {
        A: required(denseMatrix, "The first set."),
        B: required(denseMatrix, "The second, with as many entries."),
        population,
      },
      example: "cov([1, 2, 4], [2, 1, 6])",
      run: ({ A, B, population }) => {
        const [first, second] = [A, B].map(toColumn);
        if (first.rows !== second.rows)
          throw new SsmError("shape", `A has ${first.rows} entries, but B has ${second.rows}`, "B");
        return computeCovariance(toFull(concatenate([[first, second]])), population === true);
      },
    }),
    defineQuantifier("all", "Whether every entry is", (slice) => countNonzeros(slice) === slice.length),
    defineQuantifier("any", "Whether some entry is", (slice) => countNonzeros(slice) > 0),
    define({
      name: "cumsum",
      summary: "The running sums of a vector, or of each column of a matrix.",
      parameters: { A, dim },
      example: "cumsum([1, 2, 3])",
      linear: true,
      run: ({ A, dim }) => accumulate(SUM, A, dim),
    }),
    define({
      name: "cumprod",
      summary: "The running products of a vector, or of each column of a matrix.",
      parameters: { A, dim },
      example: "cumprod([1, 2, 3])",
      run: ({ A, dim }) => accumulate(PRODUCT, A, dim),
    }),
    define({
      name: "diff",
      summary: "Each entry less the one before it, in a vector or in each column of a matrix.",
      parameters: { A, n: optional(nonnegativeInteger, "How many times over.", 1), dim },
      example: "diff([1, 4, 9, 16])",
      linear: true,
      run: ({ A, n, dim }) => computeDifferences(A, n, dim),
    }),
    define({
      name: "sort",
      summary:
        "A vector, or each column of a matrix, in order. Complex numbers go by modulus, then angle; NaN counts as the greatest.",
      parameters: { A, direction: optional(direction, "Which end comes first.", "ascend") },
      details: SORT_DETAILS,
      outputs: { B: MAIN_VALUE, index: "index" },
      example: 'sort([3, 1, 2], "descend")',
      run: ({ A, direction }) => withIndex(sortEntries(A, direction === "descend")),
    }),
    define({
      name: "sort",
      summary: "Each column, or each row, in order.",
      parameters: {
        A,
        dim: required(dimension, "1 sorts each column, 2 each row."),
        direction: optional(direction, "Which end comes first.", "ascend"),
      },
      details: SORT_DETAILS,
      outputs: { B: MAIN_VALUE, index: "index" },
      example: "sort([3, 1; 2, 4], 2)",
      run: ({ A, dim, direction }) => withIndex(sortEntries(A, direction === "descend", dim)),
    }),
    define({
      name: "unique",
      summary: "The distinct entries: a row if A is one, and otherwise a column. Each NaN counts as distinct.",
      parameters: {
        A,
        order: optional(
          createChoiceType({ sorted: "Ascending.", stable: "By first occurrence." }),
          "Their order.",
          "sorted",
        ),
      },
      details: { index: "Where each first occurs in A.", inverse: "For each entry of A, its index in the result." },
      outputs: { C: MAIN_VALUE, ia: "index", ic: "inverse" },
      example: "unique([3, 1, 3, 2])",
      run: ({ A, order }) => {
        const { firstIndices, groupIndices } = findDistinctEntries(toColumn(A), order === "stable");
        const values = selectLinear(A, firstIndices);
        const [index, inverse] = [firstIndices, groupIndices].map((indices) =>
          Matrix.column(indices.map((k) => k + 1)),
        );
        return withDetails(A.rows === 1 ? reshape(values, 1, firstIndices.length) : values, { index, inverse });
      },
    }),
  ],
};
